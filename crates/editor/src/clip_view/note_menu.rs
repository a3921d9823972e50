//! What is done with whole notes, from the keys or the right-click menu: copying and pasting above all.

use std::collections::BTreeSet;

use egui::{Key, KeyboardShortcut, Modifiers, Response, Ui};
use tasto_music::{Hand, NoteId};
use tasto_session::clip::{Clip, ClipCommand};
use tasto_transcript::{Edit, Passage};

use super::common::is_pressed;
use super::listening;
use super::timeline::{Timeline, Zoom};
use crate::scene::Scene;

#[derive(Clone, Copy, PartialEq)]
enum Action {
    Listen,
    Loop,
    Cut,
    Copy,
    Paste,
    Duplicate,
    Delete,
    SelectAll,
    GiveTo(Hand),
}

/// In groups, each with the key that goes with Ctrl.
const MENU: [&[(Action, &str, Option<Key>)]; 3] = [
    &[
        (Action::Listen, "Listen from here", None),
        (Action::Loop, "Loop these", None),
    ],
    &[
        (Action::Cut, "Cut", Some(Key::X)),
        (Action::Copy, "Copy", Some(Key::C)),
        (Action::Paste, "Paste here", Some(Key::V)),
        (Action::Duplicate, "Duplicate", Some(Key::D)),
        (Action::Delete, "Delete these", None),
        (Action::SelectAll, "Select all", Some(Key::A)),
    ],
    &[
        (Action::GiveTo(Hand::Right), "To the right hand", None),
        (Action::GiveTo(Hand::Left), "To the left hand", None),
    ],
];

/// It outlasts a change of take, so that notes can go from one to another.
#[derive(Default)]
pub struct NoteMenu {
    copied: Option<Passage>,
}

impl NoteMenu {
    /// A right click has put the cursor where it was made.
    pub fn show(
        &mut self,
        ui: &Ui,
        (roll, timeline, zoom): (&Response, &Timeline, &mut Zoom),
        (selection, cursor): (&mut BTreeSet<NoteId>, f64),
        clip: &Clip,
        scene: &Scene,
    ) {
        let is_possible = |action| match action {
            Action::Listen | Action::SelectAll => true,
            Action::Paste => self.copied.is_some(),
            _ => !selection.is_empty(),
        };
        let is_typed = |key: Key| is_pressed(ui, Modifiers::COMMAND, key);
        let typed = MENU
            .into_iter()
            .flatten()
            .find(|it| it.2.is_some_and(is_typed));
        let mut chosen = typed.map(|it| it.0).filter(|&it| is_possible(it));
        roll.context_menu(|ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            for (index, group) in MENU.into_iter().enumerate() {
                if index > 0 {
                    ui.separator();
                }
                for &(action, name, key) in group {
                    let keys = key.map(|key| KeyboardShortcut::new(Modifiers::COMMAND, key));
                    let keys = keys.map(|keys| ui.ctx().format_shortcut(&keys));
                    let entry = egui::Button::new(name).shortcut_text(keys.unwrap_or_default());
                    if ui.add_enabled(is_possible(action), entry).clicked() {
                        chosen = Some(action);
                    }
                }
            }
        });
        let Some(action) = chosen else { return };
        let transcript = &clip.transcript;
        let mut paste = |passage: Passage, seconds| {
            timeline.pan_to(seconds, zoom);
            let pasted = transcript.ids_for(&passage);
            scene.edit(clip, Edit::Paste(passage, seconds));
            pasted
        };
        if matches!(action, Action::Cut | Action::Copy) {
            self.copied = transcript.copy(selection);
        }
        match action {
            Action::Listen => scene.send(ClipCommand::Audition(Some(cursor))),
            Action::Loop => {
                let looped = listening::loop_for(clip, selection, timeline);
                scene.send(ClipCommand::Audition(Some(looped.start)));
                scene.send(ClipCommand::SetLoop(Some(looped)));
            }
            Action::Copy => {}
            Action::Cut | Action::Delete => {
                scene.edit(clip, Edit::Delete(std::mem::take(selection)))
            }
            Action::Paste => {
                let pasted = self.copied.clone().map(|passage| paste(passage, cursor));
                *selection = pasted.unwrap_or_default();
            }
            Action::Duplicate => {
                let pasted = transcript.copy(selection).map(|passage| {
                    let seconds = transcript.end_of(&passage);
                    paste(passage, seconds)
                });
                *selection = pasted.unwrap_or_default();
            }
            Action::SelectAll => *selection = transcript.notes().map(|(id, _)| id).collect(),
            Action::GiveTo(hand) => scene.edit(clip, Edit::GiveToHand(selection.clone(), hand)),
        }
    }
}
