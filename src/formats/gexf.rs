//! Gephi's GEXF, of any version. It is written as 1.2, which NetworkX and Gephi both read.

use crate::document::writing::{HOLDS, Outline, Spelling, ValueType, Values, property_bytes};
use crate::document::xml::{self, Element, Elements, Grammar, Holder};
use crate::document::{Attribute, Direction, Document, LABEL};
use crate::error::{Result, fail};
use crate::format::{Format, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::properties::{Owner, TextType};
use crate::text::excerpt;
use crate::text::number::push_int;
use std::borrow::Cow;
use std::collections::BTreeMap;

pub const FORMAT: Format = Format {
    name: "gexf",
    suffixes: &["gexf"],
    summary: "Gephi's GEXF",
    kind: Kind::Declared,
    fits: xml::fits::<Gexf>,
    open: xml::open::<Gexf>,
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: HOLDS,
        adjacency: |_| false,
        needs: Needs { names: Some(xml::holds), ..Needs::NOTHING },
        size: |x| {
            x.vertices * (21.0 + 2.0 * x.id_text)
                + x.edge_lines()
                + x.edges * (32.0 + x.edges.max(1.0).log10() + x.per_weight(9.0))
                + property_bytes(x, 28.0)
        },
    }),
};

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Root,
    /// The graph, or a list of nodes or edges.
    Graph,
    Declarations(Owner),
    Declaration(Owner),
    Default(Owner),
    NodeOrEdge(Holder),
    Values(Holder),
}

#[derive(Clone, Default)]
struct Declared {
    title: String,
    kind: Option<TextType>,
}

#[derive(Default)]
struct Gexf {
    has_graph: bool,
    is_mutual: bool,
    /// The attributes by [`Owner`] and id.
    declared: [BTreeMap<String, Declared>; 2],
    last_declared: Declared,
    /// The values of the latest node or edge so far, by id.
    values: BTreeMap<String, String>,
    elements: Elements,
}

fn direction(word: &str) -> Result<Direction> {
    match word.to_ascii_lowercase().as_str() {
        "directed" | "dir" => Ok(Direction::Directed),
        "undirected" | "sim" => Ok(Direction::Undirected),
        "mutual" | "dou" => Ok(Direction::Mutual),
        _ => fail!(
            "the edge type is {}; make it `directed`, `undirected` or `mutual`",
            excerpt(word.as_bytes())
        ),
    }
}

impl Gexf {
    fn declare(
        &mut self,
        owner: Owner,
        element: &Element,
        document: &mut Document,
    ) -> Result<Option<Place>> {
        let [id, title, kind] = element.attributes(["id", "title", "type"])?;
        let mut title = title.as_deref().map_or_else(|| element.required(&id, "id"), Ok)?;
        let id = id.as_deref().unwrap_or(title);
        // Gephi gives a weight that changes over time the title `Weight`.
        if owner == Owner::Edges
            && id == "weight"
            && title == "Weight"
            && document.weights.are_usual()
        {
            title = id;
        }
        let kind = Some(kind.as_deref().map_or(TextType::Text, xml::declared_type));
        document.reservation.require(id.len() as u64, "the attributes")?;
        self.elements.declare(owner, title, document)?;
        document.declare_attribute(owner, title, kind)?;
        self.last_declared = Declared { title: title.into(), kind };
        self.declared[owner as usize].insert(id.into(), self.last_declared.clone());
        Ok(Some(Place::Declaration(owner)))
    }

    fn node(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        const READ: [&str; 2] = ["id", LABEL];
        let ([id, label], has_others) = element.attributes_and_more(READ)?;
        self.values.clear();
        let vertex = document.declare(element.required(&id, "id")?)?;
        if let Some(text) = &label {
            let name = self.elements.undeclared(Owner::Vertices, LABEL);
            document.set_in_use(vertex, Attribute::text(&name, text.as_bytes()))?;
            if label != id {
                document.offer(Owner::Vertices, &name);
            }
        }
        let holder = Holder::Vertex(vertex);
        if has_others {
            self.elements.set_others(holder, element, &READ, |name| name.into(), document)?;
        }
        Ok(Some(Place::NodeOrEdge(holder)))
    }

