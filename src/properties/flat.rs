//! Columns of any type as plain arrays of bytes, for spills, the sorter and `.bin`.
//!
//! Texts and lists have a length for each value where Arrow has offsets, and validity has a byte
//! where Arrow has a bit. So arrays can be cut and joined at any row without changing a byte.

use super::table::Table;
use super::types::failed;
use crate::error::{Error, Result, damaged, fail};
use arrow_array::cast::AsArray;
use arrow_array::{Array, OffsetSizeTrait, UInt64Array, make_array};
use arrow_buffer::{BooleanBuffer, Buffer, MutableBuffer, NullBuffer};
use arrow_data::ArrayData;
use arrow_schema::{DataType, Fields};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// 1 for a value, 0 for a null. A column whose field forbids nulls has none.
    Valid,
    /// Of a fixed width, and zero in the place of a null.
    Values,
    /// The `u32` number of bytes or items of each value.
    Lengths,
    /// Of all texts.
    Bytes,
}

/// One array of a column.
#[derive(Clone, Debug)]
pub struct Part {
    /// The column's name, then those of the members that lead to this array.
    pub path: Vec<String>,
    pub role: Role,
    /// Of the column or member.
    pub kind: DataType,
    /// The bytes of an element.
    pub width: usize,
    /// The earlier array of lengths that counts its items. Without one, each row is an item.
    pub counted_by: Option<usize>,
    /// More than 1 within lists of a fixed size.
    pub elements_per_item: usize,
}

impl Part {
    pub fn item_bytes(&self) -> usize {
        self.width.saturating_mul(self.elements_per_item)
    }
}

/// The arrays that hold columns of some fields.
#[derive(Clone, Debug)]
pub struct Layout {
    pub fields: Fields,
    pub parts: Vec<Part>,
}

fn value_width(kind: &DataType) -> Option<usize> {
    match kind {
        DataType::Boolean => Some(1),
        DataType::FixedSizeBinary(width) => Some(*width as usize),
        other => other.primitive_width(),
    }
}

fn add_parts(mut at: Part, has_nulls: bool, parts: &mut Vec<Part>) {
    use DataType::*;
    if at.kind == Null {
        return;
    }
    parts.extend(has_nulls.then(|| Part { role: Role::Valid, width: 1, ..at.clone() }));
    if let Some(width) = value_width(&at.kind) {
        return parts.push(Part { role: Role::Values, width, ..at });
    } else if !matches!(at.kind, FixedSizeList(..) | Struct(_)) {
        parts.push(Part { role: Role::Lengths, width: 4, ..at.clone() });
        (at.counted_by, at.elements_per_item) = (Some(parts.len() - 1), 1);
    }
    let inner = |name: &str, kind: &DataType| Part {
        path: at.path.iter().cloned().chain([name.to_string()]).collect(),
        kind: kind.clone(),
        ..at.clone()
    };
    match &at.kind {
        List(item) | LargeList(item) | Map(item, _) => {
            add_parts(inner("item", item.data_type()), true, parts)
        }
        FixedSizeList(item, len) => {
            let elements_per_item = at.elements_per_item.saturating_mul(*len as usize);
            add_parts(Part { elements_per_item, ..inner("item", item.data_type()) }, true, parts);
        }
        Struct(members) => {
            members.iter().for_each(|member| {
                add_parts(inner(member.name(), member.data_type()), true, parts)
            });
        }
        _ => parts.push(Part { role: Role::Bytes, width: 1, ..at }),
    }
}

/// The lengths in an array of them, which need not be aligned.
pub fn lengths(bytes: &[u8]) -> impl ExactSizeIterator<Item = usize> + '_ {
    bytes.as_chunks().0.iter().map(|&length| u32::from_le_bytes(length) as usize)
}

/// Adds the array of lengths, and returns the items that the offsets span.
fn add_lengths<O: OffsetSizeTrait>(
    offsets: &[O],
    arrays: &mut Vec<Buffer>,
) -> Result<(usize, usize)> {
    let (first, last) = (offsets[0].as_usize(), offsets[offsets.len() - 1].as_usize());
    let lengths = || offsets.windows(2).map(|pair| pair[1].as_usize() - pair[0].as_usize());
    if last - first > u32::MAX as usize && lengths().any(|length| length > u32::MAX as usize) {
        fail!("a property has a value beyond the limit of 4 GiB; keep others (--keep)");
    }
    arrays.push(Buffer::from_vec(lengths().map(|length| length as u32).collect()));
    Ok((first, last - first))
}

