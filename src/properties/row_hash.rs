//! Hashes of rows that no format changes, for the fingerprint and `diff`. `formats/description.md`
//! specifies them.

use super::print::Printer;
use super::table::Table;
use crate::error::Result;
use crate::hash::{self, absorb};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;

/// The same for 3 and 3.0, and for every NaN.
fn float_bits(value: f64) -> u64 {
    match value as i64 {
        _ if value.is_nan() => f64::NAN.to_bits(),
        whole if whole as f64 == value && value.abs() < i64::MAX as f64 => whole as u64,
        _ => value.to_bits(),
    }
}

/// Narrow floats and decimals count as the number that they are printed as.
fn number_bits(text: &[u8]) -> u64 {
    let text = String::from_utf8_lossy(text);
    let whole = text.parse::<i128>().map(|whole| whole as u64);
    whole.unwrap_or_else(|_| float_bits(text.parse().unwrap_or(f64::NAN)))
}

fn add_column(name: &str, column: &ArrayRef, sums: &mut [u64]) -> Result<()> {
    let (key, nulls) = (hash::bytes(name.as_bytes()), column.logical_nulls());
    let mut add = |value_of: &mut dyn FnMut(usize) -> u64| {
        for (row, sum) in sums.iter_mut().enumerate() {
            if nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row)) {
                *sum = sum.wrapping_add(absorb(key, value_of(row)));
            }
        }
    };
    match column.data_type() {
        DataType::Int64 => {
            let values = column.as_primitive::<Int64Type>();
            add(&mut |row| values.value(row) as u64);
        }
        DataType::Float64 => {
            let values = column.as_primitive::<Float64Type>();
            add(&mut |row| float_bits(values.value(row)));
        }
        DataType::Utf8 => {
            let texts = column.as_string::<i32>();
            add(&mut |row| hash::bytes(texts.value(row).as_bytes()));
        }
        kind @ DataType::Timestamp(..) => {
            let (data, tick) = (column.to_data(), i128::from(super::tick(kind)));
            add(&mut |row| {
                let nanos = i128::from(data.buffer::<i64>(0)[row]) * tick;
                absorb((nanos >> 64) as u64, nanos as u64)
            });
        }
        kind => {
            let (printer, mut text) = (Printer::new(column)?, Vec::new());
            add(&mut |row| {
                text.clear();
                printer.push(row, &mut text);
                if kind.is_numeric() { number_bits(&text) } else { hash::bytes(&text) }
            });
        }
    }
    Ok(())
}

impl Table {
    /// One hash for each of the `rows`, of the names and values that are not null, in any order.
    pub fn row_hashes(&self, rows: usize) -> Result<Vec<u64>> {
        let mut sums = vec![0; rows];
        self.iter().try_for_each(|(field, column)| add_column(field.name(), column, &mut sums))?;
        Ok(sums)
    }
}
