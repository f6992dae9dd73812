//! `fit`, `gen --like` and the clustering coefficient, against counts made here.

use crate::support::*;
use std::collections::{BTreeMap, BTreeSet};

type Lists = BTreeMap<u64, BTreeSet<u64>>;

fn lists(arcs: impl IntoIterator<Item = Pair>) -> Lists {
    let mut lists = Lists::new();
    arcs.into_iter()
        .filter(|(u, v)| u != v)
        .for_each(|(u, v)| _ = lists.entry(u).or_default().insert(v));
    lists
}

fn undirected(pipeline: &str) -> Lists {
    lists(pairs(pipeline).into_iter().flat_map(|(u, v)| [(u, v), (v, u)]))
}

/// Vertices, arcs, wedges and triples.
fn moments(lists: &Lists) -> [f64; 4] {
    let choose = |n: usize, k: usize| {
        (0..k).map(|i| (n as f64 - i as f64) / (i + 1) as f64).product::<f64>()
    };
    [0, 1, 2, 3].map(|k| lists.values().map(|list| choose(list.len(), k)).sum())
}

fn clustering(lists: &Lists) -> f64 {
    let common = |list: &BTreeSet<u64>| {
        list.iter().map(|v| list.intersection(&lists[v]).count()).sum::<usize>()
    };
    lists.values().map(common).sum::<usize>() as f64 / 2.0 / moments(lists)[2]
}

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn it_finds_the_probabilities_of_a_generated_graph() {
    for (size, stages, abc) in [
        ("14", "undirect | scramble", [0.57, 0.19, 0.19]),
        ("13 -e 8", "undirect", [0.65, 0.1, 0.1]),
        ("14", "scramble", [0.57, 0.19, 0.19]),
        ("14", "convert", [0.55, 0.27, 0.1]),
        ("14x10", "scramble", [0.55, 0.27, 0.1]),
        ("11x13 -e 64", "bipartite | undirect", [0.57, 0.19, 0.19]),
    ] {
        let [a, b, c] = abc;
        let pipeline = format!("gen -s {size} -a {a} -b {b} -c {c} | {stages}");
        let fit = graph(&pipeline).fit().unwrap();
        assert!(
            fit.probabilities().iter().zip(abc).all(|(found, p)| (found - p).abs() < 0.02),
            "{pipeline}\n{fit}"
        );
        let (copy, real) = (fit.generate(1.0, 2, &context()).unwrap(), graph(&pipeline));
        let outline = |graph: &rmat_pipe::Graph| {
            (graph.description().is_directed(), graph.description().vertices())
        };
        assert_eq!(outline(&copy), outline(&real), "{pipeline}");
    }
}

#[test]
fn the_report_is_true_of_the_graph_and_of_its_copies() {
    let (folder, source) = (Folder::new(), "gen -s 11 -e 8 --noise .15 | undirect");
    let report =
        folder.json(&format!("rmat-pipe {source} | rmat-pipe fit --json --strict --plot f.svg"));
    let (real, copy) = (undirected(source), undirected(report["recipe"].as_str().unwrap()));
    for (side, lists, tolerance) in [("real", &real, 1e-9), ("expected", &copy, 0.12)] {
        let [used, arcs, wedges, triples] = moments(lists);
        for (key, count) in [
            ("used_vertices", used),
            ("edges", arcs / 2.0),
            ("wedges", wedges),
            ("triples", triples),
        ] {
            assert!(
                (number(&report[side][key]) / count - 1.0).abs() < tolerance,
                "{side} {key}: {count}"
            );
        }
        assert!((number(&report[side]["clustering"]) - clustering(lists)).abs() < 0.01, "{side}");
    }
    let below = |lists: &Lists, degree| {
        lists.values().filter(|list| list.len() <= degree).count() as f64 / lists.len() as f64
    };
    let gap = (1..1000)
        .map(|degree| (below(&real, degree) - below(&copy, degree)).abs())
        .fold(0.0, f64::max);
    assert!((number(&report["gaps"]["degree"]) - gap).abs() < 0.03, "{gap}");
    assert!(String::from_utf8(folder.get("f.svg")).unwrap().matches("<circle").count() > 100);
}

#[test]
fn times_scales_the_edges_and_the_used_vertices() {
    let folder = Folder::new();
    for source in ["gen -s 9 -e 4 | undirect", "gen -s 14 -m 2k", "gen -s 9x7 -e 3"] {
        folder.ok(&format!("rmat-pipe '{source} | dedup --drop-loops -o g.bin'"));
        let counts = |pipeline: &str| {
            let stats = folder.json(&format!("rmat-pipe {pipeline} | rmat-pipe stats --json"));
            assert!(!stats["recipe"].as_str().unwrap().contains("g.bin"));
            (
                number(&stats["distinct_edges"]),
                number(&stats["vertices"]) - number(&stats["isolated"]),
            )
        };
        let (real, copy) = (counts("convert g.bin"), counts("gen --like g.bin --times 100"));
        assert!(
            copy.0 == 100.0 * real.0 && (67.0..150.0).contains(&(copy.1 / real.1)),
            "{source}: {real:?} {copy:?}"
        );
    }
    for (flags, word) in
        [("--times 0", "above 0"), ("--times 1e30", "nearer to 1"), ("-s 9", "--scale")]
    {
        folder.fails(&format!("rmat-pipe gen --like g.bin {flags} -o new.bin"), 2, &[word]);
    }
}

