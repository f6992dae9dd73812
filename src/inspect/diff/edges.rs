//! Compares the edges of two graphs as multisets.
//!
//! One pass adds up the edges' hashes in buckets, and equal graphs end there. Only the edges of
//! buckets whose sums differ are then sorted and counted.

use super::pairing::Pairing;
use super::report::{Change, Tally};
use crate::context::Context;
use crate::description::{Count, Description, Shape};
use crate::edges::{Batch, Tasks, Weight, WeightType};
use crate::error::Result;
use crate::graph::Graph;
use crate::graph::spool::Replay;
use crate::hash::{self, absorb};
use crate::inspect::shown_row;
use crate::properties::Owner;
use crate::sort::{Merge, Tidy};
use crate::text::number::push_weight;
use std::collections::HashMap;
use std::sync::Arc;

const BUCKETS: usize = 1 << 14;
/// Hashes are below this, so that the sorter can take them for ids.
const HASHES: u64 = 1 << 62;

/// The hashes of an edge's ends, and of its weight and properties.
type Hashed = (u64, u64);

fn hashes(batch: &Batch, side: usize, pairing: &Pairing) -> Result<Vec<Hashed>> {
    let party = &pairing.parties[side];
    let rows = pairing.shared(&batch.properties, Owner::Edges).row_hashes(batch.len())?;
    let first_target = party.keys.as_ref().map_or(0, |_| party.graph.shape().first_target());
    let hashed = batch.edges().zip(rows).map(|(edge, row)| {
        let (u, v) = (party.key(edge.src), party.key(first_target + edge.dst));
        let ends = if pairing.directed {
            hash::edge(u, v, None)
        } else {
            hash::edge(u.min(v), u.max(v), None)
        };
        let weight = edge.weight.filter(|_| pairing.weighted).map_or(0, Weight::canonical_bits);
        (ends % HASHES, absorb(row, weight) % HASHES)
    });
    Ok(hashed.collect())
}

/// For each bucket the sum of its edges' hashes, and their number.
fn sums(edges: &Replay, side: usize, pairing: &Pairing) -> Result<Vec<(u64, u64)>> {
    let add = |own: &mut (u64, u64), (hash, edges): (u64, u64)| {
        *own = (own.0.wrapping_add(hash), own.1 + edges)
    };
    let shares = edges.graph().fold("comparing", |sums: &mut Vec<(u64, u64)>, batch| {
        sums.resize(BUCKETS, (0, 0));
        for (ends, rest) in hashes(batch, side, pairing)? {
            add(&mut sums[ends as usize % BUCKETS], (absorb(ends, rest), 1));
        }
        Ok(())
    })?;
    let mut all = vec![(0, 0); BUCKETS];
    shares
        .into_iter()
        .for_each(|share| all.iter_mut().zip(share).for_each(|(own, more)| add(own, more)));
    Ok(all)
}

/// The edges of the buckets that differ, as arcs between their two hashes, sorted. The weight is
/// how many more copies the first graph has.
fn balance(
    held: &[Replay; 2],
    sums: [Vec<(u64, u64)>; 2],
    pairing: &Pairing,
    context: &Context,
) -> Result<Graph> {
    let differs: Arc<Vec<bool>> =
        Arc::new(sums[0].iter().zip(&sums[1]).map(|(a, b)| a != b).collect());
    let edges = sums
        .iter()
        .flat_map(|own| own.iter().zip(&*differs))
        .filter(|bucket| *bucket.1)
        .map(|bucket| bucket.0.1)
        .sum();
    let arcs = Description::new(Shape::Rectangle { rows: HASHES, columns: HASHES }, true);
    let arcs = arcs.with_weights(Some(WeightType::Int)).with_count(Count::About(edges));
    let tasks_of = |side: usize| -> Result<Tasks> {
        let (differs, pairing, copies) =
            (differs.clone(), pairing.clone(), [1i64, -1][side] as u64);
        let hashed = held[side].graph().map(arcs.clone(), move |batch| {
            let all = hashes(batch, side, &pairing)?;
            batch.reshape(0, true, Some(WeightType::Int));
            batch.properties = Default::default();
            all.into_iter()
                .filter(|hashed| differs[hashed.0 as usize % BUCKETS])
                .for_each(|(ends, rest)| batch.push(ends, rest, copies));
            Ok(())
        });
        hashed.into_tasks()
    };
    let both = Box::new(tasks_of(0)?.chain(tasks_of(1)?));
    Ok(Graph::new(arcs, context, both).sorted(Tidy { merge: Some(Merge::Sum), drop_loops: false }))
}

