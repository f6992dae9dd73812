//! `--part` on an input: the parts together are what one process reads.

use crate::support::*;

/// Makes the parts in the folder `parts`, and compares them with one process's graph.
/// Returns whether they were read by range.
fn adds_up(folder: &Folder, input: &str, (split, stages): (&str, &str), parts: u32) -> bool {
    let make = format!("convert {input} --part $i/{parts} --split {split} | {stages}");
    folder.ok(&format!(
        "rm -rf parts; for i in $(seq 0 {}); do rmat-pipe \"{make} -o parts/{{part}}.bin\"; done
         rmat-pipe \"convert {input} | {stages} -o whole.bin\"; rmat-pipe diff whole.bin parts",
        parts - 1
    ));
    let [whole, joined] = ["whole.bin", "parts"].map(|name| folder.read(name).unwrap());
    let [own, other] = [&whole, &joined].map(|graph| graph.description().clone());
    assert_eq!((own.vertices(), own.names()), (other.vertices(), other.names()), "{make}");
    if split == "edges" {
        assert_eq!(weighted(whole), weighted(joined), "{make}");
    }
    folder.json("rmat-pipe info --json parts/0.bin")["part"]["input"]["by_range"] == true
}

const PLAIN: (&str, &str) = ("edges", "convert");

#[test]
fn slices_in_order_are_the_whole() {
    let folder = Folder::new();
    folder.ok("for f in g.bin g.parquet g.el g.csv g.txt g.el.gz g.mtx; do rmat-pipe 'gen -n 999 -m 900 | weights' -o $f; done
         rmat-pipe 'gen -s 8 | undirect | csr -o csr.bin'
         rmat-pipe convert g.bin --to dataset --shards 5 -o set
         rmat-pipe gen -s 20 -m 600000 -o groups.parquet
         awk '{print \"v\" $1, \"v\" $2}' g.el > names.el
         rmat-pipe convert names.el -o names.parquet
         rmat-pipe 'convert names.el --sides | bipartite | undirect -o sides.parquet'");
    for input in ["g.bin", "g.parquet", "g.el", "g.csv", "csr.bin", "names.el", "names.parquet"] {
        assert!(adds_up(&folder, input, PLAIN, 3), "{input}");
    }
    for input in ["groups.parquet", "set", "sides.parquet", "g.el --sides", "names.el --sides"] {
        assert!(adds_up(&folder, input, PLAIN, 3), "{input}");
    }
    for input in ["g.txt", "g.el.gz", "g.mtx", "g.el g.el", "g.parquet --names"] {
        assert!(!adds_up(&folder, input, PLAIN, 3), "{input}");
    }
}

#[test]
fn a_text_can_be_cut_at_every_byte() {
    let folder = Folder::new();
    for end in ["\n", "\r\n", "\r"] {
        let text = ["\u{feff}src,dst,weight", "1,2,3", "", "# 4", "5,16,0.5", "7,0,1"].join(end);
        folder.put("g.csv", &text);
        let whole = weighted(folder.read("g.csv").unwrap());
        let read =
            |i| format!("convert {} --vertices 17 --part {i}/31", folder.path("g.csv").display());
        assert_eq!(Vec::from_iter((0..31).flat_map(|i| weighted(graph(&read(i))))), whole);
    }
    assert!(adds_up(&folder, "g.csv", PLAIN, 9));
}

#[test]
fn stages_see_all_vertices_and_all_copies() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 8 -o g.el; awk '{print \"v\" $1, \"v\" $2}' g.el > names.el");
    assert!(!adds_up(&folder, "g.el", ("edges", "scramble"), 3));
    assert!(adds_up(&folder, "g.el --vertices 300", ("edges", "scramble"), 3));
    adds_up(&folder, "names.el", ("pairs", "undirect | scramble | dedup"), 3);
    adds_up(&folder, "g.el", ("rows", "csr --simple"), 4);
    let sources =
        |part| Vec::from_iter(pairs_of(folder.read(part).unwrap()).into_iter().map(|edge| edge.0));
    assert!(sources("parts/0.bin").last().unwrap() < &sources("parts/1.bin")[0]);
    let edges =
        folder.json("rmat-pipe convert g.el --part 0/4 --split rows | rmat-pipe stats --json");
    assert!((800..=1024).contains(&edges["edges"].as_u64().unwrap()));

    for refused in ["--part 0/2 | dedup", "--part 0/2 --split rows | undirect | dedup"] {
        folder.fails(
            &format!("rmat-pipe 'convert g.el {refused} -o p.bin'"),
            2,
            &["--split pairs"],
        );
    }
    folder.ok("rmat-pipe convert names.el --part 1/2 -o 'own-{part}.bin'");
    folder.fails("rmat-pipe scramble own-1.bin -o p.bin", 2, &["folder of all parts"]);
    folder.fails("rmat-pipe convert own-1.bin --part 0/2 -o p.bin", 2, &["itself a part"]);
    folder.fails("rmat-pipe convert g.el --part 2/2 -o p.bin", 2, &["from 0"]);
}

#[test]
fn properties_have_the_types_of_the_whole() {
    let folder = Folder::new();
    folder.put("g.csv", "src,dst,code\na,b,1.50\nb,c,2\nc,d,x\nd,a,007\n");
    folder.put("v.csv", "id,age\ne,1\nd,2\nc,3\nb,4\na,5\n");
    assert!(!adds_up(&folder, "g.csv --keep all", PLAIN, 3));
    assert!(adds_up(&folder, "g.csv --keep code:text", PLAIN, 3));
    assert!(!adds_up(&folder, "g.csv --keep all --vertex-table v.csv", PLAIN, 3));
    folder.ok("mv whole.bin g.bin; rmat-pipe convert g.bin -o g.parquet");
    assert!(adds_up(&folder, "g.bin", PLAIN, 3) && adds_up(&folder, "g.parquet", PLAIN, 5));
}

#[test]
fn a_cut_within_quotes_is_an_error() {
    let folder = Folder::new();
    let (rows, quoted) = ("a,b\n".repeat(140_000), "c,d\n".repeat(100));
    folder.put("g.csv", format!("src,dst\n{rows}\"{quoted}\",e\n{rows}"));
    let make = "rmat-pipe convert g.csv --part 0/2 -o 'p/{part}.bin'";
    folder.fails(make, 1, &["quote", "--split rows"]);
    folder.put("g.csv", format!("src,dst\n\"{quoted}\",e\n"));
    assert!(!adds_up(&folder, "g.csv", PLAIN, 2));
}

#[test]
fn missing_stale_and_damaged_parts_are_noticed() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 8 -o a.bin; rmat-pipe gen -s 8 --seed 2 -o b.bin
         for i in 0 1 2; do rmat-pipe convert a.bin --part $i/3 -o 'p/{part}.parquet'; done; rm p/1.parquet");
    folder.fails("rmat-pipe stats p", 1, &["part 1 of 3 is missing"]);
    folder.ok("rmat-pipe convert b.bin --part 1/3 -o 'p/{part}.parquet'");
    folder.fails("rmat-pipe stats p", 1, &["not parts of one input"]);
    let mut bytes = folder.get("a.bin");
    bytes[20_000] ^= 1;
    folder.put("a.bin", bytes);
    folder.fails("rmat-pipe convert a.bin --part 0/3 -o 'p/{part}.parquet'", 1, &["checksum"]);
    assert!(
        folder
            .ok("rmat-pipe convert b.bin --part 1/3 -o 'q/{part}.el' --explain")
            .contains("q/1.el")
    );
}
