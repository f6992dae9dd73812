//! Properties from and to text, and rows that lack an end.

use crate::support::*;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};

/// `name:type` of each edge property.
fn types(folder: &Folder, arguments: &str) -> String {
    folder.ok(&format!("rmat-pipe convert {arguments} -o typed.bin"));
    let graph = folder.read("typed.bin").unwrap();
    let mut fields = Vec::new();
    let visited = graph.for_each_batch(|batch| {
        let schema = batch.properties().unwrap().schema();
        fields =
            schema.fields().iter().map(|f| format!("{}:{}", f.name(), f.data_type())).collect();
        Ok(())
    });
    visited.map(|()| fields.join(" ")).unwrap()
}

/// A file's name and text, the flags, and our CSV of it.
#[rustfmt::skip]
const READ: &[(&str, &str, &str, &str)] = &[
    ("g.csv", "n,to,from,ok,x\n1,b,a,TRUE,2.50\n,c,b,,3\n", "--keep all", "src,dst,n,ok,x\na,b,1,true,2.5\nb,c,,,3.0\n"),
    ("g.csv", "from,to,a,b\n0,1,x,y\n1,2,\"\",\n", "--keep b,a", "src,dst,a,b\n0,1,x,y\n1,2,\"\",\n"),
    ("g.csv", "from,to,zip\n0,1,007\n1,2,12\n", "--keep zip", "src,dst,zip\n0,1,007\n1,2,\"12\"\n"),
    ("g.csv", "from,to,zip\n0,1,007\n1,2,NA\n", "--keep zip:int", "src,dst,zip\n0,1,7\n1,2,\n"),
    ("g.csv", "\"src\",\"dst\",\"n\"\n\"a\",\"b\",\"1\"\n", "--keep all", "src,dst,n\na,b,1\n"),
    ("g.csv", "src,dst,n\n\"a\",\"b\",\"1\"\n", "--keep all", "src,dst,n\na,b,1\n"),
    ("g.csv", "from;to;x;y\na;b;1,5;1,234\nb;c;2;7\n", "--keep all", "src,dst,x,y\na,b,1.5,\"1,234\"\nb,c,2.0,\"7\"\n"),
    ("g.csv", "from;to;y\na;b;1,234\n", "--keep all --decimal comma", "src,dst,y\na,b,1.234\n"),
    ("g.csv", "from,to,colour\n0,1,#f00\n", "--columns 1,2 --keep 3", "src,dst,colour\n0,1,\"#f00\"\n"),
    ("g.csv", "from,to,cost\n0,1,5\n", "--columns from,to --keep all", "src,dst,\"cost\"\n0,1,5\n"),
    ("g.csv", "src,dst,\"cost\"\n0,1,5\n", "--keep all", "src,dst,\"cost\"\n0,1,5\n"),
    ("g.csv", "Source,Target,Weight,Type,Year\na,b,2,undirected,1990\n", "--keep all", "src,dst,weight,Year\na,b,2,1990\n"),
    ("g.csv", "user1,user2,a,b,c\n0,1,7,8,9\n1,2,,,\n2,3,,,\n3,4,5,,\n", "--keep all", "src,dst,a,b,c\n0,1,7,8,9\n1,2,,,\n2,3,,,\n3,4,5,,\n"),
    ("g.csv", "from,to,n,s\n0,1,\"\",\"\"\n1,2,\"7\",\"x\"\n", "--keep all", "src,dst,n,s\n0,1,,\"\"\n1,2,7,x\n"),
    ("g.tsv", "# from\tto\tday\n0\t1\t2021-03-04\n", "--keep all", "src,dst,day\n0,1,2021-03-04\n"),
    ("g.el", "0 1 0.5 1600000000\n", "--keep 4", "src,dst,weight,column4\n0,1,0.5,1600000000\n"),
    ("g.txt", "a b {'kind': 'x, y', 'weight': 3}\nb c {}\nc a {'n': 7, 'kind': '12', 'ok': None}\n", "--keep all",
        "src,dst,weight,kind,n,ok\na,b,3,\"x, y\",,\nb,c,1,,,\nc,a,1,\"12\",7,\n"),
    ("g.txt", "0 1 {'a': True, 'b': 1}\n", "--keep a", "src,dst,a\n0,1,true\n"),
    ("g.csv", ":START_ID,:END_ID,:TYPE,n:long,code,:IGNORE,xs:float[]\na,b,OWNS,007,12,x,1;2.5\n", "--keep all",
        "src,dst,type,n,code,xs\na,b,OWNS,7,\"12\",\"[1.0,2.5]\"\n"),
    ("out.g", "% asym unweighted\n1 2 1 1600000000\n2 3\n", "--keep all", "src,dst,time\n0,1,1600000000\n1,2,\n"),
    ("out.g", "% bip weighted\n% 1 1 2\n1 2 4 1600000000\n", "--keep time", "src,dst,weight,time\n0,2,4,1600000000\n"),
    ("g.sif", "p binds q r\np 7 q\n", "--keep all", "src,dst,interaction\np,q,binds\np,r,binds\np,q,\"7\"\n"),
    ("g.tntp", "<NUMBER OF NODES> 2\n~ init term toll lanes ;\n1 2 0.5 3;\n", "--keep all", "src,dst,toll,lanes\n0,1,0.5,3\n"),
];

