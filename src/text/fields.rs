//! Fields of a table row, and names as fields.

use super::decode;
use super::dictionary::string_len;
use super::syntax::{Marks, Syntax};
use std::borrow::Cow;

/// One field, without the blanks and quotes around it.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Field<'a> {
    pub bytes: &'a [u8],
    pub quoted: bool,
}

/// Whether a spreadsheet would run the name, or it looks like a name that was guarded from that.
pub fn needs_guard(name: &str) -> bool {
    name.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
}

/// It starts like a formula, but a spreadsheet takes it for the number that it is.
fn is_negative_number(name: &str) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    name.strip_prefix('-')
        .is_some_and(|rest| rest.starts_with(is_digit) && name.parse::<f64>().is_ok())
}

/// What programs write where they have no value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MissingValue {
    /// It may also be a name.
    Word,
    SpreadsheetError,
}

impl MissingValue {
    #[inline]
    pub fn of(field: &[u8]) -> Option<Self> {
        match field {
            b"NA" | b"N/A" | b"n/a" | b"<NA>" | b"NaN" | b"nan" | b"NULL" | b"null" | b"None"
            | b"\\N" => Some(Self::Word),
            b"#N/A" | b"#REF!" | b"#VALUE!" | b"#NAME?" | b"#DIV/0!" | b"#NUM!" | b"#NULL!"
            | b"#SPILL!" | b"#ERROR!" | b"#NV" => Some(Self::SpreadsheetError),
            _ => None,
        }
    }
}

impl<'a> Field<'a> {
    /// Whether it has no value. In quotes, an empty field is empty text.
    #[inline]
    pub fn is_absent(self) -> bool {
        self.bytes.is_empty() && !self.quoted
    }

    /// Whether it is in quotes though it has nothing that makes programs quote a field.
    #[inline]
    pub fn has_needless_quotes(self) -> bool {
        self.quoted && !self.bytes.iter().any(|byte| b" \t\r\n,;|\"".contains(byte))
    }

    /// Quotes make it a name.
    #[inline]
    pub fn missing_value(self) -> Option<MissingValue> {
        MissingValue::of(self.bytes).filter(|_| !self.quoted)
    }

    /// With each doubled quote made one.
    pub fn unescaped(self) -> Cow<'a, str> {
        let text = decode(self.bytes);
        if self.quoted && text.contains("\"\"") { text.replace("\"\"", "\"").into() } else { text }
    }

    /// The inverse of [`push_name`].
    pub fn name(self) -> Cow<'a, str> {
        let name = self.unescaped();
        match name.strip_prefix('\'') {
            Some(guarded) if needs_guard(guarded) => guarded.to_string().into(),
            _ => name,
        }
    }
}

/// Whether a name has to be in quotes to read back unchanged.
pub fn needs_quotes(name: &str, separator: u8) -> bool {
    let special = |byte: u8| {
        byte == separator
            || b"\"\t\r\n,;|".contains(&byte)
            || separator == b' ' && byte.is_ascii_whitespace()
    };
    name.is_empty()
        || MissingValue::of(name.as_bytes()).is_some()
        || name.bytes().any(special)
        || name.starts_with(['#', '%', '`', ' ', '\u{c}', '\u{feff}'])
        || name.ends_with([' ', '\u{c}'])
}

fn push_guard(out: &mut Vec<u8>, name: &str, guard: bool) {
    if needs_guard(name) && (name.starts_with('\'') || guard && !is_negative_number(name)) {
        out.push(b'\'');
    }
}

/// Appends a name so that it reads back unchanged. With `guard`, an apostrophe keeps a
/// spreadsheet from taking it for a formula.
pub fn push_name(out: &mut Vec<u8>, name: &str, separator: u8, guard: bool) {
    if needs_quotes(name, separator) {
        return push_quoted_name(out, name, guard);
    }
    push_guard(out, name, guard);
    out.extend_from_slice(name.as_bytes());
}

/// [`push_name`], always in quotes.
pub fn push_quoted_name(out: &mut Vec<u8>, name: &str, guard: bool) {
    out.push(b'"');
    push_guard(out, name, guard);
    push_doubling_quotes(out, name.as_bytes());
    out.push(b'"');
}

