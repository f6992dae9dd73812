//! The picture of `fit --plot`: a real degree distribution over its model's.

use super::render::{Anchor, Colour, Scene, Shape};
use super::{DOT, EMPTY, FAINT, GRID, INK, Picture, SIDE, TOP, WIDTH, power_label, titled};
use crate::error::Result;
use crate::io::outputs::Outputs;

const MODEL: Colour = [226, 112, 24];

pub struct Comparison {
    /// The kind of degree.
    pub name: &'static str,
    pub degrees: Vec<u64>,
    /// Of the real vertices and of the model's, those with at least each of `degrees`.
    pub shares: [Vec<f64>; 2],
    pub gap: f64,
}

fn panel(
    scene: &mut Scene,
    Comparison { name, degrees, shares, gap }: &Comparison,
    left: f64,
    width: f64,
) {
    let least = shares[0].iter().copied().filter(|&share| share > 0.0).fold(0.1, f64::min) / 2.0;
    let curves = shares.each_ref().map(|shares| {
        let shown = degrees.iter().zip(shares).filter(|point| *point.1 >= least);
        shown.map(|(&degree, share)| ((degree as f64).log10(), -share.log10())).collect::<Vec<_>>()
    });
    let (most_x, most_y) =
        (curves.iter().flatten().map(|point| point.0).fold(1.0, f64::max), -least.log10());
    let x_of = |x: f64| (left + 14.0 + x / most_x * (width - 28.0)).round();
    let y_of = |y: f64| (TOP + 14.0 + y / most_y * (SIDE - 28.0)).round();
    scene.rect([left, TOP, width, SIDE], EMPTY);
    for power in 0..=most_x as u32 {
        scene.rect([x_of(power.into()), TOP, 1.0, SIDE], GRID);
        scene.label(
            [x_of(power.into()), TOP + SIDE + 8.0],
            Anchor::Middle,
            FAINT,
            power_label(power),
        );
    }
    for power in 0..=most_y as u32 {
        let label = if power == 0 { "all".into() } else { format!("1/{}", power_label(power)) };
        scene.rect([left, y_of(power.into()), width, 1.0], GRID);
        scene.label([left - 10.0, y_of(power.into()) - 10.0], Anchor::End, FAINT, label);
    }
    for (i, (label, colour)) in [("real", DOT), ("model", MODEL)].into_iter().enumerate().rev() {
        let mut dots: Vec<[f64; 2]> = curves[i].iter().map(|&(x, y)| [x_of(x), y_of(y)]).collect();
        dots.dedup();
        let key = [left + width - 100.0, TOP + 36.0 + 26.0 * i as f64];
        scene.0.extend(dots.into_iter().chain([key]).map(|at| Shape::Dot(at, colour)));
        scene.label([key[0] + 14.0, key[1] - 10.0], Anchor::Start, colour, label.into());
    }
    scene.label(
        [left, TOP - 32.0],
        Anchor::Start,
        INK,
        format!("Used vertices with at least this {name} (log-log)"),
    );
    scene.label(
        [left + width / 2.0, TOP + SIDE + 40.0],
        Anchor::Middle,
        FAINT,
        format!("{name} (largest gap {gap:.2})"),
    );
}

impl Picture<'_> {
    pub fn draw_fit(
        self,
        recipe: &str,
        panels: &[Comparison],
        outputs: &mut Outputs,
    ) -> Result<()> {
        let (mut scene, width) = (
            titled("A graph and its nearest R-MAT model".into(), recipe),
            (WIDTH - 50.0) / panels.len() as f64,
        );
        for (i, comparison) in panels.iter().enumerate() {
            panel(&mut scene, comparison, 110.0 + width * i as f64, width - 110.0);
        }
        self.write(&scene, outputs)
    }
}
