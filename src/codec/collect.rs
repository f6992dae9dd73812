//! Gathers the edges of an input that does not say up front how many vertices it has, whether its
//! weights are whole, or what its names are. Errors therefore come before any output.

use super::arrays::Array;
use crate::budget::{Purpose, Reservation};
use crate::codec::Reading;
use crate::context::Context;
use crate::description::Description;
use crate::description::{Shape, Vertices};
use crate::edges::{Batch, Columns, Id, Weight, WeightType, batch_ranges, with_columns};
use crate::error::{Result, fail};
use crate::graph::Graph;
use crate::graph::spool::{Entry, Replay, Spool, SpoolStore};
use crate::sys::simd::vectorised;
use indexmap::IndexSet;
use std::sync::Arc;

const LONGEST_NAME: usize = 64 << 10;
/// What a name costs beyond its bytes: the string, its allocation and a growing hash set.
const NAME_OVERHEAD: u64 = 96;

/// The edges of one chunk of input.
#[derive(Default)]
pub struct Parsed {
    pub ends: Columns<u64>,
    weights: Vec<u64>,
    weight_type: Option<WeightType>,
    /// Names, joined. For each, where it stops and whether it is a target of the last source.
    names: String,
    name_ends: Vec<(usize, bool)>,
    /// One more than the largest source that has no edge.
    declared: u64,
    batch: Batch,
    stored: Option<Entry>,
    /// One more than the largest source and target.
    bounds: (u64, u64),
}

impl Parsed {
    pub fn clear(&mut self) {
        self.ends.resize(0);
        self.weights.clear();
        self.weight_type = None;
        self.names.clear();
        self.name_ends.clear();
        self.declared = 0;
    }

    #[inline(always)]
    pub fn push(&mut self, src: u64, dst: u64) {
        self.ends.src.push(src);
        self.ends.dst.push(dst);
    }

    /// A vertex that exists whether or not an edge follows.
    pub fn declare_source(&mut self, id: u64) {
        self.declared = self.declared.max(id + 1);
    }

    /// The source of the targets that follow, of which there may be none.
    pub fn push_source_name(&mut self, name: &str) -> Result<(), String> {
        self.push_name(name, false)
    }

    pub fn push_target_name(&mut self, name: &str) -> Result<(), String> {
        self.push_name(name, true)
    }

    fn push_name(&mut self, name: &str, is_target: bool) -> Result<(), String> {
        if name.len() > LONGEST_NAME {
            return Err("a name is longer than the limit of 64 KiB; check the columns (--columns)"
                .to_string());
        }
        self.names.push_str(name);
        self.name_ends.push((self.names.len(), is_target));
        Ok(())
    }

    /// The first float makes all weights floats.
    #[inline(always)]
    pub fn push_weight(&mut self, weight: Weight) {
        match (weight, self.weight_type) {
            (Weight::Int(int), None | Some(WeightType::Int)) => {
                self.weight_type = Some(WeightType::Int);
                return self.weights.push(int as u64);
            }
            (_, Some(WeightType::Float)) => {}
            _ => self.weights.iter_mut().for_each(|bits| *bits = (*bits as i64 as f64).to_bits()),
        }
        self.weight_type = Some(WeightType::Float);
        self.weights.push(weight.as_f64().to_bits());
    }

    fn pack(&mut self) {
        vectorised(
            #[inline(always)]
            || {
                let bound = |ids: &[u64]| ids.iter().fold(0, |bound, id| bound.max(id + 1));
                self.bounds = (bound(&self.ends.src).max(self.declared), bound(&self.ends.dst));
                self.batch.reshape(
                    self.ends.src.len(),
                    self.bounds.0.max(self.bounds.1) > 1 << 32,
                    self.weight_type,
                );
                with_columns!(&mut self.batch.ends, packed => {
                    packed.src.iter_mut().zip(self.ends.src.iter()).for_each(|(to, &id)| *to = Id::of(id));
                    packed.dst.iter_mut().zip(self.ends.dst.iter()).for_each(|(to, &id)| *to = Id::of(id));
                });
            },
        );
        self.batch.weights.clone_from(&self.weights);
    }

