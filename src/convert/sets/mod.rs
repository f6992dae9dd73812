//! Several files are recognised as a set before any is read: which are headers, which hold edges,
//! which vertices, and which nothing. Folders, archives and lists of files are treated alike.

mod folder;
mod groups;
mod hive;
mod roles;
mod source;
mod vertices;

pub use folder::Written;
pub use hive::keys_of_parts;
pub use source::Source;

use super::Inputs;
use crate::budget::Reservation;
use crate::context::Context;
use crate::error::{Result, fail};
use crate::format::{Head, Listing};
use crate::formats::FORMATS;
use crate::io::archive::choice::{self, Rank, is_called_header, is_meant, matches_pattern, rank};
use crate::io::archive::data_sets::{OGB_COUNTS, OGB_EDGES, refuse_logged_table, refuse_unread};
use crate::io::input::{Input, Unwrapped, Unwrapping};
use crate::io::place;
use crate::properties::{Keep, Owner, Table};
use groups::Group;
use hive::Partitions;
use roles::{Gathered, Set};
use source::{Home, names_of};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What the files are wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    OneGraph,
    /// Each is looked at by itself, so they need not fit together.
    EachFile,
}

/// The files of an input, by what they hold.
#[derive(Default)]
pub struct FileSet {
    pub edges: Vec<Source>,
    /// Hive's keys in the paths of `edges`.
    pub keys: Vec<String>,
    /// Those that become properties, with a row for each file.
    pub kept_keys: Table,
    /// The vertex tables that the flags take, each in its parts: none, one, or one for each side.
    pub vertex_tables: Vec<Vec<Source>>,
    /// The files that are passed over, for `--vertex-table` to name.
    others: Vec<Source>,
    /// The memory of the list of files.
    _listed: Option<Reservation>,
}

/// The files that one set is chosen from.
struct Candidates {
    /// For messages.
    name: String,
    files: Vec<Source>,
    gathered: Gathered,
}

/// The number of leading folders that all files share.
fn shared_folders<'a>(mut files: impl Iterator<Item = &'a Source>) -> usize {
    let Some(first) = files.next().and_then(|first| first.path.parent()) else { return 0 };
    files.fold(first.iter().count(), |shared, file| {
        let own = file.path.parent().into_iter().flatten();
        own.zip(first).take(shared).take_while(|(a, b)| a == b).count()
    })
}

/// A part has the rank of its table's folder, such as `edges/` or `vertices/`.
fn ranks_of(files: &[Source]) -> Vec<Rank> {
    let own: Vec<Rank> = files.iter().map(|file| rank(&file.path)).collect();
    let data = files.iter().zip(&own).filter(|(_, rank)| **rank > Rank::Clutter);
    let shared = shared_folders(data.map(|(file, _)| file));
    let with_folder = |(file, own): (&Source, Rank)| {
        let folder = file.path.parent().and_then(|folders| folders.iter().nth(shared));
        match folder
            .filter(|folder| !folder.as_encoded_bytes().contains(&b'='))
            .map(|folder| rank(Path::new(folder)))
        {
            Some(Rank::SideData) if own > Rank::Clutter && own < Rank::Sure => Rank::SideData,
            Some(Rank::Likely) if own == Rank::Possible => Rank::Likely,
            _ => own,
        }
    };
    files.iter().zip(own).map(with_folder).collect()
}

/// Those of `items` whose flag is set.
fn retain_marked<T>(items: &mut Vec<T>, marks: &[bool]) {
    let mut marks = marks.iter();
    items.retain(|_| marks.next() == Some(&true));
}

impl Candidates {
    /// Marks the files that `--member` means: one by its name, or several by their folder or a pattern.
    fn members(&self, wanted: &str) -> Result<Vec<bool>> {
        let marks = |is: &dyn Fn(&Source) -> bool| {
            Some(self.files.iter().map(is).collect::<Vec<_>>())
                .filter(|marks| marks.contains(&true))
        };
        let by_name = marks(&|file| file.inner_name() == wanted)
            .or_else(|| marks(&|file| is_meant(&file.inner_name(), wanted)));
        let several = || {
            let is_inside = |file: &Source| {
                file.path.ancestors().any(|folder| !wanted.is_empty() && folder.ends_with(wanted))
            };
            marks(&|file| {
                rank(&file.path) > Rank::Clutter
                    && (is_inside(file) || matches_pattern(&file.inner_name(), wanted))
            })
        };
        let marked = |marks: &[bool]| {
            names_of(self.files.iter().zip(marks).filter(|file| *file.1).map(|file| file.0))
        };
        match by_name {
            Some(marks) if marks.iter().filter(|&&mark| mark).count() > 1 => {
                fail!(
                    "{}: several of its files are called {wanted} ({}); give --member the whole name",
                    self.name,
                    marked(&marks)
                )
            }
            Some(marks) => Ok(marks),
            None => {
                let Some(marks) = several() else {
                    fail!(
                        "{} has no file {wanted}; check --member against its files: {}",
                        self.name,
                        names_of(&self.files)
                    );
                };
                self.files
                    .iter()
                    .try_for_each(|file| refuse_logged_table(&file.inner_name()))
                    .map_err(|e| e.at(&self.name))?;
                Ok(marks)
            }
        }
    }

