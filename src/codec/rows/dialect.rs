//! Tells from a table's first rows how it is written. What they decide binds all later rows, so
//! one mistyped number is an error rather than a change of meaning.

use super::columns::{Chosen, plain};
use crate::codec::Reading;
use crate::edges::{MOST_VERTICES, WeightType};
use crate::error::{Result, fail};
use crate::text::fields::{self, BLANKS};
use crate::text::lines::{Lines, is_content};
use crate::text::number::{self, Decimal, is_grouped};
use crate::text::{Text, decode, excerpt};

/// In the order of preference.
const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', BLANKS];
const SAMPLE_ROWS: usize = 1000;
/// A header has to be among this many rows.
const HEADER_ROWS: usize = 30;

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: u8,
    pub columns: Chosen,
    pub named: bool,
    /// Whether sources and targets are different vertices.
    pub two_sided: bool,
    pub base: u64,
    /// Sources and targets, less the base, are below these.
    pub limits: (u64, u64),
    pub decimal: Decimal,
    /// The most fields of a row, where more would mean that one holds a separator.
    pub width: Option<usize>,
    /// Gephi's `Type` column, and whether it says directed.
    pub direction: Option<(usize, bool)>,
    /// Whether the columns were told from the rows, rather than stated.
    pub inferred: bool,
    /// Whether fields beyond the columns are news to the user.
    pub reports_unread: bool,
}

/// Whether it is meant as a number, if perhaps not as an id.
pub fn looks_numeric(field: &[u8]) -> bool {
    let is_mark = |byte: &u8| b"+-.,eE".contains(byte);
    field.iter().any(u8::is_ascii_digit)
        && field.iter().all(|byte| byte.is_ascii_digit() || is_mark(byte))
        && std::str::from_utf8(field)
            .is_ok_and(|text| text.replace(',', ".").parse::<f64>().is_ok())
}

/// Whether a row starts with a name such as `#rust` rather than with a comment.
pub fn starts_with_tag(line: &[u8], separator: u8) -> bool {
    matches!(line, [b'#', next, ..] if next.is_ascii_alphabetic())
        && separator != BLANKS
        && line.contains(&separator)
}

/// Whether a `Type` field says directed.
pub fn direction_of(field: &[u8]) -> Option<bool> {
    [true, false].into_iter().find(|&directed| {
        field.eq_ignore_ascii_case(if directed { b"directed" } else { b"undirected" })
    })
}

/// A row of the sample and the index of its line.
struct Row {
    line: usize,
    is_tag: bool,
    fields: Vec<String>,
}

impl Row {
    fn field(&self, column: usize) -> &[u8] {
        self.fields.get(column).map_or(b"", |field| field.as_bytes())
    }

    fn has_numbers(&self, columns: Chosen) -> bool {
        looks_numeric(self.field(columns.src)) && looks_numeric(self.field(columns.dst))
    }
}

fn rows(lines: &[&[u8]], separator: u8) -> Vec<Row> {
    let row = |(line, text): (usize, &&[u8])| {
        let is_tag = starts_with_tag(text, separator);
        let mut split = Vec::new();
        (is_content(text, b"#%") || is_tag)
            .then(|| fields::split(text, separator, &mut split).ok())??;
        let fields =
            split.iter().map(|field| decode(field.bytes.trim_ascii()).into_owned()).collect();
        (!split.is_empty()).then_some(Row { line, is_tag, fields })
    };
    lines.iter().enumerate().filter_map(row).take(SAMPLE_ROWS).collect()
}

fn most(rows: &[Row], holds: impl Fn(&Row) -> bool) -> bool {
    2 * rows.iter().filter(|row| holds(row)).count() >= rows.len()
}

