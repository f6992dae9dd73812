//! Reads a Parquet file that is one of many in a folder: any columns of any rows.

use super::columns::{Columns, schema_of};
use super::footer::Footer;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::io::file_bytes::FileBytes;
use crate::io::ranged::Ranged;
use crate::text::excerpt;
use arrow_array::ArrayRef;
use arrow_schema::{Field, Schema};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub struct TableReader {
    /// For messages.
    pub name: String,
    pub schema: Schema,
    bytes: Ranged,
    footer: Arc<Footer>,
    /// The rows before each row group, and those of all.
    starts: Arc<[u64]>,
}

impl TableReader {
    pub fn new((name, bytes): (String, Arc<FileBytes>)) -> Result<Self> {
        let bytes = Ranged::Mapped(bytes);
        let footer = Arc::new(Footer::of(&bytes).map_err(|e| e.at(&name))?);
        let mut starts = vec![0u64];
        for group in 0..footer.groups() {
            let rows = footer.group(group).map_err(|e| e.at(&name))?.row_group(0).num_rows();
            let end = rows.try_into().ok().and_then(|rows| starts[group].checked_add(rows));
            starts.push(end.ok_or_else(|| Error::damaged("its row count is false").at(&name))?);
        }
        Ok(Self { name, schema: schema_of(&footer.about), bytes, footer, starts: starts.into() })
    }

    pub fn rows(&self) -> u64 {
        self.starts[self.starts.len() - 1]
    }

    /// Refuses a file that has not so many rows.
    pub fn having(self, rows: u64) -> Result<Self> {
        if self.rows() != rows {
            let cause = format!("it has {} rows, and should have {rows}", self.rows());
            return Err(Error::damaged(cause).at(&self.name));
        }
        Ok(self)
    }

    pub fn lacks(&self, column: &str) -> Error {
        Error::damaged(format!("it has no column {}", excerpt(column.as_bytes()))).at(&self.name)
    }

    pub fn field(&self, column: &str) -> Result<&Field> {
        self.schema.field_with_name(column).map_err(|_| self.lacks(column))
    }

    /// `columns` are positions, in ascending order.
    pub fn select(&self, columns: &[usize]) -> Result<Selection> {
        let columns = Columns::new(&self.bytes, &self.footer, &self.schema, columns);
        let (name, starts) = (self.name.clone(), self.starts.clone());
        Ok(Selection { columns: columns.map_err(|e| e.at(&name))?, name, starts })
    }
}

/// Some columns of a file.
pub struct Selection {
    pub name: String,
    columns: Columns,
    starts: Arc<[u64]>,
}

impl Selection {
    fn group_of(&self, row: u64) -> usize {
        self.starts.partition_point(|&start| start <= row) - 1
    }

    /// Where the row group of one of its rows ends.
    pub fn end_of_group(&self, row: u64) -> u64 {
        self.starts[self.group_of(row) + 1]
    }

    /// How many rows a worker may decode at once.
    pub fn piece_rows(&self, context: &Context) -> Result<u64> {
        self.columns.piece_rows(context).map(|rows| rows as u64).map_err(|e| e.at(&self.name))
    }

    /// `rows` are not empty, and lie in one row group.
    pub fn read(&self, rows: Range<u64>) -> Result<Vec<ArrayRef>> {
        let group = self.group_of(rows.start);
        let [start, end] = [rows.start, rows.end].map(|row| (row - self.starts[group]) as usize);
        let read = self.columns.read(group, start..end).map_err(|e| e.at(&self.name))?;
        Ok(read.columns().to_vec())
    }
}
