//! Reading arrays of a mapped file, and neighbour lists made of them. Every array is checked
//! against the file's size before use, so a false header costs neither time nor memory.

pub mod adjacency;
pub mod encode;
pub mod weight_totals;

use crate::context::Context;
use crate::description::Description;
use crate::edges::{BATCH, Batch, Id, Weight, WeightType, batch_ranges, tasks, with_columns};
use crate::error::{Error, Result, damaged};
use crate::format::{Opened, Reading};
use crate::graph::Graph;
use crate::io::file_bytes::FileBytes;
use crate::io::input::Input;
use crate::parallel::Workers;
use std::ops::Range;
use std::sync::Arc;

/// A little-endian element type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Element {
    Unsigned(usize),
    Signed(usize),
    Float(usize),
}

impl Element {
    /// From a NumPy type string such as `<u4`.
    pub fn parse(dtype: &str) -> Option<Self> {
        match dtype.as_bytes() {
            [b'<' | b'|', b'u' | b'b', size @ (b'1' | b'2' | b'4' | b'8')] => {
                Some(Self::Unsigned((size - b'0').into()))
            }
            [b'<' | b'|', b'i', size @ (b'1' | b'2' | b'4' | b'8')] => {
                Some(Self::Signed((size - b'0').into()))
            }
            [b'<', b'f', size @ (b'4' | b'8')] => Some(Self::Float((size - b'0').into())),
            _ => None,
        }
    }

    pub fn size(self) -> usize {
        let (Self::Unsigned(size) | Self::Signed(size) | Self::Float(size)) = self;
        size
    }

    pub fn weight_type(self) -> WeightType {
        if let Self::Float(_) = self { WeightType::Float } else { WeightType::Int }
    }
}

#[derive(Clone)]
pub struct Array {
    file: Arc<FileBytes>,
    start: usize,
    stride: usize,
    pub count: u64,
    pub element: Element,
}

impl Array {
    pub fn new(file: &Arc<FileBytes>, start: u64, count: u64, element: Element) -> Result<Self> {
        Self::strided(file, start, count, element, element.size())
    }

    /// Elements that lie `stride` bytes apart.
    pub fn strided(
        file: &Arc<FileBytes>,
        start: u64,
        count: u64,
        element: Element,
        stride: usize,
    ) -> Result<Self> {
        let bytes =
            (u128::from(count) * stride as u128).saturating_sub((stride - element.size()) as u128);
        if count > 0 && u128::from(start) + bytes > file.len() as u128 {
            damaged!(
                "its header calls for {} bytes or more, and it has {}",
                u128::from(start) + bytes,
                file.len()
            );
        }
        Ok(Self { file: file.clone(), start: start as usize, stride, count, element })
    }

    /// The byte after the array.
    pub fn end(&self) -> u64 {
        (self.start as u64).saturating_add(self.count * self.stride as u64)
    }

    pub fn bytes(&self) -> &[u8] {
        self.file.get(self.start..self.end() as usize).unwrap_or(&[])
    }

