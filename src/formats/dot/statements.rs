//! The statements of DOT, as Graphviz gives them meaning.

use super::merged::MergedEdges;
use super::tokens::{Token, Tokens};
use crate::budget::Reservation;
use crate::document::{Attribute, DEEPEST, Document, EdgeAttributes, LABEL, Row, too_deep};
use crate::error::{Result, fail};
use crate::properties::Owner;
use crate::text::scanner::Scanner;
use indexmap::IndexSet;
use std::collections::HashMap;

/// The limit on the edges, and on the ends, of one statement.
const MOST_PER_STATEMENT: usize = 1 << 24;
const MEMBER_BYTES: u64 = 40;
const SUBGRAPH_BYTES: u64 = 3 * size_of::<Scope>() as u64;

/// The attributes in a statement's brackets, or the defaults.
#[derive(Clone, Default)]
struct Stated {
    of_nodes: Row,
    of_edges: EdgeAttributes,
}

impl Stated {
    fn overlay(&mut self, later: &Self) {
        self.of_nodes.overlay(&later.of_nodes);
        self.of_edges.overlay(&later.of_edges);
    }

    fn bytes(&self) -> u64 {
        self.of_nodes.bytes() + self.of_edges.bytes()
    }
}

/// Some ends of a chain of edges: nodes with commas between them, or a subgraph's members.
struct Group {
    /// Its first place in the list of ends.
    start: usize,
    subgraph: Option<Vec<u8>>,
}

/// A graph or subgraph. One with a name can be opened again.
#[derive(Default)]
struct Scope {
    /// Empty for the whole graph, which is never the end of an edge.
    members: IndexSet<u64>,
    /// The defaults that it sets itself.
    defaults: Stated,
    subgraphs: HashMap<Vec<u8>, Scope>,
}

impl Scope {
    fn bytes(&self) -> u64 {
        self.members.len() as u64 * MEMBER_BYTES
            + self.defaults.bytes()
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
    /// The defaults in force: those of all open scopes, where an inner one overrides.
    defaults: Stated,
    /// The ends of the statements that are open.
    ends: Vec<u64>,
    groups: Vec<Group>,
    merged: MergedEdges,
    is_strict: bool,
    id: Vec<u8>,
    value: Vec<u8>,
}

impl Parser<'_> {
    fn innermost(&mut self) -> &mut Scope {
        self.open.last_mut().unwrap_or(&mut self.root)
    }

    fn reservation(&self) -> &Reservation {
        &self.document.reservation
    }

    /// Reads the lists in brackets, if there are any, and returns an edge's `key`. Without an
    /// `owner` they are about the graph.
    fn attributes(
        &mut self,
        owner: Option<Owner>,
        are_defaults: bool,
        stated: &mut Stated,
    ) -> Result<Option<Vec<u8>>> {
        let mut key = None;
        while self.tokens.eat(Token::Mark(b'['))? {
            while !self.tokens.eat(Token::Mark(b']'))? {
                self.tokens.take_id(&mut self.id, "an attribute or `]`")?;
                self.tokens.expect(Token::Mark(b'='), "`=`")?;
                self.tokens.take_id(&mut self.value, "a value")?;
                let name = String::from_utf8_lossy(&self.id);
                // An empty value cancels a default. So does `\N`, the label that is a node's name.
                let is_unset =
                    self.value.is_empty() || are_defaults && name == LABEL && self.value == b"\\N";
                let attribute = Attribute {
                    name: &name,
                    kind: None,
                    value: (!is_unset).then_some(&self.value),
                };
                match owner {
                    Some(Owner::Edges) if name == "key" && are_defaults => {}
                    Some(Owner::Edges) => {
                        key = if name == "key" { Some(self.value.clone()) } else { key };
                        self.document.set_on_edge(&mut stated.of_edges, attribute)?
                    }
                    // With no value so far there is nothing to cancel.
                    Some(Owner::Vertices)
                        if is_unset
                            && self.document.vertices.attributes.position(&name).is_none() => {}
                    Some(owner) => {
                        self.document.set_in_row(owner, &mut stated.of_nodes, attribute)?
                    }
                    None => self.document.pass_over(&name),
                }
                if !self.tokens.eat(Token::Mark(b','))? {
                    self.tokens.eat(Token::Mark(b';'))?;
                }
            }
        }
        Ok(key)
    }

