//! Finds the quadrants, scales and draws whose expected counts are nearest to the real ones, by
//! their squared log ratios.

use super::observed::Observed;
use crate::generate::moments::{Kind, Moments, Quadrants};
use crate::parallel::{self, lock};
use libm::{exp, log};
use std::sync::Mutex;

/// `--simple` allows 32 draws for each edge.
pub const MOST_DRAWS_PER_EDGE: f64 = 30.0;
const MOST_SCALE: u32 = 62;
/// The scales that are tried, beyond the least that has room for the used vertices.
const MORE_SCALES: u32 = 8;
/// A fit at the graph's own scale wins unless another has this much less loss: 2% in one count.
const CHANCE: f64 = 4e-4;
const STARTS: [[f64; 4]; 4] = [
    [0.57, 0.19, 0.19, 0.05],
    [0.62, 0.06, 0.06, 0.26],
    [0.42, 0.27, 0.27, 0.04],
    [0.3, 0.24, 0.24, 0.22],
];

/// One number that a graph and its model should share.
pub struct Count {
    pub name: &'static str,
    pub value: f64,
    weight: f64,
}

/// The edges weigh most, since `--simple` makes exactly so many.
pub fn counts(kind: Kind, (sides, used): (Vec<Moments>, f64)) -> Vec<Count> {
    let edges = sides[0].arcs * sides.len() as f64 / 2.0;
    let (first, last) = (sides[0], sides[sides.len() - 1]);
    let all = match kind {
        Kind::Undirected => vec![
            ("used vertices", used, 2.0),
            ("edges", edges, 20.0),
            ("wedges", first.wedges, 1.5),
            ("triples", first.triples, 1.0),
        ],
        Kind::Directed => vec![
            ("used vertices", used, 1.0),
            ("edges", edges, 10.0),
            ("sources", first.used, 0.5),
            ("targets", last.used, 0.5),
            ("out-wedges", first.wedges, 2.0),
            ("in-wedges", last.wedges, 2.0),
            ("out-triples", first.triples, 0.7),
            ("in-triples", last.triples, 0.7),
        ],
        Kind::TwoSided => vec![
            ("used vertices", used, 0.0),
            ("edges", edges, 10.0),
            ("left vertices", first.used, 1.0),
            ("right vertices", last.used, 1.0),
            ("left wedges", first.wedges, 1.0),
            ("right wedges", last.wedges, 1.0),
            ("left triples", first.triples, 0.7),
            ("right triples", last.triples, 0.7),
        ],
    };
    all.into_iter().map(|(name, value, weight)| Count { name, value, weight }).collect()
}

/// The logarithms of a / d, b / d, c / d and the draws per edge. Undirected, b stands for c too.
type Point = [f64; 4];

#[derive(Clone, Copy)]
struct Trial {
    scales: [u32; 2],
    point: Point,
    loss: f64,
}

/// Solves a positive definite system, whose last column is its right side.
fn solve(mut rows: [[f64; 5]; 4]) -> Point {
    for i in 0..4 {
        let pivot = rows[i].map(|x| x / rows[i][i]);
        rows = rows.map(|row| std::array::from_fn(|j| row[j] - row[i] * pivot[j]));
        rows[i] = pivot;
    }
    rows.map(|row| row[4])
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

struct Search<'a> {
    graph: &'a Observed,
    real: Vec<Count>,
    threads: usize,
}

