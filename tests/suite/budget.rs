//! Spilling must not change a byte. `memory` has the tests of peak memory.

use crate::support::*;

/// The last line shows that the run did spill: it fails where nothing can be written.
fn same_under_a_budget(folder: &Folder, pipeline: &str, output: &str) {
    folder.ok(&format!("rmat-pipe '{pipeline}' -o free-{output}; rmat-pipe '{pipeline}' --memory 16M -o tight-{output}"));
    assert!(
        folder.get(&format!("free-{output}")) == folder.get(&format!("tight-{output}")),
        "{pipeline}"
    );
    folder.fails(
        &format!("rmat-pipe '{pipeline}' --memory 16M --tmp /proc -o tight-{output}"),
        1,
        &["spill"],
    );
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
fn names_say_that_they_cannot_spill() {
    let folder = Folder::new();
    folder.put("names.el", (0..200_000).map(|i| format!("from{i} to{i}\n")).collect::<String>());
    folder.fails(
        "rmat-pipe convert names.el --memory 16M -o g.bin",
        1,
        &["names cannot spill", "--memory"],
    );
}
