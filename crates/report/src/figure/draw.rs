//! Where each part of a figure goes, and the drawing of it.

use super::canvas::{Anchor, Canvas, text_width};
use super::frame::{Frame, legend_height};
use super::palette::{GREY, INK, tint};
use super::{Band, Colour, Figure, LEFT, RIGHT, ROW, SMALL, TEXT, WIDTH};

/// Room for tick labels and the axis's name.
const AXIS_ROOM: f64 = 54.0;
const MOST_MARK_ROWS: usize = 5;

/// A figure with the places of its parts worked out.
pub(super) struct FigureLayout<'a> {
    figure: &'a Figure,
    pub height: f64,
    /// The row of each mark's label, if there is room for it.
    mark_rows: Vec<Option<usize>>,
    marks_top: f64,
    /// Where each band's label goes, if they all fit.
    band_labels: Vec<f64>,
    bands_bottom: f64,
    tops: Vec<f64>,
}

/// Moves `places` apart until they are `gap` from each other, within the plot's width.
fn spread(mut places: Vec<f64>, gap: f64) -> Vec<f64> {
    if places.len() as f64 * gap > RIGHT - LEFT {
        return Vec::new();
    }
    for _ in 0..40 * places.len() {
        for i in 1..places.len() {
            let overlap = (gap - (places[i] - places[i - 1])).max(0.0) / 2.0;
            (places[i - 1], places[i]) =
                ((places[i - 1] - overlap).max(LEFT), (places[i] + overlap).min(RIGHT + 10.0));
        }
    }
    places
}

impl<'a> FigureLayout<'a> {
    pub(super) fn new(figure: &'a Figure) -> Self {
        let mut layout = Self {
            figure,
            height: 0.0,
            mark_rows: Vec::new(),
            marks_top: 0.0,
            band_labels: Vec::new(),
            bands_bottom: 0.0,
            tops: Vec::new(),
        };
        layout.band_labels = spread(
            figure
                .bands
                .iter()
                .map(|band| (layout.x(band.from) + layout.x(band.to)) / 2.0)
                .collect(),
            SMALL + 1.5,
        );
        let longest =
            figure.bands.iter().map(|band| text_width(&band.label, SMALL)).fold(0.0, f64::max);
        layout.bands_bottom = 56.0
            + if layout.band_labels.is_empty() {
                ROW * layout.key().last().map_or(0.0, |entry| entry.2 + 1.0)
            } else {
                longest + 26.0
            };

        let mut row_ends = Vec::new();
        for mark in &figure.marks {
            let [from, to] = layout.label_span(mark.at, &mark.label);
            let row = row_ends.iter().position(|&end| end < from).unwrap_or(row_ends.len());
            if row < MOST_MARK_ROWS {
                row_ends.resize(row_ends.len().max(row + 1), 0.0);
                row_ends[row] = to + 6.0;
            }
            layout.mark_rows.push((row < MOST_MARK_ROWS).then_some(row));
        }
        layout.marks_top = layout.bands_bottom + 4.0;
        let mut y = layout.marks_top + row_ends.len() as f64 * ROW;
        for (index, panel) in figure.panels.iter().enumerate() {
            y += legend_height(panel);
            layout.tops.push(y);
            y += panel.height + if layout.labels_x(index) { AXIS_ROOM } else { 10.0 };
        }
        Self { height: y + 4.0 + ROW, ..layout }
    }

    /// The place of `value` on the first panel's x axis.
    fn x(&self, value: f64) -> f64 {
        LEFT + (RIGHT - LEFT)
            * self.figure.panels.first().map_or(0.0, |panel| panel.x.share(value).clamp(0.0, 1.0))
    }

    /// A mark's label starts at its line, or ends there if it would run off the page.
    fn label_span(&self, at: f64, label: &str) -> [f64; 2] {
        let (x, width) = (self.x(at), text_width(label, SMALL) + 4.0);
        if x + width > WIDTH - 4.0 { [x - width, x] } else { [x, x + width] }
    }

    /// If the bands are too many to label, each kind once, with its place and its row.
    fn key(&self) -> Vec<(&Band, f64, f64)> {
        let mut key: Vec<(&Band, f64, f64)> = Vec::new();
        let width = |band: &Band| 28.0 + text_width(&band.label, SMALL);
        for band in self.figure.bands.iter().filter(|_| self.band_labels.is_empty()) {
            if key.iter().all(|(other, ..)| other.label != band.label) {
                let (x, row) =
                    key.last().map_or((LEFT, 0.0), |(last, x, row)| (x + width(last), *row));
                key.push(if x + width(band) > WIDTH {
                    (band, LEFT, row + 1.0)
                } else {
                    (band, x, row)
                });
            }
        }
        key
    }

