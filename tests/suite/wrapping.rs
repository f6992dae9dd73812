//! Compressed files, archives and folders, as other tools make them.

use crate::support::*;

const EDGES: &str = "4 5\n5 6\n";

fn prepared(script: &str) -> Folder {
    let folder = Folder::new();
    folder.put("g.el", EDGES);
    folder.ok(&format!("zip() {{ python3 -m zipfile -c \"$@\"; }}\n{script}"));
    folder
}

#[test]
fn wrappings_come_off_from_a_file_and_from_a_pipe() {
    let scripts = [
        "xz < g.el > in",
        "bzip2 < g.el > in",
        "zstd -q --long=31 < g.el > in",
        "(gzip < g.el; head -c 700 /dev/zero) > in",
        "(head -1 g.el | xz; tail -1 g.el | xz) > in",
        "(head -1 g.el | bzip2; tail -1 g.el | bzip2) > in",
        "echo words > README; tar czf in README g.el",
        "mkdir __MACOSX; echo 1 > __MACOSX/._g.el; echo words > readme.html; zip in __MACOSX readme.html g.el",
        "mkdir k; (echo '% asym unweighted'; echo 5 6; echo 6 7) > k/out.k; echo 'name: k' > k/meta.k; tar cjf in k",
        "mkdir m; printf '%%%%MatrixMarket matrix coordinate pattern general\\n7 7 2\\n5 6\\n6 7\\n' > m/m.mtx; echo 1 > m/m_b.mtx; tar cJf in m/m_b.mtx m/m.mtx",
        "gzip g.el; zip in g.el.gz",
        "rmat-pipe convert g.el -o g.parquet; tar cf in g.parquet",
    ];
    for script in scripts {
        let folder = prepared(script);
        for read in ["rmat-pipe convert in", "cat in | rmat-pipe convert"] {
            assert_eq!(folder.ok(&format!("{read} --strict --to el")), EDGES, "{script}");
        }
    }
}

#[test]
fn one_of_several_members_has_to_be_named() {
    for pack in ["zip in a.el g.el", "tar czf in a.el g.el"] {
        let folder = prepared(&format!("echo 0 1 > a.el; {pack}"));
        folder.fails("rmat-pipe convert in --to el", 1, &["--member", "a.el", "g.el"]);
        folder.fails("rmat-pipe convert in --member h.el --to el", 1, &["no file h.el"]);
        assert_eq!(folder.ok("rmat-pipe convert in --member g.el --to el"), EDGES);
    }
}

#[test]
fn a_member_is_never_put_at_its_own_path() {
    let folder = prepared("mkdir work; cd work; tar cPf in ../g.el; rm ../g.el");
    assert_eq!(folder.ok("cd work; rmat-pipe convert in --to el"), EDGES);
    assert_eq!(folder.files(), ["work"]);
}

#[test]
fn damage_and_excess_are_refused() {
    let cases = [
        ("xz < g.el > whole; head -c -9 whole > in", "in"),
        ("bzip2 < g.el > whole; head -c -3 whole > in", "in"),
        ("(gzip < g.el; echo 6 7) > in", "in"),
        ("tar cf whole g.el; head -c 516 whole > in", "in"),
        ("gzip < g.el | gzip | gzip | gzip | gzip > in", "limit"),
        ("head -c 200M /dev/zero | tr '\\0' '\\n' | zstd -q | zstd -q > in", "limit"),
        (
            "mkdir xl; echo x > xl/workbook.xml; echo x > '[Content_Types].xml'; zip in *.xml xl",
            "spreadsheet",
        ),
    ];
    for (script, word) in cases {
        prepared(script).fails("rmat-pipe convert in -o g.bin", 1, &[word]);
    }
}

#[test]
fn a_folder_gives_its_edge_tables() {
    let scripts = [
        "mkdir -p in/day=1 in/day=2; head -1 g.el > in/day=1/part-0.el; tail -1 g.el > in/day=2/part-0.el",
        "mkdir in; cp g.el in/edges.el; printf 'id,age\\n4,30\\n' > in/nodes.csv",
    ];
    for script in scripts {
        assert_eq!(prepared(script).ok("rmat-pipe convert in --strict --to el"), EDGES, "{script}");
    }
    let tables = [("_delta_log/0.json", "Delta"), ("metadata/v1.metadata.json", "Iceberg")];
    for (log, name) in tables {
        let folder = prepared(&format!(
            "mkdir -p $(dirname in/{log}); touch in/{log}; rmat-pipe convert g.el -o in/0.parquet"
        ));
        folder.fails("rmat-pipe convert in -o g.bin", 1, &[name]);
    }
}
