//! A graph in motion: a description, and a lazy sequence of tasks that each fill one batch.
//!
//! A streaming step wraps each task, so a batch goes through a whole run of them on one thread
//! while it is in cache. A sort is only noted (`pending`) until a consumer asks for the edges, so
//! `dedup`, `csr` and an adjacency writer share one sort.

mod claims;
mod csr;
pub(crate) mod degrees;
mod drive;
pub(crate) mod held;
mod own_edges;
pub(crate) mod rehearsal;
pub(crate) mod shares;
pub(crate) mod spool;
mod visit;

pub(crate) use claims::asymmetry;
pub use csr::Csr;
pub use visit::Edges;

use crate::context::Context;
use crate::description::{Description, Origin};
use crate::edges::{Batch, Start, Tasks};
use crate::error::Result;
use crate::properties::Fields;

use crate::sort::{self, Dropped, MergeRule, SortSpec, Tidy};
use std::sync::Arc;

/// A description and a stream of edges that can be consumed once.
///
/// Get one from [`Generator`](crate::Generator), [`Graph::read`] or [`Graph::from_edges`], chain
/// stages, and end with [`Graph::write`], [`Graph::edges`] or another consumer. Edges move only
/// then.
#[must_use = "a graph does nothing until it is written or visited"]
pub struct Graph {
    description: Description,
    pub(crate) context: Context,
    start: Start,
    /// A sort that `description` already reflects and `start` does not.
    pending: Option<SortSpec>,
    /// Whether the ends of `start`'s undirected edges have yet to be put in order. `scramble` and
    /// a mirroring sort do not care, which saves the main job two passes.
    loose_ends: bool,
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Graph").field("description", &self.description).finish_non_exhaustive()
    }
}

impl Graph {
    pub(crate) fn lazy(
        description: Description,
        context: &Context,
        start: impl FnOnce() -> Result<Tasks> + Send + 'static,
    ) -> Self {
        Self::starting(description, context, Start::once(start))
    }

    pub(crate) fn starting(description: Description, context: &Context, start: Start) -> Self {
        description.vertex_set().count_against(&context.budget());
        Self { description, context: context.clone(), start, pending: None, loose_ends: false }
    }

    pub(crate) fn new(description: Description, context: &Context, tasks: Tasks) -> Self {
        Self::lazy(description, context, || Ok(tasks))
    }

    /// What the graph is, apart from its edges.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// The same batches under another description, which has to be true of them.
    pub(crate) fn described_as(self, description: Description) -> Self {
        description.vertex_set().count_against(&self.context.budget());
        Self { description, ..self }
    }

    /// For a reader that builds its graph with stages, which are no part of a recipe.
    pub(crate) fn without_origin(self) -> Self {
        let description = self.description.clone().with_origin(Origin::default());
        self.described_as(description)
    }

    /// Runs `change` on every batch, in parallel, which makes the graph that `after` describes.
    pub(crate) fn map(
        self,
        after: Description,
        change: impl Fn(&mut Batch) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let context = self.context.clone();
        // The old names are not kept alive for the sake of the edges.
        Self::starting(after, &context, self.into_start().then(change))
    }

    /// [`Graph::map`] for a change that treats both ends alike, and may leave them out of order.
    pub(crate) fn map_ends(
        mut self,
        after: Description,
        change: impl Fn(&mut Batch) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.loose_ends &= self.pending.is_some();
        let loose_ends = !after.is_directed();
        Self { loose_ends, ..self.map(after, change) }
    }

    /// Shows every batch to `look`, in parallel, as it passes: more than once, if a sort then
    /// runs in passes.
    pub(crate) fn observed(
        self,
        look: impl Fn(&Batch) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        let unchanged = self.description.clone();
        self.map(unchanged, move |batch| look(batch))
    }

    /// The same edges at the id width and weight type of `after`.
    pub(crate) fn converted(self, after: Description) -> Self {
        let (wide, weights) = (after.is_wide(), after.weight_type());
        self.map_ends(after, move |batch| {
            batch.convert(wide, weights);
            Ok(())
        })
    }

    /// Without weights. The edges stay where they are, so the guarantees hold.
    pub(crate) fn unweighted(self) -> Self {
        let after = self.description.with_weights(None).keeping(self.description.guarantees());
        self.map(after, |batch| {
            batch.convert(batch.is_wide(), None);
            Ok(())
        })
    }

    /// Without properties on its edges. All else that is known of it stays, even the recipe.
    pub(crate) fn without_edge_properties(self) -> Self {
        if self.description.edge_properties().is_empty() {
            return self;
        }
        // They go before a noted sort, which is faster without them.
        let start = self.start.then(|batch| {
            batch.properties = Default::default();
            Ok(())
        });
        let pending = self.pending.map(SortSpec::without_properties);
        Self { description: self.description.without_edge_properties(), start, pending, ..self }
    }

