//! Seeded random graphs through every format and back, against what the format should keep.

use crate::support::*;
use rand::{RngExt, SeedableRng};
use rmat_pipe::{Context, Graph, Pipeline};

/// What a format keeps: d direction, n the vertex count, r loops and duplicates, w integer
/// weights, f float weights. b: an undirected edge comes back as two arcs. u: undirected only.
/// x: an entry per vertex, so no huge ids. 1: a weight of 1 where there was none.
/// c: it neither counts its edges nor marks its end, so a cut can go unseen.
pub const FILES: [(&str, &str); 33] = [
    ("g.bin", "dnrwf"),
    ("g.bin.zst", "dnrwf"),
    ("g.arrows", "dnrwf"),
    ("g.parquet", "dnrwf"),
    ("g.txt", "dnrwf"),
    ("g.txt.gz", "dnrwf"),
    ("g.mtx", "dnrwf"),
    ("g.npz", "dnrwfx"),
    ("g.el", "rwf"),
    ("g.el.zst", "rwf"),
    ("g.csv", "rwf"),
    ("g.tsv", "rwf"),
    ("g.e", "dnwfx"),
    ("g.npy", "rb"),
    ("g.g500", "rw"),
    ("g.graph", "dnwux"),
    ("g.parhip", "dnwux"),
    ("g.bgf", "dnux"),
    ("g.sg", "dnx"),
    ("g.sg.gz", "dnx"),
    ("g.wsg", "dnwx"),
    ("g.gr", "nrwb1"),
    ("galois.gr", "nrwbx"),
    ("g.adj", "nwbx"),
    ("g.graphml", "dnrwfx"),
    ("g.graphml.gz", "dnrwfx"),
    ("g.gml", "dnrwfx"),
    ("g.gexf", "dnrwfx"),
    ("g.net", "dnrwfxc"),
    ("g.dot", "dnrwfx"),
    ("g.json", "dnrwfx"),
    ("g.cyjs", "dnrwfx"),
    ("g.adjlist", "nrbxc"),
];

pub fn write(graph: Graph, folder: &Folder, name: &str, context: &Context) {
    if name != "galois.gr" {
        return graph.write(folder.path(name)).unwrap();
    }
    let (from, to) = (folder.path("source.bin"), folder.path(name));
    graph.write(&from).unwrap();
    Pipeline::parse(&format!("convert {} --to galois -o {}", from.display(), to.display()))
        .unwrap()
        .run(context)
        .unwrap();
}

fn shapes() -> Vec<(u64, Vec<Pair>)> {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(11);
    let mut shapes = vec![
        (0, vec![]),
        (1, vec![]),
        (1, vec![(0, 0)]),
        (5, vec![(1, 1), (4, 4), (1, 1)]),
        (9, vec![(3, 0), (0, 1)]),
        (3, vec![]),
    ];
    for (vertices, edges) in
        [(2, 2), (7, 30), (300, 99), (2000, 40_000), (1 << 32, 50), (1 << 40, 50)]
    {
        shapes.push((
            vertices,
            (0..edges)
                .map(|_| (rng.random_range(0..vertices), rng.random_range(0..vertices)))
                .collect(),
        ));
    }
    shapes
}

#[test]
fn every_format_gives_back_what_it_holds() {
    let context = context();
    for (name, keeps) in FILES {
        let has = |flag: char| keeps.contains(flag);
        for (vertices, edges) in shapes().into_iter().filter(|shape| !has('x') || shape.0 < 1 << 31)
        {
            for (directed, weights) in
                [(true, ' '), (false, ' '), (true, 'f'), (true, 'w'), (false, 'w')]
            {
                if directed && has('u')
                    || weights == 'f' && !has('f')
                    || weights == ' ' && name == "g.wsg"
                {
                    continue;
                }
                let make = || {
                    let graph = Graph::from_edges(vertices, edges.clone(), &context);
                    let graph = if directed { graph } else { graph.undirect().unwrap() };
                    match weights {
                        'w' => graph.int_weights(1..=99, 1).unwrap(),
                        'f' => graph.float_weights(0.0..1e-3, 1).unwrap(),
                        _ => graph,
                    }
                };
                let mut expected = weighted(make());
                if has('b') && !directed {
                    expected.extend(
                        expected
                            .clone()
                            .into_iter()
                            .filter(|e| e.0 != e.1)
                            .map(|(u, v, w)| (v, u, w)),
                    );
                }
                expected
                    .iter_mut()
                    .filter(|_| !has('w') || weights == ' ')
                    .for_each(|edge| edge.2 = f64::from(has('1')));
                expected = sorted(expected);
                if !has('r') {
                    expected.dedup();
                    expected.retain(|edge| edge.0 != edge.1);
                }
                let (folder, case) = (
                    Folder::new(),
                    format!(
                        "{name}, {vertices} vertices, directed {directed}, weights {weights:?}"
                    ),
                );
                write(make(), &folder, name, &context);
                let read = folder.read(name).unwrap_or_else(|error| panic!("{case}: {error}"));
                let implied = expected.iter().map(|edge| edge.0.max(edge.1) + 1).max().unwrap_or(0);
                assert_eq!(
                    read.description().vertices(),
                    if has('n') { vertices } else { implied },
                    "{case}"
                );
                assert_eq!(read.description().is_directed(), directed || !has('d'), "{case}");
                assert!(sorted(weighted(read)) == expected, "{case}");
            }
        }
    }
}

