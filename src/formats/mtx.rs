//! Matrix Market: a banner, a size line, then 1-based entries with the row as the source.

use crate::arrays::encode::each_edge;
use crate::collect::{Collector, Parsed};
use crate::description::{Count, Description};
use crate::edges::{Weight, WeightType};
use crate::error::Result;
use crate::format::{Fit, Format, Holds, Kind, Needs, Reader, Writer};
use crate::format::{Head, Opened, Reading};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::input::Input;
use crate::table::rows::dialect::Dialect;
use crate::table::rows::{read_rows, require_count};
use crate::text::Text;
use crate::text::lines::{Lines, is_content, words};
use crate::text::number::{self, push_int, push_weight};

pub const FORMAT: Format = Format {
    name: "mtx",
    suffixes: &["mtx"],
    summary: "Matrix Market",
    kind: Kind::Text,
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
            Holds::Rectangle,
        ],
        adjacency: |_| false,
        needs: Needs::COUNT,
        size: |x| x.edge_lines(),
    }),
};

/// The words after `%%MatrixMarket`, in lower case. Some collections write a single `%`.
fn banner(line: &[u8]) -> Option<Vec<String>> {
    let line = String::from_utf8_lossy(line).to_lowercase();
    let rest =
        line.trim().strip_prefix('%')?.trim_start_matches('%').strip_prefix("matrixmarket")?;
    Some(rest.split_whitespace().map(String::from).collect())
}

fn fits(head: &Head) -> Fit {
    Fit::surely_if(head.lines(b"").next().and_then(banner).is_some())
}

