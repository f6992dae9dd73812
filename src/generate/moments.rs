//! What quadrants without noise expect of a simple graph's degrees: the forecast's classes of
//! cells, in a closed form that is quick enough to search with.
//!
//! A vertex's chances depend only on how many one bits it has, and a neighbour's on how many of
//! those it clears and of the others it sets. After Gleich and Owen, "Moment-Based Estimation of
//! Stochastic Kronecker Graph Parameters".

use super::forecast::{Cells, hit};
use super::random::uniform;
use rand::Rng;
use rand_pcg::Pcg64Mcg;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Undirected,
    Directed,
    TwoSided,
}

#[derive(Clone, Copy, Debug)]
pub struct Quadrants {
    pub kind: Kind,
    pub cells: [f64; 4],
    /// Of the sources and of the targets.
    pub scales: [u32; 2],
}

/// Counts that follow from the degrees of one kind: out, in or undirected.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    pub used: f64,
    pub arcs: f64,
    /// Pairs and triples of edges at one vertex.
    pub wedges: f64,
    pub triples: f64,
}

/// Vertices with the same chances.
pub struct Class {
    pub vertices: f64,
    ones: u32,
    /// The chance that a draw gives one of them a neighbour.
    reach: f64,
    neighbours: Cells,
}

impl Class {
    pub fn has_an_edge(&self, draws: f64) -> f64 {
        hit(self.reach, draws)
    }

    /// The mean and the variance of a degree.
    pub fn degree(&self, draws: f64) -> (f64, f64) {
        let [s1, s2, _] = self.neighbours.power_sums(draws);
        (s1, (s1 - s2).max(0.0))
    }
}

/// For each number of `digits` that go the second way: in how many orders, and each one's chance.
fn ways(digits: u32, first: f64, second: f64) -> Vec<(f64, f64)> {
    let mut orders = 1.0;
    let way = |k: u32| {
        let own = (orders, first.powi((digits - k) as i32) * second.powi(k as i32));
        orders *= f64::from(digits - k) / f64::from(k + 1);
        own
    };
    (0..=digits).map(way).collect()
}

impl Quadrants {
    /// `side` is 0 for the sources and 1 for the targets.
    pub fn classes(&self, side: usize) -> Vec<Class> {
        let [a, b, c, d] = [0, 1 + side, 2 - side, 3].map(|i| self.cells[i]);
        let (own, other) = (self.scales[side], self.scales[1 - side]);
        let (shared, mut classes) = (own.min(other), Vec::new());
        let (own_more, other_more) =
            (ways(own - shared, a + b, c + d), ways(other - shared, a + c, b + d));
        for (ones, (vertices, _)) in (0..).zip(ways(shared, 1.0, 1.0)) {
            let [set, cleared] = [ways(shared - ones, a, b), ways(ones, d, c)];
            let [set_back, cleared_back] = [ways(shared - ones, a, c), ways(ones, d, b)];
            let mut cells = Vec::with_capacity(set.len() * cleared.len() * other_more.len());
            for (j, i) in (0..set.len()).flat_map(|j| (0..cleared.len()).map(move |i| (j, i))) {
                let back = if self.kind == Kind::Undirected {
                    set_back[j].1 * cleared_back[i].1
                } else {
                    0.0
                };
                let (count, p) = (set[j].0 * cleared[i].0, set[j].1 * cleared[i].1 + back);
                if i + j > 0 || own != other {
                    cells.extend(other_more.iter().map(|more| (count * more.0, p * more.1)));
                }
            }
            classes.extend(own_more.iter().map(|&(more, share)| {
                let neighbours =
                    Cells(cells.iter().map(|&(count, p)| (count, p * share)).collect());
                let reach = neighbours.0.iter().map(|(count, p)| count * p).sum();
                Class { vertices: vertices * more, ones, reach, neighbours }
            }));
        }
        classes
    }

    /// The moments of each side, of which an undirected graph has one, and the used vertices.
    pub fn moments(&self, draws: f64) -> (Vec<Moments>, f64) {
        let sides: Vec<_> = (0..if self.kind == Kind::Undirected { 1 } else { 2 })
            .map(|side| self.classes(side))
            .collect();
        let add = |sum: Moments, class: &Class| {
            let ([s1, s2, s3], n) = (class.neighbours.power_sums(draws), class.vertices);
            Moments {
                used: sum.used + n * class.has_an_edge(draws),
                arcs: sum.arcs + n * s1,
                wedges: sum.wedges + n * (s1 * s1 - s2).max(0.0) / 2.0,
                triples: sum.triples + n * (s1 * s1 * s1 - 3.0 * s1 * s2 + 2.0 * s3).max(0.0) / 6.0,
            }
        };
        let moments: Vec<Moments> =
            sides.iter().map(|side| side.iter().fold(Moments::default(), add)).collect();
        let used = match self.kind {
            Kind::Directed => sides[0]
                .iter()
                .zip(&sides[1])
                .map(|(out, into)| out.vertices * hit(out.reach + into.reach, draws))
                .sum(),
            Kind::Undirected | Kind::TwoSided => moments.iter().map(|side| side.used).sum(),
        };
        (moments, used)
    }

