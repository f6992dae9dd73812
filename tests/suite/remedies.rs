//! A remedy that a message names has to work, and to give the graph that was meant.

use crate::support::*;

/// A file's name and text, the remedy as the message has it, and the edges with it.
#[rustfmt::skip]
const CASES: &[(&str, &str, &str, &str)] = &[
    ("g.csv", "id,from,to,weight\n0,7,8,1.5\n1,8,9,heavy\n", "--columns from,to", "7 -> 8; 8 -> 9"),
    ("g.csv", "weight,Target,Source\n2,p,q\n,q,r\n", "--columns Source,Target", "q -> p; r -> q"),
    ("g.tsv", "#weight\tsource\ttarget\n1\t7\t8\n2\t8\t9\nx\t9\t7\n", "--columns source,target", "7 -> 8; 8 -> 9; 9 -> 7"),
    ("g.el", "7 8 1\n8 9 2\n9 7 x\n", "--columns 1,2", "7 -> 8; 8 -> 9; 9 -> 7"),
    ("g.csv", "id,from,to,weight\n0,p,q,2\n1,q,r,3,late\n", "--columns 2,3,4", "p -> q = 2; q -> r = 3"),
    ("g.csv", "Id,Source,Target,Type,Weight\n0,p,q,Directed,2\n1,q,r,Undirected,3\n", "--columns Source,Target,Weight", "p -> q = 2; q -> r = 3"),
    ("g.csv", "person,friend\nann,bob\n", "--columns person,friend", "ann -> bob"),
    ("g.csv", "origin,destination\n01001,01003\n01003,12001\n", "--names", "01001 -> 01003; 01003 -> 12001"),
    ("g.csv", "origin,destination\n01001,01003\n", "--base 0", "1001 -> 1003"),
    ("g.csv", "src,dst,weight\np,q,\"1,234\"\n", "--decimal comma", "p -> q = 1.234"),
    ("g.csv", "src,dst,weight\np,q,\"1,234\"\n", "--decimal point", "p -> q = 1234"),
    ("g.txt", "3 2\n0 1\n1 2\n", "--skip 1", "0 -> 1; 1 -> 2"),
    ("g.txt", "3 2\n0 1\n1 2\n", "--skip 0", "3 -> 2; 0 -> 1; 1 -> 2"),
    ("g.txt", "p likes q\nq knows r\nr likes p\n", "--columns 1,3", "p -> q; q -> r; r -> p"),
    ("g.txt", "7 8 1600000000\n8 9 1600000500\n", "--columns 1,2", "7 -> 8; 8 -> 9"),
    ("g.tgf", "1 ash\n2 elm\n#\n1 2\n", "--skip 3", "1 -> 2"),
    ("g.sif", "p q\nq r\nr p\n", "--from el", "p -> q; q -> r; r -> p"),
    ("g.e", "7 8\n", "--from el", "7 -> 8"),
    ("out.g", "% asym dynamic\n1 2 +1 1600000000\n1 2 -1 1600000500\n", "--from el --base 1 --columns 1,2,3", "0 -> 1; 0 -> 1 = -1"),
];

#[test]
fn each_remedy_gives_the_graph_that_was_meant() {
    for (name, text, remedy, edges) in CASES {
        let folder = Folder::new();
        folder.put(name, text);
        folder.fails(&format!("rmat-pipe convert {name} --strict -o g.bin"), 1, &[remedy]);
        folder.ok(&format!("rmat-pipe convert {name} {remedy} --strict -o g.bin"));
        assert_eq!(edge_list(folder.read("g.bin").unwrap()), *edges, "{text}");
    }
}

#[test]
fn rounded_ids_are_not_sent_to_be_names() {
    let folder = Folder::new();
    for (separator, id) in
        [(",", "1.33333E+18"), (";", "1,23457E+11"), (",", "1.3333333333333333e+18")]
    {
        folder.put("g.csv", format!("from{separator}to\n7{separator}8\n{id}{separator}7\n"));
        let said =
            String::from_utf8(folder.run("rmat-pipe convert g.csv -o g.bin").stderr).unwrap();
        assert!(
            said.contains("error") && said.contains("rounded") && !said.contains("--names"),
            "{said}"
        );
        folder.fails(
            "rmat-pipe convert g.csv --names --strict -o g.bin",
            1,
            &["line 3", "rounded"],
        );
    }
}