/// The `array` layout: every cell by column, or for a symmetric matrix those from `skip` rows
/// below the diagonal on. A cell of 0 is no edge. Also returns the number of cells.
fn read_dense(
    text: &mut Text,
    header: &Description,
    skip: u64,
    dialect: &Dialect,
    reading: &Reading,
) -> Result<(Collector, u64)> {
    let (mut collector, mut parsed) = (Collector::of_ids(&reading.context), Parsed::default());
    let (rows, directed) = (header.rows(), header.is_directed());
    let first_row = move |column: u64| if directed { 0 } else { column + skip };
    let (mut row, mut column, mut cells) = (first_row(0), 0, 0);
    let parse = |lines: &mut Lines, values: &mut Vec<Weight>| {
        values.clear();
        for line in lines.filter(|line| is_content(line, b"%")) {
            values.push(number::weight(words(line).next(), dialect.numerals)?);
        }
        Ok(())
    };
    text.parse(&reading.context, parse, |values| {
        parsed.clear();
        for &value in values.iter() {
            cells += 1;
            if value.as_f64() != 0.0 {
                parsed.push(row, column);
                parsed.push_weight(value);
            }
            (row, column) = if row + 1 < rows {
                (row + 1, column)
            } else {
                (first_row(column + 1), column + 1)
            };
        }
        collector.add(&mut parsed)
    })?;
    Ok((collector, cells))
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, reading) = (reading.text(input)?, reading.clone());
    let ahead = text.peek()?;
    let first = Lines::new(ahead, None).find(|line| is_content(line, b""));
    let banner = match first.and_then(banner) {
        Some(banner) => text.next_content(b"", "the banner").map(|_| banner)?,
        None => {
            let entry = Lines::new(ahead, None).filter(|line| is_content(line, b"%")).nth(1);
            let field = if entry.is_some_and(|entry| words(entry).count() > 2) {
                "integer"
            } else {
                "pattern"
            };
            reading.context.notice(format!(
                "{}: it has no banner, and is read as a general matrix, which is directed",
                text.name
            ));
            ["matrix", "coordinate", field, "general"].map(String::from).to_vec()
        }
    };
    let (dense, field, symmetry) = match banner.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["matrix", layout @ ("coordinate" | "array"), field, symmetry] => (layout == "array", field, symmetry),
        _ => return Err(text.error("expected `%%MatrixMarket matrix coordinate FIELD SYMMETRY`; for a plain edge list pass --from el --base 1")),
    };
    let (weights, field_loss) = match (field, dense) {
        ("pattern", false) => (None, None),
        ("complex", false) => (None, Some("complex values are no weights, so only the structure is read")),
        ("integer" | "unsigned-integer", _) => (Some(WeightType::Int), None),
        ("real" | "double", _) => (Some(WeightType::Float), None),
        _ => return Err(text.error("this field cannot be read; expected real, integer, or with `coordinate` pattern or complex")),
    };
    let (directed, skew) = match symmetry {
        "general" => (true, false),
        "symmetric" | "hermitian" | "skew-symmetric" => (false, symmetry == "skew-symmetric"),
        _ => {
            return Err(text.error(
                "unknown symmetry; expected general, symmetric, skew-symmetric or hermitian",
            ));
        }
    };
    let skew_loss = skew.then_some("a skew-symmetric matrix is read as undirected, with the stored values; the mirror's sign is not kept");
    field_loss
        .into_iter()
        .chain(skew_loss)
        .for_each(|loss| reading.context.notice(format!("{}: {loss}", text.name)));

    let line = text.next_content(b"%", "the size line")?;
    let sizes = words(&line)
        .map(|word| number::count(Some(word), "a size"))
        .collect::<Result<Vec<u64>, _>>();
    let (rows, columns, entries) = match (&sizes.map_err(|cause| text.error(cause))?[..], dense) {
        (&[rows, columns, ..], _) if !directed && rows != columns => return Err(text.error(
            "a symmetric matrix has to be square; correct the size line, or if there is none pass --from el --base 1",
        )),
        (&[rows, columns, entries], false) => (rows, columns, entries),
        (&[rows, columns], true) if directed => (rows, columns, rows.saturating_mul(columns)),
        (&[n, _], true) => (n, n, n.saturating_mul(if skew { n.saturating_sub(1) } else { n + 1 }) / 2),
        _ => return Err(text.error("expected the size line `rows columns entries`; add it, or pass --from el --base 1")),
    };
    let header = Description::matrix(rows, columns)
        .with_direction(directed)
        .with_weights(weights)
        .counted(entries);
    let mut dialect = Dialect::fixed(weights.is_some(), 1, (rows, columns), &reading);
    dialect.reports_unread = field != "complex";
    let header = if dense { header.with_count(Count::About(entries)) } else { header };
    Ok(Opened::new(Some(header.clone()), move || {
        let (collector, found) = match dense {
            true => read_dense(&mut text, &header, skew.into(), &dialect, &reading)?,
            false => read_rows(&mut text, &dialect, &reading.context).map(|collector| {
                let found = collector.edges;
                (collector, found)
            })?,
        };
        require_count(&text, entries, found)?;
        Ok(collector.finish(header))
    }))
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let (graph, edges) = graph.counted()?;
    let description = graph.description();
    let field = description
        .weight_type()
        .map_or("pattern", |kind| if kind == WeightType::Int { "integer" } else { "real" });
    let (directed, rows, columns) =
        (description.is_directed(), description.rows(), description.columns());
    let symmetry = if directed { "general" } else { "symmetric" };
    writing.main.put(
        format!("%%MatrixMarket matrix coordinate {field} {symmetry}\n{rows} {columns} {edges}\n")
            .as_bytes(),
    )?;
    let written = each_edge(graph, &mut writing.main, |line, edge| {
        // A symmetric matrix stores its lower triangle.
        let (row, column) = if directed { (edge.src, edge.dst) } else { (edge.dst, edge.src) };
        push_int(line, row + 1);
        line.push(b' ');
        push_int(line, column + 1);
        if let Some(weight) = edge.weight {
            line.push(b' ');
            push_weight(line, weight);
        }
        line.push(b'\n');
        Ok(())
    });
    written.map(Written::Edges)
}
