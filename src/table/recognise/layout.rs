//! Decides whether a sample's rows are edges, lists of neighbours, or a matrix.

use super::first_row::FirstRow;
use super::front::{self, Front};
use super::sample::{Row, Sample, most, usual_width};
use super::{Expected, Layout, columns};
use crate::error::Result;
use crate::format::Reading;
use crate::table::choice::names::Names;
use crate::table::lists::{self, Lists};
use crate::table::matrix::Matrix;
use crate::text::number::{self, looks_numeric};
use crate::text::syntax::Marks;
use std::collections::HashSet;

const COLON: Marks = Marks::of(b":");

fn all_distinct<'a>(items: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = HashSet::new();
    items.into_iter().all(|item| seen.insert(item))
}

/// Layouts that are known, are not read, and would pass for a table.
fn refuse_lookalikes(sample: &Sample, body: &[Row]) -> Result<()> {
    let lines = || sample.start.lines().map(<[u8]>::trim_ascii).filter(|line| !line.is_empty());
    let is_lgl_vertex =
        |line: &[u8]| line.strip_prefix(b"# ").is_some_and(|name| !name.contains(&b' '));
    let after_data = || lines().skip_while(|line| line.starts_with(b"#"));
    let is_lgl = lines().next().is_some_and(is_lgl_vertex)
        && after_data().any(is_lgl_vertex)
        && body.iter().all(|row| row.width() == 1 || row.width() == 2 && row.is_numeric(1))
        && body.iter().any(|row| row.whole_numbers().is_none_or(|numbers| numbers.len() == 1));
    let Some(first) = body.first() else { return Ok(()) };
    if is_lgl {
        return Err(sample.error(first, "this is LGL, which is not read; load it with igraph's Graph.Read_Lgl, and save it as GraphML"));
    } else if let Some(row) =
        body.iter().find(|row| row.width() == 2 && row.field(1).starts_with('{'))
    {
        return Err(sample.error(row, "this is NetworkX's multiline adjacency list, which is not read; save the graph with write_edgelist"));
    }
    // A list of vertices, a lone `#`, then edges among them.
    let border = sample
        .start
        .lines()
        .position(|line| line.trim_ascii() == b"#")
        .map_or(0, |line| line as u64);
    let (vertices, edges) =
        sample.rows.split_at(sample.rows.partition_point(|row| row.start < border));
    let declared: HashSet<&str> = vertices.iter().map(|row| row.field(0)).collect();
    let joins_them = |row: &Row| declared.contains(row.field(0)) && declared.contains(row.field(1));
    if declared.len() == vertices.len()
        && !edges.is_empty()
        && edges.iter().all(joins_them)
        && !vertices.iter().all(joins_them)
    {
        let cause = format!(
            "this is TGF, whose list of vertices is not read; pass --skip {} to read its edges",
            sample.line_of(&edges[0]) - 1
        );
        return Err(sample.error(&vertices[0], &cause));
    }
    Ok(())
}

/// Warns of rows such as `0,0` and `1,1` above an empty line, which are a vertex and its label.
fn doubt_leading_loops(sample: &Sample, body: &[Row], reading: &Reading) -> Result<()> {
    let loops =
        body.iter().take_while(|row| row.width() == 2 && row.field(0) == row.field(1)).count();
    match body.split_at(loops) {
        ([first, _, .., last], [next, ..])
            if next.start > last.end && reading.flags.skip.is_none() =>
        {
            let doubt = format!(
                "the first {loops} rows are read as self-loops, and may be a list of vertices; pass --skip {} if they are, or --skip 0 if not",
                sample.line_of(last)
            );
            sample.warn(first, &doubt, reading)
        }
        _ => Ok(()),
    }
}

