//! `split`: the sets add up, do not leak into each other, and appear together.

use crate::cutting::random_graph;
use crate::support::*;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::collections::{BTreeMap, BTreeSet};

type Edges = Vec<(u64, u64, f64)>;

fn sets(folder: &Folder) -> [Edges; 3] {
    ["train", "val", "test"].map(|set| weighted(folder.read(&format!("{set}.bin")).unwrap()))
}

#[test]
fn random_sets_add_up_and_share_no_pair_and_negatives_are_no_edges() {
    let (folder, mut too_dense) = (Folder::new(), 0);
    for seed in cases(0..50) {
        let (source, whole) = random_graph(&mut Pcg64Mcg::seed_from_u64(seed));
        let split = format!("rmat-pipe '{source} | split --fractions .6,.25,.15 --seed {seed}");
        let summary = folder.both(&format!("rm -f *; {split} -o {{split}}.bin'")).1;
        let sets = sets(&folder);
        assert_eq!(sorted(sets.concat()), sorted(whole.edges.clone()), "{split}");

        let first_target = if whole.rectangular { whole.rows } else { 0 };
        let pair =
            |&(u, v, _): &(u64, u64, f64)| (u.min(v + first_target), u.max(v + first_target));
        let pairs = |edges: &[_]| BTreeSet::from_iter(edges.iter().map(pair));
        let all = pairs(&whole.edges);
        assert_eq!(sets.iter().map(|set| pairs(set).len()).sum::<usize>(), all.len(), "{split}");
        let seen = BTreeSet::from_iter(pairs(&sets[0]).into_iter().flat_map(|(u, v)| [u, v]));
        let held_out = sets[1..].concat();
        let unseen =
            held_out.iter().map(pair).filter(|(u, v)| !seen.contains(u) || !seen.contains(v));
        assert!(
            summary.replace(',', "").contains(&format!("never saw: {} (", unseen.count())),
            "{summary}"
        );

        let total = whole.total();
        let possible =
            whole.first_side().map_or(total * (total - 1) / 2, |first| first * (total - first));
        let free = possible as usize - all.iter().filter(|(u, v)| u != v).count();
        let with_negatives = format!("rm *; {split} --negatives 3 -o {{split}}.bin'");
        if 3 * held_out.len() > free {
            folder.fails(&with_negatives, 1, &["too dense", "--negatives"]);
            assert!(folder.files().is_empty());
            too_dense += 1;
            continue;
        }
        folder.ok(&format!(
            "{with_negatives}; for set in *; do rmat-pipe verify --regenerate $set; done"
        ));
        assert_eq!(self::sets(&folder), sets);
        let negatives = ["val", "test"].map(|set| {
            let graph = folder.read(&format!("{set}-negative.bin")).unwrap();
            assert_eq!(graph.description().vertices(), whole.rows.max(whole.columns));
            weighted(graph)
        });
        assert_eq!(negatives.each_ref().map(Vec::len), [1, 2].map(|i| 3 * sets[i].len()));
        let drawn = pairs(&negatives.concat());
        assert!(drawn.len() == 3 * held_out.len() && drawn.is_disjoint(&all), "{split}");
        let can_be =
            |&(u, v): &Pair| whole.first_side().map_or(u < v, |first| u < first && first <= v);
        assert!(drawn.iter().all(can_be), "{split}");
    }
    assert!(too_dense > 0 || cases(0..50) != (0..50));
}

#[test]
fn negatives_take_the_last_free_pairs_and_are_spread_evenly() {
    let folder = Folder::new();
    let is_edge = |&(u, v): &Pair| (u + v) % 2 == 1;
    let (edges, free): (Vec<Pair>, Vec<Pair>) =
        (0..80).flat_map(|u| (0..70).map(move |v| (u, v))).partition(is_edge);
    let lines = edges.iter().map(|(u, v)| format!("{} {}\n", u + 1, v + 1)).collect::<String>();
    folder.put(
        "g.mtx",
        format!("%%MatrixMarket matrix coordinate pattern general\n80 70 2800\n{lines}"),
    );
    folder
        .ok("rmat-pipe split g.mtx --fractions 0,0,1 --negatives 1 --only test-negative -o n.bin");
    assert_eq!(sorted(pairs_of(folder.read("n.bin").unwrap())), free);

    let negatives =
        pairs("gen -n 3000 -m 2000 | split --fractions 0,1,0 --negatives 20 --only val-negative");
    let mut cells = BTreeMap::new();
    negatives.iter().for_each(|(u, v)| *cells.entry((u / 750, v / 750)).or_insert(0) += 1);
    assert!(
        cells.len() == 16 && cells.values().all(|found| (2300..2700).contains(found)),
        "{cells:?}"
    );
}

