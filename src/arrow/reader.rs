//! From a table's columns to a graph. With our description the edges stream; without it they are
//! collected, since only all of them tell what the vertices are.

use super::choice::{choose, names_of_columns};
use super::kept::KeptColumns;
use super::rows::{RowParser, Rows};
use super::values::{holds_names, weight_type};
use super::{Described, Piece, Pieces, Source, SourceSide, fields, id_type};
use crate::collect::{Collector, EndKind, Parsed};
use crate::description::Description;
use crate::edges::{MOST_VERTICES, WeightType, tasks};
use crate::error::{Result, damaged};
use crate::format::{Chosen, EndsRead, Missing, Opened, Reading, columns_flag};
use crate::graph::Graph;
use crate::properties::{Kept, Owner};
use crate::table::choice::Header;
use crate::text::number::Numerals;
use arrow_schema::Schema;
use std::collections::HashSet;

/// Opens a table. `stated` is its description, if it has one that is to be believed.
pub fn open(
    mut source: impl Source,
    stated: Option<Described>,
    input: &str,
    reading: &Reading,
) -> Result<Opened> {
    let (header, own) =
        (names_of_columns(source.schema()), stated.as_ref().map(|own| &own.description));
    // With a description no sample is taken, as a stage would have to wait for the first edges.
    let choice = match own {
        Some(_) => Header::read(&header, &reading.flags).map_err(|e| e.at(input))?,
        None => choose(&mut source, input, reading)?,
    };
    let kept = choose_properties(&header, choice, own, reading).map_err(|e| e.at(input))?;
    if own.is_some() && reading.flags.columns.is_none() {
        let mut unread = header.clone();
        kept.iter().for_each(|kept| unread[kept.position].clear());
        choice
            .chosen
            .notice(&unread)
            .inspect(|notice| reading.context.notice(format!("{input}: {notice}")));
        for doubt in choice.doubts(&header, &Vec::<Vec<String>>::new(), &reading.flags) {
            reading.context.warn(format!("{input}: {doubt}"))?;
        }
    }
    let kept = KeptColumns::of(&mut source, &kept).map_err(|e| e.at(input))?;
    let reader = Reader::new(source.schema(), (choice, kept), stated, input, reading);
    let (ends, stored) = (reader.ends, reader.stored.clone());
    let opened = match reader.description.clone() {
        Some(own) if !reader.parser.named => {
            Opened::streaming(own.clone(), move || reader.stream(source, own))
        }
        header => Opened::new(header, move || reader.collect(source)),
    };
    Ok(opened.read_as(ends, stored.as_ref()))
}

/// The columns that `--keep` asks for; without that flag, those that our `own` description lists.
fn choose_properties(
    header: &[String],
    choice: Header,
    own: Option<&Description>,
    reading: &Reading,
) -> Result<Vec<Kept>> {
    let Some(keep) = &reading.flags.keep else {
        let listed: HashSet<&String> =
            own.iter().flat_map(|own| own.edge_properties()).map(|field| field.name()).collect();
        let columns = header.iter().enumerate().filter(|(_, name)| listed.contains(name));
        return Ok(columns
            .map(|(position, name)| Kept { position, name: name.clone(), stated: None })
            .collect());
    };
    let keep = keep.with_positions(header);
    let of_vertices = own.iter().flat_map(|own| own.vertex_set().properties().fields());
    keep.require_known(&Vec::from_iter(
        header.iter().chain(of_vertices.map(|field| field.name())).cloned(),
    ))?;
    let used = choice.chosen.all();
    let is_used =
        |column| used.contains(&column) || choice.direction.is_some_and(|(own, _)| own == column);
    keep.choose(header, is_used, Owner::Edges, &reading.context)
}

struct Reader {
    input: String,
    reading: Reading,
    /// The columns to decode, in ascending order.
    columns: Vec<usize>,
    parser: RowParser,
    two_sided: bool,
    weights: Option<WeightType>,
    /// The description as the input has it.
    stored: Option<Description>,
    /// The same for the columns as they are read, if it applies to them.
    description: Option<Description>,
    ends: EndsRead,
    source_side: Option<SourceSide>,
    /// Whether the ends and the weight have the types of the description's batches.
    is_native: bool,
    /// Whether those are also the input's only columns, in that order.
    is_all_native: bool,
}

