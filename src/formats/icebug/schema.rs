//! What `schema.cypher` says of its tables. Their columns are taken from the files, and a
//! statement's `storage` is never followed.

use crate::error::{Error, Result, damaged, fail};
use crate::text::excerpt;

/// In MiB.
pub const LARGEST: u64 = 1;

/// Whether these are the first bytes of a schema whose tables lie in files.
pub fn starts(bytes: &[u8]) -> bool {
    let text = bytes.utf8_chunks().next().map_or("", |start| start.valid());
    let is_stored = || {
        let tokens = Vec::from_iter(Tokens(text));
        tokens.windows(3).any(|own| own[0].is("storage") && own[1].is("=") && own[2] == Token::Text)
    };
    // A long first statement may go beyond these bytes.
    matches!(Vec::from_iter(Tokens(text).take(3))[..], [create, node, table] if create.is("create") && node.is("node") && table.is("table"))
        && (!text.contains(';') || is_stored())
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    /// A keyword, a name or a mark.
    Word(&'a str),
    /// A name in backticks.
    Name(&'a str),
    Text,
}

impl Token<'_> {
    fn is(self, word: &str) -> bool {
        matches!(self, Self::Word(own) if own.eq_ignore_ascii_case(word))
    }

    fn name(self) -> Option<String> {
        if let Self::Word(name) | Self::Name(name) = self { Some(name.into()) } else { None }
    }
}

/// The text that is left.
struct Tokens<'a>(&'a str);

impl<'a> Tokens<'a> {
    /// Takes what lies between `start` and the next `end`, if the text starts so.
    fn between(&mut self, start: &str, end: &str) -> Option<&'a str> {
        let inside = self.0.strip_prefix(start)?;
        let (inside, rest) = inside.split_once(end).unwrap_or((inside, ""));
        self.0 = rest;
        Some(inside)
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            self.0 = self.0.trim_start();
            if self.between("//", "\n").or_else(|| self.between("/*", "*/")).is_none() {
                break;
            }
        }
        if let Some(name) = self.between("`", "`") {
            return Some(Token::Name(name));
        } else if self.between("'", "'").or_else(|| self.between("\"", "\"")).is_some() {
            return Some(Token::Text);
        }
        let word = self.0.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.0.len());
        let (word, rest) = self.0.split_at(word.max(self.0.chars().next()?.len_utf8()));
        self.0 = rest;
        Some(Token::Word(word))
    }
}

pub struct NodeTable {
    pub name: String,
    /// If the statement has `PRIMARY KEY(name)` or `name TYPE PRIMARY KEY`.
    pub key: Option<String>,
}

pub struct RelTable {
    pub name: String,
    /// The node tables of each `FROM a TO b`.
    pairs: Vec<[String; 2]>,
}

impl RelTable {
    pub fn ends(&self) -> Result<&[String; 2]> {
        match &self.pairs[..] {
            [only] => Ok(only),
            _ => fail!(
                "the table {} does not join exactly one pair of node tables; give each pair a table",
                excerpt(self.name.as_bytes())
            ),
        }
    }
}

#[derive(Default)]
pub struct Schema {
    pub nodes: Vec<NodeTable>,
    pub rels: Vec<RelTable>,
}

impl Schema {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let tokens = Vec::from_iter(Tokens(str::from_utf8(bytes).map_err(Error::damaged)?));
        let mut schema = Self::default();
        for statement in tokens.split(|token| token.is(";")) {
            let [create, kind, table, rest @ ..] = statement else { continue };
            if !(create.is("create") && table.is("table")) {
                continue;
            }
            let open = rest.iter().position(|token| token.is("(")).unwrap_or(0);
            let Some(name) = rest[..open].last().and_then(|name| name.name()) else {
                damaged!("a table has no name or no columns")
            };
            let mut items = rest[open + 1..].split(|token| token.is(","));
            if kind.is("node") {
                let key_in = |item: &[Token]| {
                    let at =
                        item.windows(2).position(|own| own[0].is("primary") && own[1].is("key"))?;
                    item.get(if at == 0 { 3 } else { 0 })?.name()
                };
                schema.nodes.push(NodeTable { name, key: items.find_map(key_in) });
            } else {
                let pair_in = |item: &[Token]| match item {
                    [from, source, to, target, ..] if from.is("from") && to.is("to") => {
                        Some([source.name()?, target.name()?])
                    }
                    _ => None,
                };
                schema.rels.push(RelTable { name, pairs: items.filter_map(pair_in).collect() });
            }
        }
        Ok(schema)
    }
}
