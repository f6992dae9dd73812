//! JSON Lines, or a list of objects, as a table with a column for each key. Only the last record
//! settles the columns and their types, so the cells are held, and then read as Arrow batches.

use super::members::{Members, Nested};
use super::tokens::{Token, Tokens};
use crate::arrow::{self, Piece, Pieces, SAMPLE_ROWS, Source, vertex_block};
use crate::description::Description;
use crate::error::{Result, fail};
use crate::format::{Head, Opened, Reading, TableStart, WholeTable};
use crate::io::file_bytes::FileBytes;
use crate::io::held::HeldBytes;
use crate::io::input::Input;
use crate::properties::{Guess, MOST_PROPERTIES, TextType, failed, field, parse_column};
use crate::text::scanner::Scanner;
use arrow_array::builder::{ArrayBuilder, StringBuilder};
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_schema::{DataType, Schema};
use indexmap::IndexMap;
use std::ops::Range;
use std::sync::Arc;

const CHUNK_ROWS: usize = 4096;
const CHUNK_BYTES: usize = 1 << 20;
/// The bytes of the keys together.
const MOST_KEY_BYTES: usize = 1 << 20;

/// What is held before the text of each cell that is not null: its row in the chunk, its column,
/// and its length.
type CellHeader = [u32; 3];

#[derive(Clone, Default)]
struct Chunk {
    rows_before: u64,
    rows: usize,
    bytes: Range<usize>,
}

/// Calls `visit` with each record of a list, or of a series of objects.
fn for_each_record(
    scanner: &mut Scanner,
    mut visit: impl FnMut(&Members) -> Result<()>,
) -> Result<()> {
    let (mut tokens, mut members) = (Tokens::new(scanner), Members::default());
    let mut record = |tokens: &mut Tokens| {
        if tokens.value(&mut Vec::new())? != Token::Object {
            fail!(
                "expected an object, such as {{\"source\": 0, \"target\": 1}}; for rows such as [0, 1] pass --from el"
            );
        }
        members.clear();
        members.read(tokens, &|_| Nested::AsJson)?;
        visit(&members)
    };
    while let Some(next) = tokens.peek()? {
        if next == b'[' {
            tokens.value(&mut Vec::new())?;
            while tokens.next_item()? {
                record(&mut tokens)?;
            }
        } else {
            record(&mut tokens)?;
        }
    }
    Ok(())
}

/// The keys so far, with what their values say of their types.
#[derive(Default)]
struct Columns {
    guesses: IndexMap<Vec<u8>, Guess>,
    key_bytes: usize,
}

impl Columns {
    /// Records mostly have their keys in one order, so `likely` is tried first.
    fn position(&mut self, key: &[u8], likely: usize) -> Result<usize> {
        if self.guesses.get_index(likely).is_some_and(|(own, _)| own == key) {
            return Ok(likely);
        } else if let Some(position) = self.guesses.get_index_of(key) {
            return Ok(position);
        }
        self.key_bytes += key.len();
        if self.guesses.len() == MOST_PROPERTIES || self.key_bytes > MOST_KEY_BYTES {
            fail!(
                "its keys exceed the limit of {MOST_PROPERTIES} columns, or of 1 MiB together; keep those of the edges, as with `jq -c '{{source, target}}'`"
            );
        }
        Ok(self.guesses.insert_full(key.into(), Guess::new(None)).0)
    }

    /// Appends the cells of a record to those of its chunk.
    fn add(&mut self, members: &Members, row: usize, cells: &mut Vec<u8>) -> Result<()> {
        for (likely, member) in members.iter().enumerate() {
            let column = self.position(member.name, likely)?;
            let Ok(text) = std::str::from_utf8(member.text) else {
                fail!("a value is not valid UTF-8; convert the file with `iconv -t utf-8`")
            };
            match member.token {
                Token::Null => continue,
                Token::Number | Token::Bool => self.guesses[column].see(text)?,
                _ => self.guesses[column] = Guess::new(Some(TextType::Text)),
            }
            let header: CellHeader = [row, column, text.len()].map(|number| number as u32);
            cells.extend_from_slice(bytemuck::bytes_of(&header));
            cells.extend_from_slice(member.text);
        }
        Ok(())
    }

    fn schema(&self) -> Schema {
        let columns = self.guesses.iter();
        let fields = columns.map(|(key, guess)| field(crate::text::decode(key), guess.data_type()));
        Schema::new(Vec::from_iter(fields))
    }
}

struct Records {
    schema: Schema,
    cells: FileBytes,
    chunks: Vec<Chunk>,
}

