//! The footer of a Parquet file, with one row group decoded at a time. The `parquet` crate decodes
//! all at once, which takes some 400 bytes for each column of each group: more than a small budget,
//! for a file of many groups.
//!
//! The footer is a struct in Thrift's compact protocol. This only finds where its row groups start
//! and end, and leaves all decoding to the crate.

use crate::arrow::decode;
use crate::error::{Error, Result, damaged, fail};
use crate::io::file_bytes::FileBytes;
use crate::io::ranged::{Ranged, Window};
use parquet::file::metadata::{
    FileMetaData, ParquetMetaData, ParquetMetaDataOptions, ParquetMetaDataReader,
    ParquetStatisticsPolicy,
};
use std::sync::Arc;

/// The protocol's codes of types.
mod code {
    pub const STOP: u8 = 0;
    pub const TRUE: u8 = 1;
    pub const FALSE: u8 = 2;
    pub const BYTE: u8 = 3;
    pub const I16: u8 = 4;
    pub const I32: u8 = 5;
    pub const I64: u8 = 6;
    pub const DOUBLE: u8 = 7;
    pub const BINARY: u8 = 8;
    pub const LIST: u8 = 9;
    pub const SET: u8 = 10;
    pub const MAP: u8 = 11;
    pub const STRUCT: u8 = 12;
    pub const UUID: u8 = 13;
}

const ROW_GROUPS_FIELD: i64 = 4;
const DEEPEST: usize = 32;

/// Walks over Thrift values. `None` means that they are damaged.
struct Walker<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Walker<'_> {
    fn pass(&mut self, len: u64) -> Option<()> {
        self.at = self.at.checked_add(len as usize).filter(|&end| end <= self.bytes.len())?;
        Some(())
    }

    fn byte(&mut self) -> Option<u8> {
        self.pass(1).map(|()| self.bytes[self.at - 1])
    }

    fn varint(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    /// The id and the type of the field after that with the id `last`.
    fn field(&mut self, last: i64) -> Option<(i64, u8)> {
        let byte = self.byte()?;
        let id = match (byte >> 4, byte & 15) {
            (_, code::STOP) => last,
            (0, _) => self.varint().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))?,
            (step, _) => last.wrapping_add(step.into()),
        };
        Some((id, byte & 15))
    }

    /// The length of a list and the type of its elements.
    fn list(&mut self) -> Option<(u64, u8)> {
        let byte = self.byte()?;
        Some((if byte >> 4 == 15 { self.varint()? } else { (byte >> 4).into() }, byte & 15))
    }

    fn pass_field(&mut self, kind: u8, depth: usize) -> Option<()> {
        // A field's type holds its truth value, while an element takes a byte for it.
        if matches!(kind, code::TRUE | code::FALSE) {
            Some(())
        } else {
            self.pass_value(kind, depth)
        }
    }

    fn pass_value(&mut self, kind: u8, depth: usize) -> Option<()> {
        let deeper = Some(depth + 1).filter(|&depth| depth <= DEEPEST)?;
        match kind {
            code::TRUE | code::FALSE | code::BYTE => self.pass(1),
            code::I16 | code::I32 | code::I64 => self.varint().map(drop),
            code::DOUBLE => self.pass(8),
            code::UUID => self.pass(16),
            code::BINARY => self.varint().and_then(|len| self.pass(len)),
            code::LIST | code::SET => {
                let (len, kind) = self.list()?;
                (0..len).try_for_each(|_| self.pass_value(kind, deeper))
            }
            code::MAP => {
                let len = self.varint()?;
                let kinds = if len == 0 { 0 } else { self.byte()? };
                (0..len).try_for_each(|_| {
                    self.pass_value(kinds >> 4, deeper)?;
                    self.pass_value(kinds & 15, deeper)
                })
            }
            code::STRUCT => loop {
                match self.field(0)? {
                    (_, code::STOP) => return Some(()),
                    (_, kind) => self.pass_field(kind, deeper)?,
                }
            },
            _ => None,
        }
    }

    /// Where the list of row groups starts, then where each group starts, then the list's end.
    fn row_groups(&mut self, file: &FileBytes) -> Option<(usize, Vec<usize>)> {
        let mut last = 0;
        loop {
            match self.field(last)? {
                (_, code::STOP) => return None,
                (ROW_GROUPS_FIELD, code::LIST) => break,
                (id, kind) => self.pass_field(kind, 0).map(|()| last = id)?,
            }
        }
        let (list, (len, _)) = (self.at, self.list()?);
        let mut borders = vec![self.at];
        for _ in 0..len {
            let start = self.at;
            self.pass_value(code::STRUCT, 0)?;
            file.release_behind(start..self.at);
            borders.push(self.at);
        }
        Some((list, borders))
    }
}

