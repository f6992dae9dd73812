//! The full parser of one row.

use super::dialect::{Dialect, Watch};
use crate::collect::Parsed;
use crate::edges::Weight;
use crate::format::{Chosen, Missing, columns_flag};
use crate::properties::TextColumns;
use crate::table::choice::direction_of;
use crate::text::fields::{self, Field, MissingValue};
use crate::text::syntax::Marks;
use crate::text::{dictionary, excerpt, number};

pub const STRAY_BYTES: &str = "a name or a value is not valid UTF-8, and its odd bytes are read as windows-1252; correct it, or state the file's encoding with --encoding";
pub const SPELLING: &str = "an id has a sign or leading zeros, which are lost, so that `01`, `+1` and `1` are one vertex; pass --names to keep them, or --base 0 if the ids are numbers";
const ROUNDED: &str = "a name is a number that has been rounded, as a spreadsheet does to long ones, so that different ids may be one vertex; export the table again with the ids as text, or put the name in quotes if it is right";
const MISSING: &str = "a name stands for a missing value, and is read as one vertex; pass --missing skip to leave such rows out, or --names if it is a name";
const COMMENT: &str = "this is passed over as a comment, and looks like an edge; pass --comment none if it is one, or --comment '#%' if not";
const LONGER: &str = "this row is longer than the first ones, and the rest of it is not read; pass --from adjlist if rows list neighbours, or state --columns";

/// What one thread has parsed of some lines.
#[derive(Default)]
pub struct Chunk {
    pub parsed: Parsed,
    pub cells: TextColumns,
    /// The rows of `cells`.
    pub edges: usize,
    /// Whether some row has fields that are not read.
    pub has_unread: bool,
}

impl Chunk {
    pub fn start(&mut self, dialect: &Dialect) {
        self.parsed.clear();
        (self.cells, self.edges, self.has_unread) = (dialect.kept.start(), 0, false);
    }
}

/// A warning about a row.
type Remark = Option<&'static str>;

/// Whether an id has a sign or leading zeros, which its number does not keep.
pub fn is_spelled_oddly(id: &[u8]) -> bool {
    matches!(id, [b'+', ..] | [b'0', b'0'..=b'9', ..])
}

/// Refuses a spreadsheet's error, and remarks on other names that stand for no one vertex.
#[inline]
fn check_meaning(field: Field, watch: &Watch) -> Result<Remark, String> {
    match field.missing_value().filter(|_| watch.missing_values) {
        Some(MissingValue::SpreadsheetError) => Err(spreadsheet_error(field.bytes)),
        Some(MissingValue::Word) => Ok(Some(MISSING)),
        None => Ok((watch.rounded_ids && !field.quoted && number::is_rounded(field.bytes))
            .then_some(ROUNDED)),
    }
}

fn check_encoding(bytes: &[u8]) -> Remark {
    std::str::from_utf8(bytes).is_err().then_some(STRAY_BYTES)
}

pub fn check_name(field: Field, watch: &Watch) -> Result<Remark, String> {
    Ok(check_meaning(field, watch)?.or_else(|| check_encoding(field.bytes)))
}

/// An id. `remedies` are for a word that is no number.
#[inline]
pub fn id(word: Option<&[u8]>, base: u64, limit: u64, remedies: &str) -> Result<u64, String> {
    number::id(word, base, limit).map_err(|cause| {
        // Read as names, ids that were rounded alike would be one vertex.
        match remedies.is_empty() || word.is_some_and(number::is_rounded) {
            true => cause,
            false => format!("{cause} (or {remedies})"),
        }
    })
}

/// The weight in a field that is a dictionary, if it has one.
fn weight_in_dictionary(field: Field, dialect: &Dialect) -> Result<Option<Weight>, String> {
    let text = field.unescaped();
    if text.contains("weight") && dictionary::entries(text.as_bytes()).is_none() {
        return Err("the dictionary does not parse; close its quotes and brackets".into());
    }
    let value = dictionary::weight(text.as_bytes());
    value.map(|value| number::weight(Some(value.bytes()), dialect.numerals)).transpose()
}

fn spreadsheet_error(value: &[u8]) -> String {
    format!(
        "{} is a spreadsheet's error where a vertex belongs; correct or remove the row",
        excerpt(value)
    )
}

pub fn too_wide(found: usize, width: usize) -> String {
    format!(
        "{found} fields where {width} are expected; quote any field that holds the separator, or state --separator"
    )
}

