//! The values of Arrow columns, of whatever type, as numbers or as names.

use crate::edges::{Weight, WeightType};
use crate::error::{Result, fail};
use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_schema::DataType;
use std::borrow::Cow;

/// Of a dictionary's values.
fn value_type(kind: &DataType) -> &DataType {
    if let DataType::Dictionary(_, values) = kind { value_type(values) } else { kind }
}

pub fn is_text(kind: &DataType) -> bool {
    use DataType::*;
    matches!(value_type(kind), Utf8 | LargeUtf8 | Utf8View | Binary | LargeBinary | BinaryView)
}

pub fn weight_type(kind: &DataType) -> WeightType {
    if value_type(kind).is_integer() { WeightType::Int } else { WeightType::Float }
}

pub fn require_no_nulls(column: &dyn Array) -> Result<()> {
    if column.logical_null_count() > 0 {
        fail!("a column of the edges has nulls; filter those rows out first");
    }
    Ok(())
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

    /// Whether it is a float so large that different ids may have become it.
    pub fn may_be_rounded(self) -> bool {
        matches!(self, Self::Float(value, rounded_from) if value.abs() >= rounded_from)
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

/// Nulls included, as whatever lies in their place.
#[inline(always)]
fn each_stored(column: &dyn Array, mut take: impl FnMut(Number) -> Result<()>) -> Result<()> {
    macro_rules! each {
        ($type:ty) => {
            each!($type, |value| Number::Whole(i128::from(value)))
        };
        ($type:ty, $wrap:expr) => {
            column.as_primitive::<$type>().values().iter().try_for_each(|&value| take($wrap(value)))
        };
    }
    match *column.data_type() {
        DataType::Int8 => each!(Int8Type),
        DataType::Int16 => each!(Int16Type),
        DataType::Int32 => each!(Int32Type),
        DataType::Int64 => each!(Int64Type),
        DataType::UInt8 => each!(UInt8Type),
        DataType::UInt16 => each!(UInt16Type),
        DataType::UInt32 => each!(UInt32Type),
        DataType::UInt64 => each!(UInt64Type),
        DataType::Float32 => each!(Float32Type, |v: f32| Number::Float(v.into(), 2f64.powi(24))),
        DataType::Float64 => each!(Float64Type, |v| Number::Float(v, 2f64.powi(53))),
        DataType::Decimal32(_, scale) => {
            each!(Decimal32Type, |v: i32| Number::decimal(v.into(), scale))
        }
        DataType::Decimal64(_, scale) => {
            each!(Decimal64Type, |v: i64| Number::decimal(v.into(), scale))
        }
        DataType::Decimal128(_, scale) => {
            each!(Decimal128Type, |v| Number::decimal(v, scale))
        }
        DataType::Decimal256(_, scale) => {
            let values = column.as_primitive::<Decimal256Type>().values().iter();
            let Some(narrow) = values.map(|value| value.to_i128()).collect::<Option<Vec<_>>>()
            else {
                fail!("a decimal has more than 38 digits; cast its column to text")
            };
            narrow.into_iter().try_for_each(|value| take(Number::decimal(value, scale)))
        }
        ref other => fail!(
            "a column of type {other} holds no numbers that are read; cast it, or choose others with --columns"
        ),
    }
}

/// Calls `take` with each value of a numeric column.
#[inline(always)]
pub fn each_number(column: &dyn Array, mut take: impl FnMut(Number) -> Result<()>) -> Result<()> {
    require_no_nulls(column)?;
    let Some(dictionary) = column.as_any_dictionary_opt() else { return each_stored(column, take) };
    let mut values = Vec::new();
    each_stored(dictionary.values(), |value| {
        values.push(value);
        Ok(())
    })?;
    let keys = if column.is_empty() { Vec::new() } else { dictionary.normalized_keys() };
    keys.into_iter().try_for_each(|key| take(values[key]))
}

/// The bytes at a place of a column of text.
fn text_at(column: &dyn Array, i: usize) -> &[u8] {
    match column.data_type() {
        DataType::Utf8 => column.as_string::<i32>().value(i).as_bytes(),
        DataType::LargeUtf8 => column.as_string::<i64>().value(i).as_bytes(),
        DataType::Utf8View => column.as_string_view().value(i).as_bytes(),
        DataType::Binary => column.as_binary::<i32>().value(i),
        DataType::LargeBinary => column.as_binary::<i64>().value(i),
        _ => column.as_binary_view().value(i),
    }
}

/// A column's values as names; numbers are spelled out.
pub fn names_of(column: &dyn Array) -> Result<Vec<Cow<'_, str>>> {
    require_no_nulls(column)?;
    let mut names = Vec::new();
    if !is_text(column.data_type()) {
        each_number(column, |number| {
            if number.may_be_rounded() {
                fail!(
                    "the id {number} is stored as a float, in which it may stand for several; save the ids as integers or text"
                );
            }
            names.push(number.to_string().into());
            Ok(())
        })?;
        return Ok(names);
    }
    let (values, places) = match column.as_any_dictionary_opt().filter(|_| !column.is_empty()) {
        Some(dictionary) => (dictionary.values().as_ref(), dictionary.normalized_keys()),
        None => (column, (0..column.len()).collect()),
    };
    for place in places {
        let Ok(name) = std::str::from_utf8(text_at(values, place)) else {
            fail!("a column of bytes holds one that is no text; cast the ids to text or integers");
        };
        names.push(name.into());
    }
    Ok(names)
}
