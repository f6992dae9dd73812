//! The members of one node, edge or record. They are gathered first, as keys come in any order.

use super::tokens::{Token, Tokens, require_room};
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub name: &'a [u8],
    pub token: Token,
    /// A nested value is JSON.
    pub text: &'a [u8],
}

struct Span {
    /// Where the name starts, where the value does, and where that ends.
    bounds: [usize; 3],
    token: Token,
}

/// What to do with a nested value.
#[derive(PartialEq, Eq)]
pub enum Nested {
    Skip,
    AsJson,
    /// An object's members are taken as `key.member`.
    Flatten,
}

#[derive(Default)]
pub struct Members {
    bytes: Vec<u8>,
    spans: Vec<Span>,
}

impl Members {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.spans.clear();
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> Member<'_> {
        let Span { bounds: [name, text, end], token } = self.spans[index];
        Member { name: &self.bytes[name..text], token, text: &self.bytes[text..end] }
    }

    pub fn iter(&self) -> impl Iterator<Item = Member<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Of two with one name the last counts, as in other readers.
    #[inline]
    pub fn position(&self, name: &str) -> Option<usize> {
        let is_named = |span: &Span| &self.bytes[span.bounds[0]..span.bounds[1]] == name.as_bytes();
        self.spans.iter().rposition(is_named)
    }

    pub fn push(&mut self, name: &str, token: Token, text: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend(name.as_bytes().iter().chain(text));
        self.spans.push(Span { bounds: [start, start + name.len(), self.bytes.len()], token });
    }

    /// Removes `prefix` from the names that have it.
    pub fn strip(&mut self, prefix: &str) {
        for Span { bounds: [name, text, _], .. } in &mut self.spans {
            if self.bytes[*name..*text].starts_with(prefix.as_bytes()) {
                *name += prefix.len();
            }
        }
    }

    /// Adds the next value under this name.
    pub fn read_value(&mut self, tokens: &mut Tokens, name: &str) -> Result<()> {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(name.as_bytes());
        self.finish_member(tokens, start, &|_| Nested::AsJson)
    }

    #[inline]
    fn finish_member(
        &mut self,
        tokens: &mut Tokens,
        name: usize,
        nested: &dyn Fn(&[u8]) -> Nested,
    ) -> Result<()> {
        let text = self.bytes.len();
        let token = tokens.value(&mut self.bytes)?;
        if token.is_nested() {
            match nested(&self.bytes[name..]) {
                Nested::Flatten if token == Token::Object => {
                    self.bytes.push(b'.');
                    return self.read_with_prefix(tokens, name..text + 1, nested);
                }
                Nested::Skip => tokens.skip(token)?,
                _ => tokens.compact(token, &mut self.bytes)?,
            }
        }
        self.spans.push(Span { bounds: [name, text, self.bytes.len()], token });
        require_room(self.bytes.len() + self.spans.len() * size_of::<Span>())
    }

    fn read_with_prefix(
        &mut self,
        tokens: &mut Tokens,
        prefix: std::ops::Range<usize>,
        nested: &dyn Fn(&[u8]) -> Nested,
    ) -> Result<()> {
        loop {
            let name = self.bytes.len();
            if !prefix.is_empty() {
                self.bytes.extend_from_within(prefix.clone());
            }
            if !tokens.next_key(&mut self.bytes)? {
                return Ok(());
            }
            self.finish_member(tokens, name, nested)?;
        }
    }

    /// Adds the members of the object that has just been opened. `nested` is asked by name.
    pub fn read(&mut self, tokens: &mut Tokens, nested: &dyn Fn(&[u8]) -> Nested) -> Result<()> {
        self.read_with_prefix(tokens, 0..0, nested)
    }
}
