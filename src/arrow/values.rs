//! The values of Arrow columns, of whatever type, as numbers or as names. The caller deals with nulls.

use crate::edges::{Weight, WeightType};
use crate::error::Error;
use crate::properties::{Printer, Table};
use crate::text::number::{self, Numerals};
use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, StringArray, make_array};
use arrow_schema::DataType;
use std::borrow::Cow;
use std::fmt::Write;

/// Why a column cannot be read, with the row of the batch if one value is the cause.
pub struct Misfit {
    pub row: Option<usize>,
    pub cause: String,
}

/// Calls `take` with each item, and notes the row of the first that it refuses.
#[inline(always)]
fn each<T>(
    items: impl Iterator<Item = T>,
    mut take: impl FnMut(T) -> Result<(), String>,
) -> Result<(), Misfit> {
    for (row, item) in items.enumerate() {
        take(item).map_err(|cause| Misfit { row: Some(row), cause })?;
    }
    Ok(())
}

/// The type itself, or that of a dictionary's values.
fn value_type(kind: &DataType) -> &DataType {
    if let DataType::Dictionary(_, values) = kind { value_type(values) } else { kind }
}

/// Whether its values are text or bytes, such as UUIDs.
pub fn holds_names(kind: &DataType) -> bool {
    use DataType::*;
    matches!(
        value_type(kind),
        Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView | FixedSizeBinary(_)
    )
}

/// A column of only nulls counts, so that its rows are reported as lacking an end.
pub fn can_name_vertices(kind: &DataType) -> bool {
    let kind = value_type(kind);
    holds_names(kind)
        || kind.is_numeric()
        || kind.is_null()
        || matches!(kind, DataType::Duration(_))
}

/// `None` for text, where the values decide.
pub fn weight_type(kind: &DataType) -> Option<WeightType> {
    match value_type(kind) {
        kind if holds_names(kind) => None,
        kind if kind.is_integer() || matches!(kind, DataType::Duration(_)) => Some(WeightType::Int),
        _ => Some(WeightType::Float),
    }
}

/// A value as it is stored, so that an id never passes through a float.
#[derive(Clone, Copy)]
pub enum Number {
    Whole(i128),
    /// The digits, and how many of them are decimals.
    Decimal(i128, u32),
    /// With the first whole number that its type may have rounded.
    Float(f64, f64),
}

impl Number {
    fn decimal(mut digits: i128, scale: i8) -> Self {
        let mut decimals = scale.max(0) as u32;
        while decimals > 0 && digits % 10 == 0 {
            (digits, decimals) = (digits / 10, decimals - 1);
        }
        match decimals {
            0 => Self::Whole(
                digits.saturating_mul(10i128.saturating_pow(scale.min(0).unsigned_abs().into())),
            ),
            _ => Self::Decimal(digits, decimals),
        }
    }

    #[inline(always)]
    pub fn as_whole(self) -> Option<i128> {
        match self {
            Self::Whole(value) => Some(value),
            Self::Float(value, rounded_from) => {
                (value.fract() == 0.0 && value.abs() < rounded_from).then_some(value as i128)
            }
            Self::Decimal(..) => None,
        }
    }

    #[inline(always)]
    pub fn as_weight(self) -> Weight {
        match self {
            Self::Whole(value) => {
                i64::try_from(value).map_or(Weight::Float(value as f64), Weight::Int)
            }
            Self::Decimal(digits, decimals) => {
                Weight::Float(digits as f64 / 10f64.powi(decimals as i32))
            }
            Self::Float(value, _) => Weight::Float(value),
        }
    }

    /// Refuses a float so large that different ids may have become it.
    pub fn require_exact(self) -> Result<(), String> {
        match self {
            Self::Float(value, rounded_from) if value.abs() >= rounded_from => Err(format!(
                "the id {self} is stored as a float, which may have rounded several ids to it; save the ids as integers or text"
            )),
            _ => Ok(()),
        }
    }
}

impl std::fmt::Display for Number {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Whole(value) => write!(f, "{value}"),
            Self::Float(value, _) => write!(f, "{}", value + 0.0),
            Self::Decimal(digits, decimals) => {
                let text = format!("{:01$}", digits.unsigned_abs(), decimals as usize + 1);
                let (whole, fraction) = text.split_at(text.len() - decimals as usize);
                write!(f, "{}{whole}.{fraction}", if digits < 0 { "-" } else { "" })
            }
        }
    }
}

