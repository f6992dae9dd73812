//! Edges and stages of the caller's own.

use super::Graph;
use crate::context::Context;
use crate::description::{Description, Origin};
use crate::edges::{BATCH, Edge, MOST_VERTICES, WeightType, WeightValue, tasks};

impl Graph {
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
        Self::from_triples(vertices, edges.into_iter().map(|(u, v)| (u, v, 0)), None, context)
    }

    /// [`Graph::from_edges`] with an `i64` or `f64` weight on each edge. NaN is an error when the
    /// edges are consumed.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Graph, Merge, Weight};
    /// let twice = Graph::from_weighted_edges(2, [(0, 1, 0.5), (0, 1, 2.0)], &Context::new());
    /// let summed = twice.dedup_with(Merge::Sum, false).edges().next().unwrap()?;
    /// assert_eq!(summed.weight, Some(Weight::Float(2.5)));
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn from_weighted_edges<E, W>(vertices: u64, edges: E, context: &Context) -> Self
    where
        E: IntoIterator<Item = (u64, u64, W), IntoIter: Send + 'static>,
        W: WeightValue,
    {
        let triples = edges.into_iter().map(|(u, v, weight)| (u, v, weight.bits()));
        Self::from_triples(vertices, triples, Some(W::TYPE), context)
    }

    fn from_triples(
        vertices: u64,
        triples: impl Iterator<Item = (u64, u64, u64)> + Send + 'static,
        weights: Option<WeightType>,
        context: &Context,
    ) -> Self {
        let mut triples = triples.fuse();
        let chunks = std::iter::from_fn(move || {
            Some(triples.by_ref().take(BATCH).collect::<Vec<_>>()).filter(|c| !c.is_empty()).map(Ok)
        });
        let tasks = tasks(chunks, move |chunk, batch| {
            batch.reshape(0, true, weights);
            chunk.into_iter().for_each(|(src, dst, weight)| batch.push(src, dst, weight));
            Ok(())
        });
        let description = Description::square(vertices.min(MOST_VERTICES), true);
        Self::new(description.with_weights(weights), &context.for_one_run(), tasks)
            .checked("from_edges")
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
        let before = &self.description;
        let vertices = before.vertex_set().without_sides();
        let after = before
            .with_vertices(vertices)
            .with_count(before.count().about_times(1.0))
            .with_origin(Origin::default());
        // `change` is promised ends that are in order.
        let changed = self.settled().map_ends(after, move |batch| {
            let old = std::mem::take(batch);
            batch.reshape(0, true, old.weight_type);
            let mut kept = Vec::new();
            for (i, edge) in old.edges().enumerate() {
                if let Some((src, dst)) = change(edge) {
                    batch.push(src, dst, old.weights.get(i).copied().unwrap_or(0));
                    kept.push(i as u32);
                }
            }
            batch.properties = old.properties.select(kept);
            Ok(())
        });
        changed.checked("filter_map")
    }
}
