//! A matrix in a MATLAB file: `Problem.A` as SuiteSparse has it, or `network` with its `group` as
//! the papers on graph embeddings do. The entry in row i and column j is an arc from i to j.

mod variables;

use crate::arrow::{as_rows, typed_table};
use crate::budget::Purpose;
use crate::collect::{Collector, Parsed};
use crate::description::Description;
use crate::edges::{BATCH, WeightType};
use crate::error::{Error, Result, fail};
use crate::format::{Fit, Format, Kind, Opened, Reader, Reading, SuffixTrust};
use crate::graph::Graph;
use crate::io::archive::choice::listed;
use crate::io::input::{Input, MATLAB_START};
use crate::properties::{Owner, Table};
use arrow_array::{ArrayRef, Float64Array};
use std::sync::Arc;
use variables::{Entries, Matrix, Variables};

pub const FORMAT: Format = Format {
    name: "mat",
    suffixes: &["mat"],
    summary: "a matrix in a MATLAB file, up to version 7 (read only)",
    kind: Kind::Binary,
    fits: |head| Fit::surely_if(head.bytes.starts_with(MATLAB_START) && head.is_binary()),
    open,
    // Other `.mat` files are dense matrices in text.
    reader: Reader { suffix: SuffixTrust::None, takes_keep: true, ..Reader::PLAIN },
    writer: None,
};

/// In lower case, the likeliest first.
const USUAL_NAMES: [&str; 6] = ["problem.a", "network", "net", "a", "adj", "adjacency"];

impl Matrix {
    fn is_sparse(&self) -> bool {
        matches!(self.entries, Entries::Sparse(_))
    }

    fn is_square(&self) -> bool {
        self.rows == self.columns
    }

    /// Without the structs that it is in.
    fn own_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    /// A dense matrix that is not square is more likely features, or a list of edges.
    fn can_be_graph(&self) -> bool {
        self.is_sparse() || self.is_square()
    }

    /// How many values it has for each of so many vertices, if it has a row for each.
    fn width_for(&self, vertices: u64) -> Option<u64> {
        match (self.rows, self.columns) {
            (rows, width) if rows == vertices && width > 0 => Some(width),
            (1, columns) if columns == vertices => Some(1),
            _ => None,
        }
        .filter(|_| !self.is_complex)
    }
}

/// The position of the matrix that is `wanted`, has a usual name, or is the only one that could be meant.
fn choose(matrices: &[Matrix], wanted: Option<&str>) -> Result<usize> {
    let only = |is_meant: &dyn Fn(&Matrix) -> bool| {
        let mut meant =
            (0..matrices.len()).filter(|&i| matrices[i].can_be_graph() && is_meant(&matrices[i]));
        meant.next().filter(|_| meant.next().is_none())
    };
    let chosen = match wanted {
        Some(wanted) => {
            only(&|own| own.name == wanted).or_else(|| only(&|own| own.own_name() == wanted))
        }
        None => {
            let has_sparse = matrices.iter().any(Matrix::is_sparse);
            let is_called = |own: &Matrix, name| own.name.eq_ignore_ascii_case(name);
            let by_name = USUAL_NAMES.iter().find_map(|name| only(&|own| is_called(own, name)));
            by_name
                .or_else(|| only(&|own| own.is_square() && own.is_sparse() == has_sparse))
                .or_else(|| only(&|_| true))
        }
    };
    let graphs = matrices.iter().filter(|own| own.can_be_graph());
    let graphs =
        Vec::from_iter(graphs.map(|own| format!("{} ({} x {})", own.name, own.rows, own.columns)));
    match chosen {
        Some(chosen) => Ok(chosen),
        None if graphs.is_empty() => fail!(
            "it has no sparse or square matrix outside a cell array; save the graph as `sparse(sources, targets, 1)`, or its edges as CSV"
        ),
        None => fail!("choose one of its matrices with --member: {}", listed(&graphs)),
    }
}

fn as_property(matrix: &Matrix, vertices: u64, width: u64) -> Result<ArrayRef> {
    let mut values = vec![0.0; (vertices * width) as usize];
    matrix.for_each(|row, column, value| {
        // In a single row, the column is the vertex.
        values[(row * width + column) as usize] = value.as_f64();
        Ok(())
    })?;
    Ok(as_rows(Arc::new(Float64Array::from(values)), width as usize))
}

