//! Checks a description's claims against the edges as they pass. Another program may have copied
//! the description and changed the edges, and later stages rely on what it says.

use super::Graph;
use crate::description::{Count, Description};
use crate::edges::{Batch, Edge, Id, Weight, WeightType, tasks, with_columns};
use crate::error::{Error, Result, fail};
use crate::hash;
use crate::parallel::lock;
use crate::sys::simd::vectorised;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

type Pair = (u64, u64);

/// The first and last edge of batches whose predecessors are not checked yet.
#[derive(Default)]
struct Seams {
    waiting: BTreeMap<u64, Option<[Pair; 2]>>,
    next: u64,
    last: Option<Pair>,
}

struct Claims {
    description: Description,
    input: String,
    seams: Mutex<Seams>,
    edges: AtomicU64,
}

impl Claims {
    fn broken(&self, claim: impl std::fmt::Display) -> Error {
        let remedy = "the input is damaged, or a program changed the edges and kept the \
                      description (it should drop or correct the `rmat-pipe` metadata)";
        Error::new(format!("{claim}; {remedy}")).at(&self.input)
    }

    fn out_of_order(&self, before: Pair, after: Pair) -> bool {
        let promised = self.description.guarantees();
        promised.is_sorted() && before > after || promised.is_unique() && before == after
    }

    fn order_error(&self, before: Pair, after: Pair) -> Error {
        let claim = if before == after { "unique" } else { "sorted" };
        self.broken(format!("the edges are said to be {claim}, but {after:?} follows {before:?}"))
    }

    fn check_edges<I: Id>(&self, src: &[I], dst: &[I]) -> Result<()> {
        #[inline(always)]
        fn find<I: Id>(src: &[I], dst: &[I], bad: impl Fn(I, I) -> bool) -> Option<Pair> {
            let pairs = || src.iter().copied().zip(dst.iter().copied());
            let any = vectorised(
                #[inline(always)]
                || pairs().fold(false, |any, (u, v)| any | bad(u, v)),
            );
            any.then(|| pairs().find(|&(u, v)| bad(u, v)))?.map(|(u, v)| (u.get(), v.get()))
        }
        let d = &self.description;
        let (rows, columns) = (d.own_rows(), d.columns());
        let outside = if rows.is_empty() || columns == 0 {
            find(src, dst, |_, _| true)
        } else {
            let [first, last, last_column] = [rows.start, rows.end - 1, columns - 1].map(I::of);
            find(src, dst, |u, v| (u < first) | (u > last) | (v > last_column))
        };
        let (left, diagonal_is_loops) = (d.shape().left().unwrap_or(0), !d.shape().is_rectangle());
        let one_side = |u: I, v: I| (u.get() < left) == (v.get() < left);
        let offences = [
            (outside, "lies outside the stated vertices"),
            (
                (!d.is_directed()).then(|| find(src, dst, |u, v| u > v)).flatten(),
                "of an undirected graph has its larger end first",
            ),
            (
                (d.guarantees().loop_free && diagonal_is_loops)
                    .then(|| find(src, dst, |u, v| u == v))
                    .flatten(),
                "is a loop in a graph said to have none",
            ),
            (
                d.shape().left().and_then(|_| find(src, dst, one_side)),
                "stays on one side of a bipartite graph",
            ),
        ];
        if let Some((Some(edge), offence)) = offences.iter().find(|offence| offence.0.is_some()) {
            return Err(self.broken(format!("the edge {edge:?} {offence}")));
        }
        let pair = |i: usize| (src[i].get(), dst[i].get());
        let steps = 1..if d.guarantees().is_sorted() { src.len() } else { 0 };
        match steps.into_iter().find(|&i| self.out_of_order(pair(i - 1), pair(i))) {
            Some(i) => Err(self.order_error(pair(i - 1), pair(i))),
            None => Ok(()),
        }
    }

    fn check(&self, index: u64, batch: &mut Batch) -> Result<()> {
        let wide = self.description.is_wide();
        // Narrowing must not hide an id that is too large.
        if batch.is_wide() && !wide {
            with_columns!(&batch.ends, columns => self.check_edges(&columns.src, &columns.dst))?;
            batch.convert(wide, self.description.weight_type());
        } else {
            batch.convert(wide, self.description.weight_type());
            with_columns!(&batch.ends, columns => self.check_edges(&columns.src, &columns.dst))?;
        }
        let is_nan = |&bits: &u64| f64::from_bits(bits).is_nan();
        if batch.weight_type == Some(WeightType::Float) && batch.weights.iter().any(is_nan) {
            return Err(self.broken("a weight is NaN"));
        }
        let ends = batch.len().checked_sub(1).map(|last| [batch.pair(0), batch.pair(last)]);
        self.edges.fetch_add(batch.len() as u64, SeqCst);
        let seams = &mut *lock(&self.seams);
        seams.waiting.insert(index, ends);
        while let Some(ends) = seams.waiting.remove(&seams.next) {
            seams.next += 1;
            let Some([first, last]) = ends else { continue };
            if let Some(before) = seams.last.replace(last).filter(|&b| self.out_of_order(b, first))
            {
                return Err(self.order_error(before, first));
            }
        }
        Ok(())
    }