    fn edge(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        const READ: [&str; 4] = ["source", "target", "type", "weight"];
        let ([source, target, kind, weight], has_others) = element.attributes_and_more(READ)?;
        let default = if self.is_mutual { Direction::Mutual } else { Direction::AsTheGraph };
        let ends = [element.required(&source, "source")?, element.required(&target, "target")?];
        let direction = kind.as_deref().map_or(Ok(default), direction)?;
        self.values.clear();
        self.elements.open_edge(ends, element, direction, document)?;
        if let Some(weight) = weight {
            self.elements.set(
                Holder::Edge,
                Attribute::new("weight", None, weight.as_bytes()),
                document,
            )?;
        }
        if has_others {
            self.elements.set_others(Holder::Edge, element, &READ, |name| name.into(), document)?;
        }
        Ok(Some(Place::NodeOrEdge(Holder::Edge)))
    }

    fn value(&mut self, holder: Holder, element: &Element, document: &mut Document) -> Result<()> {
        let [id, old_spelling, value] = element.attributes(["for", "id", "value"])?;
        let id = id.or(old_spelling);
        if id.is_none() && holder != Holder::Edge {
            document.pass_over("an attvalue without `for`");
            return Ok(());
        }
        let id = element.required(&id, "for")?;
        let declared = self.declared[holder.owner() as usize].get(id);
        let (title, kind) = declared.map_or((id, None), |own| (&own.title, own.kind));
        if !document.wants(holder.owner(), title) {
            return Ok(());
        }
        let value = element.required(&value, "value")?;
        let is_weight = holder == Holder::Edge && document.weights.sureness(title).is_some();
        match self.values.insert(id.into(), value.into()) {
            Some(earlier) if earlier != value && is_weight => document.doubt("a weight changes over time, and its last value is read; pass --columns source,target to read no weights"),
            Some(earlier) if earlier != value => document.doubt("an attribute changes over time, and its last value is kept; export one point in time, or list others with --keep"),
            _ => {}
        }
        self.elements.set(holder, Attribute::new(title, kind, value.as_bytes()), document)
    }

    /// Gephi's `<viz:position x="1"/>` gives `position.x`, and `<viz:size value="1"/>` gives `size`.
    fn appearance(
        &mut self,
        holder: Holder,
        element: &Element,
        document: &mut Document,
    ) -> Result<()> {
        let name = element.name();
        self.elements.set_others(
            holder,
            element,
            &[],
            |own| match own {
                "value" => Cow::from(name.to_string()),
                _ => format!("{name}.{own}").into(),
            },
            document,
        )
    }
}

impl Grammar for Gexf {
    type Place = Place;
    const ROOT: &str = "gexf";
    const TOP: Place = Place::Root;

    fn open(
        &mut self,
        parent: Place,
        element: &Element,
        document: &mut Document,
    ) -> Result<Option<Place>> {
        // A node may hold nodes and edges of its own.
        let holds_a_graph = matches!(parent, Place::Graph | Place::NodeOrEdge(Holder::Vertex(_)));
        Ok(match (parent, element.name()) {
            (_, "edge") if holds_a_graph => self.edge(element, document)?,
            (_, "node") if holds_a_graph => self.node(element, document)?,
            (_, "nodes" | "edges") if holds_a_graph => Some(Place::Graph),
            (Place::NodeOrEdge(holder), "attvalues") => Some(Place::Values(holder)),
            (Place::Values(holder) | Place::NodeOrEdge(holder), "attvalue") => {
                self.value(holder, element, document).map(|()| None)?
            }
            (Place::NodeOrEdge(holder), "position" | "color" | "size" | "shape" | "thickness") => {
                self.appearance(holder, element, document).map(|()| None)?
            }
            (Place::Root, "graph") if self.has_graph => {
                document.has_another_graph();
                None
            }
            (Place::Root, "graph") => {
                let [default] = element.attributes(["defaultedgetype"])?;
                let default = default.as_deref().map_or(Ok(Direction::Undirected), direction)?;
                document.is_directed = default != Direction::Undirected;
                document.ids_are_default_labels = true;
                (self.has_graph, self.is_mutual) = (true, default == Direction::Mutual);
                Some(Place::Graph)
            }
            (Place::Graph, "attributes") => match element.attributes(["class"])?[0].as_deref() {
                Some("edge") => Some(Place::Declarations(Owner::Edges)),
                _ => Some(Place::Declarations(Owner::Vertices)),
            },
            (Place::Declarations(owner), "attribute") => self.declare(owner, element, document)?,
            (Place::Declaration(owner), "default") => Some(Place::Default(owner)),
            (_, "nodes" | "edges" | "node" | "edge") => {
                fail!("a <{}> is outside its place in the <graph>; move it there", element.name())
            }
            (Place::Declaration(_), _) | (_, "meta") => None,
            (_, other) => {
                document.pass_over(other);
                None
            }
        })
    }

    fn keeps_text(place: Place) -> bool {
        matches!(place, Place::Default(_))
    }

