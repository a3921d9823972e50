//! The clip laid out in time: ruler, waveform, chords, key lanes and pedal, with zoom and pan.

use std::sync::Arc;

use egui::{
    Align2, CursorIcon, Mesh, Painter, Rangef, Rect, Role, Sense, Stroke, Ui, WidgetInfo, pos2,
    vec2,
};
use tasto_music::pitch::{self, HIGHEST_PITCH, KEYS, LOWEST_PITCH, is_black};
use tasto_music::{Note, Straightening};
use tasto_session::clip::{Clip, PEAKS_PER_SECOND};

use crate::theme;

const GUTTER: f32 = 48.0;
const RULER_HEIGHT: f32 = 20.0;
const CHORDS_HEIGHT: f32 = 26.0;
const PEDAL_HEIGHT: f32 = 20.0;
const SCROLLBAR_HEIGHT: f32 = 14.0;
const SHORTEST_VIEW_SECONDS: f64 = 0.5;
const NAVIGATION_TIP: &str = "Scroll to zoom, drag to pan, double-click to see it all.";
/// How much is shown around a note that is looked at.
const CLOSE_VIEW_SECONDS: f64 = 6.0;
const CLOSE_VIEW_KEYS: u8 = 37;
const FEWEST_KEYS: u8 = 25;

#[derive(Default)]
pub struct Zoom {
    /// The first second shown and how many; `None` shows the whole clip.
    window: Option<(f64, f64)>,
    /// The keys that have notes. They only ever widen, so that the lanes hold still during editing.
    keys: Option<(u8, u8)>,
    /// The pitch at the bottom edge and how many lanes are shown; `None` shows all of `keys`.
    lanes: Option<(f32, f32)>,
    /// While a note is being checked, the keys round this pitch are shown in place of all.
    pub focus: Option<u8>,
}

pub struct Timeline {
    pub roll: Rect,
    pub ruler: Rect,
    pub wave: Rect,
    /// This and the next have no height while they are switched off.
    pub chords: Rect,
    pub pedal: Rect,
    scrollbar: Rect,
    /// These three are on the view's own clock. That is the clip's, unless it is straightened.
    from: f64,
    seconds: f64,
    length: f64,
    /// With the steady times of the clip's start and end.
    straightening: Option<(Arc<Straightening>, [f64; 2])>,
    lowest: f32,
    lanes: f32,
    /// The piano's lowest and highest key, as they are transposed.
    keyboard: (u8, u8),
}

impl Timeline {
    pub fn new(area: Rect, clip: &Clip, zoom: &mut Zoom) -> Self {
        let area = area.with_min_x(area.left() + GUTTER);
        let (ruler, rest) = area.split_top_bottom_at_y(area.top() + RULER_HEIGHT);
        let (wave, rest) = rest.split_top_bottom_at_y((rest.top() + area.height() * 0.14).round());
        let chords_height =
            CHORDS_HEIGHT * f32::from(clip.transcript.corrections().switches.chords);
        let (chords, rest) = rest.split_top_bottom_at_y(rest.top() + chords_height);
        let (rest, scrollbar) = rest.split_top_bottom_at_y(rest.bottom() - SCROLLBAR_HEIGHT);
        let pedal_height = PEDAL_HEIGHT * f32::from(clip.transcript.corrections().switches.pedal);
        let (roll, pedal) = rest.split_top_bottom_at_y(rest.bottom() - pedal_height);
        let widen = |keys: Option<(u8, u8)>, note: &Note| {
            let (low, high) = keys.unwrap_or((note.pitch, note.pitch));
            Some((low.min(note.pitch), high.max(note.pitch)))
        };
        zoom.keys = clip.transcript.music().notes.iter().fold(zoom.keys, widen);
        let doubtful = || {
            clip.transcript
                .doubtful_notes()
                .map(|(_, note)| note)
                .fold(None, widen)
        };
        let (low, high) = zoom.keys.or_else(doubtful).unwrap_or((48, 72));
        let margin = (FEWEST_KEYS.saturating_sub(high - low) / 2).max(2);
        let transpose = clip.transcript.corrections().transform.transpose;
        let moved = |key: u8| key.saturating_add_signed(transpose).min(127);
        let keyboard = (moved(LOWEST_PITCH), moved(HIGHEST_PITCH));
        let keys = (
            low.saturating_sub(margin).max(keyboard.0),
            high.saturating_add(margin).min(keyboard.1),
        );
        let keys = zoom.focus.map_or(keys, |pitch| {
            let span = (CLOSE_VIEW_KEYS - 1).min(keys.1.saturating_sub(keys.0));
            let low = pitch
                .saturating_sub(span / 2)
                .max(keyboard.0)
                .min(keyboard.1 - span);
            (low, low + span)
        });
        let (lowest, lanes) = zoom
            .lanes
            .unwrap_or((keys.0.into(), f32::from(keys.1.saturating_sub(keys.0) + 1)));
        let length = clip.transcript.seconds();
        let (from, seconds) = zoom.window.unwrap_or((0.0, length));
        let with_ends = |it: &Arc<Straightening>| {
            (
                Arc::clone(it),
                [0.0, length].map(|end| it.steady_seconds(end)),
            )
        };
        Self {
            roll,
            ruler,
            wave,
            chords,
            pedal,
            scrollbar,
            from,
            seconds,
            length,
            straightening: clip.transcript.straightening().map(with_ends),
            lowest,
            lanes,
            keyboard,
        }
    }

