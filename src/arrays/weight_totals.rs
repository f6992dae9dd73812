//! Partitioners add weights up, usually in 32 bits, and overflow without a word. A writer keeps the
//! same sums, to warn of that.

use crate::context::Context;
use crate::description::VertexWeights;
use crate::error::Result;
use crate::parallel::lock;
use std::sync::Mutex;

pub struct WeightTotals {
    /// The largest sum, if a vertex has several weights.
    of_vertices: i64,
    /// Each edge counts at both ends, as it does in the sums that give a cut.
    of_arcs: Mutex<i64>,
}

impl WeightTotals {
    pub fn new(vertex_weights: Option<&VertexWeights>) -> Self {
        let sums = vertex_weights.into_iter().flat_map(|VertexWeights { per_vertex, values }| {
            (0..*per_vertex).map(|first| {
                let column = values.iter().skip(first).step_by(*per_vertex);
                column.fold(0i64, |sum, &weight| sum.saturating_add(weight))
            })
        });
        Self { of_vertices: sums.max().unwrap_or(0), of_arcs: Mutex::new(0) }
    }

    pub fn add_arcs(&self, sum: i64) {
        let mut total = lock(&self.of_arcs);
        *total = total.saturating_add(sum);
    }

    /// `wide_build` is the setting that makes `program` add in 64 bits.
    pub fn warn_of_overflow(
        self,
        program: &str,
        wide_build: &str,
        context: &Context,
    ) -> Result<()> {
        let of_arcs = *lock(&self.of_arcs);
        // The divisor leaves half of the range for the 1 that keeps each weight positive.
        let scale = format!("`properties --weight 'weight // {} + 1'`", (of_arcs >> 30) + 1);
        let totals = [
            ("edge weights, counted at both ends,", of_arcs, &*scale),
            ("vertex weights", self.of_vertices, "`properties --vertex-weight`"),
        ];
        for (what, total, stage) in totals.into_iter().filter(|own| own.1 > i32::MAX.into()) {
            context.warn(match total {
                i64::MAX => format!(
                    "the {what} add up to 2^63 - 1 or more, on which any build of {program} can overflow; scale them down with the stage `properties`"
                ),
                _ => format!(
                    "the {what} add up to {total}, and above 2^31 - 1 {program} can overflow unless it was built with {wide_build}; use such a build, or scale them down with the stage {stage}"
                ),
            })?;
        }
        Ok(())
    }
}
