//! Seeded changes to small files of every kind: reading gives a graph or an error, never a panic.
//! `RMAT_PIPE_CASES=0..1000000` runs more.

use crate::recognition::{ASKED, QUIET, REFUSED};
use crate::round_trip::{FILES, write};
use crate::support::*;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const PIECES: &[&[u8]] = &[
    b"\n",
    b"\r",
    b"\t",
    b" ",
    b",",
    b";",
    b"|",
    b":",
    b"\"",
    b"'",
    b"#",
    b"%",
    b"(",
    b")",
    b"{",
    b"}",
    b"[",
    b"]",
    b"<",
    b">",
    b"&",
    b"\\",
    b"*",
    b"->",
    b"--",
    b"-",
    b".",
    b"0",
    b"1",
    b"1e999",
    b"4294967296",
    b"9223372036854775807",
    b"18446744073709551615",
    b"\xff",
    b"\0",
    b"\xc3\xa9",
    b"\xef\xbb\xbf",
    b"sep=",
    b"src",
    b"dst",
    b"NA",
];

fn samples() -> Vec<(String, Vec<u8>)> {
    let texts = QUIET
        .iter()
        .chain(REFUSED)
        .chain(crate::documents::READ)
        .map(|case| (case.0, case.1))
        .chain(crate::json::READ.iter().map(|case| (case.0, case.1)))
        .chain(ASKED.iter().map(|case| (case.0, case.1)));
    let folder = Folder::new();
    folder.put("two.arrows", include_bytes!("../../formats/golden/properties.arrows"));
    folder.put("two.bin", include_bytes!("../../formats/golden/properties.bin"));
    folder.put("two.parquet", include_bytes!("../../formats/golden/properties.parquet"));
    for (name, _) in FILES {
        write(graph("gen -s 3 -m 12 | undirect | weights | csr"), &folder, name, &context());
    }
    folder.ok("printf '%% bip posweighted\\n1 2 3\\n' > k.konect; tar cf a.tar g.el k.konect; tar cJf a.txz g.el; tar cjf a.tbz g.el; python3 -m zipfile -c a.zip g.el");
    crate::webgraph::put(&folder, "");
    folder.put("g.mat", crate::containers::problem());
    folder.put("sheet.xlsx", crate::containers::rows("src|dst|weight\na|1|0.5\n\n|#N/A"));
    let written = folder.files().into_iter().map(|name| (name.clone(), folder.get(&name)));
    texts.map(|(name, text)| (name.to_string(), text.into())).chain(written).collect()
}

fn change(bytes: &mut Vec<u8>, other: &[u8], rng: &mut Pcg64) {
    let at = rng.random_range(0..=bytes.len());
    let end = (at + rng.random_range(0..8)).min(bytes.len());
    let (range, new) = match rng.random_range(0..7) {
        0 => (at..end, Vec::new()),
        1 => (at..end, (at..end).map(|_| rng.random()).collect()),
        2 => (at..at, bytes[at..end].repeat(rng.random_range(1..40))),
        3 => (at..bytes.len(), other[rng.random_range(0..=other.len())..].to_vec()),
        4 => (at..end, PIECES.choose(rng).unwrap().to_vec()),
        _ => (at..at, PIECES.choose(rng).unwrap().to_vec()),
    };
    bytes.splice(range, new);
}

