//! A clip's sound by time and pitch, as the engine hears it, to draw behind its notes.

use tasto_dsp::front::SpectrumAnalyser;
use tasto_dsp::{FRAME_SECONDS, Framer, Monitor, Settings};
use tasto_music::pitch::KEYS;

use super::document::Clip;
use crate::error::Error;

/// The engine has three bands to a key. This is the lowest of A0's.
const FIRST_BAND: usize = 2;
const FRAMES_PER_COLUMN: usize = 2;
/// A frame tells of the sound this long before its end.
const DELAY_SECONDS: f64 = 0.03;
/// The bands that are drawn darkest and brightest, in decibels under the recent level.
const DECIBELS: [f32; 2] = [-56.0, -20.0];

/// It takes 0.8 MB a minute.
pub struct Spectrogram(Vec<[u8; Self::ROWS]>);

impl Spectrogram {
    /// Three for each key, the lowest first. They follow the piano's tuning.
    pub const ROWS: usize = 3 * KEYS;

    /// It is empty if the clip has no audio.
    pub fn of(clip: &Clip, settings: &Settings, monitor: &Monitor) -> Result<Self, Error> {
        let (Some(audio), mut columns) = (&clip.audio, Vec::new()) else {
            return Ok(Self(Vec::new()));
        };
        let mut framer = Framer::new(audio.sample_rate)?;
        let mut analyser = SpectrumAnalyser::new(settings);
        for block in audio.blocks() {
            for frame in framer.frames(block) {
                let bands = &analyser.analyse(&frame).long[FIRST_BAND..];
                if (frame.index() as usize).is_multiple_of(FRAMES_PER_COLUMN) {
                    columns.push(std::array::from_fn(|row| brightness(bands[row])));
                }
            }
            monitor.check()?;
        }
        Ok(Self(columns))
    }

    /// The columns of this stretch of time: at least one, if it lies within the sound.
    pub fn between(&self, from: f64, until: f64) -> &[[u8; Self::ROWS]] {
        let per_second = 1.0 / (FRAMES_PER_COLUMN as f64 * FRAME_SECONDS);
        let [first, end] = [from, until].map(|it| ((it + DELAY_SECONDS) * per_second) as usize);
        (self.0.get(first..end.max(first + 1).min(self.0.len()))).unwrap_or_default()
    }
}

fn brightness(band: f32) -> u8 {
    let [darkest, brightest] = DECIBELS;
    (255.0 * (20.0 * band.log10() - darkest) / (brightest - darkest)) as u8
}
