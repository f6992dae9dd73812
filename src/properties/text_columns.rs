//! Gathers the cells of properties from text. They stay text until the whole column has been
//! seen, since its last value can still decide its type.

use super::keep::Kept;
use super::table::Table;
use super::text_types::Guess;
use super::types::field;
use crate::error::{Result, fail};
use arrow_array::builder::{ArrayBuilder, StringBuilder};
use arrow_schema::{DataType, Fields};

/// Arrow's offsets into text have 31 bits.
const MOST_TEXT: usize = i32::MAX as usize;

#[derive(Debug)]
struct Column {
    name: String,
    cells: StringBuilder,
    guess: Guess,
}

#[derive(Debug, Default)]
pub struct TextColumns(Vec<Column>);

impl TextColumns {
    pub fn new(kept: &[Kept]) -> Self {
        let mut columns = Self::default();
        kept.iter().for_each(|kept| columns.add(kept));
        columns
    }

    /// Adds a column, for an input whose attributes appear as it is read.
    pub fn add(&mut self, Kept { name, stated, .. }: &Kept) {
        let cells = StringBuilder::with_capacity(0, 0);
        self.0.push(Column { name: name.clone(), cells, guess: Guess::new(*stated) });
    }

    /// Sets the cell of a `row`, counted since the last [`TextColumns::take`]. Each column's rows
    /// have to ascend, and those that are passed over are null.
    pub fn set(&mut self, column: usize, row: usize, text: &str) -> Result<()> {
        let Column { name, cells, guess } = &mut self.0[column];
        let place = || format!("the column `{}`", name.escape_debug());
        if cells.values_slice().len() + text.len() > MOST_TEXT {
            fail!("{} has more than the limit of 2 GiB of text; keep others (--keep)", place());
        }
        guess.see(text).map_err(|error| error.at(place()))?;
        if row > cells.len() {
            cells.append_nulls(row - cells.len());
        }
        cells.append_value(text);
        Ok(())
    }

    /// The memory of the cells so far.
    pub fn bytes(&self) -> usize {
        self.0.iter().map(|column| column.cells.values_slice().len() + 4 * column.cells.len()).sum()
    }

    /// The `rows` so far, as text. What they have shown of the types stays.
    pub fn take(&mut self, rows: usize) -> Table {
        let fields = self.0.iter().map(|column| field(&column.name, DataType::Utf8)).collect();
        let columns = self.0.iter_mut().map(|Column { cells, .. }| {
            cells.append_nulls(rows - cells.len());
            ArrayBuilder::finish(cells)
        });
        Table::new(fields, columns.collect())
    }

    /// Adds what another thread's columns have shown of the types.
    pub fn join_types(&mut self, other: &Self) -> Result<()> {
        self.0.iter_mut().zip(&other.0).try_for_each(|(own, other)| {
            own.guess.join(other.guess).map_err(|e| e.at(format!("the column `{}`", own.name)))
        })
    }

    /// With the types that the cells have shown.
    pub fn fields(&self) -> Fields {
        self.0.iter().map(|column| field(&column.name, column.guess.data_type())).collect()
    }

    /// [`TextColumns::take`] for columns that are whole, with their types.
    pub fn finish(mut self, rows: usize) -> Result<Table> {
        self.take(rows).conformed_to(&self.fields(), rows)
    }
}
