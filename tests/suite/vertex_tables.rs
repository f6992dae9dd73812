//! Vertex tables and columns, the files about each side, and the properties of several files.

use crate::support::*;
use rand::{RngExt, SeedableRng};
use rmat_pipe::{Graph, Missing, ReadOptions};

fn with_files(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    for (name, text) in files {
        std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        folder.put(name, text);
    }
    folder
}

/// The edges and the vertices of an input, as the lines of CSV files with `;` between them.
fn as_csv(folder: &Folder, input: &str) -> [String; 2] {
    folder.ok(&format!("rmat-pipe convert {input} --strict -o out.csv --vertex-file out-v.csv"));
    ["out.csv", "out-v.csv"].map(|name| lines_of(folder, name))
}

fn lines_of(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.get(name)).unwrap().trim_end().replace('\n', ";")
}

#[test]
fn a_table_joins_as_a_naive_join_does() {
    for seed in cases(0..60) {
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        let spell = [
            |i: u64| format!("v{i}"),
            |i: u64| i.to_string(),
            |i: u64| (i << 40).to_string(),
            |i: u64| format!("{i:03}"),
        ][seed as usize % 4];
        let missing = [Missing::Error, Missing::Skip, Missing::Vertex][seed as usize % 3];
        let (count, share) = (random.random_range(2..30), if seed % 5 < 2 { 1.0 } else { 0.8 });
        let mut listed: Vec<u64> =
            (0..count).filter(|&i| i == 1 || random.random_bool(share)).collect();
        if random.random_bool(0.7) {
            listed.sort_by_cached_key(|_| random.random::<u32>());
        }
        let edges: Vec<Pair> = (0..random.random_range(1..40))
            .map(|_| (random.random_range(0..count), random.random_range(0..count)))
            .collect();
        let rows: String = listed.iter().map(|&i| format!("{},{}\n", i * 7, spell(i))).collect();
        let lines: String =
            edges.iter().map(|&(u, v)| format!("{},{},{}\n", spell(u), spell(v), u + v)).collect();
        let folder = with_files(&[
            ("v.csv", &format!("score,id\n{rows}")),
            ("e.csv", &format!("src,dst,sum\n{lines}")),
        ]);
        let options =
            ReadOptions::new().vertex_table(folder.path("v.csv")).keep(["sum"]).missing(missing);
        let written = Graph::read_with(folder.path("e.csv"), &options, &context().strict(true))
            .and_then(|graph| {
                graph.write_with(
                    folder.path("out.csv"),
                    &rmat_pipe::WriteOptions::new().vertex_file(folder.path("out-v.csv")),
                )
            });

        let is_listed = |&(u, v): &Pair| listed.contains(&u) && listed.contains(&v);
        if missing == Missing::Error && !edges.iter().all(is_listed) {
            assert!(written.unwrap_err().to_string().contains("--missing vertex"), "{seed}");
            continue;
        }
        written.unwrap();
        let body = |name| {
            lines_of(&folder, name)
                .replace('"', "")
                .split(';')
                .skip(1)
                .map(String::from)
                .collect::<Vec<_>>()
        };
        let kept = edges.iter().filter(|edge| missing == Missing::Vertex || is_listed(edge));
        assert_eq!(
            body("out.csv"),
            Vec::from_iter(kept.clone().map(|&(u, v)| format!(
                "{},{},{}",
                spell(u),
                spell(v),
                u + v
            ))),
            "{seed}"
        );
        let found = body("out-v.csv");
        assert_eq!(
            found[..listed.len()],
            Vec::from_iter(listed.iter().map(|&i| format!("{},{}", spell(i), i * 7))),
            "{seed}"
        );
        let added: std::collections::BTreeSet<String> = kept
            .flat_map(|&(u, v)| [u, v])
            .filter(|i| !listed.contains(i))
            .map(|i| spell(i) + ",")
            .collect();
        assert_eq!(sorted(found[listed.len()..].to_vec()), Vec::from_iter(added), "{seed}");
    }
}

