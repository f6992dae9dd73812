//! `split`: a command that writes all sets, or with `--only` a stage that passes one on. The recipe
//! of each file is that stage.

mod division;
mod rule;
mod time;

pub use division::Division;

use super::sample::Lottery;
use super::{Flow, OnParts, Stage, quoted};
use crate::algorithms::non_edges::NonEdges;
use crate::description::{Description, Guarantees};
use crate::error::{Result, refuse};
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::io::outputs::Outputs;
use crate::units::flag_value;
use clap::ValueEnum;
use rule::Rule;
use time::Time;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Set {
    Train,
    Val,
    Test,
    ValNegative,
    TestNegative,
}

impl Set {
    pub fn name(self) -> String {
        flag_value(self)
    }

    fn is_negative(self) -> bool {
        matches!(self, Self::ValNegative | Self::TestNegative)
    }
}

/// Divide the edges into train, val and test
///
/// {split} in the output's name becomes the name of each set. Each file has all the vertices, and
/// all files appear or none. At random, all edges between one pair go together. By time, edges of
/// one time do.
///
/// Memory: holds the edges within --memory, and has to fit 1 bit per vertex and per negative, and
/// for --last 32 bytes per source.
#[derive(Clone, clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe 'gen -s 12 | split --fractions .8,.1,.1 --negatives 1 -o g-{split}.parquet'"
)]
pub struct Split {
    /// The shares of train, val and test
    #[arg(long, value_name = "A,B,C", default_value = ".8,.1,.1", value_parser = parse_fractions)]
    fractions: [f64; 3],
    /// Another seed gives an independent split, and other negatives
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Cut by this property of the edges, or by `weight`, so that train is the earliest
    #[arg(long, value_name = "NAME")]
    time: Option<String>,
    /// The times at which val and test start, in place of --fractions
    #[arg(
        long,
        value_name = "V1,V2",
        requires = "time",
        conflicts_with = "fractions",
        allow_hyphen_values = true
    )]
    at: Option<String>,
    /// Each source's latest edge goes to test, and the one before to val
    #[arg(long, requires = "time", conflicts_with_all = ["fractions", "at"])]
    last: bool,
    /// Also write val-negative and test-negative: K distinct pairs that are no edges, for each edge
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u64).range(1..))]
    negatives: Option<u64>,
    /// Pass on this one set, as a stage does
    #[arg(long, value_name = "SET", value_enum)]
    only: Option<Set>,
}

fn parse_fractions(text: &str) -> Result<[f64; 3], String> {
    let shares: Option<Vec<f64>> = text.split(',').map(|share| share.trim().parse().ok()).collect();
    let is_whole = |shares: &[f64; 3]| {
        shares.iter().all(|&share| share >= 0.0) && (shares.iter().sum::<f64>() - 1.0).abs() < 1e-6
    };
    shares.and_then(|shares| shares.try_into().ok()).filter(is_whole).ok_or_else(|| {
        "expected three shares that add up to 1, such as .8,.1,.1 or .9,0,.1".to_string()
    })
}

impl Split {
    pub const NAME: &str = "split";

    pub fn is_a_stage(&self) -> bool {
        self.only.is_some()
    }

    /// Those that it makes.
    pub fn sets(&self) -> impl Iterator<Item = Set> {
        let is_made = |set: &Set| match self.only {
            Some(only) => *set == only,
            None => self.negatives.is_some() || !set.is_negative(),
        };
        Set::value_variants().iter().copied().filter(is_made)
    }

    /// The set that it passes on, if an edge's ends alone say whether it belongs.
    fn streamed_set(&self) -> Option<Set> {
        self.only.filter(|set| self.time.is_none() && !set.is_negative())
    }

    /// The shares of the edges before val and before test. An empty set stays empty, however the
    /// sums round.
    fn bounds(&self) -> [f64; 2] {
        let [train, val, test] = self.fractions;
        [train, train + val].map(|before| before / (train + val + test))
    }

    fn at_random(&self, graph: &Description) -> Rule {
        Rule::Random(Lottery::new(Self::NAME, self.seed, graph), self.bounds())
    }

    /// With the bounds of `--at`.
    fn time(&self, graph: &Description) -> Result<Option<(Time, Option<[u128; 2]>)>> {
        let Some(name) = &self.time else { return Ok(None) };
        let time = Time::of(graph, name)?;
        let Some(at) = &self.at else { return Ok(Some((time, None))) };
        let Some((val, test)) = at.split_once(',') else {
            refuse!(
                "--at needs the two times at which val and test start; for no val, pass --at {at},{at}"
            );
        };
        let bounds = [time.key_of_text(val)?, time.key_of_text(test)?];
        if !bounds.is_sorted() {
            refuse!("--at {at} has test start before val; put the earlier time first");
        }
        Ok(Some((time, Some(bounds.map(u128::from)))))
    }

