//! Node-link data, Cytoscape's JSON and JSON Lines, in the shapes that programs write.

use crate::support::*;

/// A file, its flags and its edges.
pub const READ: &[(&str, &str, &str, &str)] = &[
    (
        "networkx.json",
        r#"{"directed": false, "multigraph": true, "graph": {"edges": [1], "nodes": []}, "nodes": [{"id": "a"}, {"id": "b"}], "edges": [{"weight": 2.5, "source": "b", "target": "a", "key": 0}]}"#,
        "",
        "a -- b = 2.5",
    ),
    (
        "sorted-keys.json",
        r#"{"links": [{"note": "]\"[", "source": 7, "target": 5}], "nodes": [{"id": 5}, {"id": 7}], "directed": true}"#,
        "",
        "7 -> 5",
    ),
    (
        "by-position.json",
        r#"{"nodes": [{"name": "ash"}, {"name": "elm"}], "links": [{"source": 1, "target": 0, "value": 3}]}"#,
        "",
        "elm -> ash = 3",
    ),
    (
        "by-position-with-ids.json",
        r#"{"links": [{"source": 1, "target": 0}], "nodes": [{"id": "ash"}, {"id": "1"}]}"#,
        "",
        "1 -> ash",
    ),
    (
        "by-name.json",
        r#"{"nodes": [{"name": "1"}, {"name": "ash"}], "links": [{"source": "1", "target": "ash"}]}"#,
        "",
        "1 -> ash",
    ),
    (
        "same-names.json",
        r#"{"nodes": [{"name": "x"}, {"name": "x"}], "links": [{"source": 1, "target": 0}]}"#,
        "",
        "1 -> 0",
    ),
    (
        "by-code.json",
        r#"{"nodes": [{"code": 1}, {"code": 0}, {"code": 9}], "links": [{"source": 9, "target": 1}]}"#,
        "--vertex-id code",
        "9 -> 1",
    ),
    (
        "stated-positions.json",
        r#"{"nodes": [{"id": 1}, {"id": 0}, {"id": 9}], "links": [{"source": 2, "target": 1}]}"#,
        "--base 0",
        "9 -> 0",
    ),
    (
        "simulated.json",
        r#"{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": {"id": "b", "x": 1e-3}, "target": {"id": "a"}}]}"#,
        "",
        "b -> a",
    ),
    (
        "tuples.json",
        r#"{"nodes": [{"id": [0, 1]}, {"id": [1,1]}], "edges": [{"source": [0,1], "target": [1, 1]}]}"#,
        "",
        "[0,1] -> [1,1]",
    ),
    (
        "bare.json",
        r#"{"nodes": ["\u00e9\ud83c\udf32", "b\/\n"], "edges": [["é🌲", "b/\n", 2], ["é🌲", "é🌲", {"weight": 1e1}]]}"#,
        "",
        "é🌲 -> b/\n = 2; é🌲 -> é🌲 = 10",
    ),
    (
        "wrapped.json",
        r#"{"graph": {"directed": false, "nodes": {"a": {"label": "A"}, "b": {}}, "edges": [{"from": "a", "to": "b"}]}}"#,
        "",
        "a -- b",
    ),
    (
        "desktop.cyjs",
        r#"{"format_version": "1.0", "data": {"name": "n"}, "elements": {"edges": [{"data": {"id": "9", "source": "62", "target": "61"}}], "nodes": [{"data": {"id": "61", "name": "ash"}, "position": {"x": 1.5}}, {"data": {"id": "62", "name": "elm"}}]}}"#,
        "--vertex-id name",
        "elm -> ash",
    ),
    (
        "numbers.cyjs",
        r#"{"elements": {"nodes": [{"data": {"id": "x"}}, {"data": {"id": "0"}}], "edges": [{"data": {"source": 0, "target": "x"}}]}}"#,
        "",
        "0 -> x",
    ),
    (
        "flat.json",
        r#"[{"group": "edges", "data": {"source": "b", "target": "a"}}, {"data": {"id": "a"}}, {"group": "nodes", "data": {"id": "b", "source": "web"}}]"#,
        "",
        "b -> a",
    ),
    (
        "g.jsonl",
        "{\"t\": [1], \"source\": 3, \"target\": 1, \"weight\": 2}\n\n{\"weight\": 0.5, \"target\": 3, \"source\": 0}\n",
        "",
        "3 -> 1 = 2; 0 -> 3 = 0.5",
    ),
    ("one.ndjson", r#"{"directed": true, "from": "a", "to": 7}"#, "", "a -> 7"),
    (
        "records.json",
        r#"[{"payer": "a", "payee": "b", "sum": 4}, {"payer": "b", "payee": null, "sum": 5}]"#,
        "--columns payee,payer,sum --missing skip",
        "b -> a = 4",
    ),
];

#[test]
fn each_shape_gives_its_graph() {
    let folder = Folder::new();
    for (name, text, flags, edges) in READ {
        folder.put(name, text);
        folder.ok(&format!("rmat-pipe convert {name} {flags} --strict -o g.bin"));
        assert_eq!(edge_list(folder.read("g.bin").unwrap()), *edges, "{name}");
    }
}

#[test]
fn faults_and_doubts_are_named() {
    let nodes = r#""nodes": [{"id": "1"}, {"id": "0"}]"#;
    let cases = [
        (format!("{{{nodes}, \"links\": [{{\"source\": 0, \"target\": 1}}]}}"), "--base 0"),
        (format!("{{{nodes}, \"links\": [{{\"source\": \"0\", \"target\": \"z\"}}]}}"), "`z`"),
        (format!("{{{nodes}, \"ties\": []}}"), "no list called `edges`"),
        (format!("{{{nodes}, \"links\": [], \"edges\": []}}"), "second list"),
        (format!("{{{nodes}, \"links\": []}} {{}}"), "several graphs"),
        (format!("{{{nodes}, \"adjacency\": [[], []]}}"), "adjacency_graph"),
        (format!("{{\"links\": [\n\n{{\"source\": \"0\"}}],\n{nodes}}}"), "line 3: an edge lacks"),
        (format!("{{{nodes}, \"links\": [[\"0\", null]]}}"), "null"),
        (format!("{{{nodes}, \"links\": [[\"0\", \"1\", NaN]]}}"), "NaN"),
        (format!("{{{nodes}, \"links\": [],}}"), "a key in double quotes"),
        (format!("{{{nodes}, \"x\": {}", "[".repeat(200)), "100 levels"),
        (format!("{{{nodes}, \"x\": \"{}", "a".repeat(17 << 20)), "16 MiB"),
        (r#"{"nodes": [{"name": 1}, {"name": 0}], "links": [[0, 1]]}"#.into(), "their names"),
        (r#"{"nodes": [{"name": "a"}], "links": [[0, 1]]}"#.into(), "--vertex-id"),
        (r#"{"nodes": [{"id": "\ud800"}], "links": []}"#.into(), "half of a character"),
        ("{\"src\": 0, \"dst\": 1}\n{\"src\": 0, \"dst\": 1, \"dst\": 2}".into(), "twice"),
        ("{\"src\": 0, \"dst\": 1}\n{\"src\": 0, \"dst\" 1}".into(), "line 2"),
        (r#"{"name": "a package", "version": 1}"#.into(), "--from json"),
    ];
    let folder = Folder::new();
    for (text, word) in cases {
        folder.put("in", text);
        folder.fails("rmat-pipe convert in --strict -o g.bin", 1, &[word]);
    }
}

#[test]
fn properties_keep_their_types_through_both_formats() {
    let folder = Folder::new();
    folder.put(
        "in.json",
        r#"{"directed": true, "nodes": [{"id": "a", "zip": "10", "size": 1}, {"id": "b", "size": -Infinity}],
        "edges": [{"source": "a", "target": "b", "ok": true, "tags": ["x", {"y": null}]},
        {"source": "a", "target": "b", "ok": null, "a \"b\"": 12e3}]}"#,
    );
    let show = "-o e.csv --vertex-file v.csv; cat e.csv v.csv";
    let expected = folder.ok(&format!("rmat-pipe convert in.json --keep all {show}"));
    assert_eq!(
        expected,
        "src,dst,ok,tags,\"a \"\"b\"\"\"\na,b,true,\"[\"\"x\"\",{\"\"y\"\":null}]\",\na,b,,,12000.0\nid,zip,size\na,\"10\",1.0\nb,,-inf\n"
    );
    for name in ["g.json", "g.cyjs"] {
        folder.ok(&format!("rmat-pipe convert in.json --keep all -o {name}"));
        assert_eq!(folder.ok(&format!("rmat-pipe convert {name} --keep all {show}")), expected);
    }
}

#[test]
fn a_key_that_only_a_late_record_has_is_a_property() {
    let folder = Folder::new();
    let rows = (0..9000).map(|i| format!("{{\"src\": {i}, \"dst\": 0, \"n\": {i}}}\n"));
    folder.put(
        "g.jsonl",
        rows.collect::<String>() + "{\"dst\": 1, \"src\": 2, \"n\": 0.5, \"late\": \"x\"}",
    );
    folder.put("v.json", r#"[{"id": "b", "age": 3}, {"id": "a", "age": null}]"#);
    let csv = folder.ok("rmat-pipe convert g.jsonl --keep all --to csv");
    assert!(
        csv.starts_with("src,dst,n,late\n0,0,0.0,\n")
            && csv.ends_with("8999,0,8999.0,\n2,1,0.5,x\n")
    );
    let script = "echo a b | rmat-pipe convert --names --vertex-table v.json -o e.csv --vertex-file v.csv; cat v.csv";
    assert_eq!(folder.ok(script), "id,age\nb,3\na,\n");
}