impl Reader {
    fn new(
        schema: &Schema,
        (choice, mut kept): (Header, KeptColumns),
        stated: Option<Described>,
        input: &str,
        reading: &Reading,
    ) -> Self {
        let (flags, header, mut chosen) = (&reading.flags, names_of_columns(schema), choice.chosen);
        let without_weights = columns_flag(&header, &[chosen.src, chosen.dst]);
        let kind = |column: usize| schema.field(column).data_type();
        let has_names = holds_names(kind(chosen.src)) || holds_names(kind(chosen.dst));
        // Weights in text are whole until one is not, which a stream cannot wait to see.
        let in_text = if stated.is_some() { WeightType::Float } else { WeightType::Int };
        let weights = chosen.weight.map(|column| weight_type(kind(column)).unwrap_or(in_text));

        let position = |name: &str| header.iter().position(|column| column == name);
        let stored_ends = position("src").zip(position("dst")).filter(|_| stated.is_some());
        let renumbers = flags.sides || !has_names && (flags.base == Some(1) || flags.names);
        let ends = EndsRead::new(chosen, stored_ends, renumbers);
        if ends == EndsRead::Swapped {
            std::mem::swap(&mut chosen.src, &mut chosen.dst);
        }
        let source_side =
            stated.as_ref().and_then(|stated| stated.source_side).filter(|_| has_names);
        let stored = stated.map(|stated| stated.description);
        let own_weights = chosen.weight.is_none_or(|column| header[column] == "weight");
        let applies = matches!(ends, EndsRead::AsStored | EndsRead::Swapped);
        // Other weights than the stored ones end the recipe, and leave the guarantees.
        let description = stored.as_ref().filter(|_| applies).map(|stored| {
            let stored = stored.with_edge_properties(kept.fields.clone());
            match own_weights && stored.weight_type() == weights {
                true => stored,
                false => stored.with_weights(weights).keeping(stored.guarantees()),
            }
        });
        let is_native = description.as_ref().is_some_and(|description| {
            let native = fields(id_type(description), description);
            chosen
                .all()
                .into_iter()
                .zip(&native)
                .all(|(column, own)| kind(column) == own.data_type())
        });
        let is_all_native =
            is_native && kept.fields.is_empty() && chosen.all().into_iter().eq(0..header.len());

        let mut columns = chosen.all();
        columns.extend(&kept.positions);
        columns.extend(choice.direction.map(|(column, _)| column));
        columns.sort_unstable();
        columns.dedup();
        let rank = |column: usize| columns.partition_point(|&other| other < column);
        kept.positions.iter_mut().for_each(|position| *position = rank(*position));
        let parser = RowParser {
            kept,
            missing: flags.missing.unwrap_or_default(),
            chosen: Chosen::new(&Vec::from_iter(chosen.all().into_iter().map(rank))),
            direction: choice.direction.map(|(column, directed)| (rank(column), directed)),
            named: has_names || flags.names,
            base: flags.base.unwrap_or(0),
            limit: reading.id_limit(),
            numerals: Numerals::new(flags.decimal),
            without_weights,
        };
        Self {
            input: input.to_string(),
            reading: reading.clone(),
            columns,
            parser,
            two_sided: choice.two_sided,
            weights,
            stored,
            description,
            ends,
            source_side,
            is_native,
            is_all_native,
        }
    }

    fn pieces(&self, source: impl Source, native: Option<&Description>) -> Result<Pieces> {
        source.pieces(self.columns.clone(), native).map_err(|e| e.at(&self.input))
    }

    fn stream(self, source: impl Source, description: Description) -> Result<Graph> {
        let pieces = self.pieces(source, self.is_all_native.then_some(&description))?;
        let Self { input, reading, parser, weights, is_native, .. } = self;
        // The description's own check of the ids has the better message.
        let parser = RowParser { base: 0, limit: MOST_VERTICES, missing: Missing::Error, ..parser };
        let [place, also_place] = [input.clone(), input.clone()];
        let pieces = pieces.map(move |piece| piece.map_err(|e| e.at(&place)));
        let batches = tasks(pieces, move |piece, batch| {
            let (before, decode) = match piece {
                Piece::Edges(swap) => {
                    swap(batch);
                    return Ok(());
                }
                Piece::Rows(before, decode) => (before, decode),
            };
            let filled = decode().and_then(|rows| {
                let rows = Rows::all(&rows, before);
                if is_native {
                    return parser.copy(rows, weights, batch);
                }
                let mut parsed = Parsed::default();
                parser.parse(rows, &mut parsed).map(|()| *batch = parsed.into_batch())
            });
            filled.map_err(|e| e.at(&also_place))
        });
        Ok(Graph::new(description, &reading.context, batches).checked(&input))
    }