impl Records {
    fn read(input: Input, reading: &Reading) -> Result<Self> {
        let (mut text, context) = (reading.text(input)?, &reading.context);
        let (mut scanner, held) = (Scanner::new(&mut text), HeldBytes::new(context));
        let (mut columns, mut chunks) = (Columns::default(), Vec::new());
        let (mut cells, mut rows) = (Vec::new(), 0);
        let mut flush = |cells: &mut Vec<u8>, rows: usize| {
            let last: Chunk = chunks.last().cloned().unwrap_or_default();
            let bytes = last.bytes.end..last.bytes.end + cells.len();
            chunks.push(Chunk { rows_before: last.rows_before + last.rows as u64, rows, bytes });
            context.progress.advance(rows);
            held.write_at(cells, last.bytes.end as u64).map(|()| cells.clear())
        };
        context.progress.begin("parsing", "records", None);
        let outcome = for_each_record(&mut scanner, |members| {
            if rows == CHUNK_ROWS || cells.len() >= CHUNK_BYTES {
                flush(&mut cells, std::mem::take(&mut rows))?;
            }
            columns.add(members, rows, &mut cells).map(|()| rows += 1)
        });
        outcome.map_err(|error| error.at(format!("{}: line {}", text.name, scanner.line())))?;
        flush(&mut cells, rows)?;
        text.report(true, context)?;
        let schema = match rows {
            0 => Schema::new(["src", "dst"].map(|name| field(name, DataType::Int64)).to_vec()),
            _ => columns.schema(),
        };
        Ok(Self { schema, cells: held.into_file_bytes()?, chunks })
    }

    /// `columns` ascend.
    fn batch(&self, chunk: &Chunk, columns: &[usize]) -> Result<RecordBatch> {
        let mut builders = Vec::from_iter(columns.iter().map(|_| StringBuilder::new()));
        let mut cells = &self.cells[chunk.bytes.clone()];
        while let Some((header, rest)) = cells.split_at_checked(size_of::<CellHeader>()) {
            let [row, column, len] =
                bytemuck::pod_read_unaligned::<CellHeader>(header).map(|number| number as usize);
            cells = &rest[len..];
            let Ok(wanted) = columns.binary_search(&column) else { continue };
            let builder = &mut builders[wanted];
            let Some(absent) = row.checked_sub(builder.len()) else {
                let (row, key) =
                    (chunk.rows_before + row as u64 + 1, self.schema.field(column).name());
                fail!("row {row} has the key `{}` twice; remove one", key.escape_debug());
            };
            (0..absent).for_each(|_| builder.append_null());
            builder.append_value(String::from_utf8_lossy(&rest[..len]));
        }
        self.cells.release(chunk.bytes.clone());
        let schema = self.schema.project(columns).map_err(failed)?;
        let arrays = builders.iter_mut().zip(schema.fields()).map(|(builder, field)| {
            builder.append_nulls(chunk.rows - builder.len());
            parse_column(&builder.finish(), field.data_type())
        });
        let arrays = arrays.collect::<Result<_>>()?;
        RecordBatch::try_new(schema.into(), arrays).map_err(failed)
    }
}

impl Source for Records {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn rows(&self) -> Option<u64> {
        self.chunks.last().map(|last| last.rows_before + last.rows as u64)
    }

    fn vertices(&mut self, _: bool) -> Result<vertex_block::Vertices> {
        Ok(Default::default())
    }

    fn start_sample(&mut self) -> Result<usize> {
        Ok(self.chunks[0].rows.min(SAMPLE_ROWS))
    }

    fn sample(&self, column: usize) -> Result<Vec<ArrayRef>> {
        let values = self.batch(&self.chunks[0], &[column])?.column(0).clone();
        Ok(vec![values.slice(0, values.len().min(SAMPLE_ROWS))])
    }

    fn pieces(self, columns: Vec<usize>, _: Option<&Description>) -> Result<Pieces> {
        let (chunks, shared) = (self.chunks.clone(), Arc::new((self, columns)));
        Ok(Box::new(chunks.into_iter().map(move |chunk| {
            let shared = shared.clone();
            Ok(Piece::Rows(chunk.rows_before, Box::new(move || shared.0.batch(&chunk, &shared.1))))
        })))
    }
}

pub fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let reading = reading.clone();
    Ok(Opened::new(None, move || {
        let name = input.name.clone();
        arrow::open(Records::read(input, &reading)?, None, &name, &reading)?.load()
    }))
}

pub fn read_table(input: Input, reading: &Reading) -> Result<WholeTable> {
    let name = input.name.clone();
    arrow::read_table(Records::read(input, reading)?, reading).map_err(|error| error.at(name))
}

/// The keys of the records in the head.
pub fn peek(input: Input, _: &Reading) -> Result<TableStart> {
    let mut columns = Columns::default();
    // The head can end within a record. A real error is reported when the file is read.
    let _ = for_each_record(&mut Scanner::of_bytes(Head::of(&input, 0).text()), |members| {
        members.iter().try_for_each(|member| columns.position(member.name, 0).map(drop))
    });
    Ok(TableStart::of_schema(&columns.schema()))
}
