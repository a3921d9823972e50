//! A second voice in one hand: a melody over its accompaniment, a held bass, or the parts of a hymn.

use std::ops::Range;

use tasto_music::score::{BEAT_TICKS, Role};

use super::chord::{Chord, ChordNote};
use super::ends::Ends;
use crate::viterbi::passages;

/// A bar speaks for two voices by the log-odds of its surest held note: by no more than this either way.
const SUREST_BAR: f32 = 1.5;
const CHANGE_COST: f32 = 1.6;
/// How sure the network must be of a held note in a passage of two voices, and of one that is off the
/// beat or elsewhere. There it must be struck with a note of the other voice: a note alone that rings on is no voice.
const SURE_IN_PASSAGE: f32 = 0.25;
const SURE_IN_CHORD: f32 = 0.77;
/// The belief in a key that stays down while another of its chord is let go, with no pedal to blur that.
const PLAINLY_HELD: f32 = 0.8;

/// A melody is so many semitones higher than its accompaniment, and its force so much greater.
const MELODY_SEMITONES: u8 = 2;
const MELODY_FORCE: f64 = 0.22;
/// The belief that it is held, which counts only in a passage.
const MELODY_HELD: f32 = 0.75;

/// The highest or the lowest notes of a chord, which outlast the next one.
struct Held {
    notes: Range<usize>,
    role: Role,
    end: i64,
    belief: f32,
}

/// Under the pedal nobody can hear when a key comes up. So a top note on a beat that sounds on over
/// softer and lower ones is taken to be held through them.
pub fn hold_melody(chords: &mut [Chord]) {
    let top = |chord: &Chord| chord.notes[chord.notes.len() - 1];
    let mut index = 0;
    while index < chords.len() {
        let (start, own, later) = (
            chords[index].start,
            top(&chords[index]),
            &chords[index + 1..],
        );
        let accompanies = |chord: &&Chord| {
            is_under(&top(chord), &own)
                && start % BEAT_TICKS == 0
                && ((chord.start - start) as f64) < own.sounding
        };
        let under = later.iter().take_while(accompanies).count();
        if let Some(next) = later.get(under).filter(|_| under > 0) {
            let held = own.sounding.min((next.start - start) as f64);
            if let Some(note) = chords[index].notes.last_mut() {
                (note.held, note.ends_late) = (own.held.max(held), own.ends_late.max(MELODY_HELD));
            }
        }
        index += 1 + under;
    }
}

fn is_under(note: &ChordNote, melody: &ChordNote) -> bool {
    note.pitch + MELODY_SEMITONES <= melody.pitch && note.force + MELODY_FORCE < melody.force
}

/// Lengthens the notes that are held, and gives each note its voice.
pub fn add_voices(chords: &mut [Chord], ends: &Ends) {
    let bars = Vec::from_iter(chords.iter().map(|chord| ends.bar_of(chord.start)));
    let mut held = Vec::from_iter((0..chords.len()).map(|index| held(&chords[index..], ends)));
    let indices = Vec::from_iter(0..chords.len());
    let by_bar = Vec::from_iter(indices.chunk_by(|&a, &b| bars[a] == bars[b]));
    let scores = by_bar.iter().map(|bar| {
        let surest = bar
            .iter()
            .filter_map(|&it| held[it].as_ref())
            .map(|it| it.belief)
            .fold(0.0, f32::max);
        (surest / (1.0 - surest))
            .ln()
            .clamp(-SUREST_BAR, SUREST_BAR)
    });
    let passages = passages(scores, CHANGE_COST);
    for (bar, &has_two) in by_bar.iter().zip(&passages) {
        for &index in *bar {
            let is_sure =
                |it: &Held| it.notes.len() < chords[index].notes.len() && it.belief > SURE_IN_CHORD;
            held[index].take_if(|it| !(has_two || is_sure(it)));
        }
    }

    // For each chord in two voices, the pitch between them.
    let mut borders = vec![None; chords.len()];
    for (index, held) in held.into_iter().enumerate() {
        // Under a held note, the other voice cannot have the same side.
        let is_free = |it: &Held| {
            borders[index].is_none() || chords[index].notes[it.notes.start].role == it.role
        };
        let Some(Held {
            notes, role, end, ..
        }) = held.filter(is_free)
        else {
            continue;
        };
        let under = index..chords.partition_point(|chord| chord.start < end);
        let (other, inner) = match role {
            Role::Upper => (Role::Lower, chords[index].notes[notes.start].pitch),
            _ => (Role::Upper, chords[index].notes[notes.end - 1].pitch),
        };
        let mut nearest = f32::from(inner) + if role == Role::Upper { -24.0 } else { 24.0 };
        for (place, chord) in under.clone().zip(&mut chords[under.clone()]) {
            for (rank, note) in chord.notes.iter_mut().enumerate() {
                if place == index && notes.contains(&rank) {
                    (note.role, note.end) = (role, end);
                } else {
                    note.role = other;
                    let pitch = f32::from(note.pitch);
                    nearest = if role == Role::Upper {
                        nearest.max(pitch)
                    } else {
                        nearest.min(pitch)
                    };
                }
            }
        }
        borders[under].fill(Some(nearest.midpoint(inner.into())));
    }
    // In a passage, the rest of such a bar keeps to the two voices.
    for (bar, _) in by_bar.iter().zip(passages).filter(|it| it.1) {
        for &index in bar.iter().rev().filter(|&&it| borders[it].is_none()) {
            let nearest = bar
                .iter()
                .filter_map(|&it| Some((it.abs_diff(index), borders[it]?)));
            if let Some((_, border)) = nearest.min_by_key(|it| it.0) {
                divide(&mut chords[index..], border, ends);
            }
        }
    }
}

