//! Quick notes that a page shows by a sign: trills, mordents, turns and rolled chords.

use tasto_music::score::{Ornament, OrnamentKind};
use tasto_music::{Hand, Note, TempoMap, Transcription, intervals, median};

use crate::playing::{Playing, Stroke};
use crate::position::Position;

/// From one note of an ornament to the next: usually, and at most. After a note that was not heard, twice that.
const SLOWEST_SECONDS: f64 = 0.135;
const LONGEST_SECONDS: f64 = 0.17;
/// What is not this much quicker than sixteenths is played in time, and written out.
const OF_A_SIXTEENTH: f64 = 0.85;
const NEARLY_A_SIXTEENTH: f64 = 0.95;
/// So is a figure of fewer notes than this, if other notes go at its pace, to within this factor,
/// for this share of so many seconds on each side.
const LONGEST_FIGURE: usize = 10;
const SAME_PACE: f64 = 1.3;
const USUAL_SHARE: f64 = 0.11;
const AROUND_SECONDS: f64 = 3.0;
/// A note that comes within so many of an ornament's steps belongs to the same run.
const SAME_RUN: f64 = 1.35;
/// One that is followed by nothing for so many is where the hand lands.
const LANDING: f64 = 2.5;
/// An ornament's first note takes at most so many.
const SLOW_START: f64 = 1.8;
/// An alternation of so many notes is a trill, whatever leads to it.
const LONG_TRILL: usize = 6;
/// One of its first so many is where it is written.
const LEAD_NOTES: usize = 4;
/// A note that follows within so many seconds is what an ornament leads to.
const LEADS_ON_SECONDS: f64 = 0.1;
/// From one note of a rolled chord to the next: usually at least, and at most.
const ROLLED_SECONDS: [f64; 2] = [0.024, 0.1];

/// A note that stays on the page.
#[derive(Clone, Copy)]
pub struct Plain {
    /// Among those that were played.
    pub place: usize,
    pub note: Note,
    pub ornament: Option<Ornament>,
    pub is_rolled: bool,
}

/// In onset order, with each ornament as its main note, and each rolled chord struck at once.
pub fn without_ornaments(music: &Transcription, hands: &[Hand], beats: &TempoMap) -> Vec<Plain> {
    let notes = &music.notes[..];
    let mut finder = Finder {
        notes,
        playing: Playing::new(music),
        hands,
        beats,
        is_taken: vec![false; notes.len()],
    };
    let mut plain = Vec::from_iter((0..notes.len()).filter_map(|first| finder.plain(first)));
    plain.sort_by(|a, b| a.note.onset.total_cmp(&b.note.onset));
    for chord in plain.chunk_by_mut(|a, b| b.note.onset - a.note.onset < ROLLED_SECONDS[1]) {
        finder.unroll(chord, music);
    }
    plain
}

struct Finder<'a> {
    notes: &'a [Note],
    playing: Playing,
    hands: &'a [Hand],
    beats: &'a TempoMap,
    is_taken: Vec<bool>,
}

