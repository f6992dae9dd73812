//! The files of `--map`: each vertex's id beside what it was called before.

use crate::description::{Description, Shape};
use crate::error::{Error, Result, refuse};
use crate::io::compress::suffix;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;
use crate::text::fields::push_name;
use crate::text::number::push_int;
use arrow_array::builder::{ArrayBuilder, Int64Builder, LargeStringBuilder};
use arrow_array::{ArrayRef, RecordBatch};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Stands for `left` and `right` in the name of a file about vertices.
const SIDE_MARK: &str = "{side}";
/// A row group is held until it is whole, so it ends at so many rows, or bytes of names.
const GROUP_ROWS: usize = 1 << 17;
const GROUP_BYTES: usize = 2 << 20;

/// The names of the left and the right side's files, if `path` has `{side}`.
pub fn side_paths(path: &Path) -> Option<[PathBuf; 2]> {
    let name = path.to_str().filter(|name| name.contains(SIDE_MARK))?;
    Some(["left", "right"].map(|side| name.replace(SIDE_MARK, side).into()))
}

/// The two [`side_paths`], or else `path` itself.
pub fn each_side(path: &Path) -> Vec<PathBuf> {
    side_paths(path).map_or(vec![path.into()], Vec::from)
}

/// The files that the value of `flag` stands for, each with its vertices: one for all, or with
/// `{side}` one for each side. Vertices are counted over both sides, rows before columns.
pub fn files_by_side(flag: &str, path: &Path, shape: Shape) -> Result<Vec<(PathBuf, Range<u64>)>> {
    match (side_paths(path), shape.first_side()) {
        (Some([left, right]), Some(first)) => {
            Ok(vec![(left, 0..first), (right, first..shape.total())])
        }
        (Some(_), None) => refuse!(
            "{flag} {} names a side, and the graph has only one; take {SIDE_MARK} out, or read it with --sides",
            path.display()
        ),
        (None, _) if shape.is_rectangle() => refuse!(
            "the two sides are numbered apart, so each needs its own file; pass {flag} {}",
            with_side_mark(path)
        ),
        (None, _) => Ok(vec![(path.into(), 0..shape.total())]),
    }
}

/// `ids.csv` gives `{side}-ids.csv`, as a word for the shell.
pub fn with_side_mark(path: &Path) -> String {
    let name = format!("{SIDE_MARK}-{}", path.file_name().unwrap_or_default().to_string_lossy());
    crate::text::syntax::shell_word(&path.with_file_name(name).to_string_lossy())
}

/// Advice that names `--map FILE` or `--vertex-file FILE`, with `{side}` if the graph needs that.
pub fn advice_for(graph: &Description, advice: &str) -> String {
    if !(graph.shape().is_rectangle() || graph.vertex_set().sides_share_a_name()) {
        return advice.into();
    }
    let advice = advice.replace("--map FILE", "--map '{side}-names.csv'");
    advice.replace("--vertex-file FILE", "--vertex-file '{side}-vertices.csv'")
}

/// Tabs or commas, by the suffix.
pub fn separator(sink: &Sink) -> u8 {
    if sink.path.as_deref().is_some_and(|path| ["tsv", "txt"].contains(&suffix(path).as_str())) {
        b'\t'
    } else {
        b','
    }
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write the map as Parquet: {error}"))
}

/// The rows of a Parquet map that wait for their group to fill.
struct Columns {
    ids: Int64Builder,
    /// One of these two is used.
    names: Option<LargeStringBuilder>,
    old_ids: Int64Builder,
}

impl Columns {
    fn is_full(&self) -> bool {
        self.ids.len() == GROUP_ROWS
            || self.names.as_ref().is_some_and(|names| names.values_slice().len() > GROUP_BYTES)
    }

    fn take(&mut self) -> Result<RecordBatch> {
        let before: ArrayRef = match &mut self.names {
            Some(names) => Arc::new(names.finish()),
            None => Arc::new(self.old_ids.finish()),
        };
        let ids: ArrayRef = Arc::new(self.ids.finish());
        RecordBatch::try_from_iter_with_nullable([("id", ids, false), ("name", before, false)])
            .map_err(failed)
    }
}

