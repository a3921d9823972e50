//! Random use, against a simple model of what the user has made.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use fastrand::Rng;
use tasto_dsp::{Learner, Profile, Settings};
use tasto_music::Note;

use super::rig::*;
use crate::clip::{ClipCommand, ClipId};
use crate::piano::PianoCommand;
use crate::test_hooks;
use tasto_transcript::Edit;

const STEPS: usize = 120;
/// The user adds notes below this key, where the audio has none.
const OWN_BELOW: u8 = 33;

/// The keys of the notes that the user has added to a take.
type OwnKeys = BTreeSet<u8>;

#[derive(Clone)]
struct Take {
    audio: Vec<f32>,
    own: OwnKeys,
    undo: Vec<OwnKeys>,
    redo: Vec<OwnKeys>,
}

impl Take {
    fn commit(&mut self, own: OwnKeys) {
        if own != self.own {
            self.undo.push(std::mem::replace(&mut self.own, own));
            self.redo.clear();
        }
    }
}

#[derive(Clone, Default)]
struct Model {
    takes: BTreeMap<ClipId, Take>,
    open: Option<ClipId>,
    /// Of `Play::profiles`.
    profile: Option<usize>,
    every_profile: BTreeSet<usize>,
}

struct Play {
    rig: Rig,
    model: Model,
    saves: Vec<(String, Model)>,
    profiles: Vec<Profile>,
    dice: Rng,
}

impl Play {
    fn step(&mut self) {
        let session = self.rig.session.clone();
        match self.dice.usize(..20) {
            0 | 1 => self.new_take(),
            2 => {
                if let Some(&id) = self.dice.choice(self.model.takes.keys()) {
                    session.send(ClipCommand::Select(id));
                    self.model.open = Some(id);
                }
            }
            3 => {
                let mut options = session.snapshot().clips.options;
                options.set(tasto_transcript::Model::Cnhf, self.dice.bool());
                options.set(tasto_transcript::Model::Npca, self.dice.bool());
                session.send(ClipCommand::Analyse(options));
            }
            4 => session.send(ClipCommand::AnalyseAgain),
            5 => session.send(ClipCommand::Cancel),
            6 if self.model.open.is_some() => self.rig.wait_for_analysis(),
            7 => {
                self.model.profile = self.dice.choice([None, Some(0), Some(1), Some(2)]).unwrap();
                self.model.every_profile.extend(self.model.profile);
                session.send(PianoCommand::SetProfile(
                    self.model.profile.map(|index| self.profiles[index].clone()),
                ));
            }
            8 | 9 => self.saves.push((session.save_state(), self.model.clone())),
            10 => self.load_an_earlier_save(),
            11 => {
                drop(session);
                self.close_and_reopen();
            }
            12 => {
                if let Some(id) = self.model.open {
                    session.send(ClipCommand::Remove(id));
                    session.send(ClipCommand::BringBack);
                }
            }
            _ => self.edit(),
        }
    }

    fn new_take(&mut self) {
        let from = self.dice.usize(..8 * RATE);
        let audio = piano(9.0)[from..][..self.dice.usize(RATE / 3..RATE)].to_vec();
        let takes = || self.rig.session.snapshot().clips.takes.len();
        if self.dice.bool() {
            let (path, before) = (self.rig.home.path().join(format!("{from}.wav")), takes());
            tasto_media::save_wav(&path, std::slice::from_ref(&audio), RATE as u32).unwrap();
            self.rig.session.open_clip(&path);
            wait_for("the file", || takes() > before);
        } else {
            let (early, late) = audio.split_at(self.dice.usize(..audio.len()));
            self.rig.set("capture", "on");
            self.rig.play(early);
            test_hooks::poll(&self.rig.session);
            if self.dice.bool() {
                self.load_an_earlier_save();
            }
            self.rig.capture(late);
            wait_for("its outline", || {
                !clip(&self.rig.session).peaks().is_empty()
            });
        }
        let id = clip(&self.rig.session).id();
        let take = Take {
            audio,
            own: OwnKeys::new(),
            undo: Vec::new(),
            redo: Vec::new(),
        };
        assert!(self.model.takes.insert(id, take).is_none());
        self.model.open = Some(id);
    }

