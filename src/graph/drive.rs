//! Running a graph's tasks on the workers.

use super::Graph;
use crate::edges::{BATCH, Batch, Task};
use crate::error::Result;
use crate::parallel;

type Finish<'a, S> = &'a (dyn Fn(&mut (Batch, S)) -> Result<()> + Sync);

impl Graph {
    fn run_in_order<S: Default + Send>(
        self,
        phase: &'static str,
        prepare: impl Fn(&mut Batch, &mut S) -> Result<()> + Sync,
        mut commit: impl FnMut(&mut Batch, &mut S) -> Result<()> + Send,
        finish: Option<Finish<S>>,
    ) -> Result<()> {
        let (context, total) = (self.context.clone(), self.description.count().rough());
        let tasks = self.into_tasks()?;
        context.progress.begin(phase, "edges", total);
        let work = |(batch, state): &mut (Batch, S), task: Task| {
            task(batch).and_then(|()| prepare(batch, state))?;
            Ok(batch.footprint().div_ceil(8 * BATCH + 128))
        };
        let commit = |(batch, state): &mut (Batch, S)| {
            context.progress.advance(batch.len());
            commit(batch, state)
        };
        parallel::ordered_then(context.workers(), tasks, work, commit, finish)
    }

    /// Runs the pipeline: `prepare` in parallel on each batch, then `commit` in order.
    pub(crate) fn drive<S: Default + Send>(
        self,
        phase: &'static str,
        prepare: impl Fn(&mut Batch, &mut S) -> Result<()> + Sync,
        commit: impl FnMut(&mut Batch, &mut S) -> Result<()> + Send,
    ) -> Result<()> {
        self.run_in_order(phase, prepare, commit, None)
    }

    /// [`Graph::drive`] with nothing to prepare.
    pub(crate) fn drain(
        self,
        phase: &'static str,
        mut commit: impl FnMut(&mut Batch) -> Result<()> + Send,
    ) -> Result<()> {
        self.drive(phase, |_, _: &mut ()| Ok(()), |batch, ()| commit(batch))
    }

    /// Writes the edges: `encode` in parallel, `place` in order, which says where the batch goes
    /// and does no more, and `store` in parallel again. Returns the number of edges.
    pub(crate) fn write_out<S: Default + Send, P: Default + Send>(
        self,
        encode: impl Fn(&Batch, &mut S) -> Result<()> + Sync,
        mut place: impl FnMut(&Batch, &S, u64) -> Result<P> + Send,
        store: impl Fn(&Batch, &mut S, P) -> Result<()> + Sync,
    ) -> Result<u64> {
        let mut edges = 0;
        self.run_in_order(
            "writing",
            |batch, (state, _): &mut (S, P)| encode(batch, state),
            |batch, (state, placed)| {
                *placed = place(batch, state, edges)?;
                edges += batch.len() as u64;
                Ok(())
            },
            Some(&|(batch, (state, placed))| store(batch, state, std::mem::take(placed))),
        )?;
        Ok(edges)
    }

    /// Calls `store` in parallel with each batch and the number of edges before it. Returns the
    /// number of all.
    pub(crate) fn write_numbered<S: Default + Send>(
        self,
        store: impl Fn(&Batch, &mut S, u64) -> Result<()> + Sync,
    ) -> Result<u64> {
        self.write_out(|_, _| Ok(()), |_, _, before| Ok(before), store)
    }

    /// Shows the batches to `visit` in no order, with one state per thread, and returns the states.
    pub(crate) fn fold<S: Default + Send>(
        self,
        phase: &'static str,
        visit: impl Fn(&mut S, &Batch) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let (context, total) = (self.context.clone(), self.description.count().rough());
        let tasks = self.into_tasks()?;
        context.progress.begin(phase, "edges", total);
        let work = |(batch, state): &mut (Batch, S), task: Task| {
            task(batch)?;
            context.progress.advance(batch.len());
            visit(state, batch)
        };
        let start = || Ok(Default::default());
        let states = parallel::unordered(context.threads_in_use(), tasks, start, work)?;
        Ok(states.into_iter().map(|(_, state)| state).collect())
    }
}
