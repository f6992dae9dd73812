//! Makes a graph's vertices those of its tables: in their order, with their columns, and whether
//! or not they have an edge. The edges are renumbered as they pass.
//!
//! A vertex is counted over both sides here, rows before columns.

use super::table::{NO_ROW, VertexTable, number_in};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::{Count, Description, NAME_OVERHEAD, Shape, Vertices};
use crate::edges::{Id, with_columns};
use crate::error::{Error, Result, refuse};
use crate::format::Missing;
use crate::graph::Graph;
use crate::parallel;
use crate::properties::{Side, Table};
use crate::text::excerpt;
use crate::units::counted;
use arrow_array::UInt64Array;
use foldhash::{HashMap, HashSet};
use std::ops::Range;

/// In the place of an old vertex, for one that only the table has.
const NEW: u64 = u64::MAX;
const WHAT: &str = "the vertices of the vertex table";

/// The new id of each old vertex that has one.
enum NewIds {
    Dense(Vec<u32>),
    Sparse(HashMap<u64, u32>),
}

impl NewIds {
    #[inline(always)]
    fn get(&self, old: u64) -> Option<u64> {
        match self {
            Self::Dense(ids) => Some(ids[old as usize]).filter(|&id| id != NO_ROW).map(u64::from),
            Self::Sparse(ids) => ids.get(&old).map(|&id| id.into()),
        }
    }
}

/// One side of the graph, or all of it.
struct Matched {
    table: VertexTable,
    /// The old vertices.
    range: Range<u64>,
    /// The old vertex of each of the table's rows, and then those that are added.
    old: Vec<u64>,
}

struct Matching {
    before: Description,
    /// What the input calls vertex 0, if it has no names.
    first_id: u64,
    sides: Vec<Matched>,
    context: Context,
}

/// The old vertex of each row. `names` are those of the vertices from `first` on.
fn match_names(table: &VertexTable, names: &[String], first: u64, context: &Context) -> Vec<u64> {
    const STRIDE: usize = 1 << 14;
    let mut rows = vec![NO_ROW; names.len()];
    parallel::for_each(
        context.threads_in_use(),
        rows.chunks_mut(STRIDE).zip(names.chunks(STRIDE)),
        |(rows, names)| {
            rows.iter_mut()
                .zip(names)
                .for_each(|(row, name)| *row = table.row_of(name).unwrap_or(NO_ROW));
        },
    );
    let mut old = vec![NEW; table.len()];
    (first..)
        .zip(rows)
        .filter(|(_, row)| *row != NO_ROW)
        .for_each(|(vertex, row)| old[row as usize] = vertex);
    old
}

impl Matching {
    fn new(graph: &Graph, tables: Vec<VertexTable>, first_id: u64) -> Self {
        let (before, context) = (graph.description().clone(), graph.context.clone());
        let matched = |(table, side): (VertexTable, Side)| {
            let range = before.vertex_set().ids_of(side);
            let first = if side == Side::Right { before.shape().first_target() } else { 0 };
            let by_number = |id: Option<&str>| {
                let vertex = number_in(id?)?.checked_sub(first_id)? + first;
                Some(vertex).filter(|vertex| range.contains(vertex))
            };
            let old = match before.names() {
                Some(names) => match_names(
                    &table,
                    &names[range.start as usize..range.end as usize],
                    range.start,
                    &context,
                ),
                None => table.ids.iter().map(|id| by_number(id).unwrap_or(NEW)).collect(),
            };
            Matched { table, range, old }
        };
        let sides = tables.into_iter().zip(Side::BOTH).map(matched).collect();
        Self { before, first_id, sides, context }
    }

    fn shape(&self) -> Shape {
        let len = |side: usize| self.sides.get(side).map_or(0, |side| side.old.len() as u64);
        self.before.shape().with_sides(len(0), len(1))
    }

    /// For each new vertex, its old one.
    fn old_vertices(&self) -> impl Iterator<Item = u64> + Clone {
        self.sides.iter().flat_map(|side| side.old.iter().copied())
    }

    fn new_ids(&self) -> Result<(NewIds, Reservation)> {
        let (shape, old_total) = (self.shape(), self.before.shape().total());
        if shape.total() >= NO_ROW.into() {
            refuse!(
                "there are more than the limit of {} vertices; leave --vertex-table out",
                NO_ROW - 1
            );
        }
        let pairs = (0..).zip(self.old_vertices()).filter(|(_, old)| *old != NEW);
        let pairs = pairs.map(|(new, old)| (old, shape.id_of(new) as u32));
        let (dense_bytes, sparse_bytes) = (old_total.saturating_mul(4), 32 * shape.total());
        let memory = self.context.budget().require(
            Purpose::PerVertex,
            dense_bytes.min(sparse_bytes),
            WHAT,
        )?;
        if dense_bytes > sparse_bytes {
            return Ok((NewIds::Sparse(pairs.collect()), memory));
        }
        let mut ids = vec![NO_ROW; old_total as usize];
        pairs.for_each(|(old, new)| ids[old as usize] = new);
        Ok((NewIds::Dense(ids), memory))
    }

