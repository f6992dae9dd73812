//! Looks at the start of each file of a set, gives parts their header, and groups the files that
//! are laid out alike.

use super::Source;
use crate::convert::Inputs;
use crate::convert::detect::detect;
use crate::error::{Result, fail};
use crate::format::{Fit, Head, ReadFlags, Reading, RowKind, TableStart};
use crate::io::archive::choice::{Rank, family, is_called_header, is_called_part};
use crate::table::choice::names::{Names, id_space, plain};
use indexmap::{IndexMap, IndexSet};
use std::path::Path;
use std::sync::Arc;

/// In the place of the format of a file that can be opened only once.
const PIPE: &str = "";

/// What the start of a file shows.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Content {
    Table(TableStart),
    /// One line, which is the header of other files.
    Header(TableStart),
    /// A graph in the format of this name.
    Graph(&'static str),
    /// It is of no format that is read, or is damaged.
    Unreadable,
    /// It has no rows.
    Unknown,
}

/// What the files of a group have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Layout {
    Header(Vec<String>),
    /// Rows of so many fields, without a header.
    Rows(usize),
    Graph(&'static str),
    /// Sentences, or one value in each row.
    NoEdges,
    Unreadable,
    Unknown,
}

pub struct Group {
    pub layout: Layout,
    /// The best of its files' names.
    pub rank: Rank,
    /// Whether a comment names the columns of rows without a header.
    pub has_commented_header: bool,
    /// Positions in the set, ascending.
    pub files: Vec<usize>,
    /// The different families of its files' names, each with its number of files.
    pub families: IndexMap<usize, usize>,
}

fn look_at(source: &Source, inputs: &Inputs) -> Result<Content> {
    let raw = inputs.raw_format(&source.path);
    let input = source.open(inputs.unwrapping(raw))?;
    let (flags, skip) = (inputs.flags(), inputs.flags().skip.unwrap_or(0));
    let format =
        inputs.stated_format().or(raw).map_or_else(|| detect(&input, skip, &inputs.context), Ok)?;
    // Text with a signature states its own layout.
    let has_signature = format.is_text() && (format.fits)(&Head::of(&input, skip)) == Fit::Surely;
    let Some(peek) = format.reader.peek.filter(|_| !has_signature) else {
        return Ok(Content::Graph(format.name));
    };
    let is_script = input.head.starts_with(b"#!/");
    let mut start = peek(input, &Reading::new(flags, &inputs.context))?;
    start.is_prose |= is_script;
    let has_words = start.fields.iter().all(|field| field.parse::<f64>().is_err());
    let is_header =
        start.first_row == RowKind::Header || has_words && is_called_header(&source.inner_name());
    Ok(match start.first_row {
        _ if start.width == 0 && !is_script => Content::Unknown,
        _ if is_header && !start.has_more_rows => Content::Header(start),
        _ => Content::Table(start),
    })
}

/// How many words at their starts two names have in common.
fn shared_words(a: &str, b: &str) -> usize {
    a.split(' ').zip(b.split(' ')).take_while(|(a, b)| a == b && !a.is_empty()).count()
}

/// The starts of a set's files.
struct Starts {
    contents: IndexSet<Content>,
    families: IndexSet<String>,
    /// For each file, positions in those two.
    of_file: Vec<(u32, u32)>,
    /// For each family, its first file that has rows or is a header.
    leaders: Vec<Option<usize>>,
}

impl Starts {
    fn of(files: &[Source], inputs: &Inputs) -> Self {
        let (mut contents, mut families, mut leaders) =
            (IndexSet::new(), IndexSet::new(), Vec::<Option<usize>>::new());
        let quiet = inputs.with_context(inputs.context.clone().on_notice(|_| {}));
        let of_file = files.iter().enumerate().map(|(i, file)| {
            // The error comes again if the file is read.
            let mut content = match file.can_reopen() {
                true => look_at(file, &quiet).unwrap_or(Content::Unreadable),
                false => Content::Graph(PIPE),
            };
            let family = families.insert_full(family(&file.path)).0;
            leaders.resize(families.len(), None);
            // Without their first rows, the starts of most parts are equal and are kept once.
            if let Content::Table(start) = &mut content {
                let is_later =
                    leaders[family].is_some() && !contents.contains(&Content::Table(start.clone()));
                if start.first_row == RowKind::Data
                    || start.first_row == RowKind::Unclear && is_later
                {
                    *start = TableStart { fields: Vec::new(), line: Vec::new(), ..*start };
                }
            }
            if !matches!(content, Content::Unknown | Content::Unreadable) {
                leaders[family].get_or_insert(i);
            }
            (contents.insert_full(content).0 as u32, family as u32)
        });
        let of_file = of_file.collect();
        let mut starts = Self { contents, families, of_file, leaders };
        // Parts that start differently have no header.
        for file in 0..files.len() {
            let Some(leader) = starts.leaders[starts.family(file)] else { continue };
            if let (Content::Table(first), Content::Table(own)) =
                (starts.content(leader), starts.content(file))
                && first.first_row == RowKind::Unclear
                && own.fields.is_empty()
            {
                starts.of_file[leader].0 = starts.of_file[file].0;
            }
        }
        starts
    }