/// Of the first of these chords.
fn held(chords: &[Chord], ends: &Ends) -> Option<Held> {
    let (Chord { start, notes, .. }, later) = chords.split_first()?;
    let next = later.first()?;
    let gap = (next.start - start) as f64;
    let moves_on = |it: &ChordNote| {
        (0.5 * gap..1.2 * gap).contains(&it.sounding)
            && next
                .notes
                .iter()
                .any(|new| (1..=4).contains(&new.pitch.abs_diff(it.pitch)))
    };
    let is_plain = 2 * (next.start - start) >= BEAT_TICKS
        && next.notes.len() < notes.len()
        && notes.iter().any(moves_on);
    let belief = |it: &ChordNote| {
        if is_plain && it.held > 1.6 * gap {
            it.ends_late.max(PLAINLY_HELD)
        } else {
            it.ends_late
        }
    };
    let is_held = |it: &&ChordNote| belief(it) > SURE_IN_PASSAGE && it.held > 1.25 * gap;
    // An inner note cannot be written apart from those around it.
    let (low, high) = (next.notes[0].pitch, next.notes[next.notes.len() - 1].pitch);
    let below = notes
        .iter()
        .take_while(|it| is_held(it) && it.pitch < low)
        .count();
    let above = notes
        .iter()
        .rev()
        .take_while(|it| is_held(it) && it.pitch > high)
        .count();
    let sides = [
        (0..below, Role::Lower),
        (notes.len() - above..notes.len(), Role::Upper),
    ];
    let sides = sides
        .into_iter()
        .filter(|side| !side.0.is_empty())
        .map(|(range, role)| {
            let own = &notes[range.clone()];
            let crosses = |chord: &&Chord| match role {
                Role::Upper => (chord.notes.iter())
                    .any(|it| it.pitch + 2 >= own[0].pitch && !is_under(it, &own[0])),
                _ => chord.notes[0].pitch <= own[own.len() - 1].pitch + 2,
            };
            // The voice goes on with a note that comes as near as a step, and seldom waits over a bar line.
            let bar_line = ends.bar_line_after(next.start);
            let mut reached = later[1..].iter().take_while(|it| it.start < bar_line);
            let limit = reached.find(crosses).map_or(bar_line, |it| it.start);
            Held {
                end: ends.held(*start, own, later, limit),
                belief: own.iter().map(belief).sum::<f32>() / own.len() as f32,
                notes: range,
                role,
            }
        });
    sides
        .filter(|it| it.end > next.start && (start % BEAT_TICKS == 0 || it.belief > SURE_IN_CHORD))
        .max_by(|a, b| a.belief.total_cmp(&b.belief))
}

/// Each voice gets a note of the first of these chords, wherever that lies, and holds it while
/// only the other moves.
fn divide(chords: &mut [Chord], border: f32, ends: &Ends) {
    let Some((Chord { start, notes, .. }, later)) = chords.split_first_mut() else {
        return;
    };
    let below = notes.partition_point(|note| f32::from(note.pitch) < border);
    let below = if notes.len() > 1 {
        below.clamp(1, notes.len() - 1)
    } else {
        below
    };
    let (lower, upper) = notes.split_at_mut(below);
    let bar_line = ends.bar_line_after(*start);
    for (own, role) in [(lower, Role::Lower), (upper, Role::Upper)] {
        let Some(first) = own.first() else { continue };
        let mut in_bar = later.iter().take_while(|it| it.start < bar_line);
        let goes_on = in_bar.find(|it| it.notes.iter().any(|note| note.role == role));
        let limit = goes_on.map_or(bar_line, |it| it.start);
        let end = match later.first() {
            Some(next) if first.end == next.start && next.start < limit => {
                ends.held(*start, own, later, limit)
            }
            _ => first.end,
        };
        own.iter_mut()
            .for_each(|note| (note.role, note.end) = (role, end));
    }
}
