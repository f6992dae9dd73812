//! `sample`, `subgraph`, `component`, `core` and the orders of `relabel`, against `naive_cuts`.

use crate::naive::Naive;
use crate::support::*;
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rmat_pipe::{Connection, Graph, Order, SampleBy};
use std::collections::BTreeSet;

/// A pipeline and its graph: small, and of any kind. Some have nearly only unused ids.
pub fn random_graph(rng: &mut Pcg64Mcg) -> (String, Naive) {
    let size = ["-s 2", "-s 6", "-s 8", "-n 150", "-s 6x4", "-s 5x7", "-s 20", "-s 20x19"];
    let model = ["", "-a .25 -b .25 -c .25", "-a .45 -b .05 -c .05"];
    let (size, model) = (size.choose(rng).unwrap(), model.choose(rng).unwrap());
    let edges = [0, 1, 5, 60, 150, 400, 1500].choose(rng).unwrap();
    let mut pipeline = format!("gen {size} {model} -m {edges} --seed {}", rng.random::<u32>());
    let mut naive = Naive::drawn(&pipeline);
    for stage in ["bipartite", "undirect", "convert --both-directions", "weights", "dedup"] {
        if rng.random_bool(0.35) && naive.apply(stage) {
            pipeline += &format!(" | {stage}");
        }
    }
    (pipeline, naive)
}

fn text(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.get(name)).unwrap()
}

/// Runs a stage with `--map`. Returns its graph, and the old vertex of each new one.
fn with_map(folder: &Folder, pipeline: &str, before: &Naive) -> (Graph, Vec<u64>) {
    let name = if before.rectangular { "{side}.csv" } else { "left.csv" };
    let graph = graph(&format!("{pipeline} --map {}", folder.path(name).display()));
    let side = |name: &str, first: u64| {
        let row = |line: &str| line.split(',').map(|id| id.parse().unwrap()).collect();
        let rows: Vec<Vec<u64>> = sorted(text(folder, name).lines().skip(1).map(row).collect());
        assert!(rows.iter().map(|row| row[0]).eq(0..rows.len() as u64), "{pipeline}");
        rows.into_iter().map(move |row| first + row[1])
    };
    let right = before.rectangular.then(|| side("right.csv", before.rows));
    (graph, side("left.csv", 0).chain(right.into_iter().flatten()).collect())
}

fn assert_is(graph: Graph, expected: &Naive, pipeline: &str) {
    assert_eq!(graph.description().vertices(), expected.rows.max(expected.columns), "{pipeline}");
    assert_eq!(weighted(graph), expected.edges, "{pipeline}");
}

fn listed(ids: &[u64]) -> String {
    format!("--ids '{}'", ids.iter().map(u64::to_string).collect::<Vec<_>>().join(","))
}

#[test]
fn cuts_keep_the_vertices_that_the_naive_ones_keep() {
    let folder = Folder::new();
    for seed in cases(0..50) {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let (source, before) = random_graph(rng);
        let (k, other_k, hops) = (rng.random_range(1..4), rng.random_range(1..4), seed % 10);
        let with_edges = before.edges.choose(rng).map(|edge| edge.0);
        let starts =
            Vec::from_iter(with_edges.into_iter().chain([rng.random_range(0..before.total())]));
        let (left, right): (Vec<u64>, Vec<u64>) = starts.iter().partition(|&&id| id < before.rows);
        let lists = match before.rectangular {
            true => {
                listed(&left)
                    + " "
                    + &listed(&Vec::from_iter(right.iter().map(|id| id - before.rows)))
            }
            false => listed(&left),
        };
        let mut stages = vec![
            ("component".to_string(), before.largest_component(false)),
            (format!("core -k {k}"), before.core(k, k)),
            (format!("subgraph {lists} --hops {hops}"), before.near(&starts, hops)),
            ("relabel".into(), before.by_degree(false)),
            ("relabel --by degree".into(), before.by_degree(true)),
            ("relabel --by bfs".into(), before.breadth_first()),
        ];
        if !before.rectangular {
            stages.push(("component --strong".into(), before.largest_component(true)));
        }
        if before.first_side().is_some() {
            let k = if before.total() < 1000 { k - 1 } else { k };
            stages.push((format!("core -k {k},{other_k}"), before.core(k, other_k)));
        }
        for (stage, vertices) in stages {
            let (pipeline, mut expected) = (format!("{source} | {stage}"), before.clone());
            let (graph, old_ids) = with_map(&folder, &pipeline, &before);
            assert_eq!(old_ids, expected.keep(vertices), "{pipeline}");
            let recipe = graph.description().recipe().unwrap().to_string();
            assert_is(graph, &expected, &pipeline);
            if seed % 3 == 0 {
                assert_is(crate::support::graph(&recipe), &expected, &recipe);
            }
        }
    }
}

