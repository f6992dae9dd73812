//! The matrices in a MAT-file of level 5, which MATLAB's `-v6` and `-v7` and SciPy write. They stay
//! in the mapped file, or are unpacked within the budget. The crates for this format either lack
//! sparse matrices and structs, or load everything into memory.

use crate::arrays::{Array, CsrArrays, Element};
use crate::context::Context;
use crate::edges::Weight;
use crate::error::{Result, damaged, fail};
use crate::io::file_bytes::{FileBytes, Passing};
use crate::io::input::hold_copy;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

const HEADER: u64 = 128;
const MOST_VARIABLES: usize = 1000;
const DEEPEST_STRUCT: usize = 16;
const LONGEST_NAME: usize = 256;

// The types of elements.
const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;

// The classes of variables, and their flags.
const STRUCT: u64 = 2;
const CHARACTERS: u64 = 4;
const SPARSE: u64 = 5;
const DENSE: Range<u64> = 6..16;
const OPAQUE: u64 = 17;
const LOGICAL: u64 = 0x200;
const COMPLEX: u64 = 0x800;

pub enum Entries {
    /// By column.
    Sparse(CsrArrays),
    /// By column too.
    Dense(Array),
}

pub struct Matrix {
    /// With the structs that it is in, as in `Problem.A`.
    pub name: String,
    pub rows: u64,
    pub columns: u64,
    pub is_complex: bool,
    pub entries: Entries,
}

impl Matrix {
    /// Calls `visit` with the row, the column and the value of each entry that is stored, unless it is 0.
    pub fn for_each(&self, mut visit: impl FnMut(u64, u64, Weight) -> Result<()>) -> Result<()> {
        let mut unless_zero = |row, column, value: Weight| {
            if value.as_f64() == 0.0 { Ok(()) } else { visit(row, column, value) }
        };
        let lists = match &self.entries {
            Entries::Sparse(lists) => lists,
            Entries::Dense(cells) => {
                let kind = cells.element.weight_type();
                return (0..).zip(cells.values()).try_for_each(|(cell, bits)| {
                    unless_zero(cell % self.rows, cell / self.rows, kind.decode(bits))
                });
            }
        };
        lists.check()?;
        let mut start = 0;
        for (column, end) in (0..).zip(lists.ends.values()) {
            for entry in std::mem::replace(&mut start, end)..end {
                let row = lists.targets.get(entry);
                if row >= self.rows {
                    damaged!("an entry of {} is outside the matrix", self.name);
                }
                let value = lists.weights.as_ref().map(|values| values.weight(entry));
                unless_zero(row, column, value.unwrap_or(Weight::Int(1)))?;
            }
        }
        Ok(())
    }
}

/// A run of elements, each with its type and length in front.
struct Elements {
    file: Arc<FileBytes>,
    rest: Range<u64>,
}

impl Elements {
    /// The type and the content of the next.
    fn next(&mut self) -> Result<(u64, Self)> {
        let (at, end) = (self.rest.start, self.rest.end);
        let tag = Array::new(&self.file, at, 2, Element::Unsigned(4))?;
        let (kind, content, next) = match (tag.get(0) & 0xffff, tag.get(0) >> 16, tag.get(1)) {
            (COMPRESSED, 0, len) => (COMPRESSED, at + 8..at + 8 + len, at + 8 + len),
            (kind, 0, len) => (kind, at + 8..at + 8 + len, at + 8 + len.next_multiple_of(8)),
            // Up to four bytes fit into the tag.
            (kind, len, _) => (kind, at + 4..at + 4 + len, at + 8),
        };
        if content.end > end.min(next) {
            damaged!("an element is longer than what holds it");
        }
        self.rest.start = next;
        Ok((kind, Self { file: self.file.clone(), rest: content }))
    }

    fn len(&self) -> u64 {
        self.rest.end.saturating_sub(self.rest.start)
    }

    fn bytes(&self) -> &[u8] {
        &self.file[self.rest.start as usize..self.rest.end as usize]
    }

    fn as_array(&self, element: Element) -> Result<Array> {
        Array::new(&self.file, self.rest.start, self.len() / element.size() as u64, element)
    }

    fn numbers(&mut self) -> Result<Array> {
        let (kind, content) = self.next()?;
        content.as_array(element_of(kind)?)
    }

    /// At least `count` of them, of which later ones are left out.
    fn integers(&mut self, count: u64) -> Result<Array> {
        let numbers = self.numbers()?;
        if matches!(numbers.element, Element::Float(_)) || numbers.count < count {
            damaged!("a variable lacks some of its sizes or indices");
        }
        Ok(numbers)
    }
}

fn element_of(kind: u64) -> Result<Element> {
    Ok(match kind {
        1 | 3 | 5 => Element::Signed(1 << (kind / 2)),
        2 | 4 | 6 => Element::Unsigned(1 << (kind / 2 - 1)),
        7 => Element::Float(4),
        9 => Element::Float(8),
        12 => Element::Signed(8),
        13 => Element::Unsigned(8),
        _ => damaged!("numbers have the unknown type {kind}"),
    })
}

