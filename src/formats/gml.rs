//! GML: `key value` pairs, where a value is a number, a string, or a list of pairs in brackets.

use crate::document::writing::{HOLDS, Outline};
use crate::document::{self, DEEPEST, Direction, Document, too_deep};
use crate::edges::Weight;
use crate::error::{Result, fail};
use crate::format::{Fit, Format, Head, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::text::excerpt;
use crate::text::number::{looks_numeric, push_int, push_weight};
use crate::text::scanner::Scanner;
use quick_xml::escape::resolve_xml_entity;
use std::borrow::Cow;

pub const FORMAT: Format = Format {
    name: "gml",
    suffixes: &["gml"],
    summary: "GML, the Graph Modelling Language",
    kind: Kind::Declared,
    fits,
    open: |input, reading| document::open(input, reading, read),
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: HOLDS,
        adjacency: |_| false,
        needs: Needs { names: Some(|name| !name.contains('\0')), ..Needs::NOTHING },
        size: |x| {
            x.vertices * (20.0 + 2.0 * x.id_text)
                + x.edge_lines()
                + x.edges * (23.0 + x.per_weight(7.0))
        },
    }),
};

/// HTML's names for the characters from U+00A0 on, which GML takes over.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr \
    deg plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest \
    Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml \
    ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml Yacute THORN szlig \
    agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml \
    eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml";

fn entity(name: &str) -> Option<char> {
    match name.strip_prefix('#') {
        Some(code) => {
            let hex = code.strip_prefix(['x', 'X']).map(|hex| u32::from_str_radix(hex, 16));
            char::from_u32(hex.unwrap_or_else(|| code.parse()).ok()?)
        }
        None => resolve_xml_entity(name).and_then(|text| text.chars().next()).or_else(|| {
            LATIN_1.split(' ').position(|known| known == name).map(|i| char::from(0xa0 + i as u8))
        }),
    }
}

