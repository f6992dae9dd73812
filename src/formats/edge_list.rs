//! Edge lists without a description: bare, CSV and TSV. One reader serves all three.

use crate::codec::rows::dialect::Dialect;
use crate::codec::rows::{names_look_numeric, read_rows, write_rows};
use crate::codec::{Fit, Format, Holds, Kind, Needs, Writer};
use crate::codec::{Opened, Reading};
use crate::codec::{Writing, Written};
use crate::error::{Result, refuse};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::text::Text;

const fn writer(write: fn(Graph, &mut Writing) -> Result<Written>) -> Option<Writer> {
    let holds = &[Holds::Repeats, Holds::Weights, Holds::NamedEnds];
    Some(Writer {
        write,
        holds,
        adjacency: |_| false,
        needs: Needs::NOTHING,
        size: |x| x.edge_lines(),
    })
}

pub const EL: Format = Format {
    name: "el",
    suffixes: &["el", "wel"],
    summary: "bare `u v [w]` lines",
    kind: Kind::TextRows,
    fits: |_| Fit::No,
    open: |input, reading| open(input, false, reading),
    writer: writer(write_bare),
};

pub const CSV: Format = Format {
    name: "csv",
    suffixes: &["csv"],
    summary: "`src,dst[,weight]` with a header",
    open: |input, reading| open(input, true, reading),
    writer: writer(|graph, writing| write_with_header(graph, writing, b',')),
    ..EL
};

pub const TSV: Format = Format {
    name: "tsv",
    suffixes: &["tsv"],
    summary: "the same with tabs",
    writer: writer(|graph, writing| write_with_header(graph, writing, b'\t')),
    ..CSV
};

/// Reads the rest of `text` as rows in `dialect`.
pub fn read(
    text: &mut Text,
    dialect: &Dialect,
    directed: bool,
    reading: &Reading,
) -> Result<Graph> {
    let collector = read_rows(text, dialect, &reading.context)?;
    if collector.edges == 0 {
        reading.context.notice(format!("{} has no edges", text.name));
    }
    let directed = dialect.direction.map_or(directed, |(_, directed)| directed);
    Ok(collector.into_graph(directed, dialect.weights()))
}

fn open(input: Input, is_csv: bool, reading: &Reading) -> Result<Opened> {
    let reading = reading.clone();
    Ok(Opened::new(None, move || {
        let mut text = Text::new(input)?;
        let dialect = Dialect::infer(&mut text, is_csv, &reading)?;
        read(&mut text, &dialect, true, &reading)
    }))
}

fn write_bare(graph: Graph, writing: &mut Writing) -> Result<Written> {
    match (writing.suffix().as_str(), graph.description().weight_type()) {
        ("wel", None) => refuse!(".wel needs weights; put `weights` first, or write .el"),
        ("el", Some(_)) => graph.context.notice(
            "the weights are in a third column, which GAP reads only from a file named .wel",
        ),
        _ => {}
    }
    if names_look_numeric(&graph) {
        graph.context.notice("some names look like numbers; read the output with --names");
    }
    write_rows(graph, &mut writing.main, b' ', false).map(Written::Edges)
}

fn write_with_header(graph: Graph, writing: &mut Writing, separator: u8) -> Result<Written> {
    let ends = if names_look_numeric(&graph) { ["src_name", "dst_name"] } else { ["src", "dst"] };
    let columns: Vec<&str> =
        ends.into_iter().chain(graph.description().weight_type().map(|_| "weight")).collect();
    writing.main.put((columns.join(&char::from(separator).to_string()) + "\n").as_bytes())?;
    write_rows(graph, &mut writing.main, separator, true).map(Written::Edges)
}