#[test]
fn columns_become_properties() {
    for (name, text, flags, csv) in READ {
        let folder = Folder::new();
        folder.put(name, text);
        assert_eq!(folder.ok(&format!("rmat-pipe convert {name} {flags} --strict --to csv")), *csv);
    }
}

#[test]
fn what_is_left_out_names_the_flag() {
    for (name, text, ..) in READ.iter().filter(|case| case.2 == "--keep all") {
        let folder = Folder::new();
        folder.put(name, text);
        let said = folder.both(&format!("rmat-pipe convert {name} -o g.bin")).1;
        assert!(said.contains("--keep") || text.contains("cost\n"), "{text}: {said}");
    }
}

#[test]
fn the_last_value_can_decide_a_type() {
    let (folder, rows) = (Folder::new(), "a,b,1.50,7,2021-03-04\n".repeat(40_000));
    folder.put("g.csv", format!("from,to,x,n,day\n{rows}a,b,n/a,7.5,2021-03-04 10:00\n"));
    assert_eq!(types(&folder, "g.csv --keep all"), "x:Utf8 n:Float64 day:Timestamp(µs)");
    let (csv, said) = folder.both("rmat-pipe convert g.csv --keep all --to csv");
    assert!(csv.starts_with("src,dst,x,n,day\na,b,\"1.50\",7.0,2021-03-04T00:00:00\n"));
    assert!(said.contains("`x` is kept as text") && said.contains("n/a"), "{said}");
    folder.put("g.csv", "from,to,age\na,b,NA\nb,c,40\n");
    assert!(folder.both("rmat-pipe convert g.csv --keep all --to csv").1.contains("`NA`"));
}

/// Cells with separators, quotes and line ends, in a file of many chunks, from a file and a pipe.
#[test]
fn quoted_cells_survive_any_chunks() {
    let (folder, mut rng) = (Folder::new(), rand_pcg::Pcg64Mcg::seed_from_u64(3));
    let pieces = ["a", "é", ",", "\"\"", "\n", "\r\n", "\n7,8,", "#", " "];
    let mut text = String::from("src,dst,note\n");
    for row in 0..30_000 {
        let is_calm = row / 5000 % 2 == 0;
        let cell: String = (0..6)
            .map(|_| *pieces[..if is_calm { 3 } else { 9 }].choose(&mut rng).unwrap())
            .collect();
        let cell = ["".into(), "\"\"".into(), format!("\"x,{cell}\"")];
        text += &format!(
            "v{},w{row},{}\n",
            rng.random_range(0..99),
            cell[rng.random_range(0..9).min(2)]
        );
    }
    folder.put("g.csv", &text);
    for input in ["g.csv --memory 16M", "--threads 2 --memory 32M < g.csv", "g.csv --threads 1"] {
        assert!(
            folder.ok(&format!("rmat-pipe convert --keep all --to csv {input}")) == text,
            "{input}"
        );
    }
}

