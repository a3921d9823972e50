//! The sound behind the notes, each partial in the lane of its key.

use egui::{Color32, ColorImage, Rect, TextureHandle, TextureOptions, Ui, pos2};
use tasto_session::clip::Spectrogram;

use super::timeline::Timeline;
use crate::theme;

/// More would not fit every graphics card's textures.
const MOST_COLUMNS: f32 = 2048.0;
/// In a long view, so many moments stand for each column.
const MOST_MOMENTS: usize = 4;

#[derive(Default)]
pub struct SpectrogramPicture {
    /// With the time at each edge of a column.
    drawn: Option<(Vec<f64>, TextureHandle)>,
}

impl SpectrogramPicture {
    pub fn paint(&mut self, ui: &Ui, timeline: &Timeline, spectrogram: &Spectrogram) {
        let roll = timeline.roll;
        let columns = roll.width().clamp(1.0, MOST_COLUMNS) as u16;
        let x = |edge: u16| roll.left() + roll.width() * f32::from(edge) / f32::from(columns);
        let edges = Vec::from_iter((0..=columns).map(|edge| timeline.seconds_at(x(edge))));
        self.drawn.take_if(|drawn| drawn.0 != edges);
        let (_, texture) = self.drawn.get_or_insert_with(|| {
            let image = image(spectrogram, &edges);
            let options = TextureOptions::LINEAR;
            (edges, ui.ctx().load_texture("spectrogram", image, options))
        });
        let place = Rect::from_x_y_ranges(roll.x_range(), timeline.keyboard_span());
        let upside_down = Rect::from_min_max(pos2(0.0, 1.0), pos2(1.0, 0.0));
        (ui.painter_at(roll)).image(texture.id(), place, upside_down, Color32::WHITE);
    }
}

/// In grey, so that the notes' colours stand out.
fn image(spectrogram: &Spectrogram, edges: &[f64]) -> ColorImage {
    let shade = |level: usize| theme::TEXT.gamma_multiply(0.8 * (level as f32 / 255.0).powi(2));
    let shades: [Color32; 256] = std::array::from_fn(shade);
    let width = edges.len() - 1;
    let mut image = ColorImage::filled([width, Spectrogram::ROWS], Color32::TRANSPARENT);
    for (column, edges) in edges.windows(2).enumerate() {
        let moments = spectrogram.between(edges[0], edges[1]);
        let step = moments.len().div_ceil(MOST_MOMENTS).max(1);
        for row in 0..Spectrogram::ROWS {
            let level = moments.iter().step_by(step).map(|it| it[row]).max();
            image.pixels[row * width + column] = shades[usize::from(level.unwrap_or(0))];
        }
    }
    image
}
