//! The full parser of one row.

use super::dialect::Dialect;
use crate::collect::Parsed;
use crate::edges::Weight;
use crate::table::choice::direction_of;
use crate::text::fields::{self, Field, MissingValue};
use crate::text::syntax::Marks;
use crate::text::{excerpt, number};

pub const STRAY_BYTES: &str = "a name is not valid UTF-8, and its odd bytes are read as windows-1252; correct it, or state the file's encoding with --encoding";
pub const SPELLING: &str = "an id has a sign or leading zeros, so that `01`, `+1` and `1` are one vertex; pass --names to keep them apart, or --base 0 if they are numbers";
const MISSING: &str = "a name stands for a missing value, and is read as one vertex; remove such rows, or pass --names if it is a name";
const COMMENT: &str = "this is passed over as a comment, and looks like an edge; pass --comment none if it is one, or --comment '#%' if not";
const LONGER: &str = "this row is longer than the first ones, and the rest of it is not read; pass --from adjlist if rows list neighbours, or state --columns";

/// What a row leaves to be told.
#[derive(Default)]
pub struct Aside {
    /// A warning.
    pub remark: Option<&'static str>,
    pub has_unread: bool,
}

/// The value of `weight` in a dictionary such as `{'weight': 2.5, 'kind': 'road'}`.
pub fn weight_in_dictionary(field: &[u8]) -> Option<&[u8]> {
    let key = ["'weight':", "\"weight\":", "\"\"weight\"\":"].into_iter().find_map(|key| {
        let found = memchr::memmem::find(field, key.as_bytes())?;
        Some(found + key.len())
    })?;
    let value = field[key..].split(|byte| b",}".contains(byte)).next()?.trim_ascii();
    // NumPy prints `np.float64(2.5)`.
    let inside = value.strip_suffix(b")").and_then(|call| call.rsplit(|&byte| byte == b'(').next());
    Some(inside.unwrap_or(value))
}

/// Whether an id is spelled in a way that would also be another name for the same number.
pub fn is_spelled_oddly(id: &[u8], padded_width: Option<usize>) -> bool {
    match (id, padded_width) {
        ([b'+', ..], _) => true,
        ([b'0', b'0'..=b'9', ..], width) => width != Some(id.len()),
        (_, width) => width.is_some_and(|width| id.len() < width),
    }
}

/// Refuses a spreadsheet's error, and remarks on other doubtful names.
pub fn check_name(field: Field, watches_missing: bool) -> Result<Option<&'static str>, String> {
    match field.missing_value().filter(|_| watches_missing) {
        Some(MissingValue::SpreadsheetError) => Err(spreadsheet_error(field.bytes)),
        Some(MissingValue::Word) => Ok(Some(MISSING)),
        None => Ok(std::str::from_utf8(field.bytes).is_err().then_some(STRAY_BYTES)),
    }
}

fn spreadsheet_error(value: &[u8]) -> String {
    format!(
        "{} is a spreadsheet's error where a vertex belongs; correct or remove the row",
        excerpt(value)
    )
}

/// A comment may be a row that starts with an error, or with a name such as `#rust`.
pub fn check_comment<'a>(
    line: &'a [u8],
    dialect: &Dialect,
    fields: &mut Vec<Field<'a>>,
) -> Result<Option<&'static str>, String> {
    let is_attached =
        line.get(1).is_some_and(|&next| next.is_ascii_alphanumeric() || !next.is_ascii());
    if !is_attached || fields::split(line, &dialect.syntax, fields).is_err() || fields.len() < 2 {
        return Ok(None);
    } else if fields[0].missing_value() == Some(MissingValue::SpreadsheetError) {
        return Err(spreadsheet_error(fields[0].bytes));
    }
    let fits = dialect.width.is_none_or(|width| width == fields.len());
    Ok((dialect.named && dialect.watch.comments && fits).then_some(COMMENT))
}

