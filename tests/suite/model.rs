//! The sampler against the model's exact probabilities, which are worked out here on their own.

use crate::support::*;
use std::collections::{HashMap, HashSet};

const GRAPH500: [f64; 4] = [0.57, 0.19, 0.19, 0.05];
const THREE: [f64; 9] = [0.4, 0.1, 0.1, 0.1, 0.1, 0.0, 0.1, 0.0, 0.1];
const THREE_FLAG: &str = "--initiator '.4,.1,.1;.1,.1,0;.1,0,.1'";
/// Standard deviations. A true sampler passes each check with probability 1 - 3e-7.
const LIMIT: f64 = 5.0;

/// How far a chi-square statistic is above its mean, in normal deviates (Wilson and Hilferty).
/// Rare cells are pooled, and a cell of probability 0 must be empty.
fn deviation(seen: &[f64], probabilities: &[f64]) -> f64 {
    let draws: f64 = seen.iter().sum();
    let (mut chi, mut cells, mut pool) = (0.0, 0.0, (0.0, 0.0));
    for (&seen, p) in seen.iter().zip(probabilities) {
        match p * draws {
            0.0 if seen > 0.0 => return f64::INFINITY,
            expected if expected < 20.0 => pool = (pool.0 + seen, pool.1 + expected),
            expected => (chi, cells) = (chi + (seen - expected).powi(2) / expected, cells + 1.0),
        }
    }
    if pool.1 >= 20.0 {
        (chi, cells) = (chi + (pool.0 - pool.1).powi(2) / pool.1, cells + 1.0);
    }
    let variance: f64 = 2.0 / (9.0 * (cells - 1.0));
    ((chi / (cells - 1.0)).cbrt() - 1.0 + variance) / variance.sqrt()
}

/// A model: a k by k matrix for each level, from the top, and the digits of each side.
#[derive(Clone)]
struct Model {
    k: u64,
    levels: Vec<Vec<f64>>,
    digits: (u32, u32),
}

impl Model {
    fn new(cells: &[f64], rows: u32, columns: u32) -> Self {
        Self {
            k: cells.len().isqrt() as u64,
            levels: vec![cells.to_vec(); rows.max(columns) as usize],
            digits: (rows, columns),
        }
    }

    /// A side that has run out of digits counts as 0.
    fn choice(&self, (u, v): Pair, level: u32) -> usize {
        let digit = |id: u64, digits: u32| match digits.checked_sub(level + 1) {
            Some(below) if self.k == 2 => id >> below & 1,
            Some(below) => id / self.k.pow(below) % self.k,
            None => 0,
        };
        (digit(u, self.digits.0) * self.k + digit(v, self.digits.1)) as usize
    }

    fn choices(&self, level: u32) -> Vec<f64> {
        let (k, mut choices) = (self.k as usize, vec![0.0; self.levels[0].len()]);
        for (cell, p) in self.levels[level as usize].iter().enumerate() {
            let (row, column) = (
                cell / k * usize::from(level < self.digits.0),
                cell % k * usize::from(level < self.digits.1),
            );
            choices[row * k + column] += p;
        }
        choices
    }

    /// Over all cells with both ids below `limit`.
    fn cell_deviation(&self, edges: &[Pair], limit: u64) -> f64 {
        let (rows, columns) =
            (self.k.pow(self.digits.0).min(limit), self.k.pow(self.digits.1).min(limit));
        let choices: Vec<Vec<f64>> =
            (0..self.levels.len() as u32).map(|level| self.choices(level)).collect();
        let cell = |i: u64| {
            (0..)
                .zip(&choices)
                .map(|(level, p)| p[self.choice((i / columns, i % columns), level)])
                .product()
        };
        let exact: Vec<f64> = (0..rows * columns).map(cell).collect();
        let (sum, mut seen) = (exact.iter().sum::<f64>(), vec![0.0; exact.len()]);
        for &(u, v) in edges {
            assert!(u < rows && v < columns);
            seen[(u * columns + v) as usize] += 1.0;
        }
        deviation(&seen, &exact.iter().map(|p| p / sum).collect::<Vec<_>>())
    }

