//! Fields of a table row, and names as fields.

use super::decode;
use std::borrow::Cow;

/// As a separator, any run of spaces and tabs.
pub const BLANKS: u8 = b' ';

/// One field, without the blanks and quotes around it.
#[derive(Clone, Copy, Default)]
pub struct Field<'a> {
    pub bytes: &'a [u8],
    pub quoted: bool,
}

/// Whether a spreadsheet would run the name, or it looks like a name that was guarded from that.
fn needs_guard(name: &str) -> bool {
    name.trim_start_matches('\'').starts_with(['=', '+', '-', '@', '\t', '\r'])
}

impl<'a> Field<'a> {
    /// The inverse of [`push_name`].
    pub fn name(self) -> Cow<'a, str> {
        let mut name = decode(self.bytes);
        if self.quoted && name.contains("\"\"") {
            name = name.replace("\"\"", "\"").into();
        }
        match name.strip_prefix('\'') {
            Some(guarded) if needs_guard(guarded) => guarded.to_string().into(),
            _ => name,
        }
    }
}

/// Appends a name so that it reads back unchanged. With `guard`, an apostrophe keeps a
/// spreadsheet from taking it for a formula.
pub fn push_name(out: &mut Vec<u8>, name: &str, separator: u8, guard: bool) {
    let special = |byte: u8| byte == separator || b"\"\t\r\n,;|".contains(&byte);
    let quote = name.is_empty()
        || name.bytes().any(special)
        || name.starts_with(['#', '%', '`', ' ', '\u{c}', '\u{feff}'])
        || name.ends_with([' ', '\u{c}']);
    out.extend(quote.then_some(b'"'));
    out.extend((needs_guard(name) && (guard || name.starts_with('\''))).then_some(b'\''));
    for byte in name.bytes() {
        out.extend((byte == b'"').then_some(byte));
        out.push(byte);
    }
    out.extend(quote.then_some(b'"'));
}

/// Overwrites `fields` with those of `line`. Trailing empty fields are left out.
pub fn split<'a>(line: &'a [u8], separator: u8, fields: &mut Vec<Field<'a>>) -> Result<(), String> {
    let ends_field =
        |byte: &u8| *byte == separator || separator == BLANKS && byte.is_ascii_whitespace();
    let is_padding =
        |byte: &u8| byte.is_ascii_whitespace() && (separator == BLANKS || *byte != separator);
    let mut rest = line;
    fields.clear();
    loop {
        rest = &rest[rest.iter().take_while(|byte| is_padding(byte)).count()..];
        let comment = matches!(rest, [b'#' | b'%', ..]) && separator == BLANKS && fields.len() >= 2;
        if rest.is_empty() || comment {
            break;
        }
        let end = if let Some(inside) = rest.strip_prefix(b"\"") {
            let mut len = 0;
            loop {
                len += memchr::memchr(b'"', &inside[len..])
                    .ok_or("a quote is not closed; add the closing one")?;
                if inside.get(len + 1) != Some(&b'"') {
                    break;
                }
                len += 2;
            }
            fields.push(Field { bytes: &inside[..len], quoted: true });
            let after = &rest[len + 2..];
            let padding = after.iter().position(ends_field).unwrap_or(after.len());
            if !after[..padding].iter().all(is_padding) {
                return Err(
                    "text follows a closing quote; write a quote inside quotes twice".to_string()
                );
            }
            len + 2 + padding
        } else {
            let end = rest.iter().position(ends_field).unwrap_or(rest.len());
            fields.push(Field { bytes: rest[..end].trim_ascii_end(), quoted: false });
            end
        };
        rest = rest.get(end + 1..).unwrap_or(&[]);
    }
    while fields.pop_if(|field| field.bytes.is_empty() && !field.quoted).is_some() {}
    Ok(())
}
