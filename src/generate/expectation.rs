//! What is expected of the edges at one point of a pipeline. Each stage says how it changes that.

use super::forecast::{Counting, Forecast};
use super::spec::Share;
use super::{Simple, Spec};
use crate::description::{Count, Description};
use crate::graph::rehearsal::{Bounded, Rehearsal, Size};
use crate::sort::Tidy;

#[derive(Clone)]
pub struct Expectation {
    /// `None` if nothing bounds the count.
    edges: Option<Bounded>,
    /// Counted as the stages so far leave the edges. `None` if the model cannot say.
    forecast: Option<Forecast>,
    /// Whether sources and targets are different vertices, so that the diagonal holds no loops.
    two_sided: bool,
    /// Whether the isolated vertices are still there.
    vertices_hold: bool,
    /// Whether the forecast's idea of a degree still holds.
    degrees_hold: bool,
    directed: bool,
    /// Whether a stage has kept an unknown part of the vertices, so that the counts are bounds.
    is_cut: bool,
}

impl Expectation {
    pub fn of_generator(spec: &Spec) -> Self {
        let description = &spec.description;
        let (distinct, undirected) =
            (spec.simple.is_some(), spec.simple == Some(Simple::Undirected));
        // A tiled part is no sample of the whole model, and the forecast knows no communities.
        let draws =
            description.edges().map(|edges| if distinct { spec.draws } else { edges as f64 });
        let draws = draws.filter(|_| spec.model.communities.is_none());
        let counting = Counting { undirected, distinct, no_loops: distinct };

        let mut expectation = Self {
            forecast: draws.map(|draws| Forecast { model: spec.model.clone(), draws, counting }),

            ..Self::unmodelled(description)
        };
        if let (Share::Tiles(..), Count::About(mean)) = (&spec.share, description.count()) {
            expectation.edges = Some(Bounded::around(mean as f64));
        }
        expectation
    }

    /// From the description's count alone.
    pub fn unmodelled(description: &Description) -> Self {
        let edges = match description.count() {
            Count::Exact(edges) => Some(Bounded::exactly(edges as f64)),
            // Stages pass on the count from before they removed edges, or a part's mean.
            Count::About(edges) => {
                let most = Bounded::around(edges as f64).most;
                Some(Bounded { least: 0.0, likely: edges as f64, most })
            }
            Count::Unknown => None,
        };
        let directed = description.is_directed();
        let two_sided = description.shape().first_side().is_some();
        Self {
            edges,
            forecast: None,
            two_sided,
            vertices_hold: true,
            degrees_hold: true,
            directed,
            is_cut: false,
        }
    }

    /// With the count of a graph that exists.
    pub fn knowing(self, description: &Description) -> Self {
        let exact = description.edges().map(|edges| Bounded::exactly(edges as f64));
        Self { edges: exact.or(self.edges), ..self }
    }

    pub fn has_model(&self) -> bool {
        self.forecast.is_some()
    }

    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    pub fn edges(&self) -> Option<Bounded> {
        self.edges
    }

    /// With undirected edges counted both ways, and loops once.
    pub fn arcs(&self) -> Option<Bounded> {
        let edges = self.edges?;
        if self.directed {
            return Some(edges);
        }
        let loops = match &self.forecast {
            _ if self.two_sided => Bounded::exactly(0.0),
            Some(forecast) => Bounded::around(forecast.loops()),
            None => Bounded { least: 0.0, likely: 0.0, most: edges.least },
        };
        Some(Bounded {
            least: (2.0 * edges.least - loops.most).max(edges.least),
            likely: 2.0 * edges.likely - loops.likely,
            most: 2.0 * edges.most - loops.least,
        })
    }

    /// The counts in the case that `run` plays through; zeros if they are unknown.
    pub fn size(&self, run: &Rehearsal) -> Size {
        let [edges, arcs] =
            [self.edges, self.arcs()].map(|count| count.map_or(0.0, |c| run.pick(c)));
        Size { edges, arcs }
    }