#[test]
fn by_time_nothing_later_is_trained_on() {
    let folder = Folder::new();
    for seed in cases(0..24) {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let times =
            ["--int=0..9", "--int=-9000000000000000..9000000000000000", "--float=-1e9..1e300"];
        let (size, count) = (["7", "9x4"][seed as usize % 2], rng.random_range(0..3) * 20_000 + 77);
        let source = format!(
            "gen -s {size} -m {count} --seed {seed} | weights {}",
            times[seed as usize % 3]
        );
        let whole = weighted(graph(&source));
        let split = |flags: &str| {
            folder.ok(&format!(
                "rmat-pipe '{source} | split --time weight {flags} -o {{split}}.bin'"
            ));
            sets(&folder)
        };

        let [train, val, test] = split("--fractions .7,.2,.1");
        let times = sorted(Vec::from_iter(whole.iter().map(|edge| edge.2)));
        for (share, size) in [(0.7, train.len()), (0.9, train.len() + val.len())] {
            // No other cut between two times is nearer.
            let cuts = (0..=count).filter(|&i| i == 0 || i == count || times[i - 1] < times[i]);
            let rank = (share * count as f64).round() as usize;
            assert_eq!(
                size.abs_diff(rank),
                cuts.map(|cut| cut.abs_diff(rank)).min().unwrap(),
                "{source}"
            );
        }
        let in_turn =
            [&train, &val, &test].map(|set| sorted(set.iter().map(|edge| edge.2).collect()));
        assert_eq!(in_turn.concat(), times, "{source}");
        assert_eq!(sorted([train, val, test].concat()), sorted(whole.clone()));

        let (first, second) = (times[count / 3], times[count / 2]);
        let passed = |time| usize::from(time >= first) + usize::from(time >= second);
        let in_set =
            |set| Vec::from_iter(whole.iter().copied().filter(|edge| passed(edge.2) == set));
        assert_eq!(split(&format!("--at {first},{second}")), [0, 1, 2].map(in_set), "{source}");

        let mut latest_first = Vec::from_iter((0..count).rev());
        latest_first.sort_by(|&a, &b| whole[b].2.total_cmp(&whole[a].2));
        let (mut taken, mut set_of) = (BTreeMap::new(), vec![0; count]);
        for i in latest_first {
            let later: &mut usize = taken.entry(whole[i].0).or_default();
            (set_of[i], *later) = (2 - *later, 2.min(*later + 1));
        }
        let in_set =
            |set| Vec::from_iter((0..count).filter(|&i| set_of[i] == set).map(|i| whole[i]));
        assert_eq!(split("--last"), [0, 1, 2].map(in_set), "{source}");
    }
}

const RATINGS: &str = "user,item,day,at,note\nann,tea,2024-03-01,2024-03-01 10:00,a\nbob,tea,2023-12-31,2023-12-31 23:59,b\n\
                       ann,jam,2024-01-01,2024-01-01 00:00,c\nann,rye,2022-05-05,,d\n";

#[test]
fn dates_split_and_their_rows_follow() {
    let folder = Folder::new();
    folder.put("r.csv", RATINGS);
    let split = "rmat-pipe split r.csv --sides --keep all";
    folder.ok(&format!(
        "{split} --time day --at 2024-01-01,2024-02-01 --map {{side}}.csv -o {{split}}.bin"
    ));
    let notes = |set: &str| {
        let mut notes = String::new();
        let read = folder.read(&format!("{set}.bin")).unwrap().for_each_batch(|batch| {
            use arrow_array::cast::AsArray;
            notes.extend(batch.properties().unwrap()["note"].as_string::<i32>().iter().flatten());
            Ok(())
        });
        read.map(|()| notes).unwrap()
    };
    assert_eq!(["train", "val", "test"].map(notes), ["bd", "c", "a"]);
    assert_eq!(folder.get("right.csv"), b"id,name\n0,tea\n1,jam\n2,rye\n");

    folder.ok("rm *.bin left.csv right.csv");
    for (flags, status, words) in [
        ("--time at", 1, &["`ann`", "`rye`", "IS NOT NULL"][..]),
        ("--time note", 2, &["text", "note:timestamp"]),
        ("--time dya", 2, &["day"]),
        ("--time day --at 2024,2025", 2, &["`2024`", "date"]),
        ("--time day --at 2024-02-01,2024-01-01", 2, &["earlier"]),
        ("--time day --at 2030-01-01,2031-01-01 --strict", 1, &["val gets no edge"]),
        ("--fractions .8,.1", 2, &["three shares"]),
        ("--negatives 9 --fractions 0,0,1", 1, &["too dense"]),
    ] {
        folder.fails(&format!("{split} {flags} -o {{split}}.bin"), status, words);
    }
    assert_eq!(folder.files(), ["r.csv"]);
}

#[test]
fn all_files_appear_or_none_and_the_resources_do_not_show() {
    let folder = Folder::new();
    let split = "rmat-pipe gen -s 15 | rmat-pipe split --negatives 2";
    folder.ok(&format!(
        "{split} -o a-{{split}}.bin --threads 1; {split} -o b-{{split}}.bin --memory 16M --threads 2
         for name in a-*; do cmp $name b${{name#a}}; done; test $(ls | wc -l) = 10; rm *"
    ));
    folder.fails(&format!("{split} -o g.bin"), 2, &["{split}"]);
    folder.fails(
        &format!("{split} -o {{split}}.bin --vertex-file no/v.csv"),
        2,
        &["does not exist"],
    );
    let inside =
        "mkdir in; echo 0 1 > in/a.el; trap 'rm -r in' EXIT; rmat-pipe split in -o in/{split}.el";
    folder.fails(inside, 2, &["input's folder"]);
    // The first file is whole when the second fails.
    folder.fails(&format!("ln -s /dev/full val.bin; {split} -o {{split}}.bin"), 1, &["space"]);
    assert_eq!(folder.files(), ["val.bin"]);
}
