//! A naive model of a graph with properties: lists of cells, and each stage in a few lines.

use crate::support::context;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::*;
use arrow_schema::DataType;
use rmat_pipe::Graph;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// Ordered as SQL orders them, NaN last.
#[derive(Clone, Copy, Debug)]
pub struct Float(pub f64);

impl Ord for Float {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Float {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Float {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Float {}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cell {
    Null,
    Bool(bool),
    /// Also a date or a time.
    Int(i64),
    Float(Float),
    Text(String),
    List(Vec<Cell>),
}

pub fn cell(column: &dyn Array, row: usize) -> Cell {
    match column.data_type() {
        _ if column.is_null(row) => Cell::Null,
        DataType::Boolean => Cell::Bool(column.as_boolean().value(row)),
        DataType::Float64 => Cell::Float(Float(column.as_primitive::<Float64Type>().value(row))),
        DataType::Utf8 => Cell::Text(column.as_string::<i32>().value(row).into()),
        DataType::Date32 => Cell::Int(column.as_primitive::<Date32Type>().value(row).into()),
        DataType::List(_) => {
            let items = column.as_list::<i32>().value(row);
            Cell::List((0..items.len()).map(|item| cell(&items, item)).collect())
        }
        DataType::Struct(_) => {
            Cell::List(column.as_struct().columns().iter().map(|own| cell(own, row)).collect())
        }
        _ => Cell::Int(column.to_data().buffer::<i64>(0)[row]),
    }
}

/// The inverse of [`cell`].
pub fn column(kind: &DataType, cells: &[&Cell]) -> ArrayRef {
    let ints =
        || cells.iter().map(|cell| if let Cell::Int(value) = cell { Some(*value) } else { None });
    let lists =
        || cells.iter().map(|cell| if let Cell::List(items) = cell { &items[..] } else { &[] });
    let nulls = Some(cells.iter().map(|cell| **cell != Cell::Null).collect());
    match kind {
        DataType::Boolean => Arc::new(BooleanArray::new(
            cells.iter().map(|cell| **cell == Cell::Bool(true)).collect(),
            nulls,
        )),
        DataType::Float64 => Arc::new(Float64Array::from_iter(
            cells
                .iter()
                .map(|cell| if let Cell::Float(value) = cell { Some(value.0) } else { None }),
        )),
        DataType::Utf8 => Arc::new(StringArray::from_iter(
            cells.iter().map(|cell| if let Cell::Text(text) = cell { Some(text) } else { None }),
        )),
        DataType::Date32 => {
            Arc::new(Date32Array::from_iter(ints().map(|days| days.map(|days| days as i32))))
        }
        DataType::Timestamp(..) => {
            Arc::new(TimestampMicrosecondArray::from_iter(ints()).with_data_type(kind.clone()))
        }
        DataType::List(item) => {
            let offsets = arrow_buffer::OffsetBuffer::from_lengths(lists().map(<[_]>::len));
            Arc::new(ListArray::new(
                item.clone(),
                offsets,
                column(item.data_type(), &Vec::from_iter(lists().flatten())),
                nulls,
            ))
        }
        DataType::Struct(fields) => {
            let member = |i: usize| {
                Vec::from_iter(lists().map(|members| members.get(i).unwrap_or(&Cell::Null)))
            };
            let members =
                fields.iter().enumerate().map(|(i, field)| column(field.data_type(), &member(i)));
            Arc::new(StructArray::new(fields.clone(), members.collect(), nulls))
        }
        _ => Arc::new(Int64Array::from_iter(ints())),
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub ends: (u64, u64),
    pub weight: Option<Float>,
    pub cells: Vec<Cell>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub directed: bool,
    pub edge_fields: Vec<(String, DataType)>,
    pub edges: Vec<Row>,
    pub vertex_fields: Vec<(String, DataType)>,
    pub vertices: Vec<Vec<Cell>>,
}

fn cells_of(table: &Option<RecordBatch>, row: usize) -> Vec<Cell> {
    table.iter().flat_map(|table| table.columns()).map(|column| cell(column, row)).collect()
}

fn combined(how: &str, cells: Vec<Cell>) -> Cell {
    let present = || cells.iter().filter(|cell| **cell != Cell::Null).cloned();
    let floats = || {
        present().map(|cell| match cell {
            Cell::Float(value) => value.0,
            Cell::Int(value) => value as f64,
            _ => unreachable!(),
        })
    };
    let sum = || floats().reduce(|a, b| a + b);
    let found = match how {
        "first" => cells.first().cloned(),
        "last" => cells.last().cloned(),
        "min" => present().min(),
        "max" => present().max(),
        "mean" => sum().map(|sum| Cell::Float(Float(sum / floats().count() as f64))),
        _ if present().all(|cell| matches!(cell, Cell::Int(_))) => {
            sum().map(|sum| Cell::Int(sum as i64))
        }
        _ => sum().map(|sum| Cell::Float(Float(sum))),
    };
    found.unwrap_or(Cell::Null)
}

impl Model {
    pub fn of(graph: Graph) -> Self {
        let description = graph.description().clone();
        let listed = |fields: &arrow_schema::Fields| {
            fields.iter().map(|f| (f.name().clone(), f.data_type().clone())).collect()
        };
        let (table, mut edges) = (description.vertex_properties(), Vec::new());
        let visited = graph.for_each_batch(|batch| {
            let table = batch.properties();
            edges.extend(batch.edges().enumerate().map(|(row, edge)| Row {
                ends: (edge.src, edge.dst),
                weight: edge.weight.map(|weight| Float(weight.as_f64())),
                cells: cells_of(&table, row),
            }));
            Ok(())
        });
        visited.unwrap();
        Self {
            directed: description.is_directed(),
            edge_fields: listed(description.edge_properties()),
            edges,
            vertex_fields: table
                .as_ref()
                .map_or(Vec::new(), |table| listed(table.schema().fields())),
            vertices: (0..description.vertices() as usize)
                .map(|row| cells_of(&table, row))
                .collect(),
        }
    }

    pub fn move_ends(&mut self, change: impl Fn(u64, u64) -> (u64, u64)) {
        for edge in &mut self.edges {
            let (u, v) = change(edge.ends.0, edge.ends.1);
            edge.ends = if self.directed { (u, v) } else { (u.min(v), u.max(v)) };
        }
    }

    /// New vertex `i` is `old_ids[i]`.
    fn renumber(&mut self, old_ids: Vec<u64>) {
        let new_ids: BTreeMap<u64, u64> = old_ids.iter().copied().zip(0..).collect();
        self.move_ends(|u, v| (new_ids[&u], new_ids[&v]));
        self.vertices = old_ids.iter().map(|&old| self.vertices[old as usize].clone()).collect();
    }

    /// The permutation is taken from a graph without properties, which other tests check.
    pub fn scramble(&mut self) {
        let count = self.vertices.len() as u64;
        let loops = Graph::from_edges(count, (0..count).map(|id| (id, id)), &context());
        self.renumber(loops.unscramble(1).edges().map(|edge| edge.unwrap().src).collect());
    }

    pub fn relabel(&mut self) {
        let used: BTreeSet<u64> =
            self.edges.iter().flat_map(|edge| [edge.ends.0, edge.ends.1]).collect();
        self.renumber(used.into_iter().collect());
    }

    pub fn mirror(&mut self) {
        if !std::mem::replace(&mut self.directed, true) {
            let both = |edge: Row| {
                let (u, v) = edge.ends;
                [Some(edge.clone()), (u != v).then_some(Row { ends: (v, u), ..edge })]
            };
            self.edges =
                std::mem::take(&mut self.edges).into_iter().flat_map(both).flatten().collect();
        }
    }

    /// `combine` has a column and how it is aggregated.
    pub fn dedup(
        &mut self,
        merge: Option<&str>,
        latest: Option<usize>,
        combine: Option<(usize, &str)>,
    ) {
        let mut groups: BTreeMap<(u64, u64), Vec<Row>> = BTreeMap::new();
        self.edges.drain(..).for_each(|edge| groups.entry(edge.ends).or_default().push(edge));
        for copies in groups.into_values() {
            let mut weights: Vec<Float> = copies.iter().filter_map(|copy| copy.weight).collect();
            weights.sort();
            let weight = match merge.unwrap_or("min") {
                "min" => weights.first().copied(),
                "max" => weights.last().copied(),
                "sum" => weights.into_iter().reduce(|a, b| Float(a.0 + b.0)),
                _ => Some(Float(copies.len() as f64)),
            };
            let mut kept = match (latest, merge) {
                (Some(column), _) => copies.iter().rev().max_by_key(|copy| &copy.cells[column]),
                (None, Some("sum" | "count")) => copies.first(),
                (None, _) => copies.iter().find(|copy| copy.weight == weight),
            }
            .unwrap()
            .clone();
            if merge.is_some() || latest.is_none() {
                kept.weight = weight;
            }
            if let Some((column, how)) = combine {
                kept.cells[column] =
                    combined(how, copies.iter().map(|copy| copy.cells[column].clone()).collect());
            }
            self.edges.push(kept);
        }
        if let Some((column, "mean")) = combine {
            self.edge_fields[column].1 = DataType::Float64;
        }
    }
}
