//! Turns the choice of columns into a dialect, and doubts that rows without a header are edges.

use super::EdgeRows;
use super::first_row::FirstRow;
use super::front::Front;
use super::sample::{Row, Sample, most, usual_width};
use crate::error::{Result, fail};
use crate::format::Chosen;
use crate::format::Reading;
use crate::table::choice::names::{Names, is_time, plain};
use crate::table::choice::values::is_weight;
use crate::table::choice::{Header, doubt_of_ends, not_kept};
use crate::table::kept::KeptColumns;
use crate::table::neo4j_header::is_neo4j;
use crate::table::rows::dialect::{Dialect, Watch};
use crate::table::rows::write::own_header_separator;
use crate::text::fields::MissingValue;
use crate::text::number::{self, Decimal, Numerals, is_grouped};
use crate::text::syntax::Marks;
use crate::text::{dictionary, excerpt};
use std::collections::HashSet;

/// The decimal mark that the weights show.
pub fn numerals(weights: &[&str], sample: &Sample, reading: &Reading) -> Result<Numerals> {
    let weights = || weights.iter().map(|weight| weight.as_bytes());
    let shows = |mark: Decimal| weights().any(|weight| mark.is_shown_by(weight));
    // Semicolons are the habit of places where a point groups thousands.
    let is_european = sample.syntax.separator.single() == Some(b';');
    let is_doubtful =
        |weight: &&[u8]| is_grouped(weight) && (weight.contains(&b',') || is_european);
    let shown = reading
        .flags
        .decimal
        .or([Decimal::Point, Decimal::Comma].into_iter().find(|&mark| shows(mark)));
    if let Some(weight) = weights().find(is_doubtful).filter(|_| shown.is_none()) {
        fail!(
            "{}: the weight {} could have decimals or thousands; pass --decimal comma if the comma marks decimals, or --decimal point if the point does",
            sample.name(),
            excerpt(weight)
        );
    }
    Ok(Numerals::new(shown))
}

/// Whether all values are Unix times from 1985 to 2039 in some unit, dates as digits, or years.
fn holds_times(body: &[Row], column: usize) -> bool {
    let all = |is: fn(f64) -> bool| body.iter().all(|row| row.field(column).parse().is_ok_and(is));
    all(|time| [1.0, 1e3, 1e6, 1e9].iter().any(|unit| (5e8..2.2e9).contains(&(time / unit))))
        || all(|date| {
            (19e6..21e6).contains(&date)
                && (1.0..13.0).contains(&(date / 100.0 % 100.0))
                && (1.0..32.0).contains(&(date % 100.0))
        })
        || body.len() >= 8 && all(|year| year.fract() == 0.0 && (1900.0..2040.0).contains(&year))
}

/// The row that is evidence against reading a table without a header as one edge a row, and why.
fn doubt_without_header<'s, 'a>(
    sample: &Sample,
    body: &'s [Row<'a>],
    dialect: &Dialect,
) -> Option<(&'s Row<'a>, String)> {
    let (first, width) = (body.first()?, usual_width(body)?);
    // After ids, words are labels or dates, and only numbers could be neighbours.
    let reach = |row: &Row| {
        if dialect.named {
            row.width()
        } else {
            (0..row.width()).take_while(|&i| row.is_numeric(i)).count()
        }
    };
    // Lists of neighbours have no fractions.
    let is_whole =
        |row: &Row| (0..reach(row)).all(|i| number::whole(row.field(i).as_bytes()).is_some());
    let may_be_lists = dialect.named || body.iter().all(is_whole);
    let is_extra = |column: usize| {
        !holds_times(body, column) && (dialect.named || most(body, |row| reach(row) > column))
    };
    let has_words =
        |column: usize| most(body, |row| row.field(column).contains(' ')) && !body.is_empty();
    let sources: HashSet<&str> = body.iter().map(|row| row.field(0)).collect();
    let lists_sources = |row: &&Row| {
        row.field(1).contains([',', ';', '|'])
            && row.field(1).split([',', ';', '|']).all(|name| sources.contains(name.trim()))
    };
    if let Some(doubt) = doubt_of_ends(&[], body, dialect.named).filter(|_| width >= 3) {
        return Some((first, doubt));
    }
    let doubt = if let Some(row) = body.iter().filter(|row| !row.is_tag).find(|row| {
        may_be_lists
            && reach(row).max(2) != reach(first).max(2)
            && reach(row).max(reach(first)) > dialect.columns.count()
    }) {
        Some((row, "the rows differ in length; pass --from adjlist if they list neighbours"))
    } else if !dialect.named
        && body.len() > 2
        && first.width() > width
        && !first.is_numeric(width)
        && body[1..].iter().all(|row| reach(row) == row.width())
    {
        Some((
            first,
            "the first row has words that the others lack; pass --skip with its line's number if it is a heading with counts",
        ))
    } else if (3..width).any(is_extra) {
        Some((
            first,
            "there are more than three columns and no names for them; choose others with --columns, or pass --from adjlist or --from matrix for those layouts",
        ))
    } else if sample.syntax.separator == Marks::ARROW && has_words(1) && !has_words(0) {
        Some((
            first,
            "several words follow the arrow; pass --separator space --columns 1,3 if the first is the target, or --from adjlist if all are",
        ))
    } else if let Some(row) = body.iter().find(lists_sources).filter(|_| dialect.named) {
        Some((
            row,
            "the target is a list of other vertices; pass --from adjlist if rows list neighbours",
        ))
    } else {
        (dialect.columns.weight == Some(2) && holds_times(body, 2))
            .then_some((first, "the weights look like times; pass --columns 1,2 to leave them out"))
    };
    doubt.map(|(row, doubt)| (row, doubt.to_string()))
}

