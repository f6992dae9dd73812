//! Tables of edges. `recognise` finds out how one is laid out, and the parsers follow that layout
//! and never guess.

pub mod cells;
pub mod choice;
pub mod kept;
pub mod lists;
pub mod matrix;
pub mod neo4j_header;
pub mod recognise;
pub mod rows;
pub mod whole;
