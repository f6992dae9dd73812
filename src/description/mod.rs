//! All that is known of a graph apart from its edges, in four pieces that vary apart.
//!
//! Nothing is patched in place. A method that changes the vertices, the direction or the weights
//! returns a description with no guarantees and no recipe, and whoever knows that some still hold
//! has to say so with [`Description::keeping`].

mod communities;
mod guarantees;
mod origin;
mod stored;
mod vertices;

pub(crate) use communities::{Communities, MOST_COMMUNITIES, Ranges, Renumbering};
pub(crate) use guarantees::{Guarantees, Sortedness};
pub use origin::Split;
pub(crate) use origin::{InputPart, Origin, Part};
pub(crate) use stored::{Listed, Stated};
pub(crate) use vertices::{NAME_OVERHEAD, Shape, VertexWeights, Vertices};

use crate::edges::WeightType;
use crate::error::{Result, damaged, refuse};
use crate::properties::{Fields, Table, rough_row_bytes};
use arrow_array::RecordBatch;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// What is known of the number of edges before they are read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Count {
    Exact(u64),
    /// It only sizes buffers.
    About(u64),
    #[default]
    Unknown,
}

impl Count {
    pub fn exact(self) -> Option<u64> {
        if let Self::Exact(edges) = self { Some(edges) } else { None }
    }

    pub fn rough(self) -> Option<u64> {
        match self {
            Self::Exact(edges) | Self::About(edges) => Some(edges),
            Self::Unknown => None,
        }
    }

    /// After a step that gives about `factor` edges for each.
    pub fn about_times(self, factor: f64) -> Self {
        self.rough().map_or(Self::Unknown, |edges| Self::About((edges as f64 * factor) as u64))
    }