    fn check_count(&self) -> Result<()> {
        match (self.description.edges(), self.edges.load(SeqCst)) {
            (Some(stated), seen) if seen != stated => {
                Err(self.broken(format!("{stated} edges are stated, but there are {seen}")))
            }
            _ => Ok(()),
        }
    }
}

/// The hashes of the arcs above the diagonal less those below it: zero for a symmetric graph.
pub(crate) fn asymmetry(batch: &Batch) -> u64 {
    #[inline(always)]
    fn signed_hash(src: u64, dst: u64, weight: Option<Weight>) -> u64 {
        let hash = hash::edge(src.min(dst), src.max(dst), weight.map(Weight::canonical_bits));
        (if src < dst { hash } else { 0 }).wrapping_sub(if src > dst { hash } else { 0 })
    }
    if batch.weight_type.is_some() {
        let hashes = batch.edges().map(|Edge { src, dst, weight }| signed_hash(src, dst, weight));
        return hashes.fold(0, u64::wrapping_add);
    }
    with_columns!(&batch.ends, ends => vectorised(
        #[inline(always)]
        || ends.src.iter().zip(ends.dst.iter()).fold(0, |sum: u64, (u, v)| {
            sum.wrapping_add(signed_hash(u.get(), v.get(), None))
        })
    ))
}

impl Graph {
    /// Runs `visit` on each batch and its number, and `finish` once all batches are done.
    pub(crate) fn watched(
        self,
        visit: impl Fn(u64, &mut Batch) -> Result<()> + Send + Sync + 'static,
        finish: impl Fn() -> Result<()> + Send + Sync + 'static,
    ) -> Graph {
        let (description, context) = (self.description.clone(), self.context.clone());
        Graph::lazy(description, &context, move || {
            // The tasks under way, and one for the end of the tasks. The last of them finishes.
            let open = Arc::new(AtomicU64::new(1));
            let opened = open.clone();
            let close =
                Arc::new(move || if open.fetch_sub(1, SeqCst) == 1 { finish() } else { Ok(()) });
            let numbered = (0..).zip(self.into_tasks()?).map(move |(index, task)| {
                opened.fetch_add(1, SeqCst);
                task.map(|task| (index, task))
            });
            let at_end = close.clone();
            let end = std::iter::once(()).filter_map(move |()| at_end().err().map(Err));
            Ok(tasks(numbered.chain(end), move |(index, task), batch| {
                task(batch)?;
                visit(index, batch)?;
                close()
            }))
        })
    }

    /// Fails, as the edges pass, if they contradict the description. `input` names their origin.
    pub(crate) fn checked(self, input: &str) -> Graph {
        let claims = Arc::new(Claims {
            description: self.description.clone(),
            input: input.to_string(),
            seams: Mutex::default(),
            edges: AtomicU64::new(0),
        });
        let total = claims.clone();
        self.watched(move |index, batch| claims.check(index, batch), move || total.check_count())
    }

    /// Reads arcs that store each edge both ways as an undirected graph with `edges` edges, if
    /// that is known. Fails at the end if some arc had no reverse.
    pub(crate) fn folded(self, input: &str, edges: Option<u64>) -> Graph {
        let sums = Arc::new([0, 0].map(AtomicU64::new));
        let (totals, input) = (sums.clone(), input.to_string());
        let keep_upper = move |_, batch: &mut Batch| {
            sums[0].fetch_add(asymmetry(batch), SeqCst);
            batch.retain_pairs(|src, dst| src <= dst);
            sums[1].fetch_add(batch.len() as u64, SeqCst);
            Ok(())
        };
        // Half of the arcs stay, as they were, so all that was said of them holds.
        let arcs = &self.description;
        let undirected = arcs
            .with_direction(false)
            .with_count(edges.map_or(arcs.count().about_times(0.5), Count::Exact))
            .keeping(arcs.guarantees())
            .with_origin(arcs.origin().clone());
        let graph = self.watched(keep_upper, move || match [0, 1].map(|i| totals[i].load(SeqCst)) {
            [0, seen] if edges.is_none_or(|stated| stated == seen) => Ok(()),
            [0, seen] => Err(Error::damaged(format!("it has {seen} edges and states another count")).at(&input)),
            _ => fail!(
                "{input}: the graph is declared undirected, but some edge is listed one way only, \
                 or with two weights; list each edge at both of its ends"
            ),
        });
        graph.described_as(undirected)
    }
}
