//! A batch of edges, stored by column.

use super::ids::Ids;
use crate::sys::compress::{STRIDE, compress, mask_of};
use crate::sys::simd::{Level, vectorised};
use serde::{Deserialize, Serialize};
use std::ops::{Add, BitAnd, BitOr, Range, Shl, Shr, Sub};

/// Edges per batch, where a source is free to choose: with the sampler's table, they fit in L2.
pub const BATCH: usize = 1 << 15;

/// The kind of number that weights a graph's edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum WeightType {
    /// `i64`.
    Int,
    /// `f64`, never NaN.
    Float,
}

/// The weight of one edge.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Weight {
    /// A whole number.
    Int(i64),
    /// Any number but NaN.
    Float(f64),
}

impl WeightType {
    pub(crate) fn decode(self, bits: u64) -> Weight {
        match self {
            Self::Int => Weight::Int(bits as i64),
            Self::Float => Weight::Float(f64::from_bits(bits)),
        }
    }
}

impl Weight {
    /// The weight as a float, rounded if it is an integer beyond 2^53.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Int(value) => value as f64,
            Self::Float(value) => value,
        }
    }

    /// The weight as an integer, if it is a whole number.
    pub(crate) fn as_whole(self) -> Option<i64> {
        match self {
            Self::Int(value) => Some(value),
            Self::Float(value) => (value.abs() < i64::MAX as f64 && value as i64 as f64 == value)
                .then_some(value as i64),
        }
    }

    /// Bits that are the same for 3 and 3.0, as a text format may turn one into the other.
    pub(crate) fn canonical_bits(self) -> u64 {
        self.as_whole().map_or(self.as_f64().to_bits(), |whole| whole as u64)
    }
}

/// One edge. In an undirected graph `src <= dst`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// The source's id.
    pub src: u64,
    /// The target's id.
    pub dst: u64,
    /// The weight, if the graph has weights.
    pub weight: Option<Weight>,
}

/// A vertex id in memory: `u32` where the graph allows, else `u64`.
pub(crate) trait Id:
    bytemuck::Pod
    + Ord
    + Default
    + Send
    + Sync
    + Into<u64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + BitOr<Output = Self>
    + BitAnd<Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    /// The low bits of `id`.
    fn of(id: u64) -> Self;
    /// The batch's columns at this width. Columns of the other width are discarded.
    fn columns(ends: &mut Ends) -> &mut Columns<Self>;

    #[inline(always)]
    fn get(self) -> u64 {
        self.into()
    }
}

macro_rules! impl_id {
    ($id:ty, $variant:ident) => {
        impl Id for $id {
            #[inline(always)]
            fn of(id: u64) -> Self {
                id as $id
            }

            fn columns(ends: &mut Ends) -> &mut Columns<Self> {
                if let Ends::$variant(columns) = ends {
                    return columns;
                }
                *ends = Ends::$variant(Columns::default());
                Self::columns(ends)
            }
        }
    };
}
impl_id!(u32, Narrow);
impl_id!(u64, Wide);

#[derive(Clone, Debug, Default)]
pub(crate) struct Columns<I> {
    pub src: Ids<I>,
    pub dst: Ids<I>,
}

impl<I: Id> Columns<I> {
    /// Keeps what is there, so a reused batch is not zeroed first.
    pub fn resize(&mut self, len: usize) {
        self.src.resize(len);
        self.dst.resize(len);
    }

    /// Moves the edges of `range` that satisfy `keep` to its start, and returns where they end.
    #[inline(always)]
    pub fn compact(&mut self, range: Range<usize>, keep: impl Fn(I, I) -> bool) -> usize {
        let (src, dst) = (&mut self.src[..range.end], &mut self.dst[..range.end]);
        vectorised(
            #[inline(always)]
            || {
                let mut kept = range.start;
                for start in range.step_by(STRIDE) {
                    let (stride, mut flags) = (start..src.len().min(start + STRIDE), [0; STRIDE]);
                    for (flag, (&u, &v)) in
                        flags.iter_mut().zip(src[stride.clone()].iter().zip(&dst[stride]))
                    {
                        *flag = u8::from(keep(u, v));
                    }
                    let chosen = mask_of(flags);
                    // A narrow part keeps almost nothing.
                    if chosen != 0 {
                        compress(Level::Avx512, src, start, kept, chosen);
                        compress(Level::Avx512, dst, start, kept, chosen);
                        kept += chosen.count_ones() as usize;
                    }
                }
                kept
            },
        )
    }

