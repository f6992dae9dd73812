//! The fixed-length sampler: levels are grouped, and one alias draw gives a whole group's digits.
//! It works on a column of edges at a time, with no branch and no carry between edges.

use super::alias::{AliasTable, COLUMN, Column};
use super::model::Level;
use super::random::Dice;
use crate::graph::Id;
use crate::sys::simd::vectorised;
use std::sync::Arc;

/// All paths through some consecutive levels. An outcome is `row << column_bits | column`.
struct Group {
    levels: Vec<Level>,
    rows: u64,
    columns: u64,
    column_bits: u32,
    table: AliasTable,
}

fn extent(levels: &[Level]) -> (u64, u64) {
    levels.iter().fold((1, 1), |(r, c), level| (r * level.rows as u64, c * level.columns as u64))
}

/// The bits of a table of all paths through `levels`.
pub fn table_bits(levels: &[Level]) -> u32 {
    let (rows, columns) = extent(levels);
    rows.next_power_of_two().ilog2() + columns.next_power_of_two().ilog2()
}

impl Group {
    fn new(levels: &[Level]) -> Self {
        let (rows, columns) = extent(levels);
        let column_bits = columns.next_power_of_two().ilog2();
        let mut paths = vec![(0, 0, 1.0)];
        for level in levels {
            let extend = |&(row, column, p): &(usize, usize, f64)| {
                level.cells.iter().enumerate().map(move |(cell, q)| {
                    (
                        row * level.rows + cell / level.columns,
                        column * level.columns + cell % level.columns,
                        p * q,
                    )
                })
            };
            paths = paths.iter().flat_map(extend).collect();
        }
        let mut probabilities = vec![0.0; 1 << table_bits(levels)];
        paths
            .into_iter()
            .for_each(|(row, column, p)| probabilities[row << column_bits | column] = p);
        Self {
            levels: levels.to_vec(),
            rows,
            columns,
            column_bits,
            table: AliasTable::new(&probabilities),
        }
    }

    /// Appends this group's digits to the ids; with a `prefix`, to that instead.
    #[inline(always)]
    fn append<I: Id>(
        &self,
        paths: &[u32],
        prefix: Option<(u64, u64)>,
        src: &mut [I],
        dst: &mut [I],
    ) {
        let (rows, columns, column_bits) = (self.rows, self.columns, self.column_bits);
        let digits = |path: u32| {
            (I::of((path >> column_bits).into()), I::of((path & ((1 << column_bits) - 1)).into()))
        };
        let edges = src.iter_mut().zip(dst).zip(paths.iter().map(|&path| digits(path)));
        if let Some((row, column)) = prefix {
            let (row, column) = (I::of(row * rows), I::of(column * columns));
            edges.for_each(|((u, v), (r, c))| (*u, *v) = (row + r, column + c));
        } else if rows.is_power_of_two() && columns.is_power_of_two() {
            let row_bits = rows.ilog2();
            edges.for_each(|((u, v), (r, c))| {
                (*u, *v) = (*u << row_bits | r, *v << column_bits | c)
            });
        } else {
            let times = |id: I, factor: u64| I::of(id.get().wrapping_mul(factor));
            edges.for_each(|((u, v), (r, c))| {
                (*u, *v) = (times(*u, rows) + r, times(*v, columns) + c)
            });
        }
    }
}

/// Where each group starts, from the last, when groups are as long as `bits` allows.
fn group_starts(levels: &[Level], bits: u32) -> Vec<usize> {
    let mut starts = Vec::new();
    let mut end = levels.len();
    while end > 0 {
        end = (0..end).find(|&start| table_bits(&levels[start..end]) <= bits).unwrap_or(end - 1);
        starts.push(end);
    }
    starts
}

pub struct Fixed {
    /// The groups that finish an edge from each depth on.
    from_depth: Vec<Vec<Arc<Group>>>,
}

impl Fixed {
    /// Takes the fewest draws that tables of `most_bits` allow, with tables as small as that
    /// number of draws allows. Without `any_depth` it can only start from the top.
    pub fn new(levels: &[Level], most_bits: u32, any_depth: bool) -> Self {
        let draws = group_starts(levels, most_bits).len();
        let even = (1..most_bits).find(|&bits| group_starts(levels, bits).len() == draws);
        let starts = group_starts(levels, even.unwrap_or(most_bits));
        let mut built: Vec<Arc<Group>> = Vec::new();
        let mut group = |levels: &[Level]| {
            built.iter().find(|group| group.levels == levels).cloned().unwrap_or_else(|| {
                built.push(Arc::new(Group::new(levels)));
                built[built.len() - 1].clone()
            })
        };
        let groups_from = |depth: usize| {
            let later = starts.iter().rev().copied().filter(|&start| start > depth);
            let bounds: Vec<usize> =
                [depth].into_iter().chain(later).chain([levels.len()]).collect();
            bounds.windows(2).map(|pair| group(&levels[pair[0]..pair[1]])).collect()
        };
        Self {
            from_depth: (0..if any_depth { levels.len() } else { 1 }).map(groups_from).collect(),
        }
    }

    pub fn fill<I: Id>(
        &self,
        depth: usize,
        prefix: (u64, u64),
        (dice, column): (&mut Dice, &mut Column),
        (src, dst): (&mut [I], &mut [I]),
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (src, dst) in src.chunks_mut(COLUMN).zip(dst.chunks_mut(COLUMN)) {
                    for (i, group) in self.from_depth[depth].iter().enumerate() {
                        let paths = group.table.draw(src.len(), dice, column);
                        group.append(paths, (i == 0).then_some(prefix), src, dst);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::super::model::Model;
    use super::*;

    #[test]
    fn tables_imply_the_exact_probabilities() {
        let square = |k, cells: &[f64]| Level { rows: k, columns: k, cells: cells.to_vec() };
        let cases = [
            (square(2, &[0.57, 0.19, 0.19, 0.05]), (30, 30), 0.0),
            (square(2, &[0.57, 0.19, 0.19, 0.05]), (24, 24), 0.1),
            (square(2, &[0.9, 0.025, 0.025, 0.05]), (24, 17), 0.0),
            (square(2, &[0.5, 0.3, 0.2, 0.0]), (16, 16), 0.0),
            (square(3, &[0.4, 0.1, 0.1, 0.1, 0.1, 0.0, 0.1, 0.0, 0.1]), (10, 10), 0.0),
        ];
        for (initiator, scales, noise) in cases {
            let model = Model::new(&initiator, scales, noise, 1);
            for group in
                Fixed::new(&model.levels, 16, true).from_depth.iter().map(|groups| &groups[0])
            {
                for (path, implied) in group.table.implied().into_iter().enumerate() {
                    let (mut row, mut column) =
                        (path >> group.column_bits, path % (1 << group.column_bits));
                    let mut exact =
                        f64::from(row < group.rows as usize && column < group.columns as usize);
                    for level in group.levels.iter().rev() {
                        exact *= level.at(row % level.rows, column % level.columns);
                        (row, column) = (row / level.rows, column / level.columns);
                    }
                    assert!((implied - exact).abs() <= exact * 2f64.powi(-40) + 2f64.powi(-95));
                    assert!((implied - exact).abs() <= 2f64.powi(-48));
                    assert_eq!(implied == 0.0, exact == 0.0);
                }
            }
        }
    }
}
