//! Writes a document: a head, each vertex, and each edge, with the values of their properties.

use crate::arrays::encode::each_batch;
use crate::description::Description;
use crate::edges::{Batch, Edge};
use crate::error::{Result, fail};
use crate::format::{Extent, Holds, Writing, Written};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::properties::{Fields, Owner, Printer, Table, type_name};
use crate::text::excerpt;
use crate::text::number::push_int;
use arrow_schema::DataType;
use std::collections::HashSet;

pub const HOLDS: &[Holds] = &[
    Holds::Direction,
    Holds::VertexCount,
    Holds::Repeats,
    Holds::Weights,
    Holds::NameList,
    Holds::EdgeProperties,
    Holds::VertexProperties,
];

/// A guess at the bytes of the properties, where `markup` surrounds each value.
pub fn property_bytes(x: &Extent, markup: f64) -> f64 {
    let on_vertices = x.description.vertex_set().properties().fields().len() as f64;
    let values = x.edges * x.description.edge_properties().len() as f64 + x.vertices * on_vertices;
    values * (markup + 8.0)
}

/// The types that documents have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ValueType {
    Bool,
    Int32,
    Int64,
    Float32,
    Float64,
    Text,
}

impl ValueType {
    /// The one that holds every value of an Arrow type, if any does.
    fn holding(kind: &DataType) -> Option<Self> {
        use DataType::*;
        match kind {
            Boolean => Some(Self::Bool),
            Int8 | Int16 | Int32 | UInt8 | UInt16 => Some(Self::Int32),
            Int64 | UInt32 => Some(Self::Int64),
            Float16 | Float32 => Some(Self::Float32),
            Float64 => Some(Self::Float64),
            Utf8 | LargeUtf8 | Null => Some(Self::Text),
            _ => None,
        }
    }
}

/// How a format writes names and values.
pub struct Spelling {
    pub format: &'static str,
    /// Appends a vertex's name so that the format's reader gets it back.
    pub escape: fn(&mut Vec<u8>, &str),
    /// Whether a value of this text can be written.
    pub holds_text: fn(&str) -> bool,
    /// The nearest name that a property can have.
    pub property_name: fn(Owner, &str) -> String,
    /// The type that a property of this name and type is written as. `None` without types.
    pub written_type: Option<fn(&str, ValueType) -> ValueType>,
}

/// A property as it is written.
pub struct Column {
    pub name: String,
    pub kind: ValueType,
    /// Its name in the graph.
    own_name: String,
}

/// One value that is not null.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub column: usize,
    pub name: &'a str,
    pub kind: ValueType,
    /// As [`Printer`] spells it.
    pub text: &'a str,
}

/// The values of one edge or vertex.
pub struct Values<'a> {
    spelling: &'a Spelling,
    columns: &'a [Column],
    printers: &'a [Printer<'a>],
    row: usize,
    buffer: &'a mut Vec<u8>,
}

impl Values<'_> {
    /// Fails at a text that the format cannot hold.
    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(Value)) -> Result<()> {
        for (column, (Column { name, kind, own_name }, printer)) in
            self.columns.iter().zip(self.printers).enumerate()
        {
            if printer.is_null(self.row) {
                continue;
            }
            self.buffer.clear();
            printer.push(self.row, self.buffer);
            let text = String::from_utf8_lossy(self.buffer);
            if *kind == ValueType::Text && !(self.spelling.holds_text)(&text) {
                let (format, own_name) = (self.spelling.format, own_name.escape_debug());
                fail!(
                    "{format} cannot hold the value {} of the property `{own_name}`; write another format, such as Parquet, or leave the property out with the stage `properties --drop`",
                    excerpt(self.buffer)
                );
            }
            visit(Value { column, name, kind: *kind, text: &text });
        }
        Ok(())
    }
}

pub struct Outline {
    spelling: Spelling,
    description: Description,
    /// By [`Owner`].
    columns: [Vec<Column>; 2],
}