    fn content(&self, file: usize) -> &Content {
        &self.contents[self.of_file[file].0 as usize]
    }

    fn family(&self, file: usize) -> usize {
        self.of_file[file].1 as usize
    }

    /// The header for a file's rows, from its family's first file or from one of the `headers`.
    fn lender(&self, file: usize, headers: &[usize]) -> Option<(usize, &TableStart)> {
        let Content::Table(own) = self.content(file) else { return None };
        let leader = self.leaders[self.family(file)]?;
        let width = match self.content(leader) {
            _ if own.first_row == RowKind::Header || own.is_prose => return None,
            Content::Header(first) | Content::Table(first)
                if matches!(self.content(leader), Content::Header(_))
                    || matches!(first.first_row, RowKind::Header | RowKind::LikelyHeader) =>
            {
                // Only in a part is a first row of words taken for data.
                let is_part = is_called_part(&self.families[self.family(file)]);
                let lacks_one = match own.first_row {
                    RowKind::LikelyHeader => is_part && first.first_row == RowKind::Header,
                    kind => is_part || kind == RowKind::Data,
                };
                let fits = first.fields.len() == own.width && !first.line.is_empty();
                return (lacks_one && fits).then_some((leader, first));
            }
            Content::Table(first) => first.width,
            _ => own.width,
        };
        let name = |file: usize| &self.families[self.family(file)];
        let fitting = headers.iter().filter_map(|&header| match self.content(header) {
            Content::Header(start) => {
                let shared = shared_words(name(header), name(file));
                let is_meant = name(header)
                    .split(' ')
                    .nth(shared)
                    .is_some_and(|word| word.starts_with("header"));
                let fits = start.fields.len() == width;
                // A row of words above numbers is data only where the names say that its header is apart.
                let lacks_one = matches!(own.first_row, RowKind::Data | RowKind::Unclear)
                    || is_meant && shared > 0;
                (lacks_one && (fits || is_meant && shared > 0)).then_some((
                    (shared, is_meant, fits),
                    header,
                    start,
                ))
            }
            _ => None,
        });
        fitting.rev().max_by_key(|candidate| candidate.0).map(|(_, header, start)| (header, start))
    }

    /// A file without a sure header of its own is taken to be like its family's first.
    fn layout(&self, file: usize, headers: &[usize]) -> Layout {
        if let Some((_, header)) = self.lender(file, headers) {
            return Layout::Header(header.fields.clone());
        }
        let leader = self.leaders[self.family(file)].filter(|&leader| leader != file);
        match (self.content(file), leader) {
            (Content::Table(start) | Content::Header(start), _)
                if start.first_row == RowKind::Header =>
            {
                Layout::Header(start.fields.clone())
            }
            (Content::Graph(format), _) => Layout::Graph(format),
            (own, Some(leader)) => match (own, self.layout(leader, headers)) {
                (Content::Table(start), Layout::Header(_))
                    if start.first_row == RowKind::LikelyHeader =>
                {
                    Layout::Header(start.fields.clone())
                }
                (_, layout) => layout,
            },
            (Content::Table(start), None) => match start.first_row {
                _ if start.is_prose => Layout::NoEdges,
                _ if start.fields.is_empty() && start.width < 2 => Layout::NoEdges,
                _ if start.fields.is_empty() => Layout::Rows(start.width),
                _ => Layout::Header(start.fields.clone()),
            },
            (Content::Header(start), None) => Layout::Header(start.fields.clone()),
            (Content::Unreadable, None) => Layout::Unreadable,
            (Content::Unknown, None) => Layout::Unknown,
        }
    }
}

