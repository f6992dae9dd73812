//! What comes before the data: titles, and a header, which may be behind a comment mark.

use super::Expected;
use super::sample::{HEADER_ROWS, Row, Sample, most, usual_width};
use crate::error::Result;
use crate::format::Chosen;
use crate::format::Reading;
use crate::table::choice::names::Names;
use crate::text::fields::{self, MissingValue};
use crate::text::syntax::{Marks, Syntax, shell_word};
use crate::text::{decode, excerpt, number};

pub struct Front<'s, 'a> {
    pub header: Option<&'s Row<'a>>,
    /// The words of a comment just above the data, if there is one for each column.
    pub commented_header: Option<Vec<String>>,
    pub first_title: Option<&'s Row<'a>>,
    pub body: &'s [Row<'a>],
    /// The lines up to the data.
    pub lines: u64,
}

impl Front<'_, '_> {
    pub fn report_titles(&self, sample: &Sample, reading: &Reading) {
        if let Some(title) = self.first_title {
            let notice =
                format!("the lines before the edges are skipped, from {}", excerpt(title.text));
            reading.context.notice(format!("{}: {notice}", sample.name()));
        }
    }
}

/// How many rows come before the data, in a table without the usual column names.
fn rows_before_data(
    sample: &Sample,
    rows: &[Row],
    ends: Chosen,
    expected: Expected,
    reading: &Reading,
) -> Result<usize> {
    // A row that has an id, or starts like one, is a mistyped edge and no title.
    let is_title = |row: &&Row| {
        let src = row.field(ends.src);
        !src.starts_with(|c: char| c.is_ascii_digit())
            && !row.is_numeric(ends.src)
            && number::whole(row.field(ends.dst).as_bytes()).is_none()
    };
    let titles = rows.iter().take(HEADER_ROWS).take_while(is_title).count();
    let has_a_number = |row: &Row| row.is_numeric(ends.src) || row.is_numeric(ends.dst);
    if titles < rows.len() && most(&rows[titles..], has_a_number) && !reading.flags.names {
        // Among names, a few numbers do not make titles of the rows before them.
        if titles < 2
            || most(&rows[titles..], |row| row.has_numbers(ends))
            || rows[0].width() != rows[titles].width()
        {
            return Ok(titles);
        }
    }
    let [first, rest @ ..] = rows else { return Ok(0) };
    let numeric_below =
        |column: usize| !rest.is_empty() && rest.iter().all(|row| row.is_numeric(column));
    if (0..first.width()).any(|column| !first.is_numeric(column) && numeric_below(column)) {
        return Ok(1);
    }
    let later_names = || rest.iter().flat_map(|row| [row.field(ends.src), row.field(ends.dst)]);
    let recurring: std::collections::HashSet<&str> = later_names().collect();
    let is_data = (0..first.width())
        .any(|column| first.is_numeric(column) || recurring.contains(first.field(column)));
    let is_settled = reading.flags.columns.is_some() || reading.flags.skip.is_some();
    if expected != Expected::Spreadsheet || is_data || is_settled || first.width() < 2 {
        return Ok(0);
    }
    // `user1,user2` is a header, unless the names below are like those.
    let is_unlike_the_rest = |(src, _): (usize, usize)| {
        first
            .field(src)
            .get(..3)
            .is_some_and(|start| !later_names().any(|name| name.starts_with(start)))
    };
    if Names::new(&first.fields).paired_ends().is_some_and(is_unlike_the_rest) {
        return Ok(1);
    }
    let names = shell_word(&first.fields[..2].join(","));
    Err(sample.error(first, &format!(
        "its first row could be a header or an edge; pass --columns {names} if it is a header, or --columns 1,2 if not"
    )))
}

pub fn commented_header(sample: &Sample, body: &[Row]) -> Option<Vec<String>> {
    let above = sample.start.lines().take(body.first()?.start as usize);
    let comment = above
        .filter(|line| !line.trim_ascii().is_empty())
        .last()
        .filter(|line| !sample.syntax.is_content(line))?;
    let words = &comment[comment.iter().position(|byte| !b"#% \t".contains(byte))?..];
    [sample.syntax.separator, Marks::BLANKS].into_iter().find_map(|separator| {
        let mut split = Vec::new();
        fields::split(words, &Syntax::with(separator), &mut split).ok()?;
        (Some(split.len()) == usual_width(body))
            .then(|| split.iter().map(|word| decode(word.bytes).into_owned()).collect())
    })
}

pub fn of<'s, 'a>(
    sample: &'s Sample<'a>,
    expected: Expected,
    reading: &Reading,
) -> Result<Front<'s, 'a>> {
    let ends = reading.flags.columns.as_ref().and_then(|choice| choice.by_position());
    let (rows, ends) = (&sample.rows[..], ends.unwrap_or(Chosen::leading(false)));
    // Lines such as `#rust,7` above the data are comments, unless such names also occur in it.
    let is_remark = |row: &&Row| row.is_tag && MissingValue::of(row.field(0).as_bytes()).is_none();
    let tags = rows.iter().take_while(is_remark).count();
    let is_mentioned = |tag: &Row| {
        rows[tags..].iter().any(|row| row.is_tag || row.fields.contains(&tag.fields[0]))
    };
    let are_data = tags > 0
        && (tags == rows.len() || is_mentioned(&rows[tags - 1]))
        && !most(&rows[tags..], |row| row.has_numbers(ends));
    let comments = if are_data || tags == rows.len() { 0 } else { tags };
    let skipped = match sample.sure_header {
        Some(header) => header + 1,
        None => comments + rows_before_data(sample, &rows[comments..], ends, expected, reading)?,
    };
    let (above, body) = rows.split_at(skipped);
    let header = above.last().filter(|row| {
        sample.sure_header.is_some()
            || !row.is_tag
                && row.width() > 2
                && !body.is_empty()
                && most(body, |below| below.cells == row.width())
            || !row.is_tag
                && usual_width(body).is_some_and(|width| {
                    (width..=width + 1).contains(&row.width())
                        && (row.width() == width || sample.syntax.separator != Marks::BLANKS)
                })
    });
    Ok(Front {
        header,
        commented_header: commented_header(sample, body).filter(|_| header.is_none()),
        first_title: above[..skipped - usize::from(header.is_some())]
            .iter()
            .find(|row| !row.is_tag),
        body,
        lines: above.last().map_or(sample.announced_lines, |row| row.end),
    })
}
