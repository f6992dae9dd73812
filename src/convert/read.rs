//! From paths to a graph.

use super::detect::detect;
use super::join;
use super::reread::Stamp;
use super::sets::{FileSet, Source, Wanted, Written, warn_of_restarting_ids};
use super::share::{Share, ShareArgs};
use super::vertex_table::{self, VertexArgs, VertexTables};
use crate::context::Context;
use crate::description::{Description, Origin, Shape};
use crate::error::{Result, fail, refuse};
use crate::format::{Format, Kind, Opened, ReadFlags, Reading, WholeTable};
use crate::formats;
use crate::graph::Graph;
use crate::io::compress::suffix;
use crate::io::decompress::{Compression, Stream};
use crate::io::input::{Input, Unwrapped, Unwrapping};
use crate::io::place;
use crate::recipe::Recipe;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// Files, or a folder of parts, read as one graph [default: standard input]
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The input's format, where neither content nor suffix tells it
    #[arg(long, value_name = "FORMAT", value_parser = formats::named)]
    pub from: Option<&'static Format>,
    #[command(flatten)]
    pub flags: ReadFlags,
    #[command(flatten)]
    pub of_vertices: VertexArgs,
    #[command(flatten)]
    pub share: ShareArgs,
    /// What has been read of standard input already.
    #[arg(skip)]
    pub read_ahead: Arc<[u8]>,
}

pub struct OpenedFile {
    pub name: String,
    pub format: &'static Format,
    pub opened: Opened,
    /// The bytes that were copied to open it.
    pub(super) copied: u64,
}

/// A graph as its files have it.
#[derive(Clone, Copy, Default)]
pub(super) struct Loaded<G = Graph> {
    pub graph: G,
    /// Whether its vertex count is only what its largest id implies.
    pub count_is_implied: bool,
    /// What its format calls vertex 0.
    pub first_id: u64,
}

impl Loaded<()> {
    pub fn of(file: &OpenedFile) -> Self {
        let count_is_implied = file.opened.header.is_none() && !file.opened.declares_vertices;
        Self { graph: (), count_is_implied, first_id: file.format.reader.first_id }
    }

    pub fn with(self, graph: Graph) -> Loaded {
        Loaded { graph, count_is_implied: self.count_is_implied, first_id: self.first_id }
    }
}

/// The inputs of one run.
#[derive(Clone)]
pub struct Inputs {
    args: Arc<InputArgs>,
    /// Those of `args`, with what the set of files and the vertex tables add.
    flags: ReadFlags,
    written: Written,
    /// Whether the ends in a table are names, as with `--names`.
    ends_are_names: bool,
    /// Whether a vertex table is joined to the edges.
    is_matched: bool,
    are_many: bool,
    /// Whether nothing later in the run depends on which vertices a part has.
    allows_own_vertices: bool,
    /// While `--part` is being read, and whether a reader may take its slice.
    share: Option<(Arc<Share>, bool)>,
    pub context: Context,
}

impl Inputs {
    pub fn new(args: &InputArgs, context: &Context) -> Self {
        let (flags, written, context) =
            (args.flags.clone(), Written::default(), context.for_one_run());
        Self {
            args: args.clone().into(),
            flags,
            written,
            ends_are_names: false,
            is_matched: false,
            are_many: false,
            allows_own_vertices: args.share.own_vertices,
            share: None,
            context,
        }
    }

    /// For a run with these outputs, which a folder that it reads may have from an earlier run.
    pub fn writing(self, main: Option<PathBuf>, others: Vec<PathBuf>) -> Self {
        Self { written: Written { main, others }, ..self }
    }

    /// For a run whose result does not depend on which vertices a part has.
    pub fn allowing_own_vertices(self, allowed: bool) -> Self {
        Self { allows_own_vertices: self.allows_own_vertices || allowed, ..self }
    }

    pub(super) fn share_args(&self) -> &ShareArgs {
        &self.args.share
    }

    pub(super) fn with_context(&self, context: Context) -> Self {
        Self { context, ..self.clone() }
    }

    /// For other files than the edges', of which `--from` says nothing.
    pub(super) fn with_flags(&self, flags: ReadFlags) -> Self {
        Self::new(&InputArgs { flags, ..InputArgs::default() }, &self.context)
    }

    pub(super) fn for_many_files(&self) -> Self {
        Self { are_many: true, ..self.clone() }
    }

