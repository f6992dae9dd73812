//! Counts degrees within the budget, however large or sparse the ids are.

use crate::error::Result;
use crate::graph::{BATCH, Batch, Description, Graph, Id, WeightType, with_columns};
use crate::sort::{Merge, Tidy};
use crate::spool::{Replay, Spool};

/// Which ends of an edge count.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    Source,
    Target,
    /// Both, but a loop only once.
    Either,
}

/// The vertices that have an edge, ascending, each with its degree.
pub struct Degrees(Replay);

impl Degrees {
    pub fn count(edges: &Replay, end: End) -> Result<Self> {
        let graph = edges.graph();
        let (vertices, context) = (graph.description.vertices, graph.context.clone());
        // A vertex is held as the edge (id, 0), weighted with its degree.
        let column = Description::matrix(vertices, 1);
        let dense = vertices <= context.share(25) / 8
            && vertices / 8 <= edges.description.edges.unwrap_or(0);
        let ends = graph.map(move |batch| {
            batch.convert(batch.is_wide(), None);
            with_columns!(&mut batch.ends, edges => {
                match end {
                    End::Source => {}
                    End::Target => std::mem::swap(&mut edges.src, &mut edges.dst),
                    End::Either => {
                        let mut kept = 0;
                        for i in 0..edges.src.len() {
                            let (src, dst) = (edges.src[i], edges.dst[i]);
                            edges.dst[kept] = dst;
                            kept += usize::from(src != dst);
                        }
                        edges.src.append(&edges.dst[..kept]);
                    }
                }
                edges.dst.resize(edges.src.len());
                edges.dst.fill(0);
            });
            Ok(())
        });
        if !dense {
            let estimate = edges.description.edges.map(|m| m << u32::from(end == End::Either));
            let ends = Graph::new(Description { estimate, ..column }, &context, ends.into_tasks()?);
            return ends
                .sorted(Tidy { merge: Some(Merge::Count), drop_loops: false })
                .spooled()
                .map(Self);
        }
        let mut degrees = vec![0u64; vertices as usize];
        let _held = context.lease(8 * vertices);
        ends.drain("counting degrees", |batch| {
            with_columns!(&batch.ends, ends => ends.src.iter().for_each(|id| degrees[id.get() as usize] += 1));
            Ok(())
        })?;
        let (mut spool, mut batch) = (Spool::new(&context), Batch::default());
        for (first, degrees) in (0..).step_by(BATCH).zip(degrees.chunks(BATCH)) {
            batch.reshape(0, column.is_wide(), Some(WeightType::Int));
            (first..)
                .zip(degrees)
                .filter(|(_, degree)| **degree > 0)
                .for_each(|(id, &degree)| batch.push(id, 0, degree));
            spool.push(&batch)?;
        }
        Ok(Self(spool.finish(Description { weights: Some(WeightType::Int), ..column })))
    }

    /// How many vertices have an edge.
    pub fn len(&self) -> u64 {
        self.0.description.edges.unwrap_or(0)
    }

    /// Calls `visit` with each id and degree.
    pub fn for_each(&self, mut visit: impl FnMut(u64, u64) -> Result<()> + Send) -> Result<()> {
        self.0.graph().drain("listing vertices", |batch| {
            (0..batch.len()).try_for_each(|i| visit(batch.pair(i).0, batch.weights[i]))
        })
    }
}
