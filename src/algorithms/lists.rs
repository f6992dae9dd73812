//! Each vertex's distinct neighbours, ascending and without itself. The lists lie in memory as
//! far as the budget allows, and the rest are read from scratch space one at a time.

use super::Bits;
use crate::budget::{Budget, Purpose, Reservation};
use crate::description::Description;
use crate::edges::{Batch, Id, with_columns};
use crate::error::Result;
use crate::graph::Graph;
use crate::graph::rehearsal::{Bounded, Rehearsal, Size};
use crate::io::scratch::Scratch;
use crate::sort::{Merge, Tidy};
use crate::sys::memory::{self, HUGE_PAGE, Pages};
use memmap2::MmapMut;
use std::ops::Range;

const DISTINCT: Tidy = Tidy { merge: Some(Merge::Min), drop_loops: false };

/// Which vertices count as a vertex's neighbours in a directed graph.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Neighbours {
    Targets,
    EitherWay,
}

pub struct Lists {
    /// Where each list starts among all, and then where the last ends.
    starts: Vec<u64>,
    has_loop: Bits,
    /// The first `in_memory` entries. The others are in `spill`.
    memory: MmapMut,
    in_memory: u64,
    spill: Scratch,
    _reservation: Reservation,
}

/// What is sorted: the ends alone.
fn bare(graph: &Description, neighbours: Neighbours) -> Description {
    let directed = graph.is_directed() && neighbours == Neighbours::Targets;
    let known = graph.guarantees();
    let kept = if directed == graph.is_directed() { known } else { known.unordered() };
    Description::square(graph.vertices(), directed).with_count(graph.count()).keeping(kept)
}

/// Takes the lists' memory before the sort takes its own. Also returns the most that it may grow to.
fn reserve(arcs: f64, budget: &Budget) -> (Reservation, u64) {
    let (reservation, room) =
        (budget.open(Purpose::PerVertex), budget.room_for(Purpose::PerVertex));
    reservation.grow(room.min((4.0 * arcs) as u64));
    (reservation, room)
}

/// One sorted batch as lists.
#[derive(Default)]
struct Rows {
    /// Each source, and where its targets start.
    starts: Vec<(u64, usize)>,
    targets: Vec<u32>,
}

impl Rows {
    fn fill(&mut self, batch: &mut Batch, has_loop: &Bits) {
        if batch.loops() > 0 {
            batch.edges().filter(|e| e.src == e.dst).for_each(|e| has_loop.add(e.src));
            batch.retain_pairs(|src, dst| src != dst);
        }
        self.starts.clear();
        self.targets.clear();
        with_columns!(&batch.ends, ends => {
            self.targets.extend(ends.dst.iter().map(|id| id.get() as u32));
            let mut start = 0;
            for row in ends.src.chunk_by(|a, b| a == b) {
                self.starts.push((row[0].get(), start));
                start += row.len();
            }
        });
    }
}

impl Lists {
    /// A list's start, and its place in a reader's buffer if the longest list is on disk.
    pub const BYTES_PER_VERTEX: f64 = 8.0 + 4.0 + Bits::BYTES_PER_ID;

    /// Plays [`Lists::of`] through. The lists are then what `run` holds.
    pub fn rehearse(graph: &Description, neighbours: Neighbours, size: Size, run: &mut Rehearsal) {
        let bare = bare(graph, neighbours);
        let mirrors = graph.is_directed() && !bare.is_directed();
        let size = if mirrors { Size { arcs: 2.0 * size.edges, ..size } } else { size };
        let (reservation, room) = reserve(size.arcs, &run.budget());
        let reservation = run.admit(Ok(reservation));
        run.sort_arcs(&bare, DISTINCT, size);
        run.stream();
        let is_simple = bare.guarantees().is_unique() && bare.guarantees().loop_free;
        let arcs = if is_simple { size.arcs } else { run.pick(Bounded::at_most(size.arcs)) };
        run.take_over(reservation.into_iter().collect(), (4.0 * arcs - room as f64).max(0.0));
    }

