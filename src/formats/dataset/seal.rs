//! Makes a data set of the Parquet parts in a folder's `edges`, which stay as they are.

use super::manifest::{Manifest, Shard};
use super::vertices::{self, VertexColumns};
use super::write::Sources;
use super::{EDGES, MANIFEST, VERTICES};
use crate::arrays::checksum;
use crate::context::Context;
use crate::description::Description;
use crate::error::{Result, fail, refuse};
use crate::format::ReadFlags;
use crate::formats::parquet::{FileSum, TableReader};
use crate::graph::Graph;
use crate::io::input::{Input, Unwrapping};
use crate::io::outputs::Outputs;
use crate::io::place;
use crate::properties::Fields;
use std::path::{Path, PathBuf};
use std::sync::Arc;

struct Part {
    path: String,
    sum: FileSum,
    index: Option<u64>,
    properties: Fields,
    sources: Arc<Sources>,
}

pub struct Sealing {
    folder: PathBuf,
    parts: Vec<Part>,
    context: Context,
}

impl Sealing {
    pub fn new(folder: &Path, flags: &ReadFlags, context: &Context) -> Result<Self> {
        let name = folder.display();
        if flags.columns.is_some() || flags.base == Some(1) || flags.member.is_some() {
            refuse!(
                "--seal takes all parts as they are; leave --columns, --base and --member out, or use `convert --to dataset`"
            );
        } else if place::is_file(&folder.join(MANIFEST))? {
            refuse!("{name} is a data set already; leave --seal out to check it");
        } else if !place::is_folder(&folder.join(EDGES))? {
            refuse!(
                "--seal needs the parts in {name}/{EDGES}; move them there, or copy them into a data set with `convert --to dataset`"
            );
        } else if place::list(&folder.join(VERTICES)).is_ok_and(|files| !files.is_empty()) {
            refuse!("--seal writes {name}/{VERTICES}, which has files; move them away");
        }
        Ok(Self { folder: folder.into(), parts: Vec::new(), context: context.clone() })
    }

    /// The folder of the parts.
    pub fn edges(&self) -> PathBuf {
        self.folder.join(EDGES)
    }

    /// Notes the file of that name among the parts, and returns its `graph`, which has to be consumed.
    pub fn add(&mut self, file: &Path, graph: Graph) -> Result<Graph> {
        let how = Unwrapping { raw: true, ..Unwrapping::by_content(&self.context) };
        let (input, own) = (Input::open(&self.edges().join(file), how)?, graph.description());
        let (name, is_plain) =
            (input.name.clone(), file.extension().is_some_and(|own| own == "parquet"));
        let bytes = input.into_file_bytes(&self.context)?;
        let table = TableReader::new((name.clone(), bytes.clone())).ok().filter(|table| {
            let wanted = crate::arrow::fields(crate::arrow::id_type(own), own);
            let has = |name: &String| table.field(name).is_ok();
            let ends = ["src", "dst"]
                .map(|end| table.field(end).is_ok_and(|end| end.data_type().is_integer()));
            is_plain
                && own.names().is_none()
                && ends == [true; 2]
                && wanted.iter().all(|field| has(field.name()))
        });
        let Some((table, file)) = table.zip(file.to_str()) else {
            fail!(
                "{name} is no Parquet file with integer ends `src` and `dst`, so it cannot be a shard as it is; copy the parts into a data set with `convert --to dataset`"
            );
        };
        let crc32 = checksum(&bytes, 0..bytes.len(), &self.context)?;
        let sources = Arc::new(Sources::default());
        self.parts.push(Part {
            path: format!("{EDGES}/{file}"),
            sum: FileSum { rows: table.rows(), bytes: bytes.len() as u64, crc32 },
            index: own.part().map(|part| part.index()),
            properties: own.edge_properties().clone(),
            sources: sources.clone(),
        });
        Ok(graph.observed(move |batch| {
            sources.see(batch);
            Ok(())
        }))
    }

    /// Writes the vertices and the manifest. `whole` describes the parts together.
    pub fn finish(mut self, whole: &Description) -> Result<()> {
        if let Some(part) =
            self.parts.iter().find(|part| part.properties != *whole.edge_properties())
        {
            fail!(
                "{}: its properties are not those of the other parts; copy the parts into a data set with `convert --to dataset`",
                part.path
            );
        }
        self.parts.sort_by_key(|part| part.index);
        let shard = |part: Part| Shard::new(part.path, part.sum, part.sources.range());
        let edges = Vec::from_iter(self.parts.into_iter().map(shard));
        let (whole, columns) =
            (vertices::storable(whole)?.0, VertexColumns::of(whole.vertex_set()));
        let create = |outputs: &mut Outputs, path: &str| outputs.create(&self.folder.join(path));
        Outputs::publishing(&self.context, |outputs| {
            outputs.makes_folders = true;
            let count = edges.iter().map(|shard| shard.rows).sum();
            let vertices = columns.write(&whole, count, create, outputs, &self.context)?;
            let manifest = Manifest::new(&columns.leave_out_of(&whole), columns, edges, vertices);
            outputs
                .write(&self.folder.join(MANIFEST), |sink| sink.put(manifest.to_json().as_bytes()))
        })
    }
}
