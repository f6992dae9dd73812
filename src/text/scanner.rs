//! A stream of text for a grammar that does not go by lines. It knows its line, and bounds a token.

use super::Text;
use crate::error::{Error, Result};
use std::io::{self, BufRead, Read};

const BUFFER: usize = 64 << 10;
const LONGEST_TOKEN: u64 = 16 << 20;

pub struct Scanner {
    reader: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    at: usize,
    /// The bytes and lines before the buffer.
    offset: u64,
    lines: u64,
    token_start: u64,
}

impl Scanner {
    /// Takes what is left of `text`.
    pub fn new(text: &mut Text) -> Self {
        Self::resuming(text.take_rest(), text.line() + 1)
    }

    /// For a piece of a text that starts in this `line`.
    pub fn resuming(reader: impl Read + Send + 'static, line: u64) -> Self {
        Self { reader: Box::new(reader), lines: line - 1, ..Self::of_bytes(&[]) }
    }

    pub fn of_bytes(bytes: &[u8]) -> Self {
        Self {
            reader: Box::new(io::empty()),
            buffer: bytes.into(),
            at: 0,
            offset: 0,
            lines: 0,
            token_start: 0,
        }
    }

    /// From 1.
    pub fn line(&self) -> u64 {
        self.lines + memchr::memchr_iter(b'\n', &self.buffer[..self.at]).count() as u64 + 1
    }

    /// What follows, up to the next call, has to be within the limit.
    pub fn start_token(&mut self) {
        self.token_start = self.offset + self.at as u64;
    }

    #[cold]
    fn refill(&mut self) -> io::Result<()> {
        (self.lines, self.offset, self.at) = (self.line() - 1, self.offset + self.at as u64, 0);
        self.buffer.clear();
        if self.offset - self.token_start > LONGEST_TOKEN {
            return Err(io::Error::other(
                "a tag, string, comment or line is longer than the limit of 16 MiB; check that it is closed",
            ));
        }
        self.reader.by_ref().take(BUFFER as u64).read_to_end(&mut self.buffer).map(drop)
    }

    #[inline]
    fn ahead(&mut self) -> Result<&[u8]> {
        self.fill_buf().map_err(|error| Error::io("read on", error))
    }

    #[inline]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.ahead()?.first().copied())
    }

    #[inline]
    pub fn next_byte(&mut self) -> Result<Option<u8>> {
        Ok(self.peek()?.inspect(|_| self.at += 1))
    }

    /// Takes the next byte if it is this one.
    #[inline]
    pub fn eat(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.peek()? == Some(byte);
        self.at += usize::from(is_next);
        Ok(is_next)
    }

    /// Passes the run of bytes that `holds` to `take`, in pieces.
    #[inline]
    fn run(&mut self, holds: impl Fn(u8) -> bool, mut take: impl FnMut(&[u8])) -> Result<()> {
        loop {
            let ahead = self.ahead()?;
            let len = ahead.iter().take_while(|&&byte| holds(byte)).count();
            take(&ahead[..len]);
            let is_over = len < ahead.len() || len == 0;
            self.at += len;
            if is_over {
                return Ok(());
            }
        }
    }

    #[inline]
    pub fn skip_while(&mut self, holds: impl Fn(u8) -> bool) -> Result<()> {
        self.run(holds, |_| {})
    }

    #[inline]
    pub fn append_while(&mut self, token: &mut Vec<u8>, holds: impl Fn(u8) -> bool) -> Result<()> {
        self.run(holds, |piece| token.extend_from_slice(piece))
    }

    pub fn skip_to_line_end(&mut self) -> Result<()> {
        self.skip_while(|byte| byte != b'\n' && byte != b'\r')
    }
}

impl Read for Scanner {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(into).inspect(|&len| self.at += len)
    }
}

impl BufRead for Scanner {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.at == self.buffer.len() {
            self.refill()?;
        }
        Ok(&self.buffer[self.at..])
    }

    #[inline]
    fn consume(&mut self, len: usize) {
        self.at += len;
    }
}
