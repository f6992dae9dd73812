//! Numbers names in the order of their first appearance, on many threads.
//!
//! A thread looks its names up in shards, and a new name gets the next ticket. Tickets depend on
//! timing, so the step that runs in order gives each its id when it first sees it. That step hashes
//! nothing, and skips the tickets that were settled before the lookup.

use crate::budget::Reservation;
use crate::error::Result;
use crate::parallel::{self, lock};
use crate::sys::streaming::prefetch;
use std::hash::BuildHasher;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

/// What a name costs beyond its bytes: the string, its allocation and a growing hash table.
pub const NAME_OVERHEAD: u64 = 96;
pub const LONGEST_NAME: usize = 64 << 10;
const SHARD_BITS: u32 = u8::BITS;
/// So many names are looked up at once, which bounds a thread's buffers.
const MOST_QUERIES: usize = 1 << 14;
const UNSEEN: u64 = u64::MAX;
/// A name of up to so many bytes lies in its entry, which saves a cache miss.
const SHORT: usize = 15;

/// A short name, with its length last. Of a long one, its place in the shard's text and its length.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Spelling([u8; SHORT + 1]);

impl Spelling {
    const LONG: u8 = u8::MAX;

    /// It is put together from loads that overlap. Copying bytes and loading them as one word
    /// would stall the CPU.
    #[inline]
    fn short(name: &[u8]) -> Option<Self> {
        let len = name.len();
        let word = |at: usize| u128::from(bytemuck::pod_read_unaligned::<u64>(&name[at..at + 8]));
        let half = |at: usize| u128::from(bytemuck::pod_read_unaligned::<u32>(&name[at..at + 4]));
        let bytes = match len {
            0..4 => name.iter().rfold(0, |bytes, &byte| bytes << 8 | u128::from(byte)),
            4..8 => half(0) | half(len - 4) << (8 * (len - 4)),
            8..=SHORT => word(0) | word(len - 8) << (8 * (len - 8)),
            _ => return None,
        };
        Some(Self((bytes | (len as u128) << (8 * SHORT)).to_le_bytes()))
    }

    fn is_long(self) -> bool {
        self.0[SHORT] == Self::LONG
    }

    /// It has 16 bits of the hash too, so that the text of other names is rarely looked at.
    fn long(len: usize, hash: u64) -> Self {
        Self(bytemuck::cast([0, len as u64 | hash >> 48 << 32 | u64::from(Self::LONG) << 56]))
    }

    fn starting_at(mut self, start: usize) -> Self {
        self.0[..8].copy_from_slice(&(start as u64).to_ne_bytes());
        self
    }

