//! A BV stream that is spelled out bit by bit.

use crate::support::*;

const ARCS: &str = "0 1\n0 2\n0 3\n0 6\n1 0\n1 1\n1 3\n1 6\n";

/// `web.graph` and `web.properties`, in which `changes` override the usual lines.
pub fn put(folder: &Folder, changes: &str) {
    let is_delta = changes.contains("RESIDUALS_DELTA");
    let bits = [
        // Vertex 0: degree 4, no reference, one interval from 0 + 1 of length 2 + 1, and 0 + 6.
        "00101 1 010 011 010",
        if is_delta { "00100101" } else { "0100101" },
        // Vertex 1: degree 4, one back, two blocks (copy 1, skip 1), no interval, and 1 - 1.
        "00101 01 011 010 1 1",
        if is_delta { "0100" } else { "1010" },
        // Five of degree 0.
        "11111",
    ];
    let bits: Vec<u8> = bits.concat().bytes().filter(|&bit| bit != b' ').collect();
    let byte =
        |bits: &[u8]| bits.iter().enumerate().map(|(i, bit)| (bit - b'0') << (7 - i)).sum::<u8>();
    folder.put("web.graph", bits.chunks(8).map(byte).collect::<Vec<_>>());
    let usual = "graphclass=it.unimi.dsi.webgraph.BVGraph\nnodes=7\narcs=8\nwindowsize=2\nminintervallength=2\ncompressionflags=\n";
    folder.put("web.properties", format!("{usual}{changes}\n"));
}

#[test]
fn copies_intervals_and_residuals_are_decoded() {
    for changes in ["", "compressionflags=RESIDUALS_DELTA | OFFSETS_GAMMA"] {
        let folder = Folder::new();
        put(&folder, changes);
        folder.ok("tar czf web.tgz web.graph web.properties");
        for name in ["web.graph", "web.properties", "web.tgz"] {
            assert_eq!(folder.ok(&format!("rmat-pipe convert {name} --strict --to el")), ARCS);
        }
    }
}

#[test]
fn other_variants_and_damage_are_refused() {
    let folder = Folder::new();
    let cases = [
        ("endianness=little", "little"),
        ("version=1", "version"),
        ("graphclass=it.unimi.dsi.webgraph.EFGraph", "EFGraph"),
        ("compressionflags=RESIDUALS_NIBBLE", "RESIDUALS_NIBBLE"),
        ("arcs=7", "more arcs"),
        ("arcs=9", "fewer arcs"),
        ("nodes=6", "out of range"),
        ("nodes=70", "ends"),
    ];
    for (changes, word) in cases {
        put(&folder, changes);
        folder.fails("rmat-pipe convert web.graph -o g.bin", 1, &["web.", word]);
    }
    put(&folder, "");
    let whole = folder.get("web.graph");
    for len in 0..whole.len() {
        folder.put("web.graph", &whole[..len]);
        assert!(
            folder.read("web.graph").and_then(rmat_pipe::Graph::count).is_err(),
            "cut at {len}"
        );
    }
}

#[test]
fn written_lists_read_back_and_do_not_depend_on_threads() {
    let folder = Folder::new();
    // Neighbours that are near, in runs and shared with the vertex before, and one hub.
    let near = (0..6000u64)
        .flat_map(|u| (u / 3..u / 3 + u % 23).chain([u * u % 6007]).map(move |v| (u, v)));
    let mut arcs = sorted(near.chain((0..70_000).step_by(2).map(|v| (6500, v))).collect());
    rmat_pipe::Graph::from_edges(80_000, arcs.clone(), &context())
        .write(folder.path("g.bin"))
        .unwrap();
    arcs.dedup();
    let write = |name: &str, flags: &str| {
        folder.ok(&format!("rmat-pipe convert g.bin --to webgraph -o {name}.graph {flags}"));
        ["graph", "offsets", "properties"].map(|suffix| folder.get(&format!("{name}.{suffix}")))
    };
    assert!(write("one", "--threads 1") == write("three", "--threads 3 --memory 32M"));
    let read = folder.read("one.graph").unwrap();
    assert_eq!(read.description().vertices(), 80_000);
    assert!(pairs_of(read) == arcs);
    folder.fails("rmat-pipe convert g.bin --to webgraph -o g", 2, &["NAME.graph"]);
}

#[test]
fn offsets_are_the_lengths_of_the_lists() {
    let folder = Folder::new();
    folder.ok("echo 1 0 | rmat-pipe convert --to webgraph -o g.graph");
    // Degree 0; then degree 1, no reference, no interval, and 1 - 1.
    assert_eq!(folder.get("g.graph")[..2], [0b1010_1110, 0b1000_0000]);
    // 0, 1 and 9 in the gamma code.
    assert_eq!(folder.get("g.offsets")[..2], [0b1010_0001, 0b0100_0000]);
    let metis = "echo 1 0 | undirect -o g.graph; rmat-pipe convert g.graph --to el";
    assert_eq!(folder.ok(metis), "0 1\n");
}
