//! From the network's beliefs about each key, to every note that any sensitivity could want.

use std::sync::LazyLock;

use rayon::prelude::*;
use tasto_dsp::{Candidate, Monitor, Settings};
use tasto_music::pitch::LOWEST_PITCH;
use tasto_nn::{SequenceNetwork, simd::sigmoid};

use super::{
    features::Heard,
    overtones::{PITCHES, VOICES},
};
use crate::{Result, activity::velocity};

static NETWORK: LazyLock<SequenceNetwork> =
    LazyLock::new(|| SequenceNetwork::embedded(tasto_templates::INSTRUMENTS, 2));

/// A note begins at the highest belief within this many frames.
const REACH: usize = 4;
/// The log-odds above which a note begins at the default sensitivity, and above which it goes on.
const BEGUN: f32 = 1.0;
const SOUNDING: f32 = -0.7;
/// A bowed or blown note may have no clear beginning. It counts if it sounds for this many frames
/// after a silence.
const PROOF_FRAMES: usize = 8;
const ENDING_FRAMES: usize = 3;

/// `gain` is how loud this section is against the loudest.
pub(super) fn candidates(heard: &Heard, gain: f32, monitor: &Monitor) -> Result<Vec<Candidate>> {
    let of_voice = |voice| monitor.check().map(|()| candidates_of(heard, voice, gain));
    let found: tasto_dsp::Result<Vec<_>> = (0..VOICES).into_par_iter().map(of_voice).collect();
    Ok(found?.concat())
}

fn candidates_of(heard: &Heard, voice: usize, gain: f32) -> Vec<Candidate> {
    let outputs = NETWORK.run(&heard.features(voice));
    let (begins, sounds): (Vec<_>, Vec<_>) = outputs.iter().map(|row| (row[0], row[1])).unzip();
    let (frames, clock) = (begins.len(), heard.narrow.clock);
    let around = |frame: usize, before: usize, after: usize| {
        frame.saturating_sub(before)..frames.min(frame + after + 1)
    };
    let mean = |odds: &[f32]| odds.iter().sum::<f32>() / odds.len() as f32;
    let is_peak = |&frame: &usize| {
        around(frame, REACH, REACH).all(|other| (begins[other], frame) <= (begins[frame], other))
    };
    let candidate = |frame: usize| {
        let lasts = mean(&sounds[around((frame + 1).min(frames - 1), 0, PROOF_FRAMES - 1)]);
        let before = if frame < 2 * REACH {
            f32::MIN
        } else {
            mean(&sounds[frame - 2 * REACH..frame - 1])
        };
        let strike = (begins[frame] - BEGUN)
            .max(lasts.min(-before))
            .min(lasts + 2.0);
        let weighed = around(frame, 1, 1).map(|other| (sigmoid(begins[other]), other as f32));
        let (mass, moment) = weighed.fold((1e-12, 0.0), |sum, it| {
            (sum.0 + it.0, sum.1 + it.0 * (it.1 - frame as f32))
        });
        let is_over = |&end: &usize| {
            sounds[around(end, 0, ENDING_FRAMES - 1)]
                .iter()
                .all(|&odds| odds < SOUNDING)
        };
        (strike > Settings::LOWEST_THRESHOLD).then(|| {
            let end =
                clock.seconds_at((frame + 3..frames).find(is_over).unwrap_or(frames) as f64 - 0.5);
            let level = around(frame, 0, PROOF_FRAMES)
                .map(|other| heard.level(voice, other))
                .fold(0.0, f32::max);
            Candidate {
                key: usize::from(PITCHES.start() - LOWEST_PITCH) + voice,
                velocity: velocity(gain * level),
                strike,
                onset: clock.seconds_at(frame as f64 + f64::from(moment / mass)),
                release: end,
                end,
            }
        })
    };
    (0..frames).filter(is_peak).filter_map(candidate).collect()
}
