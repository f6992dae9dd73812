//! The first rows of a text, and the syntax that divides them best.

use crate::error::{Error, Result};
use crate::format::Chosen;
use crate::format::Reading;
use crate::table::choice::Cells;
pub use crate::table::choice::values::most;
use crate::table::kept::Habits;
use crate::table::rows::write::own_header_separator;
use crate::text::fields;
use crate::text::lines::Lines;
use crate::text::number::looks_numeric;
use crate::text::syntax::{Marks, Syntax};
use crate::text::{Text, decode, excerpt};

/// In the order of preference.
pub const SEPARATORS: [Marks; 8] = [
    Marks::TAB,
    Marks::of(b";"),
    Marks::of(b"|"),
    Marks::COMMA,
    Marks::of(b"::"),
    Marks::ARROW,
    Marks::DASHES,
    Marks::BLANKS,
];
const SAMPLE_ROWS: usize = 1000;
/// Fewer rows are taken where they are wide, as a cell in a sample takes many times its text.
const SAMPLE_CELLS: usize = 40_000;
/// A header has to be among this many rows.
pub const HEADER_ROWS: usize = 30;

pub struct Row<'a> {
    pub text: &'a [u8],
    /// The lines of the sample before it, and up to its end.
    pub start: u64,
    pub end: u64,
    /// It starts like a comment, and with a name such as `#rust`.
    pub is_tag: bool,
    /// Without the empty ones at its end.
    pub fields: Vec<String>,
    /// The number of fields with those.
    pub cells: usize,
}

impl Row<'_> {
    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }

    pub fn width(&self) -> usize {
        self.fields.len()
    }

    pub fn is_numeric(&self, column: usize) -> bool {
        looks_numeric(self.field(column).as_bytes())
    }

    pub fn has_numbers(&self, columns: Chosen) -> bool {
        self.is_numeric(columns.src) && self.is_numeric(columns.dst)
    }

    /// Its fields with their quotes, which [`Row::fields`] lacks.
    pub fn as_written(&self, syntax: &Syntax) -> Vec<fields::Field<'_>> {
        let mut split = Vec::new();
        fields::split(self.text, syntax, &mut split).map_or(Vec::new(), |()| split)
    }

    /// Its fields as the names of columns.
    pub fn names(&self, syntax: &Syntax) -> Vec<String> {
        let mut names = self.fields.clone();
        for (name, field) in names.iter_mut().zip(self.as_written(syntax)) {
            *name = field.name().into_owned();
        }
        if let Some(first) = names.first_mut().filter(|_| self.is_tag) {
            first.remove(0);
        }
        names
    }

    /// Whether a dictionary starts in the middle of a field, so that the separator is a wrong one.
    fn splits_a_dictionary(&self) -> bool {
        let has_it_inside = |field: &String| {
            !field.starts_with('{')
                && [" {'", " {\"", "\t{'"].iter().any(|start| field.contains(start))
        };
        self.fields.iter().take(2).any(has_it_inside)
    }

    /// Its fields, if all are whole numbers.
    pub fn whole_numbers(&self) -> Option<Vec<u64>> {
        self.fields.iter().map(|field| field.parse().ok()).collect()
    }
}

impl Cells for Row<'_> {
    fn cell(&self, column: usize) -> &str {
        self.field(column)
    }
}

/// The width of most rows.
pub fn usual_width(rows: &[Row]) -> Option<usize> {
    let first = &rows[..rows.len().min(50)];
    first
        .iter()
        .map(Row::width)
        .max_by_key(|&width| first.iter().filter(|row| row.width() == width).count())
}

/// The start of a text, kept while it is looked at.
pub struct Start {
    name: String,
    bytes: Vec<u8>,
    is_whole: bool,
    lines_before: u64,
    header_is_lent: bool,
}

impl Start {
    pub fn of(text: &mut Text) -> Result<Self> {
        let bytes = text.peek_rows()?.to_vec();
        Ok(Self {
            name: text.name.clone(),
            bytes,
            is_whole: text.is_all_read(),
            lines_before: text.line(),
            header_is_lent: text.header_is_lent(),
        })
    }

    /// The first lines that are not blank or comments, trimmed.
    pub fn content(&self, comments: Marks) -> impl Iterator<Item = &[u8]> + Clone {
        let syntax = Syntax { comments, ..Syntax::with(Marks::BLANKS) };
        self.lines()
            .filter(move |line| syntax.is_content(line))
            .map(<[u8]>::trim_ascii)
            .take(SAMPLE_ROWS)
    }

