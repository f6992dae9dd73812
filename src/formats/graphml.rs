//! GraphML: `<key>`s declare attributes, and a `<graph>` has `<node>`s and `<edge>`s in any order.

use crate::document::writing::{HOLDS, Outline};
use crate::document::xml::{self, Element, Grammar};
use crate::document::{Direction, Document};
use crate::edges::{Weight, WeightType};
use crate::error::{Result, fail};
use crate::format::{Format, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::text::excerpt;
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
            x.vertices * (13.0 + x.id_text) + x.edge_lines() + x.edges * (26.0 + x.per_weight(31.0))
        },
    }),
};

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Root,
    EdgeWeightKey,
    DefaultWeight,
    Graph(Direction),
    Node,
    Edge,
    Weight,
}

struct Key {
    name: String,
    is_weight: bool,
}

struct OpenEdge {
    ends: [u64; 2],
    direction: Direction,
    weight: Option<Weight>,
}

#[derive(Default)]
struct GraphMl {
    keys: BTreeMap<String, Key>,
    default_weight: Option<Weight>,
    has_graph: bool,
    /// An edge may hold a graph, with edges of its own.
    edges: Vec<OpenEdge>,
}

impl GraphMl {
    fn key(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        let [id, owner, name, drawing] =
            element.attributes(["id", "for", "attr.name", "yfiles.type"], |_| {})?;
        let id = element.required(&id, "id")?;
        let name = name.or(drawing).map_or(id.into(), String::from);
        let is_weight = document.is_weight(&name);
        document.edges.has_weights |= is_weight && owner.as_deref() == Some("edge");
        document.reservation.require((id.len() + name.len() + 128) as u64, "the attributes")?;
        self.keys.insert(id.into(), Key { name, is_weight });
        Ok((is_weight && matches!(owner.as_deref(), None | Some("edge" | "all")))
            .then_some(Place::EdgeWeightKey))
    }

    fn graph(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        let [default] = element.attributes(["edgedefault"], |_| {})?;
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

    fn edge(
        &mut self,
        element: &Element,
        default: Direction,
        document: &mut Document,
    ) -> Result<Option<Place>> {
        let [source, target, directed] =
            element.attributes(["source", "target", "directed"], |other| {
                if other != "id" {
                    document.leave_out(other);
                }
            })?;
        let direction = match directed.as_deref() {
            Some("true" | "1") => Direction::Directed,
            Some("false" | "0") => Direction::Undirected,
            Some(other) => {
                fail!("`directed` is {}; make it `true` or `false`", excerpt(other.as_bytes()))
            }
            None => default,
        };
        let ends = [
            document.end(element.required(&source, "source")?)?,
            document.end(element.required(&target, "target")?)?,
        ];
        self.edges.push(OpenEdge { ends, direction, weight: None });
        Ok(Some(Place::Edge))
    }

    fn data(
        &self,
        parent: Place,
        element: &Element,
        document: &mut Document,
    ) -> Result<Option<Place>> {
        let [id] = element.attributes(["key"], |_| {})?;
        let id = element.required(&id, "key")?;
        let (name, is_weight) = self
            .keys
            .get(id)
            .map_or_else(|| (id, document.is_weight(id)), |key| (&key.name, key.is_weight));
        if parent == Place::Edge && is_weight {
            return Ok(Some(Place::Weight));
        }
        document.leave_out(name);
        Ok(None)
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
            (_, "data") => self.data(parent, element, document),
            (Place::Graph(_), "node") => {
                let [id] = element.attributes(["id"], |other| document.leave_out(other))?;
                document.declare(element.required(&id, "id")?).map(|_| Some(Place::Node))
            }
            (Place::Root, "key") => self.key(element, document),
            (Place::EdgeWeightKey, "default") => Ok(Some(Place::DefaultWeight)),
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
                document.leave_out(other);
                Ok(None)
            }
        }
    }

    fn keeps_text(place: Place) -> bool {
        matches!(place, Place::Weight | Place::DefaultWeight)
    }

    fn close(&mut self, place: Place, text: &str, document: &mut Document) -> Result<()> {
        match (place, self.edges.last_mut()) {
            (Place::DefaultWeight, _) => self.default_weight = document.weight(text.as_bytes())?,
            (Place::Weight, Some(edge)) => edge.weight = document.weight(text.as_bytes())?,
            (Place::Edge, Some(edge)) => {
                document.edges.push(edge.ends, edge.direction, edge.weight, self.default_weight)?;
                self.edges.pop();
            }
            (Place::Root, _) if !self.has_graph => fail!("it has no <graph>; export it again"),
            _ => {}
        }
        Ok(())
    }
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let key = graph.description().weight_type().map_or(String::new(), |kind| {
        let kind = if kind == WeightType::Int { "long" } else { "double" };
        format!("<key id=\"weight\" for=\"edge\" attr.name=\"weight\" attr.type=\"{kind}\"/>\n")
    });
    let direction = if graph.description().is_directed() { "directed" } else { "undirected" };
    let head = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n{key}<graph edgedefault=\"{direction}\">\n"
    );
    let outline = Outline {
        format: FORMAT.name,
        escape: xml::escape,
        frame: [&head, "", "</graph>\n</graphml>\n"],
        vertex: |out, vertex, labels| labels.push(out, "<node id=\"", vertex, "\"/>\n"),
    };
    outline.write(graph, writing, |out, edge, labels| {
        labels.push(out, "<edge source=\"", edge.src, "\"");
        labels.push(out, " target=\"", edge.dst, "\"");
        let Some(weight) = edge.weight else { return out.extend_from_slice(b"/>\n") };
        out.extend_from_slice(b"><data key=\"weight\">");
        xml::push_number(out, weight);
        out.extend_from_slice(b"</data></edge>\n");
    })
}
