//! KONECT's `out.*` files: `% FORMAT WEIGHTS`, perhaps `% lines n1 n2`, then 1-based rows.

use crate::description::{Description, Shape};
use crate::error::Result;
use crate::format::{Fit, Format, Kind, Reader};
use crate::format::{Head, Opened, Reading};
use crate::io::input::Input;
use crate::table::recognise::syntax_of;
use crate::table::rows::dialect::Dialect;
use crate::table::rows::{read_rows, require_count};
use crate::text::lines::{Lines, is_content, words};
use crate::text::number;

pub const FORMAT: Format = Format {
    name: "konect",
    suffixes: &["konect"],
    summary: "KONECT `out.*` (read only)",
    kind: Kind::Text,
    fits,
    open,
    reader: Reader { first_id: 1, takes_keep: true, ..Reader::PLAIN },
    writer: None,
};

/// The two words of the first line, in lower case.
fn banner(line: &[u8]) -> Option<(String, String)> {
    let mut words = words(line.trim_ascii().strip_prefix(b"%")?)
        .map(|word| String::from_utf8_lossy(word).to_lowercase());
    let structure = words.next().filter(|word| ["sym", "asym", "bip"].contains(&word.as_str()))?;
    Some((structure, words.next().unwrap_or_else(|| "unweighted".to_string())))
}

fn fits(head: &Head) -> Fit {
    Fit::surely_if(head.lines(b"").next().and_then(banner).is_some())
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (mut text, reading) = (reading.text(input)?, reading.clone());
    let Some((structure, weights)) = banner(&text.next_content(b"", "the KONECT header")?) else {
        return Err(text.error(
            "expected `% sym`, `% asym` or `% bip`; for a plain edge list pass --from el --base 1",
        ));
    };
    if weights == "dynamic" {
        return Err(text.error("this file adds and removes edges over time, which is no single graph; to read every event as an edge pass --from el --base 1 --columns 1,2,3"));
    }
    let ahead = text.peek()?;
    let second = Lines::new(ahead, None)
        .find(|line| is_content(line, b""))
        .and_then(|line| line.trim_ascii().strip_prefix(b"%"));
    let sizes: Option<Vec<u64>> = second
        .and_then(|line| words(line).map(|word| number::count(Some(word), "").ok()).collect());
    let sizes = match sizes.as_deref() {
        Some(&[lines, rows, columns]) => Some((lines, rows, columns)),
        Some(&[lines, vertices]) => Some((lines, vertices, vertices)),
        _ => None,
    };
    let width = Lines::new(ahead, None).find(|line| is_content(line, b"%")).map_or(0, |row| {
        row.split(|byte| b" \t,".contains(byte)).filter(|word| !word.is_empty()).count()
    });
    let weighted = weights != "unweighted" && (width > 2 || weights != "positive");
    if weighted && weights == "positive" {
        reading
            .context
            .notice(format!("{}: each edge's multiplicity is read as its weight", text.name));
    }
    let limits = sizes.map_or((reading.id_limit(), reading.id_limit()), |sizes| (sizes.1, sizes.2));
    // Network Repository has such files with commas.
    let mut dialect = Dialect {
        syntax: syntax_of(&mut text, &reading)?,
        ..Dialect::fixed(weighted, 1, limits, &reading)
    };
    // In a file without weights, a third column only fills the place before the time.
    let columns = ["from", "to", "weight", "time"].map(String::from);
    dialect
        .keep(&columns[..if width > 3 { 4 } else { 3 }], Some(2), &reading)
        .map_err(|e| e.at(&text.name))?;
    let (bipartite, directed) = (structure == "bip", structure == "asym");
    let weights = dialect.weights();
    let describe = move |(rows, columns): (u64, u64)| {
        let shape = match bipartite {
            true => Shape::Bipartite { left: rows, right: columns },
            false => Shape::Square(rows.max(columns)),
        };
        Description::new(shape, directed).with_weights(weights)
    };
    // The types of properties, and the count of whole rows, are known only at the end.
    let is_all_stated = dialect.kept.is_empty() && dialect.missing.is_none();
    let header = sizes.filter(|_| is_all_stated).map(|sizes| describe(limits).counted(sizes.0));
    Ok(Opened::new(header, move || {
        let collector = read_rows(&mut text, &dialect, &reading.context)?;
        require_count(&text, sizes.map_or(collector.rows(), |sizes| sizes.0), collector.rows())?;
        let shape = if sizes.is_some() { limits } else { collector.bounds };
        if !bipartite {
            return Ok(collector.finish(describe(shape)));
        }
        let matrix = Description::matrix(shape.0, shape.1).with_weights(weights);
        Ok(collector.finish(matrix).bipartite()?.undirect()?.without_origin())
    }))
}
