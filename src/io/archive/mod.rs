//! The members of a zip or tar archive, as streams. Nothing is ever written under a member's name.

pub mod choice;
pub mod data_sets;
pub mod tar;
pub mod zip;

use self::tar::TarFile;
use self::zip::Zip;
use super::decompress::Stream;
use crate::context::Context;
use crate::error::Result;
use crate::parallel::lock;
use std::sync::Mutex;

/// An archive whose members can be read in any order.
pub enum Members {
    Zip(Mutex<Zip>),
    Tar(Mutex<TarFile>),
}

impl Members {
    /// `index` is among the files, as they were listed.
    pub fn stream(&self, index: usize, context: &Context) -> Result<Stream> {
        match self {
            Self::Zip(zip) => lock(zip).member(index),
            Self::Tar(tar) => lock(tar).member(index, context),
        }
    }
}
