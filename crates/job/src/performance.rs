//! `--setup`: what a set-up would send and sound like.

use std::path::Path;

use anyhow::{Result, anyhow, ensure};
use serde::{Deserialize, Serialize};
use tasto_dsp::{Profile, Settings};
use tasto_media::FileKind;
use tasto_perform::{Fonts, Master, PreparedSetup, Preview};

use crate::options::Options;

/// Twenty minutes at 48 kHz. The sound is held in memory.
const MOST_FRAMES: usize = 20 * 60 * 48_000;
/// A louder mix is turned down to this, since many players clip at full scale.
const LOUDEST: f32 = 0.98;
/// The sounds do not follow the microphone's gain, so the piano is brought to this RMS, just over theirs.
const PIANO_LEVEL: f32 = 0.1;
/// So that a recording of an empty room stays quiet.
const MOST_PIANO_GAIN: f32 = 100.0;

/// A set-up with its sounds at hand.
pub(crate) struct ChosenSetup {
    setup: (PreparedSetup, Master),
    keeps_sound: bool,
    keeps_piano: bool,
}

impl ChosenSetup {
    pub fn new(wanted: &Path, options: &Options, warnings: &mut Vec<String>) -> Result<Self> {
        let setups = tasto_perform::find_setups(wanted, &[]).map_err(|cause| anyhow!(cause))?;
        let (setup, mut fonts) = (&setups[0], Fonts::default());
        if setups.len() > 1 {
            let (file, name) = (wanted.display(), &setup.name);
            warnings.push(format!(
                "{file} holds several set-ups: the first, \"{name}\", is played"
            ));
        }
        let kinds = options.files.kinds();
        let keeps_sound = kinds.contains(&FileKind::Wav);
        for file in setup.soundfonts().filter(|_| keeps_sound) {
            if fonts.get(file).is_none() {
                let font = Fonts::read(file);
                let warning = |cause| format!("{cause}, so its zones make no sound");
                warnings.extend(font.as_ref().err().map(warning));
                fonts.insert(file.to_owned(), font);
            }
        }
        let sends_midi = setup.zones.iter().any(|zone| zone.is_on && zone.sends_midi);
        for (is_empty, what) in [
            (keeps_sound && !setup.makes_sound(), "makes no sound"),
            (
                kinds.contains(&FileKind::Midi) && !sends_midi,
                "sends no MIDI",
            ),
        ] {
            warnings.extend(is_empty.then(|| format!("the set-up \"{}\" {what}", setup.name)));
        }
        let master = Master {
            transform: options.notes_out.transform(),
            ..Master::default()
        };
        Ok(Self {
            setup: (fonts.prepare(setup), master),
            keeps_sound,
            keeps_piano: !options.no_piano,
        })
    }
}

/// What came of one recording.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Performance {
    /// Each message, at the time of its sending.
    pub midi: Vec<(f64, [u8; 3])>,
    /// Left and right, if they were asked for.
    pub sound: Option<[Vec<f32>; 2]>,
    pub sample_rate: u32,
}

/// Plays a set-up while a recording is read.
pub(crate) struct Performing<'a> {
    chosen: &'a ChosenSetup,
    preview: Preview,
    sample_rate: u32,
    /// The samples that are still to come before the start.
    lead_in: usize,
    sound: [Vec<f32>; 2],
    piano: Vec<f32>,
    is_too_long: bool,
}

impl<'a> Performing<'a> {
    pub fn new(
        chosen: &'a ChosenSetup,
        engine: (&Profile, &Settings),
        sample_rate: u32,
        lead_in_seconds: f64,
    ) -> Result<Self> {
        Ok(Self {
            preview: Preview::new(sample_rate, engine, chosen.setup.clone())?,
            chosen,
            sample_rate,
            lead_in: (lead_in_seconds * f64::from(sample_rate)).round() as usize,
            sound: Default::default(),
            piano: Vec::new(),
            is_too_long: false,
        })
    }

    pub fn push(&mut self, block: &[f32]) {
        let (before, piano) = block.split_at(self.lead_in.min(block.len()));
        if !before.is_empty() {
            self.lead_in -= before.len();
            self.preview.lead_in(before);
        }
        let sound = self.preview.push(piano);
        self.keep(sound, piano);
    }

    pub fn finish(mut self) -> Result<Performance> {
        let minutes = MOST_FRAMES as f64 / f64::from(self.sample_rate) / 60.0;
        ensure!(
            !self.is_too_long,
            "the sound of a set-up is written for {minutes:.0} minutes at most: choose a part with --start and --end"
        );
        let tail = self.preview.finish();
        self.keep(tail, &[]);
        let gain = (PIANO_LEVEL / level(&self.piano, self.sample_rate)).min(MOST_PIANO_GAIN);
        for side in &mut self.sound {
            (side.iter_mut().zip(&self.piano)).for_each(|(sample, piano)| *sample += gain * piano);
        }
        let peak = (self.sound.iter().flatten()).fold(LOUDEST, |peak, it| it.abs().max(peak));
        (self.sound.iter_mut().flatten()).for_each(|sample| *sample *= LOUDEST / peak);
        Ok(Performance {
            midi: self.preview.midi,
            sound: self.chosen.keeps_sound.then_some(self.sound),
            sample_rate: self.sample_rate,
        })
    }

    fn keep(&mut self, sound: [Vec<f32>; 2], piano: &[f32]) {
        self.is_too_long |= self.sound[0].len() > MOST_FRAMES;
        if self.chosen.keeps_sound && !self.is_too_long {
            (self.sound.iter_mut().zip(sound)).for_each(|(all, more)| all.extend(more));
            if self.chosen.keeps_piano {
                self.piano.extend(piano);
            }
        }
    }
}

/// The RMS, with each 0.4 s weighted by its own power, so that pauses do not count.
fn level(sound: &[f32], sample_rate: u32) -> f32 {
    let length = 2 * sample_rate as usize / 5;
    let power = |part: &[f32]| part.iter().map(|it| it * it).sum::<f32>() / length as f32;
    let powers = Vec::from_iter(sound.chunks(length).map(power));
    let squares: f32 = powers.iter().map(|it| it * it).sum();
    (squares / powers.iter().sum::<f32>().max(f32::MIN_POSITIVE)).sqrt()
}