    /// The worst of: each level alone, each with the levels 1, 3 and 8 below it and, if the order
    /// is random, each with itself and with the top level of the next edge and the one 16 later.
    fn level_deviation(&self, edges: &[Pair], in_sequence: bool) -> f64 {
        let count = self.levels.len();
        let columns: Vec<Vec<u8>> = (0..count as u32)
            .map(|level| edges.iter().map(|&e| self.choice(e, level) as u8).collect())
            .collect();
        let joint = |a: usize, b: usize, lag: usize| {
            let (p, q) = (self.choices(a as u32), self.choices(b as u32));
            let mut seen = vec![0.0; p.len() * q.len()];
            columns[a]
                .iter()
                .zip(&columns[b][lag..])
                .step_by(lag + 1)
                .for_each(|(&x, &y)| seen[x as usize * q.len() + y as usize] += 1.0);
            deviation(
                &seen,
                &p.iter().flat_map(|p| q.iter().map(move |q| p * q)).collect::<Vec<_>>(),
            )
        };
        let mut worst = 0.0f64;
        for (level, column) in columns.iter().enumerate() {
            let mut seen = vec![0.0; self.levels[0].len()];
            column.iter().for_each(|&choice| seen[choice as usize] += 1.0);
            worst = worst.max(deviation(&seen, &self.choices(level as u32)));
            worst = [1, 3, 8]
                .iter()
                .filter(|&gap| level + gap < count)
                .map(|gap| joint(level, level + gap, 0))
                .fold(worst, f64::max);
            if in_sequence {
                worst = worst
                    .max(joint(level, level, 1))
                    .max(joint(level, 0, 1))
                    .max(joint(level, level, 16));
            }
        }
        worst
    }
}

const SAMPLERS: [&str; 4] =
    ["", "--table variable --table-size 4096", "--split rows", "--split rows --table variable"];

#[test]
fn all_cells_follow_the_model() {
    let skewed = [0.9, 0.025, 0.025, 0.05];
    for sampler in SAMPLERS
        .into_iter()
        .chain(["--table fixed --table-size 16", "--table fixed --table-size 65536"])
    {
        for (scale, cells @ [a, b, c, _]) in [
            (1, GRAPH500),
            (4, [0.5, 0.3, 0.1, 0.1]),
            (6, skewed),
            (9, GRAPH500),
            (5, [0.5, 0.3, 0.2, 0.0]),
        ] {
            let edges = pairs(&format!("gen -s {scale} -m 1M -a {a} -b {b} -c {c} {sampler}"));
            let z = Model::new(&cells, scale, scale).cell_deviation(&edges, u64::MAX);
            assert!(z < LIMIT, "scale {scale} {sampler}: {z}");
        }
    }
}

#[test]
fn all_cells_of_each_variant_follow_the_model() {
    let sixteen: Vec<f64> = (0..256).map(|i| f64::from(i % 7)).collect();
    let text: Vec<String> = sixteen
        .chunks(16)
        .map(|row| row.iter().map(f64::to_string).collect::<Vec<_>>().join(","))
        .collect();
    let lopsided = [0.5, 0.3, 0.1, 0.1];
    let variants = [
        (format!("-s 6 {THREE_FLAG}"), Model::new(&THREE, 6, 6), u64::MAX),
        (format!("-s 2 --initiator '{}'", text.join(";")), Model::new(&sixteen, 2, 2), u64::MAX),
        ("-s 10x4 -a .5 -b .3 -c .1".into(), Model::new(&lopsided, 10, 4), u64::MAX),
        ("-s 3x11 -a .5 -b .3 -c .1".into(), Model::new(&lopsided, 3, 11), u64::MAX),
        ("-n 300 -a .5 -b .3 -c .1".into(), Model::new(&lopsided, 9, 9), 300),
        ("-n 33 -a .1 -b .2 -c .3".into(), Model::new(&[0.1, 0.2, 0.3, 0.4], 6, 6), 33),
        (format!("-n 100 {THREE_FLAG}"), Model::new(&THREE, 5, 5), 100),
    ];
    for (flags, model, limit) in variants {
        for split in ["edges", "pairs"] {
            let z =
                model.cell_deviation(&pairs(&format!("gen {flags} -m 1M --split {split}")), limit);
            assert!(z < LIMIT, "{flags} {split}: {z}");
        }
    }
}

