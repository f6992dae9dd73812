//! The files in a folder and its subfolders.

use super::source::{Home, Source};
use crate::context::Context;
use crate::error::{Result, fail, refuse};
use crate::io::archive::choice::{Rank, family, rank};
use crate::io::archive::data_sets::refuse_logged_table;
use crate::io::compress::suffix;
use crate::io::place::{self, Entry};
use crate::io::remote::is_url;
use crate::io::staged::folder_of;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Folders within folders, which also ends a circle of links.
const MOST_DEPTH: usize = 16;

fn walk(root: &Path, inside: &Path, add: &mut impl FnMut(PathBuf)) -> Result<()> {
    let folder = root.join(inside);
    if inside.iter().count() > MOST_DEPTH {
        fail!(
            "{} lies deeper than the limit of {MOST_DEPTH} folders; name an inner one",
            folder.display()
        );
    }
    for Entry { name, is_folder } in place::list(&folder)? {
        let (path, name) = (inside.join(&name), name.to_string_lossy());
        // Hidden folders are listed and not entered: they hold no data, and some mark a kind of table.
        let is_hidden = name.starts_with(['.', '_']);
        match (is_folder, is_hidden) {
            (true, false) => walk(root, &path, add)?,
            // A manifest may be hidden from readers of tables.
            (false, true) if !(name.starts_with('_') && name.ends_with(".json")) => {}
            _ => add(path),
        }
    }
    Ok(())
}

pub fn files_in(folder: &Path) -> Result<Vec<Source>> {
    // An Iceberg table has its log beside the folder of its files.
    if folder.ends_with("data") {
        let log = if is_url(folder) {
            folder.with_file_name("metadata")
        } else {
            folder.join("../metadata")
        };
        for Entry { name, .. } in place::list(&log).unwrap_or_default() {
            refuse_logged_table(&format!("metadata/{}", name.display()))
                .map_err(|e| e.at(folder.display()))?;
        }
    }
    let (home, mut files) = (Arc::new(Home::Folder(folder.into())), Vec::new());
    walk(folder, Path::new(""), &mut |path| files.push(Source::new(&home, path, 0)))?;
    files.shrink_to_fit();
    Ok(files)
}

/// The files that a run writes.
#[derive(Clone, Default)]
pub struct Written {
    pub main: Option<PathBuf>,
    pub others: Vec<PathBuf>,
}

/// Where an output lies within a folder, however the two are spelled.
fn place_in(folder: &Path, output: &Path) -> Option<PathBuf> {
    if is_url(output) {
        return output.strip_prefix(folder).ok().map(PathBuf::from);
    }
    let real = folder_of(output).canonicalize().ok()?.join(output.file_name()?);
    real.strip_prefix(folder.canonicalize().ok()?).ok().map(PathBuf::from)
}

/// Takes this run's outputs out of `files`, so that a second run does not read the first one's.
pub fn leave_out_outputs(
    files: &mut Vec<Source>,
    folder: &Path,
    written: &Written,
    context: &Context,
) -> Result<()> {
    for other in written.others.iter().filter_map(|other| place_in(folder, other)) {
        files.retain(|file| *file.path != other);
    }
    let Some(output) = written.main.as_deref().and_then(|main| place_in(folder, main)) else {
        return Ok(());
    };
    let is_data = |file: &&Source| rank(&file.path) >= Rank::Possible;
    let mut others =
        files.iter().filter(is_data).filter(|file| !file.path.starts_with(&output)).peekable();
    let name = folder.join(&output);
    let name = name.display();
    if !files.iter().any(|file| file.path.starts_with(&output)) {
        context.notice(format!(
            "{name} lies in the input's folder, so another command would read it as a part of that"
        ));
        return Ok(());
    } else if others.peek().is_none() {
        return Ok(());
    }
    // To pass over a real part, and then replace it, would lose its edges.
    let alike: Vec<String> = others
        .filter(|file| suffix(&file.path) == suffix(&output))
        .map(|file| family(&file.path))
        .collect();
    let are_parts = alike.len() > 1 && alike.iter().all(|own| *own == alike[0]);
    if !(alike.is_empty() || are_parts && alike[0] != family(&output)) {
        refuse!(
            "the output {name} is in the folder that is read, where it may be an input or an earlier output; remove it if it is an output, or write outside the folder"
        );
    }
    context.notice(format!("{name} is this run's output, so it is not read"));
    files.retain(|file| !file.path.starts_with(&output));
    Ok(())
}
