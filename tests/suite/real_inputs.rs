//! Files as people bring them, each with what has to happen to it. They cannot be shipped, so
//! `RMAT_PIPE_INPUTS` names a folder that has `made/`, `more/` and `real/`, each with an `expected.tsv`.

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
            if row["file"] == "graphar" {
                row.extend([("outcome", "refuse"), ("flags_or_word", "GraphAr")]);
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
