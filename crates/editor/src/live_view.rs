//! Notes as they are played: a roll that rises from the keyboard, and the main controls.

use std::collections::VecDeque;

use egui::{Align2, Color32, Mesh, Painter, Rect, RichText, Role, Shape, Ui, WidgetInfo, vec2};
use tasto_dsp::FRAME_SECONDS;
use tasto_music::pitch::{KEYS, LOWEST_PITCH, is_black};
use tasto_music::{Chord, Key, Note, PedalSpan, is_held};
use tasto_session::display::{
    Display, FAINTEST_EVIDENCE, QUIETEST_DB, RECENT_FRAMES, ROLL_SECONDS,
};

use crate::controls::SENSITIVITY_TIP;
use crate::keyboard::Keyboard;
use crate::live_takes::LiveTakes;
use crate::scene::Scene;
use crate::widgets;
use crate::{input_meter, theme};

/// Evidence is drawn in rows of this many frames.
const ROW_FRAMES: u64 = 3;
const ROW_SECONDS: f64 = ROW_FRAMES as f64 * FRAME_SECONDS;

const MODE_TIPS: [&str; 4] = [
    "A plain threshold on the piano templates, with no learned detector.",
    "The least delay, for playing a synth from the piano. Makes more mistakes.",
    "Quick enough to play through, and right most of the time.",
    "Waits until it is sure. Best for recording.",
];

#[derive(Default)]
pub struct LiveView {
    /// Each row's number and its strongest evidence, oldest first.
    evidence: VecDeque<(u64, [u8; KEYS])>,
    frames_seen: u64,
    takes: LiveTakes,
}

impl LiveView {
    pub fn stage(&mut self, ui: &mut Ui, area: Rect, scene: &Scene) {
        let now = scene.snapshot.display.seconds();
        self.take_evidence(&scene.snapshot.display);
        let notes = &scene.snapshot.recent_notes;
        let keyboard = Keyboard::at_bottom_of(area);
        let roll = Roll {
            rect: area.with_max_y(keyboard.rect.top()),
            keyboard: &keyboard,
            now,
        };
        let painter = ui.painter_at(roll.rect);
        keyboard.paint_lanes(&painter, roll.rect);
        self.paint_evidence(&painter, &roll);
        let pedal = &scene.snapshot.recent_pedal;
        roll.paint_pedal(&painter, pedal);
        roll.paint_notes(&painter, notes);
        widgets::gradient(
            &painter,
            roll.rect.with_max_y(roll.rect.top() + 70.0),
            theme::STAGE,
            Color32::TRANSPARENT,
        );

        let settings = scene.params.settings();
        keyboard.paint(ui.painter(), |pitch| {
            let held = notes
                .iter()
                .find(|note| note.pitch == pitch && is_held(note));
            match held {
                Some(note) => theme::velocity_colour(note.velocity),
                None if (settings.lowest_pitch..=settings.highest_pitch).contains(&pitch) => {
                    Color32::TRANSPARENT
                }
                None => Color32::from_black_alpha(150),
            }
        });
        paint_legend(&painter, roll.rect, settings.pedal);
        if pedal.first().is_some_and(|span| span.up.is_infinite()) {
            let corner = roll.rect.with_min_y(roll.rect.bottom() - 32.0);
            widgets::from_left(ui, corner.shrink2(vec2(theme::MARGIN, 0.0)), |ui| {
                ui.colored_label(theme::PEDAL, "Pedal down")
            });
        }
        held_chord(ui, roll.rect, notes);
        hint(ui, roll.rect, scene, notes.is_empty());
    }

