//! Data sets, shards, GraphAr and Icebug. `python/tests/test_datasets.py` has their real consumers.

use crate::support::*;
use rand::{RngExt, SeedableRng};
use rmat_pipe::{Graph, Pages, WriteOptions};
use serde_json::Value;

/// Edges and vertices with properties, of which one vertex has no edge.
const PAYMENTS: &str = "printf 'src,dst,weight,when,note\\nbob,ann,2.5,2021-03-04,\"a, b\"\\nann,zoë,1,2022-01-02,\\nann,bob,-3,,x\\n' > e.csv
    printf 'id,name,age\\nann,Ann,31\\nidle,,5\\nbob,Bob,\\nzoë,Zoë,7\\n' > v.csv";
const READ_PAYMENTS: &str = "convert e.csv --keep all --vertex-table v.csv";

fn manifest(folder: &Folder, name: &str) -> Value {
    serde_json::from_slice(&folder.get(&format!("{name}/_manifest.json"))).unwrap()
}

/// Stores a manifest with the checksum that the specification gives it.
fn put_manifest(folder: &Folder, name: &str, mut manifest: Value) {
    manifest.as_object_mut().unwrap().shift_remove("manifest_crc32");
    let json = manifest.to_string();
    let summed = format!("{},", &json[..json.len() - 1]);
    let sum = crc32fast::hash(summed.as_bytes());
    folder.put(
        &format!("{name}/_manifest.json"),
        format!(r#"{summed}"manifest_crc32":"{sum:08x}"}}"#),
    );
}

#[test]
fn a_data_set_gives_back_the_same_bin() {
    let folder = Folder::new();
    folder.ok(PAYMENTS);
    folder.ok("printf '3 2 10 2\\n5 1 2\\n6 0 1 3\\n7 9 2\\n' > w.graph; printf 'user,item\\na,a\\nb,c\\n' > s.csv
        printf 'id,age\\na,1\\nb,2\\n' > l.csv; printf 'id,side\\nc,x\\na,y\\nd,z\\n' > r.csv; : > empty.el");
    for source in [
        "gen -s 8 | weights",
        "gen -s 8 | undirect | scramble | csr --simple",
        "gen -s 8 --communities 4 | scramble",
        "gen -s 8 --communities 4 | relabel",
        "gen -s 8 --split rows --part 1/2 | csr",
        "gen -s 40 -m 50",
        "convert w.graph",
        "convert empty.el",
        "convert s.csv --sides",
        "convert s.csv --sides --vertex-table l.csv --vertex-table r.csv",
        "convert s.csv --sides | bipartite",
        READ_PAYMENTS,
    ] {
        for flags in ["", "--shards 3 --pages plain"] {
            folder.ok(&format!(
                "rmat-pipe '{source}' -o direct.bin; rmat-pipe '{source}' --to dataset -o d {flags}
                rmat-pipe convert d -o back.bin; cmp direct.bin back.bin"
            ));
        }
    }
    assert!(
        folder.ok("rmat-pipe verify d").contains("ok (structure, checksums); 4 vertices, 3 edges")
    );
    folder.ok("tar czf d.tgz d; rmat-pipe convert d.tgz -o back.bin; cmp direct.bin back.bin");
    folder.fails(
        "rmat-pipe gen -s 4 --to dataset -o d; tar c d > d.tar; cat d.tar | rmat-pipe stats",
        1,
        &["a data set"],
    );
}

#[test]
fn shards_are_even_and_the_same_for_any_threads_and_budget() {
    let folder = Folder::new();
    for (job, is_sorted) in [("gen -s 13", false), ("gen -s 13 | undirect | dedup", true)] {
        folder.ok(&format!(
            "rmat-pipe '{job}' --to dataset --shards 7 -o a --threads 1
            rmat-pipe '{job}' --to dataset --shards 7 -o b --threads 5 --memory 64M; diff -r a b
            rmat-pipe verify --regenerate a"
        ));
        let (all, mut before) = (pairs(job), 0);
        let shards = manifest(&folder, "a")["edges"].as_array().unwrap().clone();
        assert_eq!(shards.len(), 7);
        for (index, shard) in shards.iter().enumerate() {
            let path = format!("a/{}", shard["path"].as_str().unwrap());
            let mut end = (all.len() * (index + 1)).div_ceil(7);
            while is_sorted && end < all.len() && all[end].0 == all[end - 1].0 {
                end += 1;
            }
            assert_eq!(pairs_of(folder.read(&path).unwrap()), all[before..end]);
            let sources = sorted(all[before..end].iter().map(|edge| edge.0).collect());
            assert_eq!(
                shard["range"],
                serde_json::json!([sources[0], sources[sources.len() - 1] + 1])
            );
            assert_eq!(shard["crc32"], format!("{:08x}", crc32fast::hash(&folder.get(&path))));
            before = end;
        }
    }
}

#[test]
fn a_missing_foreign_or_damaged_file_is_named() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 8 --to dataset --shards 3 -o good; rmat-pipe gen -s 8 --seed 5 --to dataset --shards 3 -o other");
    let shard = "edges/shard-000001.parquet";
    for (change, words) in [
        (format!("rm d/{shard}"), [shard, "missing"]),
        (format!("cp other/{shard} d/{shard}"), [shard, "another data set"]),
        (format!("printf xx | dd of=d/{shard} bs=1 seek=99 conv=notrunc"), [shard, "checksum"]),
        (format!("cp other/{shard} d/edges/more.parquet"), ["edges/more.parquet", "does not list"]),
        (format!("ln -sf ../../good/{shard} d/{shard}"), [shard, "out of the folder"]),
        ("truncate -s 9 d/vertices/*".into(), ["vertices/shard-000000.parquet", "9 bytes"]),
        ("sed -i s/:256,/:257,/ d/_manifest.json".into(), ["_manifest.json", "checksum"]),
        ("rm d/_manifest.json".into(), ["_manifest.json", "missing"]),
    ] {
        folder.ok(&format!("rm -rf d; cp -r good d; {change}"));
        folder.fails("rmat-pipe verify d", 1, &words);
        folder.fails("rmat-pipe convert d -o out.bin", 1, &words);
    }
    folder.ok("rm -rf d; cp -r good d");
    let outside = folder.path("good").join(shard).display().to_string();
    for path in [format!("../good/{shard}"), format!("file://{outside}"), outside] {
        let mut changed = manifest(&folder, "good");
        changed["edges"][1]["path"] = path.into();
        put_manifest(&folder, "d", changed);
        folder.fails("rmat-pipe verify d", 1, &["out of the folder"]);
    }
    put_manifest(&folder, "d", manifest(&folder, "good"));
    folder.ok("rmat-pipe verify d");
}

#[test]
fn a_folder_appears_whole_or_not_at_all() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 13 -o g.arrows; head -c 800000 g.arrows > cut.arrows");
    for to in ["dataset --shards 4", "graphar", "icebug"] {
        folder.ok(&format!("rm -rf d old; rmat-pipe gen -s 5 --to {to} -o d; cp -r d old"));
        folder.fails(&format!("rmat-pipe convert cut.arrows --to {to} -o d"), 1, &["cut.arrows"]);
        folder.fails(&format!("rmat-pipe convert cut.arrows --to {to} -o new"), 1, &["cut.arrows"]);
        assert_eq!(folder.files(), ["cut.arrows", "d", "g.arrows", "old"]);
        folder.ok(&format!("diff -r d old; rmat-pipe gen -s 6 --to {to} -o d; touch d/mine"));
        folder.fails(&format!("rmat-pipe gen -s 5 --to {to} -o d"), 2, &["would be replaced"]);
    }
    let again = |seed| {
        folder
            .both(&format!("rmat-pipe gen -s 5 --seed {seed} --to dataset -o s --skip-existing"))
            .1
    };
    assert_eq!([1, 1, 2].map(|seed| again(seed).contains("skipped")), [false, true, false]);
}

