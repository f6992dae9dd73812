//! Further arrays of an `.npz` as properties: those with a row for each edge, or for each vertex.

use super::archive::Archive;
use crate::arrow::{KeptColumns, Rows, SAMPLE_ROWS};
use crate::budget::Purpose;
use crate::description::{Description, Shape};
use crate::edges::{BATCH, MOST_VERTICES};
use crate::error::{Error, Result, fail};
use crate::formats::npy::Npy;
use crate::properties::{Fields, Keep, Owner, Table, failed, field};
use arrow_array::{
    ArrayRef, BooleanArray, FixedSizeListArray, RecordBatch, StringArray, make_array,
};
use arrow_buffer::{BooleanBuffer, MutableBuffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::{DataType, Field, TimeUnit};
use std::ops::Range;
use std::sync::Arc;

/// The properties of a batch take about so many bytes at most.
const BATCH_BYTES: u64 = 1 << 20;
/// The arrays that follow a prefix in a sparse matrix.
const MATRIX_ARRAYS: [&str; 8] =
    ["indptr", "indices", "data", "shape", "format", "row", "col", "coords"];

/// The type of a little-endian element such as `<f4`, and its bytes.
fn element_type(dtype: &str) -> Option<(DataType, usize)> {
    use DataType::*;
    let time = |unit| Timestamp(unit, None);
    let kind = match dtype.strip_prefix(['<', '|'])? {
        "b1" => return Some((Boolean, 1)),
        "M8[D]" => return Some((Date32, 8)),
        text if text.starts_with(['U', 'S']) => {
            let len: u32 = text[1..].parse().ok().filter(|&len| len > 0)?;
            return Some((Utf8, len as usize * if text.starts_with('U') { 4 } else { 1 }));
        }
        "i1" => Int8,
        "i2" => Int16,
        "i4" => Int32,
        "i8" => Int64,
        "u1" => UInt8,
        "u2" => UInt16,
        "u4" => UInt32,
        "u8" => UInt64,
        "f2" => Float16,
        "f4" => Float32,
        "f8" => Float64,
        "M8[s]" => time(TimeUnit::Second),
        "M8[ms]" => time(TimeUnit::Millisecond),
        "M8[us]" => time(TimeUnit::Microsecond),
        "M8[ns]" => time(TimeUnit::Nanosecond),
        _ => return None,
    };
    kind.primitive_width().map(|width| (kind, width))
}

/// An array of one or two dimensions. With several values in a row, it is a column of lists.
struct Column {
    name: String,
    array: Npy,
    element: DataType,
    width: usize,
    rows: u64,
    per_row: usize,
}

impl Column {
    /// `None` for another type or shape.
    fn new(name: &str, array: Npy) -> Result<Option<Self>> {
        let (rows, per_row) = match array.shape[..] {
            [rows] => (rows, 1),
            [rows, per_row @ 1..=0x7fff_ffff] => (rows, per_row as usize),
            _ => return Ok(None),
        };
        let Some((element, width)) = element_type(&array.dtype) else { return Ok(None) };
        let len = rows.saturating_mul(per_row as u64).saturating_mul(width as u64);
        crate::arrays::require_end(&array.file, len.saturating_add(array.start as u64))?;
        Ok(Some(Self { name: name.to_string(), array, element, width, rows, per_row }))
    }

    fn row_bytes(&self) -> u64 {
        (self.per_row * self.width) as u64
    }

    /// The elements of some rows, one row after the other.
    fn bytes(&self, rows: Range<usize>) -> MutableBuffer {
        let (file, start, row_bytes) =
            (&self.array.file, self.array.start, self.per_row * self.width);
        let mut bytes = MutableBuffer::new(rows.len() * row_bytes);
        if !self.array.fortran || self.per_row == 1 {
            let span = start + rows.start * row_bytes..start + rows.end * row_bytes;
            bytes.extend_from_slice(&file[span.clone()]);
            file.release(span);
            return bytes;
        }
        for (row, i) in rows.flat_map(|row| (0..self.per_row).map(move |i| (row, i))) {
            bytes.extend_from_slice(
                &file[start + (i * self.rows as usize + row) * self.width..][..self.width],
            );
        }
        file.release(start..file.len());
        bytes
    }

    /// NumPy fills a short text up with zeros.
    fn text(&self, bytes: &[u8]) -> Option<String> {
        let text: String = match self.array.dtype.contains('U') {
            true => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&code| char::from_u32(u32::from_le_bytes(code)))
                .collect::<Option<_>>()?,
            false => String::from_utf8(bytes.to_vec()).ok()?,
        };
        Some(text.trim_end_matches('\0').to_string())
    }

    fn elements(&self, bytes: MutableBuffer) -> Result<ArrayRef> {
        let len = bytes.len() / self.width;
        let data = |kind: DataType| ArrayData::builder(kind).len(len).align_buffers(true);
        let data = match &self.element {
            DataType::Boolean => {
                return Ok(Arc::new(BooleanArray::from_iter(
                    bytes.iter().map(|&byte| Some(byte != 0)),
                )));
            }
            DataType::Utf8 => {
                let texts: Option<Vec<String>> =
                    bytes.chunks(self.width).map(|text| self.text(text)).collect();
                let texts = texts.ok_or_else(|| {
                    Error::new("it has bytes that are no text; leave it out of --keep")
                })?;
                return Ok(Arc::new(StringArray::from(texts)));
            }
            DataType::Date32 | DataType::Timestamp(..) => {
                // The least integer is "not a time".
                let is_time = BooleanBuffer::from_iter(
                    bytes.typed_data::<i64>().iter().map(|&time| time != i64::MIN),
                );
                data(DataType::Int64).nulls(Some(NullBuffer::new(is_time)))
            }
            other => data(other.clone()),
        };
        let stored = make_array(data.add_buffer(bytes.into()).build().map_err(failed)?);
        let checked = arrow_cast::CastOptions { safe: false, ..Default::default() };
        arrow_cast::cast_with_options(&stored, &self.element, &checked).map_err(failed)
    }

    fn values(&self, rows: Range<u64>) -> Result<ArrayRef> {
        let elements = self.elements(self.bytes(rows.start as usize..rows.end as usize));
        let elements =
            elements.map_err(|e| e.at(format!("the array `{}`", self.name.escape_debug())))?;
        if self.per_row == 1 {
            return Ok(elements);
        }
        let item = Arc::new(Field::new_list_field(self.element.clone(), true));
        Ok(Arc::new(
            FixedSizeListArray::try_new(item, self.per_row as i32, elements, None)
                .map_err(failed)?,
        ))
    }
}

