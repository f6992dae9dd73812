//! Text with a row of a dense matrix on each line. A cell that is 0 or empty is no edge.

use crate::collect::{Collector, Names, Parsed};
use crate::description::{Description, Shape, Vertices};
use crate::edges::WeightType;
use crate::error::{Result, fail};
use crate::format::Reading;
use crate::graph::Graph;
use crate::table::rows::dialect::Watch;
use crate::table::rows::parse::check_name;
use crate::text::lines::Lines;
use crate::text::number::{self, Numerals};
use crate::text::syntax::Syntax;
use crate::text::{Text, excerpt, fields};

pub struct Matrix {
    pub syntax: Syntax,
    pub numerals: Numerals,
    pub columns: usize,
    pub column_labels: Option<Vec<String>>,
    /// Whether each row starts with its label.
    pub row_labels: bool,
}

/// The rows of one chunk, numbered from 0 until the chunk's place is known.
#[derive(Default)]
struct Chunk {
    cells: Parsed,
    rows: u64,
    labels: Vec<String>,
    has_weights: bool,
}

fn distinct(labels: &[String], mut known: Names) -> Result<Names> {
    for (place, label) in (0..).zip(labels) {
        if known.id(label)? != place {
            fail!("the label {} is there twice; correct one of them", excerpt(label.as_bytes()));
        }
    }
    Ok(known)
}

fn are_ids(labels: &[String]) -> bool {
    labels.iter().enumerate().all(|(id, label)| *label == id.to_string())
}

impl Matrix {
    fn parse(&self, lines: &mut Lines, chunk: &mut Chunk) -> Result<(), String> {
        let mut fields = Vec::new();
        chunk.cells.clear();
        chunk.labels.clear();
        chunk.rows = 0;
        while let Some(line) = lines.next() {
            if !self.syntax.is_content(line) {
                continue;
            }
            fields::split(line, &self.syntax, &mut fields)?;
            let trailing = fields::separators_at_end(line, &self.syntax);
            let (label, cells) = fields.split_at(usize::from(self.row_labels).min(fields.len()));
            if fields.is_empty() && self.row_labels {
                continue;
            } else if !(cells.len()..=cells.len() + trailing + usize::from(fields.is_empty()))
                .contains(&self.columns)
            {
                return Err(format!(
                    "{} cells where the matrix has {} columns; correct the row, or state --separator or --skip",
                    cells.len(),
                    self.columns
                ));
            }
            if let [label] = label {
                check_name(*label, &Watch::default())?.inspect(|remark| lines.remark(remark));
                chunk.labels.push(label.name().into_owned());
            }
            for (column, cell) in
                (0..).zip(cells).filter(|(_, cell)| !matches!(cell.bytes, b"" | b"0"))
            {
                let weight = number::weight(Some(cell.bytes), self.numerals)?;
                if weight.as_f64() != 0.0 {
                    chunk.has_weights |= weight.as_f64() != 1.0;
                    chunk.cells.push(chunk.rows, column);
                    chunk.cells.push_weight(weight);
                }
            }
            chunk.rows += 1;
        }
        Ok(())
    }

    /// The vertices, and the id of each row if the rows are the columns in another order.
    fn vertices(
        &self,
        rows: u64,
        row_labels: Vec<String>,
        reading: &Reading,
    ) -> Result<(Vertices, Option<Vec<u64>>)> {
        let (columns, names) = (self.columns as u64, Names::new(&reading.context));
        let column_labels = self.column_labels.clone().unwrap_or_default();
        distinct(&row_labels, names)?;
        let known = distinct(&column_labels, Names::new(&reading.context))?;
        let places: Option<Vec<u64>> = row_labels.iter().map(|label| known.get(label)).collect();
        drop(known);
        let is_square = rows == columns
            && !reading.flags.sides
            && (places.is_some() || column_labels.is_empty() || are_ids(&row_labels));
        if is_square {
            let labels = if column_labels.is_empty() { row_labels } else { column_labels };
            let vertices =
                if are_ids(&labels) { Shape::Square(rows).into() } else { Vertices::named(labels) };
            return Ok((vertices, places.filter(|places| !places.is_sorted())));
        } else if are_ids(&row_labels) && are_ids(&column_labels) {
            return Ok((Shape::Rectangle { rows, columns }.into(), None));
        }
        let or_ids = |labels: Vec<String>, count: u64| {
            if labels.is_empty() { (0..count).map(|id| id.to_string()).collect() } else { labels }
        };
        Ok((Vertices::named_sides(or_ids(row_labels, rows), or_ids(column_labels, columns)), None))
    }

    /// Parses the rest of `text`.
    pub fn read(&self, text: &mut Text, reading: &Reading) -> Result<Graph> {
        let context = &reading.context;
        let (mut collector, mut rows, mut labels, mut has_weights) =
            (Collector::of_ids(context), 0, Vec::new(), false);
        let reserved = context.budget().open(crate::budget::Purpose::Names);
        text.allow_long_lines(context);
        text.parse(
            context,
            |lines, chunk| self.parse(lines, chunk),
            |chunk: &mut Chunk| {
                reserved.require(
                    chunk.labels.iter().map(|label| label.len() as u64 + 48).sum(),
                    "the names",
                )?;
                chunk.cells.ends.src.iter_mut().for_each(|row| *row += rows);
                rows += chunk.rows;
                has_weights |= chunk.has_weights;
                labels.append(&mut chunk.labels);
                collector.add(&mut chunk.cells)
            },
        )?;
        let (vertices, places) =
            self.vertices(rows, labels, reading).map_err(|e| e.at(&text.name))?;
        text.report(vertices.names().is_some(), context)?;
        let mut graph =
            collector.finish(Description::new(vertices, true).with_weights(Some(WeightType::Int)));
        if let Some(places) = places {
            let (same, columns) = (graph.description().clone(), Vec::from_iter(0..rows));
            graph = graph.map(same, move |batch| {
                batch.renumber([&places, &columns], batch.is_wide());
                Ok(())
            });
        }
        Ok(if has_weights { graph } else { graph.unweighted() })
    }
}
