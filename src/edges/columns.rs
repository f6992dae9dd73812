//! The sources and targets of a batch, at either id width.

use super::id_column::IdColumn;
use crate::sys::compress::{STRIDE, compress, mask_of};
use crate::sys::simd::{InstructionSet, vectorised};
use std::ops::{Add, BitAnd, BitOr, Range, Shl, Shr, Sub};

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
    pub src: IdColumn<I>,
    pub dst: IdColumn<I>,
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
                        compress(InstructionSet::Avx512, src, start, kept, chosen);
                        compress(InstructionSet::Avx512, dst, start, kept, chosen);
                        kept += chosen.count_ones() as usize;
                    }
                }
                kept
            },
        )
    }

    pub fn append<J: Id>(&mut self, other: &Columns<J>, range: Range<usize>) {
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
            $crate::edges::Ends::Narrow($columns) => $body,
            $crate::edges::Ends::Wide($columns) => $body,
        }
    };
}
pub(crate) use with_columns;
