//! Reads the three files.

use crate::budget::Purpose;
use crate::collect::Names;
use crate::description::{Description, Vertices};
use crate::edges::{Id, MOST_VERTICES, with_columns};
use crate::error::{Error, Result, fail, refuse};
use crate::format::java_properties::Properties;
use crate::format::{Chosen, Opened, Reading};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::input::{Input, Unwrapping};
use crate::properties::{Keep, Owner, Table, TextColumns, TextType};
use crate::table::kept::KeptColumns;
use crate::table::recognise::syntax_of;
use crate::table::rows::dialect::Dialect;
use crate::table::rows::{read_rows, require_count};
use crate::text::lines::Lines;
use crate::text::syntax::{Marks, Syntax};
use crate::text::{Text, fields, number};
use arrow_array::UInt64Array;

/// What `.properties` says of this graph.
struct Settings {
    properties: Option<Properties>,
    graph: String,
}

impl Settings {
    /// The file may describe several graphs, or have been renamed with its own.
    fn get(&self, key: &str) -> Option<&str> {
        let properties = self.properties.as_ref()?;
        let own = properties.get(&format!("graph.{}.{key}", self.graph));
        own.or(properties.only_one_ending(&format!(".{key}")))
    }

    fn list<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.get(key).unwrap_or("").split(',').map(str::trim).filter(|item| !item.is_empty())
    }

    /// The names of the properties of each `edge` or `vertex`.
    fn names(&self, owner: &str) -> Vec<String> {
        self.list(&format!("{owner}-properties.names")).map(String::from).collect()
    }

    /// `keep`, with the types that the file gives to the columns for which it states none.
    fn with_types(&self, owner: &str, keep: &Keep) -> Keep {
        let types = self.list(&format!("{owner}-properties.types")).map(|kind| {
            if kind.eq_ignore_ascii_case("real") { TextType::Float } else { TextType::Int }
        });
        keep.among(
            self.names(owner).into_iter().zip(types.map(Some).chain(std::iter::repeat(None))),
        )
    }

    /// The column of the weight, if the columns are listed.
    fn columns(&self) -> Option<Chosen> {
        self.get("edge-properties.names")?;
        let (names, wanted) =
            (self.names("edge"), self.get("sssp.weight-property").unwrap_or("weight"));
        let only = (names.len() == 1 && !wanted.is_empty()).then_some(0);
        let place = names.iter().position(|name| name == wanted).or(only);
        Some(Chosen { src: 0, dst: 1, weight: place.map(|place| place + 2) })
    }

    fn is_directed(&self, input: &str, reading: &Reading) -> Result<bool> {
        Ok(match self.get("directed").map(str::to_lowercase).as_deref() {
            Some("true" | "yes" | "on") => true,
            Some("false" | "no" | "off") => false,
            Some(other) => fail!(
                "{input}: its properties say `directed = {}`; make that true or false",
                other.escape_debug()
            ),
            None => {
                reading.context.notice(format!("{input}: no .properties file gives its direction, so it is read as directed; `undirect` changes that"));
                true
            }
        })
    }
}

/// The `.v` file.
struct VertexList {
    name: String,
    count: u64,
    /// In ascending order. Empty if they are 0 to n - 1, and listed so.
    ids: Vec<u64>,
    /// In the same order.
    properties: Table,
}

impl VertexList {
    fn read(input: Input, settings: &Settings, reading: &Reading) -> Result<Self> {
        let (name, context, syntax) =
            (input.name.clone(), &reading.context, Syntax::with(Marks::BLANKS));
        let header = [vec!["id".to_string()], settings.names("vertex")].concat();
        if reading.flags.keep.is_none() && header.len() > 1 {
            context.notice(format!(
                "{name}: not read: {} (--keep takes them as properties)",
                listed(&header[1..])
            ));
        }
        let keep = settings.with_types("vertex", &reading.flags.keep.clone().unwrap_or_default());
        let kept = KeptColumns::choose(
            &keep,
            &header,
            |column| column == 0,
            (Owner::Vertices, &syntax),
            reading,
        )?;
        let parse = |lines: &mut Lines, (ids, cells): &mut (Vec<u64>, TextColumns)| {
            let mut row = Vec::new();
            (*ids, *cells) = (Vec::new(), kept.start());
            for line in lines.filter(|line| syntax.is_content(line)) {
                fields::split(line, &syntax, &mut row)?;
                if row.len() != header.len() {
                    return Err(format!(
                        "expected an id and the {} vertex properties that the .properties file lists; correct one of the two",
                        header.len() - 1
                    ));
                }
                kept.push::<false>(&row, ids.len(), cells).map_err(|error| error.to_string())?;
                ids.push(number::id(Some(row[0].bytes), 0, MOST_VERTICES)?);
            }
            Ok(())
        };
        let (mut count, mut ids, reserved) =
            (0, Vec::new(), context.budget().open(Purpose::PerVertex));
        let (mut types, mut pieces) = (kept.start(), Vec::new());
        Text::new(input, None)?.parse(context, parse, |(chunk, cells)| {
            reserved.require(cells.bytes() as u64, "the properties of the vertices")?;
            types.join_types(cells)?;
            pieces.push(cells.take(chunk.len()));
            for &id in chunk.iter() {
                count += 1;
                if ids.is_empty() && id + 1 == count {
                    continue;
                }
                // Twice their size, as the list grows by doubling.
                reserved.require(16 * (count - ids.len() as u64), "the vertex ids")?;
                ids.extend(ids.len() as u64..count - 1);
                ids.push(id);
            }
            Ok(())
        })?;
        let fields = types.fields();
        let typed = pieces.into_iter().map(|piece| piece.conformed_to(&fields, piece.rows()));
        let mut properties = Table::concat(&fields, &typed.collect::<Result<Vec<_>>>()?)?;
        if !properties.is_empty() && !ids.is_sorted() {
            let mut order = Vec::from_iter(0..count);
            order.sort_unstable_by_key(|&row| ids[row as usize]);
            properties = properties.take(&UInt64Array::from(order))?;
        }
        ids.sort_unstable();
        if let Some(twice) = ids.windows(2).find(|pair| pair[0] == pair[1]) {
            fail!("{name}: the id {} is listed twice; remove one", twice[0]);
        }
        Ok(Self { name, count, ids, properties })
    }

