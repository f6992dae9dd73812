//! The model as exact probabilities: one small matrix per level, most significant first. A cell's
//! probability is the product of its digits' entries. Every variant is such a list.

use super::communities::Planted;
use super::random::{Stream, StreamUse, uniform};

/// The choice made at one level.
#[derive(Clone, Debug, PartialEq)]
pub struct Level {
    pub rows: usize,
    pub columns: usize,
    /// By row; adds up to 1.
    pub cells: Vec<f64>,
}

impl Level {
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.cells[row * self.columns + column]
    }

    /// The level with only its row digit.
    pub fn rows_only(&self) -> Self {
        let cells = self.cells.chunks(self.columns).map(|row| row.iter().sum()).collect();
        Self { rows: self.rows, columns: 1, cells }
    }

    /// The level with only its column digit.
    pub fn columns_only(&self) -> Self {
        let sum = |column| (0..self.rows).map(|row| self.at(row, column)).sum();
        Self { rows: 1, columns: self.columns, cells: (0..self.columns).map(sum).collect() }
    }

    /// The most noise that leaves a 2 by 2 level without negative entries.
    pub fn most_noise(&self) -> f64 {
        ((self.cells[0] + self.cells[3]) / 2.0).min(self.cells[1]).min(self.cells[2])
    }

    /// NSKG's perturbation by `mu`.
    fn perturbed(&self, mu: f64) -> Self {
        let [a, b, c, d] = [0, 1, 2, 3].map(|i| self.cells[i]);
        let shrink = 1.0 - 2.0 * mu / (a + d);
        let cells = [a * shrink, b + mu, c + mu, d * shrink].map(|p| p.max(0.0)).to_vec();
        Self { cells, ..*self }
    }
}

#[derive(Clone, Debug)]
pub struct Model {
    pub levels: Vec<Level>,
    /// The rows and columns that a tile spans at each depth; the last is (1, 1).
    pub spans: Vec<(u64, u64)>,
    /// The graph's size, which `--vertices` makes smaller than `spans[0]`.
    pub rows: u64,
    pub columns: u64,
    /// If there are any, all of the above is about the edges between two of them.
    pub communities: Option<Planted>,
}

impl Model {
    /// The longer side gets its extra digits at the low end.
    pub fn new(initiator: &Level, scales: (u32, u32), noise: f64, seed: u64) -> Self {
        let mut rng = Stream::new(seed, StreamUse::Noise).rng();
        let level = |depth: u32| {
            let mu = noise * (2.0 * uniform(&mut rng) - 1.0);
            let level = if noise > 0.0 { initiator.perturbed(mu) } else { initiator.clone() };
            match (depth < scales.0, depth < scales.1) {
                (true, true) => level,
                (true, false) => level.rows_only(),
                _ => level.columns_only(),
            }
        };
        let levels: Vec<Level> = (0..scales.0.max(scales.1)).map(level).collect();
        let mut spans = vec![(1, 1); levels.len() + 1];
        for (depth, level) in levels.iter().enumerate().rev() {
            let (rows, columns) = spans[depth + 1];
            spans[depth] = (rows * level.rows as u64, columns * level.columns as u64);
        }
        let (rows, columns) = spans[0];
        Self { levels, spans, rows, columns, communities: None }
    }

    /// Whether some cells lie outside the graph, so that draws can miss it.
    pub fn is_cropped(&self) -> bool {
        (self.rows, self.columns) != self.spans[0]
    }

    /// The digits at `depth` of the last row and the last column.
    pub fn last_digits(&self, depth: usize) -> (usize, usize) {
        let (level, span) = (&self.levels[depth], self.spans[depth + 1]);
        (
            ((self.rows - 1) / span.0) as usize % level.rows,
            ((self.columns - 1) / span.1) as usize % level.columns,
        )
    }

    /// The probability that a draw from `depth` on has a row below `rows` and a column below
    /// `columns`.
    pub fn mass_below(&self, depth: usize, rows: u64, columns: u64) -> f64 {
        // Indexed by whether the row (2) and the column (1) still equal their bound's prefix.
        let mut mass = [0.0; 4];
        let (row_span, column_span) = self.spans[depth];
        mass[2 * usize::from(rows < row_span) + usize::from(columns < column_span)] = 1.0;
        for (level, span) in self.levels[depth..].iter().zip(&self.spans[depth + 1..]) {
            let row_digit = (rows / span.0) as usize % level.rows;
            let column_digit = (columns / span.1) as usize % level.columns;
            let mut next = [mass[0], 0.0, 0.0, 0.0];
            for (state, mass) in mass.iter().enumerate().skip(1).filter(|(_, mass)| **mass > 0.0) {
                let (row_tight, column_tight) = (state & 2 != 0, state & 1 != 0);
                for row in 0..if row_tight { row_digit + 1 } else { level.rows } {
                    for column in 0..if column_tight { column_digit + 1 } else { level.columns } {
                        let still = 2 * usize::from(row_tight && row == row_digit)
                            + usize::from(column_tight && column == column_digit);
                        next[still] += mass * level.at(row, column);
                    }
                }
            }
            mass = next;
        }
        mass[0]
    }

    /// The rows and columns of all communities together.
    pub fn whole_size(&self) -> (u64, u64) {
        self.communities.map_or((self.rows, self.columns), |all| (all.vertices(), all.vertices()))
    }

    /// [`Model::mass_below`] from the top, for the ids of the whole graph.
    pub fn whole_mass_below(&self, rows: u64, columns: u64) -> f64 {
        let below = |r: u64, c: u64| self.mass_below(0, r.min(self.rows), c.min(self.columns));
        let Some(planted) = self.communities else { return below(rows, columns) };
        // Whole communities, and then part of one.
        let pieces = |bound: u64| {
            let last = planted.ranges.community_of(bound.min(planted.vertices() - 1));
            [((0, last), u64::MAX), ((last, last + 1), bound - planted.ranges.start(last))]
        };
        let masses = pieces(rows).map(|(sources, r)| {
            pieces(columns).map(|(targets, c)| planted.mass([sources, targets]) * below(r, c))
        });
        masses.as_flattened().iter().sum()
    }

    /// The probability that a draw lands inside the graph.
    pub fn mass_inside(&self) -> f64 {
        self.mass_below(0, self.rows, self.columns)
    }
}
