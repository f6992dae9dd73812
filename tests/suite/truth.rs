//! A graph says nothing false about itself, however it is read, joined or stored.

use crate::support::*;
use serde_json::json;

#[test]
fn a_name_on_both_sides_stays_two_vertices() {
    let folder = Folder::new();
    folder.put("g.el", "a b\nb a\nb c\n");
    for stages in ["", "| transpose", "| undirect", "| scramble | transpose | dedup"] {
        folder.ok(&format!(
            "for format in parquet bin; do rmat-pipe 'bipartite g.el {stages}' -o b.$format; done"
        ));
        let [parquet, bin] = ["b.parquet", "b.bin"].map(|name| folder.read(name).unwrap());
        assert_eq!(parquet.description().vertices(), 6, "{stages}");
        assert_eq!(parquet.description(), bin.description(), "{stages}");
        assert_eq!(pairs_of(parquet), pairs_of(bin), "{stages}");
    }
    let joined = folder.json("bipartite g.el -o one.parquet; echo 'c d' | bipartite -o two.bin; rmat-pipe stats --json one.parquet two.bin");
    assert_eq!([&joined["vertices"], &joined["left"], &joined["self_loops"]], [8, 4, 0]);
    for output in ["-o b.csv", "-o b.txt", "| undirect --both-directions -o b.parquet"] {
        assert!(
            folder.both(&format!("bipartite g.el {output}")).1.contains("a name on both sides"),
            "{output}"
        );
    }
    folder.fails("bipartite g.el -o b.parquet --vertex-file v.csv", 2, &["both sides"]);
}

#[test]
fn a_missing_part_is_named_whatever_the_flags() {
    let folder = Folder::new();
    for format in ["parquet", "arrows", "txt"] {
        folder.ok(&format!(
            "for i in 0 2; do rmat-pipe gen -s 6 --part $i/3 -o '{format}/{{part}}.{format}'; done"
        ));
        for flags in ["--names", "--columns dst,src", "--columns 2,1", "--vertices 99"] {
            for command in ["stats", "convert -o g.bin"] {
                folder.fails(
                    &format!("rmat-pipe {command} {format} {flags}"),
                    1,
                    &["part 1 of 3 is missing"],
                );
            }
            folder.fails(
                &format!("rmat-pipe relabel {format}/0.{format} {flags}"),
                2,
                &["each part"],
            );
        }
    }
}

#[test]
fn joined_parts_have_a_true_recipe_or_none() {
    let cases = [
        ("| undirect | scramble", true),
        ("| csr", false),
        ("| dedup", false),
        ("--split rows", false),
        ("--split rows | dedup", true),
        ("--split rows | csr", false),
        ("--split pairs | undirect | dedup | weights", true),
        ("--split pairs | undirect | scramble | dedup", false),
    ];
    for (rest, has_recipe) in cases {
        let folder = Folder::new();
        folder.ok(&format!(
            "for i in 0 1 2; do rmat-pipe \"gen -s 10 --part $i/3 {rest} -o g/{{part}}.bin\"; done
             rmat-pipe convert g -o joined.bin; rmat-pipe 'gen -s 10 {rest} -o whole.bin'"
        ));
        let recipe = folder.json("rmat-pipe info --json joined.bin")["recipe"].clone();
        assert_eq!(!recipe.is_null(), has_recipe, "{rest}");
        assert_eq!(folder.get("joined.bin") == folder.get("whole.bin"), has_recipe, "{rest}");
        assert_eq!(
            folder.run("rmat-pipe verify --regenerate joined.bin").status.success(),
            has_recipe
        );
        folder.ok(&format!(
            "rmat-pipe 'gen -s 10 {rest} -o joined.bin --skip-existing'; cmp joined.bin whole.bin"
        ));
        // The model needs only the same edges.
        assert_eq!(
            folder.json("rmat-pipe stats --json g")["expected"].is_null(),
            rest == "| dedup"
        );
    }
}

#[test]
fn a_recipe_of_the_same_edges_in_another_order_is_not_believed() {
    let folder = Folder::new();
    folder.ok("rmat-pipe gen -s 6 -o g.npz; rmat-pipe verify --regenerate g.npz; rmat-pipe convert g.npz -o g.bin");
    assert_eq!(folder.json("rmat-pipe info --json g.bin")["recipe"], json!(null));
    folder
        .ok("rmat-pipe gen -s 6 -o g.txt; (head -n 4 g.txt; tail -n +5 g.txt | sort) > moved.txt");
    folder.fails("rmat-pipe verify --regenerate moved.txt", 1, &["another order"]);
}

#[test]
fn flags_do_not_change_the_direction() {
    let folder = Folder::new();
    for name in ["g.parquet", "g.arrows", "g.txt"] {
        folder.ok(&format!("printf '1 2 5\\n3 2 6\\n' | undirect -o {name}"));
        for flags in
            ["--names", "--columns dst,src", "--columns src,dst", "--base 1", "--vertices 9"]
        {
            let stats = folder.json(&format!("rmat-pipe stats --json {name} {flags}"));
            assert_eq!(
                [&stats["directed"], &stats["arcs"]],
                [&json!(false), &json!(4)],
                "{name} {flags}"
            );
        }
        folder.ok(&format!("rmat-pipe gen -s 9x4 -m 20 -o {name}"));
        let swapped = folder.json(&format!("rmat-pipe stats --json {name} --columns dst,src"));
        assert_eq!([&swapped["rows"], &swapped["columns"]], [16, 512]);
    }
}