    fn take_evidence(&mut self, display: &Display) {
        let oldest = display.frames.saturating_sub(RECENT_FRAMES as u64 - 1);
        for frame in oldest.max(self.frames_seen + 1)..=display.frames {
            let row = frame / ROW_FRAMES;
            if self.evidence.back().is_none_or(|newest| newest.0 != row) {
                self.evidence.push_back((row, [0; KEYS]));
            }
            let strongest = self
                .evidence
                .back_mut()
                .into_iter()
                .flat_map(|newest| &mut newest.1);
            strongest
                .zip(display.evidence_of(frame))
                .for_each(|(most, &now)| *most = now.max(*most));
        }
        self.frames_seen = display.frames;
        self.evidence
            .retain(|&(row, _)| (row + 1) as f64 * ROW_SECONDS > display.seconds() - ROLL_SECONDS);
    }

    fn paint_evidence(&self, painter: &Painter, roll: &Roll) {
        let mut mesh = Mesh::default();
        for (row, evidence) in &self.evidence {
            let start = *row as f64 * ROW_SECONDS;
            for (pitch, &evidence) in (LOWEST_PITCH..)
                .zip(evidence)
                .filter(|(_, e)| **e >= FAINTEST_EVIDENCE)
            {
                mesh.add_colored_rect(
                    roll.place(pitch, start, start + ROW_SECONDS),
                    evidence_colour(evidence),
                );
            }
        }
        painter.add(mesh);
    }

    pub fn footer(&mut self, ui: &mut Ui, rect: Rect, scene: &Scene) {
        let (params, controls) = (scene.params, scene.controls);
        widgets::from_left(ui, rect, |ui| {
            widgets::group(ui, "Mode", |ui| {
                controls.choice(ui, &params.mode, &MODE_TIPS)
            });
            controls.knob(ui, &params.sensitivity, SENSITIVITY_TIP);
            widgets::divider(ui);
            let width = (rect.width() - 660.0).clamp(130.0, 280.0);
            input_meter::show(ui, width, scene);
        });
        self.takes.show(ui, rect, scene);
    }
}

struct Roll<'a> {
    rect: Rect,
    keyboard: &'a Keyboard,
    now: f64,
}

impl Roll<'_> {
    fn y(&self, seconds: f64) -> f32 {
        let share = ((self.now - seconds) / ROLL_SECONDS).clamp(-0.1, 1.1);
        self.rect.bottom() - share as f32 * self.rect.height()
    }

    fn paint_pedal(&self, painter: &Painter, pedal: &[PedalSpan]) {
        for span in pedal {
            let band =
                Rect::from_x_y_ranges(self.rect.x_range(), self.y(span.down)..=self.y(span.up));
            painter.rect_filled(band, 0.0, theme::PEDAL.gamma_multiply(0.08));
            painter.rect_filled(band.with_max_x(band.left() + 5.0), 2.0, theme::PEDAL);
        }
    }

    fn place(&self, pitch: u8, from: f64, until: f64) -> Rect {
        let lane = self.keyboard.lane(pitch);
        let lane = if is_black(pitch) {
            lane
        } else {
            lane.shrink(lane.span() * 0.13)
        };
        Rect::from_x_y_ranges(lane, self.y(from)..=self.y(until))
    }

    fn paint_notes(&self, painter: &Painter, notes: &[Note]) {
        for note in notes.iter().rev() {
            let colour = theme::velocity_colour(note.velocity);
            let rect = self.place(note.pitch, note.onset, note.offset);
            let rect = rect.with_max_y((rect.bottom() - 1.0).max(rect.top() + 4.0));
            if is_held(note) {
                painter.add(
                    egui::epaint::RectShape::filled(
                        rect.expand(2.0),
                        4.0,
                        colour.gamma_multiply(0.45),
                    )
                    .with_blur_width(16.0),
                );
            }
            painter.rect_filled(rect, 3.0, colour);
            painter.rect_filled(
                rect.with_max_y(rect.top() + 3.0),
                3.0,
                Color32::from_white_alpha(110),
            );
        }
    }
}

