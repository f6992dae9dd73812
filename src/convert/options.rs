//! Reading and writing from Rust, with the choices that the command has flags for.

use super::vertex_table::{VertexArgs, VertexColumn};
use super::{Destination, InputArgs, Inputs, OutputArgs, Report};
use crate::context::Context;
use crate::error::{Error, Result, refuse};
use crate::format::ColumnChoice;
use crate::format::{Format, Missing, ReadFlags, StoredWeight};
use crate::formats;
use crate::graph::Graph;
use crate::io::outputs::Outputs;
use crate::io::packing::Pages;
use crate::io::remote::typed;
use crate::io::sink::Sink;
use crate::properties::Keep;
use crate::text::encoding::parse_label;
use crate::text::number::Decimal;
use crate::text::syntax::Marks;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

fn format_named(name: Option<&str>) -> Result<Option<&'static Format>> {
    name.map(formats::named).transpose()
}

fn parsed<T>(
    what: &str,
    text: &Option<String>,
    parse: fn(&str) -> Result<T, String>,
) -> Result<Option<T>> {
    text.as_deref().map(parse).transpose().map_err(|cause| Error::usage(cause).at(what))
}

/// How to read an input. The choices are those of the command's input flags, and are checked when
/// they are used.
///
/// ```
/// # use rmat_pipe::{Context, Graph, ReadOptions};
/// let options = ReadOptions::new().columns(["buyer", "seller"]).base(1);
/// let graph = Graph::read_from(&b"seller,buyer\n1,3\n"[..], &options, &Context::new())?;
/// assert_eq!(graph.edges().next().unwrap()?.src, 2);
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    format: Option<String>,
    columns: Option<Vec<String>>,
    separator: Option<String>,
    comment: Option<String>,
    encoding: Option<String>,
    keep: Option<Vec<String>>,
    vertex_tables: Vec<PathBuf>,
    vertex_columns: Vec<(String, PathBuf)>,
    flags: ReadFlags,
}

impl ReadOptions {
    /// No choices: the format and the layout are recognised from the input.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--from`: a format's name or suffix.
    pub fn format(self, name: impl Into<String>) -> Self {
        Self { format: Some(name.into()), ..self }
    }

    /// `--columns`: the source, the target and perhaps the weight, by name or position from 1.
    pub fn columns(self, columns: impl IntoIterator<Item: ToString>) -> Self {
        Self { columns: Some(columns.into_iter().map(|c| c.to_string()).collect()), ..self }
    }

    /// `--base`: the id of the first vertex, 0 or 1.
    pub fn base(mut self, base: u64) -> Self {
        self.flags.base = Some(base);
        self
    }

    /// `--vertices`: the vertex count.
    pub fn vertices(mut self, vertices: u64) -> Self {
        self.flags.vertices = Some(vertices);
        self
    }

    /// `--names`: whether the ends are names even where they look like numbers.
    pub fn names(mut self, names: bool) -> Self {
        self.flags.names = names;
        self
    }

    /// `--decimal`: the decimal mark of weights.
    pub fn decimal(mut self, mark: Decimal) -> Self {
        self.flags.decimal = Some(mark);
        self
    }

    /// `--skip`: passes over the first lines.
    pub fn skip(mut self, lines: u64) -> Self {
        self.flags.skip = Some(lines);
        self
    }

    /// `--separator`: `space`, `tab`, `comma`, or the text that divides fields.
    pub fn separator(self, separator: impl Into<String>) -> Self {
        Self { separator: Some(separator.into()), ..self }
    }

    /// `--comment`: the characters that start a comment line, or `none`.
    pub fn comment(self, marks: impl Into<String>) -> Self {
        Self { comment: Some(marks.into()), ..self }
    }

    /// `--encoding`: a WHATWG label, such as `windows-1251`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// `--sides`: whether sources and targets are different kinds of thing.
    pub fn sides(mut self, sides: bool) -> Self {
        self.flags.sides = sides;
        self
    }

    /// `--no-sides`: whether they are the same vertices, though their columns suggest two kinds.
    pub fn no_sides(mut self, no_sides: bool) -> Self {
        self.flags.no_sides = no_sides;
        self
    }

    /// `--member`: the file, subfolder or `*` pattern to read of an archive or a folder.
    pub fn member(mut self, name: impl Into<String>) -> Self {
        self.flags.member = Some(name.into());
        self
    }

