//! Text with one edge per row, which most text formats are below their headers.

pub mod columns;
pub mod dialect;
mod plain;

use super::collect::{Collector, EndKind, Parsed};
use super::encode::each_edge;
use crate::context::Context;
use crate::error::Result;
use crate::graph::Graph;
use crate::io::sink::Sink;
use crate::text::fields::{self, BLANKS, Field, push_name};
use crate::text::lines::{Lines, is_content};
use crate::text::number::{self, push_int, push_weight};
use crate::text::{Text, excerpt};
use dialect::Dialect;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Any row. Returns whether it has fields that are not read.
fn parse_row<'a>(
    line: &'a [u8],
    dialect: &Dialect,
    fields: &mut Vec<Field<'a>>,
    parsed: &mut Parsed,
) -> Result<bool, String> {
    let is_tag = dialect.named && dialect::starts_with_tag(line, dialect.separator);
    if !is_content(line, b"#%") && !is_tag {
        return Ok(false);
    }
    // Tabs and spaces get mixed in files of numbers.
    let spaced = dialect.separator == b'\t' && !dialect.named && !line.contains(&b'\t');
    fields::split(line, if spaced { BLANKS } else { dialect.separator }, fields)?;
    if !dialect.named
        && let Some(comment) = fields
            .iter()
            .skip(2)
            .position(|f| !f.quoted && f.bytes.starts_with(b"#") && dialect.width.is_none())
    {
        fields.truncate(comment + 2);
    }
    if fields.is_empty() {
        return Ok(false);
    } else if let Some(width) = dialect.width.filter(|&width| fields.len() > width) {
        return Err(format!(
            "{} fields where {width} are expected; quote any field that holds the separator, or choose by position with --columns",
            fields.len()
        ));
    }
    let columns = &dialect.columns;
    let field =
        |column: usize| fields.get(column).filter(|field| field.quoted || !field.bytes.is_empty());
    let bytes = |column: usize| field(column).map(|field| field.bytes.trim_ascii());
    if dialect.named {
        for column in [columns.src, columns.dst] {
            parsed.push_name(
                &field(column).ok_or("a vertex name is missing; complete the line")?.name(),
            )?;
        }
    } else {
        let id = |column, limit| number::id(bytes(column), dialect.base, limit);
        let ends = id(columns.src, dialect.limits.0)
            .and_then(|src| Ok((src, id(columns.dst, dialect.limits.1)?)));
        let hint = |cause: String| {
            if dialect.inferred {
                cause
                    + " (or start the line with # if it is no edge, or pass --names if ids are names)"
            } else {
                cause
            }
        };
        let (src, dst) = ends.map_err(hint)?;
        parsed.push(src, dst);
    }
    if let Some(column) = columns.weight {
        parsed.push_weight(number::weight(bytes(column), dialect.decimal)?);
    }
    if let Some((column, directed)) = dialect.direction
        && dialect::direction_of(bytes(column).unwrap_or(b"")) != Some(directed)
    {
        let found = excerpt(bytes(column).unwrap_or(b""));
        return Err(format!(
            "the type {found} differs from the first edge's; read all as directed by giving --columns"
        ));
    }
    Ok(dialect.reports_unread && fields.len() > columns.count())
}

/// Parses the rest of `text`.
pub fn read_rows(text: &mut Text, dialect: &Dialect, context: &Context) -> Result<Collector> {
    let mut collector =
        Collector::new(context, EndKind { named: dialect.named, two_sided: dialect.two_sided });
    let (store, has_unread) = (collector.store(), AtomicBool::new(false));
    let columns = &dialect.columns;
    text.separator =
        Some(dialect.separator).filter(|&separator| separator != BLANKS || dialect.named);
    let parse = |lines: &mut Lines, parsed: &mut Parsed| {
        let mut fields = Vec::new();
        parsed.clear();
        loop {
            let (bytes, rows) = plain::rows(lines.rest(), dialect, parsed);
            lines.pass(bytes, rows);
            let Some(line) = lines.next() else { break };
            if parse_row(line, dialect, &mut fields, parsed)? && !has_unread.load(Relaxed) {
                has_unread.store(true, Relaxed);
            }
        }
        parsed.stash(&store).map_err(|error| error.to_string())
    };
    text.parse(context, parse, |parsed| collector.add(parsed))?;
    if has_unread.into_inner() {
        let remedy = if dialect.inferred { "; --columns chooses others" } else { "" };
        context.notice(format!(
            "{}: only the first {} columns are read{remedy}",
            text.name,
            columns.count()
        ));
    }
    Ok(collector)
}

/// Fails if a header's count of rows is not what was read.
pub fn require_count(text: &Text, stated: u64, found: u64) -> Result<()> {
    let cause = if found < stated { "the file ends here" } else { "this is the last line" };
    match stated == found {
        true => Ok(()),
        false => Err(text.error(format!("{cause}, after {found} entries where the header states {stated}; check that the file is whole, or correct the header"))),
    }
}

/// Appends one row per edge, with names for ids if the graph has them. `guard` is for formats that
/// spreadsheets open.
pub fn write_rows(graph: Graph, sink: &mut Sink, separator: u8, guard: bool) -> Result<u64> {
    let vertices = graph.description().vertex_set().clone();
    let names = vertices.names_of_ends();
    each_edge(graph, sink, |line, edge| {
        let after = [Some(separator), edge.weight.map(|_| separator)];
        for (end, (id, after)) in [edge.src, edge.dst].into_iter().zip(after).enumerate() {
            match names {
                Some(names) => push_name(line, &names[end][id as usize], separator, guard),
                None => push_int(line, id),
            }
            line.extend(after);
        }
        edge.weight.into_iter().for_each(|weight| push_weight(line, weight));
        line.push(b'\n');
        Ok(())
    })
}

/// Whether a reader could take the names for numbers, unless the header says otherwise.
pub fn names_look_numeric(graph: &Graph) -> bool {
    graph
        .description()
        .names()
        .is_some_and(|names| names.iter().any(|name| dialect::looks_numeric(name.as_bytes())))
}