/// A comment may be a row that starts with an error, with a name such as `#rust`, or with a cell
/// such as `#1` in a column before the ends.
fn check_comment<'a>(
    line: &'a [u8],
    dialect: &Dialect,
    fields: &mut Vec<Field<'a>>,
) -> Result<Remark, String> {
    let is_attached =
        line.get(1).is_some_and(|&next| next.is_ascii_alphanumeric() || !next.is_ascii());
    if !is_attached || fields::split(line, &dialect.syntax, fields).is_err() || fields.len() < 2 {
        return Ok(None);
    } else if fields[0].missing_value() == Some(MissingValue::SpreadsheetError) {
        return Err(spreadsheet_error(fields[0].bytes));
    }
    let fits = dialect.width.is_none_or(|width| width == fields.len());
    let is_id = |end: usize| fields.get(end).is_some_and(|id| number::whole(id.bytes).is_some());
    let has_ends = dialect.named || is_id(dialect.columns.src) && is_id(dialect.columns.dst);
    Ok((has_ends && dialect.watch.comments && fits).then_some(COMMENT))
}

/// Parses any line: a row, a comment or a blank one.
pub fn line<'a>(
    line: &'a [u8],
    dialect: &Dialect,
    fields: &mut Vec<Field<'a>>,
    chunk: &mut Chunk,
) -> Result<Remark, String> {
    let mut syntax = dialect.syntax;
    let is_tag = dialect.named && dialect.watch.comments && syntax.starts_with_tag(line);
    let lacks_source = dialect.missing.is_some_and(|missing| missing != Missing::Error)
        && line
            .split(|byte| syntax.separator.bytes().contains(byte))
            .next()
            .and_then(MissingValue::of)
            .is_some();
    if !syntax.is_content(line) && !is_tag && !lacks_source {
        return check_comment(line, dialect, fields);
    }
    // Tabs and spaces get mixed in files of numbers.
    if syntax.separator == Marks::TAB && !dialect.named && !line.contains(&b'\t') {
        syntax.separator = Marks::BLANKS;
    }
    fields::split(line, &syntax, fields)?;
    let remark = row::<false>(fields, dialect, chunk)?;
    Ok(if dialect.kept.is_empty() { remark } else { remark.or_else(|| check_encoding(line)) })
}

fn with_remedies(cause: String, remedies: &str, dialect: &Dialect) -> String {
    if dialect.inferred { format!("{cause} (or {remedies})") } else { cause }
}

/// The field of an end, unless the row lacks it. With `--missing`, words such as `NA` count as
/// lacking too, unless `--names` has said that they are names.
#[inline(always)]
fn end<'a>(fields: &[Field<'a>], column: usize, dialect: &Dialect) -> Option<Field<'a>> {
    let stands_for_none = |field: &Field| {
        (!dialect.named || dialect.watch.missing_values)
            && (field.bytes.is_empty() || field.missing_value().is_some())
    };
    let field = fields.get(column).filter(|field| !field.is_absent())?;
    (dialect.missing.is_none() || !stands_for_none(field)).then_some(*field)
}

#[inline(always)]
fn id_in(field: Field, limit: u64, dialect: &Dialect) -> Result<u64, String> {
    let others = "start the line with # if it is no edge, pass --names if ids are names, or --from adjlist or --from matrix for those layouts";
    id(
        Some(field.bytes.trim_ascii()),
        dialect.base,
        limit,
        if dialect.inferred { others } else { "" },
    )
    .map_err(|cause| if field.missing_value().is_some() { lacks_an_end(dialect) } else { cause })
}

fn lacks_an_end(dialect: &Dialect) -> String {
    let what = if dialect.named { "name" } else { "id" };
    let cause = format!("a vertex {what} is missing; complete the line");
    with_remedies(
        cause,
        "state --separator, or pass --missing skip to leave such rows out, or --missing vertex to keep the end that they have",
        dialect,
    )
}

#[cold]
fn incomplete_row(
    [src, dst]: [Option<Field>; 2],
    dialect: &Dialect,
    parsed: &mut Parsed,
) -> Result<(), String> {
    parsed.incomplete += 1;
    match (dialect.missing.unwrap_or_default(), src, dst) {
        (Missing::Error, ..) => return Err(lacks_an_end(dialect)),
        (Missing::Vertex, Some(src), _) if dialect.named => parsed.push_source_name(&src.name())?,
        (Missing::Vertex, _, Some(dst)) if dialect.named => {
            parsed.declare_target_name(&dst.name())?
        }
        (Missing::Vertex, Some(src), _) => {
            parsed.declare_source(id_in(src, dialect.limits.0, dialect)?)
        }
        (Missing::Vertex, _, Some(dst)) => {
            parsed.declare_target(id_in(dst, dialect.limits.1, dialect)?)
        }
        _ => {}
    }
    Ok(())
}

