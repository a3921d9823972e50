//! Above the clip: where it comes from, listening to it, and the editing commands.

use std::collections::BTreeSet;

use egui::{Key, Modifiers, Rect, RichText, Slider, Ui, vec2};

use tasto_music::NoteId;
use tasto_session::Command;
use tasto_session::clip::{Clip, ClipCommand};
use tasto_transcript::Edit;

use super::common::{NEEDS_AUDIO, source_buttons};
use crate::scene::Scene;
use crate::theme::{self, MARGIN};
use crate::widgets::{self, Button, ButtonStyle, Icon};

/// `cursor` is where an audition would start.
pub fn show(ui: &mut Ui, rect: Rect, scene: &Scene, selection: &mut BTreeSet<NoteId>, cursor: f64) {
    let clips = &scene.snapshot.clips;
    let clip = clips.clip.as_deref();
    ui.painter().rect_filled(rect, 0.0, theme::LANE);
    let rect = rect.shrink2(vec2(MARGIN, 0.0));
    let is_roomy = rect.width() > 800.0;
    widgets::from_left(ui, rect, |ui| {
        ui.spacing_mut().item_spacing.x = 6.0;
        source_buttons(ui, scene, ButtonStyle::Plain);
        widgets::divider(ui);

        let (icon, name) = if clips.is_auditioning {
            (Icon::Stop, "Stop")
        } else {
            (Icon::Play, "Listen")
        };
        let listen = Button::new(
            name,
            "Hear the notes on an electric piano, from the cursor. Click the waveform to move that.",
        );
        if listen
            .icon(icon)
            .lit(clips.is_auditioning)
            .enabled(clip.is_some())
            .clicked(ui)
        {
            scene.send(ClipCommand::Audition(
                (!clips.is_auditioning).then_some(cursor),
            ));
        }
        if is_roomy {
            mix_slider(ui, scene, clip.is_some_and(Clip::has_audio));
        }
    });
    let Some(clip) = clip else { return };
    widgets::from_right(ui, rect, |ui| {
        ui.spacing_mut().item_spacing.x = 0.0;
        let is_typing = ui.ctx().egui_wants_keyboard_input();
        let command = |ui: &mut Ui, name, tip, enabled: bool, keys: &[(Modifiers, Key)]| {
            let pressed = |&(modifiers, key): &_| {
                !is_typing && ui.input_mut(|input| input.consume_key(modifiers, key))
            };
            let pressed = keys.iter().any(pressed);
            (Button::new(name, tip)
                .style(ButtonStyle::Quiet)
                .enabled(enabled)
                .clicked(ui)
                || pressed)
                && enabled
        };
        let delete_keys = [
            (Modifiers::NONE, Key::Delete),
            (Modifiers::NONE, Key::Backspace),
        ];
        if command(
            ui,
            "Delete",
            "Delete the selected notes.",
            !selection.is_empty(),
            &delete_keys,
        ) {
            scene.edit(clip, Edit::Delete(std::mem::take(selection)));
        }
        let redo_keys = [
            (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z),
            (Modifiers::COMMAND, Key::Y),
        ];
        if command(
            ui,
            "Redo",
            "Make the edit again.",
            clip.transcript.can_redo(),
            &redo_keys,
        ) {
            scene.edit(clip, Edit::Redo);
        }
        if command(
            ui,
            "Undo",
            "Take back the last edit.",
            clip.transcript.can_undo(),
            &[(Modifiers::COMMAND, Key::Z)],
        ) {
            scene.edit(clip, Edit::Undo);
        }
    });
}

fn mix_slider(ui: &mut Ui, scene: &Scene, has_audio: bool) {
    let mut mix = if has_audio {
        scene.snapshot.audition_mix
    } else {
        1.0
    };
    let small = |text| RichText::new(text).size(11.5).color(theme::MUTED);
    ui.add_space(4.0);
    ui.label(small("Source"));
    ui.spacing_mut().slider_width = 56.0;
    ui.spacing_mut().slider_rail_height = 4.0;
    let slider = ui.add_enabled(
        has_audio,
        Slider::new(&mut mix, 0.0..=1.0)
            .show_value(false)
            .trailing_fill(false),
    );
    slider.widget_info(|| egui::WidgetInfo::slider(has_audio, mix.into(), "Mix"));
    let slider = slider.on_disabled_hover_text(NEEDS_AUDIO);
    if slider
        .on_hover_text("The balance between the recording and the notes.")
        .changed()
    {
        scene.send(Command::SetAuditionMix(mix));
    }
    ui.label(small("Notes"));
}
