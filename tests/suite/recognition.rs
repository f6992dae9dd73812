//! Each kind of text has one of three outcomes: it is read quietly, it is read with a warning, or
//! it is refused with its cause.

use crate::support::*;

/// The file's name, its text, and its edges.
pub const QUIET: &[(&str, &str, &str)] = &[
    ("g.txt", "5 6 7 8\n6 5\n7\n8 5 6\n", "5 -> 6; 5 -> 7; 5 -> 8; 6 -> 5; 8 -> 5; 8 -> 6"),
    ("g.txt", "3: 4, 5\n4: 5\n5:\n", "3 -> 4; 3 -> 5; 4 -> 5"),
    ("g.adjlist", "x y z\ny z x\n", "x -> y; x -> z; y -> z; y -> x"),
    ("g.csv", ",p,q,r\np,0,0,7\nq,0.5,0,0\nr,0,0,0\n", "p -> r = 7; q -> p = 0.5"),
    ("g.sif", "p binds q r\np binds q\np blocks q\ns\n", "p -> q; p -> r; p -> q"),
    ("g.sif", "red fox\teats\tvole\nvole\n", "red fox -> vole"),
    ("g.txt", "3\n2\n0 1 0.5\n2 1 4\n", "0 -> 1 = 0.5; 2 -> 1 = 4"),
    ("g.txt", "3 2\n1 2 9\n3 2 8\n", "0 -> 1 = 9; 2 -> 1 = 8"),
    ("g.txt", "3 2\n2\n1 3\n2\n", "0 -- 1; 1 -- 2"),
    ("g.txt", "  0 1 2\n0 0 1 0\n1 0 0 1\n2 0 0 0\n", "0 -> 1; 1 -> 2"),
    ("g.mtx", "2 2 2\n1 2 4\n2 1 5\n", "0 -> 1 = 4; 1 -> 0 = 5"),
    ("g.mtx", "%%MatrixMarket matrix array real general\n2 2\n0\n6\n0\n0\n", "1 -> 0 = 6"),
    ("g.gr", "c width\np tw 3 2\n1 3\n2 3\n", "0 -- 2; 1 -- 2"),
    ("g.col", "p col 2 2\ne 1 2\ne 2 1\n", "0 -- 1"),
    ("g.txt", "p q {'weight': 3, 'tag': 'x y'}\nq r {'weight': 0.5}\n", "p -> q = 3; q -> r = 0.5"),
    (
        "g.txt",
        "p q {'tag': 'x', 'weight': 3}\nq r {'tag': 'y; z', 'weight': 2}\n",
        "p -> q = 3; q -> r = 2",
    ),
    ("g.txt", "p q {'a': 'it\\'s \"weight\": 9', 'b': {'weight': 8}, 'weight': 3}\n", "p -> q = 3"),
    ("g.txt", "3 1\n1 2\n2 3\n", "3 -> 1; 1 -> 2; 2 -> 3"),
    ("g.txt", "2 3\n1 2\n3 1\n", "2 -> 3; 1 -> 2; 3 -> 1"),
    ("g.txt", "2 2\n0 1\n1 2\n", "2 -> 2; 0 -> 1; 1 -> 2"),
    (
        "g.txt",
        "#Interaction ID\tGene Interactor A\tGene Interactor B\tSystem\n1\t7\t8\tTwo hybrid\n",
        "7 -> 8",
    ),
    (
        "g.tntp",
        "<NUMBER OF NODES> 4\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n~ \tInit node\tTerm node\tLength\t;\n\t1\t2\t6\t;\n~ closed\n\t3\t1\t4;\n",
        "0 -> 1; 2 -> 0",
    ),
    ("g.txt", "(1, 2) (1, 3) 6\n(1, 3) (2, 3) 7\n", "(1, 2) -> (1, 3) = 6; (1, 3) -> (2, 3) = 7"),
    ("g.txt", "p -> q;\nq -> r;\n", "p -> q; q -> r"),
    ("g.txt", "(7, 8),\n(8, 9),\n", "7 -> 8; 8 -> 9"),
    ("g.dat", "7::8::3\n8::9::4\n", "7 -> 8 = 3; 8 -> 9 = 4"),
    ("g.tsv", "#target\tsource\n7\t8\n", "8 -> 7"),
    ("g.csv", ":TYPE,:START_ID(P),:END_ID(P)\nLIKES,7,8\n", "7 -> 8"),
    ("g.csv", "since|City1.id|City2.id\n2001-01-01|7|8\n", "7 -> 8"),
    ("g.csv", "id,from_node,to_node\n0,7,8\n1,8,9\n", "7 -> 8; 8 -> 9"),
    ("g.csv", "src,dst,timestamp\n7,8,1700000000\n", "7 -> 8"),
    ("g.csv", "src,dst,weight\np,q,\"2,500.25\"\nq,r,0.5\n", "p -> q = 2500.25; q -> r = 0.5"),
    ("g.el", "#!made by a script\n#todo\n7 8\n8 9\n", "7 -> 8; 8 -> 9"),
    ("g.el", "7 8\n8 9 0.25 3 44\n9 7\n", "7 -> 8; 8 -> 9; 9 -> 7"),
];

