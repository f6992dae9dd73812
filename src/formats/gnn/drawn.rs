//! Labels and features as functions of the seed and the id, so that no table grows with the
//! graph. The same recipe and flags have to keep giving the same values.

use crate::description::{Description, Vertices};
use crate::format::DataSetFlags;
use crate::hash::absorb;
use crate::recipe::Recipe;
use std::f64::consts::{SQRT_2, TAU};
use std::ops::Range;

/// For a graph without communities.
const RANDOM_CLASSES: u32 = 8;
const QUANTILES: usize = 1 << 16;

/// The normal distribution's quantiles at the middles of equal steps, by Newton's method.
fn normal_quantiles() -> Vec<f32> {
    let (mut quantiles, mut z) = (vec![0.0; QUANTILES], 0.0);
    for i in (0..QUANTILES / 2).rev() {
        for _ in 0..if i < 1000 { 6 } else { 2 } {
            let excess = libm::erfc(-z / SQRT_2) / 2.0 - (i as f64 + 0.5) / QUANTILES as f64;
            z -= excess * TAU.sqrt() * libm::exp(z * z / 2.0);
        }
        (quantiles[i], quantiles[QUANTILES - 1 - i]) = (z as f32, -z as f32);
    }
    quantiles
}

/// A hash of the graph's seed, for one of its uses.
fn key(graph: &Description, purpose: u64) -> u64 {
    let of_recipe = || Some(Recipe::parse(graph.origin().recipe_of_edges()?).ok()?.seed());
    let seed =
        graph.vertex_set().communities().map(|all| all.seed()).or_else(of_recipe).unwrap_or(1);
    absorb(absorb(0, purpose), seed)
}

/// For the order in which vertices are dealt to the sets.
pub fn key_of_sets(graph: &Description) -> u64 {
    key(graph, 4)
}

struct Keys {
    centres: u64,
    noise: u64,
    labels: u64,
}

pub struct Drawn {
    pub classes: u32,
    vertices: Vertices,
    keys: Keys,
    features: usize,
    quantiles: Vec<f32>,
    /// For each class, the factor that gives its random centre the length of `--signal`.
    scales: Vec<f32>,
}

impl Drawn {
    pub fn new(graph: &Description, flags: &DataSetFlags) -> Self {
        let [centres, noise, labels] = [1, 2, 3].map(|purpose| key(graph, purpose));
        let mut data = Self {
            classes: graph.communities().unwrap_or(RANDOM_CLASSES),
            vertices: graph.vertex_set().clone(),
            keys: Keys { centres, noise, labels },
            features: flags.features() as usize,
            quantiles: normal_quantiles(),
            scales: Vec::new(),
        };
        let mut centre = vec![0.0; data.features];
        let mut scale = |class: u32| {
            data.fill_normal(centres, class.into(), &mut centre);
            (flags.signal() / centre.iter().map(|&x| f64::from(x * x)).sum::<f64>().sqrt()) as f32
        };
        data.scales = (0..data.classes).map(&mut scale).collect();
        data
    }

    #[inline]
    fn fill_normal(&self, key: u64, index: u64, values: &mut [f32]) {
        let own = absorb(key, index);
        for (i, four) in (0..).zip(values.chunks_mut(4)) {
            let bits: [u16; 4] = bytemuck::cast(absorb(own, i));
            four.iter_mut()
                .zip(bits)
                .for_each(|(value, bits)| *value = self.quantiles[usize::from(bits)]);
        }
    }

    pub fn labels(&self, ids: Vec<u64>) -> Vec<u64> {
        let random = |&id: &u64| absorb(self.keys.labels, id) % u64::from(self.classes);
        self.vertices
            .labels_of(ids.iter().copied())
            .unwrap_or_else(|| ids.iter().map(random).collect())
    }

    pub fn push_features(&self, ids: Range<u64>, bytes: &mut Vec<u8>) {
        let (mut centre, mut row, mut last) =
            (vec![0.0; self.features], vec![0.0; self.features], None);
        for (id, label) in ids.clone().zip(self.labels(ids.collect())) {
            if last.replace(label) != Some(label) {
                self.fill_normal(self.keys.centres, label, &mut centre);
            }
            self.fill_normal(self.keys.noise, id, &mut row);
            let scale = self.scales[label as usize];
            row.iter_mut().zip(&centre).for_each(|(value, centre)| *value += centre * scale);
            bytes.extend_from_slice(bytemuck::cast_slice(&row));
        }
    }
}
