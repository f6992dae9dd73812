//! Numbers names in the order of their first appearance, on many threads.
//!
//! A thread looks its names up in shards, and a new name gets the next ticket. Tickets depend on
//! timing, so the step that runs in order gives each its id when it first sees it. That step hashes
//! nothing, and skips the tickets that were settled before the lookup.

use crate::budget::Reservation;
use crate::error::Result;
use crate::parallel::{self, lock};
use hashbrown::HashTable;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// What a name costs beyond its bytes: the string, its allocation and a growing hash table.
pub const NAME_OVERHEAD: u64 = 96;
pub const LONGEST_NAME: usize = 64 << 10;
const SHARD_BITS: u32 = u8::BITS;
const UNSEEN: u64 = u64::MAX;
/// A name of up to so many bytes lies in its entry, which saves a cache miss.
const SHORT: usize = 15;

/// A short name, with its length last. Of a long one, its place in the shard's text and its length.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Spelling([u8; SHORT + 1]);

impl Spelling {
    const LONG: u8 = u8::MAX;

    #[inline]
    fn short(name: &[u8]) -> Option<Self> {
        let mut bytes = [0; SHORT + 1];
        bytes[..SHORT].get_mut(..name.len())?.copy_from_slice(name);
        bytes[SHORT] = name.len() as u8;
        Some(Self(bytes))
    }

    fn long(start: usize, len: usize) -> Self {
        Self(bytemuck::cast([start as u64, len as u64 | u64::from(Self::LONG) << 56]))
    }

    /// A long one has a byte to spare for its shard.
    fn in_shard(mut self, index: u8) -> Self {
        if self.0[SHORT] == Self::LONG {
            self.0[SHORT - 1] = index;
        }
        self
    }

    fn shard(self) -> usize {
        self.0[SHORT - 1].into()
    }

    fn bytes<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        let [start, len]: [u64; 2] = bytemuck::cast(self.0);
        match self.0[SHORT] {
            Self::LONG => &text[start as usize..][..len as u32 as usize],
            len => &self.0[..len.into()],
        }
    }
}

#[derive(Default)]
struct Shard {
    tickets: HashTable<(Spelling, u64)>,
    text: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Query {
    hash: u64,
    place: usize,
}

impl Query {
    /// The table takes the lowest and the highest bits for itself.
    fn shard(self) -> usize {
        (self.hash >> 40) as usize % (1 << SHARD_BITS)
    }
}

/// A thread's buffers.
#[derive(Default)]
pub struct Lookup {
    queries: Vec<Query>,
    by_shard: Vec<Query>,
}

pub struct NameTable {
    hasher: foldhash::quality::RandomState,
    shards: Vec<Mutex<Shard>>,
    issued: AtomicU64,
    /// All tickets below this have their ids.
    settled: AtomicU64,
    reservation: Arc<Reservation>,
}

impl NameTable {
    pub fn new(reservation: Arc<Reservation>) -> Self {
        let shards = (0..1 << SHARD_BITS).map(|_| Mutex::default()).collect();
        let (issued, settled) = Default::default();
        Self { hasher: Default::default(), shards, issued, settled, reservation }
    }

    #[inline]
    fn ticket(&self, Shard { tickets, text }: &mut Shard, hash: u64, name: &[u8]) -> Result<u64> {
        let short = Spelling::short(name);
        let known = match short {
            Some(short) => tickets.find(hash, |entry| entry.0 == short),
            None => tickets.find(hash, |entry| entry.0.bytes(text) == name),
        };
        if let Some(&(_, ticket)) = known {
            return Ok(ticket);
        }
        self.reservation.require(name.len() as u64 + NAME_OVERHEAD, "the names")?;
        let spelling = short.unwrap_or_else(|| {
            text.extend_from_slice(name);
            Spelling::long(text.len() - name.len(), name.len())
        });
        let ticket = self.issued.fetch_add(1, Relaxed);
        tickets.insert_unique(hash, (spelling, ticket), |entry| {
            self.hasher.hash_one(entry.0.bytes(text))
        });
        Ok(ticket)
    }

