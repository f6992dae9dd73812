//! Generates huge R-MAT graphs and converts graph files.
//!
//! Data flows one way: a source ([`Generator`], [`Graph::read`], [`Graph::from_edges`]), stages
//! (methods of [`Graph`]), and a writer or a callback. Work is parallel and stays within the memory
//! budget of a [`Context`], and neither changes the result.
//!
//! ```
//! use rmat_pipe::{Context, Generator, MappedCsr};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("g.bin");
//! let context = Context::new();
//! Generator::new(10).generate(&context)?.undirect()?.scramble(1).simple_csr().write(&path)?;
//!
//! let csr = MappedCsr::open(&path, &context)?;
//! assert_eq!(csr.offsets().len(), 1024 + 1);
//! # Ok::<(), rmat_pipe::Error>(())
//! ```
//!
//! [`Pipeline`] takes the same text as the command line, for anything that has no method.
#![warn(missing_docs, missing_debug_implementations)]

mod algorithms;
mod arrays;
mod arrow;
mod budget;
mod cli;
mod collect;
mod context;
mod convert;
mod description;
mod document;
mod edges;
mod error;
mod expression;
mod fit;
mod format;
mod formats;
mod generate;
mod graph;
mod hash;
mod inspect;
mod io;
mod machine_share;
mod parallel;
mod plan;
mod progress;
mod properties;
mod recipe;
mod sort;
mod stages;
mod sys;
mod table;
mod text;
mod units;
mod vertex_map;

pub use cli::run_command_line;
pub use context::Context;
pub use convert::{MappedCsr, ReadOptions, WriteOptions};
pub use description::{Description, Split};
pub use edges::{Batch, Edge, Ids, Weight, WeightType, WeightValue, Weights};
pub use error::{Error, ErrorKind, Result};
pub use fit::Fit;
pub use format::{Missing, StoredWeight};
pub use generate::{Generator, Simple, Table};
pub use graph::{Csr, Edges, Graph};
pub use io::packing::Pages;
pub use plan::Pipeline;
pub use sort::{Combine, Merge};
pub use stages::DedupOptions;
pub use stages::{Connection, Order, SampleBy};
pub use text::number::Decimal;

/// The Arrow arrays that hold properties.
pub use arrow_array;
/// Their fields and types.
pub use arrow_schema;
pub use inspect::Difference;