    /// The file of edges of a format that is a folder.
    fn of_folder_format(&self) -> Option<&Source> {
        let find = |name: &&str| self.files.iter().find(|file| *file.path == *Path::new(name));
        let mut folders = FORMATS.iter().map(|format| format.reader.folder);
        folders
            .find(|names| !names.is_empty() && names.iter().all(|name| find(name).is_some()))
            .and_then(|names| find(&names[0]))
    }

    /// The main file of a format that is read as a whole folder. A `--member` that is a path means files.
    fn whole_folder(&self, inputs: &Inputs) -> Result<Option<FileSet>> {
        let member = inputs.flags().member.as_ref();
        if member.is_some_and(|member| member.contains('/')) {
            return Ok(None);
        }
        let names = Vec::from_iter(self.files.iter().map(|file| file.inner_name().into_owned()));
        let head = |file: usize| Ok(self.files[file].open(inputs.unwrapping(None))?.head);
        let notice = |notice| inputs.context.notice(format!("{}: {notice}", self.name));
        let listing =
            Listing { names: &names, head: &head, has_member: member.is_some(), notice: &notice };
        for &format in FORMATS {
            let found = format.reader.find_main.map_or(Ok(None), |find| find(&listing));
            if let Some(file) = found.map_err(|e| e.at(&self.name))? {
                let main = Source { main_of: Some(format), ..self.files[file].clone() };
                return Ok(Some(FileSet { edges: vec![main], ..FileSet::default() }));
            }
        }
        Ok(None)
    }

    fn recognise(mut self, inputs: &Inputs, wanted: Wanted) -> Result<FileSet> {
        let (flags, context) = (inputs.flags(), &inputs.context);
        let is_listed = self.gathered == Gathered::ByName;
        if is_listed && self.files.iter().any(|file| file.main_of.is_some()) {
            return Ok(FileSet { edges: self.files, ..FileSet::default() });
        } else if !is_listed && let Some(set) = self.whole_folder(inputs)? {
            return Ok(set);
        }
        // In a folder of archives, `--member` chooses within each.
        let is_archive = |file: &Source| {
            [".zip", ".tar", ".tgz"].iter().any(|suffix| file.inner_name().contains(suffix))
        };
        let mut members =
            flags.member.as_deref().filter(|_| !is_listed).map(|member| self.members(member));
        if self.gathered == Gathered::InFolder
            && self.files.iter().any(is_archive)
            && members.take_if(|marks| marks.is_err()).is_some()
        {
            self.files.iter_mut().for_each(|file| file.takes_member = true);
        }
        let mut members = members.transpose()?;
        if members.is_none() && !is_listed {
            let names = self.files.iter().filter_map(|file| file.path.to_str());
            refuse_unread(names).map_err(|e| e.at(&self.name))?;
            if let Some(edges) = self.of_folder_format() {
                context.notice(format!(
                    "{}: of this data set only {} is read",
                    self.name,
                    edges.inner_name()
                ));
                return Ok(FileSet { edges: vec![edges.clone()], ..FileSet::default() });
            }
        }
        let mut ranks = ranks_of(&self.files);
        if is_listed {
            ranks.iter_mut().for_each(|rank| *rank = (*rank).max(Rank::Possible));
        }
        let is_member = |file: usize| members.as_ref().is_some_and(|marks| marks[file]);
        let matters: Vec<bool> =
            (0..ranks.len()).map(|file| ranks[file] > Rank::Clutter || is_member(file)).collect();
        if !matters.contains(&true) {
            match self.gathered {
                Gathered::InArchive => fail!(
                    "{}: none of its files looks like a graph ({}); name one with --member",
                    self.name,
                    names_of(&self.files)
                ),
                _ => fail!(
                    "the folder {} holds no files of edges; check the path, or name one with --member",
                    self.name
                ),
            }
        }
        retain_marked(&mut self.files, &matters);
        retain_marked(&mut ranks, &matters);
        members.iter_mut().for_each(|marks| retain_marked(marks, &matters));
        match self.obvious_member(&ranks, members.as_deref(), inputs) {
            Some(set) => Ok(set),
            None => self.by_content(&ranks, members.as_deref(), inputs, wanted),
        }
    }

