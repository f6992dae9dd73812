//! Folders in a store, which are only the common start of some keys.

use super::{Address, Scheme, Upload, Uploaded, failed, service_at, writable_at};
use crate::context::Context;
use crate::error::{Result, fail};
use crate::io::place::Entry;
use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A store cannot rename a folder, so this file is in one while its objects are being replaced.
const UNFINISHED: &str = "_UNFINISHED";

pub fn is_file(path: &Path) -> Result<bool> {
    let address = Address::of(path)?;
    if address.key.is_empty() && address.scheme != Scheme::Https {
        return Ok(false);
    }
    match service_at(&address).and_then(|service| service.find(&address.key)) {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        Err(error) => Err(failed("read", path, error)),
    }
}

fn entries(folder: &Path, just_any: bool) -> Result<Vec<Entry>> {
    let address = Address::of(folder)?;
    let listed = service_at(&address).and_then(|service| service.list(&address.key, just_any));
    listed.map_err(|e| failed("list", folder, e))
}

/// Refuses a folder whose writing was cut short. On the web only a final slash tells a folder.
pub fn is_folder(path: &Path) -> Result<bool> {
    let has_slash = path.as_os_str().as_encoded_bytes().ends_with(b"/");
    if Address::of(path)?.scheme == Scheme::Https {
        return Ok(has_slash);
    }
    // The object comes first, as to read one takes no permission to list.
    if !has_slash && is_file(path)? || entries(path, true)?.is_empty() {
        return Ok(false);
    } else if is_file(&path.join(UNFINISHED))? {
        return unfinished(path);
    }
    Ok(true)
}

fn unfinished<T>(folder: &Path) -> Result<T> {
    fail!(
        "{} is not whole: it has the file {UNFINISHED}, so its writing failed or is still going on; write it again",
        folder.display()
    )
}

/// Refuses a folder whose writing was cut short.
pub fn list(folder: &Path) -> Result<Vec<Entry>> {
    let entries = entries(folder, false)?;
    if entries.iter().any(|entry| entry.name == UNFINISHED) {
        return unfinished(folder);
    }
    Ok(entries)
}

/// What is in a folder that is to be replaced, and whether an earlier run failed to replace it.
pub fn list_to_replace(folder: &Path) -> Result<(Vec<Entry>, bool)> {
    writable_at(folder)?;
    let mut entries = entries(folder, false)?;
    let marks = entries.extract_if(.., |entry| entry.name == UNFINISHED).count();
    Ok((entries, marks > 0))
}

fn all_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut folders) = (Vec::new(), vec![folder.to_path_buf()]);
    while let Some(folder) = folders.pop() {
        for Entry { name, is_folder } in entries(&folder, false)? {
            if is_folder { &mut folders } else { &mut files }.push(folder.join(name));
        }
    }
    Ok(files)
}

fn delete(path: &Path) -> Result<()> {
    let (store, key) = writable_at(path)?;
    match store.delete(&key) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(failed("remove", path, error)),
        _ => Ok(()),
    }
}

/// Makes `files` all that the folder holds. The last of them, such as a manifest, is missing
/// for as long as the others are a mix of old and new.
pub fn publish_folder(folder: &Path, files: &[Arc<Uploaded>], context: &Context) -> Result<()> {
    let Some((last, others)) = files.split_last() else { return Ok(()) };
    let (old, mark) = (all_files(folder)?, folder.join(UNFINISHED));
    let upload = Upload::begin(&mark, context)?;
    upload.append(b"rmat-pipe has not finished writing this folder.\n")?;
    upload.finish()?.publish()?;
    if old.contains(&last.path) {
        delete(&last.path)?;
    }
    others.iter().try_for_each(|file| file.publish())?;
    let kept: HashSet<&PathBuf> = files.iter().map(|file| &file.path).chain([&mark]).collect();
    old.iter().filter(|path| !kept.contains(path)).try_for_each(|path| delete(path))?;
    last.publish()?;
    delete(&mark)
}