/// Groups the files by layout, with those whose `ranks` say that they hold no edges apart. Parts
/// get their header, and a file that is only the header of others is in no group.
pub fn group(files: &mut [Source], ranks: &[Rank], inputs: &Inputs) -> Result<Vec<Group>> {
    const MOST_HEADERS: usize = 1000;
    let starts = Starts::of(files, inputs);
    let is_header = |&file: &usize| matches!(starts.content(file), Content::Header(_));
    let mut headers: Vec<usize> =
        starts.leaders.iter().flatten().copied().filter(is_header).collect();
    if headers.len() > MOST_HEADERS {
        fail!(
            "it has more than the limit of {MOST_HEADERS} files that are only a header; name fewer files"
        );
    }
    headers.sort_unstable();
    let mut lent: IndexMap<usize, Arc<[u8]>> = IndexMap::new();
    for (i, file) in files.iter_mut().enumerate() {
        let has_it = |header: &TableStart| matches!(starts.content(i), Content::Table(own) if own.fields == header.fields);
        if let Some((lender, header)) =
            starts.lender(i, &headers).filter(|(_, header)| !has_it(header))
        {
            file.lent_header =
                Some(lent.entry(lender).or_insert_with(|| header.line[..].into()).clone());
        }
    }
    let lacks_header = |file: usize| {
        matches!(starts.layout(file, &headers), Layout::Rows(_) | Layout::Graph(PIPE))
    };
    let mut unused = (0..files.len()).filter(|file| is_header(file) && !lent.contains_key(file));
    if let Some(header) = unused.find(|&file| is_called_header(&files[file].inner_name()))
        && let Some(rows) =
            (0..files.len()).find(|&file| ranks[file] >= Rank::Possible && lacks_header(file))
    {
        inputs.context.warn(format!(
            "{} is only a header, and is not applied to {}, which is a pipe or has another number of columns; join the two with `cat` if they belong together",
            files[header].name(),
            files[rows].name()
        ))?;
    }
    let mut groups = IndexMap::new();
    for file in (0..files.len()).filter(|file| !(is_header(file) && lent.contains_key(file))) {
        let layout = starts.layout(file, &headers);
        let group = groups.entry((layout.clone(), ranks[file] < Rank::Possible)).or_insert_with(|| Group {
            layout,
            rank: ranks[file],
            has_commented_header: matches!(starts.content(file), Content::Table(start) if start.has_commented_header),
            files: Vec::new(),
            families: IndexMap::new(),
        });
        group.rank = group.rank.max(ranks[file]);
        group.files.push(file);
        *group.families.entry(starts.family(file)).or_default() += 1;
    }
    Ok(groups.into_values().collect())
}

impl Group {
    /// The groups of its files that are marked, and of those that are not.
    pub fn divided(self, marks: &[bool]) -> impl Iterator<Item = Self> + use<> {
        let (marked, others): (Vec<_>, Vec<_>) = self.files.iter().partition(|&&file| marks[file]);
        let with = |files| Self {
            files,
            layout: self.layout.clone(),
            families: self.families.clone(),
            ..self
        };
        [with(marked), with(others)].into_iter().filter(|group| !group.files.is_empty())
    }

    pub fn header(&self) -> Option<&[String]> {
        if let Layout::Header(names) = &self.layout { Some(names) } else { None }
    }

    /// The columns of the ends, if `--columns` or the header names them.
    pub fn ends(&self, flags: &ReadFlags) -> Option<(usize, usize)> {
        let (header, names) = (self.header()?, Names::new(self.header()?));
        match flags.columns.as_ref().filter(|choice| choice.by_position().is_none()) {
            Some(choice) => choice.in_header(header).map(|chosen| (chosen.src, chosen.dst)),
            None => {
                names.usual_ends().or_else(|| names.paired_ends().filter(|_| !self.has_marked_id()))
            }
        }
    }

    /// Neo4j's id spaces of the two ends.
    pub fn id_spaces(&self, flags: &ReadFlags) -> Option<[Option<&str>; 2]> {
        let (header, (src, dst)) = (self.header()?, self.ends(flags)?);
        Some([src, dst].map(|end| id_space(&header[end])))
    }

    /// Whether it has Neo4j's `:ID`.
    pub fn has_marked_id(&self) -> bool {
        let header = self.header().unwrap_or(&[]);
        Names::new(header).vertex_id().is_some_and(|id| header[id].to_uppercase().contains(":ID"))
    }

    /// Whether its header, or else its name, is that of a table of vertices. `path` is of one of its files.
    pub fn lists_vertices(&self, path: &Path, flags: &ReadFlags) -> bool {
        let Some(header) = self.header().filter(|_| self.ends(flags).is_none()) else {
            return false;
        };
        // `accounts.csv` starts with `account` or `account_id`.
        let is_named_after_its_key = || {
            let key = plain(&header[0]);
            let stem = key.strip_suffix("id").unwrap_or(&key).trim_end_matches('y');
            stem.len() > 2 && family(path).split(' ').any(|word| word.starts_with(stem))
        };
        self.has_marked_id()
            || flags.vertex_id.as_ref().is_some_and(|id| header.contains(id))
            || self.rank < Rank::Likely
                && (Names::new(&header[..1]).vertex_id().is_some() || is_named_after_its_key())
    }
}
