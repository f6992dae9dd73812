//! The features of a real graph: its vertex properties that are numbers, or lists of them.

use crate::error::{Result, fail};
use crate::properties::{Table, failed};
use arrow_array::cast::AsArray;
use arrow_array::types::Float32Type;
use arrow_array::{Array, ArrayRef};
use arrow_schema::DataType;
use serde_json::{Value, json};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub fn is_feature(kind: &DataType) -> bool {
    use DataType::*;
    let is_number = |kind: &DataType| kind.is_numeric() || *kind == Boolean;
    match kind {
        List(item) | LargeList(item) | FixedSizeList(item, _) => is_number(item.data_type()),
        _ => is_number(kind),
    }
}

/// One property, which fills `width` columns of the matrix.
struct Feature {
    name: String,
    column: ArrayRef,
    width: usize,
    /// How many of its numbers were null or NaN.
    missing: AtomicU64,
}

/// The array that has a column's numbers, and where those of a row start in it.
fn numbers_from(column: &ArrayRef, row: usize) -> (&ArrayRef, usize) {
    match column.data_type() {
        DataType::List(_) => {
            (column.as_list::<i32>().values(), column.as_list::<i32>().offsets()[row] as usize)
        }
        DataType::LargeList(_) => {
            (column.as_list::<i64>().values(), column.as_list::<i64>().offsets()[row] as usize)
        }
        DataType::FixedSizeList(_, len) => {
            (column.as_fixed_size_list().values(), row * *len as usize)
        }
        _ => (column, row),
    }
}

impl Feature {
    fn new(name: &str, column: &ArrayRef) -> Result<Self> {
        let len = |row| numbers_from(column, row + 1).1 - numbers_from(column, row).1;
        let mut lengths = (0..column.len()).filter(|&row| column.is_valid(row)).map(len);
        let width = lengths.next().unwrap_or(usize::from(!column.data_type().is_nested()));
        if let Some(other) = lengths.find(|&other| other != width) {
            fail!(
                "the vertex property `{name}` has lists of {width} and of {other} numbers, and features need one length; leave it out with the stage `properties --drop`"
            );
        }
        Ok(Self { name: name.into(), column: column.clone(), width, missing: AtomicU64::new(0) })
    }

    /// Fills its columns in each of `rows`, which start as zeros.
    fn fill<'a>(&self, ids: Range<usize>, rows: impl Iterator<Item = &'a mut [f32]>) -> Result<()> {
        let ((all, first), (_, end)) =
            (numbers_from(&self.column, ids.start), numbers_from(&self.column, ids.end));
        let numbers =
            arrow_cast::cast(&all.slice(first, end - first), &DataType::Float32).map_err(failed)?;
        let (numbers, mut missing) = (numbers.as_primitive::<Float32Type>(), 0);
        for (id, row) in ids.zip(rows) {
            let (is_valid, start) =
                (self.column.is_valid(id), numbers_from(&self.column, id).1 - first);
            for (place, at) in row[..self.width].iter_mut().zip(start..) {
                match is_valid && numbers.is_valid(at) && !numbers.value(at).is_nan() {
                    true => *place = numbers.value(at),
                    false => missing += 1,
                }
            }
        }
        self.missing.fetch_add(missing, Relaxed);
        Ok(())
    }
}

pub struct Features(Vec<Feature>);

impl Features {
    /// All columns of `table` have to be features.
    pub fn new(table: &Table) -> Result<Self> {
        let mut features = table
            .iter()
            .map(|(field, column)| Feature::new(field.name(), column))
            .collect::<Result<Vec<_>>>()?;
        features.retain(|feature| feature.width > 0);
        Ok(Self(features))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A model needs an input, so without features each vertex gets a 1.
    pub fn width(&self) -> usize {
        self.0.iter().map(|feature| feature.width).sum::<usize>().max(1)
    }

    pub fn push(&self, ids: Range<u64>, bytes: &mut Vec<u8>) -> Result<()> {
        let (ids, width, mut start) = (ids.start as usize..ids.end as usize, self.width(), 0);
        let mut matrix = vec![if self.is_empty() { 1f32 } else { 0.0 }; ids.len() * width];
        for feature in &self.0 {
            feature.fill(ids.clone(), matrix.chunks_mut(width).map(|row| &mut row[start..]))?;
            start += feature.width;
        }
        bytes.extend_from_slice(bytemuck::cast_slice(&matrix));
        Ok(())
    }

    /// Each property with its number of columns.
    pub fn described(&self) -> Vec<Value> {
        self.0
            .iter()
            .map(|feature| json!({ "name": feature.name, "width": feature.width }))
            .collect()
    }

    /// Once all are written: each property that had missing numbers, with their count.
    pub fn missing(&self) -> Vec<String> {
        let counts = self.0.iter().map(|feature| (&feature.name, feature.missing.load(Relaxed)));
        counts.filter(|own| own.1 > 0).map(|(name, count)| format!("{count} of {name}")).collect()
    }
}
