use super::{Action, LazyStage, Step};
use crate::description::{Description, Renumbering, Shape};
use crate::edges::permutation::{Permutation, Sides};
use crate::edges::with_columns;
use crate::graph::Graph;

/// Permute the vertex ids
///
/// R-MAT's hubs are the ids with few 1 bits; after this, an id says nothing about its degree. Each
/// side of a bipartite or rectangular graph is permuted within itself. Names follow their vertices.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmat-pipe gen -s 12 | scramble --key 7 -o g.txt")]
pub struct Scramble {
    /// Another key gives another permutation
    #[arg(long, value_name = "K", default_value_t = 1)]
    key: u64,
    /// Undo the permutation of the same key
    #[arg(long)]
    inverse: bool,
}

impl LazyStage for Scramble {
    fn step(&self, before: &Description) -> Step {
        let (key, inverse, shape) = (self.key, self.inverse, before.shape());
        let of_all = |inverse| Sides::new(shape.total(), shape.first_side(), key, inverse);
        let [sources, targets] = match shape {
            Shape::Rectangle { rows, columns } => [(rows, 0), (columns, 1)]
                .map(|(count, side)| Sides::of_one(Permutation::new(count, key, side, inverse))),
            _ => [of_all(inverse); 2],
        };
        let rule = Renumbering::Scramble { key, inverse, left: shape.left() };
        let vertices = before.vertex_set().renumbered_by(rule, shape, || {
            let mut old_ids: Vec<u64> = (0..shape.total()).collect();
            of_all(!inverse).apply(&mut old_ids);
            old_ids
        });
        let permute = Action::map_ends(move |batch| {
            with_columns!(&mut batch.ends, ends => {
                sources.apply(&mut ends.src);
                targets.apply(&mut ends.dst);
            });
        });
        let after = before.with_vertices(vertices).keeping(before.guarantees().unordered());
        let words = format!("scramble --key {key}{}", if inverse { " --inverse" } else { "" });
        Step::new(before, &words, after, permute)
    }
}

impl Graph {
    /// Permutes the vertex ids. The command's default key is 1.
    pub fn scramble(self, key: u64) -> Graph {
        self.through(&Scramble { key, inverse: false })
    }

    /// Undoes [`Graph::scramble`] with the same key.
    pub fn unscramble(self, key: u64) -> Graph {
        self.through(&Scramble { key, inverse: true })
    }
}
