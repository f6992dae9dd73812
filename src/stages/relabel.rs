//! Renumbers the vertices that have an edge. The table from old to new ids is built a range of
//! ids at a time, with one pass over the edges for each range that fits the budget.

use super::{Flow, Stage, flag_value};
use crate::degrees::{Degrees, End};
use crate::error::{Result, refuse};
use crate::formats::vertex_map::VertexMap;
use crate::graph::{Description, Graph, Id, MOST_VERTICES, with_columns};
use crate::io::sink::Sink;
use crate::spool::Replay;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The order of the new ids.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Order {
    /// As the old ids
    #[default]
    Id,
    /// By falling degree, then by old id
    Degree,
}

/// Renumber to 0..n, without isolated vertices
///
/// Use it for huge sparse ids, and to turn names into numbers. --map keeps each vertex's old id or
/// name. The sides of a bipartite graph stay apart.
///
/// Memory: holds the edges and 24 bytes per vertex, within --memory.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | rmat-pipe relabel --by degree --map ids.csv -o g.txt"
)]
pub struct Relabel {
    /// The order of the new ids
    #[arg(long, value_enum, default_value_t)]
    by: Order,
    #[arg(skip)]
    map: Option<PathBuf>,
}

impl Stage for Relabel {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        graph.relabel(self.by, self.map.as_deref())
    }

    fn flow(&self) -> Flow {
        Flow::Compacts
    }

    fn claim_map(&mut self, map: &mut Option<PathBuf>) {
        self.map = map.take();
    }
}

/// Marks an id that an earlier pass has renumbered. No real id has this bit.
const DONE: u64 = MOST_VERTICES;
const BYTES_PER_VERTEX: u64 = 24;

/// Old and new ids, ascending by the old, and where each run of equal top bits starts.
struct Table {
    pairs: Vec<(u64, u64)>,
    first: u64,
    shift: u32,
    starts: Vec<u32>,
}

impl Table {
    fn new(pairs: Vec<(u64, u64)>) -> Self {
        let (first, last) = (pairs.first().map_or(0, |p| p.0), pairs.last().map_or(0, |p| p.0));
        let shift = ((last - first) / pairs.len().max(1) as u64).max(1).ilog2();
        let mut starts = Vec::with_capacity(((last - first) >> shift) as usize + 2);
        for (i, pair) in pairs.iter().enumerate() {
            starts.resize(((pair.0 - first) >> shift) as usize + 1, i as u32);
        }
        starts.push(pairs.len() as u32);
        Self { pairs, first, shift, starts }
    }

    #[inline]
    fn get(&self, old: u64) -> Option<u64> {
        let run = (old.checked_sub(self.first)? >> self.shift) as usize;
        let end = *self.starts.get(run.checked_add(1)?)?;
        let near = &self.pairs[self.starts[run] as usize..end as usize];
        near.binary_search_by_key(&old, |pair| pair.0).ok().map(|i| near[i].1)
    }

    /// Renumbers the ids in the table. The `last` pass also clears the marks.
    fn rewrite(self, edges: Graph, last: bool) -> Graph {
        let held = edges.context.lease(self.pairs.len() as u64 * BYTES_PER_VERTEX);
        let mut graph = edges.map(move |batch| {
            let _held = &held;
            batch.convert(batch.is_wide() || !last, batch.weight_type);
            with_columns!(&mut batch.ends, ends => for id in ends.src.iter_mut().chain(ends.dst.iter_mut()) {
                let marked = self.get(id.get()).map_or(id.get(), |new| new | DONE);
                *id = Id::of(if last { marked & !DONE } else { marked });
            });
            Ok(())
        });
        graph.description.vertices = MOST_VERTICES;
        graph
    }
}

impl Graph {
    /// Renumbers the vertices that have an edge to `0..n`, and drops the others and all names.
    /// `map` gets each new id beside the old id or name. This stage consumes its input at once.
    pub fn relabel(self, by: Order, map: Option<&Path>) -> Result<Graph> {
        self.require_square("relabel")?;
        if self.description.part.is_some_and(|part| part.count > 1) {
            refuse!(
                "each part would get its own numbering; relabel the folder of all parts instead"
            );
        }
        let context = self.context.clone();
        let mut sink = map.map(|path| Sink::create(path, &context)).transpose()?;
        let mut map = sink.as_mut().map(VertexMap::new).transpose()?;
        let mut edges: Replay = self.spooled()?;
        let mut description: Description = edges.description.clone();
        let degrees = Degrees::count(&edges, End::Either)?;

        // Vertices of one class get consecutive ids, so no sort is needed.
        let left = description.left;
        let class = |id: u64, degree: u64| {
            (
                left.is_some_and(|left| id >= left),
                Reverse(if by == Order::Degree { degree } else { 0 }),
            )
        };
        let mut next_ids = BTreeMap::new();
        degrees.for_each(|id, degree| {
            *next_ids.entry(class(id, degree)).or_insert(0u64) += 1;
            Ok(())
        })?;
        let new_left =
            left.map(|_| next_ids.iter().filter(|(class, _)| !class.0).map(|(_, n)| n).sum());
        next_ids.values_mut().fold(0, |first, count| first + std::mem::replace(count, first));

        let names = description.names.take();
        let mut old_ids =
            vec![0; if description.vertex_weights.is_some() { degrees.len() as usize } else { 0 }];
        let room =
            (context.share(40) / BYTES_PER_VERTEX).min(u32::MAX.into()).min(degrees.len()) as usize;
        let mut pairs = Vec::with_capacity(room);
        degrees.for_each(|old, degree| {
            if pairs.len() == room {
                edges = Table::new(std::mem::take(&mut pairs))
                    .rewrite(edges.graph(), false)
                    .spooled()?;
                pairs.reserve_exact(room);
            }
            let next = next_ids.entry(class(old, degree)).or_default();
            let new = std::mem::replace(next, *next + 1);
            pairs.push((old, new));
            if let Some(slot) = old_ids.get_mut(new as usize) {
                *slot = old;
            }
            match (&mut map, &names) {
                (Some(map), Some(names)) => map.add(new, &names[old as usize]),
                (Some(map), None) => map.add(new, itoa::Buffer::new().format(old)),
                (None, _) => Ok(()),
            }
        })?;
        match sink {
            Some(sink) => sink.finish().map(drop)?,
            None if names.is_some() => {
                context.notice("relabel drops the vertex names; --map FILE keeps them")
            }
            None => {}
        }

        description.move_vertex_data(|| old_ids);
        (description.vertices, description.left, description.row_range) =
            (degrees.len(), new_left, None);
        if by == Order::Degree {
            description.forget_order();
        }
        description.record(format!("relabel --by {}", flag_value(by)));
        let wide = description.is_wide();
        let mut graph =
            Table::new(pairs).rewrite(edges.into_graph(), true).map_ends(move |batch| {
                batch.convert(wide, batch.weight_type);
                Ok(())
            });
        graph.description = description;
        Ok(graph)
    }
}
