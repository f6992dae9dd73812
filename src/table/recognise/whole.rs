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

fn has_numbers(row: &Row) -> bool {
    (0..row.width()).any(|column| row.is_numeric(column))
}

/// Whether the `first` row names the columns. Where nothing shows that, it warns.
fn is_header(
    sample: &Sample,
    first: &Row,
    rest: &[Row],
    has_commented_header: bool,
    reading: &Reading,
) -> Result<bool> {
    let heads_numbers = |column: usize| {
        !first.is_numeric(column)
            && rest.iter().any(|row| row.is_numeric(column))
            && rest.iter().all(|row| row.is_numeric(column) || row.field(column).is_empty())
    };
    let looks_like_one =
        names_an_id(&first.fields, reading) || (0..first.width()).any(heads_numbers);
    Ok(match (looks_like_one, has_numbers(first), &reading.flags.vertex_id) {
        (true, false, _) => true,
        _ if has_commented_header => false,
        (.., Some(id)) if first.fields.contains(id) && id.parse::<usize>().is_err() => true,
        (_, has_numbers, Some(id)) => !has_numbers && id.parse::<usize>().is_err(),
        (true, true, None) if Names::new(&first.fields).vertex_id() == Some(0) => true,
        (false, true, None) => false,
        (.., None) => {
            let doubt = format!(
                "this is read as a header, and may be a vertex; pass --vertex-id {} if it is a header, or --vertex-id 1 if not",
                shell_word(first.field(0))
            );
            sample.warn(first, &doubt, reading).map(|()| true)?
        }
    })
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
    let commented = commented_header(&sample, rows)
        .filter(|words| has_numbers(first) || names_an_id(words, reading));
    let is_header =
        text.header_is_lent() || is_header(&sample, first, rest, commented.is_some(), reading)?;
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
