//! What several formats have in common.

pub mod adjacency;
pub mod arrays;
pub mod collect;
pub mod columnar;
pub mod encode;
pub mod names;