#[test]
fn each_order_is_a_permutation_that_the_map_undoes() {
    let folder = Folder::new();
    for seed in cases(0..40) {
        let (source, before) = random_graph(&mut Pcg64Mcg::seed_from_u64(seed));
        for order in ["rcm", "bisection"] {
            let (pipeline, mut expected) =
                (format!("{source} | relabel --by {order}"), before.clone());
            let (graph, old_ids) = with_map(&folder, &pipeline, &before);
            assert_eq!(sorted(old_ids.clone()), before.by_degree(false), "{pipeline}");
            assert_eq!(expected.keep(old_ids.clone()), old_ids, "{pipeline} mixes the sides");
            assert_is(graph, &expected, &pipeline);
        }
    }
}

fn property(graph: &Graph, name: &str) -> Vec<i64> {
    let table = graph.description().vertex_properties().unwrap();
    table[name].as_primitive::<Int64Type>().values().to_vec()
}

#[test]
fn annotations_number_the_components_and_give_the_cores() {
    for seed in cases(0..50) {
        let (source, naive) = random_graph(&mut Pcg64Mcg::seed_from_u64(seed));
        let strong = seed % 2 == 0 && !naive.rectangular;
        if naive.total() > 1000 {
            continue;
        }
        let flag = if strong { "--strong" } else { "" };
        let pipeline = format!("{source} | component --annotate {flag} | core --annotate");
        let (mut components, mut cores) = [0, 0].map(|_| vec![0; naive.total() as usize]).into();
        for (number, members) in (0..).zip(naive.components(strong, (0..naive.total()).collect())) {
            members.into_iter().for_each(|id| components[id as usize] = number);
        }
        for core in (1..).map(|k| naive.core(k, k)).take_while(|core| !core.is_empty()) {
            core.into_iter().for_each(|id| cores[id as usize] += 1);
        }
        let graph = graph(&pipeline);
        assert_eq!(property(&graph, "component"), components, "{pipeline}");
        assert_eq!(property(&graph, "core"), cores, "{pipeline}");
        assert_is(graph, &naive, &pipeline);
    }
}

/// A grid of this width and thrice the length, with its ids shuffled.
fn mesh(width: u64) -> Graph {
    let count = 3 * width * width;
    let right = (0..count).filter(move |id| (id + 1) % width > 0).map(|id| (id, id + 1));
    let down = (0..count - width).map(move |id| (id, id + width));
    Graph::from_edges(count, right.chain(down), &context()).scramble(1)
}

#[test]
fn the_orders_find_the_locality_of_a_shuffled_mesh() {
    let gaps = |order| {
        let edges = pairs_of(mesh(40).relabel(order, None).unwrap());
        Vec::from_iter(edges.into_iter().map(|(u, v)| u.abs_diff(v)))
    };
    // No order of this grid has a bandwidth below its width.
    assert!((40..=42).contains(gaps(Order::Rcm).iter().max().unwrap()));
    let bits = |order| gaps(order).iter().map(|&gap| (gap as f64).log2()).sum::<f64>();
    let [shuffled, bfs, bisection] = [Order::Id, Order::Bfs, Order::Bisection].map(bits);
    assert!(bisection < 0.8 * bfs && bfs < 0.7 * shuffled, "{shuffled} {bfs} {bisection}");
}

#[test]
fn a_long_path_needs_no_deep_stack_and_no_pass_for_each_step() {
    let count = 200_000;
    let ring = || {
        Graph::from_edges(count + 1, (0..count).map(move |id| (id, (id + 1) % count)), &context())
    };
    let vertices = |graph: rmat_pipe::Result<Graph>| graph.unwrap().description().vertices();
    assert_eq!(vertices(ring().component(Connection::Strong, None)), count);
    assert_eq!(vertices(ring().subgraph([7], 90_000, None)), 180_001);
    assert_eq!(vertices(ring().core(2, None)), count);
    let path = ring().filter_map(|edge| (edge.src > 0).then_some((edge.src, edge.dst)));
    assert_eq!(vertices(path.core(2, None)), 0);
}

#[test]
fn a_sample_has_its_share_and_is_independent_of_other_stages() {
    let source = "gen -s 14 -m 40k -a .25 -b .25 -c .25 | weights --float 0..1";
    let sample = |fraction, by, seed| weighted(graph(source).sample(fraction, by, seed).unwrap());
    let (tenth, half) = (sample(0.1, SampleBy::Edge, 1), sample(0.5, SampleBy::Edge, 1));
    assert!((3700..4300).contains(&tenth.len()));
    assert!((9000..11_000).contains(&sample(0.5, SampleBy::Vertex, 1).len()));
    let mean_weight = tenth.iter().map(|edge| edge.2).sum::<f64>() / tenth.len() as f64;
    assert!((0.47..0.53).contains(&mean_weight));
    let shared_with = |other: &[(u64, u64, f64)]| {
        let other = BTreeSet::from_iter(other.iter().map(|edge| (edge.0, edge.1)));
        tenth.iter().filter(|edge| other.contains(&(edge.0, edge.1))).count()
    };
    assert_eq!(shared_with(&half), tenth.len());
    assert!((1800..2200).contains(&shared_with(&sample(0.5, SampleBy::Edge, 2))));
    assert_eq!([0.0, 1.0].map(|all| sample(all, SampleBy::Vertex, 1).len()), [0, 40_000]);
}

