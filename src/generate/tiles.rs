//! The tiled graph, of which any process can make its share alone.
//!
//! A tile's edge count is divided among its children by a multinomial draw seeded from the tile's
//! path, down to leaves that the sampler fills. Nothing here depends on the number of parts: a
//! part only skips the tiles it has no cell of, and filters the leaves that it shares.

use super::Spec;
use super::alias::DrawBuffer;
use super::binomial::binomial;
use super::communities::Block;
use super::model::Model;
use super::random::{RandomSource, Stream, StreamUse};
use super::sampler::Sampler;
use crate::description::Split;
use crate::edges::{Columns, Id, Tasks, tasks, with_columns};
use std::ops::Range;
use std::sync::Arc;

/// A tile is a leaf with at most this many edges per child, up to [`LARGEST_LEAF`]. Smaller leaves
/// cost more splits; larger ones make a narrow part draw more edges that are not its own. Both
/// are part of every recipe's meaning.
const LEAF_PER_CHILD: u64 = 512;
const LARGEST_LEAF: u64 = 1 << 15;
/// A tile of at most this many edges is one task.
const TASK: u64 = 1 << 16;

#[derive(Clone, Copy)]
struct Tile {
    /// It is halved until it has one community at each end, and only then divided by digits.
    block: Block,
    depth: usize,
    /// The row's and the column's digits so far.
    prefix: (u64, u64),
    edges: u64,
    stream: Stream,
}

struct Tiling {
    model: Model,
    sampler: Sampler,
    split: Split,
    own: Range<u64>,
    leaf: u64,
}

impl Tiling {
    fn area(&self, depth: usize, (row, column): (u64, u64)) -> (Range<u64>, Range<u64>) {
        let (rows, columns) = self.model.spans[depth];
        (row * rows..(row + 1) * rows, column * columns..(column + 1) * columns)
    }

    fn is_inside(&self, tile: &Tile) -> bool {
        let (rows, columns) = self.area(tile.depth, tile.prefix);
        rows.end <= self.model.rows && columns.end <= self.model.columns
    }

    fn covers(&self, tile: &Tile) -> (bool, bool) {
        let (rows, columns) = self.area(tile.depth, tile.prefix);
        let [rows, columns] =
            [(rows, tile.block[0]), (columns, tile.block[1])].map(|(own, communities)| match self
                .model
                .communities
                .map(|planted| planted.ids(communities))
            {
                Some(ids) if tile.depth == 0 => ids,
                Some(ids) => ids.start + own.start..ids.start + own.end,
                None => own,
            });
        self.split.covers(&self.own, rows, columns)
    }

    /// [`Tiling::divide`] for a tile of several communities. Says whether it is one.
    fn halve(&self, tile: Tile, stack: &mut Vec<Tile>) -> bool {
        let sizes = tile.block.map(|(first, end)| end - first);
        let Some(planted) = self.model.communities.filter(|_| sizes != [1, 1]) else {
            return false;
        };
        let (side, mut halves) = (usize::from(sizes[1] > sizes[0]), [tile.block; 2]);
        let middle = tile.block[side].0 + sizes[side] / 2;
        (halves[0][side].1, halves[1][side].0) = (middle, middle);
        let [first, second] = halves.map(|half| planted.mass(half));
        let early = binomial(&mut tile.stream.rng(), tile.edges, first / (first + second));
        for (half, edges) in [(1, tile.edges - early), (0, early)] {
            let child =
                Tile { block: halves[half], edges, stream: tile.stream.child(half as u64), ..tile };
            stack.extend((edges > 0 && self.covers(&child).0).then_some(child));
        }
        true
    }