impl Search<'_> {
    fn model(&self, scales: [u32; 2], [a, b, c, _]: Point) -> Quadrants {
        let cells = [a, b, if self.graph.kind == Kind::Undirected { b } else { c }, 0.0].map(exp);
        Quadrants {
            kind: self.graph.kind,
            cells: cells.map(|p| p / cells.iter().sum::<f64>()),
            scales,
        }
    }

    fn residuals(&self, scales: [u32; 2], point: Point) -> Vec<f64> {
        let expected = self.model(scales, point).moments(self.graph.edges as f64 * exp(point[3]));
        // A count can be 0.
        let floor = 1.0 + self.graph.edges as f64 / 1000.0;
        let pairs = counts(self.graph.kind, expected).into_iter().zip(&self.real);
        pairs
            .map(|(expected, real)| {
                real.weight * log((expected.value + floor) / (real.value + floor))
            })
            .collect()
    }

    /// Levenberg and Marquardt's method.
    fn descend(&self, scales: [u32; 2], mut point: Point) -> Trial {
        const STEP: f64 = 1e-4;
        let bounds =
            |i: usize| if i < 3 { (-9.0, 9.0) } else { (0.0, log(0.8 * MOST_DRAWS_PER_EDGE)) };
        let (mut residuals, mut damping) = (self.residuals(scales, point), 1.0);
        for _ in 0..40 {
            let (from, loss) = (point, dot(&residuals, &residuals));
            let slopes: [Vec<f64>; 4] = std::array::from_fn(|i| {
                if i == 2 && self.graph.kind == Kind::Undirected {
                    return Vec::new();
                }
                let moved = self.residuals(
                    scales,
                    std::array::from_fn(|j| from[j] + if i == j { STEP } else { 0.0 }),
                );
                let slope: Vec<f64> =
                    moved.iter().zip(&residuals).map(|(new, old)| (new - old) / STEP).collect();
                // One that presses against its bound stays out of the step.
                let bound = if dot(&slope, &residuals) > 0.0 { bounds(i).0 } else { bounds(i).1 };
                if from[i] == bound { Vec::new() } else { slope }
            });
            while damping < 1e6 {
                let step = solve(std::array::from_fn(|i| {
                    std::array::from_fn(|j| match j {
                        4 => dot(&slopes[i], &residuals),
                        _ => dot(&slopes[i], &slopes[j]) + if i == j { damping } else { 0.0 },
                    })
                }));
                let next =
                    std::array::from_fn(|i| (from[i] - step[i]).clamp(bounds(i).0, bounds(i).1));
                let there = self.residuals(scales, next);
                if dot(&there, &there) < loss {
                    (point, residuals, damping) = (next, there, damping / 5.0);
                    break;
                }
                damping *= 6.0;
            }
            if dot(&residuals, &residuals) >= 0.999 * loss && damping < 1e-3 || point == from {
                break;
            }
        }
        Trial { scales, point, loss: dot(&residuals, &residuals) }
    }

    /// A rectangle with equal sides would be taken for a square.
    fn allows(&self, [rows, columns]: [u32; 2]) -> bool {
        let is_rectangle = self.graph.kind == Kind::TwoSided && self.graph.bipartite.is_none();
        rows.min(columns) >= 1
            && rows.max(columns) <= MOST_SCALE
            && !(is_rectangle && rows == columns)
    }

    /// The best first.
    fn try_all(
        &self,
        starts: impl Iterator<Item = ([u32; 2], Point)> + Send,
        trials: &mut Vec<Trial>,
    ) {
        let found = Mutex::new(Vec::new());
        parallel::for_each(
            self.threads,
            starts.filter(|start| self.allows(start.0)).enumerate(),
            |(i, (scales, point))| {
                let trial = self.descend(scales, point);
                lock(&found).push((i, trial));
            },
        );
        let mut found = std::mem::take(&mut *lock(&found));
        found.sort_by_key(|trial| trial.0);
        trials.extend(found.into_iter().map(|trial| trial.1));
        trials.sort_by(|a, b| a.loss.total_cmp(&b.loss));
    }
}

/// With the likelier ids low, which is the same model, and six decimals.
fn tidied(mut model: Quadrants) -> Quadrants {
    let [a, b, c, d] = model.cells;
    let flips = match model.kind {
        Kind::TwoSided => 2 * usize::from(a + b < c + d) + usize::from(a + c < b + d),
        Kind::Undirected | Kind::Directed => 3 * usize::from(a < d),
    };
    let [a, b, c] = [0, 1, 2].map(|i| (model.cells[i ^ flips] * 1e6).floor().max(1.0) / 1e6);
    model.cells = [a, b, c, (1.0 - a - b - c).max(0.0)];
    model
}