/// The matrices with a row for each vertex that `--keep` asks for. The others are named.
fn properties(
    graph: &Matrix,
    mut rest: Variables,
    input: &str,
    reading: &Reading,
) -> Result<Table> {
    let (context, vertices) = (&reading.context, graph.rows);
    let width = |own: &Matrix| own.width_for(vertices).filter(|_| graph.is_square());
    // Another square matrix is another graph, and would not fit in memory as a property.
    let is_property = |own: &Matrix| width(own).is_some() && !(own.is_square() && own.is_sparse());
    let (offered, others): (Vec<_>, Vec<_>) = rest.matrices.into_iter().partition(is_property);
    let names = Vec::from_iter(offered.iter().map(|own| own.own_name().to_string()));
    let mut kept = Vec::new();
    if let Some(keep) = &reading.flags.keep {
        keep.require_known(&names)?;
        kept = keep.choose(&names, |_| false, Owner::Vertices, context)?;
    }
    let unread = (0..names.len()).filter(|&i| kept.iter().all(|kept| kept.position != i));
    let unread = listed(unread.map(|i| &names[i]));
    if !unread.is_empty() {
        context.notice(format!(
            "{input}: properties that are not read: {unread} (--keep all reads them)"
        ));
    }
    rest.others.extend(others.into_iter().map(|own| own.name));
    if !rest.others.is_empty() {
        context.notice(format!(
            "{input}: {} is read, and not {}",
            graph.name,
            listed(&rest.others)
        ));
    }
    let reservation = context.budget().open(Purpose::PerVertex);
    let columns = kept.into_iter().map(|kept| {
        let (matrix, what) = (&offered[kept.position], "the properties of the vertices");
        let width = width(matrix).unwrap_or(1);
        reservation.require((vertices * width).saturating_mul(8), what)?;
        Ok((kept.name, as_property(matrix, vertices, width)?))
    });
    typed_table(columns.collect::<Result<_>>()?, reading.flags.keep.as_ref(), 0)
}

/// Values that are all 1 are no weights.
fn graph(
    matrix: Matrix,
    description: Description,
    input: &str,
    reading: &Reading,
) -> Result<Graph> {
    if let Entries::Sparse(mut lists) = matrix.entries {
        lists.weights.take_if(|own| {
            own.values().all(|bits| own.element.weight_type().decode(bits).as_f64() == 1.0)
        });
        let by_column = description.transposed().changed();
        return Ok(lists
            .into_graph(by_column, input, &reading.context)
            .transpose()
            .without_origin());
    }
    let (mut collector, mut parsed, mut has_weights) =
        (Collector::of_ids(&reading.context), Parsed::default(), false);
    matrix.for_each(|row, column, value| {
        if value.as_f64().is_nan() {
            fail!(
                "{input}: {}({}, {}) is NaN; make it 0 if it is no edge",
                matrix.name,
                row + 1,
                column + 1
            );
        } else if parsed.ends.src.len() == BATCH {
            collector.add(&mut parsed)?;
            parsed.clear();
        }
        has_weights |= value.as_f64() != 1.0;
        parsed.push(row, column);
        parsed.push_weight(value);
        Ok(())
    })?;
    collector.add(&mut parsed)?;
    let graph = collector.finish(description.with_weights(Some(WeightType::Int)));
    let unweighted = graph.description().with_weights(None);
    Ok(match has_weights {
        true => graph,
        false => graph.map(unweighted, |batch| {
            batch.reshape(batch.len(), batch.is_wide(), None);
            Ok(())
        }),
    })
}

fn open(input: Input, reading: &Reading) -> Result<Opened> {
    let (name, wanted, reading) = (input.name.clone(), input.member.clone(), reading.clone());
    let file = reading.bytes_of(input)?;
    let mut opened = Opened::new(None, move || {
        let chosen = || {
            let mut variables = Variables::read(file, &reading.context)?;
            let matrix = variables.matrices.remove(choose(&variables.matrices, wanted.as_deref())?);
            let table = properties(&matrix, variables, &name, &reading)?;
            let shape = Description::matrix(matrix.rows, matrix.columns);
            Ok((matrix, shape.with_vertices(shape.vertex_set().clone().with_properties(table)?)))
        };
        let (matrix, description) = chosen().map_err(|error: Error| error.at(&name))?;
        if matrix.is_complex {
            reading
                .context
                .notice(format!("{name}: of its complex values only the real parts are read"));
        }
        graph(matrix, description, &name, &reading)
    });
    opened.declares_vertices = true;
    Ok(opened)
}
