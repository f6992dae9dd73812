//! Tables of edges. `recognise` finds out how one is laid out, and the parsers follow that layout
//! and never guess.

pub mod choice;
pub mod lists;
pub mod matrix;
pub mod recognise;
pub mod rows;
