//! Hive's partitions: a column that a table is divided by is in the names of its folders, as in
//! `day=3/part-0.parquet`, and not in its files.

use super::Source;
use crate::context::Context;
use crate::convert::Inputs;
use crate::error::{Result, fail};
use crate::format::ReadFlags;
use crate::io::archive::choice::listed;
use crate::properties::{Kept, Owner, Table, TextColumns};
use crate::table::choice::names::{Names, plain};
use crate::text::syntax::shell_word;
use indexmap::IndexSet;

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// Hive writes a byte that a path cannot have as `%2F`.
fn unescaped(text: &str) -> String {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    while let Some((&first, after)) = rest.split_first() {
        let digits = after
            .get(..2)
            .filter(|digits| first == b'%' && digits.iter().all(u8::is_ascii_hexdigit));
        let byte = digits
            .and_then(|digits| u8::from_str_radix(std::str::from_utf8(digits).ok()?, 16).ok());
        bytes.push(byte.unwrap_or(first));
        rest = &after[byte.map_or(0, |_| 2)..];
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The keys and values in a file's path, below its first `skipped` folders.
fn pairs(file: &Source, skipped: usize) -> impl Iterator<Item = (String, String)> {
    let folders = file.path.parent().into_iter().flatten().skip(skipped);
    folders.filter_map(|folder| {
        let (key, value) = folder.to_str()?.split_once('=')?;
        (!key.is_empty()).then(|| (unescaped(key), unescaped(value)))
    })
}

#[derive(Default)]
pub struct Partitions {
    pub keys: Vec<String>,
    /// The leading folders that are no part of the table.
    skipped: usize,
}

impl Partitions {
    pub fn of(files: &[Source], skipped: usize) -> Self {
        let keys: IndexSet<String> =
            files.iter().flat_map(|file| pairs(file, skipped)).map(|pair| pair.0).collect();
        Self { keys: keys.into_iter().collect(), skipped }
    }

    /// Refuses a key that is an end or the weight. `header` is that of the files, if they have one.
    pub fn check(
        &mut self,
        header: Option<&[String]>,
        name: &str,
        flags: &ReadFlags,
        context: &Context,
    ) -> Result<()> {
        // Some writers keep the column in the files too.
        let own = header.unwrap_or(&[]);
        self.keys.retain(|key| !own.contains(key));
        if self.keys.is_empty() {
            return Ok(());
        }
        let all = [own, &self.keys].concat();
        let (names, own_names) = (Names::new(&all), Names::new(own));
        let is_key = |column: &usize| *column >= own.len();
        let is_usual_end = |column: &usize| {
            ["src", "dst"].iter().any(|other| {
                Names::new(&[all[*column].clone(), other.to_string()]).usual_ends().is_some()
            })
        };
        let is_kept = |column: &usize| {
            flags.keep.as_ref().is_some_and(|keep| keep.is_all() || keep.names(&all[*column]))
        };
        let (end, weight) = match &flags.columns {
            Some(choice) => {
                let key_of = |wanted: &str| {
                    (own.len()..all.len()).find(|&key| plain(&all[key]) == plain(wanted))
                };
                (choice.ends().iter().find_map(|end| key_of(end)), choice.weight().and_then(key_of))
            }
            None => {
                let ends = names
                    .usual_ends()
                    .or_else(|| names.paired_ends())
                    .filter(|_| !own_names.are_of_edges());
                let end = ends.and_then(|(src, dst)| [src, dst].into_iter().find(is_key));
                let end = end.or((own.len()..all.len())
                    .find(|key| own.len() == 1 || own.is_empty() && is_usual_end(key)));
                (end, names.weight(false).filter(|weight| is_key(weight) && !is_kept(weight)))
            }
        };
        let cause = |key: usize| {
            format!(
                "{name}: the edges are partitioned by `{}`, so their files lack that column",
                listed([&all[key]])
            )
        };
        if let Some(key) = end {
            fail!(
                "{}, which is one of their ends; export them with another partitioning, or none",
                cause(key)
            );
        } else if let Some(key) = weight {
            fail!(
                "{}, which is their weight; pass --keep {} to take it as a property, which `properties --weight NAME` makes the weight, or name the two ends with --columns to leave it out",
                cause(key),
                shell_word(&all[key])
            );
        } else if flags.columns.is_none() && header.is_some() && !own_names.are_of_edges() {
            context.warn(format!(
                "{}; the ends are taken from the other columns. Name them with --columns if that is right, and else export the edges with another partitioning",
                cause(own.len())
            ))?;
        }
        let unread: Vec<&String> =
            (own.len()..all.len()).filter(|key| !is_kept(key)).map(|key| &all[key]).collect();
        if let Some(first) = unread.first() {
            let (flag, unread) = (shell_word(first), listed(unread));
            context.notice(format!("{name}: not read, as it is in the names of folders: {unread} (--keep {flag} takes it)"));
        }
        Ok(())
    }

    /// The keys that `--keep` asks for, with a row for each of `files`.
    pub fn kept(
        &self,
        files: &[Source],
        owner: Owner,
        flags: &ReadFlags,
        context: &Context,
    ) -> Result<Table> {
        let kept =
            flags.keep.as_ref().map(|keep| keep.choose(&self.keys, |_| false, owner, context));
        let kept: Vec<Kept> = kept.transpose()?.unwrap_or_default();
        let mut columns = TextColumns::new(&kept);
        for (row, file) in files.iter().enumerate().filter(|_| !kept.is_empty()) {
            for (column, Kept { position, .. }) in kept.iter().enumerate() {
                let pair =
                    pairs(file, self.skipped).filter(|pair| pair.0 == self.keys[*position]).last();
                if let Some((_, value)) = pair.filter(|pair| pair.1 != NULL) {
                    columns.set(column, row, &value).map_err(|e| e.at(file.name()))?;
                }
            }
        }
        columns.finish(files.len())
    }
}

/// The keys in the paths of a vertex table's parts, with a row for each part.
pub fn keys_of_parts(parts: &[Source], inputs: &Inputs) -> Result<Table> {
    let parts = if parts.len() > 1 { parts } else { &[] };
    Partitions::of(parts, 0).kept(parts, Owner::Vertices, inputs.flags(), &inputs.context)
}
