//! `--part`: how a reader learns that it need read only a slice of its records.

use crate::description::{Count, Description};
use std::ops::Range;
use std::sync::OnceLock;

/// One of `count` consecutive slices of about equal size.
#[derive(Clone, Copy)]
pub struct Slice {
    pub index: u64,
    pub count: u64,
}

impl Slice {
    /// Its share of `total` rows or bytes.
    pub fn of(self, total: u64) -> Range<u64> {
        let border =
            |index| (u128::from(total) * u128::from(index) / u128::from(self.count)) as u64;
        border(self.index)..border(self.index + 1)
    }

    /// A checksum covers a whole file, so only one part reads all of it for that. If it fails, the
    /// parts are not complete.
    pub fn checks_sums(self) -> bool {
        self.index == 0
    }
}

/// Some of the edges of `whole`, in their order. All that it guarantees holds for them too.
pub fn some_edges_of(whole: &Description, count: Count) -> Description {
    whole.with_count(count).with_origin(whole.origin().without_recipe())
}

/// A slice that a reader may take. One that does not is read whole, and sliced afterwards.
pub struct SliceOffer {
    slice: Slice,
    allows_own_vertices: bool,
    /// Once it is taken: whether the graph has only the vertices that its own edges imply.
    taken: OnceLock<bool>,
}

impl SliceOffer {
    pub fn new(slice: Slice, allows_own_vertices: bool) -> Self {
        Self { slice, allows_own_vertices, taken: OnceLock::new() }
    }

    /// `knows_vertices` is whether the reader can give all vertices without reading all edges.
    /// It has to decide alike for every slice of one input.
    pub fn take(&self, knows_vertices: bool) -> Option<Slice> {
        let is_allowed = knows_vertices || self.allows_own_vertices;
        self.taken.get_or_init(|| !knows_vertices);
        is_allowed.then_some(self.slice)
    }

    pub fn is_taken(&self) -> bool {
        self.taken.get().is_some_and(|&own| !own || self.allows_own_vertices)
    }

    /// Whether the reader could not give all vertices with a slice.
    pub fn lacks_vertices(&self) -> bool {
        self.taken.get() == Some(&true)
    }
}