/// The mark after each row's vertex, as in `0: 1 2`, `0 -> 1, 2` or `0<TAB>1,2`.
fn list_marker(sample: &Sample, body: &[Row], is_stated: bool) -> Option<Marks> {
    let has_colon = |row: &Row| {
        let Some((head, rest)) = lists::at_marker(row.text, COLON) else { return false };
        let is_spaced = rest.first().is_none_or(|byte| b" \t[{".contains(byte));
        let is_numeric = looks_numeric(head) && lists::items(rest).all(looks_numeric);
        !head.is_empty()
            && !head.iter().any(|byte| b",;|\t\"{".contains(byte))
            && (is_spaced && (is_stated || !head.contains(&b' ')) || is_numeric)
    };
    let marker = sample.syntax.separator;
    let is_list = |row: &Row| {
        row.width() <= 2 || marker == Marks::BLANKS && row.field(1).starts_with(['[', '{'])
    };
    let items = |row: &'_ Row| {
        lists::at_marker(row.text.trim_ascii(), marker)
            .map_or(Vec::new(), |(_, rest)| lists::items(rest).map(looks_numeric).collect())
    };
    let holds_lists = |row: &Row| {
        is_list(row)
            && (is_stated || row.is_numeric(0) && items(row).iter().all(|&numeric| numeric))
    };
    let lengths: HashSet<usize> = body.iter().map(|row| items(row).len()).collect();
    let is_ragged = lengths.iter().any(|&len| len > 1) && (is_stated || lengths.len() > 1);
    let has_inner_marks = !is_stated
        || body.iter().any(|row| row.field(1).contains(',') || row.is_numeric(0))
        || marker == Marks::ARROW;
    // With blanks as the separator, `1 0,5` is no list.
    let stands_apart = marker != Marks::BLANKS
        || is_stated
        || body
            .iter()
            .any(|row| row.field(1).matches(',').count() > 1 || row.field(1).starts_with('['));
    if !body.is_empty() && body.iter().all(has_colon) {
        Some(COLON)
    } else {
        (body.iter().all(holds_lists) && is_ragged && has_inner_marks && stands_apart)
            .then_some(marker)
    }
}

/// Whether a header names two ends and more columns, so that a short row only lacks values.
fn starts_with_two_ends(header: &Row) -> bool {
    header.width() > 2 && Names::new(&header.fields[..2]).are_of_edges()
}

fn lists_of(sample: &Sample, body: &[Row], marker: Option<Marks>, reading: &Reading) -> Lists {
    let mut lists = Lists { syntax: sample.syntax, marker, named: reading.flags.names };
    let mut fields = Vec::new();
    let numeric: Vec<bool> = body
        .iter()
        .map(|row| {
            lists.split(row.text, &mut fields).is_err()
                || fields.iter().all(|field| looks_numeric(field.bytes))
        })
        .collect();
    lists.named |= !most(&numeric, |&numeric| numeric);
    lists
}

/// Whether rows of many lengths are each a vertex and its neighbours.
fn are_lists(sample: &Sample, body: &[Row], reading: &Reading) -> Result<bool> {
    let widths: HashSet<usize> = body.iter().map(Row::width).collect();
    let heads: HashSet<&str> = body.iter().map(|row| row.field(0)).collect();
    let far: Vec<&String> = body.iter().flat_map(|row| row.fields.iter().skip(2)).collect();
    let is_numeric = body.iter().all(|row| row.whole_numbers().is_some());
    let are_vertices =
        is_numeric || !far.is_empty() && most(&far, |name| heads.contains(name.as_str()));
    if !are_vertices
        || widths.len() < 2
        || widths.len() == 2 && widths.iter().all(|&width| width <= 4)
    {
        return Ok(false);
    }
    let counts_its_row = |column: usize| {
        body[1..]
            .iter()
            .all(|row| row.field(column).parse() == Ok(row.width().wrapping_sub(column + 1)))
    };
    if body.len() > 3 && (counts_its_row(0) || counts_its_row(1)) {
        return Err(sample.error(&body[1], "each row counts its own entries, a layout that is not read; cut that column out and pass --from adjlist"));
    }
    // The first row may be counts.
    if !all_distinct(body[1..].iter().map(|row| row.field(0))) {
        return Err(sample.error(&body[0], "the rows differ in length, and several start with the same vertex; pass --from adjlist if each is a vertex and its neighbours, --from metis if line i lists those of vertex i, or --columns 1,2 for one edge a row"));
    }
    let heads: Vec<u64> = body.iter().filter_map(|row| row.field(0).parse().ok()).collect();
    if is_numeric
        && body[0].width() <= 3
        && heads[1..].is_sorted()
        && heads[0] > heads[1]
        && reading.flags.skip.is_none()
    {
        let doubt = format!(
            "this is read as a vertex and its neighbours, and may be a line of counts; pass --skip {} if it is, or --from adjlist if not",
            sample.line_of(&body[0])
        );
        sample.warn(&body[0], &doubt, reading)?;
    }
    Ok(true)
}

fn is_zero(cell: &str) -> bool {
    cell.is_empty() || cell.replace(',', ".").parse::<f64>() == Ok(0.0)
}

