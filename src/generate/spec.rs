//! Checks a generator's parameters, settles what they leave open, and spells out the recipe.

use super::communities::Planted;
use super::model::{Level, Model};
use super::{Amount, Generator, Initiator, Simple, Size, Split, Table, fixed, simple};
use crate::description::{
    Communities, Count, Description, Guarantees, MOST_COMMUNITIES, Origin, Part,
};
use crate::description::{Ranges, Shape, Vertices};
use crate::error::{Result, refuse};
use crate::units::flag_value;
use std::ops::Range;

const MOST_SCALE: u32 = 62;
const MOST_EDGES: u64 = i64::MAX as u64;
const LARGEST_INITIATOR: usize = 64;
const MOST_TABLE_BITS: u32 = 20;
/// The default table sizes, from the sweep in `docs/performance.md`: a table in registers where
/// whole levels fill it, else one in L2.
const SMALL_TABLE_BITS: u32 = 6;
const LARGE_TABLE_BITS: u32 = 16;
const VARIABLE_TABLE_BITS: u32 = 14;
/// With less of the model inside `--vertices`, redrawing would take too long.
const LEAST_MASS_INSIDE: f64 = 1e-3;

/// Checked parameters, with nothing left to choose.
pub(crate) struct Spec {
    pub model: Model,
    pub description: Description,
    /// The edges of the whole graph.
    pub edges: u64,
    /// The draws that they are expected to take, which is more with `--simple`.
    pub draws: f64,
    pub simple: Option<Simple>,
    pub table: Table,
    pub table_bits: u32,
    pub seed: u64,
    pub share: Share,
}

/// What a process draws.
#[derive(Clone)]
pub(crate) enum Share {
    /// These places of the untiled sequence.
    Slice(Range<u64>),
    /// The edges of the tiled graph that the split gives to these vertices.
    Tiles(Split, Range<u64>),
}

impl Spec {
    /// Draws that miss a cropped graph can need more bits than its ids.
    pub fn draws_wide(&self) -> bool {
        self.model.spans[0].0.max(self.model.spans[0].1) > 1 << 32 || self.description.is_wide()
    }
}

impl Generator {
    pub(crate) fn resolve(&self) -> Result<Spec> {
        let model = self.model().and_then(|whole| self.planted_in(whole))?;
        let rows = model.whole_size().0;
        let edges = match self.amount {
            Amount::InAll(edges) => u128::from(edges),
            Amount::PerVertex(factor) if !(factor >= 0.0 && factor.is_finite()) => {
                refuse!("--edge-factor is {factor}; give a number from 0 up, such as 16")
            }
            Amount::PerVertex(factor) => {
                let fraction = (factor.fract() * rows as f64).round() as u128;
                (factor as u128).saturating_mul(rows.into()).saturating_add(fraction)
            }
        };
        let Some(edges) = u64::try_from(edges).ok().filter(|&edges| edges <= MOST_EDGES) else {
            refuse!("that is 2^63 edges or more; give a smaller count with --edges");
        };
        let (table, table_bits) = self.choose_table(&model)?;
        let (index, count) = self.part.unwrap_or((0, 1));
        let Some(part) = Part::new(index, count, self.split) else {
            refuse!("there is no part {index} of {count}; parts are numbered from 0 to N - 1");
        };
        let part = self.part.map(|_| part);
        let origin = Origin::new(Some(self.recipe(edges, table, table_bits, part)), part);
        let (share, description) = self.share(&model, edges)?;
        let (simple, seed, draws) = (self.simple, self.seed, edges as f64);
        let mut spec =
            Spec { model, description, edges, draws, simple, table, table_bits, seed, share };
        if let Some(simple) = simple {
            if self.split != Split::Edges || self.part.is_some_and(|part| part.1 > 1) {
                refuse!(
                    "--simple counts edges over the whole graph, which no part can do alone; for \
                     simple parts use `gen --split pairs | undirect | dedup --drop-loops`"
                );
            }
            if simple == Simple::Undirected && spec.description.shape().is_rectangle() {
                refuse!(
                    "a rectangular graph cannot be undirected; use `gen --simple directed | bipartite | undirect`"
                );
            }
            spec.draws = simple::expected_draws(&spec, simple)?;
            let loop_free = !spec.description.shape().is_rectangle();
            spec.description = spec
                .description
                .with_direction(simple == Simple::Directed)
                .keeping(Guarantees { loop_free, ..Guarantees::default() }.sorted(true));
        }
        Ok(Spec { description: spec.description.with_origin(origin), ..spec })
    }

