//! The 88 keys across the bottom of a view, and where each one's lane lies above it.

use egui::{Align2, Color32, CornerRadius, Painter, Pos2, Rangef, Rect, Stroke, pos2};
use tasto_music::pitch::{self, HIGHEST_PITCH, LOWEST_PITCH, is_black};

use crate::{theme, widgets};

const WHITE_KEYS: f32 = 52.0;
const BLACK_KEY_LENGTH: f32 = 0.62;

pub struct Keyboard {
    pub rect: Rect,
}

impl Keyboard {
    pub fn at_bottom_of(area: Rect) -> Self {
        let height = (area.width() / WHITE_KEYS * 4.6)
            .min(area.height() * 0.26)
            .round();
        Self {
            rect: area.with_min_y(area.bottom() - height),
        }
    }

    pub fn lane(&self, pitch: u8) -> Rangef {
        // In white keys from C. Black keys sit a little off the crack, as on a piano.
        const CENTRES: [f32; 12] = [0.5, 0.93, 1.5, 2.07, 2.5, 3.5, 3.9, 4.5, 5.0, 5.5, 6.1, 6.5];
        const WHITE_KEYS_BELOW_A0: f32 = 12.0;
        let centre =
            f32::from(pitch / 12) * 7.0 + CENTRES[usize::from(pitch % 12)] - WHITE_KEYS_BELOW_A0;
        let half = if is_black(pitch) { 0.3 } else { 0.5 };
        let x = |keys: f32| self.rect.left() + keys * self.rect.width() / WHITE_KEYS;
        Rangef::new(x(centre - half), x(centre + half))
    }

    /// The nearest. Below the black keys, it is a white one.
    pub fn key_at(&self, place: Pos2) -> u8 {
        let is_below = place.y > self.rect.top() + BLACK_KEY_LENGTH * self.rect.height();
        let keys = (LOWEST_PITCH..=HIGHEST_PITCH).filter(|&pitch| !(is_below && is_black(pitch)));
        let distance = |&pitch: &u8| (self.lane(pitch).center() - place.x).abs();
        (keys.min_by(|a, b| distance(a).total_cmp(&distance(b)))).unwrap_or(LOWEST_PITCH)
    }

    /// Shades the black keys' lanes and marks each octave.
    pub fn paint_lanes(&self, painter: &Painter, area: Rect) {
        for pitch in LOWEST_PITCH..=HIGHEST_PITCH {
            let lane = self.lane(pitch);
            if is_black(pitch) {
                painter.rect_filled(
                    Rect::from_x_y_ranges(lane, area.y_range()),
                    0.0,
                    theme::LANE,
                );
            } else if pitch.is_multiple_of(12) {
                painter.vline(
                    lane.min,
                    area.y_range(),
                    Stroke::new(1.0, theme::LINE.gamma_multiply(0.7)),
                );
            }
        }
    }

    /// `tint` gives a key a colour, whose alpha says how much of it.
    pub fn paint(&self, painter: &Painter, tint: impl Fn(u8) -> Color32) {
        let rect = self.rect;
        let rounded = |radius| CornerRadius {
            sw: radius,
            se: radius,
            ..CornerRadius::ZERO
        };
        let key = |pitch: u8, length: f32| {
            Rect::from_x_y_ranges(self.lane(pitch), rect.top()..=rect.top() + length)
        };
        painter.rect_filled(rect, 0.0, theme::STAGE);
        for pitch in (LOWEST_PITCH..=HIGHEST_PITCH).filter(|&pitch| !is_black(pitch)) {
            let key = key(pitch, rect.height() - 1.0);
            painter.rect_filled(
                key.with_max_x(key.right() - 1.0),
                rounded(3),
                theme::IVORY.blend(tint(pitch)),
            );
            if pitch.is_multiple_of(12) && key.width() >= 13.0 {
                let (place, font) = (
                    pos2(key.center().x - 0.5, key.bottom() - 4.0),
                    theme::regular((key.width() * 0.48).min(11.0)),
                );
                painter.text(
                    place,
                    Align2::CENTER_BOTTOM,
                    pitch::name(pitch),
                    font,
                    Color32::from_black_alpha(150),
                );
            }
        }
        widgets::gradient(
            painter,
            rect.with_max_y(rect.top() + 12.0),
            Color32::from_black_alpha(110),
            Color32::TRANSPARENT,
        );
        for pitch in (LOWEST_PITCH..=HIGHEST_PITCH).filter(|&pitch| is_black(pitch)) {
            let key = key(pitch, rect.height() * BLACK_KEY_LENGTH);
            painter.rect_filled(key, rounded(2), theme::EBONY);
            let top = key
                .shrink(1.5)
                .with_min_y(key.top())
                .with_max_y(key.bottom() - 5.0);
            painter.rect_filled(top, rounded(1), theme::RAISED.blend(tint(pitch)));
        }
        painter.hline(
            rect.x_range(),
            rect.top(),
            Stroke::new(2.0, theme::ACCENT.gamma_multiply(0.8)),
        );
    }
}
