//! Handing edges to the caller's own code.

use super::Graph;
use crate::edges::{Batch, Edge, Start, Tasks};
use crate::error::Result;

/// The edges of a graph, one by one. It ends after the first error.
#[must_use = "an iterator does nothing until it is consumed"]
pub struct Edges {
    start: Option<Start>,
    tasks: Option<Tasks>,
    batch: Batch,
    taken: usize,
}

impl std::fmt::Debug for Edges {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Edges").finish_non_exhaustive()
    }
}

impl Edges {
    /// Fills the batch anew, and says whether there was another.
    fn advance(&mut self) -> Result<bool> {
        if let Some(start) = self.start.take() {
            self.tasks = Some(start.into_tasks()?);
        }
        let Some(task) = self.tasks.as_mut().and_then(Iterator::next) else { return Ok(false) };
        self.taken = 0;
        task?(&mut self.batch).map(|()| true)
    }
}

impl Iterator for Edges {
    type Item = Result<Edge>;

    fn next(&mut self) -> Option<Result<Edge>> {
        while self.taken >= self.batch.len() {
            let advanced = self.advance();
            if !matches!(advanced, Ok(true)) {
                self.tasks = None;
                self.batch = Batch::default();
                return advanced.err().map(Err);
            }
        }
        self.taken += 1;
        Some(Ok(self.batch.edge(self.taken - 1)))
    }
}

impl std::iter::FusedIterator for Edges {}

impl Graph {
    /// The edges in order. They are made on the calling thread as they are asked for, so
    /// [`Graph::for_each_batch`] is faster for all of a large graph.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Generator};
    /// for edge in Generator::new(40).generate(&Context::new())?.edges().take(3) {
    ///     assert!(edge?.src < 1 << 40);
    /// }
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn edges(self) -> Edges {
        Edges { start: Some(self.into_start()), tasks: None, batch: Batch::default(), taken: 0 }
    }

    /// Calls `visit` with each batch in order. Batches are made in parallel; `visit` never runs
    /// on two at once.
    pub fn for_each_batch(self, mut visit: impl FnMut(&Batch) -> Result<()> + Send) -> Result<()> {
        self.drain("reading", |batch| visit(batch))
    }

    /// Calls `visit` with each batch, on many threads at once and in no order.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Generator};
    /// use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    ///
    /// let from_zero = AtomicUsize::new(0);
    /// Generator::new(12).generate(&Context::new())?.par_for_each_batch(|batch| {
    ///     from_zero.fetch_add(batch.sources().iter().filter(|&id| id == 0).count(), Relaxed);
    ///     Ok(())
    /// })?;
    /// assert!(from_zero.into_inner() > 2000);
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn par_for_each_batch(self, visit: impl Fn(&Batch) -> Result<()> + Sync) -> Result<()> {
        self.fold("reading", |(), batch| visit(batch)).map(drop)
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
}
