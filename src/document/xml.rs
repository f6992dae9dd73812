//! XML as a stream of elements, and names and weights as XML text. No DTD is read, so no entity is
//! known but the five of XML itself.

use super::{DEEPEST, Document, too_deep};
use crate::edges::Weight;
use crate::error::{Error, Result, fail};
use crate::format::{Fit, Head, Opened, Reading};
use crate::io::input::Input;
use crate::text::number::push_weight;
use crate::text::scanner::Scanner;
use crate::text::{LONGEST_LINE, excerpt};
use encoding_rs::Encoding;
use memchr::memmem::find;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use std::borrow::Cow;

fn malformed(error: impl Into<quick_xml::Error>) -> Error {
    match error.into() {
        quick_xml::Error::Io(error) => Error::new(error.to_string()),
        quick_xml::Error::Encoding(_) => {
            Error::new("it is not valid UTF-8, and states no other encoding; pass --encoding")
        }
        error => {
            let cause: String =
                error.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
            Error::new(format!(
                "it is not well-formed XML ({cause}); check that the file is whole, or correct it"
            ))
        }
    }
}

pub struct Element<'a>(&'a BytesStart<'a>);

impl<'a> Element<'a> {
    /// Without its namespace.
    pub fn name(&self) -> &'a str {
        self.0.local_name().into_inner()
    }

    /// The values of the `wanted` attributes. The names of the others go to `other`.
    #[inline]
    pub fn attributes<const N: usize>(
        &self,
        wanted: [&str; N],
        mut other: impl FnMut(&str),
    ) -> Result<[Option<Cow<'a, str>>; N]> {
        let mut values = [const { None }; N];
        for attribute in self.0.attributes().with_checks(false) {
            let attribute = attribute.map_err(malformed)?;
            match wanted.iter().position(|name| *name == attribute.key.0) {
                Some(i) if values[i].is_some() => {
                    fail!("<{}> has `{}` twice; remove one", self.name(), wanted[i])
                }
                Some(i) => {
                    values[i] = Some(
                        attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)?,
                    )
                }
                None => other(attribute.key.0),
            }
        }
        Ok(values)
    }

    pub fn required<'v>(&self, value: &'v Option<Cow<str>>, name: &str) -> Result<&'v str> {
        value
            .as_deref()
            .ok_or_else(|| Error::new(format!("<{}> has no `{name}`; add it", self.name())))
    }
}

/// A format's grammar. Each open element has a `Place`, which says what its content means.
pub trait Grammar: Default {
    type Place: Copy + PartialEq;
    const ROOT: &str;
    /// The place of the root element.
    const TOP: Self::Place;

    /// `None` passes over the element and all in it.
    fn open(
        &mut self,
        parent: Self::Place,
        element: &Element,
        document: &mut Document,
    ) -> Result<Option<Self::Place>>;
    fn keeps_text(place: Self::Place) -> bool;
    fn close(&mut self, place: Self::Place, text: &str, document: &mut Document) -> Result<()>;
}

fn walk<G: Grammar>(scanner: &mut Scanner, document: &mut Document) -> Result<()> {
    let (mut reader, mut grammar) = (Reader::from_reader(scanner), G::default());
    let (mut buffer, mut text, mut places, mut has_root) =
        (Vec::new(), String::new(), Vec::new(), false);
    loop {
        buffer.clear();
        reader.get_mut().start_token();
        let keeps_text = places.last().copied().flatten().is_some_and(G::keeps_text);
        reader.config_mut().trim_text_start = !keeps_text;
        let event = reader.read_event_into(&mut buffer).map_err(malformed)?;
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                let element = Element(tag);
                let place = match places.last() {
                    _ if places.len() == DEEPEST => return Err(too_deep()),
                    Some(Some(parent)) => grammar.open(*parent, &element, document)?,
                    Some(None) => None,
                    None if element.name() == G::ROOT && !has_root => Some(G::TOP),
                    None => fail!(
                        "expected one root element, <{}>, and found {}; for another format pass --from",
                        G::ROOT,
                        excerpt(element.name().as_bytes())
                    ),
                };
                has_root = true;
                places.push(place);
            }
            Event::Text(piece) if keeps_text => text.push_str(&piece.xml10_content()),
            Event::CData(piece) if keeps_text => text.push_str(&piece.xml10_content()),
            Event::GeneralRef(reference) => match (
                reference.resolve_char_ref().map_err(malformed)?,
                resolve_xml_entity(reference),
            ) {
                (None, None) => fail!(
                    "the entity {} is none of XML's own, and those of a DTD are never expanded; write its text in its place",
                    excerpt(reference.as_bytes())
                ),
                (character, named) if keeps_text => {
                    text.extend(character.into_iter().chain(named.unwrap_or("").chars()))
                }
                _ => {}
            },
            Event::Eof if has_root && places.is_empty() => return Ok(()),
            Event::Eof => fail!("the file ends before </{}>; check that it is whole", G::ROOT),
            _ => {}
        }
        if text.len() > LONGEST_LINE {
            fail!("a value is longer than the limit of 1 MiB; shorten it");
        } else if matches!(event, Event::End(_) | Event::Empty(_))
            && let Some(place) = places.pop().flatten()
        {
            grammar.close(place, &text, document)?;
            text.clear();
        }
    }
}

/// The encoding in `<?xml ... ?>`, unless a byte-order mark comes first.
fn declared_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let declaration = &head.strip_prefix(b"<?xml")?[..find(head, b"?>")?.checked_sub(5)?];
    let mut parts =
        declaration[find(declaration, b"encoding")?..].split(|byte| b"\"'".contains(byte));
    // The declaration was legible, so the text is not in UTF-16, whatever it says.
    Encoding::for_label(parts.nth(1)?).map(Encoding::output_encoding)
}

pub fn fits<G: Grammar>(head: &Head) -> Fit {
    let text = head.text().trim_ascii_start();
    Fit::surely_if(
        text.starts_with(b"<") && find(text, format!("<{}", G::ROOT).as_bytes()).is_some(),
    )
}

pub fn open<G: Grammar + 'static>(input: Input, reading: &Reading) -> Result<Opened> {
    let mut reading = reading.clone();
    reading.flags.encoding = reading.flags.encoding.or(declared_encoding(&input.head));
    super::open(input, &reading, walk::<G>)
}

/// Whether XML 1.0 has all of its characters.
pub fn holds(name: &str) -> bool {
    name.chars().all(|c| matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..))
}

/// For an attribute in double quotes, where a bare tab or line end would be read as a space.
pub fn escape(out: &mut Vec<u8>, name: &str) {
    for byte in name.bytes() {
        out.extend_from_slice(match byte {
            b'&' => b"&amp;",
            b'<' => b"&lt;",
            b'>' => b"&gt;",
            b'"' => b"&quot;",
            b'\t' => b"&#9;",
            b'\n' => b"&#10;",
            b'\r' => b"&#13;",
            _ => std::slice::from_ref(&byte),
        });
    }
}

/// As XML Schema spells it.
pub fn push_number(out: &mut Vec<u8>, weight: Weight) {
    match weight.as_f64() {
        f64::INFINITY => out.extend_from_slice(b"INF"),
        f64::NEG_INFINITY => out.extend_from_slice(b"-INF"),
        _ => push_weight(out, weight),
    }
}
