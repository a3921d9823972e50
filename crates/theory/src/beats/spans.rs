//! The ways of counting that the tracker tries: which moments may be beats, and how many beats apart.

use std::ops::RangeInclusive;

use super::beliefs::{LONGEST_BEAT_SECONDS, SHORTEST_BEAT_SECONDS};
use super::evidence::{Evidence, Node, Span};

/// An onset that is less likely than this to be on a beat is not tried.
const LEAST_CHANCE: f32 = 0.02;
/// How many of the others a span may pass over, and how many beats it may then have.
const MOST_SKIPPED: usize = 20;
const MOST_BEATS: usize = 4;
/// A pause lasts at least this many beats, and at most this many come with it.
const SHORTEST_PAUSE: f64 = 0.6;
const MOST_PAUSED_BEATS: usize = 7;

pub fn nodes(evidence: &Evidence) -> Vec<Node> {
    let playing = evidence.playing;
    let mut nodes = Vec::from_iter(evidence.given.lines.iter().map(|line| Node {
        seconds: line.seconds,
        onset: playing.nearest(line.seconds, 1e-6),
        is_given: true,
    }));
    let (given, mut last_tried) = (nodes.len(), f64::MIN);
    for (onset, belief) in evidence.beliefs.iter().enumerate() {
        let seconds = playing.seconds(onset);
        let is_taken = |line: &Node| (line.seconds - seconds).abs() < SHORTEST_BEAT_SECONDS;
        let is_likely = belief.on_beat > LEAST_CHANCE.ln() || seconds > last_tried + 1.0;
        if is_likely && !nodes[..given].iter().any(is_taken) {
            nodes.push(Node {
                seconds,
                onset: Some(onset),
                is_given: false,
            });
            last_tried = seconds;
        }
    }
    nodes.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    nodes
}

/// The spans that may end at this node, each with the index of its first. `tempos` gives the lengths
/// of beat with which a node is best reached.
pub fn spans_to(
    evidence: &Evidence,
    nodes: &[Node],
    to: usize,
    tempos: impl Fn(usize) -> Vec<f64>,
) -> Vec<(usize, Span)> {
    let mut spans = Vec::new();
    for from in (to.saturating_sub(MOST_SKIPPED)..to).rev() {
        let (first, last) = (nodes[from], nodes[to]);
        let counts = counts_in(last.seconds - first.seconds);
        // A rest may be of any length.
        let (step, most) = match from + 3 >= to {
            true => ((counts.end() / 64).max(1), usize::MAX),
            false => (1, MOST_BEATS),
        };
        let counts = counts.step_by(step).take_while(|&beats| beats <= most);
        spans.extend(counts.map(|beats| (from, even(first, last, beats))));
        if from + 6 >= to {
            let paused = |period| paused(evidence, first, last, period);
            spans.extend(
                tempos(from)
                    .into_iter()
                    .flat_map(paused)
                    .map(|it| (from, it)),
            );
        }
        if first.is_given {
            break;
        }
    }
    spans
}

pub fn even(from: Node, to: Node, beats: usize) -> Span {
    Span {
        from,
        to,
        beats,
        period: (to.seconds - from.seconds) / beats as f64,
        paused_after: None,
    }
}

/// At this tempo, with the time that is left over as a pause in the longest gap.
fn paused(evidence: &Evidence, from: Node, to: Node, period: f64) -> Vec<Span> {
    let gap = |&onset: &usize| evidence.playing.gaps(onset)[1];
    let longest = evidence
        .onsets(from, to)
        .max_by(|a, b| gap(a).total_cmp(&gap(b)));
    let Some(onset) = longest.filter(|_| to.onset.is_some()) else {
        return Vec::new();
    };
    let spans = (1..=MOST_PAUSED_BEATS).map(|beats| Span {
        period,
        paused_after: Some(onset),
        ..even(from, to, beats)
    });
    let possible = SHORTEST_PAUSE * period..gap(&onset) - 0.2 * period;
    Vec::from_iter(spans.filter(|span| possible.contains(&span.pause_seconds())))
}

/// How many beats there may be in this time.
fn counts_in(seconds: f64) -> RangeInclusive<usize> {
    (seconds / LONGEST_BEAT_SECONDS).ceil().max(1.0) as usize
        ..=(seconds / SHORTEST_BEAT_SECONDS) as usize
}
