//! `--explain`: the plan and its expected sizes, before any work.

use super::outlook::Outlook;
use super::{End, Pipeline, Source};
use crate::context::{BASE_MEMORY, Context};
use crate::error::Result;
use crate::formats::read::{InputArgs, Reading};
use crate::formats::write::OutputArgs;
use crate::formats::{Extent, Format};
use crate::graph::{Description, WeightType};
use crate::sort::Plan;
use crate::spool::SPOOL_SHARE;
use crate::stages::Flow;
use crate::units::{grouped, size};
use std::fmt::Write;

/// The memory and spill space of the steps that hold edges, in order.
struct Costs<'a> {
    context: &'a Context,
    steps: Vec<(f64, f64)>,
    /// A sort that a later `csr` or writer may still share.
    pending: Option<Plan>,
}

impl Costs<'_> {
    fn plan(outlook: &Outlook) -> Plan {
        Plan { edges: outlook.edges().map(|edges| edges as u64), ..Plan::new(&outlook.description) }
    }

    fn run_sort(&mut self) {
        self.steps.extend(self.pending.take().map(|plan| plan.cost(self.context)));
    }

    fn hold(&mut self, description: &Description, records: Option<f64>) {
        self.run_sort();
        let record = if description.is_wide() { 16.0 } else { 8.0 }
            + description.weights.map_or(0.0, |_| 8.0);
        let bytes = records.unwrap_or(0.0) * record;
        let in_memory = bytes.min(self.context.share(SPOOL_SHARE) as f64);
        self.steps.push((in_memory, bytes - in_memory));
    }

    /// One step is emptied while the next fills, so two are alive at a time.
    fn peak(&self, of: fn(&(f64, f64)) -> f64) -> f64 {
        let amounts: Vec<f64> = self.steps.iter().map(of).chain([0.0]).collect();
        amounts.windows(2).map(|pair| pair[0] + pair[1]).fold(0.0, f64::max)
    }
}

struct Table(String);

impl Table {
    fn row(&mut self, stage: &str, flow: &str, outlook: Option<&Outlook>) {
        let (vertices, edges) = outlook.map_or_else(Default::default, |outlook| {
            let description = &outlook.description;
            let vertices = description.shape.map_or(grouped(description.vertices), |(r, c)| {
                format!("{} x {}", grouped(r), grouped(c))
            });
            let edges = match (description.edges, outlook.edges()) {
                (Some(edges), _) => grouped(edges),
                (None, Some(edges)) if outlook.has_model() || !description.unique => {
                    format!("about {}", grouped(edges.round() as u64))
                }
                (None, Some(edges)) => format!("at most {}", grouped(edges as u64)),
                (None, None) => "unknown".to_string(),
            };
            (vertices, edges)
        });
        self.line(stage, flow, &vertices, &edges);
    }

    fn line(&mut self, stage: &str, flow: &str, vertices: &str, edges: &str) {
        let _ = writeln!(
            self.0,
            "{}",
            format!("{stage:<20}{flow:<9}{vertices:>19}  {edges:>24}").trim_end()
        );
    }
}

/// The inputs' format and their joint header, if all have one.
fn headers(flags: &InputArgs, context: &Context) -> Result<(&'static Format, Option<Description>)> {
    let reading = Reading { flags: flags.clone(), context: context.clone() };
    let files = reading
        .paths()?
        .iter()
        .map(|path| reading.open(path).map(|file| (file.format, file.opened.header)))
        .collect::<Result<Vec<_>>>()?;
    let format = files[0].0;
    let join = |all: Option<Description>, next: Option<Description>| {
        let (all, next) = (all?, next?);
        let edges = all.edges.zip(next.edges).map(|(a, b)| a.saturating_add(b));
        Some(Description {
            vertices: all.vertices.max(next.vertices),
            edges,
            recipe: None,
            part: None,
            row_range: None,
            ..all
        })
    };
    Ok((format, files.into_iter().map(|file| file.1).reduce(join).flatten()))
}

