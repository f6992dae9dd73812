//! Edges that a later statement can name again, and give more attributes: all those of a strict
//! graph, and those with a `key`. They wait in memory for the end of the graph.

use crate::document::{Direction, Document, EdgeAttributes};
use crate::error::Result;
use indexmap::IndexMap;
use indexmap::map::Entry;

/// An entry with its share of a growing table.
const EDGE_BYTES: u64 = 2 * size_of::<(Identity, EdgeAttributes)>() as u64;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Stated(Box<[u8]>),
    /// Equal to no other edge's.
    Own(usize),
}

type Identity = ([u64; 2], Key);

#[derive(Default)]
pub struct MergedEdges(IndexMap<Identity, EdgeAttributes>);

impl MergedEdges {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// An edge without a `key` is always a new one. It waits only to keep its place in the order.
    pub fn add(
        &mut self,
        [src, dst]: [u64; 2],
        key: Option<&[u8]>,
        [own, defaults]: [&EdgeAttributes; 2],
        document: &Document,
    ) -> Result<()> {
        let ends = if document.is_directed { [src, dst] } else { [src.min(dst), src.max(dst)] };
        let mut bytes = own.bytes();
        let key_bytes = key.map_or(0, |key| key.len() as u64);
        let key = key.map_or(Key::Own(self.0.len()), |key| Key::Stated(key.into()));
        match self.0.entry((ends, key)) {
            Entry::Occupied(known) => known.into_mut().overlay(own),
            Entry::Vacant(new) => {
                bytes += EDGE_BYTES + key_bytes + defaults.bytes();
                new.insert(defaults.clone()).overlay(own);
            }
        }
        document
            .reservation
            .require(bytes, "edges with a `key`, and those of a strict graph with --keep,")
    }

    pub fn finish(self, document: &mut Document) -> Result<()> {
        let no_defaults = EdgeAttributes::default();
        self.0.into_iter().try_for_each(|((ends, _), attributes)| {
            document.add_edge(ends, Direction::AsTheGraph, &attributes, &no_defaults)
        })
    }
}