#[test]
fn levels_and_edges_are_independent_and_true() {
    for scale in [7, 24, 30, 33, 62] {
        let z = Model::new(&GRAPH500, scale, scale)
            .level_deviation(&pairs(&format!("gen -s {scale} -m 1M")), true);
        assert!(z < LIMIT, "scale {scale}: {z}");
    }
}

#[test]
fn each_variant_is_true_at_every_level_of_wide_ids() {
    let variants = [
        ("-s 35 --table variable".to_string(), Model::new(&GRAPH500, 35, 35)),
        (
            "-s 62 --table variable -a .9 -b .025 -c .025".into(),
            Model::new(&[0.9, 0.025, 0.025, 0.05], 62, 62),
        ),
        (format!("-s 23 {THREE_FLAG}"), Model::new(&THREE, 23, 23)),
        ("-s 40x20".into(), Model::new(&GRAPH500, 40, 20)),
        // One vertex short of 2^36 moves no level measurably, and takes the cropping path.
        (format!("-n {}", (1u64 << 36) - 1), Model::new(&GRAPH500, 36, 36)),
    ];
    for (flags, model) in
        variants.into_iter().chain([("-s 40".into(), Model::new(&GRAPH500, 40, 40))])
    {
        for split in ["edges", "rows"] {
            let z = model.level_deviation(
                &pairs(&format!("gen {flags} -m 300k --split {split}")),
                split == "edges",
            );
            assert!(z < LIMIT, "{flags} {split}: {z}");
        }
    }
}

#[test]
fn the_checks_catch_an_error_of_one_percent() {
    let off = "-a .5757 -b .19 -c .1843";
    assert!(
        Model::new(&GRAPH500, 4, 4)
            .cell_deviation(&pairs(&format!("gen -s 4 -m 1M {off}")), u64::MAX)
            > LIMIT
    );
    for scale in [7, 24, 30, 33, 62] {
        let (model, good) =
            (Model::new(&GRAPH500, scale, scale), pairs(&format!("gen -s {scale} -m 1M")));
        // The error is in one level only, or one edge in a hundred repeats the one before it.
        let lowest = pairs(&format!("gen -s 1 -m 1M --seed 9 {off}"));
        let biased: Vec<Pair> =
            good.iter().zip(lowest).map(|(&(u, v), (x, y))| (u & !1 | x, v & !1 | y)).collect();
        assert!(model.level_deviation(&biased, false) > LIMIT, "scale {scale}");
        if scale < 30 {
            let echoing: Vec<Pair> =
                (0..good.len()).map(|i| good[i - usize::from(i % 100 == 1)]).collect();
            assert!(model.level_deviation(&echoing, true) > LIMIT);
            let linked = |(i, &(u, v)): (usize, &Pair)| {
                if i % 100 == 0 { (u & !1 | u >> 1 & 1, v & !1 | v >> 1 & 1) } else { (u, v) }
            };
            assert!(
                model.level_deviation(
                    &good.iter().enumerate().map(linked).collect::<Vec<_>>(),
                    false
                ) > LIMIT
            );
        }
    }
}

#[test]
fn a_quadrant_of_probability_zero_never_appears() {
    for sampler in SAMPLERS {
        assert!(
            pairs(&format!("gen -s 62 -m 1M -a .5 -b .3 -c .2 {sampler}"))
                .iter()
                .all(|(u, v)| u & v == 0)
        );
        assert!(
            pairs(&format!("gen -s 30 -m 1M -a 0 -b .3 -c .2 {sampler}"))
                .iter()
                .all(|(u, v)| u | v == (1 << 30) - 1)
        );
        assert_eq!(
            pairs(&format!("gen -s 9 -m 200k -a 0 -b 1 -c 0 {sampler}")),
            vec![(0, 511); 200_000]
        );
    }
}

