//! Beats and bars together, by dynamic programming: the chain of spans that best fits the evidence,
//! at a steady tempo and with as few changes of metre as will do.

use tasto_nn::argmax;

use super::evidence::{Evidence, Node, Span};
use super::places::Place;
use super::spans::{even, nodes, spans_to};

/// The cost of one beat being e times as long as the one before, and the most that any change costs.
const TEMPO_COST: f32 = 6.0;
const JUMP_COST: f32 = 8.0;
const METRE_COST: f32 = 14.0;
/// A change of metre costs this much where the user has given both lines of the new bar.
const GIVEN_METRE_COST: f32 = 4.0;
/// And this much after the user has overruled the networks.
const BOUND_METRE_COST: f32 = 56.0;
/// A chain that is this far behind the best is given up.
const BEAM: f32 = 30.0;
/// An onset or a given bar line that is this near to a beat is on it.
const ON_BEAT_SECONDS: f64 = 0.07;
const IMPOSSIBLE: f32 = f32::NEG_INFINITY;

#[derive(Clone, Copy)]
pub struct Beat {
    pub seconds: f64,
    pub place: Place,
}

/// The last span of some chains.
struct Link {
    from: usize,
    span: Span,
    /// Of the best chain, for each place that its last beat may have.
    scores: Vec<f32>,
}

/// A span's first node, the span, and its score by the beats alone.
type Scored = (usize, Span, f32);

struct Tracker<'a> {
    evidence: &'a Evidence<'a>,
    nodes: Vec<Node>,
    /// For each node so far, best first.
    arriving: Vec<Vec<Link>>,
}

/// Two or more, if there is a beat.
pub fn track(evidence: &Evidence) -> Option<Vec<Beat>> {
    let mut tracker = Tracker::new(evidence, nodes(evidence));
    for to in 0..tracker.nodes.len() {
        let tempos = |from: usize| {
            let best = tracker.arriving[from].iter().take(3);
            best.map(|link| link.span.period).collect()
        };
        let spans = spans_to(evidence, &tracker.nodes, to, tempos);
        let mut spans = tracker.promising(spans);
        spans.extend(
            tracker
                .whole_bars_to(to)
                .into_iter()
                .map(|it| tracker.scored(it)),
        );
        tracker.arrive(spans);
    }
    tracker.best_chain()
}

/// The places of beats that are settled. `None` if the user's bar lines do not fit them.
pub fn place(evidence: &Evidence, beats: &[f64]) -> Option<Vec<Beat>> {
    let lines = &evidence.given.lines;
    let nodes = Vec::from_iter(beats.iter().map(|&seconds| Node {
        seconds,
        onset: evidence.playing.nearest(seconds, ON_BEAT_SECONDS),
        is_given: (lines.iter()).any(|line| (line.seconds - seconds).abs() < ON_BEAT_SECONDS),
    }));
    if nodes.iter().filter(|node| node.is_given).count() < lines.len() {
        return None;
    }
    let mut tracker = Tracker::new(evidence, nodes.clone());
    for to in 0..nodes.len() {
        let span = |from: usize| tracker.scored((from, even(nodes[from], nodes[to], 1)));
        tracker.arrive(Vec::from_iter(to.checked_sub(1).map(span)));
    }
    tracker.best_chain()
}

impl<'a> Tracker<'a> {
    fn new(evidence: &'a Evidence, nodes: Vec<Node>) -> Self {
        Self {
            evidence,
            nodes,
            arriving: Vec::new(),
        }
    }

    fn scored(&self, (from, span): (usize, Span)) -> Scored {
        (from, span, self.evidence.of_beats(&span))
    }

    /// Judges by the beats alone, which is quick.
    fn promising(&self, spans: Vec<(usize, Span)>) -> Vec<Scored> {
        let mut spans = Vec::from_iter(spans.into_iter().map(|it| self.scored(it)));
        let hope = |&(from, _, own): &Scored| {
            let best = self.arriving[from].first().map(|link| top(&link.scores));
            best.unwrap_or(IMPOSSIBLE).max(self.starting(from)) + own
        };
        let least = spans.iter().map(hope).fold(IMPOSSIBLE, f32::max) - BEAM;
        spans.retain(|span| hope(span) > least);
        spans
    }

    /// From the user's last bar line straight to this one, so that there is always a way.
    fn whole_bars_to(&self, to: usize) -> Vec<(usize, Span)> {
        let given = |&node: &usize| self.nodes[node].is_given;
        let Some(from) = given(&to).then(|| (0..to).rfind(given)).flatten() else {
            return Vec::new();
        };
        let bars = self.evidence.places.iter().filter(|place| place.beat == 0);
        let span = |beats| even(self.nodes[from], self.nodes[to], beats);
        bars.map(|place| (from, span(place.length))).collect()
    }

