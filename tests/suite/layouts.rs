//! Random graphs in random layouts and dialects. Each comes back right, or with a warning or an
//! error whose flags then read it right. `RMAT_PIPE_CASES=0..5000` runs more.

use crate::support::*;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use std::collections::BTreeMap;

struct Case {
    file: &'static str,
    rows: Vec<Vec<String>>,
    separator: &'static str,
    /// Those that settle every doubt.
    flags: String,
    edges: Vec<String>,
}

fn names(rng: &mut Pcg64, count: usize) -> (Vec<String>, &'static str) {
    let style = rng.random_range(0..7);
    let name = |i: usize| match style {
        0 => format!("v{i}"),
        1 => format!(
            "{}{}",
            ["ulm", "Öre", "京", "kyiv"][i % 4],
            "abcdefghijklmnopqrstuvwxyz".repeat(2).split_at(i / 4 + 1).0
        ),
        2 => format!("{}{}", "0".repeat(i % 2), i / 2 + 1),
        3 => format!("{}t{i}", if i % 3 == 1 { "#" } else { "" }),
        _ => i.to_string(),
    };
    ((0..count).map(name).collect(), ["", "", "--names", "--comment none", "", "", ""][style])
}

fn case(rng: &mut Pcg64) -> Case {
    let count = rng.random_range(6..40);
    let (mut names, mut name_flags) = names(rng, count);
    let layout = *[
        "edges",
        "edges",
        "header",
        "own header",
        "counts",
        "dictionary",
        "triples",
        "times",
        "lists",
        "colons",
        "matrix",
        "labelled",
    ]
    .choose(rng)
    .unwrap();
    if ["matrix", "counts"].contains(&layout)
        || ["labelled", "lists", "colons"].contains(&layout) && !name_flags.is_empty()
    {
        (names, name_flags) = ((0..count).map(|i| i.to_string()).collect(), "");
    }
    let weighted = !["triples", "times", "lists", "colons"].contains(&layout) && rng.random();
    let density = rng.random_range(2.0..5.0) / count as f64;
    let mut weights = BTreeMap::new();
    for pair in (0..count).flat_map(|u| (0..count).map(move |v| (u, v))) {
        if pair.0 != pair.1 && rng.random_bool(density) {
            weights.insert(
                pair,
                if weighted { f64::from(rng.random_range(1..400)) / 4.0 } else { 1.0 },
            );
        }
    }
    let mut pairs: Vec<(usize, usize)> = weights.keys().copied().collect();
    if rng.random() {
        pairs.shuffle(rng);
    }
    let words = |words: &[&str]| words.iter().map(|word| word.to_string()).collect::<Vec<_>>();
    let weight = |pair| weighted.then(|| weights[&pair].to_string());
    let plain = |(u, v): (usize, usize)| {
        [names[u].clone(), names[v].clone()].into_iter().chain(weight((u, v))).collect::<Vec<_>>()
    };
    let edge_rows = |row: &dyn Fn((usize, usize)) -> Vec<String>| {
        pairs.iter().map(|&pair| row(pair)).collect::<Vec<_>>()
    };
    let neighbours =
        |u: usize| weights.keys().filter(move |pair| pair.0 == u).map(|pair| names[pair.1].clone());
    let cells = |u: usize| {
        (0..count).map(|v| weights.get(&(u, v)).unwrap_or(&0.0).to_string()).collect::<Vec<_>>()
    };
    let above = |first: Vec<String>, rows: Vec<Vec<String>>| [vec![first], rows].concat();
    let width = 2 + usize::from(weighted);
    let mut separator = *[" ", "\t", ",", ";", "|", "  "].choose(rng).unwrap();
    let (rows, flags) = match layout {
        "edges" => (edge_rows(&plain), ["--columns 1,2", "--columns 1,2,3"][width - 2].to_string()),
        "header" => (
            above(words(&["Source", "Target", "Weight"][..width]), edge_rows(&plain)),
            String::new(),
        ),
        "own header" => {
            let header = &["payer", "shop", "weight"][..width];
            (above(words(header), edge_rows(&plain)), format!("--columns {}", header.join(",")))
        }
        "counts" => (
            above(vec![count.to_string(), pairs.len().to_string()], edge_rows(&plain)),
            "--skip 1".into(),
        ),
        "dictionary" => {
            let attributes =
                |pair| weight(pair).map_or("{}".into(), |weight| format!("{{'weight': {weight}}}"));
            (
                edge_rows(&|(u, v)| vec![names[u].clone(), names[v].clone(), attributes((u, v))]),
                String::new(),
            )
        }
        "triples" => (
            edge_rows(&|(u, v)| words(&[&names[u], ["likes", "cites"][(u + v) % 2], &names[v]])),
            "--columns 1,3".into(),
        ),
        "times" => (
            edge_rows(&|(u, v)| {
                [plain((u, v)), vec![(1_500_000_000 + u * 9000 + v).to_string()]].concat()
            }),
            "--columns 1,2".into(),
        ),
        "lists" => (
            (0..count)
                .map(|u| [names[u].clone()].into_iter().chain(neighbours(u)).collect())
                .collect(),
            "--from adjlist".into(),
        ),
        "colons" => {
            separator = " ";
            (
                (0..count)
                    .map(|u| [format!("{}:", names[u])].into_iter().chain(neighbours(u)).collect())
                    .collect(),
                "--from adjlist".into(),
            )
        }
        "matrix" => ((0..count).map(cells).collect(), "--from matrix".into()),
        _ => {
            let rows = (0..count).map(|u| [vec![names[u].clone()], cells(u)].concat()).collect();
            (above([vec![String::new()], names.clone()].concat(), rows), "--from matrix".into())
        }
    };
    let is_weighted =
        |weight: f64| if weight == 1.0 { String::new() } else { format!(" = {weight}") };
    let edges = weights
        .iter()
        .map(|(&(u, v), &weight)| format!("{} -> {}{}", names[u], names[v], is_weighted(weight)));
    let file = *["g.txt", "g.csv", "g.edges", "g"].choose(rng).unwrap();
    Case {
        file,
        rows,
        separator,
        flags: format!("{flags} {name_flags}"),
        edges: sorted(edges.collect()),
    }
}

