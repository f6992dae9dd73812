//! Turns record batches into edges. An error names the column and the row.

use super::kept::KeptColumns;
use super::values::{Misfit, each_name, each_number, each_weight};
use crate::collect::Parsed;
use crate::collect::name_table::LONGEST_NAME;
use crate::edges::{Batch, WeightType};
use crate::error::{Error, Result};
use crate::format::{Chosen, Missing};
use crate::properties::failed;
use crate::table::choice::direction_of;
use crate::text::excerpt;
use crate::text::number::Numerals;
use arrow_array::{Array, BooleanArray, RecordBatch};
use arrow_buffer::BooleanBuffer;
use arrow_schema::DataType;
use arrow_select::filter::filter_record_batch;
use std::borrow::Cow;

/// How the rows of one input are read. Columns are numbered among those that are decoded.
#[derive(Clone)]
pub struct RowParser {
    pub chosen: Chosen,
    /// Gephi's `Type` column, and whether it has to say directed.
    pub direction: Option<(usize, bool)>,
    pub kept: KeptColumns,
    pub missing: Missing,
    pub named: bool,
    /// Ids go from `base` up to `base + limit`.
    pub base: u64,
    pub limit: u64,
    pub numerals: Numerals,
    /// The flag that reads the same ends without weights.
    pub without_weights: String,
}

/// Rows of a table, and where in it they are.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub batch: &'a RecordBatch,
    before: u64,
    /// Which rows after `before` these are, if not all.
    selected: Option<&'a BooleanBuffer>,
}

impl<'a> Rows<'a> {
    /// A batch that has so many rows `before` it.
    pub fn all(batch: &'a RecordBatch, before: u64) -> Self {
        Self { batch, before, selected: None }
    }

    /// Runs `read` on a column, and gives its failure the place.
    pub fn read<T>(
        self,
        column: usize,
        read: impl FnOnce(&'a dyn Array) -> Result<T, Misfit>,
    ) -> Result<T> {
        read(self.batch.column(column)).map_err(|Misfit { row, cause }| {
            let name = excerpt(self.batch.schema().field(column).name().as_bytes());
            let row =
                row.and_then(|row| self.selected.map_or(Some(row), |s| s.set_indices().nth(row)));
            let row =
                row.map_or(String::new(), |row| format!(", row {}", self.before + row as u64 + 1));
            Error::new(cause).at(format!("column {name}{row}"))
        })
    }

    /// Runs `read` on some of all rows.
    fn only<T>(self, selected: &BooleanBuffer, read: impl FnOnce(Rows) -> Result<T>) -> Result<T> {
        let mask = BooleanArray::new(selected.clone(), None);
        let batch = &filter_record_batch(self.batch, &mask).map_err(failed)?;
        read(Rows { batch, before: self.before, selected: Some(selected) })
    }

    fn names(self, column: usize) -> Result<Vec<Cow<'a, str>>> {
        let mut names = Vec::with_capacity(self.batch.num_rows());
        self.read(column, |column| {
            each_name(column, |name| match name.len() <= LONGEST_NAME {
                true => {
                    names.push(name);
                    Ok(())
                }
                false => {
                    Err("a name is longer than the limit of 64 KiB; check the columns (--columns)"
                        .into())
                }
            })
        })?;
        Ok(names)
    }

    fn has_values(self, column: usize) -> BooleanBuffer {
        let nulls = self.batch.column(column).logical_nulls();
        nulls.map_or_else(
            || BooleanBuffer::new_set(self.batch.num_rows()),
            |nulls| nulls.into_inner(),
        )
    }
}

fn first_null(column: &dyn Array) -> Option<usize> {
    let nulls = column.logical_nulls().filter(|nulls| nulls.null_count() > 0)?;
    nulls.iter().position(|is_valid| !is_valid)
}

fn require_values(column: &dyn Array, cause: impl FnOnce() -> String) -> Result<(), Misfit> {
    first_null(column).map_or(Ok(()), |row| Err(Misfit { row: Some(row), cause: cause() }))
}

impl RowParser {
    fn require_no_nulls(&self, rows: Rows) -> Result<()> {
        for end in [self.chosen.src, self.chosen.dst] {
            let cause = || {
                "a vertex is missing (null); pass --missing skip to leave such rows out, or --missing vertex to keep the vertex that they have".to_string()
            };
            rows.read(end, |column| require_values(column, cause))?;
        }
        let Some(weight) = self.chosen.weight else { return Ok(()) };
        let cause = || self.bad_weight("missing (null)");
        rows.read(weight, |column| require_values(column, cause))
    }

    fn bad_weight(&self, what: &str) -> String {
        let flag = &self.without_weights;
        format!("the weight is {what}; fill it in, or pass {flag} to read no weights")
    }

    fn parse_ids(&self, column: &dyn Array, mut push: impl FnMut(u64)) -> Result<(), Misfit> {
        let (base, limit) = (self.base, self.limit);
        each_number(column, |number| {
            let id = number.as_whole().and_then(|id| u64::try_from(id).ok()?.checked_sub(base));
            match id.filter(|&id| id < limit) {
                Some(id) => push(id),
                None => {
                    number.require_exact()?;
                    let last = (base + limit).saturating_sub(1);
                    return Err(format!(
                        "{number} is no id from {base} to {last}; check --columns, --base and --vertices, or pass --names"
                    ));
                }
            }
            Ok(())
        })
    }