    /// Does the part of [`Collector::add`] that can run in parallel, unless the edges have names.
    pub fn stash(&mut self, store: &SpoolStore) -> Result<()> {
        if self.stored.is_none() && self.name_ends.is_empty() {
            self.pack();
            self.stored = Some(store.put(&self.batch)?);
        }
        Ok(())
    }

    pub fn into_batch(mut self) -> Batch {
        self.pack();
        self.batch
    }
}

/// Names, numbered as they first appear. They cannot spill.
pub struct Names {
    known: IndexSet<String>,
    /// Shared by the two sides of a graph.
    reservation: Arc<Reservation>,
}

impl Names {
    pub fn new(context: &Context) -> Self {
        Self { known: IndexSet::new(), reservation: context.budget().open(Purpose::Names).into() }
    }

    /// Another numbering within the same share of the budget.
    pub fn sibling(&self) -> Self {
        Self { known: IndexSet::new(), reservation: self.reservation.clone() }
    }

    pub fn id(&mut self, name: &str) -> Result<u64> {
        if let Some(id) = self.known.get_index_of(name) {
            return Ok(id as u64);
        }
        self.reservation.require(name.len() as u64 + NAME_OVERHEAD, "the names")?;
        Ok(self.known.insert_full(name.to_string()).0 as u64)
    }

    pub fn get(&self, name: &str) -> Option<u64> {
        self.known.get_index_of(name).map(|id| id as u64)
    }

    pub fn name(&self, id: u64) -> &str {
        &self.known[id as usize]
    }

    pub fn into_list(self) -> Vec<String> {
        self.known.into_iter().collect()
    }
}

/// What the two columns of ends hold.
#[derive(Clone, Copy, Default)]
pub struct EndKind {
    pub named: bool,
    /// Sources and targets are different vertices, even where they are called the same.
    pub two_sided: bool,
}

pub struct Collector {
    spool: Spool,
    two_sided: bool,
    /// None for ids; else one numbering, or one for each column.
    pub names: Vec<Names>,
    pub edges: u64,
    /// One more than the largest source and target.
    pub bounds: (u64, u64),
    /// The same without the first edge, which may be a line of counts.
    pub later_bounds: (u64, u64),
    /// Whether a later edge has a name of the first, which is then no header.
    pub first_edge_has_company: bool,
    has_floats: bool,
}

impl Collector {
    pub fn new(context: &Context, EndKind { named, two_sided }: EndKind) -> Self {
        let mut names = Vec::from_iter(named.then(|| Names::new(context)));
        names.extend(names.first().filter(|_| two_sided).map(Names::sibling));
        let spool = Spool::new(context);
        Self {
            spool,
            two_sided,
            names,
            edges: 0,
            bounds: (0, 0),
            later_bounds: (0, 0),
            first_edge_has_company: false,
            has_floats: false,
        }
    }

    pub fn of_ids(context: &Context) -> Self {
        Self::new(context, EndKind::default())
    }

    pub fn store(&self) -> Arc<SpoolStore> {
        self.spool.store.clone()
    }

