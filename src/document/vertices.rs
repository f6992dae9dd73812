//! The vertices of a document: their ids, the labels or the attribute that name them, and the
//! values of their attributes.

use super::attributes::{Attributes, Cell, Row, cell_bytes};
use super::numbering::Numbering;
use crate::budget::{Purpose, Reservation};
use crate::collect::Names;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::properties::Table;
use crate::text::excerpt;
use std::collections::BTreeSet;

/// What a vertex costs in a set or a list.
const ENTRY_BYTES: u64 = 16;

/// The names by vertex. `None` stands for the numbers 0 to n - 1.
pub type NameList = Option<Vec<String>>;

pub struct VertexStore {
    context: Context,
    ids: Numbering,
    /// Vertices that only edges have named so far.
    undeclared: BTreeSet<u64>,
    labels: Numbering,
    /// The vertex of each label.
    labelled: Vec<u64>,
    pub attributes: Attributes,
    /// For the columns that a vertex does not set.
    pub defaults: Row,
    /// Each with its vertex and its column. A later one replaces an earlier one.
    cells: Vec<(u64, usize, Cell)>,
    reservation: Reservation,
}

impl VertexStore {
    pub fn new(attributes: Attributes, context: &Context) -> Self {
        let names = Names::new(context);
        Self {
            context: context.clone(),
            labels: Numbering::new(0, names.sibling()),
            ids: Numbering::new(0, names),
            undeclared: BTreeSet::new(),
            labelled: Vec::new(),
            attributes,
            defaults: Row::default(),
            cells: Vec::new(),
            reservation: context.budget().open(Purpose::Names),
        }
    }

    pub fn count(&self) -> u64 {
        self.ids.count()
    }

    /// For a format that numbers its vertices.
    pub fn declare_count(&mut self, count: u64) {
        self.ids = Numbering::new(count, Names::new(&self.context));
    }

    /// The vertex of an id, and whether this is its first mention.
    #[inline]
    pub fn mention(&mut self, id: &str) -> Result<(u64, bool)> {
        let known = self.ids.count();
        self.ids.id(id).map(|vertex| (vertex, vertex == known))
    }

    /// The vertex of an id, and whether this is its first declaration.
    pub fn declare(&mut self, id: &str) -> Result<(u64, bool)> {
        let (vertex, is_new) = self.mention(id)?;
        Ok((vertex, is_new || self.undeclared.remove(&vertex)))
    }

    /// An end of an edge, which may be declared later.
    #[inline]
    pub fn end(&mut self, id: &str) -> Result<u64> {
        let (vertex, is_new) = self.mention(id)?;
        if is_new {
            self.reservation.require(ENTRY_BYTES, "the vertices")?;
            self.undeclared.insert(vertex);
        }
        Ok(vertex)
    }

    /// The id of a vertex that edges have named, and nothing has declared.
    pub fn first_undeclared(&self) -> Option<String> {
        self.undeclared.first().map(|&vertex| self.quoted_id(vertex))
    }

    fn quoted_id(&self, vertex: u64) -> String {
        excerpt(self.ids.name(vertex).as_bytes())
    }

    pub fn label(&mut self, vertex: u64, label: &str) -> Result<()> {
        self.reservation.require(ENTRY_BYTES, "the labels")?;
        self.labelled.push(vertex);
        self.labels.id(label).map(drop)
    }

    pub fn has_labels(&self) -> bool {
        !self.labelled.is_empty()
    }

    pub fn set(&mut self, vertex: u64, column: usize, cell: Cell) -> Result<()> {
        self.reservation.require(cell_bytes(&cell), "the attributes of the vertices")?;
        self.cells.push((vertex, column, cell));
        Ok(())
    }

    /// The labels, if every vertex has its own.
    pub fn names_from_labels(&mut self) -> Result<Option<NameList>> {
        let unused = Numbering::new(0, Names::new(&self.context));
        let mut labels = std::mem::replace(&mut self.labels, unused);
        let (mut vertices, count) = (self.labelled.clone(), self.count());
        vertices.sort_unstable();
        if labels.count() != count || !vertices.into_iter().eq(0..count) {
            return Ok(None);
        } else if !self.labelled.is_sorted() {
            labels.spelled_out()?;
        }
        Ok(Some(labels.into_names().map(|names| {
            let mut by_vertex: Vec<_> = self.labelled.iter().zip(names).collect();
            by_vertex.sort_unstable();
            by_vertex.into_iter().map(|(_, name)| name).collect()
        })))
    }

    /// The values of a column, which every vertex needs its own of. With `falls_back`, a vertex
    /// that has none goes by its id.
    pub fn names_from_column(
        &self,
        column: usize,
        name: &str,
        falls_back: bool,
    ) -> Result<NameList> {
        let bytes = self.count().saturating_mul(ENTRY_BYTES);
        let _room = self.context.budget().require(Purpose::PerVertex, bytes, "the names")?;
        let default = self.defaults.cells().iter().find(|cell| cell.0 == column);
        let mut values = vec![default.and_then(|cell| cell.1.as_deref()); self.count() as usize];
        for (vertex, _, cell) in self.cells.iter().filter(|cell| cell.1 == column) {
            values[*vertex as usize] = cell.as_deref();
        }
        let mut names = Numbering::new(0, Names::new(&self.context));
        let remedy = "choose another attribute, or leave --vertex-id out";
        for (vertex, value) in (0..).zip(values) {
            let own_id = (falls_back && value.is_none()).then(|| self.ids.name(vertex));
            let Some(value) = value.or(own_id.as_deref()) else {
                fail!("the vertex {} has no `{name}`; {remedy}", self.quoted_id(vertex));
            };
            let first = names.id(value)?;
            if first != vertex {
                let ([first, second], value) =
                    ([first, vertex].map(|own| self.quoted_id(own)), excerpt(value.as_bytes()));
                fail!("the vertices {first} and {second} both have the `{name}` {value}; {remedy}");
            }
        }
        Ok(names.into_names())
    }

    pub fn names_from_ids(&mut self) -> NameList {
        let counted = Numbering::new(self.count(), Names::new(&self.context));
        std::mem::replace(&mut self.ids, counted).into_names()
    }

    /// The attributes that are kept, with each vertex in the row of its new id.
    pub fn into_properties(mut self, new_ids: Option<&[u64]>) -> Result<Table> {
        if !self.attributes.has_columns() {
            return Ok(Table::default());
        }
        let (count, what) = (self.count(), "the properties of the vertices");
        let text_of_defaults = self.defaults.bytes().saturating_mul(count);
        let bytes = self.attributes.bytes(count).saturating_add(text_of_defaults);
        let _room = self.context.budget().require(Purpose::PerVertex, bytes, what)?;
        if let Some(new_ids) = new_ids {
            self.cells.iter_mut().for_each(|cell| cell.0 = new_ids[cell.0 as usize]);
        }
        self.cells.sort_by_key(|cell| cell.0);
        let mut cells = self.cells.into_iter().peekable();
        for vertex in 0..count {
            let mut row = Row::default();
            while let Some((_, column, cell)) = cells.next_if(|cell| cell.0 == vertex) {
                row.set(column, cell);
            }
            self.attributes.store(vertex as usize, &row, &self.defaults)?;
        }
        let chosen = self.attributes.choose(&self.context)?;
        let table = self.attributes.take(count as usize);
        Ok(chosen.rename(&table.conformed_to(&chosen.held, count as usize)?))
    }
}
