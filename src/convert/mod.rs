//! From paths to a graph and back: choosing a format, several files as one, the checks before a
//! write, and the files that go with it. Formats know nothing of this.

mod destination;
mod detect;
mod existing;
mod join;
mod losses;
mod mapped_csr;
mod not_read;
mod options;
mod packing;
mod read;
mod read_back;
mod reread;
mod sets;
mod shards;
mod share;
mod space;
mod survey;
mod vertex_file;
mod vertex_table;
mod write;

pub(crate) use destination::{Destination, OutputArgs};
pub(crate) use join::Parts;
pub use mapped_csr::MappedCsr;
pub use options::{ReadOptions, WriteOptions};
use read::Loaded;
pub(crate) use read::{InputArgs, Inputs, OpenedFile};
pub(crate) use space::WriteOutline;
pub(crate) use survey::Survey;
pub(crate) use write::Report;
