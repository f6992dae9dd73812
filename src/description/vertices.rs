//! The vertices: how they are numbered, and the data that follows each of them.

use super::{Communities, Renumbering};
use crate::budget::{Budget, Reservation};
use crate::edges::batch_ranges;
use crate::error::{Result, damaged};
use crate::properties::{Fields, Side, Table, rough_row_bytes};
use arrow_array::UInt64Array;
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::{Arc, LazyLock, OnceLock};

/// What a name takes in a list beyond its bytes: the string and its allocation.
pub(crate) const NAME_OVERHEAD: u64 = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// Sources and targets are the same vertices.
    Square(u64),
    /// They are numbered apart: row i and column i are two vertices.
    Rectangle { rows: u64, columns: u64 },
    /// One numbering, the left side first. Every edge joins the two sides.
    Bipartite { left: u64, right: u64 },
}

impl Default for Shape {
    fn default() -> Self {
        Self::Square(0)
    }
}

impl Shape {
    /// A square matrix is taken for a graph on one set of vertices.
    pub fn of_matrix(rows: u64, columns: u64) -> Self {
        if rows == columns { Self::Square(rows) } else { Self::Rectangle { rows, columns } }
    }

    /// How many vertices there are, on both sides.
    pub fn total(self) -> u64 {
        match self {
            Self::Square(vertices) => vertices,
            Self::Rectangle { rows: a, columns: b } | Self::Bipartite { left: a, right: b } => {
                a.saturating_add(b)
            }
        }
    }

    pub fn rows(self) -> u64 {
        if let Self::Rectangle { rows, .. } = self { rows } else { self.total() }
    }

    pub fn columns(self) -> u64 {
        if let Self::Rectangle { columns, .. } = self { columns } else { self.total() }
    }

    pub fn is_rectangle(self) -> bool {
        matches!(self, Self::Rectangle { .. })
    }

    /// The size of a bipartite graph's left side.
    pub fn left(self) -> Option<u64> {
        if let Self::Bipartite { left, .. } = self { Some(left) } else { None }
    }

    /// The size of the first side, if there are two.
    pub fn first_side(self) -> Option<u64> {
        if let Self::Rectangle { rows, .. } = self { Some(rows) } else { self.left() }
    }

    /// Where the data of target 0 lies among that of all vertices.
    pub fn first_target(self) -> u64 {
        if let Self::Rectangle { rows, .. } = self { rows } else { 0 }
    }

    /// The id that edges have for a vertex, which is counted over both sides.
    pub fn id_of(self, vertex: u64) -> u64 {
        vertex.checked_sub(self.first_target()).unwrap_or(vertex)
    }

    /// The same kind of shape with sides of other sizes. A square has both.
    pub fn with_sides(self, first: u64, second: u64) -> Self {
        match self {
            Self::Square(_) => Self::Square(first + second),
            Self::Rectangle { .. } => Self::Rectangle { rows: first, columns: second },
            Self::Bipartite { .. } => Self::Bipartite { left: first, right: second },
        }
    }
}

/// `per_vertex` integers for each vertex, as METIS has them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct VertexWeights {
    pub per_vertex: usize,
    pub values: Vec<i64>,
}

impl VertexWeights {
    pub fn of(&self, vertex: u64) -> &[i64] {
        &self.values[vertex as usize * self.per_vertex..][..self.per_vertex]
    }
}

/// Data that many descriptions share, and that counts against the budget for as long as it lives.
#[derive(Debug)]
pub(super) struct Counted<T> {
    pub data: T,
    reservation: OnceLock<Reservation>,
}

impl<T> Counted<T> {
    fn new(data: T) -> Arc<Self> {
        Arc::new(Self { data, reservation: OnceLock::new() })
    }
}

impl<T: PartialEq> PartialEq for Counted<T> {
    fn eq(&self, other: &Self) -> bool {
        self.data == other.data
    }
}

/// Names, weights, communities and properties, where there are any, have exactly one entry for each vertex.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Vertices {
    shape: Shape,
    names: Option<Arc<Counted<Vec<String>>>>,
    weights: Option<Arc<Counted<VertexWeights>>>,
    communities: Option<Arc<Counted<Communities>>>,
    properties: Option<Arc<Counted<Table>>>,
}

impl From<Shape> for Vertices {
    fn from(shape: Shape) -> Self {
        Self { shape, ..Self::default() }
    }
}

impl Vertices {
    /// As many vertices as there are names.
    pub fn named(names: Vec<String>) -> Self {
        let shape = Shape::Square(names.len() as u64);
        Self { shape, names: Some(Counted::new(names)), ..Self::default() }
    }

    /// The rows and the columns of a rectangle.
    pub fn named_sides(mut rows: Vec<String>, columns: Vec<String>) -> Self {
        let shape = Shape::Rectangle { rows: rows.len() as u64, columns: columns.len() as u64 };
        rows.extend(columns);
        Self { shape, ..Self::named(rows) }
    }

