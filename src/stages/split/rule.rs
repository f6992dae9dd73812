//! Which of train, val and test each edge goes to.

use super::time::Time;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::description::Description;
use crate::edges::Batch;
use crate::error::Result;
use crate::graph::spool::Replay;
use crate::stages::sample::Lottery;

/// An edge's time, and then its place in the input from 1, which decides between equal times.
type Moment = [u64; 2];

/// The two latest edges of each source.
pub struct Latest {
    /// The latest is second. Zeros stand for no edge.
    of_source: Vec<[Moment; 2]>,
    /// The edges before each batch.
    batch_starts: Vec<u64>,
    _memory: Reservation,
}

impl Latest {
    pub fn reserve(graph: &Description, context: &Context) -> Result<Reservation> {
        let bytes = Self::sources(graph).saturating_mul(size_of::<[Moment; 2]>() as u64);
        context.budget().require(Purpose::Algorithm, bytes, "the sources of --last")
    }

    fn sources(graph: &Description) -> u64 {
        graph.shape().left().filter(|_| !graph.is_directed()).unwrap_or(graph.rows())
    }

    pub fn find(edges: &Replay, time: &Time, _memory: Reservation) -> Result<Self> {
        let mut of_source =
            vec![[Moment::default(); 2]; Self::sources(&edges.description) as usize];
        let (mut batch_starts, mut place) = (Vec::new(), 0);
        let read = |batch: &mut Batch, keys: &mut Vec<u64>| time.keys(batch).map(|all| *keys = all);
        edges.graph().drive("finding the latest", read, |batch, keys| {
            batch_starts.push(place);
            for (source, &key) in batch.sources().iter().zip(&*keys) {
                place += 1;
                let ([before, last], this) = (&mut of_source[source as usize], [key, place]);
                (*before, *last) = (this.clamp(*before, *last), this.max(*last));
            }
            Ok(())
        })?;
        Ok(Self { of_source, batch_starts, _memory })
    }
}

/// Each has the bounds at which val and test start.
pub enum Rule {
    Random(Lottery, [f64; 2]),
    ByTime(Box<Time>, [u128; 2]),
    Last(Latest),
}

impl Rule {
    /// For each edge of the batch with this number: 0 for train, 1 for val, 2 for test.
    pub fn sets(&self, number: u64, batch: &Batch) -> Result<Vec<u8>> {
        fn passed<T: PartialOrd>(value: T, [val, test]: &[T; 2]) -> u8 {
            u8::from(value >= *val) + u8::from(value >= *test)
        }
        Ok(match self {
            Self::Random(lottery, bounds) => batch
                .edges()
                .map(|edge| passed(lottery.of_pair(edge.src, edge.dst), bounds))
                .collect(),
            Self::ByTime(time, bounds) => {
                time.keys(batch)?.into_iter().map(|key| passed(key.into(), bounds)).collect()
            }
            Self::Last(Latest { of_source, batch_starts, .. }) => {
                let places = batch_starts[number as usize] + 1..;
                let set = |(place, source): (u64, u64)| {
                    let latest =
                        of_source[source as usize].iter().position(|edge| edge[1] == place);
                    latest.map_or(0, |i| i as u8 + 1)
                };
                places.zip(batch.sources().iter()).map(set).collect()
            }
        })
    }
}
