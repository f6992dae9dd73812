//! Several files as one input: in a folder, in archives, and named one by one.

use crate::support::*;

const ZIP: &str = "zip() { python3 -m zipfile -c \"$@\"; }\n";
const WRAPPINGS: [&str; 4] = ["convert in", "convert in.zip", "convert in.tgz", "convert < in.zip"];

/// The files in the folder `in`, and in `in.zip` and `in.tgz`.
fn set(files: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    for (name, text) in files {
        let path = folder.path(&format!("in/{name}"));
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder.ok(&format!("{ZIP}zip in.zip in; tar czf in.tgz in"));
    folder
}

/// The edges and the messages of a command, which must not warn.
fn read(folder: &Folder, command: &str) -> (String, String) {
    let said = folder.both(&format!("rmat-pipe {command} --strict -o out.bin")).1;
    (edge_list(folder.read("out.bin").unwrap()), said)
}

/// The first `--member NAME` in a message.
fn member_flag(message: &str) -> String {
    let name = message.split("--member ").nth(1).unwrap().split([' ', ',']).next().unwrap();
    format!("--member {name}")
}

#[test]
fn a_set_gives_its_edges_however_it_is_wrapped() {
    type Files<'a> = &'a [(&'a str, &'a str)];
    let cases: [(Files, &str, &[&str]); 11] = [
        (
            &[
                ("rels-header.csv", ":START_ID,since:int,:END_ID\n"),
                ("rels-part1.csv", "0,1999,1\n"),
                ("rels-part2.csv", "1,2001,2\n"),
            ],
            "0 -> 1; 1 -> 2",
            &["since"],
        ),
        (
            &[
                ("header.csv", "year|to|from\n"),
                ("part-0.csv", "1999|elm|ash\n"),
                ("part-1.csv", "2001|fir|elm\n"),
            ],
            "ash -> elm; elm -> fir",
            &["year"],
        ),
        (&[("headers.csv", "caller,callee\n"), ("part-0.csv", "ash,elm\n")], "ash -> elm", &[]),
        (
            &[("part-aa.csv", "dst,src,year\n1,0,1999\n"), ("part-ab.csv", "2,1,2001\n")],
            "0 -> 1; 1 -> 2",
            &["year"],
        ),
        (
            &[
                ("part-0.csv", "src,dst\n"),
                ("part-1.csv", "src,dst\n7,8\n"),
                ("part-2.csv", "src,dst\n8,ash\n"),
                ("part-3.csv", ""),
            ],
            "7 -> 8; 8 -> ash",
            &[],
        ),
        (
            &[
                ("citation_edges.csv", "src,dst\n0,1\n"),
                ("papers.csv", "id,year\n0,1999\n"),
                ("CITATION.txt", "Cite us\n"),
            ],
            "0 -> 1",
            &["papers.csv"],
        ),
        (
            &[
                ("license_links.tsv", "0\t1\n"),
                ("LICENSE", "Use it\n"),
                ("load.jl", "x = 1\n"),
                ("run", "#!/bin/sh\nls -l\n"),
            ],
            "0 -> 1",
            &["run"],
        ),
        (
            &[
                ("accounts.csv", "account,country\nash,NO\nelm,SE\n"),
                ("pay.csv", "sender,receiver\nash,elm\n"),
            ],
            "ash -> elm",
            &["accounts.csv", "--keep all"],
        ),
        (
            &[
                ("T_A.txt", "1, 2\n2, 1\n"),
                ("T_edge_labels.txt", "0\n0\n"),
                ("T_edge_attributes.txt", "5, 6\n7, 8\n"),
                ("T_graph_indicator.txt", "1\n1\n"),
            ],
            "1 -> 2; 2 -> 1",
            &["graph, label, features", "--keep all"],
        ),
        (
            &[
                ("edges/part-0.csv", "src,dst\n0,1\n"),
                ("edges/part-1.csv", "src,dst\n1,2\n"),
                ("vertices/part-0.csv", "id,age\n0,30\n"),
            ],
            "0 -> 1; 1 -> 2",
            &["vertices/part-0.csv"],
        ),
        (
            &[
                ("net.txt", "0 1\n"),
                (
                    "about.txt",
                    "These are the links of a small wood.\nThey were counted in the spring of one year.\n",
                ),
            ],
            "0 -> 1",
            &["about.txt"],
        ),
    ];
    for (files, edges, named) in cases {
        let folder = set(files);
        for command in WRAPPINGS {
            // TU's files are looked up by name, which a pipe does not allow.
            if files[0].0 == "T_A.txt" && command.contains('<') {
                folder.fails(
                    &format!("rmat-pipe {command} -o out.bin"),
                    1,
                    &["in a pipe", "folder or archive"],
                );
                continue;
            }
            let (found, said) = read(&folder, command);
            assert_eq!(found, edges, "{command}: {files:?}");
            assert!(named.iter().all(|name| said.contains(name)), "{command}: {said}");
        }
    }
}

#[test]
fn a_header_is_lent_to_files_named_one_by_one_and_takes_no_line() {
    let folder = set(&[
        ("h.csv", "src,year,dst\n"),
        ("a.csv", "0,1999,1\n"),
        ("b.csv", "1,2001,2\n2,2002,-3\n"),
    ]);
    assert_eq!(read(&folder, "convert in/h.csv in/a.csv").0, "0 -> 1");
    assert_eq!(read(&folder, "convert in.zip --member a.csv").0, "0 -> 1");
    folder.fails("rmat-pipe convert in -o out.bin", 1, &["b.csv: line 2"]);
    folder.fails("rmat-pipe convert --strict <(cat in/a.csv) $(cp in/h.csv header.csv; echo header.csv) -o out.bin", 1, &["only a header"]);
    let numbered = set(&[("t1.csv", "src,dst\nash,elm\n"), ("t2.csv", "owner,pet\nfir,cat\n")]);
    numbered.fails("rmat-pipe convert in -o out.bin", 1, &["t2.csv", "could be a header"]);
    let apart = set(&[("header.csv", "src,year,dst\n"), ("rels.csv", "0,1999,1\n")]);
    apart.fails("cat in.tgz | rmat-pipe convert -o out.bin", 1, &["header", "name it"]);
}

#[test]
fn tables_that_differ_are_not_one_list_and_the_named_member_is() {
    let cases: [(&[(&str, &str)], &str); 4] = [
        (
            &[("a.csv", "from_user,to_user\n0,1\n"), ("b.csv", "from_city,to_city\n5,6\n")],
            "different headers",
        ),
        (
            &[
                ("a.csv", ":start_id(User),:end_id(User)\n0,1\n"),
                ("b.csv", ":Start_Id(City),:End_Id(City)\n5,6\n"),
            ],
            "id spaces",
        ),
        (&[("a.csv", "src,dst\n0,1\n"), ("b.csv", "owner,pet\n5,6\n")], "b.csv"),
        (&[("a.csv", "src,dst\n0,1\n"), ("a.el", "0 1\n")], "a.el"),
    ];
    for (files, cause) in cases {
        let folder = set(files);
        let output = folder.run("rmat-pipe convert in --strict -o out.bin");
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(1) && said.contains(cause), "{said}");
        for command in WRAPPINGS {
            assert_eq!(read(&folder, &format!("{command} {}", member_flag(&said))).0, "0 -> 1");
        }
    }
    let relations = [
        ("edges/a.csv", "from,to\n0,1\n"),
        ("edges/b.csv", "from,to\n5,6\n"),
        ("nodes/c.csv", "id,n\n0,1\n"),
        ("nodes/d.csv", "id,n\n0,1\n"),
    ];
    set(&relations).fails(
        "rmat-pipe convert in --strict -o out.bin",
        1,
        &["--member 'edges/a.csv'"],
    );
    set(cases[1].0).fails("rmat-pipe convert in/*.csv --strict -o out.bin", 1, &["id spaces"]);
    assert_eq!(read(&set(cases[0].0), "convert in --member '*'").0, "0 -> 1; 5 -> 6");
}

