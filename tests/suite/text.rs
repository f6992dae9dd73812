//! Text as people have it.

use crate::support::*;

fn utf16(text: &str, big_endian: bool) -> Vec<u8> {
    text.encode_utf16()
        .flat_map(|unit| if big_endian { unit.to_be_bytes() } else { unit.to_le_bytes() })
        .collect()
}

#[test]
fn many_spellings_give_one_graph() {
    let folder = Folder::new();
    let spellings = [
        "1 2 0.5\n30 4 7\n",
        "\u{feff}1\t2\t.5\r\n30\t4\t7",
        "1,2,0.5\r30,4,7\r",
        "1;2;0,5\n\n30;4;7,0\n;;\n",
        "1|2|5e-1\n   \n30|4|7\n",
        "# a \"comment\n  1   2\t0.5  # another\n% more\n30 4 7\n",
        "\"1\",\"2\",\"0,5\"\n\"30\",\"4\",\"7\"\n",
        "Links from users to pages, 2024\n\nSOURCE , Target , Weight\n1, 2, 0.5\n30, 4, 7\n",
        "weight,note,dst,src\n0.5,\"a,\nb\",2,1\n7,,4,30\n",
        "sep=;\na;b;w;\n1.0;2.0;0.5;\n30.0;4.0;7;\n",
        ",u,v,weight\n0,1,2,0.5\n1,30,4,7\n",
        "```csv\n1.0e+00 2.0e+00 5.0e-01\n3.0e+01 4 7\n```\n",
    ];
    for text in spellings {
        let marked = format!("\u{feff}{}", text.trim_start_matches('\u{feff}'));
        for bytes in [
            text.as_bytes().to_vec(),
            utf16(&marked, false),
            utf16(&marked, true),
            utf16(text, false),
        ] {
            for name in ["g.csv", "g.el", "g.txt"] {
                folder.put(name, &bytes);
                let graph = folder.read(name).unwrap_or_else(|error| panic!("{text:?}: {error}"));
                assert_eq!(weighted(graph), [(1, 2, 0.5), (30, 4, 7.0)], "{text:?}");
            }
        }
    }
    folder.put("g.csv", b"from,to\nZo\xeb,\x80uro\n");
    assert_eq!(folder.read("g.csv").unwrap().description().names().unwrap(), ["Zoë", "€uro"]);
    assert_eq!(
        folder.ok("printf 'from,to\\n#a,#b\\n# note\\n#b,c\\n' | rmat-pipe convert --to el"),
        "\"#a\" \"#b\"\n\"#b\" c\n"
    );
}

#[test]
fn errors_give_file_line_and_text() {
    let folder = Folder::new();
    let many = "1 2\r\n".repeat(400_000);
    let cases = [
        ("g.el", format!("{many}3 4x\n{many}"), "line 400001: `3 4x`"),
        ("g.el", "1O 2\n3 4\n5 6\n".into(), "line 1: `1O 2`"),
        ("g.el", "l 2\n3 4\n5 6\n".into(), "line 1: `l 2`"),
        ("g.el", "1 2\n3 x\n".into(), "line 2: `3 x`"),
        ("g.el", "1 2\n-3 4\n".into(), "line 2: `-3 4`"),
        ("g.el", "1 2\n3\n".into(), "line 2: `3`"),
        ("g.el", "1 2 5\n3 4 6\n5 6\n".into(), "line 3: `5 6`"),
        ("g.el", "1 2 5\n3 4 NaN\n".into(), "line 2: `3 4 NaN`"),
        ("g.csv", "src,dst\n1,2\n1.000,2\n".into(), "line 3: `1.000,2`"),
        ("g.csv", "src,dst,weight\n1,2,3\n1,2,0,5\n".into(), "line 3: `1,2,0,5`"),
        ("g.csv", "src,dst\na,b\n\"c,d\ne,f\n".into(), "line 3: `\"c,d"),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n".into(),
            "line 3: `1 1`",
        ),
        (
            "g.mtx",
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n0 1\n".into(),
            "line 3: `0 1`",
        ),
        ("g.graph", "3 1\n2\n4\n\n".into(), "line 3: `4`"),
        ("g.gr", "p sp 2 1\na 1 2\n".into(), "line 2: `a 1 2`"),
    ];
    for (name, text, place) in cases {
        folder.put(name, text);
        folder.fails(
            &format!("rmat-pipe convert {name} -o out.bin"),
            1,
            &[&format!("{name}: {place}")],
        );
    }
    assert!(!folder.path("out.bin").exists());
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let folder = Folder::new();
    let cases = [
        ("1;2;1,234\n", "--decimal", "--decimal comma", "1 2 1.234\n"),
        ("person,friend\nann,bob\n", "--columns", "--columns person,friend", "ann bob\n"),
        ("cy,di\nann,bob\n", "--columns", "--columns 1,2", "cy di\nann bob\n"),
        ("1,2\n3,4\n5,x\n", "--names", "--names --columns 1,2", "1 2\n3 4\n5 x\n"),
    ];
    for (text, named, flags, graph) in cases {
        folder.put("g.csv", text);
        folder.fails("rmat-pipe convert g.csv", 1, &[named]);
        assert_eq!(folder.ok(&format!("rmat-pipe convert g.csv {flags} --to el")), graph);
    }
}

