//! The two promises: a recipe keeps giving its graph, and a stored file keeps opening.
//!
//! If one of these fails, the code has to change, not the golden files. They pin behaviour; that
//! it is right is for the other tests to show.

use crate::support::*;

const GOLDEN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/formats/golden");

#[test]
fn recipes_give_the_same_edges_in_the_same_order() {
    let (folder, table) = (Folder::new(), include_str!("../../formats/golden/recipes.tsv"));
    for row in table.lines().skip(1) {
        let [pipeline, fingerprint, crc32] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let stats = folder.json(&format!("rmat-pipe \"{pipeline} | stats --json\""));
        assert_eq!(stats["fingerprint"], fingerprint, "{pipeline}");
        let text =
            folder.ok(&format!("rmat-pipe \"{}\" --to el", stats["recipe"].as_str().unwrap()));
        assert_eq!(format!("{:08x}", crc32fast::hash(text.as_bytes())), crc32, "{pipeline}");
    }
}

#[test]
fn golden_files_open_whole() {
    let folder = Folder::new();
    let graphs = [
        ("named", "ann bob 1.5\nbob ann -2.0\nzoë zoë 0.25\nbob zoë 8.0\n", 3, true),
        (
            "sorted",
            "0 0 252\n0 1 212\n0 2 160\n0 2 160\n0 6 159\n0 7 159\n1 4 87\n2 4 236\n4 4 246\n4 6 252\n",
            8,
            false,
        ),
        ("wide", "627065290795 2190771202\n171899387906 275134728\n", 1u64 << 40, true),
    ];
    let mut opened = 0;
    for path in std::fs::read_dir(GOLDEN).unwrap().map(|entry| entry.unwrap().path()) {
        let Some((name, edges, vertices, directed)) =
            graphs.iter().find(|graph| path.file_stem().unwrap() == graph.0)
        else {
            continue;
        };
        let path = path.display();
        assert_eq!(&folder.ok(&format!("rmat-pipe convert '{path}' --to el")), edges, "{path}");
        let info = folder.json(&format!("rmat-pipe info --json '{path}'"));
        assert!(info["vertices"] == *vertices && info["directed"] == *directed, "{path}");
        folder.ok(&format!(
            "rmat-pipe verify '{path}' {}",
            if *name == "named" { "" } else { "--regenerate" }
        ));
        opened += 1;
    }
    assert_eq!(opened, 11);
}

#[test]
fn golden_files_with_properties_open_whole() {
    let folder = Folder::new();
    let edges = r#"src,dst,weight,paid,count,share,day,time,note,tags
ann,bob,1.5,true,7,,2021-03-04,2021-03-04T05:06:07.000008Z,"a, b","[""x"",""y""]"
bob,ann,-2.0,,-1,0.5,,,"",[]
zoë,ann,0.25,false,,1e300,1969-12-31,1970-01-01T00:00:00Z,,
"#;
    let vertices = r#"id,country,place
zoë,FI,"[1.0,2.0]"
lone,,"[3.0,4.0]"
ann,NO,"[5.0,6.0]"
bob,SE,"[7.0,8.0]"
"#;
    for name in ["properties.parquet", "properties.arrows", "properties.bin"] {
        folder.ok(&format!(
            "rmat-pipe verify '{GOLDEN}/{name}'
             rmat-pipe convert '{GOLDEN}/{name}' --strict -o e.csv --vertex-file v.csv
             rmat-pipe convert '{GOLDEN}/{name}' | cmp - '{GOLDEN}/properties.arrows'"
        ));
        assert_eq!(folder.ok("cat e.csv v.csv"), [edges, vertices].concat(), "{name}");
    }
}

/// Parquet and zip bytes also depend on the versions of their libraries.
#[test]
fn our_own_formats_are_written_as_specified() {
    let folder = Folder::new();
    for name in ["sorted.bin", "sorted.arrows", "sorted.txt", "wide.bin", "wide.arrows"] {
        let recipe =
            folder.json(&format!("rmat-pipe info --json '{GOLDEN}/{name}'"))["recipe"].clone();
        folder.ok(&format!("rmat-pipe {recipe} -o {name}; cmp {name} '{GOLDEN}/{name}'"));
    }
}
