//! Cuts one stream of edges into consecutive graphs, without holding it.
//!
//! A task's size is known only once it has run. So tasks run in parallel as ever, and then take
//! turns to ask whether the share ends with them. Edges beyond the end wait for the next share.

use super::Graph;
use crate::context::Context;
use crate::description::{Count, Description, Origin};
use crate::edges::{Batch, Task, Tasks};
use crate::error::{Error, Result};
use crate::parallel::lock;
use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

type End = Box<dyn FnMut(&Batch) -> Option<usize> + Send>;

/// The edges that no share has yet.
struct Rest {
    /// They are made already, and come first.
    ahead: VecDeque<Batch>,
    unstarted: Option<Graph>,
    tasks: Option<Tasks>,
}

impl Rest {
    fn start(&mut self) -> Result<()> {
        if let Some(graph) = self.unstarted.take() {
            self.tasks = Some(graph.into_tasks()?);
        }
        Ok(())
    }

    fn next(&mut self) -> Option<Result<Task>> {
        if let Some(made) = self.ahead.pop_front() {
            return Some(Ok(Box::new(|batch| {
                *batch = made;
                Ok(())
            })));
        }
        // At its end the source is dropped, which frees what it holds.
        let task = self.tasks.as_mut()?.next();
        self.tasks.take_if(|_| task.is_none());
        task
    }
}

#[derive(Default)]
struct Share {
    /// `None` once it has ended.
    end: Option<End>,
    next_turn: u64,
    edges: u64,
    beyond: Vec<Batch>,
    failure: Option<Error>,
}

#[derive(Default)]
struct Turns {
    share: Mutex<Share>,
    moved: Condvar,
}

/// A task's place in the order.
struct Turn(Arc<Turns>, u64);

impl Turn {
    fn run(self, task: Task, batch: &mut Batch) -> Result<()> {
        let outcome = task(batch);
        let is_early = |share: &mut Share| share.next_turn < self.1 && share.failure.is_none();
        let waited = self.0.moved.wait_while(lock(&self.0.share), is_early);
        let share = &mut *waited.unwrap_or_else(PoisonError::into_inner);
        share.failure = share.failure.take().or(outcome.err());
        share.failure.clone().map_or(Ok(()), Err)?;
        if let Some(kept) = share.end.as_mut().map_or(Some(0), |end| end(batch)) {
            share.end = None;
            share.beyond.extend(Some(batch.split_off(kept)).filter(|rest| !rest.is_empty()));
        }
        share.edges += batch.len() as u64;
        share.next_turn += 1;
        Ok(())
    }
}

impl Drop for Turn {
    /// After a task that panicked or never ran, the later ones must not wait.
    fn drop(&mut self) {
        let mut share = lock(&self.0.share);
        if share.next_turn <= self.1 {
            share.failure.get_or_insert_with(|| Error::new("a worker has stopped"));
        }
        self.0.moved.notify_all();
    }
}

/// Each share has to be consumed before anything else is asked.
pub struct Shares {
    description: Description,
    context: Context,
    rest: Arc<Mutex<Rest>>,
    latest: Arc<Turns>,
    /// In the shares before the latest.
    edges: u64,
}

impl Shares {
    /// The graph starts with the first share, once that one's writer has reserved its memory.
    pub fn of(graph: Graph) -> Self {
        let description = graph.description().clone().with_origin(Origin::default());
        let context = graph.context.clone();
        let rest =
            Mutex::new(Rest { ahead: VecDeque::new(), unstarted: Some(graph), tasks: None }).into();
        Self { description, context, rest, latest: Arc::default(), edges: 0 }
    }

    /// Takes back what went beyond the latest share. Returns the edges of all shares so far.
    fn settle(&mut self) -> u64 {
        let (share, rest) =
            (std::mem::take(&mut *lock(&self.latest.share)), &mut *lock(&self.rest));
        share.beyond.into_iter().rev().for_each(|batch| rest.ahead.push_front(batch));
        self.edges += share.edges;
        self.edges
    }

