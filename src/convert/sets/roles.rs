//! Which groups of a set's files hold the edges, which the vertices, and which neither. Every
//! file that is passed over and could hold data is named.

use super::groups::{Group, Layout};
use super::source::{Source, names_of};
use crate::context::Context;
use crate::error::{Result, fail};
use crate::format::ReadFlags;
use crate::io::archive::choice::{Rank, is_called_part};
use crate::io::decompress::Compression;
use crate::table::choice::names::{Names, plain};
use crate::text::syntax::shell_word;
use std::collections::HashSet;

/// How the files came to be read together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gathered {
    /// They were named one by one, or by `--member`.
    ByName,
    InFolder,
    /// Its files are different graphs, unless they are named as parts.
    InArchive,
}

pub struct Set<'a> {
    /// Of the folder or the archive, for messages.
    pub name: &'a str,
    pub files: &'a [Source],
    pub gathered: Gathered,
    pub flags: &'a ReadFlags,
    pub context: &'a Context,
}

impl Set<'_> {
    pub fn first(&self, group: &Group) -> &Source {
        &self.files[group.files[0]]
    }

    pub fn names(&self, groups: &[&Group]) -> String {
        names_of(groups.iter().flat_map(|group| &group.files).map(|&file| &self.files[file]))
    }

    /// The first file of each group.
    fn examples(&self, groups: &[&Group]) -> String {
        names_of(groups.iter().map(|group| self.first(group)))
    }

    /// The flag that chooses a group's first file, and those that are named like it.
    fn member_flag(&self, group: &Group) -> String {
        let first = self.first(group).inner_name();
        let mut shared = first.len();
        for &file in &group.files[1..] {
            let other = self.files[file].inner_name();
            shared = first[..shared]
                .char_indices()
                .find(|&(at, c)| !other[at..].starts_with(c))
                .map_or(shared, |(at, _)| at);
        }
        match group.files.len() > 1 && group.families.len() == 1 && shared > 0 {
            true => format!("--member {}", shell_word(&format!("{}*", &first[..shared]))),
            false => format!("--member {}", shell_word(&first)),
        }
    }

    pub fn lists_vertices(&self, group: &Group) -> bool {
        group.lists_vertices(&self.first(group).path, self.flags)
    }

    /// Whether its content, or at least its name, says that it holds edges.
    fn is_of_edges(&self, group: &Group) -> bool {
        group.ends(self.flags).is_some()
            || matches!(group.layout, Layout::Graph(_))
            || group.rank >= Rank::Likely && !self.lists_vertices(group)
    }

    /// The groups that are read as edges.
    pub fn edge_groups<'g>(&self, groups: &'g [Group]) -> Vec<&'g Group> {
        let those = |is: &dyn Fn(&Group) -> bool| {
            groups.iter().filter(|group| is(group)).collect::<Vec<_>>()
        };
        let are_stated =
            self.flags.columns.as_ref().is_some_and(|choice| choice.by_position().is_some());
        if self.gathered == Gathered::ByName {
            let has_edges = !are_stated && groups.iter().any(|group| self.is_of_edges(group));
            return those(&|group| !(has_edges && self.lists_vertices(group)));
        }
        let best = groups.iter().map(|group| group.rank).max().unwrap_or(Rank::Possible);
        let least =
            if self.gathered == Gathered::InArchive { best } else { best.min(Rank::Possible) };
        let may_hold_edges = |group: &Group| {
            !matches!(group.layout, Layout::NoEdges | Layout::Unreadable | Layout::Unknown)
                && !self.lists_vertices(group)
        };
        let is_candidate = |group: &Group| group.rank >= least && may_hold_edges(group);
        let has_sure = groups.iter().any(|group| is_candidate(group) && self.is_of_edges(group));
        let mut chosen = those(&|group| {
            is_candidate(group)
                && (!has_sure
                    || self.is_of_edges(group)
                    || group.header().is_none() && self.gathered == Gathered::InFolder)
        });
        if chosen.is_empty() {
            chosen = those(&|group| group.ends(self.flags).is_some());
        }
        if chosen.is_empty() {
            return those(&|group| group.rank >= least);
        }
        // A damaged part is read, and so gets its error.
        let suffix = |group: &Group| self.first(group).path.extension();
        let is_lost_part = |group: &Group| {
            group.layout == Layout::Unreadable
                && group.rank >= least
                && chosen.iter().any(|read| suffix(read) == suffix(group))
        };
        chosen.extend(those(&is_lost_part));
        chosen
    }

    /// What has to be the same for two headers to be of one list of edges.
    fn meaning_of_ends(&self, group: &Group) -> Option<Vec<String>> {
        let header = group.header()?;
        Some(match group.ends(self.flags) {
            Some(ends) if Names::new(header).usual_ends() == Some(ends) => Vec::new(),
            Some((src, dst)) => vec![plain(&header[src]), plain(&header[dst])],
            None => header.iter().map(|name| plain(name)).collect(),
        })
    }

    /// Refuses, or warns of, groups that may not be one list of edges.
    pub fn check_together(&self, chosen: &[&Group], passed: &[&Group]) -> Result<()> {
        let Some(first) = chosen.iter().rev().max_by_key(|group| group.rank) else { return Ok(()) };
        let (name, examples, choose) = (self.name, self.examples(chosen), self.member_flag(first));
        let families: HashSet<_> = chosen.iter().flat_map(|group| group.families.keys()).collect();
        let spaces: HashSet<_> =
            chosen.iter().filter_map(|group| group.id_spaces(self.flags)).collect();
        let meanings: HashSet<_> =
            chosen.iter().filter_map(|group| self.meaning_of_ends(group)).collect();
        let remedy = format!(
            "pass {choose} or another to read one, or --member '*' if all are one list of edges"
        );
        let files = || chosen.iter().flat_map(|group| &group.files).map(|&file| &self.files[file]);
        let tables =
            passed.iter().filter(|group| self.is_vertex_table(group) && !group.has_marked_id());
        let kinds_of_vertex: usize = tables.map(|group| group.families.len()).sum();
        let is_by_name = self.gathered == Gathered::ByName;
        if spaces.len() > 1 {
            let cause = format!(
                "{name}: the ends in {examples} are in different id spaces, where one id stands for different vertices"
            );
            if !is_by_name {
                fail!("{cause}; pass {choose} or another to read one");
            }
            self.context.warn(format!(
                "{cause}, and they are numbered as one; read each space's files by themselves"
            ))
        } else if is_by_name {
            let is_settled = self.flags.member.is_some() || self.flags.columns.is_some();
            if meanings.len() > 1
                && !is_settled
                && chosen
                    .iter()
                    .any(|group| group.header().is_some() && group.ends(self.flags).is_none())
            {
                self.context.warn(format!("{examples} have different headers, and are read as one list of edges; leave out those that hold none, or pass --columns with the ends' positions if all do"))?;
            }
            Ok(())
        } else if self.gathered == Gathered::InArchive
            && files().count() > 1
            && !files().all(|file| {
                families.len() == 1
                    && (file.lent_header.is_some() || is_called_part(&file.inner_name()))
            })
        {
            fail!("{name}: it holds several graphs ({}); {remedy}", self.names(chosen))
        } else if meanings.len() > 1 && families.len() > 1 {
            fail!("{name}: its tables have different headers ({examples}); {remedy}")
        } else if meanings.len() > 1 || chosen.len() > 1 && families.len() > 1 {
            self.context.warn(format!("{name}: files that are laid out differently are read as one graph ({examples}); {remedy}"))
        } else if families.len() > 1 && kinds_of_vertex > 1 {
            self.context.warn(format!(
                "{name}: {} are read as one graph, though there are {kinds_of_vertex} tables of vertices, whose ids may overlap; {remedy}",
                self.names(chosen)
            ))
        } else if let Some(odd) = self.odd_file(chosen) {
            self.context.warn(format!("{name}: {} is read as one more part, and may be a copy or an earlier output; {remedy}", names_of([odd])))
        } else {
            if families.len() > 1 {
                self.context.notice(format!(
                    "{name}: read as one graph: {} (--member chooses some)",
                    self.names(chosen)
                ));
            }
            Ok(())
        }
    }

    /// A file that differs from another only in its suffixes, or the only one that is not numbered.
    fn odd_file(&self, chosen: &[&Group]) -> Option<&Source> {
        let files = || chosen.iter().flat_map(|group| &group.files).map(|&file| &self.files[file]);
        let plain = |file: &Source| {
            Compression::strip_suffix(&file.path).unwrap_or(file.path.to_path_buf())
        };
        let stem = |file: &Source| {
            let path = plain(file);
            let is_numbered = path
                .extension()
                .is_some_and(|end| end.to_string_lossy().contains(|c: char| c.is_ascii_digit()));
            if is_numbered { path } else { path.with_extension("") }
        };
        let copy =
            files().zip(files().skip(1)).find(|(a, b)| stem(a) == stem(b)).map(|pair| pair.1);
        let is_numbered =
            |file: &&Source| plain(file).to_string_lossy().contains(|c: char| c.is_ascii_digit());
        let has_parts = chosen.iter().any(|group| {
            group.families.len() == 2 && group.families.values().any(|&files| files > 1)
        });
        let mut unnumbered = files().filter(|file| !is_numbered(file));
        copy.or(unnumbered.next().filter(|_| has_parts && unnumbered.next().is_none()))
    }

    /// Names the groups that are not read: in a warning if they may hold edges as well as the `chosen` ones.
    /// `is_wanted` says that the flags ask for a table of vertices, and none was taken.
    pub fn report(&self, passed: &[&Group], chosen: &[&Group], is_wanted: bool) -> Result<()> {
        let is_sure = chosen.iter().any(|group| self.is_of_edges(group));
        let (mut doubtful, mut of_vertices, mut others) = (Vec::new(), Vec::new(), Vec::new());
        for &group in passed {
            let may_hold_edges = match group.layout {
                _ if group.rank < Rank::Possible || self.flags.member.is_some() => false,
                Layout::NoEdges | Layout::Unknown => false,
                Layout::Unreadable => !is_sure || group.rank >= Rank::Likely,
                _ if self.lists_vertices(group) => !is_sure || self.gathered == Gathered::ByName,
                _ => self.gathered != Gathered::InArchive || !is_sure,
            };
            match () {
                _ if may_hold_edges => doubtful.push(group),
                _ if self.is_vertex_table(group) => of_vertices.push(group),
                _ if self.flags.member.is_none() && group.layout != Layout::Unknown => {
                    others.push(group)
                }
                _ => {}
            }
        }
        let (name, read) = (self.name, self.examples(chosen));
        let tables = self.names(&of_vertices);
        if is_wanted && !of_vertices.is_empty() {
            self.context.warn(format!(
                "{name}: it is not clear which table lists the vertices, so none is read ({tables}); name it with --vertex-table, or with --sides each side's"
            ))?;
        } else if !of_vertices.is_empty() {
            let is_clear = self.vertex_tables(passed, chosen[0]).is_some();
            let flag = if is_clear {
                "--keep all takes them"
            } else {
                "--vertex-table NAME takes those of one"
            };
            self.context.notice(format!(
                "{name}: not read, as it is about vertices: {tables}; those without an edge are left out ({flag}, with their columns)"
            ));
        }
        if !others.is_empty() {
            self.context.notice(format!(
                "{name}: {read} is read, and not {} (--member chooses another)",
                self.names(&others)
            ));
        }
        if let (false, Some(first)) = (doubtful.is_empty(), chosen.first()) {
            let remedy = match self.gathered {
                Gathered::ByName => "pass --columns with the ends' positions if it holds edges, or --keep all if it lists the vertices".into(),
                _ => format!("{} confirms that, and another name chooses another", self.member_flag(first)),
            };
            self.context.warn(format!(
                "{name}: {read} is read, and not {}, which may hold edges too; {remedy}",
                self.names(&doubtful)
            ))?;
        }
        Ok(())
    }
}
