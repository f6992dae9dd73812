//! Typed columns on edges and vertices, as Arrow arrays. Nothing here knows what graph they
//! belong to.

pub mod flat;
mod keep;
mod print;
mod row_hash;
mod table;
mod text_columns;
mod text_types;
mod text_values;
mod types;

pub use arrow_schema::Fields;
pub use keep::{Keep, Kept, Owner};
pub use print::Printer;
pub use table::{Side, Table};
pub use text_columns::TextColumns;
pub use text_types::{DecimalMarks, Guess, TextType, looks_typed, parse_column};
pub use types::{MOST_PROPERTIES, failed, field, position_of, rough_row_bytes, tick, type_name};
