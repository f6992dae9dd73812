//! Holds a stream of batches for replay: in memory up to a share of the budget, then on disk.
//!
//! It serves whatever has to see every edge before the first can move on: a text reader that does
//! not know the vertex count, a header that needs the edge count, a stage with two passes.

use super::Graph;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::Description;
use crate::edges::{Batch, WeightType, tasks};
use crate::error::Result;
use crate::io::scratch::Scratch;
use crate::parallel::lock;
use crate::sys::memory::{self, HUGE_PAGE, Pages};
use memmap2::MmapMut;
use std::sync::{Arc, Mutex};

/// Memory comes in pieces of this size, or of one batch if that is larger.
const SEGMENT: u64 = 32 << 20;

/// Where a batch is stored.
#[derive(Clone, Copy)]
pub struct Entry {
    edges: usize,
    wide: bool,
    weight_type: Option<WeightType>,
    /// `None` for the spill file.
    segment: Option<usize>,
    /// Where each of the three columns starts.
    starts: [u64; 3],
}

struct Segment {
    index: usize,
    memory: MmapMut,
    used: usize,
}

#[derive(Default)]
struct Segments {
    /// Those with room that no thread is copying to.
    open: Vec<Segment>,
    full: Vec<Segment>,
    count: usize,
}

/// The storage of a spool. Threads may store at the same time, each in a segment of its own.
pub struct SpoolStore {
    segments: Mutex<Segments>,
    segment_size: usize,
    /// Whether the budget can spare a part of a huge page for each thread.
    huge_pages: bool,
    reservation: Reservation,
    spill: Scratch,
}

impl SpoolStore {
    /// A segment with `bytes` free, unless memory is used up.
    fn take_segment(&self, bytes: usize) -> Result<Option<Segment>> {
        if !self.reservation.try_grow(bytes as u64) {
            return Ok(None);
        }
        let segments = &mut *lock(&self.segments);
        while let Some(segment) = segments.open.pop() {
            if segment.used + bytes <= segment.memory.len() {
                return Ok(Some(segment));
            }
            segments.full.push(segment);
        }
        let pages = match segments.count {
            _ if !self.huge_pages => Pages::Ordinary,
            0 => Pages::HugeLater,
            _ => Pages::Huge,
        };
        let memory = memory::arena(self.segment_size.max(bytes), pages)?;
        segments.count += 1;
        Ok(Some(Segment { index: segments.count - 1, memory, used: 0 }))
    }

    pub fn put(&self, batch: &Batch) -> Result<Entry> {
        let (columns, mut starts) = (batch.bytes(), [0; 3]);
        let mut segment = self.take_segment(columns.iter().map(|column| column.len()).sum())?;
        for (start, column) in starts.iter_mut().zip(columns) {
            *start = match &mut segment {
                Some(Segment { memory, used, .. }) => {
                    memory[*used..][..column.len()].copy_from_slice(column);
                    std::mem::replace(used, *used + column.len()) as u64
                }
                None => self.spill.append(column)?,
            };
        }
        let index = segment.as_ref().map(|segment| segment.index);
        lock(&self.segments).open.extend(segment);
        Ok(Entry {
            edges: batch.len(),
            wide: batch.is_wide(),
            weight_type: batch.weight_type,
            segment: index,
            starts,
        })
    }
}

pub struct Spool {
    context: Context,
    pub store: Arc<SpoolStore>,
    entries: Vec<Entry>,
}

impl Spool {
    pub fn new(context: &Context) -> Self {
        let room = context.budget().room_for(Purpose::Holding);
        let store = SpoolStore {
            segments: Mutex::default(),
            segment_size: SEGMENT.min(room / 4) as usize,
            huge_pages: room >= (8 * HUGE_PAGE * context.threads_in_use()) as u64,
            reservation: context.budget().open(Purpose::Holding),
            spill: Scratch::new(context),
        };
        Self { context: context.clone(), store: Arc::new(store), entries: Vec::new() }
    }

    /// Makes a stored batch the next of the stream.
    pub fn append(&mut self, entry: Entry) {
        self.entries.extend(Some(entry).filter(|entry| entry.edges > 0));
    }

    /// `description` gets the edge count, and sets the id width and weight type of the replay.
    pub fn finish(self, description: Description) -> Replay {
        let description =
            description.counted(self.entries.iter().map(|entry| entry.edges as u64).sum());
        let Segments { open, full: mut segments, .. } =
            std::mem::take(&mut *lock(&self.store.segments));
        segments.extend(open);
        segments.sort_by_key(|segment| segment.index);
        let hold = |mut segment: Segment| {
            memory::trim(&mut segment.memory, segment.used);
            Arc::new((segment.memory, self.store.reservation.split_off(segment.used as u64)))
        };
        let segments: Vec<_> = segments.into_iter().map(hold).collect();
        let batches = self
            .entries
            .into_iter()
            .map(|entry| (entry, entry.segment.map(|i| segments[i].clone())));
        Replay { description, batches: batches.collect(), store: self.store, context: self.context }
    }
}

/// A segment that lives as long as one of its batches is still to be read.
type Held = Arc<(MmapMut, Reservation)>;

/// A graph that can be consumed any number of times.
#[derive(Clone)]
pub struct Replay {
    pub description: Description,
    batches: Vec<(Entry, Option<Held>)>,
    store: Arc<SpoolStore>,
    context: Context,
}

impl Replay {
    pub fn graph(&self) -> Graph {
        self.clone().into_graph()
    }

    /// The last use, which frees memory as the edges are consumed.
    pub fn into_graph(self) -> Graph {
        let (wide, weight_type) = (self.description.is_wide(), self.description.weight_type());
        let replay = tasks(self.batches.into_iter().map(Ok), move |(entry, segment), batch| {
            batch.reshape(entry.edges, entry.wide, entry.weight_type);
            for (column, start) in batch.bytes_mut().into_iter().zip(entry.starts) {
                match &segment {
                    Some(segment) => {
                        column.copy_from_slice(&segment.0[start as usize..][..column.len()])
                    }
                    None => self.store.spill.read_at(column, start)?,
                }
            }
            batch.convert(wide, weight_type);
            Ok(())
        });
        Graph::new(self.description, &self.context, replay)
    }
}

impl Graph {
    /// Runs the pipeline so far into a spool.
    pub(crate) fn spooled(self) -> Result<Replay> {
        let (description, context) = (self.description.clone(), self.context.clone());
        // Stages upstream take their memory first; the spool gets a share of the rest.
        let tasks = self.into_tasks()?;
        let mut spool = Spool::new(&context);
        let store = spool.store.clone();
        let put = |batch: &mut Batch, entry: &mut Option<Entry>| {
            store.put(batch).map(|stored| *entry = Some(stored))
        };
        Graph::new(description.clone(), &context, tasks).drive("holding", put, |_, entry| {
            entry.take().into_iter().for_each(|entry| spool.append(entry));
            Ok(())
        })?;
        Ok(spool.finish(description))
    }

    /// The same graph and its edge count, spooled only if the count is not known.
    pub(crate) fn counted(self) -> Result<(Graph, u64)> {
        let graph =
            if self.description.edges().is_some() { self } else { self.spooled()?.into_graph() };
        let edges = graph.description.edges().unwrap_or(0);
        Ok((graph, edges))
    }
}
