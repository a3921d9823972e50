//! All that has been heard of one piano: each key's tuning, and its templates.

mod adaptation;
mod survey;

use std::f32::consts::TAU;

use realfft::num_complex::Complex32;
use tasto_music::Note;

use crate::{
    FRAME_SECONDS, KEYS, Profile,
    features::StoredFrame,
    front::BANDS,
    key_of,
    nmf::{Dictionary, KeyTemplates},
    profile::{Detuning, trusted_cents},
};
use adaptation::{Adaptation, FRAME_STEP};
pub(crate) use survey::retuned;
use survey::{Reading, Survey};

/// The frames after a stroke in which its partials are sharpest.
const CLEAR_FRAMES: [usize; 3] = [11, 14, 17];
/// An isolated note is clean, so it outweighs the factory's template, or other strokes, several times.
const SINGLE_NOTE_WEIGHT: f32 = 3.0;
/// A stroke that shares partials with another may be read at that one's tuning.
const MASKED_WEIGHT: f32 = 0.12;
/// Templates that fit one lesson exactly do a little worse on other music, so some of the factory's stays.
const OWN_SHARE: f32 = 0.75;
/// From C3 to C6, where pianos are not stretched.
const MIDDLE_KEYS: std::ops::RangeInclusive<usize> = 27..=63;
const FEWEST_MIDDLE_KEYS: usize = 5;

/// What a pass expects of the piano.
pub(crate) struct Piano {
    pub(crate) dictionary: Dictionary,
    pub(crate) detuning: Detuning,
}

#[derive(Clone)]
pub(crate) struct PianoModel {
    start: Profile,
    survey: Survey,
    cents: [f32; KEYS],
    adaptation: Adaptation,
}

impl PianoModel {
    pub(crate) fn new(start: &Profile) -> Self {
        Self {
            start: start.clone(),
            survey: Survey::new(),
            cents: start.cents(),
            adaptation: Adaptation::new(start.dictionary()),
        }
    }

    pub(crate) fn expected(&self) -> Piano {
        Piano {
            dictionary: self.adaptation.dictionary(),
            detuning: self.cents.map(trusted_cents),
        }
    }

    /// Reads the keys' tuning from these strokes.
    pub(crate) fn survey(&mut self, frames: &[StoredFrame], notes: &[Note], are_certain: bool) {
        for (key, reading, weight) in readings(frames, notes) {
            self.survey.add(key, reading, weight, are_certain);
        }
        self.retune();
    }

    /// Fits the templates to a take whose sounding notes are known.
    pub(crate) fn adapt(&mut self, frames: &[StoredFrame], notes: &[Note]) {
        let spectra = Vec::from_iter(frames.iter().step_by(FRAME_STEP).map(|frame| frame.long));
        self.adaptation.add_take(&spectra, notes);
    }

    /// Takes templates that were measured directly, against a reference that lies `offset` cents
    /// under the piano's own.
    pub(crate) fn add_single_notes(&mut self, notes: &[(usize, KeyTemplates)], offset: f32) {
        for &(key, templates) in notes {
            let templates = templates.map(|template| retuned(&template, -offset));
            if let Some(reading) = Reading::of(key, &templates[1]) {
                self.survey.add(key, reading, SINGLE_NOTE_WEIGHT, true);
            }
            (self.adaptation).add_templates(key, &templates, SINGLE_NOTE_WEIGHT);
        }
        self.retune();
    }

    /// `tuning_hz` is what it was heard at. Where that may move, it goes to the middle of the keys.
    pub(crate) fn profile(&self, tuning_hz: f32, may_move: bool) -> Profile {
        let heard = Vec::from_iter(self.adaptation.heard_keys());
        let is_middle = |key: &&usize| MIDDLE_KEYS.contains(key);
        let are_few = heard.iter().filter(is_middle).count() < FEWEST_MIDDLE_KEYS;
        let voters = heard.iter().filter(|key| are_few || is_middle(key));
        let mut cents = Vec::from_iter(voters.map(|&key| self.cents[key]));
        cents.sort_by(f32::total_cmp);
        let median = cents.get(cents.len() / 2).filter(|_| may_move);
        let offset = median.map_or(0.0, |&cents| trusted_cents(cents));
        let fitted = self.adaptation.dictionary();
        let keys = heard.into_iter().map(|key| {
            let (own, usual) = (fitted.key(key), self.adaptation.prior.key(key));
            let templates = [0, 1].map(|phase| {
                let blend = |band: usize| {
                    OWN_SHARE * own[phase][band] + (1.0 - OWN_SHARE) * usual[phase][band]
                };
                retuned(&std::array::from_fn(blend), -offset)
            });
            (key, templates, self.cents[key] - offset)
        });
        Profile::from_keys(keys, Some(tuning_hz * (offset / 1200.0).exp2()))
    }

    /// The templates that a key falls back on move with its tuning. A profile's own keys stay.
    fn retune(&mut self) {
        let (found, known) = (self.survey.cents(), self.start.cents());
        let is_known = |key: usize| known[key] != 0.0;
        self.cents =
            std::array::from_fn(|key| found[key].filter(|_| !is_known(key)).unwrap_or(known[key]));
        let learned = self.start.learned_pitches();
        self.adaptation.prior = Dictionary::new(|key| {
            let has_templates = learned.contains(&crate::pitch_of(key));
            let cents = f32::from(!has_templates) * trusted_cents(self.cents[key]);
            (self.start.dictionary().key(key)).map(|template| retuned(&template, cents))
        });
    }
}

/// Each stroke's key, its reading, and how far to trust that.
fn readings(frames: &[StoredFrame], notes: &[Note]) -> impl Iterator<Item = (usize, Reading, f32)> {
    notes.iter().filter_map(move |note| {
        let key = key_of(note.pitch)?;
        let reading = Reading::of(key, &added_by(note, frames)?)?;
        let is_masked = notes.iter().any(|other| shares_partials(note, other));
        Some((key, reading, if is_masked { MASKED_WEIGHT } else { 1.0 }))
    })
}

/// How many cents sharp these strokes are, to within a semitone. Each key has one vote, where the
/// front end gives most to the loudest.
pub(crate) fn common_cents(frames: &[StoredFrame], notes: &[Note]) -> f32 {
    let mut keys = [(Complex32::ZERO, 0.0); KEYS];
    for (key, reading, weight) in readings(frames, notes) {
        keys[key].0 += Complex32::from_polar(weight, TAU * reading.cents / 100.0);
        keys[key].1 += weight;
    }
    let votes = keys.iter().map(|(sum, weight)| sum / (weight + 0.5));
    100.0 * votes.sum::<Complex32>().arg() / TAU
}

fn shares_partials(note: &Note, other: &Note) -> bool {
    let interval = i16::from(note.pitch) - i16::from(other.pitch);
    (-0.1..0.15).contains(&(other.onset - note.onset))
        && [-12, 12, 19, 24, 28, 31, 36].contains(&interval)
}

/// What a stroke adds to the sound before it.
fn added_by(note: &Note, frames: &[StoredFrame]) -> Option<[f32; BANDS]> {
    let start = ((note.onset / FRAME_SECONDS).min(1e9) as usize).saturating_sub(1);
    let (before, mut added) = (frames.get(start)?, [0.0; BANDS]);
    for later in CLEAR_FRAMES {
        let after = frames.get(start + later)?;
        for (added, (now, then)) in added.iter_mut().zip(after.long.iter().zip(before.long)) {
            *added += (now - then * before.level / after.level).max(0.0);
        }
    }
    Some(added)
}
