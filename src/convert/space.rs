//! What an output will take of the disk and of memory, before any of it is written.

use super::Destination;
use crate::context::Context;
use crate::description::Description;
use crate::edges::WeightType;
use crate::error::{Result, fail};
use crate::format::{Extent, Holds, Needs};
use crate::generate::Expectation;
use crate::graph::rehearsal::{Rehearsal, Size};
use crate::io::compress::{Codec, Compressor, suffix};
use crate::io::file_writer::FileWriter;
use crate::io::remote::{Upload, is_url};
use crate::io::staged::existing_folder_of;
use crate::io::target::Target;
use crate::sort::Tidy;
use crate::stages::{BothDirections, Flow, Stage};
use crate::sys::files::free_space;
use crate::units::{grouped, size};

/// With ids and weights of typical length.
fn typical_extent<'a>(
    description: &'a Description,
    Size { edges, arcs }: Size,
    to: &Destination,
) -> Extent<'a> {
    let vertices = description.vertices() as f64;
    let digits = vertices.max(1.0).log10().ceil().max(1.0);
    let id_text = 1.0 + digits - (10f64.powf(digits - 1.0) * 10.0 / 9.0 / vertices).min(1.0);
    let text_of = |kind| if kind == WeightType::Int { 3.6 } else { 19.3 };
    let weight_text = description.weight_type().map_or(0.0, text_of);
    Extent {
        description,
        vertices,
        edges,
        arcs,
        id_text,
        weight_text,
        features: to.flags.data_set.features().into(),
    }
}

/// What a write is expected to be.
pub struct WriteOutline {
    pub flow: Flow,
    /// Before any compression.
    pub bytes: f64,
    /// As it is stored.
    pub description: Description,
}

impl Destination {
    /// The buffers of the writer and the compressor, which are reserved before any edge moves.
    pub fn buffers(&self, description: &Description, context: &Context) -> u64 {
        let frames = if self.is_compressed() { Compressor::memory(context) } else { 0 };
        let windows = match &self.target {
            Target::File(url) if is_url(url) => Upload::memory(context),
            Target::File(_) => FileWriter::memory(context),
            _ => 0,
        };
        frames + windows + (self.writer.needs.buffers)(description, context)
    }

    pub fn rehearse(
        &self,
        graph: &Description,
        expected: &mut Expectation,
        run: &mut Rehearsal,
    ) -> Result<WriteOutline> {
        let (writer, needs, mut graph) = (self.writer, &self.writer.needs, graph.clone());
        if self.mirrors(&graph)? {
            graph = BothDirections.rehearse(&graph, expected, run)?;
        }
        let variant = suffix(&Codec::split_suffix(&self.path).0);
        if needs.unweighted_as == Some(&variant) && graph.weight_type().is_some() {
            run.stream();
            graph = graph.with_weights(None).keeping(graph.guarantees());
        }
        let adjacency = (writer.adjacency)(&graph);
        let tidy = if self.holds(Holds::Repeats) { Tidy::NONE } else { Tidy::SIMPLE };
        let (sorts, size) = (adjacency || needs.sorts || tidy.merge.is_some(), expected.size(run));
        let needed = tidy.needed_for(&graph).filter(|_| sorts);
        let starts_a_sort =
            !run.has_sort_to_share() && (needed.is_some() || adjacency && !graph.is_directed());
        if adjacency {
            run.sort_arcs(&graph, tidy, size);
        } else if sorts {
            run.sort(&graph, tidy, size);
        }
        needed.inspect(|needed| expected.tidy(*needed));

        let extent = typical_extent(&graph, expected.size(run), self);
        let (held, bytes) = ((needs.held)(&extent), (writer.size)(&extent));
        // Shards of equal size need the count of the edges.
        let are_counted = self.flags.shards.is_some_and(|shards| shards > 1);
        let held = held.max(if are_counted { (Needs::COUNT.held)(&extent) } else { 0.0 });
        let can_seek = self.target.can_seek() && !self.is_compressed();
        let waiting = if needs.seeks && !can_seek { bytes } else { 0.0 };
        run.hold(held + waiting);
        if needs.transposes && graph.is_directed() {
            let arcs = graph.changed().counted(extent.arcs as u64);
            run.sort(&arcs, Tidy::NONE, Size::directed(extent.arcs));
            run.hold(waiting);
        }
        let flow = match (starts_a_sort, held + waiting > 0.0) {
            (true, _) => Flow::Sorts { merges: tidy.merge.is_some() },
            (false, true) => Flow::Holds,
            (false, false) => Flow::Streams,
        };
        Ok(WriteOutline { flow, bytes, description: graph })
    }