const PAYMENTS: &str =
    "payer,payee,amount\nzed,yan,1\nann,bob,2\nbob,\"c, d\",3\n\"c, d\",ann,4\n\"c, d\",eve,5\n";

#[test]
fn names_properties_and_communities_follow() {
    let folder = Folder::new();
    folder.put("pay.csv", PAYMENTS);
    let cut = |stages: &str| {
        folder.ok(&format!("rmat-pipe 'convert pay.csv | core --annotate | {stages} -o g.bin'"));
        let graph = folder.read("g.bin").unwrap();
        (property(&graph, "core"), edge_list(graph))
    };
    let triangle = "ann -> bob; bob -> c, d; c, d -> ann";
    assert_eq!(cut("core -k 2"), (vec![2; 3], triangle.into()));
    assert_eq!(cut("component --strong").1, triangle);
    assert_eq!(cut("component"), (vec![2, 2, 2, 1], format!("{triangle}; c, d -> eve")));
    assert_eq!(
        cut("subgraph --ids eve,yan --hops 1"),
        (vec![1, 1, 2, 1], "zed -> yan; c, d -> eve".into())
    );
    // GraphML cannot hold this name, and the stage's map is enough to write ids instead.
    folder.put("odd.csv", "from,to\nx,y\na,b\x01\nb\x01,c\n");
    folder.ok("rmat-pipe component odd.csv --from csv --map m.csv -o g.graphml");
    assert_eq!(edge_list(folder.read("g.graphml").unwrap()), "0 -> 1; 1 -> 2");
    assert_eq!(folder.get("m.csv"), b"id,name\n0,a\n1,b\x01\n2,c\n");

    let source = "gen -s 9 -e 2 --communities 7 | scramble";
    let (before, naive) = (graph(source).description().clone(), Naive::drawn(source));
    for stage in ["component", "core -k 3", "relabel --by bisection"] {
        let (after, old_ids) = with_map(&folder, &format!("{source} | {stage}"), &naive);
        for (new, old) in (0..).zip(old_ids) {
            assert_eq!(
                after.description().community_of(new).unwrap(),
                before.community_of(old).unwrap()
            );
        }
    }
}

#[test]
fn lists_are_read_as_people_write_them() {
    let folder = Folder::new();
    folder.put("pay.csv", PAYMENTS);
    for list in ["bob\nc, d", "\u{feff}name\r\n\r\n\"c, d\"\r\n# a note\r\n bob \r\nbob\r\n"] {
        folder.put("list.txt", list);
        folder.ok("rmat-pipe subgraph pay.csv --of <(cat list.txt) --strict -o g.bin");
        assert_eq!(edge_list(folder.read("g.bin").unwrap()), "bob -> c, d");
    }
    let refused = |list: &str, input: &str, status, words: &[&str]| {
        folder.put("list.txt", list);
        folder.fails(&format!("rmat-pipe subgraph {input} --of list.txt -o no.bin"), status, words);
    };
    refused("anne\nbob\n", "pay.csv", 1, &["list.txt: line 1", "`anne`"]);
    folder.put("ids.el", "0 1\n1 2\n");
    refused("id\n1\n3\n", "ids.el", 1, &["line 3", "there are 3"]);
    refused("0 1\n", "ids.el", 1, &["line 1", "one id on each line"]);
    folder.put("likes.el", "a b\nb a\nc a\n");
    refused("a\n", "likes.el --sides", 1, &["both sides", "--of LEFT --of RIGHT"]);
    let by_side =
        "rmat-pipe subgraph likes.el --sides --of /dev/null --of list.txt --hops 1 --to el";
    assert_eq!(folder.ok(by_side), "b a\nc a\n");
    assert!(!folder.path("no.bin").exists());
}

