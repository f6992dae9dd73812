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
mod parts;
mod paths;
mod read;
mod read_back;
mod space;
mod vertex_file;
mod write;

pub(crate) use destination::{Destination, OutputArgs};
pub use mapped_csr::MappedCsr;
pub use options::{ReadOptions, WriteOptions};
pub(crate) use parts::check_parts;
pub(crate) use read::{InputArgs, Inputs, OpenedFile, Survey};
pub(crate) use space::WriteOutline;
pub(crate) use write::Report;
