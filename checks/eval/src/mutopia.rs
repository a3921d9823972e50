//! Engraved scores, played as a person might.

use std::f64::consts::TAU;

use anyhow::Result;
use fastrand::Rng;
use tasto_music::Note;

use crate::{arguments::Arguments, recordings::entries};

/// Every fourth piece by name, which makes 20. For practice, all the others.
pub fn performances(arguments: &Arguments) -> Result<Vec<Vec<Note>>> {
    let mut paths = entries(&arguments.data.join("midi/mutopia"))?;
    paths.retain(|path| path.extension().is_some_and(|ending| ending == "mid"));
    let is_for_figures = |index: usize| index.is_multiple_of(4) && index < 80;
    (paths.iter().enumerate())
        .filter(|&(index, _)| is_for_figures(index) != arguments.practice)
        .map(|(index, path)| {
            let score = tasto_media::load_midi(path)?.notes;
            Ok(humanised(score, &mut Rng::with_seed(index as u64)))
        })
        .collect()
}

/// The tempo swings by up to 9 % over half a minute, 6 % over a phrase and 3 % over a bar. Each
/// onset strays by 12 ms. Touch is random.
fn humanised(mut notes: Vec<Note>, random: &mut Rng) -> Vec<Note> {
    let swings = [(0.09, 30.0), (0.06, 9.0), (0.03, 3.0)]
        .map(|(depth, seconds)| (depth, seconds * (0.7 + 0.6 * random.f64()), random.f64()));
    let start = 0.3 + random.f64();
    let played = |written: f64| {
        let lead = |&(depth, seconds, phase): &(f64, f64, f64)| {
            let at = |time: f64| (TAU * (time / seconds + phase)).sin();
            depth * seconds / TAU * (at(written) - at(0.0))
        };
        start + written + swings.iter().map(lead).sum::<f64>()
    };
    notes.retain(|note| (21..=108).contains(&note.pitch));
    for note in &mut notes {
        let length = (played(note.offset) - played(note.onset)) * (0.75 + 0.2 * random.f64());
        note.onset = played(note.onset) + 0.012 * normal(random);
        note.offset = note.onset + length.max(0.04);
        let swell = 12.0 * (note.onset / 2.5).sin();
        note.velocity = (72.0 + swell + 8.0 * normal(random)).clamp(30.0, 115.0) as u8;
    }
    without_clashes(notes)
}

/// Two voices on one key are one stroke.
pub fn without_clashes(mut notes: Vec<Note>) -> Vec<Note> {
    notes.sort_by(|a, b| b.onset.total_cmp(&a.onset));
    let mut next_onset = [f64::INFINITY; 128];
    notes.retain_mut(|note| {
        let next = &mut next_onset[usize::from(note.pitch)];
        note.offset = note.offset.min(*next - 0.01);
        let has_room = *next - note.onset > 0.06;
        if has_room {
            *next = note.onset;
        }
        has_room
    });
    notes.reverse();
    notes
}

pub fn normal(random: &mut Rng) -> f64 {
    (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
}
