//! XML as a stream of elements, and names and weights as XML text. No DTD is read, so no entity is
//! known but the five of XML itself.

mod elements;

pub use elements::{Elements, Holder, declared_type};

use super::writing::{Value, ValueType};
use super::{DEEPEST, Document, too_deep};
use crate::edges::Weight;
use crate::error::{Error, Result, fail};
use crate::format::{Fit, Head, Opened, Reading};
use crate::io::input::Input;
use crate::properties::Owner;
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

type Values<'a, const N: usize> = [Option<Cow<'a, str>>; N];

pub struct Element<'a>(&'a BytesStart<'a>);

impl<'a> Element<'a> {
    /// Without its namespace.
    pub fn name(&self) -> &'a str {
        self.0.local_name().into_inner()
    }

    /// Calls `visit` with each attribute's name, and a function that gives its value.
    #[inline]
    fn for_each_attribute(
        &self,
        mut visit: impl FnMut(&str, &dyn Fn() -> Result<Cow<'a, str>>) -> Result<()>,
    ) -> Result<()> {
        self.0.attributes().with_checks(false).try_for_each(|attribute| {
            let attribute = attribute.map_err(malformed)?;
            visit(attribute.key.0, &|| {
                attribute.normalized_value(XmlVersion::Implicit1_0).map_err(malformed)
            })
        })
    }

    pub fn attributes<const N: usize>(&self, wanted: [&str; N]) -> Result<Values<'a, N>> {
        self.attributes_and_more(wanted).map(|(values, _)| values)
    }

    /// The values of the `wanted` attributes, and whether it has others than an `id`.
    #[inline]
    pub fn attributes_and_more<const N: usize>(
        &self,
        wanted: [&str; N],
    ) -> Result<(Values<'a, N>, bool)> {
        let (mut values, mut has_others) = ([const { None }; N], false);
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
                None => has_others |= attribute.key.0 != "id",
            }
        }
        Ok((values, has_others))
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
    /// Whether `close` is to be given the text of such an element.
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
                    Some(Some(_)) if element.name() == "include" => fail!(
                        "an <include> points to a part of the graph elsewhere, which is not fetched; put that part in its place"
                    ),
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
    // The root may have a namespace's prefix, as in `<g:graphml`.
    let is_root = |tag: &[u8]| {
        let is_in_prefix = |byte: &&u8| byte.is_ascii_alphanumeric() || b"_-.".contains(byte);
        let unprefixed = tag[tag.iter().take_while(is_in_prefix).count()..].strip_prefix(b":");
        unprefixed.unwrap_or(tag).starts_with(G::ROOT.as_bytes())
    };
    Fit::surely_if(text.starts_with(b"<") && text.split(|&byte| byte == b'<').any(is_root))
}

pub fn open<G: Grammar + 'static>(input: Input, reading: &Reading) -> Result<Opened> {
    let mut reading = reading.clone();
    reading.flags.encoding = reading.flags.encoding.or(declared_encoding(&input.head));
    super::open(input, &reading, walk::<G>)
}

fn is_character(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Whether XML 1.0 has all of its characters.
pub fn holds(text: &str) -> bool {
    text.chars().all(is_character)
}

/// For an element's text, or an attribute in double quotes, where a bare tab or line end would be
/// read as a space.
pub fn escape(out: &mut Vec<u8>, text: &str) {
    for byte in text.bytes() {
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

pub fn push_value(out: &mut Vec<u8>, Value { kind, text, .. }: Value) {
    match kind {
        ValueType::Float32 | ValueType::Float64 if text.ends_with("inf") => {
            out.extend(text.to_ascii_uppercase().bytes())
        }
        _ => escape(out, text),
    }
}

/// A property's name without the characters that XML lacks.
pub fn legal_name(_: Owner, name: &str) -> String {
    name.replace(|c| !is_character(c), "_")
}

pub fn escaped(text: &str) -> String {
    let mut out = Vec::new();
    escape(&mut out, text);
    String::from_utf8_lossy(&out).into_owned()
}
