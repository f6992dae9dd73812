//! The schema of a stream or file, also where it has integers of 128 bits. Polars writes those, and
//! the `arrow` crate refuses the whole schema for one.

use crate::arrow::decode;
use crate::error::{Result, fail};
use crate::text::excerpt;
use arrow_ipc as ipc;
use arrow_schema::{DataType, Field, Schema};

/// Marks a column that can be passed over, and not read.
const UNREADABLE_KEY: &str = "rmat-pipe.unreadable";

/// Adds where the width of each 128-bit integer in a field's type is stored.
fn find_wide_integers(field: ipc::Field, places: &mut Vec<usize>) {
    if let Some(int) = field.type_as_int().filter(|int| int.bitWidth() == 128) {
        places.push(int._tab.loc() + usize::from(int._tab.vtable().get(ipc::Int::VT_BITWIDTH)));
    }
    field.children().into_iter().flatten().for_each(|child| find_wide_integers(child, places));
}

/// `find` returns the schema in the flatbuffer `bytes`.
pub fn parse(bytes: &[u8], find: fn(&[u8]) -> Result<ipc::Schema<'_>>) -> Result<Schema> {
    let (mut places, mut wide_columns) = (Vec::new(), Vec::new());
    for (column, field) in find(bytes)?.fields().into_iter().flatten().enumerate() {
        let before = places.len();
        find_wide_integers(field, &mut places);
        wide_columns.extend((places.len() > before).then_some(column));
    }
    // An integer has the same number of buffers at any width, so later columns stay in place.
    let mut bytes = std::borrow::Cow::from(bytes);
    places.into_iter().for_each(|place| bytes.to_mut()[place] = 64);
    let stored = find(&bytes)?;
    let schema = decode(|| ipc::convert::try_fb_to_schema(stored))?;
    let mut fields: Vec<Field> = schema.fields().iter().map(|field| (**field).clone()).collect();
    for column in wide_columns {
        let Some(field) = fields.get_mut(column) else { break };
        match field.data_type() {
            // A decimal without a fraction has the same bytes.
            DataType::Int64 => field.set_data_type(DataType::Decimal128(38, 0)),
            _ => _ = field.metadata_mut().insert(UNREADABLE_KEY, ""),
        }
    }
    Ok(Schema::new_with_metadata(fields, schema.metadata))
}

pub fn require_readable(field: &Field) -> Result<()> {
    if field.metadata().contains_key(UNREADABLE_KEY) {
        let name = excerpt(field.name().as_bytes());
        fail!(
            "column {name} has integers of 128 bits, which are not read; cast it, or leave it out"
        );
    }
    Ok(())
}
