//! Matches the vertices of two graphs, and compares their weights, communities and properties.

use super::pairing::{Pairing, Party};
use super::report::{Change, Tally};
use crate::edges::batch_ranges;
use crate::error::Result;
use crate::hash::absorb;
use crate::inspect::shown_row;
use crate::properties::Owner;
use arrow_array::UInt64Array;
use std::cmp::Ordering;

/// For each of `ids`, a hash of what both graphs know of a vertex.
fn hashes(party: &Party, ids: &[u64], pairing: &Pairing) -> Result<Vec<u64>> {
    let vertices = party.graph.vertex_set();
    let rows = pairing
        .shared(vertices.properties(), Owner::Vertices)
        .take(&UInt64Array::from(ids.to_vec()))?;
    let mut hashes = rows.row_hashes(ids.len())?;
    if let Some(weights) =
        vertices.weights().filter(|_| pairing.both(|graph| graph.vertex_weights().is_some()))
    {
        for (hash, &id) in hashes.iter_mut().zip(ids) {
            *hash = weights.of(id).iter().fold(*hash, |hash, &weight| absorb(hash, weight as u64));
        }
    }
    if pairing.both(|graph| graph.communities().is_some()) {
        let labels = vertices.labels_of(ids.iter().copied()).unwrap_or_default();
        hashes.iter_mut().zip(labels).for_each(|(hash, label)| *hash = absorb(*hash, label));
    }
    Ok(hashes)
}

fn shown(party: &Party, id: u64) -> Result<String> {
    let vertices = party.graph.vertex_set();
    let mut text = vertices.shown(id);
    vertices.weights().inspect(|weights| text += &format!("  weights={:?}", weights.of(id)));
    vertices.labels_of([id]).inspect(|labels| text += &format!("  community={}", labels[0]));
    Ok(text + &shown_row(vertices.properties(), id as usize)?)
}

/// The ids of vertices that are matched, in each graph.
fn compare_data(ids: [&[u64]; 2], pairing: &Pairing, tally: &mut Tally) -> Result<()> {
    let [a, b] = &*pairing.parties;
    let (of_a, of_b) = (hashes(a, ids[0], pairing)?, hashes(b, ids[1], pairing)?);
    for i in (0..of_a.len()).filter(|&i| of_a[i] != of_b[i]) {
        if tally.count(Change::Changed, 1) {
            tally.examples.push([Some(shown(a, ids[0][i])?), Some(shown(b, ids[1][i])?)]);
        }
    }
    Ok(())
}

fn count_unmatched(
    side: usize,
    ids: std::ops::Range<u64>,
    pairing: &Pairing,
    tally: &mut Tally,
) -> Result<()> {
    if !ids.is_empty() && tally.count(Change::OnlyIn(side), ids.end - ids.start) {
        let mut example = [None, None];
        example[side] = Some(shown(&pairing.parties[side], ids.start)?);
        tally.examples.push(example);
    }
    Ok(())
}

fn by_id(pairing: &Pairing, tally: &mut Tally) -> Result<()> {
    let graphs = [0, 1].map(|side| &pairing.parties[side].graph);
    // Rows and then columns, each as its first vertex and their number in each graph.
    let mut runs =
        vec![graphs.map(|graph| {
            (0, if pairing.rectangular { graph.rows() } else { graph.shape().total() })
        })];
    runs.extend(pairing.rectangular.then(|| graphs.map(|graph| (graph.rows(), graph.columns()))));
    let [a, b] = graphs.map(|graph| graph.vertex_set().without_names());
    // Communities that follow a rule can belong to more vertices than could be listed.
    let may_differ = a.has_data() && b.has_data() && a != b;
    for run in runs {
        let common = run[0].1.min(run[1].1);
        for (side, (first, count)) in run.into_iter().enumerate() {
            count_unmatched(side, first + common..first + count, pairing, tally)?;
        }
        for some in batch_ranges(if may_differ { common } else { 0 }) {
            let some = some?;
            let ids = run.map(|(first, _)| Vec::from_iter(some.clone().map(|id| first + id)));
            compare_data([&ids[0], &ids[1]], pairing, tally)?;
        }
    }
    Ok(())
}

fn by_name(pairing: &Pairing, tally: &mut Tally) -> Result<()> {
    let sorted = |party: &Party| {
        let mut all: Vec<(u64, u64)> = party.keys.iter().flatten().copied().zip(0..).collect();
        all.sort_unstable();
        all.into_iter().peekable()
    };
    let (mut lists, mut matched) =
        ([0, 1].map(|side| sorted(&pairing.parties[side])), [Vec::new(), Vec::new()]);
    loop {
        let [a, b] = lists.each_mut().map(|list| list.peek().map(|&(key, _)| key));
        let order = match (a, b) {
            (None, None) => break,
            (Some(a), Some(b)) => a.cmp(&b),
            (a, _) => {
                if a.is_some() {
                    Ordering::Less
                } else {
                    Ordering::Greater
                }
            }
        };
        for side in
            [0, 1].into_iter().filter(|&side| order != [Ordering::Greater, Ordering::Less][side])
        {
            let id = lists[side].next().map_or(0, |(_, id)| id);
            if order.is_eq() {
                matched[side].push(id)
            } else {
                count_unmatched(side, id..id + 1, pairing, tally)?
            }
        }
        if matched[0].len() == crate::edges::BATCH {
            compare_data([&matched[0], &matched[1]], pairing, tally)?;
            matched.iter_mut().for_each(Vec::clear);
        }
    }
    compare_data([&matched[0], &matched[1]], pairing, tally)
}

pub fn compare(pairing: &Pairing) -> Result<Tally> {
    let mut tally = Tally::of([0, 1].map(|side| pairing.parties[side].graph.shape().total()));
    match pairing.parties.iter().filter(|party| party.keys.is_some()).count() {
        0 => by_id(pairing, &mut tally)?,
        // The names of one are the ids of the other, whose unused ids stand for nothing.
        1 => {}
        _ => by_name(pairing, &mut tally)?,
    }
    Ok(tally)
}
