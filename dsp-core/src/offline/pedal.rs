//! The sustain pedal: where the detector hears it, and how it shares each note's length with the key.

use tasto_music::PedalSpan;

use super::candidate::Candidate;
use crate::network::PedalHeads;

/// The log-odds at which the pedal goes down, at which it comes up, and at which a quick change is one.
const PRESSED: f32 = -0.4;
const LIFTED: f32 = -1.8;
const CHANGED: f32 = -0.1;
const SHORTEST_SPAN_SECONDS: f64 = 0.15;
/// Notes that end within this time of one another were stopped by one lift of the pedal.
const LIFT_SECONDS: f64 = 0.08;
/// Keeps events in order when a MIDI file rounds their times.
const MARGIN_SECONDS: f64 = 0.005;

#[derive(Default)]
pub(super) struct PedalFollower {
    down: Option<f64>,
    /// While the detector suspects a quick change: its highest log-odds so far, and their time.
    change: Option<(f32, f64)>,
    spans: Vec<PedalSpan>,
}

impl PedalFollower {
    pub(super) fn push(&mut self, heads: PedalHeads, now: f64) {
        if heads.lift > CHANGED {
            if self.change.is_none_or(|(highest, _)| heads.lift > highest) {
                self.change = Some((heads.lift, now));
            }
        } else if let Some((_, up)) = self.change.take() {
            self.lift(up);
        } else if heads.down > PRESSED {
            self.down.get_or_insert(now.max(0.0));
        } else if heads.down < LIFTED {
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

/// A candidate that ends by its key's next stroke at the latest.
#[derive(Clone, Copy)]
pub(super) struct Stroke {
    pub(super) candidate: Candidate,
    /// That stroke, not a damper, is what ends it.
    restruck: bool,
}

impl Stroke {
    pub(super) fn before(mut candidate: Candidate, latest: f64) -> Self {
        candidate.release = candidate.release.min(latest);
        candidate.end = candidate.end.min(latest);
        Self {
            restruck: latest - candidate.end < 0.03,
            candidate,
        }
    }
}

/// The release that, played back with this pedal, lets a note sound as long as it was heard to.
pub(super) fn key_release(note: &Candidate, pedal: &[PedalSpan]) -> f64 {
    // The span that lasts to the note's end, if any, takes over from the finger.
    let holding = pedal.get(pedal.partition_point(|span| span.up < note.end - 0.5 * LIFT_SECONDS));
    let within = |span: &PedalSpan| {
        let release = note.release.min(span.up - MARGIN_SECONDS);
        release.max(span.down + MARGIN_SECONDS)
    };
    (holding.filter(|span| span.down < note.end).map(within))
        .filter(|&release| release > note.onset + 0.02)
        .map_or(note.end, |release| release.min(note.end))
}

/// The detector misses quick changes of pedal, but the notes show them by stopping together.
pub(super) fn with_lifts(notes: &[Stroke], heard: &[PedalSpan]) -> Vec<PedalSpan> {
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
