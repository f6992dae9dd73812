//! `stats`, `info` and `--explain`.

use crate::support::*;
use serde_json::json;

#[test]
fn stats_counts_a_graph_known_by_hand() {
    let folder = Folder::new();
    folder.put("g.el", "0 1 2\n1 0 3\n0 1 4\n2 2 1\n0 3 1\n6 5 -1\n");
    let keys = [
        "vertices",
        "edges",
        "arcs",
        "self_loops",
        "duplicates",
        "isolated",
        "max_degree",
        "max_in_degree",
        "components",
        "largest_component",
    ];
    let counts = |script: &str| {
        let stats = folder.json(script);
        keys.map(|key| stats[key].as_u64().unwrap())
    };
    assert_eq!(counts("rmat-pipe stats --json g.el"), [7, 6, 6, 1, 1, 1, 3, 2, 4, 3]);
    assert_eq!(counts("undirect g.el | rmat-pipe stats --json"), [7, 6, 11, 1, 2, 1, 4, 4, 4, 3]);
    let sparse = 1 << 50;
    assert_eq!(
        counts("rmat-pipe stats --json g.el --vertices 2^50"),
        [sparse, 6, 6, 1, 1, sparse - 6, 3, 2, sparse - 3, 3]
    );
    let stats = folder.json("rmat-pipe stats --json g.el");
    assert_eq!(
        stats["degree_quantiles"],
        json!({"min": 0, "p50": 1, "p90": 3, "p99": 3, "p999": 3})
    );
    assert_eq!(
        [&stats["weight_min"], &stats["weight_max"], &stats["weight_sum"]],
        [-1.0, 4.0, 10.0]
    );
    assert_eq!(
        folder.json("csr g.el --to mtx | rmat-pipe stats --json")["fingerprint"],
        stats["fingerprint"]
    );
    assert_ne!(
        folder.json("rmat-pipe transpose g.el | rmat-pipe stats --json")["fingerprint"],
        stats["fingerprint"]
    );
    assert_eq!(counts("rmat-pipe stats --json --from el < /dev/null"), [0; 10]);
}

#[test]
fn the_model_expects_what_is_counted() {
    let folder = Folder::new();
    let pipelines = [
        "gen -s 15",
        "gen -s 15 -b .3 -c .1 | undirect | scramble | csr --simple",
        "gen -n 20000 --noise .1 --split rows | undirect",
        "gen -s 9 --initiator \"4,1,1;1,1,0;1,0,1\" -e 4 | dedup",
        "gen -s 14 --simple undirected",
    ];
    for pipeline in pipelines {
        let stats = folder.json(&format!("rmat-pipe '{pipeline}' | rmat-pipe stats --json"));
        for key in ["distinct_edges", "isolated", "max_degree"] {
            let (counted, expected) =
                (stats[key].as_f64().unwrap(), stats["expected"][key].as_f64().unwrap());
            assert!(
                (counted - expected).abs() < 4.0 * expected.sqrt(),
                "{pipeline}: {key} {counted} against {expected}"
            );
        }
    }
}

#[test]
fn explain_predicts_edges_and_size_and_writes_nothing() {
    let folder = Folder::new();
    let pipeline = "gen -s 18 | undirect | scramble | csr --simple -o g.bin --explain";
    let plan = folder.ok(&format!("rmat-pipe '{pipeline}'"));
    assert_eq!(folder.files(), [""; 0]);
    let number = |plan: &str, line: &str, after: &str| {
        let rest = plan
            .lines()
            .find(|found| found.starts_with(line))
            .unwrap()
            .split_once(after)
            .unwrap()
            .1;
        rest.split(' ').next().unwrap().replace(',', "").parse::<f64>().unwrap()
    };
    assert_eq!(
        number(&folder.ok(&format!("rmat-pipe {pipeline}")), "csr", "about "),
        number(&plan, "csr", "about ")
    );
    let info = folder.json(&format!(
        "rmat-pipe '{}'; rmat-pipe info --json g.bin",
        pipeline.replace("--explain", "")
    ));
    assert!((number(&plan, "csr", "about ") / info["edges"].as_f64().unwrap() - 1.0).abs() < 0.001);
    assert!((number(&plan, "output", "(") / folder.get("g.bin").len() as f64 - 1.0).abs() < 0.01);
    assert!(plan.contains("spill   none"));
    assert!(
        folder
            .ok("rmat-pipe 'gen -s 36 | dedup --memory 4G --explain'")
            .contains("spill   about 8.0 TiB")
    );
}

#[test]
fn plots_are_pictures_and_text_in_them_is_escaped() {
    let folder = Folder::new();
    folder.put(
        "g.txt",
        "# rmat-pipe {\"version\":1,\"vertices\":2,\"directed\":true,\"recipe\":\"<b>&\"}\n0 1\n",
    );
    let svg = folder.ok("rmat-pipe stats g.txt --plot g.svg > /dev/null; cat g.svg");
    assert!(svg.contains("&lt;b&gt;&amp;") && svg.contains("<circle") && svg.ends_with("</svg>\n"));
    folder.ok("rmat-pipe 'gen -s 8 | stats --plot g.png'; rmat-pipe 'gen -s 1 -m 0 | stats --plot empty.png'");
    assert!(
        folder.get("g.png").starts_with(b"\x89PNG")
            && folder.get("g.png") != folder.get("empty.png")
    );
    folder.fails("rmat-pipe 'gen -s 50 | stats --plot g.pdf'", 2, &[".svg or .png"]);
}