    fn check(&self, graph: &Description) -> Result<()> {
        if self.on_parts() == OnParts::Different
            && graph.part().is_some_and(|part| part.count() > 1)
        {
            refuse!(
                "this `split` needs the whole graph; run it on the folder of all parts instead"
            );
        } else if self.only.is_some_and(Set::is_negative) && self.negatives.is_none() {
            refuse!("a set of negatives needs their number for each edge; pass --negatives K");
        } else if self.last && !graph.is_directed() && graph.shape().left().is_none() {
            refuse!(
                "--last goes by each edge's source, and an undirected edge has none; put `split` before `undirect`, or leave --last out"
            );
        }
        self.time(graph).map(drop)
    }

    /// Only what decides the set's edges, so that `--negatives` changes no other file.
    fn words(&self, set: Set) -> String {
        let mut words = String::from(Self::NAME);
        if let Some(time) = &self.time {
            words += &format!(" --time={}", quoted(time));
        }
        let [train, val, test] = self.fractions;
        words += &match (&self.at, self.last) {
            (Some(at), _) => format!(" --at={}", quoted(at)),
            (None, true) => " --last".to_string(),
            (None, false) => format!(" --fractions {train},{val},{test}"),
        };
        if self.time.is_none() || set.is_negative() {
            words += &format!(" --seed {}", self.seed);
        }
        if let Some(negatives) = self.negatives.filter(|_| set.is_negative()) {
            words += &format!(" --negatives {negatives}");
        }
        words + " --only " + &set.name()
    }

    /// Roughly how many edges a set has for each of the graph.
    fn share(&self, set: Set) -> f64 {
        let negatives = self.negatives.unwrap_or(0) as f64;
        match set {
            Set::ValNegative => negatives * self.fractions[1],
            Set::TestNegative => negatives * self.fractions[2],
            _ => self.fractions[set as usize],
        }
    }

    fn describe(&self, before: &Description, set: Set) -> Description {
        let after = match set.is_negative() {
            true => {
                let loop_free = !before.shape().is_rectangle();
                let pairs = before.with_weights(None).without_edge_properties();
                pairs.keeping(Guarantees { loop_free, ..Guarantees::default() })
            }
            false => before.clone(),
        };
        let count = before.count().about_times(self.share(set));
        after.with_count(count).with_origin(before.origin().then(&self.words(set)))
    }
}

impl Stage for Split {
    fn run(&self, graph: Graph, _: &mut Outputs) -> Result<Graph> {
        let Some(set) = self.only else { refuse!("`split` passes a graph on only with --only") };
        if self.streamed_set().is_none() {
            return Ok(Division::new(self, graph)?.graph(set));
        }
        let (rule, after) =
            (self.at_random(graph.description()), self.describe(graph.description(), set));
        Ok(graph.map(after, move |batch| {
            rule.sets(0, batch).map(|sets| division::keep(set, &sets, batch))
        }))
    }

    /// Without `--only`, the result stands for all sets together.
    fn rehearse(
        &self,
        before: &Description,
        expected: &mut Expectation,
        run: &mut Rehearsal,
    ) -> Result<Description> {
        self.check(before)?;
        let (edges, has_negatives) = (expected.size(run).edges, self.sets().any(Set::is_negative));
        if self.streamed_set().is_some() {
            run.stream();
        } else {
            let per_vertex = run.admit(Division::reserve(self, before, &run.context));
            run.hold(edges * before.edge_bytes() as f64);
            let wanted = edges * (self.share(Set::ValNegative) + self.share(Set::TestNegative));
            let negatives =
                NonEdges::reserve(before.shape(), edges as u64, wanted as u64, &run.context);
            let negatives = has_negatives.then(|| run.admit(negatives));
            run.resume(per_vertex.into_iter().flatten().flatten());
            run.resume(negatives.flatten().map(|(_, memory)| memory));
        }
        let copies = 1.0 + self.negatives.filter(|_| has_negatives).unwrap_or(0) as f64;
        expected.repeat(copies);
        expected.thin(self.sets().map(|set| self.share(set)).sum::<f64>() / copies);
        let after = self.describe(before, self.only.unwrap_or(Set::Train));
        let counted = expected.size(run).edges as u64;
        Ok(if self.streamed_set().is_none() && expected.edges().is_some() {
            after.counted(counted)
        } else {
            after
        })
    }

    fn flow(&self) -> Flow {
        if self.streamed_set().is_some() { Flow::Streams } else { Flow::Holds }
    }

    fn on_parts(&self) -> OnParts {
        if self.streamed_set().is_some() { OnParts::Same } else { OnParts::Different }
    }

    fn keeps_ids(&self) -> bool {
        self.streamed_set().is_some()
    }
}