    pub fn distinct_edges(&self) -> Option<f64> {
        self.forecast.as_ref().map(Forecast::distinct_edges)
    }

    pub fn isolated(&self) -> Option<f64> {
        let forecast = self.forecast.as_ref().filter(|_| self.vertices_hold)?;
        Some(if self.two_sided { forecast.isolated_on_both_sides() } else { forecast.isolated() })
    }

    /// How many of all `vertices` have an edge.
    pub fn used_vertices(&self, vertices: u64) -> Bounded {
        let most = self.edges.map_or(f64::MAX, |edges| 2.0 * edges.most).min(vertices as f64);
        // With very many vertices, the difference is lost in rounding.
        match self.isolated().filter(|_| vertices < 1 << 36) {
            Some(isolated) => Bounded::around((vertices as f64 - isolated).max(0.0)).within(most),
            None => Bounded::at_most(most),
        }
    }

    pub fn largest_degree(&self) -> Option<f64> {
        self.forecast.as_ref().filter(|_| self.degrees_hold).map(Forecast::largest_degree)
    }
}

/// What stages do.
impl Expectation {
    pub fn undirect(&mut self) {
        let was_directed = std::mem::replace(&mut self.directed, false);
        let Some(forecast) = &mut self.forecast else { return };
        if !self.two_sided {
            // The forecast counts an edge once that was distinct both ways, and is now there twice.
            if was_directed && forecast.counting.distinct {
                self.degrees_hold = false;
            }
            forecast.counting.undirected = true;
        }
    }

    pub fn transpose(&mut self) {
        self.degrees_hold &= !self.directed;
    }

    /// Each undirected edge is listed both ways.
    pub fn mirror(&mut self) {
        if !self.directed {
            self.edges = self.arcs();
            self.forecast = None;
            self.directed = true;
        }
    }

    /// Sources and targets become the two sides of a graph that is `directed` or not.
    pub fn join_sides(&mut self, directed: bool) {
        self.mirror();
        self.directed = directed;
        self.degrees_hold = false;
        // The forecast of a side cannot leave out a diagonal that was dropped as loops.
        let lost_diagonal = self.forecast.as_ref().is_some_and(|f| f.counting.no_loops);
        self.vertices_hold &= self.two_sided || !lost_diagonal;
        self.two_sided = true;
    }

    /// A sort removes what `tidy` says. None drops loops without merging duplicates.
    pub fn tidy(&mut self, Tidy { merge, drop_loops }: Tidy) {
        let Some(before) = self.edges.filter(|_| merge.is_some() || drop_loops) else { return };
        self.edges = Some(match &mut self.forecast {
            Some(forecast) => {
                forecast.counting.distinct = true;
                forecast.counting.no_loops |= drop_loops && !self.two_sided;
                Bounded::around(forecast.edges()).within(before.most)
            }
            None => Bounded { least: 0.0, ..before },
        });
    }

    /// Any number of the edges may be removed, and most likely `share` of them stay.
    pub fn thin(&mut self, share: f64) {
        let thinned = |all: Bounded| Bounded { least: 0.0, likely: share * all.likely, ..all };
        self.edges = self.edges.map(thinned);
        self.forecast = None;
    }

    /// Any of the vertices may be removed, with their edges.
    pub fn cut(&mut self) {
        self.thin(1.0);
        self.is_cut = true;
    }

    /// Each edge gives up to so many others.
    pub fn repeat(&mut self, copies: f64) {
        let repeated = |Bounded { least, likely, most }| Bounded {
            least,
            likely: likely * copies,
            most: most * copies,
        };
        self.edges = self.edges.map(repeated);
        self.forecast = None;
    }

    /// The isolated vertices are removed.
    pub fn compact(&mut self) {
        self.vertices_hold = false;
    }
}
