//! The factory dictionary: the mean of several sampled pianos.

use super::isolated::{add, templates_of_note};
use crate::{Error, KEYS, Profile, Result, SAMPLE_RATES, Settings, front::BANDS, key_of};

/// Beyond this many semitones, a shifted note no longer sounds like the key.
const FARTHEST_NEIGHBOUR: u8 = 4;

/// A recording of one key.
pub struct IsolatedNote {
    /// Its MIDI pitch.
    pub pitch: u8,
    /// Mono sound.
    pub samples: Vec<f32>,
    /// The rate of `samples`.
    pub sample_rate: u32,
}

/// The mean of several pianos. A key that a piano lacks is filled from its nearest neighbours,
/// played faster or slower.
pub fn average_pianos(pianos: &[Vec<IsolatedNote>]) -> Result<Profile> {
    let mut sums = vec![[[0.0; BANDS]; 2]; KEYS];
    for piano in pianos {
        for pitch in crate::LOWEST_PITCH..=crate::HIGHEST_PITCH {
            let nearest = piano
                .iter()
                .map(|note| note.pitch.abs_diff(pitch))
                .min()
                .filter(|&gap| gap <= FARTHEST_NEIGHBOUR);
            let layers: Vec<_> = piano
                .iter()
                .filter(|note| Some(note.pitch.abs_diff(pitch)) == nearest)
                .collect();
            for note in &layers {
                let speed = ((f64::from(pitch) - f64::from(note.pitch)) / 12.0).exp2();
                let rate = (f64::from(note.sample_rate) * speed).round() as u32;
                let rate = rate.clamp(*SAMPLE_RATES.start(), *SAMPLE_RATES.end());
                let templates = templates_of_note(
                    &note.samples,
                    rate,
                    &Settings {
                        gate_db: -120.0,
                        ..Settings::default()
                    },
                )?;
                let key = key_of(pitch).ok_or(Error::NotAKey(pitch))?;
                for (sum, template) in sums[key].iter_mut().zip(&templates) {
                    add(sum, template, 1.0 / layers.len() as f32);
                }
            }
        }
    }
    Ok(Profile::from_keys(
        sums.into_iter()
            .enumerate()
            .filter(|(_, sum)| sum[0] != [0.0; BANDS])
            .map(|(key, sum)| (key, sum, 0.0)),
        None,
    ))
}
