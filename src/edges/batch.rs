//! A batch of edges, stored by column.

use super::{Ends, Id, Ids, Weight, WeightType, Weights, with_columns};
use crate::error::Result;
use crate::properties::Table;
use crate::sys::simd::vectorised;
use arrow_array::{RecordBatch, UInt32Array};
use std::ops::Range;

/// Edges per batch, where a source is free to choose: with the sampler's table, they fit in L2.
pub const BATCH: usize = 1 << 15;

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

/// Some consecutive edges of a graph. Where one batch ends and the next begins is not specified.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(crate) ends: Ends,
    /// The bits of each weight; empty without a `weight_type`.
    pub(crate) weights: Vec<u64>,
    pub(crate) weight_type: Option<WeightType>,
    /// One row for each edge. Methods that drop or repeat edges keep it so; those that a source
    /// fills a batch with (`reshape`, `push`, `append`, `overwrite`) leave it to the source.
    pub(crate) properties: Table,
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

    /// The source of each edge.
    pub fn sources(&self) -> Ids<'_> {
        match &self.ends {
            Ends::Narrow(columns) => Ids::U32(&columns.src),
            Ends::Wide(columns) => Ids::U64(&columns.src),
        }
    }

    /// The target of each edge, at the same width as the sources.
    pub fn targets(&self) -> Ids<'_> {
        match &self.ends {
            Ends::Narrow(columns) => Ids::U32(&columns.dst),
            Ends::Wide(columns) => Ids::U64(&columns.dst),
        }
    }

    /// The weight of each edge, if the graph has weights.
    pub fn weights(&self) -> Option<Weights<'_>> {
        self.weight_type.map(|weight_type| Weights::new(weight_type, &self.weights))
    }

    /// The properties of the edges, one row for each, if the graph has any.
    pub fn properties(&self) -> Option<RecordBatch> {
        self.properties.to_record_batch()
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

    /// The bytes of its buffers.
    pub(crate) fn footprint(&self) -> usize {
        let ids = with_columns!(&self.ends, ends => ends.src.footprint() + ends.dst.footprint());
        ids + 8 * self.weights.capacity() + self.properties.bytes()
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

    pub(crate) fn reserve(&mut self, more: usize) {
        with_columns!(&mut self.ends, ends => [&mut ends.src, &mut ends.dst].map(|ids| ids.reserve_exact(more)));
        self.weights.reserve_exact(if self.weight_type.is_some() { more } else { 0 });
    }

    /// Removes the edges from `at` on, and returns them.
    pub(crate) fn split_off(&mut self, at: usize) -> Self {
        let mut rest =
            Self { properties: self.properties.slice(at..self.len()), ..Self::default() };
        rest.reshape(0, self.is_wide(), self.weight_type);
        rest.append(self, at..self.len());
        self.truncate(at);
        rest
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.reshape(len.min(self.len()), self.is_wide(), self.weight_type);
        self.properties = self.properties.slice(0..self.len().min(self.properties.rows()));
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

    /// Overwrites the edges from `at` on with some of a batch that has the same weight type.
    pub(crate) fn overwrite(&mut self, at: usize, other: &Batch, range: Range<usize>) {
        if self.weight_type.is_some() {
            self.weights[at..][..range.len()].copy_from_slice(&other.weights[range.clone()]);
        }
        with_columns!(&mut self.ends, own => with_columns!(&other.ends, new => {
            for (own, new) in [(&mut own.src, &new.src), (&mut own.dst, &new.dst)] {
                own[at..].iter_mut().zip(&new[range.clone()]).for_each(|(to, id)| *to = Id::of(id.get()));
            }
        }));
    }

    /// Converts the ids, which must fit, and turns integer weights into floats if asked.
    pub(crate) fn convert(&mut self, wide: bool, weight_type: Option<WeightType>) {
        if wide != self.is_wide() {
            let old = std::mem::take(self);
            self.reshape(0, wide, old.weight_type);
            self.append(&old, 0..old.len());
            self.properties = old.properties;
        }
        if (self.weight_type, weight_type) == (Some(WeightType::Int), Some(WeightType::Float)) {
            self.weights.iter_mut().for_each(|bits| *bits = (*bits as i64 as f64).to_bits());
        }
        self.reshape(self.len(), wide, weight_type);
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(Edge) -> bool) {
        self.retain_by(|batch, i| keep(batch.edge(i)));
    }

    /// [`Batch::retain`] by the two ends alone, which runs in vectors if there is no other column.
    #[inline(always)]
    pub(crate) fn retain_pairs(&mut self, keep: impl Fn(u64, u64) -> bool) {
        if self.weight_type.is_some() || !self.properties.is_empty() {
            return self.retain(|edge| keep(edge.src, edge.dst));
        }
        let all = 0..self.len();
        let kept = with_columns!(&mut self.ends, ends => ends.compact(all, #[inline(always)] |u, v| keep(u.get(), v.get())));
        self.truncate(kept);
    }

    /// Keeps the edges at the positions for which `keep` is true. It sees each edge still in place.
    #[inline(always)]
    pub(crate) fn retain_by(&mut self, mut keep: impl FnMut(&Self, usize) -> bool) {
        let (mut kept, mut rows) = (0, Vec::new());
        for i in 0..self.len() {
            if keep(self, i) {
                if !self.properties.is_empty() {
                    rows.push(i as u32);
                }
                with_columns!(&mut self.ends, c => (c.src[kept], c.dst[kept]) = (c.src[i], c.dst[i]));
                if self.weight_type.is_some() {
                    self.weights[kept] = self.weights[i];
                }
                kept += 1;
            }
        }
        if kept < self.len() && !self.properties.is_empty() {
            self.properties = self.properties.select(rows);
        }
        self.truncate(kept);
    }

    /// Keeps the edges at these positions, which ascend.
    pub(crate) fn keep_only(&mut self, positions: Vec<u32>) {
        fn gather<T: Copy>(values: &mut [T], positions: &[u32]) {
            positions.iter().enumerate().for_each(|(to, &from)| values[to] = values[from as usize]);
        }
        if positions.len() < self.len() {
            with_columns!(&mut self.ends, ends => for ids in [&mut ends.src, &mut ends.dst] { gather(ids, &positions) });
            gather(&mut self.weights, if self.weight_type.is_some() { &positions } else { &[] });
            self.reshape(positions.len(), self.is_wide(), self.weight_type);
            self.properties = self.properties.select(positions);
        }
    }

    /// Turns every (u, v) into (v, u).
    pub(crate) fn swap_ends(&mut self) {
        with_columns!(&mut self.ends, ends => std::mem::swap(&mut ends.src, &mut ends.dst));
    }

    /// Adds `offset` to every target, at the width that the sums need.
    pub(crate) fn shift_targets(&mut self, offset: u64, wide: bool) {
        self.convert(wide, self.weight_type);
        with_columns!(&mut self.ends, ends => {
            ends.dst.iter_mut().for_each(|id| *id = Id::of(id.get() + offset));
        });
    }

    /// Replaces each source `id` by `new_ids[0][id]`, and each target by `new_ids[1][id]`.
    pub(crate) fn renumber(&mut self, new_ids: [&[u64]; 2], wide: bool) {
        self.convert(wide, self.weight_type);
        with_columns!(&mut self.ends, ends => {
            for (ids, new_ids) in [&mut ends.src, &mut ends.dst].into_iter().zip(new_ids) {
                ids.iter_mut().for_each(|id| *id = Id::of(new_ids[id.get() as usize]));
            }
        });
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
    pub(crate) fn mirror(&mut self) -> Result<()> {
        let once = std::mem::take(self);
        self.reshape(0, once.is_wide(), once.weight_type);
        for i in 0..once.len() {
            let ((src, dst), weight) = (once.pair(i), once.weights.get(i).copied().unwrap_or(0));
            self.push(src, dst, weight);
            if src != dst {
                self.push(dst, src, weight);
            }
        }
        if !once.properties.is_empty() {
            let copies = |i: usize| {
                std::iter::repeat_n(i as u32, 1 + usize::from(once.pair(i).0 != once.pair(i).1))
            };
            self.properties = once
                .properties
                .take(&UInt32Array::from_iter_values((0..once.len()).flat_map(copies)))?;
        }
        Ok(())
    }

    /// How many edges have one id at both ends.
    pub(crate) fn loops(&self) -> u64 {
        with_columns!(&self.ends, ends => vectorised(
            #[inline(always)]
            || ends.src.iter().zip(ends.dst.iter()).fold(0, |sum, (u, v)| sum + u64::from(u == v))
        ))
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
