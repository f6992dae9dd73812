//! Takes down which old vertex each new one is, for `--map` and for the vertices' data.

use super::job::Job;
use crate::description::{Description, Shape, Vertices};
use crate::error::Result;
use crate::vertex_map::VertexMap;

pub struct Record<'a> {
    /// With the data that follows them.
    old: Vertices,
    shape: Shape,
    /// By new id; empty if there is no data.
    old_ids: Vec<u64>,
    map: Option<&'a mut VertexMap>,
}

impl<'a> Record<'a> {
    fn staying(job: &Job, before: &Description) -> Vertices {
        let vertices = before.vertex_set();
        if job.effect.drops_names() { vertices.without_names() } else { vertices.clone() }
    }

    /// The memory of a record of so many vertices.
    pub fn bytes(job: &Job, before: &Description, vertices: u64) -> u64 {
        if Self::staying(job, before).has_data() { 8 * vertices } else { 0 }
    }

    /// For new vertices whose sides have these sizes.
    pub fn new(
        job: &Job,
        before: &Description,
        [first, second]: [u64; 2],
        map: Option<&'a mut VertexMap>,
    ) -> Self {
        let old_ids = vec![0; (Self::bytes(job, before, first + second) / 8) as usize];
        let shape = before.shape().with_sides(first, second);
        Self { old: Self::staying(job, before), shape, old_ids, map }
    }

    /// Both ids are counted over both sides.
    #[inline]
    pub fn add(&mut self, new: u64, old: u64) -> Result<()> {
        if let Some(slot) = self.old_ids.get_mut(new as usize) {
            *slot = old;
        }
        self.map.as_mut().map_or(Ok(()), |map| map.add(self.shape.id_of(new), old))
    }

    pub fn into_vertices(self) -> Vertices {
        self.old.renumbered(self.shape, || self.old_ids)
    }
}
