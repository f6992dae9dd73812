//! GML, the Graph Modelling Language.

mod entities;
mod pairs;
mod read;

use crate::document;
use crate::document::writing::{HOLDS, Outline, Spelling, ValueType, Values, property_bytes};
use crate::error::Result;
use crate::format::{Fit, Format, Head, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::properties::Owner;
use crate::text::number::{push_int, push_weight};
use crate::text::scanner::Scanner;
use pairs::Pairs;

pub const FORMAT: Format = Format {
    name: "gml",
    suffixes: &["gml"],
    summary: "GML, the Graph Modelling Language",
    kind: Kind::Declared,
    fits,
    open: |input, reading| document::open(input, reading, read::read),
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: HOLDS,
        adjacency: |_| false,
        needs: Needs { names: Some(holds), ..Needs::NOTHING },
        size: |x| {
            x.vertices * (20.0 + 2.0 * x.id_text)
                + x.edge_lines()
                + x.edges * (23.0 + x.per_weight(7.0))
                + property_bytes(x, 3.0)
        },
    }),
};

fn fits(head: &Head) -> Fit {
    Fit::surely_if(Pairs::new(&mut Scanner::of_bytes(head.text())).find_graph().unwrap_or(false))
}

fn holds(text: &str) -> bool {
    !text.contains('\0')
}

/// A key is a letter, and then letters, digits and `_`. Some have a meaning of their own: NetworkX
/// tells parallel edges apart by `key`.
fn legal_key(owner: Owner, name: &str) -> String {
    let reserved: &[&str] = match owner {
        Owner::Edges => &["source", "target", "directed", "key"],
        Owner::Vertices => &["id", "label"],
    };
    let key = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    match key.starts_with(|first: char| first.is_ascii_alphabetic()) {
        true if reserved.contains(&name) => key + "_",
        true => key,
        false => format!("x{key}"),
    }
}

const SPELLING: Spelling = Spelling {
    format: "gml",
    escape: entities::escape,
    holds_text: holds,
    property_name: legal_key,
    written_type: Some(|_, kind| if kind == ValueType::Bool { ValueType::Int32 } else { kind }),
};

/// Respells the number that `out` has from `start` on. NetworkX takes `1e-5` for 1 and a key, so a
/// float always gets a point.
fn respell_number(out: &mut Vec<u8>, start: usize) {
    let (replaced, by): (_, &[u8]) = match &out[start..] {
        b"inf" => (start..out.len(), b"+INF"),
        b"-inf" => (start..out.len(), b"-INF"),
        b"NaN" => (start..out.len(), b"NAN"),
        b"true" => (start..out.len(), b"1"),
        b"false" => (start..out.len(), b"0"),
        digits => match digits.iter().position(|byte| b".e".contains(byte)) {
            Some(at) if digits[at] == b'e' => (start + at..start + at, b".0"),
            _ => return,
        },
    };
    out.splice(replaced, by.iter().copied());
}

/// Ends a node or an edge with its values.
fn push_values(out: &mut Vec<u8>, values: Values) -> Result<()> {
    values.for_each(|value| {
        out.push(b' ');
        out.extend_from_slice(value.name.as_bytes());
        out.push(b' ');
        if value.kind == ValueType::Text {
            out.push(b'"');
            entities::escape(out, value.text);
            out.push(b'"');
        } else {
            let start = out.len();
            out.extend_from_slice(value.text.as_bytes());
            respell_number(out, start);
        }
    })?;
    out.extend_from_slice(b" ]\n");
    Ok(())
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let description = graph.description();
    let outline = Outline::new(SPELLING, description, writing)?;
    outline.note_false_weight(writing, |column| {
        column.name == "value" && column.kind != ValueType::Text
    });
    let multigraph = if description.guarantees().is_unique() { "" } else { "multigraph 1\n" };
    let head = format!("graph [\ndirected {}\n{multigraph}", u8::from(description.is_directed()));
    outline.write_vertices(writing, [&head, ""], |out, vertex, values| {
        out.extend_from_slice(b"node [ id ");
        push_int(out, vertex);
        outline.push_name(out, " label \"", vertex, "\"");
        push_values(out, values)
    })?;
    outline.write_edges(graph, writing, "]\n", |out, edge, values| {
        out.extend_from_slice(b"edge [ source ");
        push_int(out, edge.src);
        out.extend_from_slice(b" target ");
        push_int(out, edge.dst);
        if let Some(weight) = edge.weight {
            out.extend_from_slice(b" weight ");
            let start = out.len();
            push_weight(out, weight);
            respell_number(out, start);
        }
        push_values(out, values)
    })
}