/// The first two columns, and the third if it has weights.
fn leading(body: &[Row]) -> Chosen {
    let has_weight = |row: &Row| {
        // JSON in a quoted field has its quotes doubled.
        let spellings = [row.field(2), &row.field(2).replace("\"\"", "\"")];
        spellings.iter().any(|third| dictionary::weight(third.as_bytes()).is_some())
    };
    Chosen::leading(
        !body.is_empty() && most(body, |row| is_weight(row.field(2)))
            || body.iter().any(has_weight),
    )
}

/// The columns that a comment above the rows names, if it has known names for the ends.
fn from_comment(words: &[String], body: &[Row]) -> Option<Chosen> {
    let names = Names::new(words);
    let (src, dst) =
        names.usual_ends().or(names.paired_ends().filter(|&(src, _)| words[src].len() > 1))?;
    let third =
        leading(body).weight.filter(|&third| src.max(dst) < third && !is_time(&words[third]));
    let by_name =
        names.weight(false).filter(|&column| most(body, |row| is_weight(row.field(column))));
    Some(Chosen { src, dst, weight: by_name.or(third) })
}

fn read_header(
    sample: &Sample,
    body: &[Row],
    dialect: &mut Dialect,
    reading: &Reading,
) -> Result<Header> {
    let (header, notices) =
        Header::choose(&dialect.header, body, &reading.flags).map_err(|e| e.at(sample.name()))?;
    for notice in notices {
        reading.context.notice(format!("{}: {notice}", sample.name()));
    }
    dialect.columns = header.chosen;
    dialect.two_sided |= header.two_sided;
    dialect.direction = header.direction;
    Ok(header)
}

/// The columns of a header that we wrote, if it has marked its properties by quoting their names.
/// Without that mark, one called `cost` would be taken for the weight.
fn own_columns(header: &Row, sample: &Sample) -> Option<Chosen> {
    let fields = header.as_written(&sample.syntax);
    let has_weight = fields.get(2).is_some_and(|third| third.bytes == b"weight" && !third.quoted);
    let properties = fields.get(2 + usize::from(has_weight)..)?;
    let is_marked = properties.iter().all(|name| name.quoted)
        && properties.iter().any(|name| name.has_needless_quotes() && name.bytes != b"weight");
    is_marked.then_some(Chosen::leading(has_weight))
}

fn read_own_header(columns: Chosen, sample: &Sample, dialect: &mut Dialect, reading: &Reading) {
    dialect.columns = columns;
    if let Some(notice) = columns.notice(&not_kept(&dialect.header, &reading.flags)) {
        reading.context.notice(format!("{}: {notice}", sample.name()));
    }
}

/// Without a header, columns are kept by position, or the keys of NetworkX's dictionaries are.
fn keep_columns(body: &[Row], dialect: &mut Dialect, reading: &Reading) -> Result<()> {
    let has_dictionaries = dialect.header.is_empty()
        && !body.is_empty()
        && body
            .iter()
            .all(|row| row.width() < 3 || row.width() == 3 && row.field(2).starts_with('{'))
        && body.iter().any(|row| row.width() == 3);
    if let Some(keep) = reading.flags.keep.as_ref().filter(|_| has_dictionaries) {
        dialect.kept = KeptColumns::of_dictionary(2, keep, dialect.columns.weight == Some(2));
        dialect.reports_unread = false;
        return Ok(());
    }
    let mut header = dialect.header.clone();
    if header.is_empty() {
        header.resize(body.iter().map(Row::width).max().unwrap_or(0), String::new());
    }
    dialect.keep(&header, dialect.direction.map(|(column, _)| column), reading)
}

/// Whether a comment with a name for each column is a header though its names are not known, as
/// BioGRID's is. Blanks would also divide a sentence, and the first two of three columns are the
/// ends unless the first numbers the rows.
fn is_header(words: &[String], sample: &Sample) -> bool {
    let starts_with_record = words.first().is_some_and(|first| {
        let first = plain(first);
        ["record", "interaction", "edge", "row"]
            .iter()
            .any(|kind| first.ends_with(&format!("{kind}id")))
    });
    sample.syntax.separator != Marks::BLANKS
        && !words.iter().any(|word| number::looks_numeric(word.as_bytes()))
        && (words.len() > 3 || words.len() == 3 && starts_with_record)
}