    /// A spreadsheet's row of totals would pass for a vertex without edges.
    fn warn_of_totals(&self) -> Result<()> {
        for Matched { table, old, .. } in self.sides.iter().filter(|side| !side.old.is_empty()) {
            let last = table.ids.value(old.len() - 1);
            let is_total =
                ["total", "totals", "sum", "grand total"].contains(&&*last.to_lowercase());
            if is_total && old.last() == Some(&NEW) {
                self.context.warn(format!(
                    "{}: the last row, `{last}`, is read as a vertex without edges; remove it if it has totals, or move it up if it is a vertex",
                    table.name
                ))?;
            }
        }
        Ok(())
    }

    fn has_all_old_vertices(&self) -> bool {
        self.old_vertices().filter(|&old| old != NEW).count() as u64 == self.before.shape().total()
    }

    /// What the input calls an old vertex.
    fn name_of(&self, old: u64) -> String {
        match self.before.names() {
            Some(names) => names[old as usize].clone(),
            None => (self.before.shape().id_of(old) + self.first_id).to_string(),
        }
    }

    /// Makes the error for a vertex that the tables lack, from the vertex and its name.
    fn complaint(&self) -> impl Fn(u64, &str) -> Error + Send + Sync + use<> {
        let describe = |Matched { table, range, .. }: &Matched| {
            let example = table
                .ids
                .iter()
                .flatten()
                .next()
                .map_or("nothing".into(), |id| excerpt(id.as_bytes()));
            let column = excerpt(table.id_name.as_bytes());
            (range.end, format!("{}, whose column {column} starts with {example}", table.name))
        };
        let tables: Vec<(u64, String)> = self.sides.iter().map(describe).collect();
        move |old, name| {
            let (_, table) = &tables[usize::from(old >= tables[0].0)];
            Error::new(format!(
                "the vertex {} is not in {table}; pass --missing vertex to add such vertices, --missing skip to leave their edges out, or --vertex-id if another column has the ids",
                excerpt(name.as_bytes())
            ))
        }
    }

    /// The old vertices that the tables lack, ascending. Without names, only those that have an
    /// edge count, which takes a pass over the edges.
    fn lacking(&self, graph: Graph) -> Result<(Graph, Vec<u64>)> {
        let ((ids, _memory), shape) = (self.new_ids()?, self.before.shape());
        if self.before.names().is_some() {
            return Ok((graph, (0..shape.total()).filter(|&old| ids.get(old).is_none()).collect()));
        }
        let (edges, found) = (graph.spooled()?, self.context.budget().open(Purpose::PerVertex));
        let sets = edges.without_edge_properties().into_graph().fold(
            "matching",
            |lacking: &mut HashSet<u64>, batch| {
                let (known, ends) = (
                    lacking.len(),
                    batch.edges().flat_map(|edge| [edge.src, shape.first_target() + edge.dst]),
                );
                lacking.extend(ends.filter(|&old| ids.get(old).is_none()));
                found.require(24 * (lacking.len() - known) as u64, WHAT)
            },
        )?;
        let mut lacking: Vec<u64> = sets.into_iter().flatten().collect();
        lacking.sort_unstable();
        lacking.dedup();
        Ok((edges.into_graph(), lacking))
    }

    fn add_lacking(&mut self, graph: Graph) -> Result<Graph> {
        let (graph, lacking) = self.lacking(graph)?;
        for side in &mut self.sides {
            side.old.extend(lacking.iter().filter(|old| side.range.contains(old)));
            let added = side.old.len() - side.table.len();
            if added > 0 {
                self.context.notice(format!(
                    "added after the rows of {}, which lacks them: {}",
                    side.table.name,
                    counted(added as u64, "vertex")
                ));
            }
        }
        Ok(graph)
    }

    /// The edges between the vertices that the tables have.
    fn skip_lacking(&self, graph: Graph) -> Result<Graph> {
        let ((ids, memory), first_target) = (self.new_ids()?, self.before.shape().first_target());
        let (graph, all) = graph.counted()?;
        let fewer = graph.description().changed().with_count(Count::About(all));
        let kept = graph.map(fewer, move |batch| {
            let _for_as_long_as_the_ids = &memory;
            batch.retain(|edge| ids.get(edge.src).and(ids.get(first_target + edge.dst)).is_some());
            Ok(())
        });
        let (kept, edges) = kept.counted()?;
        if edges < all {
            self.context.notice(format!(
                "left out, as the vertex table lacks one of their ends: {}",
                counted(all - edges, "edge")
            ));
        }
        Ok(kept)
    }

