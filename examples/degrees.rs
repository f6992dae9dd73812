//! Feeds generated edges to code of your own, with no file between.
//!
//!     cargo run --release --example degrees

use rmat_pipe::{Context, Generator, Result};

fn main() -> Result<()> {
    let graph = Generator::new(18).noise(0.1).generate(&Context::new())?.scramble(1);
    let mut degrees = vec![0u32; graph.description().vertices() as usize];
    graph.for_each_batch(|batch| {
        batch.edges().for_each(|edge| degrees[edge.src as usize] += 1);
        Ok(())
    })?;
    if let Some((hub, degree)) = degrees.iter().enumerate().max_by_key(|(_, degree)| **degree) {
        println!("vertex {hub} has the largest out-degree, {degree}");
    }
    Ok(())
}
