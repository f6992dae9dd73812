//! From the tables of a property graph, which has kinds of vertex and kinds of edge, to the graph
//! of one kind of edge.

use super::pieces::{Chunks, Piece, fill, for_each_piece, integers, pieces};
use crate::budget::{Purpose, Reservation};
use crate::collect::name_table::LONGEST_NAME;
use crate::context::Context;
use crate::description::{Description, Shape, Vertices};
use crate::edges::{MOST_VERTICES, WeightType, tasks};
use crate::error::{Result, damaged, fail, refuse};
use crate::format::{Opened, Reading};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::properties::{Fields, Guess, Kept, Owner, Printer, Table, type_name};
use crate::text::excerpt;
use arrow_array::{ArrayRef, Int64Array, StringArray};
use arrow_schema::{DataType, Field};
use std::sync::Arc;

/// The kind of edge that `--member` means, among those of these `names`.
pub fn choose_kind(names: &[String], input: &str, reading: &Reading) -> Result<usize> {
    let wanted = reading.flags.member.as_ref();
    match (
        wanted.and_then(|wanted| names.iter().position(|name| name == wanted)),
        wanted,
        names.len(),
    ) {
        (Some(kind), ..) => Ok(kind),
        (.., 0) => fail!("{input}: it lists no edges; check that it is the right file"),
        (_, None, 1) => Ok(0),
        (_, None, _) => refuse!(
            "{input}: it has several kinds of edge; choose one with --member: {}",
            all_of(names)
        ),
        (_, Some(wanted), _) => {
            refuse!(
                "{input}: it has no edges of the kind {wanted}; give --member one of: {}",
                all_of(names)
            )
        }
    }
}

fn all_of(names: &[String]) -> String {
    names.iter().map(|name| listed([name])).collect::<Vec<_>>().join(", ")
}

type OpenChunks = Box<dyn FnOnce(&[String]) -> Chunks + Send>;

pub struct StoredTable {
    pub rows: u64,
    /// Of the edges, all but their ends.
    pub fields: Vec<Field>,
    /// Its files, or at least those with the named columns.
    pub chunks: OpenChunks,
}

pub struct VertexKind {
    pub table: StoredTable,
    /// The column that names the vertices.
    pub key: Option<String>,
}

/// Where the table of edges has their ends.
pub enum Ends {
    Columns([String; 2]),
    /// The column of the targets, and the row at which each source's edges start, then the row count.
    Offsets(String, Vec<u64>, Reservation),
}

/// The columns of a table that become properties.
struct KeptColumns {
    /// In the table.
    names: Vec<String>,
    fields: Fields,
    /// For each, whether `--keep` states another type than it has.
    is_retyped: Vec<bool>,
    left_out: Vec<String>,
}

impl KeptColumns {
    /// `used` is the key or the weight.
    fn of(
        table: &StoredTable,
        used: Option<&str>,
        owner: Owner,
        reading: &Reading,
    ) -> Result<Self> {
        let all = Vec::from_iter(table.fields.iter().map(|field| field.name().clone()));
        let is_used = |column: usize| Some(&*all[column]) == used;
        let Some(keep) = &reading.flags.keep else {
            let left_out = all.iter().filter(|name| Some(name.as_str()) != used).cloned().collect();
            return Ok(Self {
                names: Vec::new(),
                fields: Fields::empty(),
                is_retyped: Vec::new(),
                left_out,
            });
        };
        let (mut names, mut fields, mut is_retyped) = (Vec::new(), Vec::new(), Vec::new());
        for Kept { position, name, stated } in
            keep.choose(&all, is_used, owner, &reading.context)?
        {
            let own = table.fields[position].data_type();
            let stated = stated.map(|stated| Guess::new(Some(stated)).data_type());
            let other = stated.filter(|stated| type_name(stated) != type_name(own));
            is_retyped.push(other.is_some());
            fields.push(Field::new(name, other.unwrap_or(own.clone()), true));
            names.push(all[position].clone());
        }
        Ok(Self { names, fields: Table::fields_for(&fields)?, is_retyped, left_out: Vec::new() })
    }