    /// This part's share of `edges` draws, and its description.
    fn share(&self, model: &Model, edges: u64) -> Result<(Share, Description)> {
        let (index, count) = self.part.unwrap_or((0, 1));
        let (rows, columns) = model.whole_size();
        let mut vertices = Vertices::from(Shape::of_matrix(rows, columns));
        if let Some((count, _)) = self.communities {
            vertices = vertices.with_communities(Communities::in_ranges(count, rows, self.seed))?;
        }
        let whole = Description::new(vertices, true).counted(edges);
        if self.split == Split::Edges {
            let [start, end] = [index, index + 1]
                .map(|index| (u128::from(edges) * u128::from(index) / u128::from(count)) as u64);
            return Ok((Share::Slice(start..end), whole.counted(end - start)));
        }
        let own = self.split.own_vertices(model, index, count);
        let expected = (edges as f64 * self.split.share_of(model, &own)).round() as u64;
        let row_range = (self.split == Split::Rows).then_some((own.start, own.end));
        let part = whole
            .with_count(Count::About(expected))
            .keeping(Guarantees { row_range, ..Guarantees::default() });
        Ok((Share::Tiles(self.split, own), if count > 1 { part } else { whole }))
    }

    fn level(&self) -> Result<Level> {
        let (k, mut cells) = match &self.initiator {
            Initiator::Quadrants(abc) => (2, abc.to_vec()),
            Initiator::Matrix(rows) => {
                let k = rows.len();
                if !(2..=LARGEST_INITIATOR).contains(&k) || rows.iter().any(|row| row.len() != k) {
                    refuse!(
                        "--initiator must be k rows of k numbers, k from 2 to {LARGEST_INITIATOR}, such as '.5,.2;.2,.1'"
                    );
                }
                (k, rows.concat())
            }
        };
        if let Some(bad) = cells.iter().find(|p| !(**p >= 0.0 && p.is_finite())) {
            refuse!("a probability is {bad}; each must be a number from 0 to 1");
        }
        let sum: f64 = cells.iter().sum();
        if let Initiator::Matrix(_) = self.initiator {
            if !(sum > 0.0 && sum.is_finite()) {
                refuse!("--initiator adds up to {sum}; give at least one entry above 0");
            }
            cells.iter_mut().for_each(|p| *p /= sum);
        } else {
            // Decimal fractions that add up to 1 can miss it by a rounding error.
            const ROUNDING: f64 = 4.0 * f64::EPSILON;
            if sum > 1.0 + ROUNDING {
                let [a, b, c] = [cells[0], cells[1], cells[2]];
                refuse!(
                    "-a {a}, -b {b} and -c {c} add up to more than 1; lower them, so that d = 1 - a - b - c is not negative"
                );
            }
            cells.push(if sum < 1.0 - ROUNDING { 1.0 - sum } else { 0.0 });
        }
        Ok(Level { rows: k, columns: k, cells })
    }

    fn model(&self) -> Result<Model> {
        let level = self.level()?;
        let k = level.rows as u64;
        let most = (1u64 << MOST_SCALE).ilog(k);
        let scales = match self.size {
            Size::Scales(rows, columns) => (rows, columns),
            Size::Vertices(n) if n == 0 || n > k.pow(most) => {
                refuse!("--vertices must be from 1 to {k}^{most}")
            }
            Size::Vertices(n) => [(n - 1).max(1).ilog(k) + 1; 2].into(),
        };
        if let Some(bad) =
            [scales.0, scales.1].into_iter().find(|scale| !(1..=most).contains(scale))
        {
            let meant = if bad > MOST_SCALE {
                format!("; for {bad} vertices write --vertices {bad}")
            } else {
                String::new()
            };
            refuse!(
                "--scale {bad} would mean {k}^{bad} vertices; it must be from 1 to {most}{meant}"
            );
        }
        if self.noise != 0.0 {
            if k != 2 {
                refuse!("--noise is defined for 2 by 2 initiators only; leave it out");
            }
            let most = level.most_noise();
            if !(0.0..=most + f64::EPSILON).contains(&self.noise) || most == 0.0 {
                refuse!(
                    "--noise {} would make a probability negative; it must be from 0 to {}, the least of (a + d) / 2, b and c",
                    self.noise,
                    most as f32
                );
            }
        }
        let mut model = Model::new(&level, scales, self.noise, self.seed);
        if let Size::Vertices(n) = self.size {
            (model.rows, model.columns) = (n, n);
            if model.mass_inside() < LEAST_MASS_INSIDE {
                refuse!(
                    "fewer than 1 draw in 1,000 falls within --vertices {n}; use --scale {}, or make low ids likelier",
                    scales.0
                );
            }
        }
        Ok(model)
    }