/// The file's name, its text, flags of which the message names the first, and the edges with them.
pub const ASKED: &[(&str, &str, &str, &str)] = &[
    ("g.el", "7 007\n07 8\n", "--names", "7 -> 007; 07 -> 8"),
    ("g.el", "+7 7\n7 8\n", "--names", "+7 -> 7; 7 -> 8"),
    ("g.el", "p #q\n#q r\nr p\n", "--comment none", "p -> #q; #q -> r; r -> p"),
    ("g.csv", "src,dst\np,NULL\n", "--names", "p -> NULL"),
    ("g.txt", "3 3\n0 1\n1 2\n2 0\n", "--skip 1", "0 -> 1; 1 -> 2; 2 -> 0"),
    ("g.txt", "0,0\n1,1\n2,2\n\n0,2\n2,1\n", "--skip 3", "0 -> 2; 2 -> 1"),
    ("g.csv", "from_id,from_type,to_id,to_type\n1,shop,1,town\n", "--sides", "1 -> 1"),
    ("g.lg", "9,2,u,ring\n7,8\n8,9\n", "--skip 1", "7 -> 8; 8 -> 9"),
    ("g.adj", "0 1 1\n1 0 0\n0 1 0\n", "--from matrix", "0 -> 1; 0 -> 2; 1 -> 0; 2 -> 1"),
    ("g.txt", "7 8 1600000000\n8 9 1600000500\n", "--columns 1,2", "7 -> 8; 8 -> 9"),
    ("g.txt", "p likes q\nq knows r\nr likes p\n", "--columns 1,3", "p -> q; q -> r; r -> p"),
    (
        "g.csv",
        "trip,fare,pickup,dropoff\n1,20,7,8\n2,30,8,9\n",
        "--columns pickup,dropoff",
        "7 -> 8; 8 -> 9",
    ),
    (
        "g.txt",
        "# Row ID\tPlot ID\tTree\tMoss\n1\t7\tash\tgrey\n",
        "--columns Tree,Moss",
        "ash -> grey",
    ),
    ("g.csv", "user,movie\n0,0\n1,0\n", "--sides", "0 -> 0; 1 -> 0"),
    ("g.csv", "user,movie\n0,1\n1,0\n", "--no-sides", "0 -> 1; 1 -> 0"),
];