    /// With any noted sort made a step of its own, which no later one can share.
    pub(crate) fn settled(self) -> Self {
        let (description, context) = (self.description.clone(), self.context.clone());
        Self::starting(description, &context, self.into_start())
    }

    /// With the ends of each edge to be put in order, as the undirected `after` has them.
    pub(crate) fn with_ends_ordered(self, after: Description) -> Self {
        Self { loose_ends: !after.is_directed(), ..self.settled().described_as(after) }
    }

    /// Both directions of an undirected graph, as a directed one.
    pub(crate) fn mirrored(self) -> Self {
        if self.description.is_directed() {
            return self;
        }
        let after = self.description.mirrored();
        self.map(after, Batch::mirror)
    }

    /// Notes that the edges are to be sorted and tidied.
    pub(crate) fn sorted(self, tidy: Tidy) -> Self {
        let Some(tidy) = tidy.needed_for(&self.description) else { return self };
        let (after, own) =
            (tidy.describe(&self.description), SortSpec::new(&self.description, tidy));
        let graph = match self.pending.map_or(Some(own), |earlier| earlier.shared_with(tidy)) {
            Some(shared) => Self { pending: Some(shared), ..self },
            None => Self { pending: Some(own), ..self.settled() },
        };
        graph.described_as(after)
    }

    /// [`Graph::sorted`] for `dedup`, with a rule for the weights and properties of duplicates.
    pub(crate) fn merged(self, tidy: Tidy, rule: MergeRule) -> Self {
        let before = self.description.clone();
        if rule.is_own() {
            let after = tidy
                .describe(&before)
                .with_edge_properties(rule.fields_after(before.edge_properties()));
            // Even unique edges take this way, as a mean changes the type.
            let tidy = Tidy { merge: tidy.merge, ..tidy.needed_for(&before).unwrap_or(Tidy::NONE) };
            let mut spec = SortSpec::new(&before, tidy);
            spec.tells_of_other_weights = !rule.weights_are_chosen;
            let (context, edges) = (self.context.clone(), self.into_start());
            let sort = Self::sorting(
                edges,
                spec,
                before.edge_properties(),
                rule,
                Arc::default(),
                &context,
            );
            return Self::starting(after, &context, sort);
        }
        let mut graph = self.sorted(tidy);
        if let Some(spec) = graph.pending.as_mut().filter(|_| !before.guarantees().is_unique()) {
            spec.tells_of_other_weights = !rule.weights_are_chosen;
        }
        graph
    }

    fn sorting(
        edges: Start,
        spec: SortSpec,
        properties: &Fields,
        rule: MergeRule,
        dropped: Arc<Dropped>,
        context: &Context,
    ) -> Start {
        let (properties, context) = (properties.clone(), context.clone());
        if spec.tells_of_other_weights {
            dropped.watch_weights(&context);
        }
        Start::once(move || match spec.has_properties() {
            true => {
                sort::rows::sort(edges.into_tasks()?, (spec, &properties), rule, dropped, &context)
            }
            false => sort::sort(edges, spec, dropped, &context),
        })
    }

    /// The sorted edges, with `mirror` both ways if they are undirected, and the tally of what
    /// `tidy` removed beyond what earlier stages asked for. It is final once they are consumed.
    pub(crate) fn arcs(self, tidy: Tidy, mirror: bool) -> (Self, Arc<Dropped>) {
        let dropped = Arc::new(Dropped::after(&self.description));
        let mut graph = self.sorted(tidy);
        let (mut after, context) = (graph.description.clone(), graph.context.clone());
        if mirror && !after.is_directed() {
            let mut spec = graph.pending.unwrap_or(SortSpec::new(&after, Tidy::NONE));
            spec.mirror = true;
            graph = Self { pending: Some(spec), loose_ends: false, ..graph };
            after = after.mirrored().keeping(after.guarantees());
        }
        (Self::starting(after, &context, graph.into_start_counting(dropped.clone())), dropped)
    }

    /// With the ends put in order and the noted sort run, which tells `dropped` what it removes.
    fn into_start_counting(self, dropped: Arc<Dropped>) -> Start {
        let Self { description, context, mut start, pending, loose_ends } = self;
        if loose_ends {
            start = start.then(|batch| {
                batch.order_ends();
                Ok(())
            });
        }
        match pending {
            Some(spec) => Self::sorting(
                start,
                spec,
                description.edge_properties(),
                MergeRule::default(),
                dropped,
                &context,
            ),
            None => start,
        }
    }

    fn into_start(self) -> Start {
        self.into_start_counting(Arc::default())
    }

    pub(crate) fn into_tasks(self) -> Result<Tasks> {
        self.into_start().into_tasks()
    }
}
