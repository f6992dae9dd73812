//! The vertices to train, validate and test on. The same seed and shares have to keep giving the
//! same sets.

use super::labels::UNLABELLED;
use crate::edges::permutation::Permutation;
use std::ops::Range;

pub struct Sets {
    /// The places in a random order of the labelled vertices that each set takes.
    pub ranges: [Range<u64>; 3],
    order: Permutation,
    /// Each vertex's number among the labelled ones, unless that is all of them.
    ranks: Option<Vec<Option<u64>>>,
}

impl Sets {
    pub fn new(vertices: u64, labels: Option<&[i64]>, shares: [f64; 3], key: u64) -> Self {
        let mut next_rank = 0..;
        let ranks: Option<Vec<_>> =
            labels.filter(|labels| labels.contains(&UNLABELLED)).map(|labels| {
                labels
                    .iter()
                    .map(|&label| if label == UNLABELLED { None } else { next_rank.next() })
                    .collect()
            });
        let labelled = if ranks.is_some() { next_rank.start } else { vertices };
        let (mut share, mut end) = (0.0, 0);
        let ranges = shares.map(|more| {
            share += more;
            let next = ((share * labelled as f64).round() as u64).min(labelled);
            std::mem::replace(&mut end, next)..next
        });
        Self { ranges, order: Permutation::new(labelled, key, 0, false), ranks }
    }

    pub fn mask(&self, ids: Range<u64>, set: &Range<u64>) -> impl Iterator<Item = bool> {
        let rank = |id: u64| self.ranks.as_ref().map_or(Some(id), |ranks| ranks[id as usize]);
        let mut places: Vec<u64> = ids.clone().filter_map(rank).collect();
        self.order.apply(&mut places);
        let mut places = places.into_iter();
        ids.map(move |id| {
            rank(id).and_then(|_| places.next()).is_some_and(|place| set.contains(&place))
        })
    }

    pub fn members(&self, ids: Range<u64>, set: &Range<u64>) -> Vec<u64> {
        ids.clone()
            .zip(self.mask(ids, set))
            .filter(|member| member.1)
            .map(|member| member.0)
            .collect()
    }
}
