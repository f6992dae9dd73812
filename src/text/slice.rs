//! Narrows a text to the lines that start in one range of its bytes.

use super::{LONGEST_LINE, Text, lines};
use crate::error::{Error, Result, fail};
use crate::io::decompress::Stream;
use crate::io::file_bytes::{FileBytes, Passing};
use crate::io::ranged::Ranged;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

/// The first start of a line from `position` on, which is not 0.
fn line_start(bytes: &Ranged, position: usize) -> Result<usize> {
    for len in [4 << 10, LONGEST_LINE + 2] {
        let end = bytes.len().min(position + len);
        let window = bytes.window(position - 1..end)?;
        let ahead = &window.bytes[position - 1 - window.start..end - window.start];
        match memchr::memchr2(b'\n', b'\r', ahead) {
            Some(at) if ahead[at..].starts_with(b"\r\n") => return Ok(position + at + 1),
            Some(at) if at + 1 < ahead.len() => return Ok(position + at),
            _ if end == bytes.len() => return Ok(end),
            _ => {}
        }
    }
    fail!("at byte {position}: {}", lines::too_long(LONGEST_LINE))
}

impl Text {
    /// Whether it can be entered at any byte, and the first rows have no quote that spans lines.
    pub fn can_be_sliced(&mut self) -> Result<bool> {
        let is_open = |line: &[u8]| memchr::memchr_iter(b'"', line).count() % 2 == 1;
        let has_open_quote = lines::Lines::new(self.peek()?, None).any(is_open);
        Ok((self.mapped.is_some() || self.object.is_some())
            && !has_open_quote
            && !self.header_is_lent)
    }

    /// Keeps the lines that start in the range that `choose` takes of the bytes that are left.
    pub fn slice(
        &mut self,
        choose: impl Fn(u64) -> Range<u64>,
        context: &crate::context::Context,
    ) -> Result<()> {
        let (mapped, object) = (self.mapped.take(), self.object.take());
        let bytes = match (mapped, &object) {
            (Some(file), _) => Ranged::Mapped(Arc::new(FileBytes::Mapped(file))),
            (None, Some(object)) => Ranged::of_object(object.clone(), context),
            (None, None) => fail!("{} cannot be read by range", self.name),
        };
        let first = self.bytes_read - (self.buffer.len() - self.taken);
        let wanted = choose(bytes.len().saturating_sub(first) as u64);
        let border = |offset: u64| match offset {
            0 => Ok(first),
            _ => line_start(&bytes, first + offset as usize).map_err(|e: Error| e.at(&self.name)),
        };
        let (start, end) = (border(wanted.start)? as u64, border(wanted.end)? as u64);
        self.reader = match (bytes, object) {
            (Ranged::Mapped(file), _) => Box::new(Passing::new(file, start).take(end - start)),
            (_, object) => {
                object.map_or(Box::new(std::io::empty()) as Stream, |o| o.stream(start..end))
            }
        };
        (self.buffer, self.taken, self.ended) = (Vec::new(), 0, false);
        if wanted.start > 0 {
            // The number of lines before the slice is not known.
            (self.name, self.line) = (format!("{} (from byte {start})", self.name), 0);
        }
        Ok(())
    }
}
