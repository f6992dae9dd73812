//! From paths to a graph.

use super::detect::detect;
use super::{check_parts, join, paths};
use crate::context::Context;
use crate::description::{Description, Shape};
use crate::error::{Result, fail, refuse};
use crate::format::{Format, Kind, Opened, ReadFlags, Reading};
use crate::formats;
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::io::compress::suffix;
use crate::io::decompress::Compression;
use crate::io::input::{Input, Unwrapping};
use crate::recipe::Recipe;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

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
    /// What has been read of standard input already.
    #[arg(skip)]
    pub read_ahead: std::sync::Arc<[u8]>,
}

pub struct OpenedFile {
    pub name: String,
    pub format: &'static Format,
    pub opened: Opened,
    /// The bytes that were copied to open it.
    copied: u64,
}

/// The inputs of one run.
#[derive(Clone)]
pub struct Inputs {
    args: InputArgs,
    pub context: Context,
}

impl Inputs {
    pub fn new(args: &InputArgs, context: &Context) -> Self {
        Self { args: args.clone(), context: context.for_one_run() }
    }

    pub fn paths(&self) -> Result<Vec<PathBuf>> {
        paths::expand(&self.args.files, &self.context)
    }

    /// A folder, or several files, promise the whole graph; one file may be a part.
    pub fn are_several(&self) -> bool {
        self.args.files.len() > 1 || self.args.files.iter().any(|path| path.is_dir())
    }

