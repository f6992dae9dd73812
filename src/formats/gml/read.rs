//! What the pairs of GML mean: graphs, nodes, edges and their attributes.

use super::entities::unescaped;
use super::pairs::{Pairs, Value};
use crate::document::{Attribute, Direction, Document, EdgeAttributes, Sureness};
use crate::error::{Result, fail};
use crate::properties::{Owner, TextType};
use crate::text::excerpt;
use crate::text::number::looks_numeric;
use crate::text::scanner::Scanner;
use indexmap::IndexMap;
use std::borrow::Cow;

/// NetworkX writes a list by repeating its key, and starts one of a single item with this.
const LIST_START: &str = "_networkx_list_start";
const MOST_BYTES_GATHERED: usize = 16 << 20;

/// A value as text, and whether it was in quotes.
struct Item {
    text: String,
    is_quoted: bool,
}

impl Item {
    /// A number is spelled as type inference expects: GML also has `+7`, `7.` and `+INF`.
    fn of_word(word: &str) -> Self {
        let is_whole = word.bytes().all(|byte| byte.is_ascii_digit() || b"+-".contains(&byte));
        let respelled = match is_whole {
            true => word.parse::<i64>().ok().map(|int| int.to_string()),
            false => word.parse::<f64>().ok().map(|float| format!("{float:?}")),
        };
        Self { text: respelled.unwrap_or_else(|| word.into()), is_quoted: false }
    }

    fn as_json(&self) -> String {
        let is_number =
            !self.is_quoted && looks_numeric(self.text.as_bytes()) && !self.text.contains(',');
        if is_number { self.text.clone() } else { serde_json::Value::from(&*self.text).to_string() }
    }
}

/// The wanted attributes of one node or edge. They wait for its end, since a key may be repeated,
/// and a node's id may come last.
#[derive(Default)]
struct Gathered {
    items: IndexMap<String, Vec<Item>>,
    bytes: usize,
}

impl Gathered {
    fn add(&mut self, name: &str, item: Item) -> Result<()> {
        self.bytes += name.len() + item.text.len() + size_of::<Item>();
        if self.bytes > MOST_BYTES_GATHERED {
            fail!(
                "the attributes of one node or edge exceed the limit of 16 MiB; list others with --keep"
            );
        }
        self.items.entry(name.into()).or_default().push(item);
        Ok(())
    }

    /// The values of a repeated key become one text, a list in JSON.
    fn for_each(self, mut set: impl FnMut(Attribute) -> Result<()>) -> Result<()> {
        self.items.iter().try_for_each(|(name, items)| match &items[..] {
            [Item { text, is_quoted }] => {
                set(Attribute::new(name, is_quoted.then_some(TextType::Text), text.as_bytes()))
            }
            items => {
                let items = items.iter().filter(|item| item.text != LIST_START).map(Item::as_json);
                let list = format!("[{}]", items.collect::<Vec<_>>().join(","));
                set(Attribute::text(name, list.as_bytes()))
            }
        })
    }
}

struct Parser<'a> {
    pairs: Pairs<'a>,
    document: &'a mut Document,
    /// The keys that lead to the value that is being read, joined by points, as in `graphics.x`.
    path: String,
}

