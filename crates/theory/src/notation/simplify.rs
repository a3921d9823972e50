//! Moving one hand's chords to a coarser grid than they were played on.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use tasto_music::score::BEAT_TICKS;

use super::chord::{Chord, ChordNote};

/// A hand reaches so many semitones.
const OCTAVE: u8 = 12;

/// What becomes of a beat that has more chords than the grid has places.
#[derive(Clone, Copy, PartialEq)]
pub enum Crowded {
    Stays,
    /// Those between the places join the chord beside them if they are held into it, or else go.
    IsThinned,
}

/// `steps` has the length of each beat's parts, and `allowed` those that it may have, the simplest first.
pub fn simplify(
    chords: Vec<Chord>,
    steps: &mut BTreeMap<i64, i64>,
    allowed: &[i64],
    crowded: Crowded,
) -> Vec<Chord> {
    let mut placed = BTreeMap::from_iter(chords.into_iter().map(|it| (it.start, it)));
    for (&beat, own_step) in steps.iter_mut() {
        let ticks = placed.range(beat * BEAT_TICKS..(beat + 1) * BEAT_TICKS);
        let ticks = Vec::from_iter(ticks.map(|it| *it.0));
        let off_grid = |step: i64| ticks.iter().copied().filter(move |tick| tick % step != 0);
        let best = allowed.iter().copied().min_by_key(|&step| {
            (
                off_grid(step).count(),
                ticks.len() as i64 * step > BEAT_TICKS,
            )
        });
        let step = best.unwrap_or(BEAT_TICKS);
        // The longest chooses first.
        let mut strays = Vec::from_iter(off_grid(step));
        strays.sort_by_key(|&tick| {
            Reverse(
                placed
                    .range(tick + 1..)
                    .next()
                    .map_or(i64::MAX, |next| next.0 - tick),
            )
        });
        let mut moves = Vec::<(i64, i64, bool)>::new();
        for tick in strays {
            let before = tick - tick.rem_euclid(step);
            let mut slots = [before + step, before];
            slots.sort_by_key(|slot| (slot - tick).abs());
            let is_free =
                |slot: &i64| !placed.contains_key(slot) && moves.iter().all(|it| it.1 != *slot);
            // It must not pass another on its way.
            let keeps_order = |slot: &i64| {
                moves
                    .iter()
                    .all(|it| !it.2 || (it.0 < tick) == (it.1 < *slot))
            };
            let free = slots
                .into_iter()
                .find(|slot| is_free(slot) && keeps_order(slot));
            let taken = slots.into_iter().rfind(|slot| !is_free(slot));
            moves.push((tick, free.or(taken).unwrap_or(before), free.is_some()));
        }
        if crowded == Crowded::Stays && moves.iter().any(|it| !it.2) {
            continue;
        }
        *own_step = step;
        for (from, start, is_free) in moves {
            let Some(chord) = placed.remove(&from) else {
                continue;
            };
            if is_free {
                placed.insert(start, Chord { start, ..chord });
            } else if let Some(host) = placed.get_mut(&start) {
                join(
                    host,
                    chord.notes.into_iter().filter(|it| it.held > step as f64),
                );
            }
        }
    }
    steps.retain(|_, step| *step < BEAT_TICKS);
    placed.into_values().collect()
}

/// Only those that the hand can reach, and that clash with nothing.
fn join(chord: &mut Chord, notes: impl Iterator<Item = ChordNote>) {
    for note in notes {
        if chord
            .notes
            .iter()
            .all(|it| (3..=OCTAVE).contains(&it.pitch.abs_diff(note.pitch)))
        {
            chord.notes.push(note);
        }
    }
    chord.notes.sort_by_key(|note| note.pitch);
}
