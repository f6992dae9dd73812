//! A graph as a plain list, and each stage in the plainest way.

use crate::support::*;
use rmat_pipe::Graph;
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq)]
pub struct Naive {
    pub rows: u64,
    pub columns: u64,
    pub rectangular: bool,
    pub left: Option<u64>,
    pub directed: bool,
    pub weighted: bool,
    /// The weight is 0 where there is none.
    pub edges: Vec<(u64, u64, f64)>,
}

/// As `formats/description.md` has it.
pub fn absorb(hash: u64, word: u64) -> u64 {
    let mut x = hash.wrapping_add(0x9e37_79b9_7f4a_7c15) ^ word;
    x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// Where `scramble` sends ids of the first or the second side. Its own tests show it a bijection.
fn permuted(ids: Vec<u64>, count: u64, second_side: bool) -> Vec<u64> {
    let graph = Graph::from_edges(count, ids.into_iter().map(|id| (id, id)), &context());
    let sides = pairs_of(graph.bipartite().unwrap().scramble(1));
    sides.into_iter().map(|(u, v)| if second_side { v - count } else { u }).collect()
}

impl Naive {
    pub fn drawn(source: &str) -> Self {
        let info =
            |key: &str| serde_json::to_value(graph(source).description()).unwrap()[key].clone();
        let vertices = info("vertices").as_u64().unwrap();
        let shape: Option<(u64, u64)> = serde_json::from_value(info("shape")).unwrap();
        let (rows, columns) = shape.unwrap_or((vertices, vertices));
        let (directed, edges) = (info("directed") == true, weighted(graph(source)));
        Self {
            rows,
            columns,
            rectangular: shape.is_some(),
            left: None,
            directed,
            weighted: false,
            edges,
        }
    }

    pub fn set_vertices(&mut self, vertices: u64) {
        (self.rows, self.columns) = (vertices, vertices);
    }

    pub fn order_ends(&mut self) {
        for edge in self.edges.iter_mut().filter(|_| !self.directed) {
            (edge.0, edge.1) = (edge.0.min(edge.1), edge.0.max(edge.1));
        }
    }

    fn mirror(&mut self) {
        if !std::mem::replace(&mut self.directed, true) {
            let both = |&(u, v, w): &(u64, u64, f64)| {
                [(u, v, w), (v, u, w)].into_iter().take(1 + usize::from(u != v))
            };
            self.edges = self.edges.iter().flat_map(both).collect();
        }
    }

    pub fn sort(&mut self) {
        self.edges = sorted(std::mem::take(&mut self.edges));
    }

    fn merge(&mut self, drop_loops: bool, fold: fn(&[f64]) -> f64) {
        self.sort();
        let copies = self.edges.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let merged =
            copies.map(|c| (c[0].0, c[0].1, fold(&c.iter().map(|e| e.2).collect::<Vec<_>>())));
        self.edges = merged.filter(|e| !drop_loops || self.rectangular || e.0 != e.1).collect();
    }

    fn scramble(&mut self) {
        let column = |end: usize| -> Vec<u64> {
            let ids: Vec<u64> = self.edges.iter().map(|e| [e.0, e.1][end]).collect();
            let Some(left) = self.left else {
                return permuted(ids, [self.rows, self.columns][end], self.rectangular && end == 1);
            };
            let (first, second): (Vec<u64>, Vec<u64>) = ids.iter().partition(|&&id| id < left);
            let second = second.into_iter().map(|id| id - left).collect();
            let mut first = permuted(first, left, false).into_iter();
            let mut second =
                permuted(second, self.rows - left, true).into_iter().map(|id| id + left);
            ids.iter()
                .map(|&id| if id < left { first.next() } else { second.next() }.unwrap())
                .collect()
        };
        let ends = column(0).into_iter().zip(column(1));
        self.edges = ends.zip(&self.edges).map(|((u, v), edge)| (u, v, edge.2)).collect();
    }

    /// Numbers the ids as `--names` does: as they first appear, a rectangle's sides apart.
    pub fn number_as_names(&mut self) {
        let mut seen = [BTreeMap::new(), BTreeMap::new()];
        for edge in &mut self.edges {
            for (side, id) in [(0, &mut edge.0), (usize::from(self.rectangular), &mut edge.1)] {
                let next = seen[side].len() as u64;
                *id = *seen[side].entry(*id).or_insert(next);
            }
        }
        (self.rows, self.left) = (seen[0].len() as u64, None);
        self.columns = seen[usize::from(self.rectangular)].len() as u64;
        self.order_ends();
    }

    /// Returns false, and changes nothing, if the stage refuses such a graph.
    pub fn apply(&mut self, stage: &str) -> bool {
        match stage {
            "undirect" | "component --strong" if self.rectangular => return false,
            "subgraph --ids 0 --hops 1" if self.rectangular || self.rows == 0 => return false,
            "bipartite" if self.left.is_some() => return false,
            "dedup --merge sum" if !self.weighted => return false,
            "undirect" => self.directed = false,
            "scramble" => self.scramble(),
            "transpose" => {
                self.edges.iter_mut().for_each(|e| (e.0, e.1) = (e.1, e.0));
                (self.rows, self.columns) = (self.columns, self.rows);
            }
            "bipartite" => {
                let directed = self.directed;
                self.mirror();
                self.edges.iter_mut().for_each(|edge| edge.1 += self.rows);
                (self.left, self.rectangular, self.directed) = (Some(self.rows), false, directed);
                self.set_vertices(self.rows + self.columns);
            }
            "convert --both-directions" => self.mirror(),
            "weights" => {
                self.weighted = true;
                for (u, v, weight) in &mut self.edges {
                    let (u, v) = if self.rectangular { (*u, *v) } else { (*u.min(v), *u.max(v)) };
                    let hash = absorb(absorb(absorb(0, 1), u), v);
                    *weight = (1 + ((u128::from(hash) * 255) >> 64)) as f64;
                }
            }
            "csr" => self.sort(),
            "csr --simple" | "dedup --drop-loops" => self.merge(true, |weights| weights[0]),
            "dedup" => self.merge(false, |weights| weights[0]),
            "dedup --merge sum" => self.merge(false, |weights| weights.iter().sum()),
            "dedup --merge count" => {
                self.weighted = true;
                self.merge(false, |weights| weights.len() as f64);
            }
            "relabel" => _ = self.keep(self.by_degree(false)),
            "relabel --by degree" => _ = self.keep(self.by_degree(true)),
            "relabel --by bfs" => _ = self.keep(self.breadth_first()),
            "component" => _ = self.keep(self.largest_component(false)),
            "component --strong" => _ = self.keep(self.largest_component(true)),
            "core -k 3" => _ = self.keep(self.core(3, 3)),
            "subgraph --ids 0 --hops 1" => _ = self.keep(self.near(&[0], 1)),
            "sample --fraction .5" => self.sample(0.5, false),
            "sample --fraction .8 --by vertex" => self.sample(0.8, true),
            other => panic!("no stage {other}"),
        }
        self.order_ends();
        true
    }
}
