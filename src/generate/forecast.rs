//! What the model expects of a graph: distinct edges, isolated vertices, the largest degree.
//!
//! There are too many cells to visit, but few different probabilities. Cells are therefore counted
//! in classes of equal probability, level by level. When there are too many classes (noise, large
//! initiators), near ones are merged at their mean. Nothing here decides an edge.

use super::model::{Level, Model};

/// Classes times a level's cells: the work allowed per level.
const WORK: usize = 60_000;

/// Whether the digits so far are on the diagonal, or equal the last row's or last column's.
const DIAGONAL: u8 = 1;
const LAST_ROW: u8 = 2;
const LAST_COLUMN: u8 = 4;

/// `count` cells (or vertices), each with the same few probabilities.
#[derive(Clone, Copy)]
struct Class {
    state: u8,
    count: f64,
    p: [f64; 3],
}

/// Merges classes whose probabilities agree in their leading bits, as few as `most` requires.
fn merged(mut classes: Vec<Class>, most: usize, ignored_bits: &mut u32) -> Vec<Class> {
    loop {
        let key = |class: &Class| (class.state, class.p.map(|p| p.to_bits() >> *ignored_bits));
        classes.sort_unstable_by_key(key);
        let mean = |same: &[Class]| {
            let count: f64 = same.iter().map(|class| class.count).sum();
            let p =
                [0, 1, 2].map(|i| same.iter().map(|class| class.count / count * class.p[i]).sum());
            Class { state: same[0].state, count, p }
        };
        classes = classes.chunk_by(|a, b| key(a) == key(b)).map(mean).collect();
        if classes.len() <= most || *ignored_bits >= 56 {
            return classes;
        }
        *ignored_bits = (*ignored_bits + 1).max(44);
    }
}

/// The classes of the cells inside the graph. `factors` gives a level's share of a cell's
/// probabilities from the depth and the two digits, or `None` to leave the cell out.
fn classes(model: &Model, factors: impl Fn(usize, usize, usize) -> Option<[f64; 3]>) -> Vec<Class> {
    let state = DIAGONAL | if model.is_cropped() { LAST_ROW | LAST_COLUMN } else { 0 };
    let (mut classes, mut ignored_bits) = (vec![Class { state, count: 1.0, p: [1.0; 3] }], 24);
    for (depth, level) in model.levels.iter().enumerate() {
        let span = model.spans[depth + 1];
        let last_row = ((model.rows - 1) / span.0) as usize % level.rows;
        let last_column = ((model.columns - 1) / span.1) as usize % level.columns;
        let mut next = Vec::new();
        for (row, column) in (0..level.cells.len()).map(|i| (i / level.columns, i % level.columns))
        {
            let Some(factors) = factors(depth, row, column) else { continue };
            let flag = |flag: u8, set: bool| if set { flag } else { 0 };
            let outside = flag(LAST_ROW, row > last_row) | flag(LAST_COLUMN, column > last_column);
            let stays = flag(DIAGONAL, row == column)
                | flag(LAST_ROW, row == last_row)
                | flag(LAST_COLUMN, column == last_column);
            next.extend(classes.iter().filter(|class| class.state & outside == 0).map(|class| {
                Class {
                    state: class.state & stays,
                    count: class.count,
                    p: [0, 1, 2].map(|i| class.p[i] * factors[i]),
                }
            }));
        }
        classes = merged(next, (WORK / level.cells.len()).max(256), &mut ignored_bits);
    }
    let inside = model.mass_inside();
    classes.iter_mut().for_each(|class| class.p = class.p.map(|p| p / inside));
    classes
}

/// The chance that something of probability `p` happens in `draws` draws.
fn hit(p: f64, draws: f64) -> f64 {
    if draws > 0.0 { -(draws * (-p.min(1.0)).ln_1p()).exp_m1() } else { 0.0 }
}

/// How edges are counted.
#[derive(Clone, Copy, Default)]
pub struct Counting {
    pub undirected: bool,
    pub distinct: bool,
    pub no_loops: bool,
}

/// Some cells, each with the probability of its edge.
pub struct Cells(Vec<(f64, f64)>);

impl Cells {
    /// With `row`, only the edges of the vertex with those digits.
    fn new(model: &Model, counting: Counting, row: Option<&[usize]>) -> Self {
        let classes = classes(model, |depth, r, c| {
            let level = &model.levels[depth];
            let reverse = if counting.undirected { level.at(c, r) } else { 0.0 };
            row.is_none_or(|digits| digits[depth] == r).then(|| [level.at(r, c), reverse, 0.0])
        });
        // Among all cells an undirected edge shows twice; in one row, once.
        let share = if counting.undirected && row.is_none() { 0.5 } else { 1.0 };
        let cell = |class: Class| match class.state & DIAGONAL != 0 && model.rows == model.columns {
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
        self.0.iter().map(|(count, p)| count * hit(*p, draws)).sum()
    }

    fn edges(&self, draws: f64, counting: Counting) -> f64 {
        if counting.distinct {
            self.distinct(draws)
        } else {
            self.0.iter().map(|(n, p)| n * p * draws).sum()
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

    /// For a square model only.
    pub fn isolated(&self) -> f64 {
        let margins: Vec<(Level, Level)> =
            self.model.levels.iter().map(|l| (l.rows_only(), l.columns_only())).collect();
        let vertices = classes(&self.model, |depth, r, c| {
            let (as_source, as_target) = &margins[depth];
            (r == c).then(|| {
                [as_source.cells[r], as_target.cells[r], self.model.levels[depth].at(r, r)]
            })
        });
        let loops = if self.counting.no_loops { 2.0 } else { 1.0 };
        let touched = |p: [f64; 3]| hit((p[0] + p[1] - loops * p[2]).max(0.0), self.draws);
        vertices.iter().map(|class| class.count * (1.0 - touched(class.p))).sum()
    }

    /// The expected degree of the likeliest source or, if undirected, target.
    pub fn largest_degree(&self) -> f64 {
        let degree = |margin: fn(&Level) -> Level| {
            let likeliest = |level: &Level| {
                let cells = margin(level).cells;
                (0..cells.len()).rev().max_by(|&a, &b| cells[a].total_cmp(&cells[b])).unwrap_or(0)
            };
            let digits: Vec<usize> = self.model.levels.iter().map(likeliest).collect();
            Cells::new(&self.model, self.counting, Some(&digits)).edges(self.draws, self.counting)
        };
        let as_target = if self.counting.undirected { degree(Level::columns_only) } else { 0.0 };
        degree(Level::rows_only).max(as_target)
    }
}