    fn close(&mut self, place: Place, text: &str, document: &mut Document) -> Result<()> {
        match place {
            Place::Default(owner) => {
                let Declared { title, kind } = &self.last_declared;
                self.elements.set_default(
                    owner,
                    Attribute::new(title, *kind, text.as_bytes()),
                    document,
                )
            }
            Place::NodeOrEdge(Holder::Edge) => self.elements.close_edge(document),
            Place::Root if !self.has_graph => fail!("it has no <graph>; export it again"),
            _ => Ok(()),
        }
    }
}

/// A property called `label` becomes the element's own label, which Gephi shows.
const SPELLING: Spelling = Spelling {
    format: "gexf",
    escape: xml::escape,
    holds_text: xml::holds,
    property_name: xml::legal_name,
    written_type: Some(|name, kind| if name == LABEL { ValueType::Text } else { kind }),
};

/// The `<attributes>` of the nodes or of the edges. An attribute's id is its column.
fn declarations(outline: &Outline, owner: Owner, class: &str) -> String {
    let mut lines = String::new();
    for (id, column) in outline.columns(owner).iter().enumerate().filter(|own| own.1.name != LABEL)
    {
        let kind = match column.kind {
            ValueType::Bool => "boolean",
            ValueType::Int32 => "integer",
            ValueType::Int64 => "long",
            ValueType::Float32 => "float",
            ValueType::Float64 => "double",
            ValueType::Text => "string",
        };
        let title = xml::escaped(&column.name);
        lines += &format!("<attribute id=\"{id}\" title=\"{title}\" type=\"{kind}\"/>\n");
    }
    if lines.is_empty() {
        lines
    } else {
        format!("<attributes class=\"{class}\">\n{lines}</attributes>\n")
    }
}

/// Ends the start tag of a node or an edge, and writes all that follows it.
fn push_content(out: &mut Vec<u8>, end_tag: &str, values: Values) -> Result<()> {
    let mut attvalues = Vec::new();
    values.for_each(|value| {
        if value.name == LABEL {
            out.extend_from_slice(b" label=\"");
            xml::push_value(out, value);
            return out.push(b'"');
        }
        attvalues.extend_from_slice(b"<attvalue for=\"");
        push_int(&mut attvalues, value.column);
        attvalues.extend_from_slice(b"\" value=\"");
        xml::push_value(&mut attvalues, value);
        attvalues.extend_from_slice(b"\"/>");
    })?;
    if attvalues.is_empty() {
        out.extend_from_slice(b"/>\n");
    } else {
        let pieces = [b"><attvalues>", &attvalues[..], b"</attvalues>", end_tag.as_bytes()];
        pieces.iter().for_each(|piece| out.extend_from_slice(piece));
    }
    Ok(())
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let outline = Outline::new(SPELLING, graph.description(), writing)?;
    let direction = if graph.description().is_directed() { "directed" } else { "undirected" };
    let declared = declarations(&outline, Owner::Vertices, "node")
        + &declarations(&outline, Owner::Edges, "edge");
    let head = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<gexf xmlns=\"http://www.gexf.net/1.2draft\" version=\"1.2\">\n<graph defaultedgetype=\"{direction}\">\n{declared}<nodes>\n"
    );
    let has_labels = outline.columns(Owner::Vertices).iter().any(|column| column.name == LABEL);
    outline.write_vertices(writing, [&head, "</nodes>\n<edges>\n"], |out, vertex, values| {
        outline.push_name(out, "<node id=\"", vertex, "\"");
        if !has_labels {
            outline.push_name(out, " label=\"", vertex, "\"");
        }
        push_content(out, "</node>\n", values)
    })?;
    let (mut edges, mut lines) = (0u64, Vec::new());
    // Each edge needs an id, which depends on all before it, so one thread encodes them.
    graph.for_each_batch(|batch| {
        lines.clear();
        outline.for_each_edge(batch, |edge, values| {
            lines.extend_from_slice(b"<edge id=\"");
            push_int(&mut lines, edges);
            outline.push_name(&mut lines, "\" source=\"", edge.src, "\"");
            outline.push_name(&mut lines, " target=\"", edge.dst, "\"");
            if let Some(weight) = edge.weight {
                lines.extend_from_slice(b" weight=\"");
                xml::push_number(&mut lines, weight);
                lines.push(b'"');
            }
            edges += 1;
            push_content(&mut lines, "</edge>\n", values)
        })?;
        writing.main.put(&lines)
    })?;
    writing.main.put(b"</edges>\n</graph>\n</gexf>\n")?;
    Ok(Written::Edges(edges))
}
