//! `--part`: one share of an input, which a process makes with no word from the others.

use crate::description::{Count, Description, Guarantees, InputPart, Origin, Part, Split};
use crate::edges::{Batch, tasks};
use crate::error::{Result, refuse};
use crate::format::{Slice, SliceOffer, some_edges_of};
use crate::generate::parse_part;
use crate::graph::Graph;
use crate::graph::spool::Replay;
use crate::hash;
use crate::io::input::Input;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Ranges of vertices start and end at one of at most so many borders.
const BUCKETS: u64 = 1 << 16;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct ShareArgs {
    /// Read one share: I/N with I from 0, or auto or auto/N under Slurm, MPI or Kubernetes
    #[arg(long, value_name = "I/N")]
    pub part: Option<String>,
    /// How parts divide the input [default: edges]
    #[arg(long, value_enum, requires = "part")]
    pub split: Option<Split>,
    /// Let a part have only the vertices of its own edges, so that it need not read the others
    #[arg(long, requires = "part")]
    pub own_vertices: bool,
}

impl ShareArgs {
    pub fn part(&self) -> Result<Option<Part>> {
        let Some(text) = &self.part else { return Ok(None) };
        let (index, count) = parse_part(text, |name| std::env::var(name).ok())?;
        match Part::new(index, count, self.split.unwrap_or_default()) {
            None => refuse!("there is no part {index} of {count}; parts are counted from 0"),
            part => Ok(part),
        }
    }
}

/// The share that one run reads.
pub(super) struct Share {
    part: Part,
    pub offer: Arc<SliceOffer>,
    /// A hash of the size and the start of the first file.
    first_file: OnceLock<u64>,
}

impl Share {
    pub fn new(part: Part, allows_own_vertices: bool) -> Self {
        let offer = Arc::new(SliceOffer::new(slice_of(part), allows_own_vertices));
        Self { part, offer, first_file: OnceLock::new() }
    }

    pub fn is_a_slice(&self) -> bool {
        self.part.split() == Split::Edges
    }

    pub fn note(&self, input: &Input) {
        self.first_file
            .get_or_init(|| hash::absorb(hash::bytes(&input.head), input.size.unwrap_or(0)));
    }

    /// Takes the share of what was read, unless the reader has. `flags` are those that read it.
    pub fn of(&self, graph: Graph, flags: &str) -> Result<Graph> {
        if graph.description().part().is_some_and(|part| part.count() > 1) {
            refuse!(
                "the input is itself a part; name the folder of all parts, or leave --part out"
            );
        }
        let (by_range, context) = (self.offer.is_taken(), graph.context.clone());
        let mut input =
            hash::absorb(hash::bytes(flags.as_bytes()), *self.first_file.get().unwrap_or(&0));
        let share = if by_range {
            graph
        } else {
            let whole = graph.description();
            input = hash::absorb(hash::absorb(input, whole.vertices()), whole.edges().unwrap_or(0));
            if self.is_a_slice() && self.part.index() == 0 && self.part.count() > 1 {
                context.notice(match self.offer.lacks_vertices() {
                    true => "every part reads the whole input, to find all vertices; if they are numbers, pass --vertices N, and each reads only its slice",
                    false => "this input cannot be read by range, so every part reads all before its slice; .parquet and .bin can",
                });
            }
            match self.part.split() {
                Split::Edges => sliced(graph, slice_of(self.part))?,
                _ => in_range(graph, self.part)?,
            }
        };
        let own_vertices = by_range && self.offer.lacks_vertices();
        let part = self.part.of_input(InputPart { id: input as u32, by_range, own_vertices });
        let description = share.description().clone().with_origin(Origin::new(None, Some(part)));
        Ok(share.described_as(description))
    }
}

fn slice_of(part: Part) -> Slice {
    Slice { index: part.index(), count: part.count() }
}

/// A slice of the edges, by their positions. Only batches that have been read tell those, so one
/// thread reads them in turn.
fn sliced(graph: Graph, slice: Slice) -> Result<Graph> {
    let (graph, edges) = graph.counted()?;
    let (wanted, context) = (slice.of(edges), graph.context.clone());
    let description = some_edges_of(graph.description(), Count::Exact(wanted.end - wanted.start));
    Ok(Graph::lazy(description, &context, move || {
        let (mut all, mut position) = (graph.into_tasks()?, 0);
        let mut next_batch = move || {
            // The last slice reads to the end, where an input makes its last checks.
            while position < wanted.end || wanted.end == edges {
                let Some(task) = all.next() else { break };
                let mut batch = Batch::default();
                task?(&mut batch)?;
                let before = position;
                position += batch.len() as u64;
                let within = |edge: u64| (edge.clamp(before, position) - before) as u32;
                let kept = within(wanted.start)..within(wanted.end);
                if !kept.is_empty() {
                    batch.keep_only(kept.collect());
                    return Ok(Some(batch));
                }
            }
            Ok(None)
        };
        Ok(tasks(std::iter::from_fn(move || next_batch().transpose()), |read, batch| {
            *batch = read;
            Ok(())
        }))
    }))
}

/// The range of vertices of a part, chosen so that all parts own about as many edges.
fn balanced_range(edges: &Replay, part: Part) -> Result<Range<u64>> {
    let (vertices, by_source) = (edges.description.rows(), part.split() == Split::Rows);
    let width = vertices.div_ceil(BUCKETS).max(1);
    let mut counts = vec![0u64; vertices.div_ceil(width) as usize];
    edges.without_edge_properties().into_graph().drain("dividing", |batch| {
        for edge in batch.edges() {
            let owner = if by_source { edge.src } else { edge.src.min(edge.dst) };
            counts[(owner / width) as usize] += 1;
        }
        Ok(())
    })?;
    let border = |edges_before: u64| {
        let mut sum = 0;
        let buckets = counts.iter().take_while(|&&count| {
            sum += count;
            sum <= edges_before
        });
        vertices.min(buckets.count() as u64 * width)
    };
    let wanted = slice_of(part).of(counts.iter().sum());
    Ok(if part.index() == 0 { 0 } else { border(wanted.start) }..border(wanted.end))
}

/// The edges that belong to a range of the vertices.
fn in_range(graph: Graph, part: Part) -> Result<Graph> {
    let split = part.split();
    if split != Split::Rows && graph.description().shape().is_rectangle() {
        refuse!("the two sides of this graph are numbered apart; pass --split rows");
    }
    let edges = graph.spooled()?;
    let (range, whole) = (balanced_range(&edges, part)?, &edges.description);
    let row_range = (split == Split::Rows).then_some((range.start, range.end));
    let count = whole.count().about_times(1.0 / part.count() as f64);
    let description: Description =
        some_edges_of(whole, count).keeping(Guarantees { row_range, ..whole.guarantees() });
    Ok(edges.into_graph().map(description, move |batch| {
        batch.retain_pairs(|src, dst| match split {
            Split::Pairs => range.contains(&src.min(dst)),
            Split::Incident => range.contains(&src) || range.contains(&dst),
            _ => range.contains(&src),
        });
        Ok(())
    }))
}
