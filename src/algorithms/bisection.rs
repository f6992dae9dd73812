//! Recursive graph bisection: an order in which neighbour lists have small gaps, and so compress.
//!
//! It follows Dhulipala and others, "Compressing Graphs and Indexes with Recursive Graph
//! Bisection". A range of the order is halved, and the halves swap vertices for as long as that
//! gathers the members of each list in one half. Then each half is treated alike. A list here is a
//! vertex with its neighbours. The bar for a swap rises each round, as in Mackenzie, Petri and
//! Moffat, "Faster Index Reordering with Bipartite Graph Partitioning".
//!
//! Gains are integers, so no sum depends on its order. The constants are part of a recipe's meaning.

use super::lists::Reader;
use super::{Lists, NO_VERTEX, search};
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::Result;
use crate::parallel;

/// The order, the table of savings, and a member with the start of its copied lists.
pub const BYTES_PER_VERTEX: f64 = search::BYTES_PER_VERTEX + 4.0 + 16.0 + 8.0;
/// The arrays of a [`Worker`], a reader's buffer, and the room for copies that it always has.
pub const BYTES_PER_VERTEX_AND_THREAD: f64 = 20.0 + 4.0 + 4.0;

/// A range of at most this many vertices stays as it is.
const LEAF: usize = 16;
const ROUNDS: i64 = 10;
/// One bit, in the unit of gains.
const BIT: i64 = 1024;
/// The members whose gains one task adds up.
const TASK: usize = 1 << 12;

/// A vertex of the range that is being halved.
#[derive(Clone, Copy)]
struct Member {
    /// The bits that moving it to the other half would save.
    gain: i64,
    /// Its place in the range at the start.
    place: u32,
    vertex: u32,
}

/// The lists that each member of a range is in.
enum Memberships {
    /// Without the lists that have only one member here, which gain nothing. The others are
    /// numbered from 0, which keeps their counts in cache.
    Copied { starts: Vec<usize>, lists: Vec<u32>, _memory: Reservation },
    /// The budget has no room for a copy. A list has the id of its vertex.
    Stored,
}

impl Memberships {
    #[inline(always)]
    fn for_each(
        &self,
        member: &Member,
        reader: &mut Reader,
        mut visit: impl FnMut(usize),
    ) -> Result<()> {
        let lists = match self {
            Self::Copied { starts, lists, .. } => {
                &lists[starts[member.place as usize]..starts[member.place as usize + 1]]
            }
            Self::Stored => {
                visit(member.vertex as usize);
                reader.of(member.vertex)?
            }
        };
        lists.iter().for_each(|&list| visit(list as usize));
        Ok(())
    }
}

struct Bisection<'a> {
    lists: &'a Lists,
    /// What the `d`th member of a list in one half saves: the growth of `d * log2(d + 1)`.
    savings: Vec<i32>,
    context: &'a Context,
}

/// One thread's arrays, each with an entry for a list.
#[derive(Default)]
struct Worker {
    /// By the list's vertex, and 0 between ranges: its members in the range, and then its number.
    slots: Vec<u32>,
    /// The vertices whose slots are in use.
    touched: Vec<u32>,
    /// Its members in each half.
    counts: Vec<[u32; 2]>,
    /// What it gains if a member leaves the half that is being rated.
    gains: Vec<i32>,
}

