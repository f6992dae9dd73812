//! What follows a vertex's label or an edge's weight on its line, as attributes.

use crate::document::Attribute;
use crate::error::Result;
use crate::text::number::looks_numeric;

const SHAPES: [&str; 9] =
    ["ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"];

#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub text: &'a [u8],
    is_quoted: bool,
}

/// The first word of a line, which is empty if it has none, and the rest.
#[inline(always)]
pub fn first_word(line: &[u8]) -> (&[u8], &[u8]) {
    let line = line.trim_ascii_start();
    line.split_at(line.iter().position(u8::is_ascii_whitespace).unwrap_or(line.len()))
}

/// The first word of a line, or what it starts with in quotes, and the rest of the line. `None` if
/// the line is blank, or its quote is not closed.
pub fn split_word(line: &[u8]) -> Option<(Word<'_>, &[u8])> {
    let line = Some(line.trim_ascii_start()).filter(|line| !line.is_empty())?;
    let Some(inside) = line.strip_prefix(b"\"") else {
        let (text, rest) = first_word(line);
        return Some((Word { text, is_quoted: false }, rest));
    };
    // A quote that is not followed by a blank is part of the word.
    let closes =
        |&i: &usize| inside[i] == b'"' && inside.get(i + 1).is_none_or(u8::is_ascii_whitespace);
    let end = (0..inside.len()).find(closes)?;
    Some((Word { text: &inside[..end], is_quoted: true }, &inside[end + 1..]))
}

fn attribute<'a>(name: &'a str, Word { text, is_quoted }: Word<'a>) -> Attribute<'a> {
    if is_quoted { Attribute::text(name, text) } else { Attribute::new(name, None, text) }
}

/// Takes pairs of a name and a value, and times such as `[1-5]`. Returns whether that was all.
pub fn pairs(mut rest: &[u8], mut set: impl FnMut(Attribute) -> Result<()>) -> Result<bool> {
    while let Some((name, after)) = split_word(rest) {
        if let [b'[', times @ .., b']'] = name.text {
            set(Attribute::text("time", times))?;
            rest = after;
            continue;
        }
        let Some((value, after)) = split_word(after).filter(|_| !looks_numeric(name.text)) else {
            break;
        };
        set(attribute(&String::from_utf8_lossy(name.text), value))?;
        rest = after;
    }
    Ok(rest.trim_ascii().is_empty())
}

/// Takes the coordinates and the shape of a vertex, and then its [`pairs`].
pub fn of_vertex(mut rest: &[u8], mut set: impl FnMut(Attribute) -> Result<()>) -> Result<bool> {
    for name in ["x", "y", "z"] {
        let Some((number, after)) = split_word(rest).filter(|(word, _)| looks_numeric(word.text))
        else {
            break;
        };
        set(attribute(name, number))?;
        rest = after;
    }
    let is_shape =
        |word: &Word| SHAPES.iter().any(|shape| word.text.eq_ignore_ascii_case(shape.as_bytes()));
    if let Some((shape, after)) = split_word(rest).filter(|(word, _)| is_shape(word)) {
        set(attribute("shape", shape))?;
        rest = after;
    }
    pairs(rest, set)
}
