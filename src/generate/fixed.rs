//! The fixed-length sampler: levels are grouped, and one alias draw gives a whole group's digits.
//! It works on a column of edges at a time, with no branch and no carry between edges.
//!
//! With tables of 64 entries a draw takes 16 bits and its lookup stays in registers. That is several
//! times cheaper than a gather, which more than pays for the extra draws.

use super::alias::{AliasTable, COLUMN, DrawBuffer};
use super::model::Level;
use super::random::RandomSource;
use crate::edges::Id;
use crate::sys::draw::small;
use crate::sys::simd::vectorised;
use std::sync::Arc;

/// Rows and columns.
type Extent = (u64, u64);

fn extent(levels: &[Level]) -> Extent {
    levels.iter().fold((1, 1), |(r, c), level| (r * level.rows as u64, c * level.columns as u64))
}

fn bits((rows, columns): Extent) -> (u32, u32) {
    (rows.next_power_of_two().ilog2(), columns.next_power_of_two().ilog2())
}

/// The bits of a table of all paths through `levels`.
pub fn table_bits(levels: &[Level]) -> u32 {
    let (row_bits, column_bits) = bits(extent(levels));
    row_bits + column_bits
}

/// The table of all paths through `levels`. An outcome is `row << column_bits | column`.
fn table(levels: &[Level], word_bits: u32) -> AliasTable {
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
    let (mut probabilities, column_bits) =
        (vec![0.0; 1 << table_bits(levels)], bits(extent(levels)).1);
    paths.into_iter().for_each(|(row, column, p)| probabilities[row << column_bits | column] = p);
    AliasTable::new(&probabilities, word_bits)
}

/// Where each group starts, from the last, when groups are as long as `bits` allows.
fn group_starts(levels: &[Level], bits: u32) -> Vec<usize> {
    let mut starts = Vec::new();
    let mut end = levels.len();
    while end > 0 {
        end = (0..end - 1)
            .rev()
            .take_while(|&start| table_bits(&levels[start..end]) <= bits)
            .last()
            .unwrap_or(end - 1);
        starts.push(end);
    }
    starts
}

/// The groups that finish an edge from each depth on. They take the fewest draws that tables of
/// `most_bits` allow, with tables as small as that number of draws allows.
fn groups_from_depth(levels: &[Level], most_bits: u32, any_depth: bool) -> Vec<Vec<&[Level]>> {
    let draws = group_starts(levels, most_bits).len();
    let even = (1..most_bits).find(|&bits| group_starts(levels, bits).len() == draws);
    let starts = group_starts(levels, even.unwrap_or(most_bits));
    let groups_from = |depth: usize| {
        let later = starts.iter().rev().copied().filter(|&start| start > depth);
        let bounds: Vec<usize> = [depth].into_iter().chain(later).chain([levels.len()]).collect();
        bounds.windows(2).map(|pair| &levels[pair[0]..pair[1]]).collect()
    };
    (0..if any_depth { levels.len() } else { 1 }).map(groups_from).collect()
}

/// What gives the next digits of a column of edges.
enum Pass {
    Large(Arc<AliasTable>),
    /// As many tables as 16 bits hold the digits of.
    Small(Vec<small::RegisterTable>),
    /// Two of those, and the second one's extent. Joining them saves a pass over the ids.
    Double([Vec<small::RegisterTable>; 2], Extent),
}

fn small_passes(groups: &[&[Level]]) -> Vec<(Pass, Extent)> {
    let product = |a: Extent, b: Extent| (a.0 * b.0, a.1 * b.1);
    let mut runs: Vec<(Vec<small::RegisterTable>, Extent)> = Vec::new();
    let mut last: Option<(&[Level], small::RegisterTable)> = None;
    for &levels in groups {
        let (own, same) = (extent(levels), last.take().filter(|last| last.0 == levels));
        let table = same.map_or_else(|| table(levels, 16).to_small(bits(own)), |same| same.1);
        last = Some((levels, table.clone()));
        match runs.last_mut() {
            Some((tables, size)) if (size.0 * own.0).max(size.1 * own.1) <= 1 << 16 => {
                *size = product(*size, own);
                tables.push(table);
            }
            _ => runs.push((vec![table], own)),
        }
    }
    let mut runs = runs.into_iter();
    let next_pass = || {
        let (first, high) = runs.next()?;
        Some(match runs.next() {
            Some((second, low)) => (Pass::Double([first, second], low), product(high, low)),
            None => (Pass::Small(first), high),
        })
    };
    std::iter::from_fn(next_pass).collect()
}

/// Appends digits in `base` to `ids`; with a `prefix`, to that instead.
#[inline(always)]
fn append<I: Id>(ids: &mut [I], prefix: Option<u64>, base: u64, digits: impl Iterator<Item = u32>) {
    let pairs = ids.iter_mut().zip(digits.map(|digit| I::of(digit.into())));
    match prefix {
        Some(prefix) => {
            for (id, digit) in pairs {
                *id = I::of(prefix * base) + digit;
            }
        }
        None if base.is_power_of_two() => {
            for (id, digit) in pairs {
                *id = *id << base.trailing_zeros() | digit;
            }
        }
        None => {
            for (id, digit) in pairs {
                *id = I::of(id.get().wrapping_mul(base)) + digit;
            }
        }
    }
}

