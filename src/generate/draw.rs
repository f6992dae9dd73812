//! From checked parameters to a graph, and the memory that drawing it takes.

use super::sampler::{self, TableMemory};
use super::spec::Share;
use super::{Spec, simple, tiles};
use crate::context::Context;
use crate::edges::tasks;
use crate::error::{Result, refuse};
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::units::size;

impl Spec {
    /// Refuses tables that cannot be built within the budget.
    pub fn table_memory(&self, context: &Context) -> Result<u64> {
        let TableMemory { built, building } = sampler::table_memory(self);
        if built + building > context.memory_limit() {
            refuse!(
                "the sampler's tables cannot spill, and need {} of a budget of {}; raise --memory, or lower --table-size, which draws another graph",
                size((built + building) as f64),
                size(context.memory_limit() as f64)
            );
        }
        Ok(built)
    }

    pub fn rehearse(&self, run: &mut Rehearsal) -> Result<()> {
        let tables = run.reserve(self.table_memory(&run.context)? as f64);
        if self.simple.is_some() {
            simple::rehearse(self, run);
        }
        run.resume([tables]);
        Ok(())
    }

    pub fn graph(self, context: &Context) -> Result<Graph> {
        let (tables, resources) = (self.table_memory(context)?, context.clone());
        Ok(Graph::lazy(self.description.clone(), context, move || {
            let tables = resources.budget().reserve(tables);
            let edges = match self.share.clone() {
                _ if self.simple.is_some() => return simple::first_distinct(&self, &resources),
                Share::Slice(places) => sampler::sequence(&self, places),
                Share::Tiles(split, own) => tiles::tiled(&self, split, own),
            };
            Ok(tasks(edges, move |task, batch| {
                let _for_as_long_as_edges_are_drawn = &tables;
                task(batch)
            }))
        }))
    }
}
