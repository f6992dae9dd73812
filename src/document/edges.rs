//! The edges of a document, held until its end tells their direction and whether they have weights.

use super::attributes::{Attributes, Row};
use super::weights::Candidate;
use crate::budget::{Purpose, Reservation};
use crate::collect::{Collector, Parsed};
use crate::context::Context;
use crate::description::{Count, Description, Vertices};
use crate::edges::{BATCH, Weight, WeightType};
use crate::error::Result;
use crate::graph::Graph;
use crate::sort::{Merge, Tidy};
use arrow_array::UInt32Array;

/// A batch ends early once its properties take this much.
const BATCH_PROPERTY_BYTES: u64 = 512 << 10;

/// What an edge states besides its ends, or the defaults for that.
#[derive(Clone, Default)]
pub struct EdgeAttributes {
    pub(super) weight: Option<Candidate>,
    pub(super) row: Row,
}

impl EdgeAttributes {
    #[inline]
    pub(super) fn propose_weight(&mut self, candidate: Candidate) {
        if self.weight.is_none_or(|own| own.sureness <= candidate.sureness) {
            self.weight = Some(candidate);
        }
    }

    /// Takes all that `later` states.
    pub fn overlay(&mut self, later: &Self) {
        later.weight.into_iter().for_each(|weight| self.propose_weight(weight));
        self.row.overlay(&later.row);
    }

    /// The memory of its values.
    pub fn bytes(&self) -> u64 {
        self.row.bytes()
    }
}

/// While an edge is held, its direction is in the two low bits of its source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    AsTheGraph,
    Directed,
    Undirected,
    /// An arc each way.
    Mutual,
}

const DIRECTIONS: [Direction; 4] =
    [Direction::AsTheGraph, Direction::Directed, Direction::Undirected, Direction::Mutual];

impl Direction {
    fn within(self, directed_graph: bool) -> Self {
        match self {
            Self::AsTheGraph if directed_graph => Self::Directed,
            Self::AsTheGraph => Self::Undirected,
            own => own,
        }
    }
}

/// The weights of a graph whose repeated edges are one, with the last weight that is stated, or
/// else the default of the first. So that the sorter can pick it as the largest, each edge gets its
/// weight's position in this list instead, negated for a default.
struct Ranked {
    weights: Vec<Weight>,
    reservation: Reservation,
}

impl Ranked {
    fn rank(&mut self, weight: Weight, is_stated: bool) -> Result<Weight> {
        if self.weights.last() != Some(&weight) {
            self.reservation
                .require(2 * size_of::<Weight>() as u64, "the weights of a strict graph")?;
            self.weights.push(weight);
        }
        let place = self.weights.len() as i64;
        Ok(Weight::Int(if is_stated { place } else { -place }))
    }

    fn resolve(self, graph: Graph) -> Graph {
        let graph = graph.sorted(Tidy { merge: Some(Merge::Max), drop_loops: false });
        if graph.description().weight_type().is_none() {
            return graph;
        }
        let has_floats = self.weights.iter().any(|weight| matches!(weight, Weight::Float(_)));
        let kind = if has_floats { WeightType::Float } else { WeightType::Int };
        let after =
            graph.description().with_weights(Some(kind)).keeping(graph.description().guarantees());
        graph.map(after, move |batch| {
            // All of `self` moves here, so that its reservation lives as long as its weights.
            let Self { weights, .. } = &self;
            batch.weight_type = Some(kind);
            for bits in &mut batch.weights {
                *bits = match weights[(*bits as i64).unsigned_abs() as usize - 1] {
                    Weight::Int(whole) if !has_floats => whole as u64,
                    weight => weight.as_f64().to_bits(),
                };
            }
            Ok(())
        })
    }
}

pub struct EdgeStore {
    context: Context,
    collector: Collector,
    parsed: Parsed,
    pub has_weights: bool,
    pub attributes: Attributes,
    /// For each direction.
    counts: [u64; 4],
    loops: [u64; 4],
    ranked: Option<Ranked>,
}

impl EdgeStore {
    /// Two bits of an id hold the direction.
    pub const MOST_VERTICES: u64 = 1 << 61;

    pub fn new(attributes: Attributes, context: &Context) -> Self {
        Self {
            context: context.clone(),
            collector: Collector::of_ids(context),
            parsed: Parsed::default(),
            has_weights: false,
            attributes,
            counts: [0; 4],
            loops: [0; 4],
            ranked: None,
        }
    }