/// Each level's shift is estimated from one sample; an independent one then has to fit NSKG.
#[test]
fn noise_follows_nskg() {
    for (scale, draws) in [(5, 500_000), (36, 100_000)] {
        let flags = format!("-s {scale} --noise 0.1 --seed 3");
        let mut model = Model::new(&GRAPH500, scale, scale);
        let sample = pairs(&format!("gen {flags} -m {} --part 1/2", 40 * draws));
        let mut shifts = Vec::new();
        for (level, cells) in model.levels.iter_mut().enumerate() {
            let across = sample
                .iter()
                .filter(|(u, v)| (u ^ v) >> (scale as usize - 1 - level) & 1 == 1)
                .count();
            let mu = across as f64 / sample.len() as f64 / 2.0 - 0.19;
            *cells = vec![
                0.57 - 2.0 * mu * 0.57 / 0.62,
                0.19 + mu,
                0.19 + mu,
                0.05 - 2.0 * mu * 0.05 / 0.62,
            ];
            shifts.push(mu);
        }
        assert!(
            shifts.iter().all(|mu| mu.abs() < 0.101) && shifts.iter().any(|mu| mu.abs() > 0.04)
        );
        for split in ["edges", "rows"] {
            let edges = pairs(&format!("gen {flags} -m {draws} --split {split}"));
            let z = if scale < 10 {
                model.cell_deviation(&edges, u64::MAX)
            } else {
                model.level_deviation(&edges, split == "edges")
            };
            assert!(z < LIMIT, "scale {scale} {split}: {z}");
        }
    }
}

/// How far the log counts of out-degrees, in quarter octaves from 16 to 2,048, lie from a line
/// through their neighbours two bins away.
fn oscillation(noise: f64) -> f64 {
    let mut degrees = vec![0u32; 1 << 20];
    let counted = graph(&format!("gen -s 20 --noise {noise}")).for_each_batch(|batch| {
        batch.edges().for_each(|edge| degrees[edge.src as usize] += 1);
        Ok(())
    });
    counted.unwrap();
    let mut bins = [1.0f64; 28];
    for degree in degrees.into_iter().filter(|degree| (16..2048).contains(degree)) {
        bins[(4.0 * f64::from(degree).log2()) as usize - 16] += 1.0;
    }
    (bins.windows(5).map(|w| (w[2].ln() - (w[0].ln() + w[4].ln()) / 2.0).powi(2)).sum::<f64>()
        / 24.0)
        .sqrt()
}

#[test]
fn noise_removes_the_oscillation_of_degrees() {
    let (plain, smooth) = (oscillation(0.0), oscillation(0.1));
    println!("oscillation: {plain:.3} plain, {smooth:.3} with noise");
    assert!(plain > 2.0 && smooth < plain / 10.0);
}

#[test]
fn neighbouring_seeds_share_no_block() {
    // With equal quadrants, the same low 40 bits of both ends would mean a repeated stream.
    let mut seen = HashSet::new();
    for seed in 0..8 {
        for split in ["edges", "rows"] {
            let edges = pairs(&format!(
                "gen -s 62 -m 200k -a .25 -b .25 -c .25 --seed {seed} --split {split}"
            ));
            assert!(edges.into_iter().all(|(u, v)| seen.insert((u << 24, v << 24))));
        }
    }
}

#[test]
fn simple_keeps_the_first_distinct_edges() {
    for (flags, wanted) in [
        ("-s 10", 50_000),
        ("-s 4", 120),
        ("-s 40", 1000),
        ("-n 90 -b .3 -c .1", 2000),
        ("-s 3", 0),
    ] {
        for kind in ["directed", "undirected"] {
            let mut seen = HashSet::new();
            let drawn = pairs(&format!("gen {flags} -m 1M")).into_iter();
            let ordered =
                drawn.map(|(u, v)| if kind == "directed" { (u, v) } else { (u.min(v), u.max(v)) });
            let first: Vec<Pair> =
                ordered.filter(|&(u, v)| u != v && seen.insert((u, v))).take(wanted).collect();
            assert_eq!(first.len(), wanted);
            assert_eq!(pairs(&format!("gen {flags} -m {wanted} --simple {kind}")), sorted(first));
        }
    }
}

