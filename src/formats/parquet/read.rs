//! Reads any Parquet file with two columns of ends, and checks the checksum of our own.

use super::checksum::{self, Covered};
use super::columns::{Columns, schema_of};
use super::footer::Footer;
use super::{CHECKSUM_KEY, SCHEMA_NAME, WRITER};
use crate::arrow::vertex_block::{BlockReader, VERTICES_KEY, Vertices, span_of};
use crate::arrow::{self, DESCRIPTION_KEY, Described, Piece, Pieces, SAMPLE_ROWS, Source};
use crate::context::Context;
use crate::description::Count;
use crate::description::Description;
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Opened, Reading, TableStart, WholeTable};
use crate::format::{Slice, some_edges_of};
use crate::io::file_bytes::Passing;
use crate::io::input::Input;
use crate::io::ranged::Ranged;
use arrow_array::ArrayRef;
use arrow_schema::{Schema, SchemaRef};
use std::io::Read;
use std::sync::Arc;

#[derive(Clone)]
struct File {
    bytes: Ranged,
    footer: Arc<Footer>,
    schema: SchemaRef,
    context: Context,
    slice: Option<Slice>,
}

impl File {
    fn open(input: Input, reading: &Reading) -> Result<Self> {
        let name = input.name.clone();
        let bytes = reading.ranges_of(input)?;
        let footer = Arc::new(Footer::of(&bytes).map_err(|e| e.at(name))?);
        let schema = Arc::new(schema_of(&footer.about));
        Ok(Self { bytes, footer, schema, context: reading.context.clone(), slice: None })
    }

    fn value(&self, key: &str) -> Option<&str> {
        self.schema.metadata().get(key).map(String::as_str)
    }

    /// Another writer may have copied our metadata, checksum and all.
    fn is_ours(&self) -> bool {
        let about = &self.footer.about;
        let has_our_schema = about.schema().name() == SCHEMA_NAME;
        let stated_len = self.value(CHECKSUM_KEY).and_then(checksum::parse).map(|(len, _)| len);
        // Damage can change the writer's name, or end the footer before it.
        about.created_by().map_or(has_our_schema, |writer| {
            writer == WRITER || has_our_schema && stated_len == Some(self.footer.start)
        })
    }

    /// A `--vertex-file` is ours too, and has neither key.
    fn has_checksum(&self) -> bool {
        self.is_ours() && self.value(CHECKSUM_KEY).or(self.value(DESCRIPTION_KEY)).is_some()
    }

    fn check(&self) -> Result<()> {
        let (sum, json) = (self.value(CHECKSUM_KEY), self.value(DESCRIPTION_KEY).unwrap_or(""));
        // Only version 2 has an Arrow schema.
        if self.value(parquet::arrow::ARROW_SCHEMA_META_KEY).is_some() {
            return checksum::check(&self.bytes, sum, Covered::Footer, &self.context);
        }
        checksum::check(&self.bytes, sum, Covered::Description(json), &self.context)?;
        // That sum does not cover the schema, where a changed name would hide a column.
        let mut columns = self.schema.fields().iter().zip(["src", "dst", "weight"]);
        if columns.any(|(column, name)| column.name() != name) {
            damaged!("its columns are not those that rmat-pipe writes");
        }
        Ok(())
    }

    fn wanted_rows(&self) -> std::ops::Range<u64> {
        let Some(slice) = self.slice else { return 0..u64::MAX };
        let rows = slice.of(self.rows().unwrap_or(0));
        // The row groups may have more than the footer's total.
        rows.start..if slice.index + 1 == slice.count { u64::MAX } else { rows.end }
    }

    /// Takes the slice of `--part`, if the flags leave our `own` description true of it.
    fn take_slice(&mut self, own: &mut Description, reading: &Reading) {
        let flags = &reading.flags;
        let has_ids = self.schema.fields().first().is_some_and(|src| src.data_type().is_integer());
        if !(flags.names || flags.sides || flags.base == Some(1) || flags.columns.is_some())
            && own.edges() == self.rows()
            && (has_ids || own.names().is_some())
        {
            self.slice = reading.take_slice(true);
        }
        if let Some(rows) = self.slice.map(|slice| slice.of(own.edges().unwrap_or(0))) {
            *own = some_edges_of(own, Count::Exact(rows.end - rows.start));
        }
    }

