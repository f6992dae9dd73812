//! The columns that an expression can name, and their values for some edges or vertices.

use crate::description::{Description, Vertices};
use crate::edges::{Batch, WeightType, Weights};
use crate::error::Result;
use crate::io::archive::choice::listed;
use crate::properties::{failed, type_name};
use crate::units::suggestion;
use arrow_array::{ArrayRef, Float64Array, Int64Array, LargeStringArray, UInt64Array};
use arrow_schema::DataType;
use std::ops::Range;
use std::sync::Arc;

/// What is known of a vertex.
#[derive(Clone, Copy)]
enum OfVertex {
    /// Within its side, if the graph is rectangular.
    Id,
    Name,
    Community,
    /// The first of its weights.
    Weight,
    Property(usize),
}

#[derive(Clone, Copy)]
enum Origin {
    Weight,
    Property(usize),
    Source(OfVertex),
    Target(OfVertex),
}

#[derive(Clone)]
pub struct Column {
    /// One step, or `src` or `dst` and a second.
    path: Vec<String>,
    pub kind: DataType,
    origin: Origin,
    vertices: Vertices,
}

/// What an expression is evaluated for.
pub enum Rows<'a> {
    Edges(&'a Batch),
    /// Counted over both sides.
    Vertices(Range<u64>),
}

impl Rows<'_> {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Edges(batch) => batch.len(),
            Self::Vertices(ids) => (ids.end - ids.start) as usize,
        }
    }
}

impl Column {
    pub fn read(&self, rows: &Rows) -> Result<ArrayRef> {
        let (ids, what): (Vec<u64>, _) = match (self.origin, rows) {
            (Origin::Property(i), Rows::Edges(batch)) => {
                return Ok(batch.properties.columns()[i].clone());
            }
            (Origin::Weight, Rows::Edges(batch)) => {
                return Ok(match batch.weights().unwrap_or(Weights::Int(&[])) {
                    Weights::Int(weights) => Arc::new(Int64Array::from(weights.to_vec())),
                    Weights::Float(weights) => Arc::new(Float64Array::from(weights.to_vec())),
                });
            }
            (Origin::Source(what), Rows::Edges(batch)) => (batch.sources().iter().collect(), what),
            (Origin::Target(what), Rows::Edges(batch)) => {
                let first = self.vertices.shape().first_target();
                (batch.targets().iter().map(|id| first + id).collect(), what)
            }
            (Origin::Source(what), Rows::Vertices(ids)) => (ids.clone().collect(), what),
            (_, Rows::Vertices(_)) => unreachable!("a scope of vertices has no columns of edges"),
        };
        self.of_vertices(ids, what)
    }

    fn of_vertices(&self, ids: Vec<u64>, what: OfVertex) -> Result<ArrayRef> {
        let vertices = &self.vertices;
        let whole: Vec<i64> = match what {
            OfVertex::Property(i) => {
                let column = &vertices.properties().columns()[i];
                return arrow_select::take::take(column, &UInt64Array::from(ids), None)
                    .map_err(failed);
            }
            OfVertex::Name => {
                let names = vertices.names().unwrap_or_default();
                return Ok(Arc::new(LargeStringArray::from_iter_values(
                    ids.iter().map(|&id| &names[id as usize]),
                )));
            }
            OfVertex::Id => {
                let first = vertices.shape().first_target();
                ids.into_iter().map(|id| id.checked_sub(first).unwrap_or(id) as i64).collect()
            }
            OfVertex::Community => {
                vertices.labels_of(ids).into_iter().flatten().map(|label| label as i64).collect()
            }
            OfVertex::Weight => ids
                .into_iter()
                .map(|id| vertices.weights().map_or(0, |all| all.of(id)[0]))
                .collect(),
        };
        Ok(Arc::new(Int64Array::from(whole)))
    }
}

/// Where two columns have one name, the earlier is meant.
pub struct Scope(Vec<Column>);

