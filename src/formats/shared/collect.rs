//! Gathers the edges of an input that does not say up front how many vertices it has, whether its
//! weights are whole, or what its names are. Errors therefore come before any output.

use super::arrays::Array;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::formats::read::Reading;
use crate::graph::{
    Batch, Columns, Description, Graph, Id, Weight, WeightType, batch_ranges, with_columns,
};
use crate::spool::{Entry, Shelf, Spool};
use crate::sys::simd::vectorised;
use indexmap::IndexSet;
use std::sync::Arc;

const LONGEST_NAME: usize = 64 << 10;
/// What a name costs beyond its bytes: the string, its allocation and a growing hash table.
const NAME_OVERHEAD: u64 = 96;

/// The edges of one chunk of input.
#[derive(Default)]
pub struct Parsed {
    pub ends: Columns<u64>,
    weights: Vec<u64>,
    weight_type: Option<WeightType>,
    /// The names of each edge's two ends, joined, and where each stops.
    names: String,
    name_ends: Vec<usize>,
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
    }

    #[inline(always)]
    pub fn push(&mut self, src: u64, dst: u64) {
        self.ends.src.push(src);
        self.ends.dst.push(dst);
    }

    /// The source's name, then the target's.
    pub fn push_name(&mut self, name: &str) -> Result<(), String> {
        if name.len() > LONGEST_NAME {
            return Err("a name is longer than the limit of 64 KiB; check the columns (--columns)"
                .to_string());
        }
        self.names.push_str(name);
        self.name_ends.push(self.names.len());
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
                self.bounds = (bound(&self.ends.src), bound(&self.ends.dst));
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
    pub fn stash(&mut self, shelf: &Shelf) -> Result<()> {
        if self.stored.is_none() && self.name_ends.is_empty() {
            self.pack();
            self.stored = Some(shelf.store(&self.batch)?);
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
    room: u64,
}

impl Names {
    pub fn new(context: &Context) -> Self {
        Self { known: IndexSet::new(), room: context.share(50) }
    }

    pub fn id(&mut self, name: &str) -> Result<u64> {
        if let Some(id) = self.known.get_index_of(name) {
            return Ok(id as u64);
        }
        let Some(room) = self.room.checked_sub(name.len() as u64 + NAME_OVERHEAD) else {
            fail!(
                "the table of names cannot spill, and has filled half of the memory budget at {} names; raise --memory",
                self.known.len()
            );
        };
        self.room = room;
        Ok(self.known.insert_full(name.to_string()).0 as u64)
    }

    pub fn into_list(self) -> Vec<String> {
        self.known.into_iter().collect()
    }
}

pub struct Collector {
    context: Context,
    spool: Spool,
    pub names: Option<Names>,
    pub edges: u64,
    /// One more than the largest source and target.
    pub bounds: (u64, u64),
    has_floats: bool,
}

impl Collector {
    pub fn new(context: &Context, named: bool) -> Self {
        let (spool, names) = (Spool::new(context), named.then(|| Names::new(context)));
        Self { context: context.clone(), spool, names, edges: 0, bounds: (0, 0), has_floats: false }
    }

    pub fn shelf(&self) -> Arc<Shelf> {
        self.spool.shelf.clone()
    }

    pub fn add(&mut self, parsed: &mut Parsed) -> Result<()> {
        if let Some(names) = &mut self.names {
            let mut start = 0;
            for (i, &end) in parsed.name_ends.iter().enumerate() {
                let column = if i % 2 == 0 { &mut parsed.ends.src } else { &mut parsed.ends.dst };
                column.push(names.id(&parsed.names[std::mem::replace(&mut start, end)..end])?);
            }
            parsed.name_ends.clear();
        }
        parsed.stash(&self.spool.shelf)?;
        self.edges += parsed.batch.len() as u64;
        self.bounds = (self.bounds.0.max(parsed.bounds.0), self.bounds.1.max(parsed.bounds.1));
        self.has_floats |= parsed.weight_type == Some(WeightType::Float);
        parsed.stored.take().into_iter().for_each(|entry| self.spool.append(entry));
        Ok(())
    }

    /// The vertex count that the edges imply.
    pub fn vertices(&self) -> u64 {
        self.names
            .as_ref()
            .map_or(self.bounds.0.max(self.bounds.1), |names| names.known.len() as u64)
    }

    /// The graph. Integer weights in `description` become floats if any weight was one.
    pub fn finish(self, mut description: Description) -> Graph {
        description.weights =
            description.weights.map(|own| if self.has_floats { WeightType::Float } else { own });
        let mut held = 0;
        if let Some(names) = self.names.map(Names::into_list) {
            held = names.iter().map(|name| name.len() as u64 + NAME_OVERHEAD / 2).sum();
            description.names = Some(Arc::new(names));
        }
        let held = self.context.lease(held);
        self.spool.finish(description).into_graph().map_ends(move |_| {
            let _names = &held;
            Ok(())
        })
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
    let (mut collector, limit) = (Collector::new(&reading.context, false), reading.id_limit());
    let shelf = collector.shelf();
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
        parsed.stash(&shelf)
    };
    crate::parallel::ordered(reading.context.crew(), batch_ranges(edges), parse, |parsed| {
        collector.add(parsed)
    })?;
    let weights = weights.map(|weights| weights.element.weight_type());
    let description = Description { weights, ..Description::new(collector.vertices(), true) };
    Ok(collector.finish(description))
}