/// Names the chord that is being held, spelled for the key of the notes in view.
fn held_chord(ui: &mut Ui, roll: Rect, notes: &[Note]) {
    let held = Vec::from_iter(
        notes
            .iter()
            .filter(|note| is_held(note))
            .map(|note| note.pitch),
    );
    if let Some(chord) = Chord::of_keys(&held) {
        let name = chord
            .in_key(Key::of_pitches(notes.iter().map(|note| note.pitch)))
            .to_string();
        let place = Rect::from_min_size(roll.center_top() + vec2(-100.0, 8.0), vec2(200.0, 40.0));
        let text = RichText::new(&name)
            .font(theme::bold(28.0))
            .color(theme::ACCENT);
        let label = widgets::within(
            ui,
            place,
            egui::Layout::top_down(egui::Align::Center),
            |ui| ui.label(text),
        );
        label.widget_info(|| WidgetInfo::labeled(Role::Label, true, format!("Holding {name}")));
    }
}

/// Brightest at the threshold, where a note is about to be sent.
fn evidence_colour(evidence: u8) -> Color32 {
    theme::MUTED.gamma_multiply(0.45 * (f32::from(evidence) / 128.0).min(1.0))
}

fn paint_legend(painter: &Painter, roll: Rect, has_pedal: bool) {
    let backdrop = painter.add(Shape::Noop);
    let start = roll.left_top() + vec2(20.0, 20.0);
    let mut place = start;
    let mut entry = |text: &str, colours: &[Color32]| {
        place.x = painter
            .text(
                place,
                Align2::LEFT_CENTER,
                text,
                theme::regular(11.0),
                theme::FAINT,
            )
            .right()
            + 6.0;
        for &colour in colours {
            painter.rect_filled(
                Rect::from_min_size(place - vec2(0.0, 3.0), vec2(9.0, 6.0)),
                1.5,
                colour,
            );
            place.x += 11.0;
        }
        place.x += 4.0;
    };
    entry("Soft", &[25, 45, 65, 88, 110].map(theme::velocity_colour));
    entry("Loud", &[]);
    entry("Almost heard", &[evidence_colour(128)]);
    if has_pedal {
        entry("Pedal", &[theme::PEDAL]);
    }
    let rect = Rect::from_two_pos(start, place).expand2(vec2(8.0, 11.0));
    painter.set(
        backdrop,
        Shape::rect_filled(rect, theme::RADIUS, theme::STAGE.gamma_multiply(0.9)),
    );
}

fn hint(ui: &mut Ui, roll: Rect, scene: &Scene, is_empty: bool) {
    let display = &scene.snapshot.display;
    let (title, advice) = if scene.params.bypass.value() {
        ("Bypassed", "Tasto is not listening.")
    } else if display.clipping {
        (
            "The input is clipping",
            "Turn down the microphone's gain. Distortion adds wrong notes.",
        )
    } else if !is_empty {
        return;
    } else if display.no_signal && display.level_db > QUIETEST_DB + 10.0 {
        (
            "The input is below the gate",
            "Play louder, or drag the gate down on the input meter.",
        )
    } else if display.no_signal && scene.has_host {
        (
            "No signal",
            "Play the track, or turn on its input monitoring.",
        )
    } else if display.no_signal {
        (
            "No signal",
            "Choose a microphone, or the demo, under Devices.",
        )
    } else {
        ("Listening", "Play the piano, and its notes appear here.")
    };
    if is_empty {
        let middle = Rect::from_center_size(roll.center(), vec2(roll.width(), 56.0));
        widgets::within(
            ui,
            middle,
            egui::Layout::top_down(egui::Align::Center),
            |ui| {
                widgets::title(ui, title);
                widgets::note(ui, advice);
            },
        );
    } else {
        let corner = roll.with_max_y(roll.top() + 40.0).shrink2(vec2(18.0, 0.0));
        widgets::from_right(ui, corner, |ui| {
            ui.colored_label(theme::DANGER, title).on_hover_text(advice)
        });
    }
}
