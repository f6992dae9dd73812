//! Finds the separator and the header of a table that is no list of edges, such as one of vertices.

use super::front::commented_header;
use super::sample::{HEADER_ROWS, Row, SEPARATORS, Sample, Start, most};
use crate::error::Result;
use crate::format::Reading;
use crate::table::choice::names::Names;
use crate::table::kept::Habits;
use crate::text::Text;
use crate::text::syntax::{Marks, Syntax, shell_word};

pub struct TableLayout {
    pub syntax: Syntax,
    /// Empty names if the table has no header.
    pub header: Vec<String>,
    pub habits: Habits,
}

/// Whether the words have the name of `--vertex-id`, or a usual one.
fn names_an_id(words: &[String], reading: &Reading) -> bool {
    let asked = reading.flags.vertex_id.as_ref().filter(|id| id.parse::<usize>().is_err());
    asked.is_some_and(|id| words.contains(id)) || Names::new(words).vertex_id().is_some()
}

/// The first row after any titles, which are narrower than the table and have no number first.
fn first_row(sample: &Sample, reading: &Reading) -> usize {
    let rows = &sample.rows;
    let is_title = |row: &&Row| {
        row.width() == 1 && !names_an_id(&row.fields, reading)
            || row.is_tag && !names_an_id(&row.fields, reading)
    };
    let titles = rows.iter().take(HEADER_ROWS).take_while(is_title).count();
    let is_table = titles < rows.len() && most(&rows[titles..], |row| row.width() > 1);
    if is_table && !rows[..titles].iter().any(|row| row.is_numeric(0)) { titles } else { 0 }
}

/// How well a separator explains the rows; `None` if it leaves one column.
fn score(sample: &Sample, reading: &Reading) -> Option<(bool, usize)> {
    let (first, rest) = sample.rows.get(first_row(sample, reading)..)?.split_first()?;
    // Blanks are also found within names, so they have to give every row the same width.
    let is_even = rest.iter().all(|row| row.width() == first.width());
    let fitting = rest.iter().filter(|row| row.width() <= first.width()).count();
    let (has_id, is_blanks) =
        (names_an_id(&first.fields, reading), sample.syntax.separator == Marks::BLANKS);
    (first.width() > 1 && (!is_blanks || is_even))
        .then_some((has_id && !is_blanks, 10 * (fitting + 1) / (rest.len() + 1)))
}

/// Looks at the first rows, and takes what comes before the data off `text`.
pub fn table_layout(text: &mut Text, reading: &Reading) -> Result<TableLayout> {
    let start = Start::of(text)?;
    let with = |separator| {
        let mut reading = reading.clone();
        reading.flags.separator = Some(separator);
        start.sample(&reading)
    };
    let stated = reading.flags.separator.or(start.announced_separator());
    let best = || {
        let singles = SEPARATORS.into_iter().filter(|separator| separator.single().is_some());
        let scored = singles.rev().filter_map(|one| Some((score(&with(one), reading)?, one)));
        scored.max_by_key(|(score, _)| *score).map(|(_, separator)| separator)
    };
    let sample = with(stated.or_else(best).unwrap_or(Marks::TAB));
    let (titles, rows) = sample.rows.split_at(first_row(&sample, reading));
    let mut layout = TableLayout {
        syntax: sample.syntax,
        header: vec![String::new()],
        habits: Habits::default(),
    };
    let Some((first, rest)) = rows.split_first() else { return Ok(layout) };
    if let Some(title) = titles.iter().find(|row| !row.is_tag) {
        reading.context.notice(format!("{}: this is skipped as a title", sample.place(title)));
    }
    let has_numbers = (0..first.width()).any(|column| first.is_numeric(column));
    let heads_numbers = |column: usize| {
        !first.is_numeric(column)
            && rest.iter().any(|row| row.is_numeric(column))
            && rest.iter().all(|row| row.is_numeric(column) || row.field(column).is_empty())
    };
    let commented = commented_header(&sample, rows);
    let commented = commented.filter(|words| has_numbers || names_an_id(words, reading));
    let is_header = if names_an_id(&first.fields, reading) && commented.is_none()
        || text.header_is_lent()
    {
        true
    } else if commented.is_some() {
        false
    } else if (0..first.width()).any(heads_numbers) {
        true
    } else if has_numbers
        || reading.flags.vertex_id.as_ref().is_some_and(|id| id.parse::<usize>().is_ok())
    {
        false
    } else {
        let doubt = format!(
            "this is read as a header, and may be a vertex; pass --vertex-id {} if it is a header, or --vertex-id 1 if not",
            shell_word(first.field(0))
        );
        reading
            .flags
            .vertex_id
            .is_none()
            .then(|| sample.warn(first, &doubt, reading))
            .transpose()?;
        true
    };
    if is_header {
        layout.header = first.names(&sample.syntax);
        layout.habits =
            sample.habits(rest, 0, first.text.starts_with(b"id") && first.field(0) == "id");
    } else {
        let width = rows.iter().map(Row::width).max().unwrap_or(1);
        layout.header = commented.unwrap_or_else(|| vec![String::new(); width]);
    }
    let lines = if is_header { first.end } else { first.start };
    (0..lines).try_for_each(|_| text.next_line().map(drop))?;
    Ok(layout)
}