    fn append<J: Id>(&mut self, other: &Columns<J>, range: Range<usize>) {
        self.src.append(&other.src[range.clone()]);
        self.dst.append(&other.dst[range]);
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Ends {
    Narrow(Columns<u32>),
    Wide(Columns<u64>),
}

impl Default for Ends {
    fn default() -> Self {
        Self::Narrow(Columns::default())
    }
}

/// Evaluates `$body` with `$columns` bound to a batch's [`Columns`], whatever their width.
macro_rules! with_columns {
    ($ends:expr, $columns:ident => $body:expr) => {
        match $ends {
            $crate::graph::Ends::Narrow($columns) => $body,
            $crate::graph::Ends::Wide($columns) => $body,
        }
    };
}
pub(crate) use with_columns;

/// Some consecutive edges of a graph. Where one batch ends and the next begins is not specified.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(crate) ends: Ends,
    /// The bits of each weight; empty without a `weight_type`.
    pub(crate) weights: Vec<u64>,
    pub(crate) weight_type: Option<WeightType>,
}

impl Batch {
    /// The number of edges.
    pub fn len(&self) -> usize {
        with_columns!(&self.ends, columns => columns.src.len())
    }

    /// Whether there are no edges.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The edges, in order.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = Edge> + '_ {
        (0..self.len()).map(|i| self.edge(i))
    }

    #[inline(always)]
    pub(crate) fn pair(&self, i: usize) -> (u64, u64) {
        with_columns!(&self.ends, columns => (columns.src[i].get(), columns.dst[i].get()))
    }

    #[inline(always)]
    pub(crate) fn edge(&self, i: usize) -> Edge {
        let (src, dst) = self.pair(i);
        Edge { src, dst, weight: self.weight_type.map(|kind| kind.decode(self.weights[i])) }
    }

    pub(crate) fn is_wide(&self) -> bool {
        matches!(self.ends, Ends::Wide(_))
    }

    /// Sizes the batch for a source that then overwrites every id and weight.
    pub(crate) fn reshape(&mut self, len: usize, wide: bool, weight_type: Option<WeightType>) {
        if wide {
            u64::columns(&mut self.ends).resize(len);
        } else {
            u32::columns(&mut self.ends).resize(len);
        }
        self.weight_type = weight_type;
        self.weights.resize(if weight_type.is_some() { len } else { 0 }, 0);
    }

    fn reserve(&mut self, more: usize) {
        with_columns!(&mut self.ends, ends => [&mut ends.src, &mut ends.dst].map(|ids| ids.reserve_exact(more)));
        self.weights.reserve_exact(if self.weight_type.is_some() { more } else { 0 });
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.reshape(len.min(self.len()), self.is_wide(), self.weight_type);
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, src: u64, dst: u64, weight: u64) {
        with_columns!(&mut self.ends, columns => {
            columns.src.push(Id::of(src));
            columns.dst.push(Id::of(dst));
        });
        if self.weight_type.is_some() {
            self.weights.push(weight);
        }
    }

    /// Appends some edges of a batch that has the same weight type.
    pub(crate) fn append(&mut self, other: &Batch, range: Range<usize>) {
        self.weights.extend_from_slice(other.weights.get(range.clone()).unwrap_or(&[]));
        with_columns!(&mut self.ends, own => with_columns!(&other.ends, new => own.append(new, range)));
    }