#[test]
fn member_takes_a_file_a_subfolder_or_a_pattern() {
    let folder = set(&[("a/g1.el", "0 1\n"), ("a/g2.el", "1 2\n"), ("b/g1.el", "5 6\n")]);
    for command in WRAPPINGS {
        assert_eq!(read(&folder, &format!("{command} --member a")).0, "0 -> 1; 1 -> 2");
        assert_eq!(read(&folder, &format!("{command} --member 'g1*'")).0, "0 -> 1; 5 -> 6");
        assert_eq!(read(&folder, &format!("{command} --member b/g1.el")).0, "5 -> 6");
        folder.fails(
            &format!("rmat-pipe {command} --member g1.el -o out.bin"),
            1,
            &["a/g1.el", "b/g1.el"],
        );
        folder.fails(&format!("rmat-pipe {command} --member c -o out.bin"), 1, &["no file c"]);
    }
}

#[test]
fn a_damaged_part_is_an_error() {
    for (name, text) in [("part-1.csv", "<html>\n"), ("more.csv", "\0\0\0")] {
        set(&[("part-0.csv", "src,dst\n0,1\n"), (name, text)]).fails(
            "rmat-pipe convert in -o out.bin",
            1,
            &[name],
        );
    }
}

#[test]
fn data_sets_that_would_be_misread_are_refused_by_name() {
    let ogb = |counts| set(&[("raw/edge.csv", "0,1\n0,1\n"), ("raw/num-node-list.csv", counts)]);
    let graphar = set(&[
        ("g.graph.yml", "name: g\n"),
        ("edge/e/adj_list/part0/chunk0", "0,1\n"),
        ("edge/e/offset/chunk0", "0\n1\n"),
    ]);
    let delta = set(&[("_delta_log/0.json", "{}"), ("part-0.csv", "0,1\n")]);
    for command in WRAPPINGS.into_iter().chain(["convert < in.tgz"]) {
        for (folder, name) in [(&ogb("2\n2\n"), "OGB"), (&graphar, "GraphAr"), (&delta, "Delta")] {
            folder.fails(&format!("rmat-pipe {command} -o out.bin"), 1, &[name]);
        }
    }
    assert_eq!(read(&graphar, "convert in --member edge/e/adj_list").0, "0 -> 1");
    {
        let (folder, edges) = (ogb("2\n"), "0 -> 1; 0 -> 1");
        let said = String::from_utf8(folder.run("rmat-pipe convert in -o out.bin").stderr).unwrap();
        assert_eq!(read(&folder, &format!("convert in {}", member_flag(&said))).0, edges);
    }
    for input in ["in/raw/edge.csv", "in.zip --member edge.csv"] {
        ogb("2\n2\n").fails(
            &format!("rmat-pipe convert {input} --strict -o out.bin"),
            1,
            &["num-node-list"],
        );
    }
}