    /// The same vertices, with their data, numbered as `shape` says.
    pub fn reshaped(&self, shape: Shape) -> Result<Self> {
        let misfit = match (&self.names, &self.weights) {
            (_, Some(_)) if shape.is_rectangle() => "shape",
            _ if shape.total() == self.shape.total() => "",
            (Some(_), _) => "names",
            (_, Some(_)) => "vertex_weights",
            (None, None) if self.properties.is_some() => "vertex_properties",
            (None, None) => self.communities().map_or("", |_| "communities"),
        };
        if !misfit.is_empty() {
            damaged!("`{misfit}` in its description contradicts the rest");
        }
        Ok(Self { shape, ..self.clone() })
    }

    pub fn with_weights(self, weights: VertexWeights) -> Result<Self> {
        let wanted = self.shape.total().checked_mul(weights.per_vertex as u64);
        let fits = weights.per_vertex > 0 && wanted == Some(weights.values.len() as u64);
        if !fits || self.shape.is_rectangle() {
            damaged!("`vertex_weights` in its description contradicts the rest");
        }
        Ok(Self { weights: Some(Counted::new(weights)), ..self })
    }

    pub fn with_communities(self, communities: Communities) -> Result<Self> {
        if communities.vertices() != Some(self.shape.total()) || self.shape.is_rectangle() {
            damaged!("`communities` in its description contradicts the rest");
        }
        Ok(Self { communities: Some(Counted::new(communities)), ..self })
    }

    /// One row for each vertex, the left side or the rows first. An empty table removes them.
    pub fn with_properties(self, properties: Table) -> Result<Self> {
        if !properties.is_empty() && properties.rows() as u64 != self.shape.total() {
            damaged!(
                "it has properties for {} vertices, and {} vertices",
                properties.rows(),
                self.shape.total()
            );
        }
        Ok(Self { properties: (!properties.is_empty()).then(|| Counted::new(properties)), ..self })
    }

    /// For `--explain`, which knows the fields that a stage gives and computes no values.
    pub fn with_planned_properties(self, fields: &Fields) -> Self {
        Self {
            properties: (!fields.is_empty()).then(|| Counted::new(Table::nulls(fields, 0))),
            ..self
        }
    }

    /// Whether the properties have fields and no values.
    pub fn has_planned_properties(&self) -> bool {
        self.properties.is_some() && self.properties().rows() == 0 && self.shape.total() > 0
    }

    pub fn without_properties(&self) -> Self {
        Self { properties: None, ..self.clone() }
    }

    /// Empty if there are none.
    pub fn properties(&self) -> &Table {
        static NONE: LazyLock<Table> = LazyLock::new(Table::default);
        self.properties.as_ref().map_or_else(|| &*NONE, |properties| &properties.data)
    }

    /// The ids of one side among all vertices. With one set of vertices, both sides are all.
    pub fn ids_of(&self, side: Side) -> Range<u64> {
        match (self.shape.first_side(), side) {
            (None, _) => 0..self.shape.total(),
            (Some(first), Side::Left) => 0..first,
            (Some(first), Side::Right) => first..self.shape.total(),
        }
    }

    pub fn without_communities(&self) -> Self {
        Self { communities: None, ..self.clone() }
    }

    /// With the two sides of a bipartite graph as one set.
    pub fn without_sides(&self) -> Self {
        let shape = self.shape.left().map_or(self.shape, |_| Shape::Square(self.shape.total()));
        Self { shape, ..self.clone() }
    }

    pub fn communities(&self) -> Option<&Communities> {
        self.communities.as_ref().map(|communities| &communities.data)
    }

    /// The community of each of some vertices, if there are communities.
    pub fn labels_of(&self, ids: impl IntoIterator<Item = u64>) -> Option<Vec<u64>> {
        let (communities, mut ids) = (self.communities()?, Vec::from_iter(ids));
        communities.replace_by_labels(&mut ids, self.shape.total());
        Some(ids)
    }