/// A sparse matrix can have room for more entries than it has.
fn first(count: u64, mut array: Array) -> Result<Array> {
    if array.count < count {
        damaged!("a matrix has fewer entries than its sizes call for");
    }
    array.count = count;
    Ok(array)
}

fn sparse(parts: &mut Elements, columns: u64, is_logical: bool) -> Result<CsrArrays> {
    let (rows, offsets) = (parts.integers(0)?, first(columns + 1, parts.integers(0)?)?);
    let (count, (kind, values)) = (offsets.get(columns), parts.next()?);
    // MATLAB states doubles for the bytes of a logical matrix.
    let are_bytes = is_logical && values.len() / 8 < count;
    let values =
        values.as_array(if are_bytes { Element::Unsigned(1) } else { element_of(kind)? })?;
    CsrArrays::with_offsets(&offsets, first(count, rows)?, Some(first(count, values)?))
}

fn name_of(bytes: &[u8]) -> String {
    let name = bytes.split(|&byte| byte == 0).next().unwrap_or(bytes);
    String::from_utf8_lossy(&name[..name.len().min(LONGEST_NAME)])
        .replace(char::is_control, "\u{fffd}")
}

#[derive(Default)]
pub struct Variables {
    pub matrices: Vec<Matrix>,
    /// Cell arrays, objects and the like. Text and single numbers are not listed.
    pub others: Vec<String>,
    seen: usize,
}

impl Variables {
    pub fn read(file: Arc<FileBytes>, context: &Context) -> Result<Self> {
        match file.get(124..HEADER as usize) {
            Some([0, 1, b'I', b'M']) => {}
            Some([0, 2, b'I', b'M']) => fail!(
                "it is a MATLAB file of version 7.3, which is HDF5 and is not read; save it again with `save(FILE, '-v7')`, or load it with h5py and save the matrix with scipy.sparse.save_npz"
            ),
            Some([_, _, b'M', b'I']) => fail!(
                "it is a big-endian MATLAB file, which is not read; load it with scipy.io.loadmat, and save it again with savemat"
            ),
            _ => damaged!("it lacks the header of a MATLAB file"),
        }
        let (mut all, mut top) =
            (Self::default(), Elements { rest: HEADER..file.len() as u64, file });
        while top.len() > 0 {
            let (mut kind, mut content) = top.next()?;
            if kind == COMPRESSED {
                let packed = Passing::new(top.file.clone(), content.rest.start).take(content.len());
                let file =
                    hold_copy(flate2::read::ZlibDecoder::new(packed), "a variable", context)?;
                (kind, content) = Elements { rest: 0..file.len() as u64, file }.next()?;
            }
            all.add((kind, content), None, 0)?;
        }
        Ok(all)
    }

    /// The field of a struct has no name of its own.
    fn add(
        &mut self,
        (kind, mut parts): (u64, Elements),
        name: Option<String>,
        depth: usize,
    ) -> Result<()> {
        self.seen += 1;
        if kind != MATRIX {
            damaged!("a variable has the unknown type {kind}");
        } else if self.seen > MOST_VARIABLES || depth > DEEPEST_STRUCT {
            fail!(
                "it exceeds the limit of {MOST_VARIABLES} variables and fields, or of {DEEPEST_STRUCT} levels of structs; save the matrix by itself"
            );
        } else if parts.len() == 0 {
            return Ok(());
        }
        let flags = parts.integers(1)?.get(0);
        let class = flags & 0xff;
        let sizes = (class != OPAQUE).then(|| parts.integers(2)).transpose()?;
        let own_name = name_of(parts.next()?.1.bytes());
        let name = name.unwrap_or(own_name);
        let sizes =
            sizes.filter(|sizes| sizes.count == 2).map(|sizes| (sizes.get(0), sizes.get(1)));
        let entries = match (class, sizes) {
            (_, Some((rows, columns))) if rows.max(columns) > u32::MAX.into() => {
                damaged!("{name} has an impossible size")
            }
            (STRUCT, Some((1, 1))) => return self.add_fields(parts, &name, depth),
            // MATLAB keeps the content of its objects in a variable without a name.
            _ if class == CHARACTERS || name.is_empty() => return Ok(()),
            (SPARSE, Some((_, columns))) => {
                Entries::Sparse(sparse(&mut parts, columns, flags & LOGICAL != 0)?)
            }
            (_, Some((rows, columns))) if DENSE.contains(&class) && rows * columns <= 1 => {
                return Ok(());
            }
            (_, Some((rows, columns))) if DENSE.contains(&class) => {
                Entries::Dense(first(rows * columns, parts.numbers()?)?)
            }
            _ => {
                self.others.push(name);
                return Ok(());
            }
        };
        let (rows, columns) = sizes.unwrap_or_default();
        self.matrices.push(Matrix {
            name,
            rows,
            columns,
            is_complex: flags & COMPLEX != 0,
            entries,
        });
        Ok(())
    }

    fn add_fields(&mut self, mut parts: Elements, name: &str, depth: usize) -> Result<()> {
        let (name_len, (_, names)) = (parts.integers(1)?.get(0).max(1), parts.next()?);
        names.bytes().chunks(name_len as usize).try_for_each(|field| {
            self.add(parts.next()?, Some(format!("{name}.{}", name_of(field))), depth + 1)
        })
    }
}
