//! Tells an input's format from its content, then its suffix.

use super::not_read;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::format::{Fit, Format, Head};
use crate::formats::{self, FORMATS, edge_list, webgraph};
use crate::io::input::Input;

pub fn detect(input: &Input, skip: u64, context: &Context) -> Result<&'static Format> {
    if input.suffix() == "graph" && webgraph::has_properties(input, context)? {
        return Ok(&webgraph::FORMAT);
    }
    let head = Head::of(input, skip);
    let fitting = |fit: Fit| FORMATS.iter().copied().find(|format| (format.fits)(&head) == fit);
    // Ligra's files have a signature, and other `.adj` files are matrices or lists.
    let by_suffix = formats::with_suffix(&input.suffix()).filter(|_| input.suffix() != "adj");
    let is_binary = head.is_binary();
    // Anything is called `.txt`, and `.gr` and `.graph` are both text and binary.
    let trusted =
        by_suffix.filter(|format| input.suffix() != "txt" && !(is_binary && format.is_text()));
    if let Some(format) = fitting(Fit::Surely) {
        return Ok(format);
    } else if let Some(what) = not_read::explain(&head, &input.suffix()).filter(|_| skip == 0) {
        fail!("{}: {what}", input.name);
    }
    match trusted.or_else(|| fitting(Fit::Maybe)) {
        Some(format) => Ok(format),
        None if is_binary && input.suffix() == "graph" => fail!(
            "{}: it is binary, as WebGraph's are; put its .properties file beside it, or state another format with --from",
            input.name
        ),
        None if is_binary => {
            fail!(
                "{}: it has NUL bytes, so it is no text, and it starts like no known binary format; state its format with --from",
                input.name
            )
        }
        None => Ok(by_suffix.unwrap_or(&edge_list::EL)),
    }
}
