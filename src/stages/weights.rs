use super::Stage;
use crate::error::{Result, refuse};
use crate::graph::{Graph, Id, WeightType, with_columns};
use crate::hash::absorb;
use crate::sys::simd::vectorised;
use std::ops::{Range, RangeInclusive};

/// Add edge weights, or replace them
///
/// A weight is a function of the seed and the two ends, so duplicates and mirrors agree.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe 'gen -s 12 | undirect | weights --int 1..255 | csr --simple -o g.wsg'"
)]
pub struct Weights {
    /// Whole numbers, both ends included
    #[arg(long, value_name = "LOW..HIGH", default_value = "1..255", allow_hyphen_values = true, value_parser = parse_range::<i64>)]
    int: (i64, i64),
    /// Floats from LOW up to, but without, HIGH
    #[arg(long, value_name = "LOW..HIGH", conflicts_with = "int", allow_hyphen_values = true, value_parser = parse_range::<f64>)]
    float: Option<(f64, f64)>,
    /// Another seed gives independent weights
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

fn parse_range<T: std::str::FromStr + PartialOrd>(text: &str) -> Result<(T, T), String> {
    let ends =
        text.split_once("..").and_then(|(low, high)| Some((low.parse().ok()?, high.parse().ok()?)));
    ends.filter(|(low, high)| low <= high)
        .ok_or_else(|| "expected LOW..HIGH, such as 1..255".to_string())
}

impl Stage for Weights {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        match self.float {
            Some((low, high)) => graph.float_weights(low..high, self.seed),
            None => graph.int_weights(self.int.0..=self.int.1, self.seed),
        }
    }
}

impl Graph {
    /// Gives each edge a uniform integer weight that depends only on `seed` and its two ends.
    pub fn int_weights(self, range: RangeInclusive<i64>, seed: u64) -> Result<Graph> {
        let (low, high) = range.into_inner();
        if low > high {
            refuse!("--int {low}..{high} is empty; put the smaller number first");
        }
        let choices = u128::from(high.abs_diff(low)) + 1;
        let draw =
            move |hash: u64| (low as u64).wrapping_add(((u128::from(hash) * choices) >> 64) as u64);
        Ok(self.weighted(WeightType::Int, format!("--int {low}..{high}"), seed, draw))
    }

    /// Gives each edge a uniform float weight that depends only on `seed` and its two ends.
    pub fn float_weights(self, range: Range<f64>, seed: u64) -> Result<Graph> {
        let Range { start: low, end: high } = range;
        if !(low < high && (high - low).is_finite()) {
            refuse!("--float {low}..{high} needs two finite numbers, the smaller first");
        }
        let draw = move |hash: u64| {
            let unit = (hash >> 11) as f64 / (1u64 << 53) as f64;
            (low + unit * (high - low)).min(high.next_down()).to_bits()
        };
        Ok(self.weighted(WeightType::Float, format!("--float {low}..{high}"), seed, draw))
    }

    fn weighted(
        self,
        kind: WeightType,
        flag: String,
        seed: u64,
        draw: impl Fn(u64) -> u64 + Send + Sync + 'static,
    ) -> Graph {
        // In a rectangular graph (u, v) and (v, u) are unrelated.
        let (key, square) = (absorb(0, seed), self.description.shape.is_none());
        let mut graph = self.map(move |batch| {
            batch.reshape(batch.len(), batch.is_wide(), Some(kind));
            with_columns!(&batch.ends, ends => vectorised(
                #[inline(always)]
                || {
                    for ((u, v), weight) in ends.src.iter().zip(ends.dst.iter()).zip(&mut batch.weights) {
                        let (u, v) = if square { (*u.min(v), *u.max(v)) } else { (*u, *v) };
                        *weight = draw(absorb(absorb(key, u.get()), v.get()));
                    }
                }
            ));
            Ok(())
        });
        graph.description.weights = Some(kind);
        graph.description.record(format!("weights {flag} --seed {seed}"));
        graph
    }
}