#[test]
fn input_flags_apply() {
    let folder = Folder::new();
    folder.put("g.csv", "a,b,c,d\n1,2,3,4\n");
    assert_eq!(
        folder
            .ok("rmat-pipe convert g.csv --columns D,2,a --base 1 --vertices 9 --to mtx")
            .lines()
            .skip(1)
            .collect::<Vec<_>>(),
        ["9 9 1", "4 2 1"]
    );
    folder.fails("rmat-pipe convert g.csv --vertices 2", 1, &["line 2", "outside 0 to 1"]);
    folder.fails("rmat-pipe convert g.csv --columns x,y", 2, &["--columns"]);
    folder.fails(
        "rmat-pipe convert g.csv -o g.bin; rmat-pipe convert g.bin --base 1",
        2,
        &["--base"],
    );
}

#[test]
fn all_frames_and_members_are_read_and_a_cut_one_is_an_error() {
    let folder = Folder::new();
    for codec in ["zst", "gz"] {
        folder.ok(&format!(
            "rmat-pipe gen -s 15 -o a.el.{codec}; cat a.el.{codec} a.el.{codec} > g.el.{codec}"
        ));
        assert!(
            pairs_of(folder.read(&format!("g.el.{codec}")).unwrap())
                == pairs("gen -s 15").repeat(2)
        );
        folder.fails(
            &format!("head -c -3 g.el.{codec} | rmat-pipe convert -o g.bin"),
            1,
            &["cut short"],
        );
    }
}

#[test]
fn quoted_line_breaks_may_straddle_chunks() {
    let folder = Folder::new();
    folder.put(
        "g.csv",
        format!("src,dst,note\n{}", "1,2,\"first\n3,4,\"\"second\"\"\"\n".repeat(100_000)),
    );
    assert!(pairs_of(folder.read("g.csv").unwrap()) == vec![(1, 2); 100_000]);
}

#[test]
fn metis_takes_a_symmetric_directed_graph_and_refuses_to_read_a_one_way_edge() {
    let folder = Folder::new();
    assert_eq!(
        folder.ok("printf '0 2\\n2 0\\n' | rmat-pipe convert --to metis"),
        "3 1\n3 \n\n1 \n"
    );
    folder.put("g.graph", "3 1\n2\n3\n\n");
    folder.fails("rmat-pipe convert g.graph -o g.bin", 1, &["one way only"]);
}

/// Runs of plain rows take a fast path, which rows of other lengths and spellings interrupt.
#[test]
fn plain_and_odd_rows_mix() {
    use rand::{RngExt, SeedableRng};
    let (folder, mut rng) = (Folder::new(), rand_pcg::Pcg64Mcg::seed_from_u64(5));
    let (mut text, mut edges) = (String::new(), Vec::new());
    for _ in 0..3000 {
        let (separator, ending) =
            [(" ", "\n"), ("\t", "\r\n"), ("\t", "\n"), ("  ", " \r")][rng.random_range(0..4)];
        let most_digits = [3, 8, 8, 9, 18][rng.random_range(0..5)];
        for _ in 0..rng.random_range(1..150) {
            let [u, v] = [(); 2].map(|()| {
                let digits = rng.random_range(1..=most_digits);
                rng.random_range(0..10u64.pow(digits))
            });
            text += &format!("{u}{separator}{v}{ending}");
            edges.push((u, v));
        }
    }
    folder.put("g.el", &text);
    assert!(pairs_of(folder.read("g.el").unwrap()) == edges);
    let many = "1 2\n".repeat(1000);
    folder.put("g.el", format!("{many}1 7\n{many}"));
    folder.fails("rmat-pipe convert g.el --vertices 7", 1, &["line 1001: `1 7`"]);
}
