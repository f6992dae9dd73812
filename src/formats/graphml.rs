//! GraphML: `<key>`s declare attributes, and a `<graph>` has `<node>`s and `<edge>`s in any order.

use crate::document::writing::{HOLDS, Outline, Spelling, ValueType, Values, property_bytes};
use crate::document::xml::{self, Element, Elements, Grammar, Holder};
use crate::document::{Attribute, Direction, Document, LABEL};
use crate::edges::{Weight, WeightType};
use crate::error::{Result, fail};
use crate::format::{Format, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::properties::{Owner, TextType};
use crate::text::excerpt;
use crate::text::number::push_int;
use std::collections::BTreeMap;

pub const FORMAT: Format = Format {
    name: "graphml",
    suffixes: &["graphml"],
    summary: "GraphML, for NetworkX, igraph, Gephi and Cytoscape",
    kind: Kind::Declared,
    fits: xml::fits::<GraphMl>,
    open: xml::open::<GraphMl>,
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: HOLDS,
        adjacency: |_| false,
        needs: Needs { names: Some(xml::holds), ..Needs::NOTHING },
        size: |x| {
            x.vertices * (13.0 + x.id_text)
                + x.edge_lines()
                + x.edges * (26.0 + x.per_weight(31.0))
                + property_bytes(x, 22.0)
        },
    }),
};

const OWNERS: [Owner; 2] = [Owner::Edges, Owner::Vertices];

/// A `usize` is the position of a key.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Root,
    Key(usize),
    Default(usize),
    Graph(Direction),
    NodeOrEdge(Holder),
    Data(Holder, usize),
    /// Within the data in which yEd describes how to draw a node or an edge.
    Drawing(Holder),
    DrawnLabel(Holder),
}

struct Key {
    name: String,
    kind: Option<TextType>,
    owners: &'static [Owner],
    is_drawing: bool,
}

#[derive(Default)]
struct GraphMl {
    keys: Vec<Key>,
    /// The position of each id's key, by [`Owner`]: some programs give two keys one id.
    keys_by_id: [BTreeMap<String, usize>; 2],
    elements: Elements,
    has_graph: bool,
    /// Whether the open `<data>` has elements in it.
    data_has_markup: bool,
    /// Whether the open drawing has had a label. A group has one for each of its states.
    drawing_has_label: bool,
}

impl GraphMl {
    fn add_key(&mut self, id: &str, key: Key, document: &Document) -> Result<usize> {
        document
            .reservation
            .require((2 * id.len() + key.name.len() + 256) as u64, "the attributes")?;
        for owner in OWNERS {
            let by_id = &mut self.keys_by_id[owner as usize];
            if key.owners.contains(&owner) || !by_id.contains_key(id) {
                by_id.insert(id.into(), self.keys.len());
            }
        }
        self.keys.push(key);
        Ok(self.keys.len() - 1)
    }

    fn key(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        let [id, domain, name, kind, list, drawing] = element.attributes([
            "id",
            "for",
            "attr.name",
            "attr.type",
            "attr.list",
            "yfiles.type",
        ])?;
        let id = element.required(&id, "id")?;
        let owners = match domain.as_deref() {
            Some("edge") => &OWNERS[..1],
            Some("node") => &OWNERS[1..],
            Some("all") | None => &OWNERS,
            Some(_) => &[],
        };
        let is_drawing = drawing.is_some() && name.is_none();
        let name = name.or(drawing).map_or(id.into(), String::from);
        let kind = Some(
            kind.filter(|_| list.is_none()).as_deref().map_or(TextType::Text, xml::declared_type),
        );
        for &owner in owners.iter().filter(|_| !is_drawing) {
            self.elements.declare(owner, &name, document)?;
            // A key for everything becomes a property only of what uses it.
            if owners.len() == 1 {
                document.declare_attribute(owner, &name, kind)?;
            }
        }
        if let Some(sureness) =
            document.weights.sureness(&name).filter(|_| owners == [Owner::Edges])
        {
            document.weights.declare(sureness);
            document.edges.has_weights = true;
        }
        let key = self.add_key(id, Key { name, kind, owners, is_drawing }, document)?;
        Ok((!is_drawing).then_some(Place::Key(key)))
    }

    fn graph(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        let [default] = element.attributes(["edgedefault"])?;
        let direction = match default.as_deref() {
            Some("directed") => Direction::Directed,
            Some("undirected") => Direction::Undirected,
            Some(other) => fail!(
                "edgedefault is {}; make it `directed` or `undirected`",
                excerpt(other.as_bytes())
            ),
            None => Direction::AsTheGraph,
        };
        if !std::mem::replace(&mut self.has_graph, true) {
            document.is_directed = direction == Direction::Directed;
            if default.is_none() {
                document.notice("its graph has no edgedefault, so edges are undirected unless they say otherwise");
            }
        }
        Ok(Some(Place::Graph(direction)))
    }