    fn parse_ends(&self, rows: Rows, parsed: &mut Parsed) -> Result<()> {
        let Chosen { src, dst, .. } = self.chosen;
        if !self.named {
            rows.read(src, |column| self.parse_ids(column, |id| parsed.ends.src.push(id)))?;
            return rows.read(dst, |column| self.parse_ids(column, |id| parsed.ends.dst.push(id)));
        }
        for (source, target) in rows.names(src)?.iter().zip(&rows.names(dst)?) {
            parsed
                .push_source_name(source)
                .and_then(|()| parsed.push_target_name(target))
                .map_err(Error::new)?;
        }
        Ok(())
    }

    /// The edges of complete rows, and the one vertex of the others. Names keep the rows' order.
    fn parse_ends_and_vertices(&self, rows: Rows, parsed: &mut Parsed) -> Result<()> {
        let Chosen { src, dst, .. } = self.chosen;
        let [has_src, has_dst] = [src, dst].map(|end| rows.has_values(end));
        if !self.named {
            rows.only(&has_src, |rows| {
                rows.read(src, |ids| self.parse_ids(ids, |id| parsed.declare_source(id)))
            })?;
            rows.only(&has_dst, |rows| {
                rows.read(dst, |ids| self.parse_ids(ids, |id| parsed.declare_target(id)))
            })?;
            return rows.only(&(&has_src & &has_dst), |rows| self.parse_ends(rows, parsed));
        }
        rows.only(&has_src, |with_src| {
            rows.only(&has_dst, |with_dst| {
                let (sources, targets) = (with_src.names(src)?, with_dst.names(dst)?);
                let (mut sources, mut targets) = (sources.iter(), targets.iter());
                let pushed = has_src.iter().zip(&has_dst).try_for_each(|(has_src, has_dst)| {
                    let source = if has_src { sources.next() } else { None };
                    source.map_or(Ok(()), |name| parsed.push_source_name(name))?;
                    match if has_dst { targets.next() } else { None } {
                        Some(name) if has_src => parsed.push_target_name(name),
                        Some(name) => parsed.declare_target_name(name),
                        None => Ok(()),
                    }
                });
                pushed.map_err(Error::new)
            })
        })
    }

    fn check_direction(&self, rows: Rows) -> Result<()> {
        let Some((column, directed)) = self.direction else { return Ok(()) };
        let differs = |found: &str| {
            let found = excerpt(found.as_bytes());
            format!(
                "the type {found} differs from the first edge's; read all as directed by giving --columns"
            )
        };
        rows.read(column, |column| {
            require_values(column, || differs(""))?;
            each_name(column, |kind| match direction_of(kind.as_bytes()) == Some(directed) {
                true => Ok(()),
                false => Err(differs(&kind)),
            })
        })
    }

    /// Overwrites `parsed`.
    pub fn parse(&self, rows: Rows, parsed: &mut Parsed) -> Result<()> {
        parsed.clear();
        let has_nulls = |end: usize| rows.batch.column(end).logical_null_count() > 0;
        if self.missing == Missing::Error
            || !(has_nulls(self.chosen.src) || has_nulls(self.chosen.dst))
        {
            self.require_no_nulls(rows)?;
            self.parse_ends(rows, parsed)?;
            return self.parse_rest(rows, parsed);
        }
        let is_complete = &rows.has_values(self.chosen.src) & &rows.has_values(self.chosen.dst);
        rows.only(&is_complete, |complete| {
            self.require_no_nulls(complete)?;
            match self.missing {
                Missing::Vertex => self.parse_ends_and_vertices(rows, parsed)?,
                _ => self.parse_ends(complete, parsed)?,
            }
            parsed.incomplete = (rows.batch.num_rows() - complete.batch.num_rows()) as u64;
            self.parse_rest(complete, parsed)
        })
    }

    /// All of the rows but their ends.
    fn parse_rest(&self, rows: Rows, parsed: &mut Parsed) -> Result<()> {
        self.check_direction(rows)?;
        parsed.properties = self.kept.table(rows)?;
        let Some(column) = self.chosen.weight else { return Ok(()) };
        rows.read(column, |column| {
            each_weight(column, self.numerals, |weight| {
                if weight.as_f64().is_nan() {
                    return Err(self.bad_weight("NaN"));
                }
                parsed.push_weight(weight);
                Ok(())
            })
        })
    }

    /// Overwrites `batch` with columns that have its types already. The ids still need checking.
    pub fn copy(&self, rows: Rows, weights: Option<WeightType>, batch: &mut Batch) -> Result<()> {
        self.require_no_nulls(rows)?;
        let is_wide = rows.batch.column(self.chosen.src).data_type() == &DataType::Int64;
        batch.reshape(rows.batch.num_rows(), is_wide, weights);
        batch.properties = self.kept.table(rows)?;
        for (bytes, column) in batch.bytes_mut().into_iter().zip(self.chosen.all()) {
            let column = rows.batch.column(column);
            let data = column.to_data();
            let start = data.offset() * column.data_type().primitive_width().unwrap_or(0);
            bytes.copy_from_slice(&data.buffers()[0][start..][..bytes.len()]);
        }
        Ok(())
    }
}
