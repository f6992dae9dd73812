//! CSV for `neo4j-admin database import`: the relationships, and with `--vertex-file` the nodes.

mod cells;

use super::edge_list;
use crate::description::Description;
use crate::edges::WeightType;
use crate::error::{Result, fail, refuse};
use crate::format::{Format, Holds, Needs, OwnVertexFile, Writer, Writing, Written};
use crate::graph::Graph;
use crate::io::compress::{Codec, suffix};
use crate::io::outputs::Outputs;
use crate::properties::Side;
use crate::table::rows::write::{names_look_numeric, write_each};
use crate::text::fields::push_name;
use crate::text::number::{push_int, push_weight};
use crate::vertex_map::side_paths;
use cells::{Cells, spell_infinity};
use std::ops::Range;
use std::path::{Path, PathBuf};

pub const FORMAT: Format = Format {
    name: "neo4j",
    suffixes: &[],
    summary: "CSV for Neo4j's importer; write it with `--to neo4j`",
    writer: Some(Writer {
        write,
        holds: &[
            Holds::Repeats,
            Holds::Weights,
            Holds::NamedEnds,
            Holds::NamesPerSide,
            Holds::Rectangle,
            Holds::Sides,
            Holds::EdgeProperties,
        ],
        adjacency: |_| false,
        needs: Needs {
            names: Some(holds),
            own_vertex_file: Some(OwnVertexFile { check_name, write: write_nodes }),
            ..Needs::NOTHING
        },
        size: |x| x.edge_lines() + 5.0 * x.edges,
    }),
    ..edge_list::CSV
};

/// An empty field is a missing id. Reading CSV takes the apostrophe off `'=x`, and Neo4j would not.
fn holds(name: &str) -> bool {
    !(name.is_empty() || name.starts_with('\'') && crate::text::fields::needs_guard(name))
}

/// Of a vertex, counted over both sides. A rectangle numbers each side from 0.
fn push_id(out: &mut Vec<u8>, graph: &Description, vertex: u64) {
    match graph.names() {
        Some(names) => push_name(out, &names[vertex as usize], b',', false),
        None => push_int(out, vertex.checked_sub(graph.shape().first_target()).unwrap_or(vertex)),
    }
}

/// `nodes.csv.gz` gives `nodes-right.csv.gz`.
fn right_side_path(path: &Path) -> PathBuf {
    let (name, plain) =
        (path.file_name().unwrap_or_default().to_string_lossy(), Codec::split_suffix(path).0);
    let (stem, suffixes) =
        name.split_at(plain.file_stem().unwrap_or_default().to_string_lossy().len());
    path.with_file_name(format!("{stem}-right{suffixes}"))
}

fn check_name(nodes: &Path) -> Result<()> {
    if suffix(&Codec::split_suffix(nodes).0) != "csv" {
        refuse!("neo4j's nodes are CSV; give --vertex-file a name that ends in .csv");
    }
    Ok(())
}

/// A file has one id space, so the right side of a two-sided graph gets a second file.
fn write_nodes(graph: &Description, path: &Path, outputs: &mut Outputs) -> Result<()> {
    let (cells, context) = (Cells::new("labels"), outputs.context.clone());
    let mut write = |path: &Path, side: Option<Side>, vertices: Range<u64>| {
        let (all, rows) =
            (graph.vertex_set().properties(), vertices.start as usize..vertices.end as usize);
        let table = side.map_or(all.clone(), |side| all.of_side(side, rows));
        let (space, label) = match side {
            None => ("", "Vertex"),
            Some(Side::Left) => ("(Left)", "Left"),
            Some(Side::Right) => ("(Right)", "Right"),
        };
        let community = match graph.communities() {
            Some(_) if table.column("community").is_some() => ",community_:int",
            Some(_) => ",community:int",
            None => "",
        };
        let (properties, losses) = cells.header(table.fields());
        losses.iter().for_each(|loss| context.notice(format!("neo4j's nodes do not hold {loss}")));
        outputs.write(path, |sink| {
            sink.put(format!("id:ID{space}{community},:LABEL{properties}\n").as_bytes())?;
            let (mut line, mut push_cells) = (Vec::new(), cells.rows_of(&table)?);
            graph.vertex_set().try_for_each(vertices.clone(), |vertex, community| {
                let row = (vertex - vertices.start) as usize;
                line.clear();
                push_id(&mut line, graph, vertex);
                if let Some(community) = community {
                    line.push(b',');
                    push_int(&mut line, community);
                }
                cells.push_kind(&mut line, &table, row, label);
                push_cells(row, &mut line)?;
                line.push(b'\n');
                sink.put(&line)
            })
        })
    };
    let all = graph.shape().total();
    match (graph.shape().first_side(), side_paths(path)) {
        (None, None) => write(path, None, 0..all)?,
        (None, Some(_)) => {
            refuse!("--vertex-file names a side, and the graph has only one; take {{side}} out")
        }
        (Some(border), paths) => {
            let [left, right] = paths.unwrap_or_else(|| [path.into(), right_side_path(path)]);
            write(&left, Some(Side::Left), 0..border)?;
            write(&right, Some(Side::Right), border..all)?;
        }
    }
    cells.report(&context);
    Ok(())
}

fn write(graph: Graph, writing: &mut Writing) -> Result<Written> {
    let description = graph.description().clone();
    let ends = if description.shape().first_side().is_some() {
        ":START_ID(Left),:END_ID(Right)"
    } else {
        ":START_ID,:END_ID"
    };
    let weight = description
        .weight_type()
        .map_or("", |kind| if kind == WeightType::Int { ",weight:long" } else { ",weight:double" });
    let (cells, context) = (Cells::new("type"), graph.context.clone());
    let (properties, losses) = cells.header(description.edge_properties());
    losses.into_iter().for_each(|loss| writing.lose(loss));
    let header = format!("{ends},:TYPE{weight}{properties}\n");
    let needs_names_flag = names_look_numeric(&description);
    if needs_names_flag {
        graph.context.notice("some names look like numbers; read the output with --names");
    }
    let edges = write_each(graph, writing, &header, |batch, rows, line| {
        let mut push_cells = cells.rows_of(&batch.properties)?;
        for row in rows {
            let edge = batch.edge(row);
            if description.shape().left().is_some_and(|left| edge.src >= left) {
                fail!(
                    "the edge ({}, {}) starts on the right side, and a file for neo4j has one id space for all starts; put `undirect` first, and leave --both-directions out",
                    edge.src,
                    edge.dst
                );
            }
            push_id(line, &description, edge.src);
            line.push(b',');
            push_id(line, &description, description.shape().first_target() + edge.dst);
            cells.push_kind(line, &batch.properties, row, "EDGE");
            if let Some(weight) = edge.weight {
                line.push(b',');
                push_weight(line, weight);
                spell_infinity(line);
            }
            push_cells(row, line)?;
            line.push(b'\n');
        }
        Ok(())
    });
    cells.report(&context);
    writing.first_rows.needs_names_flag = needs_names_flag;
    edges.map(Written::Edges)
}