#[test]
fn a_hive_key_that_is_an_end_or_the_weight_is_not_lost() {
    let cases = [
        ("from_node", "to_node,year\n1,1999\n"),
        ("sender", "year,receiver\n1999,1\n"),
        ("caller", "callee,year\n1,1999\n"),
        ("weight", "src,dst\n0,1\n"),
    ];
    for (key, part) in cases {
        let folder = set(&[(&format!("{key}=3/p.csv"), part), (&format!("{key}=4/p.csv"), part)]);
        for command in WRAPPINGS.into_iter().chain(["convert in/*/*.csv"]) {
            folder.fails(
                &format!("rmat-pipe {command} --strict -o out.bin"),
                1,
                &[&format!("`{key}`")],
            );
        }
    }
    let folder = set(&[("weight=3/p.csv", "src,dst\n0,1\n"), ("weight=4/p.csv", "src,dst\n1,2\n")]);
    assert_eq!(read(&folder, "convert in --columns src,dst").0, "0 -> 1; 1 -> 2");
    assert_eq!(
        read(&folder, "properties in --keep weight --weight weight_").0,
        "0 -> 1 = 3; 1 -> 2 = 4"
    );
}

#[test]
fn an_output_in_the_folder_is_not_read_again() {
    let folder = set(&[("part-0.csv", "src,dst\nash,elm\n"), ("part-1.csv", "src,dst\nelm,fir\n")]);
    for output in ["in/all.csv", "in/g.bin"] {
        for _ in 0..2 {
            folder.ok(&format!("rmat-pipe convert in --strict --map in/ids.csv -o {output}"));
            assert_eq!(edge_list(folder.read(output).unwrap()), "ash -> elm; elm -> fir");
        }
        folder.fails("rm in/ids.csv; rmat-pipe convert in --strict -o out.bin", 1, &[&output[3..]]);
        folder.ok(&format!("rm {output}"));
    }
    folder.fails("rmat-pipe convert in -o in/part-1.csv", 2, &["outside the folder"]);
}

#[test]
fn thousands_of_small_files_take_little_memory_and_say_each_thing_once() {
    let (folder, files) = (Folder::new(), 3000);
    folder.ok("mkdir in");
    for i in 0..files {
        folder.put(&format!("in/part-{i:05}.csv"), format!("src,dst,year\nv{i},v{},1999\n", i + 1));
    }
    let said = folder
        .both("ulimit -v 4000000 -n 64; rmat-pipe convert in --memory 16M --no-spill -o out.bin")
        .1;
    assert_eq!(said.matches("year").count(), 1, "{said}");
    let expected: Vec<String> = (0..files).map(|i| format!("v{i} -> v{}", i + 1)).collect();
    assert_eq!(edge_list(folder.read("out.bin").unwrap()), expected.join("; "));
}

#[test]
fn the_parts_of_a_tar_archive_are_read_in_the_order_of_their_names() {
    let folder = Folder::new();
    folder.ok("mkdir in; for i in $(seq 10 29); do echo $i 0 > in/part-$i.el; done; tar czf in.tgz $(ls -r in/*)");
    assert_eq!(read(&folder, "convert in.tgz").0, read(&folder, "convert in").0);
}

#[test]
fn two_sided_files_share_their_names_side_by_side() {
    let folder = set(&[
        ("part-0.csv", "user,item\nash,ash\nelm,pen\n"),
        ("part-1.csv", "user,item\nfir,pen\nash,cup\n"),
    ]);
    folder.ok("mkdir joined; for i in 0 1; do rmat-pipe bipartite in/part-$i.csv --sides -o joined/part-$i.bin; done");
    for input in ["bipartite in --sides", "convert joined"] {
        read(&folder, input);
        let graph = folder.read("out.bin").unwrap();
        assert_eq!(
            graph.description().names().unwrap(),
            ["ash", "elm", "fir", "ash", "pen", "cup"]
        );
        assert_eq!(pairs_of(graph), [(0, 3), (1, 4), (2, 4), (0, 5)]);
    }
}