fn saved(case: &Case, rng: &mut Pcg64) -> Vec<u8> {
    let end = *["\n", "\n", "\r\n", "\r"].choose(rng).unwrap();
    let rows: Vec<String> = case.rows.iter().map(|row| row.join(case.separator)).collect();
    let text = rows.join(end) + &end.repeat(rng.random_range(0..3));
    match rng.random_range(0..6) {
        0 => format!("\u{feff}{text}").into_bytes(),
        1 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into_bytes(),
    }
}

#[test]
fn no_layout_is_misread_in_silence() {
    let (mut outcomes, mut failures) = (BTreeMap::new(), Vec::new());
    for seed in cases(0..300) {
        let (mut rng, folder) = (Pcg64::seed_from_u64(seed), Folder::new());
        let case = case(&mut rng);
        folder.put(case.file, saved(&case, &mut rng));
        let convert = |flags: &str| {
            let output =
                folder.run(&format!("rmat-pipe convert {} {flags} -o read.bin", case.file));
            let edges = || {
                sorted(
                    edge_list(folder.read("read.bin").unwrap())
                        .split("; ")
                        .map(String::from)
                        .collect(),
                )
            };
            (
                output.status.code(),
                String::from_utf8_lossy(&output.stderr).into_owned(),
                output.status.success() && edges() == case.edges,
            )
        };
        let (status, said, is_right) = convert("");
        let names_a_flag =
            case.flags.split(' ').any(|word| word.starts_with("--") && said.contains(word));
        let is_settled = || names_a_flag && convert(&format!("{} --strict", case.flags)).2;
        let outcome = match status {
            Some(0) if !said.contains("warning") && is_right => "right",
            Some(0) if said.contains("warning") && is_settled() => "warned",
            Some(1) if is_settled() => "refused",
            _ => {
                let again = convert(&format!("{} --strict", case.flags)).1;
                failures.push(format!(
                    "case {seed}: {:?} by {:?} in {}: {said}with {}: {again}",
                    &case.rows[..2],
                    case.separator,
                    case.file,
                    case.flags
                ));
                continue;
            }
        };
        *outcomes.entry(outcome).or_insert(0) += 1;
    }
    println!("{outcomes:?}");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(outcomes["right"] > outcomes["warned"]);
}
