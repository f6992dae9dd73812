//! Plays a run's use of memory through with counts in place of edges. It makes the reservations
//! that the run would make, from a budget of the same size, and adds up what would not fit.

use crate::budget::{Budget, Purpose, Reservation};
use crate::context::Context;
use crate::description::Description;
use crate::error::{Error, Result};
use crate::sort::rows::RowPlan;
use crate::sort::{SortSpec, Tidy};

/// Counts, and the moments at which memory is freed, are not known exactly. So a run is rehearsed
/// three times.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Case {
    /// The smallest counts: if this case spills, the run surely does.
    Lightest,
    Likely,
    /// The largest counts: if this case fits, the run surely does.
    Heaviest,
}

/// A count that is known within bounds.
#[derive(Clone, Copy, Debug)]
pub struct Bounded {
    pub least: f64,
    pub likely: f64,
    pub most: f64,
}

impl Bounded {
    pub fn exactly(count: f64) -> Self {
        Self { least: count, likely: count, most: count }
    }

    pub fn at_most(count: f64) -> Self {
        Self { least: 0.0, likely: count, most: count }
    }

    /// A sum of independent draws with this mean, give or take what a forecast can be off by.
    pub fn around(mean: f64) -> Self {
        let margin = 0.02 * mean + 8.0 * mean.sqrt() + 8.0;
        Self { least: (mean - margin).max(0.0), likely: mean, most: mean + margin }
    }

    pub fn within(self, most: f64) -> Self {
        Self {
            least: self.least.min(most),
            likely: self.likely.min(most),
            most: self.most.min(most),
        }
    }
}

pub struct Rehearsal {
    pub context: Context,
    case: Case,
    /// A sort that a later one may still share, and how many edges it has.
    pending: Option<(SortSpec, Size)>,
    /// The memory of the steps that the edges now come from.
    upstream: Vec<Reservation>,
    /// The most bytes that are on disk at once.
    spilled: f64,
    /// The bytes on disk of the step that the edges now come from.
    upstream_spilled: f64,
    /// Those of edges that are held beyond the current pass over them.
    held_spilled: f64,
    /// Whether the edges come straight from a file that can be read again.
    pub can_reread: bool,
    /// Why the run would stop for want of memory.
    pub refusal: Option<Error>,
    /// What drawing the edges again takes, while they come straight from a generator.
    pub redraw_seconds: Option<f64>,
    /// The passes of a sort that draws them again in place of spilling.
    pub passes: Option<u64>,
}

/// How many edges there are in one case.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub edges: f64,
    /// With undirected edges counted both ways, and loops once.
    pub arcs: f64,
}

impl Size {
    pub fn directed(edges: f64) -> Self {
        Self { edges, arcs: edges }
    }
}

impl Rehearsal {
    pub fn new(case: Case, context: &Context) -> Self {
        Self {
            context: context.with_fresh_budget(),
            case,
            pending: None,
            upstream: Vec::new(),
            spilled: 0.0,
            upstream_spilled: 0.0,
            held_spilled: 0.0,
            can_reread: false,
            refusal: None,
            redraw_seconds: None,
            passes: None,
        }
    }

    pub fn budget(&self) -> Budget {
        self.context.budget()
    }

    pub fn pick(&self, count: Bounded) -> f64 {
        match self.case {
            Case::Lightest => count.least,
            Case::Likely => count.likely,
            Case::Heaviest => count.most,
        }
    }

    /// The bytes that have to go to disk.
    pub fn spilled(&self) -> f64 {
        self.spilled
    }

    /// Memory that cannot spill. In the lightest case it is freed before anything else needs it.
    pub fn reserve(&self, bytes: f64) -> Reservation {
        self.budget().reserve(if self.case == Case::Lightest { 0 } else { bytes as u64 })
    }

    /// Takes the answer to a request for memory that the run makes too. A refusal is noted and
    /// the rehearsal goes on, since a description must not depend on the budget.
    pub fn admit<T>(&mut self, granted: Result<T>) -> Option<T> {
        let granted = granted.map_err(|error| _ = self.refusal.get_or_insert(error));
        granted.ok().filter(|_| self.case != Case::Lightest)
    }

    /// A step has taken all edges, so the steps before it are over.
    pub fn take_over(&mut self, memory: Vec<Reservation>, spilled: f64) {
        self.spilled = self.spilled.max(self.held_spilled + self.upstream_spilled + spilled);
        self.can_reread = false;
        self.upstream_spilled = spilled;
        self.upstream = memory;
        self.redraw_seconds = None;
    }

