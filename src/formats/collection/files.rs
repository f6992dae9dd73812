//! The files of a data set, and which of them `--keep` asks for.

use super::numbers::Numbers;
use crate::error::{Result, fail, refuse};
use crate::format::Reading;
use crate::io::archive::choice::listed;
use crate::io::input::{Input, Neighbours, Unwrapping};
use std::path::PathBuf;

/// The vertex property with the number of each vertex's graph.
pub const GRAPH: &str = "graph";

/// What a file has a row for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Per {
    Vertex,
    Edge,
    /// Each vertex gets the row of its graph.
    Graph,
}

/// A file that a data set may have, and the property that it becomes.
pub type PropertyFile = (&'static str, Per, &'static str);

/// A file that has been read, with the name of its property.
pub type Property = (Per, &'static str, Numbers);

/// The files beside that of the edges.
pub struct Files {
    /// Of the edges, for messages.
    pub name: String,
    folder: PathBuf,
    /// What is before and after the part in which their names differ.
    affixes: [String; 2],
    neighbours: Neighbours,
    pub reading: Reading,
}

impl Files {
    pub fn beside(edges: &Input, affixes: [&str; 2], reading: &Reading) -> Result<Self> {
        if reading.flags.skip.is_some() || reading.flags.encoding.is_some() {
            refuse!("{}: its files have only numbers; leave --skip and --encoding out", edges.name);
        }
        let folder = edges.path.as_deref().and_then(|path| path.parent());
        Ok(Self {
            name: edges.name.clone(),
            folder: folder.map(PathBuf::from).unwrap_or_default(),
            affixes: affixes.map(String::from),
            neighbours: edges.neighbours.clone(),
            reading: reading.clone(),
        })
    }

    fn file_name(&self, part: &str) -> String {
        self.affixes.join(part)
    }

    pub fn find(&self, part: &str) -> Result<Option<Input>> {
        let (name, how) = (self.file_name(part), Unwrapping::by_content(&self.reading.context));
        match self.neighbours.open(&self.folder.join(&name), how)? {
            None => self.neighbours.open(&self.folder.join(name + ".gz"), how),
            found => Ok(found),
        }
    }

    pub fn read(&self, input: Input) -> Result<Numbers> {
        Numbers::read(input, &self.reading.context)
    }

    pub fn required(&self, part: &str) -> Result<Numbers> {
        let Some(input) = self.find(part)? else {
            fail!(
                "{}: {} is not beside it, or cannot be reached in a pipe; name the data set's whole folder or archive",
                self.name,
                listed([&self.file_name(part)])
            );
        };
        self.read(input)
    }

    pub fn is_kept(&self, name: &str) -> bool {
        self.reading.flags.keep.as_ref().is_some_and(|keep| keep.is_all() || keep.names(name))
    }

    /// Reads the files that `--keep` asks for, and names the others.
    pub fn kept(&self, known: &[PropertyFile]) -> Result<Vec<Property>> {
        let (mut found, mut names) = (Vec::new(), vec![GRAPH.to_string()]);
        for &(part, per, name) in known {
            if let Some(input) = self.find(part)? {
                found.push((per, name, input));
                names.extend(Some(name.to_string()).filter(|name| !names.contains(name)));
            }
        }
        if let Some(keep) = &self.reading.flags.keep {
            keep.require_known(&names).map_err(|error| error.at(&self.name))?;
        }
        names.retain(|name| !self.is_kept(name));
        if !names.is_empty() {
            let (name, unread) = (&self.name, listed(&names));
            self.reading.context.notice(format!(
                "{name}: properties that are not read: {unread} (--keep all reads them)"
            ));
        }
        found.retain(|(_, name, _)| self.is_kept(name));
        found.into_iter().map(|(per, name, input)| Ok((per, name, self.read(input)?))).collect()
    }
}
