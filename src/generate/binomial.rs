//! Binomial draws for any count. They decide edges, so they use the `libm` crate, whose results
//! are the same everywhere, and no library whose stream may change.

use super::random::uniform;
use libm::{log, log1p};
use rand_pcg::Pcg64Mcg;

/// The successes in `trials` tries of probability `p`.
pub fn binomial(rng: &mut Pcg64Mcg, trials: u64, p: f64) -> u64 {
    if trials == 0 || p <= 0.0 {
        0
    } else if p > 0.5 {
        trials - binomial(rng, trials, 1.0 - p)
    } else if trials as f64 * p < 10.0 {
        by_waiting(rng, trials, p)
    } else {
        by_rejection(rng, trials as f64, p).min(trials)
    }
}

/// Adds up geometric gaps between successes until the trials run out.
fn by_waiting(rng: &mut Pcg64Mcg, mut trials: u64, p: f64) -> u64 {
    let log_failure = log1p(-p);
    let mut successes = 0;
    loop {
        let failures = (log(uniform(rng)) / log_failure) as u64;
        if failures >= trials {
            return successes;
        }
        trials -= failures + 1;
        successes += 1;
    }
}

/// ln k! minus Stirling's formula at k + 1.
fn stirling_error(k: f64) -> f64 {
    let x = k + 1.0;
    if k < 16.0 {
        let factorial: f64 = (1..=k as u32).map(f64::from).product();
        return log(factorial) - (0.5 * log(std::f64::consts::TAU) + (k + 0.5) * log(x) - x);
    }
    let y = 1.0 / (x * x);
    (1.0 / 12.0 - (1.0 / 360.0 - (1.0 / 1260.0 - y / 1680.0) * y) * y) / x
}

/// Hörmann's transformed rejection (BTRS). The ratio to the mode is written with `log1p`, which
/// keeps it accurate for counts such as 2^44.
fn by_rejection(rng: &mut Pcg64Mcg, n: f64, p: f64) -> u64 {
    let deviation = (n * p * (1.0 - p)).sqrt();
    let b = 1.15 + 2.53 * deviation;
    let a = -0.0873 + 0.0248 * b + 0.01 * p;
    let surely_below = 0.92 - 4.2 / b;
    loop {
        let (u, v) = (uniform(rng) - 0.5, uniform(rng));
        let margin = 0.5 - u.abs();
        let k = (2.0 * a / margin + b) * u + n * p + 0.5;
        if k < 0.0 || k >= n + 1.0 {
            continue;
        }
        if margin >= 0.07 && v <= surely_below {
            return k as u64;
        }
        let (k, mode) = (k as u64 as f64, ((n + 1.0) * p) as u64 as f64);
        let step = k - mode;
        let log_ratio = step * log((n - k + 1.0) * p / ((k + 1.0) * (1.0 - p)))
            - (mode + 0.5) * log1p(step / (mode + 1.0))
            - (n - mode + 0.5) * log1p(-step / (n - mode + 1.0))
            + (stirling_error(mode) + stirling_error(n - mode))
            - (stirling_error(k) + stirling_error(n - k));
        if log(v * (2.83 + 5.1 / b) * deviation / (a / (margin * margin) + b)) <= log_ratio {
            return k as u64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_the_exact_distribution() {
        const DRAWS: usize = 400_000;
        let mut rng = Pcg64Mcg::new(3);
        let small = [(1, 0.3), (12, 0.57), (21, 0.5), (200, 0.05), (500, 0.81)];
        for (n, p) in small.into_iter().chain([(1 << 44, 1e-13), (1 << 44, 1e-11)]) {
            let mut seen = [0.0; 600];
            (0..DRAWS).for_each(|_| seen[binomial(&mut rng, n, p) as usize] += 1.0);
            let (mut log_p, mut chi, mut cells) = (n as f64 * (-p).ln_1p(), 0.0, 0.0f64);
            for (k, seen) in seen.iter().enumerate().take(n.min(599) as usize + 1) {
                let expected = log_p.exp() * DRAWS as f64;
                if expected > 10.0 {
                    (chi, cells) = (chi + (seen - expected).powi(2) / expected, cells + 1.0);
                }
                log_p += ((n - k as u64) as f64 / (k + 1) as f64 * p / (1.0 - p)).ln();
            }
            assert!(cells > 1.0 && chi < cells + 5.0 * (2.0 * cells).sqrt(), "n {n}, p {p}: {chi}");
        }
    }

    #[test]
    fn huge_counts_have_normal_moments() {
        let (mut rng, n, p) = (Pcg64Mcg::new(5), 1u64 << 50, 0.19);
        let deviation = (n as f64 * p * (1.0 - p)).sqrt();
        let z: Vec<f64> = (0..200_000)
            .map(|_| (binomial(&mut rng, n, p) as f64 - n as f64 * p) / deviation)
            .collect();
        for (power, moment, slack) in [(1, 0.0, 0.01), (2, 1.0, 0.015), (4, 3.0, 0.1)] {
            let mean = z.iter().map(|z| z.powi(power)).sum::<f64>() / z.len() as f64;
            assert!((mean - moment).abs() < slack, "moment {power}: {mean}");
        }
    }
}