/// Arrays of one length, as properties.
#[derive(Default)]
pub struct Properties {
    columns: Vec<Column>,
    kept: KeptColumns,
}

impl Properties {
    fn new(columns: Vec<Column>, keep: &Keep, owner: Owner, archive: &Archive) -> Result<Self> {
        let names = Vec::from_iter(columns.iter().map(|column| column.name.clone()));
        let kept = keep.choose(&names, |_| false, owner, &archive.reading.context)?;
        let fields = columns
            .iter()
            .map(|column| Ok(field(&column.name, column.values(0..0)?.data_type().clone())));
        let sample =
            |i: usize| Ok(vec![columns[i].values(0..columns[i].rows.min(SAMPLE_ROWS as u64))?]);
        let kept = KeptColumns::new(&fields.collect::<Result<_>>()?, &kept, sample)?;
        Ok(Self { columns, kept })
    }

    pub fn fields(&self) -> &Fields {
        &self.kept.fields
    }

    fn row_bytes(&self) -> u64 {
        self.columns.iter().map(Column::row_bytes).sum()
    }

    /// `0..count`, in ranges whose properties fit a batch.
    pub fn ranges(&self, count: u64) -> impl Iterator<Item = Result<Range<u64>>> + Send + use<> {
        let most = (BATCH_BYTES / self.row_bytes().max(1)).clamp(1, BATCH as u64);
        (0..count).step_by(most as usize).map(move |start| Ok(start..count.min(start + most)))
    }