    pub fn plus(self, other: Self) -> Self {
        match (self, other, self.rough().zip(other.rough())) {
            (Self::Exact(a), Self::Exact(b), _) => {
                a.checked_add(b).map_or(Self::Unknown, Self::Exact)
            }
            (.., Some((a, b))) => Self::About(a.saturating_add(b)),
            _ => Self::Unknown,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
struct EdgeFacts {
    properties: Fields,
    directed: bool,
    weights: Option<WeightType>,
    count: Count,
}

/// What a graph is, apart from its edges.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "stored::Stored", try_from = "stored::Stored")]
pub struct Description {
    vertices: Vertices,
    edges: EdgeFacts,
    guarantees: Guarantees,
    origin: Origin,
}

impl Description {
    /// The number of vertices; of a rectangular graph, the longer side.
    pub fn vertices(&self) -> u64 {
        self.rows().max(self.columns())
    }

    /// The number of edges, where it is known before they are read.
    pub fn edges(&self) -> Option<u64> {
        self.edges.count.exact()
    }

    /// Whether edges have a direction.
    pub fn is_directed(&self) -> bool {
        self.edges.directed
    }

    /// The type of the edge weights, if there are any.
    pub fn weight_type(&self) -> Option<WeightType> {
        self.edges.weights
    }

    /// The pipeline that made the graph, with every graph-changing parameter spelled out.
    pub fn recipe(&self) -> Option<&str> {
        self.origin.recipe()
    }

    /// Each vertex's name, by id, if the vertices have names. A rectangular graph has those of
    /// its rows, then those of its columns.
    pub fn names(&self) -> Option<&[String]> {
        self.vertices.names()
    }

    /// The number of communities, if the graph was drawn with any.
    pub fn communities(&self) -> Option<u32> {
        self.vertices.communities().map(Communities::count)
    }

    /// The community of a vertex, from 0, if there are communities and such a vertex.
    pub fn community_of(&self, vertex: u64) -> Option<u32> {
        let labels = self.vertices.labels_of(Some(vertex).filter(|&id| id < self.vertices()))?;
        labels.first().map(|&label| label as u32)
    }

    /// The names and types of the edges' properties. [`Batch::properties`](crate::Batch::properties)
    /// has their values.
    pub fn edge_properties(&self) -> &Fields {
        &self.edges.properties
    }

    /// The properties of the vertices, if they have any: one row for each, in the order of
    /// [`Description::names`].
    pub fn vertex_properties(&self) -> Option<RecordBatch> {
        self.vertices.properties().to_record_batch()
    }

    pub(crate) fn has_properties(&self) -> bool {
        !(self.edges.properties.is_empty() && self.vertices.properties().is_empty())
    }

    pub(crate) fn vertex_set(&self) -> &Vertices {
        &self.vertices
    }

    pub(crate) fn shape(&self) -> Shape {
        self.vertices.shape()
    }

    pub(crate) fn vertex_weights(&self) -> Option<&VertexWeights> {
        self.vertices.weights()
    }

    pub(crate) fn count(&self) -> Count {
        self.edges.count
    }

    pub(crate) fn guarantees(&self) -> Guarantees {
        self.guarantees
    }

    pub(crate) fn origin(&self) -> &Origin {
        &self.origin
    }

    pub(crate) fn part(&self) -> Option<Part> {
        self.origin.part()
    }

    pub(crate) fn rows(&self) -> u64 {
        self.shape().rows()
    }

    pub(crate) fn columns(&self) -> u64 {
        self.shape().columns()
    }

    /// The rows that can hold an edge.
    pub(crate) fn own_rows(&self) -> Range<u64> {
        self.guarantees.row_range.map_or(0..self.rows(), |(first, end)| first..end)
    }

    /// Whether ids need more than a `u32`.
    pub(crate) fn is_wide(&self) -> bool {
        self.vertices() > 1 << 32
    }

    /// Whether ids need more than an `i32`.
    pub(crate) fn is_wide_signed(&self) -> bool {
        self.vertices() > 1 << 31
    }

    /// The bytes of one edge in a batch; roughly, if it has properties.
    pub(crate) fn edge_bytes(&self) -> u64 {
        let ends = if self.is_wide() { 16 } else { 8 };
        ends + self.weight_type().map_or(0, |_| 8) + rough_row_bytes(&self.edges.properties)
    }

    /// `who` is a stage or format for which sources and targets have to be the same vertices.
    pub(crate) fn require_square(&self, who: &str) -> Result<()> {
        if let Shape::Rectangle { rows, columns } = self.shape() {
            refuse!(
                "{who} needs a square graph, and this one has {rows} rows and {columns} columns; \
                 put `bipartite` before it"
            );
        }
        Ok(())
    }
}

/// Making descriptions.
impl Description {
    /// Unweighted, uncounted, with no guarantees and of no known origin. The edges of a rectangle
    /// go from rows to columns, so it is directed in any case.
    pub(crate) fn new(vertices: impl Into<Vertices>, directed: bool) -> Self {
        let vertices: Vertices = vertices.into();
        let directed = directed || vertices.shape().is_rectangle();
        Self { vertices, edges: EdgeFacts { directed, ..EdgeFacts::default() }, ..Self::default() }
    }

    pub(crate) fn square(vertices: u64, directed: bool) -> Self {
        Self::new(Shape::Square(vertices), directed)
    }

    /// A directed graph whose adjacency matrix has this shape.
    pub(crate) fn matrix(rows: u64, columns: u64) -> Self {
        Self::new(Shape::of_matrix(rows, columns), true)
    }

    fn rebuilt(&self, vertices: Vertices, edges: EdgeFacts) -> Self {
        let fresh = Self::new(vertices, edges.directed);
        let edges = EdgeFacts { directed: fresh.edges.directed, ..edges };
        Self { edges, origin: self.origin.without_recipe(), ..fresh }
    }

    /// After a change to the edges alone. Like all that follow, it ends the guarantees and the
    /// recipe; a part stays a part.
    pub(crate) fn changed(&self) -> Self {
        self.rebuilt(self.vertices.clone(), self.edges.clone())
    }

    pub(crate) fn with_vertices(&self, vertices: impl Into<Vertices>) -> Self {
        self.rebuilt(vertices.into(), self.edges.clone())
    }

    pub(crate) fn with_direction(&self, directed: bool) -> Self {
        self.rebuilt(self.vertices.clone(), EdgeFacts { directed, ..self.edges.clone() })
    }

    pub(crate) fn with_weights(&self, weights: Option<WeightType>) -> Self {
        self.rebuilt(self.vertices.clone(), EdgeFacts { weights, ..self.edges.clone() })
    }

    /// With every arc reversed.
    pub(crate) fn transposed(&self) -> Self {
        let kept = if self.is_directed() { self.guarantees.unordered() } else { self.guarantees };
        self.with_vertices(self.vertices.transposed()).keeping(kept)
    }

    /// With each undirected edge but a loop listed both ways.
    pub(crate) fn mirrored(&self) -> Self {
        let count = self.count().about_times(2.0);
        self.with_direction(true).with_count(count).keeping(self.guarantees.unordered())
    }

    /// States the guarantees that hold. Only a directed graph has a range of rows.
    pub(crate) fn keeping(self, guarantees: Guarantees) -> Self {
        let fits =
            |&(first, end): &(u64, u64)| first <= end && end <= self.rows() && self.is_directed();
        let row_range = guarantees.row_range.filter(fits);
        Self { guarantees: Guarantees { row_range, ..guarantees }, ..self }
    }

    /// Counting changes no edge, so all else stays.
    pub(crate) fn with_count(&self, count: Count) -> Self {
        Self { edges: EdgeFacts { count, ..self.edges.clone() }, ..self.clone() }
    }

    pub(crate) fn counted(&self, edges: u64) -> Self {
        self.with_count(Count::Exact(edges))
    }

    /// Properties move no edge, so all else stays. They are the fields of each batch's table.
    pub(crate) fn with_edge_properties(&self, properties: Fields) -> Self {
        Self { edges: EdgeFacts { properties, ..self.edges.clone() }, ..self.clone() }
    }

    pub(crate) fn without_edge_properties(&self) -> Self {
        self.with_edge_properties(Fields::empty())
    }

    /// As with those of the edges, all else stays. An empty table removes them.
    pub(crate) fn with_vertex_properties(&self, properties: Table) -> Result<Self> {
        Ok(Self { vertices: self.vertices.clone().with_properties(properties)?, ..self.clone() })
    }

    /// For a file that stores the names apart from the description. All else stays.
    pub(crate) fn with_names(&self, names: Option<Vec<String>>) -> Result<Self> {
        let vertices = match names {
            Some(names) if names.len() as u64 != self.shape().total() => {
                damaged!("it has {} names, and {} vertices", names.len(), self.shape().total())
            }
            Some(names) => self.vertices.clone().with_names(names),
            None => self.vertices.without_names(),
        };
        Ok(Self { vertices, ..self.clone() })
    }

    pub(crate) fn without_vertex_properties(&self) -> Self {
        Self { vertices: self.vertices.without_properties(), ..self.clone() }
    }

    pub(crate) fn with_origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }
}
