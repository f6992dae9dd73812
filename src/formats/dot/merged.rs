//! Edges that a later statement can name again, and give more attributes: all those of a strict
//! graph, and those with a `key`. They wait in memory for the end of the graph.
//!
//! Most files name no edge twice. So once memory is used up the edges pass on unmerged, and a sort
//! at the end shows whether that was right.

use crate::budget::{Purpose, Reservation};
use crate::collect::{Collector, Parsed};
use crate::description::Description;
use crate::document::{Direction, Document, EdgeAttributes};
use crate::edges::{BATCH, Weight, WeightType};
use crate::error::{Result, fail};
use crate::sort::Tidy;
use foldhash::quality::FixedState;
use indexmap::IndexMap;
use indexmap::map::Entry;
use std::hash::BuildHasher;

/// An entry with its share of a growing table.
const EDGE_BYTES: u64 = 3 * size_of::<(Identity, EdgeAttributes)>() as u64;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Stated(Box<[u8]>),
    /// Equal to no other edge's.
    Own(usize),
}

type Identity = ([u64; 2], Key);

/// The edges with a key that have passed on, each with a hash of that key for a weight.
struct PassedOn {
    collector: Collector,
    parsed: Parsed,
}

impl PassedOn {
    fn add(&mut self, [src, dst]: [u64; 2], key: &[u8]) -> Result<()> {
        self.parsed.push(src, dst);
        self.parsed.push_weight(Weight::Int(FixedState::default().hash_one(key) as i64));
        if self.parsed.ends.src.len() == BATCH {
            self.collector.add(&mut self.parsed)?;
            self.parsed.clear();
        }
        Ok(())
    }

    fn require_distinct(mut self, vertices: u64) -> Result<()> {
        self.collector.add(&mut self.parsed)?;
        let description = Description::square(vertices, true).with_weights(Some(WeightType::Int));
        let mut last = None;
        self.collector.finish(description).sorted(Tidy::NONE).drain("checking", |batch| {
            if batch.edges().any(|edge| last.replace(edge) == Some(edge)) {
                fail!(
                    "some edges are named twice, by their `key` or in a strict graph, and merging their attributes exceeds the memory budget; raise --memory"
                );
            }
            Ok(())
        })
    }
}

#[derive(Default)]
pub struct MergedEdges {
    waiting: IndexMap<Identity, EdgeAttributes>,
    /// From the first edge that waits, until memory is used up.
    reservation: Option<Reservation>,
    passed_on: Option<PassedOn>,
}

impl MergedEdges {
    /// An edge without a `key` is always a new one. It waits only to keep its place behind others.
    #[inline]
    pub fn add(
        &mut self,
        ends: [u64; 2],
        key: Option<&[u8]>,
        [own, defaults]: [&EdgeAttributes; 2],
        document: &mut Document,
    ) -> Result<()> {
        let [src, dst] = ends;
        let ordered = if document.is_directed { ends } else { [src.min(dst), src.max(dst)] };
        match (key, &mut self.passed_on) {
            (Some(key), Some(passed_on)) => passed_on.add(ordered, key)?,
            (None, _) if self.waiting.is_empty() => {}
            _ => return self.hold(ordered, key, [own, defaults], document),
        }
        document.add_edge(ends, Direction::AsTheGraph, own, defaults)
    }

    fn hold(
        &mut self,
        ends: [u64; 2],
        key: Option<&[u8]>,
        [own, defaults]: [&EdgeAttributes; 2],
        document: &mut Document,
    ) -> Result<()> {
        let (mut bytes, key_bytes) = (own.bytes(), key.map_or(0, |key| key.len() as u64));
        let key = key.map_or(Key::Own(self.waiting.len()), |key| Key::Stated(key.into()));
        match self.waiting.entry((ends, key)) {
            Entry::Occupied(known) => known.into_mut().overlay(own),
            Entry::Vacant(new) => {
                bytes += EDGE_BYTES + key_bytes + defaults.bytes();
                new.insert(defaults.clone()).overlay(own);
            }
        }
        let open = || document.context.budget().open(Purpose::Holding);
        if !self.reservation.get_or_insert_with(open).try_grow(bytes) {
            let collector = Collector::of_ids(&document.context);
            self.passed_on = Some(PassedOn { collector, parsed: Parsed::default() });
            self.pass_on(document)?;
        }
        Ok(())
    }

    fn pass_on(&mut self, document: &mut Document) -> Result<()> {
        let no_defaults = EdgeAttributes::default();
        self.reservation = None;
        for ((ends, key), attributes) in std::mem::take(&mut self.waiting) {
            if let (Key::Stated(key), Some(passed_on)) = (key, &mut self.passed_on) {
                passed_on.add(ends, &key)?;
            }
            document.add_edge(ends, Direction::AsTheGraph, &attributes, &no_defaults)?;
        }
        Ok(())
    }

    pub fn finish(mut self, document: &mut Document) -> Result<()> {
        self.pass_on(document)?;
        self.passed_on
            .map_or(Ok(()), |passed_on| passed_on.require_distinct(document.vertices.count()))
    }
}
