//! From the detector's beliefs, a frame at a time, to every note that any sensitivity could want.

use std::collections::VecDeque;

use super::{Analysis, candidate::Candidate, passes::Beliefs, pedal::PedalFollower};
use crate::{
    FRAME_SECONDS, KEYS, Settings,
    network::{OfflineHeads, rarity},
    simd::sigmoid,
    touch::{Calibration, Touch},
};

/// A stroke is the highest belief within this many frames either side.
const REACH: usize = 4;
/// The log-odds above which a note starts at the default sensitivity, and above which it goes on.
const STRUCK: f32 = -0.3;
const SOUNDING: f32 = -0.2;
const SHORTEST_SECONDS: f64 = 0.03;
/// The release and the end of a note that has not ended yet.
const OPEN: f64 = f64::INFINITY;

pub(super) struct Decoder {
    /// The frame being decoded, in the middle of `REACH` on each side.
    window: VecDeque<Beliefs>,
    frames: usize,
    candidates: Vec<(Candidate, Touch)>,
    /// For each key, the candidates that still sound. Only the sensitivity decides which of them
    /// are real, and so which cuts another short.
    open: [Vec<usize>; KEYS],
    pedal: PedalFollower,
}

impl Decoder {
    pub(super) fn new() -> Self {
        Self {
            window: VecDeque::from([[OfflineHeads::SILENT; KEYS]; REACH]),
            frames: 0,
            candidates: Vec::new(),
            open: [const { Vec::new() }; KEYS],
            pedal: PedalFollower::default(),
        }
    }

    pub(super) fn push(&mut self, beliefs: Beliefs) {
        self.window.push_back(beliefs);
        if self.window.len() <= 2 * REACH {
            return;
        }
        self.frames += 1;
        let now = (self.frames as f64 - OfflineHeads::LAG_FRAMES as f64) * FRAME_SECONDS;
        for key in 0..KEYS {
            self.end_notes(key, now);
            self.start_note(key, now);
        }
        self.pedal.push(&self.window[REACH], now);
        self.window.pop_front();
    }

    pub(super) fn finish(mut self, seconds: f64, tuning_hz: f32) -> Analysis {
        for _ in 0..REACH {
            self.push([OfflineHeads::SILENT; KEYS]);
        }
        let mut calibration = Calibration::new(f32::MAX);
        // Doubtful strokes count only if there are no others.
        let sure = self
            .candidates
            .iter()
            .map(|(candidate, _)| candidate.strike)
            .fold(f32::MIN, f32::max)
            .min(0.0);
        for &(candidate, touch) in self
            .candidates
            .iter()
            .filter(|(candidate, _)| candidate.strike >= sure)
        {
            calibration.observe(candidate.key, touch);
        }
        let candidates = self
            .candidates
            .iter()
            .filter(|(candidate, _)| candidate.onset < seconds)
            .map(|&(candidate, touch)| Candidate {
                velocity: calibration.velocity(candidate.key, touch),
                release: candidate.release.min(candidate.end).min(seconds),
                end: candidate.end.min(seconds),
                ..candidate
            });
        Analysis::new(
            phrased(&candidates.collect::<Vec<_>>()),
            self.pedal.finish(seconds),
            tuning_hz,
        )
    }

    fn end_notes(&mut self, key: usize, now: f64) {
        let (heads, next) = (self.window[REACH][key], self.window[REACH + 2][key]);
        self.open[key].retain(|&index| {
            let candidate = &mut self.candidates[index].0;
            if now - candidate.onset >= SHORTEST_SECONDS {
                if heads.held.max(next.held) < 0.0 {
                    candidate.release = candidate.release.min(now);
                }
                if heads.sounding.max(next.sounding) < SOUNDING {
                    candidate.end = now;
                }
            }
            candidate.end == OPEN
        });
    }

    fn start_note(&mut self, key: usize, now: f64) {
        let heads = self.window[REACH][key];
        let strike = heads.strike - STRUCK + rarity(key);
        if strike <= Settings::LOWEST_THRESHOLD {
            return;
        }
        let around: [f32; 2 * REACH + 1] =
            std::array::from_fn(|frame| self.window[frame][key].strike);
        if around[..REACH].iter().any(|&other| other >= heads.strike)
            || around[REACH..].iter().any(|&other| other > heads.strike)
        {
            return;
        }
        // The peak is three frames wide, so its centre of mass dates it better than its top.
        let (mut mass, mut moment) = (0.0, 0.0);
        for (offset, &strike) in (-2..=2).zip(&around[REACH - 2..]) {
            mass += f64::from(sigmoid(strike));
            moment += f64::from(sigmoid(strike)) * f64::from(offset);
        }
        let onset = (now + moment / mass * FRAME_SECONDS).max(0.0);
        self.open[key].push(self.candidates.len());
        let candidate = Candidate {
            key,
            velocity: 0,
            strike,
            onset,
            release: OPEN,
            end: OPEN,
        };
        self.candidates.push((candidate, heads.touch));
    }
}

/// One stroke's velocity is a noisy estimate, so it is drawn towards those of its neighbours in
/// time and pitch. The candidates come nearly in onset order.
fn phrased(candidates: &[Candidate]) -> Vec<Candidate> {
    const PULL: f32 = 0.35;
    const PHRASE_SECONDS: f64 = 1.0;
    const VOICE_KEYS: f32 = 7.0;
    let phrase = |(index, own): (usize, &Candidate)| {
        let apart = |other: &Candidate| ((other.onset - own.onset) / PHRASE_SECONDS).abs() as f32;
        let near = |other: &&Candidate| apart(other) < 4.0;
        let (before, after) = (&candidates[..index], &candidates[index + 1..]);
        let neighbours = before
            .iter()
            .rev()
            .take_while(near)
            .chain(after.iter().take_while(near));
        let (mut sum, mut weights) = (0.0, 1.0);
        for other in neighbours.filter(|other| other.strike > 0.0) {
            let interval = other.key.abs_diff(own.key) as f32 / VOICE_KEYS;
            let weight = (-apart(other) - 0.5 * interval * interval).exp();
            sum += weight * (f32::from(other.velocity) / f32::from(own.velocity)).ln();
            weights += weight;
        }
        Candidate {
            velocity: (f32::from(own.velocity) * (PULL * sum / weights).exp()).round() as u8,
            ..*own
        }
    };
    candidates.iter().enumerate().map(phrase).collect()
}