    /// For a graph on one set of vertices.
    pub fn of(graph: Graph, neighbours: Neighbours) -> Result<Self> {
        let (bare, context) = (bare(graph.description(), neighbours), graph.context.clone());
        let vertices = bare.vertices();
        let arcs = bare.count().about_times(if bare.is_directed() { 1.0 } else { 2.0 }).rough();
        let (reservation, room) = reserve(arcs.map_or(f64::MAX, |n| n as f64), &context.budget());
        let pages = if room >= 16 * HUGE_PAGE as u64 { Pages::HugeLater } else { Pages::Ordinary };
        let (mut memory, spill) = (memory::arena(room as usize, pages)?, Scratch::new(&context));
        let (mut starts, has_loop) =
            (Vec::with_capacity(vertices as usize + 1), Bits::new(vertices)?);

        let ends = graph.without_edge_properties().converted(bare);
        let (mut count, mut in_memory) = (0, 0);
        let to_rows = |batch: &mut Batch, rows: &mut Rows| {
            rows.fill(batch, &has_loop);
            Ok(())
        };
        ends.arcs(DISTINCT, true).0.drive("listing neighbours", to_rows, |_, rows| {
            for &(source, start) in &rows.starts {
                // A row that goes on from the last batch has its start already.
                starts.resize(starts.len().max(source as usize + 1), count + start as u64);
            }
            let fitting = rows.targets.len().min((room / 4 - in_memory) as usize);
            let (held, spilled) = rows.targets.split_at(fitting);
            memory[4 * in_memory as usize..][..4 * fitting]
                .copy_from_slice(bytemuck::cast_slice(held));
            if !spilled.is_empty() {
                spill.append(bytemuck::cast_slice(spilled))?;
            }
            (count, in_memory) = (count + rows.targets.len() as u64, in_memory + fitting as u64);
            reservation.grow((4 * in_memory).saturating_sub(reservation.bytes()));
            Ok(())
        })?;
        starts.resize(vertices as usize + 1, count);
        let _reservation = reservation.split_off(4 * in_memory);
        Ok(Self { starts, has_loop, memory, in_memory, spill, _reservation })
    }

    pub fn vertices(&self) -> u32 {
        (self.starts.len() - 1) as u32
    }

    #[inline(always)]
    fn span(&self, vertex: u32) -> Range<u64> {
        self.starts[vertex as usize]..self.starts[vertex as usize + 1]
    }

    #[inline(always)]
    pub fn degree(&self, vertex: u32) -> u32 {
        let span = self.span(vertex);
        (span.end - span.start) as u32
    }

    /// The vertices with a neighbour or a loop, ascending.
    pub fn used_vertices(&self) -> impl Iterator<Item = u32> {
        (0..self.vertices()).filter(|&vertex| self.degree(vertex) > 0 || self.has_loop.has(vertex))
    }

    pub fn reader(&self) -> Reader<'_> {
        let in_memory = bytemuck::cast_slice(&self.memory[..4 * self.in_memory as usize]);
        Reader { lists: self, in_memory, buffer: Vec::new() }
    }
}

/// One thread's access to the lists.
pub struct Reader<'a> {
    lists: &'a Lists,
    in_memory: &'a [u32],
    buffer: Vec<u32>,
}

impl Reader<'_> {
    #[inline(always)]
    pub fn of(&mut self, vertex: u32) -> Result<&[u32]> {
        self.read(self.lists.span(vertex))
    }

    /// Some of a vertex's neighbours after the first `skipped`; none only at the end of the list.
    #[inline(always)]
    pub fn some_of(&mut self, vertex: u32, skipped: u32) -> Result<&[u32]> {
        let Range { start, end } = self.lists.span(vertex);
        let start = start + u64::from(skipped);
        self.read(start..end.min(start + 256))
    }

    #[inline(always)]
    fn read(&mut self, span: Range<u64>) -> Result<&[u32]> {
        match self.in_memory.get(span.start as usize..span.end as usize) {
            Some(list) => Ok(list),
            None => self.read_spilled(span),
        }
    }

    fn read_spilled(&mut self, Range { start, end }: Range<u64>) -> Result<&[u32]> {
        self.buffer.clear();
        self.buffer.reserve_exact((end - start) as usize);
        self.buffer.extend_from_slice(self.in_memory.get(start as usize..).unwrap_or(&[]));
        let held = self.buffer.len();
        self.buffer.resize((end - start) as usize, 0);
        let at = 4 * start.saturating_sub(self.lists.in_memory);
        self.lists.spill.read_at(bytemuck::cast_slice_mut(&mut self.buffer[held..]), at)?;
        Ok(&self.buffer)
    }
}
