//! Hearing the clip: Listen, the loop, half speed, and the balance of recording and notes.

use std::collections::BTreeSet;
use std::ops::Range;

use egui::{CursorIcon, Key, Modifiers, Rect, RichText, Role, Sense, Slider, Ui, WidgetInfo};
use tasto_music::NoteId;
use tasto_session::Command;
use tasto_session::clip::{Clip, ClipCommand};

use super::common::{NEEDS_AUDIO, is_pressed};
use super::timeline::Timeline;
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{Button, ButtonStyle, Icon};

/// A loop begins this much early, so that it has the whole of its first chord.
const EARLY_SECONDS: f64 = 0.04;
const EDGE_POINTS: f32 = 5.0;

/// `wanted_loop` is what the Loop button would go round.
pub fn buttons(ui: &mut Ui, scene: &Scene, cursor: f64, wanted_loop: Option<Range<f64>>) {
    let clips = &scene.snapshot.clips;
    let (icon, name) = match clips.is_auditioning {
        true => (Icon::Stop, "Stop"),
        false => (Icon::Play, "Listen"),
    };
    // In a DAW, the space bar is the DAW's.
    let key = if scene.has_host { "" } else { " (Space)" };
    let tip = format!("Hear the notes on an electric piano, from the cursor{key}.");
    let listen = Button::new(name, &tip).icon(icon).lit(clips.is_auditioning);
    let is_typed = !scene.has_host && is_pressed(ui, Modifiers::NONE, Key::Space);
    if (listen.enabled(clips.clip.is_some()).clicked(ui) || is_typed) && clips.clip.is_some() {
        let looped = clips.looped.as_ref().filter(|it| !it.contains(&cursor));
        let from = looped.map_or(cursor, |it| it.start);
        scene.send(ClipCommand::Audition(
            (!clips.is_auditioning).then_some(from),
        ));
    }
    let quiet = |name, tip| Button::new(name, tip).style(ButtonStyle::Quiet);
    ui.spacing_mut().item_spacing.x = 2.0;
    let tip = "Go round the selected notes, or what is in view. Drag the loop's ends to move them.";
    let button = quiet("Loop", tip).lit(clips.looped.is_some());
    if button.enabled(wanted_loop.is_some()).clicked(ui) {
        set_loop(scene, wanted_loop.filter(|_| clips.looped.is_none()));
    }
    let slow = quiet("Slow", "Listen at half speed, at the same pitch.");
    if slow.lit(clips.is_slow).clicked(ui) {
        scene.send(ClipCommand::SetSlow(!clips.is_slow));
    }
    ui.spacing_mut().item_spacing.x = 6.0;
}

/// If the clip is playing, it goes there at once.
pub fn set_loop(scene: &Scene, looped: Option<Range<f64>>) {
    let is_elsewhere = |it: &&Range<f64>| !it.contains(&scene.snapshot.audition_seconds);
    if let Some(looped) = looped.as_ref().filter(is_elsewhere)
        && scene.snapshot.clips.is_auditioning
    {
        scene.send(ClipCommand::Audition(Some(looped.start)));
    }
    scene.send(ClipCommand::SetLoop(looped));
}

/// The selected notes, or else what is in view. Where the bars follow the playing, it is whole bars.
pub fn loop_for(clip: &Clip, selection: &BTreeSet<NoteId>, timeline: &Timeline) -> Range<f64> {
    let (transcript, roll) = (&clip.transcript, timeline.roll);
    let selected = transcript.notes().filter(|(id, _)| selection.contains(id));
    let spans = selected.map(|(_, note)| [note.onset, note.onset, note.offset]);
    let whole = spans.reduce(|all, next| [all[0], next[1], all[2].max(next[2])]);
    let [first, last, end] = whole.unwrap_or_else(|| {
        [roll.left(), roll.right(), roll.right()].map(|x| timeline.seconds_at(x))
    });
    let (grid, mut looped) = (transcript.grid(), first - EARLY_SECONDS..end);
    if transcript.tempo_map().is_some() {
        let bar = |seconds| grid.bar_start(grid.curve.quarters_at(seconds + 2.0 * EARLY_SECONDS));
        let lines = [bar(first), bar(last) + grid.bar_quarters(bar(last))];
        let [start, end] = lines.map(|line| grid.curve.seconds_at(line));
        looped = start.min(first) - EARLY_SECONDS..end - EARLY_SECONDS;
    }
    looped.start.max(0.0)..looped.end.min(transcript.seconds())
}

/// Over the ruler and the waveform, with ends that can be dragged.
pub fn loop_band(ui: &Ui, timeline: &Timeline, clip: &Clip, scene: &Scene) {
    let Some(Range { start, end }) = scene.snapshot.clips.looped else {
        return;
    };
    let (lane, painter) = (
        timeline.ruler.union(timeline.wave),
        ui.painter_at(timeline.body()),
    );
    let band = Rect::from_x_y_ranges(timeline.x(start)..=timeline.x(end), lane.y_range());
    painter.rect_filled(band, 0.0, theme::GOOD.gamma_multiply(0.16));
    for (name, x, other) in [
        ("Loop's start", band.left(), end),
        ("Loop's end", band.right(), start),
    ] {
        painter.vline(x, timeline.body().y_range(), (1.0, theme::GOOD));
        let grip = Rect::from_x_y_ranges(x - EDGE_POINTS..=x + EDGE_POINTS, lane.y_range());
        let grip = ui.interact(grip.intersect(lane), ui.scope_id().with(name), Sense::DRAG);
        grip.widget_info(|| WidgetInfo::labeled(Role::Splitter, true, name));
        if let Some(to) = grip
            .interact_pointer_pos()
            .filter(|_| grip.drag_delta().x != 0.0)
        {
            let moved = (timeline.seconds_at(to.x)).clamp(0.0, clip.transcript.seconds());
            set_loop(
                scene,
                Some(match other == end {
                    true => moved.min(end)..end,
                    false => start..moved,
                }),
            );
        }
        grip.on_hover_cursor(CursorIcon::ResizeHorizontal);
    }
}

pub fn mix_slider(ui: &mut Ui, scene: &Scene, has_audio: bool) {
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
    slider.widget_info(|| WidgetInfo::slider(has_audio, mix.into(), "Mix"));
    let slider = slider.on_disabled_hover_text(NEEDS_AUDIO);
    if slider
        .on_hover_text("The balance between the recording and the notes.")
        .changed()
    {
        scene.send(Command::SetAuditionMix(mix));
    }
    ui.label(small("Notes"));
}
