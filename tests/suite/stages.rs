//! Each stage against a naive implementation.

use crate::support::*;
use rmat_pipe::{Graph, Merge, Order};
use std::collections::{BTreeMap, BTreeSet};

#[test]
fn scramble_is_a_bijection_for_every_small_count() {
    let context = context().threads(1);
    for n in 1..=2000 {
        let loops = || Graph::from_edges(n, (0..n).map(|id| (id, id)), &context);
        let identity: Vec<Pair> = (0..n).map(|id| (id, id)).collect();
        let scrambled = pairs_of(loops().scramble(n));
        assert!(n < 12 || scrambled != identity);
        assert_eq!(sorted(scrambled), identity);
        assert_eq!(pairs_of(loops().scramble(n).unscramble(n)), identity);
    }
}

#[test]
fn scramble_has_an_inverse_at_large_sizes() {
    for size in [
        "-s 21",
        "-s 31",
        "-s 32",
        "-s 33",
        "-s 47",
        "-s 61",
        "-s 62",
        "-n 4294967297",
        "-n 3e9",
        "-s 33x9",
        "-s 32x5 | bipartite",
    ] {
        let source = format!("gen -m 50k {size}");
        let (n, scrambled) = (
            graph(&source).description().vertices(),
            pairs(&format!("{source} | scramble --key 5")),
        );
        assert!(scrambled.iter().all(|&(u, v)| u.max(v) < n) && scrambled != pairs(&source));
        assert!(
            pairs(&format!("{source} | scramble --key 5 | scramble --key 5 --inverse"))
                == pairs(&source),
            "{size}"
        );
    }
}

#[test]
fn scramble_keeps_sides_apart_and_undirected_edges_in_order() {
    assert!(pairs("gen -s 9x5 | scramble").iter().all(|&(u, v)| u < 512 && v < 32));
    assert_eq!(
        pairs("gen -s 9x5 | scramble | bipartite"),
        pairs("gen -s 9x5 | bipartite | scramble")
    );
    assert!(
        pairs("gen -s 9x5 | bipartite | transpose | scramble")
            .iter()
            .all(|&(u, v)| (512..544).contains(&u) && v < 512)
    );
    assert_eq!(pairs("gen -s 9 | undirect | scramble"), pairs("gen -s 9 | scramble | undirect"));
}

#[test]
fn streaming_stages_do_what_they_say() {
    let edges = pairs("gen -s 9");
    let mapped =
        |change: fn(u64, u64) -> Pair| edges.iter().map(|&(u, v)| change(u, v)).collect::<Vec<_>>();
    assert_eq!(pairs("gen -s 9 | undirect"), mapped(|u, v| (u.min(v), u.max(v))));
    assert_eq!(pairs("gen -s 9 | transpose"), mapped(|u, v| (v, u)));
    assert_eq!(pairs("gen -s 9 | bipartite"), mapped(|u, v| (u, v + 512)));
    assert!(
        pairs("gen -s 32 -m 999 | bipartite").iter().all(|&(u, v)| u >> 32 == 0 && v >> 32 == 1)
    );
    let symmetric = Graph::from_edges(2, [(0, 1), (1, 1)], &context()).undirect().unwrap();
    assert_eq!(pairs_of(symmetric.bipartite().unwrap()), [(0, 3), (1, 2), (1, 3)]);
}

#[test]
fn weights_are_uniform_and_a_function_of_the_ends() {
    let mut of_edge = BTreeMap::new();
    for (u, v, weight) in weighted(graph("gen -s 12 | weights --int -2..2 --seed 4")) {
        assert_eq!(*of_edge.entry((u.min(v), u.max(v))).or_insert(weight), weight);
    }
    for value in -2..=2 {
        let share = of_edge.values().filter(|&&weight| weight == f64::from(value)).count() as f64
            / of_edge.len() as f64;
        assert!((share - 0.2).abs() < 0.01, "{value}: {share}");
    }
    let floats = weighted(graph("gen -s 30 -m 50k | weights --float 1..3"));
    assert!(floats.iter().all(|edge| (1.0..3.0).contains(&edge.2)));
    assert!((floats.iter().map(|edge| edge.2).sum::<f64>() / 50_000.0 - 2.0).abs() < 0.015);
    let through = weighted(graph(
        "gen -s 30 -m 50k | weights --float 1..3 | transpose | scramble | relabel | bipartite | undirect",
    ));
    assert!(through.iter().zip(&floats).all(|(after, before)| after.2 == before.2));
}

