//! What `stats` counts, within the memory budget.

use super::fingerprint::Fingerprint;
use crate::budget::{Budget, Purpose};
use crate::description::{Description, Shape};
use crate::edges::{Id, MOST_VERTICES, Weight, with_columns};
use crate::error::Result;
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::degrees::{Degrees, End};
use crate::graph::rehearsal::{Bounded, Rehearsal, Size};
use crate::graph::spool::Replay;
use crate::sort::{Merge, Tidy};
use crate::stages::{Order, Relabel, Stage};
use std::collections::BTreeMap;

/// The cells per side of the density picture.
const GRID: u64 = 128;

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

const DISTINCT: Tidy = Tidy { merge: Some(Merge::Min), drop_loops: false };
/// A parent and a size.
const COMPONENT_BYTES: u64 = 8;

/// How union-find gets an entry for each vertex.
#[derive(PartialEq)]
enum Numbering {
    AsItIs,
    Relabelled,
    TooLarge,
}

fn numbering(vertices: u64, used: u64, budget: &Budget) -> Numbering {
    let room = (budget.room_for(Purpose::PerVertex) / COMPONENT_BYTES).min(u32::MAX.into());
    if vertices <= room.min(used.saturating_mul(16).saturating_add(1024)) {
        Numbering::AsItIs
    } else if used <= room / 2 && vertices <= MOST_VERTICES {
        Numbering::Relabelled
    } else {
        Numbering::TooLarge
    }
}

/// The bare edges on one set of vertices, in which a rectangle's columns follow its rows.
fn on_one_set(graph: &Description) -> Description {
    Description::square(graph.shape().total(), true).with_count(graph.count())
}

/// Weakly connected components, by union-find. It cannot spill.
fn components(edges: &Replay, used: u64) -> Result<Option<(u64, u64)>> {
    let (joined, first_target) =
        (on_one_set(&edges.description), edges.description.shape().first_target());
    let (vertices, wide) = (joined.vertices(), joined.is_wide());
    let mut graph = edges.graph().map(joined, move |batch| {
        batch.convert(batch.is_wide(), None);
        batch.shift_targets(first_target, wide);
        Ok(())
    });
    let budget = graph.context.budget();
    match numbering(vertices, used, &budget) {
        Numbering::AsItIs => {}
        Numbering::Relabelled => graph = graph.relabel(Order::Id, None)?,
        Numbering::TooLarge => return Ok(None),
    }
    let _entries = budget.reserve(graph.description().vertices() * COMPONENT_BYTES);
    let mut parents: Vec<u32> = (0..graph.description().vertices() as u32).collect();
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
    /// Plays [`Counts::of`] through.
    pub fn rehearse(
        graph: &Description,
        expected: &Expectation,
        run: &mut Rehearsal,
    ) -> Result<()> {
        let (edges, vertices) = (expected.size(run).edges, graph.shape().total());
        let (graph, used) =
            (graph.counted(edges as u64), run.pick(expected.used_vertices(vertices)));
        run.hold(edges * graph.edge_bytes() as f64);
        let _edges = run.keep();
        run.sort(
            &graph.with_weights(None).keeping(graph.guarantees()),
            DISTINCT,
            Size::directed(edges),
        );
        run.stream();
        drop(run.keep());
        // Counting one end costs no more than counting either, which a rectangle has no use for.
        let (end, one_end) = if graph.shape().is_rectangle() {
            (End::Source, used.min(edges))
        } else {
            (End::Either, used)
        };
        let one_end = run.pick(Bounded { least: used / 2.0, likely: one_end, most: one_end });
        Degrees::rehearse(&graph, end, edges, one_end, run);
        drop(run.keep());
        // Only the real count of used vertices tells whether they are relabelled.
        let Bounded { least, most, .. } = expected.used_vertices(vertices);
        let [with_few, with_many] =
            [least, most].map(|used| numbering(vertices, used as u64, &run.budget()));
        let surely =
            f64::from(with_few == Numbering::Relabelled && with_many == Numbering::Relabelled);
        let perhaps = f64::from(with_few != Numbering::AsItIs && vertices <= MOST_VERTICES);
        if run.pick(Bounded { least: surely, likely: surely, most: perhaps }) > 0.0 {
            Relabel::default().rehearse(&on_one_set(&graph), &mut expected.clone(), run)?;
        }
        Ok(())
    }

    pub fn of(graph: Graph) -> Result<Self> {
        let edges = graph.spooled()?;
        let description = edges.description.clone();
        let (rows, columns, directed) =
            (description.rows(), description.columns(), description.is_directed());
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
        let two_sided = description.shape().is_rectangle();
        let (mut self_loops, mut weights) = (0, None::<[f64; 3]>);
        edges.graph().drain("counting", |batch| {
            for edge in batch.edges() {
                let (row, column) = (row_of(edge.src), column_of(edge.dst));
                density.arcs[row * grid_columns + column] += 1;
                if !directed && edge.src != edge.dst {
                    density.arcs[column * grid_columns + row] += 1;
                }
                self_loops += u64::from(edge.src == edge.dst && !two_sided);
                if let Some(weight) = edge.weight.map(Weight::as_f64) {
                    let [least, most, sum] = weights.unwrap_or([weight, weight, 0.0]);
                    weights = Some([least.min(weight), most.max(weight), sum + weight]);
                }
            }
            Ok(())
        })?;
        let fingerprint = Fingerprint::of(edges.graph())?;
        let distinct = match description.guarantees().is_unique() {
            true => fingerprint.edges,
            false => edges.graph().unweighted().sorted(DISTINCT).count()?,
        };
        let by_degree = |end, vertices| histogram(&Degrees::count(&edges, end)?, vertices);
        let used_of =
            |histogram: &BTreeMap<u64, u64>| -> u64 { histogram.range(1..).map(|(_, n)| n).sum() };
        let degrees = by_degree(if directed { End::Source } else { End::Either }, rows)?;
        let in_degrees = if directed { by_degree(End::Target, columns)? } else { degrees.clone() };
        let used = match description.shape() {
            Shape::Rectangle { .. } => used_of(&degrees) + used_of(&in_degrees),
            _ if directed => Degrees::count(&edges, End::Either)?.len(),
            _ => used_of(&degrees),
        };
        let max_in_degree = in_degrees.keys().next_back().copied().unwrap_or(0);
        let (isolated, components) =
            (description.shape().total() - used, components(&edges, used)?);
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
        if self.description.is_directed() {
            self.edges()
        } else {
            2 * self.edges() - self.self_loops
        }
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
