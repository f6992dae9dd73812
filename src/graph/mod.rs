//! A graph in motion: a description, and a lazy sequence of tasks that each fill one batch.
//!
//! A streaming stage wraps each task, so a batch goes through a whole run of stages on one thread
//! while it is in cache. A sort is only noted (`pending`) until a consumer asks for the edges, so
//! `dedup`, `csr` and an adjacency writer share one sort.

mod batch;
mod claims;
mod columns;
mod description;
mod ids;
mod recut;
mod weight;

pub(crate) use batch::BATCH;
pub use batch::{Batch, Edge};
pub(crate) use claims::asymmetry;
pub(crate) use columns::{Columns, Ends, Id, with_columns};
pub use description::Description;
pub(crate) use description::{MOST_VERTICES, Part, VertexWeights};
pub(crate) use recut::Recut;
pub use weight::{Weight, WeightType};

use crate::context::Context;
use crate::error::{Result, refuse};
use crate::parallel;
use crate::sort::{self, Dropped, Merge, Plan, Tidy};
use std::sync::Arc;

/// Overwrites a batch with the next edges.
pub(crate) type Task = Box<dyn FnOnce(&mut Batch) -> Result<()> + Send>;
pub(crate) type Tasks = Box<dyn Iterator<Item = Result<Task>> + Send>;
pub(crate) type Source = Box<dyn FnOnce() -> Result<Tasks> + Send>;

/// Tasks that call `fill` with each item.
pub(crate) fn tasks<T: Send + 'static>(
    items: impl Iterator<Item = Result<T>> + Send + 'static,
    fill: impl Fn(T, &mut Batch) -> Result<()> + Send + Sync + 'static,
) -> Tasks {
    let fill = Arc::new(fill);
    Box::new(items.map(move |item| {
        let (item, fill) = (item?, fill.clone());
        Ok(Box::new(move |batch: &mut Batch| fill(item, batch)) as Task)
    }))
}

/// `0..count` in batch-sized ranges.
pub(crate) fn batch_ranges(count: u64) -> impl Iterator<Item = Result<std::ops::Range<u64>>> {
    (0..count).step_by(BATCH).map(move |start| Ok(start..count.min(start + BATCH as u64)))
}

/// A description and a stream of edges that can be consumed once.
///
/// Get one from [`Generator`](crate::Generator), [`Graph::read`] or [`Graph::from_edges`], chain
/// stages, and end with [`Graph::write`] or [`Graph::for_each_batch`]. Edges move only then.
#[must_use = "a graph does nothing until it is written or visited"]
pub struct Graph {
    pub(crate) description: Description,
    pub(crate) context: Context,
    source: Source,
    /// A sort that `description` already reflects and `source` does not.
    pending: Option<Plan>,
    /// Whether the ends of `source`'s undirected edges have yet to be put in order. `scramble` and
    /// a mirroring sort do not care, which saves the main job two passes.
    loose_ends: bool,
}

impl Graph {
    pub(crate) fn lazy(
        description: Description,
        context: &Context,
        source: impl FnOnce() -> Result<Tasks> + Send + 'static,
    ) -> Self {
        Self {
            description,
            context: context.clone(),
            source: Box::new(source),
            pending: None,
            loose_ends: false,
        }
    }

    pub(crate) fn new(description: Description, context: &Context, tasks: Tasks) -> Self {
        Self::lazy(description, context, || Ok(tasks))
    }

    /// A description with no edges behind it, to see what stages would make of it.
    pub(crate) fn hollow(description: Description, context: &Context) -> Self {
        Self::new(description, context, Box::new(std::iter::empty()))
    }