    pub fn add(&mut self, parsed: &mut Parsed) -> Result<()> {
        let (mut start, mut source, last_side) = (0, 0, self.names.len().saturating_sub(1));
        let mut name_ends = std::mem::take(&mut parsed.name_ends);
        for (end, is_target) in name_ends.drain(..) {
            let name = &parsed.names[std::mem::replace(&mut start, end)..end];
            let id = self.names[if is_target { last_side } else { 0 }].id(name)?;
            let is_later = self.edges > 0 || !parsed.ends.src.is_empty();
            self.first_edge_has_company |= is_later && id < 2 - last_side as u64;
            if is_target { parsed.push(source, id) } else { source = id }
        }
        parsed.name_ends = name_ends;
        parsed.stash(&self.spool.store)?;
        let after_first = |ids: &[u64]| ids.iter().skip(1).fold(0, |bound, id| bound.max(id + 1));
        let later = if self.edges > 0 {
            parsed.bounds
        } else {
            (after_first(&parsed.ends.src), after_first(&parsed.ends.dst))
        };
        let larger = |a: (u64, u64), b: (u64, u64)| (a.0.max(b.0), a.1.max(b.1));
        self.bounds = larger(self.bounds, parsed.bounds);
        self.later_bounds = larger(self.later_bounds, later);
        self.edges += parsed.batch.len() as u64;
        self.has_floats |= parsed.weight_type == Some(WeightType::Float);
        parsed.stored.take().into_iter().for_each(|entry| self.spool.append(entry));
        Ok(())
    }

    /// The vertices that the edges imply. It takes the names.
    pub fn take_vertices(&mut self) -> Vertices {
        let mut lists = std::mem::take(&mut self.names).into_iter().map(Names::into_list);
        match (lists.next(), lists.next(), self.bounds) {
            (Some(rows), Some(columns), _) => Vertices::named_sides(rows, columns),
            (Some(names), ..) => Vertices::named(names),
            (None, _, (rows, columns)) if self.two_sided => {
                Shape::Rectangle { rows, columns }.into()
            }
            (None, _, (rows, columns)) => Shape::Square(rows.max(columns)).into(),
        }
    }

    /// The graph, on the vertices that its edges imply.
    pub fn into_graph(mut self, directed: bool, weights: Option<WeightType>) -> Graph {
        let description = Description::new(self.take_vertices(), directed).with_weights(weights);
        self.finish(description)
    }

    /// The edges as they were written. Integer weights in `description` become floats if any
    /// weight was one.
    pub fn into_replay(self, mut description: Description) -> Replay {
        if self.has_floats && description.weight_type() == Some(WeightType::Int) {
            description =
                description.with_weights(Some(WeightType::Float)).keeping(description.guarantees());
        }
        self.spool.finish(description)
    }

    pub fn finish(self, description: Description) -> Graph {
        let graph = self.into_replay(description).into_graph();
        let description = graph.description().clone();
        graph.with_ends_ordered(description)
    }
}

/// Collects a directed graph from arrays that do not state a vertex count. `ends` reads edge `i`
/// from the arrays `touched`.
pub fn collect_ranges(
    edges: u64,
    ends: impl Fn(u64) -> [u64; 2] + Sync,
    touched: &[Array],
    weights: Option<&Array>,
    reading: &Reading,
) -> Result<Graph> {
    let (mut collector, limit) = (Collector::of_ids(&reading.context), reading.id_limit());
    let store = collector.store();
    let parse = |parsed: &mut Parsed, range: std::ops::Range<u64>| {
        parsed.clear();
        for i in range.clone() {
            let ([src, dst], weight) = (ends(i), weights.map(|weights| weights.weight(i)));
            if src.max(dst) >= limit || weight.is_some_and(|weight| weight.as_f64().is_nan()) {
                fail!(
                    "edge {i}, ({}, {}), has an id out of range or a weight that is NaN; check the file and --vertices",
                    src as i64,
                    dst as i64
                );
            }
            parsed.push(src, dst);
            weight.into_iter().for_each(|weight| parsed.push_weight(weight));
        }
        touched.iter().chain(weights).for_each(|array| array.release(range.clone()));
        parsed.stash(&store)
    };
    crate::parallel::ordered(reading.context.workers(), batch_ranges(edges), parse, |parsed| {
        collector.add(parsed)
    })?;
    let weights = weights.map(|weights| weights.element.weight_type());
    Ok(collector.into_graph(true, weights))
}