fn bytes_of_bits(bits: &BooleanBuffer) -> Buffer {
    Buffer::from_vec(bits.iter().map(u8::from).collect())
}

fn add_arrays(column: &dyn Array, has_nulls: bool, arrays: &mut Vec<Buffer>) -> Result<()> {
    use DataType::*;
    let (kind, len) = (column.data_type(), column.len());
    if kind == &Null {
        return Ok(());
    }
    let nulls = column.nulls().filter(|nulls| nulls.null_count() > 0);
    if has_nulls {
        let all_valid = || Buffer::from_vec(vec![1u8; len]);
        arrays.push(nulls.map_or_else(all_valid, |nulls| bytes_of_bits(nulls.inner())));
    }
    if let Some(width) = value_width(kind) {
        let mut values = match column.as_boolean_opt() {
            Some(flags) => bytes_of_bits(flags.values()),
            None => {
                let data = column.to_data();
                data.buffers()[0].slice_with_length(data.offset() * width, len * width)
            }
        };
        if let Some(nulls) = nulls {
            let mut zeroed = values.to_vec();
            (!nulls.inner()).set_indices().for_each(|row| zeroed[row * width..][..width].fill(0));
            values = Buffer::from_vec(zeroed);
        }
        arrays.push(values);
        return Ok(());
    }
    // Arrow lets a null have a length. Taking each row again gives it none.
    let all = nulls.map(|_| UInt64Array::from_iter_values(0..len as u64));
    let tidied =
        all.map(|all| arrow_select::take::take(column, &all, None)).transpose().map_err(failed)?;
    let column = tidied.as_deref().unwrap_or(column);
    if let Struct(_) = kind {
        return column
            .as_struct()
            .columns()
            .iter()
            .try_for_each(|member| add_arrays(member, true, arrays));
    } else if let FixedSizeList(..) = kind {
        return add_arrays(column.as_fixed_size_list().values(), true, arrays);
    }
    let data = column.to_data();
    let (first, items) = match kind {
        _ if len == 0 => add_lengths(&[0i32], arrays)?,
        LargeUtf8 | LargeBinary | LargeList(_) => {
            add_lengths(&data.buffer::<i64>(0)[..=len], arrays)?
        }
        _ => add_lengths(&data.buffer::<i32>(0)[..=len], arrays)?,
    };
    match data.child_data().first() {
        Some(child) => add_arrays(&make_array(child.clone()).slice(first, items), true, arrays)?,
        None => arrays.push(data.buffers()[1].slice_with_length(first, items)),
    }
    Ok(())
}

/// The arrays of a table, in the order of its [`Layout`].
pub fn flatten(table: &Table) -> Result<Vec<Buffer>> {
    let mut arrays = Vec::new();
    table
        .iter()
        .try_for_each(|(field, column)| add_arrays(column, field.is_nullable(), &mut arrays))
        .map(|()| arrays)
}

fn offsets_of<O: OffsetSizeTrait>(bytes: &[u8], total: usize) -> Result<Buffer> {
    if O::from_usize(total).is_none() {
        fail!("a property has more than the limit of 2 GiB in one piece; keep others (--keep)");
    }
    let (mut offsets, mut end) = (Vec::with_capacity(bytes.len() / 4 + 1), 0);
    offsets.push(O::zero());
    offsets.extend(lengths(bytes).map(|length| {
        end += length;
        O::usize_as(end)
    }));
    Ok(Buffer::from_vec(offsets))
}

fn bits_of_bytes(bytes: &[u8]) -> BooleanBuffer {
    BooleanBuffer::collect_bool(bytes.len(), |i| bytes[i] != 0)
}

/// Arrow checks the result, as the arrays may come from a damaged file.
fn rebuild(
    kind: &DataType,
    has_nulls: bool,
    len: usize,
    arrays: &mut impl Iterator<Item = Buffer>,
) -> Result<ArrayData> {
    use DataType::*;
    if kind == &Null {
        return Ok(ArrayData::new_null(kind, len));
    }
    let mut next = || arrays.next().unwrap_or_default();
    let valid = if has_nulls { next() } else { Buffer::default() };
    let nulls = memchr::memchr(0, &valid).map(|_| NullBuffer::new(bits_of_bytes(&valid)));
    let data = ArrayData::builder(kind.clone()).len(len).nulls(nulls).align_buffers(true);
    let data = match kind {
        Boolean => data.add_buffer(bits_of_bytes(&next()).into_inner()),
        _ if value_width(kind).is_some() => data.add_buffer(next()),
        Struct(members) => {
            let members =
                members.iter().map(|member| rebuild(member.data_type(), true, len, arrays));
            data.child_data(members.collect::<Result<_>>()?)
        }
        FixedSizeList(item, size) => data.add_child_data(rebuild(
            item.data_type(),
            true,
            len.saturating_mul(*size as usize),
            arrays,
        )?),
        _ => {
            let each = next();
            let total = lengths(&each).sum();
            let data = data.add_buffer(match kind {
                LargeUtf8 | LargeBinary | LargeList(_) => offsets_of::<i64>(&each, total)?,
                _ => offsets_of::<i32>(&each, total)?,
            });
            match kind {
                List(item) | LargeList(item) | Map(item, _) => {
                    data.add_child_data(rebuild(item.data_type(), true, total, arrays)?)
                }
                _ => data.add_buffer(next()),
            }
        }
    };
    data.build().map_err(Error::damaged)
}