    /// `--weight-type`: for a file that gives only the width of its weights.
    pub fn weight_type(mut self, stored: StoredWeight) -> Self {
        self.flags.weight_type = Some(stored);
        self
    }

    /// `--keep`: the columns that become properties. Each is `all`, `NAME` or `NAME:TYPE`.
    pub fn keep(self, columns: impl IntoIterator<Item: ToString>) -> Self {
        Self { keep: Some(columns.into_iter().map(|c| c.to_string()).collect()), ..self }
    }

    /// `--missing`: what becomes of a row that lacks an end, or has one that the vertex table lacks.
    pub fn missing(mut self, missing: Missing) -> Self {
        self.flags.missing = Some(missing);
        self
    }

    /// `--vertex-id`: the column or attribute that names a vertex.
    pub fn vertex_id(mut self, name: impl Into<String>) -> Self {
        self.flags.vertex_id = Some(name.into());
        self
    }

    /// `--vertex-table`: the vertices, in order and with their properties. For a graph with two
    /// sides, call it for the left one and then for the right.
    pub fn vertex_table(mut self, path: impl Into<PathBuf>) -> Self {
        self.vertex_tables.push(typed(path));
        self
    }

    /// `--vertex-column`: adds a vertex property from a file with one value for each vertex.
    pub fn vertex_column(mut self, name: impl Into<String>, path: impl Into<PathBuf>) -> Self {
        self.vertex_columns.push((name.into(), typed(path)));
        self
    }

    fn inputs(&self, files: Vec<PathBuf>, context: &Context) -> Result<Inputs> {
        let columns = self.columns.clone().map(ColumnChoice::new).transpose()?;
        let flags = ReadFlags {
            columns,
            keep: self
                .keep
                .as_ref()
                .map(|items| Keep::new(items.iter().map(String::as_str)))
                .transpose()?,
            separator: parsed("the separator", &self.separator, Marks::parse_separator)?,
            comment: parsed("the comment marks", &self.comment, Marks::parse_comments)?,
            encoding: parsed("the encoding", &self.encoding, parse_label)?,
            ..self.flags.clone()
        };
        if flags.base.is_some_and(|base| base > 1) {
            refuse!("the base has to be 0 or 1");
        } else if flags.names && (flags.base.is_some() || flags.vertices.is_some()) {
            refuse!("names are numbered as they appear; leave the base and the vertex count out");
        }
        let from = format_named(self.format.as_deref())?;
        let columns =
            self.vertex_columns.iter().map(|(name, path)| VertexColumn::new(name, path.clone()));
        let of_vertices = VertexArgs {
            vertex_table: self.vertex_tables.clone(),
            vertex_column: columns.collect::<Result<_>>()?,
        };
        Ok(Inputs::new(
            &InputArgs {
                read_ahead: Default::default(),
                files,
                from,
                flags,
                of_vertices,
                share: Default::default(),
            },
            context,
        ))
    }
}

/// How to write a graph. The choices are those of the command's output flags.
///
/// ```
/// # use rmat_pipe::{Context, Graph, WriteOptions};
/// let (graph, mut text) = (Graph::from_edges(2, [(1, 0)], &Context::new()), Vec::new());
/// graph.undirect()?.write_to(&mut text, &WriteOptions::new().format("el").both_directions(true))?;
/// assert_eq!(text, b"0 1\n1 0\n");
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WriteOptions {
    format: Option<String>,
    flags: OutputArgs,
}

impl WriteOptions {
    /// The format of the path's suffix, or without a path an Arrow stream, and no other file.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--to`: a format's name or suffix.
    pub fn format(self, name: impl Into<String>) -> Self {
        Self { format: Some(name.into()), ..self }
    }

    /// `--both-directions`: whether each undirected edge is listed both ways.
    pub fn both_directions(mut self, both: bool) -> Self {
        self.flags.both_directions = both;
        self
    }

