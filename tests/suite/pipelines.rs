//! Seeded random pipelines against a naive model: the edges, every claim of the description, the
//! recipe, and what `--explain` says about spilling. `RMAT_PIPE_CASES=FIRST..END` tries others.

use crate::naive::Naive;
use crate::support::*;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use std::collections::BTreeMap;

const STAGES: [&str; 16] = [
    "undirect",
    "undirect",
    "scramble",
    "scramble",
    "transpose",
    "bipartite",
    "weights",
    "convert --both-directions",
    "csr",
    "csr --simple",
    "dedup",
    "dedup --drop-loops",
    "dedup --merge sum",
    "dedup --merge count",
    "sample --fraction .5",
    "sample --fraction .8 --by vertex",
];
/// They refuse a part.
const ON_THE_WHOLE: [&str; 7] = [
    "relabel",
    "relabel --by degree",
    "relabel --by bfs",
    "component",
    "component --strong",
    "core -k 3",
    "subgraph --ids 0 --hops 1",
];
/// They store the description.
const OURS: [&str; 7] = ["bin", "parquet", "arrows", "txt", "npz", "bin.zst", "arrows.zst"];
const OTHERS: [&str; 10] = ["el", "mtx", "gr", "npy", "adj", "sg", "sg.gz", "e", "graph", "bgf"];

struct Case {
    rng: Pcg64Mcg,
    folder: Folder,
    has_names: bool,
    /// How often `--explain` gave each answer.
    answers: BTreeMap<String, u32>,
}