impl Layout {
    pub fn new(fields: &Fields) -> Self {
        let mut parts = Vec::new();
        for field in fields {
            let (path, kind) = (vec![field.name().clone()], field.data_type().clone());
            let column = Part {
                path,
                role: Role::Valid,
                kind,
                width: 1,
                counted_by: None,
                elements_per_item: 1,
            };
            add_parts(column, field.is_nullable(), &mut parts);
        }
        Self { fields: fields.clone(), parts }
    }

    /// The inverse of [`flatten`].
    pub fn table(&self, rows: usize, arrays: impl IntoIterator<Item = Buffer>) -> Result<Table> {
        let mut arrays = arrays.into_iter();
        let columns = self
            .fields
            .iter()
            .map(|f| rebuild(f.data_type(), f.is_nullable(), rows, &mut arrays).map(make_array));
        Ok(Table::new(self.fields.clone(), columns.collect::<Result<_>>()?))
    }

    /// Calls `take` with each array's position and its number of bytes for so many rows. `take`
    /// returns those bytes, from which the sizes of later arrays follow.
    #[inline]
    fn for_each_array<'a>(
        &self,
        rows: usize,
        sums: &mut Vec<usize>,
        mut take: impl FnMut(usize, usize) -> Option<&'a [u8]>,
    ) -> Result<()> {
        sums.resize(self.parts.len(), 0);
        for (i, part) in self.parts.iter().enumerate() {
            let items = part.counted_by.map_or(rows, |lengths| sums[lengths]);
            let Some(bytes) = take(i, items * part.item_bytes()) else {
                damaged!("properties that were held are incomplete")
            };
            if part.role == Role::Lengths {
                sums[i] = lengths(bytes).sum();
            }
        }
        Ok(())
    }
}

/// Cuts flat arrays into records. A record is a number of rows and then each array's bytes for them.
pub struct Cutter<'a> {
    layout: &'a Layout,
    rest: Vec<&'a [u8]>,
    sums: Vec<usize>,
}

impl<'a> Cutter<'a> {
    pub fn new(layout: &'a Layout, arrays: &'a [Buffer]) -> Self {
        Self { layout, rest: arrays.iter().map(Buffer::as_slice).collect(), sums: Vec::new() }
    }

    /// Appends a record of the next `rows`.
    pub fn cut(&mut self, rows: usize, out: &mut Vec<u8>) -> Result<()> {
        out.extend_from_slice(&(rows as u32).to_le_bytes());
        self.layout.for_each_array(rows, &mut self.sums, |i, len| {
            self.rest[i].split_off(..len).inspect(|bytes| out.extend_from_slice(bytes))
        })
    }
}

/// Joins the records of a [`Cutter`] into one table.
pub struct Joiner<'a> {
    layout: &'a Layout,
    arrays: Vec<MutableBuffer>,
    rows: usize,
    sums: Vec<usize>,
}

impl<'a> Joiner<'a> {
    pub fn new(layout: &'a Layout, expected_rows: usize) -> Self {
        let arrays =
            layout.parts.iter().map(|part| MutableBuffer::new(expected_rows * part.item_bytes()));
        Self { layout, arrays: arrays.collect(), rows: 0, sums: Vec::new() }
    }

    pub fn add(&mut self, mut records: &[u8]) -> Result<()> {
        while let Some((rows, rest)) = records.split_first_chunk() {
            let rows = u32::from_le_bytes(*rows) as usize;
            (records, self.rows) = (rest, self.rows + rows);
            self.layout.for_each_array(rows, &mut self.sums, |i, len| {
                records.split_off(..len).inspect(|bytes| self.arrays[i].extend_from_slice(bytes))
            })?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Table> {
        self.layout.table(self.rows, self.arrays.into_iter().map(Buffer::from))
    }
}
