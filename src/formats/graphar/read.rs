//! Reads one type of edge, from one of its adjacency lists.

use super::info::{self, EdgeInfo, GraphInfo, Group, VertexInfo};
use super::{ADJACENCY, ENDS, VERTEX_COUNT, is_file_of, type_called};
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Opened, Reading};
use crate::formats::parquet::TableReader;
use crate::formats::tables::foreign::{EdgeKind, Ends, StoredTable, VertexKind, choose_kind};
use crate::formats::tables::pieces::Chunks;
use crate::io::folder::{Folder, leads_out};
use crate::io::input::Input;
use crate::properties::field;
use crate::text::excerpt;
use arrow_schema::DataType;

/// A file that has one number, as 8 bytes with the lowest first.
fn read_count(path: &str, folder: &Folder) -> Result<u64> {
    let input = folder.open(path)?;
    let count =
        input.head[..].try_into().ok().and_then(|bytes| i64::from_le_bytes(bytes).try_into().ok());
    count.ok_or_else(|| Error::damaged("it is no count").at(input.name))
}

/// The files of a table.
struct Files {
    folder: Folder,
    prefix: String,
    /// The first of the edges' has their ends, and is always read.
    groups: Vec<Group>,
    /// The folder of each part within a group's, and its rows. Vertices have one part.
    parts: Vec<(String, u64)>,
    chunk_size: u64,
}

impl Files {
    /// The path within a group's folder and the rows of each chunk.
    fn chunks(&self) -> impl Iterator<Item = (String, u64)> + Send + use<> {
        let size = self.chunk_size;
        self.parts.clone().into_iter().flat_map(move |(part, rows)| {
            (0..rows.div_ceil(size))
                .map(move |chunk| (format!("{part}chunk{chunk}"), size.min(rows - chunk * size)))
        })
    }

    fn open(&self, group: &Group, (chunk, rows): &(String, u64)) -> Result<TableReader> {
        if group.file_type != "parquet" {
            fail!(
                "{}: its chunks are {}, and only Parquet is read; write the graph with `file_type: parquet`",
                self.folder.manifest,
                excerpt(group.file_type.as_bytes())
            );
        }
        TableReader::new(self.folder.bytes(&format!("{}{}{chunk}", self.prefix, group.prefix))?)?
            .having(*rows)
    }

    fn into_table(self) -> Result<StoredTable> {
        let rows = self.parts.iter().try_fold(0u64, |rows, part| rows.checked_add(part.1));
        let Some(rows) = rows else { damaged!("{}: its counts are false", self.folder.manifest) };
        let mut fields = Vec::new();
        for group in self.groups.iter().filter(|group| !group.properties.is_empty()) {
            // A chunk's own types hold its values, whatever is declared. One that does not open
            // fails only if it is read.
            let first = self.chunks().next().and_then(|chunk| self.open(group, &chunk).ok());
            for property in &group.properties {
                let stored = first
                    .as_ref()
                    .and_then(|file| Some(file.field(&property.name).ok()?.data_type().clone()));
                let kind = stored.or_else(|| type_called(&property.kind)).unwrap_or(DataType::Utf8);
                fields.push(field(
                    &property.name,
                    if kind.is_string() { DataType::Utf8 } else { kind },
                ));
            }
        }
        let chunks =
            move |wanted: &[String]| -> Chunks {
                let is_read = |group: &&Group| {
                    group.prefix == ADJACENCY
                        || group.properties.iter().any(|own| wanted.contains(&own.name))
                };
                let groups = Vec::from_iter(self.groups.iter().filter(is_read).cloned());
                Box::new(self.chunks().map(move |chunk| {
                    groups.iter().map(|group| self.open(group, &chunk)).collect()
                }))
            };
        Ok(StoredTable { rows, fields, chunks: Box::new(chunks) })
    }
}

fn vertex_kind(name: &str, all: &[VertexInfo], root: &str, folder: &Folder) -> Result<VertexKind> {
    let Some(info) = all.iter().find(|info| info.name == name) else {
        damaged!(
            "{}: it lists no vertices of the type {}",
            folder.manifest,
            excerpt(name.as_bytes())
        )
    };
    if info.has_labels {
        folder
            .context
            .notice(format!("{}: the labels of its vertices are not read", folder.manifest));
    }
    let prefix = format!("{root}{}", info.prefix);
    let parts = vec![(String::new(), read_count(&format!("{prefix}{VERTEX_COUNT}"), folder)?)];
    let mut keys =
        info.groups.iter().flat_map(|group| &group.properties).filter(|own| own.is_primary);
    // A key of several columns is no name.
    let key = keys.next().filter(|_| keys.next().is_none()).map(|key| key.name.clone());
    let files = Files {
        folder: folder.clone(),
        prefix,
        groups: info.groups.clone(),
        parts,
        chunk_size: info.chunk_size,
    };
    Ok(VertexKind { table: files.into_table()?, key })
}

