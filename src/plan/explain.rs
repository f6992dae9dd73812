//! `--explain`: the plan and its expected sizes, before any work.

use super::outline::{Outline, Point, Start};
use super::{End, Plan};
use crate::context::Context;
use crate::convert::Destination;
use crate::description::Description;
use crate::error::Result;

use crate::stages::Flow;
use crate::units::{grouped, size};

fn line(step: &str, flow: &str, vertices: &str, edges: &str) -> String {
    format!("{step:<20}{flow:<9}{vertices:>19}  {edges:>24}").trim_end().to_string() + "\n"
}

fn step_line(step: &str, flow: Flow, after: Option<&Point>) -> String {
    let flow = match flow {
        Flow::Streams => "streams",
        Flow::Sorts { .. } => "sorts",
        Flow::Holds => "holds",
    };
    let Some(Point { description, edges, has_model, is_cut }) = after else {
        return line(step, flow, "", "");
    };
    let vertices = match description.shape().is_rectangle() {
        true => format!("{} x {}", grouped(description.rows()), grouped(description.columns())),
        false => grouped(description.vertices()),
    };
    let vertices = if *is_cut { format!("at most {vertices}") } else { vertices };
    let edges = edges.map_or("unknown".to_string(), |edges| {
        let likely = grouped(edges.likely.round() as u64);
        match description.edges() {
            Some(exact) if edges.least == edges.most => grouped(exact),
            _ if *is_cut => format!("at most {likely}"),
            _ if *has_model || !description.guarantees().is_unique() => format!("about {likely}"),
            _ => format!("at most {likely}"),
        }
    });
    line(step, flow, &vertices, &edges)
}

fn output_line(to: &Destination, bytes: Option<f64>) -> String {
    let name = to.target.name(&to.path);
    let Some(bytes) = bytes else { return name };
    let before = if to.is_compressed() { " before compression" } else { "" };
    format!("{name}, about {} ({} bytes){before}", size(bytes), grouped(bytes as u64))
}

impl Plan {
    pub(super) fn planned_destination(
        &self,
        start: &Start,
        context: &Context,
    ) -> Result<Option<Destination>> {
        let output = match &self.end {
            End::Write(output) => output,
            End::Split(end) => {
                return end
                    .destinations(self, context)
                    .and(end.output.planned_destination())
                    .map(Some);
            }
            _ => return Ok(None),
        };
        let named = output.for_part(start.part())?;
        match output.names_a_part() {
            true => named.planned_destination().map(Some),
            false => self.checked_destination(&named, context).map(Some),
        }
    }

    fn steps(&self, start: &Start, to: Option<&Destination>, outline: Option<&Outline>) -> String {
        let point = |i: usize| outline.map(|outline| &outline.points[i]);
        let (source, flow) = start.label();
        let mut text = line("stage", "", "vertices", "edges") + &step_line(&source, flow, point(0));
        for (i, (name, stage)) in
            self.stages.iter().enumerate().filter(|(_, stage)| stage.0 != "convert")
        {
            text += &step_line(name, stage.flow(), point(i + 1));
        }
        if let End::Split(_) = self.end {
            let last = outline.and_then(|outline| outline.points.last());
            text += &step_line("split, all sets", Flow::Holds, last);
        }
        let sorts = Flow::Sorts { merges: false };
        if let Some(to) = to {
            let any_graph =
                if (to.writer.adjacency)(&Description::default()) { sorts } else { Flow::Streams };
            let flow = outline
                .and_then(|outline| outline.write.as_ref())
                .map_or(any_graph, |write| write.flow);
            text += &step_line(&format!("write {}", to.format.name), flow, None);
        } else if let End::Stats(_) = self.end {
            text += &step_line("stats", sorts, None);
        } else if let End::Fit(_) = self.end {
            text += &step_line("fit", sorts, None);
        }
        text
    }

    pub fn explain(&self, context: &Context) -> Result<String> {
        if let End::Diff(_) = self.end {
            let limit = size(context.memory_limit() as f64);
            return Ok(line("stage", "", "vertices", "edges")
                + &step_line("diff", Flow::Holds, None)
                + &format!(
                    "\noutput  a report\nmemory  at most {limit}; the edges of both graphs are held, and spill beyond it\n"
                ));
        }
        let start = Start::of(&self.source, context)?;
        let to = self.planned_destination(&start, context)?;
        to.iter().for_each(|to| to.spill_beside(context));
        let [lightest, likely, heaviest] = self.outlines(&start, to.as_ref(), context)?;
        if let Some(refusal) = lightest.as_ref().and_then(|outline| outline.refusal.clone()) {
            return Err(refusal);
        }

        let mut text = self.steps(&start, to.as_ref(), likely.as_ref());
        let is_sized = |outline: &Outline| outline.points.iter().all(|point| point.edges.is_some());
        let (likely, limit) = (likely.filter(is_sized), context.memory_limit());
        let write = likely.as_ref().and_then(|outline| outline.write.as_ref());
        let output = to.as_ref().map(|to| output_line(to, write.map(|write| write.bytes)));
        text += &format!("\noutput  {}\n", output.as_deref().unwrap_or("a report"));
        let (Some(lightest), Some(likely), Some(heaviest)) = (&lightest, &likely, heaviest) else {
            let limit = size(limit as f64);
            return Ok(text
                + &format!(
                    "memory  at most {limit}; the input does not state its size, so the rest is unknown\n"
                ));
        };
        let memory = size(likely.peak_memory.min(limit) as f64);
        text += &format!("memory  about {memory}, of a budget of {}\n", size(limit as f64));
        if let Some(refusal) = &heaviest.refusal {
            text += &format!("        at worst, {refusal}\n");
        }
        text += &format!("threads {}\n", context.threads_in_use());
        text += &match (lightest.spilled > 0.0, heaviest.spilled > 0.0) {
            (true, _) => format!("spill   about {}\n", size(likely.spilled.max(lightest.spilled))),
            (false, true) => format!("spill   possible, up to {}\n", size(heaviest.spilled)),
            (false, false) => "spill   none\n".to_string(),
        };
        if let Some(passes) = likely.passes {
            text +=
                &format!("passes  about {passes} and one to count, each drawing all edges again\n");
        }
        if !context.may_spill() && heaviest.spilled > 0.0 {
            text += "        --no-spill refuses this run\n";
        }
        let last = write
            .map(|write| &write.description)
            .or(likely.points.last().map(|point| &point.description));
        text += &last.map(crate::inspect::property_lines).unwrap_or_default();
        if let Some(recipe) =
            last.and_then(Description::recipe).filter(|_| !matches!(self.end, End::Split(_)))
        {
            text += &format!("recipe  {}\n", crate::inspect::printable(recipe));
        }
        Ok(text)
    }
}
