//! Properties that a reader has made from arrays of numbers.

use super::{KeptColumns, Rows};
use crate::error::Result;
use crate::properties::{Keep, Kept, Table, field};
use arrow_array::{ArrayRef, FixedSizeListArray};
use std::sync::Arc;

/// A column with `width` consecutive values in each row.
pub fn as_rows(values: ArrayRef, width: usize) -> ArrayRef {
    if width == 1 {
        return values;
    }
    let item = field("item", values.data_type().clone());
    Arc::new(FixedSizeListArray::new(item.into(), width as i32, values, None))
}

/// A table of these columns, with the types that `keep` states. Errors count from `first_row`.
pub fn typed_table(
    columns: Vec<(String, ArrayRef)>,
    keep: Option<&Keep>,
    first_row: u64,
) -> Result<Table> {
    let table = Table::of(columns)?;
    let Some((keep, batch)) = keep.zip(table.to_record_batch()) else { return Ok(table) };
    let kept = table.fields().iter().enumerate().map(|(position, field)| Kept {
        position,
        name: field.name().clone(),
        stated: keep.stated_type(field.name()),
    });
    KeptColumns::new(table.fields(), &Vec::from_iter(kept), |_| Ok(Vec::new()))?
        .table(Rows::all(&batch, first_row))
}