impl Bisection<'_> {
    /// Also returns the number of lists.
    fn memberships(&self, members: &[Member], worker: &mut Worker) -> Result<(Memberships, usize)> {
        let vertices = self.lists.vertices() as usize;
        let entries: usize = members.iter().map(|m| self.lists.degree(m.vertex) as usize + 1).sum();
        let beyond_own_room = 4 * entries.saturating_sub(vertices) as u64;
        let Some(_memory) = self.context.budget().try_reserve(Purpose::Holding, beyond_own_room)
        else {
            return Ok((Memberships::Stored, vertices));
        };
        let (Worker { slots, touched, .. }, mut reader) = (worker, self.lists.reader());
        slots.resize(vertices, 0);
        let (mut starts, mut lists) =
            (Vec::with_capacity(members.len() + 1), Vec::with_capacity(entries));
        for member in members {
            starts.push(lists.len());
            lists.push(member.vertex);
            lists.extend_from_slice(reader.of(member.vertex)?);
        }
        starts.push(lists.len());
        for &list in &lists {
            if slots[list as usize] == 0 {
                touched.push(list);
            }
            slots[list as usize] += 1;
        }
        let mut shared = 0;
        for &list in &*touched {
            let slot = &mut slots[list as usize];
            let is_shared = *slot > 1;
            *slot = if is_shared { shared } else { NO_VERTEX };
            shared += u32::from(is_shared);
        }
        let (mut kept, mut next) = (0, 0);
        for end in &mut starts[1..] {
            for entry in next..*end {
                lists[kept] = slots[lists[entry] as usize];
                kept += usize::from(lists[kept] != NO_VERTEX);
            }
            next = std::mem::replace(end, kept);
        }
        touched.drain(..).for_each(|list| slots[list as usize] = 0);
        Ok((Memberships::Copied { starts, lists, _memory }, shared as usize))
    }

    /// Gives the members of one half their gains, and sorts them by falling gain.
    fn rate(
        &self,
        half: &mut [Member],
        of: &Memberships,
        gains: &[i32],
        threads: usize,
    ) -> Result<()> {
        let add_up = |reader: &mut Reader, some: &mut [Member]| {
            some.iter_mut().try_for_each(|member| {
                let mut sum = 0;
                of.for_each(member, reader, |list| sum += i64::from(gains[list]))?;
                member.gain = sum;
                Ok(())
            })
        };
        if threads > 1 && half.len() > TASK {
            let reader = || Ok(self.lists.reader());
            parallel::unordered(threads, half.chunks_mut(TASK).map(Ok), reader, add_up)?;
        } else {
            add_up(&mut self.lists.reader(), half)?;
        }
        half.sort_unstable_by_key(|member| (-member.gain, member.place));
        Ok(())
    }

    /// Rearranges a range so that its first `len / 2` vertices, and the others, belong together.
    fn halve(&self, range: &mut [u32], worker: &mut Worker, threads: usize) -> Result<()> {
        let member = |(place, &vertex)| Member { gain: 0, place: place as u32, vertex };
        let mut members: Vec<Member> = range.iter().enumerate().map(member).collect();
        let (memberships, lists) = self.memberships(&members, worker)?;
        let (Worker { counts, gains, .. }, reader) = (worker, &mut self.lists.reader());
        counts.clear();
        counts.resize(lists, [0; 2]);
        let (first, second) = members.split_at_mut(range.len() / 2);
        for (side, half) in [&*first, &*second].into_iter().enumerate() {
            for member in half {
                memberships.for_each(member, reader, |list| counts[list][side] += 1)?;
            }
        }
        for round in 0..ROUNDS {
            for (side, half) in [&mut *first, &mut *second].into_iter().enumerate() {
                gains.clear();
                gains.extend(counts.iter().map(|count| {
                    self.savings[count[1 - side] as usize + 1] - self.savings[count[side] as usize]
                }));
                self.rate(half, &memberships, gains, threads)?;
            }
            let pairs = first.iter().zip(&*second);
            let swaps = pairs.take_while(|(a, b)| a.gain + b.gain > round * BIT).count();
            for (side, half) in [&mut *first, &mut *second].into_iter().enumerate() {
                for member in &mut half[..swaps] {
                    member.gain = -member.gain;
                    memberships.for_each(member, reader, |list| {
                        counts[list][side] -= 1;
                        counts[list][1 - side] += 1;
                    })?;
                }
            }
            first[..swaps].swap_with_slice(&mut second[..swaps]);
            if swaps == 0 {
                break;
            }
        }
        // Those that are drawn most to the other half go next to it.
        first.sort_unstable_by_key(|member| (member.gain, member.place));
        second.sort_unstable_by_key(|member| (-member.gain, member.place));
        range.iter_mut().zip(members).for_each(|(slot, member)| *slot = member.vertex);
        Ok(())
    }

    fn halve_to_the_leaves(&self, range: &mut [u32], worker: &mut Worker) -> Result<()> {
        if range.len() > LEAF {
            self.halve(range, worker, 1)?;
            for half in halves(range) {
                self.halve_to_the_leaves(half, worker)?;
            }
        }
        Ok(())
    }
}

fn halves(range: &mut [u32]) -> [&mut [u32]; 2] {
    range.split_at_mut(range.len() / 2).into()
}

/// The vertices with an edge, in their new order. It starts from the breadth-first order.
pub fn order(lists: &Lists, threads: usize, context: &Context) -> Result<Vec<u32>> {
    let mut order = search::breadth_first(lists)?;
    let longest = order.iter().map(|&vertex| u64::from(lists.degree(vertex)) + 1).max();
    let bits = |members: u64| members as f64 * libm::log2(members as f64 + 1.0);
    let saving = |d: u64| ((bits(d) - bits(d.saturating_sub(1))) * BIT as f64) as i32;
    let savings = (0..=longest.unwrap_or(0) + 1).map(saving).collect();
    let bisection = Bisection { lists, savings, context };

    // The first levels go one by one, until there are enough ranges to keep all threads busy.
    let (mut ranges, worker) = (vec![&mut order[..]], || Ok(Worker::default()));
    while ranges.len() < 16 * threads && ranges.iter().all(|range| range.len() > TASK) {
        let each = threads / ranges.len();
        let halve =
            |worker: &mut Worker, range: &mut &mut [u32]| bisection.halve(range, worker, each);
        parallel::unordered(threads, ranges.iter_mut().map(Ok), worker, halve)?;
        ranges = ranges.into_iter().flat_map(halves).collect();
    }
    context.progress.begin(
        "bisecting",
        "vertices",
        Some(ranges.iter().map(|r| r.len() as u64).sum()),
    );
    parallel::unordered(threads, ranges.into_iter().map(Ok), worker, |worker, range| {
        bisection.halve_to_the_leaves(range, worker)?;
        context.progress.advance(range.len());
        Ok(())
    })?;
    Ok(order)
}
