use super::{Action, LazyStage, Step, quoted};
use crate::description::Description;
use crate::error::Result;
use crate::expression::{Expression, Rows, Scope};
use crate::generate::Expectation;
use crate::graph::Graph;
use arrow_array::Array;
use arrow_array::cast::AsArray;

/// Keep the edges for which a SQL condition is true
///
/// The condition has comparisons, AND, OR, NOT, IN, BETWEEN, IS NULL and arithmetic. It sees src and
/// dst (names where there are names), weight, the edge properties, and src.NAME and dst.NAME of the
/// vertices. Text goes in single quotes. All vertices stay.
///
/// Memory: constant.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe 'gen -s 12 | weights | filter --where \"weight > 200 AND src <> dst\" -o g.txt'"
)]
pub struct Filter {
    /// The condition; an edge for which it is null is left out
    #[arg(long = "where", value_name = "EXPR", allow_hyphen_values = true)]
    condition: String,
}

impl Filter {
    fn bound_to(&self, graph: &Description) -> Result<Expression> {
        Expression::new("--where", &self.condition, &Scope::of_edges(graph))?.into_condition()
    }
}

impl LazyStage for Filter {
    const KEEPS_IDS: bool = true;

    fn check(&self, before: &Description) -> Result<()> {
        self.bound_to(before).map(drop)
    }

    fn step(&self, before: &Description) -> Step {
        let condition = self.bound_to(before);
        let keep = Action::Map(Box::new(move |batch| {
            if !batch.is_empty() {
                let truth =
                    condition.as_ref().map_err(Clone::clone)?.evaluate(&Rows::Edges(batch))?;
                let holds = truth.as_boolean().values();
                let kept = truth.nulls().map_or(holds.clone(), |nulls| holds & nulls.inner());
                batch.keep_only(kept.set_indices_u32().collect());
            }
            Ok(())
        }));
        let after = before.with_count(before.count().about_times(1.0));
        Step::new(before, &format!("filter --where {}", quoted(&self.condition)), after, keep)
    }

    fn expect(&self, _: &Description, expected: &mut Expectation) {
        expected.thin(1.0);
    }
}

impl Graph {
    /// Keeps the edges for which a SQL condition is true. All vertices stay.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Graph};
    /// let graph = Graph::from_weighted_edges(3, [(0, 1, 5), (1, 1, 7), (2, 1, 9)], &Context::new());
    /// assert_eq!(graph.filter("weight > 6 AND src <> dst")?.count()?, 1);
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn filter(self, condition: &str) -> Result<Graph> {
        self.try_through(&Filter { condition: condition.into() })
    }
}