    pub fn lines(&self) -> Lines<'_> {
        Lines::new(&self.bytes, None)
    }

    /// The first rows, and whether they are all.
    fn rows(&self, syntax: &Syntax, tags_are_rows: bool) -> (Vec<Row<'_>>, bool) {
        let mut cells = 0;
        let (mut lines, mut split, mut rows) =
            (Lines::new(&self.bytes, syntax.before_a_field()), Vec::new(), Vec::new());
        while let Some(text) = lines.next() {
            if rows.len() >= SAMPLE_ROWS || rows.len() >= 3 && cells >= SAMPLE_CELLS {
                return (rows, false);
            }
            let is_tag = tags_are_rows && syntax.starts_with_tag(text);
            if !syntax.is_content(text) && !is_tag {
                continue;
            } else if fields::split(text, syntax, &mut split).is_err() {
                split = vec![fields::Field { bytes: text, quoted: false }];
            } else if split.iter().take(2).all(|field| looks_numeric(field.bytes)) {
                fields::drop_trailing_comment(&mut split);
            }
            let fields: Vec<String> =
                split.iter().map(|field| decode(field.bytes.trim_ascii()).into_owned()).collect();
            cells += fields.len();
            if !fields.is_empty() {
                rows.push(Row {
                    text,
                    start: lines.last_taken().1 - 1,
                    end: lines.count_taken(),
                    is_tag,
                    cells: fields.len() + fields::separators_at_end(text, syntax),
                    fields,
                });
            }
        }
        (rows, self.is_whole)
    }

    /// What surrounds the fields, which shows without knowing the separator.
    fn decoration(&self, comments: Marks) -> Syntax {
        let (rows, mut syntax) =
            (self.content(comments), Syntax { comments, ..Syntax::with(Marks::BLANKS) });
        // One row, usually the last, may lack the terminator.
        let ending = |end: &u8| {
            rows.clone().filter(|row| row.last() != Some(end)).count()
                <= usize::from(rows.clone().count() > 2)
        };
        syntax.terminator =
            [b';', b','].into_iter().find(ending).filter(|_| rows.clone().next().is_some());
        let is_wrapped = |row: &[u8]| match syntax.inner(row) {
            [open @ (b'(' | b'[' | b'{'), ..] => {
                fields::group_len(syntax.inner(row), *open) == Some(syntax.inner(row).len())
            }
            _ => false,
        };
        syntax.wrapped = rows.clone().next().is_some() && rows.clone().all(is_wrapped);
        let has_group = |row: &[u8]| {
            let has = |mark: &[u8]| memchr::memmem::find(row, mark).is_some();
            let is_tuple = row.starts_with(b"(")
                && fields::group_len(row, b'(').is_some_and(|len| row[..len].contains(&b','));
            row.ends_with(b"}") && (has(b"{'") || has(b"{\"") || has(b"{}")) || is_tuple
        };
        syntax.brackets_group = rows.clone().any(|row| has_group(syntax.inner(row)));
        syntax
    }

    /// A separator such as `->` could be part of a name, unless it has blanks around it or the rows
    /// have no blanks at all.
    fn may_separate(&self, separator: Marks, comments: Marks) -> bool {
        let spaced = [b" ", separator.bytes(), b" "].concat();
        separator.single().is_some()
            || self.content(comments).take(50).all(|row| {
                memchr::memmem::find(row, &spaced).is_some()
                    || !row.iter().any(u8::is_ascii_whitespace)
            })
    }

    /// Whether blanks alone give every row two or three fields.
    pub fn splits_evenly_at_blanks(&self, syntax: &Syntax) -> bool {
        let (rows, _) = self.rows(&Syntax { separator: Marks::BLANKS, ..*syntax }, false);
        syntax.separator != Marks::BLANKS
            && [2, 3].iter().any(|&width| rows.iter().all(|row| row.width() == width))
    }

    /// That of Excel's `sep=` line.
    pub fn announced_separator(&self) -> Option<Marks> {
        self.lines().next()?.trim_ascii_start().strip_prefix(b"sep=")?.get(..1).map(Marks::of)
    }

    pub fn sample(&self, reading: &Reading) -> Sample<'_> {
        let flags = &reading.flags;
        let ends = flags
            .columns
            .as_ref()
            .and_then(|choice| choice.by_position())
            .unwrap_or(Chosen::leading(false));
        let comments = flags.comment.unwrap_or(Marks::USUAL_COMMENTS);
        let announced = self.announced_separator();
        let own = own_header_separator(&self.bytes).map(|separator| Marks::of(&[separator]));
        let separators = match flags.separator.or(announced).or(own) {
            Some(stated) => vec![stated],
            None => SEPARATORS
                .into_iter()
                .filter(|&separator| self.may_separate(separator, comments))
                .collect(),
        };
        let mut decoration = self.decoration(comments);
        if let Some(separator) = own.filter(|_| decoration.brackets_group) {
            // In our files brackets are parts of names, and every row is as wide as the header.
            let (rows, _) = self.rows(&Syntax::with(separator), false);
            decoration.brackets_group = rows.iter().any(|row| row.width() > rows[0].width());
        }
        let candidates = separators.into_iter().map(|separator| {
            let syntax = Syntax { separator, ..decoration };
            let (mut rows, is_whole) = self.rows(&syntax, flags.comment.is_none());
            rows.drain(..usize::from(announced.is_some()).min(rows.len()));
            let mut before_data =
                rows.iter().take(HEADER_ROWS).take_while(|row| !row.has_numbers(ends));
            let header =
                before_data.position(|row| Chosen::is_header(&row.fields, flags.columns.as_ref()));
            // A title such as "Links from users to pages" has the words too, but is wider than the rows.
            let sure_header = header.filter(|&at| {
                separator != Marks::BLANKS
                    || most(&rows[at + 1..], |row| row.width() >= rows[at].width())
            });
            let is_lent = self.header_is_lent && rows.first().is_some_and(|row| row.width() > 1);
            let sure_header = is_lent.then_some(0).or(sure_header);
            Sample {
                start: self,
                syntax,
                rows,
                sure_header,
                is_whole,
                announced_lines: announced.is_some().into(),
            }
        });
        let score = |Sample { rows, sure_header, .. }: &Sample| {
            let numeric = rows.iter().filter(|row| row.has_numbers(ends)).count();
            let is_wide = |row: &&Row| {
                row.width() >= 2 && !(decoration.brackets_group && row.splits_a_dictionary())
            };
            let wide = rows.iter().filter(is_wide).count();
            let mostly = numeric > 0 && 2 * numeric >= rows.len();
            (sure_header.is_some(), if mostly { numeric } else { 0 }, 10 * wide / rows.len().max(1))
        };
        let better = |best, next| if score(&next) > score(&best) { next } else { best };
        candidates.reduce(better).expect("a separator of one byte is always tried")
    }
}