/// The edges between one pair of vertices that only one of the graphs has.
#[derive(Default)]
struct Surplus {
    edges: [u64; 2],
    first: [Option<Hashed>; 2],
}

impl Surplus {
    /// An edge that each graph has in its own way counts as one changed edge.
    fn count(self, tally: &mut Tally, examples: &mut Vec<[Option<Hashed>; 2]>) {
        let changed = self.edges[0].min(self.edges[1]);
        if changed > 0 && tally.count(Change::Changed, changed) {
            examples.push(self.first);
        }
        for side in [0, 1].into_iter().filter(|&side| self.edges[side] > changed) {
            if tally.count(Change::OnlyIn(side), self.edges[side] - changed) && changed == 0 {
                examples.push(self.first);
            }
        }
    }
}

fn shown(batch: &Batch, row: usize, graph: &Description) -> Result<String> {
    let (edge, vertices) = (batch.edge(row), graph.vertex_set());
    let (src, dst) =
        (vertices.shown(edge.src), vertices.shown(graph.shape().first_target() + edge.dst));
    let mut text =
        format!("{src} {} {dst}", if graph.is_directed() { "->" } else { "--" }).into_bytes();
    if let Some(weight) = edge.weight {
        text.extend(b"  weight=");
        push_weight(&mut text, weight);
    }
    Ok(String::from_utf8_lossy(&text).into_owned() + &shown_row(&batch.properties, row)?)
}

/// Each of the `wanted` edges of one graph, as text.
fn find(
    edges: &Replay,
    side: usize,
    wanted: &[Hashed],
    pairing: &Pairing,
) -> Result<HashMap<Hashed, String>> {
    if wanted.is_empty() {
        return Ok(HashMap::new());
    }
    let shares =
        edges.graph().fold("comparing", |found: &mut HashMap<Hashed, String>, batch| {
            for (row, hashed) in hashes(batch, side, pairing)?.into_iter().enumerate() {
                if wanted.contains(&hashed) && !found.contains_key(&hashed) {
                    found.insert(hashed, shown(batch, row, &edges.description)?);
                }
            }
            Ok(())
        })?;
    Ok(shares.into_iter().flatten().collect())
}

pub fn compare(held: &[Replay; 2], pairing: &Pairing, context: &Context) -> Result<Tally> {
    let mut tally = Tally::of(held.each_ref().map(|edges| edges.description.edges().unwrap_or(0)));
    let sums = [sums(&held[0], 0, pairing)?, sums(&held[1], 1, pairing)?];
    if sums[0] == sums[1] {
        return Ok(tally);
    }
    let (mut examples, mut surplus, mut open_ends) = (Vec::new(), Surplus::default(), 0);
    balance(held, sums, pairing, context)?.drain("comparing", |batch| {
        for (row, &copies) in batch.weights.iter().enumerate().filter(|(_, copies)| **copies != 0) {
            let (hashed, side) = (batch.pair(row), usize::from((copies as i64) < 0));
            if std::mem::replace(&mut open_ends, hashed.0) != hashed.0 {
                std::mem::take(&mut surplus).count(&mut tally, &mut examples);
            }
            surplus.edges[side] += (copies as i64).unsigned_abs();
            surplus.first[side].get_or_insert(hashed);
        }
        Ok(())
    })?;
    surplus.count(&mut tally, &mut examples);
    let find = |side: usize| {
        find(
            &held[side],
            side,
            &Vec::from_iter(examples.iter().filter_map(|own| own[side])),
            pairing,
        )
    };
    let texts = [find(0)?, find(1)?];
    tally.examples = examples
        .iter()
        .map(|own| [0, 1].map(|side| texts[side].get(&own[side]?).cloned()))
        .collect();
    Ok(tally)
}