#[test]
fn a_recipe_has_the_list_and_never_its_file() {
    let folder = Folder::new();
    folder.ok("seq 900 -3 0 > few; rmat-pipe gen -s 10 | rmat-pipe subgraph --of few --hops 1 | csr -o g.bin
               rm few; rmat-pipe verify --regenerate g.bin");
    folder.ok("seq 30000 > many; rmat-pipe 'gen -s 16 -e 1 | subgraph --of many | transpose' | csr -o long.bin");
    folder.fails("rmat-pipe verify --regenerate long.bin", 1, &["cannot be run again"]);
    folder.ok("rmat-pipe 'gen -s 10 | subgraph --ids 0,1 -o g.txt'; sed -i 's/--ids 0,1/--of many/' g.txt");
    folder.fails("rmat-pipe verify --regenerate g.txt", 1, &["names a file"]);
}

#[test]
fn parts_are_cut_only_where_that_gives_the_parts_of_the_whole() {
    let folder = Folder::new();
    let stages = "sample --fraction .7 | subgraph --ids 0,1,2,4,8,9,16 | split --only train";
    folder.ok(&format!(
        "for i in 0 1 2; do rmat-pipe \"gen -s 8 --part $i/3 | {stages} -o parts/{{part}}.bin\"; done
         rmat-pipe convert parts -o joined.bin; rmat-pipe 'gen -s 8 | {stages} -o whole.bin'
         cmp joined.bin whole.bin"
    ));
    for stage in ["component", "core -k 2", "subgraph --ids 0 --hops 1", "relabel --by rcm"] {
        let script = format!("rmat-pipe 'gen -s 8 --part 0/3 | {stage} -o g.bin'");
        folder.fails(&script, 2, &["folder of all parts"]);
    }
}

#[test]
fn spilled_lists_and_threads_change_no_byte() {
    let folder = Folder::new();
    folder.ok("rmat-pipe 'gen -s 13 -m 700k -a .4 -b .25 -c .25 | scramble -o g.bin'");
    let small = "--memory 16M --threads 2";
    for stage in ["component --strong", "core -k 60", "relabel --by rcm", "relabel --by bisection"]
    {
        folder.ok(&format!(
            "rmat-pipe {stage} g.bin --threads 5 -o free.bin
             rmat-pipe {stage} {small} -o tight.bin < <(cat g.bin); cmp free.bin tight.bin"
        ));
        folder.fails(
            &format!("rmat-pipe {stage} g.bin {small} --tmp /proc -o no.bin"),
            1,
            &["spill"],
        );
        let plan = folder.ok(&format!("rmat-pipe {stage} g.bin {small} -o no.bin --explain"));
        assert!(!plan.contains("spill   none"), "{plan}");
    }
    // What can be drawn or read again is not held.
    for source in ["gen -s 13 -m 700k -a .4 -b .25 -c .25 | scramble", "convert g.bin"] {
        folder.ok(&format!("rmat-pipe '{source} | component {small} --no-spill -o g.el'"));
    }
}

#[test]
fn a_file_that_changes_between_two_passes_is_an_error() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 8 -o g.sg; rmat-pipe gen -s 8 --seed 2 -o other.sg");
    let cut = folder.read("g.sg").unwrap().component(Connection::Weak, None).unwrap();
    folder.ok("mv other.sg g.sg");
    assert!(cut.count().unwrap_err().to_string().contains("changed while it was being read"));
}

#[test]
fn vertices_that_cannot_fit_are_refused_at_the_start_with_a_budget_that_works() {
    let folder = Folder::new();
    for stage in ["component", "core --annotate", "relabel --by bisection"] {
        for explain in ["", "--explain"] {
            let script =
                format!("rmat-pipe 'gen -s 31 -e 1000 | {stage} --memory 1G -o g.bin {explain}'");
            folder.fails(&script, 1, &["2,147,483,648 vertices", "--memory"]);
        }
    }
    let job = "rmat-pipe 'gen -s 18 -e 1 | core -k 2 -o g.bin' --memory";
    let message = String::from_utf8(folder.run(&format!("{job} 16M")).stderr).unwrap();
    let advised = message.split("--memory ").nth(1).unwrap().split(',').next().unwrap();
    folder.ok(&format!("{job} {advised}; rmat-pipe verify --regenerate g.bin"));
}

#[test]
fn what_makes_no_sense_is_refused_by_name() {
    let folder = Folder::new();
    for (pipeline, words) in [
        ("gen -s 5x4 | component --strong", "--strong"),
        ("gen -s 5 | core -k 2,3", "two sides"),
        ("gen -s 5 | core", "-k"),
        ("gen -s 5x4 | subgraph --ids 1", "a list for each"),
        ("gen -s 5 | subgraph --ids 1 --ids 2", "one list"),
        ("gen -s 5x4 | component --map m.csv", "{side}"),
        ("gen -s 5 | core --annotate | core --annotate", "already"),
        ("gen -s 5 | sample --fraction 5", ".05"),
    ] {
        folder.fails(&format!("rmat-pipe '{pipeline} -o g.bin'"), 2, &[words]);
    }
    assert!(folder.files().is_empty());
}