#[test]
fn scale_22_meets_the_graph500_yardstick() {
    let (mut edges, mut touched) = (0.0, vec![false; 1 << 22]);
    let visited = graph("gen -s 22 | undirect | scramble | csr --simple").for_each_batch(|batch| {
        edges += batch.len() as f64;
        batch
            .edges()
            .for_each(|e| (touched[e.src as usize], touched[e.dst as usize]) = (true, true));
        Ok(())
    });
    visited.unwrap();
    let vertices = touched.into_iter().filter(|&touched| touched).count() as f64;
    assert!((edges / 64_155_735.0 - 1.0f64).abs() < 0.0002, "{edges}");
    assert!((vertices / 2_396_657.0 - 1.0).abs() < 0.002, "{vertices}");
}

#[test]
fn no_bit_of_a_scrambled_id_predicts_its_degree() {
    let worst_bit = |pipeline: &str, scale: u32| {
        let mut degrees = HashMap::new();
        pairs(pipeline).into_iter().for_each(|(u, _)| *degrees.entry(u).or_insert(0.0) += 1.0);
        let weights: Vec<(u64, f64)> =
            degrees.into_iter().map(|(id, degree): (u64, f64)| (id, degree.ln_1p())).collect();
        let norm = weights.iter().map(|(_, w)| w * w).sum::<f64>().sqrt();
        // Single bits, and the parity of neighbouring pairs.
        let masks = (0..scale).map(|bit| 1u64 << bit).chain((1..scale).map(|bit| 3 << (bit - 1)));
        let z = |mask: u64| {
            weights
                .iter()
                .map(|(id, w)| if (id & mask).count_ones() == 1 { *w } else { -w })
                .sum::<f64>()
                / norm
        };
        masks.map(|mask| z(mask).abs()).fold(0.0, f64::max)
    };
    for scale in [12, 17, 24, 32, 33, 47] {
        let source = format!("gen -s {scale} -m 300k -a .75 -b .1 -c .1");
        assert!(worst_bit(&source, scale) > 2.0 * LIMIT);
        for key in [0, 1, 2] {
            let z = worst_bit(&format!("{source} | scramble --key {key}"), scale);
            assert!(z < LIMIT, "scale {scale}, key {key}: {z}");
        }
    }
}

#[test]
fn communities_are_drawn_as_stated_and_hold_the_model() {
    for sampler in ["", "--split rows", "--table variable"] {
        for (count, homophily, size) in
            [(8, 0.7, 1 << 13), (3, 0.0, 1 << 40), (2, 1.0, 16), (100, 0.3, 50)]
        {
            let flags = format!(
                "-n {} -m 400k --communities {count} --homophily {homophily} {sampler}",
                count * size
            );
            let (edges, mut seen) =
                (pairs(&format!("gen {flags}")), vec![0.0; (count * count) as usize]);
            edges.iter().for_each(|(u, v)| seen[(u / size * count + v / size) as usize] += 1.0);
            let chance = |inner| if inner { homophily } else { (1.0 - homophily) / (count - 1) as f64 } / count as f64;
            let exact: Vec<f64> =
                (0..count * count).map(|i| chance(i / count == i % count)).collect();
            assert!(deviation(&seen, &exact) < LIMIT, "{flags}");
            let inner = seen.iter().step_by(count as usize + 1).sum::<f64>() / 4e5;
            assert!(
                (inner - homophily).abs() <= LIMIT * (homophily * (1.0 - homophily) / 4e5).sqrt(),
                "{flags}"
            );
            let scale = u64::next_power_of_two(size).ilog2();
            let model = Model::new(&GRAPH500, scale, scale);
            for stays in [true, false] {
                let chosen = edges.iter().filter(|(u, v)| (u / size == v / size) == stays);
                let within: Vec<Pair> = chosen.map(|(u, v)| (u % size, v % size)).collect();
                let z = match size {
                    _ if within.is_empty() => 0.0,
                    ..=64 => model.cell_deviation(&within, size),
                    _ => model.level_deviation(&within, !sampler.contains("split")),
                };
                assert!(z < LIMIT, "{flags}: {z}");
            }
        }
    }
}
