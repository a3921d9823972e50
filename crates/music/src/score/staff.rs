//! What depends on where the notes lie on a staff: clefs, octave signs, rests and accidentals.

use std::collections::BTreeMap;
use std::ops::Range;

use super::page::{Bar, Clef, Event, Head, Stem, Voice};
use crate::key::{Key, Spelling};
use crate::note::Hand;

/// So many ledger lines are read with ease.
const EASY_LEDGER_LINES: i32 = 2;
/// A note with that many costs 1. These are for each line beyond them, for a change of clef, and for
/// each bar in the other hand's clef.
const LINE_COST: i32 = 4;
const CHANGE_COST: i32 = 24;
const FOREIGN_COST: i32 = 4;
/// A bar gets an octave sign if more than a quarter of its notes have so many.
const HARD_LEDGER_LINES: i32 = 4;

/// Gives the first bar its clefs, and changes them where that spares many ledger lines.
pub fn add_clefs(bars: &mut [Bar]) {
    for (staff, hand, clefs) in [
        (0, Hand::Right, [Clef::Treble, Clef::Bass]),
        (1, Hand::Left, [Clef::Bass, Clef::Treble]),
    ] {
        if !bars[0].voices.iter().any(|voice| voice.hand == hand) {
            continue;
        }
        let (mut costs, mut changes) = ([0, CHANGE_COST / 2], Vec::new());
        for bar in &*bars {
            let voices = || bar.voices.iter().filter(|voice| voice.hand == hand);
            let changed = [0, 1].map(|clef| costs[1 - clef] + CHANGE_COST < costs[clef]);
            costs = [0, 1].map(|clef| {
                let chords = voices()
                    .flat_map(|voice| &voice.events)
                    .map(|event| &event.heads);
                let lines = chords.filter_map(|heads| {
                    heads
                        .iter()
                        .map(|head| ledger_lines(step(head) - middle_line(clefs[clef])))
                        .max()
                });
                let cost = |lines: i32| (1 + LINE_COST * (lines - EASY_LEDGER_LINES)).max(0);
                let strain: i32 = lines.map(cost).sum();
                costs[clef].min(costs[1 - clef] + CHANGE_COST) + strain + FOREIGN_COST * clef as i32
            });
            changes.push(changed);
        }
        let mut clef = usize::from(costs[1] < costs[0]);
        for (index, (bar, changed)) in bars.iter_mut().zip(changes).enumerate().rev() {
            bar.clefs[staff] = (changed[clef] || index == 0).then_some(clefs[clef]);
            clef ^= usize::from(changed[clef]);
        }
    }
}

/// Writes the upper staff an octave lower, in bars that would be high above it.
pub fn add_ottavas(bars: &mut [Bar]) {
    fn heads(bar: &Bar) -> impl Iterator<Item = &Head> {
        let voices = bar.voices.iter().filter(|voice| voice.hand == Hand::Right);
        voices.flat_map(|it| &it.events).flat_map(|it| &it.heads)
    }
    // A tie cannot leap an octave.
    let is_tied = |_: &Bar, next: &Bar| {
        let voices = next.voices.iter().filter(|voice| voice.hand == Hand::Right);
        voices
            .flat_map(|it| &it.events[0].heads)
            .any(|head| head.ends_tie)
    };
    for joined in bars.chunk_by_mut(is_tied) {
        let heads = joined.iter().flat_map(heads);
        let heights = Vec::from_iter(heads.map(|it| step(it) - middle_line(Clef::Treble)));
        let is_hard = |height: &&i32| **height > 0 && ledger_lines(**height) >= HARD_LEDGER_LINES;
        let hard = heights.iter().filter(is_hard).count();
        let fits = |height: &i32| *height > 7 || ledger_lines(height - 7) <= EASY_LEDGER_LINES;
        let is_ottava = 4 * hard > heights.len() && heights.iter().all(fits);
        joined.iter_mut().for_each(|bar| bar.is_ottava = is_ottava);
    }
}

