//! What depends on where the notes lie on a staff: clefs, stems and accidentals.

use std::collections::BTreeMap;

use super::page::{Bar, Clef, Head, Stem, Voice};
use crate::key::{Key, Spelling};
use crate::note::Hand;

/// So many ledger lines are read with ease.
const EASY_LEDGER_LINES: i32 = 2;
/// In ledger lines beyond those: for a change of clef, and for each bar in the other hand's clef.
const CHANGE_COST: i32 = 6;
const FOREIGN_COST: i32 = 1;

/// Gives the first bar its clefs, and changes them where that spares many ledger lines.
pub fn add_clefs(bars: &mut [Bar]) {
    for (staff, hand, clefs) in [
        (0, Hand::Right, [Clef::Treble, Clef::Bass]),
        (1, Hand::Left, [Clef::Bass, Clef::Treble]),
    ] {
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
                        .map(|head| ledger_lines(head, clefs[clef]))
                        .max()
                });
                let strain: i32 = lines.map(|lines| (lines - EASY_LEDGER_LINES).max(0)).sum();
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

fn ledger_lines(head: &Head, clef: Clef) -> i32 {
    let middle_line = if clef == Clef::Treble { 34 } else { 22 };
    (step(head) - middle_line).abs() / 2 - 2
}

/// Lines and spaces above C0.
fn step(head: &Head) -> i32 {
    7 * i32::from(head.spelling.octave(head.pitch)) + (4 * i32::from(head.spelling.0)).rem_euclid(7)
}

/// For the voices of one staff in one bar.
pub fn add_stems(voices: &mut [Voice]) {
    let height = |voice: &Voice| {
        let pitches = || {
            voice
                .events
                .iter()
                .flat_map(|event| &event.heads)
                .map(|head| f64::from(head.pitch))
        };
        pitches().sum::<f64>() / pitches().count() as f64
    };
    if let [main, held] = voices {
        let stems = if height(held) > height(main) {
            (Stem::Down, Stem::Up)
        } else {
            (Stem::Up, Stem::Down)
        };
        (main.stem, held.stem) = (Some(stems.0), Some(stems.1));
    }
}

/// For the same. An accidental holds for its line or space until the bar line.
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
    let mut in_force = BTreeMap::new();
    for (_, head) in heads.into_iter().filter(|(_, head)| !head.ends_tie) {
        let Spelling(fifths) = head.spelling;
        let in_key = Spelling(key.fifths - 1 + (fifths - key.fifths + 1).rem_euclid(7));
        head.has_accidental =
            in_force.insert(step(head), head.spelling).unwrap_or(in_key) != head.spelling;
    }
}
