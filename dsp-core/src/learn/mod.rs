//! Learning how one piano sounds.

mod adaptation;
#[cfg(feature = "internals")]
mod factory;
mod isolated;

pub(crate) use adaptation::{Adaptation, FRAME_STEP};
#[cfg(feature = "internals")]
pub use factory::{IsolatedNote, average_pianos};

use crate::{
    Analyser, Error, Framer, Note, Profile, Result, Settings, front::SpectrumAnalyser, key_of,
    pitch_of,
};

/// An isolated note is clean, so it outweighs the factory's template several times.
const SINGLE_NOTE_WEIGHT: f32 = 3.0;

/// Learns a [`Profile`] from any mixture of takes. Each take is mono, and held in memory whole.
#[derive(Clone)]
pub struct Learner {
    settings: Settings,
    adaptation: Adaptation,
}

impl Learner {
    /// A learner that starts from the factory templates. It uses the gate and the tuning settings.
    pub fn new(settings: &Settings) -> Self {
        Self {
            settings: settings.sanitised(),
            adaptation: Adaptation::new(Profile::factory().dictionary()),
        }
    }

    /// Learns from any playing, or a scale, by transcribing it first.
    pub fn add_playing(&mut self, samples: &[f32], sample_rate: u32) -> Result<()> {
        self.add_labelled(samples, sample_rate, &self.notes_in(samples, sample_rate)?)
    }

    /// What [`Learner::add_playing`] would learn from.
    #[doc(hidden)]
    pub fn notes_in(&self, samples: &[f32], sample_rate: u32) -> Result<Vec<Note>> {
        let mut analyser = Analyser::new(sample_rate, &self.profile(), &self.settings)?;
        analyser.push(samples)?;
        let music = analyser.finish()?.transcription(&Settings::default());
        Ok(music.sounding_notes())
    }

    /// Learns from playing whose notes are known. Give their sounding lengths, pedal included.
    pub fn add_labelled(
        &mut self,
        samples: &[f32],
        sample_rate: u32,
        notes: &[Note],
    ) -> Result<()> {
        let mut analyser = SpectrumAnalyser::new(&self.settings);
        let spectra: Vec<_> = Framer::new(sample_rate)?
            .frames(samples)
            .map(|frame| analyser.analyse(&frame).long)
            .enumerate()
            .filter_map(|(index, spectrum)| index.is_multiple_of(FRAME_STEP).then_some(spectrum))
            .collect();
        self.adaptation.add_take(&spectra, notes);
        Ok(())
    }

    /// Learns from one stroke of one key, which may follow some silence.
    pub fn add_single_note(&mut self, samples: &[f32], sample_rate: u32, pitch: u8) -> Result<()> {
        let key = key_of(pitch).ok_or(Error::NotAKey(pitch))?;
        let templates = isolated::templates_of_note(samples, sample_rate, &self.settings)?;
        self.adaptation
            .add_templates(key, &templates, SINGLE_NOTE_WEIGHT);
        Ok(())
    }

    /// The MIDI pitches learned so far, lowest first.
    pub fn learned_pitches(&self) -> Vec<u8> {
        self.adaptation.heard_keys().map(pitch_of).collect()
    }

    /// What has been learned so far.
    pub fn profile(&self) -> Profile {
        Profile::from_keys(
            self.adaptation
                .heard_keys()
                .map(|key| (key, self.adaptation.key(key))),
        )
    }
}
