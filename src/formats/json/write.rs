//! Writes node-link data and Cytoscape's JSON, with a line for each node and edge.

use super::tokens::push_quoted;
use crate::description::Description;
use crate::document::writing::{Outline, Spelling, ValueType, Values};
use crate::edges::Batch;
use crate::error::Result;
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::properties::{Fields, Owner};
use crate::text::number::{push_int, push_weight};
use arrow_schema::DataType;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

fn escape(out: &mut Vec<u8>, name: &str) {
    let start = out.len();
    push_quoted(out, name);
    out.pop();
    out.remove(start);
}

fn renamed_if(is_reserved: bool, name: &str) -> String {
    if is_reserved { format!("{name}_") } else { name.into() }
}

/// NetworkX tells parallel edges apart by `key`.
const NODE_LINK: Spelling = Spelling {
    format: "json",
    escape,
    holds_text: |_| true,
    property_name: |owner, name| {
        renamed_if(owner == Owner::Edges && ["source", "target", "key"].contains(&name), name)
    },
    written_type: None,
};

/// Cytoscape needs each `id` to be unique, and NetworkX takes `value` for the node.
const CYTOSCAPE: Spelling = Spelling {
    format: "cytoscape",
    property_name: |owner, name| match owner {
        Owner::Edges => renamed_if(["source", "target", "key", "id"].contains(&name), name),
        Owner::Vertices => renamed_if(name == "value", name),
    },
    ..NODE_LINK
};

/// Whether [`crate::properties::Printer`] spells a type's values as JSON already.
fn is_printed_as_json(kind: &DataType) -> bool {
    kind.is_numeric() || kind.is_nested() || *kind == DataType::Boolean
}

/// JSON has no infinity, but its readers round a number this large to it. Nor has it a NaN.
/// Returns whether the number that `out` has from `start` on was one.
fn respell_number(out: &mut Vec<u8>, start: usize) -> bool {
    let respelled: &[u8] = match &out[start..] {
        b"inf" => b"1e999",
        b"-inf" => b"-1e999",
        b"NaN" => b"null",
        _ => return false,
    };
    out.splice(start.., respelled.iter().copied());
    respelled == b"null"
}

