use super::count::Counts;
use super::property_summary::Summary;
use super::{plot, print, printable, traits};
use crate::context::Context;
use crate::description::Description;
use crate::error::Result;
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::io::outputs::Outputs;
use crate::properties::type_name;
use crate::recipe::expectation_of;
use crate::units::grouped;
use serde_json::{Value, json};
use std::fmt::Write;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

const QUANTILES: [(&str, f64); 5] =
    [("min", 0.0), ("p50", 0.5), ("p90", 0.9), ("p99", 0.99), ("p999", 0.999)];

/// Count edges, degrees and components, and draw pictures
///
/// A graph from `gen` is shown beside what the model expects. In a directed graph the degree is
/// the out-degree, and components ignore direction.
///
/// Memory: holds and sorts the edges within --memory. Components need 8 bytes per vertex, and are
/// left out if that does not fit.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  rmat-pipe 'gen -s 12 | undirect | stats --plot g.png'")]
pub struct StatsArgs {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Draw the degree distribution and the adjacency matrix to a .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// What the model expects.
#[derive(serde::Serialize)]
struct Expected {
    distinct_edges: Option<f64>,
    isolated: Option<f64>,
    max_degree: Option<f64>,
}

/// JSON has no infinity, so that is a string.
fn number(value: f64) -> Value {
    if value.is_finite() { value.into() } else { value.to_string().into() }
}

fn as_json(counts: &Counts, expected: Option<&Expected>) -> Value {
    let d = &counts.description;
    let quantiles =
        QUANTILES.iter().map(|(name, share)| (name.to_string(), counts.quantile(*share).into()));
    json!({
        "vertices": d.shape().total(),
        "edges": counts.edges(),
        "arcs": counts.arcs(),
        "directed": d.is_directed(),
        "weighted": d.weight_type().is_some(),
        "self_loops": counts.self_loops,
        "duplicates": counts.edges() - counts.distinct,
        "distinct_edges": counts.distinct,
        "isolated": counts.isolated,
        "max_degree": counts.max_degree(),
        "max_in_degree": counts.max_in_degree,
        "degree_quantiles": serde_json::Map::from_iter(quantiles),
        "components": counts.components.map(|components| components.0),
        "largest_component": counts.components.map(|components| components.1),
        "clustering": counts.clustering,
        "communities": d.communities(),
        "homophily": counts.homophily,
        "weight_min": counts.weights.map(|weights| number(weights[0])),
        "weight_max": counts.weights.map(|weights| number(weights[1])),
        "weight_sum": counts.weights.map(|weights| number(weights[2])),
        "edge_properties": Vec::from_iter(counts.edge_properties.iter().map(Summary::as_json)),
        "vertex_properties": Vec::from_iter(counts.vertex_properties.iter().map(Summary::as_json)),
        "rows": d.rows(),
        "columns": d.columns(),
        "left": d.shape().left(),
        "fingerprint": counts.fingerprint.to_string(),
        "recipe": d.recipe(),
        "expected": expected,
    })
}

fn as_text(counts: &Counts, expected: Option<&Expected>) -> String {
    let d = &counts.description;
    let mut text = format!("{}\n", traits(d));
    if let Some(recipe) = d.recipe() {
        let _ = writeln!(text, "{}", printable(recipe));
    }
    let _ = writeln!(
        text,
        "{}",
        format!(
            "{:>36}{:>18}",
            expected.map_or("", |_| "counted"),
            expected.map_or("", |_| "model expects")
        )
        .trim_end()
    );
    let degree = if d.is_directed() { "out-degree" } else { "degree" };
    let rows = [
        ("vertices".to_string(), Some(d.shape().total()), None),
        ("  isolated".into(), Some(counts.isolated), expected.and_then(|e| e.isolated)),
        ("edges".into(), Some(counts.edges()), None),
        ("  distinct".into(), Some(counts.distinct), expected.and_then(|e| e.distinct_edges)),
        ("  duplicates".into(), Some(counts.edges() - counts.distinct), None),
        ("  self-loops".into(), Some(counts.self_loops), None),
        ("arcs".into(), (!d.is_directed()).then(|| counts.arcs()), None),
        (
            format!("largest {degree}"),
            Some(counts.max_degree()),
            expected.and_then(|e| e.max_degree),
        ),
        ("largest in-degree".into(), d.is_directed().then_some(counts.max_in_degree), None),
        ("components".into(), counts.components.map(|components| components.0), None),
        ("  largest".into(), counts.components.map(|components| components.1), None),
    ];
    for (label, count, model) in rows {
        let Some(count) = count else { continue };
        let beside = model.map_or(String::new(), |model| {
            let off = if model >= 100.0 {
                format!("  {:+.2}%", 100.0 * (count as f64 / model - 1.0))
            } else {
                String::new()
            };
            format!("{:>18}{off}", grouped(model.round() as u64))
        });
        let _ = writeln!(text, "{label:<18}{:>18}{beside}", grouped(count));
    }
    let [least, median, p90, p99, p999] =
        QUANTILES.map(|(_, share)| grouped(counts.quantile(share)));
    let mean = counts.arcs() as f64 / d.rows().max(1) as f64;
    let _ = writeln!(
        text,
        "\n{degree:<13}mean {mean:.1}, least {least}, median {median}, 90% {p90}, 99% {p99}, 99.9% {p999}"
    );
    for (name, share, meaning) in [
        ("clustering", counts.clustering, "of the wedges are closed (sampled)"),
        ("homophily", counts.homophily, "of the edges stay in their community"),
    ] {
        share.inspect(|share| _ = writeln!(text, "{name:<13}{share:.4} {meaning}"));
    }
    if let Some([least, most, sum]) = counts.weights {
        let _ = writeln!(text, "weights      from {least} to {most}, sum {sum}");
    }
    let _ = writeln!(text, "fingerprint  {}", counts.fingerprint);
    text + &property_table("edge property", &counts.edge_properties)
        + &property_table("vertex property", &counts.vertex_properties)
}

fn property_table(heading: &str, properties: &[Summary]) -> String {
    let line = |[name, kind, nulls, range]: [&str; 4]| {
        format!("{name:<22} {kind:<12} {nulls:>12}  {range}").trim_end().to_string() + "\n"
    };
    let mut text = if properties.is_empty() {
        String::new()
    } else {
        "\n".to_string() + &line([heading, "type", "nulls", "range"])
    };
    for property in properties {
        let [least, most] =
            property.range().map(|value| value.to_string().chars().take(32).collect::<String>());
        let range =
            if least == "null" { String::new() } else { printable(&format!("{least} to {most}")) };
        text += &line([
            &printable(&property.name),
            &type_name(&property.kind),
            &grouped(property.nulls),
            &range,
        ]);
    }
    text
}

/// Vertices by degree in powers of two, with bars on a log scale.
fn histogram(counts: &Counts) -> String {
    const WIDTH: f64 = 36.0;
    let mut bins = [0u64; 65];
    counts
        .degrees
        .iter()
        .for_each(|(degree, vertices)| bins[(64 - degree.leading_zeros()) as usize] += vertices);
    let most = (*bins.iter().max().unwrap_or(&0) as f64).ln_1p();
    let mut text = format!("\n{:>23}  vertices (log scale)\n", "degree");
    for (bin, &vertices) in
        bins.iter().enumerate().take(65 - counts.max_degree().leading_zeros() as usize)
    {
        let range = if bin < 2 {
            bin.to_string()
        } else {
            format!("{} - {}", grouped(1 << (bin - 1)), grouped(u64::MAX >> (64 - bin)))
        };
        let bar = "▇".repeat((WIDTH * (vertices as f64).ln_1p() / most).ceil() as usize);
        let _ =
            writeln!(text, "{range:>23}  {}", format!("{bar} {}", grouped(vertices)).trim_start());
    }
    text
}

impl StatsArgs {
    /// The file that it writes.
    pub fn output(&self) -> Option<&Path> {
        self.plot.as_deref()
    }