/// [`each_number`] for a column that is no dictionary.
#[inline(always)]
fn each_stored(
    column: &dyn Array,
    mut take: impl FnMut(Number) -> Result<(), String>,
) -> Result<(), Misfit> {
    macro_rules! each {
        ($type:ty) => {
            each!($type, |value| Number::Whole(i128::from(value)))
        };
        ($type:ty, $wrap:expr) => {
            each(column.as_primitive::<$type>().values().iter().copied().map($wrap), take)
        };
    }
    match *column.data_type() {
        _ if column.is_empty() => Ok(()),
        DataType::Int8 => each!(Int8Type),
        DataType::Int16 => each!(Int16Type),
        DataType::Int32 => each!(Int32Type),
        DataType::Int64 => each!(Int64Type),
        DataType::UInt8 => each!(UInt8Type),
        DataType::UInt16 => each!(UInt16Type),
        DataType::UInt32 => each!(UInt32Type),
        DataType::UInt64 => each!(UInt64Type),
        DataType::Float16 => each!(Float16Type, |v| Number::Float(v.to_f64(), 2f64.powi(11))),
        DataType::Float32 => each!(Float32Type, |v| Number::Float(v.into(), 2f64.powi(24))),
        DataType::Float64 => each!(Float64Type, |v| Number::Float(v, 2f64.powi(53))),
        DataType::Decimal32(_, scale) => each!(Decimal32Type, |v| Number::decimal(v.into(), scale)),
        DataType::Decimal64(_, scale) => each!(Decimal64Type, |v| Number::decimal(v.into(), scale)),
        DataType::Decimal128(_, scale) => each!(Decimal128Type, |v| Number::decimal(v, scale)),
        DataType::Decimal256(_, scale) => {
            each(column.as_primitive::<Decimal256Type>().values().iter(), |value| {
                let too_long = "a decimal has more than 38 digits; cast its column to text";
                take(Number::decimal(value.to_i128().ok_or(too_long)?, scale))
            })
        }
        DataType::Duration(_) => {
            let counts = column.to_data().buffer::<i64>(0)[..column.len()].to_vec();
            each(counts.into_iter().map(|count| Number::Whole(count.into())), take)
        }
        ref other => Err(Misfit {
            row: None,
            cause: format!(
                "its type is {other}, which has neither numbers nor names; cast it, or choose others with --columns"
            ),
        }),
    }
}

/// The column that has the values, and the place of each row's in it if that is another.
fn values_and_places(column: &dyn Array) -> (&dyn Array, Option<Vec<usize>>) {
    match column.as_any_dictionary_opt().filter(|_| !column.is_empty()) {
        Some(dictionary) => (dictionary.values().as_ref(), Some(dictionary.normalized_keys())),
        None => (column, None),
    }
}

/// Calls `take` with each value of a numeric column.
#[inline(always)]
pub fn each_number(
    column: &dyn Array,
    take: impl FnMut(Number) -> Result<(), String>,
) -> Result<(), Misfit> {
    let (values, Some(places)) = values_and_places(column) else {
        return each_stored(column, take);
    };
    let mut numbers = Vec::new();
    each_stored(values, |number| {
        numbers.push(number);
        Ok(())
    })
    .map_err(|misfit| Misfit { row: None, ..misfit })?;
    each(places.into_iter().map(|place| numbers[place]), take)
}

/// Bytes in hexadecimal digits; sixteen of them as a UUID.
fn hexadecimal(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(2 * bytes.len() + 4);
    for (i, byte) in bytes.iter().enumerate() {
        text.extend((bytes.len() == 16 && [4, 6, 8, 10].contains(&i)).then_some('-'));
        let _ = write!(text, "{byte:02x}");
    }
    text
}

/// The value at a place of a column that [`holds_names`].
fn name_at(column: &dyn Array, i: usize) -> Result<Cow<'_, str>, String> {
    let bytes = match column.data_type() {
        DataType::Utf8 => return Ok(column.as_string::<i32>().value(i).into()),
        DataType::LargeUtf8 => return Ok(column.as_string::<i64>().value(i).into()),
        DataType::Utf8View => return Ok(column.as_string_view().value(i).into()),
        DataType::FixedSizeBinary(_) => {
            return Ok(hexadecimal(column.as_fixed_size_binary().value(i)).into());
        }
        DataType::Binary => column.as_binary::<i32>().value(i),
        DataType::LargeBinary => column.as_binary::<i64>().value(i),
        _ => column.as_binary_view().value(i),
    };
    let text = std::str::from_utf8(bytes).map(Cow::from);
    text.map_err(|_| "these bytes are no text; cast the column to text or integers".to_string())
}

/// Calls `take` with each value as a name. Numbers are spelled out.
pub fn each_name<'a>(
    column: &'a dyn Array,
    mut take: impl FnMut(Cow<'a, str>) -> Result<(), String>,
) -> Result<(), Misfit> {
    if !holds_names(column.data_type()) {
        return each_number(column, |number| {
            number.require_exact().and_then(|()| take(number.to_string().into()))
        });
    }
    let (values, places) = values_and_places(column);
    let place_of = |row: usize| places.as_ref().map_or(row, |places| places[row]);
    each(0..column.len(), |row| take(name_at(values, place_of(row))?))
}

/// Calls `take` with each value of a column of numbers, or of text that has their digits.
#[inline(always)]
pub fn each_weight(
    column: &dyn Array,
    numerals: Numerals,
    mut take: impl FnMut(Weight) -> Result<(), String>,
) -> Result<(), Misfit> {
    if holds_names(column.data_type()) {
        each_name(column, |text| take(number::weight(Some(text.trim().as_bytes()), numerals)?))
    } else {
        each_number(column, |number| take(number.as_weight()))
    }
}

/// Any column as text. This one may have nulls.
pub fn texts_of(column: &dyn Array) -> Result<StringArray, Misfit> {
    let whole = |error: Error| Misfit { row: None, cause: error.to_string() };
    let plain = Table::of([(String::new(), make_array(column.to_data()))]).map_err(whole)?;
    let column = &*plain.columns()[0];
    let (printer, mut texts) = (Printer::new(column).map_err(whole)?, StringBuilder::new());
    each(0..column.len(), |row| {
        let text = match holds_names(column.data_type()) && column.is_valid(row) {
            true => Some(name_at(column, row)?),
            false => printer.text(row).map(Cow::from),
        };
        if texts.values_slice().len() + text.as_deref().map_or(0, str::len) > i32::MAX as usize {
            return Err(
                "a batch has more than the limit of 2 GiB of text; save smaller batches".into()
            );
        }
        texts.append_option(text);
        Ok(())
    })?;
    Ok(texts.finish())
}
