//! Holds a stream of batches for replay: in memory up to a share of the budget, then on disk.
//!
//! It serves whatever has to see every edge before the first can move on: a text reader that does
//! not know the vertex count, a header that needs the edge count, a stage with two passes.

use crate::context::{Context, Lease};
use crate::error::Result;
use crate::graph::{Batch, Description, Graph, WeightType, tasks};
use crate::io::scratch::Scratch;
use crate::sys::memory;
use memmap2::MmapMut;
use std::sync::Arc;

/// The percentage of the free budget that a spool keeps in memory.
pub const SPOOL_SHARE: u64 = 25;

struct Entry {
    edges: usize,
    wide: bool,
    weight_type: Option<WeightType>,
    in_memory: bool,
    /// Where each of the three columns starts.
    starts: [u64; 3],
}

pub struct Spool {
    context: Context,
    arena: MmapMut,
    used: usize,
    spill: Scratch,
    entries: Vec<Entry>,
    edges: u64,
}

impl Spool {
    pub fn new(context: &Context) -> Result<Self> {
        Ok(Self {
            context: context.clone(),
            arena: memory::arena(context.share(SPOOL_SHARE) as usize)?,
            used: 0,
            spill: Scratch::new(context),
            entries: Vec::new(),
            edges: 0,
        })
    }

    pub fn push(&mut self, batch: &Batch) -> Result<()> {
        if batch.is_empty() {
            return Ok(());
        }
        let columns = batch.bytes();
        let in_memory =
            self.used + columns.iter().map(|c| c.len()).sum::<usize>() <= self.arena.len();
        let mut starts = [0; 3];
        for (start, column) in starts.iter_mut().zip(columns) {
            if in_memory {
                self.arena[self.used..][..column.len()].copy_from_slice(column);
                *start = self.used as u64;
                self.used += column.len();
            } else {
                *start = self.spill.append(column)?;
            }
        }
        let (edges, wide, weight_type) = (batch.len(), batch.is_wide(), batch.weight_type);
        self.entries.push(Entry { edges, wide, weight_type, in_memory, starts });
        self.edges += edges as u64;
        Ok(())
    }

    /// `description` gets the edge count, and sets the id width and weight type of the replay.
    pub fn finish(self, description: Description) -> Replay {
        let description = description.stored(Some(self.edges));
        let lease = self.context.lease(self.used as u64);
        Replay { description, held: Arc::new((self, lease)) }
    }
}

/// A graph that can be consumed any number of times.
#[derive(Clone)]
pub struct Replay {
    pub description: Description,
    held: Arc<(Spool, Lease)>,
}

impl Replay {
    pub fn graph(&self) -> Graph {
        let (wide, weight_type) = (self.description.is_wide(), self.description.weights);
        let held = self.held.clone();
        let replay = tasks((0..held.0.entries.len()).map(Ok), move |index, batch| {
            let (spool, entry) = (&held.0, &held.0.entries[index]);
            batch.reshape(entry.edges, entry.wide, entry.weight_type);
            for (column, start) in batch.bytes_mut().into_iter().zip(entry.starts) {
                if entry.in_memory {
                    column.copy_from_slice(&spool.arena[start as usize..][..column.len()]);
                } else {
                    spool.spill.read_at(column, start)?;
                }
            }
            batch.convert(wide, weight_type);
            Ok(())
        });
        Graph::new(self.description.clone(), &self.held.0.context, replay)
    }

    /// The last use, which frees the spool as soon as its edges have been consumed.
    pub fn into_graph(self) -> Graph {
        self.graph()
    }
}

impl Graph {
    /// Runs the pipeline so far into a spool.
    pub(crate) fn spooled(self) -> Result<Replay> {
        let (description, context) = (self.description.clone(), self.context.clone());
        // Stages upstream take their memory first; the spool gets a share of the rest.
        let tasks = self.into_tasks()?;
        let mut spool = Spool::new(&context)?;
        Graph::new(description.clone(), &context, tasks)
            .drain("holding", |batch| spool.push(batch))?;
        Ok(spool.finish(description))
    }

    /// The same graph and its edge count, spooled only if the count is not known.
    pub(crate) fn counted(self) -> Result<(Graph, u64)> {
        let graph =
            if self.description.edges.is_some() { self } else { self.spooled()?.into_graph() };
        let edges = graph.description.edges.unwrap_or(0);
        Ok((graph, edges))
    }
}
