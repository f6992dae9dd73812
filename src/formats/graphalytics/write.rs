//! Writes the three files.

use crate::arrays::adjacency::report_dropped;
use crate::description::Description;
use crate::edges::Batch;
use crate::error::{Result, fail, refuse};
use crate::format::numeric_names::{numbers_of, with_numbers_for_names};
use crate::format::{Writing, Written};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::properties::{Fields, Table};
use crate::sort::Tidy;
use crate::table::cells::CellWriter;
use crate::table::rows::write::write_rows;
use crate::text::number::push_int;
use arrow_schema::Field;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// The format's type for a property. `None` if it has none, or `.properties` cannot list the name.
fn type_of(field: &Field) -> Option<&'static str> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-. ".contains(c);
    let (name, kind) = (field.name(), field.data_type());
    match () {
        _ if !name.chars().all(is_plain) || name.trim() != name => None,
        _ if kind.is_integer() => Some("int"),
        _ => kind.is_numeric().then_some("real"),
    }
}

/// The fields that the format holds. The others are reported.
fn held(fields: &Fields, owner: &str, writing: &mut Writing) -> Fields {
    let (held, lost): (Vec<_>, Vec<_>) =
        fields.iter().cloned().partition(|field| type_of(field).is_some());
    if !lost.is_empty() {
        let names = listed(lost.iter().map(|field| field.name()));
        writing.lose(format!(
            "the {owner} properties {names} (it has only numbers, with plain names)"
        ));
    }
    held.into()
}

fn require_no_nulls(table: &Table) -> Result<()> {
    if let Some((field, _)) = table.iter().find(|(_, column)| column.null_count() > 0) {
        let name = field.name();
        fail!(
            "graphalytics has no nulls, and `{name}` has some; put `properties --drop '{name}'` first"
        );
    }
    Ok(())
}

fn check_edges(batch: &Batch) -> Result<()> {
    let mut weights = batch.edges().filter_map(|edge| edge.weight).map(|weight| weight.as_f64());
    if let Some(bad) = weights.find(|weight| !(0.0..f64::INFINITY).contains(weight)) {
        fail!(
            "graphalytics holds finite weights from 0 up, not {bad}; read the input with only its ends in --columns, and keep the weight as a property with --keep"
        );
    }
    require_no_nulls(&batch.properties)
}

/// The keys of `.properties` that list columns.
fn column_keys(owner: &str, is_weighted: bool, fields: &Fields) -> Vec<(String, String)> {
    let own = fields.iter().filter_map(|field| Some((field.name().as_str(), type_of(field)?)));
    let (names, types): (Vec<_>, Vec<_>) =
        is_weighted.then_some(("weight", "real")).into_iter().chain(own).unzip();
    let keys =
        [("names", names), ("types", types)].into_iter().filter(|(_, list)| !list.is_empty());
    keys.map(|(key, list)| (format!("{owner}-properties.{key}"), list.join(", "))).collect()
}

/// `counts` are those of the vertices and the edges, and searches start at `source`.
fn settings(
    name: &str,
    edges: &Description,
    on_vertices: &Fields,
    counts: [u64; 2],
    source: u64,
) -> String {
    let (weighted, on_edges) = (edges.weight_type().is_some(), edges.edge_properties());
    let usual = [
        ("vertex-file", format!("{name}.v")),
        ("edge-file", format!("{name}.e")),
        ("meta.vertices", counts[0].to_string()),
        ("meta.edges", counts[1].to_string()),
        ("directed", edges.is_directed().to_string()),
        ("algorithms", format!("bfs, cdlp, lcc, pr, {}wcc", if weighted { "sssp, " } else { "" })),
        ("bfs.source-vertex", source.to_string()),
        ("cdlp.max-iterations", "10".into()),
        ("pr.damping-factor", "0.85".into()),
        ("pr.num-iterations", "10".into()),
    ];
    let mut pairs = Vec::from(usual.map(|(key, value)| (key.to_string(), value)));
    pairs.extend(column_keys("vertex", false, on_vertices));
    pairs.extend(column_keys("edge", weighted, on_edges));
    if weighted {
        pairs.push(("sssp.weight-property".into(), "weight".into()));
        pairs.push(("sssp.source-vertex".into(), source.to_string()));
    } else if on_edges.len() == 1 {
        // A reader would take the only property for the weight.
        pairs.push(("sssp.weight-property".into(), String::new()));
    }
    pairs.iter().map(|(key, value)| format!("graph.{name}.{key} = {value}\n")).collect()
}

pub fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let Some(path) = writing.main.path.clone() else {
        refuse!("graphalytics is three files; name the .e file with -o")
    };
    let whole = graph.description().clone();
    whole.require_square("graphalytics")?;
    let on_edges = held(whole.edge_properties(), "edge", writing);
    let on_vertices = whole.vertex_set().properties();
    let on_vertices =
        on_vertices.conformed_to(&held(on_vertices.fields(), "vertex", writing), 0)?;
    require_no_nulls(&on_vertices)?;
    let bare = whole.without_vertex_properties();
    let graph = match on_edges == *bare.edge_properties() {
        true => graph.described_as(bare),
        false => graph.map(bare.with_edge_properties(on_edges.clone()), move |batch| {
            batch
                .properties
                .conformed_to(&on_edges, batch.len())
                .map(|held| batch.properties = held)
        }),
    };
    // Each id with its vertex, in the order of the `.v` file.
    let mut numbers =
        numbers_of(graph.description()).map(|ids| Vec::from_iter(ids.into_iter().zip(0..)));
    if let Some(numbers) = &mut numbers {
        numbers.sort_unstable();
        writing.keeps_names();
    }
    let (graph, dropped) = with_numbers_for_names(graph).arcs(Tidy::SIMPLE, false);
    let description = graph.description().clone();
    // A search should start at a vertex that has an edge.
    let first_source = Arc::new(AtomicU64::new(u64::MAX));
    let seen = first_source.clone();
    let graph = graph.observed(move |batch| {
        seen.fetch_min(batch.edges().next().map_or(u64::MAX, |edge| edge.src), Relaxed);
        check_edges(batch)
    });
    let graph = graph.described_as(description.with_vertices(description.shape()));
    let edges = write_rows(graph, writing, "", b' ', false)?;
    report_dropped(&dropped, false, writing);

    writing.companions.write(&path.with_extension("v"), |sink| {
        let (cells, mut line) = (CellWriter::new(b' '), Vec::new());
        let mut push_cells = cells.rows_of(&on_vertices)?;
        (0..whole.vertices()).try_for_each(|row| {
            let (id, vertex) =
                numbers.as_ref().map_or((row, row as usize), |numbers| numbers[row as usize]);
            line.clear();
            push_int(&mut line, id);
            push_cells(vertex, &mut line);
            line.push(b'\n');
            sink.put(&line)
        })
    })?;
    let source = if edges == 0 { 0 } else { first_source.load(Relaxed) };
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let text =
        settings(&name, &description, on_vertices.fields(), [whole.vertices(), edges], source);
    writing
        .companions
        .write(&path.with_extension("properties"), |sink| sink.put(text.as_bytes()))?;
    Ok(Written::Edges(edges))
}
