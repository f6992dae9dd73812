use super::{Action, LazyStage, Step};
use crate::description::Description;
use crate::edges::{Id, WeightType, with_columns};
use crate::error::{Result, refuse};
use crate::graph::Graph;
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
pub struct SetWeights {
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

/// Weights each edge by what `draw` makes of the hash of its ends.
fn assign(
    before: &Description,
    kind: WeightType,
    seed: u64,
    draw: impl Fn(u64) -> u64 + Send + Sync + 'static,
) -> Action {
    // In a rectangular graph (u, v) and (v, u) are unrelated.
    let (key, square) = (absorb(0, seed), !before.shape().is_rectangle());
    Action::map(move |batch| {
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
    })
}

impl LazyStage for SetWeights {
    const KEEPS_IDS: bool = true;

    fn check(&self, _: &Description) -> Result<()> {
        match (self.float, self.int) {
            (Some((low, high)), _) if !(low < high && (high - low).is_finite()) => {
                refuse!("--float {low}..{high} needs two finite numbers, the smaller first")
            }
            (None, (low, high)) if low > high => {
                refuse!("--int {low}..{high} is empty; put the smaller number first")
            }
            _ => Ok(()),
        }
    }

    fn step(&self, before: &Description) -> Step {
        let kind = if self.float.is_some() { WeightType::Float } else { WeightType::Int };
        let (flag, action) = match (self.float, self.int) {
            (Some((low, high)), _) => {
                let draw = move |hash: u64| {
                    let unit = (hash >> 11) as f64 / (1u64 << 53) as f64;
                    (low + unit * (high - low)).min(high.next_down()).to_bits()
                };
                (format!("--float {low}..{high}"), assign(before, kind, self.seed, draw))
            }
            (None, (low, high)) => {
                let choices = u128::from(high.abs_diff(low)) + 1;
                let draw = move |hash: u64| {
                    (low as u64).wrapping_add(((u128::from(hash) * choices) >> 64) as u64)
                };
                (format!("--int {low}..{high}"), assign(before, kind, self.seed, draw))
            }
        };
        let after = before.with_weights(Some(kind)).keeping(before.guarantees());
        Step::new(before, &format!("weights {flag} --seed {}", self.seed), after, action)
    }
}

impl Graph {
    /// Gives each edge a uniform integer weight that depends only on `seed` and its two ends.
    pub fn int_weights(self, range: RangeInclusive<i64>, seed: u64) -> Result<Graph> {
        self.try_through(&SetWeights { int: range.into_inner(), float: None, seed })
    }

    /// Gives each edge a uniform float weight that depends only on `seed` and its two ends.
    pub fn float_weights(self, range: Range<f64>, seed: u64) -> Result<Graph> {
        self.try_through(&SetWeights { int: (0, 0), float: Some((range.start, range.end)), seed })
    }
}
