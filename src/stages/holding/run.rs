//! Carries a job out. In between, the graph is on one set of vertices and has no vertex data.

use super::census::Census;
use super::job::{Claim, Effect, Found, Job, Method, Reads, Work, on_one_set};
use super::record::Record;
use crate::algorithms::{Bits, Lists, NO_VERTEX, Ranks};
use crate::budget::{Purpose, Reservation};
use crate::description::Description;
use crate::edges::{Batch, Id, with_columns};
use crate::error::Result;
use crate::graph::Graph;
use crate::io::outputs::Outputs;
use crate::sys::simd::vectorised;
use crate::vertex_map::{VertexMap, advice_for};
use arrow_array::Int64Array;
use std::path::Path;
use std::sync::Arc;

/// See [`on_one_set`].
fn join_sides(graph: Graph) -> Graph {
    let before = graph.description();
    let joined = on_one_set(before, before.shape()).keeping(before.guarantees());
    if !before.shape().is_rectangle() {
        return graph.described_as(joined);
    }
    let (rows, wide) = (before.rows(), joined.is_wide());
    graph.map(joined, move |batch| {
        batch.shift_targets(rows, wide);
        Ok(())
    })
}

/// Undoes [`join_sides`].
fn part_sides(graph: Graph, after: Description) -> Graph {
    if !after.shape().is_rectangle() {
        return graph.described_as(after);
    }
    let (rows, wide) = (after.rows(), after.is_wide());
    graph.map(after, move |batch| {
        with_columns!(&mut batch.ends, ends => {
            ends.dst.iter_mut().for_each(|id| *id = Id::of(id.get() - rows));
        });
        batch.convert(wide, batch.weight_type);
        Ok(())
    })
}

/// Gives each end its new id, and drops the edges with an end whose new id is [`NO_VERTEX`].
#[inline(always)]
fn rewrite(batch: &mut Batch, new_id: impl Fn(u32) -> u32) {
    let mut drops_any = false;
    with_columns!(&mut batch.ends, ends => for ids in [&mut ends.src[..], &mut ends.dst[..]] {
        drops_any |= vectorised(
            #[inline(always)]
            || ids.iter_mut().fold(false, |any, id| {
                let new = new_id(id.get() as u32);
                *id = Id::of(new.into());
                any | (new == NO_VERTEX)
            }),
        );
    });
    if drops_any {
        batch.retain_pairs(|src, dst| src.max(dst) != u64::from(NO_VERTEX));
    }
}

/// One run of a job.
struct Run<'a> {
    job: &'a Job,
    before: &'a Description,
    map: Option<&'a mut VertexMap>,
    /// If the isolated vertices went first, the id that each of the others had.
    compacted_from: Option<Vec<u64>>,
}

