//! From a graph to its files.

use super::{Destination, read_back, vertex_file};
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::format::numeric_names::with_numbers_for_names;
use crate::format::{FirstRows, Holds, Writing, Written};
use crate::graph::Graph;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use crate::text::excerpt;
use crate::vertex_map::advice_for;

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

    /// The description without names that the format cannot hold, if `--map` keeps them.
    fn nameable(&self, graph: &Description) -> Result<Description> {
        let (Some(holds), Some(names)) = (self.writer.needs.names, graph.names()) else {
            return Ok(graph.clone());
        };
        let keeps_sides_apart = graph.shape().is_rectangle() || self.holds(Holds::NamesPerSide);
        let cause = match names.iter().find(|name| !holds(name)) {
            Some(name) => format!("the name {}", excerpt(name.as_bytes())),
            None if !keeps_sides_apart && graph.vertex_set().sides_share_a_name() => {
                "a name that is on both sides".into()
            }
            None => return Ok(graph.clone()),
        };
        if self.flags.map.is_none() && !self.flags.names_are_mapped {
            let remedy = advice_for(graph, "pass --map FILE to write ids, with the names apart");
            refuse!("{} cannot hold {cause}; {remedy}", self.format.name);
        }
        Ok(graph.with_vertices(graph.vertex_set().without_names()).keeping(graph.guarantees()))
    }

    /// Writes the files that flags ask for, which follow from the description alone.
    pub fn write_companions(&self, graph: &Graph, outputs: &mut Outputs) -> Result<()> {
        let description: &Description = graph.description();
        (self.writer.needs.check)(description, &self.flags.data_set)?;
        outputs.makes_folders = self.flags.makes_folders;
        outputs.packing = self.flags.packing;
        self.spill_beside(&graph.context);
        self.require_space(description, &graph.context)?;
        if let Some(path) = &self.flags.map {
            vertex_file::write_map(description, path, outputs)?;
        }
        let stored = self.nameable(description)?;
        match &self.flags.vertex_file {
            Some(path) => self.write_vertex_file(&stored, path, outputs, &graph.context),
            None => Ok(()),
        }
    }

    /// Reads the start of a file back, once it is written.
    pub(super) fn check_first_rows(&self, writing: &mut Writing, context: &Context) -> Result<()> {
        let rows = std::mem::take(&mut writing.first_rows);
        read_back::check(&rows, self.format, &writing.suffix(), context)
    }

    /// Writes an adapted graph to `main`, which is then the last of `outputs` to get its name.
    pub fn write_edges(
        &self,
        mut graph: Graph,
        main: Sink,
        outputs: &mut Outputs,
    ) -> Result<Report> {
        let description = self.nameable(graph.description())?;
        if description.names().is_none() && graph.description().names().is_some() {
            graph = graph.described_as(description.clone());
        }
        let mut writing = Writing {
            main,
            companions: outputs,
            losses: self.losses(&description),
            first_rows: FirstRows::default(),
            shards: self.flags.shards,
            data_set: &self.flags.data_set,
        };
        if !self.holds(Holds::EdgeProperties) {
            graph = graph.without_edge_properties();
        }
        if !self.holds(Holds::VertexProperties) {
            let bare = graph.description().without_vertex_properties();
            graph = graph.described_as(bare);
        }
        let reached = self.reached(&description);
        if let Some(reached) = reached.clone() {
            graph = reached.watch(graph);
        }
        if self.holds(Holds::NamedEnds) {
            graph = with_numbers_for_names(graph);
        }
        let (context, mut bytes) = (graph.context.clone(), 0);
        let written = self.write_shards(graph, &mut writing, &mut bytes);
        let written = written.map_err(|error| writing.main.cause_of(error))?;
        self.check_first_rows(&mut writing, &context)?;
        let Writing { main, mut losses, .. } = writing;
        losses.extend(reached.and_then(|reached| reached.loss(&description)));
        let notice = (!losses.is_empty()).then(|| {
            format!(
                "the {} output does not hold {}",
                self.format.name,
                advice_for(&description, &losses.join(", nor "))
            )
        });
        Ok(Report {
            vertices: description.vertices(),
            written,
            bytes: bytes + outputs.finish(main)?,
            notice,
        })
    }
}