struct Encoder {
    outline: Outline,
    description: Description,
    /// What surrounds the members of a node or an edge.
    brackets: [&'static str; 2],
    has_nan: AtomicBool,
}

impl Encoder {
    fn new(
        spelling: Spelling,
        brackets: [&'static str; 2],
        description: &Description,
        writing: &mut Writing,
    ) -> Result<Self> {
        let outline = Outline::new(spelling, description, writing)?;
        outline.note_false_weight(writing, |column| {
            column.name == "value" && !matches!(column.kind, ValueType::Text | ValueType::Bool)
        });
        let encoder =
            Self { outline, description: description.clone(), brackets, has_nan: false.into() };
        for owner in [Owner::Edges, Owner::Vertices] {
            let is_kept =
                |kind: &DataType| is_printed_as_json(kind) || kind.is_string() || kind.is_null();
            let lost = encoder.fields(owner).iter().filter(|field| !is_kept(field.data_type()));
            let names = listed(lost.map(|field| field.name()));
            if !names.is_empty() {
                writing
                    .lose(format!("the type of the {}' {names} (written as text)", owner.plural()));
            }
        }
        Ok(encoder)
    }

    fn fields(&self, owner: Owner) -> &Fields {
        match owner {
            Owner::Edges => self.description.edge_properties(),
            Owner::Vertices => self.description.vertex_set().properties().fields(),
        }
    }

    /// NetworkX merges repeated edges unless it is told of them.
    fn is_multigraph(&self) -> bool {
        !self.description.guarantees().is_unique()
    }

    fn flags(&self) -> String {
        format!(
            "\"directed\":{},\"multigraph\":{}",
            self.description.is_directed(),
            self.is_multigraph()
        )
    }

    /// A name is a string, and an id a number.
    fn push_vertex(&self, out: &mut Vec<u8>, key: &str, vertex: u64) {
        let quote = if self.description.names().is_some() { "\"" } else { "" };
        out.extend_from_slice(key.as_bytes());
        self.outline.push_name(out, quote, vertex, quote);
    }

    /// Ends a node or an edge with its values.
    fn push_values(&self, out: &mut Vec<u8>, owner: Owner, values: Values) -> Result<()> {
        values.for_each(|value| {
            out.push(b',');
            push_quoted(out, value.name);
            out.push(b':');
            if !is_printed_as_json(self.fields(owner)[value.column].data_type()) {
                return push_quoted(out, value.text);
            }
            let start = out.len();
            out.extend_from_slice(value.text.as_bytes());
            if respell_number(out, start) {
                self.has_nan.store(true, Relaxed);
            }
        })?;
        out.extend_from_slice(self.brackets[1].as_bytes());
        Ok(())
    }

    fn write_nodes(
        &self,
        writing: &mut Writing,
        head: &str,
        push_id: impl Fn(&mut Vec<u8>, u64),
    ) -> Result<()> {
        let around = [&format!("{head}\"nodes\":["), "\n],\"edges\":["];
        self.outline.write_vertices(writing, around, |out, vertex, values| {
            out.extend_from_slice(if vertex == 0 { b"\n" } else { b",\n" });
            out.extend_from_slice(self.brackets[0].as_bytes());
            push_id(out, vertex);
            self.push_values(out, Owner::Vertices, values)
        })
    }

    /// Each edge starts with a comma. With a `first_key` they are numbered.
    fn encode(&self, batch: &Batch, first_key: Option<u64>, out: &mut Vec<u8>) -> Result<()> {
        let mut keys = first_key.into_iter().flat_map(|first| first..);
        out.clear();
        self.outline.for_each_edge(batch, |edge, values| {
            out.extend_from_slice(b",\n");
            out.extend_from_slice(self.brackets[0].as_bytes());
            self.push_vertex(out, "\"source\":", edge.src);
            self.push_vertex(out, ",\"target\":", edge.dst);
            if let Some(key) = keys.next() {
                out.extend_from_slice(b",\"key\":");
                push_int(out, key);
            }
            if let Some(weight) = edge.weight {
                out.extend_from_slice(b",\"weight\":");
                let start = out.len();
                push_weight(out, weight);
                respell_number(out, start);
            }
            self.push_values(out, Owner::Edges, values)
        })
    }

    /// A key depends on all edges before it, so with keys one thread encodes them.
    fn write_edges(
        &self,
        graph: Graph,
        writing: &mut Writing,
        has_keys: bool,
        end: &str,
    ) -> Result<Written> {
        let mut edges = 0;
        graph.drive(
            "writing",
            |batch, out| if has_keys { Ok(()) } else { self.encode(batch, None, out) },
            |batch, out: &mut Vec<u8>| {
                if has_keys {
                    self.encode(batch, Some(edges), out)?;
                }
                let first_comma = usize::from(edges == 0 && !out.is_empty());
                edges += batch.len() as u64;
                writing.main.put(&out[first_comma..])
            },
        )?;
        writing.main.put(end.as_bytes())?;
        if self.has_nan.load(Relaxed) {
            writing.lose("NaN (written as null)");
        }
        Ok(Written::Edges(edges))
    }
}

pub fn node_link(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let encoder = Encoder::new(NODE_LINK, ["{", "}"], graph.description(), writing)?;
    let head = format!("{{{},\"graph\":{{}},", encoder.flags());
    encoder
        .write_nodes(writing, &head, |out, vertex| encoder.push_vertex(out, "\"id\":", vertex))?;
    encoder.write_edges(graph, writing, false, "\n]}\n")
}

pub fn cytoscape(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let encoder = Encoder::new(CYTOSCAPE, ["{\"data\":{", "}}"], graph.description(), writing)?;
    let (outline, head) =
        (&encoder.outline, format!("{{\"data\":{{}},{},\"elements\":{{", encoder.flags()));
    let has_own_names = outline.columns(Owner::Vertices).iter().any(|column| column.name == "name");
    encoder.write_nodes(writing, &head, |out, vertex| {
        outline.push_name(out, "\"id\":\"", vertex, "\"");
        encoder.push_vertex(out, ",\"value\":", vertex);
        if !has_own_names {
            outline.push_name(out, ",\"name\":\"", vertex, "\"");
        }
    })?;
    encoder.write_edges(graph, writing, encoder.is_multigraph(), "\n]}}\n")
}