    fn columns(&self, columns: &[usize]) -> Result<Columns> {
        Columns::new(&self.bytes, &self.footer, &self.schema, columns)
    }
}

impl Source for File {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn rows(&self) -> Option<u64> {
        self.footer.about.num_rows().try_into().ok()
    }

    fn vertices(&mut self, _: bool) -> Result<Vertices> {
        let Some(value) = self.value(VERTICES_KEY) else { return Ok(Vertices::default()) };
        let span = span_of(value, self.bytes.len())?;
        let window = self.bytes.window(span.clone())?;
        let span = span.start - window.start..span.end - window.start;
        let frame = Passing::new(window.bytes.clone(), span.start as u64).take(span.len() as u64);
        let unreadable = |error| Error::io("read its vertices", error);
        let mut frame = zstd::Decoder::new(frame).map_err(unreadable)?;
        let mut block = BlockReader::new(&self.context);
        // A decoder's complaint about a damaged block says less than the checksum's.
        while block.read_message(&mut frame).or_else(|error| self.check().and(Err(error)))? {}
        // The frame's own checksum comes last.
        if frame.read(&mut [0]).map_err(unreadable)? > 0 {
            damaged!("bytes follow its vertices");
        }
        window.bytes.release(span);
        block.finish()
    }

    fn start_sample(&mut self) -> Result<usize> {
        Ok(SAMPLE_ROWS.min(self.rows().unwrap_or(0) as usize))
    }

    fn sample(&self, column: usize) -> Result<Vec<ArrayRef>> {
        let batches = self.columns(&[column])?.first_rows(SAMPLE_ROWS)?;
        Ok(batches.iter().flat_map(|batch| batch.columns().first().cloned()).collect())
    }

    fn pieces(self, columns: Vec<usize>, _: Option<&Description>) -> Result<Pieces> {
        let pieces = || self.columns(&columns)?.pieces(self.wanted_rows(), &self.context);
        match (self.has_checksum() && self.slice.is_none_or(Slice::checks_sums), &self.bytes) {
            (false, _) => pieces(),
            (true, Ranged::Mapped(_)) => self.check().and_then(|()| pieces()),
            (true, Ranged::Fetched(_)) => Ok(then_checked(pieces()?, self)),
        }
    }
}

/// Checks the sum once the last piece is decoded. By then an object's bytes have all been fetched.
fn then_checked(pieces: Pieces, file: File) -> Pieces {
    // Each piece holds the file, and so does the end of the pieces. The last holder checks it.
    let close = |file: Arc<File>| Arc::into_inner(file).map_or(Ok(()), |file| file.check());
    let (mut pieces, mut file) = (pieces, Some(Arc::new(file)));
    Box::new(std::iter::from_fn(move || match (file.clone()?, pieces.next()) {
        (held, Some(Ok(Piece::Rows(before, decode)))) => {
            let decode = move || decode().and_then(|rows| close(held).map(|()| rows));
            Some(Ok(Piece::Rows(before, Box::new(decode))))
        }
        (_, Some(other)) => Some(other),
        (held, None) => {
            file = None;
            close(held).err().map(Err)
        }
    }))
}

pub fn peek(input: Input, reading: &Reading) -> Result<TableStart> {
    Ok(TableStart::of_schema(&File::open(input, reading)?.schema))
}

pub fn table(input: Input, reading: &Reading) -> Result<WholeTable> {
    let name = input.name.clone();
    arrow::read_table(File::open(input, reading)?, reading).map_err(|e| e.at(name))
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let name = input.name.clone();
    let mut file = File::open(input, reading)?;
    if !file.is_ours() {
        // A copied description is believed only after a look at all edges.
        if file.value(DESCRIPTION_KEY).is_none() {
            file.slice = reading.take_slice(false);
        }
        return arrow::open_rewritten(|| Ok(file.clone()), &name, reading);
    }
    let mut described = Described::of(&mut file.clone(), &name, reading)?;
    if !file.has_checksum() {
        fail!(
            "{name}: rmat-pipe wrote it, and it has no description; pass it as --vertex-table if it lists vertices, or else write it again"
        );
    }
    if let Some(own) = &mut described {
        file.take_slice(&mut own.description, reading);
    }
    let mut opened = arrow::open(file, described, &name, reading)?;
    opened.has_checksums = true;
    Ok(opened)
}