    fn node(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        let ([id], has_others) = element.attributes_and_more(["id"])?;
        let holder = Holder::Vertex(document.declare(element.required(&id, "id")?)?);
        if has_others {
            self.elements.set_others(holder, element, &[], |name| name.into(), document)?;
        }
        Ok(Some(Place::NodeOrEdge(holder)))
    }

    fn edge(
        &mut self,
        element: &Element,
        default: Direction,
        document: &mut Document,
    ) -> Result<Option<Place>> {
        const READ: [&str; 3] = ["source", "target", "directed"];
        let ([source, target, directed], has_others) = element.attributes_and_more(READ)?;
        let direction = match directed.as_deref() {
            Some("true" | "1") => Direction::Directed,
            Some("false" | "0") => Direction::Undirected,
            Some(other) => {
                fail!("`directed` is {}; make it `true` or `false`", excerpt(other.as_bytes()))
            }
            None => default,
        };
        let ends = [element.required(&source, "source")?, element.required(&target, "target")?];
        self.elements.open_edge(ends, element, direction, document)?;
        if has_others {
            self.elements.set_others(Holder::Edge, element, &READ, |name| name.into(), document)?;
        }
        Ok(Some(Place::NodeOrEdge(Holder::Edge)))
    }

    fn data(
        &mut self,
        parent: Place,
        element: &Element,
        document: &mut Document,
    ) -> Result<Option<Place>> {
        let [id] = element.attributes(["key"])?;
        let id = element.required(&id, "key")?;
        let Place::NodeOrEdge(holder) = parent else {
            let key = self.keys_by_id[0].get(id);
            document.pass_over(key.map_or(id, |&key| &self.keys[key].name));
            return Ok(None);
        };
        let key = match self.keys_by_id[holder.owner() as usize].get(id) {
            Some(&key) => key,
            None => {
                let undeclared =
                    Key { name: id.into(), kind: None, owners: &[], is_drawing: false };
                self.add_key(id, undeclared, document)?
            }
        };
        let Key { name, is_drawing, .. } = &self.keys[key];
        (self.data_has_markup, self.drawing_has_label) = (false, false);
        if *is_drawing {
            document.pass_over(name);
            return Ok(Some(Place::Drawing(holder)));
        }
        Ok(document.wants(holder.owner(), name).then_some(Place::Data(holder, key)))
    }
}

impl Grammar for GraphMl {
    type Place = Place;
    const ROOT: &str = "graphml";
    const TOP: Place = Place::Root;

    fn open(
        &mut self,
        parent: Place,
        element: &Element,
        document: &mut Document,
    ) -> Result<Option<Place>> {
        match (parent, element.name()) {
            (Place::Graph(default), "edge") => self.edge(element, default, document),
            (Place::Graph(_), "node") => self.node(element, document),
            (Place::Data(_, key) | Place::Default(key), _) => {
                self.data_has_markup = true;
                document.pass_over(&format!("the elements within {}", self.keys[key].name));
                Ok(None)
            }
            (Place::Drawing(holder), "NodeLabel" | "EdgeLabel") => {
                let name = self.elements.undeclared(holder.owner(), LABEL);
                let is_read = !self.drawing_has_label && document.wants(holder.owner(), &name);
                Ok(is_read.then_some(Place::DrawnLabel(holder)))
            }
            (Place::Drawing(_), _) => Ok(Some(parent)),
            (Place::DrawnLabel(_), _) => Ok(None),
            (_, "data") => self.data(parent, element, document),
            // Some programs put the keys into the graph.
            (Place::Root | Place::Graph(_), "key") => self.key(element, document),
            (Place::Key(key), "default") => {
                self.data_has_markup = false;
                Ok(Some(Place::Default(key)))
            }
            (Place::Key(_), _) => Ok(None),
            (Place::Root, "graph") if self.has_graph => {
                document.has_another_graph();
                Ok(None)
            }
            (_, "graph") => self.graph(element, document),
            (_, "hyperedge") => fail!(
                "it has a hyperedge, which joins more than a pair; replace it with a vertex and an edge to each of its ends"
            ),
            (_, "locator") => fail!(
                "a <locator> points to a part of the graph elsewhere, which is not fetched; put that part in its place"
            ),
            (_, name @ ("node" | "edge")) => {
                fail!("a <{name}> is not directly in a <graph>; move it there")
            }
            (_, other) => {
                document.pass_over(other);
                Ok(None)
            }
        }
    }

