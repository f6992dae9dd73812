//! How near a fit is, and where it is not.

use super::distribution::Tails;
use super::{Fit, search};
use crate::generate::moments::Kind;
use crate::units::grouped;
use serde_json::{Map, Value, json};

/// Beyond these, a graph is unlike its model.
const WORST_RATIO: f64 = 1.5;
const WORST_GAP: f64 = 0.35;

impl Fit {
    pub(super) fn own_recipe(&self) -> String {
        self.words(self.model, self.graph.edges, 1)
    }

    /// Each count's name, its real value and the expected one.
    fn counts(&self) -> Vec<(&'static str, f64, f64)> {
        let [real, expected] = [self.graph.moments(), self.model.moments(self.draws)]
            .map(|moments| search::counts(self.model.kind, moments));
        real.into_iter()
            .zip(expected)
            .map(|(real, expected)| (real.name, real.value.abs(), expected.value))
            .collect()
    }

    /// Each kind of degree, with its distributions.
    pub(super) fn tails(&self) -> Vec<(&'static str, Tails)> {
        let names = match self.model.kind {
            Kind::Undirected => &["degree"][..],
            Kind::Directed => &["out-degree", "in-degree"],
            Kind::TwoSided => &["left degree", "right degree"],
        };
        let of_side = |side: usize| {
            Tails::new(&self.graph.degrees[side], &self.model.classes(side), self.draws)
        };
        names.iter().enumerate().map(|(side, &name)| (name, of_side(side))).collect()
    }

    /// The real one, and the model's.
    fn clustering(&self) -> Option<(f64, f64)> {
        self.graph.clustering.map(|real| (real, self.model.clustering(self.draws)))
    }

    pub(super) fn warning(&self) -> Option<String> {
        let mut differences = Vec::new();
        let (tails, (sides, _)) = (self.tails(), self.graph.moments());
        let ratio = |real: f64, expected: f64| {
            ((expected + 10.0) / (real + 10.0)).max((real + 10.0) / (expected + 10.0))
        };
        let worst =
            self.counts().into_iter().max_by(|a, b| ratio(a.1, a.2).total_cmp(&ratio(b.1, b.2)));
        if let Some((name, real, expected)) =
            worst.filter(|worst| ratio(worst.1, worst.2) > WORST_RATIO)
        {
            differences.push(format!(
                "it has {} {name} where the model expects {}",
                grouped(real as u64),
                grouped(expected as u64)
            ));
        }
        for (((name, tails), side), other) in tails.iter().zip(&sides).zip(sides.iter().rev()) {
            let mean = side.arcs / side.used;
            let variance = (2.0 * side.wedges / side.used + mean - mean * mean).max(0.0);
            // The least spread that edges of equal chance leave, and then room for a small sample.
            let by_chance = (mean - 1.0) * (1.0 - mean / (other.used - 1.0).max(mean));
            if variance < by_chance * (0.8 - 3.0 * (2.0 / side.used).sqrt()) {
                differences.push(format!("each {name} is about the same ({mean:.1}, give or take {:.1}), as in a road network or a mesh", variance.sqrt()));
            } else if tails.gap() > WORST_GAP {
                differences
                    .push(format!("the two {name} distributions are {:.2} apart", tails.gap()));
            }
        }
        (!differences.is_empty()).then(|| {
            let clustering =
                self.clustering().filter(|(real, expected)| (real - expected).abs() > 0.05);
            differences.extend(clustering.map(|(real, expected)| {
                format!("its clustering is {real:.2}, and the model's {expected:.2}")
            }));
            format!(
                "R-MAT cannot resemble this graph: {}; use a copy only where that does not matter",
                differences.join(", and ")
            )
        })
    }

    pub(super) fn as_json(&self) -> Value {
        let ([a, b, c, _], key) = (self.model.cells, |name: &str| name.replace([' ', '-'], "_"));
        let (mut real, mut expected) = (Map::new(), Map::new());
        for (name, counted, modelled) in self.counts() {
            // Triples can pass 2^64.
            real.insert(
                key(name),
                if counted < 1e15 { (counted as u64).into() } else { counted.into() },
            );
            expected.insert(key(name), modelled.into());
        }
        let clustering = self.clustering().unzip();
        real.insert("clustering".into(), clustering.0.into());
        expected.insert("clustering".into(), clustering.1.into());
        let gaps: Map<_, _> =
            self.tails().iter().map(|(name, tails)| (key(name), tails.gap().into())).collect();
        let kind = match self.model.kind {
            Kind::Undirected => "undirected",
            Kind::Directed => "directed",
            Kind::TwoSided => "two-sided",
        };
        json!({
            "recipe": self.own_recipe(),
            "kind": kind,
            "scale": self.model.scales[0],
            "column_scale": self.model.scales[1],
            "a": a,
            "b": b,
            "c": c,
            "draws": self.draws.round() as u64,
            "real": real,
            "expected": expected,
            "gaps": gaps,
            "warning": self.warning(),
        })
    }
}

impl std::fmt::Display for Fit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let whole = |count: f64| {
            if count < 1e15 { grouped(count.round() as u64) } else { format!("{count:.3e}") }
        };
        writeln!(f, "{}\n\n{:>36}{:>20}", self.own_recipe(), "real", "model expects")?;
        for (name, real, expected) in self.counts() {
            let off = if real > 0.0 {
                format!("  {:+.1}%", 100.0 * (expected / real - 1.0))
            } else {
                String::new()
            };
            writeln!(f, "{name:<16}{:>20}{:>20}{off}", whole(real), whole(expected))?;
        }
        if let Some((real, expected)) = self.clustering() {
            writeln!(
                f,
                "{:<16}{real:>20.4}{expected:>20.4}  sampled, and not fitted",
                "clustering"
            )?;
        }
        writeln!(f)?;
        self.tails().iter().try_for_each(|(name, tails)| {
            writeln!(f, "The cumulative {name} distributions are at most {:.2} apart.", tails.gap())
        })
    }
}