impl Parser<'_> {
    fn pass_over(&mut self, value: Value) -> Result<()> {
        self.document.pass_over(&String::from_utf8_lossy(&self.pairs.key));
        self.pairs.skip(value)
    }

    /// Takes the last pair as an attribute, or each pair within it.
    fn gather(&mut self, owner: Owner, value: Value, gathered: &mut Gathered) -> Result<()> {
        let outside = self.path.len();
        self.path.push_str(&String::from_utf8_lossy(&self.pairs.key));
        if value == Value::List {
            self.path.push('.');
            while let Some(inner) = self.pairs.next()? {
                self.gather(owner, inner, gathered)?;
            }
        } else if self.document.wants(owner, &self.path) {
            let text = self.document.text(&self.pairs.value);
            let item = match value {
                Value::Text => Item { text: unescaped(text).into(), is_quoted: true },
                _ => Item::of_word(&text),
            };
            gathered.add(&self.path, item)?;
        }
        self.path.truncate(outside);
        Ok(())
    }

    fn is_true(&self) -> Result<bool> {
        match &self.pairs.value.to_ascii_lowercase()[..] {
            b"1" | b"true" => Ok(true),
            b"0" | b"false" => Ok(false),
            other => fail!("`directed` is {}; make it 0 or 1", excerpt(other)),
        }
    }

    fn node(&mut self) -> Result<()> {
        let (mut vertex, mut label, mut gathered) = (None, None, Gathered::default());
        while let Some(value) = self.pairs.next()? {
            match (&self.pairs.key[..], value) {
                (b"id", _) if vertex.is_some() => fail!("a node has two ids; remove one"),
                (b"id", Value::Word | Value::Text) => {
                    let id = id(&self.pairs, value, self.document);
                    vertex = Some(self.document.declare(&id)?);
                }
                (b"label", Value::Word | Value::Text) => {
                    label = Some(unescaped(self.document.text(&self.pairs.value)).into_owned())
                }
                (b"graph", Value::List) => self.graph().map(drop)?,
                _ => self.gather(Owner::Vertices, value, &mut gathered)?,
            }
        }
        let Some(vertex) = vertex else { fail!("a node has no id; add one") };
        label.map_or(Ok(()), |label| self.document.label(vertex, &label))?;
        gathered.for_each(|attribute| self.document.set_on_vertex(vertex, attribute))
    }

    /// How sure it is that the last pair of an edge is its weight.
    fn sureness(&self, name: &str) -> Option<Sureness> {
        let weights = &self.document.weights;
        let is_synonym =
            || name == "value" && weights.are_usual() && looks_numeric(&self.pairs.value);
        weights.sureness(name).or_else(|| is_synonym().then_some(Sureness::Synonym))
    }

    fn edge(&mut self) -> Result<()> {
        let (mut ends, mut direction, mut last_weight) = ([None; 2], Direction::AsTheGraph, None);
        let (mut own, mut gathered) = (EdgeAttributes::default(), Gathered::default());
        while let Some(value) = self.pairs.next()? {
            match &self.pairs.key[..] {
                _ if value == Value::List => self.gather(Owner::Edges, value, &mut gathered)?,
                key @ (b"source" | b"target") => {
                    let id = id(&self.pairs, value, self.document);
                    if ends[usize::from(key == b"target")]
                        .replace(self.document.vertices.end(&id)?)
                        .is_some()
                    {
                        fail!(
                            "an edge has {} twice, as a hyperedge would; give each pair its own edge",
                            excerpt(key)
                        );
                    }
                }
                b"directed" if self.is_true()? => direction = Direction::Directed,
                b"directed" => direction = Direction::Undirected,
                // Many programs number their edges, which is not worth a note.
                b"id"
                    if !self.document.keeps_attributes()
                        && self.document.weights.named() != Some("id") => {}
                key => {
                    let name = std::str::from_utf8(key).unwrap_or_default();
                    let Some(sureness) = self.sureness(name) else {
                        self.gather(Owner::Edges, value, &mut gathered)?;
                        continue;
                    };
                    if last_weight.replace(sureness) == Some(sureness) {
                        self.document.doubt("an edge has several weights, and the last is read; pass --columns source,target to read no weights");
                    }
                    self.document.set_weight(
                        &mut own,
                        sureness,
                        Attribute::new(name, None, &self.pairs.value),
                    )?;
                }
            }
        }
        let [Some(src), Some(dst)] = ends else {
            fail!("an edge lacks its source or its target; add it")
        };
        gathered.for_each(|attribute| self.document.set_on_edge(&mut own, attribute))?;
        self.document.add_edge([src, dst], direction, &own, &EdgeAttributes::default())
    }

    /// Returns whether it is directed.
    fn graph(&mut self) -> Result<bool> {
        let mut is_directed = false;
        while let Some(value) = self.pairs.next()? {
            match (&self.pairs.key[..], value) {
                (b"edge", Value::List) => self.edge()?,
                (b"node", Value::List) => self.node()?,
                (b"graph", Value::List) => self.graph().map(drop)?,
                (b"node" | b"edge", _) => {
                    fail!("{} has no list in brackets; correct it", excerpt(&self.pairs.key))
                }
                (b"directed", _) => is_directed = self.is_true()?,
                (b"multigraph", _) => self.pairs.skip(value)?,
                _ => self.pass_over(value)?,
            }
        }
        Ok(is_directed)
    }
}

/// The last value as an id. Whole numbers are compared by value.
fn id<'a>(pairs: &'a Pairs, value: Value, document: &mut Document) -> Cow<'a, str> {
    let text = unescaped(document.text(&pairs.value));
    let is_respelled = value == Value::Word && text.len() > 1 && text.starts_with(['0', '+']);
    is_respelled
        .then(|| text.parse::<u64>().ok())
        .flatten()
        .map_or(text, |id| id.to_string().into())
}

pub fn read(scanner: &mut Scanner, document: &mut Document) -> Result<()> {
    let mut parser = Parser { pairs: Pairs::new(scanner), document, path: String::new() };
    if !parser.pairs.find_graph()? {
        fail!("it has no `graph [`; for another format pass --from");
    }
    parser.document.is_directed = parser.graph()?;
    if parser.pairs.find_graph()? {
        parser.document.has_another_graph();
    }
    Ok(())
}
