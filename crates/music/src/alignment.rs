//! Lining a MIDI file up with its recording. Two machines seldom start at the same moment, and
//! labels that are out of place would teach each key the sound of another.

use crate::note::Note;

const MAX_DELAY_SECONDS: f64 = 90.0;
/// Onsets this far apart count as the same.
const TOLERANCE_SECONDS: f64 = 0.04;
/// Of the notes heard, or of those labelled if they are fewer. Chance gives less than this.
const LEAST_SHARE_MATCHED: f64 = 0.25;

/// How much later the notes sound in the recording than the MIDI file says. `None` if they are
/// not the same music.
pub fn delay(labels: &[Note], heard: &[Note]) -> Option<f64> {
    let mut delays = Vec::new();
    for note in heard {
        let same_key = labels.iter().filter(|label| label.pitch == note.pitch);
        let near = |delay: &f64| delay.abs() < MAX_DELAY_SECONDS;
        delays.extend(same_key.map(|label| note.onset - label.onset).filter(near));
    }
    delays.sort_by(f64::total_cmp);
    let around = |centre: f64| {
        let before = |limit: f64| delays.partition_point(|&delay| delay < limit);
        &delays[before(centre - TOLERANCE_SECONDS)..before(centre + TOLERANCE_SECONDS)]
    };
    let best = delays
        .iter()
        .map(|&delay| around(delay))
        .max_by_key(|group| group.len());
    let best = best.unwrap_or_default();
    if best.len() as f64 <= LEAST_SHARE_MATCHED * heard.len().min(labels.len()) as f64 {
        return None;
    }
    // Music repeats itself, so a file that fits as it stands is left alone.
    let fits_already = 10 * around(0.0).len() >= 9 * best.len();
    Some(if fits_already {
        0.0
    } else {
        best[best.len() / 2]
    })
}

/// The notes that sound in the `seconds` from `start`, timed from there.
pub fn excerpt(notes: &[Note], start: f64, seconds: f64) -> Vec<Note> {
    let moved = notes.iter().map(|note| note.later_by(-start));
    moved
        .filter(|note| note.offset > 0.0 && note.onset < seconds)
        .collect()
}
