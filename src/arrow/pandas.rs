//! What pandas says of a frame's index, in the metadata of its Parquet and Arrow files.

use arrow_schema::Schema;
use serde::Deserialize;

/// An index that counts up in even steps. pandas stores only these numbers for it, and no column.
#[derive(Deserialize)]
pub struct RangeIndex {
    pub name: String,
    pub start: i64,
    pub step: i64,
}

#[derive(Default)]
pub struct FrameIndex {
    /// Where its levels are stored. pandas puts them last, and in a CSV file first.
    pub columns: Vec<usize>,
    /// Only one that has a name, as after `set_index`.
    pub range: Option<RangeIndex>,
}

impl FrameIndex {
    pub fn of(schema: &Schema) -> Self {
        #[derive(Deserialize)]
        struct Metadata {
            index_columns: Vec<serde_json::Value>,
        }
        let json = schema.metadata().get("pandas");
        let Some(Metadata { index_columns }) =
            json.and_then(|json| serde_json::from_str(json).ok())
        else {
            return Self::default();
        };
        let mut columns: Vec<usize> = index_columns
            .iter()
            .filter_map(|level| schema.index_of(level.as_str()?).ok())
            .collect();
        columns.dedup();
        let range = index_columns.iter().find_map(|level| RangeIndex::deserialize(level).ok());
        Self { columns, range: range.filter(|range| schema.index_of(&range.name).is_err()) }
    }
}

/// Whether pandas made this name up for a level that has none.
pub fn is_unnamed(name: &str) -> bool {
    name.starts_with("__index_level_")
}
