//! Deals rows out to buckets, each a list of stored pieces.

use super::columns::{Keys, RowKey};
use super::plan::PIECE;
use crate::edges::BATCH;
use crate::error::Result;
use crate::io::store::{Place, Store, Stored};
use crate::properties::Table;
use crate::properties::flat::{Cutter, Layout, flatten};
use crate::sort::{SortSpec, radix};

/// Some records of one bucket.
#[derive(Clone, Default)]
pub struct Piece<At> {
    pub at: At,
    rows: usize,
    /// Of one of its rows.
    pub sample: RowKey,
}

/// Rows that are neighbours in the result, in no order.
#[derive(Clone, Default)]
pub struct Bucket {
    pub pieces: Vec<Piece<Stored>>,
    /// Whether its rows are known to be copies of one edge.
    pub is_one_edge: bool,
}

impl Bucket {
    pub fn rows(&self) -> usize {
        self.pieces.iter().map(|piece| piece.rows).sum()
    }

    pub fn bytes(&self) -> u64 {
        self.pieces.iter().map(|piece| piece.at.len() as u64).sum()
    }

    /// Its pieces, in groups of about so many bytes.
    pub fn into_runs(self, bytes: u64) -> Vec<Self> {
        let (mut runs, mut filled) = (Vec::<Self>::new(), bytes);
        for piece in self.pieces {
            if filled >= bytes {
                runs.push(Self::default());
                filled = 0;
            }
            filled += piece.at.len() as u64;
            let last = runs.len() - 1;
            runs[last].pieces.push(piece);
        }
        runs
    }
}

/// One thread's share of a scatter.
pub struct Scatter<'a> {
    spec: &'a SortSpec,
    layout: &'a Layout,
    store: &'a Store,
    open: Vec<Piece<Vec<u8>>>,
    /// With the bucket of each.
    closed: Vec<(usize, Piece<Place>)>,
}

impl<'a> Scatter<'a> {
    pub fn new(spec: &'a SortSpec, layout: &'a Layout, buckets: usize, store: &'a Store) -> Self {
        let open = vec![Piece::default(); buckets];
        Self { spec, layout, store, open, closed: Vec::new() }
    }

    pub fn add(&mut self, rows: &Table, bucket_of: impl Fn(&Keys, usize) -> usize) -> Result<()> {
        (0..rows.rows()).step_by(BATCH).try_for_each(|start| {
            self.add_some(&rows.slice(start..rows.rows().min(start + BATCH)), &bucket_of)
        })
    }

    fn add_some(&mut self, rows: &Table, bucket_of: impl Fn(&Keys, usize) -> usize) -> Result<()> {
        let (keys, len) = (Keys::of(rows, self.spec), rows.rows());
        let buckets: Vec<u32> = (0..len).map(|row| bucket_of(&keys, row) as u32).collect();
        let (mut order, mut ends) = (vec![0; len], vec![0; self.open.len()]);
        buckets.iter().for_each(|&bucket| ends[bucket as usize] += 1);
        radix::distribute(
            0..len,
            &mut order,
            &mut ends,
            |row| buckets[row] as usize,
            |row| row as u32,
        );
        let dealt = rows.select(order);
        let (keys, arrays) = (Keys::of(&dealt, self.spec), flatten(&dealt)?);
        let bytes: usize = arrays.iter().map(|array| array.len()).sum();
        let rows_per_piece = (PIECE as usize * len / bytes).max(1);
        let (mut cutter, mut start) = (Cutter::new(self.layout, &arrays), 0);
        for (bucket, end) in ends.into_iter().map(|end| end as usize).enumerate() {
            while start < end {
                let (open, taken) = (&mut self.open[bucket], rows_per_piece.min(end - start));
                if open.rows == 0 {
                    open.sample = keys.key(start);
                }
                cutter.cut(taken, &mut open.at)?;
                (open.rows, start) = (open.rows + taken, start + taken);
                if open.at.len() >= PIECE as usize {
                    self.close(bucket)?;
                }
            }
        }
        Ok(())
    }

    fn close(&mut self, bucket: usize) -> Result<()> {
        let open = &mut self.open[bucket];
        if open.rows > 0 {
            let (at, rows) = (self.store.put(&[&open.at])?, std::mem::take(&mut open.rows));
            self.closed.push((bucket, Piece { at, rows, sample: open.sample }));
            open.at.clear();
            open.at.shrink_to(2 * PIECE as usize);
        }
        Ok(())
    }

    /// All buckets of the threads' scatters, ascending.
    pub fn finish(mut scatters: Vec<Self>, store: &Store) -> Result<Vec<Bucket>> {
        let count = scatters.first().map_or(0, |scatter| scatter.open.len());
        for scatter in &mut scatters {
            (0..count).try_for_each(|bucket| scatter.close(bucket))?;
        }
        let (sealed, mut buckets) = (store.seal(), vec![Bucket::default(); count]);
        for (bucket, Piece { at, rows, sample }) in scatters.into_iter().flat_map(|own| own.closed)
        {
            buckets[bucket].pieces.push(Piece { at: sealed.run_at(at), rows, sample });
        }
        Ok(buckets)
    }
}