#[test]
fn a_table_joins_a_graph_of_any_format() {
    let folder = with_files(&[
        ("e.csv", "src,dst\nash,elm\nelm,fir\n"),
        ("v.csv", "kind,name\nb,fir\na,oak\na,elm\nc,ash\n"),
    ]);
    for suffix in ["csv", "parquet", "bin", "graphml", "net", "arrows"] {
        folder.ok(&format!("rmat-pipe convert e.csv -o g.{suffix}"));
        assert_eq!(
            as_csv(&folder, &format!("g.{suffix} --vertex-table v.csv")),
            ["src,dst;ash,elm;elm,fir", "id,kind;fir,b;oak,a;elm,a;ash,c"]
        );
    }
    folder.ok("rmat-pipe convert e.csv --vertex-table v.csv -o g.bin --vertex-file v.parquet; gzip -k v.csv");
    for table in ["v.parquet", "v.csv.gz", "<(cat v.csv)", "- < v.csv"] {
        assert_eq!(
            as_csv(&folder, &format!("e.csv --vertex-table {table}"))[1],
            "id,kind;fir,b;oak,a;elm,a;ash,c"
        );
    }
}

#[test]
fn a_table_counts_as_the_graphs_file_does() {
    let folder = with_files(&[
        ("g.graph", "3 1\n2\n1\n\n"),
        ("e.el", "1 2\n"),
        ("from1.csv", "id,k\n1,a\n2,b\n3,c\n"),
        ("from0.csv", "id,k\n0,a\n1,b\n2,c\n"),
    ]);
    for input in [
        "g.graph --vertex-table from1.csv",
        "g.graph --vertex-table from0.csv",
        "e.el --base 1 --vertex-table from1.csv",
    ] {
        assert_eq!(as_csv(&folder, input), ["src,dst;0,1", "id,k;0,a;1,b;2,c"], "{input}");
    }
    assert_eq!(as_csv(&folder, "e.el --vertex-table from1.csv")[1], "id,k;1,a;2,b;3,c");
}

#[test]
fn keep_all_takes_the_table_of_a_set() {
    let sets: [&[(&str, &str)]; 4] = [
        &[("in/edges.csv", "src,dst\nash,elm\n"), ("in/nodes.csv", "id,age\nelm,1\nash,2\noak,\n")],
        &[
            ("in/pay.csv", "sender,receiver\nash,elm\n"),
            ("in/accounts.csv", "account,age\nelm,1\nash,2\noak,\n"),
        ],
        &[
            ("in/edges/part-0.csv", "src,dst\nash,elm\n"),
            ("in/vertices/part-0.csv", "id,age\nelm,1\nash,2\n"),
            ("in/vertices/part-1.csv", "id,age\noak,\n"),
        ],
        &[
            ("in/rels-header.csv", ":START_ID(Tree),:END_ID(Tree)\n"),
            ("in/rels-1.csv", "ash,elm\n"),
            ("in/trees-header.csv", "id:ID(Tree),age:long\n"),
            ("in/trees-1.csv", "elm,1\nash,2\noak,\n"),
            ("in/towns.csv", "id:ID(Town),size:long\nelm,9\n"),
        ],
    ];
    for files in sets {
        let folder = with_files(files);
        folder.ok("python3 -m zipfile -c in.zip in; tar czf in.tgz in");
        for input in ["in", "in.zip", "in.tgz"] {
            assert!(
                folder
                    .both(&format!("rmat-pipe convert {input} -o g.bin"))
                    .1
                    .contains("--keep all"),
                "{files:?}"
            );
            assert_eq!(
                as_csv(&folder, &format!("{input} --keep all")),
                ["src,dst;ash,elm", "id,age;elm,1;ash,2;oak,"],
                "{files:?}"
            );
        }
    }
    assert_eq!(
        as_csv(&with_files(sets[2]), "in/edges --vertex-table in/vertices")[1],
        "id,age;elm,1;ash,2;oak,"
    );
    let folder =
        with_files(&[sets[0], &[("in/nodes_old.csv", "id,size\nash,5\nelm,6\n")]].concat());
    folder.fails(
        "python3 -m zipfile -c in.zip in; rmat-pipe convert in.zip --keep all --strict -o g.bin",
        1,
        &["nodes_old.csv", "--vertex-table"],
    );
    assert_eq!(
        as_csv(&folder, "in.zip --keep all --vertex-table nodes_old.csv")[1],
        "id,size;ash,5;elm,6"
    );
}

