//! Held edges with the rule that divides them, from which each set is a graph.

use super::rule::{Latest, Rule};
use super::{Set, Split};
use crate::algorithms::non_edges::NonEdges;
use crate::algorithms::{Bits, quantile};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::Description;
use crate::edges::Batch;
use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::spool::Replay;
use crate::units::{counted, grouped};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

type Counts = [AtomicU64; 3];

/// Keeps the edges of one set.
pub(super) fn keep(set: Set, sets: &[u8], batch: &mut Batch) {
    batch.retain_by(|_, i| sets[i] == set as u8);
}

pub struct Division<'a> {
    flags: &'a Split,
    edges: Replay,
    rule: Arc<Rule>,
    /// The edges of train, val and test.
    sizes: [u64; 3],
    negatives: Option<Arc<NonEdges>>,
    context: Context,
    /// For the vertices that training sees, if all sets are written.
    _memory: Option<Reservation>,
}

impl<'a> Division<'a> {
    /// What is kept for each vertex: for `--last`, and for [`Division::summary`].
    pub(super) fn reserve(
        flags: &Split,
        graph: &Description,
        context: &Context,
    ) -> Result<[Option<Reservation>; 2]> {
        let bits = || {
            let bytes = graph.shape().total() / 8;
            context.budget().require(Purpose::Algorithm, bytes, "the vertices of `split`")
        };
        let latest = flags.last.then(|| Latest::reserve(graph, context)).transpose();
        let both =
            latest.and_then(|latest| Ok([latest, flags.only.is_none().then(bits).transpose()?]));
        both.map_err(|error| {
            Error::new(format!("{error}, or if most ids are unused, put `relabel` first"))
        })
    }

    pub fn new(flags: &'a Split, graph: Graph) -> Result<Self> {
        flags.check(graph.description())?;
        let (time, context) = (flags.time(graph.description())?, graph.context.clone());
        let [for_latest, _memory] = Self::reserve(flags, graph.description(), &context)?;
        let edges = graph.spooled()?;
        let rule = Arc::new(match (time, for_latest) {
            (None, _) => flags.at_random(&edges.description),
            (Some((time, _)), Some(memory)) => Rule::Last(Latest::find(&edges, &time, memory)?),
            (Some((time, Some(stated))), None) => Rule::ByTime(Box::new(time), stated),
            (Some((time, None)), None) => {
                let count = edges.description.edges().unwrap_or(0) as f64;
                let ranks = flags.bounds().map(|share| (share * count).round().min(count) as u64);
                let bounds = quantile::bounds(&edges, &|batch| time.keys(batch), ranks)?;
                Rule::ByTime(Box::new(time), bounds)
            }
        });
        let mut division =
            Self { flags, edges, rule, sizes: [0; 3], negatives: None, context, _memory };
        division.sizes = division.count(|_, _, _| true)?;
        if flags.sets().any(Set::is_negative) {
            let wanted = division
                .negatives_before(Set::TestNegative)
                .saturating_add(division.size(Set::TestNegative));
            let ends = division.edges.without_edge_properties();
            division.negatives =
                Some(NonEdges::find(&ends, wanted, flags.seed, &division.context)?);
        }
        Ok(division)
    }

    /// The edges, after `act` has seen each batch with the set of each of its edges.
    fn with_sets(
        &self,
        edges: Graph,
        act: impl Fn(&[u8], &mut Batch) + Send + Sync + 'static,
    ) -> Graph {
        let rule = self.rule.clone();
        edges.watched(
            move |number, batch| rule.sets(number, batch).map(|sets| act(&sets, batch)),
            || Ok(()),
        )
    }

    /// How many edges of each set `counts`, which gets the set and the two ends, counted over both
    /// sides.
    fn count(
        &self,
        counts: impl Fn(u8, u64, u64) -> bool + Send + Sync + 'static,
    ) -> Result<[u64; 3]> {
        let (totals, first_target) =
            (Arc::<Counts>::default(), self.edges.description.shape().first_target());
        let shared = totals.clone();
        let edges = match *self.rule {
            Rule::ByTime(..) => self.edges.graph(),
            _ => self.edges.without_edge_properties().into_graph(),
        };
        let add = move |sets: &[u8], batch: &mut Batch| {
            let mut own = [0; 3];
            for (edge, &set) in batch.edges().zip(sets) {
                own[usize::from(set)] += u64::from(counts(set, edge.src, edge.dst + first_target));
            }
            shared.iter().zip(own).for_each(|(total, more)| _ = total.fetch_add(more, Relaxed));
        };
        self.with_sets(edges, add).count()?;
        Ok(totals.each_ref().map(|total| total.load(Relaxed)))
    }

    fn size(&self, set: Set) -> u64 {
        let negatives = |set: Set| self.size(set).saturating_mul(self.flags.negatives.unwrap_or(0));
        match set {
            Set::ValNegative => negatives(Set::Val),
            Set::TestNegative => negatives(Set::Test),
            _ => self.sizes[set as usize],
        }
    }

    fn negatives_before(&self, set: Set) -> u64 {
        if set == Set::TestNegative { self.size(Set::ValNegative) } else { 0 }
    }

    pub fn graph(&self, set: Set) -> Graph {
        let after = self.flags.describe(&self.edges.description, set).counted(self.size(set));
        match self.negatives.clone().filter(|_| set.is_negative()) {
            Some(negatives) => {
                let first = self.negatives_before(set);
                negatives.graph(first..first + self.size(set), after, &self.context)
            }
            None => self
                .with_sets(self.edges.graph(), move |sets, batch| keep(set, sets, batch))
                .described_as(after),
        }
    }

    /// Warns of a set that was meant to have edges and has none.
    pub fn warn_of_an_empty_set(&self) -> Result<()> {
        let Split { fractions, at, last, .. } = self.flags;
        let is_lacking = |&set: &Set| {
            self.size(set) == 0 && (at.is_some() || *last || fractions[set as usize] > 0.0)
        };
        let Some(set) = [Set::Train, Set::Val, Set::Test].into_iter().find(is_lacking) else {
            return Ok(());
        };
        let cause = match *self.rule {
            Rule::Random(..) => "there are too few pairs for --fractions",
            Rule::ByTime(..) if at.is_some() => "no time lies in its range of --at",
            Rule::ByTime(..) => {
                "edges of equal time stay together, and there are too few times for --fractions"
            }
            Rule::Last(_) => "the sources have too few edges for --last",
        };
        self.context.warn(format!("{} gets no edge, as {cause}", set.name()))
    }

    /// The sizes, and how many held-out edges have an end that is in no edge of train.
    pub fn summary(&self) -> Result<String> {
        let seen = Arc::new(Bits::new(self.edges.description.shape().total())?);
        let seeing = seen.clone();
        self.count(move |set, src, dst| {
            if set == Set::Train as u8 {
                seeing.add(src);
                seeing.add(dst);
            }
            false
        })?;
        let [_, in_val, in_test] =
            self.count(move |_, src, dst| !(seen.has(src) && seen.has(dst)))?;
        let [train, val, test] = self.sizes;
        Ok(format!(
            "train has {}, val {} and test {}; held-out edges with an end that training never saw: {} ({} in val, {} in test)",
            counted(train, "edge"),
            grouped(val),
            grouped(test),
            grouped(in_val + in_test),
            grouped(in_val),
            grouped(in_test)
        ))
    }
}
