//! From checked parameters to a graph, and the memory that drawing it takes.

use super::sampler::{self, TableMemory};
use super::spec::Share;
use super::{Spec, Table, simple, tiles};
use crate::context::Context;
use crate::edges::{Redraw, Start, tasks};
use crate::error::{Result, refuse};
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::sys::simd::{self, InstructionSet};
use crate::units::size;
use std::sync::Arc;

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

    /// Roughly what drawing the edges and some streaming stages take one core.
    fn seconds(&self) -> f64 {
        let per_level = match (self.table, self.table_bits, simd::in_use()) {
            (Table::Variable, ..) => 0.5e-9,
            (_, ..=6, InstructionSet::Avx512) => 0.07e-9,
            (_, ..=6, InstructionSet::Avx2 | InstructionSet::Neon) => 0.12e-9,
            _ => 0.25e-9,
        };
        let parts = self.description.part().map_or(1, |part| part.count()) as f64;
        // A part that is narrower than a leaf of the tiling draws more than it keeps.
        let waste = match self.share {
            Share::Slice(_) => 1.0 / self.model.mass_inside(),
            Share::Tiles(..) => 1.0 + parts / (1.0 + self.edges as f64 / 1024.0).sqrt(),
        };
        let kept = self.description.count().rough().unwrap_or(0) as f64;
        kept * waste * self.model.levels.len() as f64 * per_level
    }

    pub fn rehearse(&self, run: &mut Rehearsal) -> Result<()> {
        let tables = run.reserve(self.table_memory(&run.context)? as f64);
        if self.simple.is_some() {
            simple::rehearse(self, run);
        } else {
            run.redraw_seconds = Some(self.seconds());
        }
        run.resume([tables]);
        Ok(())
    }

    pub fn graph(self, context: &Context) -> Result<Graph> {
        let context = &context.for_one_run();
        let (tables, resources) = (self.table_memory(context)?, context.clone());
        let (description, seconds, sorts) =
            (self.description.clone(), self.seconds(), self.simple.is_some());
        let draw = move || {
            let tables = resources.budget().reserve(tables);
            let edges = match self.share.clone() {
                _ if sorts => return simple::first_distinct(&self, &resources),
                Share::Slice(places) => sampler::sequence(&self, places),
                Share::Tiles(split, own) => tiles::tiled(&self, split, own),
            };
            Ok(tasks(edges, move |task, batch| {
                let _for_as_long_as_edges_are_drawn = &tables;
                task(batch)
            }))
        };
        let start = match sorts {
            true => Start::once(draw),
            false => Start::Repeatable(Redraw { tasks: Arc::new(draw), seconds }),
        };
        Ok(Graph::starting(description, context, start))
    }
}