    /// The draws that are expected to give so many distinct `edges`, if `most` are enough.
    pub fn draws_for(&self, edges: f64, most: f64) -> Option<f64> {
        let (share, mut all) =
            (if self.kind == Kind::Undirected { 0.5 } else { 1.0 }, Cells::default());
        for class in self.classes(0) {
            all.0.extend(
                class.neighbours.0.iter().map(|&(count, p)| (share * class.vertices * count, p)),
            );
        }
        (all.distinct(most) >= edges).then(|| all.draws_for(edges, most))
    }

    /// The share of closed wedges, whatever the direction. Wedges are drawn from the model, and
    /// each adds its exact chance to be closed.
    pub fn clustering(&self, draws: f64) -> f64 {
        const WEDGES: u32 = 20_000;
        let (scale, [a, b, c, d], mut rng) = (self.scales[0], self.cells, Pcg64Mcg::new(1));
        let classes = Self { kind: Kind::Undirected, ..*self }.classes(0);
        let running = |weights: &mut dyn Iterator<Item = f64>| -> Vec<f64> {
            weights
                .scan(0.0, |sum, weight| {
                    *sum += weight;
                    Some(*sum)
                })
                .collect()
        };
        let pick = |sums: &[f64], rng: &mut Pcg64Mcg| {
            let point = uniform(rng) * sums[sums.len() - 1];
            sums.partition_point(|&sum| sum < point).min(sums.len() - 1)
        };
        let of_cells: Vec<_> = classes
            .iter()
            .map(|class| {
                running(&mut class.neighbours.0.iter().map(|&(count, p)| count * hit(p, draws)))
            })
            .collect();
        let of_classes = running(
            &mut classes
                .iter()
                .zip(&of_cells)
                .map(|(class, sums)| class.vertices * sums[sums.len() - 1].powi(2)),
        );
        let (mut wedges, mut closed) = (0.0, 0.0);
        for _ in 0..WEDGES {
            let class = pick(&of_classes, &mut rng);
            let ones = classes[class].ones;
            let [u, v] = [(); 2].map(|()| {
                // The cells are in the order of `classes`, which leaves out the first.
                let cell = pick(&of_cells[class], &mut rng) as u32 + 1;
                some_bits(scale - ones, cell / (ones + 1), &mut rng) << ones
                    | some_bits(ones, ones - cell % (ones + 1), &mut rng)
            });
            let [both, only_u, only_v] =
                [u & v, u & !v, v & !u].map(|bits| bits.count_ones() as i32);
            let alike = a.powi(scale as i32 - both - only_u - only_v) * d.powi(both);
            if u != v {
                wedges += 1.0;
                closed += hit(
                    alike * (b.powi(only_v) * c.powi(only_u) + b.powi(only_u) * c.powi(only_v)),
                    draws,
                );
            }
        }
        closed / f64::max(wedges, 1.0)
    }
}

/// Any `count` of the lowest `bits` bits.
fn some_bits(bits: u32, mut count: u32, rng: &mut Pcg64Mcg) -> u64 {
    (1..=bits).rev().fold(0, |chosen, left| {
        let is_chosen = rng.next_u32() % left < count;
        count -= u32::from(is_chosen);
        chosen << 1 | u64::from(is_chosen)
    })
}

#[cfg(test)]
mod tests {
    use super::super::Generator;
    use super::super::forecast::{Counting, Forecast};
    use super::*;

    #[test]
    fn agrees_with_the_forecast() {
        for (kind, scales) in [
            (Kind::Undirected, [9, 9]),
            (Kind::Directed, [9, 9]),
            (Kind::TwoSided, [7, 11]),
            (Kind::TwoSided, [10, 6]),
        ] {
            let (moments, used) =
                Quadrants { kind, cells: [0.55, 0.25, 0.12, 0.08], scales }.moments(5000.0);
            let model = Generator::rectangular(scales[0], scales[1])
                .probabilities(0.55, 0.25, 0.12)
                .resolve()
                .unwrap()
                .model;
            let counting =
                Counting { undirected: kind == Kind::Undirected, distinct: true, no_loops: true };
            let forecast = Forecast { model, draws: 5000.0, counting };
            let unused = match kind {
                Kind::TwoSided => forecast.isolated_on_both_sides() - f64::from(1 << scales[1]),
                _ => forecast.isolated(),
            };
            assert!((used + unused - f64::from(1 << scales[0])).abs() < 0.01, "{kind:?}");
            for side in &moments {
                assert!(
                    (side.arcs * moments.len() as f64 / 2.0 - forecast.edges()).abs() < 0.01,
                    "{kind:?}"
                );
            }
        }
    }
}