pub fn best_model(graph: &Observed, threads: usize) -> Quadrants {
    let (sides, used) = graph.moments();
    let bits = |count: u64| count.saturating_sub(1).max(1).ilog2() + 1;
    let least = [0, sides.len() - 1].map(|side| {
        bits(if graph.kind == Kind::TwoSided { sides[side].used } else { used } as u64)
    });
    let (search, own) =
        (Search { graph, real: counts(graph.kind, (sides, used)), threads }, graph.ids.map(bits));
    let points = STARTS.map(|[a, b, c, d]| [log(a / d), log(b / d), log(c / d), 0.2]);
    // The second scale moves on where the two may not be equal.
    let apart =
        |[rows, columns]: [u32; 2]| [rows, columns + u32::from(!search.allows([rows, columns]))];
    let mut scales: Vec<_> =
        (0..=MORE_SCALES).map(|more| apart(least.map(|scale| scale + more))).collect();
    let is_near = (0..2).all(|side| own[side] <= least[side] + 2 * MORE_SCALES);
    scales.extend(Some(own).filter(|own| is_near && !scales.contains(own)));
    let mut trials = Vec::new();
    search.try_all(
        scales.into_iter().flat_map(|scales| points.map(|point| (scales, point))),
        &mut trials,
    );
    // Two sides have a scale each, so the search goes on among the neighbours of the best pair.
    for _ in 0..if graph.kind == Kind::TwoSided { 2 * MORE_SCALES } else { 0 } {
        let Trial { scales: [rows, columns], point, .. } = trials[0];
        let near = (0..9).map(|i| [rows + i / 3 - 1, columns + i % 3 - 1]);
        let new: Vec<_> =
            near.filter(|&scales| trials.iter().all(|trial| trial.scales != scales)).collect();
        search.try_all(new.into_iter().map(|scales| (scales, point)), &mut trials);
    }
    let at_own_scale =
        trials.iter().find(|trial| trial.scales == own && trial.loss <= trials[0].loss + CHANCE);
    let best = at_own_scale.unwrap_or(&trials[0]);
    tidied(search.model(best.scales, best.point))
}

/// The same quadrants at the scales where so many `edges` come nearest to `times` the used
/// vertices, and the draws that it takes. `None` if no scale has room for the edges.
pub fn resized(
    model: Quadrants,
    graph: &Observed,
    edges: f64,
    times: f64,
) -> Option<(Quadrants, f64)> {
    let search = Search { graph, real: Vec::new(), threads: 1 };
    let used = |(sides, used): (Vec<Moments>, f64)| match model.kind {
        Kind::TwoSided => [sides[0].used, sides[1].used],
        Kind::Undirected | Kind::Directed => [used; 2],
    };
    let wanted = used(graph.moments()).map(|used| used * times);
    let at = |scales: [u32; 2]| {
        let model = Quadrants { scales, ..model };
        let draws = search
            .allows(scales)
            .then(|| model.draws_for(edges, MOST_DRAWS_PER_EDGE * edges))??;
        let found = used(model.moments(draws));
        Some((
            model,
            draws,
            (0..2).map(|side| log(found[side] / wanted[side]).powi(2)).sum::<f64>(),
        ))
    };
    let moved = |scales: [u32; 2], by: [i32; 2]| {
        [0, 1].map(|side| scales[side].saturating_add_signed(by[side]))
    };
    let first = libm::log2(times).round() as i32;
    let mut best = (first..first + 64).find_map(|more| at(moved(model.scales, [more; 2])))?;
    let steps = [[1, 1], [-1, -1], [1, 0], [-1, 0], [0, 1], [0, -1]];
    let steps = &steps[..if times == 1.0 {
        0
    } else if model.kind == Kind::TwoSided {
        6
    } else {
        2
    }];
    // A larger scale has to be worth it: past some point it adds only unused ids.
    while let Some(better) = steps
        .iter()
        .filter_map(|&by| at(moved(best.0.scales, by)))
        .find(|next| next.2 < best.2 - 1e-3)
    {
        best = better;
    }
    Some((best.0, best.1))
}
