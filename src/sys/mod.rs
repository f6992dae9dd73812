//! The machine: vector instructions, mappings, files and signals. All `unsafe` code is here.
#![allow(unsafe_code)]

#[cfg(any(target_endian = "big", not(target_pointer_width = "64"), not(unix)))]
compile_error!("rmat-pipe needs a 64-bit little-endian Unix: it uses arrays in files in place");

pub mod compress;
pub mod digits;
pub mod draw;
pub mod feistel;
pub mod files;
pub mod locks;
pub mod memory;
pub mod process;
pub mod quicksort;
pub mod simd;
pub mod streaming;
