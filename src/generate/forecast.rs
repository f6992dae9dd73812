//! What the model expects of a graph: distinct edges, isolated vertices, the largest degree.
//!
//! There are too many cells to visit, but few different probabilities. Cells are therefore counted
//! in classes of equal probability, level by level. When there are too many classes (noise, large
//! initiators), near ones are merged at their mean. Nothing here decides an edge.

use super::model::Model;

/// Classes times a level's cells: the work allowed per level.
const WORK: usize = 60_000;

/// Whether the digits so far are on the diagonal, or equal the last row's or last column's.
const DIAGONAL: u8 = 1;
const LAST_ROW: u8 = 2;
const LAST_COLUMN: u8 = 4;

/// `count` cells (or vertices), each with the same `N` probabilities.
#[derive(Clone, Copy)]
struct Class<const N: usize> {
    state: u8,
    count: f64,
    p: [f64; N],
}

/// Merges classes whose probabilities agree in their leading bits, as few as `most` requires.
fn merged<const N: usize>(
    mut classes: Vec<Class<N>>,
    most: usize,
    ignored_bits: &mut u32,
) -> Vec<Class<N>> {
    loop {
        let key = |class: &Class<N>| (class.state, class.p.map(|p| p.to_bits() >> *ignored_bits));
        classes.sort_unstable_by_key(key);
        let mean = |same: &[Class<N>]| {
            let count: f64 = same.iter().map(|class| class.count).sum();
            let p = std::array::from_fn(|i| same.iter().map(|c| c.count / count * c.p[i]).sum());
            Class { state: same[0].state, count, p }
        };
        classes = classes.chunk_by(|a, b| key(a) == key(b)).map(mean).collect();
        if classes.len() <= most || *ignored_bits >= 56 {
            return classes;
        }
        *ignored_bits = (*ignored_bits + 1).max(44);
    }
}

/// The classes of the cells inside the graph, whose probabilities begin as `start`. From the depth
/// and the two digits, `step` gives what a level makes of them, or `None` to leave the cell out.
fn classes<const N: usize, Step: Fn([f64; N]) -> [f64; N]>(
    model: &Model,
    start: [f64; N],
    step: impl Fn(usize, usize, usize) -> Option<Step>,
) -> Vec<Class<N>> {
    let state = DIAGONAL | if model.is_cropped() { LAST_ROW | LAST_COLUMN } else { 0 };
    let (mut classes, mut ignored_bits) = (vec![Class { state, count: 1.0, p: start }], 24);
    for (depth, level) in model.levels.iter().enumerate() {
        let (last_row, last_column) = model.last_digits(depth);
        let mut next = Vec::new();
        for (row, column) in (0..level.cells.len()).map(|i| (i / level.columns, i % level.columns))
        {
            let Some(step) = step(depth, row, column) else { continue };
            let flag = |flag: u8, set: bool| if set { flag } else { 0 };
            let outside = flag(LAST_ROW, row > last_row) | flag(LAST_COLUMN, column > last_column);
            let stays = flag(DIAGONAL, row == column)
                | flag(LAST_ROW, row == last_row)
                | flag(LAST_COLUMN, column == last_column);
            next.extend(classes.iter().filter(|class| class.state & outside == 0).map(|class| {
                Class { state: class.state & stays, count: class.count, p: step(class.p) }
            }));
        }
        classes = merged(next, (WORK / level.cells.len()).max(256), &mut ignored_bits);
    }
    let inside = model.mass_inside();
    classes.iter_mut().for_each(|class| class.p = class.p.map(|p| p / inside));
    classes
}

/// The chance that a draw has a vertex's digits so far at one end, while its other end is surely
/// inside the graph, and while that still has the last vertex's digits.
type Reach = [f64; 2];

fn first_reach(model: &Model) -> Reach {
    if model.is_cropped() { [0.0, 1.0] } else { [1.0, 0.0] }
}

