//! The types of properties: which Arrow types are held, and what they are called.

use crate::error::{Error, Result, fail, refuse};
use crate::io::archive::choice::listed;
use crate::units::suggestion;
use arrow_schema::{ArrowError, DataType, Field, FieldRef, Fields, TimeUnit};
use std::sync::Arc;

/// On the edges, and again on the vertices.
pub const MOST_PROPERTIES: usize = 4096;
/// Lists and structs within each other.
const DEEPEST: usize = 32;

/// The error of an Arrow kernel, such as for a column of more than 2 GiB of text.
pub fn failed(error: ArrowError) -> Error {
    Error::new(format!("cannot process the properties ({error}); keep fewer of them (--keep)"))
}

/// The field of a property. It may hold nulls, and has no metadata.
pub fn field(name: impl Into<String>, kind: DataType) -> Field {
    Field::new(name, kind, true)
}

/// The type that holds the same values without a dictionary, views or run lengths. Those differ
/// between batches, and would show in the output.
pub(super) fn plain(kind: &DataType, depth: usize) -> Result<DataType> {
    use DataType::*;
    if depth > DEEPEST {
        fail!("its type is nested deeper than the limit of {DEEPEST} levels");
    }
    let inner = |field: &FieldRef| -> Result<FieldRef> {
        let kind = plain(field.data_type(), depth + 1)?;
        Ok(Arc::new(Field::new(field.name(), kind, field.is_nullable())))
    };
    Ok(match kind {
        Dictionary(_, values) => plain(values, depth + 1)?,
        RunEndEncoded(_, values) => plain(values.data_type(), depth + 1)?,
        Utf8View => Utf8,
        BinaryView => Binary,
        List(item) | ListView(item) => List(inner(item)?),
        LargeList(item) | LargeListView(item) => LargeList(inner(item)?),
        FixedSizeList(item, len @ 1..) => FixedSizeList(inner(item)?, *len),
        Map(entries, sorted) => Map(inner(entries)?, *sorted),
        Struct(fields) if !fields.is_empty() => {
            Struct(fields.iter().map(inner).collect::<Result<_>>()?)
        }
        Union(..) | Struct(_) | FixedSizeList(..) | FixedSizeBinary(..=0) => {
            fail!("its type, {kind}, cannot be a property")
        }
        other => other.clone(),
    })
}

/// As `info`, `stats` and the stored description name a type.
pub fn type_name(kind: &DataType) -> String {
    use DataType::*;
    match kind {
        Boolean => "bool".into(),
        Int64 => "int".into(),
        Float64 => "float".into(),
        Date32 => "date".into(),
        Timestamp(..) => "timestamp".into(),
        Utf8 | LargeUtf8 => "text".into(),
        Binary | LargeBinary | FixedSizeBinary(_) => "bytes".into(),
        Time32(_) | Time64(_) => "time".into(),
        Duration(_) => "duration".into(),
        Interval(_) => "interval".into(),
        Map(..) => "map".into(),
        Decimal32(digits, scale)
        | Decimal64(digits, scale)
        | Decimal128(digits, scale)
        | Decimal256(digits, scale) => format!("decimal({digits},{scale})"),
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            format!("list<{}>", type_name(item.data_type()))
        }
        Struct(_) => "struct".into(),
        other => other.to_string().to_lowercase(),
    }
}

/// What one row takes in memory, with a guess for texts and lists. It only sizes buffers.
pub fn rough_row_bytes(fields: &Fields) -> u64 {
    fn bytes(kind: &DataType) -> u64 {
        use DataType::*;
        1 + match kind {
            Null => 0,
            Boolean => 1,
            FixedSizeBinary(len) => *len as u64,
            FixedSizeList(item, len) => bytes(item.data_type()).saturating_mul(*len as u64),
            List(item) | LargeList(item) | Map(item, _) => 4 + 4 * bytes(item.data_type()),
            Struct(fields) => rough_row_bytes(fields),
            other => other.primitive_width().map_or(16, |width| width as u64),
        }
    }
    fields.iter().map(|field| bytes(field.data_type())).sum()
}

/// Where the property is that a flag names. `owners` is "edges" or "vertices".
pub fn position_of(fields: &Fields, name: &str, owners: &str) -> Result<usize> {
    if let Some((position, _)) = fields.find(name) {
        return Ok(position);
    } else if fields.is_empty() {
        refuse!("the {owners} have no properties, so no `{name}`; read the input with --keep");
    }
    let names = || fields.iter().map(|field| field.name());
    let close = suggestion(name, names().map(String::as_str));
    refuse!("the {owners} have no property `{name}`{close}; they have {}", listed(names()))
}

/// The nanoseconds in one step of a date or a timestamp.
pub fn tick(kind: &DataType) -> i64 {
    match kind {
        DataType::Date32 => 86_400_000_000_000,
        DataType::Timestamp(TimeUnit::Second, _) => 1_000_000_000,
        DataType::Timestamp(TimeUnit::Millisecond, _) | DataType::Date64 => 1_000_000,
        DataType::Timestamp(TimeUnit::Microsecond, _) => 1_000,
        _ => 1,
    }
}
