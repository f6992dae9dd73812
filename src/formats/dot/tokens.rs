//! The tokens of DOT.

use crate::error::{Error, Result, fail};
use crate::text::excerpt;
use crate::text::scanner::Scanner;

const LONGEST_ID: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Token {
    /// A word, a numeral or a string.
    Id,
    Strict,
    Graph,
    Digraph,
    Subgraph,
    Node,
    Edge,
    Arrow,
    Dashes,
    Mark(u8),
    End,
}

const KEYWORDS: [(&str, Token); 6] = [
    ("strict", Token::Strict),
    ("graph", Token::Graph),
    ("digraph", Token::Digraph),
    ("subgraph", Token::Subgraph),
    ("node", Token::Node),
    ("edge", Token::Edge),
];

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

pub struct Tokens<'a> {
    scanner: &'a mut Scanner,
    pub current: Token,
    /// Of the current one, without its quotes.
    pub text: Vec<u8>,
}

impl<'a> Tokens<'a> {
    pub fn new(scanner: &'a mut Scanner) -> Result<Self> {
        let mut tokens = Self { scanner, current: Token::End, text: Vec::new() };
        tokens.advance().map(|()| tokens)
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        Error::new(match self.current {
            Token::End => format!("the file ends before {expected}; check that it is whole"),
            _ => format!(
                "expected {expected}, and found {}; correct it, or put it in quotes if it is a name",
                excerpt(&self.text)
            ),
        })
    }

    /// Moves on if the current token is this one.
    pub fn eat(&mut self, token: Token) -> Result<bool> {
        if self.current == token { self.advance().map(|()| true) } else { Ok(false) }
    }

    pub fn expect(&mut self, token: Token, expected: &str) -> Result<()> {
        if self.eat(token)? { Ok(()) } else { Err(self.unexpected(expected)) }
    }

    /// Moves the current id into `id`, and goes on.
    pub fn take_id(&mut self, id: &mut Vec<u8>, expected: &str) -> Result<()> {
        if self.current != Token::Id {
            return Err(self.unexpected(expected));
        }
        std::mem::swap(id, &mut self.text);
        self.advance()
    }

    fn skip_blanks(&mut self) -> Result<()> {
        loop {
            self.scanner.start_token();
            self.scanner.skip_while(|byte| byte.is_ascii_whitespace())?;
            if self.scanner.eat(b'#')? {
                self.scanner.skip_to_line_end()?;
            } else if !self.scanner.eat(b'/')? {
                return Ok(());
            } else if self.scanner.eat(b'/')? {
                self.scanner.skip_to_line_end()?;
            } else if self.scanner.eat(b'*')? {
                self.skip_comment()?;
            } else {
                fail!("a `/` starts no comment; put a name that has one in quotes");
            }
        }
    }

    fn skip_comment(&mut self) -> Result<()> {
        loop {
            self.scanner.skip_while(|byte| byte != b'*')?;
            if !self.scanner.eat(b'*')? {
                fail!("the file ends inside a comment; close it with `*/`");
            } else if self.scanner.eat(b'/')? {
                return Ok(());
            }
        }
    }

    /// Only `\"` is an escape, and a backslash joins two lines.
    fn quoted(&mut self) -> Result<()> {
        loop {
            self.scanner.append_while(&mut self.text, |byte| byte != b'"' && byte != b'\\')?;
            match (self.scanner.next_byte()?, self.scanner.peek()?) {
                (None, _) => fail!("the file ends inside a string; add the closing quote"),
                (Some(b'"'), _) => return Ok(()),
                (_, Some(b'"')) => self.text.extend(self.scanner.next_byte()?),
                (_, Some(b'\\')) => {
                    self.text.extend([b'\\'].into_iter().chain(self.scanner.next_byte()?))
                }
                (_, Some(b'\r' | b'\n')) => {
                    self.scanner.eat(b'\r')?;
                    self.scanner.eat(b'\n')?;
                }
                _ => self.text.push(b'\\'),
            }
        }
    }

    fn joined_strings(&mut self) -> Result<()> {
        loop {
            self.quoted()?;
            self.skip_blanks()?;
            if !self.scanner.eat(b'+')? {
                return Ok(());
            }
            self.skip_blanks()?;
            if !self.scanner.eat(b'"')? || self.text.len() > LONGEST_ID {
                fail!(
                    "a `+` has to join two strings in quotes, up to the limit of 16 MiB; correct it"
                );
            }
        }
    }

    fn html(&mut self) -> Result<()> {
        let mut open = 1u64;
        loop {
            self.scanner.append_while(&mut self.text, |byte| byte != b'<' && byte != b'>')?;
            let Some(bracket) = self.scanner.next_byte()? else {
                fail!("the file ends inside an HTML string; add the closing `>`")
            };
            open = if bracket == b'<' { open + 1 } else { open - 1 };
            if open == 0 {
                return Ok(());
            }
            self.text.push(bracket);
        }
    }

    fn numeral(&mut self) -> Result<()> {
        self.scanner.append_while(&mut self.text, |byte| is_in_word(byte) || byte == b'.')?;
        let digits = self.text.strip_prefix(b"-").unwrap_or(&self.text);
        let count = digits.iter().filter(|byte| byte.is_ascii_digit()).count();
        // Graphviz would take `2a` for two ids.
        if count == 0 || count + usize::from(digits.contains(&b'.')) != digits.len() {
            fail!("{} is neither a word nor a plain number; put it in quotes", excerpt(&self.text));
        }
        Ok(())
    }

    pub fn advance(&mut self) -> Result<()> {
        self.skip_blanks()?;
        self.text.clear();
        let first = self.scanner.next_byte()?;
        self.text.extend(first.filter(|first| !b"\"<".contains(first)));
        self.current = match first {
            None => Token::End,
            Some(b'"') => self.joined_strings().map(|()| Token::Id)?,
            Some(b'<') => self.html().map(|()| Token::Id)?,
            Some(b'-') if self.scanner.eat(b'>')? => Token::Arrow,
            Some(b'-') if self.scanner.eat(b'-')? => Token::Dashes,
            Some(b'-' | b'.' | b'0'..=b'9') => self.numeral().map(|()| Token::Id)?,
            Some(letter) if is_in_word(letter) => {
                self.scanner.append_while(&mut self.text, is_in_word)?;
                let keyword = KEYWORDS
                    .iter()
                    .find(|(word, _)| self.text.eq_ignore_ascii_case(word.as_bytes()));
                keyword.map_or(Token::Id, |(_, token)| *token)
            }
            Some(mark) => Token::Mark(mark),
        };
        Ok(())
    }
}
