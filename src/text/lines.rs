//! Splits text at LF, CRLF or a bare CR.

use super::fields::Field;
use super::simple_rows::{SimpleRows, breaks_end_rows};
use super::syntax::Syntax;
use memchr::{memchr, memchr2, memchr3, memrchr2};

pub fn too_long(limit: usize) -> String {
    let limit = crate::units::size(limit as f64);
    format!(
        "a line is longer than the limit of {limit}; look for a quote that is not closed, shorten its longest field, or state the format with --from"
    )
}

/// Whether a line is neither blank nor a comment. A code fence counts as a comment.
pub fn is_content(line: &[u8], comments: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    line.first().is_some_and(|first| !comments.contains(first)) && !line.starts_with(b"```")
}

/// The length of the first line, and how many line breaks lie inside its quoted fields.
fn line_end(bytes: &[u8], separator: Option<u8>) -> (usize, u64) {
    let plain = memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
    let quoted = memchr(b'"', &bytes[..plain]).is_some() && is_content(&bytes[..plain], b"#%");
    let Some(separator) = separator.filter(|_| quoted) else { return (plain, 0) };
    let (mut at, mut inside, mut breaks, mut closed_at) = (0, false, 0, usize::MAX);
    while let Some(found) = memchr3(b'"', b'\n', b'\r', &bytes[at..]).map(|found| at + found) {
        at = found + 1;
        match bytes[found] {
            b'"' if inside => (inside, closed_at) = (false, at),
            // A quote opens a field only at its start. Right after a closing one it is an escape.
            b'"' => {
                let before =
                    bytes[..found].iter().rfind(|&&byte| byte != b' ' || separator == b' ');
                inside = found == closed_at || before.is_none_or(|&byte| byte == separator);
            }
            b'\n' if inside => breaks += 1,
            _ if inside => {}
            _ => return (found, breaks),
        }
    }
    (bytes.len(), breaks)
}

/// The length of the lines of `bytes` that are surely whole.
pub fn whole_lines(bytes: &[u8], separator: Option<u8>) -> usize {
    // A CR at the very end may be half of a CRLF.
    let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
    if separator.is_none()
        || memchr(b'"', bytes).is_none()
        || separator.is_some_and(|separator| breaks_end_rows(bytes, separator))
    {
        return memrchr2(b'\n', b'\r', bytes).map_or(0, |last| last + 1);
    }
    let (mut lines, mut whole) = (Lines::new(bytes, separator), 0);
    while let Some(line) = lines.next() {
        let end = bytes.len() - lines.rest().len();
        if whole + line.len() < end {
            whole = end;
        }
    }
    whole
}

/// A warning about a line.
#[derive(Clone)]
pub struct Remark {
    pub doubt: &'static str,
    pub line: u64,
    pub text: String,
}

#[derive(Clone)]
pub struct Lines<'a> {
    rest: &'a [u8],
    last: &'a [u8],
    count: u64,
    last_number: u64,
    separator: Option<u8>,
    remarks: Vec<Remark>,
}

impl<'a> Lines<'a> {
    /// With a `separator`, line breaks inside quoted fields end no line.
    pub fn new(text: &'a [u8], separator: Option<u8>) -> Self {
        Self { rest: text, last: &[], count: 0, last_number: 0, separator, remarks: Vec::new() }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// For a fast path that has parsed `lines` lines, the first `bytes` of [`Lines::rest`].
    pub fn pass(&mut self, bytes: usize, lines: u64) {
        if lines > 0 {
            let passed = self.rest[..bytes].trim_ascii_end();
            self.last = &passed[memrchr2(b'\n', b'\r', passed).map_or(0, |end| end + 1)..];
            (self.rest, self.count) = (&self.rest[bytes..], self.count + lines);
            self.last_number = self.count;
        }
    }

    /// Takes lines for as long as they are [`SimpleRows`] of several fields, and calls `parse` with
    /// the fields and the number of each. It may return a remark.
    #[inline(always)]
    pub fn take_simple_rows(
        &mut self,
        syntax: &Syntax,
        fields: &mut Vec<Field<'a>>,
        mut parse: impl FnMut(&mut Vec<Field<'a>>, u64) -> Result<Option<&'static str>, String>,
    ) -> Result<(), String> {
        let mut rows = SimpleRows::new(self.rest, syntax);
        let (mut passed, mut taken, mut count) = (0, 0, 0);
        while rows.next(fields).is_some() && fields.len() > 1 {
            (taken, count) = (rows.taken(), count + 1);
            if let Some(outcome) = parse(fields, self.count + count).transpose() {
                self.pass(taken - passed, count);
                (passed, count) = (taken, 0);
                self.remark(outcome?);
            }
        }
        self.pass(taken - passed, count);
        Ok(())
    }

    /// About the line taken last. Only the first of each kind is kept.
    pub fn remark(&mut self, doubt: &'static str) {
        if self.remarks.iter().all(|known| known.doubt != doubt) {
            self.remarks.push(Remark {
                doubt,
                line: self.last_number,
                text: super::excerpt(self.last),
            });
        }
    }

    pub fn into_remarks(self) -> Vec<Remark> {
        self.remarks
    }

    pub fn count_taken(&self) -> u64 {
        self.count
    }

    /// The line taken last, and the number, from 1, at which it starts.
    pub fn last_taken(&self) -> (&'a [u8], u64) {
        (self.last, self.last_number)
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        if self.rest.is_empty() {
            return None;
        }
        let (end, inner_breaks) = line_end(self.rest, self.separator);
        let (line, rest) = self.rest.split_at(end);
        self.rest = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or(rest);
        (self.last, self.last_number) = (line, self.count + 1);
        self.count += 1 + inner_breaks;
        Some(line)
    }
}

/// The words of a line.
pub fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}
