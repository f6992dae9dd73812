//! Spilling must not change a byte. `memory` has the tests of peak memory.

use crate::support::*;

/// The first stage as a file, which cannot be drawn again. The failure shows that the run did
/// spill: nothing can be written there.
fn same_under_a_budget(folder: &Folder, pipeline: &str, output: &str) {
    let from_a_file = match pipeline.split_once('|') {
        Some((source, stages)) => {
            folder.ok(&format!("rmat-pipe {source} -o free-source.arrows"));
            format!("convert free-source.arrows | {stages}")
        }
        None => pipeline.to_string(),
    };
    folder.ok(&format!("rmat-pipe '{pipeline}' -o free-{output}"));
    let tight = format!("--memory 16M -o tight-{output}");
    for pipeline in [pipeline, &from_a_file] {
        folder.ok(&format!("rmat-pipe '{pipeline}' {tight}; cmp free-{output} tight-{output}"));
    }
    folder.fails(&format!("rmat-pipe '{from_a_file}' {tight} --tmp /proc"), 1, &["spill"]);
}

#[test]
fn passes_give_the_same_bytes_with_no_scratch_space() {
    let folder = Folder::new();
    for job in [
        "gen -s 17 | undirect | scramble | csr",
        "gen -s 18 -a .9 -b .04 -c .04 | dedup --merge count",
        "gen -s 40 -m 1M | weights --float 0..1 | dedup",
        "gen -n 100000 --part 1/2 --split pairs -e 40 | undirect | weights | csr --simple",
        // One row, and one edge, that exceed the budget.
        "gen -s 22 -m 5M -a .5 -b .5 -c 0 | csr",
        "gen -s 9 -m 6M -a 1 -b 0 -c 0 | weights | dedup --merge sum",
    ] {
        let tight = "--memory 16M --no-spill --tmp /proc -o tight.arrows";
        let plan = folder.ok(&format!("rmat-pipe '{job}' {tight} --explain"));
        assert!(plan.contains("passes"), "{plan}");
        folder.ok(&format!(
            "rmat-pipe '{job}' -o free.arrows; rmat-pipe '{job}' {tight}; cmp *.arrows"
        ));
    }
    folder.ok("rmat-pipe gen -s 17 | undirect | csr --memory 16M --no-spill -o tight.bin");
    folder.ok("rmat-pipe 'gen -s 17 | undirect | csr -o free.bin'; cmp *.bin");
    folder.fails(
        "rmat-pipe relabel tight.bin --memory 16M --no-spill -o g.bin",
        1,
        &["--no-spill", "--memory"],
    );
    assert!(!folder.path("g.bin").exists());
}

#[test]
fn direct_and_cached_writes_give_the_same_file() {
    let folder = Folder::new();
    for suffix in ["bin", "sg", "parquet", "el.zst", "npy"] {
        folder.ok(&format!(
            "job='gen -s 17 | undirect | scramble | weights | csr'
             rmat-pipe \"$job\" -o direct.{suffix} --threads 5 --memory 1G
             RMAT_PIPE_DIRECT=off rmat-pipe \"$job\" -o cached.{suffix} --threads 1
             cmp direct.{suffix} cached.{suffix}"
        ));
    }
}

#[test]
fn sorting_stages_and_writers_spill() {
    let folder = Folder::new();
    let runs = [
        ("gen -s 17 | undirect | scramble | csr", "g.bin"),
        ("gen -s 18 -a .9 -b .04 -c .04 | dedup --merge count", "g.parquet"),
        ("gen -s 18 | scramble", "g.sg"),
        ("gen -s 16 | undirect | weights", "g.graph"),
        ("gen -s 40 -m 1M | weights --float 0..1 | dedup", "g.arrows"),
        ("gen -s 16 --simple undirected", "g.txt.zst"),
        ("gen -s 44 -m 500k | relabel --by degree", "g.bin"),
    ];
    runs.into_iter().for_each(|(pipeline, output)| same_under_a_budget(&folder, pipeline, output));
    assert!(
        folder.files().iter().all(|name| name.starts_with("free-") || name.starts_with("tight-"))
    );
}

#[test]
fn one_row_or_one_edge_may_exceed_the_budget() {
    let folder = Folder::new();
    let star = "gen -s 22 -m 5M -a .5 -b .5 -c 0";
    same_under_a_budget(&folder, &format!("{star} | csr"), "g.bin");
    assert!(pairs_of(folder.read("tight-g.bin").unwrap()) == sorted(pairs(star)));

    folder.put(
        "one.el",
        (0..1_500_000u64)
            .map(|i| format!("3 4 {}\n", (i * i % 900_001).saturating_sub(400_000)))
            .collect::<String>(),
    );
    same_under_a_budget(&folder, "csr one.el", "g.bin");
    same_under_a_budget(&folder, "dedup one.el --merge sum", "g.wel");
    let sum: u64 = (0..1_500_000u64).map(|i| (i * i % 900_001).saturating_sub(400_000)).sum();
    assert_eq!(folder.get("tight-g.wel"), format!("3 4 {sum}\n").as_bytes());
    assert_eq!(
        folder.ok(
            "rmat-pipe 'gen -s 9 -m 3M -a 1 -b 0 -c 0 | dedup --merge count --to el --memory 16M'"
        ),
        "0 0 3000000\n"
    );
}

#[test]
fn stats_spills() {
    let folder = Folder::new();
    let stats = |memory: &str| {
        folder.json(&format!("rmat-pipe 'gen -s 17 | stats --json --memory {memory}'"))
    };
    assert_eq!(stats("16M"), stats("4G"));
}

#[test]
fn threads_number_names_in_the_order_of_the_file() {
    let (folder, name) = (Folder::new(), |i: u64| format!("v{}", i * i % 150_001));
    folder.put(
        "names.el",
        (0..400_000).map(|i| format!("{} {}\n", name(3 * i), name(i / 2))).collect::<String>(),
    );
    let in_order: indexmap::IndexSet<_> =
        (0..400_000).flat_map(|i| [name(3 * i), name(i / 2)]).collect();
    for threads in [1, 7] {
        folder.ok(&format!("rmat-pipe convert names.el --threads {threads} -o {threads}.bin"));
    }
    folder.ok("cmp 1.bin 7.bin; rmat-pipe convert 7.bin --to el | cmp - names.el");
    assert!(folder.read("7.bin").unwrap().description().names().unwrap().iter().eq(&in_order));
}

#[test]
fn names_say_that_they_cannot_spill() {
    let folder = Folder::new();
    folder.put("names.el", (0..200_000).map(|i| format!("from{i} to{i}\n")).collect::<String>());
    folder.fails(
        "rmat-pipe convert names.el --memory 16M -o g.bin",
        1,
        &["names cannot spill", "--memory"],
    );
}
