//! Reads one table of relationships, and the tables of the nodes that it joins.

use super::schema::{LARGEST, Schema};
use super::{TARGET, VERSION};
use crate::budget::Purpose;
use crate::error::{Result, damaged, fail};
use crate::format::{Opened, Reading};
use crate::formats::parquet::TableReader;
use crate::formats::tables::foreign::{EdgeKind, Ends, StoredTable, VertexKind, choose_kind};
use crate::formats::tables::pieces::{Chunks, for_each_piece, integers};
use crate::io::folder::{Folder, read_whole};
use crate::io::input::Input;
use crate::text::excerpt;

/// `kind` is `nodes`, `indices` or `indptr`.
fn open_file(kind: &str, table: &str, folder: &Folder) -> Result<TableReader> {
    let exact = format!("{kind}_{table}.parquet");
    let path = if folder.find(&exact)?.is_some() { exact } else { exact.to_lowercase() };
    let file = TableReader::new(folder.bytes(&path)?)?;
    match file.schema.metadata().get(VERSION.0) {
        Some(version) if version != VERSION.1 => fail!(
            "{}: it has version {}, and this build reads {}; upgrade rmat-pipe",
            file.name,
            excerpt(version.as_bytes()),
            VERSION.1
        ),
        _ if file.schema.fields().is_empty() => damaged!("{}: it has no columns", file.name),
        _ => Ok(file),
    }
}

fn chunks_of(file: TableReader) -> Chunks {
    Box::new(std::iter::once(Ok(vec![file])))
}

fn table_of(file: TableReader, without: Option<&str>) -> StoredTable {
    let fields = file.schema.fields().iter().filter(|field| Some(field.name().as_str()) != without);
    let fields = fields.map(|field| (**field).clone()).collect();
    StoredTable { rows: file.rows(), fields, chunks: Box::new(|_| chunks_of(file)) }
}

fn vertex_kind(name: &str, schema: &Schema, folder: &Folder) -> Result<VertexKind> {
    let Some(node) = schema.nodes.iter().find(|node| node.name.eq_ignore_ascii_case(name)) else {
        damaged!("{}: it has no node table {}", folder.manifest, excerpt(name.as_bytes()))
    };
    let file = open_file("nodes", &node.name, folder)?;
    let mut columns = file.schema.fields().iter().map(|field| field.name());
    let key = match &node.key {
        Some(key) => columns.find(|column| column.eq_ignore_ascii_case(key)).unwrap_or(key),
        None => file.schema.field(0).name(),
    };
    Ok(VertexKind { key: Some(key.clone()), table: table_of(file, None) })
}

/// The offsets of so many `sources` in the table of `targets`.
fn read_offsets(
    file: TableReader,
    sources: u64,
    targets: &TableReader,
    folder: &Folder,
) -> Result<Ends> {
    let (file, context) = (file.having(sources.saturating_add(1))?, &folder.context);
    let held = context.budget().require(
        Purpose::Names,
        file.rows().saturating_mul(8),
        "the offsets of the vertices",
    )?;
    let (name, column, mut offsets) =
        (file.name.clone(), file.schema.field(0).name().clone(), Vec::new());
    for_each_piece(chunks_of(file), vec![column], context, |columns| {
        offsets.extend(integers(&columns[0], "offsets")?.iter().map(|&offset| offset as u64));
        Ok(())
    })?;
    if offsets.first() != Some(&0)
        || !offsets.is_sorted()
        || offsets.last() != Some(&targets.rows())
    {
        damaged!(
            "{name}: its offsets do not rise from 0 to the {} rows of {}",
            targets.rows(),
            targets.name
        );
    }
    Ok(Ends::Offsets(targets.field(TARGET)?.name().clone(), offsets, held))
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let folder = &Folder::of(&input, &reading.context)?;
    let schema = Schema::parse(&read_whole(input, LARGEST)?).map_err(|e| e.at(&folder.manifest))?;
    let names = Vec::from_iter(schema.rels.iter().map(|rel| rel.name.clone()));
    let rel = &schema.rels[choose_kind(&names, &folder.manifest, reading)?];
    let [source, target] = rel.ends().map_err(|e| e.at(&folder.manifest))?;
    let first = vertex_kind(source, &schema, folder)?;
    let second = (!target.eq_ignore_ascii_case(source))
        .then(|| vertex_kind(target, &schema, folder))
        .transpose()?;
    let targets = open_file("indices", &rel.name, folder)?;
    let ends =
        read_offsets(open_file("indptr", &rel.name, folder)?, first.table.rows, &targets, folder)?;
    let table = table_of(targets, Some(TARGET));
    EdgeKind { table, ends, directed: true, vertices: (first, second) }
        .open(&folder.manifest, reading)
}
