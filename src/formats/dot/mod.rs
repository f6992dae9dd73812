//! Graphviz's DOT.

mod merged;
mod statements;
mod tokens;

use crate::document;
use crate::document::writing::{HOLDS, Outline, Spelling, Values, property_bytes};
use crate::edges::Weight;
use crate::error::Result;
use crate::format::{Fit, Format, Head, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::properties::Owner;
use crate::text::number::push_weight;
use crate::text::scanner::Scanner;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use tokens::Tokens;

pub const FORMAT: Format = Format {
    name: "dot",
    suffixes: &["dot", "gv"],
    summary: "Graphviz's DOT",
    kind: Kind::Declared,
    fits,
    open: |input, reading| document::open(input, reading, statements::read),
    reader: Reader::PLAIN,
    writer: Some(Writer {
        write,
        holds: HOLDS,
        adjacency: |_| false,
        needs: Needs { names: Some(holds_name), ..Needs::NOTHING },
        size: |x| {
            x.vertices * (1.0 + x.id_text)
                + x.edge_lines()
                + x.edges * (4.0 + x.per_weight(11.0))
                + property_bytes(x, 8.0)
        },
    }),
};

fn fits(head: &Head) -> Fit {
    let mut scanner = Scanner::of_bytes(head.text());
    Fit::surely_if(
        Tokens::new(&mut scanner).and_then(|mut tokens| statements::header(&mut tokens)).is_ok(),
    )
}

/// No escape gives an odd run of backslashes before a quote or a line end, and Graphviz stops at a
/// string of 16 KiB.
fn holds_text(text: &str) -> bool {
    let is_even =
        |piece: &str| piece.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 0;
    text.split(['"', '\n', '\r']).all(is_even) && !text.contains('\0') && text.len() < 16_000
}

/// Graphviz renames a node that starts with `%`.
fn holds_name(name: &str) -> bool {
    holds_text(name) && !name.starts_with('%')
}

/// Edges with the same ends and the same `key` would be one.
fn attribute_name(owner: Owner, name: &str) -> String {
    match name {
        "key" if owner == Owner::Edges => "key_".into(),
        _ if holds_text(name) => name.into(),
        _ => name.replace(['\\', '\0'], "_").chars().take(1000).collect(),
    }
}

fn push_quoted(out: &mut Vec<u8>, text: &str) {
    out.push(b'"');
    for byte in text.bytes() {
        out.extend((byte == b'"').then_some(b'\\'));
        out.push(byte);
    }
    out.push(b'"');
}

const SPELLING: Spelling = Spelling {
    format: "dot",
    escape: push_quoted,
    holds_text,
    property_name: attribute_name,
    written_type: None,
};

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (head, sign) = if graph.description().is_directed() {
        ("digraph {\n", " -> ")
    } else {
        ("graph {\n", " -- ")
    };
    if graph.description().has_properties() {
        writing.lose(
            "the types of the properties (reading infers them, or --keep NAME:TYPE states them)",
        );
    }
    let (outline, has_empty_text) =
        (Outline::new(SPELLING, graph.description(), writing)?, AtomicBool::new(false));
    let end_statement = |out: &mut Vec<u8>, weight: Option<Weight>, values: Values| {
        let start = out.len();
        if let Some(weight) = weight {
            // It needs quotes, as a numeral has no exponent.
            out.extend_from_slice(b" [weight=\"");
            push_weight(out, weight);
            out.push(b'"');
        }
        values.for_each(|value| {
            if value.text.is_empty() {
                return has_empty_text.store(true, Relaxed);
            }
            out.extend_from_slice(if out.len() == start { b" [" } else { b", " });
            push_quoted(out, value.name);
            out.push(b'=');
            push_quoted(out, value.text);
        })?;
        out.extend_from_slice(if out.len() == start { b";\n" } else { b"];\n" });
        Ok(())
    };
    outline.write_vertices(writing, [head, ""], |out, vertex, values| {
        outline.push_name(out, "", vertex, "");
        end_statement(out, None, values)
    })?;
    let written = outline.write_edges(graph, writing, "}\n", |out, edge, values| {
        outline.push_name(out, "", edge.src, sign);
        outline.push_name(out, "", edge.dst, "");
        end_statement(out, edge.weight, values)
    })?;
    if has_empty_text.into_inner() {
        writing.lose("the difference between an empty text and a null");
    }
    Ok(written)
}