/// Of two voices on a staff, each would have rests wherever the other has the music. The ones that
/// stay are those of both, and that after which a voice enters under or over a held note.
pub fn hide_rests(bars: &mut [Bar]) {
    let mut clefs = [Clef::Treble, Clef::Bass];
    for bar in bars {
        clefs = [0, 1].map(|staff| bar.clefs[staff].unwrap_or(clefs[staff]));
        let staves = bar.voices.chunk_by_mut(|a, b| a.hand == b.hand);
        for (staff, voices) in staves.enumerate() {
            let middle = middle_line(clefs[staff]) + 7 * i32::from(staff == 0 && bar.is_ottava);
            if let [upper, lower] = voices {
                hide_rests_of(upper, lower, middle);
                hide_rests_of(lower, upper, middle);
            }
        }
    }
}

fn hide_rests_of(voice: &mut Voice, other: &Voice, middle_line: i32) {
    let is_upper = voice.stem == Some(Stem::Up);
    // Notation programs move such a rest towards its own edge of the staff, whatever is there.
    let is_clear = |head: &Head| match is_upper {
        true => step(head) < middle_line,
        false => step(head) > middle_line,
    };
    let is_note = |event: &Event| !event.heads.is_empty();
    let last_note = voice.events.iter().rposition(is_note);
    let spans = Vec::from_iter(voice.timed_events().map(|it| it.0));
    for (index, (event, span)) in voice.events.iter_mut().zip(spans).enumerate() {
        if is_note(event) {
            continue;
        }
        let is_beside = |ticks: &Range<i64>| ticks.start < span.end && span.start < ticks.end;
        let beside = Vec::from_iter(other.timed_events().filter(|it| is_beside(&it.0)));
        let is_printed = match &beside[..] {
            [(ticks, held)] if is_note(held) => {
                ticks.end > span.end && Some(index) < last_note && held.heads.iter().all(is_clear)
            }
            // The upper voice is done first.
            _ => beside
                .iter()
                .all(|it| !is_note(it.1) && (is_upper || it.1.is_hidden)),
        };
        event.is_hidden = !is_printed;
    }
}

fn middle_line(clef: Clef) -> i32 {
    if clef == Clef::Treble { 34 } else { 22 }
}

/// For a note that is so many lines and spaces above the middle line.
fn ledger_lines(height: i32) -> i32 {
    height.abs() / 2 - 2
}

/// Lines and spaces above C0.
fn step(head: &Head) -> i32 {
    7 * i32::from(head.spelling.octave(head.pitch)) + (4 * i32::from(head.spelling.0)).rem_euclid(7)
}

/// For the voices of one staff in one bar. An accidental holds for its line or space until the bar line.
pub fn add_accidentals(voices: &mut [Voice], key: Key) {
    let mut heads = Vec::new();
    for voice in voices {
        let mut now = 0;
        for event in &mut voice.events {
            let order = (now, event.ticks > 0);
            now += event.ticks;
            heads.extend(event.heads.iter_mut().map(|head| (order, head)));
        }
    }
    heads.sort_by_key(|(order, _)| *order);
    let in_key =
        |Spelling(fifths)| Spelling(key.fifths - 1 + (fifths - key.fifths + 1).rem_euclid(7));
    let mut in_force = BTreeMap::new();
    for (_, head) in heads.into_iter().filter(|(_, head)| !head.ends_tie) {
        let (step, main) = (step(head), head.spelling);
        head.has_accidental = in_force.insert(step, main).unwrap_or(in_key(main)) != main;
        for neighbour in head
            .ornament
            .iter_mut()
            .flat_map(|it| &mut it.neighbours)
            .flatten()
        {
            let name = neighbour.spelling(main);
            let assumed = in_force.get(&(step + i32::from(neighbour.semitones.signum())));
            neighbour.accidental =
                (*assumed.unwrap_or(&in_key(name)) != name).then(|| name.sharps());
        }
    }
}