    fn keeps_text(place: Place) -> bool {
        matches!(place, Place::Data(..) | Place::Default(_) | Place::DrawnLabel(_))
    }

    fn close(&mut self, place: Place, text: &str, document: &mut Document) -> Result<()> {
        let is_blank = || text.trim_ascii().is_empty();
        match place {
            Place::Data(..) | Place::Default(_) if self.data_has_markup && is_blank() => Ok(()),
            Place::Data(holder, key) => {
                let Key { name, kind, .. } = &self.keys[key];
                self.elements.set(holder, Attribute::new(name, *kind, text.as_bytes()), document)
            }
            Place::Default(key) => {
                let Key { name, kind, owners, .. } = &self.keys[key];
                let default = Attribute::new(name, *kind, text.as_bytes());
                // A weight that is declared for everything is meant for the edges.
                let is_weight = owners.len() > 1 && document.weights.sureness(name).is_some();
                let owners = if is_weight { &[Owner::Edges] } else { *owners };
                owners
                    .iter()
                    .try_for_each(|&owner| self.elements.set_default(owner, default, document))
            }
            Place::DrawnLabel(holder) if !is_blank() => {
                self.drawing_has_label = true;
                let name = self.elements.undeclared(holder.owner(), LABEL);
                self.elements.set(
                    holder,
                    Attribute::text(&name, text.trim_ascii().as_bytes()),
                    document,
                )
            }
            Place::NodeOrEdge(Holder::Edge) => self.elements.close_edge(document),
            Place::Root if !self.has_graph => fail!("it has no <graph>; export it again"),
            _ => Ok(()),
        }
    }
}

const SPELLING: Spelling = Spelling {
    format: "graphml",
    escape: xml::escape,
    holds_text: xml::holds,
    property_name: xml::legal_name,
    written_type: Some(|_, kind| kind),
};

/// Ends the start tag of a node or an edge, and writes all that follows it. The ids of its keys are
/// the first letter of `element` and a number.
fn push_content(
    out: &mut Vec<u8>,
    element: &str,
    weight: Option<Weight>,
    values: Values,
) -> Result<()> {
    let start = out.len();
    out.push(b'>');
    if let Some(weight) = weight {
        out.extend_from_slice(b"<data key=\"weight\">");
        xml::push_number(out, weight);
        out.extend_from_slice(b"</data>");
    }
    values.for_each(|value| {
        out.extend_from_slice(b"<data key=\"");
        out.push(element.as_bytes()[0]);
        push_int(out, value.column);
        out.extend_from_slice(b"\">");
        xml::push_value(out, value);
        out.extend_from_slice(b"</data>");
    })?;
    if out.len() == start + 1 {
        out[start] = b'/';
    } else {
        out.extend_from_slice(b"</");
        out.extend_from_slice(element.as_bytes());
    }
    out.extend_from_slice(b">\n");
    Ok(())
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let outline = Outline::new(SPELLING, graph.description(), writing)?;
    let mut keys = graph.description().weight_type().map_or(String::new(), |kind| {
        let kind = if kind == WeightType::Int { "long" } else { "double" };
        format!("<key id=\"weight\" for=\"edge\" attr.name=\"weight\" attr.type=\"{kind}\"/>\n")
    });
    for (owner, element) in [(Owner::Vertices, "node"), (Owner::Edges, "edge")] {
        for (i, column) in outline.columns(owner).iter().enumerate() {
            let (letter, name) = (&element[..1], xml::escaped(&column.name));
            let kind = match column.kind {
                ValueType::Bool => "boolean",
                ValueType::Int32 => "int",
                ValueType::Int64 => "long",
                ValueType::Float32 => "float",
                ValueType::Float64 => "double",
                ValueType::Text => "string",
            };
            keys += &format!(
                "<key id=\"{letter}{i}\" for=\"{element}\" attr.name=\"{name}\" attr.type=\"{kind}\"/>\n"
            );
        }
    }
    let direction = if graph.description().is_directed() { "directed" } else { "undirected" };
    let head = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n{keys}<graph edgedefault=\"{direction}\">\n"
    );
    outline.write_vertices(writing, [&head, ""], |out, vertex, values| {
        outline.push_name(out, "<node id=\"", vertex, "\"");
        push_content(out, "node", None, values)
    })?;
    outline.write_edges(graph, writing, "</graph>\n</graphml>\n", |out, edge, values| {
        outline.push_name(out, "<edge source=\"", edge.src, "\"");
        outline.push_name(out, " target=\"", edge.dst, "\"");
        push_content(out, "edge", edge.weight, values)
    })
}