#[test]
fn skipping_needs_every_output_to_be_right() {
    let folder = Folder::new();
    let skips = |arguments: &str| {
        folder.both(&format!("rmat-pipe {arguments} --skip-existing")).1.contains("skipped")
    };
    let runs = [
        (
            "gen -s 6 -o g.bin --vertex-file v.csv",
            "v.csv",
            "rmat-pipe gen -s 5 -o h.bin --vertex-file v.csv",
        ),
        ("'gen -s 6 | relabel -o g.parquet --map m.csv'", "m.csv", "echo 1,1 >> m.csv"),
        ("gen -s 6 -o g.txt", "g.txt", "sed -i '$s/.*/63\t62/' g.txt"),
        (
            "gen -s 6 -o g.arrows",
            "g.arrows",
            "printf '\\77' | dd of=g.arrows bs=1 seek=2000 conv=notrunc",
        ),
    ];
    for (run, name, spoil) in runs {
        assert_eq!([skips(run), skips(run)], [false, true], "{run}");
        let right = folder.get(name);
        folder.ok(spoil);
        assert!(folder.get(name) != right && !skips(run) && folder.get(name) == right, "{run}");
    }
}

#[test]
fn a_rectangle_has_two_sides() {
    let folder = Folder::new();
    for source in ["gen -s 4x3", "gen -s 9x11 -m 700", "gen -s 40x20 -m 99"] {
        let [apart, joined] = ["", "| bipartite"]
            .map(|stage| folder.json(&format!("rmat-pipe '{source} {stage} | stats --json'")));
        for key in ["vertices", "self_loops", "isolated", "components", "largest_component"] {
            assert_eq!(apart[key], joined[key], "{source}: {key}");
        }
        assert_eq!(apart["self_loops"], 0);
    }
}

/// Against sums over every cell.
#[test]
fn the_model_expects_the_exact_values_of_any_shape() {
    let folder = Folder::new();
    for (rows, columns, [a, b, c]) in [
        (33, 33, [0.1, 0.2, 0.3]),
        (45, 45, [0.57, 0.19, 0.19]),
        (100, 100, [0.2, 0.1, 0.6]),
        (64, 8, [0.4, 0.3, 0.2]),
    ] {
        let (square, draws) = (rows == columns, 150);
        let size = if square { format!("-n {rows}") } else { "-s 6x3".into() };
        let [row_bits, column_bits] =
            [rows, columns].map(|count: usize| count.next_power_of_two().ilog2());
        let cell = |u: usize, v: usize| -> f64 {
            let level = |depth: u32| {
                let row = [[a, b], [c, 1.0 - a - b - c]][u >> (row_bits - 1 - depth) & 1];
                if depth < column_bits {
                    row[v >> (column_bits - 1 - depth) & 1]
                } else {
                    row[0] + row[1]
                }
            };
            (0..row_bits).map(level).product()
        };
        let from = |u: usize| (0..columns).map(|v| cell(u, v)).sum::<f64>();
        let to = |v: usize| (0..rows).map(|u| cell(u, v)).sum::<f64>();
        let inside: f64 = (0..rows).map(from).sum();
        let missed = |p: f64| (1.0 - p / inside).powi(draws);
        let isolated: f64 = match square {
            true => (0..rows).map(|u| missed(from(u) + to(u) - cell(u, u))).sum(),
            false => (0..rows).map(from).chain((0..columns).map(to)).map(missed).sum(),
        };
        let degree = (0..rows).map(from).fold(0.0, f64::max) / inside * f64::from(draws);
        let stats = folder.json(&format!(
            "rmat-pipe 'gen {size} -m {draws} -a {a} -b {b} -c {c} | stats --json'"
        ));
        for (key, exact) in [("isolated", isolated), ("max_degree", degree)] {
            let expected = stats["expected"][key].as_f64().unwrap();
            assert!(
                (expected / exact - 1.0).abs() < 1e-6,
                "{size}: {key} {expected} against {exact}"
            );
        }
    }
}

#[test]
fn what_fits_needs_no_place_to_spill() {
    let folder = Folder::new();
    let runs = [
        "'gen -s 16 | dedup -o d.bin'",
        "'gen -s 30 -m 2^32 --split rows --part 300/512 | dedup --memory 512M -o /dev/null'",
        "'gen -s 20 -m 3M -a .5 -b .5 -c 0 | csr --memory 48M -o /dev/null'",
        "'gen -s 12 | undirect | weights | csr -o d.bin.zst'",
        "convert d.bin.zst -o d.npz",
        "convert d.npz -o d.adj",
        "convert d.adj --to npy -o /dev/null",
    ];
    for run in runs {
        let plan = folder.ok(&format!("rmat-pipe {run} --tmp /proc --explain"));
        assert!(plan.contains("spill   none"), "{run}\n{plan}");
        folder.ok(&format!("rmat-pipe {run} --tmp /proc"));
    }
    let star = "gen -s 20 -m 3M -a .5 -b .5 -c 0";
    folder.ok(&format!("rmat-pipe '{star} | csr --memory 48M --tmp /proc -o star.arrows'"));
    assert!(pairs_of(folder.read("star.arrows").unwrap()) == sorted(pairs(star)));
}
