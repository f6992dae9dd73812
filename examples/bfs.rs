//! A breadth-first search on a `.bin`, used in place.
//!
//!     rmat-pipe gen | undirect | scramble | csr -o g.bin
//!     cargo run --release --example bfs -- g.bin

use rmat_pipe::{Context, Error, MappedCsr, Result};

fn main() -> Result<()> {
    let path = std::env::args().nth(1).unwrap_or_else(|| "g.bin".to_string());
    let csr = MappedCsr::open(path, &Context::new())?;
    let vertices = csr.description().vertices();
    let hub = (0..vertices).max_by_key(|&vertex| csr.neighbours(vertex).iter().count());
    let hub = hub.ok_or_else(|| Error::new("the graph has no vertices"))?;

    let mut seen = vec![false; vertices as usize];
    seen[hub as usize] = true;
    let (mut frontier, mut depth) = (vec![hub], 0);
    while !frontier.is_empty() {
        println!("depth {depth}: {} vertices", frontier.len());
        let reached = frontier.iter().flat_map(|&vertex| csr.neighbours(vertex).iter());
        frontier =
            reached.filter(|&next| !std::mem::replace(&mut seen[next as usize], true)).collect();
        depth += 1;
    }
    Ok(())
}
