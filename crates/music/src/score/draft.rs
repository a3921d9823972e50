//! All that goes into a score, and its cutting into bars.

use std::ops::Range;

use super::beams::add_beams;
use super::page::{Bar, Mark, Score, Sign, Stem, Voice};
use super::staff::{add_accidentals, add_clefs, add_ottavas, hide_rests};
use super::values::BarLayout;
use super::voice::{Line, WrittenNote};
use super::{BEAT_TICKS, marks, pedal};
use crate::chord::Chord;
use crate::key::Key;
use crate::metre::Metre;
use crate::note::Hand;
use crate::tempo_map::TempoMap;

/// Times are ticks from the first bar line of `beats`, and lists are in their order.
pub struct Draft<'a> {
    title: &'a str,
    beats: &'a TempoMap,
    notes: Vec<WrittenNote>,
    /// Each signature goes to the nearest bar line.
    pub keys: Vec<(i64, Key)>,
    /// As it was played.
    pub pedal: Vec<Range<i64>>,
    /// Each from its start.
    pub chords: Vec<(i64, Chord)>,
    /// Each goes on what that hand has at that tick.
    pub signs: Vec<(i64, Hand, Sign)>,
    /// Those that get a staff.
    pub hands: &'static [Hand],
    /// See [`Mark::Swing`].
    pub swing: Option<u8>,
    /// Whether the score opens with a metronome mark.
    pub has_tempo: bool,
    /// Whether it has dynamics.
    pub has_dynamics: bool,
}

impl<'a> Draft<'a> {
    /// In C major, with no marks.
    pub fn new(title: &'a str, beats: &'a TempoMap, mut notes: Vec<WrittenNote>) -> Self {
        notes.sort_by_key(|note| note.ticks.start);
        Self {
            title,
            beats,
            notes,
            keys: Vec::new(),
            pedal: Vec::new(),
            chords: Vec::new(),
            signs: Vec::new(),
            hands: &[Hand::Right, Hand::Left],
            swing: None,
            has_tempo: false,
            has_dynamics: false,
        }
    }

    /// It begins with the bar of the first note, or of a lead sheet's first chord.
    pub fn score(&self) -> Score {
        let (spans, metres): (Vec<_>, Vec<_>) = self.whole_bars().unzip();
        let start = self.start(spans[0].start, metres[0]);
        let lines = Vec::from_iter(
            self.hands
                .iter()
                .map(|&hand| (hand, Line::both(&self.notes, hand))),
        );
        let mut marks = self.marks(&spans, start).into_iter().peekable();
        let (mut bars, mut last_metre, mut last_key) = (Vec::new(), None, None);
        for (whole, &metre) in spans.iter().zip(&metres) {
            let (span, layout) = (whole.start.max(start)..whole.end, self.layout(metre));
            let begun = self
                .keys
                .partition_point(|change| change.0 < whole.start.midpoint(whole.end));
            let key = self
                .keys
                .get(begun.saturating_sub(1))
                .map_or(Key::default(), |change| change.1);
            let mut bar = Bar {
                number: bars.len() + usize::from(start == spans[0].start),
                is_pickup: span != *whole,
                is_last: bars.len() + 1 == spans.len(),
                ticks: span.end - span.start,
                metre: (last_metre.replace(metre) != Some(metre)).then_some(metre),
                key: (last_key.replace(key.fifths) != Some(key.fifths)).then_some(key),
                ..Bar::default()
            };
            for &(hand, ref lines) in &lines {
                let voice = |line: &Line| {
                    let mut events = line.events(span.clone(), whole.start, &layout);
                    add_beams(
                        &mut events,
                        span.start - whole.start,
                        metre,
                        layout.beat_ticks,
                    );
                    Voice {
                        hand,
                        stem: None,
                        events,
                    }
                };
                let mut voices = Vec::from(lines.each_ref().map(voice));
                if voices[1].events.iter().all(|it| it.heads.is_empty()) {
                    voices.pop();
                } else {
                    (voices[0].stem, voices[1].stem) = (Some(Stem::Up), Some(Stem::Down));
                }
                self.add_signs(&mut voices, &span);
                add_accidentals(&mut voices, key);
                bar.voices.extend(voices);
            }
            // A pedal that lifts on a bar line ends with the bar before.
            let is_here =
                |(tick, mark): &(i64, Mark)| *tick < span.end + i64::from(*mark == Mark::PedalUp);
            while let Some((tick, mark)) = marks.next_if(is_here) {
                bar.marks.push(((tick - span.start).max(0), mark));
            }
            bars.push(bar);
        }
        add_clefs(&mut bars);
        add_ottavas(&mut bars);
        hide_rests(&mut bars);
        Score {
            title: self.title.to_owned(),
            composer: String::new(),
            quarter_ticks: self.quarter_ticks(),
            bars,
        }
    }