/// The file's name, its text, and a word of the error.
pub const REFUSED: &[(&str, &str, &str)] = &[
    ("g.csv", "src,dst\np,q\n#REF!,p\n", "#REF!"),
    ("g.csv", ",p,q,r\np,0,0,7\nq,#N/A,0,0\nr,0,0,0\n", "#N/A"),
    ("g.tntp", "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 5\n", "trips"),
    ("g.tntp", "<NUMBER OF LINKS> 2\n<END OF METADATA>\n1 2 9 ;\n", "header states 2"),
    ("g.sif", "p q\n", "source type target"),
    ("g.txt", "{\"name\": \"x\"}\n", "JSON"),
    ("g.txt", "DL n=3\nformat=edgelist1\ndata:\n1 2\n", "UCINET"),
    ("g.txt", "# p\nq\nr 2\n# q\nr\n", "LGL"),
    ("g.el", "<!DOCTYPE html>\n<html>\n", "HTML"),
    ("g.el", "version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
    ("g.mat", "MATLAB 5.0 MAT-file\0\0", "header of a MATLAB file"),
];

/// The edges, read with `flags` and without a warning.
fn quietly(folder: &Folder, name: &str, flags: &str) -> String {
    folder.ok(&format!("rmat-pipe convert {name} {flags} --strict -o read.bin"));
    edge_list(folder.read("read.bin").unwrap())
}

#[test]
fn one_reading_explains_the_file() {
    for (name, text, edges) in QUIET {
        let folder = Folder::new();
        folder.put(name, text);
        assert_eq!(quietly(&folder, name, ""), *edges, "{text}");
        if let Some(flags) = folder.json(&format!("rmat-pipe info --json {name}"))["flags"].as_str()
        {
            assert_eq!(quietly(&folder, name, flags), *edges, "{text} with {flags}");
        }
    }
}

#[test]
fn a_doubt_names_the_flags_that_settle_it() {
    for (name, text, flags, edges) in ASKED {
        let folder = Folder::new();
        folder.put(name, text);
        let flag = flags.split(' ').next().unwrap();
        folder.fails(&format!("rmat-pipe convert {name} --strict -o read.bin"), 1, &[name, flag]);
        assert_eq!(folder.files(), [*name]);
        assert_eq!(quietly(&folder, name, flags), *edges, "{text}");
    }
}

#[test]
fn what_is_not_read_is_named() {
    for (name, text, word) in REFUSED {
        let folder = Folder::new();
        folder.put(name, text);
        folder.fails(&format!("rmat-pipe convert {name} -o read.bin"), 1, &[name, word]);
    }
}

#[test]
fn evidence_beyond_the_first_rows_counts() {
    let (folder, rows) = (Folder::new(), "10 11\n11 12\n".repeat(100_000));
    for (last, flag) in [("012 10\n", "--names"), ("12 10 11 13\n", "--from adjlist")] {
        folder.put("g.el", format!("{rows}{last}"));
        let said = folder.both("rmat-pipe convert g.el -o g.bin").1;
        assert!(["warning", "line 200001", flag].iter().all(|word| said.contains(word)), "{said}");
    }
}

#[test]
fn a_code_page_is_a_guess_until_it_is_stated() {
    let pages = [
        ("windows-1251", ["Новосибирск", "Екатеринбург", "Владивосток"]),
        ("gbk", ["北京大学", "上海交通大学", "中国人民大学"]),
        ("shift_jis", ["とうきょう駅", "おおさか城", "さっぽろ市"]),
        ("euc-kr", ["서울특별시", "부산광역시", "대구광역시"]),
    ];
    for (label, [p, q, r]) in pages {
        let (folder, text) = (Folder::new(), format!("src,dst\n{p},{q}\n{q},{r}\n"));
        folder.put(
            "g.csv",
            encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(&text).0,
        );
        folder.fails("rmat-pipe convert g.csv --strict -o g.bin", 1, &["--encoding", label]);
        assert_eq!(
            quietly(&folder, "g.csv", &format!("--encoding {label}")),
            format!("{p} -> {q}; {q} -> {r}")
        );
    }
}

#[test]
fn a_stray_byte_spoils_only_its_name() {
    let folder = Folder::new();
    folder.put("g.csv", ["src,dst\nÅsa,Jörg\nJörg,Zoë\nZoë,x".as_bytes(), b"\xff\n"].concat());
    assert!(folder.both("rmat-pipe convert g.csv -o g.bin").1.contains("line 4"));
    assert!(edge_list(folder.read("g.bin").unwrap()).starts_with("Åsa -> Jörg; Jörg -> Zoë"));
}

#[test]
fn each_side_is_numbered_by_itself() {
    let folder = Folder::new();
    folder.put("g.el", "p p\nq p\nq r\nq s\n");
    let stats = folder.json("rmat-pipe 'convert g.el --sides | bipartite | stats --json'");
    assert_eq!([&stats["vertices"], &stats["edges"], &stats["self_loops"]], [5, 4, 0]);
}

#[test]
fn sparse_ids_are_warned_of_before_writing() {
    let folder = Folder::new();
    folder.put("g.el", "1 3000000000\n");
    folder.fails("csr g.el --strict -o g.bin", 1, &["relabel"]);
    folder.ok("rmat-pipe 'relabel g.el | csr --strict -o g.bin'");
}

#[test]
fn weights_are_as_their_specifications_say() {
    let folder = Folder::new();
    let galois = |weight: [u8; 4]| {
        let words = [1u64, 4, 2, 1, 1, 1].map(u64::to_le_bytes).concat();
        folder.put("g.gr", [&words[..], &[1, 0, 0, 0, 0, 0, 0, 0], &weight].concat());
    };
    for (weight, kind, edges) in [
        (2.5f32.to_le_bytes(), "float32", "0 -> 1 = 2.5"),
        ((-3i32).to_le_bytes(), "int32", "0 -> 1 = -3"),
    ] {
        galois(weight);
        folder.fails("rmat-pipe convert g.gr --strict -o g.bin", 1, &["--weight-type"]);
        assert_eq!(quietly(&folder, "g.gr", &format!("--weight-type {kind}")), edges);
    }

    folder.put("h.v", "0\n1\n");
    folder.put("h.e", "0 1 9 0.5\n");
    folder.put("h.properties", "graph.h.directed = False\ngraph.h.edge-properties.names = rank, weight\ngraph.h.edge-properties.types = int, real\n");
    folder.ok("zstd -q --rm h.e");
    assert_eq!(quietly(&folder, "h.e.zst", ""), "0 -- 1 = 0.5");

    folder.put("g.el", "0 1 3000000000\n");
    folder.fails("undirect g.el --strict -o g.graph", 1, &["IDXTYPEWIDTH"]);
}

#[test]
fn our_own_files_raise_no_warning() {
    for pipeline in
        ["gen -s 9 | undirect | weights | csr", "gen -s 3 -m 12 | undirect | weights | csr"]
    {
        for (name, _) in crate::round_trip::FILES {
            let folder = Folder::new();
            crate::round_trip::write(graph(pipeline), &folder, name, &context());
            quietly(&folder, name, "");
        }
    }
}
