use rmat_pipe::{Context, Graph, Pipeline};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_rmat-pipe");

pub type Pair = (u64, u64);

pub fn context() -> Context {
    Context::new().on_notice(|_| {})
}

/// The seeds of a random test, unless `RMAT_PIPE_CASES=FIRST..END` gives others.
pub fn cases(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let Ok(cases) = std::env::var("RMAT_PIPE_CASES") else { return usual };
    let (first, end) = cases.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

pub fn graph(pipeline: &str) -> Graph {
    Pipeline::parse(pipeline).unwrap().graph(&context()).unwrap()
}

/// Each edge with its weight, 0 if it has none.
pub fn weighted(graph: Graph) -> Vec<(u64, u64, f64)> {
    let mut edges = Vec::new();
    let visited = graph.for_each_batch(|batch| {
        edges.extend(batch.edges().map(|e| (e.src, e.dst, e.weight.map_or(0.0, |w| w.as_f64()))));
        Ok(())
    });
    visited.unwrap();
    edges
}

/// `a -> b; b -> c = 2.5`, by name where there are names, and with `--` if undirected.
pub fn edge_list(graph: Graph) -> String {
    let description = graph.description().clone();
    let sign = if description.is_directed() { "->" } else { "--" };
    let name =
        |id: u64| description.names().map_or(id.to_string(), |names| names[id as usize].clone());
    let edges = weighted(graph).into_iter().map(|(u, v, weight)| {
        let weight = if weight == 1.0 || description.weight_type().is_none() {
            String::new()
        } else {
            format!(" = {weight}")
        };
        format!("{} {sign} {}{weight}", name(u), name(v))
    });
    edges.collect::<Vec<_>>().join("; ")
}

pub fn pairs_of(graph: Graph) -> Vec<Pair> {
    weighted(graph).into_iter().map(|(u, v, _)| (u, v)).collect()
}

pub fn pairs(pipeline: &str) -> Vec<Pair> {
    pairs_of(graph(pipeline))
}

pub fn sorted<T: PartialOrd>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap());
    items
}

/// A scratch folder in which shell commands run with the built programs on the PATH.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        // Overwriting in place makes some file systems sync.
        let _ = std::fs::remove_file(self.path(name));
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn get(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        sorted(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect())
    }

    pub fn command(&self, script: &str) -> Command {
        // Another folder can hold a script that runs a build for another CPU.
        let built = Path::new(PROGRAM).parent().unwrap().display().to_string();
        let programs = std::env::var("RMAT_PIPE_PROGRAMS").unwrap_or(built);
        let mut shell = Command::new("bash");
        shell
            .args(["-e", "-o", "pipefail", "-c", script])
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        shell.env("PATH", format!("{programs}:{}", std::env::var("PATH").unwrap()));
        shell
    }

    pub fn run(&self, script: &str) -> Output {
        self.command(script).output().unwrap()
    }

    /// Standard output and standard error of a script that has to succeed.
    pub fn both(&self, script: &str) -> (String, String) {
        let output = self.run(script);
        let [out, err] = [&output.stdout, &output.stderr]
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        assert!(output.status.success(), "{script}\n{err}");
        (out, err)
    }

    pub fn ok(&self, script: &str) -> String {
        self.both(script).0
    }

    pub fn json(&self, script: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(script)).unwrap()
    }

    /// Checks that a script exits with `status` and says all of `words`.
    pub fn fails(&self, script: &str, status: i32, words: &[&str]) {
        let output = self.run(script);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{script}\n{message}");
        assert!(
            words.iter().all(|word| message.contains(word)),
            "{script}\n{message}\nlacks one of {words:?}"
        );
    }

    pub fn read(&self, name: &str) -> rmat_pipe::Result<Graph> {
        Graph::read(self.path(name), &context().tmp(self.path("")))
    }
}