    /// The source of the next edge, if there is one.
    pub fn next_source(&mut self) -> Result<Option<u64>> {
        self.settle();
        let rest = &mut *lock(&self.rest);
        rest.start()?;
        while let Some(task) = rest.next() {
            let mut batch = Batch::default();
            task?(&mut batch)?;
            if let Some(source) = batch.sources().get(0) {
                rest.ahead.push_front(batch);
                return Ok(Some(source));
            }
        }
        Ok(None)
    }

    /// The next edges, up to where `end` says: it sees their batches in order, and returns how many
    /// edges of one are the last.
    pub fn take(
        &mut self,
        count: Count,
        end: impl FnMut(&Batch) -> Option<usize> + Send + 'static,
    ) -> Graph {
        self.settle();
        let (turns, rest) = (self.latest.clone(), self.rest.clone());
        lock(&turns.share).end = Some(Box::new(end));
        let tasks = (0..).map_while(move |index| {
            lock(&turns.share).end.as_ref()?;
            let task = lock(&rest).next()?;
            Some(task.map(|task| {
                let turn = Turn(turns.clone(), index);
                Box::new(|batch: &mut Batch| turn.run(task, batch)) as Task
            }))
        });
        let rest = self.rest.clone();
        Graph::lazy(self.description.with_count(count), &self.context, move || {
            // A sort runs now, and not while the writer's threads wait for their first task.
            lock(&rest).start()?;
            Ok(Box::new(tasks))
        })
    }
}

/// Ends a share after `left` edges or, if `sorted`, with the last edge of the source that it has then.
fn after_edges(mut left: u64, sorted: bool) -> impl FnMut(&Batch) -> Option<usize> {
    let mut last_source = None;
    move |batch| {
        let counted = left.min(batch.len() as u64) as usize;
        left -= counted as u64;
        last_source = counted.checked_sub(1).map(|last| batch.pair(last).0).or(last_source);
        match last_source {
            _ if left > 0 => None,
            Some(source) if sorted => (counted..batch.len()).find(|&i| batch.pair(i).0 != source),
            _ => Some(counted),
        }
    }
}

#[derive(Clone, Copy)]
enum ShardSize {
    /// So many shards, for so many edges.
    Even {
        shards: u64,
        edges: u64,
    },
    Edges(u64),
}

/// Shares of about equal size, of which there is at least one. A sorted graph is cut between sources.
pub struct Shards {
    shares: Shares,
    size: ShardSize,
    made: u64,
}

impl Shards {
    /// The edges are held if only that tells their number.
    pub fn counting(graph: Graph, shards: u64) -> Result<Self> {
        let (graph, edges) = if shards > 1 { graph.counted()? } else { (graph, 0) };
        Ok(Self { shares: Shares::of(graph), size: ShardSize::Even { shards, edges }, made: 0 })
    }

    pub fn of_edges(graph: Graph, edges: u64) -> Self {
        Self { shares: Shares::of(graph), size: ShardSize::Edges(edges), made: 0 }
    }

    pub fn next(&mut self) -> Result<Option<Graph>> {
        let (before, whole) = (self.shares.settle(), self.shares.description.clone());
        let (sorted, left) =
            (whole.guarantees().is_sorted(), whole.edges().map(|all| all.saturating_sub(before)));
        self.made += 1;
        let wanted = match self.size {
            ShardSize::Even { shards, .. } if self.made > shards => return Ok(None),
            // The last one runs the source to its end, where that checks what it has read.
            ShardSize::Even { shards, .. } if self.made == shards => {
                let count = left.map_or(whole.count(), Count::Exact);
                return Ok(Some(self.shares.take(count, |_| None)));
            }
            ShardSize::Even { shards, edges } => {
                let end = (u128::from(edges) * u128::from(self.made)).div_ceil(shards.into());
                (end as u64).saturating_sub(before)
            }
            ShardSize::Edges(_) if self.made > 1 && self.shares.next_source()?.is_none() => {
                return Ok(None);
            }
            ShardSize::Edges(edges) => edges,
        };
        let count = match left.map(|left| left.min(wanted)) {
            Some(edges) if !sorted => Count::Exact(edges),
            edges => Count::About(edges.unwrap_or(wanted)),
        };
        Ok(Some(self.shares.take(count, after_edges(wanted, sorted))))
    }
}
