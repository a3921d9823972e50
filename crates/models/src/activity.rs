//! From how loud each key is in each frame, to notes.

use ndarray::{ArrayView1, s};
use tasto_dsp::{Candidate, Settings};

use crate::{nmf::Matrix, spectrogram::Spectrogram};

/// A rise is over once the level has fallen to this share of its peak, or has no new peak for this long.
const PEAK_SHARE: f32 = 0.8;
const LONGEST_PAUSE_SECONDS: f64 = 0.1;
/// The log-odds that a stroke gains by being e times as strong.
const ODDS_PER_NEPER: f32 = 2.0;
/// A model that gives one of the detector's notes less than this speaks against it.
const FAINTEST_NOTE: f32 = 0.01;

/// What counts as a note. Levels are shares of the passage's loudest sound.
#[derive(Clone, Copy)]
pub(crate) struct Thresholds {
    /// The level of a stroke that the default sensitivity just reports.
    pub(crate) struck: f32,
    /// A stroke's strength is its mean level over this time, so that blips count little.
    pub(crate) proof_seconds: f64,
    /// A sounding key is struck again only if its level rises by this factor.
    pub(crate) restruck: f32,
    /// A note ends under this share of its peak, or under this share of `struck`.
    pub(crate) fallen: f32,
    pub(crate) faded: f32,
    /// How long a note is still heard after its end.
    pub(crate) ring_seconds: f64,
    /// How far up the rise a note starts.
    pub(crate) onset_share: f32,
}

/// A column of levels for each key from `first_key` up.
pub(crate) struct Activity<'a> {
    pub(crate) levels: Matrix,
    pub(crate) first_key: usize,
    pub(crate) spectrogram: &'a Spectrogram,
}

impl Activity<'_> {
    /// Every note that some sensitivity would report.
    pub(crate) fn candidates(&self, thresholds: &Thresholds, seconds: f64) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for (column, levels) in self.levels.columns().into_iter().enumerate() {
            let levels = levels.to_vec();
            let notes = (self.rises(&levels, thresholds).into_iter())
                .map(|rise| self.candidate(self.first_key + column, &levels, rise, thresholds))
                .map(|candidate| candidate.within(seconds))
                .filter(|note| note.strike > Settings::LOWEST_THRESHOLD && note.onset < note.end);
            candidates.extend(notes);
        }
        candidates
    }

    /// The mean level of a key between two times.
    pub(crate) fn mean(&self, key: usize, from: f64, to: f64) -> f32 {
        let frame = |seconds| self.spectrogram.clock.frame_at(seconds).round() as usize;
        let first = frame(from).min(self.levels.nrows() - 1);
        let end = frame(to).clamp(first + 1, self.levels.nrows());
        let levels = self.levels.slice(s![first..end, key - self.first_key]);
        levels.mean().unwrap_or(0.0)
    }

    fn frames(&self, seconds: f64) -> usize {
        ((seconds / self.spectrogram.clock.step_seconds).round() as usize).max(1)
    }

    fn rises(&self, levels: &[f32], thresholds: &Thresholds) -> Vec<Rise> {
        let (mut rises, pause) = (Vec::new(), self.frames(LONGEST_PAUSE_SECONDS));
        let mut frame = 0;
        // Silence comes before the first frame.
        let mut trough = 0.0f32;
        while let Some(&level) = levels.get(frame) {
            if level > thresholds.restruck * trough + 0.1 * thresholds.struck {
                let mut peak = frame;
                while let Some(&level) = levels.get(frame)
                    && level >= PEAK_SHARE * levels[peak]
                    && frame <= peak + pause
                {
                    peak = if level > levels[peak] { frame } else { peak };
                    frame += 1;
                }
                rises.push(Rise { trough, peak });
                trough = levels[frame - 1];
            } else {
                trough = trough.min(level);
                frame += 1;
            }
        }
        rises
    }

    fn candidate(
        &self,
        key: usize,
        levels: &[f32],
        Rise { trough, peak }: Rise,
        thresholds: &Thresholds,
    ) -> Candidate {
        let start_level = trough + thresholds.onset_share * (levels[peak] - trough);
        let below = levels[..peak]
            .iter()
            .rposition(|&level| level < start_level);
        let start = below.map_or(0.0, |frame| {
            frame as f32 + (start_level - levels[frame]) / (levels[frame + 1] - levels[frame])
        });
        let proof = &levels[start.ceil() as usize..];
        let proof = &proof[..proof.len().min(self.frames(thresholds.proof_seconds))];
        let strength = ArrayView1::from(proof).mean().unwrap_or(0.0) - thresholds.restruck * trough;

        let end_level =
            (thresholds.fallen * levels[peak]).max(thresholds.faded * thresholds.struck);
        let is_over = |pair: &[f32]| pair.iter().all(|&level| level < end_level);
        let length = levels[peak..].windows(2).position(is_over);
        let clock = self.spectrogram.clock;
        let last = length.map_or(levels.len(), |length| peak + length);
        let end = clock.seconds_at(last as f64) - thresholds.ring_seconds;
        Candidate {
            key,
            velocity: velocity(levels[peak] * self.spectrogram.loudness[peak]),
            strike: odds(strength, thresholds.struck),
            onset: clock.seconds_at(start.into()),
            release: end,
            end,
        }
    }
}

#[derive(Clone, Copy)]
struct Rise {
    trough: f32,
    peak: usize,
}

/// The log-odds of a stroke this strong, where `struck` is the strength of an even bet.
fn odds(strength: f32, struck: f32) -> f32 {
    ODDS_PER_NEPER * (strength.max(1e-9) / struck).ln()
}

/// From a note's share of the recording's loudest sound.
pub(crate) fn velocity(level: f32) -> u8 {
    (135.0 * level.powf(0.35)).clamp(1.0, 127.0) as u8
}

/// Counts the level that a model gives a note with the detector's odds. The detector is right far
/// more often, so only its doubtful notes can be overruled.
pub(crate) fn rescore(candidate: &mut Candidate, level: f32) {
    candidate.strike += 0.15 * odds(level, FAINTEST_NOTE).clamp(-6.0, 3.0);
}
