//! What surrounds every view: the logo, the status line, notices and the resize corner.

use egui::{Align2, CornerRadius, CursorIcon, Rect, RichText, Sense, Stroke, Ui, Vec2, vec2};

use tasto_session::params::Timing;
use tasto_session::piano::Stage;
use tasto_session::{Command, SoundCheckPage};

use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle};

pub fn logo(ui: &mut Ui) {
    let (rect, _) = ui.allocate_exact_size(vec2(104.0, 26.0), Sense::hover());
    let painter = ui.painter();
    let key = |x: f32, width: f32, height: f32| {
        Rect::from_min_size(rect.min + vec2(x, 2.0), vec2(width, height))
    };
    for (x, colour) in [
        (0.0, theme::TEXT),
        (9.0, theme::ACCENT),
        (18.0, theme::TEXT),
    ] {
        painter.rect_filled(key(x, 7.0, 22.0), 2.0, colour);
    }
    for x in [5.0, 14.0] {
        painter.rect_filled(
            key(x, 6.0, 13.0),
            CornerRadius {
                sw: 2,
                se: 2,
                ..CornerRadius::ZERO
            },
            theme::PANEL,
        );
    }
    painter.text(
        rect.left_center() + vec2(34.0, 0.0),
        Align2::LEFT_CENTER,
        "Tasto",
        theme::bold(19.0),
        theme::TEXT,
    );
}

pub fn status(ui: &mut Ui, rect: Rect, scene: &Scene) {
    let (snapshot, display) = (scene.snapshot, &scene.snapshot.display);
    let small = |text: String, colour| RichText::new(text).size(11.5).color(colour);
    let reading = |ui: &mut Ui, name: &str, value: Option<String>, tip: &str| {
        let (name, value) = (
            small(name.into(), theme::FAINT),
            small(value.unwrap_or("–".into()), theme::MUTED),
        );
        let left = ui.cursor().left();
        (ui.label(name) | ui.label(value)).on_hover_text(tip);
        // Fixed columns, so that changing digits do not push the rest about.
        ui.add_space((left + 116.0 - ui.cursor().left()).max(0.0));
    };
    widgets::from_left(ui, rect, |ui| {
        ui.spacing_mut().item_spacing.x = 5.0;

        let (name, tip) = match scene.params.timing.value() {
            Timing::Aligned => (
                "Aligned",
                "The notes and the audio are both delayed by this much. The DAW makes up for it when it plays a recording, but not while you play live.",
            ),
            _ => (
                "Delay",
                "From the sound of a key reaching Tasto to its note leaving, over the last few notes.",
            ),
        };
        reading(
            ui,
            name,
            snapshot.delay_ms.map(|ms| format!("{ms:.0} ms")),
            tip,
        );
        reading(
            ui,
            "Tuning",
            display.tuning_hz.map(|hz| format!("{hz:.1} Hz")),
            "The pitch of A, as Tasto hears this piano.",
        );
        let settings = scene.params.settings();
        // A sound check listens with a reference of its own.
        if let Some(hz) = display.tuning_hz
            && !matches!(
                snapshot.sound_check.page,
                Some(SoundCheckPage::Listening(..))
            )
            && let Some(warning) = tasto_dsp::tuning_warning(hz, &settings)
            && let Some(other_hz) = tasto_dsp::other_tuning_hz(hz, &settings)
        {
            ui.label(small("The key is in doubt.".into(), theme::ACCENT))
                .on_hover_text(warning);
            let offer = small(format!("Use A = {other_hz:.0} Hz"), theme::TEXT);
            let tip = "If every note is a semitone out, this puts it right.";
            if ui.link(offer).on_hover_text(tip).clicked() {
                scene.controls.set(&scene.params.reference, other_hz);
            }
            ui.add_space(12.0);
        }
        let load = (display.frames > 0).then(|| format!("{:.0} %", 100.0 * display.load));
        reading(
            ui,
            "Load",
            load,
            "The share of one processor core that listening takes.",
        );
        let overruns = snapshot.overruns as usize;
        if overruns > 0 {
            let text = format!(
                "{}: the computer fell behind",
                widgets::count(overruns, "overrun")
            );
            let label = ui.add(egui::Label::new(small(text, theme::ACCENT)).sense(Sense::click()));
            let tip = "Some notes may have come late. Close other programs, or try a larger buffer. Click to clear.";
            if label.on_hover_text(tip).clicked() {
                scene.send(Command::ClearOverruns);
            }
        }
    });
    let text = match snapshot.piano.stage {
        Stage::Listening { .. } => "Learning your piano",
        _ if snapshot.piano.uses_own_profile => "Listening with your profile",
        _ => "Listening with the factory templates",
    };
    widgets::from_right(ui, rect, |ui| ui.label(small(text.into(), theme::FAINT)));
}

/// A line of text with one button. Returns whether that was clicked.
pub fn banner(ui: &mut Ui, rect: Rect, text: &str, is_problem: bool, button: Button) -> bool {
    let colour = if is_problem {
        theme::DANGER
    } else {
        theme::GOOD
    };
    ui.painter()
        .rect_filled(rect, 0.0, theme::STAGE.lerp_to_gamma(colour, 0.14));
    ui.painter()
        .circle_filled(rect.left_center() + vec2(22.0, 0.0), 3.5, colour);
    let room = rect
        .with_min_x(rect.left() + 34.0)
        .with_max_x(rect.right() - 130.0);
    widgets::from_left(ui, room, |ui| ui.add(egui::Label::new(text).truncate()));
    widgets::from_right(ui, rect.shrink2(vec2(18.0, 0.0)), |ui| {
        button.style(ButtonStyle::Quiet).clicked(ui)
    })
}

/// Some hosts give a plugin's window no border to drag. Returns the size that is asked for.
pub fn resize_corner(ui: &mut Ui, window: Rect) -> Option<Vec2> {
    let corner = Rect::from_min_max(window.max - vec2(16.0, 16.0), window.max);
    for reach in [7.0, 12.0] {
        let ends = [corner.max - vec2(reach, 3.0), corner.max - vec2(3.0, reach)];
        ui.painter()
            .line_segment(ends, Stroke::new(1.0, theme::FAINT));
    }
    let response = ui.interact(corner, ui.scope_id().with("corner"), Sense::DRAG);
    response.widget_info(|| egui::WidgetInfo::labeled(egui::Role::Splitter, true, "Resize"));
    let response = response.on_hover_cursor(CursorIcon::ResizeNwSe);
    let pointer = response
        .interact_pointer_pos()
        .filter(|_| response.drag_delta() != Vec2::ZERO)?;
    Some(pointer - window.min + corner.size() / 2.0)
}