    fn seconds_per_point(&self) -> f64 {
        self.seconds / f64::from(self.roll.width())
    }

    pub fn lane_height(&self) -> f32 {
        self.roll.height() / self.lanes
    }

    pub fn x(&self, seconds: f64) -> f32 {
        self.roll.left() + ((self.in_view(seconds) - self.from) / self.seconds_per_point()) as f32
    }

    pub fn seconds_at(&self, x: f32) -> f64 {
        let seconds = self.from + f64::from(x - self.roll.left()) * self.seconds_per_point();
        (self.straightening.as_ref()).map_or(seconds, |(it, [start, end])| {
            it.played_seconds(start + (end - start) * seconds / self.length)
        })
    }

    /// This time of the clip, on the view's own clock.
    fn in_view(&self, seconds: f64) -> f64 {
        (self.straightening.as_ref()).map_or(seconds, |(it, [start, end])| {
            self.length * (it.steady_seconds(seconds) - start) / (end - start)
        })
    }

    /// Where all of the piano's keys lie, in view or not.
    pub fn keyboard_span(&self) -> Rangef {
        let bottom = self.lane(self.keyboard.1).min + KEYS as f32 * self.lane_height();
        Rangef::new(self.lane(self.keyboard.1).min, bottom)
    }

    /// If this time is out of view, from the next frame on it is near the left edge.
    pub fn pan_to(&self, seconds: f64, zoom: &mut Zoom) {
        let at = self.in_view(seconds);
        if let Some((from, shown)) = zoom.window
            && !(from..from + 0.95 * shown).contains(&at)
        {
            zoom.window = Some(self.window(at - 0.1 * shown, shown));
        }
    }

    /// The nearest that lies within the clip.
    fn window(&self, from: f64, seconds: f64) -> (f64, f64) {
        (
            from.min(self.length - seconds).max(0.0),
            seconds.min(self.length),
        )
    }

    /// Brings a note into the middle of a close view, from the next frame on.
    pub fn look_at(&self, note: &Note, zoom: &mut Zoom) {
        let seconds = self.seconds.min(CLOSE_VIEW_SECONDS);
        zoom.window = Some(self.window(self.in_view(note.onset) - seconds / 2.0, seconds));
        zoom.focus = Some(note.pitch);
        (zoom.lanes).take_if(|_| !self.roll.y_range().contains(self.lane(note.pitch).center()));
    }

    pub fn pitch_at(&self, y: f32) -> u8 {
        let pitch = self.lowest + (self.roll.bottom() - y) / self.lane_height();
        (pitch as u8).clamp(self.keyboard.0, self.keyboard.1)
    }

    fn lane(&self, pitch: u8) -> Rangef {
        let bottom = self.roll.bottom() - (f32::from(pitch) - self.lowest) * self.lane_height();
        Rangef::new(bottom - self.lane_height(), bottom)
    }

    pub fn place(&self, note: &Note) -> Rect {
        let left = self.x(note.onset);
        Rect::from_x_y_ranges(
            left..=(self.x(note.offset) - 1.0).max(left + 3.0),
            self.lane(note.pitch).shrink(0.5),
        )
    }

    fn gutter(&self) -> Rect {
        self.roll
            .with_min_x(self.roll.left() - GUTTER)
            .with_max_x(self.roll.left())
    }

    pub fn body(&self) -> Rect {
        self.ruler.union(self.pedal)
    }

