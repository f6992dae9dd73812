//! The compressions that are read, and the limit on what they may expand to.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

pub type Stream = Box<dyn Read + Send>;

/// The largest window or dictionary: that of `zstd --long=31`.
const WINDOW_BITS: u32 = 31;
/// An input may expand to this, and then by [`MOST_RATIO`], which one layer of zstd cannot exceed.
const FREE_EXPANSION: u64 = 64 << 20;
const MOST_RATIO: u64 = 1 << 15;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Compression {
    Zstd,
    Gzip,
    Xz,
    Bzip2,
}

impl Compression {
    pub const SUFFIXES: [&str; 5] = ["zst", "zstd", "gz", "xz", "bz2"];

    /// `g.el.xz` without its last suffix, if that is a compression's.
    pub fn strip_suffix(path: &Path) -> Option<PathBuf> {
        let suffix = super::compress::suffix(path);
        Self::SUFFIXES.contains(&suffix.as_str()).then(|| path.with_extension(""))
    }

    pub fn from_magic(head: &[u8]) -> Option<Self> {
        match head {
            // The second is a skippable frame, with which `pzstd` starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [0x1f, 0x8b, 0x08, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // A block, or the end of an empty stream.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            _ => None,
        }
    }

    /// Reads every frame or member, and fails on one that is cut short.
    pub fn decoder(self, compressed: Stream) -> io::Result<Stream> {
        let compressed = BufReader::with_capacity(128 << 10, compressed);
        Ok(match self {
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(compressed)?;
                decoder.window_log_max(WINDOW_BITS)?;
                Box::new(decoder)
            }
            Self::Gzip => Box::new(Gzip(Some(flate2::bufread::GzDecoder::new(compressed)))),
            Self::Xz => Box::new(lzma_rust2::XzReader::new_mem_limit(
                compressed,
                true,
                1 << (WINDOW_BITS - 10),
            )),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(compressed)),
        })
    }
}

/// All members, and the zeros with which tapes and some servers pad them.
struct Gzip(Option<flate2::bufread::GzDecoder<BufReader<Stream>>>);

impl Read for Gzip {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let read = member.read(out)?;
            if read > 0 || out.is_empty() {
                return Ok(read);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            let ended = self.0.take().filter(|_| has_more);
            self.0 = ended.map(|member| flate2::bufread::GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Holds what comes out of all layers to what went into the first.
#[derive(Clone, Default)]
pub struct Expansion(Arc<AtomicU64>);

struct Metered<F>(Stream, F);

impl<F: FnMut(u64) -> io::Result<()>> Read for Metered<F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.0.read(out)?;
        (self.1)(read as u64).map(|()| read)
    }
}

impl Expansion {
    pub fn credit(&self, packed_bytes: u64) {
        self.0.fetch_add(packed_bytes, Relaxed);
    }

    pub fn of_source(&self, source: Stream) -> Stream {
        let own = self.clone();
        Box::new(Metered(source, move |read| {
            own.credit(read);
            Ok(())
        }))
    }

    pub fn limit(&self, layer: Stream) -> Stream {
        let (packed, mut unpacked) = (self.0.clone(), 0);
        Box::new(Metered(layer, move |read| {
            unpacked += read;
            if unpacked
                > packed.load(Relaxed).saturating_mul(MOST_RATIO).saturating_add(FREE_EXPANSION)
            {
                return Err(io::Error::other(format!(
                    "it expands beyond the limit of 64 MiB and {MOST_RATIO} times its size; if that is meant, unpack it and pipe it in"
                )));
            }
            Ok(())
        }))
    }
}
