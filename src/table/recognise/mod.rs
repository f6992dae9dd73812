//! Tells how a text without a signature is laid out. Finding out is apart from reading: this looks
//! at the first rows and returns a value, which the parsers follow without guessing.
//!
//! There are three outcomes. One reading explains the rows; or one is taken and a warning gives the
//! evidence for another, with the flags for each; or none does, which is an error.

mod columns;
pub mod first_row;
mod front;
mod layout;
mod peek;
mod sample;
mod whole;

pub use whole::table_layout;

pub use peek::peek;

use crate::error::Result;
use crate::format::Reading;
use crate::table::lists::Lists;
use crate::table::matrix::Matrix;
use crate::table::rows::dialect::Dialect;
use crate::text::Text;
use crate::text::syntax::{Marks, Syntax, shell_word};
use first_row::FirstRow;
use sample::{Sample, Start};

/// What the format, from a flag or a suffix, says of the layout.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Expected {
    Anything,
    /// A header is likely, so a first row of names is not simply taken for an edge.
    Spreadsheet,
    Edges,
    Lists,
    Matrix,
}

pub enum Layout {
    /// One edge per row.
    Edges(Box<EdgeRows>),
    Lists(Lists),
    Matrix(Matrix),
}

pub struct EdgeRows {
    pub dialect: Dialect,
    /// What the first row may be instead of an edge, to be checked once all edges are read.
    pub first_row: FirstRow,
    /// The value of `--columns` that reads it so, unless that would lose its direction.
    columns: Option<String>,
}

pub struct Recognised {
    pub layout: Layout,
    /// The input flags that would read it so.
    pub flags: String,
}

fn flags_of(layout: &Layout, sample: &Sample, text: &Text, reading: &Reading) -> String {
    let (format, named, columns) = match layout {
        Layout::Edges(rows) => ("el", rows.dialect.named, rows.columns.as_deref()),
        Layout::Lists(lists) => ("adjlist", lists.named, None),
        Layout::Matrix(_) => ("matrix", false, None),
    };
    let is_marked = matches!(layout, Layout::Lists(Lists { marker: Some(_), .. }));
    let given = &reading.flags;
    let flags = [
        Some(format!("--from {format}")),
        text.encoding().map(|encoding| format!("--encoding {}", encoding.name().to_lowercase())),
        given.skip.map(|lines| format!("--skip {lines}")),
        (!is_marked).then(|| format!("--separator {}", sample.syntax.separator.as_flag())),
        given.comment.map(|marks| {
            format!(
                "--comment {}",
                if marks.bytes().is_empty() { "none".into() } else { marks.as_flag() }
            )
        }),
        columns.map(|columns| format!("--columns {}", shell_word(columns))),
        named.then(|| "--names".into()),
        given.sides.then(|| "--sides".into()),
        given.no_sides.then(|| "--no-sides".into()),
        given.base.map(|base| format!("--base {base}")),
        given.decimal.map(|mark| format!("--decimal {}", crate::units::flag_value(mark))),
    ];
    flags.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

/// Looks at the first rows, and takes what comes before the data off `text`.
pub fn recognise(text: &mut Text, expected: Expected, reading: &Reading) -> Result<Recognised> {
    let start = Start::of(text)?;
    let sample = start.sample(reading);
    let (layout, lines_before) = layout::weigh(&sample, expected, reading)?;
    (0..lines_before).try_for_each(|_| text.next_line().map(drop))?;
    Ok(Recognised { flags: flags_of(&layout, &sample, text, reading), layout })
}

/// The separator and decoration of the rows, for a format that fixes what its columns mean.
pub fn syntax_of(text: &mut Text, reading: &Reading) -> Result<Syntax> {
    let syntax = Start::of(text)?.sample(reading).syntax;
    Ok(if syntax.separator.single().is_some() { syntax } else { Syntax::with(Marks::BLANKS) })
}
