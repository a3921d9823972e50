//! How well the onsets between two beats fit a way of counting them.

use std::ops::Range;

use super::beliefs::{Beliefs, period_class, usual_period_class};
use super::given::Given;
use super::places::Place;
use crate::playing::Playing;

const PERIOD_WEIGHT: f32 = 0.07;
/// For each onset, and each factor of e by which its beat is longer than this. Where the networks
/// waver, the faster count is more often the written one.
const SLOW_COST: f32 = 0.3;
const SLOW_SECONDS: f64 = 0.3;
/// For each onset in a bar of five or seven. Free playing in four can pass for those.
const ODD_COST: f32 = 0.2;
const PLACE_WEIGHT: f32 = 0.4;
const DOWNBEAT_WEIGHT: f32 = 0.6;
/// The log-odds that a beat on which nothing is played is a downbeat.
const SILENT_DOWNBEAT: f32 = -2.0;
/// The log-odds that a closing chord is on a downbeat. It sounds for so many beats, and those that lead
/// to it are slower than usual by so many classes of period.
const CLOSING_WEIGHT: f32 = 3.0;
const CLOSING_BEATS: f64 = 1.5;
const CLOSING_CLASSES: usize = 3;
const SILENT_BEAT_COST: f32 = 1.0;
/// A long rest costs no more than so many.
const COSTLY_SILENT_BEATS: usize = 4;
/// For each onset before the first beat or after the last. With the user's tempo it is more than
/// an onset can cost at that tempo, so that leaving the music out is no way round it.
const OUTSIDE_COST: f32 = 3.0;
const HINTED_OUTSIDE_COST: f32 = 7.0;
const PAUSE_COST: f32 = 3.0;
/// Beyond this factor from the user's tempo, each beat and each onset has a cost.
const HINT_REACH: f64 = 1.3;
const HINT_COST: f32 = 120.0;
/// Nearer, it has this for the squared logarithm of the factor.
const HINT_PULL: f32 = 3.0;

/// A moment that may be a beat.
#[derive(Clone, Copy)]
pub struct Node {
    pub seconds: f64,
    pub onset: Option<usize>,
    /// The user has put a bar line here.
    pub is_given: bool,
}

/// So many beats, from one node to another. Nothing is played on those between.
#[derive(Clone, Copy)]
pub struct Span {
    pub from: Node,
    pub to: Node,
    pub beats: usize,
    /// In seconds. If the beats do not fill the span, the rest is a pause.
    pub period: f64,
    /// The onset that the pause follows.
    pub paused_after: Option<usize>,
}

impl Span {
    pub fn pause_seconds(&self) -> f64 {
        self.to.seconds - self.from.seconds - self.beats as f64 * self.period
    }

    /// How many beats into the span this onset is played.
    fn place_of(&self, playing: &Playing, onset: usize) -> f64 {
        let is_late = self.paused_after.is_some_and(|paused| paused < onset);
        let seconds = playing.seconds(onset) - self.from.seconds;
        (seconds - self.pause_seconds() * f64::from(is_late)).max(0.0) / self.period
    }
}

pub struct Evidence<'a> {
    pub playing: &'a Playing,
    pub beliefs: &'a [Beliefs],
    pub given: &'a Given,
    pub places: Vec<Place>,
    hinted_period: Option<f64>,
    /// The class of period that most onsets are believed to have.
    usual_class: usize,
    /// For each onset, a score for each place.
    place_scores: Vec<Vec<f32>>,
    /// For each onset, the score of leaving out all before it.
    outside: Vec<f32>,
    outside_cost: f32,
}

impl<'a> Evidence<'a> {
    pub fn new(
        playing: &'a Playing,
        beliefs: &'a [Beliefs],
        given: &'a Given,
        places: Vec<Place>,
        bpm: Option<f32>,
    ) -> Self {
        let (mut place_scores, mut outside) = (Vec::new(), vec![0.0]);
        let outside_cost = bpm.map_or(OUTSIDE_COST, |_| HINTED_OUTSIDE_COST);
        for (onset, belief) in beliefs.iter().enumerate() {
            let is_overruled = given.overrules(playing.seconds(onset));
            let scores = Vec::from_iter(places.iter().map(|&place| {
                let chance = match is_overruled {
                    true => belief.place.of_length(place.length),
                    false => belief.place.of(place),
                };
                PLACE_WEIGHT * chance - ODD_COST * f32::from(matches!(place.length, 5 | 7))
            }));
            let best = scores.iter().copied().fold(f32::MIN, f32::max);
            outside.push(outside[onset] + belief.off_beat() + best - outside_cost);
            place_scores.push(scores);
        }
        Self {
            playing,
            beliefs,
            given,
            places,
            hinted_period: bpm.map(|bpm| 60.0 / f64::from(bpm)),
            usual_class: usual_period_class(beliefs),
            place_scores,
            outside,
            outside_cost,
        }
    }

