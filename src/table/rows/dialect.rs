//! How a text with one edge per row is to be parsed. The parser never guesses: a row that does not
//! fit this is an error, or a remark.

use crate::edges::{MOST_VERTICES, WeightType};
use crate::error::Result;
use crate::format::{Chosen, Missing, Reading, columns_flag};
use crate::properties::Owner;
use crate::table::kept::KeptColumns;
use crate::table::neo4j_header::declared;
use crate::text::number::Numerals;
use crate::text::syntax::{Marks, Syntax};

#[derive(Clone)]
pub struct Dialect {
    pub syntax: Syntax,
    /// The names of the columns. Empty if there are none.
    pub header: Vec<String>,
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
    /// Whether the rows mark each edge as undirected, as in `a -- b`.
    pub is_undirected: bool,
    /// Whether the columns were guessed from the rows, rather than stated.
    pub inferred: bool,
    /// Whether a row with further fields calls for a notice that they are not read.
    pub reports_unread: bool,
    /// Whether that notice may name `--keep`.
    pub offers_keep: bool,
    pub kept: KeptColumns,
    pub missing: Option<Missing>,
    pub watch: Watch,
}

/// What calls for a warning, in any row of the file.
#[derive(Clone, Copy, Default)]
pub struct Watch {
    /// Ids that are spelled with a sign or leading zeros.
    pub spellings: bool,
    /// Names that are long numbers which a spreadsheet has rounded.
    pub rounded_ids: bool,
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
            header: Vec::new(),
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
            offers_keep: false,
            kept: KeptColumns::default(),
            missing: reading.flags.missing,
            watch: Watch::default(),
        }
    }

    /// Makes properties of those columns of `header` that `--keep` asks for. `also_used` is one
    /// that is read in another way, which `all` leaves out as it does the ends and the weight.
    pub fn keep(
        &mut self,
        header: &[String],
        also_used: Option<usize>,
        reading: &Reading,
    ) -> Result<()> {
        let Some(keep) = &reading.flags.keep else {
            self.offers_keep = true;
            return Ok(());
        };
        let names: Vec<String> = declared(header).into_iter().map(|column| column.name).collect();
        let keep = keep.with_positions(&names);
        keep.require_known(&names)?;
        let used = self.columns.all();
        let is_used = |column| used.contains(&column) || also_used == Some(column);
        self.kept =
            KeptColumns::choose(&keep, header, is_used, (Owner::Edges, &self.syntax), reading)?;
        if keep.is_all() {
            // A longer row would lose a value that was asked for.
            self.width = self.width.or(Some(header.len().max(self.columns.count())));
        }
        self.reports_unread = false;
        Ok(())
    }

    /// The flag that reads these columns, for a remedy.
    pub fn flag_for(&self, columns: &[usize]) -> String {
        columns_flag(&self.header, columns)
    }

    /// The narrowest type that the weights can have.
    pub fn weights(&self) -> Option<WeightType> {
        self.columns.weight.map(|_| WeightType::Int)
    }
}
