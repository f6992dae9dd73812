//! Edges that are yet to be made.

use super::{Batch, Tasks, tasks};
use crate::error::Result;
use std::sync::Arc;

/// Edges that are the same each time that they are made.
#[derive(Clone)]
pub(crate) struct Redraw {
    pub tasks: Arc<dyn Fn() -> Result<Tasks> + Send + Sync>,
    /// Roughly what making all of them once takes one core.
    pub seconds: f64,
}

/// Does the work that has to come before the first edge.
pub(crate) enum Start {
    Once(Box<dyn FnOnce() -> Result<Tasks> + Send>),
    Repeatable(Redraw),
    /// The edges of a file that can be read any number of times.
    Stored(Arc<dyn Fn() -> Result<Tasks> + Send + Sync>),
}

impl Start {
    pub fn once(start: impl FnOnce() -> Result<Tasks> + Send + 'static) -> Self {
        Self::Once(Box::new(start))
    }

    pub fn into_tasks(self) -> Result<Tasks> {
        match self {
            Self::Once(start) => start(),
            Self::Repeatable(redraw) => (redraw.tasks)(),
            Self::Stored(read) => read(),
        }
    }

    /// The same edges once more, if they can be made again.
    pub fn again(&self) -> Option<Self> {
        match self {
            Self::Once(_) => None,
            Self::Repeatable(redraw) => Some(Self::Repeatable(redraw.clone())),
            Self::Stored(read) => Some(Self::Stored(read.clone())),
        }
    }

    /// With `change` run on each batch. It may see an edge more than once.
    pub fn then(self, change: impl Fn(&mut Batch) -> Result<()> + Send + Sync + 'static) -> Self {
        let change = Arc::new(change);
        let changed = move |edges: Tasks| {
            let change = change.clone();
            tasks(edges, move |task, batch| {
                // Batches are reused, and a source without properties would leave those that `change` added.
                batch.properties = Default::default();
                task(batch).and_then(|()| change(batch))
            })
        };
        match self {
            Self::Once(start) => Self::once(move || start().map(changed)),
            Self::Repeatable(Redraw { tasks, seconds }) => {
                Self::Repeatable(Redraw { tasks: Arc::new(move || tasks().map(&changed)), seconds })
            }
            Self::Stored(read) => Self::Stored(Arc::new(move || read().map(&changed))),
        }
    }
}
