//! Which columns hold the edges and of what kind they are, and the evidence against that.

use super::EdgeRows;
use super::first_row::FirstRow;
use super::front::Front;
use super::sample::{Row, Sample, most, usual_width};
use crate::error::{Result, fail};
use crate::format::Chosen;
use crate::format::Reading;
use crate::table::rows::columns::Header;
use crate::table::rows::dialect::{Dialect, Watch, direction_of};
use crate::table::rows::header::{Names, is_time, plain};
use crate::table::rows::parse::weight_in_dictionary;
use crate::text::excerpt;
use crate::text::number::{self, Decimal, Numerals, is_grouped, looks_numeric};
use crate::text::syntax::Marks;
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

fn is_weight(field: &str) -> bool {
    let with = |mark| number::weight(Some(field.as_bytes()), Numerals::new(Some(mark))).is_ok();
    looks_numeric(field.as_bytes()) || with(Decimal::Point) || with(Decimal::Comma)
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

fn is_mostly_numeric(body: &[Row], column: usize) -> bool {
    most(body, |row| row.is_numeric(column) || row.field(column).is_empty())
}

/// How many different values two columns have in common.
fn shared(body: &[Row], a: usize, b: usize) -> usize {
    let values = |column: usize| body.iter().map(|row| row.field(column)).collect::<HashSet<_>>();
    values(a).intersection(&values(b)).count()
}

/// Whether the first column counts up from row to row, while the next two look like ends.
fn starts_with_row_numbers(body: &[Row]) -> bool {
    let column = |column: usize| {
        body.iter().map(|row| row.field(column).parse().ok()).collect::<Option<Vec<u64>>>()
    };
    let counts_up =
        |ids: &[u64]| ids.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
    let [Some(first), Some(second), Some(third)] = [0, 1, 2].map(column) else { return false };
    let [second_most, third_most] =
        [&second, &third].map(|ids| ids.iter().copied().max().unwrap_or(0) as f64);
    body.len() >= 6
        && counts_up(&first)
        && !counts_up(&second)
        && (0.4..2.5).contains(&(third_most / second_most))
        || body.len() >= 50
            && counts_up(&first)
            && second.is_sorted()
            && !counts_up(&second)
            && shared(body, 1, 2) > 1
}

/// Why the first two columns of a table may not be its ends, where no name says which are.
fn doubt_of_ends(body: &[Row], width: usize, named: bool) -> Option<&'static str> {
    let [first, second, third] = [0, 1, 2].map(|column| is_mostly_numeric(body, column));
    let is_dictionary = body.iter().all(|row| row.field(2).starts_with('{'));
    let third_is_weight = most(body, |row| is_weight(row.field(2)));
    if width < 3 || is_dictionary {
        None
    } else if first != second && first == third {
        Some(
            "the first and the third column are of one kind, and the second of another; pass --columns 1,3 if it is a relation between them",
        )
    } else if first != second && second == third {
        Some(
            "the second and the third column are of one kind, and the first of another; pass --columns 2,3 if they are the ends",
        )
    } else if named
        && !third_is_weight
        && shared(body, 0, 1) <= shared(body, 0, 2).max(shared(body, 1, 2))
    {
        Some(
            "the third column has names too; pass --columns 1,3 if the second is a relation, --columns 2,3 if the first is a label, or --from adjlist if rows list neighbours",
        )
    } else if named && !third_is_weight && shared(body, 0, 2) > 0 {
        Some("the third column has vertices too; pass --from adjlist if rows list neighbours")
    } else {
        starts_with_row_numbers(body).then_some("the first column counts the rows; pass --columns 2,3 if the next two are the ends, or --from adjlist if rows list neighbours")
    }
}

/// The row that is evidence against reading a table without a header as one edge a row, and why.
fn doubt_without_header<'s, 'a>(
    sample: &Sample,
    body: &'s [Row<'a>],
    dialect: &Dialect,
) -> Option<(&'s Row<'a>, &'static str)> {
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
    if let Some(doubt) = doubt_of_ends(body, width, dialect.named) {
        Some((first, doubt))
    } else if let Some(row) = body.iter().filter(|row| !row.is_tag).find(|row| {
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
    }
}

fn positions(Chosen { src, dst, weight }: Chosen) -> String {
    let columns: Vec<String> =
        [src, dst].into_iter().chain(weight).map(|column| (column + 1).to_string()).collect();
    columns.join(",")
}

/// The first two columns, and the third if it has weights.
fn leading(body: &[Row]) -> Chosen {
    let has_weight = |row: &Row| {
        row.field(2).starts_with('{') && weight_in_dictionary(row.field(2).as_bytes()).is_some()
    };
    Chosen::leading(
        !body.is_empty() && most(body, |row| is_weight(row.field(2)))
            || body.iter().any(has_weight),
    )
}

/// A comment may be anything, so it is believed only as far as its words are known.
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
    row: &Row,
    body: &[Row],
    dialect: &mut Dialect,
    reading: &Reading,
) -> Result<Header> {
    let mut names = row.fields.clone();
    let header = Header::read(&names, &reading.flags).map_err(|e| e.at(sample.name()))?;
    dialect.columns = header.chosen;
    dialect.two_sided |= header.two_sided;
    dialect.width = Some(names.len());
    dialect.reports_unread = false;
    dialect.named = plain(&names[header.chosen.src]) == "srcname";
    if dialect.inferred {
        let column = names.iter().position(|name| plain(name) == "type");
        dialect.direction = column.and_then(|column| {
            Some((column, direction_of(body.first()?.field(column).as_bytes())?))
        });
        dialect.direction.inspect(|(column, _)| names[*column].clear());
        header
            .chosen
            .notice(&names)
            .inspect(|notice| reading.context.notice(format!("{}: {notice}", sample.name())));
    }
    Ok(header)
}