#[test]
fn no_input_causes_a_panic() {
    let (samples, folder, mut outcomes) = (samples(), Folder::new(), [0, 0]);
    let formats = [
        "el", "csv", "adjlist", "matrix", "sif", "metis", "mtx", "dimacs", "konect", "snap",
        "graphml", "gml", "gexf", "pajek", "dot", "json", "jsonl",
    ];
    for seed in cases(0..6000) {
        let mut rng = Pcg64::seed_from_u64(seed);
        let (name, mut bytes) = samples.choose(&mut rng).unwrap().clone();
        for _ in 0..rng.random_range(1..5) {
            change(&mut bytes, &samples.choose(&mut rng).unwrap().1, &mut rng);
        }
        if name.starts_with("web.") {
            crate::webgraph::put(&folder, "");
        }
        if name == "sheet.xlsx" {
            // The XML is changed before it is packed, or the checksum would stop every case.
            bytes = crate::containers::workbook(&[("Sheet1", &bytes)]);
        }
        folder.put(&name, &bytes);
        let mut options = rmat_pipe::ReadOptions::new();
        if rng.random_bool(0.2) {
            options = options.format(*formats.choose(&mut rng).unwrap());
        }
        let context = context().threads(1).memory(64 << 20).tmp(folder.path(""));
        let read = || {
            rmat_pipe::Graph::read_with(folder.path(&name), &options, &context)
                .and_then(rmat_pipe::Graph::count)
        };
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(read)) {
            Ok(outcome) => outcomes[usize::from(outcome.is_err())] += 1,
            Err(_) => panic!("case {seed}: {name}: {}", bytes.escape_ascii()),
        }
    }
    assert!(outcomes[0] > 0 && outcomes[1] > 0, "{outcomes:?}");
}

#[test]
fn no_folder_causes_a_panic() {
    let (folder, mut outcomes) = (Folder::new(), [0, 0]);
    let files = folder.ok("printf 'src,dst,weight,note\\na,b,1,x\\nb,c,2,\\n' > e.csv
        for to in dataset graphar icebug; do rmat-pipe convert e.csv --keep all --to $to -o $to; done
        find dataset graphar icebug -type f | sort");
    let samples = Vec::from_iter(files.lines().map(|name| (name, folder.get(name))));
    for seed in cases(0..1500) {
        let mut rng = Pcg64::seed_from_u64(seed);
        let (name, whole) = samples.choose(&mut rng).unwrap();
        let mut bytes = whole.clone();
        for _ in 0..rng.random_range(1..3) {
            change(&mut bytes, &samples.choose(&mut rng).unwrap().1, &mut rng);
        }
        // With its checksum made right again, a changed manifest is read on.
        if let Some(at) = memchr::memmem::rfind(&bytes, b"\"manifest_crc32\"") {
            let end = format!("\"manifest_crc32\":\"{:08x}\"}}", crc32fast::hash(&bytes[..at]));
            bytes.splice(at.., end.into_bytes());
        }
        folder.put(name, &bytes);
        let (root, options) = (
            folder.path(name.split('/').next().unwrap()),
            rmat_pipe::ReadOptions::new().keep(["all"]),
        );
        let context = context().threads(1).memory(64 << 20).tmp(folder.path(""));
        let read = || {
            rmat_pipe::Graph::read_with(root, &options, &context).and_then(rmat_pipe::Graph::count)
        };
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(read)) {
            Ok(outcome) => outcomes[usize::from(outcome.is_err())] += 1,
            Err(_) => panic!("case {seed}: {name}: {}", bytes.escape_ascii()),
        }
        folder.put(name, whole);
    }
    assert!(outcomes[0] > 0 && outcomes[1] > 0, "{outcomes:?}");
}

#[test]
fn no_folder_of_a_collection_causes_a_panic() {
    use crate::collections::{OGB, TU, put};
    let mut outcomes = [0, 0];
    for seed in cases(0..600) {
        let (folder, mut rng) = (Folder::new(), Pcg64::seed_from_u64(seed));
        let files = [TU, OGB][seed as usize % 2];
        put(&folder, "in", files);
        let (name, text) = files.choose(&mut rng).unwrap();
        let mut bytes = Vec::from(*text);
        change(&mut bytes, files[0].1.as_bytes(), &mut rng);
        folder.put(&format!("in/{name}"), &bytes);
        let pipeline = format!("convert {} --keep all", folder.path("in").display());
        let context = context().threads(1).memory(64 << 20).tmp(folder.path(""));
        let graph = rmat_pipe::Pipeline::parse(&pipeline).unwrap().graph(&context);
        outcomes[usize::from(graph.and_then(rmat_pipe::Graph::count).is_err())] += 1;
    }
    assert!(outcomes[0] > 0 && outcomes[1] > 0, "{outcomes:?}");
}
