//! The arrays that hold properties in a `.bin` of version 2.

use super::ALIGN;
use crate::budget::Purpose;
use crate::context::Context;
use crate::error::{Result, damaged};
use crate::format::SectionInfo;
use crate::io::file_bytes::FileBytes;
use crate::io::section::Section;
use crate::io::sink::Sink;
use crate::io::store::{Place, Store, Stored};
use crate::parallel::{self, lock};
use crate::properties::flat::{Layout, Part, Role, flatten, lengths};
use crate::properties::{Fields, Owner, Table};
use arrow_buffer::Buffer;
use arrow_schema::{DataType, TimeUnit};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

/// The sections that are no property, and the prefix of the vertices' properties.
const TAKEN: [&str; 6] = ["offsets", "targets", "weights", "src", "dst", "vertex"];

/// Such as `amount`, `kind.offsets` or `vertex.country.valid`. No two parts get the same.
fn section_name(part: &Part, owner: Owner) -> String {
    let mut steps: Vec<String> =
        part.path.iter().map(|step| step.replace('%', "%25").replace('.', "%2E")).collect();
    let is_taken = |i: usize, step: &str| match i {
        0 => owner == Owner::Edges && TAKEN.contains(&step),
        _ => step == "valid",
    };
    for (_, step) in steps.iter_mut().enumerate().filter(|(i, step)| is_taken(*i, step)) {
        *step = format!("%{:02X}{}", step.as_bytes()[0], &step[1..]);
    }
    let prefix = if owner == Owner::Vertices { "vertex." } else { "" };
    let suffix = match part.role {
        Role::Valid => ".valid",
        Role::Values => "",
        Role::Lengths => ".offsets",
        Role::Bytes => ".bytes",
    };
    format!("{prefix}{}{suffix}", steps.join("."))
}

/// NumPy's dates have 8 bytes, and Arrow's 4.
fn is_widened(part: &Part) -> bool {
    part.role == Role::Values && part.kind == DataType::Date32
}

/// NumPy's type string, and the bytes of an element in the file.
fn element_of(part: &Part) -> (String, usize) {
    let unit = |unit: &TimeUnit| match unit {
        TimeUnit::Second => "s",
        TimeUnit::Millisecond => "ms",
        TimeUnit::Microsecond => "us",
        TimeUnit::Nanosecond => "ns",
    };
    let (width, order) = (part.width, if part.width == 1 { '|' } else { '<' });
    let dtype = match (part.role, &part.kind) {
        (Role::Lengths, _) => return ("<u8".into(), 8),
        (Role::Values, DataType::Date32) => return ("<M8[D]".into(), 8),
        (Role::Bytes, _) => "|u1".into(),
        (Role::Valid, _) | (_, DataType::Boolean) => "|b1".into(),
        (_, DataType::Date64) => "<M8[ms]".into(),
        (_, DataType::Timestamp(of, _)) => format!("<M8[{}]", unit(of)),
        (_, DataType::Duration(of) | DataType::Time64(of)) => format!("<m8[{}]", unit(of)),
        (_, kind) if kind.is_floating() => format!("<f{width}"),
        (_, kind) if kind.is_unsigned_integer() => format!("{order}u{width}"),
        (_, kind) if kind.is_integer() || matches!(kind, DataType::Time32(_)) => {
            format!("{order}i{width}")
        }
        _ => format!("|V{width}"),
    };
    (dtype, width)
}

/// One batch's share of an array.
struct Share<At> {
    first_row: u64,
    elements: usize,
    /// Of lengths.
    sum: u64,
    /// `None` for validity without a null.
    at: Option<At>,
}

/// Holds the arrays until all are whole, since only that tells where each starts.
pub struct PropertyWriter {
    owner: Owner,
    layout: Layout,
    store: Store,
    shares: Vec<Mutex<Vec<Share<Place>>>>,
    threads: usize,
}

