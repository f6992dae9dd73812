//! Columns that wait in a spill file.

use crate::context::Context;
use crate::error::Result;
use crate::io::scratch::Scratch;
use crate::properties::Table;
use crate::properties::flat::{Layout, flatten};
use arrow_buffer::{Buffer, MutableBuffer};

pub struct Aside {
    file: Scratch,
    layout: Layout,
    rows: usize,
    /// The start and the length of each array.
    arrays: Vec<(u64, usize)>,
}

impl Aside {
    pub fn new(table: &Table, context: &Context) -> Result<Self> {
        let file = Scratch::new(context);
        let store = |array: &Buffer| Ok((file.append(array)?, array.len()));
        let arrays = flatten(table)?.iter().map(store).collect::<Result<_>>()?;
        Ok(Self { file, layout: Layout::new(table.fields()), rows: table.rows(), arrays })
    }

    pub fn into_table(self) -> Result<Table> {
        let load = |&(start, len): &(u64, usize)| {
            let mut array = MutableBuffer::from_len_zeroed(len);
            self.file.read_at(&mut array, start).map(|()| Buffer::from(array))
        };
        self.layout.table(self.rows, self.arrays.iter().map(load).collect::<Result<Vec<_>>>()?)
    }
}
