//! Values as text, in spellings that read back as the same type. Nothing here escapes for a format.

use super::types::failed;
use crate::error::Result;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::{DataType, TimeUnit};
use std::io::Write;
use std::ops::Range;

type Push<'a> = Box<dyn Fn(usize, &mut Vec<u8>) + 'a>;

/// Prints the values of one column. Timestamps are in ISO 8601, in UTC if they have a zone; bytes
/// are hexadecimal; lists, structs and maps are JSON.
pub struct Printer<'a> {
    column: &'a dyn Array,
    push: Push<'a>,
}

fn push_float(out: &mut Vec<u8>, value: impl ryu::Float) {
    out.extend_from_slice(ryu::Buffer::new().format(value).as_bytes());
}

fn push_json_text(out: &mut Vec<u8>, text: &[u8]) {
    let _ = serde_json::to_writer(out, &String::from_utf8_lossy(text));
}

/// A time that no calendar holds is printed as its number.
fn push_timestamp(out: &mut Vec<u8>, value: i64, unit: TimeUnit, has_zone: bool) {
    let per_second = match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    };
    let nanos = value.rem_euclid(per_second) * (1_000_000_000 / per_second);
    let _ = match chrono::DateTime::from_timestamp(value.div_euclid(per_second), nanos as u32) {
        Some(time) if has_zone => write!(out, "{:?}Z", time.naive_utc()),
        Some(time) => write!(out, "{:?}", time.naive_utc()),
        None => write!(out, "{value}"),
    };
}

fn push_each(
    out: &mut Vec<u8>,
    marks: &[u8; 2],
    items: Range<usize>,
    push: impl Fn(usize, &mut Vec<u8>),
) {
    out.push(marks[0]);
    for item in items.clone() {
        out.extend((item > items.start).then_some(b','));
        push(item, out);
    }
    out.push(marks[1]);
}

fn list<'a>(items: &'a ArrayRef, of_row: impl Fn(usize) -> Range<usize> + 'a) -> Result<Push<'a>> {
    let items = Printer::new(items)?;
    Ok(Box::new(move |row, out| {
        push_each(out, b"[]", of_row(row), |i, out| items.push_json(i, out))
    }))
}

impl<'a> Printer<'a> {
    pub fn new(column: &'a dyn Array) -> Result<Self> {
        let push: Push = match column.data_type() {
            DataType::Utf8 => {
                let texts = column.as_string::<i32>();
                Box::new(|row, out| out.extend_from_slice(texts.value(row).as_bytes()))
            }
            DataType::Int64 => {
                let values = column.as_primitive::<Int64Type>().values();
                Box::new(|row, out| out.extend(itoa::Buffer::new().format(values[row]).bytes()))
            }
            DataType::Float64 => {
                let values = column.as_primitive::<Float64Type>().values();
                Box::new(|row, out| push_float(out, values[row]))
            }
            DataType::Float32 => {
                let values = column.as_primitive::<Float32Type>().values();
                Box::new(|row, out| push_float(out, values[row]))
            }
            DataType::Timestamp(unit, zone) => {
                let data = column.to_data();
                Box::new(move |row, out| {
                    push_timestamp(out, data.buffer(0)[row], *unit, zone.is_some())
                })
            }
            DataType::List(_) => {
                let (lists, ends) = (column.as_list::<i32>(), column.as_list::<i32>().offsets());
                list(lists.values(), |row| ends[row] as usize..ends[row + 1] as usize)?
            }
            DataType::LargeList(_) => {
                let (lists, ends) = (column.as_list::<i64>(), column.as_list::<i64>().offsets());
                list(lists.values(), |row| ends[row] as usize..ends[row + 1] as usize)?
            }
            &DataType::FixedSizeList(_, len) => {
                let len = len as usize;
                list(column.as_fixed_size_list().values(), move |row| row * len..(row + 1) * len)?
            }
            DataType::Struct(fields) => {
                let members =
                    column.as_struct().columns().iter().map(|member| Printer::new(member));
                let members = members.collect::<Result<Vec<_>>>()?;
                Box::new(move |row, out| {
                    push_each(out, b"{}", 0..members.len(), |i, out| {
                        push_json_text(out, fields[i].name().as_bytes());
                        out.push(b':');
                        members[i].push_json(row, out);
                    });
                })
            }
            DataType::Map(..) => {
                let (map, ends) = (column.as_map(), column.as_map().offsets());
                let (keys, values) = (Printer::new(map.keys())?, Printer::new(map.values())?);
                Box::new(move |row, out| {
                    push_each(out, b"{}", ends[row] as usize..ends[row + 1] as usize, |i, out| {
                        push_json_text(out, keys.text(i).unwrap_or_default().as_bytes());
                        out.push(b':');
                        values.push_json(i, out);
                    });
                })
            }
            _ => {
                const OPTIONS: FormatOptions = FormatOptions::new();
                let values = ArrayFormatter::try_new(column, &OPTIONS).map_err(failed)?;
                Box::new(move |row, out| _ = write!(out, "{}", values.value(row)))
            }
        };
        Ok(Self { column, push })
    }

    /// One for each column.
    pub fn of_all(columns: &'a [ArrayRef]) -> Result<Vec<Self>> {
        columns.iter().map(|column| Self::new(column)).collect()
    }

    pub fn is_null(&self, row: usize) -> bool {
        self.column.is_null(row) || self.column.data_type() == &DataType::Null
    }

    /// Appends a value in UTF-8, and nothing for a null.
    pub fn push(&self, row: usize, out: &mut Vec<u8>) {
        if !self.is_null(row) {
            (self.push)(row, out);
        }
    }

    /// `None` for a null.
    pub fn text(&self, row: usize) -> Option<String> {
        let mut text = Vec::new();
        self.push(row, &mut text);
        (!self.is_null(row)).then(|| String::from_utf8_lossy(&text).into_owned())
    }

    /// JSON has no NaN and no infinity, so those are strings.
    pub fn push_json(&self, row: usize, out: &mut Vec<u8>) {
        if self.is_null(row) {
            return out.extend_from_slice(b"null");
        }
        let (start, kind) = (out.len(), self.column.data_type());
        (self.push)(row, out);
        let is_number = kind.is_numeric() && out.last().is_some_and(u8::is_ascii_digit);
        if !(is_number || kind.is_nested() || kind == &DataType::Boolean) {
            let text = out.split_off(start);
            push_json_text(out, &text);
        }
    }
}