    /// Looking into a tar archive's files takes a pass each, so names decide where they can.
    fn obvious_member(
        &self,
        ranks: &[Rank],
        members: Option<&[bool]>,
        inputs: &Inputs,
    ) -> Option<FileSet> {
        let best = *ranks.iter().max()?;
        let mut chosen = (0..ranks.len())
            .filter(|&file| members.map_or(ranks[file] == best, |marks| marks[file]));
        let only = chosen.next().filter(|_| chosen.next().is_none())?;
        let is_plain = |file: &Source| {
            !is_called_header(&file.inner_name()) && !file.inner_name().contains('=')
        };
        let is_clear = (members.is_some() || best >= Rank::Likely)
            && !choice::is_table(&self.files[only].inner_name());
        if self.gathered != Gathered::InArchive
            || !(is_clear || ranks.len() == 1)
            || !self.files.iter().all(is_plain)
            || takes_vertex_table(inputs)
            || inputs.has_vertex_table()
        {
            return None;
        }
        if members.is_none() && best < Rank::Sure && ranks.len() > 1 {
            let others =
                self.files.iter().enumerate().filter(|file| file.0 != only).map(|file| file.1);
            let (name, read) = (&self.name, names_of([&self.files[only]]));
            inputs.context.notice(format!(
                "{name}: {read} is read, and not {} (--member chooses another)",
                names_of(others)
            ));
        }
        Some(FileSet { edges: vec![self.files[only].clone()], ..FileSet::default() })
    }

    fn by_content(
        mut self,
        ranks: &[Rank],
        members: Option<&[bool]>,
        inputs: &Inputs,
        wanted: Wanted,
    ) -> Result<FileSet> {
        let (flags, context) = (inputs.flags(), &inputs.context);
        let groups = groups::group(&mut self.files, ranks, inputs).map_err(|e| e.at(&self.name))?;
        let (mut meant, mut others) = (groups, Vec::new());
        if let Some(marks) = members {
            (meant, others) = meant
                .into_iter()
                .flat_map(|group| group.divided(marks))
                .partition(|group| marks[group.files[0]]);
        }
        let gathered = if members.is_some() { Gathered::ByName } else { self.gathered };
        let set = Set { name: &self.name, files: &self.files, gathered, flags, context };
        let chosen = match wanted {
            Wanted::EachFile if gathered == Gathered::ByName => meant.iter().collect(),
            Wanted::EachFile if gathered == Gathered::InFolder => {
                let chosen = set.edge_groups(&meant);
                meant
                    .iter()
                    .filter(|group| {
                        group.rank >= Rank::Possible && group.header().is_some()
                            || chosen.iter().any(|own| std::ptr::eq(*own, *group))
                    })
                    .collect()
            }
            _ => set.edge_groups(&meant),
        };
        if chosen.is_empty() {
            fail!("{}: --member names only a header; name the files of its rows", self.name);
        }
        let is_chosen = |group: &&Group| chosen.iter().any(|own| std::ptr::eq(*own, *group));
        let mut passed: Vec<&Group> =
            meant.iter().chain(&others).filter(|group| !is_chosen(group)).collect();
        let mut vertex_tables = Vec::new();
        if wanted == Wanted::OneGraph || gathered == Gathered::InArchive {
            set.check_together(&chosen, &passed)?;
        }
        if wanted == Wanted::OneGraph {
            let taken = takes_vertex_table(inputs).then(|| set.vertex_tables(&passed, chosen[0]));
            let is_wanted = matches!(taken, Some(None));
            for table in taken.flatten().unwrap_or_default() {
                passed.retain(|group| !table.iter().any(|own| std::ptr::eq(*own, *group)));
                let files = table.iter().flat_map(|group| &group.files);
                vertex_tables.push(files.map(|&file| self.files[file].clone()).collect());
            }
            passed.retain(|group| !(inputs.has_vertex_table() && set.is_vertex_table(group)));
            set.report(&passed, &chosen, is_wanted)?;
        }
        let others =
            meant.iter().chain(&others).filter(|group| !is_chosen(group) && group.files.len() == 1);
        let others = others.map(|group| self.files[group.files[0]].clone()).collect();
        let mut is_read = vec![false; self.files.len()];
        chosen.iter().flat_map(|group| &group.files).for_each(|&file| is_read[file] = true);
        retain_marked(&mut self.files, &is_read);
        let skipped =
            if self.gathered == Gathered::ByName { shared_folders(self.files.iter()) } else { 0 };
        let mut partitions = Partitions::of(&self.files, skipped);
        partitions.check(chosen[0].header(), &self.name, flags, context)?;
        Ok(FileSet {
            kept_keys: partitions.kept(&self.files, Owner::Edges, flags, context)?,
            keys: partitions.keys,
            _listed: Some(context.budget().reserve(self.files.iter().map(Source::bytes).sum())),
            edges: self.files,
            vertex_tables,
            others,
        })
    }
}

