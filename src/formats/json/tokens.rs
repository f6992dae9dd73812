//! JSON as a stream of values. Unlike `serde_json` it takes the `NaN` and `Infinity` that Python
//! writes, leaves numbers as text, and bounds the length of a string.

use crate::document::{DEEPEST, too_deep};
use crate::error::{Error, Result, fail};
use crate::text::excerpt;
use crate::text::scanner::Scanner;
use std::io::BufRead;

/// The limit on one node, edge or record.
const MOST_BYTES_GATHERED: usize = 16 << 20;

/// How a value starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token {
    Object,
    List,
    Text,
    Number,
    Bool,
    Null,
}

impl Token {
    pub fn is_nested(self) -> bool {
        matches!(self, Self::Object | Self::List)
    }
}

pub struct Tokens<'a> {
    pub scanner: &'a mut Scanner,
    /// The objects and lists that are open.
    depth: usize,
    /// Whether the innermost has just been opened, so that no comma is due.
    is_at_start: bool,
}

pub fn require_room(bytes: usize) -> Result<()> {
    if bytes > MOST_BYTES_GATHERED {
        fail!("one node, edge or record is larger than the limit of 16 MiB; shorten it");
    }
    Ok(())
}

#[cold]
fn unexpected(expected: &str, found: Option<u8>) -> Error {
    Error::new(match found {
        Some(byte) => format!(
            "expected {expected}, and found {}; correct the JSON, or pass --from for another format",
            excerpt(&[byte])
        ),
        None => format!("the file ends before {expected}; check that it is whole"),
    })
}

pub fn push_quoted(out: &mut Vec<u8>, text: &str) {
    // Writing to a vector cannot fail.
    let _ = serde_json::to_writer(out, text);
}

impl<'a> Tokens<'a> {
    pub fn new(scanner: &'a mut Scanner) -> Self {
        Self { scanner, depth: 0, is_at_start: false }
    }

