//! Files that other projects wrote, against answers from an independent parser. They cannot be
//! shipped, so `RMAT_PIPE_GRAPHS` names a folder that has them and an `expected.tsv`.

use crate::support::*;
use std::collections::{BTreeSet, HashMap};

/// Outside their specifications, so a refusal is right; with the words that it has to use.
const REFUSED: [(&str, &str); 3] = [
    ("metis/gap-4w.graph", "both ends"),
    ("metis/jazz2double.graph", "two weights"),
    ("edgelist/hamming6-4.edgelist", "--from el"),
];

#[test]
#[ignore = "needs RMAT_PIPE_GRAPHS"]
fn real_files_give_the_expected_answers() {
    let (root, folder) = (std::env::var("RMAT_PIPE_GRAPHS").unwrap(), Folder::new());
    let table = std::fs::read_to_string(format!("{root}/expected.tsv")).unwrap();
    let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split('\t').collect()).collect();
    assert!(rows.len() > 40);
    for row in &rows[1..] {
        let expected: HashMap<&str, &str> =
            rows[0].iter().copied().zip(row.iter().copied()).collect();
        let (name, path) = (expected["file"], format!("{root}/{}", expected["file"]));
        if let Some((_, cause)) = REFUSED.iter().find(|refused| refused.0 == name) {
            folder.fails(&format!("rmat-pipe stats {path}"), 1, &[name, cause]);
            continue;
        }
        let stats = folder.json(&format!("rmat-pipe stats --strict --json {path}"));
        let count = |key: &str| stats[key].as_u64().unwrap();
        let read = || rmat_pipe::Graph::read(&path, &context()).unwrap();
        let arcs = weighted(read().both_directions());
        let both_ways =
            ["metis", "parhip"].contains(&expected["format"]) || name == "snap/as20graph.txt";
        let stored = if both_ways { arcs.clone() } else { weighted(read()) };
        let simple: BTreeSet<Pair> =
            arcs.iter().filter(|e| e.0 != e.1).map(|e| (e.0.min(e.1), e.0.max(e.1))).collect();
        // The table has a rectangle's rows and columns as the same vertices, and `stats` as two sides.
        let (vertices, used, loops) = if name != "mtx/lp_afiro.mtx" {
            (count("vertices"), count("vertices") - count("isolated"), count("self_loops"))
        } else {
            assert_eq!((count("vertices"), count("self_loops")), (27 + 51, 0));
            let used: BTreeSet<u64> = arcs.iter().flat_map(|e| [e.0, e.1]).collect();
            (
                read().description().vertices(),
                used.len() as u64,
                arcs.iter().filter(|e| e.0 == e.1).count() as u64,
            )
        };
        let found = [
            ("vertices", vertices),
            ("used_ids", used),
            ("stored", count(if both_ways { "arcs" } else { "edges" })),
            ("arcs", count("arcs")),
            ("self_loops", loops),
            ("unique_arcs", arcs.iter().map(|e| (e.0, e.1)).collect::<BTreeSet<_>>().len() as u64),
            ("simple_edges", simple.len() as u64),
        ];
        found
            .iter()
            .for_each(|(key, count)| assert_eq!(count.to_string(), expected[key], "{name}: {key}"));
        assert_eq!(stats["directed"], expected["directed"] != "no", "{name}");
        assert_eq!(stats["weighted"], expected["weighted"] == "yes", "{name}");
        if let Ok(sum) = expected["weight_sum"].parse::<f64>() {
            let found: f64 = stored.iter().map(|edge| edge.2).sum();
            assert!(found == sum || (found / sum - 1.0).abs() < 1e-10, "{name}: {found}");
        }
        if expected["min_id"] != "-" {
            let base =
                u64::from(["metis", "mtx", "konect", "dimacs"].contains(&expected["format"]));
            let names = read().description().names().map(<[String]>::to_vec);
            let written = |id: u64| {
                names.as_ref().map_or(id + base, |names| names[id as usize].parse().unwrap())
            };
            let ids: BTreeSet<u64> = arcs.iter().flat_map(|e| [e.0, e.1]).map(written).collect();
            assert_eq!(
                [ids.first(), ids.last()].map(|id| id.unwrap().to_string()),
                [expected["min_id"], expected["max_id"]],
                "{name}"
            );
        }
    }
    let info = folder.json(&format!("rmat-pipe convert {root}/snap/wiki-Vote.txt | undirect | scramble | csr --simple -o w.bin; rmat-pipe info --json w.bin"));
    assert_eq!([&info["vertices"], &info["edges"]], [8298, 100_762]);
}