/// An `&` that starts no entity stays.
fn unescaped(text: Cow<'_, str>) -> Cow<'_, str> {
    let Some((start, rest)) = text.split_once('&') else { return text };
    let pieces = rest.split('&').map(|piece| {
        match piece.split_once(';').and_then(|(name, after)| Some((entity(name)?, after))) {
            Some((character, after)) => format!("{character}{after}"),
            None => format!("&{piece}"),
        }
    });
    [start.to_string()].into_iter().chain(pieces).collect::<String>().into()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Value {
    Word,
    Text,
    List,
}

struct Pairs<'a> {
    scanner: &'a mut Scanner,
    /// The lists that are open.
    depth: usize,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl<'a> Pairs<'a> {
    fn new(scanner: &'a mut Scanner) -> Self {
        Self { scanner, depth: 0, key: Vec::new(), value: Vec::new() }
    }

    fn skip_blanks(&mut self) -> Result<Option<u8>> {
        loop {
            self.scanner.start_token();
            self.scanner.skip_while(|byte| byte.is_ascii_whitespace())?;
            match self.scanner.peek()? {
                Some(b'#') => self.scanner.skip_to_line_end()?,
                next => return Ok(next),
            }
        }
    }

    /// Reads the next pair. `None` at the end of a list, or of the file.
    fn next(&mut self) -> Result<Option<Value>> {
        let is_in_word = |byte: u8| !byte.is_ascii_whitespace() && !b"[]\"".contains(&byte);
        self.key.clear();
        self.value.clear();
        match self.skip_blanks()? {
            None if self.depth == 0 => return Ok(None),
            None => fail!("the file ends inside a list; check that it is whole"),
            Some(b']') if self.depth > 0 => {
                self.depth -= 1;
                return self.scanner.next_byte().map(|_| None);
            }
            Some(first) if first.is_ascii_alphabetic() || first == b'_' => {
                self.scanner.append_while(&mut self.key, is_in_word)?
            }
            Some(other) => fail!(
                "expected a key, and found {}; put a value with blanks in quotes, or pass --from for another format",
                excerpt(&[other])
            ),
        }
        self.skip_blanks()?;
        if self.scanner.eat(b'[')? {
            self.depth += 1;
            return if self.depth > DEEPEST { Err(too_deep()) } else { Ok(Some(Value::List)) };
        } else if self.scanner.eat(b'"')? {
            self.scanner.append_while(&mut self.value, |byte| byte != b'"')?;
            if !self.scanner.eat(b'"')? {
                fail!(
                    "the file ends inside the string of {}; add the closing quote",
                    excerpt(&self.key)
                );
            }
            return Ok(Some(Value::Text));
        }
        self.scanner.append_while(&mut self.value, is_in_word)?;
        if self.value.is_empty() {
            fail!("{} has no value; add one", excerpt(&self.key));
        }
        Ok(Some(Value::Word))
    }

    /// Passes over the last pair.
    fn skip(&mut self, value: Value) -> Result<()> {
        let outside = self.depth - usize::from(value == Value::List);
        while self.depth > outside {
            self.next()?;
        }
        Ok(())
    }

    fn leave_out(&mut self, value: Value, document: &mut Document) -> Result<()> {
        document.leave_out(&String::from_utf8_lossy(&self.key));
        self.skip(value)
    }

    /// The last value as an id. Whole numbers are compared by value.
    fn id(&self, value: Value, document: &mut Document) -> Cow<'_, str> {
        let text = unescaped(document.text(&self.value));
        let is_respelled = value == Value::Word && text.len() > 1 && text.starts_with(['0', '+']);
        is_respelled
            .then(|| text.parse::<u64>().ok())
            .flatten()
            .map_or(text, |id| id.to_string().into())
    }

    fn is_true(&self) -> Result<bool> {
        match &self.value.to_ascii_lowercase()[..] {
            b"1" | b"true" => Ok(true),
            b"0" | b"false" => Ok(false),
            other => fail!("`directed` is {}; make it 0 or 1", excerpt(other)),
        }
    }

    fn node(&mut self, document: &mut Document) -> Result<()> {
        let (mut vertex, mut label) = (None, None);
        while let Some(value) = self.next()? {
            match (&self.key[..], value) {
                (b"id", _) if vertex.is_some() => fail!("a node has two ids; remove one"),
                (b"id", Value::Word | Value::Text) => {
                    let id = self.id(value, document);
                    vertex = Some(document.declare(&id)?);
                }
                (b"label", Value::Word | Value::Text) => {
                    label = Some(unescaped(document.text(&self.value)).into_owned())
                }
                (b"graph", Value::List) => self.graph(document).map(drop)?,
                _ => self.leave_out(value, document)?,
            }
        }
        match (vertex, label) {
            (Some(vertex), Some(label)) => document.label(vertex, &label),
            (Some(_), None) => Ok(()),
            (None, _) => fail!("a node has no id; add one"),
        }
    }

    fn edge(&mut self, document: &mut Document) -> Result<()> {
        let (mut ends, mut direction, mut weight, mut other_weight) =
            ([None; 2], Direction::AsTheGraph, None, None);
        while let Some(value) = self.next()? {
            match &self.key[..] {
                _ if value == Value::List => self.leave_out(value, document)?,
                key @ (b"source" | b"target") => {
                    let id = self.id(value, document);
                    if ends[usize::from(key == b"target")].replace(document.end(&id)?).is_some() {
                        fail!(
                            "an edge has {} twice, as a hyperedge would; give each pair its own edge",
                            excerpt(key)
                        );
                    }
                }
                key if std::str::from_utf8(key).is_ok_and(|key| document.is_weight(key)) => {
                    weight = document.weight(&self.value)?
                }
                b"value" if document.has_usual_weights() && looks_numeric(&self.value) => {
                    other_weight = document.weight(&self.value)?
                }
                b"directed" if self.is_true()? => direction = Direction::Directed,
                b"directed" => direction = Direction::Undirected,
                b"id" => {}
                _ => self.leave_out(value, document)?,
            }
        }
        if weight.is_some() && other_weight.is_some() {
            document.leave_out("value");
        }
        let [Some(src), Some(dst)] = ends else {
            fail!("an edge lacks its source or its target; add it")
        };
        document.edges.push([src, dst], direction, weight.or(other_weight), None)
    }

    /// Returns whether it is directed.
    fn graph(&mut self, document: &mut Document) -> Result<bool> {
        let mut is_directed = false;
        while let Some(value) = self.next()? {
            match (&self.key[..], value) {
                (b"edge", Value::List) => self.edge(document)?,
                (b"node", Value::List) => self.node(document)?,
                (b"graph", Value::List) => self.graph(document).map(drop)?,
                (b"node" | b"edge", _) => {
                    fail!("{} has no list in brackets; correct it", excerpt(&self.key))
                }
                (b"directed", _) => is_directed = self.is_true()?,
                (b"multigraph", _) => self.skip(value)?,
                _ => self.leave_out(value, document)?,
            }
        }
        Ok(is_directed)
    }

    /// Moves into the next graph at the top, if there is one.
    fn find_graph(&mut self) -> Result<bool> {
        while let Some(value) = self.next()? {
            if self.key == b"graph" && value == Value::List {
                return Ok(true);
            }
            self.skip(value)?;
        }
        Ok(false)
    }
}

fn fits(head: &Head) -> Fit {
    Fit::surely_if(Pairs::new(&mut Scanner::of_bytes(head.text())).find_graph().unwrap_or(false))
}

fn read(scanner: &mut Scanner, document: &mut Document) -> Result<()> {
    let mut pairs = Pairs::new(scanner);
    if !pairs.find_graph()? {
        fail!("it has no `graph [`; for another format pass --from");
    }
    document.is_directed = pairs.graph(document)?;
    if pairs.find_graph()? {
        document.has_another_graph();
    }
    Ok(())
}

/// NetworkX reads only ASCII.
fn escape(out: &mut Vec<u8>, name: &str) {
    for character in name.chars() {
        match character {
            '&' => out.extend_from_slice(b"&amp;"),
            '"' => out.extend_from_slice(b"&quot;"),
            ' '..='~' => out.push(character as u8),
            _ => out.extend_from_slice(format!("&#{};", u32::from(character)).as_bytes()),
        }
    }
}

/// NetworkX takes `1e-5` for 1 and a key, so a float always has a point.
fn push_number(out: &mut Vec<u8>, weight: Weight) {
    let start = out.len();
    match weight.as_f64() {
        f64::INFINITY => out.extend_from_slice(b"+INF"),
        f64::NEG_INFINITY => out.extend_from_slice(b"-INF"),
        _ => push_weight(out, weight),
    }
    if let Some(at) = out[start..]
        .iter()
        .position(|byte| b".e".contains(byte))
        .filter(|at| out[start + at] == b'e')
    {
        out.splice(start + at..start + at, *b".0");
    }
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let description = graph.description();
    let multigraph = if description.guarantees().is_unique() { "" } else { "multigraph 1\n" };
    let head = format!("graph [\ndirected {}\n{multigraph}", u8::from(description.is_directed()));
    let outline = Outline {
        format: FORMAT.name,
        escape,
        frame: [&head, "", "]\n"],
        vertex: |out, vertex, labels| {
            out.extend_from_slice(b"node [ id ");
            push_int(out, vertex);
            labels.push(out, " label \"", vertex, "\" ]\n");
        },
    };
    outline.write(graph, writing, |out, edge, _| {
        out.extend_from_slice(b"edge [ source ");
        push_int(out, edge.src);
        out.extend_from_slice(b" target ");
        push_int(out, edge.dst);
        if let Some(weight) = edge.weight {
            out.extend_from_slice(b" weight ");
            push_number(out, weight);
        }
        out.extend_from_slice(b" ]\n");
    })
}
