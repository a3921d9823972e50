//! Templates from isolated notes, by rank-one NMF.

use std::ops::Range;

use crate::{
    Error, Framer, KEYS, Profile, Result, SAMPLE_RATES, Settings,
    front::{BANDS, SpectrumAnalyser},
    key_of,
    nmf::KeyTemplates,
};

/// The frames after the onset that make each template.
const PHASES: [Range<usize>; 2] = [2..6, 11..59];
/// The onset is the first sample to reach this share of the peak.
const ONSET_SHARE: f32 = 0.1;
/// Beyond this many semitones, a shifted note no longer sounds like the key.
const FARTHEST_NEIGHBOUR: u8 = 4;

/// The attack and sustain of the one note in `samples`, each summing to 1.
pub(super) fn templates_of_note(
    samples: &[f32],
    sample_rate: u32,
    settings: &Settings,
) -> Result<KeyTemplates> {
    let mut framer = Framer::new(sample_rate)?;
    // One note says more about its own string than about the piano's tuning.
    let mut analyser = SpectrumAnalyser::new(&Settings {
        follow_tuning: false,
        ..*settings
    });
    let offset = samples.iter().take(64).sum::<f32>() / 64.0;
    let swing = |sample: &f32| (sample - offset).abs();
    let peak = samples.iter().map(swing).fold(0.0, f32::max);
    let onset = samples
        .iter()
        .position(|sample| swing(sample) > ONSET_SHARE * peak)
        .unwrap_or(0);
    let start = onset.saturating_sub(sample_rate as usize / 500);

    // With one template, the Kullback–Leibler optimum is the sum over time, and needs no updates.
    let mut templates = [[0.0; BANDS]; 2];
    for (index, frame) in framer
        .frames(&samples[start..])
        .take(PHASES[1].end)
        .enumerate()
    {
        let spectra = analyser.analyse(&frame);
        if let Some(phase) = PHASES
            .iter()
            .position(|frames| frames.contains(&index))
            .filter(|_| !spectra.gated)
        {
            add(&mut templates[phase], &spectra.long, spectra.level);
        }
    }
    for template in &mut templates {
        let total: f32 = template.iter().sum();
        if total == 0.0 {
            return Err(Error::NothingHeard);
        }
        template.iter_mut().for_each(|band| *band /= total);
    }
    Ok(templates)
}

pub(super) fn add(sum: &mut [f32; BANDS], spectrum: &[f32; BANDS], weight: f32) {
    sum.iter_mut()
        .zip(spectrum)
        .for_each(|(sum, band)| *sum += weight * band);
}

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
            .filter(|(_, sum)| sum[0] != [0.0; BANDS]),
    ))
}
