//! The vertices of a version 2 file: an Arrow IPC stream with one row for each, which lies where
//! other readers of the file do not look.

use super::cuts::vertex_ranges;
use super::decode;
use super::messages::{self, END_MARKER, EncodedBatch, Put};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::{Result, damaged};
use crate::properties::flat::Layout;
use crate::properties::{Fields, Table, failed};
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, LargeStringArray, new_empty_array};
use arrow_buffer::Buffer;
use arrow_schema::{DataType, Field, Schema, SchemaRef};
use std::io::Read;
use std::sync::Arc;

/// The metadata key that says where the block lies, as `OFFSET:LENGTH`.
pub const VERTICES_KEY: &str = "rmat-pipe.vertices";
const BATCH_BYTES: u64 = 1 << 20;
/// What a name takes in memory beyond its bytes.
const NAME_OVERHEAD: u64 = 48;

/// The bytes that a value of [`VERTICES_KEY`] points to.
pub fn span_of(value: &str, within: usize) -> Result<std::ops::Range<usize>> {
    let span = value.split_once(':').and_then(|(offset, len)| {
        let offset: usize = offset.parse().ok()?;
        Some(offset..offset.checked_add(len.parse().ok()?).filter(|&end| end <= within)?)
    });
    span.map_or_else(|| damaged!("its vertices are not where it says"), Ok)
}

/// Properties may be null, which tells the column of names from them.
fn names_field() -> Field {
    Field::new("id", DataType::LargeUtf8, false)
}

/// Calls `put` once for each message.
pub fn write(names: Option<&[String]>, properties: &Table, put: Put) -> Result<()> {
    let fields = names.map(|_| Arc::new(names_field())).into_iter();
    let schema =
        Arc::new(Schema::new(Vec::from_iter(fields.chain(properties.fields().iter().cloned()))));
    let mut message = Vec::new();
    messages::put_schema(&schema, &mut |bytes| {
        message.extend_from_slice(bytes);
        Ok(())
    })?;
    put(&message)?;
    let (count, layout) =
        (names.map_or(properties.rows(), <[_]>::len), Layout::new(properties.fields()));
    for rows in vertex_ranges(count as u64, properties, names, BATCH_BYTES) {
        let table = messages::joined(&layout, [properties.slice(rows.clone())], rows.len())?;
        let names = names
            .map(|names| Arc::new(LargeStringArray::from_iter_values(&names[rows])) as ArrayRef);
        let columns = names.into_iter().chain(table.columns().iter().cloned());
        put(&messages::batch_message(&schema, columns.collect())?)?;
    }
    put(&END_MARKER)
}

/// What a block holds.
#[derive(Default)]
pub struct Vertices {
    pub names: Option<Vec<String>>,
    pub properties: Table,
}

/// Reads a block one message at a time.
pub struct BlockReader {
    schema: Option<SchemaRef>,
    names: Option<Vec<String>>,
    fields: Fields,
    /// For each property, its values so far.
    pieces: Vec<Vec<ArrayRef>>,
    reservation: Reservation,
}

impl BlockReader {
    pub fn new(context: &Context) -> Self {
        let reservation = context.budget().open(Purpose::Names);
        Self { schema: None, names: None, fields: Fields::empty(), pieces: Vec::new(), reservation }
    }

    fn start(&mut self, header: &[u8]) -> Result<()> {
        let schema = decode(|| arrow_ipc::convert::try_schema_from_flatbuffer_bytes(header))?;
        let is_named = schema.fields().first().is_some_and(|first| **first == names_field());
        let stored = &schema.fields()[usize::from(is_named)..];
        self.fields = Table::fields_for(stored.iter().map(|field| &**field))?;
        if self.fields[..] != *stored {
            damaged!("its vertices have a column that rmat-pipe does not write");
        }
        self.pieces = vec![Vec::new(); stored.len()];
        (self.names, self.schema) = (is_named.then(Vec::new), Some(Arc::new(schema)));
        Ok(())
    }

    /// Returns whether more messages follow.
    pub fn read_message(&mut self, reader: &mut dyn Read) -> Result<bool> {
        const WHAT: &str = "the names and properties of its vertices";
        let Some(header) = messages::read_header(reader)? else { return Ok(false) };
        let Some(schema) = &self.schema else { return self.start(&header).map(|()| true) };
        let len = messages::parse_header(&header)?.bodyLength() as u64;
        self.reservation.require(len, WHAT)?;
        let body = Buffer::from_vec(messages::read_bytes(reader, len)?);
        let batch =
            EncodedBatch { header, body, dictionaries: Arc::default() }.decode(schema, None)?;
        let mut columns = batch.columns().iter();
        if let Some(names) = &mut self.names
            && let Some(column) = columns.next()
        {
            self.reservation.require(NAME_OVERHEAD * column.len() as u64, WHAT)?;
            names.extend(
                column.as_string::<i64>().iter().map(|name| name.unwrap_or("").to_string()),
            );
        }
        self.pieces
            .iter_mut()
            .zip(columns)
            .for_each(|(pieces, column)| pieces.push(column.clone()));
        Ok(true)
    }

    pub fn finish(self) -> Result<Vertices> {
        let columns = self.fields.iter().zip(self.pieces).map(|(field, pieces)| {
            let pieces: Vec<&dyn Array> = pieces.iter().map(|piece| &**piece).collect();
            match pieces.is_empty() {
                true => Ok(new_empty_array(field.data_type())),
                false => arrow_select::concat::concat(&pieces).map_err(failed),
            }
        });
        let columns = columns.collect::<Result<_>>()?;
        Ok(Vertices { names: self.names, properties: Table::new(self.fields, columns) })
    }
}
