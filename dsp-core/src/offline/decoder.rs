//! From the detector's beliefs, a frame at a time, to every note that any sensitivity could want.

use std::collections::VecDeque;

use tasto_music::Note;
use tasto_nn::simd::sigmoid;

use super::{Detection, candidate::Candidate, pedal::PedalFollower, repeats};
use crate::{
    FRAME_SECONDS, KEYS, Settings,
    network::{Beliefs, OFFLINE_LAG},
    touch::{Calibration, Touch, phrased},
};

/// A stroke is the highest belief within this many frames either side.
const REACH: usize = 4;
/// The log-odds above which a note starts at the default sensitivity, and above which it goes on.
const STRUCK: f32 = 0.2;
const SOUNDING: f32 = -0.8;
/// Below these log-odds a key has come up.
const HELD: f32 = 0.4;
const SHORTEST_SECONDS: f64 = 0.03;
/// Strokes further apart than this say nothing of one another's velocity.
const NEAR_SECONDS: f64 = 4.0;
/// Other sounds that last this long are more than a knock, and may give so many notes. Few of
/// those pass these log-odds, as a piano's do.
const LEAST_COMPANY_SECONDS: f64 = 2.0;
const STRAY_NOTES_A_SECOND: f64 = 0.25;
const PLAIN: f32 = 3.0;
const MOST_PLAIN_STRAYS: usize = 4;
/// The release and the end of a note that has not ended yet.
const OPEN: f64 = f64::INFINITY;

pub(super) struct Decoder {
    /// The frame being decoded, in the middle of `REACH` on each side.
    window: VecDeque<Beliefs>,
    frames: usize,
    /// Of those, the ones in which something else sounds.
    company_frames: usize,
    candidates: Vec<(Candidate, Touch)>,
    /// For each key, the candidates that still sound. Only the sensitivity decides which of them
    /// are real, and so which cuts another short.
    open: [Vec<usize>; KEYS],
    pedal: PedalFollower,
}

impl Decoder {
    pub(super) fn new() -> Self {
        Self {
            window: VecDeque::from([Beliefs::SILENT; REACH]),
            frames: 0,
            company_frames: 0,
            candidates: Vec::new(),
            open: [const { Vec::new() }; KEYS],
            pedal: PedalFollower::default(),
        }
    }

    /// The likely notes of one pass, with their sounding lengths.
    pub(super) fn notes_of(beliefs: &[Beliefs]) -> Vec<Note> {
        let mut decoder = Self::new();
        beliefs.iter().for_each(|beliefs| decoder.push(*beliefs));
        let detection = decoder.finish(beliefs.len() as f64 * FRAME_SECONDS, 0.0);
        (detection.transcription(&Settings::default())).sounding_notes()
    }

    pub(super) fn push(&mut self, beliefs: Beliefs) {
        self.window.push_back(beliefs);
        if self.window.len() <= 2 * REACH {
            return;
        }
        self.frames += 1;
        self.company_frames += usize::from(self.window[REACH].has_company);
        let now = (self.frames as f64 - OFFLINE_LAG as f64) * FRAME_SECONDS;
        for key in 0..KEYS {
            self.end_notes(key, now);
            self.start_note(key, now);
        }
        self.pedal.push(self.window[REACH].pedal, now);
        self.window.pop_front();
    }

    pub(super) fn finish(mut self, seconds: f64, tuning_hz: f32) -> Detection {
        for _ in 0..REACH {
            self.push(Beliefs::SILENT);
        }
        self.weigh_repeats();
        let mut calibration = Calibration::offline();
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
        self.candidates.retain(|(it, _)| it.onset < seconds);
        let estimate = |&(it, touch): &(Candidate, Touch)| {
            (it.key, it.onset, calibration.log_velocity(it.key, touch))
        };
        let likely = self.candidates.iter().filter(|(it, _)| it.strike > 0.0);
        let likely = Vec::from_iter(likely.map(estimate));
        let candidates = self.candidates.iter().map(|stroke @ &(candidate, _)| {
            let own = estimate(stroke);
            let place = |apart: f64| likely.partition_point(|other| other.1 < own.1 + apart);
            let near = &likely[place(-NEAR_SECONDS)..place(NEAR_SECONDS)];
            let others = near.iter().filter(|&&other| other != own);
            Candidate {
                velocity: phrased(own, others.copied()),
                release: candidate.release.min(candidate.end).min(seconds),
                end: candidate.end.min(seconds),
                ..candidate
            }
        });
        let company_seconds = self.company_frames as f64 * FRAME_SECONDS;
        let plain = self.candidates.iter().filter(|(it, _)| it.strike > PLAIN);
        Detection {
            lacks_piano: company_seconds > LEAST_COMPANY_SECONDS
                && plain.count() <= MOST_PLAIN_STRAYS
                && likely.len() as f64 <= STRAY_NOTES_A_SECOND * company_seconds,
            ..Detection::new(candidates.collect(), self.pedal.finish(seconds), tuning_hz)
        }
    }

    /// It leaves the candidates in onset order.
    fn weigh_repeats(&mut self) {
        (self.candidates).sort_by(|a, b| a.0.onset.total_cmp(&b.0.onset));
        let strikes = repeats::weighed(&Vec::from_iter(self.candidates.iter().map(|it| it.0)));
        for ((candidate, _), strike) in self.candidates.iter_mut().zip(strikes) {
            candidate.strike = strike;
        }
        (self.candidates).retain(|it| it.0.strike > Settings::LOWEST_THRESHOLD);
    }

    fn end_notes(&mut self, key: usize, now: f64) {
        let (heads, next) = (
            self.window[REACH].keys[key],
            self.window[2 * REACH].keys[key],
        );
        self.open[key].retain(|&index| {
            let candidate = &mut self.candidates[index].0;
            if now - candidate.onset >= SHORTEST_SECONDS {
                if heads.held.max(next.held) < HELD {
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
        let heads = self.window[REACH].keys[key];
        let strike = heads.strike - STRUCK;
        if strike <= Settings::LOWEST_THRESHOLD {
            return;
        }
        let around: [f32; 2 * REACH + 1] =
            std::array::from_fn(|frame| self.window[frame].keys[key].strike);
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