    /// `paint_grid` comes between the lanes and what lies on them.
    pub fn paint_backdrop(&self, ui: &Ui, clip: &Clip, paint_grid: impl FnOnce(&Painter)) {
        self.paint_keys(&ui.painter_at(self.roll.union(self.gutter())));
        let painter = ui.painter_at(self.body());
        paint_grid(&painter);
        self.paint_waveform(&painter, clip);
        let whole = self.body().x_range().expand(GUTTER);
        for lane in [self.ruler, self.wave, self.chords, self.roll] {
            ui.painter().hline(
                whole.min..=lane.right(),
                lane.bottom(),
                Stroke::new(1.0, theme::LINE),
            );
        }
        let lanes = [
            ("Bar", self.ruler),
            (if clip.is_midi() { "MIDI" } else { "Audio" }, self.wave),
            ("Chord", self.chords),
            ("Pedal", self.pedal),
        ];
        for (name, lane) in lanes.into_iter().filter(|(_, lane)| lane.is_positive()) {
            ui.painter().text(
                lane.left_center() - vec2(7.0, 0.0),
                Align2::RIGHT_CENTER,
                name,
                theme::regular(10.5),
                theme::FAINT,
            );
        }
    }

    fn paint_keys(&self, painter: &Painter) {
        let keys = Rect::from_x_y_ranges(
            self.roll.left() - 18.0..=self.roll.left(),
            self.roll.y_range(),
        );
        painter.rect_filled(keys, 0.0, theme::IVORY.gamma_multiply(0.8));
        for pitch in self.keyboard.0..=self.keyboard.1 {
            let lane = self.lane(pitch);
            if is_black(pitch) {
                painter.rect_filled(
                    Rect::from_x_y_ranges(keys.left()..=keys.right() - 6.0, lane),
                    0.0,
                    theme::EBONY,
                );
                continue;
            }
            painter.rect_filled(
                Rect::from_x_y_ranges(self.roll.x_range(), lane),
                0.0,
                theme::LANE,
            );
            if pitch.is_multiple_of(12) {
                painter.hline(
                    keys.left()..=self.roll.right(),
                    lane.max,
                    Stroke::new(1.0, theme::LINE),
                );
                // The label of an outermost lane moves in, so that it is not cut off.
                let inside = self.roll.y_range().shrink(6.0);
                let is_shown = self.roll.y_range().contains(lane.center());
                let y = if is_shown {
                    inside.clamp(lane.center())
                } else {
                    lane.center()
                };
                painter.text(
                    pos2(keys.left() - 5.0, y),
                    Align2::RIGHT_CENTER,
                    pitch::name(pitch),
                    theme::regular(10.5),
                    theme::MUTED,
                );
            }
        }
    }

    fn paint_waveform(&self, painter: &Painter, clip: &Clip) {
        let mut mesh = Mesh::default();
        let index = |x: f32| (self.seconds_at(x) * PEAKS_PER_SECOND) as usize;
        for column in 0..self.wave.width() as u16 {
            let x = self.wave.left() + f32::from(column);
            let under = clip.peaks().iter().take(index(x + 1.0) + 1).skip(index(x));
            let peak = f32::from(under.copied().max().unwrap_or(0)) / 255.0;
            let size = vec2(1.0, (peak * (self.wave.height() - 8.0)).max(1.0));
            mesh.add_colored_rect(
                Rect::from_center_size(pos2(x + 0.5, self.wave.center().y), size),
                theme::FAINT,
            );
        }
        painter.add(mesh);
        let name =
            painter.layout_no_wrap(clip.name().to_owned(), theme::regular(11.0), theme::MUTED);
        let label = Align2::RIGHT_TOP
            .align_size_within_rect(name.size() + vec2(12.0, 4.0), self.wave.shrink(4.0));
        painter.rect_filled(label, 4.0, theme::STAGE.gamma_multiply(0.85));
        painter.galley(label.min + vec2(6.0, 2.0), name, theme::MUTED);
    }

    pub fn paint_markers(&self, ui: &Ui, cursor: f64, playhead: Option<f64>) {
        let painter = ui.painter_at(self.body());
        if cursor > 0.0 {
            painter.vline(
                self.x(cursor),
                self.body().y_range(),
                Stroke::new(1.0, theme::MUTED),
            );
        }
        if let Some(seconds) = playhead {
            painter.vline(
                self.x(seconds),
                self.body().y_range(),
                Stroke::new(1.5, theme::ACCENT),
            );
        }
    }