    /// Ids such as those of a database leave nearly all vertices without an edge. That matters if
    /// the output states their count for the first time, or has an entry for each.
    pub fn warn_of_sparse_ids(
        &self,
        graph: &Description,
        count_is_implied: bool,
        context: &Context,
    ) -> Result<()> {
        let (vertices, edges) = (graph.vertices(), graph.count().rough().unwrap_or(u64::MAX));
        let is_drawn =
            graph.origin().recipe_of_edges().is_some_and(|recipe| recipe.starts_with("gen "));
        let are_listed = graph.names().is_some() || !graph.vertex_set().properties().is_empty();
        if vertices < 100_000 || vertices / 20 < edges || is_drawn || are_listed {
            return Ok(());
        }
        let bytes = (self.writer.size)(&typical_extent(graph, Size::default(), self));
        let is_file = matches!(self.target, Target::File(_));
        let cost = match bytes > vertices as f64 / 2.0 {
            true => format!(", at {} for their entries", size(bytes)),
            false if count_is_implied && is_file && self.holds(Holds::VertexCount) => String::new(),
            false => return Ok(()),
        };
        // The count of one side cannot be stated.
        let to_keep = if graph.shape().is_rectangle() {
            String::new()
        } else {
            format!(", or pass --vertices {vertices} to keep them")
        };
        context.warn(format!(
            "the ids go up to {}, and there are only {} edges, so nearly all vertices are isolated{cost}; put `relabel` first to drop them{to_keep}",
            grouped(vertices - 1),
            grouped(edges)
        ))
    }

    /// Refuses an output whose least possible size does not fit.
    pub(super) fn require_space(&self, description: &Description, context: &Context) -> Result<()> {
        let keeps_all = self.holds(Holds::Repeats)
            || description.guarantees().is_unique() && description.guarantees().loop_free;
        let edges = description.edges().filter(|_| keeps_all).unwrap_or(0) as f64;
        let arcs = if description.is_directed() { edges } else { 2.0 * edges };
        let least = |edges, arcs| {
            // Properties may all be null, and a data set may have only one of them as a feature.
            let bare = description.without_edge_properties().without_vertex_properties();
            let typical = typical_extent(&bare, Size { edges, arcs }, self);
            let features = if description.has_properties() { 1.0 } else { typical.features };
            (self.writer.size)(&Extent { id_text: 2.0, weight_text: 0.0, features, ..typical })
        };
        let (folder, bounded) = match &self.target {
            Target::File(path) if !is_url(path) => (
                existing_folder_of(path).to_path_buf(),
                !self.is_compressed() && !self.writer.needs.compresses,
            ),
            _ => (context.tmp_folder(), false),
        };
        let Some(free) = free_space(&folder).map(|free| free as f64) else { return Ok(()) };
        let (name, room) =
            (self.format.name, format!("{} has {} free", folder.display(), size(free)));
        if least(0.0, 0.0) > free.max(1e9) {
            fail!(
                "{name} has an entry for each of {} vertices, which takes {}, and {room}; if most ids are unused, put `relabel` first",
                grouped(description.vertices()),
                size(least(0.0, 0.0))
            );
        } else if bounded && least(edges, arcs) > free {
            fail!(
                "{} needs at least {}, and {room}; free some space, or write parts (--part) or .parquet",
                self.path.display(),
                size(least(edges, arcs))
            );
        }
        Ok(())
    }
}