    /// From the span's first beat on, and without its last.
    pub fn onsets(&self, from: Node, to: Node) -> Range<usize> {
        self.first_from(from)..self.first_from(to)
    }

    /// Of all that does not depend on the bars.
    pub fn of_beats(&self, span: &Span) -> f32 {
        let class = period_class(span.period);
        let onsets = self.onsets(span.from, span.to).map(|onset| {
            let belief = &self.beliefs[onset];
            let place = match span.from.onset == Some(onset) {
                true => belief.on_beat,
                false => belief.at(span.place_of(self.playing, onset)),
            };
            place + PERIOD_WEIGHT * belief.period(class)
                - SLOW_COST * (span.period / SLOW_SECONDS).ln().max(0.0) as f32
        });
        let astray = |hinted: f64| {
            let (apart, reach) = ((span.period / hinted).ln().abs(), HINT_REACH.ln());
            HINT_PULL * apart.min(reach).powi(2) as f32
                + HINT_COST * (apart - reach).max(0.0) as f32
        };
        let pause = |onset: usize| self.beliefs[onset].pause.min(0.0) - PAUSE_COST;
        let counted = span.beats + onsets.len();
        onsets.sum::<f32>() + span.paused_after.map_or(0.0, pause)
            - SILENT_BEAT_COST * (span.beats - 1).min(COSTLY_SILENT_BEATS) as f32
            - counted as f32 * self.hinted_period.map_or(0.0, astray)
    }

    /// Adds the rest to the score of each place that the span's first beat may have.
    pub fn add_bars(&self, span: &Span, scores: &mut [f32]) {
        for onset in self.onsets(span.from, span.to) {
            let beats = (span.place_of(self.playing, onset) + 0.02) as usize;
            for (index, score) in scores.iter_mut().enumerate() {
                *score += self.place_scores[onset][self.after(index, beats)];
            }
        }
        if self.given.overrules(span.from.seconds) {
            return;
        }
        let odds = (span.from.onset).map_or(SILENT_DOWNBEAT, |it| self.beliefs[it].downbeat);
        for (score, place) in scores.iter_mut().zip(&self.places) {
            let is_passed = place.beat + span.beats > place.length;
            *score += DOWNBEAT_WEIGHT
                * (odds * f32::from(place.beat == 0) + SILENT_DOWNBEAT * f32::from(is_passed));
        }
    }

    /// The index of the place that comes so many beats after another.
    pub fn after(&self, index: usize, beats: usize) -> usize {
        let Place { beat, length } = self.places[index];
        index - beat + (beat + beats) % length
    }

    /// Of all before a first beat.
    pub fn of_starting(&self, node: Node) -> f32 {
        self.outside[self.first_from(node)]
    }

    /// Of a last beat, and all after it.
    pub fn of_ending(&self, node: Node) -> f32 {
        let own = node.onset.map_or(0.0, |onset| {
            let belief = &self.beliefs[onset];
            belief.on_beat - belief.off_beat() + self.outside_cost
        });
        own + self.outside[self.beliefs.len()] - self.of_starting(node)
    }

    /// Of the place of the beat on which this span ends. A pianist who slows down into a last, long
    /// chord is likely to have reached a bar line.
    pub fn of_closing(&self, span: &Span, index: usize) -> f32 {
        let rings_on = |onset: usize| {
            let struck = self.playing.struck(onset);
            struck.len() > 1 && struck[0].sounding > CLOSING_BEATS * span.period
        };
        let closes = (span.to.onset).is_some_and(|it| it + 1 == self.beliefs.len() && rings_on(it))
            && period_class(span.period) >= self.usual_class + CLOSING_CLASSES
            && !self.given.overrules(span.to.seconds);
        CLOSING_WEIGHT * f32::from(closes && self.places[index].beat == 0)
    }

    fn first_from(&self, node: Node) -> usize {
        (node.onset).unwrap_or_else(|| self.playing.within(0.0..node.seconds).end)
    }
}
