//! Stepping through the notes that Tasto was least sure of, to hear each and keep it or not.

use std::collections::BTreeSet;

use egui::{Key, Modifiers, Stroke, StrokeKind, Ui};
use tasto_music::{Note, NoteId, pitch};
use tasto_session::Notice;
use tasto_session::clip::{Clip, ClipCommand};
use tasto_transcript::Edit;

use super::common::{is_pressed, over_waveform};
use super::timeline::{Timeline, Zoom};
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{self, Button, ButtonStyle};

const WIDTH: f32 = 462.0;

#[derive(Default)]
pub struct Checking {
    /// As they were when this round began, so that it can go back. Empty between rounds.
    notes: Vec<NoteId>,
    index: usize,
    /// Which to go to next.
    wanted: Option<usize>,
}

impl Checking {
    pub fn button(&mut self, ui: &mut Ui, clip: &Clip) {
        let tip = "Hear the notes that Tasto was least sure of, one by one (N).";
        let button = Button::new("Check", tip).style(ButtonStyle::Quiet);
        let button = button.lit(!self.notes.is_empty());
        if button.enabled(clip.is_analysed()).clicked(ui) {
            self.wanted = self.notes.is_empty().then_some(0);
            self.notes.clear();
            ui.ctx().request_repaint();
        }
    }

    /// Returns whether its controls lie over the waveform. They give way to another selection's.
    pub fn show(
        &mut self,
        ui: &mut Ui,
        (timeline, zoom): (&Timeline, &mut Zoom),
        selection: &mut BTreeSet<NoteId>,
        clip: &Clip,
        scene: &Scene,
    ) -> bool {
        if is_pressed(ui, Modifiers::SHIFT, Key::N) {
            self.wanted = Some(self.index.saturating_sub(1));
        } else if is_pressed(ui, Modifiers::NONE, Key::N) {
            self.wanted = Some(self.index + 1);
        }
        let current = self.notes.get(self.index).copied();
        let current = current.filter(|id| selection.iter().all(|other| other == id));
        if let Some(id) = current {
            self.controls(ui, timeline, id, clip, scene);
        }
        if let Some((id, note)) = self.wanted.take().and_then(|it| self.go(it, clip, scene)) {
            *selection = [id].into();
            timeline.look_at(&note, zoom);
            scene.send(ClipCommand::AuditionNote(note));
        }
        zoom.focus.take_if(|_| self.notes.is_empty());
        current.is_some()
    }

    /// Begins a round if need be. Notes that have gone since are passed over.
    fn go(&mut self, mut index: usize, clip: &Clip, scene: &Scene) -> Option<(NoteId, Note)> {
        if self.notes.is_empty() {
            (self.notes, index) = (clip.transcript.unsure_notes(), 0);
        }
        let is_there = |&index: &usize| find(clip, self.notes[index]).is_some();
        let earlier = (0..=index).take_while(|_| index < self.index);
        let Some(index) =
            (earlier.filter(is_there).last()).or_else(|| (index..self.notes.len()).find(is_there))
        else {
            scene.send(Notice::info(match std::mem::take(&mut self.notes).len() {
                0 => "Tasto is in no doubt about any note.",
                _ => "That was the last of the doubtful notes.",
            }));
            self.index = 0;
            return None;
        };
        self.index = index;
        find(clip, self.notes[index]).map(|(note, _)| (self.notes[index], note))
    }

    fn controls(
        &mut self,
        ui: &mut Ui,
        timeline: &Timeline,
        id: NoteId,
        clip: &Clip,
        scene: &Scene,
    ) {
        let Some((note, is_shown)) = find(clip, id) else {
            return;
        };
        let ring = timeline.place(&note).expand(5.0);
        let stroke = Stroke::new(1.5, theme::DANGER);
        (ui.painter_at(timeline.roll)).rect_stroke(ring, 6.0, stroke, StrokeKind::Outside);
        over_waveform(ui, timeline.wave, WIDTH, |ui| {
            ui.spacing_mut().item_spacing.x = 4.0;
            let mut command = |name, tip, keys: &[Key]| {
                let is_typed = keys.iter().any(|&key| is_pressed(ui, Modifiers::NONE, key));
                Button::new(name, tip).clicked(ui) || is_typed
            };
            let goes_on = command("Next", "Leave it as it is (N). Shift+N goes back.", &[]);
            let delete_keys = [Key::Delete, Key::Backspace];
            let (state, [keep, delete]) = match is_shown {
                true => ("found", ["Keep", "Remove"]),
                false => ("left out", ["Take in", "Leave out"]),
            };
            let edit = match [
                command(delete, "It was not played (Delete).", &delete_keys),
                command(keep, "It was played (K).", &[Key::K]),
            ] {
                [true, _] => Some(Edit::Delete([id].into())),
                [_, was_played] => was_played.then_some(Edit::TakeIn(id)),
            };
            if goes_on || edit.is_some() {
                self.wanted = Some(self.index + 1);
            }
            edit.into_iter().for_each(|edit| scene.edit(clip, edit));
            if command("Again", "Hear it alone, and then in its place.", &[]) {
                self.wanted = Some(self.index);
            }
            let (name, number, all) = (pitch::name(note.pitch), self.index + 1, self.notes.len());
            ui.add_space(6.0);
            widgets::note(ui, format!("{number} of {all}: {name}, {state}"));
        });
    }

    pub fn stop(&mut self) {
        *self = Self::default();
    }
}

/// With whether it is among the notes, and not one of the faint ones.
fn find(clip: &Clip, id: NoteId) -> Option<(Note, bool)> {
    let shown = clip.transcript.notes().map(|it| (it, true));
    let mut all = shown.chain(clip.transcript.doubtful_notes().map(|it| (it, false)));
    all.find_map(|((other, &note), is_shown)| (other == id).then_some((note, is_shown)))
}
