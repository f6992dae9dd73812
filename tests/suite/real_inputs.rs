//! Files as people bring them, each with what has to happen to it. They cannot be shipped, so
//! `RMAT_PIPE_INPUTS` names a folder that has `made/`, `more/` and `real/`, each with an `expected.tsv`,
//! and `tables/`.

use crate::support::*;
use std::collections::HashMap;

type Row<'a> = HashMap<&'a str, &'a str>;

fn in_order(edge: &str) -> String {
    let (ends, weight) = edge.split_once(" = ").unwrap_or((edge, "1"));
    match ends.split_once(" -- ") {
        Some((u, v)) => format!("{} -- {} = {weight}", u.min(v), u.max(v)),
        None => format!("{ends} = {weight}"),
    }
}

fn is_right(folder: &Folder, row: &Row) -> Result<(), String> {
    let Some(&vertices) = row.get("vertices") else {
        let found =
            sorted(edge_list(folder.read("read.bin").unwrap()).split("; ").map(in_order).collect());
        let expected = sorted(row["edges"].split("; ").map(in_order).collect());
        return if found == expected { Ok(()) } else { Err(format!("{found:?}")) };
    };
    let sides = if row["two_sided"] == "yes" { "| bipartite" } else { "" };
    let output = folder.run(&format!("rmat-pipe 'convert read.bin {sides} | stats --json'"));
    let stats: serde_json::Value =
        serde_json::from_slice(&output.stdout).map_err(|e| e.to_string())?;
    let [all, isolated, edges, arcs] =
        ["vertices", "isolated", "edges", "arcs"].map(|key| stats[key].as_u64().unwrap());
    let is_right = [all, all - isolated].contains(&vertices.parse().unwrap())
        && [edges, arcs].contains(&row["edges"].parse().unwrap());
    if is_right { Ok(()) } else { Err(format!("{all} vertices, {edges} edges")) }
}

