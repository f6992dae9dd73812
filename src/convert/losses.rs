//! What a format cannot hold of a graph, for the one-line notice.

use super::Destination;
use crate::description::Description;
use crate::format::{Holds, Kind, NAMES, SHARED_NAMES};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::properties::Fields;
use crate::units::counted;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

impl Destination {
    /// The losses that the description alone shows.
    pub(super) fn losses(&self, graph: &Description) -> Vec<String> {
        let (named_ends, shape) = (self.holds(Holds::NamedEnds), graph.shape());
        let keeps_names = self.holds(Holds::NameList)
            || named_ends
            || self.flags.map.is_some()
            || self.flags.names_are_mapped;
        let merges_sides = named_ends
            && self.format.kind != Kind::Columnar
            && !self.holds(Holds::NamesPerSide)
            && graph.vertex_set().sides_share_a_name();
        let lacks = |what: Holds| !self.holds(what);
        let losses = [
            (!graph.is_directed() && lacks(Holds::Direction), "that the graph is undirected"),
            (graph.weight_type().is_some() && lacks(Holds::Weights), "the edge weights"),
            (graph.vertex_weights().is_some() && lacks(Holds::VertexWeights), "the vertex weights"),
            (graph.names().is_some() && !keeps_names, NAMES),
            (merges_sides, SHARED_NAMES),
            (
                graph.communities().is_some()
                    && lacks(Holds::Communities)
                    && self.flags.vertex_file.is_none(),
                "the communities (--vertex-file FILE keeps them)",
            ),
            (
                shape.is_rectangle() && lacks(Holds::Rectangle),
                "that rows and columns are numbered apart (`bipartite` joins them)",
            ),
            (shape.left().is_some() && lacks(Holds::Sides), "where the left side ends"),
        ];
        let mut losses: Vec<String> =
            losses.into_iter().filter(|loss| loss.0).map(|loss| loss.1.to_string()).collect();
        let names_of = |fields: &Fields| listed(fields.iter().map(|field| field.name()));
        let (on_edges, on_vertices) =
            (graph.edge_properties(), graph.vertex_set().properties().fields());
        if !on_edges.is_empty() && lacks(Holds::EdgeProperties) {
            losses.push(format!("the edge properties {} (.parquet and .bin do; `properties --weight NAME` makes one the weight)", names_of(on_edges)));
        }
        if !on_vertices.is_empty()
            && lacks(Holds::VertexProperties)
            && self.flags.vertex_file.is_none()
        {
            losses.push(format!(
                "the vertex properties {} (--vertex-file FILE keeps them)",
                names_of(on_vertices)
            ));
        }
        losses
    }

    /// What counts the vertices that a reader will find, if that may not be all.
    pub(super) fn reached(&self, graph: &Description) -> Option<Arc<Reached>> {
        let names = graph.names().filter(|_| self.holds(Holds::NamedEnds));
        let states_them = self.holds(Holds::VertexCount)
            && (names.is_none() || self.format.kind == Kind::Columnar);
        (!states_them && self.flags.vertex_file.is_none()).then(|| {
            Arc::new(match names {
                Some(names) => Reached::Marked {
                    seen: names.iter().map(|_| AtomicBool::new(false)).collect(),
                    first_target: graph.shape().first_target(),
                },
                None => Reached::Below(AtomicU64::new(0)),
            })
        })
    }
}

/// The vertices that a reader would find in the edges alone: up to the largest id, or by name.
pub enum Reached {
    Below(AtomicU64),
    Marked { seen: Vec<AtomicBool>, first_target: u64 },
}

impl Reached {
    pub fn watch(self: Arc<Self>, graph: Graph) -> Graph {
        graph.observed(move |batch| {
            match &*self {
                Self::Below(end) => {
                    let (src, dst) = batch.largest_ids();
                    end.fetch_max(src.max(dst) + u64::from(!batch.is_empty()), Relaxed);
                }
                Self::Marked { seen, first_target } => batch
                    .edges()
                    .flat_map(|edge| [edge.src, first_target + edge.dst])
                    .for_each(|id| seen[id as usize].store(true, Relaxed)),
            }
            Ok(())
        })
    }

    /// Once all edges have passed.
    pub fn loss(&self, graph: &Description) -> Option<String> {
        let (vertices, reached) = match self {
            Self::Below(end) => (graph.vertices(), end.load(Relaxed)),
            Self::Marked { seen, .. } => {
                (seen.len() as u64, seen.iter().filter(|seen| seen.load(Relaxed)).count() as u64)
            }
        };
        (reached < vertices).then(|| {
            let unreached = counted(vertices - reached, "vertex");
            format!(
                "the vertex count, {vertices} ({unreached} without edges will not be read back)"
            )
        })
    }
}