/// Evidence for other columns gets a warning; in a table without a header, only with `may_doubt`.
pub fn choose(
    sample: &Sample,
    front: &Front,
    may_doubt: bool,
    reading: &Reading,
) -> Result<EdgeRows> {
    let (flags, limit, body) = (&reading.flags, reading.id_limit(), front.body);
    let by_position = flags.columns.as_ref().and_then(|choice| choice.by_position());
    let mut dialect = Dialect {
        syntax: sample.syntax,
        two_sided: flags.sides,
        inferred: flags.columns.is_none(),
        ..Dialect::fixed(false, 0, (limit, limit), reading)
    };
    let commented = front.commented_header.as_deref();
    let known = commented.and_then(|words| from_comment(words, body));
    dialect.header = match front.header {
        Some(row) => row.names(&sample.syntax),
        None => commented.unwrap_or_default().to_vec(),
    };
    let has_our_header = front.header.is_some_and(|row| {
        own_header_separator(&[row.text, b"\n"].concat()).is_some() && !is_neo4j(&dialect.header)
    });
    let (mut header, mut is_stated, mut states_names) = (None, false, false);
    match (by_position, front.header, &flags.columns) {
        (Some(columns), Some(row), _) if columns.all().iter().all(|&i| i < row.width()) => {
            header = Some((row, read_header(sample, body, &mut dialect, reading)?))
        }
        (Some(columns), ..) => dialect.columns = columns,
        (None, Some(row), _) => {
            let own = own_columns(row, sample).filter(|_| has_our_header && dialect.inferred);
            match own {
                Some(columns) => read_own_header(columns, sample, &mut dialect, reading),
                None => header = Some((row, read_header(sample, body, &mut dialect, reading)?)),
            }
            is_stated = own.is_some();
            dialect.width = Some(row.width());
            dialect.reports_unread = false;
            states_names = plain(row.field(dialect.columns.src)) == "srcname";
        }
        (None, None, Some(choice)) => match commented.and_then(|words| choice.in_header(words)) {
            Some(columns) => dialect.columns = columns,
            None => fail!(
                "{}: no row has the names of --columns; check them, or give positions from 1",
                sample.name()
            ),
        },
        (None, None, None) if known.is_none() && is_header(&dialect.header, sample) => {
            header = Some((&body[0], read_header(sample, body, &mut dialect, reading)?));
            dialect.reports_unread = false;
        }
        (None, None, None) => {
            (dialect.columns, is_stated) =
                (known.unwrap_or_else(|| leading(body)), known.is_some());
            if !is_stated {
                dialect.header.clear();
            }
        }
    }
    let columns = dialect.columns;
    let data: Vec<&Row> = body.iter().filter(|row| !row.is_tag).collect();
    let is_numeric = |column: usize| {
        most(&data, |row| {
            let is_missing =
                flags.missing.is_some() && MissingValue::of(row.field(column).as_bytes()).is_some();
            row.is_numeric(column) || row.field(column).is_empty() || is_missing
        }) && (!data.is_empty() || body.is_empty())
    };
    dialect.named =
        states_names || flags.names || !is_numeric(columns.src) || !is_numeric(columns.dst);
    if sample.syntax.separator == Marks::DASHES {
        dialect.is_undirected = true;
    }
    dialect.watch = Watch {
        spellings: flags.base.is_none(),
        rounded_ids: !states_names,
        missing_values: !flags.names,
        comments: flags.comment.is_none(),
        longest_row: None,
    };
    if dialect.inferred && header.is_none() {
        let may_hold_separator =
            dialect.named || sample.syntax.separator == Marks::COMMA && columns.weight.is_some();
        dialect.width = usual_width(body).filter(|_| may_hold_separator);
        dialect.watch.longest_row =
            body.iter().map(Row::width).max().filter(|&longest| may_doubt && longest <= 3);
    }
    if let Some(column) = columns.weight {
        let weights: Vec<&str> = body.iter().map(|row| row.field(column)).collect();
        dialect.numerals = numerals(&weights, sample, reading)?;
    }

    keep_columns(body, &mut dialect, reading).map_err(|error| error.at(sample.name()))?;
    dialect.kept.habits = sample.habits(body, columns.src, has_our_header);

    if let Some((row, header)) = header {
        for doubt in header.doubts(&dialect.header, body, flags) {
            sample.warn(row, &doubt, reading)?;
        }
    } else if may_doubt
        && !is_stated
        && let Some((row, doubt)) = doubt_without_header(sample, body, &dialect)
    {
        let has_blanks = dialect.named && sample.start.splits_evenly_at_blanks(&sample.syntax);
        let blanks =
            if has_blanks { ", or --separator space if only blanks divide the fields" } else { "" };
        sample.warn(row, &columns.with_confirmation(&format!("{doubt}{blanks}"), &[]), reading)?;
    }
    let stated = columns.as_flag_value(front.header.map_or(&[], |row| &row.fields));
    let columns = dialect.direction.is_none().then_some(stated);
    Ok(EdgeRows { dialect, first_row: FirstRow::Edge, columns })
}