pub struct Sample<'a> {
    pub start: &'a Start,
    pub syntax: Syntax,
    pub rows: Vec<Row<'a>>,
    /// The row that has the usual names of columns, or those that were asked for.
    pub sure_header: Option<usize>,
    /// Whether these are all rows.
    pub is_whole: bool,
    /// Excel's `sep=` line.
    pub announced_lines: u64,
}

impl Sample<'_> {
    pub fn name(&self) -> &str {
        &self.start.name
    }

    /// The file, the line and its text, to start a message with.
    pub fn place(&self, row: &Row) -> String {
        format!("{}: line {}: {}", self.name(), self.line_of(row), excerpt(row.text))
    }

    /// From 1, in the whole text.
    pub fn line_of(&self, row: &Row) -> u64 {
        self.start.lines_before + row.start + u64::from(!self.start.header_is_lent)
    }

    /// Other programs may write a header like ours. One that also quotes the name in `column`
    /// without need quotes all text, so its quotes say nothing about a value.
    pub fn habits(&self, body: &[Row], column: usize, has_our_header: bool) -> Habits {
        let quotes_freely = |row: &Row| {
            row.as_written(&self.syntax).get(column).is_some_and(|field| {
                field.quoted
                    && !fields::needs_quotes(&field.name(), self.syntax.separator.bytes()[0])
            })
        };
        let quotes_mark_text = has_our_header && !body.iter().take(20).any(quotes_freely);
        Habits { guards_formulas: has_our_header, quotes_mark_text }
    }

    pub fn error(&self, row: &Row, cause: &str) -> Error {
        Error::new(cause).at(self.place(row))
    }

    pub fn warn(&self, row: &Row, doubt: &str, reading: &Reading) -> Result<()> {
        reading.context.warn(format!("{}: {doubt}", self.place(row)))
    }
}