impl PropertyWriter {
    pub fn new(fields: &Fields, owner: Owner, context: &Context) -> Self {
        let (layout, store) = (Layout::new(fields), Store::new(Purpose::Holding, context));
        let shares = layout.parts.iter().map(|_| Mutex::default()).collect();
        Self { owner, layout, store, shares, threads: context.threads_in_use() }
    }

    /// Threads may add at the same time, in any order.
    pub fn add(&self, rows: &Table, first_row: u64) -> Result<()> {
        for ((part, bytes), shares) in
            self.layout.parts.iter().zip(flatten(rows)?).zip(&self.shares)
        {
            let is_needed = part.role != Role::Valid || bytes.contains(&0);
            let at = is_needed.then(|| self.store.put(&[&bytes])).transpose()?;
            let sum = if part.role == Role::Lengths { lengths(&bytes).sum::<usize>() } else { 0 };
            lock(shares).push(Share {
                first_row,
                elements: bytes.len() / part.width,
                sum: sum as u64,
                at,
            });
        }
        Ok(())
    }

    /// Writes the arrays from `start` on and lists them. Returns where the next one may start.
    pub fn finish(
        self,
        sink: &Sink,
        mut start: u64,
        listed: &mut BTreeMap<String, SectionInfo>,
    ) -> Result<u64> {
        let sealed = self.store.seal();
        let readable = |shares: &Mutex<Vec<Share<Place>>>| {
            let mut shares = std::mem::take(&mut *lock(shares));
            shares.sort_unstable_by_key(|share| share.first_row);
            let stored = |Share { first_row, elements, sum, at }: Share<Place>| Share {
                first_row,
                elements,
                sum,
                at: at.map(|at| sealed.run_at(at)),
            };
            shares.into_iter().map(stored).collect::<Vec<_>>()
        };
        let all: Vec<_> = self.shares.iter().map(readable).collect();
        drop(sealed);
        for (part, shares) in self.layout.parts.iter().zip(all) {
            if part.role == Role::Valid && shares.iter().all(|share| share.at.is_none()) {
                continue;
            }
            let (section, (dtype, width)) =
                (Section::at(sink, start).with_checksum(), element_of(part));
            write_array(part, shares, &section, self.threads)?;
            let placed = section.finish()?;
            let count = (placed.end - start) / width as u64;
            listed.insert(
                section_name(part, self.owner),
                SectionInfo { offset: start, dtype, count, crc32: placed.crc32 },
            );
            start = placed.end.next_multiple_of(ALIGN);
        }
        Ok(start)
    }
}

fn write_array(
    part: &Part,
    shares: Vec<Share<Stored>>,
    section: &Section,
    threads: usize,
) -> Result<()> {
    let (width, mut next) = (element_of(part).1 as u64, (0, 0));
    if part.role == Role::Lengths {
        section.put_at(&[0; 8], 0)?;
        next.0 = 1;
    }
    let placed = shares.into_iter().map(|share| {
        let after = (next.0 + share.elements as u64, next.1 + share.sum);
        Ok((share, std::mem::replace(&mut next, after)))
    });
    let write = |(buffer, words): &mut (Vec<u8>, Vec<u64>),
                 (share, (before, mut end)): (Share<Stored>, (u64, u64))| {
        let Some(stored) = &share.at else {
            return section.put_at(&vec![1; share.elements], before);
        };
        let bytes = stored.bytes_from(0, buffer)?;
        words.clear();
        if part.role == Role::Lengths {
            words.extend(lengths(bytes).map(|length| {
                end += length as u64;
                end
            }));
        } else if is_widened(part) {
            words.extend(
                bytes.as_chunks().0.iter().map(|&days| i64::from(i32::from_le_bytes(days)) as u64),
            );
        } else {
            return section.put_at(bytes, before * width);
        }
        section.put_at(bytemuck::cast_slice(words), before * width)
    };
    parallel::unordered(threads, placed, || Ok(Default::default()), write).map(drop)
}

