//! The sampler on one thread: beside a plain R-MAT loop and its limits, by variant, and against
//! table size. All cases run in turn, several times, and medians are printed.
//!
//!     cargo bench

// The product's own vector lanes, for the limit that random numbers set.
#[allow(unsafe_code, unused)]
#[path = "../src/sys"]
mod sys {
    pub mod draw;
    pub mod simd;
}

use rand::{Rng, SeedableRng};
use rmat_pipe::{Context, Pipeline, Result};
use std::hint::black_box;
use std::time::Instant;

const EDGES: u64 = 1 << 25;
const ROUNDS: usize = 7;
const SKEWED: &str = "-a .9 -b .025 -c .025";
const THREE: &str = "--initiator '.4,.1,.1;.1,.1,0;.1,0,.1'";

/// Does some work and returns how many edges it stands for.
type Case = Box<dyn Fn() -> Result<u64>>;

fn sampler(flags: &str) -> Case {
    let pipeline = format!("gen -m {EDGES} {flags}");
    Box::new(move || Pipeline::parse(&pipeline)?.graph(&Context::new().threads(1))?.count())
}

/// One random number and one choice per level, without branches.
fn bit_by_bit() -> Result<u64> {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(1);
    let [a, ab, abc] = [0.57, 0.76, 0.95].map(|p: f64| (p * u64::MAX as f64) as u64);
    for _ in 0..EDGES / 16 {
        let (mut src, mut dst) = (0u32, 0u32);
        for _ in 0..24 {
            let coin = rng.next_u64();
            src = src << 1 | u32::from(coin >= ab);
            dst = dst << 1 | u32::from((coin >= a) ^ (coin >= ab) ^ (coin >= abc));
        }
        black_box((src, dst));
    }
    Ok(EDGES / 16)
}

/// The 128 bits that an edge of scale 24 takes. It stands for no edges without AVX-512.
#[allow(unsafe_code)]
fn random_numbers() -> Result<u64> {
    #[cfg(target_arch = "x86_64")]
    if sys::simd::in_use() == sys::simd::InstructionSet::Avx512 {
        #[target_feature(enable = "avx512f")]
        fn draw(steps: u64) -> [u64; 8] {
            let (mut state, mut sum) =
                (bytemuck::cast(black_box([1u64; 32])), bytemuck::cast([0u64; 8]));
            for _ in 0..steps {
                sum = std::arch::x86_64::_mm512_xor_si512(
                    sum,
                    sys::draw::x86::step_avx512(&mut state),
                );
            }
            bytemuck::cast(sum)
        }
        // SAFETY: the CPU has AVX-512.
        black_box(unsafe { draw(EDGES / 4) });
        return Ok(EDGES);
    }
    Ok(0)
}

/// Eight bytes per edge, out of cache.
fn memory_copy() -> Case {
    let buffers = std::cell::RefCell::new([1, 2].map(|fill| vec![fill; EDGES as usize]));
    Box::new(move || {
        let [from, to]: &mut [Vec<u64>; 2] = &mut buffers.borrow_mut();
        to.copy_from_slice(black_box(from));
        Ok(EDGES)
    })
}

/// Median nanoseconds per edge of each case.
fn measure(cases: &[Case]) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); cases.len()];
    for _ in 0..ROUNDS {
        for (case, times) in cases.iter().zip(&mut times) {
            let started = Instant::now();
            let edges = case()?;
            times.push(started.elapsed().as_secs_f64() * 1e9 / edges as f64);
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    Ok(times.iter().map(|times| times[ROUNDS / 2]).collect())
}

fn main() -> Result<()> {
    let others: [(&str, Case); 3] = [
        ("bit by bit", Box::new(bit_by_bit)),
        ("random numbers alone", Box::new(random_numbers)),
        ("memory copy", memory_copy()),
    ];
    let three = format!("-s 15 {THREE}");
    let variants = [
        "-s 24",
        "-s 24 --noise .1",
        "-s 24 --split rows",
        &three,
        "-n 1e7",
        "-s 24 | undirect | scramble",
        "-s 30",
        "-s 40",
    ];
    let (names, cases): (Vec<&str>, Vec<Case>) =
        variants.into_iter().map(|flags| (flags, sampler(flags))).chain(others).unzip();
    let times = measure(&cases)?;
    println!("| Case | ns per edge | Against `-s 24` |\n| --- | ---: | ---: |");
    names
        .iter()
        .zip(&times)
        .for_each(|(name, time)| println!("| `{name}` | {time:.2} | {:.2} |", time / times[0]));

    println!(
        "\n| Entries, scale 30 | fixed | variable | fixed, skewed | variable, skewed | variable, a = .99 |"
    );
    println!("| ---: | ---: | ---: | ---: | ---: | ---: |");
    let columns = [
        ("fixed", ""),
        ("variable", ""),
        ("fixed", SKEWED),
        ("variable", SKEWED),
        ("variable", "-a .99 -b .004 -c .004"),
    ];
    for bits in [4, 6, 8, 10, 12, 14, 16, 18] {
        let row = columns.map(|(table, model)| {
            sampler(&format!("-s 30 --table {table} --table-size 2^{bits} {model}"))
        });
        let cells: Vec<String> = measure(&row)?.iter().map(|time| format!("{time:.2}")).collect();
        println!("| 2^{bits} | {} |", cells.join(" | "));
    }
    Ok(())
}