    /// The format that is stated for `path`, if it is one whose bytes can be anything.
    pub(super) fn raw_format(&self, path: &Path) -> Option<&'static Format> {
        let by_suffix = || {
            formats::with_suffix(&suffix(&Compression::strip_suffix(path).unwrap_or(path.into())))
        };
        self.args.from.or_else(by_suffix).filter(|format| format.reader.starts_with_any_bytes)
    }

    pub fn open(&self, path: &Path) -> Result<OpenedFile> {
        if path == Path::new("-") && std::io::stdin().is_terminal() {
            refuse!("there is no input; name a file, or pipe a graph in, as from `rmat-pipe gen`");
        }
        let raw = self.raw_format(path);
        let input = match &self.args.read_ahead {
            ahead if ahead.is_empty() => Input::open(path, self.unwrapping(raw))?,
            ahead => Input::resuming_stdin(ahead.clone(), self.unwrapping(raw))?,
        };
        self.open_input(input, raw)
    }

    pub(super) fn unwrapping(&self, raw: Option<&Format>) -> Unwrapping<'_> {
        Unwrapping {
            raw: raw.is_some(),
            member: self.args.flags.member.as_deref(),
            context: &self.context,
        }
    }

    pub(super) fn open_input(
        &self,
        input: Input,
        raw: Option<&'static Format>,
    ) -> Result<OpenedFile> {
        let (name, InputArgs { from, flags, .. }) = (input.name.clone(), &self.args);
        if input.head.is_empty() && input.path.is_none() && from.is_none() {
            fail!(
                "{name} is empty: the stage before this one failed or wrote nothing (for an empty edge list, pass --from el)"
            );
        }
        let format = from
            .or(raw)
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
            ("--weight-type", flags.weight_type.is_some() && !format.reader.takes_weight_type),
        ];
        if let Some((flag, _)) = misplaced.iter().find(|flag| flag.1) {
            refuse!(
                "{name} is in the {} format, where {flag} has no meaning; leave it out",
                format.name
            );
        }
        let mut reading = Reading::new(flags, &self.context);
        reading.format_is_stated = from.is_some();
        let opened = (format.open)(input, &reading)?;
        Ok(OpenedFile { opened, name, format, copied: reading.copied() })
    }

    /// What a file says of itself, after `--vertices`, and without a recipe that is not true of it.
    fn as_read(&self, stated: &Description, opened_as: &OpenedAs) -> Result<Description> {
        let mut description = stated.clone();
        let wanted = self.args.flags.vertices.map(|n| n.min(crate::edges::MOST_VERTICES));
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

    /// [`Inputs::load`] for one of many. A file whose edges stream is closed until its turn comes,
    /// as thousands of buffers, mappings and descriptors would add up.
    fn load_in_turn(&self, file: OpenedFile, path: PathBuf) -> Result<Graph> {
        let can_wait = file.opened.held.is_none() && path.is_file();
        let Some(header) = file.opened.header.as_ref().filter(|_| can_wait) else {
            return self.load(file);
        };
        let description = self.as_read(header, &OpenedAs::of(&file))?;
        let (again, expected) =
            (Self::new(&self.args, &self.context.clone().on_notice(|_| {})), description.clone());
        Ok(Graph::lazy(description, &self.context, move || {
            let graph = again.load(again.open(&path)?)?;
            if *graph.description() != expected {
                fail!("{} changed while it was being read; run the command again", path.display());
            }
            graph.into_tasks()
        }))
    }

    /// The graph, and whether its vertex count is only what its largest id implies.
    pub fn graph(&self) -> Result<(Graph, bool)> {
        let (paths, mut is_implied) = (self.paths()?, false);
        let mut open = |path: &Path| {
            self.open(path).inspect(|file| {
                is_implied |= file.opened.header.is_none() && !file.opened.declares_vertices
            })
        };
        if !self.are_several() {
            return Ok((self.load(open(&paths[0])?)?, is_implied));
        }
        let (mut origins, mut graphs) = (Vec::new(), Vec::new());
        for path in paths {
            let file = open(&path)?;
            origins.push((file.name.clone(), file.opened.origin.clone()));
            graphs.push((file.name.clone(), self.load_in_turn(file, path)?));
        }
        check_parts(&origins)?;
        Ok((join::concatenate(graphs, &self.context)?, is_implied))
    }

    /// Reads the headers, and no edge.
    pub fn survey(&self) -> Result<Survey> {
        let (mut formats, mut origins, mut headers) = (Vec::new(), Vec::new(), Vec::new());
        let (mut held, mut copied_in_turn) = (None, 0);
        for path in self.paths()? {
            let file = self.open(&path)?;
            let header = file.opened.header.as_ref().map(|d| self.as_read(d, &OpenedAs::of(&file)));
            headers.push(header.transpose()?.map(|header| (file.name.clone(), header)));
            match file.opened.held {
                Some(bytes) => *held.get_or_insert(0.0) += bytes + file.copied as f64,
                None => copied_in_turn = copied_in_turn.max(file.copied),
            }
            formats.push(file.format);
            origins.push((file.name, file.opened.origin));
        }
        let description = match headers.into_iter().collect::<Option<Vec<_>>>() {
            Some(mut headers) if self.are_several() => {
                check_parts(&origins)?;
                headers.sort_by_key(|(_, header)| header.part().map(|part| part.index()));
                Some(join::describe(&headers, &self.context)?.0)
            }
            headers => headers.and_then(|mut only| Some(only.pop()?.1)),
        };
        let held_bytes = held.unwrap_or(0.0) + copied_in_turn as f64;
        Ok(Survey { format: formats[0], description, holds_edges: held.is_some(), held_bytes })
    }
}

/// What outlives the loading of a file.
struct OpenedAs {
    name: String,
    origin: crate::description::Origin,
}

impl OpenedAs {
    fn of(file: &OpenedFile) -> Self {
        Self { name: file.name.clone(), origin: file.opened.origin.clone() }
    }
}

/// What the headers of the inputs say.
pub struct Survey {
    /// Of the first.
    pub format: &'static Format,
    /// `None` unless all have a header.
    pub description: Option<Description>,
    pub holds_edges: bool,
    held_bytes: f64,
}

impl Survey {
    pub fn rehearse(&self, run: &mut Rehearsal) {
        run.hold(self.held_bytes);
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
