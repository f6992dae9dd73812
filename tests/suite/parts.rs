use crate::support::*;
use std::collections::HashSet;

const GRAPHS: [&str; 6] = [
    "gen -n 1003 -m 70k --communities 7 --homophily .6",
    "gen -s 34 -m 5k --communities 4096",
    "gen -s 11 -m 150k",
    "gen -n 1500 -m 40k --noise .1",
    "gen -s 40 -m 30k --table variable",
    "gen -s 2 -m 150k",
];

fn each_part(source: &str, count: u64, split: &str, stages: &str) -> Vec<Vec<Pair>> {
    (0..count)
        .map(|i| {
            pairs(&format!("{source} --table-size 256 --split {split} --part {i}/{count} {stages}"))
        })
        .collect()
}

#[test]
fn parts_add_up_to_the_whole() {
    let tidy = "| undirect | scramble | dedup";
    for source in GRAPHS {
        let whole = |flags: &str| pairs(&format!("{source} --table-size 256 {flags}"));
        let (tiled, tidied) =
            (sorted(whole("--split rows")), whole(&format!("--split rows {tidy}")));
        for count in [1, 3, 8, 64] {
            assert!(each_part(source, count, "edges", "").concat() == whole(""));
            assert!(sorted(each_part(source, count, "rows", "").concat()) == tiled);
            assert!(sorted(each_part(source, count, "pairs", "").concat()) == tiled);
            assert!(sorted(each_part(source, count, "pairs", tidy).concat()) == tidied);
        }
    }
}

#[test]
fn an_incident_part_has_every_edge_of_its_vertices_and_no_other() {
    // Every vertex has a loop, which only its owner holds.
    let source = "gen -s 7 -m 400k -a .4 -b .2 -c .1";
    let whole = sorted(pairs(&format!("{source} --table-size 256 --split rows")));
    for count in [1, 3, 8, 64] {
        let mut owners = Vec::new();
        for part in each_part(source, count, "incident", "") {
            let own: HashSet<u64> =
                part.iter().filter(|(u, v)| u == v).map(|edge| edge.0).collect();
            let expected: Vec<Pair> =
                whole.iter().copied().filter(|(u, v)| own.contains(u) || own.contains(v)).collect();
            assert!(sorted(part) == expected);
            owners.extend(sorted(own.into_iter().collect()));
        }
        assert_eq!(owners, (0..128).collect::<Vec<_>>());
    }
}

#[test]
fn parts_are_balanced_and_a_tiny_one_of_a_huge_graph_is_its_share() {
    for split in ["rows", "pairs", "incident"] {
        for source in ["gen -s 26 -m 1M", "gen -s 26 -m 1M --communities 5"] {
            let sizes: Vec<usize> = each_part(source, 16, split, "").iter().map(Vec::len).collect();
            assert!(
                sizes.iter().all(|size| size * 16 * 100 < sizes.iter().sum::<usize>() * 105),
                "{split} {sizes:?}"
            );
        }
    }
    let edges = graph("gen -s 40 -m 2^34 --split rows --part 654321/1M").count().unwrap();
    assert!((16_000..18_500).contains(&edges), "{edges}");
}

#[test]
fn the_csr_of_a_rows_part_stores_only_its_rows() {
    let folder = Folder::new();
    let (mut next_row, mut arcs) = (0, Vec::new());
    for i in 0..3 {
        folder.ok(&format!(
            "rmat-pipe gen -s 10 --split rows --part {i}/3 | csr -o 'g/{{part}}.bin'"
        ));
        let csr =
            rmat_pipe::MappedCsr::open(folder.path(&format!("g/{i}.bin")), &context()).unwrap();
        assert_eq!(csr.first_row(), next_row);
        next_row += csr.offsets().len() as u64 - 1;
        arcs.extend((0..1024).flat_map(|u| csr.neighbours(u).iter().map(move |v| (u, v))));
    }
    assert_eq!(next_row, 1024);
    assert_eq!(arcs, sorted(pairs("gen -s 10 --split rows")));
    assert_eq!(pairs_of(folder.read("g").unwrap()), arcs);
}

#[test]
fn a_folder_of_parts_is_checked() {
    let folder = Folder::new();
    let make = |flags: &str, i: u64| {
        format!(
            "rmat-pipe 'gen -s 9 --split pairs {flags} --part {i}/11 | undirect | dedup -o g/p-{{part}}.parquet'"
        )
    };
    (0..11).for_each(|i| drop(folder.ok(&make("", i))));
    folder.put("g/_SUCCESS", "");
    assert_eq!(
        sorted(pairs_of(folder.read("g").unwrap())),
        pairs("gen -s 9 --split pairs | undirect | dedup")
    );
    folder.ok("rmat-pipe convert g -o all.bin; rmat-pipe verify --regenerate all.bin; rmat-pipe verify --regenerate g");
    folder.fails("rmat-pipe stats g g/p-03.parquet", 1, &["part 3 is there twice"]);
    folder.ok(&make("--seed 2", 4));
    folder.fails("rmat-pipe stats g", 1, &["p-04.parquet", "not parts of one graph"]);
    folder.fails("rm g/p-04.parquet; rmat-pipe stats g", 1, &["part 4 of 11 is missing"]);
    folder.fails("rmat-pipe verify g", 1, &["part 4 of 11 is missing"]);
    folder.ok(&make("", 4));
    folder.fails("rm g/p-10.parquet; rmat-pipe stats g", 1, &["part 10 of 11 is missing"]);
}

#[test]
fn parts_in_folders_of_their_own_are_one_graph() {
    for name in ["{part}/edges.parquet", "part={part}/g.bin", "a/{part}/b/{part}.txt.zst"] {
        let folder = Folder::new();
        folder.ok(&format!(
            "for i in 0 1 2; do rmat-pipe gen -s 9 --part $i/3 -o 'run/{name}'; done"
        ));
        assert_eq!(pairs_of(folder.read("run").unwrap()), pairs("gen -s 9"));
        folder.fails(
            "rm $(find run -type f | sort | head -1); rmat-pipe stats run",
            1,
            &["part 0 of 3 is missing"],
        );
    }
}

#[test]
fn skip_existing_skips_only_what_is_whole_and_the_same() {
    let folder = Folder::new();
    for name in ["g.parquet", "g.bin"] {
        let skips = |seed: u64| {
            let script = format!(
                "PMI_RANK=1 PMI_SIZE=2 rmat-pipe 'gen -s 10 --seed {seed} --part auto | dedup -o {name} --skip-existing'"
            );
            folder.both(&script).1.contains("skipped")
        };
        assert_eq!([skips(1), skips(1), skips(2), skips(2)], [false, true, false, true]);
        let whole = folder.get(name);
        let mut flipped = whole.clone();
        flipped[500] ^= 4;
        for damaged in [&flipped[..], &whole[..whole.len() - 1]] {
            folder.put(name, damaged);
            assert!(!skips(2));
            assert!(folder.get(name) == whole);
        }
    }
}
