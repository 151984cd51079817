//! The few strokes that a figure is made of, on either of plotters' back ends.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use spindlesim_input::{Error, Result};

use super::{Colour, WIDTH};
use crate::plain;

/// Plotters works in whole pixels, so everything is drawn this many times too large.
pub(super) const SCALE: f64 = 4.0;
/// The embedded font, and what an SVG viewer may use instead.
const FONT: &str = "DejaVu Sans, Verdana, sans-serif";

pub(super) type Point = (f64, f64);

/// Which point of a text is placed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
    /// The start, the middle and the end of text that runs upwards.
    UpFrom,
    UpMiddle,
    UpTo,
}

impl Anchor {
    pub(super) fn is_upright(self) -> bool {
        matches!(self, Self::UpFrom | Self::UpMiddle | Self::UpTo)
    }
}

pub(super) trait Canvas {
    fn line(&mut self, points: &[Point], colour: Colour, width: f64);
    fn fill(&mut self, corners: [Point; 2], colour: Colour);
    fn dot(&mut self, centre: Point, radius: f64, colour: Colour);
    fn text(&mut self, text: &str, at: Point, size: f64, colour: Colour, anchor: Anchor);
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTER: Once = Once::new();
    REGISTER.call_once(|| {
        _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
    });
    (FONT, size * SCALE * 1.2).into_font()
}

/// Measuring is slow, and a page lays each of its figures out several times, so widths are remembered.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    const MOST_REMEMBERED: usize = 10_000;
    thread_local!(static WIDTHS: RefCell<HashMap<(String, u64), f64>> = RefCell::default());
    let measure =
        || font(size).box_size(&plain(text)).map_or(0.0, |(width, _)| f64::from(width) / SCALE);
    WIDTHS.with_borrow_mut(|widths| {
        if widths.len() >= MOST_REMEMBERED {
            widths.clear();
        }
        *widths.entry((text.to_owned(), size.to_bits())).or_insert_with(measure)
    })
}

pub(super) fn pixel((x, y): Point) -> (i32, i32) {
    ((x * SCALE).round() as i32, (y * SCALE).round() as i32)
}

/// Both back ends draw into memory, where a stroke cannot fail.
struct Plotter<B: DrawingBackend> {
    area: DrawingArea<B, Shift>,
    /// The bitmap back end makes spikes of sharp corners, so it is given one segment at a time.
    by_segment: bool,
}

impl<B: DrawingBackend> Canvas for Plotter<B> {
    fn line(&mut self, points: &[Point], colour: Colour, width: f64) {
        let mut pixels: Vec<_> = points.iter().copied().map(pixel).collect();
        pixels.dedup();
        let style = colour.stroke_width((width * SCALE).round() as u32);
        if !self.by_segment {
            _ = self.area.draw(&PathElement::new(pixels, style));
            return;
        }
        for pair in pixels.windows(2) {
            _ = self.area.draw(&PathElement::new(pair, style));
        }
        for &joint in pixels.iter().skip(1).take(pixels.len().saturating_sub(2)) {
            _ = self.area.draw(&Circle::new(joint, style.stroke_width / 2, colour.filled()));
        }
    }

    fn fill(&mut self, corners: [Point; 2], colour: Colour) {
        _ = self.area.draw(&Rectangle::new(corners.map(pixel), colour.filled()));
    }

    fn dot(&mut self, centre: Point, radius: f64, colour: Colour) {
        _ = self.area.draw(&Circle::new(pixel(centre), (radius * SCALE) as u32, colour.filled()));
    }

    fn text(&mut self, text: &str, at: Point, size: f64, colour: Colour, anchor: Anchor) {
        let along = match anchor {
            Anchor::Start | Anchor::UpFrom => HPos::Left,
            Anchor::Middle | Anchor::UpMiddle => HPos::Center,
            Anchor::End | Anchor::UpTo => HPos::Right,
        };
        let turned = font(size).transform(if anchor.is_upright() {
            FontTransform::Rotate270
        } else {
            FontTransform::None
        });
        _ = self.area.draw_text(
            &plain(text),
            &turned.color(&colour).pos(Pos::new(along, VPos::Center)),
            pixel(at),
        );
    }
}

pub(super) type Painter<'a> = &'a dyn Fn(&mut dyn Canvas);

fn size(height: f64) -> (u32, u32) {
    ((WIDTH * SCALE) as u32, (height.ceil() * SCALE) as u32)
}

pub(super) fn svg(height: f64, paint: Painter<'_>) -> Result<String> {
    let mut svg = String::new();
    let (width, height) = size(height);
    let mut plotter = Plotter {
        area: SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area(),
        by_segment: false,
    };
    paint(&mut plotter);
    plotter.area.present().map_err(|cause| Error::new(format!("cannot draw the plot: {cause}")))?;
    drop(plotter);
    let shown = format!(
        "width=\"{WIDTH}\" height=\"{}\" stroke-linejoin=\"round\"",
        f64::from(height) / SCALE
    );
    Ok(svg.replacen(&format!("width=\"{width}\" height=\"{height}\""), &shown, 1))
}

/// Averages each four pixels into one, which smooths the lines and leaves twice the nominal size.
pub(super) fn png(height: f64, paint: Painter<'_>) -> Result<Vec<u8>> {
    let (width, height) = size(height);
    let row = 3 * width as usize;
    let mut large = vec![0; row * height as usize];
    paint(&mut Plotter {
        area: BitMapBackend::with_buffer(&mut large, (width, height)).into_drawing_area(),
        by_segment: true,
    });
    let mut small = Vec::with_capacity(large.len() / 4);
    for rows in large.chunks_exact(2 * row) {
        for at in (0..row).step_by(6) {
            let mean = |at: usize| {
                let pair = |at: usize| u16::from(rows[at]) + u16::from(rows[at + 3]);
                ((pair(at) + pair(row + at)) / 4) as u8
            };
            small.extend_from_slice(&[mean(at), mean(at + 1), mean(at + 2)]);
        }
    }

    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width / 2, height / 2);
    encoder.set_color(png::ColorType::Rgb);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&small));
    written.map(|()| file).map_err(|cause| Error::new(format!("cannot encode the plot: {cause}")))
}
