//! Gathers the cells of properties from text. They stay text until the whole column has been
//! seen, since its last value can still decide its type.

use super::keep::Kept;
use super::table::Table;
use super::text_types::{Guess, quoted};
use super::types::{MOST_PROPERTIES, field};
use crate::error::{Error, Result, fail};
use arrow_array::{ArrayRef, StringArray};
use arrow_buffer::{NullBufferBuilder, OffsetBuffer};
use arrow_schema::{DataType, Fields};
use indexmap::IndexMap;
use std::sync::Arc;

/// Arrow's offsets into text have 31 bits.
const MOST_TEXT: usize = i32::MAX as usize;

#[derive(Debug)]
struct Column {
    text: Vec<u8>,
    /// Where each cell starts in `text`, and where the last one ends.
    offsets: Vec<i32>,
    nulls: NullBufferBuilder,
    guess: Guess,
    /// The first value that has no type but text.
    untyped: Option<String>,
}

impl Column {
    fn new(guess: Guess) -> Self {
        let nulls = NullBufferBuilder::new(0);
        Self { text: Vec::new(), offsets: vec![0], nulls, guess, untyped: None }
    }

    fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    fn pad_with_nulls(&mut self, rows: usize) {
        if rows > self.rows() {
            self.nulls.append_n_nulls(rows - self.rows());
            self.offsets.resize(rows + 1, self.text.len() as i32);
        }
    }

    #[inline]
    fn set(&mut self, row: usize, text: &[u8], is_text: bool) -> Result<()> {
        if self.text.len() + text.len() > MOST_TEXT {
            fail!("it has more than the limit of 2 GiB of text; keep others (--keep)");
        } else if row < self.rows() {
            fail!("it has two values in one row; remove one");
        } else if self.guess.is_open() && (is_text || !text.is_empty()) {
            self.guess.see_bytes(text, is_text)?;
            if self.guess.is_surely_text() && self.untyped.is_none() {
                self.untyped = Some(quoted(text));
            }
        }
        self.pad_with_nulls(row);
        self.text.extend_from_slice(text);
        self.offsets.push(self.text.len() as i32);
        self.nulls.append_non_null();
        Ok(())
    }

    fn take(&mut self, rows: usize) -> ArrayRef {
        self.pad_with_nulls(rows);
        let offsets = OffsetBuffer::new(std::mem::replace(&mut self.offsets, vec![0]).into());
        Arc::new(StringArray::new(
            offsets,
            std::mem::take(&mut self.text).into(),
            self.nulls.finish(),
        ))
    }
}

/// An error about a value, with the remedy that always works.
#[cold]
fn in_column(name: &str, error: Error) -> Error {
    let name = name.escape_debug().to_string();
    Error::new(
        format!("the column `{name}`: {error}").replace("--keep NAME:", &format!("--keep {name}:")),
    )
}

#[derive(Debug, Default)]
pub struct TextColumns(IndexMap<String, Column>);

impl TextColumns {
    pub fn new(kept: &[Kept]) -> Self {
        let mut columns = Self::default();
        kept.iter().for_each(|kept| columns.add(kept));
        columns
    }

    /// Adds a column, for an input whose attributes appear as it is read.
    pub fn add(&mut self, Kept { name, stated, .. }: &Kept) {
        self.position(name, || Guess::new(*stated));
    }

    /// Where the column of this name is. A new one is added last, and starts from `guess`.
    pub fn position(&mut self, name: &str, guess: impl FnOnce() -> Guess) -> usize {
        let known = self.0.get_index_of(name);
        known.unwrap_or_else(|| self.0.insert_full(name.into(), Column::new(guess())).0)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Sets the cell of a `row`, counted since the last [`TextColumns::take`]. Each column's rows
    /// have to ascend, and those that are passed over are null.
    pub fn set(&mut self, column: usize, row: usize, text: &str) -> Result<()> {
        self.set_bytes(column, row, text.as_bytes(), text.is_empty())
    }

    /// [`TextColumns::set`] for bytes that are known to be UTF-8. With `is_text`, the input has
    /// marked the value as text, whatever it looks like. Without it, empty text is null in a column of
    /// another type, as programs that quote every cell write a null so.
    #[inline]
    pub fn set_bytes(
        &mut self,
        column: usize,
        row: usize,
        text: &[u8],
        is_text: bool,
    ) -> Result<()> {
        let (name, column) = self.0.get_index_mut(column).expect("the column was added");
        column.set(row, text, is_text).map_err(|error| in_column(name, error))
    }

    /// The memory of the cells so far.
    pub fn bytes(&self) -> usize {
        self.0.values().map(|column| column.text.len() + 4 * column.rows()).sum()
    }

    /// The `rows` so far, as text. What they have shown of the types stays.
    pub fn take(&mut self, rows: usize) -> Table {
        if self.0.is_empty() {
            return Table::default();
        }
        let fields = self.0.keys().map(|name| field(name, DataType::Utf8)).collect();
        Table::new(fields, self.0.values_mut().map(|column| column.take(rows)).collect())
    }

    /// Adds the columns that a later piece of the input has, and what it has shown of their types.
    pub fn join_types(&mut self, other: &Self) -> Result<()> {
        for (name, other) in &other.0 {
            let at = self.position(name, || other.guess);
            let own = &mut self.0[at];
            own.guess.join(other.guess).map_err(|error| in_column(name, error))?;
            own.untyped = own.untyped.take().or_else(|| other.untyped.clone());
        }
        self.require_few()
    }

    pub fn require_few(&self) -> Result<()> {
        if self.len() > MOST_PROPERTIES {
            fail!(
                "it has more than the limit of {MOST_PROPERTIES} properties; list some with --keep"
            );
        }
        Ok(())
    }

    /// With the types that the cells have shown.
    pub fn fields(&self) -> Fields {
        self.0.iter().map(|(name, column)| field(name, column.guess.data_type())).collect()
    }

    /// A notice for each column that starts with a value of another type, and is text.
    pub fn surprises(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter(|(_, column)| column.guess.has_become_text()).map(|(name, column)| {
            let cause =
                column.untyped.as_ref().map_or("its values are of several types".into(), |value| {
                    format!("the value {value} does not fit the type of the others")
                });
            format!(
                "`{}` is kept as text, since {cause} (--keep NAME:TYPE states a type)",
                name.escape_debug()
            )
        })
    }

    /// [`TextColumns::take`] for columns that are whole, with their types.
    pub fn finish(mut self, rows: usize) -> Result<Table> {
        self.take(rows).conformed_to(&self.fields(), rows)
    }
}
