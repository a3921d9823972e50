//! Where one hand's notes end. Most last until its next one, whatever the finger did.

use std::collections::BTreeMap;

use tasto_music::Grid;
use tasto_music::score::BEAT_TICKS;

/// How sure the network must be of a rest within a beat, of a longer one, and of a second voice.
const SURE_OF_SHORT_REST: f32 = 0.85;
const SURE_OF_REST: f32 = 0.5;
const SURE_OF_VOICE: f32 = 0.55;
/// A finger leaves its key at about this share of the written length.
const HELD_SHARE: f64 = 0.85;

/// A note that has its start. Times are in ticks from the first bar line.
#[derive(Clone, Copy)]
pub struct Begun {
    pub start: i64,
    pub held: f64,
    pub sounding: f64,
    pub ends_early: f32,
    pub ends_late: f32,
}

pub struct Ends<'a> {
    /// Of the hand's chords, in order.
    pub starts: &'a [i64],
    /// The length of the parts of each beat that the hand cuts up.
    pub steps: &'a BTreeMap<i64, i64>,
    /// The part that any other beat may be cut into.
    pub usual_step: i64,
    pub grid: &'a Grid,
    pub quarters_per_beat: f64,
}

impl Ends<'_> {
    /// For the notes of one chord, lowest first: each one's end, and whether it is held in a voice
    /// of its own.
    pub fn of_chord(&self, notes: &[Begun]) -> Vec<(i64, bool)> {
        let later = &self.starts[self
            .starts
            .partition_point(|&other| other <= notes[0].start)..];
        let next = later.first().copied();
        let is_held = |note: &&Begun| {
            let outlasts = |next: i64| note.held > 1.25 * (next - note.start) as f64;
            note.ends_late > SURE_OF_VOICE && next.is_some_and(outlasts)
        };
        // An inner note cannot be written apart from those around it.
        let (below, above) = (
            notes.iter().take_while(is_held).count(),
            notes.iter().rev().take_while(is_held).count(),
        );
        let held = if below >= above {
            0..below
        } else {
            notes.len() - above..notes.len()
        };
        let others = [&notes[..held.start], &notes[held.end..]].concat();
        let held_end = mean(&notes[held.clone()]).map(|note| self.held_end(note, later));
        let plain_end = mean(&others).map(|note| self.plain_end(note, next));
        let end = |index| match held_end.filter(|_| held.contains(&index)) {
            Some(end) => (end, Some(end) > next),
            None => (plain_end.unwrap_or_default(), false),
        };
        (0..notes.len()).map(end).collect()
    }

    fn plain_end(&self, note: Begun, next: Option<i64>) -> i64 {
        let gap = next.map_or(i64::MAX, |next| next - note.start);
        let is_sure = note.ends_early
            > if gap > BEAT_TICKS {
                SURE_OF_REST
            } else {
                SURE_OF_SHORT_REST
            };
        let falls_silent = gap as f64 > 1.5 * note.sounding + BEAT_TICKS as f64;
        if let Some(next) = next.filter(|_| !is_sure && !falls_silent) {
            return next;
        }
        let beat = note.start.div_euclid(BEAT_TICKS);
        let step = self.steps.get(&beat).copied().unwrap_or(self.usual_step);
        let length = match next {
            Some(_) if is_sure => note.held.midpoint(note.sounding) / HELD_SHARE,
            Some(_) => note.sounding / HELD_SHARE,
            // A last note is held for all its length.
            None => note.sounding,
        };
        let beats = (beat + 1..beat + 3 + length as i64 / BEAT_TICKS).map(|beat| beat * BEAT_TICKS);
        // Only among short notes is a note before a rest written shorter than a beat.
        let is_brisk = self.steps.contains_key(&beat)
            || gap <= BEAT_TICKS
            || self.steps.contains_key(&(beat - 1));
        let short = [note.start + step].into_iter().filter(|_| is_brisk);
        // No rest is much shorter than the note before it.
        let has_room = |end: &i64| {
            next.is_none_or(|next| 3 * (next - end) >= (end - note.start).min(BEAT_TICKS))
        };
        self.nearest(
            note.start,
            length,
            short.chain(beats).filter(has_room).chain(next),
        )
    }

    fn held_end(&self, note: Begun, later: &[i64]) -> i64 {
        let length = note.held.max(0.5 * note.sounding) / HELD_SHARE;
        let within = |end: &i64| (end - note.start) as f64 <= 2.0 * length;
        let beats = (note.start.div_euclid(BEAT_TICKS) + 1..).map(|beat| beat * BEAT_TICKS);
        let ends = later
            .iter()
            .copied()
            .take_while(within)
            .chain(beats.take_while(within));
        self.nearest(
            note.start,
            length,
            ends.filter(|&end| end > later[0]).chain([later[0]]),
        )
    }

    /// The end that best fits a length. One on a strong beat is simpler to read, and so is no tie.
    fn nearest(&self, start: i64, length: f64, ends: impl Iterator<Item = i64>) -> i64 {
        let bar_of = |tick: i64| {
            self.grid
                .bar_number(tick as f64 / BEAT_TICKS as f64 * self.quarters_per_beat)
        };
        let cost = |&end: &i64| {
            let is_tied = bar_of(start) != bar_of(end - 1);
            let is_bar_line = bar_of(end) != bar_of(end - 1);
            let reading = 0.25 * f64::from(end % BEAT_TICKS != 0) + 0.3 * f64::from(is_tied)
                - 0.2 * f64::from(is_bar_line);
            ((end - start) as f64 / length.max(1.0)).ln().abs() + reading
        };
        ends.min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(start + BEAT_TICKS)
    }
}

fn mean(notes: &[Begun]) -> Option<Begun> {
    let count = notes.len() as f64;
    let mean = |value: fn(&Begun) -> f64| notes.iter().map(value).sum::<f64>() / count;
    Some(Begun {
        held: mean(|note| note.held),
        sounding: mean(|note| note.sounding),
        ends_early: mean(|note| note.ends_early.into()) as f32,
        ..*notes.first()?
    })
}
