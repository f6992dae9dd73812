//! Rectangles, dots and text as SVG or PNG. The PNG's font is built in, so no system font is needed.

use crate::error::{Error, Result};
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};
use std::fmt::Write;

pub type Colour = [u8; 3];

const DOT_RADIUS: f64 = 3.0;
const DOT_OPACITY: f64 = 0.8;

/// Which part of a text lies at its position.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

pub enum Shape {
    /// Left, top, width, height.
    Rect([f64; 4], Colour),
    Dot([f64; 2], Colour),
    /// `at` is on the top of the line.
    Text {
        at: [f64; 2],
        anchor: Anchor,
        colour: Colour,
        large: bool,
        text: String,
    },
}

pub struct Scene(pub Vec<Shape>);

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    fn blend(&mut self, x: usize, y: usize, colour: Colour, opacity: f64) {
        if let Some(pixel) = self.pixels.get_mut(y * self.width + x).filter(|_| x < self.width) {
            *pixel = [0, 1, 2].map(|i| {
                (f64::from(pixel[i]) * (1.0 - opacity) + f64::from(colour[i]) * opacity).round()
                    as u8
            });
        }
    }

    fn fill(
        &mut self,
        [left, top, width, height]: [f64; 4],
        colour: Colour,
        opacity: impl Fn(f64, f64) -> f64,
    ) {
        for y in top.round() as usize..(top + height).round() as usize {
            for x in left.round() as usize..(left + width).round() as usize {
                self.blend(x, y, colour, opacity(x as f64 + 0.5, y as f64 + 0.5));
            }
        }
    }

    fn text(
        &mut self,
        [x, top]: [f64; 2],
        anchor: Anchor,
        colour: Colour,
        large: bool,
        text: &str,
    ) {
        let height = if large { RasterHeight::Size24 } else { RasterHeight::Size20 };
        let advance = get_raster_width(FontWeight::Regular, height);
        let left =
            (x - (advance * text.chars().count()) as f64 * f64::from(anchor as u8) / 2.0) as usize;
        for (i, c) in text.chars().enumerate() {
            let glyph =
                [c, '?'].into_iter().find_map(|c| get_raster(c, FontWeight::Regular, height));
            for (y, row) in glyph.iter().flat_map(|glyph| glyph.rows()).enumerate() {
                for (x, &ink) in row.iter().enumerate() {
                    self.blend(
                        left + i * advance + x,
                        top as usize + y,
                        colour,
                        f64::from(ink) / 255.0,
                    );
                }
            }
        }
    }
}

impl Scene {
    pub fn rect(&mut self, area: [f64; 4], colour: Colour) {
        self.0.push(Shape::Rect(area, colour));
    }

    pub fn label(&mut self, at: [f64; 2], anchor: Anchor, colour: Colour, text: String) {
        self.0.push(Shape::Text { at, anchor, colour, large: false, text });
    }

    pub fn svg(&self, (width, height): (usize, usize)) -> String {
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" font-family=\"monospace\">\n"
        );
        let same_fill = |a: &Shape, b: &Shape| matches!((a, b), (Shape::Rect(_, a), Shape::Rect(_, b)) if a == b);
        for shapes in self.0.chunk_by(same_fill) {
            let _ = match &shapes[0] {
                Shape::Rect(_, colour) => {
                    let outline = |shape: &Shape| match shape {
                        Shape::Rect([x, y, width, height], _) => {
                            format!("M{x:.0} {y:.0}h{width}v{height}h-{width}z")
                        }
                        _ => String::new(),
                    };
                    let path: String = shapes.iter().map(outline).collect();
                    writeln!(
                        svg,
                        "<path fill=\"{}\" shape-rendering=\"crispEdges\" d=\"{path}\"/>",
                        hex(*colour)
                    )
                }
                Shape::Dot([x, y], colour) => {
                    writeln!(
                        svg,
                        "<circle cx=\"{x}\" cy=\"{y}\" r=\"{DOT_RADIUS}\" fill=\"{}\" opacity=\"{DOT_OPACITY}\"/>",
                        hex(*colour)
                    )
                }
                Shape::Text { at: [x, top], anchor, colour, large, text } => {
                    let (size, anchor) = (
                        if *large { 19.0 } else { 15.0 },
                        ["start", "middle", "end"][*anchor as usize],
                    );
                    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
                    let (y, fill) = (top + size, hex(*colour));
                    writeln!(
                        svg,
                        "<text x=\"{x:.0}\" y=\"{y:.0}\" font-size=\"{size}\" text-anchor=\"{anchor}\" fill=\"{fill}\">{text}</text>"
                    )
                }
            };
        }
        svg + "</svg>\n"
    }

    pub fn png(&self, (width, height): (usize, usize)) -> Result<Vec<u8>> {
        let mut canvas = Canvas { width, pixels: vec![[0; 3]; width * height] };
        for shape in &self.0 {
            match shape {
                Shape::Rect(area, colour) => canvas.fill(*area, *colour, |_, _| 1.0),
                Shape::Dot([x, y], colour) => {
                    let reach = DOT_RADIUS + 1.0;
                    let coverage = |px: f64, py: f64| {
                        (DOT_RADIUS + 0.5 - (px - x).hypot(py - y)).clamp(0.0, 1.0) * DOT_OPACITY
                    };
                    canvas.fill(
                        [x - reach, y - reach, 2.0 * reach, 2.0 * reach],
                        *colour,
                        coverage,
                    );
                }
                Shape::Text { at, anchor, colour, large, text } => {
                    canvas.text(*at, *anchor, *colour, *large, text)
                }
            }
        }
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, width as u32, height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let written = encoder
            .write_header()
            .and_then(|mut writer| writer.write_image_data(canvas.pixels.as_flattened()));
        written.map(|()| bytes).map_err(|e| Error::new(format!("cannot encode the PNG: {e}")))
    }
}