/// What the next digit of a source, or else of a target, makes of a [`Reach`].
fn reach_step(
    model: &Model,
    depth: usize,
    digit: usize,
    is_source: bool,
) -> impl Fn(Reach) -> Reach + use<> {
    let (level, (last_row, last_column)) = (&model.levels[depth], model.last_digits(depth));
    let (others, last) =
        if is_source { (level.columns, last_column) } else { (level.rows, last_row) };
    let at = |other| if is_source { level.at(digit, other) } else { level.at(other, digit) };
    let (any, below, on): (f64, f64, f64) =
        ((0..others).map(at).sum(), (0..last).map(at).sum(), at(last));
    move |[inside, on_border]| [inside * any + on_border * below, on_border * on]
}

/// The chance that something of probability `p` happens in `draws` draws.
pub fn hit(p: f64, draws: f64) -> f64 {
    match p * draws {
        // Most cells are rare, and `fit` asks for millions.
        mean if mean < 1e-4 && draws >= 1.0 => mean * (1.0 - (mean - p) / 2.0),
        _ if draws > 0.0 => -libm::expm1(draws * libm::log1p(-p.min(1.0))),
        _ => 0.0,
    }
}

/// How edges are counted.
#[derive(Clone, Copy, Default)]
pub struct Counting {
    pub undirected: bool,
    pub distinct: bool,
    pub no_loops: bool,
}

/// Some cells, each with the probability of its edge.
#[derive(Default)]
pub struct Cells(pub Vec<(f64, f64)>);

impl Cells {
    /// With `row`, only the edges of the vertex with those digits.
    fn new(model: &Model, counting: Counting, row: Option<&[usize]>) -> Self {
        let classes = classes(model, [1.0; 2], |depth, r, c| {
            let level = &model.levels[depth];
            let reverse = if counting.undirected { level.at(c, r) } else { 0.0 };
            let forward = level.at(r, c);
            row.is_none_or(|digits| digits[depth] == r)
                .then_some(move |p: [f64; 2]| [p[0] * forward, p[1] * reverse])
        });
        // Among all cells an undirected edge shows twice; in one row, once.
        let share = if counting.undirected && row.is_none() { 0.5 } else { 1.0 };
        let cell =
            |class: Class<2>| match class.state & DIAGONAL != 0 && model.rows == model.columns {
                true => (!counting.no_loops).then_some((class.count, class.p[0])),
                false => Some((class.count * share, class.p[0] + class.p[1])),
            };
        Self(classes.into_iter().filter_map(cell).collect())
    }

    pub fn all(model: &Model, counting: Counting) -> Self {
        Self::new(model, counting, None)
    }

    /// The expected number of cells that `draws` draws hit.
    pub fn distinct(&self, draws: f64) -> f64 {
        self.0.iter().fold(0.0, |sum, (count, p)| sum + count * hit(*p, draws))
    }

    /// The sums of each cell's chance to be hit, of its square and of its cube.
    pub fn power_sums(&self, draws: f64) -> [f64; 3] {
        self.0.iter().fold([0.0; 3], |[s1, s2, s3], &(count, p)| {
            let q = hit(p, draws);
            [s1 + count * q, s2 + count * q * q, s3 + count * q * q * q]
        })
    }

    fn edges(&self, draws: f64, counting: Counting) -> f64 {
        if counting.distinct {
            self.distinct(draws)
        } else {
            self.0.iter().fold(0.0, |sum, (count, p)| sum + count * p * draws)
        }
    }

    /// The draws, at most `most`, that are expected to hit `distinct` cells.
    pub fn draws_for(&self, distinct: f64, most: f64) -> f64 {
        let (mut low, mut high) = (distinct.min(most), most);
        while high - low > 1e-5 * high + 0.5 {
            let middle = (low + high) / 2.0;
            if self.distinct(middle) < distinct { low = middle } else { high = middle }
        }
        high
    }
}

/// Expectations for a number of draws from a model.
#[derive(Clone)]
pub struct Forecast {
    pub model: Model,
    pub draws: f64,
    pub counting: Counting,
}

impl Forecast {
    pub fn edges(&self) -> f64 {
        Cells::all(&self.model, self.counting).edges(self.draws, self.counting)
    }

