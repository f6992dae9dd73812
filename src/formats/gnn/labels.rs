//! The classes of a real graph, from one of its vertex properties.

use crate::error::{Result, fail, refuse};
use crate::properties::{Printer, failed, type_name};
use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef};
use arrow_cmp::make_comparator;
use arrow_schema::{DataType, SortOptions};
use serde_json::Value;

/// The label of a vertex without a class.
pub const UNLABELLED: i64 = -1;
/// Whole numbers from 0 up to this are taken for the numbers of classes.
const MOST_NUMBERED_CLASSES: f64 = 65_536.0;

pub struct Labels {
    pub of_vertices: Vec<i64>,
    /// The property's value for each class.
    pub classes: Vec<Value>,
}

pub fn check_type(name: &str, kind: &DataType) -> Result<()> {
    if kind.is_nested() {
        refuse!(
            "--labels {name}: its type is {}, and a vertex has one class; choose another property",
            type_name(kind)
        );
    }
    Ok(())
}

impl Labels {
    pub fn none(vertices: usize) -> Self {
        Self { of_vertices: vec![UNLABELLED; vertices], classes: Vec::new() }
    }

    pub fn new(name: &str, column: &ArrayRef) -> Result<Self> {
        let (printer, mut labels) = (Printer::new(column)?, Self::none(column.len()));
        let mut rows: Vec<usize> = (0..column.len()).filter(|&row| !printer.is_null(row)).collect();
        if column.data_type().is_numeric() {
            let numbers = arrow_cast::cast(column, &DataType::Float64).map_err(failed)?;
            let numbers = numbers.as_primitive::<Float64Type>().values();
            // A data frame has NaN for a missing number, and so keeps classes as floats.
            rows.retain(|&row| !numbers[row].is_nan());
            if let Some(&row) = rows.iter().find(|&&row| numbers[row].fract() != 0.0) {
                fail!(
                    "--labels {name}: it has the value {}, and classes are whole numbers or text; choose another property",
                    numbers[row]
                );
            } else if rows.iter().all(|&row| (0.0..MOST_NUMBERED_CLASSES).contains(&numbers[row])) {
                rows.iter().for_each(|&row| labels.of_vertices[row] = numbers[row] as i64);
                let last = labels.of_vertices.iter().copied().max().unwrap_or(UNLABELLED);
                labels.classes = (0..=last).map(Value::from).collect();
                return Ok(labels);
            }
        }
        let compare = make_comparator(column, column, SortOptions::default()).map_err(failed)?;
        rows.sort_unstable_by(|&a, &b| compare(a, b));
        for (class, members) in (0..).zip(rows.chunk_by(|&a, &b| compare(a, b).is_eq())) {
            members.iter().for_each(|&row| labels.of_vertices[row] = class);
            let mut json = Vec::new();
            printer.push_json(members[0], &mut json);
            labels.classes.push(serde_json::from_slice(&json).unwrap_or_default());
        }
        Ok(labels)
    }
}