pub fn push_doubling_quotes(out: &mut Vec<u8>, text: &[u8]) {
    for piece in text.split_inclusive(|&byte| byte == b'"') {
        out.extend_from_slice(piece);
        out.extend(piece.ends_with(b"\"").then_some(b'"'));
    }
}

/// The length of the group that starts `bytes` with the bracket `open`, if it closes.
pub fn group_len(bytes: &[u8], open: u8) -> Option<usize> {
    let close = match open {
        b'(' => b')',
        b'[' => b']',
        _ => b'}',
    };
    let (mut at, mut depth) = (0, 0usize);
    loop {
        match *bytes.get(at)? {
            b'"' | b'\'' => at += string_len(&bytes[at..])? - 1,
            byte if byte == open => depth += 1,
            byte if byte == close => depth = depth.saturating_sub(1),
            _ => {}
        }
        at += 1;
        if depth == 0 {
            return Some(at);
        }
    }
}

/// The length of what is inside quotes, up to the closing one.
fn quoted_len(inside: &[u8], quote: u8) -> Result<usize, String> {
    let mut len = 0;
    loop {
        len += memchr::memchr(quote, &inside[len..])
            .ok_or("a quote is not closed; add the closing one")?;
        if inside.get(len + 1) != Some(&quote) {
            return Ok(len);
        }
        len += 2;
    }
}

/// Overwrites `fields` with those of `line`. Trailing empty fields are left out.
pub fn split<'a>(
    line: &'a [u8],
    syntax: &Syntax,
    fields: &mut Vec<Field<'a>>,
) -> Result<(), String> {
    let (marks, at_blanks) = (syntax.separator.bytes(), syntax.separator == Marks::BLANKS);
    let field_len = |rest: &[u8]| {
        match marks {
            _ if at_blanks => rest.iter().position(u8::is_ascii_whitespace),
            [single] => rest.iter().position(|byte| byte == single),
            _ => memchr::memmem::find(rest, marks),
        }
        .unwrap_or(rest.len())
    };
    let is_padding = |byte: &u8| byte.is_ascii_whitespace() && (at_blanks || *byte != marks[0]);
    let mut rest = syntax.inner(line);
    fields.clear();
    loop {
        rest = &rest[rest.iter().take_while(|byte| is_padding(byte)).count()..];
        let Some(&first) = rest.first() else { break };
        if at_blanks && fields.len() >= 2 && syntax.comments.bytes().contains(&first) {
            break;
        }
        let end = if first == b'"' || first == b'\'' && syntax.wrapped {
            let len = quoted_len(&rest[1..], first)?;
            fields.push(Field { bytes: &rest[1..][..len], quoted: true });
            let after = &rest[len + 2..];
            if !after[..field_len(after)].iter().all(is_padding) {
                return Err(
                    "text follows a closing quote; write a quote inside quotes twice".into()
                );
            }
            len + 2 + field_len(after)
        } else {
            let group = match first {
                b'(' | b'{' if syntax.brackets_group => {
                    group_len(rest, first).ok_or("a bracket is not closed; add the closing one")?
                }
                _ => 0,
            };
            let end = group + field_len(&rest[group..]);
            if group > 0 && !at_blanks && rest[group..end].trim_ascii_end().starts_with(b" (") {
                return Err("two groups in brackets share a field; pass --separator space".into());
            }
            fields.push(Field { bytes: rest[..end].trim_ascii_end(), quoted: false });
            end
        };
        rest = rest.get(end + marks.len()..).unwrap_or(&[]);
    }
    while fields.pop_if(|field| field.is_absent()).is_some() {}
    Ok(())
}

/// How many empty fields [`split`] leaves out at the end of a line that has others.
pub fn separators_at_end(line: &[u8], syntax: &Syntax) -> usize {
    let separator = syntax.separator.single().filter(|&byte| byte != b' ');
    let from_the_end = line.iter().rev().filter(|&&byte| byte != b' ');
    from_the_end.take_while(|&&byte| Some(byte) == separator).count()
}

/// After two ids, a field that starts with `#` starts a comment.
pub fn drop_trailing_comment(fields: &mut Vec<Field>) {
    let is_comment = |field: &Field| {
        !field.quoted && field.bytes.starts_with(b"#") && field.missing_value().is_none()
    };
    if let Some(comment) = fields.iter().skip(2).position(is_comment) {
        fields.truncate(comment + 2);
    }
}