#[test]
fn parts_are_sealed_as_they_are() {
    let folder = Folder::new();
    let part = |index| {
        format!(
            "rmat-pipe 'gen -s 9 --split pairs --part {index}/3 | undirect | dedup -o g/edges/{{part}}.parquet'"
        )
    };
    folder.ok(&format!("{}; {}", part(0), part(2)));
    folder.fails("rmat-pipe verify --seal g", 1, &["part 1 of 3 is missing"]);
    folder.ok(&format!(
        "{}; cp -r g/edges parts; rmat-pipe verify --seal g; diff -r parts g/edges",
        part(1)
    ));
    folder.ok("rmat-pipe verify --regenerate g; rmat-pipe 'gen -s 9 --split pairs | undirect | dedup -o whole.bin'; rmat-pipe diff g whole.bin");
    folder.fails("rm g/edges/1.parquet; rmat-pipe verify g", 1, &["edges/1.parquet is missing"]);
    folder.fails("rmat-pipe verify --seal parts", 2, &["parts/edges"]);
    folder.fails("mkdir -p n/edges; echo a b | rmat-pipe convert -o n/edges/0.parquet; rmat-pipe verify --seal n", 1, &["integer ends"]);
}

#[test]
fn any_format_of_edges_is_written_in_shards() {
    let (folder, job) = (Folder::new(), "gen -s 7 | weights");
    let all = weighted(graph(job));
    for suffix in ["parquet", "bin", "csv.gz", "txt", "mtx", "graphml"] {
        folder.ok(&format!("rmat-pipe '{job}' --shards 11 -o '{suffix}/g-{{shard}}.{suffix}'"));
        let shard =
            |index| weighted(folder.read(&format!("{suffix}/g-{index:02}.{suffix}")).unwrap());
        assert_eq!((0..11).flat_map(shard).collect::<Vec<_>>(), all, "{suffix}");
        assert_eq!(weighted(folder.read(suffix).unwrap()), all, "{suffix}");
    }
    folder.fails("rm parquet/g-04.parquet; rmat-pipe stats parquet", 1, &["4 of 11 is missing"]);
    folder.ok(&format!(
        "{PAYMENTS}; rmat-pipe {READ_PAYMENTS} -o whole.bin
        rmat-pipe {READ_PAYMENTS} --shards 5 -o 'p/{{shard}}.parquet'; rmat-pipe diff p whole.bin"
    ));
    for (flags, words) in [
        ("--shards 2 -o 'g{shard}.graph'", "share of its edges"),
        ("--shards 2 --to graphar -o g", "share of its edges"),
        ("--shards 2 -o g.csv", "{shard}"),
        ("--shards 0 --to dataset -o g", "from 1"),
        ("-o 'g{shard}.csv'", "--shards"),
        ("--pages plain -o g.csv", "--pages"),
        ("--level 3 -o g.csv", "--level"),
        ("--level 10 -o g.csv.gz", "1 to 9"),
    ] {
        folder.fails(&format!("rmat-pipe gen -s 4 {flags}"), 2, &[words]);
    }
}

