//! The degree distributions of a graph and of its model, among the vertices that have an edge.

use super::observed::Histogram;
use crate::generate::moments::Class;

/// Up to this variance, a degree is taken for binomial rather than normal.
const NARROW: f64 = 50.0;

/// For each of `degrees`, ascending from 1, the chance that a vertex of `class` has at least so many.
fn tail(class: &Class, draws: f64, degrees: &[u64]) -> Vec<f64> {
    let (mean, variance) = class.degree(draws);
    if variance > NARROW || variance < mean / 2.0 {
        let spread = (2.0 * variance).sqrt().max(1e-9);
        return degrees
            .iter()
            .map(|&degree| libm::erfc((degree as f64 - 0.5 - mean) / spread) / 2.0)
            .collect();
    }
    let trials = (mean * mean / (mean - variance)).clamp(1.0, 1e12).ceil();
    let p = mean / trials;
    // Summed from the far end, so that tiny chances stay exact.
    let mut chances = vec![libm::exp(trials * libm::log1p(-p))];
    for k in (0..(8.0 * NARROW) as u32).map(f64::from) {
        chances.push(chances[k as usize] * (trials - k).max(0.0) / (k + 1.0) * p / (1.0 - p));
    }
    (1..chances.len()).rev().for_each(|k| chances[k - 1] += chances[k]);
    degrees.iter().map(|&degree| chances.get(degree as usize).copied().unwrap_or(0.0)).collect()
}

/// The share of the vertices that have at least each of some degrees.
pub struct Tails {
    pub degrees: Vec<u64>,
    pub real: Vec<f64>,
    pub expected: Vec<f64>,
}

impl Tails {
    pub fn new(real: &Histogram, classes: &[Class], draws: f64) -> Self {
        let largest =
            classes.iter().map(|class| 2.0 * class.degree(draws).0 + 30.0).fold(0.0, f64::max);
        // Around every step of the real one, and densely enough to draw the other.
        let grid = std::iter::successors(Some(1), |&degree: &u64| Some(degree + 1 + degree / 50));
        let grid = grid.take_while(|&degree| degree as f64 <= largest);
        let mut degrees: Vec<u64> =
            real.keys().flat_map(|&degree| [degree, degree + 1]).chain(grid).collect();
        degrees.sort_unstable();
        degrees.dedup();
        let mut expected = vec![0.0; degrees.len()];
        for class in classes.iter().filter(|class| class.has_an_edge(draws) > 0.0) {
            let tail = tail(class, draws, &degrees);
            let vertices =
                class.vertices * class.has_an_edge(draws) / tail[0].max(f64::MIN_POSITIVE);
            expected.iter_mut().zip(tail).for_each(|(sum, chance)| *sum += vertices * chance);
        }
        let (mut above, mut lower) = (real.values().sum::<u64>(), real.iter().peekable());
        let real = degrees.iter().map(|degree| {
            above -= lower.next_if(|entry| entry.0 < degree).map_or(0, |entry| *entry.1);
            above as f64
        });
        let [real, expected] = [real.collect(), expected]
            .map(|tail: Vec<f64>| tail.iter().map(|count| count / tail[0]).collect());
        Self { degrees, real, expected }
    }

    /// The largest difference between the two.
    pub fn gap(&self) -> f64 {
        self.real
            .iter()
            .zip(&self.expected)
            .map(|(real, expected)| (real - expected).abs())
            .fold(0.0, f64::max)
    }
}