enum Rows {
    Text {
        separator: u8,
        line: Vec<u8>,
    },
    /// The writer fills a buffer, which is passed on after each row group.
    Parquet(Box<(Columns, ArrowWriter<Vec<u8>>)>),
}

struct MapFile {
    sink: Sink,
    rows: Rows,
    /// The old vertices that it lists.
    vertices: Range<u64>,
}

impl MapFile {
    fn new(mut sink: Sink, vertices: Range<u64>, has_names: bool) -> Result<Self> {
        let rows = if sink.path.as_deref().is_some_and(|path| suffix(path) == "parquet") {
            let names = has_names.then(LargeStringBuilder::new);
            let mut columns =
                Columns { ids: Int64Builder::new(), names, old_ids: Int64Builder::new() };
            let properties = WriterProperties::builder()
                .set_compression(Compression::ZSTD(Default::default()))
                .set_dictionary_enabled(false);
            let options = ArrowWriterOptions::new()
                .with_properties(properties.build())
                .with_skip_arrow_metadata(true);
            let writer =
                ArrowWriter::try_new_with_options(Vec::new(), columns.take()?.schema(), options);
            Rows::Parquet(Box::new((columns, writer.map_err(failed)?)))
        } else {
            let separator = separator(&sink);
            sink.put(&[b"id", &[separator][..], b"name\n"].concat())?;
            Rows::Text { separator, line: Vec::new() }
        };
        Ok(Self { sink, rows, vertices })
    }

    fn add(&mut self, id: u64, name: Option<&str>, old_id: u64) -> Result<()> {
        match &mut self.rows {
            Rows::Text { separator, line } => {
                line.clear();
                push_int(line, id);
                line.push(*separator);
                match name {
                    Some(name) => push_name(line, name, *separator, true),
                    None => push_int(line, old_id),
                }
                line.push(b'\n');
                self.sink.put(line)
            }
            Rows::Parquet(parquet) => {
                let (columns, writer) = &mut **parquet;
                columns.ids.append_value(id as i64);
                match &mut columns.names {
                    Some(names) => names.append_option(name),
                    None => columns.old_ids.append_value(old_id as i64),
                }
                if columns.is_full() {
                    writer.write(&columns.take()?).and_then(|()| writer.flush()).map_err(failed)?;
                    self.sink.put(&std::mem::take(writer.inner_mut()))?;
                }
                Ok(())
            }
        }
    }

    fn finish(mut self, outputs: &mut Outputs) -> Result<()> {
        if let Rows::Parquet(parquet) = self.rows {
            let (mut columns, mut writer) = *parquet;
            writer.write(&columns.take()?).map_err(failed)?;
            self.sink.put(&writer.into_inner().map_err(failed)?)?;
        }
        outputs.finish(self.sink).map(drop)
    }
}

/// Rows of a new id and the vertex's name, or else its old id: as Parquet if the suffix says so,
/// else as text. With `{side}` each side has a file, in which its old ids start at 0.
pub struct VertexMap {
    before: Description,
    files: Vec<MapFile>,
}

impl VertexMap {
    pub fn create(path: &Path, before: &Description, outputs: &mut Outputs) -> Result<Self> {
        let files =
            files_by_side("--map", path, before.shape())?.into_iter().map(|(path, vertices)| {
                MapFile::new(outputs.create(&path)?, vertices, before.names().is_some())
            });
        Ok(Self { files: files.collect::<Result<_>>()?, before: before.clone() })
    }

    /// `new` is the id as the edges will have it. `old` counts over both sides, rows before columns.
    pub fn add(&mut self, new: u64, old: u64) -> Result<()> {
        let side = usize::from(self.files.len() > 1 && old >= self.files[1].vertices.start);
        let (file, name) =
            (&mut self.files[side], self.before.names().map(|names| &*names[old as usize]));
        file.add(new, name, old - file.vertices.start)
    }

    pub fn finish(self, outputs: &mut Outputs) -> Result<()> {
        self.files.into_iter().try_for_each(|file| file.finish(outputs))
    }
}
