//! TU's and OGB's raw folders.

use crate::support::*;

pub const TU: &[(&str, &str)] = &[
    ("X_A.txt", "1, 2\n2, 1\n4, 3\n"),
    ("X_graph_indicator.txt", "1\n1\n2\n2\n2\n"),
    ("X_graph_labels.txt", "1\n-1\n"),
    ("X_node_labels.txt", "0\n1\n0\n2\n1\n"),
    ("X_node_attributes.txt", "1, 0.5\n2, 0\n3, 0\n4, 0\n5, 1e-3\n"),
    ("X_edge_labels.txt", "7\n7\n8\n"),
];

/// Its second graph has no edges.
pub const OGB: &[(&str, &str)] = &[
    ("edge.csv", "0,1\n1,0\n0,1\n"),
    ("num-node-list.csv", "2\n1\n2\n"),
    ("num-edge-list.csv", "2\n0\n1\n"),
    ("edge-feat.csv", "0,1\n2,3\n4,5\n"),
    ("edge_weight.csv", "1\n2\n0.5\n"),
    ("graph-label.csv", "1,\n0,0\n,1\n"),
];

pub fn put(folder: &Folder, inner: &str, files: &[(&str, &str)]) {
    std::fs::create_dir_all(folder.path(inner)).unwrap();
    files.iter().for_each(|(name, text)| folder.put(&format!("{inner}/{name}"), text));
}

/// The edges and then the vertices, which are the same from the folder and from its archives.
fn tables(folder: &Folder, flags: &str) -> String {
    folder.ok("tar czf in.tgz in; rm -f in.zip; python3 -m zipfile -c in.zip in");
    let [first, others @ ..] = ["in", "in.zip", "in.tgz"].map(|input| {
        folder.ok(&format!("rmat-pipe convert {input} {flags} --strict -o e.csv --vertex-file v.csv; cat e.csv v.csv"))
    });
    assert_eq!(others, [first.clone(), first.clone()]);
    first
}

#[test]
fn tu_has_its_labels_and_graphs() {
    let folder = Folder::new();
    put(&folder, "in", TU);
    assert_eq!(
        tables(&folder, "--keep all --base 1"),
        "src,dst,label\n0,1,7\n1,0,7\n3,2,8\nid,graph,label,features,graph_label\n0,1,0,\"[1.0,0.5]\",1\n\
         1,1,1,\"[2.0,0.0]\",1\n2,2,0,\"[3.0,0.0]\",-1\n3,2,2,\"[4.0,0.0]\",-1\n4,2,1,\"[5.0,0.001]\",-1\n"
    );
    let graph = folder.read("in").unwrap();
    assert_eq!(
        (graph.description().vertices(), edge_list(graph)),
        (5, "1 -> 2; 2 -> 1; 4 -> 3".into())
    );
    folder.ok("rmat-pipe convert in --keep features,label --to gnn --labels label -o set");
    assert!(folder.get("set/y.npy").ends_with(bytemuck::cast_slice(&[0i64, 1, 0, 2, 1])));
}

#[test]
fn ogb_starts_its_ids_again_in_each_graph() {
    let folder = Folder::new();
    put(&folder, "in/raw", OGB);
    put(&folder, "in/split", &[("train.csv", "0\n")]);
    folder.ok("gzip in/raw/*");
    assert_eq!(
        tables(&folder, "--keep all"),
        "src,dst,weight,features\n0,1,1.0,\"[0,1]\"\n1,0,2.0,\"[2,3]\"\n3,4,0.5,\"[4,5]\"\nid,graph,graph_label\n\
         0,0,\"[1,null]\"\n1,0,\"[1,null]\"\n2,1,\"[0,0]\"\n3,2,\"[null,1]\"\n4,2,\"[null,1]\"\n"
    );
    let said = folder.both("rmat-pipe convert in -o g.bin").1;
    assert!(
        said.contains("graph, graph_label, features") && said.contains("split/train.csv"),
        "{said}"
    );
}

#[test]
fn files_that_do_not_belong_together_are_named() {
    let cases = [
        (TU, "X_A.txt", "1, 2\n2, 1\n6, 3\n", "row 3"),
        (TU, "X_A.txt", "0, 2\n2, 1\n4, 3\n", "row 1"),
        (TU, "X_node_labels.txt", "0\n1\n", "5 vertices"),
        (TU, "X_graph_labels.txt", "1\n", "2 graphs"),
        (TU, "X_edge_labels.txt", "7\n7, 1\n8\n", "line 2"),
        (OGB, "edge.csv", "0,1\n1,2\n0,1\n", "row 2"),
        (OGB, "edge.csv", "0,1\n1,0\n", "3 edges"),
        (OGB, "num-node-list.csv", "2\n-1\n2\n", "whole number"),
    ];
    for (files, name, text, word) in cases {
        let folder = Folder::new();
        put(&folder, "in", files);
        put(&folder, "in", &[(name, text)]);
        folder.fails("rmat-pipe convert in --keep all -o g.bin", 1, &[name, word]);
    }
    let folder = Folder::new();
    ["in/a", "in/b"].into_iter().for_each(|inner| put(&folder, inner, TU));
    folder.fails("rmat-pipe convert in -o g.bin", 1, &["a/X_A.txt, b/X_A.txt"]);
    put(&folder, "kinds", &[("triplet-type-list.csv", "a,b,c\n")]);
    put(&folder, "kinds/relations/a___b___c", &OGB[..1]);
    folder.fails(
        "rmat-pipe convert kinds -o g.bin",
        1,
        &["several kinds", "--member relations/a___b___c/edge.csv"],
    );
}
