//! Telling new playing from a recording that is played back again.
//!
//! A recording gives the same notes each time, to within a few milliseconds. No pianist keeps that up.

use std::ops::RangeInclusive;

use tasto_music::Note;

const SAME_SECONDS: f64 = 0.005;
/// Velocities follow the range of what was played before.
const SAME_VELOCITY: u8 = 16;
/// Notes that begin closer than this are one chord.
const CHORD_SECONDS: f64 = 0.05;
/// A take is lined up with an earlier one by this many chords, or single notes. Four in five of
/// their notes must agree. Fewer chords could agree by chance.
const CHORDS_TO_LINE_UP: RangeInclusive<usize> = 6..=10;
/// So many new notes under one alignment are new playing. Fewer come of starting in the middle of a
/// chord, or are faint ones that are heard only now and then.
const NEW_NOTES: usize = 7;

/// An earlier take, and how much later all happens in it.
#[derive(Clone, Copy)]
struct Alignment<'a> {
    earlier: &'a [Note],
    seconds: f64,
}

impl Alignment<'_> {
    /// The notes that its key had at the same moment.
    fn strokes_with(&self, note: &Note) -> impl Iterator<Item = &Note> {
        let (notes, onset) = (self.earlier, note.onset + self.seconds);
        let first = notes.partition_point(|other| other.onset < onset - SAME_SECONDS);
        let near = notes[first..].iter();
        near.take_while(move |other| other.onset <= onset + SAME_SECONDS)
            .filter(|other| other.pitch == note.pitch)
    }

    fn has(&self, note: &Note) -> bool {
        self.strokes_with(note).any(|other| is_alike(note, other))
    }
}

/// Whether the take is made of nothing but stretches of the earlier ones. All are in onset order.
pub(super) fn is_replay(take: &[Note], earlier: &[&[Note]]) -> bool {
    let (mut alignment, mut new_notes) = (None::<Alignment>, 0);
    for (index, note) in take.iter().enumerate() {
        if alignment.is_some_and(|it| it.strokes_with(note).next().is_some()) {
            continue;
        }
        match line_up(&take[index..], earlier) {
            Some(after_a_jump) => (alignment, new_notes) = (Some(after_a_jump), 0),
            None => new_notes += 1,
        }
        if new_notes == NEW_NOTES {
            return false;
        }
    }
    alignment.is_some()
}

fn line_up<'a>(notes: &[Note], earlier: &[&'a [Note]]) -> Option<Alignment<'a>> {
    let chords = notes.chunk_by(|a, b| b.onset - a.onset < CHORD_SECONDS);
    let sizes = Vec::from_iter(chords.take(*CHORDS_TO_LINE_UP.end()).map(<[Note]>::len));
    if !CHORDS_TO_LINE_UP.contains(&sizes.len()) {
        return None;
    }
    let notes = &notes[..sizes.iter().sum()];
    let needed = (4 * notes.len()).div_ceil(5);
    let mut candidates = earlier.iter().flat_map(|&earlier| {
        let alike = earlier.iter().filter(|other| is_alike(&notes[0], other));
        alike.map(move |other| Alignment {
            earlier,
            seconds: other.onset - notes[0].onset,
        })
    });
    candidates.find(|it| notes.iter().filter(|note| it.has(note)).count() >= needed)
}

fn is_alike(a: &Note, b: &Note) -> bool {
    a.pitch == b.pitch && a.velocity.abs_diff(b.velocity) <= SAME_VELOCITY
}

#[cfg(test)]
mod tests {
    use super::*;

    /// To a click, within 20 ms and 10 steps of velocity: closer than people play.
    fn performance(dice: &mut fastrand::Rng) -> Vec<Note> {
        let mut notes = tasto_media::demo::notes();
        for note in &mut notes {
            *note = note.later_by(0.04 * (dice.f64() - 0.5));
            note.velocity = dice.u8(60..=80);
        }
        notes.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        notes
    }

    #[test]
    fn practising_one_piece_to_a_click_is_no_replay_and_neither_is_playing_on_after_one() {
        let mut dice = fastrand::Rng::with_seed(1);
        let takes = Vec::from_iter((0..50).map(|_| performance(&mut dice)));
        let earlier = Vec::from_iter(takes.iter().map(Vec::as_slice));
        for _ in 0..200 {
            assert!(!is_replay(&performance(&mut dice), &earlier));
        }
        let later = |notes: &[Note]| Vec::from_iter(notes.iter().map(|note| note.later_by(20.0)));
        let with_a_jump = [&takes[3][10..], &later(&takes[7][5..30])].concat();
        assert!(is_replay(&with_a_jump, &earlier));
        let played_on = [&takes[3][..], &later(&performance(&mut dice)[..10])].concat();
        assert!(!is_replay(&played_on, &earlier));
        let melody = takes[3]
            .iter()
            .step_by(5)
            .map(|it| Note { pitch: 96, ..*it });
        let mut played_over = Vec::from_iter(takes[3].iter().copied().chain(melody));
        tasto_music::sort_by_onset(&mut played_over);
        assert!(!is_replay(&played_over, &earlier));
    }
}
