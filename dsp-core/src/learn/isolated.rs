//! Templates from isolated notes, by rank-one NMF.

use std::ops::Range;

use crate::{
    Error, Framer, Result, Settings,
    front::{BANDS, SpectrumAnalyser},
    nmf::KeyTemplates,
};

/// The frames after the onset that make each template.
const PHASES: [Range<usize>; 2] = [2..6, 11..59];
/// The onset is the first sample to reach this share of the peak.
const ONSET_SHARE: f32 = 0.1;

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
