//! What the ends of an edge mean: the id of a node, its name, or its position in the list of nodes,
//! as D3 and old versions of NetworkX have it.

use super::members::Member;
use super::tokens::Token;
use crate::collect::Names;
use crate::document::Document;
use crate::error::{Result, fail};
use crate::format::Reading;
use crate::text::{excerpt, number};

/// The keys of the source and the target.
pub const KEYS: [[&str; 2]; 3] = [["source", "target"], ["from", "to"], ["src", "dst"]];

/// A data frame can have turned the id 7 into 7.0.
fn spelling<'a>(id: Member<'a>) -> &'a [u8] {
    id.text.strip_suffix(b".0").filter(|_| id.token == Token::Number).unwrap_or(id.text)
}

/// What the nodes have shown.
#[derive(Default)]
struct Nodes {
    count: u64,
    without_id: u64,
    /// Ids, or else names, that JSON has as numbers.
    numbers: u64,
    /// Ids that are digits, in quotes or not.
    numerals: u64,
    /// Ids, or else names, that are the node's position.
    in_place: u64,
}

pub struct Ends {
    /// So it is in Cytoscape's JSON, whose numbers stand for ids in quotes.
    pub are_always_ids: bool,
    /// `None` without a list of nodes.
    nodes: Option<Nodes>,
    /// Of nodes without ids.
    names: Names,
    /// The vertex of each name; `None` if several have it.
    named: Vec<Option<u64>>,
    /// `--base 0` says that numbers are positions, and `--vertex-id` that they are what it names.
    numbers_are_positions: Option<bool>,
    /// Whether ends were taken for ids that might have been positions, and whether all might.
    has_doubtful: bool,
    all_fit_positions: bool,
}

impl Ends {
    pub fn new(Reading { flags, context, .. }: &Reading) -> Self {
        Self {
            are_always_ids: false,
            nodes: None,
            names: Names::new(context),
            named: Vec::new(),
            numbers_are_positions: flags
                .base
                .map(|_| true)
                .or(flags.vertex_id.as_ref().map(|_| false)),
            has_doubtful: false,
            all_fit_positions: true,
        }
    }

    pub fn start_nodes(&mut self) {
        self.nodes.get_or_insert_default();
    }

    /// Declares the next node.
    pub fn declare(
        &mut self,
        document: &mut Document,
        id: Option<Member>,
        name: Option<Member>,
    ) -> Result<u64> {
        let nodes = self.nodes.get_or_insert_default();
        let mut digits = itoa::Buffer::new();
        let position = digits.format(nodes.count);
        nodes.count += 1;
        nodes.without_id += u64::from(id.is_none());
        nodes.numbers += u64::from(id.or(name).is_some_and(|id| id.token == Token::Number));
        if nodes.without_id > 0 && (nodes.without_id < nodes.count || self.are_always_ids) {
            fail!("a node has no `id`, and the edges need one of each node; add it");
        } else if let Some(id) = id.map(spelling) {
            nodes.numerals += u64::from(id.iter().all(u8::is_ascii_digit));
            nodes.in_place += u64::from(id == position.as_bytes());
            let id = document.text(id);
            return document.declare(&id);
        }
        let vertex = document.declare(position)?;
        if let Some(name) = name {
            nodes.in_place += u64::from(spelling(name) == position.as_bytes());
            let index = self.names.id(&document.text(spelling(name)))?;
            match self.named.get_mut(index as usize) {
                Some(earlier) => *earlier = None,
                None => self.named.push(Some(vertex)),
            }
        }
        Ok(vertex)
    }

    /// Makes the names those of the vertices, if each node has its own. Returns whether so.
    pub fn give_names(&self, document: &mut Document) -> Result<bool> {
        let count = self.named.len() as u64;
        if self.nodes.as_ref().is_none_or(|nodes| nodes.count != count) {
            return Ok(false);
        }
        (0..count)
            .try_for_each(|vertex| document.vertices.label(vertex, self.names.name(vertex)))?;
        Ok(true)
    }

    #[inline]
    pub fn vertex(&mut self, document: &mut Document, end: Member) -> Result<u64> {
        let (text, is_number) = (spelling(end), end.token == Token::Number);
        let id = document.text(text);
        let Some(nodes) =
            self.nodes.as_ref().filter(|nodes| nodes.count > 0 || self.are_always_ids)
        else {
            return document.vertices.mention(&id).map(|(vertex, _)| vertex);
        };
        if nodes.in_place == nodes.count || self.are_always_ids {
            return document.vertices.end(&id);
        }
        let position = || number::whole(text).filter(|&position| position < nodes.count);
        let could_be_id = nodes.numbers > 0 || nodes.numerals == nodes.count;
        let stated = self.numbers_are_positions;
        let is_position = is_number && (stated.unwrap_or(nodes.without_id > 0) || !could_be_id);
        if nodes.without_id == 0 && !is_position {
            if is_number && stated.is_none() {
                self.has_doubtful = true;
                self.all_fit_positions &= position().is_some();
            }
            return document.vertices.end(&id);
        }
        if is_position && stated.is_none() && nodes.numbers > 0 {
            document.doubt(
                "the ends of its edges are read as positions in the list of nodes, and may be their names; pass --vertex-id KEY if they are, or --base 0",
            );
        }
        match self.names.get(&id).filter(|_| !is_position).map(|name| self.named[name as usize]) {
            Some(Some(vertex)) => Ok(vertex),
            Some(None) => fail!("several nodes are called {}; give each an `id`", excerpt(text)),
            None => match position().filter(|_| is_position || stated.is_none()) {
                Some(position) => Ok(position),
                None => fail!(
                    "the end {} is no name of a node, nor a position from 0 among its {}; pass --vertex-id KEY for the key of the nodes that edges refer to",
                    excerpt(text),
                    nodes.count
                ),
            },
        }
    }

    /// Warns if the ends were read as ids, and look more like positions.
    pub fn check(&self, document: &mut Document) {
        let is_odd = |nodes: &Nodes| nodes.numbers == 0 || document.vertices.count() > nodes.count;
        if self.has_doubtful && self.all_fit_positions && self.nodes.as_ref().is_some_and(is_odd) {
            document.doubt(
                "the ends of its edges are read as ids, and may be positions in the list of nodes; pass --base 0 if they are, or --vertex-id id",
            );
        }
    }
}