impl Finder<'_> {
    /// What stands for this note and any ornament that it begins. `None` if it is part of an earlier one.
    fn plain(&mut self, first: usize) -> Option<Plain> {
        if self.is_taken[first] {
            return None;
        }
        let found = self.turn(first).or_else(|| self.alternation(first));
        let kind = found.as_ref().map(|it| it.0);
        let (run, pitch) = found.map_or((vec![first], self.notes[first].pitch), |it| (it.1, it.2));
        run.iter().for_each(|&note| self.is_taken[note] = true);
        let notes = Vec::from_iter(run.iter().map(|&it| self.notes[it]));
        let place = *run.iter().rfind(|&&it| self.notes[it].pitch == pitch)?;
        // It may begin on the beat or before it. But a beat that the next note has is taken.
        let leads_on = self
            .beside(run[run.len() - 1], 1, LEADS_ON_SECONDS)
            .is_some();
        let lead = LEAD_NOTES.min(notes.len() - usize::from(leads_on)).max(1);
        let onset = self.most_on_the_beat(notes[..lead].iter().map(|note| note.onset));
        let steps = notes.iter().map(|note| note.pitch as i8 - pitch as i8);
        Some(Plain {
            place,
            note: Note {
                onset,
                offset: notes[notes.len() - 1].offset,
                ..self.notes[place]
            },
            ornament: kind.map(|kind| Ornament::new(kind, steps)),
            is_rolled: false,
        })
    }

    /// The first free note after this one that is struck in time, and so many semitones from it.
    fn next(&self, last: usize, seconds: f64, fits: impl Fn(i8) -> bool) -> Option<usize> {
        let Note { onset, pitch, .. } = self.notes[last];
        let mut soon =
            (last + 1..self.notes.len()).take_while(|&it| self.notes[it].onset < onset + seconds);
        soon.find(|&it| !self.is_taken[it] && fits(self.notes[it].pitch as i8 - pitch as i8))
    }

    /// Each of these two gives the sign, its notes, and its main pitch.
    fn turn(&self, first: usize) -> Option<(OrnamentKind, Vec<usize>, u8)> {
        let follow = |directions: &[i8]| {
            directions.iter().try_fold(vec![first], |mut run, way| {
                // It may dwell on its main note first.
                let dwells = run.len() == 1 && *way == 1;
                let seconds = if dwells {
                    2.0 * SLOWEST_SECONDS
                } else {
                    LONGEST_SECONDS
                };
                run.push(self.next(run[run.len() - 1], seconds, |up| matches!(up * way, 1 | 2))?);
                Some(run)
            })
        };
        let run = follow(&[-1, -1, 1]).or_else(|| follow(&[1, -1, -1, 1]))?;
        let (pace, last) = (self.quick_pace(&run)?, run[run.len() - 1]);
        let main = self.notes[last].pitch;
        // It may lead straight to the next note, but not on into a run.
        let runs_on = self
            .beside(last, 1, SAME_RUN * pace)
            .is_some_and(|next| self.beside(next, 1, SAME_RUN * pace).is_some());
        let is_turn = self.notes[run[run.len() - 3]].pitch == main
            && self.beside(first, -1, SAME_RUN * pace).is_none()
            && !runs_on;
        is_turn.then_some((OrnamentKind::Turn, run, main))
    }

    fn alternation(&self, first: usize) -> Option<(OrnamentKind, Vec<usize>, u8)> {
        let mut run = vec![
            first,
            self.next(first, LONGEST_SECONDS, |up| matches!(up.abs(), 1 | 2))?,
        ];
        let pitch = |note: usize| self.notes[note].pitch;
        let (lower, upper) = (
            pitch(run[0]).min(pitch(run[1])),
            pitch(run[0]).max(pitch(run[1])),
        );
        let other = |last: usize| {
            let back = (lower + upper - pitch(last)) as i8 - pitch(last) as i8;
            self.next(last, LONGEST_SECONDS, |up| up == back)
        };
        let again = |last| {
            self.next(last, 2.0 * SLOWEST_SECONDS, |up| up == 0)
                .filter(|&it| other(it).is_some())
        };
        while let Some(next) = other(run[run.len() - 1])
            .or_else(|| again(run[run.len() - 1]).filter(|_| run.len() > 2))
        {
            run.push(next);
        }
        let (pace, last) = (self.quick_pace(&run)?, run[run.len() - 1]);
        let lands_above = pitch(last) == upper && self.beside(last, 1, LANDING * pace).is_none();
        let is_led_to = (self.beside(first, -1, SAME_RUN * pace))
            .is_some_and(|before| !self.is_upbeat(before, last, pace));
        let (kind, main) = match run.len() {
            ..3 => return None,
            4.. if self.is_upbeat(first, last, pace) => return None,
            // The first is a note of its own, before the ornament.
            ..LONG_TRILL
                if self.notes[run[1]].onset - self.notes[first].onset > SLOW_START * pace =>
            {
                return None;
            }
            ..LONG_TRILL if is_led_to => return None,
            3 if self.beside(last, 1, SAME_RUN * pace).is_some() => return None,
            3 if pitch(first) == lower => (OrnamentKind::InvertedMordent, lower),
            3 => (OrnamentKind::Mordent, upper),
            5 if lands_above => (OrnamentKind::Mordent, upper),
            4 if lands_above => return None,
            _ => (OrnamentKind::Trill, lower),
        };
        // With any that were heard twice.
        let within = first..last + usize::from(!(lands_above && kind == OrnamentKind::Trill));
        let run = within.filter(|&it| !self.is_taken[it] && [lower, upper].contains(&pitch(it)));
        Some((kind, run.collect(), main))
    }

    /// Whether this note is the last eighth of a bar, and the ornament up to `last` belongs to the next.
    fn is_upbeat(&self, note: usize, last: usize, pace: f64) -> bool {
        let (start, end) = (self.notes[note].onset, self.notes[last].onset);
        let line = self
            .beats
            .grid()
            .bar_start_seconds(start + LEAD_NOTES as f64 * pace);
        self.is_on_an_eighth(start, pace) && (start + 1.5 * pace..end - 0.5 * pace).contains(&line)
    }

    fn is_on_an_eighth(&self, seconds: f64, pace: f64) -> bool {
        let position = Position::of(self.beats, seconds);
        position.seconds_from_part(position.eighths()) < 0.5 * pace
    }

    /// The same hand's stroke just before or after this one.
    fn beside(&self, note: usize, way: isize, seconds: f64) -> Option<usize> {
        let apart = |other: usize| (self.notes[other].onset - self.notes[note].onset).abs();
        let step = |it: &usize| {
            it.checked_add_signed(way)
                .filter(|&it| it < self.notes.len())
        };
        let mut near =
            std::iter::successors(step(&note), step).take_while(|&it| apart(it) < seconds);
        near.find(|&it| {
            let is_near = self.notes[it].pitch.abs_diff(self.notes[note].pitch) <= 7;
            self.hands[it] == self.hands[note] && apart(it) > 0.4 * seconds && is_near
        })
    }

    /// The usual time from one note to the next, if that is too quick to be counted.
    fn quick_pace(&self, run: &[usize]) -> Option<f64> {
        let onsets = Vec::from_iter(run.iter().map(|&it| self.notes[it].onset));
        let pace = (onsets[onsets.len() - 1] - onsets[0]) / (run.len() - 1) as f64;
        let pace = pace.min(median(intervals(&onsets)));
        let is_measured = run.len() < LONGEST_FIGURE && self.is_usual(onsets[0], pace);
        // Chords that alternate are no ornament.
        let in_chords = run[1..run.len() - 1]
            .iter()
            .filter(|&&it| self.is_in_a_chord(it))
            .count();
        let is_uncounted =
            self.is_quick(onsets[0], pace, OF_A_SIXTEENTH) || self.stops_short(run, pace);
        (is_uncounted && !is_measured && 3 * in_chords < run.len() - 1).then_some(pace)
    }

    /// Whether a few notes that could be sixteenths come to rest between two eighths. They are
    /// written out if they are in time, unless they are a short trill from above, on the beat.
    fn stops_short(&self, run: &[usize], pace: f64) -> bool {
        let [first, last] = [run[0], run[run.len() - 1]].map(|it| self.notes[it]);
        let position = Position::of(self.beats, first.onset);
        let is_short_trill = matches!(run, &[_, _, third, _] if self.notes[third].pitch == first.pitch)
            && first.pitch > last.pitch
            && position.seconds_from_part(1.0) < 0.5 * pace
            && last.offset - last.onset > position.beat_seconds;
        run.len() < LONG_TRILL
            && !self.is_on_an_eighth(last.onset, pace)
            && last.offset - last.onset > SAME_RUN * pace
            && (self.is_quick(first.onset, pace, NEARLY_A_SIXTEENTH)
                || (is_short_trill && pace < SLOWEST_SECONDS))
    }

    fn is_in_a_chord(&self, note: usize) -> bool {
        let Note { onset, pitch, .. } = self.notes[note];
        let together = self
            .playing
            .nearest(onset, LONGEST_SECONDS)
            .map_or(&[][..], |it| self.playing.struck(it));
        together
            .iter()
            .any(|it| self.hands[it.note] == self.hands[note] && it.pitch.abs_diff(pitch) > 2)
    }

    /// Whether the music around goes at this pace too, in notes that do not alternate.
    fn is_usual(&self, seconds: f64, pace: f64) -> bool {
        let around = self
            .playing
            .within(seconds - AROUND_SECONDS..seconds + AROUND_SECONDS);
        let has_pace = |&onset: &usize| {
            let comes_back = |it: &Stroke| {
                self.playing
                    .struck(onset.saturating_sub(2))
                    .iter()
                    .any(|old| old.pitch == it.pitch)
            };
            (1.0 / SAME_PACE..SAME_PACE).contains(&(self.playing.gaps(onset)[0] / pace))
                && !self.playing.struck(onset).iter().any(comes_back)
        };
        around.filter(has_pace).count() as f64 * pace > USUAL_SHARE * 2.0 * AROUND_SECONDS
    }

    fn is_quick(&self, seconds: f64, pace: f64, of_a_sixteenth: f64) -> bool {
        let quarter =
            Position::of(self.beats, seconds).beat_seconds / self.beats.quarters_per_beat();
        pace < SLOWEST_SECONDS.min(of_a_sixteenth * quarter / 4.0)
    }

    fn most_on_the_beat(&self, onsets: impl Iterator<Item = f64>) -> f64 {
        let distance = |seconds: &f64| {
            let position = Position::of(self.beats, *seconds);
            let from = |parts| position.seconds_from_part(parts);
            from(1.0).min(from(position.eighths()) + 0.05)
        };
        let best = onsets.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        best.unwrap_or_default()
    }

    /// `chord` has notes that follow one another closely. Both hands may roll as one, or either alone.
    fn unroll(&self, chord: &mut [Plain], music: &Transcription) {
        let end = chord[chord.len() - 1].note.onset;
        let top = &chord[chord.len() - 1];
        let later = (top.place + 1..self.notes.len())
            .take_while(|&it| self.notes[it].onset < end + 2.0 * ROLLED_SECONDS[1]);
        let mut in_hand = later.filter(|&it| self.hands[it] == self.hands[top.place]);
        // A run that goes on upwards is a passage, however quick.
        if in_hand.any(|it| self.notes[it].pitch > top.note.pitch) {
            return;
        }
        let is_rolled = |hand: Option<Hand>| {
            let own = chord
                .iter()
                .filter(|it| hand.is_none_or(|hand| self.hands[it.place] == hand));
            let (pitches, onsets): (Vec<_>, Vec<_>) =
                own.clone().map(|it| (it.note.pitch, it.note.onset)).unzip();
            let steps = pitches.windows(2).filter(|it| it[1] <= it[0] + 2).count();
            (3 + usize::from(hand.is_none())..=10).contains(&pitches.len())
                && pitches.is_sorted()
                && steps <= 1
                && hand.is_none_or(|_| pitches[pitches.len() - 1] - pitches[0] <= 19)
                && own
                    .clone()
                    .all(|it| it.note.sustained(&music.pedal).offset > end + ROLLED_SECONDS[1])
                && intervals(&onsets)
                    .filter(|&gap| gap >= ROLLED_SECONDS[0])
                    .count()
                    * 3
                    > 2 * (pitches.len() - 1)
                && self.is_quick(end, median(intervals(&onsets)), OF_A_SIXTEENTH)
        };
        let rolled = Vec::from_iter(
            [None, Some(Hand::Right), Some(Hand::Left)]
                .into_iter()
                .filter(|&it| is_rolled(it)),
        );
        let in_roll =
            |it: &Plain| rolled.contains(&None) || rolled.contains(&Some(self.hands[it.place]));
        // The other hand may be playing something else meanwhile.
        let others = Vec::from_iter(
            chord
                .iter()
                .filter(|it| !in_roll(it))
                .map(|it| it.note.onset),
        );
        if rolled.is_empty() || intervals(&others).sum::<f64>() > ROLLED_SECONDS[1] / 2.0 {
            return;
        }
        let onset = self.most_on_the_beat(chord.iter().map(|it| it.note.onset));
        for plain in chord {
            plain.is_rolled = in_roll(plain);
            plain.note.offset += (onset - plain.note.onset).max(0.0);
            plain.note.onset = onset;
        }
    }
}
