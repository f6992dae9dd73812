//! Chooses a sheet, and writes its cells as CSV with a line for each row.

use crate::arrow::decode;
use crate::budget::{Purpose, Reservation};
use crate::context::Context;
use crate::error::{Error, Result, damaged, fail};
use crate::format::Reading;
use crate::io::archive::choice::{Rank, listed, rank};
use crate::io::archive::zip::Zip;
use crate::io::file_bytes::{FileBytes, Passing};
use crate::io::held::HeldBytes;
use crate::io::input::Input;
use crate::properties::looks_typed;
use crate::text::fields::{push_name, push_quoted_name};
use crate::text::number::push_int;
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx};
use std::io::{BufRead, BufReader, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

// Excel's own limits.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;
/// Of a tag, or of the text between two.
const LONGEST_TOKEN: usize = 16 << 20;
/// Empty cells take no room in a workbook, and a comma each in CSV.
const MOST_CELLS: u64 = 1 << 28;

type Workbook = Xlsx<Passing>;

/// Reads the XML through, since `calamine` bounds nothing, and stops before a checksum. It keeps
/// the shared strings and the styles in memory, so those are reserved.
fn inspect(bytes: &Arc<FileBytes>, context: &Context) -> Result<Reservation> {
    let (mut zip, reservation) = (Zip::new(bytes.clone())?, context.budget().open(Purpose::Names));
    for (index, name) in zip.files().iter().map(|name| name.to_lowercase()).enumerate() {
        let is_held =
            ["sharedstrings", "styles", "workbook", ".rels"].iter().any(|part| name.contains(part));
        if !is_held && !name.ends_with(".xml") {
            continue;
        }
        let (mut member, mut token) = (BufReader::new(zip.member(index)?), 0);
        loop {
            let piece = member.fill_buf().map_err(|error| Error::io("read it", error))?;
            let len = piece.len();
            token = memchr::memrchr(b'<', piece).map_or(token + len, |at| len - at);
            if len == 0 {
                break;
            } else if token > LONGEST_TOKEN {
                fail!(
                    "a tag or a text in it is longer than the limit of 16 MiB; save the sheet as CSV"
                );
            } else if is_held {
                reservation.require(2 * len as u64, "the texts and styles of a workbook")?;
            }
            member.consume(len);
        }
    }
    Ok(reservation)
}

/// Calls `visit` with the row, the column and the value of each cell that is not empty.
fn for_each_cell(
    workbook: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut((u32, u32), &DataRef) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let mut cells = decode(|| workbook.worksheet_cells_reader(sheet))?;
    while let Some(cell) = decode(|| cells.next_cell())? {
        let (place, value) = (cell.get_position(), cell.get_value());
        let is_empty = matches!(value, DataRef::Empty | DataRef::SharedString(""))
            || matches!(value, DataRef::String(text) if text.is_empty());
        if place.0 >= MOST_ROWS || place.1 >= MOST_COLUMNS {
            damaged!(
                "a cell lies outside the {MOST_ROWS} rows and {MOST_COLUMNS} columns of a sheet"
            );
        } else if !is_empty && visit(place, value)?.is_break() {
            break;
        }
    }
    Ok(())
}

/// The first column in use; `None` if the sheet is empty.
fn first_column(workbook: &mut Workbook, sheet: &str) -> Result<Option<u32>> {
    let mut first = None;
    for_each_cell(workbook, sheet, |(_, column), _| {
        first = Some(column.min(first.unwrap_or(column)));
        Ok(if column == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(first)
}

/// The sheet that is `wanted`, the only one with cells, or the only one whose name has that rank.
fn choose(
    workbook: &mut Workbook,
    wanted: Option<&str>,
    meant: Rank,
) -> Result<(String, Vec<String>)> {
    let sheets = Vec::from_iter(
        workbook
            .sheets_metadata()
            .iter()
            .filter(|sheet| sheet.typ == SheetType::WorkSheet)
            .cloned(),
    );
    let names = || sheets.iter().map(|sheet| &sheet.name);
    if let Some(wanted) = wanted {
        let Some(name) = names().find(|name| name.to_lowercase() == wanted.to_lowercase()) else {
            fail!(
                "it has no sheet {wanted}; check --member against its sheets: {}",
                listed(names())
            );
        };
        return Ok((name.clone(), Vec::new()));
    }
    let mut used = Vec::new();
    for sheet in &sheets {
        used.extend(first_column(workbook, &sheet.name)?.map(|_| sheet));
    }
    let visible = Vec::from_iter(
        used.iter().filter(|sheet| sheet.visible == SheetVisible::Visible).map(|sheet| &sheet.name),
    );
    let with_rank = |wanted: &dyn Fn(Rank) -> bool| {
        Vec::from_iter(visible.iter().filter(|name| wanted(rank(name.as_ref()))).copied())
    };
    let is_edges = |own| meant == Rank::Likely && own >= Rank::Possible;
    let choices = [visible.clone(), with_rank(&|own| own == meant), with_rank(&is_edges)];
    let used = Vec::from_iter(used.iter().map(|sheet| sheet.name.clone()));
    match choices.iter().find(|sheets| sheets.len() == 1) {
        Some(only) => {
            Ok((only[0].clone(), used.into_iter().filter(|name| name != only[0]).collect()))
        }
        None if used.is_empty() => fail!("its sheets are empty; check the file"),
        None if meant == Rank::Likely => {
            fail!("choose one of its sheets with --member: {}", listed(&used))
        }
        None => fail!(
            "it is not clear which sheet has the vertices ({}); call that one Nodes",
            listed(&used)
        ),
    }
}

/// In ISO 8601. A time of day, or a length of time, has no date.
fn push_time(out: &mut Vec<u8>, time: &ExcelDateTime) {
    const YEAR_10000: f64 = 2_957_004.0;
    if time.is_duration() || !(0.0..YEAR_10000).contains(&time.as_f64()) {
        return push_cell(out, &DataRef::Float(time.as_f64()));
    }
    let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
    let (date, clock) =
        (format!("{year:04}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
    let _ = match (time.as_f64() < 1.0, (hour, minute, second, milli)) {
        (true, _) => write!(out, "{clock}"),
        (_, (0, 0, 0, 0)) => write!(out, "{date}"),
        (_, (.., 0)) => write!(out, "{date}T{clock}"),
        _ => write!(out, "{date}T{clock}.{milli:03}"),
    };
}

fn push_cell(out: &mut Vec<u8>, value: &DataRef) {
    let push_text = |out: &mut Vec<u8>, text: &str| match looks_typed(text.as_bytes()) {
        true => push_quoted_name(out, text, false),
        false => push_name(out, text, b',', false),
    };
    match value {
        DataRef::Int(whole) => push_int(out, *whole),
        // Excel keeps 15 digits, so the reader has to see that a longer id was rounded.
        DataRef::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            push_int(out, *number as i64)
        }
        DataRef::Float(number) if number.abs() >= 1e15 => _ = write!(out, "{number:E}"),
        DataRef::Float(number) => {
            out.extend_from_slice(ryu::Buffer::new().format(*number).as_bytes())
        }
        DataRef::String(text) | DataRef::DurationIso(text) => push_text(out, text),
        DataRef::SharedString(text) => push_text(out, text),
        DataRef::DateTimeIso(text) => push_name(out, text, b',', false),
        DataRef::DateTime(time) => push_time(out, time),
        DataRef::Bool(truth) => _ = write!(out, "{truth}"),
        DataRef::Error(error) => push_name_of_error(out, &error.to_string()),
        DataRef::Empty => {}
    }
}

/// Without quotes, so that it is refused as an end. Readers know only the common errors.
fn push_name_of_error(out: &mut Vec<u8>, name: &str) {
    let is_known = crate::text::fields::MissingValue::of(name.as_bytes()).is_some();
    out.extend_from_slice(if is_known { name.as_bytes() } else { b"#ERROR!" });
}

fn write_csv(workbook: &mut Workbook, sheet: &str, context: &Context) -> Result<FileBytes> {
    let (held, mut len, mut text) = (HeldBytes::new(context), 0, Vec::new());
    let first = first_column(workbook, sheet)?.unwrap_or(0);
    let (mut last, mut is_started, mut commas) = ((0, first), false, 0);
    for_each_cell(workbook, sheet, |place, value| {
        if is_started && place <= last {
            damaged!("the cells of a sheet are out of order");
        }
        text.extend((last.0..place.0).map(|_| b'\n'));
        let skipped = if place.0 > last.0 { first } else { last.1 }..place.1;
        commas += skipped.len() as u64;
        if commas > MOST_CELLS {
            fail!(
                "a sheet spans more than the limit of 2^28 cells; copy the edges to a sheet of their own"
            );
        }
        text.extend(skipped.map(|_| b','));
        push_cell(&mut text, value);
        (last, is_started) = (place, true);
        if text.len() >= 1 << 16 {
            held.write_at(&text, len)?;
            len += text.len() as u64;
            text.clear();
        }
        Ok(ControlFlow::Continue(()))
    })?;
    text.push(b'\n');
    held.write_at(&text, len)?;
    held.into_file_bytes()
}

/// `meant` is the rank of the name that a sheet of edges, or one of vertices, usually has.
pub fn as_csv(input: Input, meant: Rank, reading: &Reading) -> Result<Input> {
    let (name, wanted, context) = (input.name.clone(), input.member.clone(), &reading.context);
    let bytes = reading.bytes_of(input)?;
    let read = || {
        let _texts = inspect(&bytes, context)?;
        let mut workbook = decode(|| Workbook::new(Passing::new(bytes, 0)))
            .map_err(|error| error.at("as a spreadsheet"))?;
        let (sheet, others) = choose(&mut workbook, wanted.as_deref(), meant)?;
        let csv = write_csv(&mut workbook, &sheet, context)?;
        Ok((listed([&sheet]), others, csv))
    };
    let (sheet, others, csv) = read().map_err(|error: Error| error.at(&name))?;
    if !others.is_empty() && meant == Rank::Likely {
        let others = listed(&others);
        context.notice(format!(
            "{name}: the sheet {sheet} is read, and not {others} (--member chooses another)"
        ));
    }
    Input::of_plain_stream(Box::new(Passing::new(csv.into(), 0)), &format!("{name} ({sheet})"))
}