    /// One more than the largest id.
    fn id_limit(&self) -> u64 {
        self.ids.last().map_or(self.count, |largest| largest + 1)
    }

    /// A graph between the ids as they are written, on these vertices. `input` has its edges.
    fn number(self, graph: Graph, input: String) -> Result<Graph> {
        if self.id_limit() == self.count {
            let description = graph.description().with_vertex_properties(self.properties)?;
            return Ok(graph.described_as(description));
        }
        let (Self { name, ids, properties, .. }, mut names) = (self, Names::new(&graph.context));
        ids.iter()
            .try_for_each(|id| names.id(&id.to_string()).map(drop))
            .map_err(|e| e.at(&name))?;
        let vertices = Vertices::named(names.into_list()).with_properties(properties)?;
        let description = graph.description().with_vertices(vertices);
        let place_of = move |id: u64| {
            let unlisted =
                |_| Error::new(format!("{input}: the id {id} is not in {name}; add it there"));
            ids.binary_search(&id).map(|place| place as u64).map_err(unlisted)
        };
        let graph = graph.map(description.clone(), move |batch| {
            with_columns!(&mut batch.ends, ends => {
                for id in ends.src.iter_mut().chain(ends.dst.iter_mut()) {
                    *id = Id::of(place_of(id.get())?);
                }
            });
            Ok(())
        });
        Ok(graph.converted(description))
    }
}

/// How to read the `.e` file.
fn dialect(text: &mut Text, settings: &Settings, limit: u64, reading: &Reading) -> Result<Dialect> {
    let syntax = syntax_of(text, reading)?;
    let first_row = Lines::new(text.peek()?, None).find(|line| syntax.is_content(line));
    let mut fields = Vec::new();
    let width = first_row
        .and_then(|row| fields::split(row, &syntax, &mut fields).ok())
        .map_or(0, |()| fields.len());
    let mut header = [vec!["src".into(), "dst".into()], settings.names("edge")].concat();
    header.resize(header.len().max(width), String::new());
    let columns = match &reading.flags.columns {
        Some(choice) => {
            choice.by_position().or_else(|| choice.in_header(&header)).ok_or_else(|| {
                Error::usage("it has no header; give --columns as positions from 1".to_string())
            })?
        }
        None => settings.columns().unwrap_or(Chosen::leading(width > 2)),
    };
    let mut dialect =
        Dialect { syntax, columns, ..Dialect::fixed(false, 0, (limit, limit), reading) };
    let mut for_edges = reading.clone();
    if let Some(keep) = &reading.flags.keep {
        let keep = keep.with_positions(&header);
        keep.require_known(&[header.clone(), settings.names("vertex")].concat())?;
        let weight = columns.weight.and_then(|column| header.get(column));
        let typed = settings.with_types("edge", &keep);
        for_edges.flags.keep =
            Some(match weight.filter(|weight| !keep.names(weight) && keep.is_all()) {
                Some(weight) => typed.all_but(weight),
                None => typed,
            });
    }
    dialect.keep(&header, None, &for_edges)?;
    Ok(dialect)
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let path = input.path.clone().unwrap_or_default();
    let beside = |suffix| {
        input
            .neighbours
            .open(&path.with_extension(suffix), Unwrapping::by_content(&reading.context))
    };
    let Some(vertices) = beside("v")?.map_or_else(|| beside("V"), |found| Ok(Some(found)))? else {
        fail!(
            "{}: there is no .v file beside it; to read the edges alone pass --from el",
            input.name
        );
    };
    if reading.flags.names || reading.flags.sides || reading.flags.base == Some(1) {
        refuse!(
            "{}: its .v file lists the ids; leave --names, --sides and --base out, or pass --from el",
            input.name
        );
    }
    let settings = Settings {
        properties: beside("properties")?.map(Properties::read).transpose()?,
        graph: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
    };
    let (directed, reading) = (settings.is_directed(&input.name, reading)?, reading.clone());
    Ok(Opened::new(None, move || {
        let vertices = VertexList::read(vertices, &settings, &reading)?;
        let (mut text, limit) = (reading.text(input)?, vertices.id_limit());
        let name = text.name.clone();
        let dialect = dialect(&mut text, &settings, limit, &reading).map_err(|e| e.at(&name))?;
        let collector = read_rows(&mut text, &dialect, &reading.context)?;
        let stated = settings.get("meta.edges").and_then(|count| count.parse().ok());
        require_count(&text, stated.unwrap_or(collector.rows()), collector.rows())?;
        let description = Description::square(limit, directed).with_weights(dialect.weights());
        vertices.number(collector.finish(description), name)
    }))
}
