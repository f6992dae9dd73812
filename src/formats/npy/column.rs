//! An array as a column of properties.

use super::Npy;
use crate::budget::Purpose;
use crate::error::{Error, Result, fail};
use crate::format::{Reading, WholeTable};
use crate::io::input::Input;
use crate::properties::{Table, failed};
use arrow_array::{ArrayRef, BooleanArray, FixedSizeListArray, StringArray, make_array};
use arrow_buffer::{BooleanBuffer, MutableBuffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::{DataType, Field, TimeUnit};
use std::ops::Range;
use std::sync::Arc;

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
pub struct Column {
    pub name: String,
    array: Npy,
    element: DataType,
    width: usize,
    pub rows: u64,
    per_row: usize,
}

impl Column {
    /// `None` for another type or shape.
    pub fn new(name: &str, array: Npy) -> Result<Option<Self>> {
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

    pub fn row_bytes(&self) -> u64 {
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

    pub fn values(&self, rows: Range<u64>) -> Result<ArrayRef> {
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

/// The array as a table of one column.
pub fn read_table(input: Input, reading: &Reading) -> Result<WholeTable> {
    let name = input.name.clone();
    let read = || {
        let Some(column) = Column::new("value", Npy::new(reading.bytes_of(input)?)?)? else {
            fail!(
                "it is no column; save an array of one or two dimensions, with little-endian numbers, times or text"
            );
        };
        let _memory = reading.context.budget().require(
            Purpose::PerVertex,
            column.rows * column.row_bytes(),
            "its values",
        )?;
        Table::of([(column.name.clone(), column.values(0..column.rows)?)])
    };
    let table = read().map_err(|error| error.at(name))?;
    Ok(WholeTable { table, id_column: 0, place_of: Box::new(|row| format!("element {row}")) })
}
