use super::Stage;
use crate::error::{Result, refuse};
use crate::graph::{Graph, Id, MOST_VERTICES, with_columns};

/// Put sources on the left side and targets on the right
///
/// Targets are numbered after the rows, so there are rows + columns vertices. An undirected graph
/// counts as its symmetric matrix: each edge joins the sides twice.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12x8 | bipartite | undirect | csr --simple -o g.bin"
)]
pub struct Bipartite {}

impl Stage for Bipartite {
    fn apply(&self, graph: Graph) -> Result<Graph> {
        graph.bipartite()
    }
}

impl Graph {
    /// Numbers the targets after the sources, so that they are the two sides of one graph.
    pub fn bipartite(self) -> Result<Graph> {
        let before = &self.description;
        let (rows, columns, directed) = (before.rows(), before.columns(), before.directed);
        if before.left.is_some() {
            refuse!("the graph is bipartite already; leave `bipartite` out");
        }
        let Some(vertices) = rows.checked_add(columns).filter(|&sum| sum <= MOST_VERTICES) else {
            refuse!("both sides together would have more than 2^63 vertices; put `relabel` first");
        };
        let mut graph = self.mirrored().map(move |batch| {
            batch.convert(vertices > 1 << 32, batch.weight_type);
            with_columns!(&mut batch.ends, ends => {
                ends.dst.iter_mut().for_each(|id| *id = Id::of(id.get() + rows));
            });
            Ok(())
        });
        let description = &mut graph.description;
        description.move_vertex_data(|| (0..rows).chain(0..columns).collect());
        (description.vertices, description.shape, description.left) = (vertices, None, Some(rows));
        (description.directed, description.loop_free, description.csr) = (directed, true, false);
        description.record("bipartite");
        Ok(graph)
    }
}
