//! Reads a data set, and holds each file against the manifest.

use super::manifest::{LARGEST, Manifest, Shard};
use super::write::Sources;
use super::{EDGES, VERTICES};
use crate::description::{Count, Description, Listed, Stated};
use crate::edges::tasks;
use crate::error::{Error, Result, damaged, fail};
use crate::format::{Opened, Reading, Slice, some_edges_of};
use crate::formats::parquet::TableReader;
use crate::formats::tables::pieces::{Piece, fill, pieces};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::folder::{Folder, read_whole};
use crate::io::input::Input;
use crate::properties::Table;
use std::collections::HashSet;
use std::ops::Range;

fn rows_of(shards: &[Shard]) -> Option<u64> {
    shards.iter().try_fold(0u64, |rows, shard| rows.checked_add(shard.rows))
}

/// Refuses a file that is missing, and one that other programs would take for a shard.
fn check_files(manifest: &Manifest, folder: &Folder) -> Result<()> {
    let mut paths = HashSet::new();
    for shard in manifest.edges.iter().chain(&manifest.vertices) {
        folder.expect(&shard.path)?;
        if !paths.insert(&shard.path) {
            damaged!("{}: it lists {} twice", folder.manifest, listed([&shard.path]));
        }
    }
    let is_foreign = |path: &&String| {
        path.ends_with(".parquet")
            && !path.contains("/.")
            && !path.contains("/_")
            && !paths.contains(path)
    };
    let present = [EDGES, VERTICES].map(|table| folder.list(table)).concat();
    match listed(present.iter().filter(is_foreign)) {
        foreign if foreign.is_empty() => Ok(()),
        foreign => fail!(
            "{}: it does not list {foreign}, which other programs would read as part of the data set; move that out of the folder",
            folder.manifest
        ),
    }
}

fn describe(manifest: &Manifest, folder: &Folder) -> Result<Description> {
    let (name, at_manifest) = (&folder.manifest, |error: Error| error.at(&folder.manifest));
    let mut stated =
        Stated::from_json(manifest.description.get().as_bytes()).map_err(at_manifest)?;
    let (own, columns) = (stated.description.clone(), &manifest.vertex_columns);
    let lists_all =
        manifest.vertices.is_empty() || rows_of(&manifest.vertices) == Some(own.shape().total());
    if manifest.edges.is_empty()
        || own.edges().is_none()
        || rows_of(&manifest.edges) != own.edges()
        || !lists_all
    {
        damaged!("{name}: the rows of its shards are not the counts of its description");
    }
    let names_of = |all: &[Listed]| Vec::from_iter(all.iter().map(|own| own.name.clone()));
    let (mut on_edges, mut on_vertices) = (Default::default(), Table::default());
    if columns.has_data() || !stated.vertex_properties.is_empty() {
        let (properties, vertices) =
            (names_of(&stated.vertex_properties), manifest.vertices.clone());
        let (vertices, properties) =
            columns.read(own.vertex_set(), &properties, vertices, folder)?;
        stated.description =
            own.with_vertices(vertices).keeping(own.guarantees()).with_origin(own.origin().clone());
        on_vertices = properties;
    } else {
        manifest.vertices.iter().try_for_each(|shard| shard.open(folder).map(drop))?;
    }
    if !stated.edge_properties.is_empty() {
        // Only the footer is read now. The checksum is compared before any edge passes.
        let first = &manifest.edges[0];
        let types_in = |file: TableReader| {
            let fields = stated.edge_properties.iter().map(|own| file.field(&own.name));
            Table::fields_for(fields.collect::<Result<Vec<_>>>()?)
        };
        let fields = TableReader::new(folder.bytes(&first.path)?).and_then(types_in);
        on_edges = fields?;
        if Listed::all(&on_edges) != stated.edge_properties {
            first.open(folder)?;
        }
    }
    stated.with_properties(on_edges, on_vertices).map_err(at_manifest)
}

/// Keeps the shards that have rows of the slice, and returns which of their rows those are.
fn keep_slice(shards: &mut Vec<Shard>, slice: Slice) -> Range<u64> {
    let (wanted, mut end, mut left_out) = (slice.of(rows_of(shards).unwrap_or(0)), 0, 0);
    shards.retain(|shard| {
        let start = end;
        end += shard.rows;
        left_out += if end <= wanted.start { shard.rows } else { 0 };
        wanted.start < end && start < wanted.end
    });
    wanted.start - left_out..wanted.end - left_out
}

/// The `kept` rows of the `shards`.
fn edges(description: Description, shards: Vec<Shard>, kept: Range<u64>, folder: Folder) -> Graph {
    let columns = crate::arrow::fields(crate::arrow::id_type(&description), &description);
    let wanted = columns.iter().map(|field| field.name().clone()).collect();
    let mut rows = 0;
    let ranges = Vec::from_iter(shards.iter().map(|shard| {
        rows += shard.rows;
        (rows, shard.range.unwrap_or_default())
    }));
    let (name, context) = (folder.manifest.clone(), folder.context.clone());
    let chunks = shards.into_iter().map(move |shard| Ok(vec![shard.open(&folder)?]));
    // The names of the vertices are not kept alive for the sake of the edges.
    let bare = description.with_vertices(description.shape());
    let within = move |piece: &Piece| {
        let row = |row: u64| row.saturating_sub(piece.before).min(piece.len()) as u32;
        row(kept.start)..row(kept.end)
    };
    let pieces = pieces(Box::new(chunks), wanted, &context)
        .filter(move |piece| !piece.as_ref().is_ok_and(|piece| within(piece).is_empty()));
    let batches = tasks(pieces, move |piece: Piece, batch| {
        let (first, end) = ranges[ranges.partition_point(|own| own.0 <= piece.before)].1;
        piece.read(|columns| {
            fill(batch, columns, &bare)?;
            let sources = Sources::default();
            sources.see(batch);
            if sources.range().start < first || sources.range().end > end {
                damaged!("its sources are not in the range that the manifest lists");
            }
            if within(&piece).len() < batch.len() {
                batch.keep_only(within(&piece).collect());
            }
            Ok(())
        })
    });
    Graph::new(description, &context, batches).checked(&name)
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let folder = Folder::of(&input, &reading.context)?;
    let mut manifest =
        Manifest::from_json(&read_whole(input, LARGEST)?).map_err(|e| e.at(&folder.manifest))?;
    check_files(&manifest, &folder)?;
    let (mut description, mut kept) = (describe(&manifest, &folder)?, 0..u64::MAX);
    if let Some(slice) = reading.take_slice(true) {
        kept = keep_slice(&mut manifest.edges, slice);
        description = some_edges_of(&description, Count::Exact(kept.end - kept.start));
    }
    let mut opened = Opened::ready(edges(description, manifest.edges, kept, folder));
    opened.has_checksums = true;
    Ok(opened)
}