    /// A directed graph of the caller's own edges. An id of `vertices` or more is an error when
    /// the edges are consumed.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Graph};
    /// let path = Graph::from_edges(3, [(2, 1), (0, 1), (1, 0)], &Context::new());
    /// assert_eq!(path.undirect()?.dedup().count()?, 2);
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn from_edges<E>(vertices: u64, edges: E, context: &Context) -> Self
    where
        E: IntoIterator<Item = (u64, u64), IntoIter: Send + 'static>,
    {
        let mut edges = edges.into_iter().fuse();
        let chunks = std::iter::from_fn(move || {
            Some(edges.by_ref().take(BATCH).collect::<Vec<_>>()).filter(|c| !c.is_empty()).map(Ok)
        });
        let tasks = tasks(chunks, |chunk, batch| {
            batch.reshape(0, true, None);
            chunk.into_iter().for_each(|(src, dst)| batch.push(src, dst, 0));
            Ok(())
        });
        Self::new(Description::new(vertices.min(MOST_VERTICES), true), context, tasks)
            .checked("from_edges")
    }

    /// What the graph is, apart from its edges.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Calls `visit` with each batch in order. Batches are made in parallel; `visit` never runs
    /// on two at once.
    pub fn for_each_batch(self, mut visit: impl FnMut(&Batch) -> Result<()> + Send) -> Result<()> {
        self.drain("reading", |batch| visit(batch))
    }

    /// Runs the pipeline and counts the edges.
    pub fn count(self) -> Result<u64> {
        let mut edges = 0;
        self.drain("counting", |batch| {
            edges += batch.len() as u64;
            Ok(())
        })?;
        Ok(edges)
    }

    /// A stage of the caller's own: `change` gives each edge's new ends, or `None` to drop it.
    /// It runs on many threads. The result has no recipe, since no recipe could repeat it.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Graph};
    /// let graph = Graph::from_edges(4, [(0, 0), (1, 3)], &Context::new());
    /// let no_loops = graph.filter_map(|edge| (edge.src != edge.dst).then_some((edge.src, edge.dst)));
    /// assert_eq!(no_loops.count()?, 1);
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn filter_map(
        self,
        change: impl Fn(Edge) -> Option<(u64, u64)> + Send + Sync + 'static,
    ) -> Self {
        // `change` is promised edges in order, so they pass through `map` first.
        let mut graph = self.map(|_| Ok(())).map_ends(move |batch| {
            let old = std::mem::take(batch);
            batch.reshape(0, true, old.weight_type);
            for (i, edge) in old.edges().enumerate() {
                if let Some((src, dst)) = change(edge) {
                    batch.push(src, dst, old.weights.get(i).copied().unwrap_or(0));
                }
            }
            Ok(())
        });
        let description = &mut graph.description;
        description.forget_count();
        description.forget_order();
        (description.recipe, description.part, description.left) = (None, None, None);
        description.loop_free = false;
        graph.checked("filter_map")
    }

    /// Runs `change` on every batch, in parallel. The caller updates the description afterwards.
    pub(crate) fn map(
        self,
        change: impl Fn(&mut Batch) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let (description, context) = (self.description.clone(), self.context.clone());
        Self::lazy(description, &context, move || {
            Ok(tasks(self.into_tasks()?, move |task, batch| {
                task(batch).and_then(|()| change(batch))
            }))
        })
    }

    /// [`Graph::map`] for a change that treats both ends alike, and may leave them out of order.
    pub(crate) fn map_ends(
        mut self,
        change: impl Fn(&mut Batch) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.loose_ends &= self.pending.is_some();
        let graph = self.map(change);
        Self { loose_ends: !graph.description.directed, ..graph }
    }

    /// Marks the graph undirected.
    pub(crate) fn into_undirected(self) -> Self {
        let mut graph = self.map(|_| Ok(()));
        (graph.description.directed, graph.loose_ends) = (false, true);
        graph
    }

    /// Both directions of an undirected graph, as a directed one.
    pub(crate) fn mirrored(self) -> Self {
        if self.description.directed {
            return self;
        }
        let mut graph = self.map(|batch| {
            batch.mirror();
            Ok(())
        });
        let description = &mut graph.description;
        description.forget_count();
        description.forget_order();
        description.estimate = description.estimate.map(|edges| edges.saturating_mul(2));
        description.directed = true;
        graph
    }