/// The separator, its rows, and which of them is surely a header.
fn split_best(lines: &[&[u8]], ends: Chosen, reading: &Reading) -> (u8, Vec<Row>, Option<usize>) {
    let stated = lines
        .first()
        .and_then(|line| line.trim_ascii_start().strip_prefix(b"sep=")?.first().copied());
    let candidates = stated
        .map_or(SEPARATORS.to_vec(), |separator| vec![separator])
        .into_iter()
        .map(|separator| {
            let mut rows = rows(lines, separator);
            rows.drain(..usize::from(stated.is_some()).min(rows.len()));
            let mut before_data =
                rows.iter().take(HEADER_ROWS).take_while(|row| !row.has_numbers(ends));
            let is_header =
                |row: &Row| Chosen::is_header(&row.fields, reading.flags.columns.as_ref());
            let header = before_data.position(is_header);
            // A title such as "Links from users to pages" has the words too, but is wider than the rows.
            let header = header.filter(|&at| {
                separator != BLANKS
                    || most(&rows[at + 1..], |row| row.fields.len() >= rows[at].fields.len())
            });
            (separator, rows, header)
        });
    let score = |(_, rows, header): &(u8, Vec<Row>, Option<usize>)| {
        let numeric = rows.iter().filter(|row| row.has_numbers(ends)).count();
        let wide = rows.iter().filter(|row| row.fields.len() >= 2).count();
        let mostly = |count: usize| count > 0 && 2 * count >= rows.len();
        (header.is_some(), if mostly(numeric) { numeric } else { 0 }, 10 * wide / rows.len().max(1))
    };
    let mut candidates: Vec<_> = candidates.collect();
    let best = (0..candidates.len()).rev().max_by_key(|&i| score(&candidates[i])).unwrap_or(0);
    candidates.swap_remove(best)
}

/// The decimal mark that the weights show.
fn decimal_mark(rows: &[Row], column: usize, separator: u8) -> Result<Decimal> {
    let weights =
        || rows.iter().map(|row| row.field(column)).filter(|weight| looks_numeric(weight));
    let sure = |mark: u8| weights().any(|weight| weight.contains(&mark) && !is_grouped(weight));
    // Semicolons are the habit of places where a point groups thousands.
    let doubtful =
        |weight: &&[u8]| weight.contains(&b',') || separator == b';' && weight.contains(&b'.');
    match weights().find(doubtful) {
        _ if sure(b'.') => Ok(Decimal::Point),
        _ if sure(b',') => Ok(Decimal::Comma),
        Some(weight) => fail!(
            "the weight {} could have decimals or thousands; pass --decimal comma or --decimal point, or remove thousands separators",
            excerpt(weight)
        ),
        None => Ok(Decimal::Point),
    }
}

/// How many rows come before the data, in a table without the usual column names.
fn rows_before_data(rows: &[Row], ends: Chosen, is_csv: bool, reading: &Reading) -> Result<usize> {
    // A row that has an id, or starts like one, is a mistyped edge and no title.
    let is_title = |row: &&Row| {
        let (src, dst) = (row.field(ends.src), row.field(ends.dst));
        !src.first().is_some_and(u8::is_ascii_digit)
            && !looks_numeric(src)
            && number::whole(dst).is_none()
    };
    let titles = rows.iter().take(HEADER_ROWS).take_while(is_title).count();
    let has_a_number =
        |row: &Row| [ends.src, ends.dst].iter().any(|&column| looks_numeric(row.field(column)));
    if titles < rows.len() && most(&rows[titles..], has_a_number) && !reading.flags.names {
        return Ok(titles);
    }
    let [first, rest @ ..] = rows else { return Ok(0) };
    let numeric_below =
        |column: usize| !rest.is_empty() && rest.iter().all(|row| looks_numeric(row.field(column)));
    if (0..first.fields.len())
        .any(|column| !looks_numeric(first.field(column)) && numeric_below(column))
    {
        return Ok(1);
    }
    let recurs = |name: &[u8]| {
        rest.iter().any(|row| row.field(ends.src) == name || row.field(ends.dst) == name)
    };
    let is_data = first
        .fields
        .iter()
        .any(|field| looks_numeric(field.as_bytes()) || recurs(field.as_bytes()));
    if is_csv && !is_data && reading.flags.columns.is_none() && first.fields.len() >= 2 {
        let [a, b] = [0, 1].map(|column| &first.fields[column]);
        fail!(
            "its first row could be a header or an edge; pass --columns '{a},{b}' if it is a header, or --columns 1,2 if not"
        );
    }
    Ok(0)
}

impl Dialect {
    /// Ids and perhaps a weight between blanks, as a format's grammar has them.
    pub fn fixed(weighted: bool, base: u64, limits: (u64, u64), reading: &Reading) -> Self {
        Self {
            separator: BLANKS,
            columns: Chosen::leading(weighted),
            named: false,
            two_sided: false,
            base: reading.flags.base.unwrap_or(base),
            limits: (limits.0.min(MOST_VERTICES), limits.1.min(MOST_VERTICES)),
            decimal: reading.flags.decimal.unwrap_or(Decimal::Point),
            width: None,
            direction: None,
            inferred: false,
            reports_unread: reading.flags.columns.is_none(),
        }
    }

