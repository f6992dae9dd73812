//! The full parser of one row.

use super::dialect::{Dialect, Watch};
use crate::collect::Parsed;
use crate::edges::Weight;
use crate::format::columns_flag;
use crate::table::choice::direction_of;
use crate::text::fields::{self, Field, MissingValue};
use crate::text::syntax::Marks;
use crate::text::{dictionary, excerpt, number};

pub const STRAY_BYTES: &str = "a name is not valid UTF-8, and its odd bytes are read as windows-1252; correct it, or state the file's encoding with --encoding";
pub const SPELLING: &str = "an id has a sign or leading zeros, which are lost, so that `01`, `+1` and `1` are one vertex; pass --names to keep them, or --base 0 if the ids are numbers";
const ROUNDED: &str = "a name is a number that has been rounded, as a spreadsheet does to long ones, so that different ids may be one vertex; export the table again with the ids as text, or put the name in quotes if it is right";
const MISSING: &str = "a name stands for a missing value, and is read as one vertex; remove such rows, or pass --names if it is a name";
const COMMENT: &str = "this is passed over as a comment, and looks like an edge; pass --comment none if it is one, or --comment '#%' if not";
const LONGER: &str = "this row is longer than the first ones, and the rest of it is not read; pass --from adjlist if rows list neighbours, or state --columns";

/// What the user has to be told about a row.
#[derive(Default)]
pub struct Aside {
    /// A warning.
    pub remark: Option<&'static str>,
    pub has_unread: bool,
}

/// Whether an id has a sign or leading zeros, which its number does not keep.
pub fn is_spelled_oddly(id: &[u8]) -> bool {
    matches!(id, [b'+', ..] | [b'0', b'0'..=b'9', ..])
}

/// Refuses a spreadsheet's error, and remarks on other doubtful names.
pub fn check_name(field: Field, watch: &Watch) -> Result<Option<&'static str>, String> {
    match field.missing_value().filter(|_| watch.missing_values) {
        Some(MissingValue::SpreadsheetError) => Err(spreadsheet_error(field.bytes)),
        Some(MissingValue::Word) => Ok(Some(MISSING)),
        None if watch.rounded_ids && !field.quoted && number::is_rounded(field.bytes) => {
            Ok(Some(ROUNDED))
        }
        None => Ok(std::str::from_utf8(field.bytes).is_err().then_some(STRAY_BYTES)),
    }
}

/// An id. `remedies` are for a word that is no number.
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
            "{} fields where {width} are expected; quote any field that holds the separator, state --separator, or pass {} to leave the rest of such rows out, or --from adjlist if rows list neighbours",
            fields.len(),
            columns_flag(&[], &dialect.columns.all())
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
        aside.remark = check_name(*src, watch)?.or(check_name(*dst, watch)?);
        parsed.push_source_name(&src.name())?;
        parsed.push_target_name(&dst.name())?;
    } else {
        let others = "start the line with # if it is no edge, pass --names if ids are names, or --from adjlist or --from matrix for those layouts";
        let others = if dialect.inferred { others } else { "" };
        let end = |column, limit| id(bytes(column), dialect.base, limit, others);
        parsed.push(end(columns.src, dialect.limits.0)?, end(columns.dst, dialect.limits.1)?);
        let is_odd = |column| is_spelled_oddly(bytes(column).unwrap_or(b""));
        aside.remark =
            (watch.spellings && (is_odd(columns.src) || is_odd(columns.dst))).then_some(SPELLING);
    }
    let ends = [columns.src, columns.dst];
    let dictionary = |column: usize| field(column).filter(|field| field.bytes.starts_with(b"{"));
    match columns.weight.map(|column| (column, dictionary(column))) {
        Some((_, Some(&dictionary))) => {
            parsed.push_weight(weight_in_dictionary(dictionary, dialect)?.unwrap_or(Weight::Int(1)))
        }
        Some((column, None)) => {
            let weight = number::weight(bytes(column), dialect.numerals).map_err(|cause| {
                let lists = if dialect.header.is_empty() {
                    ", or --from adjlist if rows list neighbours"
                } else {
                    ""
                };
                hint(cause, &format!("pass {} to read no weights{lists}", dialect.flag_for(&ends)))
            })?;
            parsed.push_weight(weight);
        }
        None if dialect.inferred
            && !ends.contains(&2)
            && dictionary(2).is_some_and(|&third| {
                weight_in_dictionary(third, dialect).is_ok_and(|weight| weight.is_some())
            }) =>
        {
            return Err(format!(
                "this edge has a weight, and the first ones have none; pass {} to give those 1, or {} to read no weights",
                dialect.flag_for(&[columns.src, columns.dst, 2]),
                dialect.flag_for(&ends)
            ));
        }
        None => {}
    }
    if let Some((column, directed)) = dialect.direction
        && direction_of(bytes(column).unwrap_or(b"")) != Some(directed)
    {
        let found = excerpt(bytes(column).unwrap_or(b""));
        return Err(format!(
            "the type {found} differs from the first edge's; pass {} to read all as directed",
            dialect.flag_for(&columns.all())
        ));
    }
    if watch.longest_row.is_some_and(|longest| fields.len() > longest) {
        aside.remark = Some(LONGER);
    }
    aside.has_unread =
        dialect.reports_unread && fields.len() > columns.count() && bytes(2) != Some(b"{}");
    Ok(aside)
}
