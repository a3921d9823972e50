//! The chord track: the sequence of named chords that best explains what sounds, with few changes.

use tasto_music::CHORD_QUALITIES;

use crate::{Chord, Note, batch::activity::Activity, key_of};

/// Chords change only where a note starts, and notes this close start together.
const TOGETHER_SECONDS: f64 = 0.06;
/// A longer silence has no chord.
const REST_SECONDS: f64 = 1.0;
const NAMES: usize = 12 * CHORD_QUALITIES.len();
/// A shorter note is more likely a passing one, and counts less.
const HELD_SECONDS: f32 = 0.5;
/// So does one that the model's chords have under this share of the loudest.
const FAINT: f32 = 0.05;

// What a name costs for each second of it, where a note outside the chord costs 1.
const MISSING_NOTE: f32 = 0.3;
const FOURTH_NOTE: f32 = 0.2;
const INVERSION: f32 = 0.15;
/// For each of `CHORD_QUALITIES`.
const RARITY: [f32; CHORD_QUALITIES.len()] = [0.0, 0.0, 0.05, 0.05, 0.05, 0.1, 0.1, 0.1, 0.1, 0.1];
/// What a change of name costs when two notes start it.
const CHANGE: f32 = 0.3;

/// The time from one onset to the next.
struct Slice {
    start: f64,
    end: f64,
    /// How much each pitch class sounds, from 0 to about 1.
    classes: [f32; 12],
    bass: u8,
    /// How many notes start it.
    strokes: usize,
}

/// From sounding notes in onset order, and the levels that the model's chords give each key.
pub(super) fn chord_track(notes: &[Note], harmony: &Activity) -> Vec<Chord> {
    let slices = slices(notes, harmony);
    let phrases = slices.chunk_by(|a, b| b.start - a.end < REST_SECONDS);
    let mut chords = Vec::new();
    for phrase in phrases {
        let named: Vec<_> = best_names(phrase).into_iter().zip(phrase).collect();
        let first = chords.len();
        chords.extend(named.chunk_by(|a, b| a.0 == b.0).map(chord));
        for index in first + 1..chords.len() {
            chords[index - 1].end = chords[index].start;
        }
    }
    chords
}

fn slices(notes: &[Note], harmony: &Activity) -> Vec<Slice> {
    let (mut slices, mut sounding, mut rest) = (Vec::new(), Vec::<&Note>::new(), notes);
    while let Some(first) = rest.first() {
        let start = first.onset;
        let (struck, later) =
            rest.split_at(rest.partition_point(|note| note.onset < start + TOGETHER_SECONDS));
        rest = later;
        sounding.retain(|note| note.offset > start + 2.0 * TOGETHER_SECONDS);
        sounding.extend(struck);
        let silence = sounding
            .iter()
            .map(|note| note.offset)
            .fold(start, f64::max);
        let end = later
            .first()
            .map_or(silence, |next| next.onset.min(silence));

        let level =
            |note: &Note| key_of(note.pitch).map_or(0.0, |key| harmony.mean(key, start, end));
        let loudest = sounding.iter().map(|note| level(note)).fold(1e-9, f32::max);
        let mut classes = [0f32; 12];
        for note in &sounding {
            let share = ((note.offset.min(end) - start) / (end - start).max(1e-3)) as f32;
            let length = ((note.offset - note.onset) as f32 / HELD_SECONDS).min(1.0);
            let support = (level(note) / (FAINT * loudest)).min(1.0);
            let weight = (share.clamp(0.0, 1.0) * length).sqrt() * support;
            let class = &mut classes[usize::from(note.pitch % 12)];
            *class = class.max(weight);
        }
        slices.push(Slice {
            start,
            end,
            classes,
            bass: sounding.iter().map(|note| note.pitch).min().unwrap_or(0),
            strokes: struck.len(),
        });
    }
    slices
}

/// The Viterbi path. A name is 12 × a quality + a root.
fn best_names(slices: &[Slice]) -> Vec<usize> {
    let mut scores = [0f32; NAMES];
    let mut ways = Vec::with_capacity(slices.len());
    let best = |scores: &[f32; NAMES]| {
        (0..NAMES).fold(0, |a, b| if scores[b] > scores[a] { b } else { a })
    };
    for slice in slices {
        let leader = best(&scores);
        // Harmony changes with several notes more often than with one.
        let changed = scores[leader] - CHANGE * (0.5 + 1.0 / slice.strokes as f32);
        let way: [u8; NAMES] =
            std::array::from_fn(|name| if changed > scores[name] { leader } else { name } as u8);
        ways.push(way);
        let seconds = (slice.end - slice.start).clamp(0.03, 1.0) as f32;
        scores = std::array::from_fn(|name| {
            scores[name].max(changed) - changed - seconds * cost(name, slice)
        });
    }
    let mut name = best(&scores);
    let mut names: Vec<_> = (ways.iter().rev())
        .map(|way| {
            let next = way[name].into();
            std::mem::replace(&mut name, next)
        })
        .collect();
    names.reverse();
    names
}

fn cost(name: usize, slice: &Slice) -> f32 {
    let (root, quality) = (name % 12, name / 12);
    let intervals = CHORD_QUALITIES[quality].1;
    let heard = intervals
        .iter()
        .map(|&interval| slice.classes[(root + usize::from(interval)) % 12]);
    let inside: f32 = heard.sum();
    let outside = slice.classes.iter().sum::<f32>() - inside;
    let missing = intervals.len() as f32 - inside;
    let is_inverted = usize::from(slice.bass % 12) != root;
    outside
        + MISSING_NOTE * missing
        + FOURTH_NOTE * (intervals.len() - 3) as f32
        + INVERSION * f32::from(is_inverted)
        + RARITY[quality]
}

/// The bass is the first lowest note that belongs to the chord.
fn chord(slices: &[(usize, &Slice)]) -> Chord {
    let (name, first) = slices[0];
    let (root, quality) = ((name % 12) as u8, name / 12);
    let inversion = slices.iter().find_map(|(_, slice)| {
        let mut intervals = CHORD_QUALITIES[quality].1.iter();
        intervals.position(|interval| (root + interval) % 12 == slice.bass % 12)
    });
    let parts = [root, quality as u8, inversion.unwrap_or(0) as u8];
    Chord::from_parts(first.start, slices[slices.len() - 1].1.end, parts)
        .expect("every name is that of a chord")
}