    /// Makes repeated edges one, with the last weight that is stated.
    pub fn merge_repeats(&mut self) {
        self.ranked = Some(Ranked {
            weights: Vec::new(),
            reservation: self.context.budget().open(Purpose::Names),
        });
    }

    /// Without a weight it has 1. `rows` are its own and the defaults.
    #[inline]
    pub fn push(
        &mut self,
        [src, dst]: [u64; 2],
        direction: Direction,
        (weight, is_stated): (Option<Weight>, bool),
        [row, defaults]: [&Row; 2],
    ) -> Result<()> {
        self.has_weights |= weight.is_some();
        let mut weight = weight.unwrap_or(Weight::Int(1));
        if let Some(ranked) = &mut self.ranked {
            weight = ranked.rank(weight, is_stated)?;
        }
        self.counts[direction as usize] += 1;
        self.loops[direction as usize] += u64::from(src == dst);
        self.parsed.push(src << 2 | direction as u64, dst);
        self.parsed.push_weight(weight);
        let edges = self.parsed.ends.src.len();
        let mut is_full = edges == BATCH;
        if self.attributes.has_columns() {
            self.attributes.store(edges - 1, row, defaults)?;
            is_full |= self.attributes.bytes(edges as u64) >= BATCH_PROPERTY_BYTES;
        }
        if is_full { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.context.progress.advance(self.parsed.ends.src.len());
        self.parsed.properties = self.attributes.take(self.parsed.ends.src.len());
        self.collector.add(&mut self.parsed)?;
        self.parsed.clear();
        Ok(())
    }

    fn has(&self, wanted: Direction, directed_graph: bool) -> bool {
        DIRECTIONS
            .iter()
            .zip(self.counts)
            .any(|(own, count)| count > 0 && own.within(directed_graph) == wanted)
    }

    pub fn has_arcs(&self, directed_graph: bool) -> bool {
        self.has(Direction::Directed, directed_graph) || self.has(Direction::Mutual, directed_graph)
    }

    pub fn are_mixed(&self, directed_graph: bool) -> bool {
        self.has_arcs(directed_graph) && self.has(Direction::Undirected, directed_graph)
    }

    pub fn into_graph(
        mut self,
        vertices: Vertices,
        directed_graph: bool,
        new_ids: Option<Vec<u64>>,
    ) -> Result<Graph> {
        self.flush()?;
        let directed = self.has_arcs(directed_graph) || directed_graph && self.collector.edges == 0;
        let is_doubled =
            DIRECTIONS.map(|own| directed && own.within(directed_graph) != Direction::Directed);
        let doubled: u64 =
            (0..4).filter(|&i| is_doubled[i]).map(|i| self.counts[i] - self.loops[i]).sum();
        let count = Count::Exact(self.collector.edges + doubled);
        let chosen = self.attributes.choose(&self.context)?;
        let held = self.collector.finish(
            Description::square(vertices.shape().total() << 2, true)
                .with_weights(Some(WeightType::Int))
                .with_edge_properties(chosen.held.clone()),
        );
        let weights = held.description().weight_type().filter(|_| self.has_weights);
        let after = Description::new(vertices, directed)
            .with_weights(weights)
            .with_count(count)
            .with_edge_properties(chosen.named.clone());
        let wide = after.is_wide();
        let graph = held.map(after.clone(), move |batch| {
            let tagged = std::mem::take(batch);
            batch.reshape(0, wide, weights);
            let mut rows = Vec::new();
            for (i, &weight) in tagged.weights.iter().enumerate() {
                let (tagged_src, dst) = tagged.pair(i);
                let [src, dst] = [tagged_src >> 2, dst]
                    .map(|id| new_ids.as_ref().map_or(id, |new| new[id as usize]));
                batch.push(src, dst, weight);
                if is_doubled[tagged_src as usize & 3] && src != dst {
                    batch.push(dst, src, weight);
                }
                if doubled > 0 {
                    rows.resize(batch.len(), i as u32);
                }
            }
            batch.properties = chosen.rename(&tagged.properties);
            if doubled > 0 {
                batch.properties = batch.properties.take(&UInt32Array::from(rows))?;
            }
            Ok(())
        });
        let graph = graph.with_ends_ordered(after);
        Ok(match self.ranked {
            Some(ranked) => ranked.resolve(graph),
            None => graph,
        })
    }
}
