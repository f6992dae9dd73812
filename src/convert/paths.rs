//! Which files a list of files and folders stands for.

use crate::context::Context;
use crate::error::{Error, Result, fail};
use crate::formats::FORMATS;
use crate::io::archive::choice::{Rank, listed, rank};
use crate::table::choice::names::Names;
use std::path::{Path, PathBuf};

/// Folders within folders, which also ends a circle of links.
const MOST_DEPTH: usize = 16;

/// With each folder replaced by its files; standard input if there are none.
pub fn expand(given: &[PathBuf], context: &Context) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for path in given {
        paths.extend(if path.is_dir() { edge_files(path, context)? } else { vec![path.clone()] });
    }
    Ok(if paths.is_empty() { vec!["-".into()] } else { paths })
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed =
        std::fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listed.map_err(|e| Error::io(format!("list {}", folder.display()), e))?;
    paths.sort();
    Ok(paths)
}

/// Such a table keeps deleted rows in its files, and only its log tells which count.
fn refuse_tables(folder: &Path) -> Result<()> {
    let has_iceberg_metadata = |table: &Path| {
        entries(&table.join("metadata")).is_ok_and(|all| {
            all.iter().any(|path| path.to_string_lossy().ends_with(".metadata.json"))
        })
    };
    let tables = [
        ("a Delta Lake", folder.join("_delta_log").is_dir()),
        (
            "an Iceberg",
            has_iceberg_metadata(folder)
                || folder.ends_with("data") && has_iceberg_metadata(&folder.join("..")),
        ),
        ("a Hudi", folder.join(".hoodie").is_dir()),
    ];
    if let Some((kind, _)) = tables.iter().find(|table| table.1) {
        fail!(
            "{} is {kind} table, whose files also hold deleted rows; export it as plain Parquet with Spark, DuckDB or Polars",
            folder.display()
        );
    }
    Ok(())
}

/// Hive keeps a column that it partitions by in the names of folders, and not in the files.
fn refuse_partition(folder: &Path) -> Result<()> {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let Some((key, _)) = name.split_once('=') else { return Ok(()) };
    let beside =
        |other: &str| Names::new(&[key.to_string(), other.to_string()]).usual_ends().is_some();
    if beside("src") || beside("dst") || Names::new(&[key.to_string()]).weight(true).is_some() {
        fail!(
            "{}: the edges are partitioned by `{key}`, so their files lack that column; export them with another partitioning, or none",
            folder.display()
        );
    }
    Ok(())
}

fn walk(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<()> {
    if depth > MOST_DEPTH {
        fail!(
            "{} lies deeper than the limit of {MOST_DEPTH} folders; name an inner one",
            folder.display()
        );
    }
    refuse_tables(folder)?;
    for path in entries(folder)? {
        // Hidden files, and markers such as Spark's `_SUCCESS`, are not data.
        if path.file_name().unwrap_or_default().to_string_lossy().starts_with(['.', '_']) {
            continue;
        } else if path.is_dir() {
            refuse_partition(&path)?;
            walk(&path, depth + 1, found)?;
        } else {
            found.push(path);
        }
    }
    Ok(())
}

/// Without documents, companion files and tables of vertices.
fn edge_files(folder: &Path, context: &Context) -> Result<Vec<PathBuf>> {
    for files in FORMATS.iter().map(|format| format.reader.folder) {
        if let [edges, ..] = files
            && files.iter().all(|name| folder.join(name).is_file())
        {
            context.notice(format!("{}: of this data set only {edges} is read", folder.display()));
            return Ok(vec![folder.join(edges)]);
        }
    }
    let mut found = Vec::new();
    walk(folder, 0, &mut found)?;
    let inside = |path: &Path| path.strip_prefix(folder).unwrap_or(path).to_path_buf();
    // Spark's table of vertices is a folder.
    let rank_of = |path: &PathBuf| {
        let first_step = inside(path)
            .iter()
            .next()
            .filter(|step| !step.as_encoded_bytes().contains(&b'='))
            .map(Path::new)
            .map(rank);
        first_step.filter(|&step| step == Rank::VertexData).unwrap_or_else(|| rank(&inside(path)))
    };
    let least = if found.iter().any(|path| rank_of(path) >= Rank::Possible) {
        Rank::Possible
    } else {
        Rank::VertexData
    };
    let (paths, others): (Vec<_>, Vec<_>) =
        found.into_iter().partition(|path| rank_of(path) >= least);
    let passed: Vec<String> = others
        .iter()
        .filter(|path| rank_of(path) == Rank::VertexData)
        .map(|path| inside(path).display().to_string())
        .collect();
    if paths.is_empty() {
        fail!("the folder {} holds no files of edges; check the path", folder.display());
    } else if !passed.is_empty() {
        context.notice(format!(
            "{}: not read, as it is about vertices: {}; any without an edge are left out (--vertices states their count)",
            folder.display(),
            listed(&passed)
        ));
    }
    Ok(paths)
}
