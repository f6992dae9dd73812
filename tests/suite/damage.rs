//! Damaged files give an error or a graph, never a panic or a hang. Ours never give another graph.

use crate::round_trip::{FILES, write};
use crate::support::*;

fn read(folder: &Folder, name: &str) -> rmat_pipe::Result<u64> {
    rmat_pipe::Graph::read(folder.path(name), &context().threads(1).tmp(folder.path("")))
        .and_then(rmat_pipe::Graph::count)
}

fn flipped(bytes: &[u8], bit: usize) -> Vec<u8> {
    let mut copy = bytes.to_vec();
    copy[bit / 8] ^= 1 << (bit % 8);
    copy
}

#[test]
fn every_format_survives_cuts_and_flips() {
    for (name, keeps) in FILES {
        let folder = Folder::new();
        write(graph("gen -s 3 -m 12 | undirect | weights | csr"), &folder, name, &context());
        let (whole, edges) = (folder.get(name), read(&folder, name).unwrap());
        for len in 1..whole.len() {
            folder.put(name, &whole[..len]);
            // A format with counts can lose only the end of its last line unnoticed. A SNAP file
            // that is cut before its description is a file of comments.
            if let (Ok(found), true) =
                (read(&folder, name), keeps.contains('n') && !keeps.contains('c'))
            {
                assert!(found == edges || name == "g.txt" && len <= 30, "{name} cut at {len}");
            }
        }
        let mut errors = 0;
        for bit in (0..8 * whole.len()).step_by(3) {
            folder.put(name, flipped(&whole, bit));
            errors += usize::from(read(&folder, name).is_err());
        }
        assert!(errors > 0 || name == "g.g500", "only bare records have nothing to check: {name}");
    }
}

#[test]
fn every_flipped_bit_of_a_bin_is_caught() {
    for pipeline in ["gen -s 3 -m 11 | undirect | weights | csr", "gen -s 40 -m 5"] {
        let folder = Folder::new();
        graph(pipeline).write(folder.path("g.bin")).unwrap();
        let whole = folder.get("g.bin");
        let verify =
            rmat_pipe::Pipeline::parse(&format!("verify {}", folder.path("g.bin").display()))
                .unwrap();
        for bit in 0..8 * whole.len() {
            folder.put("g.bin", flipped(&whole, bit));
            assert!(
                verify.run(&context().threads(1)).is_err() && read(&folder, "g.bin").is_err(),
                "bit {bit}"
            );
        }
        folder.fails("rmat-pipe verify g.bin", 1, &["g.bin", "checksum"]);
    }
}

#[test]
fn a_flipped_bit_of_our_parquet_never_gives_another_graph() {
    let (folder, pipeline) = (Folder::new(), "gen -s 5 -m 40 | weights");
    graph(pipeline).write(folder.path("g.parquet")).unwrap();
    let (whole, edges) = (folder.get("g.parquet"), weighted(graph(pipeline)));
    for bit in 0..8 * whole.len() {
        folder.put("g.parquet", flipped(&whole, bit));
        if read(&folder, "g.parquet").is_ok() {
            let graph = folder.read("g.parquet").unwrap();
            assert_eq!(graph.description().vertices(), 32, "bit {bit}");
            assert_eq!(weighted(graph), edges, "bit {bit}");
        }
    }
}

#[test]
fn claims_of_a_description_are_checked() {
    let folder = Folder::new();
    let cases = [
        (r#""directed":true,"edges":2"#, "0 1\n", "header states 2"),
        (r#""directed":true,"names":["a"]"#, "0 1\n", "contradicts"),
    ];
    for (claims, edges, cause) in cases {
        folder.put(
            "g.txt",
            format!("# rmat-pipe {{\"version\":1,\"vertices\":4,{claims}}}\n{edges}"),
        );
        folder.fails("csr g.txt -o g.bin", 1, &["g.txt", cause]);
    }
}

#[test]
fn guarantees_are_checked_as_edges_come_down_a_pipe() {
    let folder = Folder::new();
    for (claims, src, dst, cause) in [
        (r#""sorted":true"#, vec![1, 0], vec![0, 1], "sorted"),
        (r#""sorted":true,"unique":true"#, vec![0, 0], vec![1, 1], "unique"),
        (r#""loop_free":true"#, vec![1], vec![1], "loop"),
        (r#""left":2"#, vec![0], vec![1], "one side"),
        (r#""row_range":[1,2]"#, vec![2], vec![1], "outside"),
    ] {
        let ends = [("src", src), ("dst", dst)].map(|(name, ids)| {
            (name, std::sync::Arc::new(arrow_array::Int32Array::from(ids)) as _)
        });
        let edges = arrow_array::RecordBatch::try_from_iter(ends).unwrap();
        let description = format!(r#"{{"version":1,"vertices":4,"directed":true,{claims}}}"#);
        let metadata = std::collections::HashMap::from([("rmat-pipe".to_string(), description)]);
        let schema = (*edges.schema()).clone().with_metadata(metadata);
        let mut stream = arrow_ipc::writer::StreamWriter::try_new(Vec::new(), &schema).unwrap();
        stream.write(&edges).unwrap();
        folder.put("stream", stream.into_inner().unwrap());
        folder.fails("cat stream | csr -o g.bin", 1, &["standard input", cause]);
    }
}

#[test]
fn a_header_that_claims_too_much_is_refused() {
    let folder = Folder::new();
    let words =
        |words: &[u64]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let huge = 1u64 << 60;
    let files = [
        ("g.graph", format!("{huge} 1\n2\n1\n").into_bytes()),
        (
            "g.mtx",
            format!("%%MatrixMarket matrix coordinate pattern general\n9 9 {huge}\n1 1\n")
                .into_bytes(),
        ),
        ("g.adj", format!("AdjacencyGraph\n{huge}\n{huge}\n0\n").into_bytes()),
        ("g.gr", words(&[1, 0, huge, huge])),
        ("g.bgf", words(&[3, huge, huge, 0])),
        ("g.sg", [&[0][..], &words(&[huge, 9, 0])].concat()),
        ("g.arrows", vec![0xff; 8]),
        ("g.el", vec![b'7'; 3 << 20]),
    ];
    for (name, bytes) in files {
        folder.put(name, bytes);
        folder.fails(&format!("rmat-pipe convert {name} -o out.bin"), 1, &[name]);
    }
}