#[test]
fn bad_input_is_refused_with_its_place() {
    let folder = Folder::new();
    let wide = format!(
        "src,dst{}\n0,1{}\n",
        (0..10_000).map(|i| format!(",c{i}")).collect::<String>(),
        ",7".repeat(10_000)
    );
    let long = format!("src,dst,note\n0,1,a\n1,2,\"{}\"\n", "x".repeat(3 << 20));
    let cases: [(&str, &str, i32, &[&str]); 8] = [
        ("src,dst,n\n0,1,5\n1,2,five\n", "n:int", 1, &["line 3", "`five`", "--keep n:text"]),
        (
            "src,dst,t\n0,1,2021-03-04T05:06Z\n1,2,2021-03-04T05:06\n",
            "t:timestamp",
            1,
            &["line 3", "zone"],
        ),
        ("src,dst,amount\n0,1,5\n", "amuont", 2, &["g.csv", "amount"]),
        ("src,dst,n,n\n0,1,5,6\n", "all", 1, &["g.csv", "two columns", "`n`"]),
        ("src,dst,n\n0,1,5,6\n", "all", 1, &["line 2", "4 fields"]),
        ("0 1 {'a': 1}\n", "b", 2, &["g.csv", "`b`"]),
        (&wide, "all", 1, &["4096", "--keep"]),
        (&long, "all", 1, &["line 3", "limit"]),
    ];
    for (text, keep, status, words) in cases {
        folder.put("g.csv", text);
        folder.fails(&format!("rmat-pipe convert g.csv --keep {keep} -o g.bin"), status, words);
    }
    folder.fails("cat g.csv | rmat-pipe convert -o g.bin", 1, &["line 3", "limit"]);
    folder.put("g.csv", wide);
    assert_eq!(types(&folder, "g.csv --keep c9999"), "c9999:Int64");
}

#[test]
fn a_row_that_lacks_an_end() {
    let folder = Folder::new();
    let cases = [
        ("from,to,n\na,b,1\nc,,2\n,d,3\nNA,#N/A,4\nb,a,5\n", "a,b,1\nb,a,5\n", [2, 4]),
        ("from,to,n\n0,1,1\n4,,2\n#N/A,6,3\nNA,NULL,4\n1,0,5\n", "0,1,1\n1,0,5\n", [2, 7]),
    ];
    for (text, rows, vertices) in cases {
        folder.put("g.csv", text);
        folder.fails("rmat-pipe convert g.csv -o g.bin", 1, &["line 3", "--missing skip"]);
        for (missing, vertices) in ["skip", "vertex"].into_iter().zip(vertices) {
            let said = folder
                .both(&format!(
                    "rmat-pipe convert g.csv --keep n --missing {missing} --strict -o g.bin"
                ))
                .1;
            assert!(said.contains("3 rows"), "{said}");
            assert_eq!(folder.read("g.bin").unwrap().description().vertices(), vertices);
            assert_eq!(folder.ok("rmat-pipe convert g.bin --to csv"), format!("src,dst,n\n{rows}"));
        }
    }
    folder.put("g.csv", "user,item\na,x\n,y\nb,NA\n");
    folder.fails(
        "rmat-pipe convert <(grep -v '^,' g.csv) --missing error --columns user,item -o g.bin",
        1,
        &["line 3"],
    );
    folder.ok("rmat-pipe convert g.csv --columns user,item --sides --missing vertex -o g.bin");
    assert_eq!(folder.read("g.bin").unwrap().description().names().unwrap(), ["a", "b", "x", "y"]);
}