#[test]
fn dedup_merges_weights_as_asked() {
    let folder = Folder::new();
    for (stride, fraction) in [(1u64, 0.0), (1 << 20, 0.1), (1 << 55, 0.1)] {
        let drawn = pairs("gen -s 6 -m 20k").into_iter().enumerate();
        let edges: Vec<_> = drawn
            .map(|(i, (u, v))| {
                (u * stride, v * stride, (i * 7919 % 101) as f64 * (1.0 + fraction) - 50.0)
            })
            .collect();
        folder.put(
            "g.el",
            edges.iter().map(|(u, v, w)| format!("{u} {v} {w}\n")).collect::<String>(),
        );
        assert_eq!(weighted(folder.read("g.el").unwrap().csr()), sorted(edges.clone()));
        let mut copies: BTreeMap<Pair, Vec<f64>> = BTreeMap::new();
        sorted(edges).into_iter().for_each(|(u, v, w)| copies.entry((u, v)).or_default().push(w));
        for merge in [Merge::Min, Merge::Max, Merge::Sum, Merge::Count] {
            let fold = |weights: &[f64]| match merge {
                Merge::Min => weights[0],
                Merge::Max => weights[weights.len() - 1],
                Merge::Sum => weights.iter().sum(),
                _ => weights.len() as f64,
            };
            for drop_loops in [false, true] {
                let kept = copies.iter().filter(|((u, v), _)| !drop_loops || u != v);
                let expected: Vec<_> =
                    kept.map(|(&(u, v), weights)| (u, v, fold(weights))).collect();
                assert_eq!(
                    weighted(folder.read("g.el").unwrap().dedup_with(merge, drop_loops)),
                    expected
                );
            }
        }
    }
    assert!(
        weighted(graph("gen -s 5 | dedup | dedup --merge count")).iter().all(|edge| edge.2 == 1.0)
    );
    folder.fails(
        "printf '0 1 9223372036854775807\\n0 1 1\\n' | dedup --merge sum -o g.bin",
        1,
        &["no sum"],
    );
}

#[test]
fn sorting_agrees_with_the_standard_library() {
    for scale in ["1", "5", "13", "18", "22", "27", "32", "33", "62", "20x3", "3x40"] {
        for stages in ["", "| scramble"] {
            let source = format!("gen -s {scale} -m 200k {stages}");
            let mut expected = sorted(pairs(&source));
            assert!(pairs(&format!("{source} | csr")) == expected, "{source}");
            expected.dedup();
            assert!(pairs(&format!("{source} | dedup")) == expected, "{source}");
        }
    }
}

#[test]
fn csr_holds_both_directions_and_a_loop_once() {
    let folder = Folder::new();
    for simple in ["", "--simple"] {
        folder.ok(&format!("rmat-pipe gen -n 3000 | undirect | csr {simple} -o g.bin"));
        let both = |(u, v): Pair| {
            [(u, v), (v, u)].into_iter().take(if u != v {
                2
            } else {
                usize::from(simple.is_empty())
            })
        };
        let mut expected = sorted(pairs("gen -n 3000").into_iter().flat_map(both).collect());
        expected.dedup_by(|a, b| a == b && !simple.is_empty());
        let csr = rmat_pipe::MappedCsr::open(folder.path("g.bin"), &context()).unwrap();
        assert_eq!(csr.offsets().len(), 3001);
        assert!((0..3000).flat_map(|u| csr.neighbours(u).iter().map(move |v| (u, v))).eq(expected));
    }
}

#[test]
fn relabel_compacts_in_the_order_asked() {
    let folder = Folder::new();
    for source in ["gen -s 12 -m 9000", "gen -s 50 -m 9000 -a .9 -b .04 -c .04 | undirect"] {
        let edges = pairs(source);
        let mut degrees: BTreeMap<u64, i64> = BTreeMap::new();
        edges
            .iter()
            .flat_map(|&(u, v)| BTreeSet::from([u, v]))
            .for_each(|id| *degrees.entry(id).or_default() += 1);
        for by in [Order::Id, Order::Degree] {
            let ranked = sorted(
                degrees
                    .iter()
                    .map(|(&id, degree)| (if by == Order::Id { 0 } else { -degree }, id))
                    .collect(),
            );
            let new: BTreeMap<u64, u64> = ranked.iter().map(|rank| rank.1).zip(0..).collect();
            let relabelled = graph(source).relabel(by, Some(&folder.path("map.csv"))).unwrap();
            assert_eq!(relabelled.description().vertices(), new.len() as u64);
            let directed = relabelled.description().is_directed();
            let expected = edges
                .iter()
                .map(|(u, v)| (new[u], new[v]))
                .map(|(u, v)| if directed { (u, v) } else { (u.min(v), u.max(v)) });
            assert!(pairs_of(relabelled).into_iter().eq(expected));
            let map: String = new.iter().map(|(old, new)| format!("{new},{old}\n")).collect();
            assert_eq!(folder.get("map.csv"), format!("id,name\n{map}").as_bytes());
        }
    }
    let sides = folder.json(
        "rmat-pipe 'gen -s 12x12 -m 99 | bipartite | relabel --by degree' | rmat-pipe stats --json",
    );
    assert_eq!(
        sides["left"],
        pairs("gen -s 12 -m 99").iter().map(|edge| edge.0).collect::<BTreeSet<_>>().len()
    );
}

#[test]
fn a_custom_stage_cannot_leave_the_vertex_range() {
    let error = graph("gen -s 4")
        .filter_map(|edge| Some((edge.src + (1 << 32), edge.dst)))
        .count()
        .unwrap_err();
    assert!(error.to_string().contains("outside"), "{error}");
}
