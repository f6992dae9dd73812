use super::{Action, LazyStage, Step};
use crate::description::{Description, Guarantees, Renumbering, Shape};
use crate::edges::MOST_VERTICES;
use crate::error::{Result, refuse};
use crate::generate::Expectation;
use crate::graph::Graph;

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

impl LazyStage for Bipartite {
    fn check(&self, before: &Description) -> Result<()> {
        if before.shape().left().is_some() {
            refuse!("the graph is bipartite already; leave `bipartite` out");
        } else if before.rows().saturating_add(before.columns()) > MOST_VERTICES {
            refuse!("both sides together would have more than 2^63 vertices; put `relabel` first");
        } else if !before.shape().is_rectangle()
            && before.vertex_set().properties().bytes() >= 1 << 30
        {
            refuse!(
                "each vertex would be there twice, and its properties exceed the limit of 1 GiB for that; drop some (`properties --drop`)"
            );
        }
        Ok(())
    }

    fn step(&self, before: &Description) -> Step {
        let (left, right, directed) = (before.rows(), before.columns(), before.is_directed());
        let first_target = before.shape().first_target();
        let old_ids = || (0..left).chain(first_target..first_target + right).collect();
        let vertices = before.vertex_set().renumbered_by(
            Renumbering::Bipartite,
            Shape::Bipartite { left, right },
            old_ids,
        );
        let arcs = if directed { before.clone() } else { before.mirrored() };
        let kept = Guarantees { loop_free: true, ..arcs.guarantees().with_csr(false) };
        let after = arcs.with_vertices(vertices).with_direction(directed).keeping(kept);
        let wide = after.is_wide();
        let join = Action::Map(Box::new(move |batch| {
            if !directed {
                batch.mirror()?;
            }
            batch.shift_targets(left, wide);
            Ok(())
        }));
        Step::new(before, "bipartite", after, join)
    }

    fn expect(&self, before: &Description, expected: &mut Expectation) {
        expected.join_sides(before.is_directed());
    }
}

impl Graph {
    /// Numbers the targets after the sources, so that they are the two sides of one graph.
    pub fn bipartite(self) -> Result<Graph> {
        self.try_through(&Bipartite {})
    }
}