    /// The narrowest type that the weights can have.
    pub fn weights(&self) -> Option<WeightType> {
        self.columns.weight.map(|_| WeightType::Int)
    }

    /// Looks at the first rows, and takes the titles and the header off `text`. In a CSV
    /// (`is_csv`) a header is likely, so a first row of names is not simply taken for an edge.
    pub fn infer(text: &mut Text, is_csv: bool, reading: &Reading) -> Result<Self> {
        let (sample, name) = (text.peek()?.to_vec(), text.name.clone());
        let lines: Vec<&[u8]> = Lines::new(&sample, None).collect();
        let (dialect, before_data) =
            Self::from_lines(&lines, is_csv, &name, reading).map_err(|e| e.at(&name))?;
        (0..before_data).try_for_each(|_| text.next_line().map(drop))?;
        Ok(dialect)
    }

    /// Also returns how many lines come before the data.
    fn from_lines(
        lines: &[&[u8]],
        is_csv: bool,
        name: &str,
        reading: &Reading,
    ) -> Result<(Self, usize)> {
        let (flags, limit) = (&reading.flags, reading.id_limit());
        let notice = |notice: String| reading.context.notice(format!("{name}: {notice}"));
        let by_position = flags.columns.as_ref().and_then(|choice| choice.by_position());
        let ends = by_position.unwrap_or(Chosen::leading(false));
        let (separator, mut rows, sure_header) = split_best(lines, ends, reading);
        let skipped = match sure_header {
            Some(header) => header + 1,
            None => {
                rows.retain(|row| !row.is_tag);
                rows_before_data(&rows, ends, is_csv, reading)?
            }
        };
        let (above, body) = rows.split_at(skipped);
        let usual_width = body.iter().map(|row| row.fields.len()).max_by_key(|&width| {
            body.iter().take(50).filter(|row| row.fields.len() == width).count()
        });
        let header = above
            .last()
            .filter(|row| sure_header.is_some() || Some(row.fields.len()) == usual_width);
        if let Some(title) =
            above[..skipped - usize::from(header.is_some())].iter().find(|row| !row.is_tag)
        {
            notice(format!(
                "the lines before the edges are skipped, from {}",
                excerpt(lines[title.line])
            ));
        }

        let mut dialect = Self {
            separator,
            inferred: flags.columns.is_none(),
            ..Self::fixed(false, 0, (limit, limit), reading)
        };
        match (header.map(|row| &row.fields), by_position) {
            (_, Some(columns)) => dialect.columns = columns,
            (Some(header), None) => {
                let mut header = header.clone();
                dialect.columns = Chosen::from_header(&header, flags.columns.as_ref())?;
                (dialect.width, dialect.reports_unread) = (Some(header.len()), false);
                dialect.named = plain(&header[dialect.columns.src]) == "srcname";
                let column = header
                    .iter()
                    .position(|name| plain(name) == "type")
                    .filter(|_| dialect.inferred);
                dialect.direction = column
                    .and_then(|column| Some((column, direction_of(body.first()?.field(column))?)));
                dialect.direction.inspect(|(column, _)| header[*column].clear());
                dialect
                    .columns
                    .notice(&header)
                    .filter(|_| dialect.inferred)
                    .into_iter()
                    .for_each(notice);
            }
            (None, None) if flags.columns.is_some() => {
                fail!("no row has the names of --columns; check them, or give positions from 1")
            }
            (None, None) => {
                let is_weight = |row: &Row| {
                    looks_numeric(row.field(2))
                        || number::weight(Some(row.field(2)), Decimal::Point).is_ok()
                };
                dialect.columns = Chosen::leading(!body.is_empty() && most(body, is_weight));
            }
        }
        let columns = dialect.columns;
        let is_numeric = |column: usize| {
            most(body, |row| looks_numeric(row.field(column)) || row.field(column).is_empty())
        };
        dialect.named |= flags.names || !is_numeric(columns.src) || !is_numeric(columns.dst);
        if dialect.inferred
            && header.is_none()
            && (dialect.named || separator == b',' && columns.weight.is_some())
        {
            dialect.width = usual_width;
        }
        if let (Some(column), None) = (columns.weight, flags.decimal) {
            dialect.decimal = decimal_mark(body, column, separator)?;
        }
        let stated_separator = usize::from(
            lines.first().is_some_and(|line| line.trim_ascii_start().starts_with(b"sep=")),
        );
        Ok((dialect, above.last().map_or(stated_separator, |row| row.line + 1)))
    }
}
