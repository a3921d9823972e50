//! The beats: the chain of onsets that best fits the beliefs and keeps a steady tempo. Between two
//! of them there may be beats on which nothing is played.

use std::ops::{Range, RangeInclusive};

use super::beliefs::{Beliefs, LONGEST_BEAT_SECONDS, SHORTEST_BEAT_SECONDS, period_class};
use super::features::BAR_LINE_REACH_SECONDS;
use super::hints::BeatHints;
use crate::playing::Playing;

/// An onset that is less likely than this to be on a beat is not tried.
const LEAST_CHANCE: f32 = 0.02;
/// How many of those a link may pass over, and how many beats it may then span.
const MOST_SKIPPED: usize = 20;
const MOST_BEATS: usize = 4;
const PERIOD_WEIGHT: f32 = 0.15;
/// The cost of one beat being e times as long as the one before, and the most that any change costs.
const CHANGE_COST: f32 = 6.0;
const JUMP_COST: f32 = 8.0;
const SILENT_BEAT_COST: f32 = 1.0;
/// For each onset before the first beat or after the last.
const OUTSIDE_COST: f32 = 3.0;
/// Beyond this factor from the user's tempo, each beat has a cost.
const HINT_REACH: f64 = 1.3;
const HINT_COST: f32 = 120.0;

#[derive(Clone, Copy)]
pub struct Beat {
    pub seconds: f64,
    pub onset: Option<usize>,
    /// The user has put a bar line here.
    pub is_given: bool,
}

/// From one beat that is played, or given, to the next.
struct Link {
    from: usize,
    beats: usize,
    log_period: f32,
    /// Of the best chain that ends with this link.
    score: f32,
    before: Option<usize>,
}

struct Tracker<'a> {
    playing: &'a Playing,
    beliefs: &'a [Beliefs],
    hinted_period: Option<f64>,
    nodes: Vec<Beat>,
    /// For each onset, the score of leaving out all before it.
    outside: Vec<f32>,
}

/// Fewer than two if there is no beat.
pub fn track(playing: &Playing, beliefs: &[Beliefs], hints: &BeatHints) -> Vec<Beat> {
    let left_out = |sum: &mut f32, it: &Beliefs| {
        *sum += it.off_beat() - OUTSIDE_COST;
        Some(*sum)
    };
    let tracker = Tracker {
        playing,
        beliefs,
        hinted_period: hints.bpm.map(|bpm| 60.0 / f64::from(bpm)),
        nodes: nodes(playing, beliefs, hints),
        outside: [0.0]
            .into_iter()
            .chain(beliefs.iter().scan(0.0, left_out))
            .collect(),
    };
    tracker.best_chain()
}

