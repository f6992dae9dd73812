//! From a graph to its files.

use super::{Destination, vertex_file};
use crate::codec::names::with_numbers_for_names;
use crate::codec::{Holds, Writing, Written};
use crate::description::Description;
use crate::error::Result;
use crate::graph::Graph;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;

/// What a write made.
pub struct Report {
    pub vertices: u64,
    pub written: Written,
    pub bytes: u64,
    /// Of what the format does not hold.
    pub notice: Option<String>,
}

impl Destination {
    /// The graph as the flags want it stored.
    pub fn adapt(&self, graph: Graph) -> Result<Graph> {
        Ok(if self.mirrors(graph.description())? { graph.both_directions() } else { graph })
    }

    /// Writes the files that flags ask for, which follow from the description alone.
    pub fn write_companions(&self, graph: &Graph, outputs: &mut Outputs) -> Result<()> {
        let description: &Description = graph.description();
        self.spill_beside(&graph.context);
        self.require_space(description, &graph.context)?;
        if let Some(path) = &self.flags.map {
            outputs.write(path, |sink| vertex_file::write_names(description, sink))?;
        }
        if let Some(path) = &self.flags.vertex_file {
            let ends_are_names = self.holds(Holds::NamedEnds);
            outputs.write(path, |sink| vertex_file::write(description, ends_are_names, sink))?;
        }
        Ok(())
    }

    /// Writes an adapted graph to `main`, which is then the last of `outputs` to get its name.
    pub fn write_edges(
        &self,
        mut graph: Graph,
        main: Sink,
        outputs: &mut Outputs,
    ) -> Result<Report> {
        let description = graph.description().clone();
        let mut writing = Writing { main, companions: outputs, losses: self.losses(&description) };
        let reached = self.reached(&description);
        if let Some(reached) = reached.clone() {
            graph = reached.watch(graph);
        }
        if self.holds(Holds::NamedEnds) {
            graph = with_numbers_for_names(graph);
        }
        let written = (self.writer.write)(graph, &mut writing);
        let Writing { mut main, mut losses, .. } = writing;
        let written = written.map_err(|error| main.cause_of(error))?;
        losses.extend(reached.and_then(|reached| reached.loss(&description)));
        let notice = (!losses.is_empty()).then(|| {
            format!("the {} output does not hold {}", self.format.name, losses.join(", nor "))
        });
        Ok(Report {
            vertices: description.vertices(),
            written,
            bytes: outputs.finish(main)?,
            notice,
        })
    }
}