    pub fn table(&self, rows: Range<u64>) -> Result<Table> {
        if self.columns.is_empty() {
            return Ok(Table::default());
        }
        let columns = self
            .columns
            .iter()
            .map(|column| Ok((&column.name, column.values(rows.clone())?, true)));
        let batch = RecordBatch::try_from_iter_with_nullable(columns.collect::<Result<Vec<_>>>()?);
        self.kept.table(Rows::all(&batch.map_err(failed)?, rows.start))
    }
}

/// The vertex count of an edge list is its largest id + 1, unless an array that is named as one of
/// vertices is longer.
fn stated_vertex_count(columns: &[Column]) -> Option<u64> {
    let is_of_vertices = |column: &&Column| {
        ["x", "y", "pos"].contains(&column.name.as_str())
            || ["node", "vertex", "feat", "label"]
                .iter()
                .any(|start| column.name.starts_with(start))
    };
    columns.iter().find(is_of_vertices).map(|column| column.rows.min(MOST_VERTICES))
}

/// Takes the arrays that `--keep` asks for. Returns the description with them, and those of its
/// `entries`: its edges as they are stored. With `may_grow`, the file has not stated a vertex count.
pub fn take(
    archive: &mut Archive,
    mut description: Description,
    entries: u64,
    may_grow: bool,
) -> Result<(Description, Properties)> {
    let Some(keep) = archive.reading.flags.keep.clone() else {
        return Ok((description, Properties::default()));
    };
    let names = Vec::from_iter(archive.unread.iter().cloned());
    keep.require_known(&names)?;
    let mut columns = Vec::new();
    for name in names.iter().filter(|name| keep.is_all() || keep.names(name)) {
        let prefix = MATRIX_ARRAYS.iter().find_map(|end| name.strip_suffix(end));
        let is_of_matrix = prefix.is_some_and(|prefix| archive.has(&format!("{prefix}indptr")));
        if !is_of_matrix && let Some(array) = archive.unpack(name)? {
            columns.extend(Column::new(name, array)?);
        }
    }
    let longer =
        stated_vertex_count(&columns).filter(|&count| may_grow && count > description.vertices());
    if let Some(count) = longer.filter(|&count| count != entries) {
        description = description.with_vertices(Shape::Square(count));
    }

    let vertices = description.shape().total();
    columns.retain(|column| [entries, vertices].contains(&column.rows));
    for column in &columns {
        archive.unread.shift_remove(&column.name);
    }
    if let Some(name) = archive.unread.iter().find(|name| keep.names(name)) {
        fail!(
            "the array `{}` does not have a number, a text or a row of them for each of the {entries} edges or {vertices} vertices; leave it out of --keep",
            name.escape_debug()
        );
    }
    // With as many edges as vertices, the name has to tell.
    let is_of_edges = |column: &Column| {
        column.rows == entries && (entries != vertices || column.name.contains("edge"))
    };
    let (of_edges, of_vertices) = columns.into_iter().partition(is_of_edges);
    let of_edges = Properties::new(of_edges, &keep, Owner::Edges, archive)?;
    let of_vertices = Properties::new(of_vertices, &keep, Owner::Vertices, archive)?;
    let bytes = of_vertices.row_bytes().saturating_mul(vertices);
    let _while_read = archive.reading.context.budget().require(
        Purpose::Names,
        bytes,
        "the properties of the vertices",
    )?;
    let description = description.with_vertex_properties(of_vertices.table(0..vertices)?)?;
    Ok((description.with_edge_properties(of_edges.fields().clone()), of_edges))
}
