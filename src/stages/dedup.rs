use super::{Action, LazyStage, Step, quoted};
use crate::description::Description;
use crate::error::{Result, refuse};
use crate::graph::Graph;
use crate::properties::{position_of, type_name};
use crate::sort::{Combine, Merge, MergeRule, Tidy};
use crate::units::flag_value;
use clap::ValueEnum;

/// Sort edges and remove duplicates
///
/// The order is by source, then target. In a directed graph (u, v) and (v, u) are two edges; put
/// `undirect` first to merge them.
///
/// A merged edge keeps the properties of one copy: that whose weight is kept, and of equals the
/// first in the input.
///
/// Memory: sorts within --memory, at 4 to 8 bytes per edge, and spills the rest.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe gen -s 12 | undirect | dedup --merge count -o g.parquet"
)]
pub struct Dedup {
    /// Also drop self-loops
    #[arg(long)]
    drop_loops: bool,
    /// What becomes of the weights of duplicates [default: min, with a notice if they differ]
    #[arg(long, value_enum)]
    merge: Option<Merge>,
    /// Keep the copy with the largest of this property, and without --merge its weight too
    #[arg(long, value_name = "NAME")]
    latest: Option<String>,
    /// Aggregate these properties: first, last, min, max, sum or mean
    #[arg(long, value_name = "NAME=HOW,...", value_delimiter = ',', value_parser = parse_combined)]
    combine: Vec<(String, Combine)>,
}

fn parse_combined(text: &str) -> Result<(String, Combine), &'static str> {
    let pair = text.rsplit_once('=').and_then(|(name, how)| {
        Some((name.trim().into(), Combine::from_str(how.trim(), true).ok()?))
    });
    pair.ok_or("expected NAME=HOW, where HOW is first, last, min, max, sum or mean")
}

impl Dedup {
    fn rule(&self, before: &Description) -> Result<MergeRule> {
        let fields = before.edge_properties();
        let mut rule =
            MergeRule { weights_are_chosen: self.merge.is_some(), ..MergeRule::default() };
        if let Some(name) = &self.latest {
            let position = position_of(fields, name, "edges").map_err(|e| e.at("--latest"))?;
            let kind = fields[position].data_type();
            if kind.is_nested() {
                refuse!(
                    "--latest {name}: a {} has no order; name a time or a number",
                    type_name(kind)
                );
            }
            rule.latest = Some(position);
        }
        for (name, how) in &self.combine {
            if name == "weight" {
                refuse!("--combine is for properties; for the weight, pass --merge");
            }
            let position = position_of(fields, name, "edges").map_err(|e| e.at("--combine"))?;
            if let Err(cause) = how.result_type(fields[position].data_type()) {
                refuse!(
                    "--combine: `{name}` has no {}, as {cause}; use first or last, or state its type (--keep {name}:float)",
                    flag_value(*how)
                );
            } else if rule.combined.iter().any(|earlier| earlier.0 == position) {
                refuse!(
                    "--combine lists `{name}` twice; copy it first, with `properties --set COPY={name}`"
                );
            }
            rule.combined.push((position, *how));
        }
        Ok(rule)
    }

    fn words(&self) -> String {
        let mut words = String::from("dedup");
        // With --latest, leaving --merge out means something else than any of its values.
        if self.merge.is_some() || self.latest.is_none() {
            words += &format!(" --merge {}", flag_value(self.merge.unwrap_or_default()));
        }
        if self.drop_loops {
            words += " --drop-loops";
        }
        if let Some(name) = &self.latest {
            words += &format!(" --latest {}", quoted(name));
        }
        for (name, how) in &self.combine {
            words += &format!(" --combine {}", quoted(&format!("{name}={}", flag_value(*how))));
        }
        words
    }
}

impl LazyStage for Dedup {
    const KEEPS_IDS: bool = true;

    fn check(&self, before: &Description) -> Result<()> {
        if self.merge == Some(Merge::Sum) && before.weight_type().is_none() {
            refuse!("--merge sum needs weights; use --merge count, or put `weights` before it");
        }
        self.rule(before).map(drop)
    }

    fn step(&self, before: &Description) -> Step {
        let (tidy, rule) =
            (self.tidy().unwrap_or(Tidy::NONE), self.rule(before).unwrap_or_default());
        let after =
            tidy.describe(before).with_edge_properties(rule.fields_after(before.edge_properties()));
        Step::new(before, &self.words(), after, Action::Merge(tidy, rule))
    }

    fn tidy(&self) -> Option<Tidy> {
        Some(Tidy { merge: Some(self.merge.unwrap_or_default()), drop_loops: self.drop_loops })
    }
}

/// The choices of [`Graph::dedup_by`], which are those of the command's flags.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DedupOptions(Dedup);

impl DedupOptions {
    /// As [`Graph::dedup`].
    pub fn new() -> Self {
        Self::default()
    }

    /// `--drop-loops`: whether self-loops go too.
    pub fn drop_loops(self, drop_loops: bool) -> Self {
        Self(Dedup { drop_loops, ..self.0 })
    }

    /// `--merge`: what becomes of the weights.
    pub fn merge(self, merge: Merge) -> Self {
        Self(Dedup { merge: Some(merge), ..self.0 })
    }

    /// `--latest`: keeps the copy with the largest of this property.
    pub fn latest(self, property: impl Into<String>) -> Self {
        Self(Dedup { latest: Some(property.into()), ..self.0 })
    }

    /// `--combine`: aggregates one more property.
    pub fn combine(mut self, property: impl Into<String>, how: Combine) -> Self {
        self.0.combine.push((property.into(), how));
        self
    }
}

impl Graph {
    /// Sorts by source, then target, and removes duplicates. The smallest weight survives, with a
    /// notice if there were others.
    pub fn dedup(self) -> Graph {
        self.through(&Dedup::default())
    }

    /// [`Graph::dedup`] with a rule for weights, and without self-loops if `drop_loops`.
    pub fn dedup_with(self, merge: Merge, drop_loops: bool) -> Graph {
        // With no weights there is nothing to add up, and a recipe that said so would be refused.
        let idle = merge == Merge::Sum && self.description().weight_type().is_none();
        self.through(&Dedup { drop_loops, merge: (!idle).then_some(merge), ..Dedup::default() })
    }

    /// [`Graph::dedup`] with rules for the properties too.
    pub fn dedup_by(self, options: &DedupOptions) -> Result<Graph> {
        self.try_through(&options.0)
    }
}
