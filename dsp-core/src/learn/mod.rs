//! Learning how one piano sounds.

mod factory;
mod isolated;

pub use factory::{IsolatedNote, average_pianos};

use tasto_music::Note;

use crate::{
    Error, Frame, Framer, KEYS, Monitor, Profile, Result, Settings,
    features::StoredFrame,
    front::{KnownTuning, SpectrumAnalyser, cents_between, likeliest_cents},
    key_of,
    nmf::KeyTemplates,
    offline,
    piano::{self, Piano, PianoModel, retuned},
};

/// A key that is far out is heard only by listening to the side, by this many cents.
const SIDE_CENTS: f32 = 36.0;
/// A take with this many notes settles the tuning of the whole lesson.
const TUNING_NOTES: usize = 8;
/// If the keys disagree with the front end by more than this, the take is heard again.
const MOST_TUNING_ERROR_CENTS: f32 = 12.0;

/// Learns a [`Profile`] from any mixture of takes. Each take is mono, and held in memory whole.
#[derive(Clone)]
pub struct Learner {
    settings: Settings,
    /// The keys of all takes are measured against one pitch.
    tuning_hz: Option<f32>,
    playing: PianoModel,
    single_notes: Vec<(usize, KeyTemplates)>,
}

impl Learner {
    /// A learner that starts from the factory templates. It uses the gate and the tuning settings.
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.sanitised(),
            tuning_hz: None,
            playing: PianoModel::new(&Profile::factory()),
            single_notes: Vec::new(),
        }
    }

    /// Learns from any playing, or a scale, by transcribing it first. Gives the notes that it found.
    pub fn add_playing(
        &mut self,
        samples: &[f32],
        sample_rate: u32,
        monitor: &Monitor,
    ) -> Result<Vec<Note>> {
        let (mut frames, mut tuning_hz) = self.frames_of(samples, sample_rate)?;
        let mut strokes = strokes_in(&frames, monitor)?;
        let is_open = self.tuning_hz.is_none() && self.settings.follow_tuning;
        if is_open && strokes.len() >= TUNING_NOTES {
            let error = piano::common_cents(&frames, &strokes);
            if error.abs() > MOST_TUNING_ERROR_CENTS {
                let reference = self.settings.reference_hz;
                let cents = likeliest_cents(cents_between(reference, tuning_hz) + error);
                self.tuning_hz = Some(reference * (cents / 1200.0).exp2());
                (frames, tuning_hz) = self.frames_of(samples, sample_rate)?;
                strokes = strokes_in(&frames, monitor)?;
            }
        }
        self.playing.survey(&frames, &strokes, false);
        let notes = offline::notes_in(&frames, &self.settled().expected(), monitor)?;
        self.adapt(&frames, &notes, tuning_hz);
        Ok(notes)
    }

    /// Learns from playing whose notes are known. Give their sounding lengths, pedal included.
    pub fn add_labelled(
        &mut self,
        samples: &[f32],
        sample_rate: u32,
        notes: &[Note],
    ) -> Result<()> {
        let (frames, tuning_hz) = self.frames_of(samples, sample_rate)?;
        self.playing.survey(&frames, notes, true);
        self.adapt(&frames, notes, tuning_hz);
        Ok(())
    }

    /// Learns from one stroke of one key, which may follow some silence.
    pub fn add_single_note(&mut self, samples: &[f32], sample_rate: u32, pitch: u8) -> Result<()> {
        let key = key_of(pitch).ok_or(Error::NotAKey(pitch))?;
        let templates = isolated::templates_of_note(samples, sample_rate, &self.settings)?;
        self.single_notes.push((key, templates));
        Ok(())
    }

    /// The MIDI pitches learned so far, lowest first.
    pub fn learned_pitches(&self) -> Vec<u8> {
        self.profile().learned_pitches()
    }

    /// What has been learned so far.
    pub fn profile(&self) -> Profile {
        (self.settled()).profile(self.tuning_hz(), self.settings.follow_tuning)
    }

    /// And the tuning at which they were heard.
    fn frames_of(&self, samples: &[f32], sample_rate: u32) -> Result<(Vec<StoredFrame>, f32)> {
        let framer = Framer::new(sample_rate)?;
        let frames = || {
            let mut framer = framer.clone();
            let frame_at = move |&sample: &f32| -> Option<Frame> { framer.push(sample).copied() };
            samples.iter().filter_map(frame_at)
        };
        let known = self.tuning_hz.map(KnownTuning::fixed);
        let mut analyser = SpectrumAnalyser::expecting(&self.settings, known);
        analyser.tune_to(frames());
        analyser.expect_tuning(Some(KnownTuning::fixed(analyser.tuning_hz())));
        let stored = Vec::from_iter(frames().map(|it| StoredFrame::new(analyser.analyse(&it))));
        Ok((stored, analyser.tuning_hz()))
    }

    fn tuning_hz(&self) -> f32 {
        self.tuning_hz.unwrap_or(self.settings.reference_hz)
    }

    fn adapt(&mut self, frames: &[StoredFrame], notes: &[Note], tuning_hz: f32) {
        self.playing.adapt(frames, notes);
        if notes.len() >= TUNING_NOTES {
            self.tuning_hz.get_or_insert(tuning_hz);
        }
    }

    /// With the single notes, which were heard at the reference pitch.
    fn settled(&self) -> PianoModel {
        let mut model = self.playing.clone();
        let offset = cents_between(self.settings.reference_hz, self.tuning_hz());
        model.add_single_notes(&self.single_notes, offset);
        model
    }
}

/// All that is heard when listening in tune, or to either side.
fn strokes_in(frames: &[StoredFrame], monitor: &Monitor) -> Result<Vec<Note>> {
    let factory = Profile::factory();
    let mut strokes = Vec::new();
    for cents in [0.0, -SIDE_CENTS, SIDE_CENTS] {
        let templates = |key| factory.dictionary().key(key).map(|it| retuned(&it, cents));
        let piano = Piano {
            dictionary: crate::nmf::Dictionary::new(templates),
            detuning: [cents; KEYS],
        };
        let mut found = offline::notes_in(frames, &piano, monitor)?;
        found.retain(|note| !strokes.iter().any(|other| is_same_stroke(note, other)));
        strokes.extend(found);
    }
    Ok(strokes)
}

fn is_same_stroke(a: &Note, b: &Note) -> bool {
    a.pitch == b.pitch && (a.onset - b.onset).abs() <= 0.05
}
