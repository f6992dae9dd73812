//! Follows a pipeline without moving an edge, to say what the model expects at each stage.

use super::{Pipeline, Source};
use crate::context::Context;
use crate::error::Result;
use crate::generate::forecast::{Counting, Forecast};
use crate::generate::{Generator, Simple};
use crate::graph::{Description, Graph};
use crate::stages::{Flow, Stage};

pub struct Outlook {
    pub description: Description,
    /// Counted as the stages so far leave the edges. `None` if the model cannot say.
    forecast: Option<Forecast>,
    /// Expected, where the description has no count. Without a forecast, an upper bound.
    edges: Option<f64>,
    /// Whether the forecast's idea of a degree, and of an isolated vertex, still holds.
    degrees_hold: bool,
    vertices_hold: bool,
    context: Context,
}

impl Outlook {
    pub fn of_generator(generator: &Generator, context: &Context) -> Result<Self> {
        let (spec, description) = (generator.resolve()?, generator.generate(context)?.description);
        let (distinct, undirected) =
            (spec.simple.is_some(), spec.simple == Some(Simple::Undirected));
        // A tiled part is no sample of the whole model.
        let draws = description.edges.map(|edges| if distinct { spec.draws } else { edges as f64 });
        let counting = Counting { undirected, distinct, no_loops: distinct };
        let forecast = draws.map(|draws| Forecast { model: spec.model, draws, counting });
        Ok(Self {
            forecast,
            vertices_hold: description.shape.is_none(),
            ..Self::unmodelled(description, context)
        })
    }

    fn unmodelled(description: Description, context: &Context) -> Self {
        let edges = description.rough_edges().map(|edges| edges as f64);
        Self {
            description,
            forecast: None,
            edges,
            degrees_hold: true,
            vertices_hold: true,
            context: context.clone(),
        }
    }

    /// For a graph that exists. Its recipe, if it starts from `gen`, brings the model.
    pub fn of_description(description: &Description, context: &Context) -> Self {
        let replay = |recipe: &str| {
            let Pipeline { source: Source::Generate(generator), stages, .. } =
                Pipeline::from_recipe(recipe).ok()?
            else {
                return None;
            };
            let mut outlook = Self::of_generator(&generator, context).ok()?;
            stages
                .iter()
                .try_for_each(|(name, stage)| outlook.advance(name, stage.as_ref()))
                .ok()?;
            Some(Self { description: description.clone(), ..outlook })
        };
        description
            .recipe()
            .and_then(replay)
            .unwrap_or_else(|| Self::unmodelled(description.clone(), context))
    }

    pub fn advance(&mut self, name: &str, stage: &dyn Stage) -> Result<()> {
        let before = self.description.clone();
        if stage.flow() == Flow::Compacts {
            let isolated = self.isolated().unwrap_or(0.0).round() as u64;
            let most = self.edges().map_or(u64::MAX, |edges| (2.0 * edges) as u64);
            self.description.vertices = (before.vertices - isolated.min(before.vertices)).min(most);
            (self.description.names, self.description.vertex_weights, self.vertices_hold) =
                (None, None, false);
            self.description.recipe = None;
            return Ok(());
        }
        self.description = stage.apply(Graph::hollow(before.clone(), &self.context))?.description;
        let after = &self.description;
        let joined_sides = after.left.is_some() && before.left.is_none();
        if !before.directed && (after.directed || joined_sides) {
            (self.edges, self.forecast) = (self.edges.map(|edges| 2.0 * edges), None);
        }
        let Some(forecast) = &mut self.forecast else { return Ok(()) };
        let turned = before.directed
            && (name == "transpose" || !after.directed && forecast.counting.distinct);
        self.degrees_hold &= !turned && !joined_sides;
        self.vertices_hold &= !joined_sides;
        if after.left.is_none() {
            forecast.counting.undirected |= !after.directed;
            forecast.counting.no_loops |= after.loop_free;
        }
        if after.unique && after.edges.is_none() {
            forecast.counting.distinct = true;
            self.edges = Some(forecast.edges());
        }
        Ok(())
    }

    pub fn has_model(&self) -> bool {
        self.forecast.is_some()
    }

    pub fn edges(&self) -> Option<f64> {
        self.description.edges.map(|edges| edges as f64).or(self.edges)
    }

    /// With undirected edges counted both ways, and loops once.
    pub fn arcs(&self) -> Option<f64> {
        let loops = || {
            self.forecast
                .as_ref()
                .filter(|_| self.description.left.is_none())
                .map_or(0.0, Forecast::loops)
        };
        self.edges()
            .map(|edges| if self.description.directed { edges } else { 2.0 * edges - loops() })
    }

    pub fn distinct_edges(&self) -> Option<f64> {
        self.forecast.as_ref().map(Forecast::distinct_edges)
    }

    pub fn isolated(&self) -> Option<f64> {
        self.forecast.as_ref().filter(|_| self.vertices_hold).map(Forecast::isolated)
    }

    pub fn largest_degree(&self) -> Option<f64> {
        self.forecast.as_ref().filter(|_| self.degrees_hold).map(Forecast::largest_degree)
    }
}