    /// Sets `tickets[place]` to that of `name(place)` for each of `places`, and overwrites
    /// `unsettled` with what [`NameTable::settle`] has to see of them.
    pub fn look_up<'a>(
        &self,
        places: impl Iterator<Item = usize> + Clone,
        name: impl Fn(usize) -> &'a [u8],
        Lookup { queries, by_shard }: &mut Lookup,
        tickets: &mut [u64],
        unsettled: &mut Vec<u64>,
    ) -> Result<()> {
        queries.clear();
        queries.extend(
            places.clone().map(|place| Query { hash: self.hasher.hash_one(name(place)), place }),
        );
        let mut ends = [0; 1 << SHARD_BITS];
        queries.iter().for_each(|query| ends[query.shard()] += 1);
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        by_shard.resize(queries.len(), Query::default());
        for &query in queries.iter() {
            by_shard[ends[query.shard()]] = query;
            ends[query.shard()] += 1;
        }
        // A shard that is busy, or whose holder is paused, waits until the others are done.
        let mut groups: Vec<&[Query]> = by_shard.chunk_by(|a, b| a.shard() == b.shard()).collect();
        for is_patient in [false, true] {
            for group in std::mem::take(&mut groups) {
                let shard = &self.shards[group[0].shard()];
                let Some(mut shard) =
                    shard.try_lock().ok().or_else(|| is_patient.then(|| lock(shard)))
                else {
                    groups.push(group);
                    continue;
                };
                for &Query { hash, place } in group {
                    tickets[place] = self.ticket(&mut shard, hash, name(place))?;
                }
            }
        }
        let settled = self.settled.load(Relaxed);
        unsettled.clear();
        unsettled.extend(places.map(|place| tickets[place]).filter(|&ticket| ticket >= settled));
        Ok(())
    }

    /// Takes each lookup's `unsettled` tickets, in the order of the input.
    pub fn settle(&self, unsettled: &[u64], numbering: &mut Numbering) {
        let Numbering { ids, next } = numbering;
        ids.resize(self.issued.load(Relaxed) as usize, UNSEEN);
        for &ticket in unsettled {
            let id = &mut ids[ticket as usize];
            let is_new = *id == UNSEEN;
            *id = std::hint::select_unpredictable(is_new, *next, *id);
            *next += u64::from(is_new);
        }
        let settled = self.settled.load(Relaxed) as usize;
        let more = ids[settled..].iter().take_while(|&&id| id != UNSEEN).count();
        self.settled.fetch_add(more as u64, Relaxed);
    }

    /// The names by id, once all lookups are settled.
    pub fn take_names(&self, numbering: &Numbering, threads: usize) -> Vec<String> {
        const STRIDE: usize = 1 << 14;
        let threads = threads.min(1 + numbering.ids.len() / STRIDE);
        let mut shards: Vec<Shard> =
            self.shards.iter().map(|shard| std::mem::take(&mut *lock(shard))).collect();
        // Strings that are made in the order of the ids lie together for whoever reads them.
        let by_id: Vec<[AtomicU64; 2]> = numbering.ids.iter().map(|_| Default::default()).collect();
        parallel::for_each(threads, (0..=u8::MAX).zip(&mut shards), |(index, shard)| {
            for (spelling, ticket) in std::mem::take(&mut shard.tickets) {
                let places = &by_id[numbering.ids[ticket as usize] as usize];
                let words: [u64; 2] = bytemuck::cast(spelling.in_shard(index).0);
                places.iter().zip(words).for_each(|(place, word)| place.store(word, Relaxed));
            }
        });
        let mut names = vec![String::new(); by_id.len()];
        parallel::for_each(
            threads,
            names.chunks_mut(STRIDE).zip(by_id.chunks(STRIDE)),
            |(names, words)| {
                for (name, words) in names.iter_mut().zip(words) {
                    let spelling =
                        Spelling(bytemuck::cast(words.each_ref().map(|word| word.load(Relaxed))));
                    *name = String::from_utf8_lossy(spelling.bytes(&shards[spelling.shard()].text))
                        .into_owned();
                }
            },
        );
        names
    }
}

#[derive(Default)]
pub struct Numbering {
    /// By ticket.
    pub ids: Vec<u64>,
    next: u64,
}
