//! Gephi's GEXF, of any version. It is written as 1.2, which NetworkX and Gephi both read.

use crate::document::writing::{HOLDS, Outline};
use crate::document::xml::{self, Element, Grammar};
use crate::document::{Direction, Document};
use crate::edges::Weight;
use crate::error::{Result, fail};
use crate::format::{Format, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::text::excerpt;
use crate::text::number::push_int;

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
        },
    }),
};

#[derive(Clone, Copy, PartialEq)]
enum Place {
    Root,
    /// The graph, a node, or a list of nodes or edges.
    Graph,
    Attributes {
        of_edges: bool,
    },
    WeightAttribute,
    DefaultWeight,
    Edge,
    EdgeValues,
}

#[derive(Default)]
struct Gexf {
    has_graph: bool,
    is_mutual: bool,
    /// The id of the edge attribute that has the weights.
    weight_id: Option<String>,
    default_weight: Option<Weight>,
    /// Of the edge that is open.
    edge: Option<([u64; 2], Direction)>,
    own_weight: Option<Weight>,
    weight_value: Option<Weight>,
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
    fn edge(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        let [source, target, kind, weight] =
            element.attributes(["source", "target", "type", "weight"], |other| {
                if other != "id" {
                    document.leave_out(other);
                }
            })?;
        let default = if self.is_mutual { Direction::Mutual } else { Direction::AsTheGraph };
        let ends = [
            document.end(element.required(&source, "source")?)?,
            document.end(element.required(&target, "target")?)?,
        ];
        self.edge = Some((ends, kind.as_deref().map_or(Ok(default), direction)?));
        match weight {
            Some(weight) if document.is_weight("weight") => {
                self.own_weight = document.weight(weight.as_bytes())?
            }
            Some(_) => document.leave_out("weight"),
            None => {}
        }
        Ok(Some(Place::Edge))
    }

    fn edge_value(&mut self, element: &Element, document: &mut Document) -> Result<Option<Place>> {
        let [of, old_spelling, value] = element.attributes(["for", "id", "value"], |_| {})?;
        let of = of.or(old_spelling);
        let of = element.required(&of, "for")?;
        if self.weight_id.as_deref().map_or(document.is_weight(of), |id| id == of) {
            let weight = document.weight(element.required(&value, "value")?.as_bytes())?;
            if std::mem::replace(&mut self.weight_value, weight)
                .is_some_and(|earlier| Some(earlier) != weight)
            {
                document.doubt("a weight changes over time, and its last value is read; pass --columns source,target to read no weights");
            }
        }
        Ok(None)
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
        Ok(match (parent, element.name()) {
            (Place::Graph, "edge") => self.edge(element, document)?,
            (Place::Edge, "attvalues") => Some(Place::EdgeValues),
            (Place::EdgeValues, "attvalue") => self.edge_value(element, document)?,
            (Place::Graph, "nodes" | "edges") => Some(Place::Graph),
            (Place::Graph, "node") => {
                let [id, label] =
                    element.attributes(["id", "label"], |other| document.leave_out(other))?;
                document.declare(element.required(&id, "id")?)?;
                if label.is_some() && label != id {
                    document.leave_out("label");
                }
                Some(Place::Graph)
            }
            (Place::Root, "graph") if self.has_graph => {
                document.has_another_graph();
                None
            }
            (Place::Root, "graph") => {
                let [default] = element.attributes(["defaultedgetype"], |_| {})?;
                let default = default.as_deref().map_or(Ok(Direction::Undirected), direction)?;
                document.is_directed = default != Direction::Undirected;
                (self.has_graph, self.is_mutual) = (true, default == Direction::Mutual);
                Some(Place::Graph)
            }
            (Place::Graph, "attributes") => {
                let [class] = element.attributes(["class"], |_| {})?;
                Some(Place::Attributes { of_edges: class.as_deref() == Some("edge") })
            }
            (Place::Attributes { of_edges }, "attribute") => {
                let [id, title] = element.attributes(["id", "title"], |_| {})?;
                let title = title.as_deref().map_or_else(|| element.required(&id, "id"), Ok)?;
                if of_edges && document.is_weight(title) {
                    self.weight_id = id.map(String::from);
                    Some(Place::WeightAttribute)
                } else {
                    document.leave_out(title);
                    None
                }
            }
            (Place::WeightAttribute, "default") => Some(Place::DefaultWeight),
            (_, "nodes" | "edges" | "node" | "edge") => {
                fail!("a <{}> is outside its place in the <graph>; move it there", element.name())
            }
            (_, "meta" | "attvalues") => None,
            (_, other) => {
                document.leave_out(other);
                None
            }
        })
    }

    fn keeps_text(place: Place) -> bool {
        place == Place::DefaultWeight
    }

    fn close(&mut self, place: Place, text: &str, document: &mut Document) -> Result<()> {
        match (place, self.edge) {
            (Place::DefaultWeight, _) => self.default_weight = document.weight(text.as_bytes())?,
            (Place::Edge, Some((ends, direction))) => {
                let weight = self.weight_value.take().or(self.own_weight.take());
                document.edges.push(ends, direction, weight, self.default_weight)?;
            }
            (Place::Root, _) if !self.has_graph => fail!("it has no <graph>; export it again"),
            _ => {}
        }
        Ok(())
    }
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let direction = if graph.description().is_directed() { "directed" } else { "undirected" };
    let head = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<gexf xmlns=\"http://www.gexf.net/1.2draft\" version=\"1.2\">\n<graph defaultedgetype=\"{direction}\">\n<nodes>\n"
    );
    let outline = Outline {
        format: FORMAT.name,
        escape: xml::escape,
        frame: [&head, "</nodes>\n<edges>\n", "</edges>\n</graph>\n</gexf>\n"],
        vertex: |out, vertex, labels| {
            labels.push(out, "<node id=\"", vertex, "\"");
            labels.push(out, " label=\"", vertex, "\"/>\n");
        },
    };
    outline.start(&graph, writing)?;
    let description = graph.description().clone();
    let (labels, mut edges, mut line) = (outline.labels(description.names()), 0u64, Vec::new());
    // Each edge needs an id, which depends on all before it, so one thread encodes them.
    graph.for_each_batch(|batch| {
        line.clear();
        for edge in batch.edges() {
            line.extend_from_slice(b"<edge id=\"");
            push_int(&mut line, edges);
            labels.push(&mut line, "\" source=\"", edge.src, "");
            labels.push(&mut line, "\" target=\"", edge.dst, "");
            if let Some(weight) = edge.weight {
                line.extend_from_slice(b"\" weight=\"");
                xml::push_number(&mut line, weight);
            }
            line.extend_from_slice(b"\"/>\n");
            edges += 1;
        }
        writing.main.put(&line)
    })?;
    writing.main.put(outline.frame[2].as_bytes())?;
    Ok(Written::Edges(edges))
}
