//! Sends a recipe down a pipe in place of its edges, if the reader is this same program.
//!
//! Each side shows itself by a record lock on the pipe, which cannot be seen through another
//! process, and ends with its own. The writer never waits to learn who reads: it starts on the
//! edges, and breaks off when the reader shows. `formats/pipe.md` has the steps.

use crate::error::{Error, Result, fail};
use crate::hash::absorb;
use crate::parallel::lock;
use crate::sys::files;
use crate::sys::locks::{self, Lock};
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

/// Set to `off`, it makes a stage read and write edges in any case.
pub const HANDOVER_VARIABLE: &str = "RMAT_PIPE_HANDOVER";
/// Then come the number of bytes before it, the recipe's length, and the recipe.
const MARK: &[u8; 16] = b"\x89RMAT\0PLAN\0\r\n\x1a\0\xff";
/// More than the pipe holds, so that whoever has taken this much is no stage of ours.
const OFFER_BYTES: u64 = 4 << 20;
/// An offer that outlasts this is not that of the stream being read.
const MOST_READ_AHEAD: usize = 4 * OFFER_BYTES as usize;

pub const SECOND_STREAM: &str = "data follows the stream's end marker; to read several streams as one graph, name them as files";

/// The bytes that the two sides lock. They differ between builds.
struct Signs {
    offer: u64,
    accept: u64,
}

static SIGNS: LazyLock<Option<Signs>> = LazyLock::new(|| {
    if std::env::var_os(HANDOVER_VARIABLE).is_some_and(|value| value == "off") {
        return None;
    }
    let program = std::env::current_exe().and_then(std::fs::metadata).ok()?;
    let facts = [program.len(), program.mtime() as u64, program.mtime_nsec() as u64];
    let offer = facts.into_iter().fold(0, absorb) >> 3 << 1;
    Some(Signs { offer, accept: offer + 1 })
});

fn signs_on(stream: BorrowedFd) -> Option<&'static Signs> {
    SIGNS.as_ref().filter(|_| files::metadata(stream).is_ok_and(|m| m.file_type().is_fifo()))
}

struct OpenOffer {
    signs: &'static Signs,
    recipe: String,
    written: u64,
    end_process: Box<dyn Fn() + Send>,
}

/// Held while bytes go to standard output, so that a recipe never lands among them.
static OFFER: Mutex<Option<OpenOffer>> = Mutex::new(None);

impl OpenOffer {
    fn is_accepted(&self) -> bool {
        locks::is_held_by_another(io::stdout().as_fd(), self.signs.accept)
    }

    fn hand_over_if_accepted(&self) {
        if !self.is_accepted() {
            return;
        }
        let counts = [self.written, self.recipe.len() as u64].map(u64::to_le_bytes);
        let message = [MARK, counts.as_flattened(), self.recipe.as_bytes()].concat();
        // It fails only if the reader is gone, which ends this stage too.
        let _ = io::stdout().write_all(&message).and_then(|()| io::stdout().flush());
        // The offer has to stand until the reader has come to the recipe.
        while self.is_accepted() {
            std::thread::sleep(Duration::from_micros(100));
        }
        (self.end_process)();
    }
}

fn withdraw(offer: &mut Option<OpenOffer>) {
    if let Some(offer) = offer.take() {
        locks::set(io::stdout().as_fd(), offer.signs.offer, Lock::None);
    }
}

/// While it lives, the reader of standard output can take the recipe.
pub struct Offer;

impl Offer {
    /// `end_process` is called, on any thread, when the reader has it.
    pub fn new(recipe: &str, end_process: impl Fn() + Send + 'static) -> Option<Self> {
        let stdout = io::stdout();
        let signs = signs_on(stdout.as_fd())?;
        locks::set(stdout.as_fd(), signs.offer, Lock::Exclusive).then_some(())?;
        let (recipe, end_process) = (recipe.to_string(), Box::new(end_process));
        lock(&OFFER)
            .insert(OpenOffer { signs, recipe, written: 0, end_process })
            .hand_over_if_accepted();
        // A sort can take long before it writes.
        let _ = std::thread::Builder::new().spawn(|| {
            let mut pause = Duration::from_micros(200);
            while lock(&OFFER).as_ref().map(OpenOffer::hand_over_if_accepted).is_some() {
                std::thread::sleep(pause);
                pause = (pause + pause / 4).min(Duration::from_millis(100));
            }
        });
        Some(Self)
    }
}

impl Drop for Offer {
    fn drop(&mut self) {
        withdraw(&mut lock(&OFFER));
    }
}

/// Writes to `stdout`, a copy of standard output. Closing that ends the offer's lock, so it ends
/// the offer too: see [`close`].
pub(super) fn write_unless_handed_over(mut stdout: &File, bytes: &[u8]) -> io::Result<()> {
    let mut offer = lock(&OFFER);
    if let Some(open) = offer.as_mut() {
        open.hand_over_if_accepted();
        open.written += bytes.len() as u64;
        if open.written > OFFER_BYTES {
            withdraw(&mut offer);
        }
    }
    stdout.write_all(bytes)
}

/// To be called before a copy of standard output is closed.
pub(super) fn close() {
    drop(Offer);
}

/// What the stage before has sent.
pub enum Received {
    Recipe(String),
    /// The first bytes of anything else, if any had to be read to tell.
    Bytes(Vec<u8>),
}

/// The recipe in `bytes`, if all of it is there, and whether anything but its own edges is too.
fn recipe_in(bytes: &[u8], at: usize) -> Option<(String, bool)> {
    let (counts, rest) = bytes[at + MARK.len()..].split_first_chunk::<16>()?;
    let [before, len]: [u64; 2] = bytemuck::pod_read_unaligned(counts);
    let recipe = String::from_utf8_lossy(rest.get(..len as usize)?).into_owned();
    Some((recipe, before != at as u64 || rest.len() as u64 > len))
}

/// Reads standard input until it is known whether a recipe comes.
pub fn receive() -> Result<Received> {
    let stdin = io::stdin();
    let accepts = |signs: &&Signs| locks::set(stdin.as_fd(), signs.accept, Lock::Shared);
    let Some(signs) = signs_on(stdin.as_fd()).filter(accepts) else {
        return Ok(Received::Bytes(Vec::new()));
    };
    let error = |e| Error::io("read standard input", e);
    // Not through `stdin`, which would keep bytes in its buffer.
    let mut pipe = File::from(stdin.as_fd().try_clone_to_owned().map_err(error)?);
    let (mut bytes, mut piece, mut mark) = (Vec::new(), vec![0; 64 << 10], None);
    let (recipe, has_company) = loop {
        let (read, searched) = (pipe.read(&mut piece).map_err(error)?, bytes.len());
        bytes.extend_from_slice(&piece[..read]);
        // A writer of ours makes its offer before its first byte.
        let is_offered = locks::is_held_by_another(stdin.as_fd(), signs.offer);
        if read == 0 || !is_offered || bytes.len() > MOST_READ_AHEAD {
            return Ok(Received::Bytes(bytes));
        }
        let from = searched.saturating_sub(MARK.len());
        mark = mark.or_else(|| Some(from + memchr::memmem::find(&bytes[from..], MARK)?));
        if let Some(found) = mark.and_then(|at| recipe_in(&bytes, at)) {
            break found;
        }
    };
    locks::set(stdin.as_fd(), signs.accept, Lock::None);
    if has_company || pipe.read(&mut piece).map_err(error)? > 0 {
        fail!("standard input: {SECOND_STREAM}");
    }
    Ok(Received::Recipe(recipe))
}
