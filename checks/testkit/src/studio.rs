//! Makes sound with known notes, and compares what comes back.

use tasto_music::{Note, Transcription};

/// Of all the sound here.
pub const RATE: u32 = 44_100;

/// Mezzo-forte.
pub fn note(pitch: u8, onset: f64, seconds: f64) -> Note {
    Note {
        pitch,
        velocity: 80,
        onset,
        offset: onset + seconds,
    }
}

/// One after another, from half a second in.
pub fn melody(pitches: impl IntoIterator<Item = u8>, step: f64, seconds: f64) -> Vec<Note> {
    (0..)
        .zip(pitches)
        .map(|(index, pitch)| note(pitch, 0.5 + f64::from(index) * step, seconds))
        .collect()
}

/// With no pedal.
pub fn play(notes: &[Note]) -> Vec<f32> {
    perform(&Transcription::new(notes.to_vec(), Vec::new()))
}

/// On the General MIDI piano.
pub fn perform(music: &Transcription) -> Vec<f32> {
    crate::playing::sound_of(music, RATE)
}

/// A tune of 20 s in the octave above `lowest`, on this General MIDI program.
pub fn tune_on(program: u8, lowest: u8) -> Vec<f32> {
    let steps = [0, 4, 7, 5, 4, 2, 9, 7, 12, 11, 7, 2].into_iter().cycle();
    let notes = melody(steps.take(40).map(|step| lowest + step), 0.48, 0.42);
    crate::playing::sound_on(program, &Transcription::new(notes, Vec::new()), RATE)
}

/// The built-in clip, and its notes.
pub fn demo() -> (Vec<f32>, Vec<Note>) {
    let audio = tasto_media::demo::audio();
    assert_eq!(audio.sample_rate, RATE);
    (audio.samples, tasto_media::demo::notes())
}

/// Played at this multiple of its speed. Linear interpolation will do for a piano's few highs.
pub fn faster(sound: &[f32], speed: f64) -> Vec<f32> {
    let positions = (0..)
        .map(|n| f64::from(n) * speed)
        .take_while(|&at| at + 1.0 < sound.len() as f64);
    positions
        .map(|at| {
            sound[at as usize] + (sound[at as usize + 1] - sound[at as usize]) * at.fract() as f32
        })
        .collect()
}

/// The note found with this pitch and an onset within 50 ms.
pub fn counterpart<'a>(played: &Note, found: &'a [Note]) -> Option<&'a Note> {
    found
        .iter()
        .find(|note| note.pitch == played.pitch && (note.onset - played.onset).abs() <= 0.05)
}

/// From 0 to 1.
pub fn onset_f1(played: &[Note], found: &[Note]) -> f64 {
    let hits = played
        .iter()
        .filter(|played| counterpart(played, found).is_some())
        .count();
    2.0 * hits as f64 / (played.len() + found.len()) as f64
}
