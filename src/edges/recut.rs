//! Cuts a stream of batches anew at a fixed size, so that a format with frames gets the same bytes
//! however its input was cut.

use super::{Batch, WeightType};
use crate::error::Result;
use crate::properties::Table;

pub(crate) struct Recut {
    size: usize,
    wide: bool,
    pending: Batch,
    /// The properties of `pending`, which are joined when it is full.
    tables: Vec<Table>,
}

impl Recut {
    pub fn new(size: usize, wide: bool, weight_type: Option<WeightType>) -> Self {
        let mut pending = Batch::default();
        pending.reshape(0, wide, weight_type);
        Self { size, wide, pending, tables: Vec::new() }
    }

    /// Calls `emit` for each full batch. It may take the batch's buffers.
    pub fn push(
        &mut self,
        batch: &mut Batch,
        mut emit: impl FnMut(&mut Batch) -> Result<()>,
    ) -> Result<()> {
        if self.pending.is_empty() && batch.len() == self.size && batch.is_wide() == self.wide {
            return emit(batch);
        }
        let mut start = 0;
        while start < batch.len() {
            let end = batch.len().min(start + self.size - self.pending.len());
            if self.pending.is_empty() {
                self.pending.reserve(self.size);
            }
            self.pending.append(batch, start..end);
            if !batch.properties.is_empty() {
                self.tables.push(batch.properties.slice(start..end));
            }
            start = end;
            if self.pending.len() == self.size {
                self.join_properties()?;
                emit(&mut self.pending)?;
                self.pending.reshape(0, self.wide, batch.weight_type);
            }
        }
        Ok(())
    }

    fn join_properties(&mut self) -> Result<()> {
        let tables = std::mem::take(&mut self.tables);
        if let Some(first) = tables.first() {
            self.pending.properties = Table::concat(first.fields(), &tables)?;
        }
        Ok(())
    }

    /// The last, short batch.
    pub fn rest(mut self) -> Result<Option<Batch>> {
        self.join_properties()?;
        Ok(Some(self.pending).filter(|rest| !rest.is_empty()))
    }
}