    /// Notes that the edges are to be sorted and tidied.
    pub(crate) fn sorted(mut self, tidy: Tidy) -> Self {
        let before = &self.description;
        let counts = tidy.merge == Some(Merge::Count);
        let merges = counts || tidy.merge.is_some() && !before.unique;
        let drops = tidy.drop_loops && !before.loop_free && before.shape.is_none();
        if before.sorted && !merges && !drops {
            return self;
        }
        // After a merge every count is 1, so a count cannot share a sort that merges.
        if counts && self.pending.is_some_and(|plan| plan.tidy.merge.is_some()) {
            self = self.map(|_| Ok(()));
        }
        let plan = self.pending.get_or_insert(Plan::new(&self.description));
        plan.tidy.merge = plan.tidy.merge.or(tidy.merge);
        plan.tidy.drop_loops |= drops;
        let description = &mut self.description;
        description.sorted = true;
        description.unique |= merges;
        description.loop_free |= drops;
        if counts {
            description.weights = Some(WeightType::Int);
        }
        if merges || drops {
            description.forget_count();
        }
        self
    }

    /// The sorted edges, with `mirror` both ways if they are undirected, and the tally of what
    /// `tidy` removed beyond what earlier stages asked for. It is final once they are consumed.
    pub(crate) fn arcs(self, tidy: Tidy, mirror: bool) -> (Self, Arc<Dropped>) {
        let dropped = Arc::new(Dropped::after(&self.description));
        let mut graph = self.sorted(tidy);
        if !mirror {
            graph = graph.with_ends_in_order();
        }
        let Self { mut description, context, source, pending, .. } = graph;
        let mirror = mirror && !description.directed;
        let Some(plan) = pending.or(mirror.then(|| Plan::new(&description))) else {
            return (Self::lazy(description, &context, source), dropped);
        };
        if mirror {
            description.forget_count();
            description.estimate = description.estimate.map(|edges| edges.saturating_mul(2));
            description.directed = true;
        }
        let (tally, resources) = (dropped.clone(), context.clone());
        let sort = move || sort::sort(source()?, Plan { mirror, ..plan }, tally, &resources);
        (Self::lazy(description, &context, sort), dropped)
    }

    fn with_ends_in_order(self) -> Self {
        if !self.loose_ends {
            return self;
        }
        let loose = self.source;
        let source = Box::new(|| {
            Ok(tasks(loose()?, |task, batch| task(batch).map(|()| batch.order_ends())))
        });
        Self { source, loose_ends: false, ..self }
    }

    pub(crate) fn into_tasks(self) -> Result<Tasks> {
        match self.pending {
            Some(_) => (self.arcs(Tidy::NONE, false).0.source)(),
            None => (self.with_ends_in_order().source)(),
        }
    }

    /// Runs the pipeline: `prepare` in parallel on each batch, then `commit` in order.
    pub(crate) fn drive<S: Default + Send>(
        self,
        phase: &'static str,
        prepare: impl Fn(&mut Batch, &mut S) -> Result<()> + Sync,
        mut commit: impl FnMut(&mut Batch, &mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let (context, total) = (self.context.clone(), self.description.rough_edges());
        let tasks = self.into_tasks()?;
        context.progress.begin(phase, "edges", total);
        parallel::ordered(
            context.crew(),
            tasks,
            |(batch, state): &mut (Batch, S), task| {
                task(batch).and_then(|()| prepare(batch, state))
            },
            |(batch, state)| {
                context.progress.advance(batch.len());
                commit(batch, state)
            },
        )
    }

    /// [`Graph::drive`] with nothing to prepare.
    pub(crate) fn drain(
        self,
        phase: &'static str,
        mut commit: impl FnMut(&mut Batch) -> Result<()> + Send,
    ) -> Result<()> {
        self.drive(phase, |_, _: &mut ()| Ok(()), |batch, ()| commit(batch))
    }

    /// `who` is a stage or format for which sources and targets have to be the same vertices.
    pub(crate) fn require_square(&self, who: &str) -> Result<()> {
        if let Some((rows, columns)) = self.description.shape {
            refuse!(
                "{who} needs a square graph, and this one has {rows} rows and {columns} columns; \
                 put `bipartite` before it"
            );
        }
        Ok(())
    }
}
