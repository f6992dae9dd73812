//! The cutting stages in the plainest way. A vertex is counted over both sides, rows first.

use crate::naive::{Naive, absorb};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

type Neighbours = BTreeMap<u64, BTreeSet<u64>>;

/// Breadth first, with each vertex's distance. It passes over and adds to `seen`.
fn search(lists: &Neighbours, starts: &[u64], seen: &mut BTreeSet<u64>) -> Vec<(u64, u64)> {
    let mut queue: VecDeque<_> =
        starts.iter().filter(|&&v| seen.insert(v)).map(|&v| (v, 0)).collect();
    let mut found = Vec::new();
    while let Some((vertex, distance)) = queue.pop_front() {
        found.push((vertex, distance));
        let next = lists.get(&vertex).into_iter().flatten();
        queue.extend(next.filter(|&&v| seen.insert(v)).map(|&v| (v, distance + 1)));
    }
    found
}

fn searches(lists: &Neighbours, starts: impl Iterator<Item = u64>) -> Vec<Vec<u64>> {
    let mut seen = BTreeSet::new();
    let from = |start| search(lists, &[start], &mut seen).into_iter().map(|f| f.0).collect();
    starts.map(from).filter(|found: &Vec<u64>| !found.is_empty()).collect()
}

impl Naive {
    fn first_target(&self) -> u64 {
        if self.rectangular { self.rows } else { 0 }
    }

    pub fn total(&self) -> u64 {
        self.first_target() + self.columns
    }

    pub fn first_side(&self) -> Option<u64> {
        if self.rectangular { Some(self.rows) } else { self.left }
    }

    pub fn ends(&self) -> impl Iterator<Item = (u64, u64)> {
        self.edges.iter().map(|edge| (edge.0, edge.1 + self.first_target()))
    }

    /// For each vertex with an edge.
    fn lists(&self, forwards: bool, backwards: bool) -> Neighbours {
        let mut lists = Neighbours::new();
        for (u, v) in self.ends() {
            lists.entry(u).or_default().extend((forwards && u != v).then_some(v));
            lists.entry(v).or_default().extend((backwards && u != v).then_some(u));
        }
        lists
    }

    /// Keeps these vertices, each side in this order, and returns their old ids by the new.
    pub fn keep(&mut self, mut order: Vec<u64>) -> Vec<u64> {
        let first_side = self.first_side().unwrap_or(u64::MAX);
        order.sort_by_key(|&id| id >= first_side);
        let first = order.partition_point(|&id| id < first_side) as u64;
        let new: BTreeMap<u64, u64> = order.iter().copied().zip(0..).collect();
        let shift = if self.rectangular { first } else { 0 };
        let renumbered = self
            .ends()
            .zip(&self.edges)
            .filter_map(|((u, v), edge)| Some((*new.get(&u)?, new.get(&v)? - shift, edge.2)));
        self.edges = renumbered.collect();
        self.left = self.left.map(|_| first);
        self.columns = order.len() as u64 - shift;
        self.rows = if self.rectangular { first } else { self.columns };
        self.order_ends();
        order
    }

    pub fn by_degree(&self, counts_degree: bool) -> Vec<u64> {
        let mut degrees: BTreeMap<u64, u64> = BTreeMap::new();
        for id in self.ends().flat_map(|(u, v)| BTreeSet::from([u, v])) {
            *degrees.entry(id).or_default() += u64::from(counts_degree);
        }
        let mut order: Vec<u64> = degrees.keys().copied().collect();
        order.sort_by_key(|id| Reverse(degrees[id]));
        order
    }

    pub fn breadth_first(&self) -> Vec<u64> {
        let lists = self.lists(true, true);
        searches(&lists, lists.keys().copied()).concat()
    }

    /// Those of `vertices`, each ascending and the largest first. Strong ones by Kosaraju's method.
    pub fn components(&self, strong: bool, vertices: BTreeSet<u64>) -> Vec<Vec<u64>> {
        let mut components = if strong && self.directed {
            let (lists, mut seen, mut finished) =
                (self.lists(true, false), BTreeSet::new(), vec![]);
            let mut stack: Vec<(u64, bool)> = vertices.iter().map(|&v| (v, false)).collect();
            while let Some((vertex, is_finished)) = stack.pop() {
                if is_finished {
                    finished.push(vertex);
                } else if seen.insert(vertex) {
                    stack.push((vertex, true));
                    stack.extend(lists.get(&vertex).into_iter().flatten().map(|&v| (v, false)));
                }
            }
            searches(&self.lists(false, true), finished.into_iter().rev())
        } else {
            searches(&self.lists(true, true), vertices.into_iter())
        };
        components.iter_mut().for_each(|members| members.sort());
        components.sort_by_key(|members| (Reverse(members.len()), members[0]));
        components
    }

    pub fn largest_component(&self, strong: bool) -> Vec<u64> {
        let candidates = self.by_degree(false).into_iter().chain(0..self.total().min(1));
        self.components(strong, candidates.collect()).into_iter().next().unwrap_or_default()
    }

    pub fn core(&self, left: usize, right: usize) -> Vec<u64> {
        let least =
            |id: u64| if self.first_side().is_some_and(|first| id >= first) { right } else { left };
        let mut lists = self.lists(true, true);
        if left.min(right) == 0 {
            (0..self.total()).for_each(|id| _ = lists.entry(id).or_default());
        }
        loop {
            let few: BTreeSet<u64> =
                lists.iter().filter(|(id, list)| list.len() < least(**id)).map(|l| *l.0).collect();
            if few.is_empty() {
                return lists.into_keys().collect();
            }
            lists.retain(|id, _| !few.contains(id));
            lists.values_mut().for_each(|list| list.retain(|id| !few.contains(id)));
        }
    }

    pub fn near(&self, listed: &[u64], hops: u64) -> Vec<u64> {
        let found = search(&self.lists(true, true), listed, &mut BTreeSet::new());
        BTreeSet::from_iter(found.iter().filter(|f| f.1 <= hops).map(|f| f.0)).into_iter().collect()
    }

    /// As `docs/cutting.md` has it, with seed 1.
    pub fn sample(&mut self, fraction: f64, by_vertex: bool) {
        let key = b"sample".iter().fold(absorb(0, 1), |key, &byte| absorb(key, byte.into()));
        let wins = |hash: u64| ((hash >> 11) as f64) < fraction * 2f64.powi(53);
        let stays = |(u, v): (u64, u64)| match by_vertex {
            true => wins(absorb(key, u)) && wins(absorb(key, v)),
            false => wins(absorb(absorb(key, u.min(v)), u.max(v))),
        };
        let kept = self.ends().zip(&self.edges).filter(|(ends, _)| stays(*ends));
        self.edges = kept.map(|(_, edge)| *edge).collect();
    }
}
