//! What a format declares, and what its reader and writer are given. Nothing here names a format,
//! and a format needs nothing from the code that calls it.

mod column_choice;
mod data_set;
mod declaration;
pub mod java_properties;
mod listing;
pub mod numeric_names;
mod reading;
mod slice;
mod table_start;
mod writing;

pub use column_choice::{Chosen, ColumnChoice, columns_flag};
pub use data_set::DataSetFlags;
pub use declaration::{
    Companion, Extent, Fit, Format, Holds, Kind, Needs, OwnVertexFile, Reader, SuffixTrust, Writer,
};
pub use listing::Listing;
pub use reading::{
    EndsRead, Head, Missing, Opened, ReadFlags, Reading, SectionInfo, StoredWeight, WholeTable,
};
pub use slice::{Slice, SliceOffer, some_edges_of};
pub use table_start::{RowKind, TableStart};
pub use writing::{FirstRows, NAMES, SHARED_NAMES, VertexIds, Writing, Written};
