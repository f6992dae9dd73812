//! What `stats` counts, within the memory budget.

use crate::degrees::{Degrees, End};
use crate::error::Result;
use crate::graph::{Batch, Description, Graph, Id, Weight, with_columns};
use crate::hash;
use crate::spool::Replay;
use crate::stages::Order;
use std::collections::BTreeMap;

/// The cells per side of the density picture.
const GRID: u64 = 128;

/// A hash of the edge multiset, weights included, that no order or format changes.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Fingerprint {
    sum: u64,
    pub edges: u64,
}

impl Fingerprint {
    pub fn of(graph: Graph) -> Result<Self> {
        let mut whole = Self::default();
        let hash = |batch: &mut Batch, sum: &mut u64| {
            let hashes = batch.edges().map(|edge| {
                hash::edge(edge.src, edge.dst, edge.weight.map(Weight::canonical_bits))
            });
            *sum = hashes.fold(0, u64::wrapping_add);
            Ok(())
        };
        graph.drive("reading", hash, |batch, sum| {
            whole =
                Self { sum: whole.sum.wrapping_add(*sum), edges: whole.edges + batch.len() as u64 };
            Ok(())
        })?;
        Ok(whole)
    }
}

impl std::fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:016x}", self.sum)
    }
}

/// Arcs per block of the adjacency matrix, by row.
pub struct Density {
    pub rows: usize,
    pub columns: usize,
    pub arcs: Vec<u64>,
}

pub struct Counts {
    pub description: Description,
    pub fingerprint: Fingerprint,
    pub self_loops: u64,
    pub distinct: u64,
    pub isolated: u64,
    /// How many vertices have each degree, 0 included: the out-degree if directed.
    pub degrees: BTreeMap<u64, u64>,
    pub max_in_degree: u64,
    /// The least, the greatest and the sum.
    pub weights: Option<[f64; 3]>,
    /// How many there are, and the vertices of the largest. `None` if memory does not allow.
    pub components: Option<(u64, u64)>,
    pub density: Density,
}

/// Weakly connected components, by union-find. It cannot spill.
fn components(edges: &Replay, used: u64) -> Result<Option<(u64, u64)>> {
    let mut graph = edges.graph();
    let (vertices, room) =
        (graph.description.vertices, (graph.context.share(40) / 8).min(u32::MAX.into()));
    if vertices > room.min(16 * used + 1024) {
        if used > room / 2 {
            return Ok(None);
        }
        graph.description = Description {
            edges: graph.description.edges,
            weights: graph.description.weights,
            ..Description::new(vertices, true)
        };
        graph = graph.relabel(Order::Id, None)?;
    }
    let mut parents: Vec<u32> = (0..graph.description.vertices as u32).collect();
    let mut unions = 0;
    graph.drain("connecting", |batch| {
        with_columns!(&batch.ends, ends => for (u, v) in ends.src.iter().zip(ends.dst.iter()) {
            let [u, v] = [u.get(), v.get()].map(|id| {
                let mut id = id as usize;
                while parents[id] as usize != id {
                    parents[id] = parents[parents[id] as usize];
                    id = parents[id] as usize;
                }
                id
            });
            parents[u.max(v)] = u.min(v) as u32;
            unions += u64::from(u != v);
        });
        Ok(())
    })?;
    // A parent has a smaller id than its child, so sizes add up in one pass from the top.
    let mut sizes = vec![1u32; parents.len()];
    for (id, &parent) in
        parents.iter().enumerate().rev().filter(|(id, parent)| *id != **parent as usize)
    {
        sizes[parent as usize] += sizes[id];
    }
    Ok(Some((vertices - unions, sizes.into_iter().max().map_or(vertices.min(1), u64::from))))
}

fn histogram(degrees: &Degrees, vertices: u64) -> Result<BTreeMap<u64, u64>> {
    let mut histogram =
        BTreeMap::from_iter((vertices > degrees.len()).then(|| (0, vertices - degrees.len())));
    degrees.for_each(|_, degree| {
        *histogram.entry(degree).or_default() += 1;
        Ok(())
    })?;
    Ok(histogram)
}

impl Counts {
    pub fn of(graph: Graph) -> Result<Self> {
        let edges = graph.spooled()?;
        let description = edges.description.clone();
        let (rows, columns, directed) =
            (description.rows(), description.columns(), description.directed);
        let [grid_rows, grid_columns] = [rows, columns].map(|ids| ids.clamp(1, GRID) as usize);
        let mut density = Density {
            rows: grid_rows,
            columns: grid_columns,
            arcs: vec![0; grid_rows * grid_columns],
        };
        let block = |ids: u64, blocks: usize| {
            move |id: u64| {
                (((id as f64 + 0.5) * (blocks as f64 / ids as f64)) as usize).min(blocks - 1)
            }
        };
        let (row_of, column_of) = (block(rows, grid_rows), block(columns, grid_columns));
        let (mut self_loops, mut weights) = (0, None::<[f64; 3]>);
        edges.graph().drain("counting", |batch| {
            for edge in batch.edges() {
                let (row, column) = (row_of(edge.src), column_of(edge.dst));
                density.arcs[row * grid_columns + column] += 1;
                if !directed && edge.src != edge.dst {
                    density.arcs[column * grid_columns + row] += 1;
                }
                self_loops += u64::from(edge.src == edge.dst);
                if let Some(weight) = edge.weight.map(Weight::as_f64) {
                    let [least, most, sum] = weights.unwrap_or([weight, weight, 0.0]);
                    weights = Some([least.min(weight), most.max(weight), sum + weight]);
                }
            }
            Ok(())
        })?;
        let fingerprint = Fingerprint::of(edges.graph())?;
        let distinct = match description.unique {
            true => fingerprint.edges,
            false => crate::formats::shared::encode::unweighted(edges.graph()).dedup().count()?,
        };
        let touched = Degrees::count(&edges, End::Either)?;
        let used = touched.len();
        let of_end = |end, vertices| histogram(&Degrees::count(&edges, end)?, vertices);
        let degrees = if directed {
            drop(touched);
            of_end(End::Source, rows)?
        } else {
            histogram(&{ touched }, rows)?
        };
        let largest =
            |histogram: &BTreeMap<u64, u64>| histogram.keys().next_back().copied().unwrap_or(0);
        let max_in_degree =
            if directed { largest(&of_end(End::Target, columns)?) } else { largest(&degrees) };
        let (isolated, components) = (description.vertices - used, components(&edges, used)?);
        Ok(Self {
            description,
            fingerprint,
            self_loops,
            distinct,
            isolated,
            degrees,
            max_in_degree,
            weights,
            components,
            density,
        })
    }

    pub fn edges(&self) -> u64 {
        self.fingerprint.edges
    }

    pub fn arcs(&self) -> u64 {
        if self.description.directed { self.edges() } else { 2 * self.edges() - self.self_loops }
    }

    pub fn max_degree(&self) -> u64 {
        self.degrees.keys().next_back().copied().unwrap_or(0)
    }

    /// The smallest degree that at least `share` of the vertices do not exceed.
    pub fn quantile(&self, share: f64) -> u64 {
        let (wanted, mut seen) = (share * self.description.rows() as f64, 0);
        let reached = self.degrees.iter().find(|(_, vertices)| {
            seen += **vertices;
            seen as f64 >= wanted
        });
        reached.map_or(0, |(degree, _)| *degree)
    }
}