#[test]
fn parts_have_the_types_of_the_whole() {
    let columns = [
        ["1", "2.5", ""],
        ["", "7", "8"],
        ["1", "007", "2"],
        ["9007199254740993", "0.5", "1"],
        ["2021-03-04", "true", "3"],
    ];
    for values in columns {
        let rows = values.map(|value| format!("0,1,{value}\n"));
        let folder = with_files(&[("whole.csv", &format!("src,dst,x\n{}", rows.concat()))]);
        folder.ok("mkdir in");
        rows.iter().enumerate().for_each(|(i, row)| {
            folder.put(&format!("in/part-{i}.csv"), format!("src,dst,x\n{row}"))
        });
        folder.ok("rmat-pipe convert whole.csv --keep x -o a.bin; rmat-pipe convert in --keep x -o b.bin; cmp a.bin b.bin");
    }
}

#[test]
fn stored_types_are_widened_or_refused() {
    let parts = |a: &str, b: &str| {
        let folder = with_files(&[
            ("0.csv", &format!("src,dst,x\n0,1,{a}\n")),
            ("1.csv", &format!("src,dst,y,x\n1,2,true,{b}\n")),
        ]);
        folder.ok(
            "mkdir in; for i in 0 1; do rmat-pipe convert $i.csv --keep all -o in/$i.parquet; done",
        );
        folder
    };
    assert_eq!(as_csv(&parts("3", "0.5"), "in")[0], "src,dst,x,y;0,1,3.0,;1,2,0.5,true");
    for (a, b) in [("9007199254740993", "0.5"), ("3", "ash")] {
        let folder = parts(a, b);
        folder.fails("rmat-pipe convert in -o g.bin", 1, &["`x`", "--keep 'all,x:text'"]);
        assert_eq!(
            as_csv(&folder, "in --keep all,x:text")[0].replace('"', ""),
            format!("src,dst,x,y;0,1,{a},;1,2,{b},true")
        );
    }
}

#[test]
fn hives_keys_become_properties() {
    let part = "src,dst,n\n0,1,5\n";
    let folder = with_files(&[
        ("in/day=2021-03-04/kind=a%2Fb/p.csv", part),
        ("in/day=__HIVE_DEFAULT_PARTITION__/kind=c/p.csv", part),
    ]);
    assert!(folder.both("rmat-pipe convert in -o g.bin").1.contains("--keep day"));
    assert_eq!(
        as_csv(&folder, "in --keep all")[0],
        "src,dst,n,day,kind;0,1,5,2021-03-04,a/b;0,1,5,,c"
    );
    assert_eq!(as_csv(&folder, "in --keep kind")[0], "src,dst,kind;0,1,a/b;0,1,c");
    assert_eq!(
        folder.json("rmat-pipe stats in --keep day --json")["edge_properties"][0]["type"],
        "date"
    );
    let vertices = with_files(&[
        ("e.el", "0 1\n"),
        ("v/land=NO/p.csv", "id\n0\n"),
        ("v/land=SE/p.csv", "id\n1\n"),
    ]);
    assert_eq!(as_csv(&vertices, "e.el --vertex-table v")[1], "id,land;0,NO;1,SE");
    assert!(folder.both("rmat-pipe convert in --keep n -o g.bin").1.contains("day, kind"));
}

#[test]
fn each_side_has_its_own_table_and_files() {
    let folder = with_files(&[
        ("e.csv", "user,item\n7,7\n5,9\n"),
        ("u.csv", "user,age\n5,30\n7,40\n"),
        ("i.csv", "price,item\n1.5,9\n2.5,8\n3.5,7\n"),
    ]);
    let input = "e.csv --sides --vertex-table u.csv --vertex-table i.csv --vertex-id user,item";
    for (stage, right_ids) in [("convert", [0, 1, 2]), ("bipartite", [2, 3, 4])] {
        folder.ok(&format!("rmat-pipe {stage} {input} -o g.bin; rmat-pipe convert g.bin -o g.mtx --map m-{{side}}.csv --vertex-file v-{{side}}.csv"));
        let [a, b, c] = right_ids;
        assert_eq!(pairs_of(folder.read("g.bin").unwrap()), [(1, c), (0, a)]);
        assert_eq!(lines_of(&folder, "m-left.csv"), "id,name;0,5;1,7");
        assert_eq!(lines_of(&folder, "m-right.csv"), format!("id,name;{a},9;{b},8;{c},7"));
        assert_eq!(lines_of(&folder, "v-left.csv"), "id,age;0,30;1,40");
        assert_eq!(lines_of(&folder, "v-right.csv"), format!("id,price;{a},1.5;{b},2.5;{c},3.5"));
        folder.ok("rmat-pipe properties g.bin --drop age,price -o bare.parquet");
        folder.ok("rmat-pipe convert g.bin -o h.parquet --vertex-file v-{side}.parquet");
        folder.ok("rmat-pipe convert bare.parquet --vertex-table v-{side}.parquet -o again.bin; rmat-pipe diff g.bin again.bin");
    }
    folder.ok("rmat-pipe bipartite e.csv --sides -o g.bin --map m-{side}.csv");
    assert!(lines_of(&folder, "m-right.csv").starts_with("id,name;8,0;9,1;"));
}