#[test]
fn a_higher_level_gives_a_smaller_file_of_the_same_edges() {
    let (folder, job) = (Folder::new(), "gen -s 9");
    for name in ["g.parquet", "g.el.zst", "g.el.gz"] {
        let [fast, small] = [1, 9].map(|level| {
            let options = WriteOptions::new().level(level);
            let options = if name == "g.parquet" { options.pages(Pages::Plain) } else { options };
            graph(job).write_with(folder.path(name), &options).unwrap();
            assert_eq!(pairs_of(folder.read(name).unwrap()), pairs(job));
            folder.get(name).len()
        });
        assert!(small < fast, "{name}: {small}, {fast}");
    }
}

#[test]
fn graphar_and_icebug_give_back_their_graph() {
    let (folder, mut rng) = (Folder::new(), rand_pcg::Pcg64::seed_from_u64(3));
    folder.ok(&format!("{PAYMENTS}; printf 'user,item\\na,a\\nb,c\\n' > s.csv"));
    for to in ["graphar", "icebug"] {
        // The last has chunks of vertices without any edge, before and after one with edges.
        for (vertices, sources, count) in
            [(0, 0..1, 0), (3, 0..1, 0), (50, 0..50, 400), (800_000, 524_200..524_400, 999)]
        {
            let edges = Vec::from_iter(
                (0..count)
                    .map(|_| (rng.random_range(sources.clone()), rng.random_range(0..vertices))),
            );
            let options = WriteOptions::new().format(to);
            Graph::from_edges(vertices, edges.clone(), &context())
                .write_with(folder.path(to), &options)
                .unwrap();
            let back = folder.read(to).unwrap();
            assert_eq!(
                (back.description().vertices(), back.description().names()),
                (vertices, None)
            );
            assert_eq!(pairs_of(back), sorted(edges));
        }
        for source in [READ_PAYMENTS, "convert s.csv --sides"] {
            folder.ok(&format!(
                "rmat-pipe {source} -o direct.bin; rmat-pipe {source} --to {to} -o {to} --strict
                rmat-pipe convert {to} --keep all -o back.bin; rmat-pipe diff direct.bin back.bin"
            ));
        }
        let said = folder
            .both(&format!(
                "rmat-pipe {READ_PAYMENTS} --to {to} -o {to}; rmat-pipe convert {to} -o back.bin"
            ))
            .1;
        assert!(said.contains("when, note, name, age are not read (--keep all"), "{said}");
    }
    folder.ok("rmat-pipe 'gen -s 6 | undirect' -o u.bin; rmat-pipe convert u.bin --to graphar -o graphar; rmat-pipe diff u.bin graphar
        rmat-pipe convert u.bin --both-directions -o arcs.bin; rmat-pipe convert u.bin --to icebug -o icebug; rmat-pipe diff arcs.bin icebug");
}

#[test]
fn foreign_folders_are_held_to_their_limits_and_counts() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 5 --to graphar -o graphar; rmat-pipe gen -s 5 --to icebug -o icebug; rmat-pipe gen -s 5 -m 99 --to icebug -o other");
    let list = "d/edge/vertex_edge_vertex/ordered_by_source";
    for (of, change, words) in [
        ("graphar", format!("rm {list}/adj_list/part0/chunk0"), "chunk0 is missing"),
        ("graphar", format!("head -c 8 /dev/zero > {list}/edge_count0"), "should have 0"),
        (
            "graphar",
            "sed -i 's|prefix: edge|prefix: ../graphar/edge|' d/*.edge.yml".into(),
            "out of the folder",
        ),
        (
            "graphar",
            "echo 'x: [[[[[[[[[[[[[[[[[]]]]]]]]]]]]]]]]]' >> d/*.graph.yml".into(),
            "limit of 16",
        ),
        ("graphar", "printf 'a: &a b\\nc: *a\\n' >> d/*.graph.yml".into(), "alias"),
        ("graphar", "truncate -s 2M d/*.vertex.yml".into(), "limit of 1 MiB"),
        ("graphar", "rm d/*.yml".into(), "graph.yml"),
        ("icebug", "cp other/indices_edge.parquet d".into(), "offsets do not rise"),
        ("icebug", "truncate -s 2M d/schema.cypher".into(), "limit of 1 MiB"),
        ("icebug", "rm d/schema.cypher".into(), "schema.cypher"),
    ] {
        folder.fails(
            &format!("rm -rf d; cp -r {of} d; {change}; rmat-pipe convert d -o out.bin"),
            1,
            &[words],
        );
    }
}

#[test]
fn the_golden_data_set_opens_whole() {
    let (folder, golden) =
        (Folder::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/formats/golden/payments"));
    folder.ok(&format!("{PAYMENTS}; rmat-pipe {READ_PAYMENTS} -o direct.bin; rmat-pipe convert '{golden}' -o back.bin; cmp direct.bin back.bin"));
}