    /// A column gets another type by way of text, so that the same values fit as in a text file.
    fn print_retyped(&self, columns: &mut [ArrayRef]) -> Result<()> {
        for (column, _) in columns.iter_mut().zip(&self.is_retyped).filter(|own| *own.1) {
            let printer = Printer::new(column)?;
            let texts = StringArray::from_iter((0..column.len()).map(|row| printer.text(row)));
            drop(printer);
            *column = Arc::new(texts);
        }
        Ok(())
    }
}

/// The keys of some vertices so far. Keys that count up from 0 are only ids, and are not held.
#[derive(Default)]
struct Keys {
    counted: u64,
    names: Option<Vec<String>>,
}

impl Keys {
    fn add(&mut self, column: &ArrayRef, held: &Reservation) -> Result<()> {
        let counts_on =
            |ids: &[i64]| ids.iter().zip(self.counted..).all(|(&id, row)| id as u64 == row);
        if self.names.is_none() && integers(column, "keys").is_ok_and(|ids| counts_on(&ids)) {
            self.counted += column.len() as u64;
            return Ok(());
        }
        let new = column.len() as u64 + self.names.as_ref().map_or(self.counted, |_| 0);
        held.require(
            56 * new + column.get_buffer_memory_size() as u64,
            "the names of the vertices",
        )?;
        let (names, printer) =
            (self.names.get_or_insert_with(|| numerals(self.counted)), Printer::new(column)?);
        for row in 0..column.len() {
            match printer.text(row) {
                Some(name) if name.len() <= LONGEST_NAME => names.push(name),
                Some(_) => {
                    fail!("a vertex has a key that is longer than the limit of 64 KiB; shorten it")
                }
                None => damaged!("a vertex has no key"),
            }
        }
        Ok(())
    }
}

fn numerals(count: u64) -> Vec<String> {
    (0..count).map(|id| id.to_string()).collect()
}

struct Side {
    count: u64,
    names: Option<Vec<String>>,
    properties: Table,
}

impl Side {
    fn read(
        VertexKind { table, key }: VertexKind,
        kept: &KeptColumns,
        context: &Context,
    ) -> Result<Self> {
        let wanted = Vec::from_iter(key.iter().chain(&kept.names).cloned());
        let (mut keys, mut tables, held) =
            (Keys::default(), Vec::new(), context.budget().open(Purpose::Names));
        if !wanted.is_empty() {
            for_each_piece((table.chunks)(&wanted), wanted, context, |mut columns| {
                let mut properties = columns.split_off(usize::from(key.is_some()));
                columns.iter().try_for_each(|column| keys.add(column, &held))?;
                kept.print_retyped(&mut properties)?;
                let properties = Table::casting(kept.fields.clone(), properties)?;
                held.require(properties.bytes() as u64, "the properties of the vertices")?;
                tables.push(properties);
                Ok(())
            })?;
        }
        let mut seen = foldhash::HashSet::default();
        if let Some(twice) = keys.names.iter().flatten().find(|name| !seen.insert(*name)) {
            fail!("two vertices have the key {}; give each its own", excerpt(twice.as_bytes()));
        }
        Ok(Self {
            count: table.rows,
            names: keys.names,
            properties: Table::concat(&kept.fields, &tables)?,
        })
    }
}

/// With two kinds of vertex, sources and targets are numbered apart.
fn vertices_of(first: Side, second: Option<Side>, context: &Context) -> Result<Vertices> {
    if first.count.max(second.as_ref().map_or(0, |side| side.count)) > MOST_VERTICES {
        damaged!("its vertex count is false");
    }
    let Some(second) = second else {
        let vertices = first.names.map_or(Shape::Square(first.count).into(), Vertices::named);
        return vertices.with_properties(first.properties);
    };
    let vertices = match (first.names, second.names) {
        (None, None) => Shape::Rectangle { rows: first.count, columns: second.count }.into(),
        (rows, columns) => {
            let numbered = if rows.is_none() {
                first.count
            } else {
                columns.as_ref().map_or(second.count, |_| 0)
            };
            let _held = context.budget().require(
                Purpose::Names,
                numbered.saturating_mul(56),
                "the names of the vertices",
            )?;
            let or_ids = |names: Option<_>, count| names.unwrap_or_else(|| numerals(count));
            Vertices::named_sides(or_ids(rows, first.count), or_ids(columns, second.count))
        }
    };
    let sides =
        [(first.properties, first.count as usize), (second.properties, second.count as usize)];
    vertices.with_properties(Table::of_sides(sides)?)
}