fn nodes(playing: &Playing, beliefs: &[Beliefs], hints: &BeatHints) -> Vec<Beat> {
    let given = hints.bar_lines.iter().map(|&line| {
        let onset = playing.nearest(line, BAR_LINE_REACH_SECONDS);
        let seconds = onset.map_or(line, |onset| playing.seconds(onset));
        Beat {
            seconds,
            onset,
            is_given: true,
        }
    });
    let mut nodes = Vec::from_iter(given);
    nodes.dedup_by(|late, early| late.seconds - early.seconds < 2.0 * SHORTEST_BEAT_SECONDS);
    let given = nodes.len();
    let mut last_tried = f64::MIN;
    for (onset, belief) in beliefs.iter().enumerate() {
        let seconds = playing.seconds(onset);
        let is_taken = |line: &Beat| (line.seconds - seconds).abs() < SHORTEST_BEAT_SECONDS;
        let is_likely = belief.on_beat > LEAST_CHANCE.ln() || seconds > last_tried + 1.0;
        if is_likely && !nodes[..given].iter().any(is_taken) {
            nodes.push(Beat {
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

impl Tracker<'_> {
    fn best_chain(&self) -> Vec<Beat> {
        let first_given = self
            .nodes
            .iter()
            .position(|node| node.is_given)
            .unwrap_or(usize::MAX);
        let last_given = self
            .nodes
            .iter()
            .rposition(|node| node.is_given)
            .unwrap_or(0);
        let (mut links, mut arriving) = (Vec::<Link>::new(), Vec::<Range<usize>>::new());
        let mut winner = (f32::MIN, None);
        for to in 0..self.nodes.len() {
            let first = links.len();
            for (from, beats) in self.ways_to(to) {
                let (own, log_period) = self.score(from, to, beats);
                let start = (from <= first_given).then(|| (self.score_of_starting(from), None));
                let going_on = arriving[from].clone().map(|before| {
                    let change = CHANGE_COST * (links[before].log_period - log_period).abs();
                    (links[before].score - change.min(JUMP_COST), Some(before))
                });
                if let Some((score, before)) =
                    going_on.chain(start).max_by(|a, b| a.0.total_cmp(&b.0))
                {
                    links.push(Link {
                        from,
                        beats,
                        log_period,
                        score: score + own,
                        before,
                    });
                }
            }
            // A link that is further behind than any change costs will never be gone on from.
            let top = links[first..]
                .iter()
                .map(|link| link.score)
                .fold(f32::MIN, f32::max);
            links
                .extract_if(first.., |link| link.score < top - JUMP_COST)
                .for_each(drop);
            arriving.push(first..links.len());
            let total = top + self.outside[self.beliefs.len()] - self.outside[self.first_after(to)];
            if to >= last_given && first < links.len() && total > winner.0 {
                let link = (first..links.len()).find(|&link| links[link].score == top);
                winner = (total, link.map(|link| (to, link)));
            }
        }

        let (mut beats, mut next) = (
            Vec::from_iter(winner.1.map(|(to, _)| self.nodes[to])),
            winner.1,
        );
        while let Some((to, link)) = next.map(|(to, link)| (self.nodes[to], &links[link])) {
            let from = self.nodes[link.from];
            beats.extend((1..link.beats).rev().map(|beat| Beat {
                seconds: from.seconds
                    + (to.seconds - from.seconds) * beat as f64 / link.beats as f64,
                onset: None,
                is_given: false,
            }));
            beats.push(from);
            next = link.before.map(|before| (link.from, before));
        }
        beats.reverse();
        beats
    }

    /// Each earlier node that may be the last played beat before this one, with each number of beats.
    fn ways_to(&self, to: usize) -> Vec<(usize, usize)> {
        let mut ways = Vec::new();
        for from in (to.saturating_sub(MOST_SKIPPED)..to).rev() {
            let span = self.nodes[to].seconds - self.nodes[from].seconds;
            let counts = counts_in(span);
            if from + 3 >= to {
                // A rest may be of any length.
                let step = (counts.end() / 64).max(1);
                ways.extend(counts.step_by(step).map(|beats| (from, beats)));
            } else {
                ways.extend(
                    counts
                        .take_while(|&beats| beats <= MOST_BEATS)
                        .map(|beats| (from, beats)),
                );
            }
            if self.nodes[from].is_given {
                break;
            }
        }
        ways
    }

    /// Of all the onsets after one node, up to and with another. Also gives the log of the beat's length.
    fn score(&self, from: usize, to: usize, beats: usize) -> (f32, f32) {
        let (start, end) = (self.nodes[from], self.nodes[to]);
        let period = (end.seconds - start.seconds) / beats as f64;
        let class = period_class(period);
        let onsets = (self.first_after(from)..self.first_after(to)).map(|onset| {
            let belief = &self.beliefs[onset];
            let place = match end.onset == Some(onset) {
                true => belief.on_beat,
                false => belief.at((self.playing.seconds(onset) - start.seconds) / period),
            };
            place + PERIOD_WEIGHT * belief.period(class)
        });
        let astray = |hinted: f64| ((period / hinted).ln().abs() - HINT_REACH.ln()).max(0.0) as f32;
        let cost = SILENT_BEAT_COST * (beats - 1).min(MOST_BEATS) as f32
            + HINT_COST * (beats as f32) * self.hinted_period.map_or(0.0, astray);
        (onsets.sum::<f32>() - cost, period.ln() as f32)
    }

    fn score_of_starting(&self, node: usize) -> f32 {
        match self.nodes[node].onset {
            Some(onset) => self.outside[onset] + self.beliefs[onset].on_beat,
            None => self.outside[self.first_after(node)],
        }
    }

    fn first_after(&self, node: usize) -> usize {
        let Beat { seconds, onset, .. } = self.nodes[node];
        onset.map_or_else(|| self.playing.within(0.0..seconds).end, |onset| onset + 1)
    }
}

/// How many beats there may be in this time.
fn counts_in(seconds: f64) -> RangeInclusive<usize> {
    (seconds / LONGEST_BEAT_SECONDS).ceil().max(1.0) as usize
        ..=(seconds / SHORTEST_BEAT_SECONDS) as usize
}
