//! A stage of your own between the built-in ones. It points every edge from its smaller end to its
//! larger one and drops loops, which makes the graph acyclic.
//!
//!     cargo run --release --example custom_stage -- dag.parquet

use rmat_pipe::{Context, Edge, Generator, Result};

fn upward(edge: Edge) -> Option<(u64, u64)> {
    (edge.src != edge.dst).then(|| (edge.src.min(edge.dst), edge.src.max(edge.dst)))
}

fn main() -> Result<()> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "dag.parquet".to_string());
    let graph = Generator::new(16).generate(&Context::new())?;
    graph.scramble(1).filter_map(upward).dedup().write(&path)?;
    println!("wrote {path}");
    Ok(())
}