/// The properties of a mapped file.
pub struct PropertyArrays {
    file: Arc<FileBytes>,
    layout: Layout,
    /// Where each part's bytes are. Validity without a null has none.
    arrays: Vec<Option<Range<usize>>>,
}

impl PropertyArrays {
    /// `next` checks that the file's next section has this name, type and number of bytes, and
    /// returns its bytes.
    pub fn new(
        file: &Arc<FileBytes>,
        (fields, owner, rows): (&Fields, Owner, u64),
        listed: &BTreeMap<String, SectionInfo>,
        mut next: impl FnMut(&str, &str, usize) -> Result<Range<usize>>,
    ) -> Result<Self> {
        let (layout, mut arrays, mut totals) = (Layout::new(fields), Vec::new(), Vec::new());
        for part in &layout.parts {
            let (name, (dtype, width)) = (section_name(part, owner), element_of(part));
            let items: u64 = part.counted_by.map_or(rows, |lengths| totals[lengths]);
            let elements = items.saturating_mul(part.elements_per_item as u64);
            let is_stored = part.role != Role::Valid || listed.contains_key(&name);
            let bytes = is_stored.then(|| next(&name, &dtype, width)).transpose()?;
            let (stored, has_offsets) =
                (bytes.clone().map(|bytes| &file[bytes]), part.role == Role::Lengths);
            let wanted = elements.saturating_add(u64::from(has_offsets));
            if stored.is_some_and(|own| {
                (own.len() / width) as u64 != wanted || has_offsets && !own.starts_with(&[0; 8])
            }) {
                damaged!(
                    "its array `{}` does not have the length that the others call for",
                    name.escape_debug()
                );
            }
            totals.push(
                stored.and_then(<[u8]>::last_chunk).map_or(0, |&last| u64::from_le_bytes(last)),
            );
            arrays.push(bytes);
        }
        Ok(Self { file: file.clone(), layout, arrays })
    }

    pub fn bytes(&self) -> usize {
        self.arrays.iter().flatten().map(Range::len).sum()
    }

    pub fn read(&self, rows: Range<u64>) -> Result<Table> {
        let rows = rows.start as usize..rows.end as usize;
        let (mut arrays, mut spans) = (Vec::new(), Vec::<Range<usize>>::new());
        for (part, whole) in self.layout.parts.iter().zip(&self.arrays) {
            let items = part.counted_by.map_or(rows.clone(), |lengths| spans[lengths].clone());
            spans.push(0..0);
            let Some(whole) = whole else {
                arrays.push(Buffer::default());
                continue;
            };
            let (width, has_offsets) = (element_of(part).1, part.role == Role::Lengths);
            let at =
                |item: usize| item.saturating_mul(part.elements_per_item).saturating_mul(width);
            let own = at(items.start)..at(items.end).saturating_add(8 * usize::from(has_offsets));
            let Some(bytes) = self.file[whole.clone()].get(own.clone()) else {
                damaged!("an offset of a property lies outside its array")
            };
            let words = || bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word));
            arrays.push(if has_offsets {
                let each = words()
                    .zip(words().skip(1))
                    .map(|(start, end)| u32::try_from(end.checked_sub(start)?).ok());
                let Some(each) = each.collect::<Option<Vec<u32>>>() else {
                    damaged!("the offsets of a property do not ascend")
                };
                let [first, last] =
                    [words().next(), words().next_back()].map(|word| word.unwrap_or(0) as usize);
                spans[arrays.len()] = first..last;
                Buffer::from_vec(each)
            } else if is_widened(part) {
                Buffer::from_vec(words().map(|days| days as i32).collect())
            } else {
                Buffer::from(bytes)
            });
            self.file.release(whole.start + own.start..whole.start + own.end);
        }
        self.layout.table(rows.len(), arrays)
    }
}