#[test]
fn neo4j_has_typed_headers() {
    let folder = Folder::new();
    let text = ":START_ID,:END_ID,:TYPE,weight:double,n:long,x:double,ok:boolean,on:date,at:datetime,a:b:string,tags:string[]\n\
        p,q,OWNS,0.5,7,-Infinity,true,2021-03-04,2021-03-04T05:06:07Z,\"=1,\n2\",u;v\n\
        q,r,OWES,1.0,,,,,,\"\",\"\"\n";
    folder.put("g.csv", text);
    let (written, said) = folder.both("rmat-pipe convert g.csv --keep all --strict --to neo4j");
    assert_eq!(written, text);
    assert!(said.contains("--multiline-fields"), "{said}");
}

#[test]
fn graphalytics_has_numbers_on_edges_and_vertices() {
    let folder = Folder::new();
    folder.put("g.v", "30 3 0.5\n10 1 2\n20 2 4\n");
    folder.put("g.e", "10 20 7 0.25 1\n10 30 8 1.5 2\n");
    let keys = "directed = true\nvertex-properties.names = rank, size\nvertex-properties.types = int, real\n\
        edge-properties.names = year, weight, toll\nedge-properties.types = int, real, real\n";
    folder.put(
        "g.properties",
        keys.lines().map(|line| format!("graph.g.{line}\n")).collect::<String>(),
    );
    assert!(folder.both("rmat-pipe convert g.e -o g.bin").1.contains("rank, size"));
    folder.ok(
        "rmat-pipe convert g.e --keep all --strict -o h.e; rmat-pipe convert h.e --keep all -o i.e",
    );
    assert_eq!(folder.get("i.v"), b"10 1 2.0\n20 2 4.0\n30 3 0.5\n");
    assert_eq!(folder.get("i.e"), b"10 20 0.25 7 1.0\n10 30 1.5 8 2.0\n");
    folder.ok("rmat-pipe convert g.e --keep size,year --to neo4j -o r.csv --vertex-file n.csv");
    assert_eq!(
        folder.get("n.csv"),
        b"id:ID,:LABEL,size:double\n10,Vertex,2.0\n20,Vertex,4.0\n30,Vertex,0.5\n"
    );

    folder.put("g.csv", "src,dst,year,note\n0,1,1990,x\n");
    assert!(folder.both("rmat-pipe convert g.csv --keep all -o h.e").1.contains("properties note"));
    assert_eq!(folder.ok("rmat-pipe convert h.e --keep all --to csv"), "src,dst,year\n0,1,1990\n");
    folder.put("g.csv", "src,dst,year\n0,1,1990\n1,2,\n");
    folder.fails("rmat-pipe convert g.csv --keep all -o j.e", 1, &["nulls", "--drop"]);
}

#[test]
fn a_table_of_vertices_in_any_dialect() {
    let folder = Folder::new();
    folder.put("g.csv", "from,to\n007,b c\n");
    let tables = [
        ("id,n\nb c,1\n007,\n", "", "id,n\nb c,1\n007,\n"),
        ("Accounts\n\nn;name\n1,5;b c\n2;007\n", "", "id,n\nb c,1.5\n007,2.0\n"),
        ("# index, n\nb c,1\n007,2\n", "", "id,n\nb c,1\n007,2\n"),
        ("b c\t1\n007\t2\n", "--vertex-id 1", "id,column2\nb c,1\n007,2\n"),
        ("name\nb c\n007\n", "", "id\nb c\n007\n"),
        ("n|code\nx|b c\ny|007\n", "--vertex-id code", "id,n\nb c,x\n007,y\n"),
        (":LABEL,key:ID,n:int\nA;B,b c,01\nA,007,2\n", "", "id,labels,n\nb c,\"A;B\",1\n007,A,2\n"),
    ];
    for (table, flags, written) in tables {
        folder.put("v.txt", table);
        folder.ok(&format!("rmat-pipe convert g.csv --names --vertex-table v.txt {flags} --strict -o h.csv --vertex-file w.csv"));
        assert_eq!(String::from_utf8(folder.get("w.csv")).unwrap(), written);
    }
    folder.put("v.txt", "id,note\n007,\"two\nlines\"\n\n# a comment\nb c,x\n007,y\n");
    folder.fails(
        "rmat-pipe convert g.csv --names --vertex-table v.txt -o h.csv",
        1,
        &["line 2", "line 7"],
    );
}
