//! Our own files read back as they were written, whatever their names look like.

use crate::support::*;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rmat_pipe::{Context, Graph, ReadOptions, WriteOptions};
use std::sync::{Arc, Mutex};

#[rustfmt::skip]
const SYNTAX: &[&str] = &[
    "from", "to", "src", "dst", "source", "target", "weight", "src_name", ":START_ID", "user1",
    "user2", "a:", "b:", "[a", "b]", "(a", "b)", "{a}", "{}", "{'weight':", "{\"a\"", "[[", "->",
    "--", "::", "a;", ",", "|", "<html>", "<?xml", "<graphml>", "<NUMBER", "*Vertices", "graph", "[",
    "digraph", "{", "}", "p", "sp", "c", "DL", "n=3", "%", "%%MatrixMarket", "% sym", "#", "#a",
    "# Nodes: 3", "sep=;", "```", "\0", "a\0b\0c\0", "\u{feff}a", "PAR1", "BZh91AY&SY", "%PDF-",
    "AdjacencyGraph", "nodedef>", "@prefix", "NA", "null", "#N/A", "", " ", " 1", "a b", "from to",
    "a\tb", "a\nb", "a\r", "a\u{c}b", "\"", "a\"b", "'", "'=a", "=1+1", "-5", "'-5", "+7", "007", "1",
    "2", "1.5", "1e3", "1.33333E+18", "\\", "a\\", "&amp;", "é", "x", "y",
];

const WRITERS: &[(&str, &str)] = &[
    ("g.el", "el"),
    ("g.txt", "snap"),
    ("g.csv", "csv"),
    ("g.tsv", "tsv"),
    ("n.csv", "neo4j"),
    ("g.parquet", "parquet"),
    ("g.arrows", "arrow"),
    ("g.bin", "bin"),
    ("g.graphml", "graphml"),
    ("g.gml", "gml"),
    ("g.gexf", "gexf"),
    ("g.net", "pajek"),
    ("g.dot", "dot"),
];

/// The edges by name; an id stands for itself.
fn named(graph: Graph) -> Vec<(String, String, f64)> {
    let names = graph.description().names().map(<[String]>::to_vec);
    let name = |id: u64| names.as_ref().map_or(id.to_string(), |all| all[id as usize].clone());
    weighted(graph).into_iter().map(|(u, v, weight)| (name(u), name(v), weight)).collect()
}

fn quoted(name: &str) -> String {
    let guard = if name.starts_with("'=") || name.starts_with("'-") { "'" } else { "" };
    format!("\"{guard}{}\"", name.replace('"', "\"\""))
}

#[test]
fn names_that_look_like_syntax_read_back_or_are_warned_of() {
    let (folder, mut exact) = (Folder::new(), [0; WRITERS.len()]);
    let seeds = cases(0..250);
    for seed in seeds.clone() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
        let count = rng.random_range(1..6);
        let names: Vec<&str> = (0..count).map(|_| *SYNTAX.choose(&mut rng).unwrap()).collect();
        let has_weights = rng.random_bool(0.3);
        let mut text = format!("src_name,dst_name{}\n", if has_weights { ",weight" } else { "" });
        let mut edges = Vec::new();
        for weight in 2..rng.random_range(3..7) {
            let [u, v] = [(); 2].map(|()| *names.choose(&mut rng).unwrap());
            let cell = if has_weights { format!(",{weight}") } else { String::new() };
            text += &format!("{},{}{cell}\n", quoted(u), quoted(v));
            edges.push((u.into(), v.into(), if has_weights { f64::from(weight) } else { 0.0 }));
        }
        folder.put("drawn.csv", text);
        for (&(file, format), exact) in WRITERS.iter().zip(&mut exact) {
            let said = Arc::new(Mutex::new(String::new()));
            let hear = said.clone();
            let listening =
                Context::new().threads(1).on_notice(move |notice| *hear.lock().unwrap() += notice);
            let graph = Graph::read(folder.path("drawn.csv"), &listening).unwrap();
            assert_eq!(*said.lock().unwrap(), "", "{edges:?}");
            let written = graph.write_with(folder.path(file), &WriteOptions::new().format(format));
            let said = said.lock().unwrap().clone();
            if written.is_err() || said.contains("warning") {
                assert!(
                    !["snap", "parquet", "arrow", "bin"].contains(&format),
                    "{edges:?}: {said}"
                );
                continue;
            }
            let options = ReadOptions::new().names(said.contains("with --names"));
            let read = Graph::read_with(folder.path(file), &options, &context().threads(1));
            let read = read.unwrap_or_else(|error| panic!("{file}: {edges:?}: {error}"));
            assert_eq!(named(read), edges, "{file}, seed {seed}");
            *exact += 1;
        }
    }
    // Refusing or warning has to be the exception.
    assert!(exact.iter().all(|&exact| 2 * exact > seeds.clone().count()), "{exact:?}");
}

