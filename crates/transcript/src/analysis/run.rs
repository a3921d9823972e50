//! From sound to an analysis: the detector, and the papers' models that were asked for.

use tasto_dsp::{Detector, Monitor};
use tasto_models::{Piano, Sound, SoundBuilder, beat, cnhf, hnds, npca};
use tasto_theory::BeatHints;

use super::findings::{Analysis, Notes};
use super::model::Model;
use super::options::{AnalysisInputs, AnalysisOptions};
use crate::Result;
use crate::source::{Source, read, work_on};

/// Of the time that the papers' models take, this much goes on reading the sound.
const READING_SHARE: f32 = 0.05;

impl Analysis {
    /// Reads a source to its end and finds its notes, on all cores. Also gives its length in seconds.
    ///
    /// The detector's memory does not grow with the length. A paper's model holds the whole sound,
    /// and starts from the beats that `hints` lead to.
    pub fn of<S: Source>(
        source: &mut S,
        inputs: &AnalysisInputs,
        options: &AnalysisOptions,
        hints: &BeatHints,
        monitor: &Monitor,
    ) -> Result<(Self, f64), S::Error> {
        work_on(source, |source| {
            let (rate, expected) = (source.sample_rate(), source.seconds());
            let (analysis, seconds);
            if Model::ALL.into_iter().any(|model| options.runs(model)) {
                let (mut sound, reading) =
                    (SoundBuilder::new(rate)?, monitor.stage(0.0, READING_SHARE));
                seconds = read(source, |block, seconds| {
                    reading.report(expected.map_or(0.0, |all| seconds / all.max(seconds)) as f32)?;
                    Ok(sound.push(block)?)
                })?;
                let monitor = monitor.stage(READING_SHARE, 1.0);
                analysis = run_models(sound.finish(), inputs, options, hints, &monitor)?;
            } else {
                let mut detector = Detector::new(rate, &inputs.profile, &inputs.settings)?;
                detector.watch(monitor.clone(), expected);
                seconds = read(source, |block, _| Ok(detector.push(block)?))?;
                analysis = Self::new(Notes::Detected(detector.finish()?.0));
            }
            monitor.report(1.0)?;
            Ok((analysis, seconds))
        })
    }
}

fn run_models(
    mut sound: Sound,
    AnalysisInputs { profile, settings }: &AnalysisInputs,
    options: &AnalysisOptions,
    hints: &BeatHints,
    monitor: &Monitor,
) -> Result<Analysis> {
    let steps = [Model::Npca, Model::Beat, Model::Hnds].map(|model| options.runs(model));
    let (count, mut done) = (1 + steps.iter().filter(|&&runs| runs).count(), 0..);
    let mut next_step = || monitor.part(done.next().unwrap_or(0), count);
    let ([removes_backing, settles_beats, fits_chords], fitting) = (steps, &options.fitting);

    let mut periods = Vec::new();
    if removes_backing {
        periods = npca::remove_backing(&mut sound, &options.npca, fitting, &next_step())?;
    }
    let (mut dictionary, step) = (profile.dictionary().clone(), next_step());
    let mut detection;
    if options.has(Model::Cnhf) {
        detection = cnhf::detect(&sound, settings, fitting, &step)?;
    } else if fitting.cold_start && (settles_beats || fits_chords) {
        let dictionary = &dictionary;
        detection = beat::plain_notes(
            &sound,
            Piano {
                dictionary,
                settings,
            },
            &step,
        )?;
    } else {
        (detection, dictionary) = sound.detect(profile, settings, &step)?;
    }

    let dictionary = &dictionary;
    let piano = Piano {
        dictionary,
        settings,
    };
    let mut analysis = Analysis::new(Notes::Detected(detection.clone()));
    let candidates = &mut detection.candidates;
    if settles_beats {
        analysis.find_beats(hints);
        let step = next_step();
        if let Some(beats) = &mut analysis.findings.beats {
            *beats = beat::settle(&sound, piano, candidates, beats, fitting, &step)?;
        }
    }
    let (guide, form) = (options.guide_notes(), options.hnds);
    let support = fits_chords.then(|| {
        hnds::fit(
            &sound,
            piano,
            candidates,
            guide,
            form,
            fitting,
            &next_step(),
        )
    });
    (analysis.notes, analysis.periods) = (Notes::Detected(detection), periods);
    if let Some(support) = support.transpose()? {
        analysis.find_harmony(hints, Some(&|from, to| support.between(from, to)));
    }
    Ok(analysis)
}
