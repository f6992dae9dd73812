//! Reads an object, by ranges or as a stream.

use super::{Address, Found, Service, failed, service_at};
use crate::budget::Reservation;
use crate::context::Context;
use crate::error::Result;
use crate::io::decompress::Stream;
use bytes::{Buf, Bytes};
use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::thread::JoinHandle;

/// Enough to tell an input's format, after which many are closed or read elsewhere.
const FIRST_BLOCK: u64 = 128 << 10;
/// One connection to a store is much slower than the network.
const BLOCKS_AHEAD: u64 = 4;

/// One version of an object. A read fails once it has been replaced.
pub struct Object {
    service: Arc<dyn Service>,
    key: String,
    version: Option<String>,
    pub size: u64,
    context: Context,
}

pub enum Contents {
    Ranges(Arc<Object>),
    /// From a web server that sends only whole files.
    Whole(Stream),
}

impl Object {
    pub fn open(path: &Path, context: &Context) -> Result<Contents> {
        let (address, failed) = (Address::of(path)?, |error| failed("read", path, error));
        let service = service_at(&address).map_err(failed)?;
        Ok(match service.find(&address.key).map_err(failed)? {
            Found::Whole(stream) => Contents::Whole(stream),
            Found::Ranges { size, version } => {
                let (key, context) = (address.key, context.clone());
                Contents::Ranges(Arc::new(Self { service, key, version, size, context }))
            }
        })
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        let bytes = self.service.read(&self.key, self.version.as_deref(), range.clone())?;
        match bytes.len() as u64 == range.end - range.start {
            true => Ok(bytes),
            false => Err(io::Error::other("the server sent another range than was asked for")),
        }
    }

    fn block_size(&self) -> u64 {
        (self.context.memory_limit() / 128).clamp(FIRST_BLOCK, 8 << 20)
    }

    /// The bytes of `range`, with several requests under way at a time.
    pub fn stream(self: &Arc<Self>, range: Range<u64>) -> Stream {
        Box::new(Blocks::new(self, range))
    }

    /// All bytes. Nothing is read ahead until more than the first block is wanted.
    pub fn stream_from_start(self: &Arc<Self>) -> Stream {
        let first = FIRST_BLOCK.min(self.size);
        Box::new(self.stream(0..first).chain(self.stream(first..self.size)))
    }
}

struct Blocks {
    object: Arc<Object>,
    /// What has not been asked for yet.
    rest: Range<u64>,
    under_way: VecDeque<JoinHandle<io::Result<Bytes>>>,
    current: Bytes,
    memory: Option<Reservation>,
    has_failed: bool,
}

impl Blocks {
    fn new(object: &Arc<Object>, range: Range<u64>) -> Self {
        Self {
            object: object.clone(),
            rest: range.start..range.end.min(object.size),
            under_way: VecDeque::new(),
            current: Bytes::new(),
            memory: None,
            has_failed: false,
        }
    }

    /// Empty at the end.
    fn next_block(&mut self) -> io::Result<Bytes> {
        let block = self.object.block_size();
        while !self.rest.is_empty() && (self.under_way.len() as u64) < BLOCKS_AHEAD {
            let most = (BLOCKS_AHEAD * block).min(self.rest.end - self.rest.start);
            self.memory.get_or_insert_with(|| self.object.context.budget().reserve(most));
            let range = self.rest.start..self.rest.end.min(self.rest.start + block);
            self.rest.start = range.end;
            let object = self.object.clone();
            self.under_way
                .push_back(std::thread::Builder::new().spawn(move || object.read(range))?);
        }
        let Some(request) = self.under_way.pop_front() else {
            self.memory = None;
            return Ok(Bytes::new());
        };
        request.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Read for Blocks {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // To go on after an error would leave a block out.
        if self.has_failed {
            return Err(io::Error::other("an earlier request failed"));
        } else if self.current.is_empty() {
            self.current = Bytes::new();
            self.current = self.next_block().inspect_err(|_| self.has_failed = true)?;
        }
        let len = out.len().min(self.current.len());
        self.current.copy_to_slice(&mut out[..len]);
        Ok(len)
    }
}