fn takes_vertex_table(inputs: &Inputs) -> bool {
    let flags = inputs.flags();
    !inputs.has_vertex_table()
        && (flags.keep.as_ref().is_some_and(Keep::is_all) || flags.vertex_id.is_some())
}

impl FileSet {
    pub fn of(inputs: &Inputs, wanted: Wanted) -> Result<Self> {
        let in_folder = |folder: &Path| {
            let mut files = folder::files_in(folder)?;
            folder::leave_out_outputs(&mut files, folder, inputs.written(), &inputs.context)?;
            let name = folder.display().to_string();
            Candidates { name, files, gathered: Gathered::InFolder }.recognise(inputs, wanted)
        };
        match inputs.paths() {
            [] => Self::of_one(Path::new("-"), inputs.open_only(Path::new("-"))?, inputs, wanted),
            [folder] if place::is_folder(folder)? => in_folder(folder),

            [file] => {
                // The main file of such a folder can be named too, and is no archive for `--member`.
                let (name, files) = (String::new(), vec![Source::file(file)]);
                let alone = Candidates { name, files, gathered: Gathered::ByName };
                let member = inputs.flags().member.as_ref();
                match member.and_then(|_| alone.whole_folder(inputs).ok()?) {
                    Some(set) => Ok(set),
                    None => Self::of_one(file, inputs.open_only(file)?, inputs, wanted),
                }
            }
            several => {
                let (home, mut files) = (Arc::new(Home::Folder(PathBuf::new())), Vec::new());
                for path in several {
                    match place::is_folder(path)? {
                        true => files.extend(
                            in_folder(path)?
                                .edges
                                .into_iter()
                                .map(|file| file.moved_to(&home, path)),
                        ),
                        false => files.push(Source {
                            takes_member: true,
                            ..Source::new(&home, path.as_path(), 0)
                        }),
                    }
                }
                Candidates { name: "the input".into(), files, gathered: Gathered::ByName }
                    .recognise(inputs, wanted)
            }
        }
    }

    /// The file in the folder or the archive that a `path` means, if there is no file at that path.
    pub fn member_called(&self, path: &Path) -> Option<Source> {
        let mut found = self.others.iter().filter(|file| file.path.ends_with(path));
        found.next().filter(|_| found.next().is_none() && !path.exists()).cloned()
    }

    /// Of one file or stream, which may be an archive.
    pub fn of_one(path: &Path, opened: Unwrapped, inputs: &Inputs, wanted: Wanted) -> Result<Self> {
        match opened {
            Unwrapped::File(input) => {
                let home = Arc::new(Home::Open(Some(input).into()));
                Ok(Self { edges: vec![Source::new(&home, path, 0)], ..Self::default() })
            }
            Unwrapped::Archive(archive) => {
                let name = archive.name.clone();
                let files = Source::all_in(archive);
                Candidates { name, files, gathered: Gathered::InArchive }.recognise(inputs, wanted)
            }
        }
    }
}

/// Warns of OGB's file of edges, if the list beside it has several graphs.
pub fn warn_of_restarting_ids(input: &Input, context: &Context) -> Result<()> {
    let Some(path) = input.path.as_ref().filter(|path| path.ends_with(OGB_EDGES)) else {
        return Ok(());
    };
    for name in [OGB_COUNTS.into(), format!("{OGB_COUNTS}.gz")] {
        let counts =
            input.neighbours.open(&path.with_file_name(name), Unwrapping::by_content(context))?;
        if counts.is_some_and(|counts| Head::of(&counts, 0).lines(b"").nth(1).is_some()) {
            return context.warn(format!(
                "{}: {OGB_COUNTS} beside it lists several graphs, and OGB's ids start again in each, so they are read as one graph on the same vertices; name its whole folder or archive, without --member",
                input.name
            ));
        }
    }
    Ok(())
}

/// The parts of a table that is given as a folder, with the header that some may lack.
pub fn parts_of_table(folder: &Path, inputs: &Inputs) -> Result<Vec<Source>> {
    let mut files = folder::files_in(folder)?;
    files
        .iter()
        .try_for_each(|file| refuse_logged_table(&file.inner_name()))
        .map_err(|e| e.at(folder.display()))?;
    files.retain(|file| rank(&file.path) > Rank::Clutter);
    let ranks = vec![Rank::Possible; files.len()];
    let mut groups = groups::group(&mut files, &ranks, inputs)?;
    groups.retain(|group| group.layout != groups::Layout::Unknown);
    match &groups[..] {
        [only] => Ok(only.files.iter().map(|&file| files[file].clone()).collect()),
        [] => fail!("the folder {} holds no table; check the path", folder.display()),
        _ => fail!(
            "{}: its files are not the parts of one table ({}); name one of them",
            folder.display(),
            names_of(groups.iter().map(|group| &files[group.files[0]]))
        ),
    }
}
