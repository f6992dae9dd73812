//! Graphviz's DOT.

mod statements;
mod tokens;

use crate::document;
use crate::document::writing::{HOLDS, Outline};
use crate::error::Result;
use crate::format::{Fit, Format, Head, Kind, Needs, Reader, Writer, Writing, Written};
use crate::graph::Graph;
use crate::text::number::push_weight;
use crate::text::scanner::Scanner;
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
        needs: Needs { names: Some(holds), ..Needs::NOTHING },
        size: |x| {
            x.vertices * (1.0 + x.id_text) + x.edge_lines() + x.edges * (4.0 + x.per_weight(11.0))
        },
    }),
};

fn fits(head: &Head) -> Fit {
    let mut scanner = Scanner::of_bytes(head.text());
    Fit::surely_if(
        Tokens::new(&mut scanner).and_then(|mut tokens| statements::header(&mut tokens)).is_ok(),
    )
}

/// No escape gives an odd run of backslashes before a quote or a line end. Graphviz renames a node
/// that starts with `%`, and stops at a string of 16 KiB.
fn holds(name: &str) -> bool {
    let is_even =
        |piece: &str| piece.bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 0;
    name.split(['"', '\n', '\r']).all(is_even)
        && !name.starts_with('%')
        && !name.contains('\0')
        && name.len() < 16_000
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (head, sign) = if graph.description().is_directed() {
        ("digraph {\n", " -> ")
    } else {
        ("graph {\n", " -- ")
    };
    let outline = Outline {
        format: FORMAT.name,
        escape: |out, name| {
            out.extend_from_slice(format!("\"{}\"", name.replace('"', "\\\"")).as_bytes())
        },
        frame: [head, "", "}\n"],
        vertex: |out, vertex, labels| labels.push(out, "", vertex, ";\n"),
    };
    outline.write(graph, writing, |out, edge, labels| {
        labels.push(out, "", edge.src, sign);
        labels.push(out, "", edge.dst, "");
        if let Some(weight) = edge.weight {
            // A numeral has no exponent.
            out.extend_from_slice(b" [weight=\"");
            push_weight(out, weight);
            out.extend_from_slice(b"\"]");
        }
        out.extend_from_slice(b";\n");
    })
}
