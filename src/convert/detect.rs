//! Tells an input's format from its content, then its suffix.

use super::not_read;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::format::{Fit, Format, Head, Kind, SuffixTrust};
use crate::formats::{self, FORMATS};
use crate::io::input::Input;
use crate::table::rows::write::own_header_separator;

const UNKNOWN_BINARY: &str = "it has NUL bytes, so it is no text, and it starts like no known binary format; state its format with --from";

pub fn detect(input: &Input, skip: u64, context: &Context) -> Result<&'static Format> {
    let mut missing_companion = None;
    for &format in FORMATS {
        let companion = format.reader.companion.as_ref();
        if let Some(companion) = companion.filter(|companion| companion.suffix == input.suffix()) {
            if (companion.is_beside)(input, context)? {
                return Ok(format);
            }
            missing_companion = Some(companion.if_missing);
        }
    }
    let head = Head::of(input, skip);
    let fitting = |fit: Fit| FORMATS.iter().copied().find(|format| (format.fits)(&head) == fit);
    let by_suffix = formats::with_suffix(&input.suffix())
        .filter(|format| format.reader.suffix != SuffixTrust::None);
    let is_binary = head.is_binary();
    // Some suffixes are used by a text format and by a binary one.
    let trusted = by_suffix.filter(|format| {
        format.reader.suffix == SuffixTrust::Full && !(is_binary && format.is_text())
    });
    if own_header_separator(head.text()).is_some() {
        // The names below our header can be anything, even another format's signature.
        let table = by_suffix.filter(|format| format.kind == Kind::TextRows);
        return Ok(table.unwrap_or(formats::FOR_UNKNOWN_TEXT));
    } else if let Some(format) = fitting(Fit::Surely) {
        return Ok(format);
    } else if let Some(what) = not_read::explain(&head, &input.suffix()).filter(|_| skip == 0) {
        fail!("{}: {what}", input.name);
    }
    match trusted.or_else(|| fitting(Fit::Maybe)) {
        Some(format) => Ok(format),
        None if is_binary => {
            fail!("{}: {}", input.name, missing_companion.unwrap_or(UNKNOWN_BINARY))
        }
        None => Ok(by_suffix.unwrap_or(formats::FOR_UNKNOWN_TEXT)),
    }
}
