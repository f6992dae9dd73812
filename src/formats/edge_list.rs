//! Text without a signature: bare edge lists, CSV, TSV, adjacency lists and dense matrices. One
//! reader serves all, as each is often found under another's suffix.

use crate::error::{Error, Result, refuse};
use crate::format::{
    Fit, Format, Holds, Kind, Needs, Opened, ReadFlags, Reader, Reading, Writer, Writing, Written,
};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::properties::rough_row_bytes;
use crate::table::cells::{CellWriter, lost_types};
use crate::table::choice::Header;
use crate::table::recognise::EdgeRows;
use crate::table::recognise::first_row::FirstRow;
use crate::table::recognise::{Expected, Layout, peek, recognise};
use crate::table::rows::read_rows;
use crate::table::rows::write::{names_look_numeric, write_rows};
use crate::table::whole::read_table;
use crate::text::Text;

const BARE: &[Holds] = &[Holds::Repeats, Holds::Weights, Holds::NamedEnds];
const WITH_HEADER: &[Holds] =
    &[Holds::Repeats, Holds::Weights, Holds::NamedEnds, Holds::EdgeProperties];

const fn writer(
    holds: &'static [Holds],
    write: fn(Graph, &mut Writing) -> Result<Written>,
) -> Option<Writer> {
    Some(Writer {
        write,
        holds,
        adjacency: |_| false,
        needs: Needs::NOTHING,
        size: |x| {
            x.edge_lines() + x.edges * rough_row_bytes(x.description.edge_properties()) as f64
        },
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
    reader: Reader { peek: Some(peek), read_table: Some(read_table), ..Reader::PLAIN },
    writer: writer(BARE, write_bare),
};

pub const CSV: Format = Format {
    name: "csv",
    suffixes: &["csv"],
    summary: "`src,dst[,weight]` with a header",
    open: |input, reading| open(input, Expected::Spreadsheet, reading),
    writer: writer(WITH_HEADER, |graph, writing| write_with_header(graph, writing, b',')),
    ..EL
};

pub const TSV: Format = Format {
    name: "tsv",
    suffixes: &["tsv"],
    summary: "the same with tabs",
    writer: writer(WITH_HEADER, |graph, writing| write_with_header(graph, writing, b'\t')),
    ..CSV
};

pub const ADJLIST: Format = Format {
    name: "adjlist",
    suffixes: &["adjlist"],
    summary: "a vertex, then its neighbours",
    open: |input, reading| open(input, Expected::Lists, reading),
    reader: Reader::PLAIN,
    writer: Some(super::adjlist::WRITER),
    ..EL
};

pub const MATRIX: Format = Format {
    name: "matrix",
    suffixes: &[],
    summary: "a dense matrix, with or without labels (read only)",
    open: |input, reading| open(input, Expected::Matrix, reading),
    writer: None,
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

/// Narrows the text to the slice of `--part`, unless all rows are needed to understand any.
fn slice(text: &mut Text, rows: &mut EdgeRows, reading: &Reading) -> Result<bool> {
    let can = reading.slice_offer.is_some()
        && !matches!(rows.first_row, FirstRow::Counts { .. })
        && rows.dialect.kept.are_typed_by(reading.flags.keep.as_ref())
        && text.can_be_sliced()?;
    let Some(slice) = can.then(|| reading.take_slice(false)).flatten() else { return Ok(false) };
    // Its doubts need all edges.
    rows.first_row = FirstRow::Edge;
    text.slice(|bytes| slice.of(bytes), &reading.context).map(|()| true)
}

/// A cut within a quoted field leaves the slice before it with an open quote.
fn with_remedy_for_a_cut(error: Error) -> Error {
    match error.to_string() {
        text if text.contains("quote is not closed") => Error::new(format!(
            "{text}, or if the field spans lines, pass --split rows, which reads the file whole"
        )),
        _ => error,
    }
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
    let (mut recognised, reading) = (recognise(&mut text, expected, reading)?, reading.clone());
    if let Some(keep) = &reading.flags.keep
        && !matches!(recognised.layout, Layout::Edges(_))
    {
        keep.require_known(&[]).map_err(|error| error.at(&text.name))?;
    }
    let is_sliced = match &mut recognised.layout {
        Layout::Edges(rows) => slice(&mut text, rows, &reading)?,
        _ => false,
    };
    let mut opened = Opened::new(None, move || match recognised.layout {
        Layout::Lists(lists) => lists.read(&mut text, &reading),
        Layout::Matrix(matrix) => matrix.read(&mut text, &reading),
        Layout::Edges(rows) => {
            text.longest_line = crate::text::LONGEST_LINE;
            let collector = read_rows(&mut text, &rows.dialect, &reading.context)
                .map_err(|error| if is_sliced { with_remedy_for_a_cut(error) } else { error })?;
            if collector.edges == 0 && !is_sliced {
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

/// Whether a reader would take a property for an end or for the weight.
/// `header` has `leading` columns before the properties.
fn hides_its_properties(header: &[String], leading: usize) -> bool {
    let is_right = |read: Header| read.chosen.all().into_iter().eq(0..leading);
    !Header::read(header, &ReadFlags::default()).is_ok_and(is_right)
}

fn write_with_header(graph: Graph, writing: &mut Writing, separator: u8) -> Result<Written> {
    let description = graph.description();
    let ends =
        if names_look_numeric(description) { ["src_name", "dst_name"] } else { ["src", "dst"] };
    let leading: Vec<&str> =
        ends.into_iter().chain(description.weight_type().map(|_| "weight")).collect();
    let properties = description.edge_properties();
    let names = leading.iter().copied().chain(properties.iter().map(|field| field.name().as_str()));
    // Quotes tell our reader that the names are those of properties.
    let quoted = hides_its_properties(&Vec::from_iter(names.map(String::from)), leading.len());
    let mut header = leading.join(&char::from(separator).to_string()).into_bytes();
    CellWriter::new(separator).push_header(&mut header, properties, quoted);
    lost_types(properties).for_each(|loss| writing.lose(loss));
    let header = String::from_utf8_lossy(&header) + "\n";
    write_rows(graph, writing, &header, separator, true).map(Written::Edges)
}