pub struct Footer {
    /// The end of the file, or all of it.
    file: Arc<FileBytes>,
    /// Where in the file it starts.
    pub start: usize,
    /// All but the row groups.
    pub about: FileMetaData,
    /// Where in `file` each row group's entry starts, and the last one ends.
    borders: Vec<usize>,
    options: ParquetMetaDataOptions,
}

impl Footer {
    pub fn of(whole: &Ranged) -> Result<Self> {
        let last = |len: usize| whole.window(whole.len().saturating_sub(len)..whole.len());
        let stated = last(8)?.bytes.last_chunk().and_then(|end| match *end {
            [a, b, c, d, b'P', b'A', b'R', b'1'] => Some(u32::from_le_bytes([a, b, c, d])),
            _ => None,
        });
        Self::in_window(last(8 + stated.unwrap_or(0) as usize)?)
    }

    fn in_window(Window { bytes: file, start: before }: Window) -> Result<Self> {
        let (bytes, len) = match file.split_last_chunk::<8>() {
            Some((bytes, &[a, b, c, d, b'P', b'A', b'R', b'1'])) => {
                (bytes, u32::from_le_bytes([a, b, c, d]) as usize)
            }
            Some((_, [.., b'P', b'A', b'R', b'E'])) => {
                fail!("it is encrypted; save it without that")
            }
            _ => damaged!("it does not end as Parquet does"),
        };
        let broken = || Error::damaged("its footer does not decode");
        let start = bytes.len().checked_sub(len).ok_or_else(broken)?;
        let (list, borders) = Walker { bytes, at: start }.row_groups(&file).ok_or_else(broken)?;
        let empty_list = [code::STRUCT];
        let rest =
            [&bytes[start..list], &empty_list, &bytes[borders[borders.len() - 1]..]].concat();
        file.release(start..file.len());
        let about =
            decode(|| ParquetMetaDataReader::decode_metadata(&rest))?.file_metadata().clone();
        let options = ParquetMetaDataOptions::new()
            .with_schema(about.schema_descr_ptr())
            .with_column_stats_policy(ParquetStatisticsPolicy::SkipAll)
            .with_encoding_stats_policy(ParquetStatisticsPolicy::SkipAll);
        Ok(Self { file, start: before + start, about, borders, options })
    }

    pub fn groups(&self) -> usize {
        self.borders.len() - 1
    }

    /// The metadata of a file that has only this row group.
    pub fn group(&self, index: usize) -> Result<ParquetMetaData> {
        // Field 1, version 1; field 3, no rows; field 4, a list of one struct.
        const START: &[u8] = &[
            1 << 4 | code::I32,
            2,
            2 << 4 | code::I64,
            0,
            1 << 4 | code::LIST,
            1 << 4 | code::STRUCT,
        ];
        let entry = self.borders[index]..self.borders[index + 1];
        let footer = [START, &self.file[entry.clone()], &[code::STOP]].concat();
        self.file.release_behind(entry);
        decode(|| ParquetMetaDataReader::decode_metadata_with_options(&footer, Some(&self.options)))
    }
}