    /// Calls `visit` with each of `ids` and its community, if there are any.
    pub fn try_for_each(
        &self,
        ids: Range<u64>,
        mut visit: impl FnMut(u64, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        batch_ranges(ids.end - ids.start).try_for_each(|some| {
            let some = some?.map(|i| ids.start + i);
            let mut labels = self.labels_of(some.clone()).into_iter().flatten();
            { some }.try_for_each(|id| visit(id, labels.next()))
        })
    }

    pub fn with_names(self, names: Vec<String>) -> Self {
        assert_eq!(names.len() as u64, self.shape.total(), "each vertex has a name");
        Self { names: Some(Counted::new(names)), ..self }
    }

    /// The names, unless another description shares them; else none.
    pub fn into_names(self) -> Vec<String> {
        self.names.and_then(Arc::into_inner).map_or(Vec::new(), |names| names.data)
    }

    pub fn without_names(&self) -> Self {
        Self { names: None, ..self.clone() }
    }

    pub fn without_weights(&self) -> Self {
        Self { weights: None, ..self.clone() }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    pub fn names(&self) -> Option<&[String]> {
        self.names.as_ref().map(|names| names.data.as_slice())
    }

    /// A vertex, counted over both sides, as a message names it.
    pub fn shown(&self, vertex: u64) -> String {
        let id = vertex.checked_sub(self.shape.first_target()).unwrap_or(vertex);
        self.names().map_or(id.to_string(), |names| {
            names[vertex as usize].chars().take(80).flat_map(char::escape_debug).collect()
        })
    }

    /// The names by source id and by target id.
    pub fn names_of_ends(&self) -> Option<[&[String]; 2]> {
        self.names().map(|names| [names, &names[self.shape.first_target() as usize..]])
    }

    pub fn weights(&self) -> Option<&VertexWeights> {
        self.weights.as_ref().map(|weights| &weights.data)
    }

    pub fn has_data(&self) -> bool {
        self.names.is_some()
            || self.weights.is_some()
            || self.communities.is_some()
            || self.properties.is_some() && !self.has_planned_properties()
    }

    /// Whether a name on one side is also on the other, so that it alone names no vertex.
    pub fn sides_share_a_name(&self) -> bool {
        self.names().zip(self.shape.first_side()).is_some_and(|(names, first)| {
            let (first, second) = names.split_at(first as usize);
            let first: std::collections::HashSet<&String> = first.iter().collect();
            second.iter().any(|name| first.contains(name))
        })
    }

    /// New vertex `i` of `shape` is old vertex `old_ids()[i]`, with rows before columns.
    pub fn renumbered(&self, shape: Shape, old_ids: impl FnOnce() -> Vec<u64>) -> Self {
        if !self.has_data() {
            return Self { properties: self.properties.clone(), ..shape.into() };
        }
        let old_ids = old_ids();
        assert_eq!(old_ids.len() as u64, shape.total(), "each new vertex has an old one");
        let names = self.names().map(|names| {
            Counted::new(old_ids.iter().map(|&old| names[old as usize].clone()).collect())
        });
        let weights = self.weights().map(|weights| {
            let values = old_ids.iter().flat_map(|&old| weights.of(old)).copied().collect();
            Counted::new(VertexWeights { per_vertex: weights.per_vertex, values })
        });
        let communities =
            self.communities().map(|old| Counted::new(old.listed(&old_ids, self.shape.total())));
        let properties = self.properties.as_ref().map(|old| {
            if self.has_planned_properties() {
                return old.clone();
            }
            // Only `bipartite` repeats vertices, and it checks that their properties then fit.
            let new =
                old.data.take(&UInt64Array::from(old_ids)).expect("the columns fit their types");
            Counted::new(new)
        });
        Self { shape, names, weights, communities, properties }
    }

    /// [`Vertices::renumbered`] where `rule` says the same as `old_ids`. Communities then need no list.
    pub fn renumbered_by(
        &self,
        rule: Renumbering,
        shape: Shape,
        old_ids: impl FnOnce() -> Vec<u64>,
    ) -> Self {
        let communities = self.communities().map(|old| Counted::new(old.after(rule)));
        Self { communities, ..self.without_communities().renumbered(shape, old_ids) }
    }

    /// With a rectangle's rows and columns exchanged.
    pub fn transposed(&self) -> Self {
        let Shape::Rectangle { rows, columns } = self.shape else { return self.clone() };
        let old_ids = || (rows..rows + columns).chain(0..rows).collect();
        let swapped = self.renumbered(Shape::Rectangle { rows: columns, columns: rows }, old_ids);
        let other = |side| Some(if side == Side::Left { Side::Right } else { Side::Left });
        let properties =
            swapped.properties.as_ref().map(|old| Counted::new(old.data.with_sides_as(other)));
        Self { properties, ..swapped }
    }

    fn name_bytes(&self) -> u64 {
        self.names().unwrap_or(&[]).iter().map(|name| name.len() as u64 + NAME_OVERHEAD).sum()
    }

    fn weight_bytes(&self) -> u64 {
        self.weights().map_or(0, |weights| 8 * weights.values.len() as u64)
    }

    fn property_bytes(&self) -> u64 {
        match self.has_planned_properties() {
            true => rough_row_bytes(self.properties().fields()).saturating_mul(self.shape.total()),
            false => self.properties().bytes() as u64,
        }
    }

    /// The memory of its data.
    pub fn bytes(&self) -> u64 {
        let communities = self.communities().map_or(0, Communities::bytes);
        (self.name_bytes() + self.weight_bytes() + communities)
            .saturating_add(self.property_bytes())
    }

    /// Makes its data count against a budget, unless it does already.
    pub fn count_against(&self, budget: &Budget) {
        if let Some(names) = &self.names {
            let _ = names.reservation.get_or_init(|| budget.reserve(self.name_bytes()));
        }
        if let Some(communities) = &self.communities {
            let _ =
                communities.reservation.get_or_init(|| budget.reserve(communities.data.bytes()));
        }
        if let Some(properties) = &self.properties {
            let _ = properties.reservation.get_or_init(|| budget.reserve(self.property_bytes()));
        }
        if let Some(weights) = &self.weights {
            let _ = weights.reservation.get_or_init(|| budget.reserve(self.weight_bytes()));
        }
    }
}