impl Run<'_> {
    fn without_method(self, graph: Graph) -> Result<Graph> {
        let (Self { job, before, map, .. }, context) = (self, graph.context.clone());
        let census = Census::take(graph, job.effect == Effect::Orders, &[])?;
        let (sides, counted) = (census.sides(), before.counted(census.edges()));
        let bytes = Record::bytes(job, before, sides[0] + sides[1]);
        let what = "the vertices' weights, communities or properties";
        let _memory = context.budget().require(Purpose::PerVertex, bytes, what)?;
        let mut record = Record::new(job, before, sides, map);
        let graph = census.renumber(&context, |new, old| record.add(new, old))?;
        Ok(part_sides(graph, job.describe(&counted, record.into_vertices())))
    }

    /// Reserves the method's memory: before any edge moves, unless the isolated vertices go first.
    fn prepare(&mut self, method: &Method, listed: &[u64], graph: Graph) -> Result<(Graph, Claim)> {
        let (Self { job, before, .. }, context) = (&self, graph.context.clone());
        if !job.starts_by_compacting(before, &context) {
            return Ok((graph, job.claim(method, before, before.shape().total(), &context)?));
        }
        let census = Census::take(graph, false, listed)?;
        let vertices = census.sides().iter().sum();
        let claim = job.claim(method, before, vertices, &context)?;
        let old_ids = self.compacted_from.insert(Vec::with_capacity(vertices as usize));
        let graph = census.renumber(&context, |_, old| {
            old_ids.push(old);
            Ok(())
        })?;
        Ok((graph, claim))
    }

    fn with_method(mut self, method: &Method, listed: &[u64], graph: Graph) -> Result<Graph> {
        let (graph, Claim { memory, threads }) = self.prepare(method, listed, graph)?;
        let (shape, context) = (graph.description().shape(), graph.context.clone());
        let own_id = |&id: &u64| match &self.compacted_from {
            Some(old_ids) => old_ids.partition_point(|&old| old < id) as u32,
            None => id as u32,
        };
        let work = Work {
            vertices: shape.total() as u32,
            first_side: shape.left().unwrap_or(shape.total()) as u32,
            listed: &Vec::from_iter(listed.iter().map(own_id)),
            threads,
            context: &context,
        };
        let (found, graph) = match &method.reads {
            Reads::Nothing(compute) => (compute(&(), &work)?, graph),
            Reads::Edges(compute) => {
                let edges = graph.held()?;
                (compute(&edges, &work)?, edges.into_graph())
            }
            Reads::Lists(neighbours, compute) => {
                let edges = graph.held()?;
                (compute(&Lists::of(edges.pass(), *neighbours)?, &work)?, edges.into_graph())
            }
        };
        let lasting = (self.job.effect.bytes_per_vertex() * shape.total() as f64) as u64;
        match found {
            Found::Subset(kept) => self.cut(graph, &kept, &work, memory.split_off(lasting)),
            Found::Order(order) => self.reorder(graph, &order, &work, memory.split_off(lasting)),
            Found::Property(name, values) => self.annotate(graph, name, values),
        }
    }

    /// Records the vertices that stay, each as its new id and its id in the method, and describes
    /// the result.
    fn record(self, sides: [u64; 2], ids: impl Iterator<Item = (u64, u64)>) -> Result<Description> {
        let mut record = Record::new(self.job, self.before, sides, self.map);
        for (new, id) in ids {
            record.add(new, self.compacted_from.as_ref().map_or(id, |old| old[id as usize]))?;
        }
        Ok(self.job.describe(self.before, record.into_vertices()))
    }

    fn cut(self, graph: Graph, kept: &Bits, work: &Work, memory: Reservation) -> Result<Graph> {
        let first = kept.iter().take_while(|&id| id < work.first_side.into()).count() as u64;
        if kept.len() == 0 && self.before.shape().total() > 0 {
            work.context.notice(format!("`{}` keeps no vertex", self.job.stage));
        }
        let after = self.record([first, kept.len() - first], (0..).zip(kept.iter()))?;
        let ranks = Ranks::new(kept);
        let graph = graph.map(on_one_set(&after, after.shape()), move |batch| {
            let _for_as_long_as_the_ranks = &memory;
            rewrite(batch, |id| ranks.of(id));
            Ok(())
        });
        Ok(part_sides(graph, after))
    }

    /// Each side's vertices keep their places in `order` relative to each other.
    fn reorder(
        self,
        graph: Graph,
        order: &[u32],
        work: &Work,
        memory: Reservation,
    ) -> Result<Graph> {
        let first = order.iter().filter(|&&id| id < work.first_side).count() as u32;
        let (mut new_ids, mut next) = (vec![NO_VERTEX; work.vertices as usize], [0, first]);
        for &id in order {
            let next = &mut next[usize::from(id >= work.first_side)];
            new_ids[id as usize] = std::mem::replace(next, *next + 1);
        }
        let ids = new_ids.iter().zip(0..).filter(|(new, _)| **new != NO_VERTEX);
        let sides = [first.into(), order.len() as u64 - u64::from(first)];
        let after = self.record(sides, ids.map(|(&new, id)| (new.into(), id)))?;
        let graph = graph.map_ends(on_one_set(&after, after.shape()), move |batch| {
            let _for_as_long_as_the_new_ids = &memory;
            rewrite(batch, |id| new_ids[id as usize]);
            Ok(())
        });
        Ok(part_sides(graph, after))
    }

    fn annotate(self, graph: Graph, name: &str, values: Vec<u32>) -> Result<Graph> {
        let column = Int64Array::from_iter_values(values.into_iter().map(i64::from));
        let vertices = self.before.vertex_set();
        let properties = vertices.properties().with_column(name, Arc::new(column))?;
        let after = self.job.describe(self.before, vertices.clone().with_properties(properties)?);
        Ok(part_sides(graph, after))
    }
}

pub fn run(
    job: &Job,
    listed: &[u64],
    graph: Graph,
    map: Option<&Path>,
    outputs: &mut Outputs,
) -> Result<Graph> {
    let (before, context) = (graph.description().clone(), graph.context.clone());
    let mut map = map.map(|path| VertexMap::create(path, &before, outputs)).transpose()?;
    let run = Run { job, before: &before, map: map.as_mut(), compacted_from: None };
    let graph = match &job.method {
        Some(method) => run.with_method(method, listed, join_sides(graph))?,
        None => run.without_method(join_sides(graph))?,
    };
    match map {
        Some(map) => map.finish(outputs)?,
        None if job.effect.drops_names() && before.names().is_some() => {
            let remedy = advice_for(&before, "--map FILE keeps them");
            context.notice(format!("{} drops the vertex names; {remedy}", job.stage))
        }
        None => {}
    }
    Ok(graph)
}
