//! `_manifest.json`: the description, and each file's rows, range and checksum.

use super::vertices::VertexColumns;
use crate::arrays::checksum;
use crate::description::Description;
use crate::error::{Error, Result, damaged, fail};
use crate::formats::parquet::{FileSum, TableReader};
use crate::io::folder::Folder;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use std::ops::Range;

const SIGNATURE: &str = "rmat-pipe dataset";
const VERSION: u32 = 1;
/// The last key. Its value is the checksum of all bytes before it.
const SUM_KEY: &str = "\"manifest_crc32\"";
/// In MiB. A shard's entry takes about 200 bytes.
pub const LARGEST: u64 = 256;

/// Whether these are the first bytes of a manifest.
pub fn starts(bytes: &[u8]) -> bool {
    let words = ["{", "\"format\"", ":", "\"", SIGNATURE, "\""];
    let after = |rest: &'_ [u8], word: &str| {
        let blanks = rest.len() - rest.trim_ascii_start().len();
        rest[blanks..].starts_with(word.as_bytes()).then_some(blanks + word.len())
    };
    words.iter().try_fold(0, |at, word| Some(at + after(&bytes[at..], word)?)).is_some()
}

fn hex(sum: u32) -> String {
    format!("{sum:08x}")
}

/// One file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Shard {
    pub path: String,
    pub rows: u64,
    bytes: u64,
    crc32: String,
    /// Of the sources of its edges, or of its vertices' positions. The end is not included.
    pub range: Option<(u64, u64)>,
}

impl Shard {
    pub fn new(path: String, FileSum { rows, bytes, crc32 }: FileSum, range: Range<u64>) -> Self {
        let range = (rows > 0).then_some((range.start, range.end));
        Self { path, rows, bytes, crc32: hex(crc32), range }
    }

    /// Opens the file, once all of its bytes are seen to be the listed ones.
    pub fn open(&self, folder: &Folder) -> Result<TableReader> {
        let (name, bytes) = folder.bytes(&self.path)?;
        let difference = if bytes.len() as u64 != self.bytes {
            format!("it has {} bytes, and the manifest lists {}", bytes.len(), self.bytes)
        } else if hex(checksum(&bytes, 0..bytes.len(), &folder.context)?) != self.crc32 {
            "its checksum is not the one in the manifest".into()
        } else {
            return TableReader::new((name, bytes))?.having(self.rows);
        };
        fail!(
            "{name}: {difference}; the shard is damaged or belongs to another data set, so copy it again"
        )
    }
}

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    format: String,
    version: u32,
    pub description: Box<RawValue>,
    #[serde(default)]
    pub vertex_columns: VertexColumns,
    pub edges: Vec<Shard>,
    pub vertices: Vec<Shard>,
}

impl Manifest {
    /// `description` lacks what `vertex_columns` names.
    pub fn new(
        description: &Description,
        vertex_columns: VertexColumns,
        edges: Vec<Shard>,
        vertices: Vec<Shard>,
    ) -> Self {
        let json = description.counted(edges.iter().map(|shard| shard.rows).sum()).to_json();
        let description = RawValue::from_string(json).expect("a description is JSON");
        Self {
            format: SIGNATURE.into(),
            version: VERSION,
            description,
            vertex_columns,
            edges,
            vertices,
        }
    }

    pub fn to_json(&self) -> String {
        let json = serde_json::to_string_pretty(self).expect("a manifest has only string keys");
        let summed = format!("{},\n  ", json.trim_end_matches('}').trim_end());
        format!("{summed}{SUM_KEY}: \"{}\"\n}}\n", hex(crc32fast::hash(summed.as_bytes())))
    }

    pub fn from_json(json: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Frame {
            version: u32,
            manifest_crc32: Option<String>,
        }
        if !starts(json) {
            fail!("it is not the manifest of a data set; name the data set's folder");
        }
        let unreadable = |e| Error::damaged(format!("it does not parse ({e})"));
        let Frame { version, manifest_crc32 } = serde_json::from_slice(json).map_err(unreadable)?;
        if version != VERSION {
            fail!(
                "the data set has version {version}, and this build reads {VERSION}; upgrade rmat-pipe"
            );
        }
        let summed = memchr::memmem::rfind(json, SUM_KEY.as_bytes()).unwrap_or(0);
        if manifest_crc32 != Some(hex(crc32fast::hash(&json[..summed]))) {
            damaged!("its own checksum does not match");
        }
        serde_json::from_slice(json).map_err(unreadable)
    }
}
