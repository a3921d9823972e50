//! Notes that have been copied, and where they go when they are pasted.

use std::collections::BTreeSet;
use std::sync::Arc;

use tasto_music::{Chord, Hand, Note, NoteId, PedalSpan, metre, pitch};

use crate::arrangement::Arrangement;
use crate::corrections::Corrections;
use crate::rendering::Rendering;

/// A note that is this many beats ahead of a beat belongs to it.
const EARLY_BEATS: f64 = 0.2;

/// Its times are quarter notes, so that it fits other bars. They are those of the playing, before
/// any quantising.
#[derive(Clone)]
pub struct Passage {
    /// At the pitch at which they are drawn, the earliest first. There is at least one.
    notes: Vec<(Note, Hand)>,
    /// These two only if it has all the notes of its stretch of time.
    pedal: Vec<PedalSpan>,
    chords: Vec<Chord>,
}

impl Passage {
    pub(crate) fn of(shown: &Rendering, selection: &BTreeSet<NoteId>) -> Option<Self> {
        let chosen = shown.drawn.iter().filter(|it| selection.contains(&it.id));
        let mut chosen = Vec::from_iter(chosen);
        chosen.sort_by(|a, b| a.plain.onset.total_cmp(&b.plain.onset));
        let onsets = chosen.first()?.plain.onset..=chosen.last()?.plain.onset;
        let end = chosen.iter().map(|it| it.plain.offset).fold(0.0, f64::max);
        let within = shown.drawn.iter();
        let is_whole = chosen.len() > 1
            && chosen.len() == within.filter(|it| onsets.contains(&it.plain.onset)).count();

        let place = |seconds| shown.arrangement.grid.curve.quarters_at(seconds);
        let notes = chosen.iter().map(|it| {
            let note = Note {
                pitch: it.note.pitch,
                onset: place(it.plain.onset),
                offset: place(it.plain.offset),
                ..it.plain
            };
            (note, it.hand)
        });
        let pedal = (shown.arrangement.plain_pedal.iter())
            .filter(|span| is_whole && (*onsets.start()..end).contains(&span.down))
            .map(|span| PedalSpan {
                down: place(span.down),
                up: place(span.up),
            });
        let chords = shown.arrangement.chords.iter().filter_map(|&(mut chord)| {
            let [start, until] =
                [chord.start, chord.end].map(|it| shown.arrangement.unquantised_chord_edge(it));
            (chord.start, chord.end) = (place(start.max(*onsets.start())), place(until.min(end)));
            // The edge of a neighbour is no chord of its own.
            (is_whole && chord.end - chord.start > 2.0 * EARLY_BEATS).then_some(chord)
        });
        Some(Self {
            notes: notes.collect(),
            pedal: pedal.collect(),
            chords: chords.collect(),
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.notes.len()
    }

    /// The time at which a copy follows on from it: where there are bars, whole beats or bars later.
    pub(crate) fn next_start(&self, arrangement: &Arrangement) -> f64 {
        let (grid, first) = (&arrangement.grid, self.notes[0].0.onset);
        let ends = self.notes.iter().map(|it| it.0.offset);
        let end = ends.fold(first, f64::max);
        if !arrangement.has_bars() {
            return grid.curve.seconds_at(end);
        }
        let (beat, bar) = (beat_at(arrangement, first), grid.bar_quarters(first));
        let struck = self.notes[self.len() - 1].0.onset - first + EARLY_BEATS * beat;
        // The last notes may ring on, or be cut short.
        let in_steps = |step: f64| {
            let held = ((end - first) / step).round();
            step * held.max((struck / step).floor() + 1.0)
        };
        let length = match in_steps(beat) {
            beats if beats > beat.max(bar / 2.0) => in_steps(bar),
            beats => beats,
        };
        grid.curve.seconds_at(first + length)
    }

    /// Where there are bars, it moves by whole beats, so that each note keeps its place in its beat.
    pub(crate) fn paste(&self, seconds: f64, onto: &mut Corrections, arrangement: &Arrangement) {
        let curve = &arrangement.grid.curve;
        let mut later = curve.quarters_at(seconds) - self.notes[0].0.onset;
        if arrangement.has_bars() {
            let beat = beat_at(arrangement, curve.quarters_at(seconds));
            later = beat * (later / beat).round();
        }
        let time = |place: f64| curve.seconds_at(place + later).max(0.0);
        let back = -i32::from(onto.transform.transpose);
        for (&(note, hand), id) in self.notes.iter().zip(onto.edits.unused_ids(self.len())) {
            if let Some(pitch) = pitch::on_piano(i32::from(note.pitch) + back) {
                let note = Note {
                    pitch,
                    onset: time(note.onset),
                    offset: time(note.offset),
                    ..note
                };
                Arc::make_mut(&mut onto.edits).set(id, note);
                Arc::make_mut(&mut onto.hands).insert(id, hand);
            }
        }
        for span in &self.pedal {
            let (down, up) = (time(span.down), time(span.up));
            Arc::make_mut(&mut onto.pedal).press_afresh(PedalSpan { down, up });
        }
        for chord in &self.chords {
            let heard = chord.transposed(-onto.transform.transpose);
            Arc::make_mut(&mut onto.chords).set(time(chord.start)..time(chord.end), Some(heard));
        }
    }
}

/// The length of a beat at this place, in quarter notes.
fn beat_at(arrangement: &Arrangement, place: f64) -> f64 {
    metre::beat_quarters(arrangement.grid.metre_at(place))
}
