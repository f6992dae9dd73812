//! `diff`, against counting by hand.

use crate::support::{Folder, cases, context};
use rand::RngExt;
use rmat_pipe::Graph;
use std::collections::BTreeMap;

#[test]
fn counts_are_those_of_the_multisets() {
    for seed in cases(0..30) {
        let mut rng = rand_pcg::Pcg64Mcg::new(seed.into());
        let mut edge =
            || (rng.random_range(0..9), rng.random_range(0..9), rng.random_range(1..3i64));
        let shared: Vec<_> = (0..100).map(|_| edge()).collect();
        let lists = [seed % 5, seed % 7]
            .map(|more| Vec::from_iter((0..more * 4).map(|_| edge()).chain(shared.clone())));
        let mut balance = BTreeMap::new();
        for (list, sign) in lists.iter().zip([1i64, -1]) {
            list.iter().for_each(|&edge| *balance.entry(edge).or_insert(0) += sign);
        }
        let mut surplus: BTreeMap<_, [i64; 2]> = BTreeMap::new();
        for ((u, v, _), more) in balance {
            surplus.entry((u, v)).or_default()[usize::from(more < 0)] += more.abs();
        }
        let sum = |of: fn(&[i64; 2]) -> i64| surplus.values().map(of).sum::<i64>();
        let [a, b] = lists.map(|list| Graph::from_weighted_edges(9, list, &context()));
        let found = serde_json::to_value(a.diff(b).unwrap()).unwrap();
        let expected =
            [sum(|[a, b]| (a - b).max(0)), sum(|[a, b]| (b - a).max(0)), sum(|[a, b]| *a.min(b))];
        assert_eq!(
            ["only_a", "only_b", "changed"].map(|key| found["edges"][key].as_i64().unwrap()),
            expected,
            "{seed}"
        );
        assert_eq!(found["same"], expected == [0; 3]);
    }
}

#[test]
fn one_change_among_millions_is_found() {
    let folder = Folder::new();
    folder.ok("rmat-pipe 'gen -s 17 | dedup | weights | properties --set p=src+dst -o a.bin'");
    let first = folder.read("a.bin").unwrap().edges().nth(1_000_000).unwrap().unwrap();
    let is_it = format!("src = {} AND dst = {}", first.src, first.dst);
    let shown = format!("{} -> {}", first.src, first.dst);
    // `coalesce` turns the condition into 0 or 1.
    for (stage, said) in [
        (
            format!("filter --where 'NOT ({is_it})'"),
            ["1 only in A, 0 only in B, 0 changed", &shown],
        ),
        (
            format!("properties --weight 'weight + coalesce({is_it}, 0)'"),
            ["0 only in B, 1 changed", &shown],
        ),
        (
            format!("properties --set 'p=p + coalesce({is_it}, 0)'"),
            ["0 only in B, 1 changed", &shown],
        ),
        ("undirect".into(), ["direction: directed in A, undirected in B", ""]),
        ("convert --vertices 131073".into(), ["0 only in A, 1 only in B", "B  131072"]),
    ] {
        let output = folder.run(&format!(
            "rmat-pipe {stage} a.bin -o b.bin; rmat-pipe diff a.bin b.bin --memory 64M"
        ));
        let text = String::from_utf8_lossy(&output.stdout);
        assert!(
            output.status.code() == Some(1) && said.iter().all(|words| text.contains(words)),
            "{stage}\n{text}"
        );
    }
}

#[test]
fn lossless_conversions_are_the_same_graph() {
    let folder = Folder::new();
    folder.put(
        "e.csv",
        "from,to,weight,n,note\nelm,ash,1.5,1,\"a,b\"\nash,fir,2,,x\nfir,fir,3,7,y\n",
    );
    folder.put("v.csv", "id,height\nfir,1.25\nash,3\nelm,\noak,7\n");
    folder.put("numbers.csv", "from,to\n10,30\n30,20\n");
    for (source, suffixes) in [
        (
            "gen -s 8 | undirect | dedup --drop-loops | weights",
            "parquet arrows txt mtx graph npz graphml gexf gml dot net",
        ),
        ("gen -s 6x4", "parquet arrows mtx npz"),
        ("gen -s 6 --communities 4 | scramble", "parquet arrows txt"),
        ("convert e.csv --keep all", "parquet arrows csv tsv graphml gexf"),
        ("convert e.csv --keep all --vertex-table v.csv | undirect", "parquet arrows graphml gexf"),
        ("convert e.csv --sides | bipartite", "parquet arrows"),
        ("convert numbers.csv --names", "parquet csv graphml"),
    ] {
        folder.ok(&format!("rmat-pipe '{source} -o a.bin'"));
        for suffix in suffixes.split(' ') {
            folder.ok(&format!(
                "rmat-pipe csr a.bin -o b.{suffix}; rmat-pipe diff a.bin b.{suffix} >&2 # {source}"
            ));
        }
    }
}

#[test]
fn vertices_are_matched_by_name_and_errors_have_status_2() {
    let folder = Folder::new();
    folder.put("a.csv", "from,to\nash,elm\nelm,fir\n");
    folder.put("b.csv", "from,to\nelm,fir\nash,elm\n");
    folder.put("v.csv", "id,height\nash,1\nelm,2\nfir,3\noak,4\n");
    folder.put("w.csv", "id,height\nfir,3\nelm,5\nash,1\n");
    assert!(folder.ok("rmat-pipe diff a.csv b.csv").contains("the same graph, matched by name"));
    folder.ok("rmat-pipe convert a.csv --vertex-table v.csv -o a.bin; rmat-pipe convert b.csv --vertex-table w.csv -o b.bin");
    let found = folder.json("rmat-pipe diff --json a.bin b.bin || [ $? = 1 ]");
    assert_eq!(
        ["only_a", "only_b", "changed"].map(|key| found["vertices"][key].clone()),
        [1, 0, 1]
    );
    assert!(found["vertices"]["examples"].to_string().contains("elm  height=5"));
    folder.ok("rmat-pipe diff --ignore-properties b.bin a.csv");
    folder.fails("rmat-pipe diff a.csv none.csv", 2, &["none.csv"]);
    folder.fails("rmat-pipe diff a.csv", 2, &["two files"]);
}
