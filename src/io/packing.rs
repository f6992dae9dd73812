//! How outputs are encoded and compressed.

/// How the integers in Parquet's pages are encoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Pages {
    /// As differences, which is smaller
    #[default]
    Delta,
    /// As they are, which every reader takes
    Plain,
}

#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct Packing {
    /// The encoding of integers in Parquet; fastparquet needs plain [default: delta]
    #[arg(long, value_enum, value_name = "KIND")]
    pub pages: Option<Pages>,
    /// The level of compression: 1 to 19 for Parquet and .zst, 1 to 9 for .gz [default: a fast one]
    #[arg(long, value_name = "N")]
    pub level: Option<u8>,
}

impl Packing {
    pub fn is_plain(self) -> bool {
        self.pages == Some(Pages::Plain)
    }

    pub fn level_or(self, usual: i32) -> i32 {
        self.level.map_or(usual, i32::from)
    }
}
