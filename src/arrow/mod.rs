//! Arrow record batches as edges, for the pipe and for Parquet.

mod values;

use crate::collect::{Collector, EndKind, Parsed};
use crate::error::{Error, Result, fail};
use crate::format::{EndsRead, Opened, Reading};

use crate::description::Description;
use crate::edges::{Batch, WeightType};
use crate::format::Chosen;
use crate::graph::Graph;
use crate::table::choice::Header;
use values::{each_number, is_text, names_of, require_no_nulls, weight_type};

use arrow_array::{Array, RecordBatch};
use arrow_schema::{DataType, Field, Schema};
use std::cell::Cell;
use std::sync::Arc;

/// The metadata key of the description.
pub const DESCRIPTION_KEY: &str = "rmat-pipe";

thread_local! {
    static DECODING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread is about to become an error, and so needs no report.
pub fn is_decoding() -> bool {
    DECODING.get()
}

/// Runs a decoder of the Arrow or Parquet crates, which can panic on damaged data.
pub fn decode<T, E: std::fmt::Display>(decoder: impl FnOnce() -> Result<T, E>) -> Result<T> {
    DECODING.set(true);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decoder));
    DECODING.set(false);
    outcome.map_err(|_| Error::damaged("it does not decode"))?.map_err(Error::damaged)
}

/// `src`, `dst` and `weight`, with ids of type `ids`.
pub fn fields(ids: DataType, weights: Option<WeightType>) -> Vec<Field> {
    let weight = weights
        .map(|kind| if kind == WeightType::Int { DataType::Int64 } else { DataType::Float64 });
    let types = [Some(ids.clone()), Some(ids), weight].into_iter().flatten();
    ["src", "dst", "weight"]
        .into_iter()
        .zip(types)
        .map(|(name, kind)| Field::new(name, kind, false))
        .collect()
}

pub fn id_type(description: &Description) -> DataType {
    if description.is_wide_signed() { DataType::Int64 } else { DataType::Int32 }
}

/// How the columns of one input become edges.
#[derive(Clone)]
pub struct ColumnReader {
    pub chosen: Chosen,
    named: bool,
    two_sided: bool,
    weights: Option<WeightType>,
    /// Ours, as the input has it.
    stored: Option<Description>,
    /// The same for the columns as they are read, if it applies to them.
    pub description: Option<Description>,
    ends: EndsRead,
    /// Whether the columns are exactly as the description's ids and weights lie in memory.
    pub is_native: bool,
    /// Which side the sources are on, where a name alone does not tell.
    source_side: Option<SourceSide>,
}

/// Where the sources of a bipartite graph lie.
#[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SourceSide {
    Left,
    Right,
}

impl SourceSide {
    /// `None` if edges start on both sides.
    pub fn of(from_left: u64, edges: u64) -> Option<Self> {
        if from_left == edges { Some(Self::Left) } else { (from_left == 0).then_some(Self::Right) }
    }