#[test]
fn content_tells_the_format_on_standard_input() {
    let folder = Folder::new();
    let fingerprint = |script: String| folder.json(&script)["fingerprint"].clone();
    for (name, _) in FILES.into_iter().filter(|(name, _)| !["g.g500", "g.wsg"].contains(name)) {
        write(graph("gen -s 8 | undirect"), &folder, name, &context());
        assert_eq!(
            fingerprint(format!("cat {name} | rmat-pipe stats --json")),
            fingerprint(format!("rmat-pipe stats --json {name}")),
            "{name}"
        );
    }
}

#[test]
fn names_read_back_unchanged() {
    let names = [
        "plain",
        "a, b",
        "say \"hi\"",
        "=1+1",
        "'=x",
        "-3",
        "@at",
        "#tag",
        "%",
        " pad ",
        "",
        "two\nlines",
        "tab\there",
        "naïve 図",
        "007",
        "src",
        "it's",
        "a;b|c",
    ];
    let folder = Folder::new();
    let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\"").replace("'=", "''="));
    let rows: String =
        names.windows(2).map(|pair| format!("{},{}\n", quoted(pair[0]), quoted(pair[1]))).collect();
    folder.put("in.csv", format!("source,target\n{rows}"));
    for name in ["g.csv", "g.tsv", "g.txt", "g.bin", "g.arrows", "g.parquet", "g.npz"] {
        folder.ok(&format!("scramble in.csv | rmat-pipe convert -o {name}"));
        let graph = folder.read(name).unwrap();
        let own = graph.description().names().unwrap().to_vec();
        let edges = sorted(
            pairs_of(graph)
                .into_iter()
                .map(|(u, v)| [own[u as usize].clone(), own[v as usize].clone()])
                .collect(),
        );
        assert_eq!(
            edges,
            sorted(names.windows(2).map(|pair| [pair[0], pair[1]].map(String::from)).collect()),
            "{name}"
        );
    }
    let csv = String::from_utf8(folder.get("g.csv")).unwrap();
    assert!(csv.contains(",'=1+1\n") && !csv.contains(",=") && !csv.contains("\n="), "{csv}");
    folder.put("more.csv", "from,to\nnew,plain\n");
    assert!(folder.ok("rmat-pipe convert g.parquet more.csv --to csv").ends_with("\nnew,plain\n"));
}

#[test]
fn vertex_weights_survive_and_follow_their_vertices() {
    let folder = Folder::new();
    let metis = "3 1 11\n7 3 5 \n8 \n9 1 5 \n";
    folder.put("in.graph", metis);
    for name in ["g.bin", "g.arrows", "g.parquet", "g.parhip", "g.npz"] {
        assert_eq!(
            folder
                .ok(&format!("scramble in.graph -o {name}; scramble --inverse {name} --to metis")),
            metis,
            "{name}"
        );
    }
    assert_eq!(folder.ok("rmat-pipe relabel in.graph --to metis"), "2 1 11\n7 2 5 \n9 1 5 \n");
}

#[test]
fn graphalytics_keeps_its_own_ids() {
    let folder = Folder::new();
    folder.put("in.v", "0\n5\n9\n70\n");
    folder.put("in.e", "5 70\n70 0\n");
    assert_eq!(
        folder.ok("rmat-pipe convert in.e -o g.bin; rmat-pipe convert g.bin -o g.e; cat g.v g.e"),
        "0\n5\n9\n70\n5 70\n70 0\n"
    );
    folder.put("in.e", "5 6\n");
    folder.fails("rmat-pipe stats in.e", 1, &["the id 6 is not in in.v"]);
}

#[test]
fn rectangles_and_sides_survive() {
    let folder = Folder::new();
    for name in ["g.bin", "g.parquet", "g.txt", "g.mtx", "g.npz"] {
        let info = folder
            .json(&format!("rmat-pipe gen -s 5x9 | csr -o {name}; rmat-pipe stats --json {name}"));
        assert_eq!([&info["rows"], &info["columns"], &info["edges"]], [32, 512, 512]);
    }
    assert_eq!(
        folder.json("bipartite g.mtx -o g.parquet; rmat-pipe info --json g.parquet")["left"],
        32
    );
}

#[test]
fn parquet_deltas_of_every_width_read_back() {
    let folder = Folder::new();
    let extremes = [(0, 1), (i64::MAX as u64, 0), (0, i64::MAX as u64), (5, 5)];
    Graph::from_edges(1 << 63, extremes, &context()).write(folder.path("g.parquet")).unwrap();
    assert_eq!(pairs_of(folder.read("g.parquet").unwrap()), extremes);
    for scale in 1..=62 {
        let pipeline = format!("gen -s {scale} -m {} | scramble", 250 + scale);
        graph(&pipeline).write(folder.path("g.parquet")).unwrap();
        assert_eq!(pairs_of(folder.read("g.parquet").unwrap()), pairs(&pipeline), "{scale}");
    }
}