#[test]
fn a_mesh_gets_a_warning_and_a_tiny_graph_an_error() {
    let folder = Folder::new();
    let mesh = (0..2500)
        .flat_map(|i| [(i, i + 1), (i, i + 50)])
        .filter(|&(u, v)| v < 2500 && (v % 50 > 0 || v > u + 1));
    let lines: Vec<String> = mesh.map(|(u, v)| format!("{u} {v}\n")).collect();
    folder.put("mesh.el", lines.concat());
    // Roads are a grid that lacks a third of its streets.
    let is_street = |i: usize| i.wrapping_mul(i).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60 < 11;
    let streets = lines.iter().enumerate().filter(|(i, _)| is_street(*i));
    folder.put("roads.el", streets.map(|(_, line)| line.as_str()).collect::<String>());
    for roads in ["undirect roads.el", "undirect roads.el --both-directions"] {
        folder.fails(&format!("{roads} | rmat-pipe fit --strict"), 1, &["road network"]);
    }
    for uniform in ["-s 12 -e 2", "-s 12 -e 20", "-s 7 -e 100", "-s 6 -e 3"] {
        folder.ok(&format!(
            "rmat-pipe 'gen {uniform} -a .25 -b .25 -c .25 | undirect | fit --strict'"
        ));
    }
    let (_, warning) =
        folder.both("undirect mesh.el -o mesh.bin; rmat-pipe gen --like mesh.bin -o copy.bin");
    assert!(warning.contains("cannot resemble") && warning.contains("about the same"), "{warning}");
    folder.fails("rmat-pipe fit mesh.bin --strict", 1, &["cannot resemble"]);
    for tiny in ["gen -m 0", "gen -s 3 -m 9k", "gen -m 50"] {
        folder.fails(&format!("rmat-pipe '{tiny} | fit'"), 1, &["too little to fit"]);
    }
    // A star, a matching and a complete graph are far from any model, and still get one.
    let shapes: [fn(u64) -> Pair; 3] =
        [|i| (0, i + 1), |i| (2 * i, 2 * i + 1), |i| (i / 40, i % 40)];
    for shape in shapes {
        let fit = rmat_pipe::Graph::from_edges(3200, (0..1600).map(shape), &context())
            .undirect()
            .unwrap()
            .fit()
            .unwrap();
        assert!(fit.generate(1.0, 1, &context()).unwrap().count().unwrap() >= 780, "{fit}");
    }
}

#[test]
fn clustering_is_exact_on_a_small_graph_and_near_on_a_large_one() {
    let folder = Folder::new();
    let measured = |pipeline: &str| {
        number(&folder.json(&format!("rmat-pipe '{pipeline} | stats --json'"))["clustering"])
    };
    for (pipeline, tolerance) in
        [("gen -s 7 -e 6", 1e-12), ("gen -s 14 -m 300k -a .45 -b .1 -c .1", 0.005)]
    {
        let (found, exact) = (measured(pipeline), clustering(&undirected(pipeline)));
        assert!((found - exact).abs() < tolerance, "{pipeline}: {found}, not {exact}");
    }
    // Each vertex of this ring has six wedges, and three are closed.
    let ring = (0..1_000_000).flat_map(|u| [1, 2].map(|step| (u, (u + step) % 1_000_000)));
    rmat_pipe::Graph::from_edges(1_000_000, ring, &context())
        .write(folder.path("ring.bin"))
        .unwrap();
    assert!((measured("convert ring.bin") - 0.5).abs() < 0.03);
}

#[test]
#[ignore = "needs RMAT_PIPE_GRAPHS"]
fn real_files_are_resembled() {
    let (root, folder) = (std::env::var("RMAT_PIPE_GRAPHS").unwrap(), Folder::new());
    let check = |file: &str, counts: &dyn Fn(&str) -> Vec<f64>, tolerance: f64| {
        let copies = [1, 2, 3].map(|seed| counts(&format!("gen --like {file} --seed {seed}")));
        for (i, real) in counts(&format!("convert {file}")).into_iter().enumerate() {
            let ratio = copies.iter().map(|copy| copy[i]).sum::<f64>() / 3.0 / real;
            println!("{file}: count {i} is {ratio:.3} of the real one");
            assert!((ratio - 1.0).abs() < tolerance);
        }
    };
    for (name, tolerance) in
        [("snap/wiki-Vote.txt", 0.05), ("metis/hep-th.graph", 0.08), ("snap/as20graph.txt", 0.15)]
    {
        folder.ok(&format!("undirect {root}/{name} -o g.bin"));
        check(
            folder.path("g.bin").to_str().unwrap(),
            &|pipeline| moments(&undirected(pipeline)).to_vec(),
            tolerance,
        );
    }
    let directed = |pipeline: &str| {
        let arcs = pairs(pipeline);
        let [out, into] = [lists(arcs.clone()), lists(arcs.into_iter().map(|(u, v)| (v, u)))]
            .map(|lists| moments(&lists));
        vec![out[1], out[2], into[2]]
    };
    check(&format!("{root}/snap/wiki-Vote.txt"), &directed, 0.1);
    for stage in ["convert", "undirect"] {
        let roads = format!("rmat-pipe '{stage} {root}/dimacs/rome99.gr | fit --strict'");
        folder.fails(&roads, 1, &["road network"]);
    }
}