    /// Pushes the children that this part needs, the first one last.
    fn divide(&self, tile: Tile, masses: &mut Vec<(f64, f64)>, stack: &mut Vec<Tile>) {
        let (level, depth) = (&self.model.levels[tile.depth], tile.depth + 1);
        let prefix = |cell: usize| {
            let row = tile.prefix.0 * level.rows as u64 + (cell / level.columns) as u64;
            (row, tile.prefix.1 * level.columns as u64 + (cell % level.columns) as u64)
        };
        // Each child's mass, and the sum up to it. On the graph's border only the inside counts.
        let (inside, mut sum) = (self.is_inside(&tile), 0.0);
        masses.clear();
        masses.extend(level.cells.iter().enumerate().map(|(cell, &p)| {
            let share = if inside {
                1.0
            } else {
                let (rows, columns) = self.area(depth, prefix(cell));
                let (rows, columns) = (
                    self.model.rows.saturating_sub(rows.start),
                    self.model.columns.saturating_sub(columns.start),
                );
                self.model.mass_below(depth, rows, columns)
            };
            sum += p * share;
            (p * share, sum)
        }));
        let (mut rng, mut left) = (tile.stream.rng(), tile.edges);
        for (cell, &(mass, sum)) in masses.iter().enumerate().rev().filter(|(_, mass)| mass.0 > 0.0)
        {
            let edges = binomial(&mut rng, left, mass / sum);
            left -= edges;
            let child = Tile {
                depth,
                prefix: prefix(cell),
                edges,
                stream: tile.stream.child(cell as u64),
                ..tile
            };
            if edges > 0 && self.covers(&child).0 {
                stack.push(child);
            }
        }
    }

    /// Overwrites `edges` with this part's share of a tile.
    fn fill<I: Id>(&self, tile: Tile, edges: &mut Columns<I>) {
        let (mut stack, mut masses, mut column) = (vec![tile], Vec::new(), DrawBuffer::default());
        let mut done = 0;
        while let Some(tile) = stack.pop() {
            if self.halve(tile, &mut stack) {
                continue;
            }
            let range = done..done + tile.edges as usize;
            let is_cell = tile.depth == self.model.levels.len();
            if !is_cell && (tile.edges > self.leaf || !self.is_inside(&tile)) {
                self.divide(tile, &mut masses, &mut stack);
                continue;
            }
            // A narrow part keeps few edges, so room is made leaf by leaf.
            edges.resize(range.end.max(edges.src.len()));
            if is_cell {
                edges.src[range.clone()].fill(I::of(tile.prefix.0));
                edges.dst[range.clone()].fill(I::of(tile.prefix.1));
            } else {
                let random = (&mut RandomSource::new(tile.stream), &mut column);
                self.sampler.fill(tile.depth, tile.prefix, random, edges, range.clone());
            }
            if let Some(planted) = self.model.communities {
                for (ids, (community, _)) in
                    [&mut edges.src, &mut edges.dst].into_iter().zip(tile.block)
                {
                    let start = I::of(planted.ranges.start(community));
                    ids[range.clone()].iter_mut().for_each(|id| *id = *id + start);
                }
            }
            done = match self.covers(&tile) {
                (_, true) => range.end,
                _ => self.split.keep_own(&self.own, edges, range),
            };
        }
        edges.resize(done);
    }
}

/// The edges of the tiled graph that `split` gives to the vertices `own`.
pub fn tiled(spec: &Spec, split: Split, own: Range<u64>) -> Tasks {
    let model = spec.model.clone();
    let leaf = (LEAF_PER_CHILD * model.levels[0].cells.len() as u64).min(LARGEST_LEAF);
    let tiling = Arc::new(Tiling { sampler: Sampler::new(spec, true), model, split, own, leaf });
    let stream = Stream::new(spec.seed, StreamUse::Tiles);
    let block = [(0, spec.model.communities.map_or(1, |planted| planted.ranges.count)); 2];
    let root = Tile { block, depth: 0, prefix: (0, 0), edges: spec.edges, stream };
    let mut stack = Vec::from_iter(tiling.covers(&root).0.then_some(root));
    let (top, mut masses, wide) = (tiling.clone(), Vec::new(), spec.description.is_wide());
    let small_tiles = std::iter::from_fn(move || {
        loop {
            let tile = stack.pop()?;
            if tile.edges <= TASK {
                return Some(Ok(tile));
            } else if top.halve(tile, &mut stack) {
                continue;
            } else if tile.depth < top.model.levels.len() {
                top.divide(tile, &mut masses, &mut stack);
            } else {
                // One cell with very many copies.
                stack.extend([
                    Tile { edges: tile.edges - TASK, ..tile },
                    Tile { edges: TASK, ..tile },
                ]);
            }
        }
    });
    tasks(small_tiles, move |tile, batch| {
        batch.reshape(batch.len(), wide, None);
        with_columns!(&mut batch.ends, edges => tiling.fill(tile, edges));
        Ok(())
    })
}