    /// Notes a sort, as [`Graph::sorted`](super::Graph::sorted) does.
    pub fn sort(&mut self, before: &Description, tidy: Tidy, size: Size) {
        let Some(tidy) = tidy.needed_for(before) else { return };
        let shared = self.pending.and_then(|(spec, size)| Some((spec.shared_with(tidy)?, size)));
        if shared.is_none() {
            self.stream();
        }
        self.pending = shared.or(Some((SortSpec::new(before, tidy), size)));
    }

    pub fn has_sort_to_share(&self) -> bool {
        self.pending.is_some()
    }

    /// A sort that lists undirected edges both ways.
    pub fn sort_arcs(&mut self, before: &Description, tidy: Tidy, size: Size) {
        self.sort(before, tidy, size);
        if !before.is_directed() {
            self.pending.get_or_insert((SortSpec::new(before, Tidy::NONE), size)).0.mirror = true;
        }
    }

    /// The edges are asked for, so any noted sort runs.
    pub fn stream(&mut self) {
        let Some((spec, size)) = self.pending.take() else { return };
        let keys = if spec.mirror { size.arcs } else { size.edges };
        if spec.has_properties() {
            return self.sort_rows(RowPlan::new(&spec, &self.context), keys);
        }
        if let Some(passes) =
            self.redraw_seconds.take().and_then(|seconds| spec.passes(seconds, &self.context))
        {
            let held = spec.reserve_pass(&self.context);
            let work = spec.reserve_work(spec.largest_in_a_pass(&held), &self.context).reservation;
            self.upstream.extend([held, work].into_iter().filter(|_| self.case != Case::Lightest));
            (self.passes, self.can_reread) = (Some(passes), false);
            return;
        }
        let (layout, room) = spec.layout(&self.context);
        let open = layout.open_bytes() as f64;
        let unfilled = self.pick(Bounded { least: 0.0, likely: open / 2.0, most: open });
        let blocks = keys * layout.width() as f64 + unfilled;
        let held = self.reserve(blocks.min(room as f64) + layout.overhead() as f64);
        self.take_over(vec![held], (blocks - room as f64).max(0.0));
        let even = keys / f64::from(1u32 << layout.digit_bits);
        let largest = self.pick(Bounded { least: 0.0, likely: even, most: keys });
        self.upstream.push(spec.reserve_work(largest as u64, &self.context).reservation);
    }

    fn sort_rows(&mut self, plan: RowPlan, rows: f64) {
        // The length of texts and lists is a guess.
        let guess = rows * plan.row_bytes as f64;
        let bytes = self.pick(Bounded { least: rows * 16.0, likely: guess, most: 4.0 * guess });
        let open = self.reserve(plan.open_bytes() as f64);
        let in_memory = bytes.min(self.budget().room_for(Purpose::SortBuckets) as f64);
        self.take_over(vec![open, self.reserve(in_memory)], bytes - in_memory);
        let largest = self.pick(Bounded { least: 0.0, likely: 0.0, most: bytes });
        self.upstream.push(plan.reserve_work(largest as u64, &self.context).1);
    }

    /// Takes all edges, and holds `bytes` for a later pass.
    pub fn hold(&mut self, bytes: f64) {
        self.stream();
        let budget = self.budget();
        let in_memory = bytes.min(budget.room_for(Purpose::Holding) as f64);
        let held = budget.open(Purpose::Holding);
        held.grow(if self.case == Case::Lightest { 0 } else { in_memory as u64 });
        self.take_over(vec![held], bytes - in_memory);
    }

    /// As [`Graph::held`](super::Graph::held) does.
    pub fn hold_unless_repeatable(&mut self, bytes: f64) {
        if self.pending.is_some() || self.redraw_seconds.is_none() && !self.can_reread {
            self.hold(bytes);
        }
    }

    /// Plays `pass` through on edges that are still there afterwards.
    pub fn pass_over(&mut self, pass: impl FnOnce(&mut Self)) {
        let (memory, spilled) = (self.keep(), std::mem::take(&mut self.upstream_spilled));
        let source = (self.redraw_seconds, self.can_reread);
        self.held_spilled += spilled;
        pass(self);
        self.held_spilled -= spilled;
        (self.upstream, self.upstream_spilled) = (memory, spilled);
        (self.redraw_seconds, self.can_reread) = source;
    }

    /// Takes the memory of the last step, so that the next one does not free it.
    pub fn keep(&mut self) -> Vec<Reservation> {
        std::mem::take(&mut self.upstream)
    }

    /// Adds to the memory that is in use until a later step has taken all edges.
    pub fn resume(&mut self, kept: impl IntoIterator<Item = Reservation>) {
        self.upstream.extend(kept);
    }
}