#[test]
fn a_column_gives_each_vertex_a_value() {
    let folder =
        with_files(&[("e.csv", "src,dst\nash,elm\nelm,fir\n"), ("part", "1\r\n\r\n0\r\n\r\n")]);
    let header = "{'descr': '<f4', 'fortran_order': False, 'shape': (3, 2), }";
    let values = [0.5f32, 1.0, 1.5, 2.0, 2.5, 3.0].map(f32::to_le_bytes).concat();
    folder.put(
        "x.npy",
        [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), &values].concat(),
    );
    assert_eq!(
        as_csv(&folder, "e.csv --vertex-column part=part --vertex-column x=x.npy")[1],
        r#"id,part,x;ash,1,"[0.5,1.0]";elm,,"[1.5,2.0]";fir,0,"[2.5,3.0]""#
    );
    let options = ReadOptions::new().vertex_column("part", folder.path("part"));
    let graph = Graph::read_with(folder.path("e.csv"), &options, &context()).unwrap();
    assert_eq!(graph.description().vertex_properties().unwrap().column(0).null_count(), 1);
}

#[test]
fn bad_tables_and_columns_are_refused_with_the_place() {
    let folder = with_files(&[
        ("e.csv", "src,dst\nash,elm\n"),
        ("v.csv", "id,age\nash,1\nelm,x\n"),
        ("empty.csv", ""),
    ]);
    let cases: [(&str, &str, i32, &[&str]); 16] = [
        ("id,age\nash,1\nelm,2\nTotal,3\n", "--vertex-table t.csv --strict", 1, &["`Total`"]),
        (
            "id,age\nash,1\nelm,2\n\nash,3\n",
            "--vertex-table t.csv",
            1,
            &["t.csv: line 5", "`ash`", "t.csv: line 2"],
        ),
        ("id,age\nash,1\n,2\n", "--vertex-table t.csv", 1, &["line 3", "no id"]),
        ("id,age\nash,1\n", "--vertex-table t.csv", 1, &["`elm`", "--missing skip"]),
        ("id,age,age\nash,1,2\nelm,1,2\n", "--vertex-table t.csv", 1, &["two columns", "`age`"]),
        ("", "--vertex-table v.csv --keep age:int", 1, &["v.csv: line 3", "`age`"]),
        ("", "--vertex-table v.csv --keep size", 2, &["`size`"]),
        ("", "--vertex-table v.csv --vertex-id key", 2, &["key", "id, age"]),
        ("", "--vertex-table empty.csv", 1, &["empty.csv"]),
        ("", "--vertex-table v.csv --sides", 2, &["twice"]),
        ("", "--vertex-table v.csv --vertex-table v.csv", 2, &["--sides"]),
        ("", "--vertex-id id", 2, &["--vertex-table"]),
        ("1\n", "--vertex-column x=t.csv", 1, &["1 value", "2 vertices"]),
        ("x\n1\n2\n", "--vertex-column x=t.csv", 1, &["line 3", "no header"]),
        ("1\n2\n", "--vertex-column x=t.csv --vertex-column x=t.csv", 2, &["twice"]),
        ("", "--vertex-column t.csv", 2, &["NAME=FILE"]),
    ];
    for (table, flags, status, words) in cases {
        folder.put("t.csv", table);
        folder.fails(&format!("rmat-pipe convert e.csv {flags} -o g.bin"), status, words);
    }
    folder.ok("(echo id; seq 2000000) > t.csv");
    folder.fails(
        "rmat-pipe convert e.csv --vertex-table t.csv --memory 16M -o g.bin",
        1,
        &["raise --memory"],
    );
}