    /// Each goes to the first of a hand's voices that has a note then, or else on a rest.
    fn add_signs(&self, voices: &mut [Voice], bar: &Range<i64>) {
        let first_from = |tick| self.signs.partition_point(|sign| sign.0 < tick);
        for &(tick, hand, sign) in &self.signs[first_from(bar.start)..first_from(bar.end)] {
            let own = voices.iter_mut().filter(|voice| voice.hand == hand);
            let there = own.filter_map(|voice| {
                let index = voice
                    .timed_events()
                    .position(|it| it.0.contains(&(tick - bar.start)))?;
                voice.events.get_mut(index)
            });
            if let Some(event) = there.min_by_key(|event| event.heads.is_empty()) {
                event.signs.push(sign);
            }
        }
    }

    fn quarter_ticks(&self) -> i64 {
        (BEAT_TICKS as f64 / self.beats.quarters_per_beat()).round() as i64
    }

    fn layout(&self, metre: Metre) -> BarLayout {
        BarLayout::new(metre, self.quarter_ticks())
    }

    /// That of the notes. With no accompaniment on the page, the chords may begin before the tune
    /// and go on after it.
    fn extent(&self) -> Option<Range<i64>> {
        let first = self.notes.first()?.ticks.start;
        let ends = self.notes.iter().map(|note| note.ticks.end);
        let mut extent = first..ends.fold(first + 1, i64::max);
        for &(tick, _) in self.chords.iter().filter(|_| self.hands.len() == 1) {
            let beat = marks::snapped(tick, &[]);
            if beat + BEAT_TICKS <= first {
                extent.start = extent.start.min(beat);
            }
            extent.end = extent.end.max(beat + 1);
        }
        Some(extent)
    }

    fn whole_bars(&self) -> impl Iterator<Item = (Range<i64>, Metre)> {
        let (grid, tick_quarters) = (
            self.beats.grid(),
            self.beats.quarters_per_beat() / BEAT_TICKS as f64,
        );
        let Range { start: first, end } = self.extent().unwrap_or(0..1);
        let tick = move |quarters: f64| (quarters / tick_quarters).round() as i64;
        let bars = grid.bar_lines(first as f64 * tick_quarters);
        bars.map(move |line| {
            (
                tick(line)..tick(line + grid.bar_quarters(line)),
                grid.metre_at(line),
            )
        })
        .take_while(move |(span, _)| span.start < end)
    }

    /// Where the first bar begins. It is a pickup, unless rests would fill little of it.
    fn start(&self, bar_line: i64, metre: Metre) -> i64 {
        let Some(Range { start: first, .. }) = self.extent() else {
            return bar_line;
        };
        let layout = self.layout(metre);
        let beat = first - (first - bar_line).rem_euclid(layout.beat_ticks);
        let pulse = layout.pulse_ticks();
        let edges = self
            .notes
            .iter()
            .flat_map(|note| [note.ticks.start, note.ticks.end]);
        let cuts = Vec::from_iter(
            edges
                .filter(|&tick| tick < beat + layout.beat_ticks)
                .map(|tick| tick - bar_line),
        );
        let start = if layout.triplets(&cuts).is_empty() {
            first - (first - bar_line).rem_euclid(pulse)
        } else {
            beat
        };
        if 2 * (start - bar_line) >= layout.bar_ticks() {
            start
        } else {
            bar_line
        }
    }

    fn marks(&self, bars: &[Range<i64>], start: i64) -> Vec<(i64, Mark)> {
        let mut starts = Vec::from_iter(self.notes.iter().map(|note| note.ticks.start));
        starts.dedup();
        let mut marks = pedal::marks(&self.pedal, &starts, bars);
        marks.extend(marks::chords(&self.chords, &starts, bars));
        if self.has_dynamics {
            marks.extend(marks::dynamics(&self.notes, bars));
        }
        let beat = self.layout(self.beats.metre()).value(BEAT_TICKS);
        let (bpm, is_printed) = (self.beats.bpm().round() as u32, self.has_tempo);
        marks.extend(beat.map(|beat| {
            (
                start,
                Mark::Tempo {
                    beat,
                    bpm,
                    is_printed,
                },
            )
        }));
        marks.extend(self.swing.map(|share| (start, Mark::Swing(share))));
        marks.sort_by_key(|(tick, mark)| (*tick, *mark != Mark::PedalUp));
        marks
    }
}