    fn labels_x(&self, index: usize) -> bool {
        self.figure.panels.get(index + 1).is_none_or(|next| next.x != self.figure.panels[index].x)
    }

    pub(super) fn draw(&self, canvas: &mut dyn Canvas) {
        let figure = self.figure;
        canvas.fill([(0.0, 0.0), (WIDTH, self.height + 1.0)], Colour(255, 255, 255));
        canvas.text(&shortened(&figure.title, 16.0), (LEFT, 20.0), 16.0, INK, Anchor::Start);
        let subtitle = shortened(&figure.subtitle, TEXT);
        canvas.text(&subtitle, (LEFT, 41.0), TEXT, tint(INK, 0.75), Anchor::Start);
        let footer = shortened(&figure.footer, SMALL);
        canvas.text(
            &footer,
            (LEFT, self.height - 0.75 * ROW),
            SMALL,
            tint(INK, 0.75),
            Anchor::Start,
        );
        self.draw_band_labels(canvas);
        self.draw_mark_labels(canvas);
        for (index, (panel, &top)) in figure.panels.iter().zip(&self.tops).enumerate() {
            let frame = Frame { panel, top };
            if panel.x == figure.panels[0].x {
                self.draw_shading(canvas, top, frame.bottom());
            }
            frame.draw_axes(canvas, self.labels_x(index));
            panel.series.iter().for_each(|series| frame.draw_series(canvas, series));
            let bottom = frame.bottom();
            let border = [(LEFT, top), (RIGHT, top), (RIGHT, bottom), (LEFT, bottom), (LEFT, top)];
            canvas.line(&border, GREY, 0.75);
            frame.draw_legend(canvas);
        }
    }

    fn draw_mark_labels(&self, canvas: &mut dyn Canvas) {
        for (mark, row) in self.figure.marks.iter().zip(&self.mark_rows) {
            let Some(row) = *row else { continue };
            let (x, y) = (self.x(mark.at), self.marks_top + (row as f64 + 0.5) * ROW);
            canvas.line(&[(x, y - 6.0), (x, y + 6.0)], mark.colour, 2.0);
            let [from, _] = self.label_span(mark.at, &mark.label);
            let start = if from < x { from } else { from + 4.0 };
            canvas.text(&mark.label, (start, y), SMALL, mark.colour, Anchor::Start);
        }
    }

    fn draw_band_labels(&self, canvas: &mut dyn Canvas) {
        let bottom = self.bands_bottom;
        for (band, x, row) in self.key() {
            let y = 56.0 + (row + 0.5) * ROW;
            canvas.fill([(x, y - 5.0), (x + 12.0, y + 5.0)], tint(band.colour, 0.6));
            canvas.text(&band.label, (x + 16.0, y), SMALL, INK, Anchor::Start);
        }
        for (band, &x) in self.figure.bands.iter().zip(&self.band_labels) {
            let (from, to) = (self.x(band.from), self.x(band.to));
            canvas.fill([(from, bottom - 8.0), (to.max(from + 0.5), bottom)], band.colour);
            canvas.line(&[((from + to) / 2.0, bottom - 8.0), (x, bottom - 19.0)], GREY, 0.5);
            canvas.text(&band.label, (x, bottom - 22.0), SMALL, INK, Anchor::UpFrom);
        }
    }

    fn draw_shading(&self, canvas: &mut dyn Canvas, top: f64, bottom: f64) {
        for band in
            self.figure.bands.iter().filter(|band| self.x(band.to) - self.x(band.from) > 0.2)
        {
            canvas.fill(
                [(self.x(band.from), top), (self.x(band.to), bottom)],
                tint(band.colour, 0.17),
            );
        }
        for mark in self.figure.marks.iter().take(500) {
            canvas.line(
                &[(self.x(mark.at), top), (self.x(mark.at), bottom)],
                tint(mark.colour, 0.7),
                0.75,
            );
        }
    }
}

/// `text`, cut to the width of the page.
fn shortened(text: &str, size: f64) -> String {
    let mut kept: String = text.chars().take(200).collect();
    while text_width(&kept, size) > RIGHT - LEFT {
        kept.pop();
    }
    if kept.len() < text.len() { kept + "…" } else { kept }
}
