//! Pajek: `*Vertices`, then sections of arcs, edges, lists or a matrix; ids from 1.

mod parameters;
mod read;

use super::edge_list;
use crate::document;
use crate::document::writing::{Outline, Spelling};
use crate::error::Result;
use crate::format::{
    Fit, Format, Head, Holds, Kind, Needs, Opened, Reader, Reading, Writer, Writing, Written,
};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::text::number::{push_int, push_weight};

const COMMENTS: &[u8] = b"%#";

pub const FORMAT: Format = Format {
    name: "pajek",
    suffixes: &["net", "paj"],
    summary: "Pajek",
    kind: Kind::Declared,
    fits,
    open,
    reader: Reader { first_id: 1, ..Reader::PLAIN },
    writer: Some(Writer {
        write,
        holds: &[
            Holds::Direction,
            Holds::VertexCount,
            Holds::Repeats,
            Holds::Weights,
            Holds::NameList,
        ],
        adjacency: |_| false,
        needs: Needs { names: Some(holds), ..Needs::NOTHING },
        size: |x| x.vertices * (2.0 + 2.0 * x.id_text) + x.edge_lines(),
    }),
};

/// A label has no escapes, though NetworkX takes a backslash before a quote or another for one.
fn holds(name: &str) -> bool {
    !name.contains(|c: char| c == '"' || c.is_control() && c != '\t')
        && !name.ends_with('\\')
        && !name.contains("\\\\")
}

fn fits(head: &Head) -> Fit {
    let starts = |line: &[u8]| line.to_ascii_lowercase().starts_with(b"*vertices");
    Fit::surely_if(head.lines(COMMENTS).take(10).any(starts))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    // Plain edge lists are called `.net` too.
    let has_sections = Head::of(&input, 0).lines(COMMENTS).any(|line| line.starts_with(b"*"));
    if !has_sections && !reading.format_is_stated {
        return (edge_list::EL.open)(input, reading);
    }
    let mut reading = reading.clone();
    let base = reading.flags.base.take().unwrap_or(1);
    document::open(input, &reading, move |scanner, document| read::read(scanner, document, base))
}

const SPELLING: Spelling = Spelling {
    format: "pajek",
    escape: |out, name| out.extend_from_slice(name.as_bytes()),
    holds_text: holds,
    property_name: |_, name| name.into(),
    written_type: None,
};

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let outline = Outline::new(SPELLING, graph.description(), writing)?;
    let head = format!("*Vertices {}\n", graph.description().vertices());
    let section = if graph.description().is_directed() { "*Arcs\n" } else { "*Edges\n" };
    outline.write_vertices(writing, [&head, section], |out, vertex, _| {
        push_int(out, vertex + 1);
        outline.push_name(out, " \"", vertex, "\"\n");
        Ok(())
    })?;
    outline.write_edges(graph, writing, "", |out, edge, _| {
        push_int(out, edge.src + 1);
        out.push(b' ');
        push_int(out, edge.dst + 1);
        if let Some(weight) = edge.weight {
            out.push(b' ');
            push_weight(out, weight);
        }
        out.push(b'\n');
        Ok(())
    })
}
