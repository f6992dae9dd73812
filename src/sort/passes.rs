//! Sorts more keys than fit in memory with no scratch space, where the edges can be drawn again.
//!
//! One pass counts the keys by their top digit. Each later pass draws all edges and keeps a span of
//! digits that fits. A digit that does not fit by itself is counted again by the next one.

use super::buckets::{Bucket, Overflow, Scatter};
use super::key::Key;
use super::layout::Layout;
use super::spec::{GOOD_BUCKET, MOST_DIGIT_BITS, bits_for};
use super::split::{Divided, Piece};
use super::{SortSpec, pack};
use crate::context::Context;
use crate::edges::{Batch, Id, Redraw, Task, with_columns};
use crate::error::Result;
use crate::parallel;
use crate::sys::simd::vectorised;

/// The keys from `first` to `last`, which make `digits` whole digits above the lowest `low` bits.
#[derive(Clone, Copy)]
pub struct Span<const N: usize> {
    first: Key<N>,
    last: Key<N>,
    low: u32,
    digits: u64,
    len: u64,
}

impl<const N: usize> Span<N> {
    /// All keys, not counted yet.
    pub fn all(spec: &SortSpec) -> Self {
        let low = spec.key_bits();
        Self { first: Key::ZERO, last: Key::low_mask(low), low, digits: 1, len: u64::MAX }
    }
}

pub struct Passes {
    pub redraw: Redraw,
    pub spec: SortSpec,
    /// For the buckets of one pass.
    pub memory: u64,
    /// A larger bucket would have to be split.
    pub most_keys: usize,
    pub context: Context,
}

impl Passes {
    /// How to scatter the span, if it fits.
    fn layout<const N: usize>(&self, span: &Span<N>) -> Option<Layout> {
        let (weight_bits, threads) = (self.spec.weight_bits(), self.context.threads_in_use());
        let wanted = bits_for(span.len / GOOD_BUCKET.min(self.most_keys as u64 / 4));
        let layouts = (span.low + bits_for(span.digits)..=self.spec.key_bits()).map(|bits| {
            // All copies of an edge have to share a bucket, unless there is no other edge.
            let usable = if bits > weight_bits { bits - weight_bits } else { bits };
            let digit_bits = wanted.min(MOST_DIGIT_BITS).min(usable);
            Layout::new(bits, digit_bits, span.len, self.memory, threads)
        });
        let layout = { layouts }.find(|layout| layout.tells_apart(span.first, span.last))?;
        let keys = span.len.saturating_mul(layout.width() as u64);
        (keys.saturating_add(layout.open_bytes() + layout.overhead()) <= self.memory)
            .then_some(layout)
    }

    /// Calls `take` with the keys of `batch` that are in `span`, some at a time.
    #[inline(always)]
    fn for_each_run<const N: usize, const WEIGHTED: bool>(
        &self,
        span: &Span<N>,
        batch: &Batch,
        mut take: impl FnMut(&[Key<N>]) -> Result<()>,
    ) -> Result<()> {
        let (spec, is_all) = (&self.spec, span.low == self.spec.key_bits());
        vectorised(
            #[inline(always)]
            || {
                pack::for_each_run::<N, WEIGHTED>(
                    batch,
                    spec,
                    #[inline(always)]
                    |keys| {
                        let kept = if is_all { keys.len() } else { keep_within(span, keys) };
                        take(&keys[..kept])
                    },
                )
            },
        )
    }

    /// Draws all edges, and calls `visit` in parallel with batches that have all those of `span`.
    #[inline(always)]
    fn scan<const N: usize, const WEIGHTED: bool, S: Send>(
        &self,
        span: &Span<N>,
        start: impl Fn() -> Result<S> + Sync,
        visit: impl Fn(&mut S, &Batch) -> Result<()> + Sync,
    ) -> Result<Vec<S>> {
        let (spec, is_all) = (&self.spec, span.low == self.spec.key_bits());
        let rows = [span.first, span.last].map(|key| key.ends::<WEIGHTED>(spec.dst_bits()).0);
        let work = |(state, batch): &mut (S, Batch), task: Task| {
            task(batch)?;
            // Most edges can be left out before they are packed.
            if !is_all && batch.weight_type.is_none() {
                let kept = with_columns!(&mut batch.ends, ends => {
                    let ([first, last], mirror) = (rows.map(Id::of), spec.mirror);
                    let is_row = move |id| (first <= id) & (id <= last);
                    ends.compact(0..ends.src.len(), move |u, v| is_row(u) | mirror & is_row(v))
                });
                batch.truncate(kept);
            }
            visit(state, batch)
        };
        let (threads, edges) = (self.context.threads_in_use(), (self.redraw.tasks)()?);
        let states =
            parallel::unordered(threads, edges, || Ok((start()?, Batch::default())), work)?;
        Ok(states.into_iter().map(|state| state.0).collect())
    }