/// Runs a command, and then the same with the flag that its message names.
fn follow_remedy(folder: &Folder, command: &str, flag: &str) {
    let said = String::from_utf8(folder.run(command).stderr).unwrap();
    let (_, after) =
        said.rsplit_once(&format!("{flag} ")).unwrap_or_else(|| panic!("{command}: {said}"));
    let value = after.split([' ', '`', '\n']).next().unwrap().replace("FILE", "file.csv");
    folder.ok(&format!("{} {flag} {value}", command.split(flag).next().unwrap()));
}

#[test]
fn the_remedies_for_lost_vertex_data_work() {
    let folder = with_files(&[
        ("e.csv", "user,item\nash,ash\nelm,pen\n"),
        ("u.csv", "id,age\nash,30\nelm,40\n"),
        ("i.csv", "id\npen\nash\n"),
    ]);
    let tables = "e.csv --sides --vertex-table u.csv --vertex-table i.csv";
    let cases = [
        ("convert e.csv -o g.mtx", "--map", "file.csv", "2,pen"),
        ("convert e.csv --sides -o g.mtx", "--map", "right-names.csv", "1,pen"),
        ("bipartite e.csv --sides -o g.graphml", "--map", "right-names.csv", "3,pen"),
        ("relabel e.csv --sides -o g.bin", "--map", "right-names.csv", "1,pen"),
        ("convert e.csv --sides -o g.mtx --map m.csv", "--map", "right-m.csv", "1,pen"),
        (&format!("convert {tables} -o g.csv"), "--vertex-file", "left-vertices.csv", "elm,40"),
        (
            &format!("bipartite {tables} -o g.csv --vertex-file v.csv"),
            "--vertex-file",
            "left-v.csv",
            "elm,40",
        ),
    ];
    for (command, flag, file, row) in cases {
        folder.ok(&format!("rm -f {file}"));
        follow_remedy(&folder, &format!("rmat-pipe {command}"), flag);
        assert!(lines_of(&folder, file).ends_with(row), "{command}");
    }
}

#[test]
fn a_map_in_parquet_has_the_names_as_they_are() {
    let folder = with_files(&[("e.csv", "src,dst\n+4915,@bob\n")]);
    for stage in ["convert", "relabel"] {
        folder.ok(&format!("rmat-pipe {stage} e.csv --names -o g.bin --map m.parquet"));
        let options = ReadOptions::new().columns(["id", "name"]);
        let map = Graph::read_with(folder.path("m.parquet"), &options, &context()).unwrap();
        assert_eq!(edge_list(map), "0 -> +4915; 1 -> @bob");
    }
}

#[test]
fn a_failed_part_leaves_no_folders() {
    let folder = Folder::new();
    let make = |output: &str| format!("rmat-pipe gen -s 4 --part 1/2 -o out/{{part}}/{output}");
    folder.fails(&make("g.wel"), 2, &["weights"]);
    assert_eq!(folder.files(), [""; 0]);
    folder.ok(&format!("{}; rmat-pipe verify out/1/g.bin", make("g.bin")));
}

#[test]
fn neo4js_id_spaces_tell_which_tables_belong_together() {
    let nodes = [
        ("in/films.csv", "film:ID(Work),year:int\n1,1999\n"),
        ("in/books.csv", "book:ID(Work),pages:int\n2,300\n"),
        ("in/people.csv", ":ID(Person),age:int\n2,30\n1,40\n"),
    ];
    let folder = with_files(
        &[&nodes[..], &[("in/likes.csv", ":START_ID(Person),:END_ID(Work)\n1,1\n")]].concat(),
    );
    folder.ok("rmat-pipe convert in --keep all --strict -o g.parquet --vertex-file {side}.csv");
    assert_eq!(lines_of(&folder, "left.csv").replace('"', ""), "id,age;2,30;1,40");
    assert_eq!(lines_of(&folder, "right.csv").replace('"', ""), "id,pages,year;2,300,;1,,1999");
}

#[test]
fn a_large_table_waits_on_disk_while_the_names_are_read() {
    let folder = Folder::new();
    folder.ok("(echo id,text; seq -f 'v%g,some words about it' 36000) > v.csv; (echo src,dst; seq -f 'v%g,v1' 36000 -1 2) > e.csv");
    let convert = "rmat-pipe convert e.csv --vertex-table v.csv --threads 1";
    folder.ok(&format!(
        "{convert} -o free.bin; {convert} --memory 16M -o tight.bin; cmp free.bin tight.bin"
    ));
    folder.fails(&format!("{convert} --memory 16M --no-spill -o g.bin"), 1, &["the names"]);
}
