//! Properties as the cells of our CSV and TSV, spelled so that they read back as they were.

use crate::context::Context;
use crate::error::Result;
use crate::properties::{Fields, Printer, Table, looks_typed, type_name};
use crate::text::fields::{needs_guard, push_name, push_quoted_name};
use arrow_schema::DataType;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// One for each output, shared by its threads.
pub struct CellWriter {
    separator: u8,
    has_guarded: AtomicBool,
}

/// Whether its values are written without quotes, and read back as the same kind of value.
fn is_bare(kind: &DataType) -> bool {
    kind.is_numeric()
        || matches!(
            kind,
            DataType::Boolean | DataType::Date32 | DataType::Timestamp(..) | DataType::Null
        )
}

impl CellWriter {
    pub fn new(separator: u8) -> Self {
        Self { separator, has_guarded: AtomicBool::new(false) }
    }

    /// Appends a separator and the name of each column. With `quoted`, all are in quotes.
    pub fn push_header(&self, out: &mut Vec<u8>, fields: &Fields, quoted: bool) {
        for field in fields {
            out.push(self.separator);
            self.push_text(out, field.name(), quoted);
        }
    }

    fn push_text(&self, out: &mut Vec<u8>, text: &str, quoted: bool) {
        let start = out.len();
        match quoted {
            true => push_quoted_name(out, text, true),
            false => push_name(out, text, self.separator, true),
        }
        if needs_guard(text) && matches!(out[start..], [b'\'', ..] | [b'"', b'\'', ..]) {
            self.has_guarded.store(true, Relaxed);
        }
    }

    /// A function that appends a separator and a cell for each column of a row. A null is an empty
    /// cell. Text is in quotes if it is empty or looks like another type.
    pub fn rows_of<'a>(&'a self, table: &'a Table) -> Result<impl FnMut(usize, &mut Vec<u8>) + 'a> {
        let (printers, mut text) = (Printer::of_all(table.columns())?, Vec::new());
        Ok(move |row: usize, out: &mut Vec<u8>| {
            for (printer, field) in printers.iter().zip(table.fields()) {
                out.push(self.separator);
                if printer.is_null(row) || is_bare(field.data_type()) {
                    printer.push(row, out);
                    continue;
                }
                text.clear();
                printer.push(row, &mut text);
                self.push_text(out, &String::from_utf8_lossy(&text), looks_typed(&text));
            }
        })
    }

    /// Once all is written, says whether a cell had to be guarded.
    pub fn report(&self, context: &Context) {
        if self.has_guarded.load(Relaxed) {
            context.notice("text that a spreadsheet would run as a formula is written with a ' before it, which rmat-pipe takes off and other programs keep (.parquet holds it as it is)");
        }
    }
}

/// The types that will read back as text. Each completes "the output does not hold ...".
pub fn lost_types(fields: &Fields) -> impl Iterator<Item = String> {
    let lost =
        fields.iter().filter(|field| !is_bare(field.data_type()) && !field.data_type().is_string());
    lost.map(|field| lost_type(field.name(), field.data_type()))
}

pub fn lost_type(name: &str, kind: &DataType) -> String {
    format!("the type of `{}` ({}, which is written as text)", name.escape_debug(), type_name(kind))
}
