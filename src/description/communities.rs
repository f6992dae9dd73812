//! Which community each vertex is in. It is a function of the id for as long as stages renumber
//! by a rule, so it takes no memory; after `relabel` it is a list.

use crate::edges::permutation::Sides;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const MOST_COMMUNITIES: u32 = 4096;

/// `count` consecutive ranges of ids. Where they cannot be equal, the first ones are one longer.
#[derive(Clone, Copy, Debug)]
pub struct Ranges {
    pub count: u32,
    /// Of the shorter ones; at least 1.
    pub size: u64,
    pub longer: u64,
}

impl Ranges {
    pub fn new(count: u32, vertices: u64) -> Self {
        Self { count, size: vertices / u64::from(count), longer: vertices % u64::from(count) }
    }

    #[inline(always)]
    pub fn start(self, community: u32) -> u64 {
        u64::from(community) * self.size + self.longer.min(community.into())
    }

    pub fn community_of(self, id: u64) -> u32 {
        match id < self.longer * (self.size + 1) {
            true => (id / (self.size + 1)) as u32,
            false => ((id - self.longer) / self.size) as u32,
        }
    }
}

/// A stage that gives new ids by a rule.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Renumbering {
    Scramble {
        key: u64,
        inverse: bool,
        #[serde(skip_serializing_if = "Option::is_none")]
        left: Option<u64>,
    },
    /// Each vertex is there twice, the second time after all others.
    Bipartite,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Labels {
    /// Of so many vertices.
    Ranges(u64),
    List(Arc<Vec<u16>>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Communities {
    count: u32,
    /// The generator's, for what is derived from the communities.
    seed: u64,
    labels: Labels,
    /// What has become of the ids since they had those labels.
    steps: Vec<Renumbering>,
}

impl Communities {
    pub fn in_ranges(count: u32, vertices: u64, seed: u64) -> Self {
        Self { count, seed, labels: Labels::Ranges(vertices), steps: Vec::new() }
    }

    pub fn of_labels(count: u32, seed: u64, labels: Vec<u16>) -> Self {
        Self { count, seed, labels: Labels::List(labels.into()), steps: Vec::new() }
    }

    pub fn count(&self) -> u32 {
        self.count
    }

    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// Of its list, if it has one.
    pub fn bytes(&self) -> u64 {
        if let Labels::List(list) = &self.labels { 2 * list.len() as u64 } else { 0 }
    }

    /// How many vertices it labels. `None` if it contradicts itself.
    pub(super) fn vertices(&self) -> Option<u64> {
        let first = match &self.labels {
            _ if !(2..=MOST_COMMUNITIES).contains(&self.count) => return None,
            Labels::Ranges(vertices) => (*vertices >= self.count.into()).then_some(*vertices)?,
            Labels::List(list) => list
                .iter()
                .all(|&label| u32::from(label) < self.count)
                .then_some(list.len() as u64)?,
        };
        self.steps.iter().try_fold(first, |vertices, step| match *step {
            Renumbering::Scramble { left, .. } => {
                (left.unwrap_or(0) <= vertices).then_some(vertices)
            }
            Renumbering::Bipartite => vertices.checked_mul(2),
        })
    }

    pub(super) fn after(&self, step: Renumbering) -> Self {
        Self { steps: self.steps.iter().copied().chain([step]).collect(), ..self.clone() }
    }

    /// For new vertices that had `old_ids` among `vertices`.
    pub(super) fn listed(&self, old_ids: &[u64], vertices: u64) -> Self {
        let mut list = Vec::with_capacity(old_ids.len());
        for mut ids in old_ids.chunks(1 << 12).map(<[u64]>::to_vec) {
            self.replace_by_labels(&mut ids, vertices);
            list.extend(ids.into_iter().map(|label| label as u16));
        }
        Self { labels: Labels::List(list.into()), steps: Vec::new(), ..*self }
    }

    /// `ids` are below `vertices`, the number that it labels.
    pub(super) fn replace_by_labels(&self, ids: &mut [u64], mut vertices: u64) {
        for step in self.steps.iter().rev() {
            match *step {
                Renumbering::Scramble { key, inverse, left } => {
                    Sides::new(vertices, left, key, !inverse).apply(ids)
                }
                Renumbering::Bipartite => {
                    vertices /= 2;
                    ids.iter_mut().for_each(|id| *id = id.checked_sub(vertices).unwrap_or(*id));
                }
            }
        }
        let ranges = Ranges::new(self.count, vertices);
        match &self.labels {
            Labels::Ranges(_) => {
                ids.iter_mut().for_each(|id| *id = ranges.community_of(*id).into())
            }
            Labels::List(list) => ids.iter_mut().for_each(|id| *id = list[*id as usize].into()),
        }
    }
}
