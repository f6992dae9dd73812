//! A CSR `.bin`, used in place.

use crate::context::Context;
use crate::description::Description;
use crate::edges::{Ids, Weight};
use crate::error::{Error, Result, damaged, refuse};
use crate::formats::bin::BinFile;
use crate::io::input::{Input, Unwrapping};
use arrow_array::RecordBatch;
use std::ops::Range;
use std::path::Path;

/// The neighbour lists of a `.bin` that `csr` wrote, mapped into memory. No other program may
/// change the file while it is mapped.
///
/// ```
/// # use rmat_pipe::{Context, Graph, MappedCsr};
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("g.bin");
/// let context = Context::new();
/// Graph::from_edges(3, [(2, 1), (0, 1)], &context).undirect()?.csr().write(&path)?;
/// let csr = MappedCsr::open(&path, &context)?;
/// assert_eq!(csr.neighbours(1).iter().collect::<Vec<_>>(), [0, 2]);
/// # Ok::<(), rmat_pipe::Error>(())
/// ```
pub struct MappedCsr(BinFile);

impl MappedCsr {
    /// Maps the file and reads it once, to check its checksums, offsets and ids.
    pub fn open(path: impl AsRef<Path>, context: &Context) -> Result<Self> {
        let map =
            Input::open(&crate::io::remote::typed(path.as_ref()), Unwrapping::by_content(context))?
                .into_file_bytes(context)?;
        let check = || {
            let file = BinFile::new(map)?;
            if !file.description.guarantees().is_csr() {
                refuse!("it holds edges, not CSR; write it with `csr`");
            }
            file.check_sums(context)?;
            file.csr()?.check()?;
            let (columns, csr) = (file.description.columns(), Self(file));
            if csr.targets().iter().max().is_some_and(|largest| largest >= columns) {
                damaged!("a target lies outside its vertices");
            }
            Ok(csr)
        };
        check().map_err(|error: Error| error.at(path.as_ref().display()))
    }

    /// What the graph is.
    pub fn description(&self) -> &Description {
        &self.0.description
    }

    /// The vertex of the first row: 0, unless the file is a `rows` part.
    pub fn first_row(&self) -> u64 {
        self.description().own_rows().start
    }

    /// Where each stored row starts in [`MappedCsr::targets`], and then the number of arcs.
    pub fn offsets(&self) -> &[u64] {
        bytemuck::cast_slice(self.0.arrays[0].bytes())
    }

    /// All neighbour lists, one after the other.
    pub fn targets(&self) -> Ids<'_> {
        let bytes = self.0.arrays[1].bytes();
        if self.description().is_wide() {
            Ids::U64(bytemuck::cast_slice(bytes))
        } else {
            Ids::U32(bytemuck::cast_slice(bytes))
        }
    }

    /// The weight of the arc at this position of [`MappedCsr::targets`], if it has one.
    pub fn weight(&self, arc: u64) -> Option<Weight> {
        self.0
            .arrays
            .get(2)
            .filter(|weights| arc < weights.count)
            .map(|weights| weights.weight(arc))
    }

    /// The properties of the arcs at these positions of [`MappedCsr::targets`], if the edges have
    /// any. The values are copied.
    pub fn properties(&self, arcs: Range<u64>) -> Result<Option<RecordBatch>> {
        if arcs.start > arcs.end || arcs.end > self.0.arrays[1].count {
            refuse!(
                "the file has {} arcs, so none at {arcs:?}; take the range from `offsets`",
                self.0.arrays[1].count
            );
        }
        self.0.properties.read(arcs).map(|table| table.to_record_batch())
    }

    /// A vertex's neighbours, ascending; none if the file does not store its row.
    pub fn neighbours(&self, vertex: u64) -> Ids<'_> {
        self.targets().row(self.offsets(), vertex.wrapping_sub(self.first_row()))
    }
}

impl std::fmt::Debug for MappedCsr {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("MappedCsr").field("description", self.description()).finish_non_exhaustive()
    }
}
