//! `gen --simple`: the first M distinct edges of the sequence that are no loops, sorted.
//!
//! Enough edges are drawn at once, each weighted with its place in the sequence. Merging by the
//! minimum leaves each edge with its first place, and the M earliest are kept. The result does not
//! depend on how many were drawn, so the forecast that sizes the draw decides nothing.

use super::Spec;
use super::forecast::{Cells, Counting};
use super::sampler::{BLOCK, sequence};
use crate::context::Context;
use crate::description::Description;
use crate::edges::{Batch, Tasks, Weight, WeightType};
use crate::error::{Result, fail, refuse};
use crate::graph::Graph;
use crate::graph::rehearsal::{Bounded, Rehearsal, Size};
use crate::graph::spool::Replay;
use crate::sort::{MergeRule, Tidy};
use crate::units::{counted, grouped};

/// Which edges count as the same when a graph has to have no duplicates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Simple {
    /// (u, v) and (v, u) are two edges
    Directed,
    /// (u, v) and (v, u) are one edge, and the graph is undirected
    Undirected,
}

/// More draws than this are taken for a mistake.
fn most_draws(edges: u64) -> f64 {
    (32.0 * edges as f64).clamp((1u64 << 26) as f64, (1u64 << 60) as f64)
}

/// The draws that `spec.edges` distinct edges are expected to take, or why they are out of reach.
pub fn expected_draws(spec: &Spec, simple: Simple) -> Result<f64> {
    let counting =
        Counting { undirected: simple == Simple::Undirected, distinct: true, no_loops: true };
    let (cells, wanted) = (Cells::all(&spec.model, counting), spec.edges as f64);
    let (possible, most) = (cells.distinct(f64::MAX).round(), most_draws(spec.edges));
    if cells.distinct(most) + 0.5 < wanted {
        // Fewer edges are allowed fewer draws, so the limit is where the two meet.
        let mut limit = spec.edges;
        for _ in 0..64 {
            limit = limit.min((cells.distinct(most_draws(limit)) + 0.5) as u64);
        }
        let cause = match possible < wanted {
            true => format!("the model has only {} different ones", grouped(possible as u64)),
            false => "the last of them are too unlikely to wait for".to_string(),
        };
        refuse!(
            "--simple cannot reach {}: {cause}, and the limit is {}; lower --edges, raise --scale \
             or use less skewed probabilities",
            counted(spec.edges, "edge"),
            grouped(limit)
        );
    }
    Ok(cells.draws_for(wanted - 0.5, most))
}

fn numbered_draws(spec: &Spec, draws: u64) -> Description {
    let matrix = Description::matrix(spec.model.rows, spec.model.columns);
    matrix.with_weights(Some(WeightType::Int)).counted(draws)
}

/// Enough that a second try is rare.
fn first_try(spec: &Spec) -> u64 {
    (spec.draws * 1.01 + 8.0 * spec.draws.sqrt()) as u64 + 1024
}

pub fn rehearse(spec: &Spec, run: &mut Rehearsal) {
    let (draws, edges) = (first_try(spec), spec.edges as f64);
    let numbered = numbered_draws(spec, draws);
    run.sort(&numbered, Tidy::SIMPLE, Size::directed(draws as f64));
    let spare = Bounded::around(draws as f64 - spec.draws).most + 8.0 * edges.sqrt();
    let found = run.pick(Bounded { least: edges, likely: edges, most: edges + spare });
    run.hold(found * numbered.edge_bytes() as f64);
}

/// The distinct edges among the first `draws`, each weighted with its first place.
fn distinct_edges(spec: &Spec, draws: u64, context: &Context) -> Result<Replay> {
    let directed = spec.description.is_directed();
    let number = move |block: u64, batch: &mut Batch| {
        if !directed {
            batch.order_ends();
        }
        batch.convert(batch.is_wide(), Some(WeightType::Int));
        batch
            .weights
            .iter_mut()
            .zip(block * BLOCK as u64..)
            .for_each(|(weight, place)| *weight = place);
        Ok(())
    };
    let drawn = Graph::new(numbered_draws(spec, draws), context, sequence(spec, 0..draws));
    // The weights only number the draws, so losing the later ones needs no notice.
    let first_draw = MergeRule { weights_are_chosen: true, ..MergeRule::default() };
    drawn.watched(number, || Ok(())).merged(Tidy::SIMPLE, first_draw).spooled()
}

/// The `rank`-th smallest place, from 0, found a digit at a time in constant memory.
fn place_of_rank(edges: &Replay, mut rank: u64, draws: u64) -> Result<u64> {
    const DIGIT: u32 = 16;
    let mut prefix = 0;
    for low in (0..=draws.ilog2() / DIGIT).rev().map(|digit| digit * DIGIT) {
        let mut counts = vec![0u64; 1 << DIGIT];
        edges.graph().drain("choosing", |batch| {
            let digits = batch
                .weights
                .iter()
                .map(|place| place >> low)
                .filter(|high| high >> DIGIT == prefix);
            digits.for_each(|high| counts[high as usize % (1 << DIGIT)] += 1);
            Ok(())
        })?;
        let mut digit = 0;
        while rank >= counts[digit] {
            rank -= counts[digit];
            digit += 1;
        }
        prefix = prefix << DIGIT | digit as u64;
    }
    Ok(prefix)
}

pub fn first_distinct(spec: &Spec, context: &Context) -> Result<Tasks> {
    let Some(last_rank) = spec.edges.checked_sub(1) else {
        return Ok(Box::new(std::iter::empty()));
    };
    let mut draws = first_try(spec);
    loop {
        let edges = distinct_edges(spec, draws, context)?;
        let found = edges.description.edges().unwrap_or(0);
        if found >= spec.edges {
            let last = place_of_rank(&edges, last_rank, draws)? as i64;
            let earliest = edges.into_graph().map(spec.description.clone(), move |batch| {
                batch.retain(
                    |edge| matches!(edge.weight, Some(Weight::Int(place)) if place <= last),
                );
                batch.convert(batch.is_wide(), None);
                Ok(())
            });
            return earliest.into_tasks();
        }
        if draws as f64 > 4.0 * most_draws(spec.edges) {
            fail!(
                "--simple found only {} edges in {} draws; lower --edges",
                grouped(found),
                grouped(draws)
            );
        }
        draws *= 2;
    }
}
