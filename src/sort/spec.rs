//! What a sort is asked to do, and the memory that it takes. Running it and `--explain` both
//! work from here.

use super::layout::Layout;
use super::tidy::{Merge, Tidy};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::{Count, Description};
use crate::edges::WeightType;
use crate::parallel::Workers;
use crate::properties::rough_row_bytes;
use crate::sys::files::free_space;

/// A bucket of this many keys sorts in L2.
pub const GOOD_BUCKET: u64 = 1 << 15;
/// Beyond this many keys, splitting is faster than sorting out of cache.
const LARGEST_BUCKET: u64 = 1 << 22;
/// More open blocks than this fall out of L2 while scattering.
pub const MOST_DIGIT_BITS: u32 = 12;

/// What writing a byte to scratch space and reading it back takes, however many cores there are.
const SPILL_SECONDS_PER_BYTE: f64 = 1.2e-9;
/// With more, a spill that does not fit is refused rather than replaced by days of drawing.
const MOST_PASSES: f64 = 1000.0;
/// The part of a pass's memory that keys fill.
const PASS_FILL: f64 = 0.8;

pub fn bits_for(count: u64) -> u32 {
    u64::BITS - count.saturating_sub(1).leading_zeros()
}

/// A sort, described by its input.
#[derive(Clone, Copy)]
pub struct SortSpec {
    pub tidy: Tidy,
    /// Whether each edge but a loop also gives its reverse.
    pub mirror: bool,
    /// Whether to say so if [`Merge::Min`] drops other weights, as the user did not ask for it.
    pub tells_of_other_weights: bool,
    pub(super) rows: u64,
    pub(super) columns: u64,
    pub(super) wide: bool,
    pub(super) weights: Option<WeightType>,
    pub(super) count: Count,
    /// Roughly, of one edge; `None` without properties.
    pub(super) property_bytes: Option<u64>,
}

/// The memory for sorting buckets once they are filled.
pub struct WorkMemory {
    /// Larger buckets are split.
    pub most_keys: usize,
    pub for_splits: u64,
    pub reservation: Reservation,
}

impl SortSpec {
    pub fn new(input: &Description, tidy: Tidy) -> Self {
        Self {
            tidy,
            mirror: false,
            tells_of_other_weights: true,
            rows: input.rows(),
            columns: input.columns(),
            wide: input.is_wide(),
            weights: input.weight_type(),
            count: input.count(),
            property_bytes: Some(input.edge_properties())
                .filter(|fields| !fields.is_empty())
                .map(rough_row_bytes),
        }
    }

    pub fn has_properties(&self) -> bool {
        self.property_bytes.is_some()
    }

    pub fn without_properties(self) -> Self {
        Self { property_bytes: None, ..self }
    }

    /// This sort doing the work of a later one too, if it can.
    pub fn shared_with(self, later: Tidy) -> Option<Self> {
        // After a merge every count is 1, so a count cannot share a sort that merges.
        let clashes = later.merge == Some(Merge::Count) && self.tidy.merge.is_some();
        // A sum or a count keeps the properties of the first copy, which an earlier sort changes.
        let needs_our_order =
            self.has_properties() && matches!(later.merge, Some(Merge::Sum | Merge::Count));
        let merge = self.tidy.merge.or(later.merge);
        let tidy = Tidy { merge, drop_loops: self.tidy.drop_loops || later.drop_loops };
        (!clashes && !needs_our_order).then_some(Self { tidy, ..self })
    }

    #[inline(always)]
    pub(super) fn dst_bits(&self) -> u32 {
        bits_for(self.columns)
    }

    pub(super) fn is_weighted(&self) -> bool {
        self.weights.is_some() && self.tidy.merge != Some(Merge::Count)
    }

    pub(super) fn output_weights(&self) -> Option<WeightType> {
        if self.tidy.merge == Some(Merge::Count) { Some(WeightType::Int) } else { self.weights }
    }

    pub(super) fn weight_bits(&self) -> u32 {
        64 * u32::from(self.is_weighted())
    }

