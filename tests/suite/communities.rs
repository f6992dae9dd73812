//! Communities follow their vertices through stages and files, and into a data set.

use crate::support::*;

const SOURCE: &str = "gen -n 1003 -m 20k --communities 7 --homophily .6 --seed 5";

/// The first two of the seven ranges have an id more.
fn planted(id: u64) -> u64 {
    [144, 288, 431, 574, 717, 860].iter().filter(|&&start| id >= start).count() as u64
}

fn column(folder: &Folder, name: &str) -> Vec<u64> {
    let text = String::from_utf8(folder.get(name)).unwrap();
    text.lines().skip(1).map(|line| line.split(',').nth(1).unwrap().parse().unwrap()).collect()
}

#[test]
fn labels_follow_every_stage_and_file() {
    let (folder, drawn) = (Folder::new(), pairs(SOURCE));
    let inner = drawn.iter().filter(|&&(u, v)| planted(u) == planted(v)).count() as f64 / 20_000.0;
    // These keep the edges in their order, so each new id shows which vertex it is.
    for stages in [
        "convert",
        "scramble | scramble --key 9 --inverse | weights",
        "scramble | relabel --by degree",
        "relabel | scramble",
        "scramble | bipartite | scramble",
        "bipartite | relabel | transpose | scramble | transpose",
    ] {
        let quoted = format!("rmat-pipe '{SOURCE} | {stages}'");
        let piped =
            format!("rmat-pipe {SOURCE} | rmat-pipe {}", stages.replace('|', "| rmat-pipe"));
        let mut scripts =
            vec![quoted.clone(), piped.clone(), format!("export RMAT_PIPE_HANDOVER=off; {piped}")];
        let suffixes = ["bin", "parquet", "arrows"]
            .into_iter()
            .chain((!stages.contains("relabel")).then_some("txt"));
        scripts.extend(
            suffixes.map(|suffix| format!("{quoted} -o g.{suffix}; rmat-pipe convert g.{suffix}")),
        );
        for script in scripts {
            folder.ok(&format!("{script} -o out.bin --vertex-file v.csv"));
            let (labels, graph) = (column(&folder, "v.csv"), folder.read("out.bin").unwrap());
            let of = |id| graph.description().community_of(id).map(u64::from);
            assert!((0..).map_while(of).eq(labels.iter().copied()), "{script}");
            let found =
                pairs_of(graph).into_iter().map(|(u, v)| (labels[u as usize], labels[v as usize]));
            assert!(found.eq(drawn.iter().map(|&(u, v)| (planted(u), planted(v)))), "{script}");
        }
        assert_eq!(folder.json("rmat-pipe stats --json out.bin")["homophily"], inner);
    }
    for suffix in ["bin", "npz"] {
        folder.ok(&format!("rmat-pipe '{SOURCE} | undirect | csr -o g.{suffix}'"));
        folder.ok(&format!("rmat-pipe convert g.{suffix} -o out.bin --vertex-file v.csv"));
        assert!(column(&folder, "v.csv").into_iter().eq((0..1003).map(planted)));
    }
}

#[test]
fn parts_keep_them_and_other_graphs_are_not_joined() {
    let folder = Folder::new();
    folder.ok(&format!(
        "for i in 0 1 2; do rmat-pipe '{SOURCE} --split pairs --part '$i'/3 | undirect | scramble | dedup -o g/{{part}}.parquet'; done
         rmat-pipe '{SOURCE} | scramble -o one.bin --vertex-file one.csv'
         rmat-pipe convert g -o all.bin --vertex-file all.csv; cmp one.csv all.csv; rmat-pipe verify --regenerate g
         rmat-pipe {SOURCE} -o plain.bin"
    ));
    folder.fails("rmat-pipe stats one.bin plain.bin", 1, &["differ in communities"]);
}