    fn is_at_edge(&self) -> bool {
        matches!(self.tokens.current, Token::Arrow | Token::Dashes)
    }

    /// Adds the node in `id` to the ends, and any that follow it after commas.
    fn nodes(&mut self) -> Result<()> {
        loop {
            let name = self.document.text(&self.id);
            let (vertex, is_new) = self.document.vertices.mention(&name)?;
            if is_new {
                self.document.set_row_on_vertex(vertex, &self.defaults.of_nodes)?;
            }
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
            require_within_limit(self.ends.len())?;
            if !self.tokens.eat(Token::Mark(b','))? {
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
        let (scope, outer_defaults) = (earlier.unwrap_or_default(), self.defaults.clone());
        self.defaults.overlay(&scope.defaults);
        self.open.push(scope);
        self.block()?;
        self.defaults = outer_defaults;
        let scope = self.open.pop().unwrap_or_default();
        if follows_sign || self.is_at_edge() {
            self.ends.extend(&scope.members);
            self.groups.last_mut().into_iter().for_each(|group| group.subgraph.clone_from(&name));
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
            self.document.pass_over(&String::from_utf8_lossy(&self.id));
            return self.tokens.take_id(&mut self.value, "a value");
        }
        self.nodes()
    }

    /// A subgraph stands for the members that it has at the end of the statement, which may open it
    /// more than once.
    fn add_later_members(&mut self, first_group: usize) -> Result<()> {
        let (scope, groups) =
            (self.open.last().unwrap_or(&self.root), &mut self.groups[first_group..]);
        if groups.iter().all(|group| group.subgraph.is_none()) {
            return Ok(());
        }
        let first_end = groups[0].start;
        let old_ends = self.ends.split_off(first_end);
        for i in 0..groups.len() {
            let end = groups.get(i + 1).map_or(old_ends.len(), |next| next.start - first_end);
            let start = std::mem::replace(&mut groups[i].start, self.ends.len()) - first_end;
            match groups[i].subgraph.as_ref().and_then(|name| scope.subgraphs.get(name)) {
                Some(subgraph) => self.ends.extend(&subgraph.members),
                None => self.ends.extend(&old_ends[start..end]),
            }
            require_within_limit(self.ends.len())?;
        }
        Ok(())
    }

    /// Joins each group of the statement to the next.
    fn add_edges(&mut self, first_group: usize) -> Result<()> {
        self.add_later_members(first_group)?;
        self.groups.push(Group { start: self.ends.len(), subgraph: None });
        let steps =
            |groups: &[Group]| (groups[0].start..groups[1].start, groups[1].start..groups[2].start);
        let edges = self.groups[first_group..].windows(3).map(steps);
        require_within_limit(
            edges.fold(0, |sum: usize, (from, to)| sum.saturating_add(from.len() * to.len())),
        )?;
        let mut stated = Stated::default();
        let key = self.attributes(Some(Owner::Edges), false, &mut stated)?;
        // The sorter merges the edges of a strict graph, unless their attributes have to be merged.
        let key = match self.is_strict {
            true => self.document.keeps_attributes().then(Vec::new),
            false => key,
        };
        let (own, defaults) = (&stated.of_edges, &self.defaults.of_edges);
        for (from, to) in self.groups[first_group..].windows(3).map(steps) {
            for &src in &self.ends[from] {
                for &dst in &self.ends[to.clone()] {
                    self.merged.add([src, dst], key.as_deref(), [own, defaults], self.document)?;
                }
            }
        }
        Ok(())
    }

    /// A node, a subgraph, a chain of edges among those, or `key=value`.
    fn chain(&mut self) -> Result<()> {
        let (first_group, first_end) = (self.groups.len(), self.ends.len());
        self.groups.push(Group { start: first_end, subgraph: None });
        self.end(false)?;
        let (sign, expected) = if self.document.is_directed {
            (Token::Arrow, "`->`, as this is a digraph")
        } else {
            (Token::Dashes, "`--`, as this is no digraph")
        };
        while self.is_at_edge() {
            self.tokens.expect(sign, expected)?;
            self.groups.push(Group { start: self.ends.len(), subgraph: None });
            self.end(true)?;
            require_within_limit(self.ends.len().max(self.groups.len()))?;
        }
        if self.groups.len() > first_group + 1 {
            self.add_edges(first_group)?;
        } else {
            // Graphviz gives the attributes after a subgraph to none of its members.
            let (owner, mut stated) =
                ((self.ends.len() > first_end).then_some(Owner::Vertices), Stated::default());
            self.attributes(owner, false, &mut stated)?;
            for &vertex in &self.ends[first_end..] {
                self.document.set_row_on_vertex(vertex, &stated.of_nodes)?;
            }
        }
        self.groups.truncate(first_group);
        self.ends.truncate(first_end);
        Ok(())
    }

    /// After `graph`, `node` or `edge`.
    fn set_defaults(&mut self, owner: Option<Owner>) -> Result<()> {
        self.tokens.advance()?;
        if self.tokens.current != Token::Mark(b'[') {
            return Err(self.tokens.unexpected("`[` after a keyword"));
        }
        let mut stated = Stated::default();
        self.attributes(owner, true, &mut stated)?;
        self.defaults.overlay(&stated);
        let scope = self.innermost();
        let before = scope.defaults.bytes();
        scope.defaults.overlay(&stated);
        let more = scope.defaults.bytes().saturating_sub(before);
        self.reservation().require(more, "the subgraphs")
    }

    fn block(&mut self) -> Result<()> {
        self.tokens.expect(Token::Mark(b'{'), "`{`")?;
        while !self.tokens.eat(Token::Mark(b'}'))? {
            match self.tokens.current {
                Token::Mark(b';') => self.tokens.advance()?,
                Token::Graph => self.set_defaults(None)?,
                Token::Node => self.set_defaults(Some(Owner::Vertices))?,
                Token::Edge => self.set_defaults(Some(Owner::Edges))?,
                _ => self.chain()?,
            }
        }
        Ok(())
    }
}

fn require_within_limit(edges_or_ends: usize) -> Result<()> {
    if edges_or_ends > MOST_PER_STATEMENT {
        fail!("one statement has more than the limit of 16,777,216 edges or ends; divide it");
    }
    Ok(())
}

pub fn read(scanner: &mut Scanner, document: &mut Document) -> Result<()> {
    let mut tokens = Tokens::new(scanner)?;
    let Header { is_strict, is_directed } = header(&mut tokens)?;
    (document.is_directed, document.ids_are_default_labels) = (is_directed, true);
    if is_strict && !document.keeps_attributes() {
        document.edges.merge_repeats();
    }
    let mut parser = Parser {
        tokens,
        document,
        root: Scope::default(),
        open: Vec::new(),
        ends: Vec::new(),
        groups: Vec::new(),
        defaults: Stated::default(),
        merged: MergedEdges::default(),
        is_strict,
        id: Vec::new(),
        value: Vec::new(),
    };
    parser.block()?;
    parser.tokens.eat(Token::Mark(b';'))?;
    if parser.tokens.current != Token::End {
        header(&mut parser.tokens)?;
        parser.document.has_another_graph();
    }
    parser.merged.finish(parser.document)
}
