//! What a sample of a table's values says about its columns.

use crate::text::number::{self, Decimal, Numerals, looks_numeric};
use std::collections::HashSet;

/// One row of a sample, as text.
pub trait Cells {
    /// Empty where the row has no value.
    fn cell(&self, column: usize) -> &str;
}

impl Cells for Vec<String> {
    fn cell(&self, column: usize) -> &str {
        self.get(column).map_or("", String::as_str)
    }
}

/// Whether it holds for at least half of the rows.
pub fn most<T>(rows: &[T], holds: impl Fn(&T) -> bool) -> bool {
    2 * rows.iter().filter(|row| holds(row)).count() >= rows.len()
}

pub fn is_weight(field: &str) -> bool {
    let with = |mark| number::weight(Some(field.as_bytes()), Numerals::new(Some(mark))).is_ok();
    looks_numeric(field.as_bytes()) || with(Decimal::Point) || with(Decimal::Comma)
}

pub fn is_mostly_numeric(rows: &[impl Cells], column: usize) -> bool {
    most(rows, |row| looks_numeric(row.cell(column).as_bytes()) || row.cell(column).is_empty())
}

pub fn distinct(rows: &[impl Cells], column: usize) -> HashSet<&str> {
    rows.iter().map(|row| row.cell(column)).collect()
}

/// How many different values two columns have in common.
pub fn shared(rows: &[impl Cells], a: usize, b: usize) -> usize {
    distinct(rows, a).intersection(&distinct(rows, b)).count()
}

/// Whether the first column counts up from row to row, while the next two look like ends.
pub fn starts_with_row_numbers(rows: &[impl Cells]) -> bool {
    let column = |column: usize| {
        rows.iter().map(|row| row.cell(column).parse().ok()).collect::<Option<Vec<u64>>>()
    };
    let counts_up =
        |ids: &[u64]| ids.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    let [Some(first), Some(second), Some(third)] = [0, 1, 2].map(column) else { return false };
    let [second_most, third_most] =
        [&second, &third].map(|ids| ids.iter().copied().max().unwrap_or(0) as f64);
    let are_alike = rows.len() >= 6 && (0.4..2.5).contains(&(third_most / second_most));
    let are_sorted_edges = rows.len() >= 50 && second.is_sorted() && shared(rows, 1, 2) > 1;
    counts_up(&first) && !counts_up(&second) && (are_alike || are_sorted_edges)
}