    /// Returns whether that is a change.
    pub(super) fn read_ends_as_names(&mut self) -> bool {
        let can = self.flags.base.is_none() && self.flags.vertices.is_none();
        can && !std::mem::replace(&mut self.ends_are_names, true)
    }

    pub fn paths(&self) -> &[PathBuf] {
        &self.args.files
    }

    pub fn flags(&self) -> &ReadFlags {
        &self.flags
    }

    pub(super) fn flags_mut(&mut self) -> &mut ReadFlags {
        &mut self.flags
    }

    pub(super) fn stated_format(&self) -> Option<&'static Format> {
        self.args.from
    }

    pub(super) fn written(&self) -> &Written {
        &self.written
    }

    pub(super) fn vertex_args(&self) -> &VertexArgs {
        &self.args.of_vertices
    }

    pub(super) fn has_vertex_table(&self) -> bool {
        !self.vertex_args().vertex_table.is_empty()
    }

    /// The files, for a command that looks at each by itself.
    pub fn sources(&self) -> Result<Vec<Source>> {
        if self.has_vertex_table() || !self.vertex_args().vertex_column.is_empty() {
            refuse!(
                "this command looks at files as they are; leave --vertex-table and --vertex-column out, or use `stats`"
            );
        }
        if self.args.share.part.is_some() {
            refuse!("this command looks at whole files; leave --part out, or use `stats`");
        }
        FileSet::of(self, Wanted::EachFile).map(|set| set.edges)
    }

    /// A folder, or several files, promise the whole graph; one file may be a part.
    pub fn are_several(&self) -> bool {
        // If a store does not answer, the stricter checks apply.
        self.args.files.len() > 1
            || self.args.files.iter().any(|path| place::is_folder(path).unwrap_or(true))
    }

    /// Whether these `sources` are read as the parts of one graph.
    pub fn are_parts(&self, sources: &[Source]) -> bool {
        sources.len() > 1 || self.are_several() && sources.iter().any(|only| only.main_of.is_none())
    }

    /// The same flags for other files.
    pub fn with_paths(&self, files: Vec<PathBuf>) -> Self {
        Self::new(&InputArgs { files, ..(*self.args).clone() }, &self.context)
    }

    pub(super) fn is_joined(&self, set: &FileSet) -> bool {
        self.are_parts(&set.edges) || !set.kept_keys.is_empty()
    }

    /// The format that is stated for `path`, if it is one whose bytes can be anything.
    pub(super) fn raw_format(&self, path: &Path) -> Option<&'static Format> {
        let by_suffix = || {
            formats::with_suffix(&suffix(&Compression::strip_suffix(path).unwrap_or(path.into())))
        };
        self.args.from.or_else(by_suffix).filter(|format| format.reader.starts_with_any_bytes)
    }

    pub(super) fn unwrapping(&self, raw: Option<&Format>) -> Unwrapping<'_> {
        Unwrapping {
            raw: raw.is_some(),
            member: self.flags.member.as_deref(),
            context: &self.context,
        }
    }

    /// Opens the only input, which may be an archive.
    pub(super) fn open_only(&self, path: &Path) -> Result<Unwrapped> {
        if path == Path::new("-") && std::io::stdin().is_terminal() {
            refuse!("there is no input; name a file, or pipe a graph in, as from `rmat-pipe gen`");
        }
        let how = self.unwrapping(self.raw_format(path));
        match &self.args.read_ahead {
            ahead if ahead.is_empty() => Input::open_to_archive(path, how),
            ahead => Input::resuming_stdin(ahead.clone(), how),
        }
    }

    /// A whole table with its name, and whether it is text.
    pub(super) fn read_table(&self, source: &Source) -> Result<(String, bool, WholeTable)> {
        let input = source.open(self.unwrapping(None))?;
        let (name, format) = (input.name.clone(), detect(&input, 0, &self.context)?);
        let Some(read) = format.reader.read_table else {
            refuse!(
                "{name} is in the {} format, which is no table; give the vertices as CSV, Parquet or Arrow",
                format.name
            );
        };
        let mut reading = Reading::new(&self.flags, &self.context);
        reading.lent_header = source.lent_header.clone();
        Ok((name, format.is_text(), read(input, &reading)?))
    }

    pub fn open(&self, source: &Source) -> Result<OpenedFile> {
        let raw = self.raw_format(source.inner_path());
        let input = source.open(self.unwrapping(raw))?;
        if self.args.from.or(source.main_of).is_none_or(|own| own.reader.find_main.is_none()) {
            warn_of_restarting_ids(&input, &self.context)?;
        }
        let (name, from, flags) = (input.name.clone(), self.args.from, &self.flags);
        if input.head.is_empty() && input.path.is_none() && from.is_none() {
            fail!(
                "{name} is empty: the stage before this one failed or wrote nothing (for an empty edge list, pass --from el)"
            );
        }
        let format = from
            .or(raw)
            .or(source.main_of)
            .map_or_else(|| detect(&input, flags.skip.unwrap_or(0), &self.context), Ok)?;
        let has_columns = matches!(format.kind, Kind::TextRows | Kind::Columnar);
        let misplaced = [
            ("--base", flags.base == Some(1) && format.kind == Kind::Binary),
            ("--columns", flags.columns.is_some() && !has_columns && format.kind != Kind::Declared),
            ("--names", flags.names && !has_columns),
            ("--sides", flags.sides && !has_columns),
            ("--skip", flags.skip.is_some() && !format.is_text()),
            ("--encoding", flags.encoding.is_some() && !format.is_text()),
            ("--separator", flags.separator.is_some() && format.kind != Kind::TextRows),
            ("--comment", flags.comment.is_some() && format.kind != Kind::TextRows),
            ("--vertex-id", flags.vertex_id.is_some() && format.kind != Kind::Declared),
            (
                "--missing",
                flags.missing.is_some()
                    && !format.reader.takes_keep
                    && !has_columns
                    && format.kind != Kind::Declared
                    && !self.is_matched,
            ),
            ("--weight-type", flags.weight_type.is_some() && !format.reader.takes_weight_type),
        ];
        if let Some((flag, _)) = misplaced.iter().find(|flag| flag.1) {
            let or_else = if ["--vertex-id", "--missing"].contains(flag) {
                ", or add --vertex-table"
            } else {
                ""
            };
            refuse!(
                "{name} is in the {} format, where {flag} has no meaning; leave it out{or_else}",
                format.name
            );
        }
        let mut reading = Reading::new(flags, &self.context);
        reading.format_is_stated = from.is_some();
        reading.lent_header = source.lent_header.clone();
        if let Some((share, may_slice)) = &self.share {
            share.note(&input);
            reading.slice_offer = may_slice.then(|| share.offer.clone());
        }
        reading.flags.names |= self.ends_are_names && has_columns;
        if self.are_many && input.head_is_whole() && format.is_text() {
            // Starting threads would take longer than reading it.
            reading.context = reading.context.threads(1);
        }
        let opened = (format.open)(input, &reading)?;
        // These formats have no columns to choose from, so nothing has looked for the names yet.
        if let Some(keep) = flags
            .keep
            .as_ref()
            .filter(|_| !has_columns && format.kind != Kind::Declared && !format.reader.takes_keep)
        {
            let fields = opened.header.iter().flat_map(|own| {
                own.edge_properties().iter().chain(own.vertex_set().properties().fields())
            });
            keep.require_known(&fields.map(|field| field.name().clone()).collect::<Vec<_>>())
                .map_err(|e| e.at(&name))?;
        }
        Ok(OpenedFile { opened, name, format, copied: reading.copied() })
    }

    /// What a file says of itself, after `--vertices`, and without a recipe that is not true of it.
    fn as_read(&self, stated: &Description, opened_as: &OpenedAs) -> Result<Description> {
        let mut description = stated.clone();
        let wanted = self.flags.vertices.map(|n| n.min(crate::edges::MOST_VERTICES));
        if let Some(wanted) = wanted.filter(|&wanted| wanted != stated.vertices()) {
            let (own, first) = (stated.vertices(), stated.shape().left().unwrap_or(0));
            if wanted < own || stated.vertex_set().has_data() || stated.shape().is_rectangle() {
                refuse!("{} fixes its vertex count at {own}; leave --vertices out", opened_as.name);
            }
            let shape: Shape = stated.shape().with_sides(first, wanted - first);
            description = stated.with_vertices(shape).keeping(stated.guarantees());
        }
        if description.recipe().is_none() {
            description = description.with_origin(opened_as.origin.without_recipe());
        }
        Ok(with_true_recipe(description, &self.context))
    }

    pub fn load(&self, file: OpenedFile) -> Result<Graph> {
        let (opened_as, graph) = (OpenedAs::of(&file), file.opened.load()?);
        let description = self.as_read(graph.description(), &opened_as)?;
        Ok(match description.is_wide() == graph.description().is_wide() {
            true => graph.described_as(description),
            false => graph.converted(description),
        })
    }

    /// The description that [`Inputs::load`] will give, if the file has a header.
    pub(super) fn header_of(&self, file: &OpenedFile) -> Result<Option<Description>> {
        file.opened.header.as_ref().map(|own| self.as_read(own, &OpenedAs::of(file))).transpose()
    }

    /// With the flags for the files of edges, which are not to look for what other files have.
    pub(super) fn for_edges(&self, set: &FileSet, tables: &VertexTables) -> Result<Self> {
        let mut inputs = Self { is_matched: !tables.are_none(), ..self.clone() };
        inputs.flags.vertex_id.take_if(|_| inputs.is_matched);
        if inputs.is_matched && self.flags.vertices.is_some() {
            refuse!("the vertex table tells the vertex count; leave --vertices out");
        } else if tables.need_names() {
            inputs.read_ends_as_names();
        }
        if let Some(keep) = &mut inputs.flags.keep {
            let columns = self.vertex_args().vertex_column.iter().map(|column| &column.name);
            set.keys
                .iter()
                .chain(tables.columns())
                .chain(columns)
                .for_each(|name| keep.make_optional(name));
        }
        Ok(inputs)
    }

    fn graph_of(&self, set: FileSet, stamp: Option<Stamp>) -> Result<(Graph, bool)> {
        let mut tables = VertexTables::read(&set, self)?;
        let mut inputs = self.for_edges(&set, &tables)?;
        tables.set_aside(&self.context)?;
        let share = self
            .args
            .share
            .part()?
            .map(|part| Arc::new(Share::new(part, self.allows_own_vertices)));
        let is_alone = !self.is_joined(&set)
            && tables.are_none()
            && self.vertex_args().vertex_column.is_empty();
        inputs.share = share.clone().map(|share| {
            let may_slice = is_alone && share.is_a_slice();
            (share, may_slice)
        });
        let loaded = if self.is_joined(&set) {
            join::concatenate(set, &inputs)?
        } else {
            let file = inputs.open(&set.edges[0])?;
            let (loaded, stamp) = (Loaded::of(&file), stamp.filter(|_| file.is_cheap_to_reread()));
            let graph = inputs.load(file)?;
            loaded.with(match stamp {
                Some(stamp) => self.rereading(graph, stamp),
                None => graph,
            })
        };
        let count_is_implied = loaded.count_is_implied && tables.are_none();
        let graph = vertex_table::with_columns(tables.join(loaded, &self.flags)?, self)?;
        match share {
            // The count that one part's ids imply says nothing.
            Some(share) => Ok((share.of(graph, &format!("{:?}", self.flags))?, false)),
            None => Ok((graph, count_is_implied)),
        }
    }

    /// The graph, and whether its vertex count is only what its largest id implies.
    pub fn graph(&self) -> Result<(Graph, bool)> {
        let stamp = self.stamp();
        self.graph_of(FileSet::of(self, Wanted::OneGraph)?, stamp)
    }

    /// The graph in a stream, which is read as standard input is.
    pub(super) fn graph_in(&self, stream: Stream) -> Result<Graph> {
        let path = Path::new("");
        let opened = Input::of_stream(stream, "the input", self.unwrapping(self.raw_format(path)))?;
        self.graph_of(FileSet::of_one(path, opened, self, Wanted::OneGraph)?, None)
            .map(|(graph, _)| graph)
    }
}

/// What outlives the loading of a file.
struct OpenedAs {
    name: String,
    origin: Origin,
}

impl OpenedAs {
    fn of(file: &OpenedFile) -> Self {
        Self { name: file.name.clone(), origin: file.opened.origin.clone() }
    }
}

/// A format that sorts, or an older version that joined parts, can have stored the recipe of the
/// same edges in another order. A recipe that does not parse is only ever shown.
pub(super) fn with_true_recipe(description: Description, context: &Context) -> Description {
    match description.recipe().map(Recipe::parse) {
        Some(Ok(recipe)) if !recipe.agrees_with(&description, context) => {
            let origin = description.origin().rearranged();
            description.with_origin(origin)
        }
        _ => description,
    }
}