    /// An integer, sign-extended, or the bits of a float as an `f64`.
    #[inline(always)]
    pub fn get(&self, index: u64) -> u64 {
        let bytes = &self.file[self.start + index as usize * self.stride..];
        let word = |size: usize| match size {
            8 => bytemuck::pod_read_unaligned::<u64>(&bytes[..8]),
            4 => bytemuck::pod_read_unaligned::<u32>(&bytes[..4]).into(),
            2 => bytemuck::pod_read_unaligned::<u16>(&bytes[..2]).into(),
            _ => bytes[0].into(),
        };
        match self.element {
            Element::Float(4) => f64::from(f32::from_bits(word(4) as u32)).to_bits(),
            Element::Unsigned(size) | Element::Float(size) => word(size),
            Element::Signed(size) => {
                ((word(size) << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as u64
            }
        }
    }

    pub fn weight(&self, index: u64) -> Weight {
        self.element.weight_type().decode(self.get(index))
    }

    /// Lets go of the pages of some elements.
    pub fn release(&self, range: Range<u64>) {
        let at = |index: u64| self.start.saturating_add(index as usize * self.stride);
        self.file.release(at(range.start)..at(range.end));
    }

    /// Copies elements from `first` on. `I` must be able to hold them.
    pub fn copy<I: Id>(&self, first: u64, out: &mut [I]) {
        let range = first..first + out.len() as u64;
        if self.stride == size_of::<I>() && self.element.size() == self.stride {
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(out);
            bytes.copy_from_slice(
                &self.file[self.start + first as usize * self.stride..][..bytes.len()],
            );
        } else {
            out.iter_mut()
                .zip(range.clone())
                .for_each(|(out, index)| *out = I::of(self.get(index)));
        }
        self.release(range);
    }

    /// All elements, in order, without keeping their pages.
    pub fn values(&self) -> impl Iterator<Item = u64> + '_ {
        (0..self.count).map(|index| {
            if index % (8 * BATCH as u64) == 0 || index + 1 == self.count {
                self.release(index.saturating_sub(8 * BATCH as u64)..index);
            }
            self.get(index)
        })
    }

    /// Sizes `batch` for `range` and fills its targets from this array and its weights.
    pub fn fill_targets(
        &self,
        weights: Option<&Array>,
        range: &Range<u64>,
        wide: bool,
        batch: &mut Batch,
    ) {
        // Anything but a u32 is read wide, so that a bad id is not cut down to a good one.
        let wide = wide || self.element != Element::Unsigned(4);
        batch.reshape(
            (range.end - range.start) as usize,
            wide,
            weights.map(|w| w.element.weight_type()),
        );
        with_columns!(&mut batch.ends, ends => self.copy(range.start, &mut ends.dst));
        weights.inspect(|weights| weights.copy(range.start, &mut batch.weights));
    }
}

/// Neighbour lists in arrays.
pub struct CsrArrays {
    /// Where each row's arcs end, as `origin + unit * arcs so far`.
    pub ends: Array,
    pub origin: u64,
    pub unit: u64,
    pub targets: Array,
    pub weights: Option<Array>,
}

impl CsrArrays {
    /// From `rows + 1` offsets that count arcs from 0.
    pub fn with_offsets(offsets: &Array, targets: Array, weights: Option<Array>) -> Result<Self> {
        Self::with_scaled_offsets(offsets, (0, 1), targets, weights)
    }

    pub fn with_scaled_offsets(
        offsets: &Array,
        (origin, unit): (u64, u64),
        targets: Array,
        weights: Option<Array>,
    ) -> Result<Self> {
        if offsets.count == 0 || offsets.get(0) != origin {
            damaged!("its first offset is not {origin}");
        }
        offsets.release(0..1);
        let ends = Array {
            start: offsets.start + offsets.stride,
            count: offsets.count - 1,
            ..offsets.clone()
        };
        Ok(Self { ends, origin, unit, targets, weights })
    }

    pub fn check(&self) -> Result<()> {
        let mut previous = self.origin;
        for (row, end) in self.ends.values().enumerate() {
            if end < previous || (end - self.origin) & (self.unit - 1) != 0 {
                damaged!("the neighbours of vertex {row} end at an impossible offset, {end}");
            }
            previous = end;
        }
        let arcs = (previous - self.origin) / self.unit;
        if arcs != self.targets.count || self.weights.as_ref().is_some_and(|w| w.count != arcs) {
            damaged!("its offsets count {arcs} arcs, which is not the length of its arrays");
        }
        Ok(())
    }

    fn fill_sources<I: Id>(&self, first_row: u64, range: Range<u64>, sources: &mut [I]) {
        let end_of = |row: u64| (self.ends.get(row) - self.origin) >> self.unit.trailing_zeros();
        let (mut row, mut high) = (0, self.ends.count);
        while row < high {
            let middle = row + (high - row) / 2;
            if end_of(middle) <= range.start { row = middle + 1 } else { high = middle }
        }
        let mut done = 0;
        while done < sources.len() {
            let end = (end_of(row).min(range.end) - range.start) as usize;
            sources[done..end].fill(I::of(first_row + row));
            (done, row) = (end, row + 1);
            if row % (8 * BATCH as u64) == 0 {
                self.ends.release(0..row);
            }
        }
    }

    /// The graph that `description` describes. If that is undirected, the lists hold each edge
    /// both ways.
    pub fn into_graph(self, description: Description, input: &str, context: &Context) -> Graph {
        let ranges = batch_ranges(self.targets.count);
        self.into_graph_with(description, ranges, |_, _| Ok(()), input, context)
    }

