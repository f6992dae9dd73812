//! Reads a table of vertices, whole, and finds a vertex's row by its id.

use super::aside::Aside;
use crate::arrow::each_name;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::convert::Inputs;
use crate::convert::join::Types;
use crate::convert::sets::{Source, keys_of_parts};
use crate::error::{Error, Result, fail};
use crate::format::WholeTable;
use crate::properties::{Keep, Owner, Table};
use crate::text::excerpt;
use crate::text::number::looks_numeric;
use arrow_array::builder::StringBuilder;
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, StringArray, UInt32Array};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use std::hash::BuildHasher;
use std::sync::Arc;

/// Rows are numbered in 32 bits, and one number stands for none.
pub const NO_ROW: u32 = u32::MAX;
/// A row's entry in the hash table, which is at least half full.
const INDEX_BYTES: u64 = 10;
const WHAT: &str = "the rows of the vertex table";

pub struct VertexTable {
    /// For messages.
    pub name: String,
    /// The names of all its columns.
    pub columns: Vec<String>,
    pub id_name: String,
    pub ids: StringArray,
    pub properties: Table,
    rows: HashTable<u32>,
    hasher: foldhash::quality::RandomState,
    memory: Reservation,
    /// The ids and the properties, while they are not in memory.
    aside: Option<[Aside; 2]>,
}

/// The ids as the names that the edges' reader makes of the same values.
fn as_names(column: &ArrayRef, place_of: impl Fn(usize) -> String) -> Result<StringArray> {
    if let Some(texts) = column.as_string_opt::<i32>() {
        return Ok(texts.clone());
    }
    let (mut names, valid) = (StringBuilder::new(), column.logical_nulls());
    // The first row without an id ends the reading, so the rest need no names.
    let known =
        valid.and_then(|valid| valid.iter().position(|is_valid| !is_valid)).unwrap_or(column.len());
    let named = each_name(&column.slice(0, known), |name| {
        names.append_value(name);
        Ok(())
    });
    named.map_err(|misfit| {
        Error::new(format!("{}: the id: {}", place_of(misfit.row.unwrap_or(0)), misfit.cause))
    })?;
    names.append_nulls(column.len() - known);
    Ok(names.finish())
}

/// Each file of a table with its name, and the types of all. The ids come first, as text.
fn read_parts(
    parts: &[Source],
    inputs: &Inputs,
    memory: &Reservation,
) -> Result<(Vec<(String, WholeTable)>, Types)> {
    let (mut inputs, mut types) = (inputs.clone(), Types::default());
    let keys = keys_of_parts(parts, &inputs)?;
    loop {
        let (mut tables, mut bytes, mut id_name) = (Vec::new(), 0, None);
        for (position, source) in parts.iter().enumerate() {
            let (name, is_text, mut read) = inputs.read_table(source)?;
            if read.table.is_empty() {
                continue;
            }
            // The tables of one id space may each have their own name for the ids.
            let own = read.table.fields()[read.id_column].name().clone();
            let ids = as_names(&read.table.columns()[read.id_column], &read.place_of)
                .map_err(|e| e.at(&name))?;
            let ids = (id_name.get_or_insert(own.clone()).clone(), Arc::new(ids) as ArrayRef);
            let others = read.table.iter().filter(|(field, _)| *field.name() != own);
            let others = others.map(|(field, column)| (field.name().clone(), column.clone()));
            let own_keys =
                keys.take(&UInt32Array::from_value(position as u32, read.table.rows()))?;
            let own_keys =
                own_keys.iter().filter(|(key, _)| read.table.column(key.name()).is_none());
            let others =
                others.chain(own_keys.map(|(key, column)| (key.name().clone(), column.clone())));
            read.table = Table::of([ids].into_iter().chain(others)).map_err(|e| e.at(&name))?;
            read.id_column = 0;
            types.add(
                read.table.fields(),
                &name,
                inputs.flags().keep.as_ref().filter(|_| is_text),
            )?;
            types.look_at(&read.table).map_err(|e| e.at(&name))?;
            bytes += read.table.bytes() as u64 + INDEX_BYTES * read.table.rows() as u64;
            memory.require(bytes.saturating_sub(memory.bytes()), WHAT)?;
            tables.push((name, read));
        }
        if !types.ask_again(&mut inputs.flags_mut().keep) {
            return Ok((tables, types));
        }
    }
}

/// The file and the place of a row that is counted over all parts.
fn place_among(parts: &[(String, WholeTable)], mut row: usize) -> String {
    for (name, part) in parts {
        match row.checked_sub(part.table.rows()) {
            Some(later) => row = later,
            None => return format!("{name}: {}", (part.place_of)(row)),
        }
    }
    String::new()
}

