//! The sustain pedal: where the detector hears it, and how it shares each note's length with the key.

use super::{analysis::Candidate, passes::Beliefs};
use crate::{Note, PedalSpan, Transcription, pitch_of, simd::sigmoid};

const SMOOTHING: f32 = 0.3;
/// The log-odds at which the pedal goes down, and at which it comes up again.
const PRESSED: f32 = 0.0;
const LIFTED: f32 = -0.8;
const SHORTEST_SPAN_SECONDS: f64 = 0.15;
/// Notes that end within this time of one another were stopped by one lift of the pedal.
const LIFT_SECONDS: f64 = 0.08;
/// Keeps events in order when a MIDI file rounds their times.
const MARGIN_SECONDS: f64 = 0.005;

/// Takes a vote among the sounding keys in each frame.
#[derive(Default)]
pub(super) struct PedalFollower {
    log_odds: f32,
    down: Option<f64>,
    spans: Vec<PedalSpan>,
}

impl PedalFollower {
    pub(super) fn push(&mut self, beliefs: &Beliefs, now: f64) {
        // Half a vote against, so that the pedal is up in silence.
        let (mut votes, mut voters) = (-0.5, 0.5);
        for heads in beliefs.iter().filter(|heads| heads.sounding > -3.0) {
            votes += sigmoid(heads.sounding) * heads.pedal;
            voters += sigmoid(heads.sounding);
        }
        self.log_odds += SMOOTHING * (votes / voters - self.log_odds);
        if self.log_odds > PRESSED {
            self.down.get_or_insert(now.max(0.0));
        } else if self.log_odds < LIFTED {
            self.lift(now);
        }
    }

    pub(super) fn finish(mut self, seconds: f64) -> Vec<PedalSpan> {
        self.lift(seconds);
        self.spans
            .iter_mut()
            .for_each(|span| span.up = span.up.min(seconds));
        self.spans
    }

    fn lift(&mut self, up: f64) {
        if let Some(down) = self.down.take() {
            keep_if_long(&mut self.spans, down, up);
        }
    }
}

fn keep_if_long(spans: &mut Vec<PedalSpan>, down: f64, up: f64) {
    if up - down >= SHORTEST_SPAN_SECONDS {
        spans.push(PedalSpan { down, up });
    }
}

/// A chosen note. `restruck` says that the key's next stroke, not a damper, is what ends it.
pub(super) struct Chosen {
    pub(super) candidate: Candidate,
    pub(super) restruck: bool,
}

/// Key releases and a pedal that, played back, let each note sound as long as it was heard to.
pub(super) fn perform(notes: &[Chosen], heard: &[PedalSpan]) -> Transcription {
    let pedal = with_lifts(notes, heard);
    let released = notes.iter().map(|Chosen { candidate, .. }| {
        let Candidate {
            key,
            velocity,
            onset,
            release,
            end,
            ..
        } = *candidate;
        // The span that lasts to the note's end, if any, takes over from the finger.
        let holding = pedal.get(pedal.partition_point(|span| span.up < end - 0.5 * LIFT_SECONDS));
        let offset = holding
            .map(|span| {
                (
                    release
                        .min(span.up - MARGIN_SECONDS)
                        .max(span.down + MARGIN_SECONDS),
                    span,
                )
            })
            .filter(|&(offset, span)| span.down < end && offset > onset + 0.02)
            .map_or(end, |(offset, _)| offset.min(end));
        Note {
            pitch: pitch_of(key),
            velocity,
            onset,
            offset,
        }
    });
    Transcription::new(released.collect(), pedal)
}

/// The detector misses quick changes of pedal, but the notes show them by stopping together.
fn with_lifts(notes: &[Chosen], heard: &[PedalSpan]) -> Vec<PedalSpan> {
    let sorted = |mut times: Vec<f64>| {
        times.sort_by(f64::total_cmp);
        times
    };
    let damped = sorted(
        notes
            .iter()
            .filter(|note| !note.restruck)
            .map(|note| note.candidate.end)
            .collect(),
    );
    let releases = sorted(notes.iter().map(|note| note.candidate.release).collect());
    let ends = sorted(notes.iter().map(|note| note.candidate.end).collect());
    let before = |times: &[f64], time: f64| times.partition_point(|&other| other < time);

    let mut spans = Vec::new();
    for span in heard {
        let (mut down, mut next) = (span.down, before(&damped, span.down));
        while let Some(&first) = damped.get(next).filter(|&&end| end < span.up) {
            let together = &damped[next..before(&damped, first + LIFT_SECONDS)];
            // Notes that ring on after their keys are up say that the pedal stayed down.
            let ringing =
                before(&releases, first).saturating_sub(before(&ends, first + LIFT_SECONDS));
            if 2 * together.len() >= ringing {
                keep_if_long(
                    &mut spans,
                    down,
                    together[together.len() / 2] - MARGIN_SECONDS,
                );
                down = first + LIFT_SECONDS + MARGIN_SECONDS;
                next += together.len();
            } else {
                next += 1;
            }
        }
        keep_if_long(&mut spans, down, span.up);
    }
    spans
}
