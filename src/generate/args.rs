//! The flags of `gen`.

use super::launcher::parse_part;
use super::{Generator, Simple, Split, Table};
use crate::error::{Error, Result};
use crate::units::parse_count;

/// Draw an R-MAT graph
///
/// Each edge picks a quadrant of the adjacency matrix, then a quadrant of that, and so on down to
/// one cell. The defaults are Graph500's.
///
/// Memory: constant. --simple sorts, within --memory.
#[derive(Clone, Debug, clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Example:\n  rmat-pipe gen -s 12 --noise 0.1 -o g.parquet"
)]
pub struct GenArgs {
    /// 2^S vertices, S from 1 to 62; RxC is a 2^R by 2^C matrix
    #[arg(short, long, value_name = "S", default_value = "16", value_parser = parse_scale)]
    scale: (u32, u32),
    /// Any vertex count, in place of --scale
    #[arg(short = 'n', long, value_name = "N", value_parser = parse_count, conflicts_with = "scale")]
    vertices: Option<u64>,
    /// Draws per vertex (per row if rectangular)
    #[arg(short, long, value_name = "F", default_value = "16", value_parser = parse_factor)]
    edge_factor: f64,
    /// Draws in all, such as 1e9, 2^30 or 500M
    #[arg(short = 'm', long, value_name = "M", value_parser = parse_count, conflicts_with = "edge_factor")]
    edges: Option<u64>,
    /// Probability of the top-left quadrant
    #[arg(short, default_value_t = 0.57, allow_hyphen_values = true)]
    a: f64,
    /// Probability of the top-right quadrant
    #[arg(short, default_value_t = 0.19, allow_hyphen_values = true)]
    b: f64,
    /// Probability of the bottom-left quadrant; the bottom-right gets the rest
    #[arg(short, default_value_t = 0.19, allow_hyphen_values = true)]
    c: f64,
    /// A k by k matrix such as '.4,.1,.1;.1,.1,0;.1,0,.1', normalised; gives k^S vertices
    #[arg(long, value_name = "MATRIX", conflicts_with_all = ["a", "b", "c"], allow_hyphen_values = true)]
    initiator: Option<String>,
    /// Smooth the degree distribution (NSKG); 0.1 is customary
    #[arg(long, value_name = "B", default_value_t = 0.0, allow_hyphen_values = true)]
    noise: f64,
    /// The kind of alias table
    #[arg(long, value_enum, default_value_t)]
    table: Table,
    /// The most entries of an alias table [default: the fastest for the other parameters]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    table_size: Option<u64>,
    /// Exactly M edges, with no loop and no duplicate
    #[arg(long, value_enum, value_name = "KIND")]
    simple: Option<Simple>,
    /// Plant K communities, from 2 to 4096: equal ranges of ids
    #[arg(long, value_name = "K")]
    communities: Option<u32>,
    /// The share of edges that stay within their community
    #[arg(long, value_name = "H", default_value_t = 0.7, requires = "communities")]
    homophily: f64,
    /// Another seed gives an independent graph
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Make one share: I/N with I from 0, or auto or auto/N under Slurm, MPI or Kubernetes
    #[arg(long, value_name = "I/N")]
    part: Option<String>,
    /// How parts divide the graph
    #[arg(long, value_enum, default_value_t)]
    split: Split,
}

fn parse_scale(text: &str) -> Result<(u32, u32), String> {
    let one = |text: &str| match parse_count(text).map(|count| (count, u32::try_from(count))) {
        Ok((_, Ok(scale))) => Ok(scale),
        Ok((count, _)) => Err(format!("the scale is an exponent; write --vertices {count}")),
        Err(_) => Err("expected a number from 1 to 62, or two as in 20x16".to_string()),
    };
    let (rows, columns) = text.split_once(['x', 'X']).unwrap_or((text, text));
    Ok((one(rows)?, one(columns)?))
}

fn parse_factor(text: &str) -> Result<f64, String> {
    text.parse().or_else(|_| parse_count(text).map(|count| count as f64))
}

fn parse_matrix(text: &str) -> Result<Vec<Vec<f64>>> {
    let number = |entry: &str| {
        entry.trim().parse().map_err(|_| {
            Error::usage(format!(
                "--initiator: `{entry}` is no number; put `,` between entries and `;` between rows"
            ))
        })
    };
    text.trim_end_matches(';').split(';').map(|row| row.split(',').map(number).collect()).collect()
}

impl GenArgs {
    pub fn seed(&self) -> u64 {
        self.seed
    }

    pub fn generator(&self) -> Result<Generator> {
        let mut generator = match self.vertices {
            Some(vertices) => Generator::with_vertices(vertices),
            None => Generator::rectangular(self.scale.0, self.scale.1),
        };
        generator = match self.edges {
            Some(edges) => generator.edges(edges),
            None => generator.edge_factor(self.edge_factor),
        };
        generator = match &self.initiator {
            Some(matrix) => generator.initiator(parse_matrix(matrix)?),
            None => generator.probabilities(self.a, self.b, self.c),
        };
        let part = self.part.as_ref().map(|part| parse_part(part, |name| std::env::var(name).ok()));
        Ok(Generator {
            table_size: self.table_size,
            simple: self.simple,
            communities: self.communities.map(|count| (count, self.homophily)),
            part: part.transpose()?,
            ..generator.noise(self.noise).table(self.table).seed(self.seed).split(self.split)
        })
    }
}
