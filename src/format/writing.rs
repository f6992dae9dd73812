//! What a format's writer is given, and what it returns.

use super::DataSetFlags;
use crate::io::compress::suffix;
use crate::io::outputs::Outputs;
use crate::io::sink::Sink;

/// The loss of the names, as the notice has it.
pub const NAMES: &str = "the vertex names (--map FILE keeps them)";

pub const SHARED_NAMES: &str =
    "that a name on both sides is two vertices (.bin does; `relabel --map FILE` numbers them)";

/// What a table of vertices has in its column `id`.
pub enum VertexIds<'a> {
    Names(&'a [String]),
    /// Names that are all numbers.
    Numbers(Vec<u64>),
    /// The ids from `first` on. With `is_wide`, the edges have ids of 64 bits.
    Counted {
        first: u64,
        is_wide: bool,
    },
}

/// How many records a writer stored.
#[derive(Clone, Copy)]
pub enum Written {
    Edges(u64),
    Arcs(u64),
}

/// The start of an output that is a table of names. It is read back, to see that it is understood.
#[derive(Default)]
pub struct FirstRows {
    pub text: Vec<u8>,
    /// The names of the source and the target in each row.
    pub ends: Vec<[String; 2]>,
    pub has_weights: bool,
    /// Whether the user was told to read the output with `--names`.
    pub needs_names_flag: bool,
}

impl FirstRows {
    /// Whether these are all that detection and the recogniser look at.
    pub fn is_enough(&self) -> bool {
        self.ends.len() > 1000 && self.text.len() > 65 << 10 || self.text.len() > 512 << 10
    }
}

pub struct Writing<'a> {
    pub main: Sink,
    /// For files that belong with the main one.
    pub companions: &'a mut Outputs,
    pub losses: Vec<String>,
    pub first_rows: FirstRows,
    /// `--shards`, for a format that cuts them itself.
    pub shards: Option<u64>,
    pub data_set: &'a DataSetFlags,
}

impl Writing<'_> {
    /// The main file's suffix, before any `.zst` or `.gz`; empty for a stream.
    pub fn suffix(&self) -> String {
        self.main.path.as_deref().map(suffix).unwrap_or_default()
    }

    /// Adds to the notice; `what` completes "the format does not hold ...".
    pub fn lose(&mut self, what: impl Into<String>) {
        self.losses.push(what.into());
    }

    /// For a format that can hold these names, though not any.
    pub fn keeps_names(&mut self) {
        self.losses.retain(|loss| loss != NAMES);
    }
}