    /// [`CsrArrays::into_graph`] with a batch for each of the `ranges` of arcs, which `finish` adds to.
    pub fn into_graph_with(
        self,
        description: Description,
        ranges: impl Iterator<Item = Result<Range<u64>>> + Send + 'static,
        finish: impl Fn(Range<u64>, &mut Batch) -> Result<()> + Send + Sync + 'static,
        input: &str,
        context: &Context,
    ) -> Graph {
        let (directed, edges) = (description.is_directed(), description.edges());
        let weights = self.weights.as_ref().map(|weights| weights.element.weight_type());
        let arcs =
            description.with_direction(true).with_weights(weights).counted(self.targets.count);
        let arcs = arcs.keeping(description.guarantees()).with_origin(description.origin().clone());
        let arcs = self.into_arcs(arcs, ranges, finish, input, context);
        if directed { arcs } else { arcs.folded(input, edges) }
    }

    /// [`CsrArrays::into_graph_with`] for some of the arcs, whose number `description` has. An
    /// undirected edge belongs to the slice that has it with the smaller end first.
    pub fn into_slice(
        self,
        description: Description,
        ranges: impl Iterator<Item = Result<Range<u64>>> + Send + 'static,
        finish: impl Fn(Range<u64>, &mut Batch) -> Result<()> + Send + Sync + 'static,
        input: &str,
        context: &Context,
    ) -> Graph {
        let arcs = description.with_direction(true).keeping(description.guarantees());
        let arcs = self.into_arcs(arcs, ranges, finish, input, context);
        if description.is_directed() {
            return arcs.described_as(description);
        }
        arcs.map(description.with_count(description.count().about_times(0.5)), |batch| {
            batch.retain_pairs(|src, dst| src <= dst);
            Ok(())
        })
    }

    fn into_arcs(
        self,
        arcs: Description,
        ranges: impl Iterator<Item = Result<Range<u64>>> + Send + 'static,
        finish: impl Fn(Range<u64>, &mut Batch) -> Result<()> + Send + Sync + 'static,
        input: &str,
        context: &Context,
    ) -> Graph {
        let (first_row, wide, name) = (arcs.own_rows().start, arcs.is_wide(), input.to_string());
        Graph::lazy(arcs, context, move || {
            self.check().map_err(|error: Error| error.at(name))?;
            Ok(tasks(ranges, move |range, batch| {
                self.targets.fill_targets(self.weights.as_ref(), &range, wide, batch);
                with_columns!(&mut batch.ends, ends => self.fill_sources(first_row, range.clone(), &mut ends.src));
                finish(range, batch)
            }))
        }).checked(input)
    }
}

/// Opens a format whose `read` makes a lazy graph of a mapped file and its name.
pub fn open_mapped(
    input: Input,
    reading: &Reading,
    read: fn(&Arc<FileBytes>, &str, &Reading) -> Result<Graph>,
) -> Result<Opened> {
    let name = input.name.clone();
    read(&reading.bytes_of(input)?, &name, reading).map(Opened::ready).map_err(|e| e.at(name))
}

/// Refuses a file that goes on after its last array.
pub fn require_end(file: &FileBytes, end: u64) -> Result<()> {
    if end != file.len() as u64 {
        damaged!("its header calls for {end} bytes, and it has {}", file.len());
    }
    Ok(())
}

/// The first `N` 64-bit words from byte `start` on.
pub fn header_words<const N: usize>(file: &Arc<FileBytes>, start: u64) -> Result<[u64; N]> {
    let words = Array::new(file, start, N as u64, Element::Unsigned(8))?;
    Ok(std::array::from_fn(|i| words.get(i as u64)))
}

/// The CRC-32 of some bytes of a file, computed in parallel without keeping its pages.
pub fn checksum(file: &FileBytes, bytes: Range<usize>, context: &Context) -> Result<u32> {
    const PIECE: usize = 2 << 20;
    let mut whole = crc32fast::Hasher::new();
    context.progress.begin("checking", "bytes", Some(bytes.len() as u64));
    crate::parallel::ordered(
        Workers {
            threads: context.threads_in_use().min(bytes.len() / PIECE + 1),
            ..context.workers()
        },
        bytes.clone().step_by(PIECE).map(|start| Ok(start..bytes.end.min(start + PIECE))),
        |hasher: &mut crc32fast::Hasher, piece| {
            hasher.reset();
            hasher.update(&file[piece.clone()]);
            context.progress.advance(piece.len());
            file.release(piece);
            Ok(())
        },
        |piece| {
            whole.combine(piece);
            Ok(())
        },
    )?;
    Ok(whole.finalize())
}