#[test]
fn a_loss_is_reported_and_a_bad_combination_refused_by_name() {
    let folder = Folder::new();
    for end in ["convert -o g.mtx", "relabel -o g.txt"] {
        assert!(
            folder.both(&format!("rmat-pipe '{SOURCE} | {end}'")).1.contains("the communities")
        );
    }
    for (flags, word) in [
        ("--communities 1", "2 to 4096"),
        ("--communities 4097", "2 to 4096"),
        ("--communities 4 --homophily 1.5", "--homophily"),
        ("--communities 4 --homophily nan", "--homophily"),
        ("--homophily .5", "--communities"),
        ("--communities 4 -s 8x6", "rectangular"),
        ("--communities 4 --simple undirected", "--simple"),
        ("--communities 4 --like g.mtx", "--like"),
        ("--communities 9 -s 3", "--scale"),
        ("--features 4", "--to gnn"),
        ("--to gnn --features 0", "--features"),
        ("--to gnn --masks .6,.3,.2", "--masks"),
        ("--to gnn --part 0/2", "--part"),
        ("--to gnn -s 8x6", "bipartite"),
    ] {
        folder.fails(&format!("rmat-pipe gen {flags} -o new.bin"), 2, &[word]);
    }
    assert_eq!(folder.files(), ["g.mtx", "g.txt"]);
    folder.ok(&format!("rmat-pipe {SOURCE} -o g.txt"));
    for damage in [
        "s/\"count\":7/\"count\":0/",
        "s/\"ranges\":1003/\"ranges\":5/",
        "s/\"steps\":../\"steps\":[\"bipartite\"]/",
    ] {
        folder.fails(&format!("sed '{damage}' g.txt | rmat-pipe stats"), 1, &["`communities`"]);
    }
}

#[test]
fn a_data_set_appears_whole_and_replaces_only_its_own_kind() {
    let folder = Folder::new();
    let job = format!("rmat-pipe '{SOURCE} | scramble' --to gnn");
    folder.ok(&format!(
        "{job} -o one --threads 1; {job} -o two/ --threads 5 --memory 16M; diff -r one two"
    ));
    assert_eq!(pairs_of(folder.read("one").unwrap()), pairs(&format!("{SOURCE} | scramble")));
    // The edges fit this limit, and the features do not.
    folder.fails(&format!("ulimit -f 1000; {job} --features 1000 -o one"), 1, &["x.npy"]);
    folder.fails(&format!("{job} -o one --vertex-file one/v.csv"), 2, &["two outputs"]);
    folder.ok(&format!("diff -r one two; mkdir one/preprocessed; {job} --signal 2 -o one; test ! -e one/preprocessed"));
    assert!(folder.get("one/x.npy") != folder.get("two/x.npy"));
    folder.fails(&format!("touch one/notes; {job} -o one"), 2, &["would be replaced"]);
    folder.fails(&format!("{job} -o one/notes"), 2, &["folder"]);
    folder.fails(&job, 2, &["-o"]);
    assert_eq!(folder.files(), ["one", "two"]);
    assert!(folder.both("rmat-pipe gen -s 6 --to gnn -o two").1.contains("labels are random"));
}

#[test]
fn golden_files_and_features_stay() {
    let (folder, golden) = (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/formats/golden"));
    for name in ["communities.bin", "communities-listed.bin"] {
        let recipe =
            folder.json(&format!("rmat-pipe info --json {golden}/{name}"))["recipe"].clone();
        folder.ok(&format!(
            "rmat-pipe {recipe} -o made.bin --vertex-file made.csv; cmp made.bin {golden}/{name}
             rmat-pipe convert {golden}/{name} --to gnn -o set --vertex-file read.csv; cmp made.csv read.csv"
        ));
    }
    for (name, crc32) in [("x.npy", 0x89e91997), ("y.npy", 0xb1de4958), ("val_ids.npy", 0x4021cd14)]
    {
        assert_eq!(crc32fast::hash(&folder.get(&format!("set/{name}"))), crc32, "{name}");
    }
}