    /// A collector that knows the stored names, so that they keep their ids. With a `source_side`
    /// it numbers the two sides of a bipartite graph apart, as they share a name.
    fn collector(&self, two_sided: bool, source_side: Option<SourceSide>) -> Result<Collector> {
        let kind = EndKind { named: self.parser.named, two_sided };
        let mut collector = Collector::new(&self.reading.context, kind);
        if let Some(own) = &self.description
            && let Some(names) = own.names()
        {
            let first = own.shape().first_side().filter(|_| two_sided);
            let first = first.map_or(names.len(), |first| first as usize);
            let mut sides: [&[String]; 2] = names.split_at(first).into();
            sides.rotate_left(usize::from(source_side == Some(SourceSide::Right)));
            for (side, names) in sides.into_iter().enumerate() {
                collector.declare_names(side, names)?;
            }
        }
        Ok(collector)
    }

    fn collect(self, source: impl Source) -> Result<Graph> {
        let (context, input) = (&self.reading.context, &self.input);
        let pieces = self.pieces(source, None)?;
        let stored = self.stored.as_ref().filter(|_| self.ends != EndsRead::Unrelated);
        let shape = stored.map(Description::shape).unwrap_or_default();
        let shares_names = stored.is_some_and(|own| own.vertex_set().sides_share_a_name());
        let source_side = self
            .source_side
            .or(shares_names.then_some(SourceSide::Left))
            .filter(|_| self.parser.named && shape.left().is_some() && !self.two_sided);
        let two_sided = self.two_sided || shape.is_rectangle() || source_side.is_some();
        let mut collector = self.collector(two_sided, source_side)?;

        context.progress.begin("reading", "edges", None);
        let store = collector.store();
        let parse = |parsed: &mut Parsed, piece| {
            let Piece::Rows(before, decode) = piece else { damaged!("a batch has no columns") };
            let batch = decode()?;
            context.progress.advance(batch.num_rows());
            self.parser.parse(Rows::all(&batch, before), parsed)?;
            parsed.stash(&store)
        };
        crate::parallel::ordered(context.workers(), pieces, parse, |parsed| collector.add(parsed))
            .map_err(|e| e.at(input))?;
        collector.report_incomplete(input, self.parser.missing);

        let in_rows = self.parser.direction.map(|(_, directed)| directed);
        let directed = stored.map(Description::is_directed).or(in_rows).unwrap_or(true);
        let edges = collector.edges;
        let found =
            Description::new(collector.take_vertices(), directed).with_weights(self.weights);
        let mut graph =
            collector.finish(found.with_edge_properties(self.parser.kept.fields.clone()));
        if let Some(side) = source_side {
            let swap_if_right =
                |graph: Graph| if side == SourceSide::Right { graph.transpose() } else { graph };
            graph = swap_if_right(swap_if_right(graph).bipartite()?);
            graph = if directed { graph } else { graph.undirect()? };
        }
        let fits = |own: &&Description| {
            own.names().is_some()
                && own.shape().total() == graph.description().shape().total()
                && own.edges() == Some(edges)
        };
        if let Some(own) = self.description.as_ref().filter(fits) {
            return Ok(graph.described_as(own.clone()).checked(input));
        }
        let vertices = self.stored.as_ref().map(Description::vertex_set);
        let lost = [
            ("weights", vertices.is_some_and(|own| own.weights().is_some())),
            ("properties", vertices.is_some_and(|own| !own.properties().is_empty())),
        ];
        for (what, _) in lost.into_iter().filter(|(_, is_lost)| *is_lost) {
            context.notice(format!("{input}: the vertex {what} are not read, as the ids change"));
        }
        Ok(graph.without_origin())
    }
}