    pub(super) fn key_bits(&self) -> u32 {
        bits_for(self.rows) + self.dst_bits() + self.weight_bits()
    }

    pub(super) fn rough_keys(&self) -> u64 {
        let guess = self.rows.min(1 << 22) * 16;
        self.count.rough().unwrap_or(guess).saturating_mul(1 + u64::from(self.mirror))
    }

    /// The first scatter, and the bytes of blocks that it may keep in memory.
    pub fn layout(&self, context: &Context) -> (Layout, u64) {
        // All copies of an edge have to share a bucket, so weights stay out of the digit.
        let end_bits = bits_for(self.rows) + self.dst_bits();
        let keys = self.rough_keys();
        // Buckets half that size are better if their keys then fit 32 bits.
        let good = bits_for(keys / GOOD_BUCKET);
        let digit_bits = good + u32::from(self.key_bits() == 33 + good);
        let digit_bits = digit_bits.min(MOST_DIGIT_BITS).min(end_bits);
        let memory = context.budget().room_for(Purpose::SortBuckets);
        let threads = context.threads_in_use();
        let layout = Layout::new(self.key_bits(), digit_bits, keys, memory, threads);
        (layout, memory.saturating_sub(layout.overhead()).max(layout.open_bytes()))
    }

    /// For edges that one core draws in `seconds`: about how many passes the sort takes, if the keys
    /// may not fit in memory and passes are better than a spill.
    pub fn passes(&self, seconds: f64, context: &Context) -> Option<u64> {
        let (layout, room) = self.layout(context);
        let keys = self.rough_keys() as f64;
        // The count of a part is an estimate.
        let most =
            if self.count.exact().is_some() { keys } else { 1.02 * keys + 8.0 * keys.sqrt() };
        let bytes = most * layout.width() as f64 + layout.open_bytes() as f64;
        let passes =
            (bytes / PASS_FILL / context.budget().room_for(Purpose::SortPass) as f64).ceil();
        let drawing = (passes + 1.0) * seconds / layout.threads as f64;
        // The output is about as large as the spill, and often on the same disk.
        let lacks_space =
            || free_space(&context.tmp_folder()).is_some_and(|free| (free as f64) < 2.0 * bytes);
        let is_better =
            || drawing <= bytes * SPILL_SECONDS_PER_BYTE || passes <= MOST_PASSES && lacks_space();
        (bytes > room as f64 && (!context.may_spill() || is_better())).then_some(passes as u64)
    }

    /// The memory for the buckets of one pass.
    pub fn reserve_pass(&self, context: &Context) -> Reservation {
        context.budget().reserve(context.budget().room_for(Purpose::SortPass))
    }

    /// No bucket of a pass that has this `memory` is larger.
    pub fn largest_in_a_pass(&self, memory: &Reservation) -> u64 {
        self.rough_keys().min(memory.bytes())
    }

    /// For buckets of which the `largest` has so many keys.
    pub fn reserve_work(&self, largest: u64, context: &Context) -> WorkMemory {
        // A worker holds two arrays of keys, and some batches with their text, at twice their size.
        let key_bytes = 8 * u64::from(self.key_bits().div_ceil(64).max(1));
        let edge_bytes = if self.wide { 16 } else { 8 } + self.output_weights().map_or(0, |_| 8);
        let (Workers { threads, slots_each, .. }, budget) = (context.workers(), context.budget());
        let per_key = threads as u64 * (2 * key_bytes + slots_each as u64 * 3 * edge_bytes);
        let most_keys = (budget.room_for(Purpose::SortWork) / per_key).clamp(1024, LARGEST_BUCKET);
        let reservation = budget.reserve(largest.min(most_keys) * per_key);
        let wanted = if largest > most_keys { largest.saturating_mul(4 * key_bytes) } else { 0 };
        let for_splits = budget.room_for(Purpose::SortSplits).min(wanted);
        reservation.grow(for_splits);
        WorkMemory { most_keys: most_keys as usize, for_splits, reservation }
    }
}