impl VertexTable {
    /// `inputs` has the flags for reading tables.
    pub fn read(parts: &[Source], inputs: &Inputs) -> Result<Self> {
        let memory = inputs.context.budget().open(Purpose::PerVertex);
        let (tables, types) = read_parts(parts, inputs, &memory)?;
        let Some((name, first)) = tables.first() else {
            fail!(
                "{} is empty, and a vertex table needs a header; check the path",
                parts[0].name()
            );
        };
        let (fields, id_name) =
            (types.fields(), first.table.fields()[first.id_column].name().clone());
        let conformed =
            tables.iter().map(|(_, part)| part.table.conformed_to(&fields, part.table.rows()));
        let whole = Table::concat(&fields, &conformed.collect::<Result<Vec<_>>>()?)?;
        if whole.rows() >= NO_ROW as usize {
            fail!(
                "{name} has more than the limit of {} vertices; leave --vertex-table out",
                NO_ROW - 1
            );
        }
        let columns: Vec<String> = fields.iter().map(|field| field.name().clone()).collect();
        let kept = Keep::all().choose(
            &columns,
            |column| column == first.id_column,
            Owner::Vertices,
            &inputs.context,
        );
        let kept = kept.map_err(|e| e.at(name))?.into_iter();
        let properties =
            Table::of(kept.map(|kept| (kept.name, whole.columns()[kept.position].clone())))?;
        let ids = whole.columns()[first.id_column].as_string().clone();
        let mut table = Self {
            name: name.clone(),
            columns,
            id_name,
            ids,
            properties,
            rows: HashTable::new(),
            hasher: Default::default(),
            memory,
            aside: None,
        };
        table.index(|row| place_among(&tables, row)).map(|()| table)
    }

    fn index(&mut self, place_of: impl Fn(usize) -> String) -> Result<()> {
        let Self { ids, hasher, .. } = &*self;
        let (mut rows, column) =
            (HashTable::with_capacity(ids.len()), excerpt(self.id_name.as_bytes()));
        let id_in = |row: &u32| ids.value(*row as usize);
        for (row, id) in ids.iter().enumerate() {
            let Some(id) = id.filter(|id| !id.is_empty()) else {
                fail!(
                    "{}: the vertex has no id in {column}; remove the row, or choose another column with --vertex-id",
                    place_of(row)
                );
            };
            match rows.entry(
                hasher.hash_one(id),
                |own| id_in(own) == id,
                |own| hasher.hash_one(id_in(own)),
            ) {
                Entry::Vacant(free) => _ = free.insert(row as u32),
                Entry::Occupied(earlier) => fail!(
                    "{}: the id {} in {column} is also that of {}; list each vertex once, or choose another column with --vertex-id",
                    place_of(row),
                    excerpt(id.as_bytes()),
                    place_of(*earlier.get() as usize)
                ),
            }
        }
        self.rows = rows;
        Ok(())
    }

    /// Moves a table that takes much of the budget to disk, as the edges' names need the room.
    pub fn set_aside(&mut self, context: &Context) -> Result<()> {
        if context.may_spill() && self.memory.bytes() > context.memory_limit() / 16 {
            let ids = std::mem::replace(&mut self.ids, StringArray::new_null(0));
            let ids = Table::of([(self.id_name.clone(), Arc::new(ids) as ArrayRef)])?;
            let properties = std::mem::take(&mut self.properties);
            self.aside = Some([Aside::new(&ids, context)?, Aside::new(&properties, context)?]);
            (self.rows, self.memory) = (HashTable::new(), context.budget().reserve(0));
        }
        Ok(())
    }

    /// Undoes [`VertexTable::set_aside`].
    pub fn bring_back(&mut self) -> Result<()> {
        let Some([ids, properties]) = self.aside.take() else { return Ok(()) };
        let ids = ids.into_table()?;
        (self.ids, self.properties) =
            (ids.columns()[0].as_string().clone(), properties.into_table()?);
        self.memory
            .grow((ids.bytes() + self.properties.bytes()) as u64 + INDEX_BYTES * self.len() as u64);
        self.index(|row| format!("row {}", row + 1))
    }

    pub fn into_ids(self) -> StringArray {
        self.ids
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    #[inline]
    pub fn row_of(&self, name: &str) -> Option<u32> {
        self.rows
            .find(self.hasher.hash_one(name), |&row| self.ids.value(row as usize) == name)
            .copied()
    }

    /// Whether the ids are names, and an end among them could be taken for a number.
    pub fn needs_names(&self) -> bool {
        let ids = || (0..self.len()).map(|row| self.ids.value(row));
        ids().any(|id| number_in(id).is_none()) && ids().any(|id| looks_numeric(id.as_bytes()))
    }
}

/// The number that an id is, if it is written in plain digits.
pub fn number_in(id: &str) -> Option<u64> {
    id.parse().ok().filter(|&number| {
        number < crate::edges::MOST_VERTICES && (id == "0" || !id.starts_with(['0', '+']))
    })
}