/// Two digits as one, where the `low` ones have `bits` bits.
#[inline(always)]
fn joined<'a>(high: &'a [u16], low: &'a [u16], bits: u32) -> impl Iterator<Item = u32> + 'a {
    high.iter().zip(low).map(move |(&high, &low)| u32::from(high) << bits | u32::from(low))
}

pub struct Fixed {
    /// What finishes an edge from each depth on.
    from_depth: Vec<Vec<(Pass, Extent)>>,
}

impl Fixed {
    /// The entries of each different table that [`Fixed::new`] builds.
    pub fn table_entries(levels: &[Level], most_bits: u32, any_depth: bool) -> Vec<u64> {
        let mut different: Vec<&[Level]> = Vec::new();
        for group in groups_from_depth(levels, most_bits, any_depth).concat() {
            if !different.contains(&group) {
                different.push(group);
            }
        }
        different.into_iter().map(|group| 1 << table_bits(group)).collect()
    }

    /// Without `any_depth` it can only start from the top.
    pub fn new(levels: &[Level], most_bits: u32, any_depth: bool) -> Self {
        let is_small = 1 << most_bits <= small::SLOTS
            && levels.iter().all(|level| level.cells.len().is_power_of_two());
        let mut built: Vec<(&[Level], Arc<AliasTable>)> = Vec::new();
        let mut large_pass = |group| {
            let known = built.iter().find(|known| known.0 == group).map(|known| known.1.clone());
            let table = known.unwrap_or_else(|| Arc::new(table(group, 32)));
            built.push((group, table.clone()));
            (Pass::Large(table), extent(group))
        };
        let passes = |groups: Vec<_>| {
            if is_small {
                small_passes(&groups)
            } else {
                groups.into_iter().map(&mut large_pass).collect()
            }
        };
        let groups = groups_from_depth(levels, most_bits, any_depth);
        Self { from_depth: groups.into_iter().map(passes).collect() }
    }

    pub fn fill<I: Id>(
        &self,
        depth: usize,
        prefix: (u64, u64),
        (random, column): (&mut RandomSource, &mut DrawBuffer),
        (src, dst): (&mut [I], &mut [I]),
    ) {
        vectorised(
            #[inline(always)]
            || {
                for (src, dst) in src.chunks_mut(COLUMN).zip(dst.chunks_mut(COLUMN)) {
                    for (i, &(ref pass, (rows, columns))) in
                        self.from_depth[depth].iter().enumerate()
                    {
                        let (row_prefix, column_prefix) = (i == 0).then_some(prefix).unzip();
                        let ([first, second], count) = (&mut column.digits, src.len());
                        match pass {
                            Pass::Small(tables) => {
                                let [u, v] = first.draw(tables, count, random);
                                append(src, row_prefix, rows, u.iter().map(|&u| u.into()));
                                append(dst, column_prefix, columns, v.iter().map(|&v| v.into()));
                            }
                            Pass::Double(tables, low_extent) => {
                                let high = first.draw(&tables[0], count, random);
                                let (low, bits) =
                                    (second.draw(&tables[1], count, random), bits(*low_extent));
                                append(src, row_prefix, rows, joined(high[0], low[0], bits.0));
                                append(
                                    dst,
                                    column_prefix,
                                    columns,
                                    joined(high[1], low[1], bits.1),
                                );
                            }
                            Pass::Large(table) => {
                                let (paths, low) = (
                                    table.draw(count, random, column).iter(),
                                    bits((rows, columns)).1,
                                );
                                append(
                                    src,
                                    row_prefix,
                                    rows,
                                    paths.clone().map(|path| path >> low),
                                );
                                append(
                                    dst,
                                    column_prefix,
                                    columns,
                                    paths.map(|path| path & ((1 << low) - 1)),
                                );
                            }
                        }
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
            (square(2, &[0.57, 0.19, 0.19, 0.05]), (9, 9), 0.0),
            (square(2, &[0.57, 0.19, 0.19, 0.05]), (12, 12), 0.1),
            (square(2, &[0.9, 0.025, 0.025, 0.05]), (14, 8), 0.0),
            (square(2, &[0.5, 0.3, 0.2, 0.0]), (8, 8), 0.0),
            (square(3, &[0.4, 0.1, 0.1, 0.1, 0.1, 0.0, 0.1, 0.0, 0.1]), (5, 5), 0.0),
        ];
        for (initiator, scales, noise) in cases {
            let levels = Model::new(&initiator, scales, noise, 1).levels;
            for group in (1..=levels.len())
                .flat_map(|len| levels.windows(len))
                .filter(|group| table_bits(group) <= 16)
            {
                let (extent, column_bits) = (extent(group), bits(extent(group)).1);
                for word_bits in
                    [32, 16].into_iter().take(if table_bits(group) <= 6 { 2 } else { 1 })
                {
                    for (path, implied) in
                        table(group, word_bits).implied(word_bits).into_iter().enumerate()
                    {
                        let (mut row, mut column) =
                            (path >> column_bits, path % (1 << column_bits));
                        let mut exact =
                            f64::from(row < extent.0 as usize && column < extent.1 as usize);
                        for level in group.iter().rev() {
                            exact *= level.at(row % level.rows, column % level.columns);
                            (row, column) = (row / level.rows, column / level.columns);
                        }
                        // Rare paths are right in proportion too, and impossible ones stay so.
                        assert!(
                            (implied - exact).abs() <= 2f64.powi(-48).min(exact * 2f64.powi(-40))
                        );
                    }
                }
            }
        }
    }
}