    /// Divides one digit into spans that fit, or else are one digit of the next, the first last.
    fn count<const N: usize, const WEIGHTED: bool>(&self, span: &Span<N>) -> Result<Vec<Span<N>>> {
        const DIGITS: usize = 1 << MOST_DIGIT_BITS;
        let floor = Some(self.spec.weight_bits()).filter(|&bits| bits < span.low).unwrap_or(0);
        let low = span.low.saturating_sub(MOST_DIGIT_BITS).max(floor);
        let last_digit = (1 << (span.low - low)) - 1;
        let counts = self.scan::<N, WEIGHTED, _>(
            span,
            || Ok(Box::new([0u64; DIGITS])),
            |counts, batch| {
                self.for_each_run::<N, WEIGHTED>(
                    span,
                    batch,
                    #[inline(always)]
                    |keys| {
                        keys.iter().for_each(|key| {
                            counts[(key.bits_from(low) & last_digit) as usize % DIGITS] += 1
                        });
                        Ok(())
                    },
                )
            },
        )?;
        let mut spans: Vec<Span<N>> = Vec::new();
        let mut empty_digits = 0;
        for digit in 0..=last_digit {
            let len: u64 = counts.iter().map(|counts| counts[digit as usize]).sum();
            if len == 0 {
                empty_digits += 1;
                continue;
            }
            let first = span.first.zip(Key::shifted(digit, low), |a, b| a | b);
            let last = first.zip(Key::low_mask(low), |a, b| a | b);
            let more = std::mem::take(&mut empty_digits) + 1;
            let grown = spans
                .last()
                .map(|open| Span { last, digits: open.digits + more, len: open.len + len, ..*open })
                .filter(|grown| self.layout(grown).is_some());
            spans.truncate(spans.len() - usize::from(grown.is_some()));
            spans.push(grown.unwrap_or(Span { first, last, low, digits: 1, len }));
        }
        spans.reverse();
        Ok(spans)
    }

    /// Makes one pass.
    pub fn divide<const N: usize, const WEIGHTED: bool>(
        &self,
        span: &Span<N>,
    ) -> Result<Divided<N>> {
        let is_counted = span.len < u64::MAX;
        let is_one_edge = span.digits == 1 && span.low <= self.spec.weight_bits();
        let pieces = match self.layout(span).filter(|_| is_counted) {
            _ if span.first == span.last && is_counted => {
                vec![Piece::Copies(span.first, span.len as usize)]
            }
            None => self.count::<N, WEIGHTED>(span)?.into_iter().map(Piece::Undrawn).collect(),
            Some(layout) => {
                let overflow = Overflow::new(u64::MAX, &self.context);
                let scatters = self.scan::<N, WEIGHTED, _>(
                    span,
                    || Scatter::new(layout, &overflow),
                    |scatter, batch| {
                        scatter.filling(|scatter, streaming| {
                            self.for_each_run::<N, WEIGHTED>(
                                span,
                                batch,
                                #[inline(always)]
                                |keys| scatter.extend(keys, streaming),
                            )
                        })
                    },
                )?;
                let buckets = Bucket::gather(scatters, span.first, span.last).into_iter().rev();
                buckets.map(|bucket| Piece::whole(bucket, 0)).collect()
            }
        };
        Ok(Divided { pieces, is_one_edge })
    }
}

/// Moves the keys of `span` to the front, and returns their number.
#[inline(always)]
fn keep_within<const N: usize>(span: &Span<N>, keys: &mut [Key<N>]) -> usize {
    let mut kept = 0;
    for i in 0..keys.len() {
        let key = keys[i];
        keys[kept] = key;
        kept += usize::from((span.first <= key) & (key <= span.last));
    }
    kept
}
