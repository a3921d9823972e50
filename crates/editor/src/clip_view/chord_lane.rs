//! The chords over the roll, and correcting one.

use std::ops::Range;

use egui::{Area, Key, Order, Rect, Role, Sense, TextEdit, Ui, WidgetInfo, pos2, vec2};
use tasto_music::Chord;
use tasto_session::Notice;
use tasto_session::clip::Clip;
use tasto_transcript::Edit;

use super::timeline::Timeline;
use crate::scene::Scene;
use crate::theme;

const TIP: &str =
    "Click, type another name and press Enter. With Shift, the new one begins at that beat.";

/// A name that is being typed.
struct Typing {
    span: Range<f64>,
    text: String,
    has_begun: bool,
}

#[derive(Default)]
pub struct ChordLane {
    typing: Option<Typing>,
}

impl ChordLane {
    pub fn show(&mut self, ui: &Ui, timeline: &Timeline, clip: &Clip, scene: &Scene) {
        if !timeline.chords.is_positive() {
            self.typing = None;
            return;
        }
        let lane = ui.interact(timeline.chords, ui.scope_id().with("chords"), Sense::CLICK);
        lane.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Chord lane"));
        paint(ui, timeline, clip);
        if let Some(place) = lane.interact_pointer_pos().filter(|_| lane.clicked()) {
            let splits = ui.input(|input| input.modifiers.shift);
            let (span, _) = stretch_at(clip, timeline.seconds_at(place.x), splits);
            self.typing = Some(Typing {
                span,
                text: String::new(),
                has_begun: false,
            });
        }
        let hovered = lane
            .hover_pos()
            .map(|place| stretch_at(clip, timeline.seconds_at(place.x), false).1);
        lane.on_hover_text_at_pointer(format!("{}  {TIP}", hovered.unwrap_or_default()).trim());
        self.typing
            .take_if(|typing| !typing.show(ui, timeline, clip, scene));
    }
}

impl Typing {
    /// Returns whether it goes on.
    fn show(&mut self, ui: &Ui, timeline: &Timeline, clip: &Clip, scene: &Scene) -> bool {
        let lane = timeline.chords;
        let corner = pos2(
            timeline
                .x(self.span.start)
                .clamp(lane.left(), lane.right() - 90.0),
            lane.top(),
        );
        let area = Area::new(ui.scope_id().with("chord name"))
            .order(Order::Foreground)
            .fixed_pos(corner);
        let field = area.show(ui.ctx(), |ui| {
            let field = TextEdit::singleline(&mut self.text)
                .hint_text("No chord")
                .background_color(theme::RAISED);
            ui.add(field.desired_width(80.0))
        });
        let field = field.inner;
        field.widget_info(|| WidgetInfo::labeled(Role::TextInput, true, "Chord's name"));
        if !self.has_begun {
            field.request_focus();
            self.has_begun = field.has_focus();
            return true;
        }
        if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
            match (Chord::parse(0.0, 0.0, &self.text), self.text.trim()) {
                (None, text) if !is_no_chord(text) => scene.send(Notice::problem(format!(
                    "\"{text}\" is no chord's name. Begin with the root, as in Bbm7, F#dim, G13(b9) or C6/E."
                ))),
                (chord, _) => scene.edit(clip, Edit::NameChord(self.span.clone(), chord)),
            }
        }
        field.has_focus()
    }
}

fn is_no_chord(text: &str) -> bool {
    matches!(&*text.replace(['.', ' '], "").to_lowercase(), "" | "nc")
}

/// The chord at this time and its name, or else the part of its bar that has none.
fn stretch_at(clip: &Clip, seconds: f64, splits: bool) -> (Range<f64>, String) {
    let (grid, chords) = (clip.transcript.grid(), clip.transcript.chords());
    let (ended, later) = chords.split_at(chords.partition_point(|chord| chord.end <= seconds));
    let place = grid.curve.quarters_at(seconds);
    let (mut span, name) = match later.first() {
        Some(chord) if chord.start <= seconds => (chord.start..chord.end, chord.to_string()),
        next => {
            let bar_end = grid
                .curve
                .seconds_at(grid.bar_start(place) + grid.bar_quarters(place));
            let start = grid
                .bar_start_seconds(seconds)
                .max(ended.last().map_or(0.0, |chord| chord.end));
            (
                start..next.map_or(bar_end, |chord| chord.start.min(bar_end)),
                String::new(),
            )
        }
    };
    let beat = grid.snap(
        seconds,
        tasto_music::metre::beat_quarters(grid.metre_at(place)),
    );
    if splits && span.contains(&beat) {
        span.start = beat;
    }
    (span, name)
}

fn paint(ui: &Ui, timeline: &Timeline, clip: &Clip) {
    let lane = timeline.chords.shrink2(vec2(0.0, 3.0));
    for (index, chord) in clip.transcript.chords().iter().enumerate() {
        let across = timeline.x(chord.start) + 1.0..=timeline.x(chord.end) - 1.0;
        let rect = Rect::from_x_y_ranges(across, lane.y_range()).intersect(lane);
        if !rect.is_positive() {
            continue;
        }
        let (painter, name) = (ui.painter(), chord.to_string());
        painter.rect_filled(rect, 4.0, theme::STAGE.lerp_to_gamma(theme::ACCENT, 0.16));
        // Half a name would be another chord's.
        let text = painter.layout_no_wrap(name.clone(), theme::bold(11.5), theme::ACCENT);
        let spare = rect.size() - text.size();
        if spare.x >= 2.0 {
            let corner = rect.min + vec2((spare.x / 2.0).min(6.0), spare.y / 2.0);
            painter.galley(corner, text, theme::ACCENT);
        }
        let response = ui.interact(rect, ui.scope_id().with(("chord", index)), Sense::hover());
        response.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("Chord {name}")));
    }
}