fn judge(path: &str, row: &Row) -> Result<(), String> {
    let (folder, flags_or_word) = (Folder::new(), row["flags_or_word"]);
    let convert = |flags: &str| {
        let output = folder.run(&format!("rmat-pipe convert {path} {flags} -o read.bin"));
        (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
    };
    let quietly_right = |flags: &str| match convert(flags) {
        (Some(0), said) if !said.contains("warning") => is_right(&folder, row),
        (_, said) => Err(said),
    };
    let (status, said) = convert("");
    match (row["outcome"], status) {
        ("read", _) => quietly_right(""),
        ("flags", _) => quietly_right(flags_or_word),
        ("ask", Some(0)) if !said.contains("warning") => is_right(&folder, row),
        ("ask", Some(0 | 1)) if said.contains(flags_or_word.split(' ').next().unwrap()) => {
            quietly_right(flags_or_word)
        }
        ("warn", Some(0 | 1)) | ("refuse", Some(1)) if said.contains(flags_or_word) => Ok(()),
        _ => Err(said),
    }
}

#[test]
#[ignore = "needs RMAT_PIPE_INPUTS"]
fn each_input_has_its_outcome() {
    let (root, mut failures) = (std::env::var("RMAT_PIPE_INPUTS").unwrap(), Vec::new());
    for set in ["made", "more", "real"] {
        let table = std::fs::read_to_string(format!("{root}/{set}/expected.tsv")).unwrap();
        let rows: Vec<Vec<&str>> = table.lines().map(|line| line.split('\t').collect()).collect();
        assert!(rows.len() > 15);
        for row in &rows[1..] {
            let mut row: Row = rows[0].iter().copied().zip(row.iter().copied()).collect();
            // The table dates from when OGB's folders were not read.
            if row["file"] == "ogb-raw" {
                row.extend([("outcome", "read"), ("edges", "0 -> 1; 1 -> 2; 3 -> 4")]);
            }
            let outcome = judge(&format!("{root}/{set}/{}", row["file"]), &row);
            failures.extend(outcome.err().map(|found| format!("{}: {found}", row["file"])));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
#[ignore = "needs RMAT_PIPE_INPUTS"]
fn a_published_webgraph_has_its_sums() {
    let path = std::env::var("RMAT_PIPE_INPUTS").unwrap() + "/real/cnr-2000.graph";
    let arcs = pairs_of(rmat_pipe::Graph::read(path, &context()).unwrap());
    let sums = arcs
        .iter()
        .fold([0; 3], |sums, &(u, v)| [sums[0] + u, sums[1] + v, sums[2] + u64::from(u == v)]);
    assert_eq!(sums, [562_710_705_834, 563_715_762_879, 87_442]);
}

/// The answers are those of the last table in the folder's README.
#[test]
#[ignore = "needs RMAT_PIPE_INPUTS"]
fn the_tables_give_their_properties_and_vertices() {
    let (root, folder) = (std::env::var("RMAT_PIPE_INPUTS").unwrap() + "/tables", Folder::new());
    let read = |input: &str| {
        let said = folder
            .both(&format!("out=$PWD; cd {root}; rmat-pipe convert {input} --strict -o $out/g.bin"))
            .1;
        folder.ok("rmat-pipe convert g.bin -o e.tsv --vertex-file v.tsv");
        let lines = |name| {
            String::from_utf8(folder.get(name))
                .unwrap()
                .trim_end()
                .replace('\n', "; ")
                .replace('\t', " ")
                .replace('"', "")
        };
        (lines("e.tsv"), lines("v.tsv"), said)
    };
    let trees = "src dst; ash birch; birch cedar";
    let kinds = "id kind; ash shop; birch shop; cedar bank; elm bank; fir shop";
    let cases = [
        ("node-table/edges.csv --vertex-table node-table/nodes.csv", trees, kinds),
        ("node-table --keep all", trees, kinds),
        (
            "netzschleuder.csv.zip --keep all",
            "src dst weight; 0 1 2; 1 2 3",
            "id name _pos; 0 ash array([0.1, 0.2]); 1 birch array([0.3, 0.4]); 2 cedar array([0.5, 0.6]); 3 elm array([0.7, 0.8])",
        ),
        (
            "cytoscape-names.graphml --vertex-id name --keep interaction",
            "src dst interaction; ash birch pp; birch cedar pp",
            "id; ash; birch; cedar",
        ),
        (
            "timed.csv --keep Timestamp",
            "src dst weight Timestamp; ash birch 2 1990; birch cedar 3 1991; ash birch 4 1993",
            "id; ash; birch; cedar",
        ),
    ];
    for (input, edges, vertices) in cases {
        let found = read(input);
        assert_eq!((&*found.0, &*found.1), (edges, vertices), "{input}");
    }
    let timed = folder.json("rmat-pipe info g.bin --json");
    assert_eq!(
        (&timed["directed"], &timed["edge_properties"][0]["type"]),
        (&false.into(), &"int".into())
    );
    for file in ["empty-target.csv", "na-target.csv", "null-target.parquet"] {
        let (added, skipped) =
            (read(&format!("{file} --missing vertex")), read(&format!("{file} --missing skip")));
        // The source of the last row is `elm`, or 4.
        assert!(
            added.0.matches(';').count() == 2
                && (added.1.ends_with("; elm") || added.1.ends_with("; 4")),
            "{file}"
        );
        assert_eq!((skipped.0, skipped.1.matches(';').count()), (added.0, 3), "{file}");
        assert!(skipped.2.contains("1 row"), "{}", skipped.2);
    }
}

#[test]
#[ignore = "needs RMAT_PIPE_INPUTS"]
fn a_real_crawl_is_about_as_small_as_it_was_published() {
    let (folder, path) =
        (Folder::new(), std::env::var("RMAT_PIPE_INPUTS").unwrap() + "/real/cnr-2000.graph");
    folder.ok(&format!(
        "rmat-pipe convert {path} --to webgraph -o g.graph; rmat-pipe diff {path} g.graph"
    ));
    assert!(folder.get("g.graph").len() as f64 <= 1.1 * std::fs::read(path).unwrap().len() as f64);
}
