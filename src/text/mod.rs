//! Text as people have it: any line end or common encoding, parsed in parallel chunks.

pub mod dictionary;
pub mod encoding;
pub mod fields;
pub mod lines;
pub mod number;
pub mod scanner;
pub mod simple_rows;
mod slice;
pub mod syntax;

pub use encoding::decode;

use crate::budget::Purpose;
use crate::context::Context;
use crate::error::{Error, Result, fail};
use crate::io::input::Input;
use crate::io::remote::Object;
use crate::parallel::{self, lock};
use crate::sys::memory::MappedFile;
use encoding::Guess;
use encoding_rs::{Encoding, UTF_8};
use lines::Lines;
use std::io::Read;
use std::ops::Range;
use std::sync::{Arc, Mutex};

const CHUNK: usize = 512 << 10;
/// The longest line, unless a format has a reason to allow more.
pub const LONGEST_LINE: usize = 1 << 20;

/// The start of `bytes` in quotes, safe to print.
pub fn excerpt(bytes: &[u8]) -> String {
    const SHOWN: usize = 80;
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN)]).replace('\t', " ");
    let text = text.replace(char::is_control, "\u{fffd}");
    format!("`{text}{}`", if bytes.len() > SHOWN { "..." } else { "" })
}

/// A text input: header lines are taken one by one, then the rest is parsed in parallel.
pub struct Text {
    pub name: String,
    pub longest_line: usize,
    /// With a separator, a quoted field may hold line breaks.
    pub separator: Option<u8>,
    reader: Box<dyn Read + Send>,
    /// The same bytes, if workers can take them from the file themselves.
    mapped: Option<MappedFile>,
    /// Or the object in a store that has them.
    object: Option<Arc<Object>>,
    /// The bytes that a worker takes at once.
    chunk: usize,
    bytes_read: usize,
    /// Read, and from `taken` on not yet handed out.
    buffer: Vec<u8>,
    taken: usize,
    ended: bool,
    /// The number and the start of the last line handed out.
    line: u64,
    last: String,
    /// Unless it is UTF-8.
    encoding: Option<&'static Encoding>,
    guess: Option<Guess>,
    /// The first of each kind, with its line in the whole text.
    remarks: Vec<lines::Remark>,
    /// Whether the next line is a header that another file has lent.
    header_is_lent: bool,
}

impl Text {
    /// Without a byte-order mark or a `stated` encoding, one other than UTF-8 is a guess.
    pub fn new(input: Input, stated: Option<&'static Encoding>) -> Result<Self> {
        let (name, known) = (input.name.clone(), stated.or(encoding::marked(&input.head)));
        let guess = known.is_none().then(|| encoding::guess(&input.head)).flatten();
        let encoding =
            known.or(guess.map(|guess| guess.used)).filter(|&encoding| encoding != UTF_8);
        let mapped = input.map_in_place().filter(|_| encoding.is_none());
        let object = input.object().filter(|_| encoding.is_none()).cloned();
        let mut reader = input.into_reader();
        if let Some(encoding) = encoding {
            reader = encoding::transcoded(reader, encoding);
        }
        let (buffer, last) = (Vec::new(), excerpt(b""));
        let mut text = Self {
            name,
            longest_line: LONGEST_LINE,
            separator: None,
            reader,
            mapped,
            object,
            chunk: CHUNK,
            bytes_read: 0,
            buffer,
            taken: 0,
            ended: false,
            line: 0,
            last,
            encoding,
            guess,
            remarks: Vec::new(),
            header_is_lent: false,
        };
        text.read_more()?;
        text.taken = if text.buffer.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
        Ok(text)
    }

    /// Puts the header of another file before the rows. It has no line number.
    pub fn lend_header(&mut self, header: &[u8]) {
        self.buffer.splice(self.taken..self.taken, header.iter().copied().chain(*b"\n"));
        self.header_is_lent = true;
    }

    pub fn header_is_lent(&self) -> bool {
        self.header_is_lent
    }