/// The vertex itself, by name where there are names.
fn identity(vertices: &Vertices) -> (DataType, OfVertex) {
    vertices
        .names()
        .map_or((DataType::Int64, OfVertex::Id), |_| (DataType::LargeUtf8, OfVertex::Name))
}

fn of_a_vertex(vertices: &Vertices) -> Vec<(String, DataType, OfVertex)> {
    let properties = vertices.properties().fields().iter().enumerate();
    let properties =
        properties.map(|(i, f)| (f.name().clone(), f.data_type().clone(), OfVertex::Property(i)));
    let (kind, itself) = identity(vertices);
    let others = [
        Some(("id".into(), kind, itself)),
        vertices.communities().map(|_| ("community".into(), DataType::Int64, OfVertex::Community)),
        vertices.weights().map(|_| ("weight".into(), DataType::Int64, OfVertex::Weight)),
    ];
    properties.chain(others.into_iter().flatten()).collect()
}

impl Scope {
    pub fn of_edges(graph: &Description) -> Self {
        let vertices = graph.vertex_set();
        let column = |path: &[&str], kind: DataType, origin| Column {
            path: path.iter().map(|&step| step.into()).collect(),
            kind,
            origin,
            vertices: vertices.clone(),
        };
        let ends = [("src", Origin::Source as fn(_) -> _), ("dst", Origin::Target)];
        let (kind, itself) = identity(vertices);
        let mut columns =
            Vec::from(ends.map(|(end, origin)| column(&[end], kind.clone(), origin(itself))));
        columns.extend(graph.weight_type().map(|kind| {
            column(
                &["weight"],
                if kind == WeightType::Int { DataType::Int64 } else { DataType::Float64 },
                Origin::Weight,
            )
        }));
        for (i, field) in graph.edge_properties().iter().enumerate() {
            columns.push(column(&[field.name()], field.data_type().clone(), Origin::Property(i)));
        }
        for (end, origin) in ends {
            let own = of_a_vertex(vertices)
                .into_iter()
                .filter(|own| !matches!(own.2, OfVertex::Id | OfVertex::Name));
            columns.extend(own.map(|(name, kind, what)| column(&[end, &name], kind, origin(what))));
        }
        Self(columns)
    }

    pub fn of_vertices(vertices: &Vertices) -> Self {
        let column = |(name, kind, what)| Column {
            path: vec![name],
            kind,
            origin: Origin::Source(what),
            vertices: vertices.clone(),
        };
        Self(of_a_vertex(vertices).into_iter().map(column).collect())
    }

    pub(super) fn column_named(&self, name: &str) -> Option<&Column> {
        // `1` and `true` are values, even where a column is called so.
        let is_value = name.parse::<f64>().is_ok() || ["true", "false", "null"].contains(&name);
        self.0.iter().find(|column| column.path == [name] && !is_value)
    }

    /// As in SQL, letter case does not matter unless two columns differ in nothing else.
    pub(super) fn find(&self, path: &[String]) -> Result<&Column, String> {
        let (name, lower) = (path.join("."), path.join(".").to_lowercase());
        let alike: Vec<&Column> =
            self.0.iter().filter(|own| own.path.join(".").to_lowercase() == lower).collect();
        match (alike.iter().find(|own| own.path == path), &alike[..]) {
            (Some(column), _) | (None, [column]) => Ok(column),
            _ if self.0.iter().any(|own| own.path[1..] == *path) => {
                Err(format!("`{name}` belongs to the vertices; write src.{name} or dst.{name}"))
            }
            _ => {
                let names: Vec<String> = self.0.iter().map(|own| own.path.join(".")).collect();
                let close = suggestion(&name, names.iter().map(String::as_str));
                Err(format!(
                    "there is no column `{}`{close}; text goes in single quotes, and an input's columns need --keep",
                    name.escape_debug()
                ))
            }
        }
    }

    pub(super) fn listing(&self) -> String {
        let each =
            self.0.iter().map(|own| format!("{} ({})", own.path.join("."), type_name(&own.kind)));
        format!("the columns are {}", listed(&each.collect::<Vec<_>>()))
    }
}
