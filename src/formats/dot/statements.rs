//! The statements of DOT, as Graphviz gives them meaning.

use super::tokens::{Token, Tokens};
use crate::budget::Reservation;
use crate::document::{DEEPEST, Direction, Document, too_deep};
use crate::edges::Weight;
use crate::error::{Result, fail};
use crate::text::scanner::Scanner;
use indexmap::IndexSet;
use std::collections::HashMap;

/// The edges, and the ends, of one statement.
const MOST_PER_STATEMENT: usize = 1 << 24;
const MEMBER_BYTES: u64 = 40;
const SUBGRAPH_BYTES: u64 = 400;

/// A graph or subgraph. One with a name can be opened again.
#[derive(Default)]
struct Scope {
    /// Not kept for the whole graph.
    members: IndexSet<u64>,
    default_weight: Option<Weight>,
    subgraphs: HashMap<Vec<u8>, Scope>,
}

impl Scope {
    fn bytes(&self) -> u64 {
        self.members.len() as u64 * MEMBER_BYTES
            + self.subgraphs.values().map(|inner| SUBGRAPH_BYTES + inner.bytes()).sum::<u64>()
    }
}

pub struct Header {
    is_strict: bool,
    is_directed: bool,
}

/// Up to the first `{`.
pub fn header(tokens: &mut Tokens) -> Result<Header> {
    let (is_strict, is_directed) = (tokens.eat(Token::Strict)?, tokens.eat(Token::Digraph)?);
    if !is_directed {
        tokens.expect(Token::Graph, "`graph` or `digraph`")?;
    }
    tokens.eat(Token::Id)?;
    if tokens.current == Token::Mark(b'{') {
        Ok(Header { is_strict, is_directed })
    } else {
        Err(tokens.unexpected("`{`"))
    }
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    document: &'a mut Document,
    root: Scope,
    open: Vec<Scope>,
    /// The ends of the statements that are open, and where each group of them starts.
    ends: Vec<u64>,
    groups: Vec<usize>,
    id: Vec<u8>,
}

