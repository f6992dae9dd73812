//! Where rows are cut into groups. That depends only on the rows, never on the batches that they
//! came in, so a file has the same bytes for any threads and budget.

use crate::properties::Table;
use arrow_array::cast::AsArray;
use arrow_array::{Array, OffsetSizeTrait};
use arrow_schema::DataType;
use std::ops::Range;

/// A group ends with the row that reaches either limit.
#[derive(Clone, Copy)]
pub struct Limits {
    pub rows: usize,
    pub bytes: u64,
}

/// The size of every value, if it is the same for all.
fn fixed_size(kind: &DataType) -> Option<u64> {
    match kind {
        DataType::Null | DataType::Boolean => Some(1),
        DataType::FixedSizeBinary(width) => Some(*width as u64),
        DataType::FixedSizeList(item, len) => {
            fixed_size(item.data_type()).map(|size| size.saturating_mul(*len as u64))
        }
        other => other.primitive_width().map(|width| width as u64),
    }
}

/// Adds the size of each of `column`'s values to `sizes`.
fn add_sizes(column: &dyn Array, sizes: &mut [u64]) {
    fn ranges<O: OffsetSizeTrait>(offsets: &[O]) -> impl Iterator<Item = Range<usize>> {
        offsets.windows(2).map(|pair| pair[0].as_usize()..pair[1].as_usize())
    }
    /// Without `items`, each is a byte.
    fn add_ranges(
        column: &dyn Array,
        ranges: impl Iterator<Item = Range<usize>>,
        items: Option<&dyn Array>,
        sizes: &mut [u64],
    ) {
        let (nulls, each) = (column.nulls(), items.map_or(Some(1), |i| fixed_size(i.data_type())));
        for (row, (size, range)) in sizes.iter_mut().zip(ranges).enumerate() {
            // Arrow lets a null have a length, which a spill would take from it.
            let len = if nulls.is_some_and(|nulls| nulls.is_null(row)) { 0 } else { range.len() };
            *size += 4 + match (each, items) {
                (None, Some(items)) => {
                    let mut inner = vec![0; len];
                    add_sizes(&items.slice(range.start, len), &mut inner);
                    inner.iter().sum()
                }
                (each, _) => each.unwrap_or(0) * len as u64,
            };
        }
    }
    match column.data_type() {
        DataType::Utf8 => {
            add_ranges(column, ranges(column.as_string::<i32>().offsets()), None, sizes)
        }
        DataType::LargeUtf8 => {
            add_ranges(column, ranges(column.as_string::<i64>().offsets()), None, sizes)
        }
        DataType::Binary => {
            add_ranges(column, ranges(column.as_binary::<i32>().offsets()), None, sizes)
        }
        DataType::LargeBinary => {
            add_ranges(column, ranges(column.as_binary::<i64>().offsets()), None, sizes)
        }
        DataType::List(_) => {
            let lists = column.as_list::<i32>();
            add_ranges(column, ranges(lists.offsets()), Some(lists.values()), sizes);
        }
        DataType::LargeList(_) => {
            let lists = column.as_list::<i64>();
            add_ranges(column, ranges(lists.offsets()), Some(lists.values()), sizes);
        }
        DataType::Map(..) => {
            let maps = column.as_map();
            add_ranges(column, ranges(maps.offsets()), Some(maps.entries()), sizes);
        }
        &DataType::FixedSizeList(_, len) => {
            let rows = (0..column.len()).map(|row| row * len as usize..(row + 1) * len as usize);
            add_ranges(column, rows, Some(column.as_fixed_size_list().values()), sizes);
        }
        DataType::Struct(_) => {
            column.as_struct().columns().iter().for_each(|member| add_sizes(member, sizes));
        }
        other => {
            let each = fixed_size(other).unwrap_or(0);
            sizes.iter_mut().for_each(|size| *size += each);
        }
    }
}

/// The bytes before each row of a table, and those of all.
#[derive(Default)]
pub struct Sizes(Vec<u64>);

impl Sizes {
    /// Each of the `rows` takes `fixed` bytes besides those in `table`.
    pub fn measure(&mut self, table: &Table, rows: usize, fixed: u64) {
        self.0.clear();
        self.0.resize(rows + 1, fixed);
        self.0[0] = 0;
        table.columns().iter().for_each(|column| add_sizes(column, &mut self.0[1..]));
        (0..rows).for_each(|row| self.0[row + 1] += self.0[row]);
    }
}

/// Rows of one batch that belong to one group.
pub struct Segment {
    pub rows: Range<usize>,
    pub group: u64,
    /// How many rows the group has before these.
    pub at: usize,
    pub is_last: bool,
}

pub struct Cutter {
    limits: Limits,
    group: u64,
    rows: usize,
    bytes: u64,
}

impl Cutter {
    pub fn new(limits: Limits) -> Self {
        Self { limits, group: 0, rows: 0, bytes: 0 }
    }

    /// Cuts the next `len` rows. If their sizes were not measured, only their number counts.
    pub fn cut(&mut self, len: usize, Sizes(before): &Sizes) -> Vec<Segment> {
        let (mut segments, mut start) = (Vec::new(), 0);
        while start < len {
            let mut end = len.min(start + self.limits.rows - self.rows);
            if !before.is_empty() {
                let room = self.limits.bytes - self.bytes;
                end = start + before[start..end].partition_point(|&at| at - before[start] < room);
                self.bytes += before[end] - before[start];
            }
            let at = self.rows;
            self.rows += end - start;
            let is_last = self.rows == self.limits.rows || self.bytes >= self.limits.bytes;
            segments.push(Segment { rows: start..end, group: self.group, at, is_last });
            if is_last {
                (self.group, self.rows, self.bytes) = (self.group + 1, 0, 0);
            }
            start = end;
        }
        segments
    }
}

/// The vertices in ranges of about `bytes`, with their properties and any `names`.
pub fn vertex_ranges(
    count: u64,
    properties: &Table,
    names: Option<&[String]>,
    bytes: u64,
) -> impl Iterator<Item = Range<usize>> {
    let mut sizes = Sizes::default();
    crate::edges::batch_ranges(count).flatten().flat_map(move |some| {
        let (first, len) = (some.start as usize, (some.end - some.start) as usize);
        let name_bytes = names.map_or(0, |names| mean_len(&names[first..][..len]));
        sizes.measure(&properties.slice(first..first + len), len, 8 + name_bytes);
        let segments = Cutter::new(Limits { rows: len, bytes }).cut(len, &sizes);
        segments.into_iter().map(move |Segment { rows, .. }| first + rows.start..first + rows.end)
    })
}

pub fn mean_len(names: &[String]) -> u64 {
    (names.iter().map(String::len).sum::<usize>() / names.len().max(1)) as u64
}