    fn edit(&mut self) {
        let Some((id, take)) = self
            .model
            .open
            .and_then(|id| Some((id, self.model.takes.get_mut(&id)?)))
        else {
            return;
        };
        let (clip, pitch) = (clip(&self.rig.session), self.dice.u8(21..OWN_BELOW));
        let edit = match self.dice.usize(..5) {
            0 if !take.undo.is_empty() => {
                take.redo.extend(
                    take.undo
                        .pop()
                        .map(|own| std::mem::replace(&mut take.own, own)),
                );
                Edit::Undo
            }
            1 if !take.redo.is_empty() => {
                take.undo.extend(
                    take.redo
                        .pop()
                        .map(|own| std::mem::replace(&mut take.own, own)),
                );
                Edit::Redo
            }
            _ => {
                take.commit(&take.own ^ &[pitch].into());
                match clip
                    .transcript
                    .notes()
                    .find(|(_, note)| **note == own_note(pitch))
                {
                    Some((id, _)) => Edit::Delete([id].into()),
                    None => Edit::Add(own_note(pitch)),
                }
            }
        };
        self.rig.session.send(ClipCommand::Edit(id, edit));
    }

    /// As a host's undo does. Whatever was made since then stays within reach.
    fn load_an_earlier_save(&mut self) {
        let Some((state, saved)) = self.dice.choice(&self.saves) else {
            return;
        };
        self.rig.session.load_state(state).unwrap();
        self.rig.restart();
        for (id, then) in &saved.takes {
            let now = self.model.takes.get_mut(id).unwrap();
            let before = now.own.clone();
            now.commit(then.own.clone());
            if before != now.own && saved.open == Some(*id) {
                self.rig.session.send(ClipCommand::Edit(*id, Edit::Undo));
                assert_eq!(own_keys(&self.rig), before);
                self.rig.session.send(ClipCommand::Edit(*id, Edit::Redo));
            }
            // Two ways to one set of notes may differ in their steps.
            (now.undo, now.redo) = Default::default();
        }
        (self.model.open, self.model.profile) = (saved.open, saved.profile);
    }

    fn close_and_reopen(&mut self) {
        let (state, home) = (self.rig.session.save_state(), Arc::clone(&self.rig.home));
        self.rig = Rig::at(home);
        self.rig.session.load_state(&state).unwrap();
        for take in self.model.takes.values_mut() {
            (take.undo, take.redo) = Default::default();
        }
    }

    fn check(&self) {
        let snapshot = self.rig.session.snapshot();
        let ids = BTreeSet::from_iter(snapshot.clips.takes.iter().map(|take| take.id()));
        assert!(ids.iter().eq(self.model.takes.keys()) && ids.len() == snapshot.clips.takes.len());
        assert_eq!(snapshot.clips.clip.map(|clip| clip.id()), self.model.open);
        if let Some(id) = self.model.open {
            assert_eq!(own_keys(&self.rig), self.model.takes[&id].own);
        }
        let index = |profile: &Profile| self.profiles.iter().position(|it| it == profile).unwrap();
        assert_eq!(
            snapshot.piano.own_profile.as_ref().map(index),
            self.model.profile
        );
        let reachable = snapshot
            .piano
            .own_profile
            .iter()
            .chain(&snapshot.piano.earlier_profiles);
        assert_eq!(
            BTreeSet::from_iter(reachable.map(index)),
            self.model.every_profile
        );
    }
}

fn own_note(pitch: u8) -> Note {
    Note {
        pitch,
        velocity: 127,
        onset: 0.125,
        offset: 1.25,
    }
}

fn own_keys(rig: &Rig) -> OwnKeys {
    let clip = clip(&rig.session);
    let own = clip
        .transcript
        .notes()
        .filter(|(_, note)| **note == own_note(note.pitch));
    own.map(|(_, note)| note.pitch).collect()
}

#[test]
fn no_sequence_of_captures_opens_edits_saves_and_loads_loses_anything() {
    let learn = |pitch| {
        let mut learner = Learner::new(&Settings::default());
        learner
            .add_single_note(piano(1.5), RATE as u32, pitch)
            .unwrap();
        learner.profile()
    };
    let profiles = Vec::from([55, 59, 62].map(learn));
    for seed in 0..4 {
        let mut play = Play {
            rig: Rig::default(),
            model: Model::default(),
            saves: Vec::new(),
            profiles: profiles.clone(),
            dice: Rng::with_seed(seed),
        };
        for _ in 0..STEPS {
            play.step();
            play.check();
        }
        play.close_and_reopen();
        assert!(play.model.takes.len() > 4);
        for (id, take) in play.model.takes.clone() {
            play.rig.session.send(ClipCommand::Select(id));
            play.model.open = Some(id);
            play.check();
            wait_for("its audio", || clip(&play.rig.session).has_audio());
            assert!(
                clip(&play.rig.session).samples().unwrap().0 == take.audio,
                "seed {seed}"
            );
        }
    }
}