impl Parser<'_> {
    fn innermost(&mut self) -> &mut Scope {
        self.open.last_mut().unwrap_or(&mut self.root)
    }

    fn reservation(&self) -> &Reservation {
        &self.document.reservation
    }

    /// After `key=`. Returns the weight, if that is what it is.
    fn value(&mut self, of_edges: bool) -> Result<Option<Weight>> {
        let key = String::from_utf8_lossy(&self.id);
        let is_weight = of_edges && self.document.is_weight(&key);
        if !is_weight {
            self.document.leave_out(&key);
        }
        self.tokens.take_id(&mut self.id, "a value")?;
        if is_weight { self.document.weight(&self.id) } else { Ok(None) }
    }

    fn attributes(&mut self, of_edges: bool) -> Result<Option<Weight>> {
        let mut weight = None;
        while self.tokens.eat(Token::Mark(b'['))? {
            while !self.tokens.eat(Token::Mark(b']'))? {
                self.tokens.take_id(&mut self.id, "an attribute or `]`")?;
                self.tokens.expect(Token::Mark(b'='), "`=`")?;
                weight = self.value(of_edges)?.or(weight);
                if !self.tokens.eat(Token::Mark(b','))? {
                    self.tokens.eat(Token::Mark(b';'))?;
                }
            }
        }
        Ok(weight)
    }

    fn is_at_edge(&self) -> bool {
        matches!(self.tokens.current, Token::Arrow | Token::Dashes)
    }

    /// Adds the node in `id` to the ends, and any that follow it after commas.
    fn nodes(&mut self) -> Result<()> {
        loop {
            let name = self.document.text(&self.id);
            let vertex = self.document.mention(&name)?;
            self.ends.push(vertex);
            // A subgraph's parents have all that it has.
            let added = self
                .open
                .iter_mut()
                .rev()
                .map(|scope| scope.members.insert(vertex))
                .take_while(|&is_new| is_new)
                .count();
            if added > 0 {
                self.reservation().require(added as u64 * MEMBER_BYTES, "the subgraphs")?;
            }
            while self.tokens.eat(Token::Mark(b':'))? {
                self.tokens.expect(Token::Id, "a port")?;
            }
            if self.ends.len() > MOST_PER_STATEMENT || !self.tokens.eat(Token::Mark(b','))? {
                return Ok(());
            }
            self.tokens.take_id(&mut self.id, "a node")?;
        }
    }

    /// Adds its members to the ends, if it follows an edge sign or comes before one.
    fn subgraph(&mut self, follows_sign: bool) -> Result<()> {
        let mut name = None;
        if self.tokens.eat(Token::Subgraph)? && self.tokens.current == Token::Id {
            self.tokens.take_id(name.insert(Vec::new()), "a name")?;
        }
        if self.open.len() == DEEPEST {
            return Err(too_deep());
        }
        let earlier = name.as_ref().and_then(|name| self.innermost().subgraphs.remove(name));
        if let Some(name) = name.as_ref().filter(|_| earlier.is_none()) {
            self.reservation().require(SUBGRAPH_BYTES + name.len() as u64, "the subgraphs")?;
        }
        self.open.push(earlier.unwrap_or_default());
        self.block()?;
        let scope = self.open.pop().unwrap_or_default();
        if follows_sign || self.is_at_edge() {
            self.ends.extend(&scope.members);
        }
        match name {
            Some(name) => drop(self.innermost().subgraphs.insert(name, scope)),
            None => drop(self.reservation().split_off(scope.bytes())),
        }
        Ok(())
    }

    fn end(&mut self, follows_sign: bool) -> Result<()> {
        if matches!(self.tokens.current, Token::Subgraph | Token::Mark(b'{')) {
            return self.subgraph(follows_sign);
        }
        self.tokens
            .take_id(&mut self.id, if follows_sign { "a node" } else { "a statement or `}`" })?;
        if !follows_sign && self.tokens.eat(Token::Mark(b'='))? {
            return self.value(false).map(drop);
        }
        self.nodes()
    }

    /// A node, a subgraph, a chain of edges among those, or `key=value`.
    fn chain(&mut self) -> Result<()> {
        let (first_group, first_end, mut edges) = (self.groups.len(), self.ends.len(), 0usize);
        self.groups.push(first_end);
        self.end(false)?;
        let (sign, expected) = if self.document.is_directed {
            (Token::Arrow, "`->`, as this is a digraph")
        } else {
            (Token::Dashes, "`--`, as this is no digraph")
        };
        while self.is_at_edge()
            && edges.max(self.ends.len()).max(self.groups.len()) <= MOST_PER_STATEMENT
        {
            self.tokens.expect(sign, expected)?;
            let (start, sources) =
                (self.ends.len(), self.ends.len() - self.groups[self.groups.len() - 1]);
            self.groups.push(start);
            self.end(true)?;
            edges = edges.saturating_add(sources.saturating_mul(self.ends.len() - start));
        }
        if edges.max(self.ends.len()).max(self.groups.len()) > MOST_PER_STATEMENT {
            fail!("one statement has more than the limit of 16,777,216 edges or ends; divide it");
        }
        let weight = self.attributes(self.groups.len() > first_group + 1)?;
        let default = self
            .open
            .iter()
            .rev()
            .find_map(|scope| scope.default_weight)
            .or(self.root.default_weight);
        self.groups.push(self.ends.len());
        for bounds in self.groups[first_group..].windows(3) {
            for &src in &self.ends[bounds[0]..bounds[1]] {
                for &dst in &self.ends[bounds[1]..bounds[2]] {
                    self.document.edges.push([src, dst], Direction::AsTheGraph, weight, default)?;
                }
            }
        }
        self.groups.truncate(first_group);
        self.ends.truncate(first_end);
        Ok(())
    }

    fn block(&mut self) -> Result<()> {
        self.tokens.expect(Token::Mark(b'{'), "`{`")?;
        while !self.tokens.eat(Token::Mark(b'}'))? {
            match self.tokens.current {
                Token::Mark(b';') => self.tokens.advance()?,
                kind @ (Token::Graph | Token::Node | Token::Edge) => {
                    self.tokens.advance()?;
                    if self.tokens.current != Token::Mark(b'[') {
                        return Err(self.tokens.unexpected("`[` after a keyword"));
                    } else if let Some(weight) = self.attributes(kind == Token::Edge)? {
                        self.innermost().default_weight = Some(weight);
                    }
                }
                _ => self.chain()?,
            }
        }
        Ok(())
    }
}

pub fn read(scanner: &mut Scanner, document: &mut Document) -> Result<()> {
    let mut tokens = Tokens::new(scanner)?;
    let Header { is_strict, is_directed } = header(&mut tokens)?;
    document.is_directed = is_directed;
    if is_strict {
        document.edges.merge_repeats();
    }
    let mut parser = Parser {
        tokens,
        document,
        root: Scope::default(),
        open: Vec::new(),
        ends: Vec::new(),
        groups: Vec::new(),
        id: Vec::new(),
    };
    parser.block()?;
    parser.tokens.eat(Token::Mark(b';'))?;
    if parser.tokens.current != Token::End {
        header(&mut parser.tokens)?;
        parser.document.has_another_graph();
    }
    Ok(())
}