    /// Converts the ids, which must fit, and turns integer weights into floats if asked.
    pub(crate) fn convert(&mut self, wide: bool, weight_type: Option<WeightType>) {
        if wide != self.is_wide() {
            let old = std::mem::take(self);
            self.reshape(0, wide, old.weight_type);
            self.append(&old, 0..old.len());
        }
        if (self.weight_type, weight_type) == (Some(WeightType::Int), Some(WeightType::Float)) {
            self.weights.iter_mut().for_each(|bits| *bits = (*bits as i64 as f64).to_bits());
        }
        self.reshape(self.len(), wide, weight_type);
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(Edge) -> bool) {
        let mut kept = 0;
        for i in 0..self.len() {
            if keep(self.edge(i)) {
                with_columns!(&mut self.ends, c => (c.src[kept], c.dst[kept]) = (c.src[i], c.dst[i]));
                if self.weight_type.is_some() {
                    self.weights[kept] = self.weights[i];
                }
                kept += 1;
            }
        }
        self.truncate(kept);
    }

    /// Turns every (u, v) into (min, max).
    pub(crate) fn order_ends(&mut self) {
        with_columns!(&mut self.ends, columns => vectorised(
            #[inline(always)]
            || {
                for (src, dst) in columns.src.iter_mut().zip(columns.dst.iter_mut()) {
                    (*src, *dst) = ((*src).min(*dst), (*src).max(*dst));
                }
            }
        ));
    }

    /// Follows each edge that is no loop with its reverse.
    pub(crate) fn mirror(&mut self) {
        let once = std::mem::take(self);
        self.reshape(0, once.is_wide(), once.weight_type);
        for i in 0..once.len() {
            let ((src, dst), weight) = (once.pair(i), once.weights.get(i).copied().unwrap_or(0));
            self.push(src, dst, weight);
            if src != dst {
                self.push(dst, src, weight);
            }
        }
    }

    /// The largest source and the largest target; zeros if there are no edges.
    pub(crate) fn largest_ids(&self) -> (u64, u64) {
        #[inline(always)]
        fn largest<I: Id>(ids: &[I]) -> u64 {
            ids.iter().fold(I::default(), |most, &id| most.max(id)).get()
        }
        with_columns!(&self.ends, columns => vectorised(
            #[inline(always)]
            || (largest(&columns.src), largest(&columns.dst))
        ))
    }

    /// The sources, the targets and the weights as they lie in memory.
    pub(crate) fn bytes(&self) -> [&[u8]; 3] {
        use bytemuck::cast_slice as raw;
        with_columns!(&self.ends, c => [raw(&c.src), raw(&c.dst), raw(&self.weights)])
    }

    pub(crate) fn bytes_mut(&mut self) -> [&mut [u8]; 3] {
        use bytemuck::cast_slice_mut as raw;
        with_columns!(&mut self.ends, c => [raw(&mut c.src), raw(&mut c.dst), raw(&mut self.weights)])
    }
}

/// Cuts a stream of batches anew at a fixed size, so that a format with frames gets the same
/// bytes however its input was cut.
pub(crate) struct Recut {
    size: usize,
    wide: bool,
    pending: Batch,
}

impl Recut {
    pub fn new(size: usize, wide: bool, weight_type: Option<WeightType>) -> Self {
        let mut pending = Batch::default();
        pending.reshape(0, wide, weight_type);
        Self { size, wide, pending }
    }

    /// Calls `emit` for each full batch. It may take the batch's buffers.
    pub fn push(
        &mut self,
        batch: &mut Batch,
        mut emit: impl FnMut(&mut Batch) -> crate::Result<()>,
    ) -> crate::Result<()> {
        if self.pending.is_empty() && batch.len() == self.size && batch.is_wide() == self.wide {
            return emit(batch);
        }
        let mut start = 0;
        while start < batch.len() {
            let end = batch.len().min(start + self.size - self.pending.len());
            if self.pending.is_empty() {
                self.pending.reserve(self.size);
            }
            self.pending.append(batch, start..end);
            start = end;
            if self.pending.len() == self.size {
                emit(&mut self.pending)?;
                self.pending.reshape(0, self.wide, batch.weight_type);
            }
        }
        Ok(())
    }

    /// The last, short batch.
    pub fn rest(self) -> Option<Batch> {
        Some(self.pending).filter(|rest| !rest.is_empty())
    }
}