/// Gives each property a name and a type that the format has, and says what that changes.
fn plan_columns(
    fields: &Fields,
    owner: Owner,
    spelling: &Spelling,
    writing: &mut Writing,
) -> Vec<Column> {
    let mut taken: HashSet<String> = fields.iter().map(|field| field.name().clone()).collect();
    let (mut columns, mut renamed, mut retyped) = (Vec::new(), Vec::new(), Vec::new());
    for field in fields {
        let (own_name, own_kind) = (field.name().clone(), ValueType::holding(field.data_type()));
        let mut name = (spelling.property_name)(owner, &own_name);
        if name != own_name {
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            renamed.push(format!(
                "{} (written as {})",
                excerpt(own_name.as_bytes()),
                excerpt(name.as_bytes())
            ));
        }
        let mut kind = own_kind.unwrap_or(ValueType::Text);
        if let Some(written_type) = spelling.written_type {
            kind = written_type(&name, kind);
            if own_kind != Some(kind) {
                let written = if kind == ValueType::Text { "text" } else { "a number" };
                let (name, own_type) = (excerpt(own_name.as_bytes()), type_name(field.data_type()));
                retyped.push(format!("{name} ({own_type}, written as {written})"));
            }
        }
        columns.push(Column { name, kind, own_name });
    }
    for (what, properties) in [("name", renamed), ("type", retyped)] {
        if !properties.is_empty() {
            writing.lose(format!("the {what} of the {}' {}", owner.plural(), listed(&properties)));
        }
    }
    columns
}

impl Outline {
    pub fn new(
        spelling: Spelling,
        description: &Description,
        writing: &mut Writing,
    ) -> Result<Self> {
        description.require_square(spelling.format)?;
        let columns = [
            (description.edge_properties(), Owner::Edges),
            (description.vertex_set().properties().fields(), Owner::Vertices),
        ]
        .map(|(fields, owner)| plan_columns(fields, owner, &spelling, writing));
        let outline = Self { spelling, description: description.clone(), columns };
        outline.note_false_weight(writing, |column| column.name.eq_ignore_ascii_case("weight"));
        Ok(outline)
    }

    /// Says so if an edge property will be taken for the weight when the file is read.
    pub fn note_false_weight(&self, writing: &mut Writing, is_taken: impl Fn(&Column) -> bool) {
        let taken = self.columns(Owner::Edges).iter().find(|column| is_taken(column));
        if let Some(Column { name, .. }) =
            taken.filter(|_| self.description.weight_type().is_none())
        {
            writing.lose(format!(
                "that `{name}` is not the weight (read it with --columns source,target)"
            ));
        }
    }

    pub fn columns(&self, owner: Owner) -> &[Column] {
        &self.columns[owner as usize]
    }

    /// Appends a vertex's name or, if it has none, its id.
    #[inline]
    pub fn push_name(&self, out: &mut Vec<u8>, before: &str, vertex: u64, after: &str) {
        out.extend_from_slice(before.as_bytes());
        match self.description.names() {
            Some(names) => (self.spelling.escape)(out, &names[vertex as usize]),
            None => push_int(out, vertex),
        }
        out.extend_from_slice(after.as_bytes());
    }

    #[inline]
    fn for_each_row(
        &self,
        owner: Owner,
        table: &Table,
        rows: usize,
        mut visit: impl FnMut(usize, Values) -> Result<()>,
    ) -> Result<()> {
        let (printers, mut buffer) = (Printer::of_all(table.columns())?, Vec::new());
        let (spelling, columns) = (&self.spelling, self.columns(owner));
        (0..rows).try_for_each(|row| {
            visit(row, Values { spelling, columns, printers: &printers, row, buffer: &mut buffer })
        })
    }

    #[inline]
    pub fn for_each_edge(
        &self,
        batch: &Batch,
        mut visit: impl FnMut(Edge, Values) -> Result<()>,
    ) -> Result<()> {
        self.for_each_row(Owner::Edges, &batch.properties, batch.len(), |row, values| {
            visit(batch.edge(row), values)
        })
    }

    /// Writes all that comes before the edges.
    pub fn write_vertices(
        &self,
        writing: &mut Writing,
        [before, after]: [&str; 2],
        encode: impl Fn(&mut Vec<u8>, u64, Values) -> Result<()>,
    ) -> Result<()> {
        let (table, mut line) = (self.description.vertex_set().properties(), Vec::new());
        writing.main.put(before.as_bytes())?;
        self.for_each_row(
            Owner::Vertices,
            table,
            self.description.vertices() as usize,
            |row, values| {
                line.clear();
                encode(&mut line, row as u64, values)?;
                writing.main.put(&line)
            },
        )?;
        writing.main.put(after.as_bytes())
    }

    /// Writes the edges, which are encoded in parallel, and then the document's `end`.
    pub fn write_edges(
        &self,
        graph: Graph,
        writing: &mut Writing,
        end: &str,
        encode: impl Fn(&mut Vec<u8>, Edge, Values) -> Result<()> + Sync,
    ) -> Result<Written> {
        let edges = each_batch(graph, &mut writing.main, |out, batch| {
            self.for_each_edge(batch, |edge, values| encode(out, edge, values))
        })?;
        writing.main.put(end.as_bytes())?;
        Ok(Written::Edges(edges))
    }
}
