//! Whether `--pages` and `--level` mean something for the outputs.

use super::Destination;
use crate::error::{Result, refuse};
use crate::formats;
use crate::io::compress::{Codec, suffix};

impl Destination {
    pub(super) fn check_packing(&self) -> Result<()> {
        let (packing, name) = (self.flags.packing, self.format.name);
        let is_parquet = |path| {
            let writer =
                formats::with_suffix(&suffix(path)).and_then(|format| format.writer.as_ref());
            writer.is_some_and(|writer| writer.needs.is_parquet)
        };
        let has_pages = self.writer.needs.is_parquet || self.companions().any(is_parquet);
        let paths = self.companions().chain((!self.is_folder()).then_some(&*self.path));
        let codecs = Vec::from_iter(paths.filter_map(|path| Codec::split_suffix(path).1));
        let highest = if codecs.contains(&Codec::Gzip) { 9 } else { 19 };
        if packing.pages.is_some() && !has_pages {
            refuse!("--pages has no meaning for {name}; leave it out, or write .parquet");
        }
        match packing.level {
            Some(_) if !has_pages && codecs.is_empty() => {
                refuse!(
                    "--level has no meaning for {name}; leave it out, or end the name in .zst or .gz"
                )
            }
            Some(level) if !(1..=highest).contains(&level) => {
                refuse!("--level is {level}; give a number from 1 to {highest}")
            }
            _ => Ok(()),
        }
    }
}