    pub fn encoding(&self) -> Option<&'static Encoding> {
        self.encoding
    }

    /// The number of the last line handed out.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Whether [`Text::peek`] shows all that is left.
    pub fn is_all_read(&self) -> bool {
        self.ended
    }

    /// For a layout in which a hub's line is long. It is held whole.
    pub fn allow_long_lines(&mut self, context: &Context) {
        self.longest_line =
            (context.budget().room_for(Purpose::LongLine) as usize).clamp(LONGEST_LINE, 1 << 30);
    }

    /// Warns of what parsing has remarked on, and of a guessed encoding if it has given `names`.
    pub fn report(&mut self, has_names: bool, context: &Context) -> Result<()> {
        if let Some(guess) = self.guess.take().filter(|_| has_names) {
            guess.warn(&self.name, context)?;
        }
        self.remarks.drain(..).try_for_each(|lines::Remark { doubt, line, text }| {
            context.warn(format!("{}: line {line}: {text}: {doubt}", self.name))
        })
    }

    /// What is left as plain UTF-8, for a grammar that does not go by lines.
    pub fn take_rest(&mut self) -> impl Read + Send + use<> {
        let mut buffered = std::io::Cursor::new(std::mem::take(&mut self.buffer));
        buffered.set_position(std::mem::take(&mut self.taken) as u64);
        self.mapped = None;
        buffered.chain(std::mem::replace(&mut self.reader, Box::new(std::io::empty())))
    }

    /// An error about the last line handed out.
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("{}: line {}: {}: {cause}", self.name, self.line, self.last))
    }

    /// The next whole lines of a mapped file, from byte `start`; or the start of a line that is too
    /// long, which the parser then refuses with its number.
    fn mapped_chunk(&self, file: &[u8], start: usize) -> Range<usize> {
        let mut len = self.chunk;
        while let Some(window) = file.get(start..start + len) {
            match lines::whole_lines(window, self.separator) {
                0 if len > self.longest_line + 1 => return start..start + len,
                0 => len *= 2,
                whole => return start..start + whole,
            }
        }
        start.min(file.len())..file.len()
    }

    fn read_more(&mut self) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.taken));
        // Doubling keeps the search for the end of a very long line linear.
        let wanted = self.chunk.max(self.buffer.len());
        self.buffer.reserve(wanted);
        let read = self.reader.by_ref().take(wanted as u64).read_to_end(&mut self.buffer);
        let read = read.map_err(|e| Error::io(format!("read {}", self.name), e))?;
        (self.ended, self.bytes_read) = (read < wanted, self.bytes_read + read);
        Ok(())
    }

    /// The length of the whole lines in the buffer, after reading until there is one. `None` if
    /// the next line is too long.
    fn whole_lines(&mut self) -> Result<Option<usize>> {
        loop {
            let rest = &self.buffer[self.taken..];
            let whole =
                if self.ended { rest.len() } else { lines::whole_lines(rest, self.separator) };
            if whole > 0 || self.ended {
                return Ok(Some(whole));
            } else if rest.len() > self.longest_line + 1 {
                return Ok(None);
            }
            self.read_more()?;
        }
    }

    /// The whole lines that are in the buffer: at least one, unless the text has ended.
    pub fn peek(&mut self) -> Result<&[u8]> {
        let Some(whole) = self.whole_lines()? else {
            let (line, start) = (self.line + 1, excerpt(&self.buffer[self.taken..]));
            fail!("{}: line {line}: {start}: {}", self.name, lines::too_long(self.longest_line));
        };
        Ok(&self.buffer[self.taken..][..whole])
    }

    /// [`Text::peek`] for a sample, which needs a row below the header even where rows are long.
    pub fn peek_rows(&mut self) -> Result<&[u8]> {
        while Lines::new(self.peek()?, None).nth(2).is_none()
            && !self.ended
            && self.buffer.len() < 2 * LONGEST_LINE
        {
            self.read_more()?;
        }
        self.peek()
    }

    pub fn next_line(&mut self) -> Result<Option<Vec<u8>>> {
        let ahead = self.peek()?;
        let mut lines = Lines::new(ahead, None);
        let Some(line) = lines.next().map(<[u8]>::to_vec) else { return Ok(None) };
        self.taken += ahead.len() - lines.rest().len();
        self.line += u64::from(!std::mem::take(&mut self.header_is_lent));
        self.last = excerpt(&line);
        Ok(Some(line))
    }

    /// The next line that is not blank and does not start with one of `comments`.
    pub fn next_content(&mut self, comments: &[u8], expected: &str) -> Result<Vec<u8>> {
        while let Some(line) = self.next_line()? {
            if lines::is_content(&line, comments) {
                return Ok(line);
            }
        }
        Err(self.error(format!("the file ends before {expected}; check that it is whole, or state its format with --from")))
    }

    /// Runs `parse` on chunks of lines in parallel and `commit` on the results in order. An error
    /// from `parse` is about the line that it took last.
    pub fn parse<S: Default + Send>(
        &mut self,
        context: &Context,
        parse: impl Fn(&mut Lines, &mut S) -> Result<(), String> + Sync,
        mut commit: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        #[derive(Default)]
        struct Slot<S> {
            state: S,
            lines: u64,
            last: String,
            failure: Option<String>,
            remarks: Vec<lines::Remark>,
        }
        // A chunk of short names takes ten times its size in memory, so small budgets get small chunks.
        let per_thread = context.memory_limit() as usize / context.threads_in_use();
        self.chunk = (per_thread / 128).clamp(CHUNK / 8, CHUNK);
        let (name, separator, longest) = (self.name.clone(), self.separator, self.longest_line);
        let (mut line, mut last) = (self.line, self.last.clone());
        let mut remarks = std::mem::take(&mut self.remarks);
        let spare_buffers = Mutex::new(Vec::<Vec<u8>>::new());
        let (mapped, mut position) =
            (self.mapped.take(), self.bytes_read - (self.buffer.len() - self.taken));
        let mut next_chunk = || {
            if let Some(file) = &mapped {
                let range = self.mapped_chunk(file, position);
                position = range.end;
                return Ok((!range.is_empty()).then_some((Vec::new(), range)));
            }
            let whole = self.whole_lines()?.unwrap_or(self.buffer.len() - self.taken);
            let range = self.taken..self.taken + whole;
            let mut rest = lock(&spare_buffers).pop().unwrap_or_default();
            rest.clear();
            rest.extend_from_slice(&self.buffer[range.end..]);
            self.taken = 0;
            Ok((whole > 0).then_some((std::mem::replace(&mut self.buffer, rest), range)))
        };
        context.progress.begin("parsing", "lines", None);
        parallel::ordered(
            context.workers(),
            std::iter::from_fn(|| next_chunk().transpose()),
            |slot: &mut Slot<S>, (buffer, range)| {
                let mut lines =
                    Lines::new(&mapped.as_deref().unwrap_or(&buffer)[range.clone()], separator);
                let too_long = lines.clone().next().is_some_and(|first| first.len() > longest);
                slot.failure = match too_long {
                    true => lines.next().map(|_| lines::too_long(longest)),
                    false => parse(&mut lines, &mut slot.state).err(),
                };
                let (last, number) = lines.last_taken();
                slot.lines = if slot.failure.is_some() { number } else { lines.count_taken() };
                slot.last = excerpt(last);
                slot.remarks = lines.into_remarks();
                match &mapped {
                    Some(file) => file.release_behind(range),
                    None => lock(&spare_buffers).push(buffer),
                }
                Ok(())
            },
            |slot| {
                context.progress.advance(slot.lines as usize);
                for remark in slot.remarks.drain(..) {
                    if remarks.iter().all(|known| known.doubt != remark.doubt) {
                        remarks.push(lines::Remark { line: line + remark.line, ..remark });
                    }
                }
                (line, last) = (line + slot.lines, std::mem::take(&mut slot.last));
                match &slot.failure {
                    Some(cause) => Err(Error::new(format!("{name}: line {line}: {last}: {cause}"))),
                    None => {
                        commit(&mut slot.state).map_err(|e| e.at(format!("{name}: by line {line}")))
                    }
                }
            },
        )?;
        (self.line, self.last) = (line, last);
        self.remarks = remarks;
        Ok(())
    }
}