    /// The next byte that is not a blank. It is not taken.
    #[inline(always)]
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            self.scanner.start_token();
            match self.scanner.peek()? {
                Some(b' ' | b'\n' | b'\r' | b'\t') => self.scanner.consume(1),
                next => return Ok(next),
            }
        }
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8, expected: &str) -> Result<()> {
        match self.peek()? {
            Some(next) if next == byte => self.scanner.consume(1),
            other => return Err(unexpected(expected, other)),
        }
        Ok(())
    }

    fn code_unit(&mut self) -> Result<u16> {
        (0..4).try_fold(0, |unit, _| {
            let byte = self.scanner.next_byte()?;
            let digit = byte.and_then(|byte| char::from(byte).to_digit(16));
            Ok(unit << 4 | digit.ok_or_else(|| unexpected("a hexadecimal digit", byte))? as u16)
        })
    }

    /// After a backslash.
    fn escaped(&mut self) -> Result<char> {
        Ok(match self.scanner.next_byte()? {
            Some(byte @ (b'"' | b'\\' | b'/')) => byte.into(),
            Some(b'b') => '\u{8}',
            Some(b'f') => '\u{c}',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            Some(b'u') => {
                let first = self.code_unit()?;
                let is_paired = (0xd800..0xdc00).contains(&first)
                    && self.scanner.eat(b'\\')?
                    && self.scanner.eat(b'u')?;
                let second = is_paired.then(|| self.code_unit()).transpose()?;
                match char::decode_utf16([first].into_iter().chain(second)).next() {
                    Some(Ok(character)) => character,
                    _ => {
                        fail!("\\u{first:04x} is half of a character; add the other, or remove it")
                    }
                }
            }
            other => return Err(unexpected("an escape such as \\n or \\\\", other)),
        })
    }

    /// After the opening quote.
    #[inline]
    fn string(&mut self, out: &mut Vec<u8>) -> Result<()> {
        loop {
            self.scanner.append_while(out, |byte| byte != b'"' && byte != b'\\')?;
            match self.scanner.next_byte()? {
                Some(b'"') => return Ok(()),
                Some(_) => out.extend(self.escaped()?.encode_utf8(&mut [0; 4]).bytes()),
                None => return Err(unexpected("the closing quote of a string", None)),
            }
        }
    }

    /// Tells what the word in `out` from `start` on is, unless it is only digits.
    fn classify(&mut self, out: &mut Vec<u8>, start: usize) -> Result<Token> {
        let word = std::str::from_utf8(&out[start..]).unwrap_or_default();
        let float = word.parse::<f64>().ok();
        match (word, float) {
            ("true" | "false", _) => return Ok(Token::Bool),
            ("null", _) => return Ok(Token::Null),
            ("", _) => return Err(unexpected("a value", self.scanner.peek()?)),
            (_, None) => fail!("{} is no JSON value; put it in quotes", excerpt(word.as_bytes())),
            // Type inference takes `12e3` and `1e999` for text.
            (_, Some(float)) if word.contains(['e', 'E']) => {
                out.truncate(start);
                out.extend_from_slice(ryu::Buffer::new().format(float).as_bytes());
            }
            _ => {}
        }
        Ok(Token::Number)
    }

    /// Reads the start of a value, and appends it to `out` unless it is nested.
    #[inline]
    pub fn value(&mut self, out: &mut Vec<u8>) -> Result<Token> {
        match self.peek()? {
            Some(b'"') => {
                self.scanner.consume(1);
                self.string(out).map(|()| Token::Text)
            }
            Some(bracket @ (b'{' | b'[')) => {
                self.scanner.consume(1);
                (self.depth, self.is_at_start) = (self.depth + 1, true);
                let token = if bracket == b'{' { Token::Object } else { Token::List };
                if self.depth > DEEPEST { Err(too_deep()) } else { Ok(token) }
            }
            _ => {
                let start = out.len();
                self.scanner.append_while(out, |byte| byte.is_ascii_digit())?;
                let digits_end = out.len();
                let is_in_word = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte);
                if digits_end > start && !self.scanner.peek()?.is_some_and(is_in_word) {
                    return Ok(Token::Number);
                }
                self.scanner.append_while(out, is_in_word)?;
                self.classify(out, start)
            }
        }
    }

    #[inline(always)]
    fn goes_on(&mut self, closing: u8, expected: &str) -> Result<bool> {
        let is_at_start = std::mem::take(&mut self.is_at_start);
        if self.peek()? == Some(closing) {
            self.scanner.consume(1);
            self.depth -= 1;
            return Ok(false);
        }
        if is_at_start { Ok(true) } else { self.expect(b',', expected).map(|()| true) }
    }

    /// Whether the open list has another value.
    #[inline]
    pub fn next_item(&mut self) -> Result<bool> {
        self.goes_on(b']', "`,` or `]`")
    }

    /// Whether the open object has another value. Its key is appended to `out`.
    #[inline]
    pub fn next_key(&mut self, out: &mut Vec<u8>) -> Result<bool> {
        if !self.goes_on(b'}', "`,` or `}`")? {
            return Ok(false);
        }
        self.expect(b'"', "a key in double quotes")?;
        self.string(out)?;
        self.expect(b':', "`:`").map(|()| true)
    }

    /// Passes over the rest of the value that `token` started.
    pub fn skip(&mut self, token: Token) -> Result<()> {
        let mut unused = Vec::new();
        while token == Token::Object && self.next_key(&mut unused)?
            || token == Token::List && self.next_item()?
        {
            let inner = self.value(&mut unused)?;
            self.skip(inner)?;
            unused.clear();
        }
        Ok(())
    }

    /// Appends the nested value that `token` started, as JSON without blanks.
    pub fn compact(&mut self, token: Token, out: &mut Vec<u8>) -> Result<()> {
        let (is_object, mut text) = (token == Token::Object, Vec::new());
        out.push(if is_object { b'{' } else { b'[' });
        let start = out.len();
        while if is_object { self.next_key(&mut text)? } else { self.next_item()? } {
            out.extend((out.len() > start).then_some(b','));
            if is_object {
                push_quoted(out, &crate::text::decode(&text));
                out.push(b':');
                text.clear();
            }
            match self.value(&mut text)? {
                Token::Text => push_quoted(out, &crate::text::decode(&text)),
                inner if inner.is_nested() => self.compact(inner, out)?,
                _ => out.extend_from_slice(&text),
            }
            text.clear();
            require_room(out.len())?;
        }
        out.push(if is_object { b'}' } else { b']' });
        Ok(())
    }

    /// Hands the list that comes next to `take` as it is written, in pieces. Only its end is
    /// looked for, so it is not checked.
    pub fn copy_list(&mut self, mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (mut depth, mut is_in_string, mut is_escaped) = (0u64, false, false);
        loop {
            self.scanner.start_token();
            let ahead = self.scanner.fill_buf().map_err(|error| Error::io("read on", error))?;
            let end = ahead.iter().position(|&byte| {
                match byte {
                    _ if is_escaped => is_escaped = false,
                    b'\\' => is_escaped = true,
                    b'"' => is_in_string = !is_in_string,
                    b'[' if !is_in_string => depth += 1,
                    b']' if !is_in_string => depth -= 1,
                    _ => {}
                }
                depth == 0
            });
            let len = end.map_or(ahead.len(), |end| end + 1);
            take(&ahead[..len])?;
            self.scanner.consume(len);
            if end.is_some() {
                return Ok(());
            } else if len == 0 {
                return Err(unexpected("the `]` after the edges", None));
            }
        }
    }
}
