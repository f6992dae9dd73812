//! The two samplers behind one call, and the untiled edge sequence in blocks.

use super::Spec;
use super::alias::DrawBuffer;
use super::fixed::Fixed;
use super::model::Model;
use super::random::{RandomSource, Stream, StreamUse};
use super::spec::Share;
use super::variable::Variable;
use crate::edges::{Columns, Id, Tasks, tasks, with_columns};
use std::ops::Range;

/// Edges per block, each with a random stream of its own. Part of every recipe's meaning.
pub const BLOCK: usize = 1 << 15;

/// Which kind of alias table draws the edges. The model is the same; the graph drawn is not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Table {
    /// Whichever is faster for the other parameters
    #[default]
    Auto,
    /// All paths of one length
    Fixed,
    /// The likeliest paths, of any length
    Variable,
}

pub enum Sampler {
    Fixed(Fixed),
    Variable(Variable),
}

/// The bytes of a sampler's tables.
pub struct TableMemory {
    pub built: u64,
    /// What building the largest of them takes on top.
    pub building: u64,
}

pub fn table_memory(spec: &Spec) -> TableMemory {
    if spec.table == Table::Variable {
        let entries = 1u64 << spec.table_bits;
        return TableMemory { built: 20 * entries, building: 64 * entries };
    }
    let any_depth = matches!(spec.share, Share::Tiles(..));
    let entries = Fixed::table_entries(&spec.model.levels, spec.table_bits, any_depth);
    let largest = entries.iter().copied().max().unwrap_or(0);
    TableMemory { built: 12 * entries.iter().sum::<u64>(), building: 40 * largest }
}

impl Sampler {
    pub fn new(spec: &Spec, any_depth: bool) -> Self {
        let levels = &spec.model.levels;
        match spec.table {
            Table::Variable => {
                Self::Variable(Variable::new(&levels[0], levels.len() as u32, spec.table_bits))
            }
            _ => Self::Fixed(Fixed::new(levels, spec.table_bits, any_depth)),
        }
    }

    /// Overwrites the edges `range` with draws inside the tile `prefix` at `depth`.
    pub fn fill<I: Id>(
        &self,
        depth: usize,
        prefix: (u64, u64),
        random: (&mut RandomSource, &mut DrawBuffer),
        edges: &mut Columns<I>,
        range: Range<usize>,
    ) {
        let ids = (&mut edges.src[range.clone()], &mut edges.dst[range]);
        match self {
            Self::Fixed(sampler) => sampler.fill(depth, prefix, random, ids),
            Self::Variable(sampler) => sampler.fill(depth, prefix, random, ids),
        }
    }

    /// A whole block, drawing again for edges that miss a cropped graph.
    fn block<I: Id>(&self, model: &Model, stream: Stream, edges: &mut Columns<I>) {
        let (mut random, mut column, mut kept) =
            (RandomSource::new(stream), DrawBuffer::default(), 0);
        let [last_row, last_column] = [model.rows - 1, model.columns - 1].map(I::of);
        while kept < BLOCK {
            // The last few edges are not worth a call each.
            let end = BLOCK.max(kept + 256);
            edges.resize(end);
            self.fill(0, (0, 0), (&mut random, &mut column), edges, kept..end);
            let inside = |u, v| (u <= last_row) & (v <= last_column);
            kept = if model.is_cropped() { edges.compact(kept..end, inside) } else { end };
        }
    }
}

/// The edges `wanted` of the endless untiled sequence.
pub fn sequence(spec: &Spec, wanted: Range<u64>) -> Tasks {
    let (sampler, model) = (Sampler::new(spec, false), spec.model.clone());
    let (streams, wide, size) =
        (Stream::new(spec.seed, StreamUse::Blocks), spec.draws_wide(), BLOCK as u64);
    let of_communities = Stream::new(spec.seed, StreamUse::Communities);
    let narrow = !spec.description.is_wide();
    let blocks = wanted.start / size..wanted.end.div_ceil(size);
    tasks(blocks.map(Ok), move |block, batch| {
        batch.reshape(BLOCK, wide, None);
        let skipped = wanted.start.saturating_sub(block * size) as usize;
        with_columns!(&mut batch.ends, edges => {
            sampler.block(&model, streams.child(block), edges);
            edges.resize((wanted.end - block * size).min(size) as usize);
            model.communities.inspect(|planted| planted.spread(of_communities.child(block), edges));
            edges.src.remove_first(skipped);
            edges.dst.remove_first(skipped);
        });
        batch.convert(!narrow, None);
        Ok(())
    })
}
