//! Writes a document: a head, each vertex, and each edge by the names or ids of its ends.

use crate::arrays::encode::each_edge;
use crate::edges::Edge;
use crate::error::Result;
use crate::format::{Holds, Writing, Written};
use crate::graph::Graph;
use crate::text::number::push_int;

pub const HOLDS: &[Holds] =
    &[Holds::Direction, Holds::VertexCount, Holds::Repeats, Holds::Weights, Holds::NameList];

/// Appends a name so that the format's reader gets it back.
pub type Escape = fn(&mut Vec<u8>, &str);

/// Appends a vertex's name or, if it has none, its id.
pub struct Labels<'a> {
    names: Option<&'a [String]>,
    escape: Escape,
}

impl Labels<'_> {
    #[inline]
    pub fn push(&self, out: &mut Vec<u8>, before: &str, vertex: u64, after: &str) {
        out.extend_from_slice(before.as_bytes());
        match self.names {
            Some(names) => (self.escape)(out, &names[vertex as usize]),
            None => push_int(out, vertex),
        }
        out.extend_from_slice(after.as_bytes());
    }
}

pub struct Outline<'a> {
    pub format: &'static str,
    pub escape: Escape,
    /// Before the vertices, before the edges, and after them.
    pub frame: [&'a str; 3],
    pub vertex: fn(&mut Vec<u8>, u64, &Labels),
}

impl Outline<'_> {
    /// Writes all that comes before the edges.
    pub fn start(&self, graph: &Graph, writing: &mut Writing) -> Result<()> {
        let description = graph.description();
        description.require_square(self.format)?;
        let (labels, mut line) = (self.labels(description.names()), Vec::new());
        writing.main.put(self.frame[0].as_bytes())?;
        for vertex in 0..description.vertices() {
            line.clear();
            (self.vertex)(&mut line, vertex, &labels);
            writing.main.put(&line)?;
        }
        writing.main.put(self.frame[1].as_bytes())
    }

    pub fn labels<'n>(&self, names: Option<&'n [String]>) -> Labels<'n> {
        Labels { names, escape: self.escape }
    }

    pub fn write(
        &self,
        graph: Graph,
        writing: &mut Writing,
        edge: impl Fn(&mut Vec<u8>, Edge, &Labels) + Sync,
    ) -> Result<Written> {
        self.start(&graph, writing)?;
        let description = graph.description().clone();
        let labels = self.labels(description.names());
        let edges = each_edge(graph, &mut writing.main, |line, next| {
            edge(line, next, &labels);
            Ok(())
        })?;
        writing.main.put(self.frame[2].as_bytes())?;
        Ok(Written::Edges(edges))
    }
}