pub fn row<'a>(
    line: &'a [u8],
    dialect: &Dialect,
    fields: &mut Vec<Field<'a>>,
    parsed: &mut Parsed,
) -> Result<Aside, String> {
    let (mut syntax, watch, mut aside) = (dialect.syntax, &dialect.watch, Aside::default());
    let is_tag = dialect.named && watch.comments && syntax.starts_with_tag(line);
    if !syntax.is_content(line) && !is_tag {
        return Ok(Aside { remark: check_comment(line, dialect, fields)?, has_unread: false });
    }
    // Tabs and spaces get mixed in files of numbers.
    if syntax.separator == Marks::TAB && !dialect.named && !line.contains(&b'\t') {
        syntax.separator = Marks::BLANKS;
    }
    fields::split(line, &syntax, fields)?;
    if !dialect.named && dialect.width.is_none() {
        fields::drop_trailing_comment(fields);
    }
    if fields.is_empty() {
        return Ok(aside);
    } else if let Some(width) = dialect.width.filter(|&width| fields.len() > width) {
        return Err(format!(
            "{} fields where {width} are expected; quote any field that holds the separator, state --separator or --columns, or pass --from adjlist if rows list neighbours",
            fields.len()
        ));
    }
    let columns = &dialect.columns;
    let field =
        |column: usize| fields.get(column).filter(|field| field.quoted || !field.bytes.is_empty());
    let bytes = |column: usize| field(column).map(|field| field.bytes.trim_ascii());
    let hint = |cause: String, remedies: &str| {
        if dialect.inferred { format!("{cause} (or {remedies})") } else { cause }
    };
    if dialect.named {
        let missing =
            || hint("a vertex name is missing; complete the line".into(), "state --separator");
        let (src, dst) = field(columns.src).zip(field(columns.dst)).ok_or_else(missing)?;
        aside.remark =
            check_name(*src, watch.missing_values)?.or(check_name(*dst, watch.missing_values)?);
        parsed.push_source_name(&src.name())?;
        parsed.push_target_name(&dst.name())?;
    } else {
        let id = |column, limit| number::id(bytes(column), dialect.base, limit);
        let ends = id(columns.src, dialect.limits.0)
            .and_then(|src| Ok((src, id(columns.dst, dialect.limits.1)?)));
        let others = "start the line with # if it is no edge, pass --names if ids are names, or --from adjlist or --from matrix for those layouts";
        let (src, dst) = ends.map_err(|cause| hint(cause, others))?;
        parsed.push(src, dst);
        let is_odd = |column| is_spelled_oddly(bytes(column).unwrap_or(b""), watch.padded_width);
        aside.remark =
            (watch.spellings && (is_odd(columns.src) || is_odd(columns.dst))).then_some(SPELLING);
    }
    match columns.weight.map(bytes) {
        Some(Some(dictionary @ [b'{', ..])) => {
            parsed.push_weight(match weight_in_dictionary(dictionary) {
                Some(value) => number::weight(Some(value), dialect.numerals)?,
                None => Weight::Int(1),
            })
        }
        Some(value) => {
            let others =
                "pass --columns 1,2 to read no weights, or --from adjlist if rows list neighbours";
            parsed.push_weight(
                number::weight(value, dialect.numerals).map_err(|cause| hint(cause, others))?,
            );
        }
        None if dialect.inferred
            && bytes(2).is_some_and(|third| {
                third.starts_with(b"{") && weight_in_dictionary(third).is_some()
            }) =>
        {
            return Err("this edge has a weight, and the first ones have none; pass --columns 1,2,3 to give those 1, or --columns 1,2".into());
        }
        None => {}
    }
    if let Some((column, directed)) = dialect.direction
        && direction_of(bytes(column).unwrap_or(b"")) != Some(directed)
    {
        let found = excerpt(bytes(column).unwrap_or(b""));
        return Err(format!(
            "the type {found} differs from the first edge's; read all as directed by giving --columns"
        ));
    }
    if watch.longest_row.is_some_and(|longest| fields.len() > longest) {
        aside.remark = Some(LONGER);
    }
    aside.has_unread =
        dialect.reports_unread && fields.len() > columns.count() && bytes(2) != Some(b"{}");
    Ok(aside)
}