/// Column labels with a row label before each row, as spreadsheets, pandas and R save a matrix.
fn has_both_labels(sample: &Sample) -> bool {
    let [first, rows @ ..] = &sample.rows[..] else { return false };
    let width = rows.iter().map(Row::width).max().unwrap_or(0);
    let labels = &first.fields[usize::from(
        first.width() >= width
            && !rows.iter().all(|row| first.fields[..1].contains(&row.fields[0]))
            && (first.width() > rows.len() || first.field(0).is_empty() || !sample.is_whole),
    )
    .min(first.width())..];
    let known: HashSet<&str> = labels.iter().map(String::as_str).collect();
    let is_row = |row: &Row| {
        known.contains(row.field(0))
            && row.width() <= labels.len() + 1
            && most(&row.fields[1..], |cell| cell.is_empty() || looks_numeric(cell.as_bytes()))
    };
    // Labels that are numbers look like any first edge, unless the header is one cell short and
    // the rows start with its labels in order.
    let is_short_of_a_corner = labels.len() >= 3
        && rows
            .iter()
            .zip(&first.fields)
            .all(|(row, label)| row.width() == first.width() + 1 && row.field(0) == label);
    let is_marked = first.field(0).is_empty() || !first.is_numeric(0) || is_short_of_a_corner;
    is_marked
        && labels.len() >= 2
        && known.len() == labels.len()
        && rows.len() >= 2
        && (rows.len() == labels.len() || !sample.is_whole && rows.len() < labels.len())
        && rows.iter().all(is_row)
        && all_distinct(rows.iter().map(|row| row.field(0)))
}

/// How a table of numbers looks like a matrix, if it does. Its first `labels` columns are no cells.
fn matrix_evidence(sample: &Sample, body: &[Row], labels: usize) -> Option<&'static str> {
    let size = body.first()?.width().checked_sub(labels).filter(|&size| size >= 3)?;
    if !body
        .iter()
        .all(|row| row.width() == size + labels && (labels..row.width()).all(|i| row.is_numeric(i)))
    {
        return None;
    }
    let cell = |row: usize, column: usize| body[row].field(labels + column);
    let (rows, cells) = (0..body.len(), || body.iter().flat_map(|row| &row.fields[labels..]));
    let is_square = body.len() == size || !sample.is_whole && body.len() < size;
    if is_square && rows.clone().all(|i| is_zero(cell(i, i))) {
        Some("it is square with zeros on the diagonal")
    } else if is_square && rows.clone().all(|i| (0..i).all(|j| cell(i, j) == cell(j, i))) {
        Some("it is square and symmetric")
    } else if (is_square || size > 3 || body.len() > 4)
        && cells().all(|cell| is_zero(cell) || cell.parse() == Ok(1.0))
    {
        Some("all its numbers are 0 or 1")
    } else {
        (size > 3 && 2 * cells().filter(|cell| is_zero(cell)).count() > size * body.len())
            .then_some("most of its numbers are 0")
    }
}

/// The matrix, and the lines before its first row of cells.
fn matrix_of(sample: &Sample, reading: &Reading) -> Result<(Layout, u64)> {
    let mut rows = &sample.rows[..];
    let mut lines = sample.announced_lines;
    // A line with its size.
    if let [size, next, ..] = rows
        && size.width() < next.width().min(3)
        && size
            .whole_numbers()
            .is_some_and(|numbers| numbers.last() == Some(&(next.width() as u64)))
    {
        (lines, rows) = (size.end, &rows[1..]);
    }
    let widest = rows.iter().skip(1).map(Row::width).max().unwrap_or(0);
    let has_words =
        |row: &Row| (1..row.width()).any(|i| !row.is_numeric(i) && !row.field(i).is_empty());
    let is_header = |row: &&Row| {
        has_words(row)
            || row.field(0).is_empty()
                && (1..row.width()).all(|i| !row.field(i).is_empty())
                && row.width() >= widest
            || sample.syntax.separator == Marks::BLANKS && row.width() + 1 == widest
            || !row.is_numeric(0)
                && !row.field(0).is_empty()
                && rows.iter().skip(1).all(|row| row.is_numeric(0))
    };
    let header = rows.first().filter(is_header);
    let body = &rows[usize::from(header.is_some())..];
    let has_corner = header.is_some_and(|header| header.field(0).is_empty());
    let is_word = |row: &Row| !row.is_numeric(0) && !row.field(0).is_empty();
    let repeats_labels = |header: &Row| {
        header.width() == body.len() + 1
            && body.iter().all(|row| header.fields[1..].contains(&row.fields[0]))
    };
    let row_labels = has_corner
        || body.iter().any(is_word)
        || header.is_some_and(|header| header.width() < widest || repeats_labels(header));
    let column_labels = header.map(|header| {
        let corner = usize::from(
            row_labels
                && header.width() >= widest
                && (has_corner || !body.iter().any(|row| row.field(0) == header.field(0))),
        );
        header.fields[corner..].to_vec()
    });
    let cells: Vec<&str> = body
        .iter()
        .take(50)
        .flat_map(|row| &row.fields[usize::from(row_labels)..])
        .map(String::as_str)
        .collect();
    let numerals = columns::numerals(&cells, sample, reading)?;
    let widest = body.iter().map(Row::width).max().unwrap_or(0)
        - usize::from(row_labels && !body.is_empty());
    let matrix = Matrix {
        syntax: sample.syntax,
        numerals,
        columns: column_labels.as_ref().map_or(widest, Vec::len),
        column_labels,
        row_labels,
    };
    Ok((Layout::Matrix(matrix), header.map_or(lines, |header| header.end)))
}

