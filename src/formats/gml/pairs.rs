//! The `key value` pairs of GML, where a value is a word, a string, or a list of pairs in brackets.

use crate::document::{DEEPEST, too_deep};
use crate::error::{Result, fail};
use crate::text::excerpt;
use crate::text::scanner::Scanner;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    Word,
    Text,
    List,
}

pub struct Pairs<'a> {
    scanner: &'a mut Scanner,
    /// The lists that are open.
    depth: usize,
    pub key: Vec<u8>,
    pub value: Vec<u8>,
}

impl<'a> Pairs<'a> {
    pub fn new(scanner: &'a mut Scanner) -> Self {
        Self { scanner, depth: 0, key: Vec::new(), value: Vec::new() }
    }

    fn skip_blanks(&mut self) -> Result<Option<u8>> {
        loop {
            self.scanner.start_token();
            self.scanner.skip_while(|byte| byte.is_ascii_whitespace())?;
            match self.scanner.peek()? {
                Some(b'#') => self.scanner.skip_to_line_end()?,
                next => return Ok(next),
            }
        }
    }

    /// Reads the next pair. `None` at the end of a list, or of the file.
    pub fn next(&mut self) -> Result<Option<Value>> {
        let is_in_word = |byte: u8| !byte.is_ascii_whitespace() && !b"[]\"".contains(&byte);
        self.key.clear();
        self.value.clear();
        match self.skip_blanks()? {
            None if self.depth == 0 => return Ok(None),
            None => fail!("the file ends inside a list; check that it is whole"),
            Some(b']') if self.depth > 0 => {
                self.depth -= 1;
                return self.scanner.next_byte().map(|_| None);
            }
            Some(first) if first.is_ascii_alphabetic() || first == b'_' => {
                self.scanner.append_while(&mut self.key, is_in_word)?
            }
            Some(other) => fail!(
                "expected a key, and found {}; put a value with blanks in quotes, or pass --from for another format",
                excerpt(&[other])
            ),
        }
        self.skip_blanks()?;
        if self.scanner.eat(b'[')? {
            self.depth += 1;
            return if self.depth > DEEPEST { Err(too_deep()) } else { Ok(Some(Value::List)) };
        } else if self.scanner.eat(b'"')? {
            self.scanner.append_while(&mut self.value, |byte| byte != b'"')?;
            if !self.scanner.eat(b'"')? {
                fail!(
                    "the file ends inside the string of {}; add the closing quote",
                    excerpt(&self.key)
                );
            }
            return Ok(Some(Value::Text));
        }
        self.scanner.append_while(&mut self.value, is_in_word)?;
        if self.value.is_empty() {
            fail!("{} has no value; add one", excerpt(&self.key));
        }
        Ok(Some(Value::Word))
    }

    /// Passes over the last pair.
    pub fn skip(&mut self, value: Value) -> Result<()> {
        let outside = self.depth - usize::from(value == Value::List);
        while self.depth > outside {
            self.next()?;
        }
        Ok(())
    }

    /// Moves into the next graph at the top, if there is one.
    pub fn find_graph(&mut self) -> Result<bool> {
        while let Some(value) = self.next()? {
            if self.key == b"graph" && value == Value::List {
                return Ok(true);
            }
            self.skip(value)?;
        }
        Ok(false)
    }
}
