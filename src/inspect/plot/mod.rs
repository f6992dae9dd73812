//! The picture of `stats --plot`: the degree distribution beside the adjacency matrix. It is laid
//! out once, as shapes, and then rendered as SVG or PNG.

mod comparison;
mod render;

pub use comparison::Comparison;

use super::count::Counts;
use super::tally::Density;

use crate::error::{Result, refuse};
use crate::io::compress::suffix;
use crate::io::outputs::Outputs;
use crate::units::{counted, grouped};
use render::{Anchor, Colour, Scene, Shape};
use std::collections::BTreeSet;
use std::path::Path;

const WIDTH: f64 = 1400.0;
const HEIGHT: f64 = 770.0;
const TOP: f64 = 150.0;
const SIDE: f64 = 512.0;
const INK: Colour = [33, 41, 52];
const FAINT: Colour = [105, 115, 128];
const GRID: Colour = [226, 230, 235];
const EMPTY: Colour = [248, 249, 251];
const DOT: Colour = [31, 104, 180];
/// From sparse to dense.
const RAMP: [Colour; 5] =
    [[226, 238, 248], [140, 192, 226], [49, 124, 190], [62, 44, 140], [40, 4, 52]];
const SHADES: usize = 48;

pub struct Picture<'a> {
    path: &'a Path,
    is_svg: bool,
}

fn shade(level: usize) -> Colour {
    let place = level as f64 / (SHADES - 1) as f64 * (RAMP.len() - 1) as f64;
    let below = (place as usize).min(RAMP.len() - 2);
    let blend = place - below as f64;
    [0, 1, 2].map(|i| {
        (f64::from(RAMP[below][i]) * (1.0 - blend) + f64::from(RAMP[below + 1][i]) * blend) as u8
    })
}

/// 1, 10, 100, 1k, 10k, ...
fn power_label(power: u32) -> String {
    format!("{}{}", 10u32.pow(power % 3), ["", "k", "M", "G", "T", "P", "E"][power as usize / 3])
}

fn degree_panel(scene: &mut Scene, counts: &Counts) {
    let (left, width, bottom) = (110.0, 540.0, TOP + SIDE);
    let points = || {
        counts
            .degrees
            .iter()
            .filter(|(degree, _)| **degree > 0)
            .map(|(&d, &n)| ((d as f64).log10(), (n as f64).log10()))
    };
    let (most_x, most_y) =
        points().fold((1f64, 1f64), |most, (x, y)| (most.0.max(x), most.1.max(y)));
    let x_of = |x: f64| left + 14.0 + x / most_x * (width - 28.0);
    let y_of = |y: f64| bottom - 14.0 - y / most_y * (SIDE - 28.0);
    scene.rect([left, TOP, width, SIDE], EMPTY);
    for power in 0..=most_x as u32 {
        scene.rect([x_of(power.into()), TOP, 1.0, SIDE], GRID);
        scene.label([x_of(power.into()), bottom + 8.0], Anchor::Middle, FAINT, power_label(power));
    }
    for power in 0..=most_y as u32 {
        scene.rect([left, y_of(power.into()), width, 1.0], GRID);
        scene.label(
            [left - 10.0, y_of(power.into()) - 10.0],
            Anchor::End,
            FAINT,
            power_label(power),
        );
    }
    let pixels: BTreeSet<(i32, i32)> =
        points().map(|(x, y)| (x_of(x).round() as i32, y_of(y).round() as i32)).collect();
    scene.0.extend(pixels.into_iter().map(|(x, y)| Shape::Dot([x.into(), y.into()], DOT)));
    let degree = if counts.description.is_directed() { "out-degree" } else { "degree" };
    scene.label(
        [left, TOP - 32.0],
        Anchor::Start,
        INK,
        format!("Vertices of each {degree} (log-log)"),
    );
    let without = counts
        .degrees
        .get(&0)
        .map_or(String::new(), |&n| format!(" (not shown: {} with 0)", grouped(n)));
    scene.label(
        [left + width / 2.0, bottom + 40.0],
        Anchor::Middle,
        FAINT,
        format!("{degree}{without}"),
    );
}

