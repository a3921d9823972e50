//! Where one hand's notes end. Most last until its next one, whatever the finger did.

use std::collections::BTreeMap;

use tasto_music::TempoMap;
use tasto_music::score::BEAT_TICKS;

use super::chord::{Chord, ChordNote, mean};

/// A finger leaves its key at about this share of the written length.
const HELD_SHARE: f64 = 0.85;
/// The costs of an end, beside the network's log-odds: for a rest, and more for one of under a beat,
const REST_COST: f64 = 0.3;
const SHORT_REST_COST: f64 = 1.0;
/// for a tie over a bar line, and more if the key is up by then, for one into a run if it is, for one from
/// off the beat, and for an end between the beats,
const BAR_TIE_COST: f64 = 0.6;
const CARRIED_COST: f64 = 1.5;
const INTO_RUN_COST: f64 = 3.0;
const TIE_COST: f64 = 0.6;
const OFF_BEAT_COST: f64 = 0.3;
/// and for the logarithms of how much longer it is than the sound, and shorter than the touch.
const SILENT_COST: f64 = 1.5;
const CUT_COST: f64 = 1.0;

pub struct Ends<'a> {
    /// The length of the parts of each beat that the hand cuts up.
    pub steps: &'a BTreeMap<i64, i64>,
    /// The part that any other beat may be cut into.
    pub usual_step: i64,
    pub beats: &'a TempoMap,
}

impl Ends<'_> {
    pub fn bar_of(&self, tick: i64) -> i64 {
        self.beats
            .grid()
            .bar_number(tick as f64 * self.tick_quarters())
    }

    pub fn bar_line_after(&self, tick: i64) -> i64 {
        let (grid, quarters) = (self.beats.grid(), tick as f64 * self.tick_quarters());
        ((grid.bar_start(quarters) + grid.bar_quarters(quarters)) / self.tick_quarters()).round()
            as i64
    }

    fn tick_quarters(&self) -> f64 {
        self.beats.quarters_per_beat() / BEAT_TICKS as f64
    }

    /// For notes that end together, by the hand's next chord.
    pub fn plain(&self, start: i64, notes: &[ChordNote], next: Option<i64>) -> i64 {
        let beat = start.div_euclid(BEAT_TICKS);
        // Within a beat, a dot says more plainly than a rest that a note is short.
        if let Some(next) = next.filter(|&next| next <= (beat + 1) * BEAT_TICKS) {
            return next;
        }
        let (held, sounding) = (mean(notes, |it| it.held), mean(notes, |it| it.sounding));
        let ends_early = mean(notes, |it| it.ends_early.into()).clamp(0.02, 0.98);
        let cost = |end: i64| {
            let length = (end - start) as f64;
            let rest = next.filter(|&next| end < next).map_or(0.0, |next| {
                REST_COST
                    + SHORT_REST_COST * f64::from(next - end < BEAT_TICKS)
                    + (1.0 / ends_early - 1.0).ln()
            });
            let beyond = |long: f64, short: f64| (long.max(1.0) / short.max(1.0)).ln().max(0.0);
            // A last note is held for all its length.
            let touch = if next.is_some() {
                held.midpoint(sounding)
            } else {
                sounding
            };
            // A note that only the pedal carries there is not tied over a bar line, nor into a run.
            let is_carried_to = |tie: i64| start < tie && tie < end && held < (tie - start) as f64;
            let runs_on = start % BEAT_TICKS == 0 && end % self.usual_step != 0;
            let into_run = runs_on && is_carried_to(end - end.rem_euclid(BEAT_TICKS));
            rest + CARRIED_COST * f64::from(is_carried_to(self.bar_line_after(start)))
                + INTO_RUN_COST * f64::from(into_run)
                + self.reading_cost(start, end)
                + SILENT_COST * beyond(HELD_SHARE * length, sounding)
                + CUT_COST * beyond(touch, length)
        };
        let beats =
            (beat + 1..beat + 3 + sounding as i64 / BEAT_TICKS).map(|beat| beat * BEAT_TICKS);
        // Only among short notes is a note before a rest written shorter than a beat.
        let is_brisk = self.steps.contains_key(&beat) || self.steps.contains_key(&(beat - 1));
        let short = is_brisk.then(|| start + self.steps.get(&beat).unwrap_or(&self.usual_step));
        // No rest is much shorter than the note before it, but a run of sixteenths may begin with one.
        let has_room = |end: &i64| {
            let times = if end % BEAT_TICKS == 0 { 4 } else { 3 };
            next.is_none_or(|next| times * (next - end) >= (end - start).min(BEAT_TICKS))
        };
        cheapest(
            short.into_iter().chain(beats).filter(has_room).chain(next),
            cost,
        )
    }

    /// For notes that are held while the hand plays these chords, which are one or more. They end by `limit`.
    pub fn held(&self, start: i64, notes: &[ChordNote], later: &[Chord], limit: i64) -> i64 {
        let length = mean(notes, |it| it.held.max(0.5 * it.sounding)) / HELD_SHARE;
        let within = |&end: &i64| (end - start) as f64 <= 2.0 * length && end <= limit;
        let beats = (start.div_euclid(BEAT_TICKS) + 1..).map(|beat| beat * BEAT_TICKS);
        let ends =
            (later.iter().map(|it| it.start).take_while(within)).chain(beats.take_while(within));
        let cost = |end: i64| {
            ((end - start) as f64 / length.max(1.0)).ln().abs() + self.reading_cost(start, end)
        };
        cheapest(
            ends.filter(|&end| end > later[0].start)
                .chain([later[0].start]),
            cost,
        )
    }

    /// An end on a strong beat is simpler to read, and so is no tie.
    fn reading_cost(&self, start: i64, end: i64) -> f64 {
        let crosses_a_beat = start.div_euclid(BEAT_TICKS) != (end - 1).div_euclid(BEAT_TICKS);
        let tie = match self.bar_of(start) != self.bar_of(end - 1) {
            true => BAR_TIE_COST,
            false => TIE_COST * f64::from(crosses_a_beat && start % self.usual_step != 0),
        };
        let is_bar_line = self.bar_of(end) != self.bar_of(end - 1);
        tie + OFF_BEAT_COST * (f64::from(end % BEAT_TICKS != 0) - f64::from(is_bar_line))
    }
}

fn cheapest(ends: impl Iterator<Item = i64>, cost: impl Fn(i64) -> f64) -> i64 {
    let best = ends.min_by(|&a, &b| cost(a).total_cmp(&cost(b)));
    best.expect("there is the next chord, or else the next beat")
}
