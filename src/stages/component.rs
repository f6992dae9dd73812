use super::holding::{Effect, Found, HoldingStage, Job, Method, Reads};
use crate::algorithms::Neighbours;
use crate::algorithms::components::Components;
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::graph::Graph;
use std::path::Path;

/// When two vertices are in one component. In an undirected graph both are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Connection {
    /// A path joins them, whatever the direction of its edges.
    #[default]
    Weak,
    /// Each can reach the other along the arcs.
    Strong,
}

/// Keep the largest connected component
///
/// Of equals, that with the lowest id. Its vertices are numbered in their old order, with their
/// names and properties; --map keeps their old ids or names.
///
/// Memory: holds the edges within --memory, unless they can be drawn or read again, and has to fit
/// 5 bytes per vertex. --strong also sorts the edges, and has to fit 37.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe 'gen -s 12 | undirect | component --map ids.csv -o g.graph'"
)]
pub struct Component {
    /// Strongly connected: each vertex reaches each other along the arcs
    #[arg(long)]
    strong: bool,
    /// Keep everything, and add the vertex property `component`: 0 for the largest, and so on
    #[arg(long)]
    annotate: bool,
}

impl HoldingStage for Component {
    const NAME: &str = "component";

    fn job(&self, before: &Description, _: &Context) -> Result<Job> {
        let Self { strong, annotate } = *self;
        if strong && before.shape().is_rectangle() {
            refuse!(
                "in a two-sided graph all edges go from left to right, so `component --strong` would find single vertices; leave --strong out"
            );
        }
        let found = move |components: Components| match annotate {
            true => Ok(Found::Property(Self::NAME, components.numbers_by_size())),
            false => components.largest().map(Found::Subset),
        };
        let numbering = if annotate { Components::NUMBERING_BYTES_PER_VERTEX } else { 0.0 };
        let method = if strong && before.is_directed() {
            let bytes = Components::STRONG_BYTES_PER_VERTEX + numbering;
            Method::on_lists(Neighbours::Targets, bytes, move |lists, _| {
                Components::strong(lists).and_then(found)
            })
        } else {
            let connect = Reads::Edges(Box::new(move |edges, _| {
                Components::weak(edges.pass()).and_then(found)
            }));
            Method::new(Components::WEAK_BYTES_PER_VERTEX + numbering, connect)
        };
        let flag = |is_set: bool, flag: &'static str| if is_set { flag } else { "" };
        let words = ["component", flag(strong, " --strong"), flag(annotate, " --annotate")];
        let effect = match annotate {
            true => Effect::Annotates(Self::NAME),
            false => Effect::Cuts { may_keep_any_isolated: false },
        };
        Ok(Job { stage: Self::NAME, words: Some(words.concat()), effect, method: Some(method) })
    }

    /// Where no component has two vertices, vertex 0 is the largest.
    fn listed(&self, before: &Description, _: &Context) -> Result<Vec<u64>> {
        Ok((0..before.shape().total().min(1)).collect())
    }

    fn renumbers(&self) -> bool {
        !self.annotate
    }
}

impl Graph {
    /// Keeps the largest component; of equals, that with the lowest id. `map` gets each new id
    /// beside the old id or name. This stage passes over its input at once.
    ///
    /// ```
    /// # use rmat_pipe::{Connection, Context, Graph};
    /// let graph = Graph::from_edges(6, [(0, 1), (3, 4), (5, 4)], &Context::new());
    /// assert_eq!(graph.component(Connection::Weak, None)?.description().vertices(), 3);
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn component(self, connection: Connection, map: Option<&Path>) -> Result<Graph> {
        let strong = connection == Connection::Strong;
        self.through_holding(Component { strong, annotate: false }, map)
    }

    /// Adds the vertex property `component`, which numbers the components from 0 by falling size.
    pub fn annotate_components(self, connection: Connection) -> Result<Graph> {
        let strong = connection == Connection::Strong;
        self.through_holding(Component { strong, annotate: true }, None)
    }
}
