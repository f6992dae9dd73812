//! Writes one row for each edge.

use crate::description::Description;
use crate::edges::{Batch, Edge};
use crate::error::Result;
use crate::format::{FirstRows, Writing};
use crate::graph::Graph;
use crate::table::cells::CellWriter;
use crate::text::fields::push_name;
use crate::text::number::{looks_numeric, push_int, push_weight};
use std::ops::Range;

/// How the headers that we write start, with commas for their separator.
const OWN_HEADERS: [&str; 4] =
    ["src,dst", "src_name,dst_name", ":START_ID,:END_ID", ":START_ID(Left),:END_ID(Right)"];

/// The separator of a text that starts with a header as we write it.
pub fn own_header_separator(text: &[u8]) -> Option<u8> {
    [b',', b'\t'].into_iter().find(|&separator| {
        OWN_HEADERS.iter().any(|header| {
            let header = header.replace(',', &char::from(separator).to_string());
            let next = text.strip_prefix(header.as_bytes()).and_then(<[u8]>::first);
            next.is_some_and(|&next| [separator, b'\n', b'\r'].contains(&next))
        })
    })
}

/// Whether a reader could take the names for numbers, unless the header says otherwise.
pub fn names_look_numeric(graph: &Description) -> bool {
    graph.names().is_some_and(|names| names.iter().any(|name| looks_numeric(name.as_bytes())))
}

/// Appends the ends and the weight of an edge, with names for ids if there are any.
#[inline(always)]
fn push_edge(
    line: &mut Vec<u8>,
    edge: Edge,
    names: Option<[&[String]; 2]>,
    separator: u8,
    guard: bool,
) {
    let after = [Some(separator), edge.weight.map(|_| separator)];
    for (end, (id, after)) in [edge.src, edge.dst].into_iter().zip(after).enumerate() {
        match names {
            Some(names) => push_name(line, &names[end][id as usize], separator, guard),
            None => push_int(line, id),
        }
        line.extend(after);
    }
    edge.weight.into_iter().for_each(|weight| push_weight(line, weight));
}

/// Writes `header`, and then the ends, the weight and the properties of each edge. `guard` is for
/// formats that spreadsheets open. Returns the number of edges.
pub fn write_rows(
    graph: Graph,
    writing: &mut Writing,
    header: &str,
    separator: u8,
    guard: bool,
) -> Result<u64> {
    let (vertices, context) = (graph.description().vertex_set().clone(), graph.context.clone());
    let (names, cells) = (vertices.names_of_ends(), CellWriter::new(separator));
    let edges = write_each(graph, writing, header, |batch, rows, out| {
        let mut push_cells =
            Some(cells.rows_of(&batch.properties)?).filter(|_| !batch.properties.is_empty());
        for row in rows {
            push_edge(out, batch.edge(row), names, separator, guard);
            if let Some(push_cells) = &mut push_cells {
                push_cells(row, out);
            }
            out.push(b'\n');
        }
        Ok(())
    })?;
    cells.report(&context);
    Ok(edges)
}

/// Writes `header`, and then the lines that `encode` appends for some rows of a batch. Of a graph
/// with names, it leaves the first rows in `writing`, to be read back.
pub fn write_each(
    graph: Graph,
    writing: &mut Writing,
    header: &str,
    encode: impl Fn(&Batch, Range<usize>, &mut Vec<u8>) -> Result<()> + Sync,
) -> Result<u64> {
    let description = graph.description().clone();
    let names = description.vertex_set().names_of_ends();
    let mut first = FirstRows {
        text: header.into(),
        has_weights: description.weight_type().is_some(),
        ..FirstRows::default()
    };
    writing.main.put(header.as_bytes())?;
    let appender = writing.main.appender()?;
    let edges = graph.write_out(
        |batch, bytes: &mut Vec<u8>| {
            bytes.clear();
            encode(batch, 0..batch.len(), bytes)
        },
        |batch, bytes, _| {
            for (row, edge) in batch.edges().enumerate() {
                let Some([sources, targets]) = names.filter(|_| !first.is_enough()) else { break };
                encode(batch, row..row + 1, &mut first.text)?;
                first.ends.push(
                    [&sources[edge.src as usize], &targets[edge.dst as usize]].map(String::clone),
                );
            }
            appender.claim(bytes)
        },
        |_, bytes, claim| appender.fill(bytes, claim),
    )?;
    writing.first_rows = first;
    Ok(edges)
}