fn watch(body: &[Row], dialect: &Dialect, reading: &Reading) -> Watch {
    let flags = &reading.flags;
    let ids = || {
        body.iter()
            .filter(|row| !row.is_tag)
            .flat_map(|row| [dialect.columns.src, dialect.columns.dst].map(|end| row.field(end)))
    };
    let padded = ids().find(|id| {
        id.starts_with('0') && id.len() > 1 && id.bytes().all(|byte| byte.is_ascii_digit())
    });
    Watch {
        spellings: flags.base.is_none(),
        padded_width: padded.map(str::len).filter(|&width| ids().all(|id| id.len() >= width)),
        missing_values: !flags.names,
        comments: flags.comment.is_none(),
        longest_row: None,
    }
}

/// With `may_doubt`, evidence for other columns gets a warning.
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
    let (mut header, mut is_commented) = (None, false);
    match (by_position, front.header, &flags.columns) {
        (Some(columns), ..) => dialect.columns = columns,
        (None, Some(row), _) => {
            header = Some((row, read_header(sample, row, body, &mut dialect, reading)?))
        }
        (None, None, Some(choice)) => match commented.and_then(|words| choice.in_header(words)) {
            Some(columns) => dialect.columns = columns,
            None => fail!(
                "{}: no row has the names of --columns; check them, or give positions from 1",
                sample.name()
            ),
        },
        (None, None, None) => {
            let known = commented.and_then(|words| from_comment(words, body));
            (dialect.columns, is_commented) =
                (known.unwrap_or_else(|| leading(body)), known.is_some());
        }
    }
    let columns = dialect.columns;
    let data: Vec<&Row> = body.iter().filter(|row| !row.is_tag).collect();
    let is_numeric = |column: usize| {
        most(&data, |row| row.is_numeric(column) || row.field(column).is_empty())
            && (!data.is_empty() || body.is_empty())
    };
    dialect.named |= flags.names || !is_numeric(columns.src) || !is_numeric(columns.dst);
    if sample.syntax.separator == Marks::DASHES {
        dialect.is_undirected = true;
    }
    dialect.watch = watch(body, &dialect, reading);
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

    let doubt = match header {
        Some((row, header)) => {
            let unknown = (!header.is_known)
                .then(|| doubt_of_ends(body, row.width(), dialect.named))
                .flatten();
            let unknown = unknown
                .filter(|_| (columns.src, columns.dst) == (0, 1) && columns.weight != Some(2));
            let shares_ids = !dialect.named && !dialect.two_sided;
            let types = Names::new(&row.fields).types_of_ends().filter(|&(src, dst)| {
                shares_ids
                    && !body.is_empty()
                    && body.iter().all(|row| row.field(src) != row.field(dst))
            });
            header.doubt(&row.fields, shares_ids)
.or(types.map(|_| "the ends are of different types, and are numbered as one; pass --sides to number them apart"))
.or(unknown)
                .map(|doubt| (row, doubt))
        }
        None if is_commented => None,
        None => doubt_without_header(sample, body, &dialect),
    };
    if let Some((row, doubt)) = doubt.filter(|_| may_doubt) {
        let has_blanks = dialect.named && sample.start.splits_evenly_at_blanks(&sample.syntax);
        let blanks =
            if has_blanks { ", or --separator space if only blanks divide the fields" } else { "" };
        sample.warn(
            row,
            &format!(
                "{doubt}{blanks}. It is read as --columns {}, and that flag confirms it",
                positions(columns)
            ),
            reading,
        )?;
    }
    // Positions would leave a header of words among names, as an edge.
    let by_name = front.header.map(|row| {
        [columns.src, columns.dst]
            .into_iter()
            .chain(columns.weight)
            .map(|i| row.field(i))
            .collect::<Vec<_>>()
    });
    let by_name = by_name.filter(|names| {
        names[0] != names[1]
            && names
                .iter()
                .all(|name| !name.is_empty() && !name.contains(',') && name.parse::<u64>().is_err())
    });
    let stated = by_name.map_or_else(|| positions(columns), |names| names.join(","));
    Ok(EdgeRows {
        dialect,
        first_row: FirstRow::Edge,
        columns: dialect.direction.is_none().then_some(stated),
    })
}