#[test]
fn a_header_that_states_the_layout_is_believed() {
    let folder = Folder::new();
    folder.put("g.csv", "src,dst\nfrom,to\na:,[a\n{a},<html>\n*Vertices,\0\n");
    for file in ["h.txt", "h.csv", "h.tsv"] {
        folder.ok(&format!("rmat-pipe convert g.csv --strict -o {file}"));
        let again = folder.ok(&format!("rmat-pipe convert {file} --strict --to csv"));
        assert_eq!(again.as_bytes(), folder.get("g.csv"));
    }
    let twice =
        "mkdir parts; cp h.txt parts/0.txt; cp h.txt parts/1.txt; rmat-pipe stats parts --json";
    assert_eq!(folder.json(twice)["edges"], 8);
    folder.fails("rmat-pipe convert g.csv --strict -o h.el", 1, &["read back", ".txt"]);
    folder.fails("head -n -1 h.txt > cut.txt; rmat-pipe verify cut.txt", 1, &["header states 4"]);
}

#[test]
fn a_negative_number_needs_no_guard() {
    let folder = Folder::new();
    folder.put("g.csv", "src_name,dst_name\n'-5,-1.5\n-a,-1+1\n");
    let written = folder.ok("rmat-pipe convert g.csv --to csv");
    assert_eq!(written, "src_name,dst_name\n-5,-1.5\n'-a,'-1+1\n");
}

#[test]
fn our_text_that_another_program_changed_is_a_plain_table() {
    let folder = Folder::new();
    folder.ok("rmat-pipe 'gen -s 4 -m 30 | weights | dedup -o g.txt'");
    let edits = [
        ("tac", ""),
        ("awk '{print $2, $1, $3}'", ""),
        ("awk '{print $1 + 100, $2 + 100, $3}'", "ids beyond"),
        ("awk '{print \"v\" $1, \"v\" $2, $3}'", ""),
        ("cut -f 1,2", ""),
        ("sed '$p'", "header states"),
    ];
    for (edit, warning) in edits {
        folder.ok(&format!(
            "tail -n +5 g.txt | {edit} > rows.el; head -n 4 g.txt | cat - rows.el > h.txt"
        ));
        let said = folder.both("rmat-pipe convert h.txt -o h.bin").1;
        assert!(said.contains("warning") != warning.is_empty() && said.contains(warning), "{said}");
        let [changed, plain] = ["h.bin", "rows.el"].map(|name| named(folder.read(name).unwrap()));
        assert_eq!(changed, plain, "{edit}");
        let info = folder.json("rmat-pipe info --json h.bin");
        assert!(info["sorted"] == false && info["recipe"].is_null(), "{edit}: {info}");
    }
}

#[test]
fn a_false_claim_is_dropped() {
    let folder = Folder::new();
    let cases = [
        (r#""sorted":true,"unique":true"#, "0 1\n0 1\n", "0 1\n"),
        (r#""loop_free":true"#, "1 1\n0 1\n", "0 1\n"),
        (r#""left":2"#, "0 1\n", "0 1\n"),
        (r#""row_range":[1,2]"#, "2 1\n", "2 1\n"),
    ];
    for (claims, rows, simple) in cases {
        let header =
            format!(r#"# rmat-pipe {{"version":1,"vertices":4,"directed":true,{claims}}}"#);
        folder.put("g.txt", format!("{header}\n{rows}"));
        let (edges, said) = folder.both("rmat-pipe 'csr --simple g.txt --to el'");
        assert!(edges == simple && said.contains("plain table"), "{claims}: {edges} {said}");
    }
}