    /// Notes in a long one which shard has its text.
    fn in_shard(mut self, index: u8) -> Self {
        if self.is_long() {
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

/// A spelling's two words, and its ticket plus 1. All zeros is an empty slot.
type Slot = [u64; 3];

fn spelling_in(slot: &Slot) -> Spelling {
    Spelling(bytemuck::cast([slot[0], slot[1]]))
}

/// A hash table with linear probing. Nearly every lookup misses the cache, and here the hash alone
/// tells which memory to fetch ahead, which makes it a third faster than a general table.
#[derive(Default)]
struct Shard {
    /// None, or a power of two, of which at least a fifth are empty.
    slots: Vec<Slot>,
    names: usize,
    /// The long names, joined.
    text: Vec<u8>,
}

impl Shard {
    /// Where a search for this hash starts.
    #[inline]
    fn home(&self, hash: u64) -> usize {
        hash as usize & self.slots.len().wrapping_sub(1)
    }

    /// Fetches the first two slots of a search.
    #[inline]
    fn prefetch(&self, hash: u64) {
        for (at, word) in [(self.home(hash), 0), (self.home(hash.wrapping_add(1)), 2)] {
            self.slots.get(at).inspect(|slot| prefetch(bytemuck::bytes_of(&slot[word])));
        }
    }

    /// The ticket of the spelling that `is_it`.
    #[inline]
    fn find(&self, hash: u64, is_it: impl Fn(Spelling) -> bool) -> Option<u64> {
        let mut at = self.home(hash);
        loop {
            let slot = self.slots.get(at)?;
            let ticket = slot[2].checked_sub(1)?;
            if is_it(spelling_in(slot)) {
                return Some(ticket);
            }
            at = self.home(at as u64 + 1);
        }
    }

    fn place(&mut self, hash: u64, slot: Slot) {
        let mut at = self.home(hash);
        while self.slots[at][2] != 0 {
            at = self.home(at as u64 + 1);
        }
        self.slots[at] = slot;
    }

    fn insert(
        &mut self,
        hash: u64,
        spelling: Spelling,
        ticket: u64,
        hash_of: impl Fn(&[u8]) -> u64,
    ) {
        self.names += 1;
        if 5 * self.names > 4 * self.slots.len() {
            let larger = vec![Slot::default(); 4.max(2 * self.slots.len())];
            for slot in
                std::mem::replace(&mut self.slots, larger).into_iter().filter(|slot| slot[2] != 0)
            {
                self.place(hash_of(spelling_in(&slot).bytes(&self.text)), slot);
            }
        }
        let [first, second]: [u64; 2] = bytemuck::cast(spelling.0);
        self.place(hash, [first, second, ticket + 1]);
    }

    /// Empties the table, and leaves the text.
    fn take_entries(&mut self) -> impl Iterator<Item = (Spelling, u64)> + use<> {
        let slots = std::mem::take(&mut self.slots).into_iter();
        slots.filter_map(|slot| Some((spelling_in(&slot), slot[2].checked_sub(1)?)))
    }
}

#[derive(Clone, Copy, Default)]
struct Query {
    hash: u64,
    /// Of a long name, without its place in the text.
    spelling: Spelling,
    place: usize,
}

impl Query {
    /// The lowest bits choose the slot within the shard.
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
    fn query(&self, name: &[u8], place: usize) -> Query {
        let (hash, spelling) = match Spelling::short(name) {
            Some(short) => (self.hasher.hash_one(u128::from_le_bytes(short.0)), short),
            None => {
                let hash = self.hasher.hash_one(name);
                (hash, Spelling::long(name.len(), hash))
            }
        };
        Query { hash, spelling, place }
    }

    #[inline]
    fn ticket<'a>(
        &self,
        shard: &mut Shard,
        query: &Query,
        name: impl Fn() -> &'a [u8],
    ) -> Result<u64> {
        let known = match query.spelling.is_long() {
            true => shard.find(query.hash, |own| {
                own.starting_at(0) == query.spelling && own.bytes(&shard.text) == name()
            }),
            false => shard.find(query.hash, |own| own == query.spelling),
        };
        known.map_or_else(|| self.issue(shard, query, name()), Ok)
    }

    #[inline(never)]
    fn issue(&self, shard: &mut Shard, query: &Query, name: &[u8]) -> Result<u64> {
        self.reservation.require(name.len() as u64 + NAME_OVERHEAD, "the names")?;
        let mut spelling = query.spelling;
        if spelling.is_long() {
            spelling = spelling.starting_at(shard.text.len());
            shard.text.extend_from_slice(name);
        }
        let ticket = self.issued.fetch_add(1, Relaxed);
        shard.insert(query.hash, spelling, ticket, |name| self.query(name, 0).hash);
        Ok(ticket)
    }

    /// Sets `tickets[place]` to that of `name(place)` for each of `places`, and overwrites
    /// `unsettled` with what [`NameTable::settle`] has to see of them.
    pub fn look_up<'a>(
        &self,
        places: impl Iterator<Item = usize> + Clone,
        name: impl Fn(usize) -> &'a [u8],
        lookup: &mut Lookup,
        tickets: &mut [u64],
        unsettled: &mut Vec<u64>,
    ) -> Result<()> {
        let mut queries = places.clone().map(|place| self.query(name(place), place)).peekable();
        while queries.peek().is_some() {
            lookup.queries.clear();
            lookup.queries.extend(queries.by_ref().take(MOST_QUERIES));
            self.answer(lookup, &name, tickets)?;
        }
        let settled = self.settled.load(Relaxed);
        unsettled.clear();
        unsettled.extend(places.map(|place| tickets[place]).filter(|&ticket| ticket >= settled));
        Ok(())
    }

    /// Sorts the queries by shard, so that each lock is taken once.
    fn answer<'a>(
        &self,
        Lookup { queries, by_shard }: &mut Lookup,
        name: impl Fn(usize) -> &'a [u8],
        tickets: &mut [u64],
    ) -> Result<()> {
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
                group.iter().for_each(|query| shard.prefetch(query.hash));
                for query in group {
                    tickets[query.place] = self.ticket(&mut shard, query, || name(query.place))?;
                }
            }
        }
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
            for (spelling, ticket) in shard.take_entries() {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::budget::{Budget, Purpose};
    use rand::{RngExt, SeedableRng};

    #[test]
    fn names_of_any_length_are_numbered_as_they_first_appear() {
        let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(4);
        let mut draw =
            |_| (0..rng.random_range(0..20)).map(|_| ['\0', 'a'][rng.random_range(0..2)]).collect();
        let names: Vec<String> = (0..20_000).map(&mut draw).collect();
        let table =
            NameTable::new(Budget::new(1 << 30, &Arc::default()).open(Purpose::Names).into());
        let (mut tickets, mut unsettled, mut numbering) =
            (vec![0; names.len()], Vec::new(), Numbering::default());
        let name = |i: usize| names[i].as_bytes();
        table
            .look_up(0..names.len(), name, &mut Lookup::default(), &mut tickets, &mut unsettled)
            .unwrap();
        table.settle(&unsettled, &mut numbering);
        let expected: indexmap::IndexSet<&String> = names.iter().collect();
        let ids = tickets.iter().map(|&ticket| Some(numbering.ids[ticket as usize] as usize));
        assert!(ids.eq(names.iter().map(|name| expected.get_index_of(name))));
        assert!(table.take_names(&numbering, 1).iter().eq(expected));
    }
}