    /// Takes in the spans that end at the next node.
    fn arrive(&mut self, spans: Vec<Scored>) {
        let (evidence, count) = (self.evidence, self.evidence.places.len());
        let (mut links, mut best) = (Vec::new(), vec![IMPOSSIBLE; count]);
        for (from, span, own) in spans {
            let mut before = self.entering(from, &span);
            evidence.add_bars(&span, &mut before);
            let middle = span.from.seconds.midpoint(span.to.seconds);
            let is_in_whole_bar = evidence.given.is_in_whole_bar(middle);
            let mut scores = vec![IMPOSSIBLE; count];
            for (index, &Place { beat, length }) in evidence.places.iter().enumerate() {
                let reached = beat + span.beats;
                let is_allowed = match (is_in_whole_bar, span.to.is_given) {
                    (true, true) => reached == length,
                    (true, false) => reached < length,
                    (false, is_given) => !is_given || reached % length == 0,
                };
                if is_allowed && (beat == 0 || !span.from.is_given) {
                    let after = evidence.after(index, span.beats);
                    scores[after] = before[index] + own;
                    best[after] = best[after].max(scores[after]);
                }
            }
            links.push(Link { from, span, scores });
        }
        // A link that is everywhere further behind than any change costs will never be gone on from.
        let least = top(&best) - BEAM;
        links.retain(|link| {
            let mut scores = link.scores.iter().zip(&best);
            scores.any(|(&own, best)| own > least.max(best - JUMP_COST))
        });
        links.sort_by(|a, b| top(&b.scores).total_cmp(&top(&a.scores)));
        self.arriving.push(links);
    }

    /// The best score with which this span can begin, for each place.
    fn entering(&self, from: usize, span: &Span) -> Vec<f32> {
        let mut scores = vec![self.starting(from); self.evidence.places.len()];
        for link in &self.arriving[from] {
            let cost = tempo_cost(&link.span, span);
            for (score, before) in scores.iter_mut().zip(&link.scores) {
                *score = score.max(before - cost);
            }
        }
        let places = || self.evidence.places.iter().map(|place| place.beat == 0);
        let on_lines = scores.iter().zip(places()).filter(|it| it.1);
        let changed = on_lines.fold(IMPOSSIBLE, |top, it| top.max(*it.0)) - self.metre_cost(from);
        for (score, _) in scores.iter_mut().zip(places()).filter(|it| it.1) {
            *score = score.max(changed);
        }
        scores
    }

    fn starting(&self, node: usize) -> f32 {
        let first_line = self.evidence.given.lines.first();
        let own = self.nodes[node];
        match first_line.is_none_or(|line| own.seconds < line.seconds + ON_BEAT_SECONDS) {
            true => self.evidence.of_starting(own),
            false => IMPOSSIBLE,
        }
    }

    fn metre_cost(&self, node: usize) -> f32 {
        let (given, seconds) = (self.evidence.given, self.nodes[node].seconds);
        if given.is_in_whole_bar(seconds) {
            GIVEN_METRE_COST
        } else if given.overrules(seconds) {
            BOUND_METRE_COST
        } else {
            METRE_COST
        }
    }

    fn best_chain(&self) -> Option<Vec<Beat>> {
        let last_given = self.nodes.iter().rposition(|node| node.is_given);
        let ends = self.arriving[last_given.unwrap_or(0)..].iter();
        let places = &self.evidence.places;
        let ends = ends.flatten().map(|link| {
            let scores = link.scores.iter().enumerate();
            let score = |(index, score)| score + self.evidence.of_closing(&link.span, index);
            let scores = Vec::from_iter(scores.map(score));
            let total = top(&scores) + self.evidence.of_ending(link.span.to);
            (total, link, argmax(scores))
        });
        let (_, last, index) = ends.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut beats = vec![Beat {
            seconds: last.span.to.seconds,
            place: places[index],
        }];
        let mut next = Some((last, index));
        while let Some((link, end)) = next {
            let (span, length) = (&link.span, places[end].length);
            let start = self.evidence.after(end, length - span.beats % length);
            beats.extend((0..span.beats).rev().map(|beat| Beat {
                seconds: self.beat_seconds(span, beat),
                place: places[self.evidence.after(start, beat)],
            }));
            next = self.link_before(link, start);
        }
        beats.reverse();
        Some(beats)
    }

    /// The one that gave [`Tracker::entering`] its score for this place, and the place that it had.
    fn link_before(&self, link: &Link, place: usize) -> Option<(&Link, usize)> {
        let (places, mut best) = (&self.evidence.places, (self.starting(link.from), None));
        for before in &self.arriving[link.from] {
            for (other, score) in before.scores.iter().enumerate() {
                let cost = match other == place {
                    true => 0.0,
                    false if places[other].beat + places[place].beat == 0 => {
                        self.metre_cost(link.from)
                    }
                    false => continue,
                };
                let score = score - tempo_cost(&before.span, &link.span) - cost;
                if score > best.0 {
                    best = (score, Some((before, other)));
                }
            }
        }
        best.1
    }

    /// A pause lengthens the last beat before the playing goes on.
    fn beat_seconds(&self, span: &Span, beat: usize) -> f64 {
        let seconds = span.from.seconds + beat as f64 * span.period;
        let goes_on = |onset| self.evidence.playing.seconds(onset + 1) - span.pause_seconds();
        let is_late =
            (span.paused_after).is_some_and(|it| beat > 0 && seconds > goes_on(it) - 0.05);
        seconds + span.pause_seconds() * f64::from(is_late)
    }
}

fn tempo_cost(before: &Span, after: &Span) -> f32 {
    (TEMPO_COST * ((before.period / after.period) as f32).ln().abs()).min(JUMP_COST)
}

fn top(scores: &[f32]) -> f32 {
    scores.iter().copied().fold(IMPOSSIBLE, f32::max)
}
