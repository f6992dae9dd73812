//! A growable column of ids that starts on a cache line. In a plain `Vec` every 64-byte vector
//! would straddle two lines.

use super::Id;
use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

#[derive(Clone, Debug, Default)]
pub(crate) struct IdColumn<I> {
    /// `padding` unused places, then the ids.
    store: Vec<I>,
    padding: usize,
}

impl<I: Id> IdColumn<I> {
    #[inline(always)]
    fn has_room(&self, more: usize) -> bool {
        self.store.capacity() - self.store.len() >= more
    }

    #[cold]
    pub fn reserve_exact(&mut self, more: usize) {
        if !self.has_room(more) {
            self.store.reserve_exact(more + LINE / size_of::<I>());
            let padding = self.store.as_ptr().addr().wrapping_neg() % LINE / size_of::<I>();
            self.store.splice(..self.padding, std::iter::repeat_n(I::default(), padding));
            self.padding = padding;
        }
    }

    #[inline(always)]
    fn reserve(&mut self, more: usize) {
        if !self.has_room(more) {
            self.reserve_exact(more.max(self.len()));
        }
    }

    /// New ids are 0.
    pub fn resize(&mut self, len: usize) {
        self.reserve(len.saturating_sub(self.len()));
        self.store.resize(self.padding + len, I::default());
    }

    #[inline(always)]
    pub fn push(&mut self, id: I) {
        self.reserve(1);
        self.store.push(id);
    }

    /// Appends ids of any width, which must fit.
    #[inline(always)]
    pub fn append<J: Id>(&mut self, ids: &[J]) {
        self.reserve(ids.len());
        if size_of::<I>() == size_of::<J>() {
            self.store.extend_from_slice(bytemuck::cast_slice(ids));
        } else {
            self.store.extend(ids.iter().map(|id| I::of(id.get())));
        }
    }

    pub fn footprint(&self) -> usize {
        self.store.capacity() * size_of::<I>()
    }

    pub fn remove_first(&mut self, count: usize) {
        self.store.drain(self.padding..self.padding + count);
    }
}

impl<I> Deref for IdColumn<I> {
    type Target = [I];

    #[inline(always)]
    fn deref(&self) -> &[I] {
        &self.store[self.padding..]
    }
}

impl<I> DerefMut for IdColumn<I> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [I] {
        &mut self.store[self.padding..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn acts_like_a_vector_and_stays_aligned() {
        let (mut ids, mut plain) = (IdColumn::<u32>::default(), Vec::new());
        for round in 1..200u32 {
            ids.push(round);
            plain.push(round);
            ids.append(&vec![u64::from(round) + 1; round as usize]);
            plain.extend(vec![round + 1; round as usize]);
            let len = plain.len() + round as usize % 7 - 1;
            ids.resize(len);
            plain.resize(len, 0);
            ids.remove_first(round as usize % 3);
            plain.drain(..round as usize % 3);
            assert_eq!(*ids, plain);
            assert_eq!(ids.as_ptr().addr() % LINE, 0);
        }
    }
}
