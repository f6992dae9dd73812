//! What a format is, and the parts that formats are built from. Nothing here names a format, and a
//! format needs nothing from the code that calls it.

pub mod adjacency;
pub mod arrays;
pub mod collect;
mod column_values;
pub mod columnar;
mod data_set;
pub mod declared;
pub mod encode;
mod format;
pub mod lists;
pub mod matrix;
mod name_table;
pub mod names;
pub mod properties;
mod reading;
pub mod recognise;
pub mod rows;
mod writing;

pub use data_set::DataSetFlags;
pub use format::{Extent, Fit, Format, Holds, Kind, Needs, Writer};
pub use reading::{EndsRead, Head, Opened, ReadFlags, Reading, SectionInfo, StoredWeight};
pub use writing::{NAMES, SHARED_NAMES, Writing, Written};
