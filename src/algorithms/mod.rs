//! What the cutting stages compute about a whole graph: components, cores, orders, quantiles and
//! pairs that are no edges. No result depends on the threads or the budget.
//!
//! Vertices are counted over both sides, and fit a `u32`. Each algorithm states the bytes that it
//! keeps for a vertex, and its caller reserves them.

pub mod bisection;
mod bits;
pub mod components;
pub mod cores;
mod lists;
pub mod non_edges;
pub mod quantile;
pub mod search;

pub use bits::{Bits, Ranks};
pub use lists::{Lists, Neighbours};

/// No vertex has this id.
pub const NO_VERTEX: u32 = u32::MAX;
/// The most vertices that the algorithms take.
pub const MOST_VERTICES: u64 = NO_VERTEX as u64 - 1;