/// Whether it is surely a matrix, and whether it got a warning that it may be one.
fn is_matrix(sample: &Sample, front: &Front, reading: &Reading) -> Result<(bool, bool)> {
    let body = match front.body {
        [size, rest @ ..]
            if size.width() == 1
                && usual_width(rest).is_some_and(|width| size.field(0).parse() == Ok(width)) =>
        {
            rest
        }
        body => body,
    };
    let has_corner = front.header.is_some_and(|header| header.field(0).is_empty());
    let labels = usize::from(has_corner || body.first().is_some_and(|row| !row.is_numeric(0)));
    let Some(evidence) = matrix_evidence(sample, body, labels) else { return Ok((false, false)) };
    let size = body[0].width() - labels;
    let is_square = body.len() == size || !sample.is_whole && body.len() < size;
    if size > 4 && (is_square || has_corner && !body[0].is_numeric(0))
        || body.iter().any(|row| {
            (0..2).any(|i| row.is_numeric(i) && number::whole(row.field(i).as_bytes()).is_none())
        }) && labels == 0
    {
        return Ok((true, false));
    }
    let doubt = format!(
        "each row is read as an edge, but {evidence}; pass --from matrix if it is a matrix, or --from el if not"
    );
    sample.warn(&body[0], &doubt, reading).map(|()| (false, true))
}

/// The layout, and the lines that come before its data.
pub fn weigh(sample: &Sample, expected: Expected, reading: &Reading) -> Result<(Layout, u64)> {
    let is_open = matches!(expected, Expected::Anything | Expected::Spreadsheet)
        && reading.flags.columns.is_none();
    let may_be_other = is_open && sample.sure_header.is_none();
    if expected == Expected::Matrix || may_be_other && has_both_labels(sample) {
        return matrix_of(sample, reading);
    }
    let is_stated = expected == Expected::Lists;
    let rows = &sample.rows[sample.rows.iter().take_while(|row| row.is_tag).count()..];
    if is_stated || may_be_other {
        // A header such as `node,neighbours` comes before numbers.
        let has_header = rows.len() > 1
            && !rows[0].is_numeric(0)
            && rows[1..].iter().all(|row| row.is_numeric(0))
            && !reading.flags.names;
        let (body, lines) =
            if has_header { (&rows[1..], rows[0].end) } else { (rows, sample.announced_lines) };
        let marker = list_marker(sample, body, is_stated);
        if marker.is_none() && !is_stated {
            refuse_lookalikes(sample, body)?;
            doubt_leading_loops(sample, body, reading)?;
        }
        if is_stated
            || marker.is_some()
            || matrix_evidence(sample, body.get(1..).unwrap_or(&[]), 0).is_none()
                && !(has_header && (reading.flags.keep.is_some() || starts_with_two_ends(&rows[0])))
                && are_lists(sample, body, reading)?
        {
            return Ok((Layout::Lists(lists_of(sample, body, marker, reading)), lines));
        }
    }
    let mut front = front::of(sample, expected, reading)?;
    let (is_sure, has_warned) =
        if may_be_other { is_matrix(sample, &front, reading)? } else { (false, false) };
    if is_sure {
        return matrix_of(sample, reading);
    }
    front.report_titles(sample, reading);
    let first_row = FirstRow::take(sample, &mut front, reading);
    let mut rows = columns::choose(sample, &front, is_open && !has_warned, reading)?;
    // Stated columns would make an edge of the counts.
    rows.columns.take_if(|_| matches!(first_row, FirstRow::Counts { .. }));
    rows.first_row = first_row;
    Ok((Layout::Edges(Box::new(rows)), front.lines))
}