    /// `--vertex-file`: also writes a list of all vertices.
    pub fn vertex_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.flags.vertex_file = Some(typed(path));
        self
    }

    /// `--map`: also writes each id beside its name.
    pub fn map(mut self, path: impl Into<PathBuf>) -> Self {
        self.flags.map = Some(typed(path));
        self
    }

    /// `--shards`: the files of edges of a `dataset`, or of a path with `{shard}`.
    pub fn shards(mut self, shards: u64) -> Self {
        self.flags.shards = Some(shards);
        self
    }

    /// `--pages`: the encoding of integers in Parquet.
    pub fn pages(mut self, pages: Pages) -> Self {
        self.flags.packing.pages = Some(pages);
        self
    }

    /// `--level`: the level of compression.
    pub fn level(mut self, level: u8) -> Self {
        self.flags.packing.level = Some(level);
        self
    }

    /// `--features`: for `gnn`, the features per vertex.
    pub fn features(mut self, features: u32) -> Self {
        self.flags.data_set.features = Some(features);
        self
    }

    /// `--signal`: for `gnn`, the length of a community's centre.
    pub fn signal(mut self, signal: f64) -> Self {
        self.flags.data_set.signal = Some(signal);
        self
    }

    /// `--masks`: for `gnn`, the shares of the vertices to train, validate and test on.
    pub fn masks(mut self, shares: [f64; 3]) -> Self {
        self.flags.data_set.masks = Some(shares);
        self
    }

    /// `--labels`: for `gnn`, the vertex property that has the classes.
    pub fn labels(mut self, property: impl Into<String>) -> Self {
        self.flags.data_set.labels = Some(property.into());
        self
    }

    fn destination(&self, output: Option<&Path>, graph: &Graph) -> Result<Destination> {
        let (output, to) = (output.map(typed), format_named(self.format.as_deref())?);
        let flags = OutputArgs { output, to, ..self.flags.clone() };
        flags.for_part(graph.description().part())?.destination()
    }
}

impl Destination {
    /// `create` makes the main output.
    fn write_all(
        &self,
        graph: Graph,
        outputs: &mut Outputs,
        create: impl FnOnce(&mut Outputs) -> Result<Sink>,
    ) -> Result<Report> {
        let graph = self.adapt(graph)?;
        self.write_companions(&graph, outputs)?;
        self.write_edges(graph, create(outputs)?, outputs)
    }
}

impl Graph {
    /// Reads a file, or a folder of parts, in any format.
    ///
    /// An input that does not state its vertex count is parsed at once and held, within the budget.
    pub fn read(path: impl AsRef<Path>, context: &Context) -> Result<Graph> {
        Self::read_with(path, &ReadOptions::new(), context)
    }

    /// [`Graph::read`] with options.
    pub fn read_with(
        path: impl AsRef<Path>,
        options: &ReadOptions,
        context: &Context,
    ) -> Result<Graph> {
        options.inputs(vec![typed(path.as_ref())], context)?.graph().map(|(graph, _)| graph)
    }

    /// Reads any format, compressed or not, as the command reads standard input.
    pub fn read_from(
        reader: impl Read + Send + 'static,
        options: &ReadOptions,
        context: &Context,
    ) -> Result<Graph> {
        options.inputs(Vec::new(), context)?.graph_in(Box::new(reader))
    }

    /// Writes the graph in the format of the path's suffix. The file appears only when it is whole.
    pub fn write(self, path: impl AsRef<Path>) -> Result<()> {
        self.write_with(path, &WriteOptions::new())
    }

    /// [`Graph::write`] with options. All files appear, or none does.
    pub fn write_with(self, path: impl AsRef<Path>, options: &WriteOptions) -> Result<()> {
        let (to, context) =
            (options.destination(Some(path.as_ref()), &self)?, self.context.clone());
        let report = Outputs::publishing(&context, |outputs| {
            to.write_all(self, outputs, |outputs| to.create_main(outputs))
        })?;
        report.notice.inspect(|notice| context.notice(notice));
        Ok(())
    }

    /// Writes the graph as the command writes to standard output, and flushes `writer`.
    pub fn write_to(self, mut writer: impl Write, options: &WriteOptions) -> Result<()> {
        const NAME: &str = "the output";
        let (to, context) = (options.destination(None, &self)?, self.context.clone());
        let failed = |error| Error::io(format!("write {NAME}"), error);
        // Workers write to a pipe, so that `writer` need not be able to leave this thread.
        let (mut from_workers, to_caller) = std::io::pipe().map_err(failed)?;
        let main = Sink::of_stream(std::os::fd::OwnedFd::from(to_caller).into(), NAME, &context);
        let report = Outputs::publishing(&context, |outputs| {
            std::thread::scope(|scope| {
                let workers = scope.spawn(|| to.write_all(self, outputs, |_| Ok(main)));
                let copied =
                    std::io::copy(&mut from_workers, &mut writer).and_then(|_| writer.flush());
                drop(from_workers);
                let report =
                    workers.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                copied.map_err(failed).and(report)
            })
        })?;
        report.notice.inspect(|notice| context.notice(notice));
        Ok(())
    }
}
