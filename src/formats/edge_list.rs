//! Text without a signature: bare edge lists, CSV, TSV, adjacency lists and dense matrices. One
//! reader serves all, as each is often found under another's suffix.

use crate::error::{Result, refuse};
use crate::format::{
    Fit, Format, Holds, Kind, Needs, Opened, Reader, Reading, Writer, Writing, Written,
};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::table::recognise::{Expected, Layout, peek, recognise};
use crate::table::rows::read_rows;
use crate::table::rows::write::{names_look_numeric, write_rows};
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
    open: |input, reading| {
        open(
            input,
            if reading.format_is_stated { Expected::Edges } else { Expected::Anything },
            reading,
        )
    },
    reader: Reader { peek: Some(peek), ..Reader::PLAIN },
    writer: writer(write_bare),
};

pub const CSV: Format = Format {
    name: "csv",
    suffixes: &["csv"],
    summary: "`src,dst[,weight]` with a header",
    open: |input, reading| open(input, Expected::Spreadsheet, reading),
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

pub const ADJLIST: Format = Format {
    name: "adjlist",
    suffixes: &["adjlist"],
    summary: "a vertex, then its neighbours (read only)",
    open: |input, reading| open(input, Expected::Lists, reading),
    reader: Reader::PLAIN,
    writer: None,
    ..EL
};

pub const MATRIX: Format = Format {
    name: "matrix",
    suffixes: &[],
    summary: "a dense matrix, with or without labels (read only)",
    open: |input, reading| open(input, Expected::Matrix, reading),
    ..ADJLIST
};

fn open(input: Input, expected: Expected, reading: &Reading) -> Result<Opened> {
    if matches!(expected, Expected::Lists | Expected::Matrix) && reading.flags.columns.is_some() {
        refuse!(
            "{}: a row is no single edge here, so --columns has no meaning; leave it out",
            input.name
        );
    }
    open_text(reading.text(input)?, expected, true, reading)
}

/// `directed` is what a header has said, unless the rows say otherwise.
pub fn open_text(
    mut text: Text,
    expected: Expected,
    directed: bool,
    reading: &Reading,
) -> Result<Opened> {
    if expected != Expected::Edges {
        text.allow_long_lines(&reading.context);
    }
    let (recognised, reading) = (recognise(&mut text, expected, reading)?, reading.clone());
    let mut opened = Opened::new(None, move || match recognised.layout {
        Layout::Lists(lists) => lists.read(&mut text, &reading),
        Layout::Matrix(matrix) => matrix.read(&mut text, &reading),
        Layout::Edges(rows) => {
            text.longest_line = crate::text::LONGEST_LINE;
            let collector = read_rows(&mut text, &rows.dialect, &reading.context)?;
            if collector.edges == 0 {
                reading.context.notice(format!("{} has no edges", text.name));
            }
            let stated = rows.dialect.direction.map(|(_, directed)| directed);
            let directed = stated.unwrap_or(directed && !rows.dialect.is_undirected);
            rows.first_row.settle(collector, &rows.dialect, directed, &reading)
        }
    });
    opened.understood_as = Some(recognised.flags);
    Ok(opened)
}

fn write_bare(graph: Graph, writing: &mut Writing) -> Result<Written> {
    match (writing.suffix().as_str(), graph.description().weight_type()) {
        ("wel", None) => refuse!(".wel needs weights; put `weights` first, or write .el"),
        ("el", Some(_)) => graph.context.notice(
            "the weights are in a third column, which GAP reads only from a file named .wel",
        ),
        _ => {}
    }
    let needs_names_flag = names_look_numeric(graph.description());
    if needs_names_flag {
        graph.context.notice("some names look like numbers; read the output with --names");
    }
    let edges = write_rows(graph, writing, "", b' ', false)?;
    writing.first_rows.needs_names_flag = needs_names_flag;
    Ok(Written::Edges(edges))
}

fn write_with_header(graph: Graph, writing: &mut Writing, separator: u8) -> Result<Written> {
    let description = graph.description();
    let ends =
        if names_look_numeric(description) { ["src_name", "dst_name"] } else { ["src", "dst"] };
    let columns: Vec<&str> =
        ends.into_iter().chain(description.weight_type().map(|_| "weight")).collect();
    let header = columns.join(&char::from(separator).to_string()) + "\n";
    write_rows(graph, writing, &header, separator, true).map(Written::Edges)
}
