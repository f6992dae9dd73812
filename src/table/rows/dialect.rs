//! How a text with one edge per row is to be parsed. The parser never guesses: a row that does not
//! fit this is an error, or a remark.

use crate::edges::{MOST_VERTICES, WeightType};
use crate::format::Chosen;
use crate::format::Reading;
use crate::text::number::Numerals;
use crate::text::syntax::{Marks, Syntax};

#[derive(Clone, Copy)]
pub struct Dialect {
    pub syntax: Syntax,
    pub columns: Chosen,
    pub named: bool,
    /// Whether sources and targets are different vertices.
    pub two_sided: bool,
    pub base: u64,
    /// Sources and targets, less the base, are below these.
    pub limits: (u64, u64),
    pub numerals: Numerals,
    /// The most fields of a row, where more would mean that one holds a separator.
    pub width: Option<usize>,
    /// Gephi's `Type` column, and whether it says directed.
    pub direction: Option<(usize, bool)>,
    /// Whether the rows say so, as in `a -- b`.
    pub is_undirected: bool,
    /// Whether the columns were told from the rows, rather than stated.
    pub inferred: bool,
    /// Whether fields beyond the columns are news to the user.
    pub reports_unread: bool,
    pub watch: Watch,
}

/// What to look out for in rows beyond those that the dialect was told from.
#[derive(Clone, Copy, Default)]
pub struct Watch {
    /// Ids that are spelled with a sign or leading zeros, unless all have `padded_width` digits.
    pub spellings: bool,
    pub padded_width: Option<usize>,
    /// Names that stand for a missing value.
    pub missing_values: bool,
    /// Comments that have the look of rows.
    pub comments: bool,
    /// The most fields that any row had, if a longer one would be a surprise.
    pub longest_row: Option<usize>,
}

impl Dialect {
    /// Ids and perhaps a weight between blanks, as a format's grammar has them.
    pub fn fixed(weighted: bool, base: u64, limits: (u64, u64), reading: &Reading) -> Self {
        Self {
            syntax: Syntax::with(Marks::BLANKS),
            columns: Chosen::leading(weighted),
            named: false,
            two_sided: false,
            base: reading.flags.base.unwrap_or(base),
            limits: (limits.0.min(MOST_VERTICES), limits.1.min(MOST_VERTICES)),
            numerals: Numerals::new(reading.flags.decimal),
            width: None,
            direction: None,
            is_undirected: false,
            inferred: false,
            reports_unread: reading.flags.columns.is_none(),
            watch: Watch::default(),
        }
    }

    /// The narrowest type that the weights can have.
    pub fn weights(&self) -> Option<WeightType> {
        self.columns.weight.map(|_| WeightType::Int)
    }
}