    /// Zooms and pans for the next frame. Returns the seconds at which the waveform was clicked.
    pub fn navigate(&self, ui: &Ui, zoom: &mut Zoom, playhead: Option<f64>) -> Option<f64> {
        self.navigate_keys(ui, zoom);
        let (mut from, mut seconds) = (self.from, self.seconds);
        let top = ui.interact(
            self.ruler.union(self.wave),
            ui.scope_id().with("waveform"),
            Sense::CLICK | Sense::DRAG,
        );
        top.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Waveform"));
        let top = top.on_hover_text(format!("{NAVIGATION_TIP} Click to place the cursor."));
        from -= f64::from(top.drag_delta().x) * self.seconds_per_point();
        from += f64::from(self.scrollbar(ui)) * self.length;

        if let Some(pointer) = ui
            .ctx()
            .pointer_hover_pos()
            .filter(|_| ui.rect_contains_pointer(self.body()))
        {
            let (scroll, factor) = (
                ui.input(|input| input.smooth_scroll_delta()),
                f64::from(zoom_factor(ui)),
            );
            seconds = (seconds / factor)
                .max(SHORTEST_VIEW_SECONDS)
                .min(self.length);
            let share = f64::from((pointer.x - self.roll.left()) / self.roll.width());
            from += share * (self.seconds - seconds);
            from -= f64::from(scroll.x) * self.seconds_per_point();
        }
        // Turns the page as the playhead leaves it, but lets the user look elsewhere.
        let page_end = self.from + self.seconds;
        let playhead = playhead.map(|seconds| self.in_view(seconds));
        if let Some(playhead) = playhead.filter(|at| (page_end..page_end + 0.3).contains(at)) {
            from = playhead;
        }
        let window = self.window(from, seconds);
        if top.double_clicked() {
            zoom.window = None;
        } else if window != (self.from, self.seconds) {
            zoom.window = Some(window);
            ui.ctx().request_repaint();
        }
        let clicked = top.interact_pointer_pos().filter(|_| top.clicked())?;
        Some(self.seconds_at(clicked.x).clamp(0.0, self.length))
    }

    fn navigate_keys(&self, ui: &Ui, zoom: &mut Zoom) {
        let keys = ui.interact(
            self.gutter(),
            ui.scope_id().with("keys"),
            Sense::CLICK | Sense::DRAG,
        );
        keys.widget_info(|| WidgetInfo::labeled(Role::Image, true, "Keys"));
        let (mut lowest, mut lanes) = (
            self.lowest + keys.drag_delta().y / self.lane_height(),
            self.lanes,
        );
        if let Some(pointer) = keys.hover_pos() {
            lanes = (lanes / zoom_factor(ui)).clamp(12.0, KEYS as f32);
            lowest += (self.lanes - lanes) * (self.roll.bottom() - pointer.y) / self.roll.height();
        }
        let lowest = lowest
            .min(f32::from(self.keyboard.1 + 1) - lanes)
            .max(self.keyboard.0.into());
        if keys.double_clicked() {
            (zoom.lanes, zoom.focus) = (None, None);
        } else if (lowest, lanes) != (self.lowest, self.lanes) {
            zoom.lanes = Some((lowest, lanes));
            ui.ctx().request_repaint();
        }
        keys.on_hover_text(NAVIGATION_TIP);
    }

    /// Returns the fraction of the clip by which it was dragged.
    fn scrollbar(&self, ui: &Ui) -> f32 {
        let track = self.scrollbar.shrink2(vec2(4.0, 4.0));
        let x = |seconds: f64| track.left() + track.width() * (seconds / self.length) as f32;
        let thumb = track
            .with_min_x(x(self.from))
            .with_max_x(x(self.from + self.seconds).max(x(self.from) + 16.0));
        let response = ui.interact(self.scrollbar, ui.scope_id().with("scrollbar"), Sense::DRAG);
        response.widget_info(|| WidgetInfo::labeled(Role::ScrollBar, true, "Position"));
        if self.seconds < self.length {
            ui.painter().rect_filled(
                thumb,
                3.0,
                if response.hovered() {
                    theme::FAINT
                } else {
                    theme::HOVERED
                },
            );
        }
        response.on_hover_cursor(CursorIcon::Default).drag_delta().x / track.width()
    }
}

fn zoom_factor(ui: &Ui) -> f32 {
    ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta().y / 200.0).exp())
}
