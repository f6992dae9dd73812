//! Edges for a step that passes over them more than once.

use super::Graph;
use super::spool::Replay;
use crate::edges::{Start, Tasks};
use crate::error::Result;
use crate::parallel::lock;
use std::sync::{Arc, Mutex};

pub enum Held {
    Spooled(Replay),
    /// They are drawn or read again for each pass, which takes neither memory nor scratch space.
    Repeated(Graph),
}

impl Held {
    /// One pass over the edges, without their properties.
    pub fn pass(&self) -> Graph {
        match self {
            Self::Spooled(edges) => edges.without_edge_properties().into_graph(),
            Self::Repeated(graph) => {
                let start = graph.start.again().expect("only a start that repeats is kept");
                let (description, context) = (graph.description.clone(), graph.context.clone());
                Graph { description, context, start, pending: None, loose_ends: graph.loose_ends }
                    .without_edge_properties()
            }
        }
    }

    /// The last pass.
    pub fn into_graph(self) -> Graph {
        match self {
            Self::Spooled(edges) => edges.into_graph(),
            Self::Repeated(graph) => graph,
        }
    }
}

impl Graph {
    /// [`Rehearsal::hold_unless_repeatable`](super::rehearsal::Rehearsal::hold_unless_repeatable)
    /// plays this through.
    pub(crate) fn held(self) -> Result<Held> {
        match self.pending.is_none() && self.start.again().is_some() {
            true => Ok(Held::Repeated(self)),
            false => self.spooled().map(Held::Spooled),
        }
    }

    /// For the edges of a file that `read_again` gives anew, so that no step has to hold them.
    pub(crate) fn rereadable(
        self,
        read_again: impl Fn() -> Result<Tasks> + Send + Sync + 'static,
    ) -> Self {
        if self.pending.is_some() {
            return self;
        }
        let (description, context) = (self.description.clone(), self.context.clone());
        let first = Mutex::new(Some(self.into_start()));
        let read = move || lock(&first).take().map_or_else(&read_again, Start::into_tasks);
        Self::starting(description, &context, Start::Stored(Arc::new(read)))
    }
}