    pub fn distinct_edges(&self) -> f64 {
        Cells::all(&self.model, self.counting).distinct(self.draws)
    }

    /// The expected loops, copies included unless edges are counted as distinct.
    pub fn loops(&self) -> f64 {
        let edges = |no_loops| {
            Cells::all(&self.model, Counting { no_loops, ..self.counting })
                .edges(self.draws, self.counting)
        };
        if self.counting.no_loops { 0.0 } else { (edges(false) - edges(true)).max(0.0) }
    }

    /// Where sources and targets are the same vertices.
    pub fn isolated(&self) -> f64 {
        let (model, [inside, on_border]) = (&self.model, first_reach(&self.model));
        let vertices =
            classes(model, [inside, on_border, inside, on_border, 1.0], |depth, r, c| {
                (r == c).then(|| {
                    let [as_source, as_target] =
                        [true, false].map(|end| reach_step(model, depth, r, end));
                    let as_loop = model.levels[depth].at(r, r);
                    move |p: [f64; 5]| {
                        let (from, to) = (as_source([p[0], p[1]]), as_target([p[2], p[3]]));
                        [from[0], from[1], to[0], to[1], p[4] * as_loop]
                    }
                })
            });
        let loops = if self.counting.no_loops { 2.0 } else { 1.0 };
        let touch = |p: [f64; 5]| (p[..4].iter().sum::<f64>() - loops * p[4]).max(0.0);
        vertices.iter().map(|class| class.count * (1.0 - hit(touch(class.p), self.draws))).sum()
    }

    /// Where rows and columns are different vertices.
    pub fn isolated_on_both_sides(&self) -> f64 {
        let of_side = |is_source: bool| {
            classes(&self.model, first_reach(&self.model), |depth, r, c| {
                let (own, other) = if is_source { (r, c) } else { (c, r) };
                (other == 0).then(|| reach_step(&self.model, depth, own, is_source))
            })
        };
        let untouched =
            |class: Class<2>| class.count * (1.0 - hit(class.p[0] + class.p[1], self.draws));
        [true, false].into_iter().flat_map(of_side).map(untouched).sum()
    }

    /// The digits of the vertices that may be the likeliest source, or else target: for each place
    /// where an id can fall below the last one, the likeliest digits from there on.
    fn likely_hubs(&self, is_source: bool) -> Vec<Vec<usize>> {
        let model = &self.model;
        let likeliest = |depth: usize, below: usize| {
            let mass = |&digit: &usize| reach_step(model, depth, digit, is_source)([1.0, 0.0])[0];
            (0..below).rev().max_by(|a, b| mass(a).total_cmp(&mass(b)))
        };
        let depths = 0..model.levels.len();
        let free: Vec<usize> =
            depths.clone().filter_map(|depth| likeliest(depth, model.levels[depth].rows)).collect();
        if !model.is_cropped() {
            return vec![free];
        }
        let last: Vec<usize> = depths.clone().map(|depth| model.last_digits(depth).0).collect();
        let leaving = depths.flat_map(|depth| (0..last[depth]).map(move |digit| (depth, digit)));
        leaving
            .map(|(depth, digit)| [&last[..depth], &[digit], &free[depth + 1..]].concat())
            .chain([last.clone()])
            .collect()
    }

    /// The expected degree of the likeliest source or, if undirected, target.
    pub fn largest_degree(&self) -> f64 {
        let degree = |is_source: bool| {
            let mass = |digits: &Vec<usize>| {
                let steps = digits.iter().enumerate();
                let reach = steps.fold(first_reach(&self.model), |reach, (depth, &digit)| {
                    reach_step(&self.model, depth, digit, is_source)(reach)
                });
                reach[0] + reach[1]
            };
            let hubs =
                self.likely_hubs(is_source).into_iter().map(|digits| (mass(&digits), digits));
            let hub = hubs.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1;
            Cells::new(&self.model, self.counting, Some(&hub)).edges(self.draws, self.counting)
        };
        let as_target = if self.counting.undirected { degree(false) } else { 0.0 };
        degree(true).max(as_target)
    }
}