    /// It is a key of the stored description, where the checksum covers it.
    pub fn add_to(self, json: &mut String) {
        let side = if self == Self::Left { "left" } else { "right" };
        json.insert_str(json.len() - 1, &format!(r#","sources":"{side}""#));
    }

    fn stated_in(json: &str) -> Option<Self> {
        #[derive(serde::Deserialize)]
        struct Stated {
            sources: SourceSide,
        }
        serde_json::from_str(json).ok().map(|stated: Stated| stated.sources)
    }
}

impl ColumnReader {
    pub fn new(
        schema: &Schema,
        description: Option<&str>,
        input: &str,
        reading: &Reading,
    ) -> Result<Self> {
        let flags = &reading.flags;
        let header: Vec<String> =
            schema.fields().iter().map(|field| field.name().clone()).collect();
        let columns = Header::read(&header, flags)?;
        let mut chosen = columns.chosen;
        if let Some(notice) = chosen.notice(&header).filter(|_| flags.columns.is_none()) {
            reading.context.notice(format!("{input}: {notice}"));
        }
        let kind = |column: usize| schema.field(column).data_type();
        let has_names = is_text(kind(chosen.src)) || is_text(kind(chosen.dst));
        let weights = chosen.weight.map(|column| weight_type(kind(column)));
        for doubt in columns.doubts(&header, &[] as &[Vec<String>], flags) {
            reading.context.warn(format!("{input}: {doubt}"))?;
        }
        let stored = description.map(|json| Description::from_json(json.as_bytes())).transpose()?;
        let position = |name: &str| header.iter().position(|column| column == name);
        let stored_ends = position("src").zip(position("dst")).filter(|_| stored.is_some());
        let ends = EndsRead::new(
            chosen,
            stored_ends,
            flags.sides || !has_names && (flags.base == Some(1) || flags.names),
        );
        if ends == EndsRead::Swapped {
            std::mem::swap(&mut chosen.src, &mut chosen.dst);
        }
        let mut reader = Self {
            chosen,
            named: has_names || flags.names,
            two_sided: columns.two_sided,
            weights,
            stored,
            description: None,
            ends,
            is_native: false,
            source_side: description.filter(|_| has_names).and_then(SourceSide::stated_in),
        };
        let own_weights = chosen.weight.is_none_or(|column| header[column] == "weight");
        reader.description = reader.as_read(own_weights);
        reader.is_native = reader.description.as_ref().is_some_and(|description| {
            let native = fields(id_type(description), weights);
            let same = |(a, b): (&Field, &Arc<Field>)| {
                (a.name(), a.data_type()) == (b.name(), b.data_type())
            };
            own_weights
                && native.len() == header.len()
                && native.iter().zip(schema.fields()).all(same)
        });
        Ok(reader)
    }

    /// Other weights than the stored ones end the recipe, and leave the guarantees.
    fn as_read(&self, own_weights: bool) -> Option<Description> {
        let applies = matches!(self.ends, EndsRead::AsStored | EndsRead::Swapped);
        let stored = self.stored.as_ref().filter(|_| applies)?;
        Some(match own_weights && stored.weight_type() == self.weights {
            true => stored.clone(),
            false => stored.with_weights(self.weights).keeping(stored.guarantees()),
        })
    }

    /// For a file that another program has rewritten with so many `rows`. If it has dropped or
    /// added some, only the vertices and the direction are still what they were.
    pub fn rewritten_with(&mut self, rows: u64) {
        for description in [&mut self.stored, &mut self.description].into_iter().flatten() {
            if description.edges().is_some_and(|stated| stated != rows) {
                *description = description.changed().counted(rows).with_origin(Default::default());
            }
        }
    }

    /// `load` gets a description if the edges can stream; else it has to collect them.
    pub fn open(
        self,
        load: impl FnOnce(Self, Option<Description>) -> Result<Graph> + 'static,
    ) -> Opened {
        let (ends, stored) = (self.ends, self.stored.clone());
        let opened = match self.description.clone() {
            Some(own) if !self.named => Opened::streaming(own.clone(), || load(self, Some(own))),
            header => Opened::new(header, || load(self, None)),
        };
        opened.read_as(ends, stored.as_ref())
    }

    /// Reads the chosen columns, with ids from `base` up to `base + limit`.
    fn parse(
        &self,
        rows: &RecordBatch,
        (base, limit): (u64, u64),
        parsed: &mut Parsed,
    ) -> Result<()> {
        let (src, dst) = (rows.column(self.chosen.src), rows.column(self.chosen.dst));
        parsed.clear();
        if self.named {
            for (src, dst) in names_of(src)?.into_iter().zip(names_of(dst)?) {
                parsed
                    .push_source_name(&src)
                    .and_then(|()| parsed.push_target_name(&dst))
                    .map_err(Error::new)?;
            }
        } else {
            for (column, ids) in [(src, &mut parsed.ends.src), (dst, &mut parsed.ends.dst)] {
                each_number(column, |number| {
                    match number
                        .as_whole()
                        .and_then(|id| u64::try_from(id).ok()?.checked_sub(base))
                        .filter(|&id| id < limit)
                    {
                        Some(id) => ids.push(id),
                        None => fail!(
                            "{} is no id from {base} to {}; check --columns, --base and --vertices, or pass --names",
                            number,
                            (base + limit).saturating_sub(1)
                        ),
                    }
                    Ok(())
                })?;
            }
        }
        if let Some(column) = self.chosen.weight {
            each_number(rows.column(column), |weight| {
                let weight = weight.as_weight();
                if weight.as_f64().is_nan() {
                    fail!(
                        "a weight is NaN; filter it out, or read the edges without weights (--columns)"
                    );
                }
                parsed.push_weight(weight);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Overwrites `batch` with rows of an input that streams. The ids still need checking.
    pub fn fill(&self, rows: &RecordBatch, batch: &mut Batch) -> Result<()> {
        if self.is_native {
            batch.reshape(
                rows.num_rows(),
                rows.column(0).data_type() == &DataType::Int64,
                self.weights,
            );
            for (bytes, column) in batch.bytes_mut().into_iter().zip(rows.columns()) {
                require_no_nulls(column)?;
                let data = column.to_data();
                let start = data.offset() * column.data_type().primitive_width().unwrap_or(0);
                bytes.copy_from_slice(&data.buffers()[0][start..][..bytes.len()]);
            }
            return Ok(());
        }
        let mut parsed = Parsed::default();
        self.parse(rows, (0, crate::edges::MOST_VERTICES), &mut parsed)?;
        *batch = parsed.into_batch();
        Ok(())
    }

    /// Reads all `pieces`, each of which `load` decodes, into a graph.
    pub fn collect<T>(
        &self,
        pieces: impl Iterator<Item = Result<T>> + Send,
        load: impl Fn(T) -> Result<RecordBatch> + Sync,
        input: &str,
        reading: &Reading,
    ) -> Result<Graph> {
        let (context, range) =
            (&reading.context, (reading.flags.base.unwrap_or(0), reading.id_limit()));
        let stored = self.stored.as_ref().filter(|_| self.ends != EndsRead::Unrelated);
        let shape = stored.map(Description::shape).unwrap_or_default();
        let shares_names = stored.is_some_and(|own| own.vertex_set().sides_share_a_name());
        let source_side = self
            .source_side
            .or(shares_names.then_some(SourceSide::Left))
            .filter(|_| self.named && shape.left().is_some() && !self.two_sided);
        let two_sided = self.two_sided || shape.is_rectangle() || source_side.is_some();
        let mut collector = Collector::new(context, EndKind { named: self.named, two_sided });
        let own = self.description.as_ref().filter(|own| own.names().is_some());
        if let Some(names) = own.and_then(Description::names) {
            let first = shape.first_side().filter(|_| two_sided).unwrap_or(shape.total());
            let mut sides: [&[String]; 2] = names.split_at(first as usize).into();
            sides.rotate_left(usize::from(source_side == Some(SourceSide::Right)));
            for (side, names) in sides.into_iter().enumerate() {
                collector.declare_names(side, names)?;
            }
        }
        context.progress.begin("reading", "edges", None);
        let store = collector.store();
        let parse = |parsed: &mut Parsed, piece| {
            let rows = load(piece)?;
            context.progress.advance(rows.num_rows());
            self.parse(&rows, range, parsed).and_then(|()| parsed.stash(&store))
        };
        crate::parallel::ordered(context.workers(), pieces, parse, |parsed| collector.add(parsed))
            .map_err(|e| e.at(input))?;
        let (edges, directed) = (collector.edges, stored.is_none_or(Description::is_directed));
        let mut graph = collector.into_graph(directed, self.weights);
        if let Some(side) = source_side {
            let swap_if_right =
                |g: Graph| if side == SourceSide::Right { g.transpose() } else { g };
            graph = swap_if_right(swap_if_right(graph).bipartite()?);
            graph = if directed { graph } else { graph.undirect()? };
        }
        let found = graph.description();
        let total = |description: &Description| description.shape().total();
        Ok(match own.filter(|own| total(own) == total(found) && own.edges() == Some(edges)) {
            Some(own) => graph.described_as(own.clone()).checked(input),
            None => {
                if stored.is_some_and(|own| own.vertex_weights().is_some()) {
                    context.notice(format!(
                        "{input}: the vertex weights are not read, as the ids change"
                    ));
                }
                graph.without_origin()
            }
        })
    }
}
