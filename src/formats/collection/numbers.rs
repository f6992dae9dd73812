//! A file of numbers with commas between them, and as many in each row. It is held within the budget.

use crate::arrow::as_rows;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::io::file_bytes::FileBytes;
use crate::io::held::HeldBytes;
use crate::io::input::Input;
use crate::text::lines::Lines;
use crate::text::{Text, excerpt};
use arrow_array::{ArrayRef, Float64Array, Int64Array};
use std::ops::Range;
use std::sync::Arc;

/// Up to this, a float holds every whole number.
const LARGEST_WHOLE: u64 = 1 << 53;

pub struct Numbers {
    pub name: String,
    /// As 64-bit floats, with NaN for an empty cell.
    values: FileBytes,
    pub width: usize,
    pub rows: u64,
    /// Whether all are written as integers.
    pub are_whole: bool,
}

#[derive(Default)]
struct Chunk {
    values: Vec<f64>,
    has_fractions: bool,
}

impl Chunk {
    fn push(&mut self, cell: &[u8]) -> Result<(), String> {
        let text = std::str::from_utf8(cell.trim_ascii()).unwrap_or("?");
        let value = match (text.parse::<i64>(), text) {
            (Ok(whole), _) if whole.unsigned_abs() <= LARGEST_WHOLE => whole as f64,
            (Ok(_), _) => {
                return Err(format!(
                    "{text} is above the limit of 2^53; leave the file out with --keep"
                ));
            }
            (_, "" | "\"\"") => f64::NAN,
            _ => {
                self.has_fractions = true;
                let remedy = "correct it, or list other properties with --keep";
                text.parse().map_err(|_| format!("{} is no number; {remedy}", excerpt(cell)))?
            }
        };
        self.values.push(value);
        Ok(())
    }
}

fn is_row(line: &&[u8]) -> bool {
    !line.trim_ascii().is_empty()
}

fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    line.split(|&byte| byte == b',')
}

impl Numbers {
    pub fn read(input: Input, context: &Context) -> Result<Self> {
        let mut text = Text::new(input, None)?;
        let width = Lines::new(text.peek()?, None).find(is_row).map_or(1, |row| cells(row).count());
        let (held, mut count, mut are_whole) = (HeldBytes::new(context), 0, true);
        let parse = |lines: &mut Lines, chunk: &mut Chunk| {
            chunk.values.clear();
            lines.filter(is_row).try_for_each(|row| {
                let start = chunk.values.len();
                cells(row).try_for_each(|cell| chunk.push(cell))?;
                match chunk.values.len() - start {
                    found if found == width => Ok(()),
                    found => Err(format!(
                        "it has {found} values, and the first row has {width}; correct it"
                    )),
                }
            })
        };
        text.parse(context, parse, |chunk| {
            held.write_at(bytemuck::cast_slice(&chunk.values), 8 * count)?;
            count += chunk.values.len() as u64;
            are_whole &= !chunk.has_fractions;
            Ok(())
        })?;
        let (values, rows) = (held.into_file_bytes()?, count / width as u64);
        Ok(Self { name: text.name, values, width, rows, are_whole })
    }

    /// `what` has a row each, such as "edges".
    pub fn require_rows(&self, count: u64, what: &str) -> Result<()> {
        if self.rows != count {
            fail!(
                "{}: it has {} rows, and the data set has {count} {what}; check that its files are whole",
                self.name,
                self.rows
            );
        }
        Ok(())
    }

    fn bytes_of(&self, rows: Range<u64>) -> Range<usize> {
        8 * self.width * rows.start as usize..8 * self.width * rows.end as usize
    }

    pub fn of_rows(&self, rows: Range<u64>) -> impl Iterator<Item = f64> {
        self.values[self.bytes_of(rows)].chunks_exact(8).map(bytemuck::pod_read_unaligned)
    }

    /// Lets go of the pages of rows that have been read.
    pub fn release(&self, rows: Range<u64>) {
        self.values.release(self.bytes_of(rows));
    }

    /// The values of a file that has one count or id in each row.
    pub fn counts(&self) -> Result<impl Iterator<Item = u64>> {
        let all = || self.of_rows(0..self.rows);
        if self.width != 1 || !all().all(|value| value >= 0.0 && value.fract() == 0.0) {
            fail!("{}: expected one whole number from 0 up in each row; correct it", self.name);
        }
        Ok(all().map(|value| value as u64))
    }

    /// These rows as a property: a number, or a list where a row has several.
    pub fn column(&self, rows: impl Iterator<Item = u64>) -> ArrayRef {
        let values = rows.flat_map(|row| self.of_rows(row..row + 1));
        let values = values.map(|value| Some(value).filter(|value| !value.is_nan()));
        let values: ArrayRef = match self.are_whole {
            true => Arc::new(Int64Array::from_iter(values.map(|value| Some(value? as i64)))),
            false => Arc::new(Float64Array::from_iter(values)),
        };
        as_rows(values, self.width)
    }
}