/// Adds the writer's row and returns the line about the output.
fn plan_output(
    output: &OutputArgs,
    outlook: Option<&Outlook>,
    table: &mut Table,
    costs: &mut Costs,
) -> Result<String> {
    let description = outlook.map(|outlook| &outlook.description);
    let named = output.for_part(description, false)?;
    // The folder of a part is made only when the part is.
    let destination = match output.names_a_part() {
        true => {
            OutputArgs { to: Some(named.format(true)?), ..OutputArgs::default() }.destination()?
        }
        false => named.destination()?,
    };
    let (writer, label) = (destination.writer, format!("write {}", destination.format.name));
    let name =
        named.output.map_or("standard output".to_string(), |path| path.display().to_string());
    let Some((outlook, description)) = outlook.zip(description) else {
        table.row(
            &label,
            if (writer.adjacency)(&Description::default()) { "sorts" } else { "streams" },
            None,
        );
        return Ok(name);
    };
    let (adjacency, spools) = ((writer.adjacency)(description), (writer.spools)(description));
    let sorts =
        adjacency && costs.pending.is_none() && !(description.sorted && description.directed);
    if adjacency {
        costs.pending = costs
            .pending
            .or(sorts.then(|| Costs::plan(outlook)))
            .map(|plan| Plan { mirror: !description.directed, ..plan });
    }
    if spools {
        costs.hold(description, if adjacency { outlook.arcs() } else { outlook.edges() });
    }
    table.row(
        &label,
        if sorts {
            "sorts"
        } else if spools {
            "holds"
        } else {
            "streams"
        },
        None,
    );

    let keeps_repeats = writer.holds.contains(&crate::formats::Holds::Repeats);
    let (Some(mut edges), Some(mut arcs)) = (outlook.edges(), outlook.arcs()) else {
        return Ok(name);
    };
    if let Some(distinct) = outlook.distinct_edges().filter(|_| !keeps_repeats && edges > 0.0) {
        (edges, arcs) = (distinct, arcs * distinct / edges);
    }
    let edges = if output.both_directions && !adjacency { arcs } else { edges };
    let vertices = description.vertices as f64;
    let digits = vertices.max(1.0).log10().ceil().max(1.0);
    let id_text = 1.0 + digits - (10f64.powf(digits - 1.0) * 10.0 / 9.0 / vertices).min(1.0);
    let weight_text =
        description.weights.map_or(0.0, |kind| if kind == WeightType::Int { 3.6 } else { 19.3 });
    let bytes = (writer.size)(&Extent { description, vertices, edges, arcs, id_text, weight_text });
    let before = if destination.is_compressed() { " before compression" } else { "" };
    Ok(format!("{name}, about {} ({} bytes){before}", size(bytes), grouped(bytes as u64)))
}

pub fn explain(pipeline: &Pipeline, context: &Context) -> Result<String> {
    let (mut table, mut costs) =
        (Table(String::new()), Costs { context, steps: Vec::new(), pending: None });
    table.line("stage", "", "vertices", "edges");
    let mut outlook = match &pipeline.source {
        Source::Generate(generator) => {
            let (outlook, spec) =
                (Outlook::of_generator(generator, context)?, generator.resolve()?);
            if spec.simple.is_some() {
                let numbered = Description {
                    weights: Some(WeightType::Int),
                    estimate: Some(spec.draws as u64),
                    ..spec.description
                };
                costs.pending = Some(Plan::new(&numbered));
                costs.hold(&numbered, outlook.edges());
            }
            table.row(
                "gen",
                if spec.simple.is_some() { "sorts" } else { "streams" },
                Some(&outlook),
            );
            Some(outlook)
        }
        Source::Read(flags) => {
            let (format, header) = headers(flags, context)?;
            let outlook = header.map(|header| Outlook::of_description(&header, context));
            let holds = format.is_text() || outlook.is_none();
            if let Some(outlook) = outlook.as_ref().filter(|_| holds) {
                costs.hold(&outlook.description, outlook.edges());
            }
            table.row(
                &format!("read {}", format.name),
                if holds { "holds" } else { "streams" },
                outlook.as_ref(),
            );
            outlook
        }
    };
    for (name, stage) in pipeline.stages.iter().filter(|stage| stage.0 != "convert") {
        if let Some(outlook) = &mut outlook {
            match stage.flow() {
                Flow::Streams => costs.run_sort(),
                Flow::Sorts => costs.pending = costs.pending.or(Some(Costs::plan(outlook))),
                Flow::Compacts => costs.hold(&outlook.description, outlook.edges()),
            }
            outlook.advance(name, stage.as_ref())?;
        }
        let flow = match stage.flow() {
            Flow::Streams => "streams",
            Flow::Sorts => "sorts",
            Flow::Compacts => "holds",
        };
        table.row(name, flow, outlook.as_ref());
    }
    let output = match (&pipeline.end, &outlook) {
        (End::Write(output), _) => plan_output(output, outlook.as_ref(), &mut table, &mut costs)?,
        (End::Stats(_), Some(outlook)) => {
            costs.hold(&outlook.description, outlook.edges());
            costs.pending = Some(Costs::plan(outlook));
            table.row("stats", "sorts", None);
            "a report".to_string()
        }
        _ => "a report".to_string(),
    };
    costs.run_sort();

    let (mut text, budget) = (table.0, context.budget() as f64);
    let _ = writeln!(text, "\noutput  {output}");
    let Some(outlook) = outlook.filter(|outlook| outlook.edges().is_some()) else {
        let _ = writeln!(
            text,
            "memory  at most {}; the input does not state its size, so the rest is unknown",
            size(budget)
        );
        return Ok(text);
    };
    let (memory, spill) = (
        (BASE_MEMORY as f64 + 1.1 * costs.peak(|cost| cost.0)).min(budget),
        costs.peak(|cost| cost.1),
    );
    let _ = writeln!(text, "memory  about {}, of a budget of {}", size(memory), size(budget));
    let _ = writeln!(
        text,
        "spill   {}",
        if spill > 0.0 { format!("about {}", size(spill)) } else { "none".to_string() }
    );
    if let Some(recipe) = outlook.description.recipe() {
        let _ = writeln!(text, "recipe  {recipe}");
    }
    Ok(text)
}
