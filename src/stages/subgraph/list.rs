//! A list of vertices as the user gave it: ids, or names where the graph has names.

use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::{Error, Result, fail};
use crate::io::compress::{Codec, suffix};
use crate::io::input::{Input, Unwrapping};
use crate::text::fields::Field;
use crate::text::{Text, decode, excerpt};
use crate::units::grouped;
use foldhash::HashMap;
use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

/// A first line that is one of these, and no vertex, is a header beyond doubt.
const HEADERS: &[&str] = &["id", "name", "vertex", "node", "vertex_id", "node_id", "label"];
/// What an entry takes beyond its text, while it is looked up.
const ENTRY_BYTES: u64 = 128;

struct Entry {
    /// `None` unless it is from a file.
    line: Option<u64>,
    text: String,
}

impl Entry {
    /// As a CSV file spells a name: perhaps in quotes, or guarded from a spreadsheet.
    fn unquoted(&self) -> Cow<'_, str> {
        let inside = self.text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        Field { bytes: inside.unwrap_or(&self.text).as_bytes(), quoted: inside.is_some() }.name()
    }

    fn is_comment(&self) -> bool {
        self.line.is_some() && self.text.starts_with('#')
    }
}

pub struct List {
    /// The file, or the flag.
    source: String,
    is_a_table: bool,
    entries: Vec<Entry>,
    _memory: Option<Reservation>,
}

impl List {
    pub fn of(texts: impl IntoIterator<Item = String>) -> Self {
        let entries = texts.into_iter().map(|text| Entry { line: None, text }).collect();
        Self { source: "--ids".into(), is_a_table: false, entries, _memory: None }
    }

    /// One vertex on each line that is not blank.
    pub fn read(path: &Path, context: &Context) -> Result<Self> {
        let input = Input::open(path, Unwrapping::by_content(context))?;
        let source = input.name.clone();
        if [&b"PAR1"[..], b"ARROW1", b"\x93NUMPY"].iter().any(|mark| input.head.starts_with(mark)) {
            fail!("{source} is no text; give --of a text with one vertex on each line");
        }
        let (mut text, mut entries) = (Text::new(input, None)?, Vec::new());
        let memory = context.budget().open(Purpose::Names);
        while let Some(line) = text.next_line()? {
            let line = line.trim_ascii();
            if !line.is_empty() {
                memory.require(ENTRY_BYTES + 2 * line.len() as u64, "the vertices of --of")?;
                entries.push(Entry { line: Some(text.line()), text: decode(line).into_owned() });
            }
        }
        let is_a_table = ["csv", "tsv"].contains(&suffix(&Codec::split_suffix(path).0).as_str());
        Ok(Self { source, is_a_table, entries, _memory: Some(memory) })
    }

    fn error(&self, entry: &Entry, cause: impl std::fmt::Display) -> Error {
        let line = entry.line.map_or(String::new(), |line| format!(": line {line}"));
        Error::new(format!("{}{line}: {} {cause}", self.source, excerpt(entry.text.as_bytes())))
    }

    /// For a graph without names: ascending, and below `count`. A first line of one word is a header.
    pub fn ids(&self, count: u64) -> Result<Vec<u64>> {
        let mut ids = Vec::with_capacity(self.entries.len());
        for (i, entry) in self.entries.iter().filter(|entry| !entry.is_comment()).enumerate() {
            let text = entry.unquoted();
            let is_header = i == 0
                && entry.line.is_some()
                && text.starts_with(char::is_alphabetic)
                && !text.contains([',', '\t', ';']);
            match text.parse::<u64>() {
                Ok(id) if id < count => ids.push(id),
                Ok(_) => {
                    let cause = format!(
                        "is no vertex: there are {}, with ids from 0; take it out of the list",
                        grouped(count)
                    );
                    return Err(self.error(entry, cause));
                }
                Err(_) if is_header && (self.entries.len() > 1 || HEADERS.contains(&&*text)) => {}
                Err(_) => {
                    let cause =
                        "is no id, and the vertices have no names; list one id on each line";
                    return Err(self.error(entry, cause));
                }
            }
        }
        ids.sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// The ids of the listed names, which are looked for `among` some of `names`. `second_side`
    /// is the id at which another side starts.
    pub fn ids_by_name(
        &self,
        names: &[String],
        among: Range<u64>,
        second_side: u64,
        context: &Context,
    ) -> Result<Vec<u64>> {
        let spellings =
            self.entries.iter().flat_map(|entry| [Cow::from(&entry.text), entry.unquoted()]);
        let mut found: HashMap<Cow<str>, Vec<u64>> = spellings.map(|name| (name, vec![])).collect();
        for id in among {
            found.get_mut(&*names[id as usize]).into_iter().for_each(|ids| ids.push(id));
        }
        let (mut ids, mut may_be_header) = (Vec::new(), true);
        for entry in &self.entries {
            let (name, as_typed) = (entry.unquoted(), &found[&*entry.text]);
            let is_first = may_be_header && entry.line.is_some();
            match &(if as_typed.is_empty() { &found[&name] } else { as_typed })[..] {
                [first, .., last] if *first < second_side && *last >= second_side => {
                    let cause =
                        "is a name on both sides; give a list for each side: --of LEFT --of RIGHT";
                    return Err(self.error(entry, cause));
                }
                [] if entry.is_comment() => continue,
                [] if is_first && HEADERS.contains(&&*name.to_lowercase()) => {}
                [] if is_first
                    && self.is_a_table
                    && self.entries.len() > 1
                    && !name.contains([',', '\t']) =>
                {
                    let doubt =
                        "is no vertex, and is taken for a header; if it is one, call it `name`";
                    context.warn(self.error(entry, doubt))?;
                }
                [] => {
                    let cause = "is the name of no vertex; list one name on each line, and only those that the graph has";
                    return Err(self.error(entry, cause));
                }
                same_name => ids.extend(same_name),
            }
            may_be_header = false;
        }
        Ok(ids)
    }
}