/// The source of each of `len` edges, which have so many `before` them.
fn sources_at(offsets: &[u64], before: u64, len: usize) -> ArrayRef {
    let mut sources = Vec::with_capacity(len);
    for (source, end) in
        offsets[1..].iter().enumerate().skip(offsets[1..].partition_point(|&end| end <= before))
    {
        sources.resize((end - before).min(len as u64) as usize, source as i64);
        if sources.len() == len {
            break;
        }
    }
    Arc::new(Int64Array::from(sources))
}

/// One kind of edge.
pub struct EdgeKind {
    pub table: StoredTable,
    pub ends: Ends,
    pub directed: bool,
    /// That of the sources, and that of the targets if it is another.
    pub vertices: (VertexKind, Option<VertexKind>),
}

impl EdgeKind {
    /// A numeric property `weight` is the weight, unless `--keep` names it.
    fn weight_type(&self, reading: &Reading) -> Option<WeightType> {
        let is_kept = reading.flags.keep.as_ref().is_some_and(|keep| keep.names("weight"));
        match self
            .table
            .fields
            .iter()
            .find(|field| field.name() == "weight" && !is_kept)?
            .data_type()
        {
            DataType::Float32 | DataType::Float64 => Some(WeightType::Float),
            other => other.is_integer().then_some(WeightType::Int),
        }
    }

    /// Reads the vertices, and leaves the edges to stream.
    pub fn open(self, input: &str, reading: &Reading) -> Result<Opened> {
        let (weights, context) = (self.weight_type(reading), &reading.context);
        let Self { table, ends, directed, vertices: (first, second) } = self;
        let tables =
            [&table, &first.table].into_iter().chain(second.iter().map(|kind| &kind.table));
        let columns =
            Vec::from_iter(tables.flat_map(|own| &own.fields).map(|field| field.name().clone()));
        reading
            .flags
            .keep
            .iter()
            .try_for_each(|keep| keep.require_known(&columns))
            .map_err(|e| e.at(input))?;

        let weight = weights.map(|_| "weight");
        let kept =
            KeptColumns::of(&table, weight, Owner::Edges, reading).map_err(|e| e.at(input))?;
        let mut left_out = kept.left_out.clone();
        let mut side_of = |kind: VertexKind| {
            let kept = KeptColumns::of(&kind.table, kind.key.as_deref(), Owner::Vertices, reading)?;
            left_out.extend_from_slice(&kept.left_out);
            Side::read(kind, &kept, context)
        };
        let vertices = side_of(first)
            .and_then(|first| vertices_of(first, second.map(side_of).transpose()?, context));
        let vertices = vertices.map_err(|e| e.at(input))?;
        if !left_out.is_empty() {
            context.notice(format!(
                "{input}: the properties {} are not read (--keep all reads them)",
                listed(&left_out)
            ));
        }
        let description = Description::new(vertices, directed)
            .with_weights(weights)
            .with_edge_properties(kept.fields.clone())
            .counted(table.rows);

        let stored_ends = match &ends {
            Ends::Columns(both) => both.as_slice(),
            Ends::Offsets(target, ..) => std::slice::from_ref(target),
        };
        let wanted = [stored_ends, weight.map(String::from).as_slice(), &kept.names].concat();
        let bare = description.with_vertices(description.shape());
        let batches =
            tasks(pieces((table.chunks)(&wanted), wanted, context), move |piece: Piece, batch| {
                piece.read(|mut columns| {
                    if let Ends::Offsets(_, offsets, _reserved) = &ends {
                        columns.insert(0, sources_at(offsets, piece.before, columns[0].len()));
                    }
                    let first_property = columns.len() - kept.fields.len();
                    kept.print_retyped(&mut columns[first_property..])?;
                    fill(batch, columns, &bare)
                })?;
                if !bare.is_directed() {
                    batch.order_ends();
                }
                Ok(())
            });
        Ok(Opened::ready(Graph::new(description, context, batches).checked(input)))
    }
}