fn matrix_panel(scene: &mut Scene, counts: &Counts) {
    let (left, bottom, Density { rows, columns, arcs }) = (740.0, TOP + SIDE, &counts.density);
    let filled = || arcs.iter().copied().filter(|&arcs| arcs > 0);
    let (least, most) = (filled().min().unwrap_or(1), filled().max().unwrap_or(1));
    let level = |arcs: u64| match least == most {
        true => SHADES * 2 / 3,
        false => ((arcs as f64 / least as f64).ln() / (most as f64 / least as f64).ln()
            * (SHADES - 1) as f64)
            .round() as usize,
    };
    scene.rect([left, TOP, SIDE, SIDE], EMPTY);
    let edge = |i: usize, of: usize| (i as f64 * SIDE / of as f64).round();
    let mut blocks: Vec<(usize, usize)> =
        (0..arcs.len()).filter(|&i| arcs[i] > 0).map(|i| (level(arcs[i]), i)).collect();
    // Blocks of one shade become one SVG path.
    blocks.sort_unstable();
    for (level, row, column) in
        blocks.into_iter().map(|(level, i)| (level, i / columns, i % columns))
    {
        let (x, y) = (edge(column, *columns), edge(row, *rows));
        scene.rect(
            [left + x, TOP + y, edge(column + 1, *columns) - x, edge(row + 1, *rows) - y],
            shade(level),
        );
    }
    scene.label(
        [left, TOP - 32.0],
        Anchor::Start,
        INK,
        "Adjacency matrix: arcs per block (log scale)".into(),
    );
    scene.label([left, bottom + 8.0], Anchor::Start, FAINT, "0".into());
    scene.label(
        [left + SIDE, bottom + 8.0],
        Anchor::End,
        FAINT,
        grouped(counts.description.columns().saturating_sub(1)),
    );
    scene.label(
        [left + SIDE / 2.0, bottom + 40.0],
        Anchor::Middle,
        FAINT,
        "target id (source ids run down)".into(),
    );
    let bar = left + SIDE + 16.0;
    for level in (0..SHADES).filter(|_| least < most) {
        let top = edge(SHADES - 1 - level, SHADES);
        scene.rect([bar, TOP + top, 14.0, edge(SHADES - level, SHADES) - top], shade(level));
    }
    for (arcs, y) in [(most, TOP), (least, bottom - 20.0)].into_iter().filter(|_| least < most) {
        scene.label([bar + 20.0, y], Anchor::Start, FAINT, grouped(arcs));
    }
}

impl<'a> Picture<'a> {
    /// Checks the name before any work.
    pub fn named(path: &'a Path) -> Result<Self> {
        match suffix(path).as_str() {
            kind @ ("svg" | "png") => Ok(Self { is_svg: kind == "svg", path }),
            _ => refuse!("--plot {} must end in .svg or .png", path.display()),
        }
    }

    pub(super) fn draw(self, counts: &Counts, outputs: &mut Outputs) -> Result<()> {
        let description = &counts.description;
        let direction = if description.is_directed() { "directed" } else { "undirected" };
        let title = format!(
            "{}, {}, {direction}",
            counted(description.shape().total(), "vertex"),
            counted(counts.edges(), "edge")
        );
        let recipe = description.recipe().map_or_else(|| super::traits(description), String::from);
        let mut scene = titled(title, &super::printable(&recipe));
        degree_panel(&mut scene, counts);
        matrix_panel(&mut scene, counts);
        self.write(&scene, outputs)
    }

    fn write(self, scene: &Scene, outputs: &mut Outputs) -> Result<()> {
        let size = (WIDTH as usize, HEIGHT as usize);
        let bytes = if self.is_svg { scene.svg(size).into_bytes() } else { scene.png(size)? };
        outputs.write(self.path, |sink| sink.put(&bytes))
    }
}

fn titled(title: String, subtitle: &str) -> Scene {
    const SUBTITLE: usize = 140;
    let mut scene = Scene(Vec::new());
    scene.rect([0.0, 0.0, WIDTH, HEIGHT], [255; 3]);
    scene.0.push(Shape::Text {
        at: [40.0, 30.0],
        anchor: Anchor::Start,
        colour: INK,
        large: true,
        text: title,
    });
    let cut = if subtitle.chars().count() > SUBTITLE { "..." } else { "" };
    scene.label(
        [40.0, 64.0],
        Anchor::Start,
        FAINT,
        subtitle.chars().take(SUBTITLE).collect::<String>() + cut,
    );
    scene
}
