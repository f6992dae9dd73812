//! A quick look at the first rows of a text, to compare it with the other files of a set.

use super::sample::{Row, Start, most, usual_width};
use super::{Expected, front};
use crate::error::Result;
use crate::format::{Head, Reading, RowKind, TableStart};
use crate::io::input::Input;
use crate::table::choice::names::Names;
use crate::text::Text;
use crate::text::lines::{Lines, is_content};

/// Few, since a set may have 100,000 files.
const ROWS: usize = 40;

/// The whole lines of `head` up to its last row that is looked at.
fn first_lines(head: &[u8], is_whole: bool) -> &[u8] {
    let mut lines = Lines::new(head, None);
    lines.by_ref().filter(|line| is_content(line, b"#%")).nth(ROWS - 1);
    let taken = &head[..head.len() - lines.rest().len()];
    let last_break = taken.iter().rposition(|byte| b"\r\n".contains(byte));
    &taken[..last_break.filter(|_| !is_whole).map_or(taken.len(), |at| at + 1)]
}

/// Sentences have many words, and a different number in each line.
fn is_prose(rows: &[Row]) -> bool {
    let words = |row: &Row| row.text.split(|&byte| byte == b' ').count();
    let is_sentence = |row: &Row| words(row) > 3 && !row.is_numeric(0) && !row.is_numeric(1);
    let is_table = rows.len() > 1
        && rows.iter().all(|row| row.width() == rows[0].width())
        && rows[0].width() > 1;
    !rows.is_empty() && !is_table && most(rows, is_sentence)
}

pub fn peek(input: Input, reading: &Reading) -> Result<TableStart> {
    let is_spreadsheet = ["csv", "tsv"].contains(&&*input.suffix());
    let head = Head::of(&input, reading.flags.skip.unwrap_or(0));
    let lines = first_lines(head.text(), input.head_is_whole()).to_vec();
    let start =
        Start::of(&mut Text::new(Input::of_bytes(lines, &input.name)?, reading.flags.encoding)?)?;
    let sample = start.sample(reading);
    let expected = if is_spreadsheet { Expected::Spreadsheet } else { Expected::Anything };
    let (front, is_unclear) = match front::of(&sample, expected, reading) {
        Ok(front) => (front, false),
        Err(_) => (front::of(&sample, Expected::Anything, reading)?, true),
    };
    let first = front.header.or(front.body.first());
    let names_an_id = |row: &Row| {
        let is_marked = |name: &String| name.to_uppercase().contains(":ID");
        Names::new(&row.fields).vertex_id().is_some_and(|id| id == 0 || is_marked(&row.fields[id]))
            && (0..row.width()).all(|column| !row.is_numeric(column))
    };
    Ok(TableStart {
        first_row: match front.header {
            Some(_) if sample.sure_header.is_some() => RowKind::Header,
            Some(_) => RowKind::LikelyHeader,
            None if front.commented_header.is_some() => RowKind::Data,
            None if is_unclear && first.is_some_and(names_an_id) => RowKind::LikelyHeader,
            None if is_unclear => RowKind::Unclear,
            None => RowKind::Data,
        },
        fields: first.map_or(Vec::new(), |row| row.fields.clone()),
        line: first.map_or(Vec::new(), |row| row.text.to_vec()),
        has_commented_header: front.commented_header.is_some(),
        width: usual_width(front.body).or(first.map(Row::width)).unwrap_or(0),
        has_more_rows: sample.rows.len() > 1,
        is_prose: is_prose(&sample.rows),
    })
}