#[inline(always)]
fn push_ends<const IS_SIMPLE: bool>(
    [src, dst]: [Field; 2],
    dialect: &Dialect,
    parsed: &mut Parsed,
) -> Result<Remark, String> {
    let watch = &dialect.watch;
    if !dialect.named {
        parsed.push(id_in(src, dialect.limits.0, dialect)?, id_in(dst, dialect.limits.1, dialect)?);
        let is_odd = |end: Field| is_spelled_oddly(end.bytes.trim_ascii());
        return Ok((watch.spellings && (is_odd(src) || is_odd(dst))).then_some(SPELLING));
    } else if IS_SIMPLE && !src.bytes.starts_with(b"'") && !dst.bytes.starts_with(b"'") {
        parsed.push_names(src.bytes, dst.bytes)?;
        return Ok(check_meaning(src, watch)?.or(check_meaning(dst, watch)?));
    }
    parsed.push_source_name(&src.name())?;
    parsed.push_target_name(&dst.name())?;
    Ok(check_name(src, watch)?.or(check_name(dst, watch)?))
}

fn weight(field: Option<&Field>, dialect: &Dialect) -> Result<Weight, String> {
    if let Some(&dictionary) = field.filter(|field| field.bytes.starts_with(b"{")) {
        return Ok(weight_in_dictionary(dictionary, dialect)?.unwrap_or(Weight::Int(1)));
    }
    number::weight(field.map(|field| field.bytes.trim_ascii()), dialect.numerals).map_err(|cause| {
        let ends = dialect.flag_for(&[dialect.columns.src, dialect.columns.dst]);
        let lists = if dialect.header.is_empty() {
            ", or --from adjlist if rows list neighbours"
        } else {
            ""
        };
        with_remedies(cause, &format!("pass {ends} to read no weights{lists}"), dialect)
    })
}

/// The first rows have shown no weights, so one in a later dictionary would be lost.
#[cold]
fn refuse_late_weight(third: Field, dialect: &Dialect) -> Result<(), String> {
    let Chosen { src, dst, .. } = dialect.columns;
    if [src, dst].contains(&2)
        || !weight_in_dictionary(third, dialect).is_ok_and(|weight| weight.is_some())
    {
        return Ok(());
    }
    Err(format!(
        "this edge has a weight, and the first ones have none; pass {} to give those 1, or {} to read no weights",
        dialect.flag_for(&[src, dst, 2]),
        dialect.flag_for(&[src, dst])
    ))
}

/// Parses the fields of one row. With `IS_SIMPLE`, they are UTF-8 and hold no quotes.
#[inline(always)]
pub fn row<const IS_SIMPLE: bool>(
    fields: &mut Vec<Field>,
    dialect: &Dialect,
    chunk: &mut Chunk,
) -> Result<Remark, String> {
    let columns = &dialect.columns;
    let has_kept_names = !dialect.kept.is_empty() && !dialect.header.is_empty();
    if !dialect.named && dialect.width.is_none() && !has_kept_names {
        fields::drop_trailing_comment(fields);
    }
    if fields.is_empty() {
        return Ok(None);
    } else if let Some(width) = dialect.width.filter(|&width| fields.len() > width) {
        let flag = columns_flag(&[], &columns.all());
        let others = format!(
            " (or pass {flag} to leave the rest of such rows out, or --from adjlist if rows list neighbours)"
        );
        return Err(
            too_wide(fields.len(), width) + if dialect.kept.is_empty() { &others } else { "" }
        );
    }
    let mut remark = match [end(fields, columns.src, dialect), end(fields, columns.dst, dialect)] {
        [Some(src), Some(dst)] => push_ends::<IS_SIMPLE>([src, dst], dialect, &mut chunk.parsed)?,
        ends => return incomplete_row(ends, dialect, &mut chunk.parsed).map(|()| None),
    };
    match (columns.weight, fields.get(2)) {
        (Some(column), _) => chunk.parsed.push_weight(weight(fields.get(column), dialect)?),
        (None, Some(&third))
            if third.bytes.starts_with(b"{") && dialect.inferred && !has_kept_names =>
        {
            refuse_late_weight(third, dialect)?
        }
        (None, _) => {}
    }
    if let Some((column, directed)) = dialect.direction {
        let found = fields.get(column).map_or(&b""[..], |field| field.bytes.trim_ascii());
        if direction_of(found) != Some(directed) {
            return Err(format!(
                "the type {} differs from the first edge's; pass {} to read all as directed",
                excerpt(found),
                dialect.flag_for(&columns.all())
            ));
        }
    }
    let kept = dialect.kept.push::<IS_SIMPLE>(fields, chunk.edges, &mut chunk.cells);
    kept.map_err(|error| error.to_string())?;
    chunk.edges += 1;
    if dialect.watch.longest_row.is_some_and(|longest| fields.len() > longest) {
        remark = Some(LONGER);
    }
    if dialect.reports_unread {
        let third = fields.get(2).map_or(&b""[..], |third| third.bytes);
        // A dictionary with a comma has more than the weight.
        chunk.has_unread |= fields.len() > columns.count() && third != b"{}"
            || third.starts_with(b"{") && third.contains(&b',');
    }
    Ok(remark)
}