    /// The model of one community of `whole`, with all of them, if there are any.
    fn planted_in(&self, whole: Model) -> Result<Model> {
        let Some((count, homophily)) = self.communities else { return Ok(whole) };
        if !(2..=MOST_COMMUNITIES).contains(&count) {
            refuse!("--communities is {count}; give a number from 2 to {MOST_COMMUNITIES}");
        } else if !(0.0..=1.0).contains(&homophily) {
            refuse!(
                "--homophily is {homophily}; give the share of edges within communities, from 0 to 1"
            );
        } else if whole.rows != whole.columns {
            refuse!(
                "--communities does not go with a rectangular --scale; give one number, and put `bipartite` after `gen`"
            );
        } else if self.simple.is_some() {
            refuse!(
                "--communities does not go with --simple; use `gen | undirect | dedup --drop-loops`, or `gen | dedup --drop-loops`"
            );
        } else if whole.rows < count.into() {
            refuse!(
                "--communities {count} needs as many vertices, and there are {}; raise --scale",
                whole.rows
            );
        }
        let ranges = Ranges::new(count, whole.rows);
        let one = Self { size: Size::Vertices(ranges.size), ..self.clone() }.model();
        let one = one.map_err(|error| error.at("each of the --communities"))?;
        Ok(Model { communities: Some(Planted { ranges, homophily }), ..one })
    }

    fn choose_table(&self, model: &Model) -> Result<(Table, u32)> {
        let first = &model.levels[0];
        let least = fixed::table_bits(std::slice::from_ref(first));
        let bits = match self.table_size {
            None if self.table == Table::Variable => VARIABLE_TABLE_BITS,
            None if least == 2 || least == SMALL_TABLE_BITS => SMALL_TABLE_BITS,
            None => LARGE_TABLE_BITS,
            Some(size) if (1 << least..=1 << MOST_TABLE_BITS).contains(&size) => size.ilog2(),
            Some(size) => refuse!(
                "--table-size {size} must be from {} to {} entries",
                1 << least,
                1 << MOST_TABLE_BITS
            ),
        };
        let uniform = first.cells.len() == 4 && model.levels.iter().all(|level| level == first);
        match self.table {
            Table::Variable if !uniform => refuse!(
                "--table variable needs the same 2 by 2 matrix at every level, so no --noise, \
                 rectangle or larger initiator; use --table fixed"
            ),
            // In the sweep, fixed lengths won at every skew.
            Table::Auto => Ok((Table::Fixed, bits)),
            table => Ok((table, bits)),
        }
    }

    fn recipe(&self, edges: u64, table: Table, table_bits: u32, part: Option<Part>) -> String {
        let size = match self.size {
            Size::Scales(rows, columns) if rows == columns => format!("--scale {rows}"),
            Size::Scales(rows, columns) => format!("--scale {rows}x{columns}"),
            Size::Vertices(vertices) => format!("--vertices {vertices}"),
        };
        let initiator = match &self.initiator {
            Initiator::Quadrants([a, b, c]) => format!("-a {a} -b {b} -c {c}"),
            Initiator::Matrix(rows) => {
                let row =
                    |row: &Vec<f64>| row.iter().map(f64::to_string).collect::<Vec<_>>().join(",");
                format!("--initiator '{}'", rows.iter().map(row).collect::<Vec<_>>().join(";"))
            }
        };
        let (noise, seed, table, entries) =
            (self.noise, self.seed, flag_value(table), 1u64 << table_bits);
        let mut recipe = format!(
            "gen {size} --edges {edges} {initiator} --noise {noise} --table {table} --table-size {entries} --seed {seed}"
        );
        if let Some(simple) = self.simple {
            recipe += &format!(" --simple {}", flag_value(simple));
        }
        if let Some((count, homophily)) = self.communities {
            recipe += &format!(" --communities {count} --homophily {homophily}");
        }
        if self.split != Split::Edges {
            recipe += &format!(" --split {}", flag_value(self.split));
        }
        recipe + &part.map_or(String::new(), Part::flag)
    }
}