    pub fn rehearse(
        &self,
        graph: &Description,
        expected: &Expectation,
        run: &mut Rehearsal,
    ) -> Result<()> {
        Counts::rehearse(graph, expected, run)
    }

    pub fn run(
        &self,
        graph: impl FnOnce(&mut Outputs) -> Result<Graph>,
        context: &Context,
    ) -> Result<()> {
        let picture = self.output().map(plot::Picture::named).transpose()?;
        let counts = Outputs::publishing(context, |outputs| {
            let counts = Counts::of(graph(outputs)?)?;
            picture.map(|picture| picture.draw(&counts, outputs)).transpose()?;
            Ok(counts)
        })?;
        if counts.components.is_none() {
            context.notice("components are left out: they cannot spill, and do not fit the memory budget; raise --memory");
        }
        let model = expectation_of(&counts.description, context);
        let expected = model.has_model().then(|| Expected {
            distinct_edges: model.distinct_edges(),
            isolated: model.isolated(),
            max_degree: model.largest_degree(),
        });

        let text = match self.json {
            true => format!("{:#}\n", as_json(&counts, expected.as_ref())),
            false if std::io::stdout().is_terminal() => {
                as_text(&counts, expected.as_ref()) + &histogram(&counts)
            }
            false => as_text(&counts, expected.as_ref()),
        };
        print(&text, context)
    }
}
