//! Each kind of consumer stays within the budget. The measure is the kernel's count of the pages
//! that the process has had in use, of allocations and mappings alike, so it does not depend on
//! the budget's own bookkeeping.
#![cfg(target_os = "linux")]

use crate::support::*;

fn peak_mib(folder: &Folder, arguments: &str) -> u64 {
    let (_, report) = folder.both(&format!("RMAT_PIPE_PEAK=1 rmat-pipe {arguments} --threads 2"));
    let bytes = report.split("peak memory ").nth(1).unwrap().split(' ').next().unwrap();
    bytes.parse::<u64>().unwrap() >> 20
}

/// An unoptimised build has more code than the budget allows for, so the size of an idle run is
/// taken off. The work has to be large enough to exceed the budget where there is none.
fn fits(folder: &Folder, arguments: &str, budget: u64) {
    let idle = peak_mib(folder, "'gen -s 2 | csr -o idle.parquet' --memory 8G");
    let [tight, free] = [format!("{budget}M"), "8G".into()].map(|memory| {
        peak_mib(folder, &format!("{arguments} --memory {memory}")).saturating_sub(idle)
    });
    assert!(
        tight <= budget && free > budget,
        "{arguments}: {tight} MiB, and {free} without a budget"
    );
}

#[test]
fn sorts() {
    let folder = Folder::new();
    fits(&folder, "'gen -s 24 -m 2^24 | scramble | dedup -o /dev/null'", 16);
    fits(&folder, "'gen -s 19 | undirect | csr -o g.bin'", 24);
    fits(&folder, "'gen -s 40 -m 2M | weights | dedup | scramble | dedup -o /dev/null'", 32);
}

#[test]
fn properties() {
    let folder = Folder::new();
    folder.ok(r#"rmat-pipe "gen -s 18 -m 2M | properties --set a=src/3 --set \"b='some text'\" -o g.bin""#);
    for stages in ["csr g.bin -o h.bin", "'undirect g.bin | dedup --combine a=sum -o h.parquet'"] {
        fits(&folder, stages, 48);
    }
}

#[test]
fn generators() {
    let folder = Folder::new();
    fits(&folder, "gen -s 17 --simple undirected -o /dev/null", 16);
    fits(&folder, "'gen -s 27 -m 2^23 --table-size 2^18 --noise .1 | dedup -o /dev/null'", 32);
    folder.fails(
        "rmat-pipe gen -s 20 --table-size 2^20 --memory 16M -o g.bin",
        2,
        &["--table-size", "--memory"],
    );
}

#[test]
fn readers_of_many_files() {
    let folder = Folder::new();
    for format in ["el", "el.zst", "mtx", "npz", "arrows.zst", "bin", "parquet"] {
        folder.ok(&format!(
            "mkdir {format}; rmat-pipe gen -s 16 -m 100k -o one.{format}
             for i in $(seq 60); do cp one.{format} {format}/$i.{format}; done"
        ));
        fits(&folder, &format!("csr {format} -o /dev/null"), 16);
    }
}

#[test]
fn readers_of_one_file() {
    let folder = Folder::new();
    for format in ["el", "bin.zst", "adj", "graph", "npy"] {
        folder.ok(&format!("rmat-pipe 'gen -s 18 | undirect -o g.{format}'"));
        fits(&folder, &format!("convert g.{format} -o /dev/null"), 20);
    }
    folder.put(
        "names.el",
        (0..4_000_000)
            .map(|i| format!("from{} to{}\n", i % 20_011, i % 19_997))
            .collect::<String>(),
    );
    fits(&folder, "csr names.el -o g.bin", 24);
}

#[test]
fn writers() {
    let folder = Folder::new();
    for output in ["g.parquet", "g.bin", "g.bin.zst", "g.txt.gz", "g.sg", "g.npz", "g.npy"] {
        fits(&folder, &format!("'gen -s 18 | scramble | dedup -o {output}'"), 24);
    }
}

#[test]
fn tables_of_vertices() {
    let folder = Folder::new();
    fits(&folder, "'gen -s 44 -m 1M | relabel --by degree -o /dev/null'", 16);
    fits(&folder, "'gen -s 20 -m 3M | stats'", 24);
    fits(&folder, "'gen -s 20 -m 4M | undirect | fit'", 24);
}
