//! Which files a list of files and folders stands for.

use crate::error::{Error, Result, fail};
use crate::io::compress::{Codec, suffix};
use std::path::{Path, PathBuf};

/// With each folder replaced by its files; standard input if there are none.
pub fn expand(given: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for path in given {
        paths.extend(if path.is_dir() { files_in(path)? } else { vec![path.clone()] });
    }
    Ok(if paths.is_empty() { vec!["-".into()] } else { paths })
}

/// Hidden files, and markers such as Spark's `_SUCCESS`, are not data. Nor are companion files.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = std::fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listed.map_err(|e| Error::io(format!("list {}", folder.display()), e))?;
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        !name.starts_with(['.', '_'])
            && !["v", "properties", "weights"]
                .contains(&suffix(&Codec::split_suffix(path).0).as_str())
    });
    if paths.is_empty() {
        fail!("the folder {} holds no files; check the path", folder.display());
    }
    paths.sort();
    Ok(paths)
}