/// `counts` are the vertices of the sources' type and of the targets'.
fn edge_table(
    info: &EdgeInfo,
    counts: [u64; 2],
    root: &str,
    folder: &Folder,
) -> Result<StoredTable> {
    let best = info
        .lists
        .iter()
        .max_by_key(|list| (list.file_type == "parquet", list.is_by_source, list.is_ordered));
    let Some(list) = best else {
        damaged!("{}: its edges have no adjacency list", folder.manifest)
    };
    let prefix = format!("{root}{}{}", info.prefix, list.prefix);
    let part_count = counts[usize::from(!list.is_by_source)].div_ceil(list.part_size);
    let parts: Vec<(String, u64)> = (0..part_count)
        .map(|part| {
            Ok((format!("part{part}/"), read_count(&format!("{prefix}edge_count{part}"), folder)?))
        })
        .collect::<Result<_>>()?;
    // A count that is too low would leave whole chunks out, and nothing else would show it.
    let beyond =
        parts.iter().map(|(part, rows)| format!("{part}chunk{}", rows.div_ceil(info.chunk_size)));
    for chunk in beyond.chain([format!("part{part_count}/chunk0")]) {
        let path = format!("{prefix}{ADJACENCY}{chunk}");
        if folder.find(&path)?.is_some() && list.file_type == "parquet" {
            TableReader::new(folder.bytes(&path)?)?.having(0)?;
        }
    }
    let ends = Group {
        prefix: ADJACENCY.into(),
        file_type: list.file_type.clone(),
        properties: Vec::new(),
    };
    let groups = [ends].into_iter().chain(list.groups.clone()).collect();
    Files { folder: folder.clone(), prefix, groups, parts, chunk_size: info.chunk_size }
        .into_table()
}

/// For a folder without a file for the graph: all types that it has files for.
fn graph_of_files(folder: &Folder) -> Result<GraphInfo> {
    let files = folder.list("");
    if files.is_empty() {
        fail!(
            "{}: the graph has no NAME.graph.yml, so its folder has to be listed; unpack or copy it to a disk",
            folder.manifest
        );
    }
    let [vertices, edges] = ["vertex", "edge"]
        .map(|kind| files.iter().filter(|name| is_file_of(kind, name)).cloned().collect());
    Ok(GraphInfo { prefix: String::new(), vertices, edges })
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let folder = &Folder::of(&input, &reading.context)?;
    let is_of_edges =
        input.path.as_ref().is_some_and(|path| is_file_of("edge", &path.to_string_lossy()));
    let graph =
        if is_of_edges { graph_of_files(folder)? } else { info::load(input, GraphInfo::of)? };
    // Writers store the place that they wrote to, which says nothing once the folder has moved.
    let root = if leads_out(&graph.prefix) { "" } else { &graph.prefix };
    let vertices = graph.vertices.iter().map(|path| info::load(folder.open(path)?, VertexInfo::of));
    let edges = graph.edges.iter().map(|path| info::load(folder.open(path)?, EdgeInfo::of));
    let (vertices, edges) =
        (vertices.collect::<Result<Vec<_>>>()?, edges.collect::<Result<Vec<_>>>()?);

    let names = Vec::from_iter(edges.iter().map(|info| info.types.join("_")));
    let info = &edges[choose_kind(&names, &folder.manifest, reading)?];
    let [source, _, target] = &info.types;
    let first = vertex_kind(source, &vertices, root, folder)?;
    let second =
        (target != source).then(|| vertex_kind(target, &vertices, root, folder)).transpose()?;
    let counts = [&first, second.as_ref().unwrap_or(&first)].map(|kind| kind.table.rows);
    let (table, ends) =
        (edge_table(info, counts, root, folder)?, Ends::Columns(ENDS.map(String::from)));
    EdgeKind { table, ends, directed: info.directed, vertices: (first, second) }
        .open(&folder.manifest, reading)
}
