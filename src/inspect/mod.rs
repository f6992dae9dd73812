//! The commands that look at a graph instead of passing it on.

pub mod clustering;
mod components;
mod count;
mod diff;
mod fingerprint;
mod info;
pub mod plot;
mod property_summary;
mod stats;
mod tally;
mod verify;

pub use diff::{DiffArgs, Difference};
pub use info::InfoArgs;
pub use stats::StatsArgs;
pub use verify::VerifyArgs;

use crate::context::Context;
use crate::description::Description;
use crate::edges::{Batch, WeightType};
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::properties::{Fields, Printer, Table, type_name};
use crate::text::number::push_weight;
use crate::units::{counted, grouped};
use std::io::Write;

/// Writes a report to standard output.
pub fn print(text: &str, context: &Context) -> Result<()> {
    context.progress.end();
    std::io::stdout().write_all(text.as_bytes()).map_err(|e| Error::io("write standard output", e))
}

/// Text from a file, which must not steer the terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

/// "undirected, integer weights, sorted"
fn traits(description: &Description) -> String {
    let d = description;
    let weights = d.weight_type().map(|kind| {
        if kind == WeightType::Int { "integer weights" } else { "float weights" }.to_string()
    });
    let flags = [
        (d.guarantees().is_csr(), "CSR"),
        (d.guarantees().is_sorted() && !d.guarantees().is_csr(), "sorted"),
        (d.guarantees().is_unique(), "no duplicates"),
        (d.guarantees().loop_free, "no self-loops"),
        (d.names().is_some(), "named vertices"),
    ];
    let traits = [if d.is_directed() { "directed" } else { "undirected" }.to_string()]
        .into_iter()
        .chain(
            d.shape()
                .is_rectangle()
                .then(|| format!("{} rows by {} columns", grouped(d.rows()), grouped(d.columns()))),
        )
        .chain(d.shape().left().map(|left| format!("bipartite with {} on the left", grouped(left))))
        .chain(weights)
        .chain(
            d.vertex_weights()
                .map(|weights| counted(weights.per_vertex as u64, "weight") + " per vertex"),
        )
        .chain(d.communities().map(|count| format!("{} communities", grouped(count.into()))))
        .chain(flags.into_iter().filter(|flag| flag.0).map(|flag| flag.1.to_string()))
        .chain(d.part().map(|part| format!("part {} of {}", part.index(), part.count())));
    traits.collect::<Vec<_>>().join(", ")
}

/// A line for the properties of the edges and one for those of the vertices, if they have any.
pub fn property_lines(description: &Description) -> String {
    let all = [
        ("edge", description.edge_properties()),
        ("vertex", description.vertex_set().properties().fields()),
    ];
    let line = |(owner, fields): (&str, &Fields)| {
        let each: Vec<String> =
            fields.iter().map(|f| format!("{} ({})", f.name(), type_name(f.data_type()))).collect();
        format!("{owner} properties: {}\n", listed(&each))
    };
    all.into_iter().filter(|(_, fields)| !fields.is_empty()).map(line).collect()
}

/// What a terminal gets in place of binary data.
pub fn preview(graph: Graph) -> Result<()> {
    const SHOWN: usize = 10;
    let (description, context) = (graph.description().clone(), graph.context.clone());
    let edges =
        description.edges().map_or(String::new(), |edges| format!(", {}", counted(edges, "edge")));
    let mut text = format!(
        "# {}{edges}, {}\n",
        counted(description.vertices(), "vertex"),
        traits(&description)
    )
    .into_bytes();
    let (mut batch, mut shown) = (Batch::default(), 0);
    for task in graph.into_tasks()? {
        task?(&mut batch)?;
        for (row, edge) in batch.edges().take(SHOWN - shown).enumerate() {
            let name = |end: usize, id: u64| {
                description
                    .vertex_set()
                    .names_of_ends()
                    .map_or(id.to_string(), |names| printable(&names[end][id as usize]))
            };
            text.extend(format!("{}\t{}", name(0, edge.src), name(1, edge.dst)).bytes());
            if let Some(weight) = edge.weight {
                text.push(b'\t');
                push_weight(&mut text, weight);
            }
            text.extend(shown_row(&batch.properties, row)?.bytes());
            text.push(b'\n');
        }
        shown += batch.len().min(SHOWN - shown);
        if shown == SHOWN {
            break;
        }
    }
    text.extend(b"# This is a preview. Write the graph with -o FILE, pipe it to a stage, or print it with --to el.\n");
    print(&String::from_utf8_lossy(&text), &context)
}

/// The first properties of a row, as `  name=value` each.
fn shown_row(table: &Table, row: usize) -> Result<String> {
    let mut text = String::new();
    for (field, column) in table.iter().take(20) {
        let value = Printer::new(column)?.text(row).unwrap_or("null".into());
        let value: String = value.chars().take(60).flat_map(char::escape_debug).collect();
        text += &format!("  {}={value}", field.name().escape_debug());
    }
    Ok(text)
}