impl Case {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.rng).unwrap()
    }

    fn source(&mut self) -> String {
        let size = self.pick(&["-s 3", "-s 9", "-s 14", "-s 17", "-n 3000", "-s 10x6", "-s 34"]);
        let edges = self.pick(&[0, 1, 40, 900, 900, 40_000, 40_000, 250_000, 700_000]);
        let model = self.pick(&["", "", "--noise .1", "-a .9 -b .04 -c .04", "-a .1 -b .2 -c .3"]);
        format!("gen {size} -m {edges} {model} --seed {}", self.rng.random_range(0..99))
    }

    /// Up to three stages, applied to each of `graphs`.
    fn stages(&mut self, graphs: &mut [Naive]) -> String {
        let mut words = String::new();
        for _ in 0..self.rng.random_range(0..=3) {
            let on_the_whole = if graphs.len() == 1 { &ON_THE_WHOLE[..] } else { &[] };
            let stage = self.pick(&[&STAGES[..], on_the_whole].concat());
            // With names, the list would have to have names.
            let may_run = !(self.has_names && stage.starts_with("subgraph"));
            if may_run && graphs.iter_mut().all(|graph| graph.apply(stage)) {
                words += &format!(" | {stage}");
            }
        }
        words
    }

    /// One of `formats` that can hold the graph.
    fn format(&mut self, formats: &[&'static str], graph: &Naive, is_csr: bool) -> &'static str {
        loop {
            let format = self.pick(formats);
            let lists = ["npz", "adj", "sg", "sg.gz", "e", "graph", "bgf"].contains(&format);
            let too_large = graph.rows.max(graph.columns) > 1 << 20
                && (lists || is_csr && format.starts_with("bin"));
            let refused = lists && format != "npz" && graph.rectangular
                || ["graph", "bgf"].contains(&format) && graph.directed;
            if !too_large && !refused {
                return format;
            }
        }
    }

    /// Runs it under some budget, first where it cannot spill.
    fn run(&mut self, pipeline: &str) {
        let budget = self.pick(&["16M", "16M", "20M", "32M", "1G"]);
        let threads = self.pick(&[1, 2, 5]);
        self.run_within(pipeline, budget, threads);
    }

    /// Where the entries of the vertices do not fit, the budget that the refusal names has to do.
    fn run_within(&mut self, pipeline: &str, budget: &str, threads: u32) {
        let command = format!("rmat-pipe '{pipeline}' --memory {budget} --threads {threads}");
        let plan = self.folder.ok(&format!("{command} --explain 2>&1 || true"));
        if let Some((_, advice)) = plan.split_once("no room for it; pass --memory ") {
            let larger = advice.split([',', '\n']).next().unwrap();
            assert_ne!(larger, budget, "{command}");
            return self.run_within(pipeline, larger, threads);
        }
        assert!(!plan.contains("error"), "{command}\n{plan}");
        let answer =
            plan.lines().find_map(|line| line.strip_prefix("spill ")?.split_whitespace().next());
        let answer = answer.unwrap_or("unknown").trim_end_matches(',');
        *self.answers.entry(answer.to_string()).or_default() += 1;
        let confined = self.folder.run(&format!("{command} --tmp /proc"));
        let complaint = String::from_utf8_lossy(&confined.stderr);
        let spilled = !confined.status.success();
        assert!(!spilled || complaint.contains("spill to /proc"), "{command}\n{complaint}");
        assert!(answer != if spilled { "none" } else { "about" }, "{command}\n{plan}");
        if spilled {
            self.folder.ok(&command);
        }
    }

    fn check(&self, name: &str, expected: &Naive, made_by: &str) {
        let (folder, format) = (&self.folder, name.split_once('.').unwrap().1);
        assert!(weighted(folder.read(name).unwrap()) == expected.edges, "{made_by}");
        let info = folder.json(&format!("rmat-pipe info --json {name}"));
        let facts = serde_json::json!({
            "rows": expected.rows, "columns": expected.columns, "left": expected.left,
            "vertices": expected.rows.max(expected.columns),
            "directed": expected.directed, "weighted": expected.weighted,
        });
        for (key, fact) in facts.as_object().unwrap() {
            assert_eq!(&info[key], fact, "{key} of {made_by}");
        }
        let ends = || expected.edges.iter().map(|edge| (edge.0, edge.1));
        let rows: Option<(u64, u64)> = serde_json::from_value(info["row_range"].clone()).unwrap();
        let claims = [
            info["edges"].is_null() || info["edges"] == expected.edges.len(),
            info["sorted"] == false || ends().is_sorted(),
            info["unique"] == false || ends().is_sorted_by(|a, b| a < b),
            info["loop_free"] == false || expected.rectangular || ends().all(|(u, v)| u != v),
            rows.is_none_or(|(first, end)| ends().all(|(u, _)| (first..end).contains(&u))),
        ];
        assert_eq!(claims, [true; 5], "{made_by}\n{info}");

        // An Arrow stream also says whether its count was known at its start.
        let Some(recipe) = info["recipe"].as_str().filter(|recipe| recipe.starts_with("gen "))
        else {
            return;
        };
        let compare = match format.starts_with("arrows") {
            true => format!(
                "cmp <(rmat-pipe convert {name} --to txt) <(rmat-pipe convert again.{format} --to txt)"
            ),
            false => format!("cmp {name} again.{format}"),
        };
        let same = folder.run(&format!("rmat-pipe '{recipe}' -o again.{format}; {compare}"));
        assert!(same.status.success(), "{made_by}\nis not made by {recipe}");
        folder.ok(&format!("rmat-pipe verify --regenerate {name}"));
    }

    /// Draws a graph, whole or in parts, and stores it. Returns its model, its path and format.
    fn store(&mut self, log: &mut String) -> (Naive, String, &'static str, bool) {
        let (mut source, parts) = (self.source(), self.pick(&[1, 1, 2, 3]));
        match self.pick(&["edges", "edges", "rows", "pairs", "simple"]) {
            "simple" if parts == 1 && source.contains("-s 17") && !source.contains("-a .9") => {
                source += " --simple undirected"
            }
            "simple" => {}
            split => source += &format!(" --split {split}"),
        }
        let part = |i: u64| {
            if parts > 1 { format!("{source} --part {i}/{parts}") } else { source.clone() }
        };
        let mut graphs: Vec<Naive> = (0..parts).map(|i| Naive::drawn(&part(i))).collect();
        let stages = self.stages(&mut graphs);
        let is_csr = stages.contains("csr");
        let format = self.format(&OURS, &graphs[0], is_csr);
        self.folder.ok("mkdir parts");
        for (i, graph) in (0..).zip(&mut graphs) {
            let name = format!("parts/{i}.{format}");
            let pipeline = format!("{}{stages} -o {name}", part(i));
            *log += &format!("{pipeline}\n");
            self.run(&pipeline);
            if format == "npz" {
                graph.sort();
            }
            self.check(&name, graph, log);
        }
        let edges = graphs.iter().flat_map(|graph| graph.edges.clone()).collect();
        let path = if parts > 1 { "parts".to_string() } else { format!("parts/0.{format}") };
        (Naive { edges, ..graphs.remove(0) }, path, format, is_csr)
    }

    fn play(&mut self) {
        let mut log = String::new();
        let (mut graph, path, stored_as, was_csr) = self.store(&mut log);
        let has_columns = !stored_as.starts_with("bin") && stored_as != "npz";
        let flags = match self.pick(&["", "", "--vertices", "--columns", "--names"]) {
            "--vertices" if !graph.rectangular => {
                graph.set_vertices(graph.rows + 7);
                format!("--vertices {}", graph.rows)
            }
            "--columns" if has_columns => {
                graph.apply("transpose");
                graph.weighted = false;
                graph.edges.iter_mut().for_each(|edge| edge.2 = 0.0);
                "--columns dst,src".to_string()
            }
            "--names" if has_columns && graph.edges.len() < 2000 && path != "parts" => {
                graph.number_as_names();
                self.has_names = true;
                "--names".to_string()
            }
            _ => String::new(),
        };
        let stages = self.stages(std::slice::from_mut(&mut graph));
        let is_csr = was_csr || stages.contains("csr");
        let format = match self.rng.random_bool(0.7) {
            // These two number names anew, or make them the ids.
            true if flags == "--names" => self.format(&["bin", "arrows", "npz"], &graph, is_csr),
            true => self.format(&OURS, &graph, is_csr),
            false => {
                self.format(&OTHERS[..if flags == "--names" { 7 } else { 10 }], &graph, is_csr)
            }
        };
        let pipeline = format!("convert {path} {flags}{stages} -o out.{format}");
        log += &pipeline;
        self.run(&pipeline);
        if format == "npz" {
            graph.sort();
        }
        if OURS.contains(&format) {
            self.check(&format!("out.{format}"), &graph, &log);
        }
        if self.rng.random_bool(0.3) {
            self.run(&format!("convert {path} {flags}{stages} | stats"));
        }
    }
}

#[test]
fn random_pipelines_say_nothing_false() {
    let mut answers = BTreeMap::new();
    for seed in cases(0..60) {
        println!("case {seed}");
        let mut case = Case {
            rng: Pcg64Mcg::seed_from_u64(seed),
            folder: Folder::new(),
            has_names: false,
            answers,
        };
        case.play();
        answers = case.answers;
    }
    println!("{answers:?}");
    // An answer that commits to nothing cannot be wrong, so it has to be rare.
    let [none, about, possible] =
        ["none", "about", "possible"].map(|answer| answers.get(answer).copied().unwrap_or(0));
    assert!(none > 0 && about > 0 && 5 * possible < none + about, "{answers:?}");
}
