//! Slides over the white keys or the black, faster than fingers play a scale.

use tasto_music::{Note, Transcription, pitch};

const FEWEST_NOTES: usize = 8;
/// From one key to the next: on average, and at most.
const USUAL_SECONDS: f64 = 0.052;
const LONGEST_SECONDS: f64 = 0.11;
/// The key on which the hand lands may come this late.
const LANDING_SECONDS: f64 = 0.25;
/// This share of the keys that it passes is heard.
const HEARD_SHARE: f64 = 0.75;

/// The notes of each, by their places among all, which are in onset order.
pub fn glissandos(notes: &[Note]) -> Vec<Vec<usize>> {
    let (mut found, mut is_taken) = (Vec::new(), vec![false; notes.len()]);
    for first in 0..notes.len() {
        for direction in [1, -1] {
            if !is_taken[first]
                && let Some(run) = slide_from(notes, first, direction)
            {
                run.iter().for_each(|&note| is_taken[note] = true);
                found.push(run);
            }
        }
    }
    found
}

/// With each glissando as its first note, held until its last. Also gives each note's old place.
pub fn without_glissandos(
    music: &Transcription,
    runs: &[Vec<usize>],
) -> (Transcription, Vec<usize>) {
    let mut notes = Vec::from_iter(music.notes.iter().copied().map(Some));
    for run in runs {
        let (first, offset) = (music.notes[run[0]], music.notes[run[run.len() - 1]].onset);
        run[..run.len() - 1].iter().for_each(|&it| notes[it] = None);
        notes[run[0]] = Some(Note { offset, ..first });
    }
    let kept = notes.into_iter().enumerate();
    let (places, notes) = kept.filter_map(|(place, it)| Some((place, it?))).unzip();
    (Transcription::new(notes, music.pedal.clone()), places)
}

fn slide_from(notes: &[Note], first: usize, direction: i8) -> Option<Vec<usize>> {
    // The nearest of the next keys of its colour that is struck in time, and how many keys on it is.
    let next = |last: usize, keys: usize, seconds: f64| {
        let Note { pitch, onset, .. } = notes[last];
        let step = |pitch: &u8| pitch.checked_add_signed(direction);
        let onward = std::iter::successors(step(&pitch), step);
        let alike = onward.filter(|&other| pitch::is_black(other) == pitch::is_black(pitch));
        let soon = notes.partition_point(|note| note.onset < onset - 0.01)
            ..notes.partition_point(|note| note.onset < onset + seconds);
        let mut alike = alike.take(keys).zip(1..);
        alike.find_map(|(key, count)| {
            Some((soon.clone().find(|&it| notes[it].pitch == key)?, count))
        })
    };
    let (mut run, mut keys) = (vec![first], 0);
    while let Some((note, count)) = next(run[run.len() - 1], 3, LONGEST_SECONDS) {
        run.push(note);
        keys += count;
    }
    let (last, keys) = (run[run.len() - 1], f64::from(keys));
    let pace = (notes[last].onset - notes[first].onset) / keys;
    // A cluster has no pace at all.
    let is_slide = run.len() >= FEWEST_NOTES
        && run.len() as f64 > HEARD_SHARE * keys
        && (0.1 * USUAL_SECONDS..USUAL_SECONDS).contains(&pace);
    if is_slide {
        run.extend(next(last, 2, LANDING_SECONDS).map(|landing| landing.0));
    }
    is_slide.then_some(run)
}
