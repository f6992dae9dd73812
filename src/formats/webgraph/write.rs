//! Writes `NAME.graph`, `NAME.offsets` and `NAME.properties`. Blocks of lists are compressed in
//! parallel. They are cut by the graph alone, so the bytes do not depend on the threads.

use super::bits::{BitWriter, Coder};
use super::compress::{Block, Compressed, LONGEST_CHAIN, SHORTEST_INTERVAL, WINDOW, ZETA};
use crate::arrays::adjacency::{find_rows, report_dropped};
use crate::arrays::encode::require_ids;
use crate::budget::{Purpose, Reservation};
use crate::edges::{Batch, Id, Tasks, with_columns};
use crate::error::{Result, refuse};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::sink::Sink;
use crate::parallel;
use crate::sort::{Merge, Tidy};

/// A block ends with the list that brings its vertices and arcs to this number.
const BLOCK: usize = 1 << 15;
/// An arc is in its block, and in two trials of its list. Each of those can grow by doubling.
const BYTES_PER_ARC: u64 = 48;

/// Cuts sorted arcs into blocks.
struct Blocks {
    tasks: Tasks,
    batch: Batch,
    /// The batch's sources, with the end of each one's arcs.
    runs: Vec<(u64, usize)>,
    next_run: usize,
    next_vertex: u64,
    vertices: u64,
    /// The most arcs in a block so far.
    longest: usize,
    reservation: Reservation,
}

impl Blocks {
    /// Appends the next vertex's list, which may lie in several batches.
    fn take_list(&mut self, targets: &mut Vec<u64>) -> Result<()> {
        loop {
            if let Some(&(source, end)) = self.runs.get(self.next_run) {
                if source != self.next_vertex {
                    return Ok(());
                }
                let start = self.next_run.checked_sub(1).map_or(0, |run| self.runs[run].1);
                if let Some(more) = (targets.len() + end - start).checked_sub(self.longest) {
                    let what = "the longest list of a WebGraph";
                    self.reservation.require(more as u64 * BYTES_PER_ARC, what)?;
                    self.longest += more;
                }
                with_columns!(&self.batch.ends, ends => {
                    targets.extend(ends.dst[start..end].iter().map(|id| id.get()))
                });
                self.next_run += 1;
            } else if let Some(task) = self.tasks.next() {
                task?(&mut self.batch)?;
                find_rows(&self.batch, &mut self.runs);
                self.next_run = 0;
            } else {
                return Ok(());
            }
        }
    }

    fn next_block(&mut self) -> Result<Option<Block>> {
        let mut block = Block { first_vertex: self.next_vertex, ..Block::default() };
        while self.next_vertex < self.vertices && block.ends.len() + block.targets.len() < BLOCK {
            self.take_list(&mut block.targets)?;
            block.ends.push(block.targets.len());
            self.next_vertex += 1;
        }
        Ok((!block.ends.is_empty()).then_some(block))
    }
}

fn put_words(bits: &mut BitWriter, sink: &mut Sink) -> Result<()> {
    sink.put(&bits.bytes).map(|()| bits.bytes.clear())
}

fn properties(vertices: u64, arcs: u64, bits: u64) -> String {
    format!(
        "#BVGraph properties\ngraphclass=it.unimi.dsi.webgraph.BVGraph\nversion=0\nendianness=big\n\
         nodes={vertices}\narcs={arcs}\nlength={bits}\nwindowsize={WINDOW}\nmaxrefcount={LONGEST_CHAIN}\n\
         minintervallength={SHORTEST_INTERVAL}\nzetak={ZETA}\ncompressionflags=\n"
    )
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let Some(path) = writing.main.path.clone().filter(|_| writing.suffix() == "graph") else {
        refuse!("webgraph is three files with one name; name the main one, as in -o NAME.graph")
    };
    require_ids(&graph, 60, "webgraph")?;
    let (context, mirrored) = (graph.context.clone(), !graph.description().is_directed());
    let (arcs, dropped) = graph.arcs(Tidy { merge: Some(Merge::Min), drop_loops: false }, true);
    // One thread cuts the blocks, so the sort has to be done by then.
    let arcs = arcs.spooled()?;
    report_dropped(&dropped, mirrored, writing);
    let (vertices, count) = (arcs.description.vertices(), arcs.description.edges().unwrap_or(0));
    let mut blocks = Blocks {
        tasks: arcs.into_graph().into_tasks()?,
        batch: Batch::default(),
        runs: Vec::new(),
        next_run: 0,
        next_vertex: 0,
        vertices,
        longest: 2 * BLOCK,
        reservation: context.budget().open(Purpose::Algorithm),
    };
    context.progress.begin("compressing", "edges", Some(count));
    let (main, mut all, mut bits) = (&mut writing.main, Compressed::default(), 0);
    writing.companions.write(&path.with_extension("offsets"), |offsets| {
        all.lengths.gamma(0);
        parallel::ordered(
            context.workers(),
            std::iter::from_fn(|| blocks.next_block().transpose()),
            |compressed: &mut Compressed, block| {
                compressed.add(&block);
                context.progress.advance(block.targets.len());
                Ok(())
            },
            |compressed| {
                bits += compressed.lists.len();
                all.lists.append(&mut compressed.lists);
                all.lengths.append(&mut compressed.lengths);
                put_words(&mut all.lists, main).and(put_words(&mut all.lengths, offsets))
            },
        )?;
        all.lists.pad();
        all.lengths.pad();
        put_words(&mut all.lists, main).and(put_words(&mut all.lengths, offsets))
    })?;
    let text = properties(vertices, count, bits);
    writing
        .companions
        .write(&path.with_extension("properties"), |sink| sink.put(text.as_bytes()))?;
    Ok(Written::Arcs(count))
}