    /// The tables' columns, after those that the vertices had.
    fn properties(&self) -> Result<Table> {
        let padded = |Matched { table, old, .. }: &Matched| {
            let (own, added) = (&table.properties, old.len() - table.len());
            let rows = if added == 0 {
                own.clone()
            } else {
                Table::concat(own.fields(), &[own.clone(), Table::nulls(own.fields(), added)])?
            };
            Ok::<_, Error>((rows, old.len()))
        };
        let new = match &self.sides[..] {
            [left, right] => Table::of_sides([padded(left)?, padded(right)?])?,
            sides => padded(&sides[0])?.0,
        };
        let had = self.before.vertex_set().properties();
        if had.is_empty() {
            return Ok(new);
        }
        let had = had.take(&UInt64Array::from_iter(
            self.old_vertices().map(|old| Some(old).filter(|&old| old != NEW)),
        ))?;
        super::beside(&had, &new, &self.context)
    }

    /// The new vertices without names or properties.
    fn bare_vertices(&self) -> Vertices {
        let had = self.before.vertex_set().without_names().without_properties();
        if had.has_data() && self.old_vertices().any(|old| old == NEW) {
            self.context.notice("the vertex weights and communities are left out, as the vertex table has vertices without any");
            return self.shape().into();
        }
        had.renumbered(self.shape(), || self.old_vertices().collect())
    }

    /// Whether the tables' ids are just the numbers of their rows, so that no names are needed.
    fn is_numbered(&self, added: &[Vec<String>]) -> bool {
        let ids = self.sides.iter().zip(added).flat_map(|(side, added)| {
            side.table.ids.iter().flatten().chain(added.iter().map(String::as_str))
        });
        let shape = self.shape();
        self.before.names().is_none()
            && (0..)
                .zip(ids)
                .all(|(new, id)| number_in(id) == Some(shape.id_of(new) + self.first_id))
    }

    /// The old names are moved to their new places, so that they are never held twice.
    fn into_vertices(self) -> Result<Vertices> {
        let vertices = self.bare_vertices().with_properties(self.properties()?)?;
        let added_to = |side: &Matched| {
            side.old[side.table.len()..].iter().map(|&old| self.name_of(old)).collect()
        };
        let added: Vec<Vec<String>> = self.sides.iter().map(added_to).collect();
        if self.is_numbered(&added) {
            return Ok(vertices);
        }
        let had = self.before.vertex_set().clone();
        drop(self.before);
        let (mut old_names, budget) = (had.into_names(), self.context.budget());
        // The graph counts them once it has them.
        let memory = budget.open(Purpose::Names);
        let mut names = Vec::with_capacity(vertices.shape().total() as usize);
        for (Matched { table, old, .. }, added) in self.sides.into_iter().zip(added) {
            for (id, old) in table.into_ids().iter().flatten().zip(old) {
                names.push(match old_names.get_mut(old as usize) {
                    Some(name) => std::mem::take(name),
                    None => memory
                        .require(id.len() as u64 + NAME_OVERHEAD, "the names")
                        .map(|()| id.into())?,
                });
            }
            names.extend(added);
        }
        Ok(vertices.with_names(names))
    }
}

/// `first_id` is what the tables call the graph's vertex 0, if it has no names.
pub fn join(
    mut graph: Graph,
    tables: Vec<VertexTable>,
    first_id: u64,
    missing: Missing,
) -> Result<Graph> {
    let mut matching = Matching::new(&graph, tables, first_id);
    let (complaint, old_shape) = (matching.complaint(), matching.before.shape());
    matching.warn_of_totals()?;
    let has_all = matching.has_all_old_vertices();
    match missing {
        _ if has_all => {}
        Missing::Vertex => graph = matching.add_lacking(graph)?,
        Missing::Skip => graph = matching.skip_lacking(graph)?,
        Missing::Error if matching.before.names().is_some() => {
            let first = matching.lacking(graph)?.1[0];
            return Err(complaint(first, &matching.name_of(first)));
        }
        // A number that the tables lack is an error only if an edge has it.
        Missing::Error => {}
    }
    let (shape, (ids, memory)) = (matching.shape(), matching.new_ids()?);
    let keeps_ids =
        has_all && (0..old_shape.total()).all(|old| ids.get(old) == Some(old_shape.id_of(old)));
    let (guarantees, bare) =
        (graph.description().guarantees(), graph.description().with_vertices(shape));
    if keeps_ids {
        let graph = graph.described_as(bare.clone());
        return Ok(graph.described_as(
            bare.with_vertices(matching.into_vertices()?).keeping(guarantees.in_any_rows()),
        ));
    }
    let graph = graph.map_ends(bare.clone(), move |batch| {
        let _for_as_long_as_the_ids = &memory;
        with_columns!(&mut batch.ends, ends => {
            for (column, first) in [(&mut ends.src, 0), (&mut ends.dst, old_shape.first_target())] {
                for id in column.iter_mut() {
                    let lacks = || complaint(first + id.get(), &(id.get() + first_id).to_string());
                    *id = Id::of(ids.get(first + id.get()).ok_or_else(lacks)?);
                }
            }
        });
        batch.convert(false, batch.weight_type);
        Ok(())
    });
    Ok(graph.described_as(
        bare.with_vertices(matching.into_vertices()?).keeping(guarantees.unordered()),
    ))
}
