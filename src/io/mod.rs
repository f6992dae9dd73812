//! Bytes in and out: files, pipes, compression and spill files. Nothing here knows about graphs.

pub mod archive;
pub mod checksum;
pub mod compress;
pub mod decompress;
pub mod file_bytes;
pub mod file_writer;
mod flusher;
pub mod folder;
pub mod handover;
pub mod held;
pub mod input;
pub mod outlet;
pub mod outputs;
pub mod packing;
mod pieces;
pub mod place;
pub mod ranged;
pub mod remote;
pub mod scratch;
pub mod section;
pub mod sink;
pub mod staged;
pub mod staged_folder;
pub mod store;
pub mod target;
mod windows;
