//! Two sessions that save to one project, as two standalones do.

use std::collections::BTreeSet;

use tasto_dsp::{Learner, Settings};
use tasto_music::Note;
use tasto_transcript::Edit;

use super::rig::*;
use crate::clip::ClipCommand;
use crate::merge_projects;
use crate::piano::PianoCommand;

/// It has two takes, and a profile.
const VERSION_2: &str = include_str!("../../../../plugin/tests/state-v2.json");
/// Below every note of that project.
const OWN_KEYS: std::ops::Range<u8> = 21..33;

struct Window {
    rig: Rig,
    base: String,
    loaded: Option<String>,
}

impl Window {
    fn open(file: &str) -> Self {
        let rig = Rig::default();
        let fields = [("project".to_owned(), file.to_owned())].into();
        rig.session.load_fields(&fields).unwrap();
        let base = rig.session.save_fields()["project"].clone();
        let loaded = Some(file.to_owned());
        Self { rig, base, loaded }
    }

    fn add_note(&self, pitch: u8) {
        let note = Note {
            pitch,
            velocity: 99,
            onset: 0.5,
            offset: 1.0,
        };
        let (session, edit) = (&self.rig.session, Edit::Add(note));
        session.send(ClipCommand::Edit(clip(session).id(), edit));
    }

    fn save(&mut self, file: &mut String) {
        let mine = self.rig.session.save_fields()["project"].clone();
        *file = match self.loaded.take().as_ref() == Some(file) {
            true => mine.clone(),
            false => merge_projects(&self.base, &mine, file),
        };
        self.base = mine;
    }

    /// For each take, the keys of the notes that were added to it.
    fn own_keys(&self) -> Vec<BTreeSet<u8>> {
        let session = &self.rig.session;
        let takes = session.snapshot().clips.takes.into_iter();
        let mut keys = Vec::from_iter(takes.map(|take| {
            session.send(ClipCommand::Select(take.id()));
            let keys = clip_notes(session).into_iter().map(|note| note.pitch);
            keys.filter(|key| OWN_KEYS.contains(key)).collect()
        }));
        keys.sort();
        keys
    }
}

fn two_windows() -> (String, [Window; 2]) {
    let state: serde_json::Value = serde_json::from_str(VERSION_2).unwrap();
    let file = state["fields"]["project"].as_str().unwrap().to_owned();
    let windows = [(); 2].map(|()| Window::open(&file));
    (file, windows)
}

#[test]
fn a_take_that_both_correct_is_kept_once_for_each_however_they_take_turns() {
    for seed in 0..4 {
        let (mut file, mut windows) = two_windows();
        let (mut dice, mut added) = (
            fastrand::Rng::with_seed(seed),
            [(); 2].map(|()| BTreeSet::new()),
        );
        for key in OWN_KEYS {
            let index = dice.usize(..2);
            windows[index].add_note(key);
            added[index].insert(key);
            windows[dice.usize(..2)].save(&mut file);
        }
        dice.shuffle(&mut windows);
        windows.iter_mut().for_each(|window| window.save(&mut file));
        let mut expected = [&added[..], &[BTreeSet::new()]].concat();
        expected.sort();
        assert_eq!(Window::open(&file).own_keys(), expected, "seed {seed}");
    }
}

#[test]
fn a_take_is_removed_for_both_unless_the_other_has_corrected_it() {
    for (is_corrected, remover) in [(false, 0), (false, 1), (true, 0), (true, 1)] {
        let (mut file, mut windows) = two_windows();
        let session = &windows[remover].rig.session;
        session.send(ClipCommand::Remove(clip(session).id()));
        if is_corrected {
            windows[1 - remover].add_note(21);
        }
        windows.iter_mut().for_each(|window| window.save(&mut file));
        let takes = Window::open(&file).own_keys();
        assert_eq!(takes.len(), 1 + usize::from(is_corrected));
        assert_eq!(takes.contains(&[21].into()), is_corrected);
    }
}

#[test]
fn of_two_new_profiles_the_later_is_used_and_the_other_stays() {
    let (mut file, mut windows) = two_windows();
    let profiles = [55, 62].map(|pitch| {
        let mut learner = Learner::new(&Settings::default());
        let learned = learner.add_single_note(piano(1.5), RATE as u32, pitch);
        learned.map(|_| learner.profile()).unwrap()
    });
    for (window, profile) in windows.iter_mut().zip(&profiles) {
        let command = PianoCommand::SetProfile(Some(profile.clone()));
        window.rig.session.send(command);
        window.save(&mut file);
    }
    windows[0].add_note(21);
    windows[0].save(&mut file);
    let piano = Window::open(&file).rig.session.snapshot().piano;
    let keys = |profile: &tasto_dsp::Profile| profile.learned_pitches();
    assert_eq!(piano.own_profile.as_ref().map(keys), Some(vec![62]));
    let earlier = Vec::from_iter(piano.earlier_profiles.iter().map(keys));
    assert!(
        earlier.len() == 2 && earlier.contains(&vec![55]),
        "{earlier:?}"
    );
}

#[test]
fn work_that_an_earlier_release_has_written_over_is_put_back() {
    let (old, [mut window, _]) = two_windows();
    let mut file = old.clone();
    window.add_note(21);
    window.save(&mut file);
    file = old;
    window.save(&mut file);
    assert!(Window::open(&file).own_keys().contains(&[21].into()));
}
