//! A microphone that also hears the synth which Tasto is playing, a singer, or a knock.

use std::f32::consts::TAU;

use tasto_dsp::{Engine, Framer, Mode, Profile};
use tasto_music::Note;
use tasto_music::Recorder;

use crate::studio::*;

const BLOCK: usize = 256;

fn rms(sound: &[f32]) -> f32 {
    (sound.iter().map(|sample| sample * sample).sum::<f32>() / sound.len() as f32).sqrt()
}

/// A synth that holds each note at full strength until its note-off.
#[derive(Debug, Clone, Copy)]
struct Patch {
    partials: &'static [f32],
    transpose: f32,
    attack_seconds: f32,
    vibrato: f32,
}

const SAW: Patch = Patch {
    partials: &[1.0, 0.5, 0.33, 0.25, 0.2, 0.17, 0.14, 0.12],
    transpose: 0.0,
    attack_seconds: 0.005,
    vibrato: 0.0,
};
const STRINGS: Patch = Patch {
    attack_seconds: 0.1,
    vibrato: 0.005,
    ..SAW
};
const ORGAN: Patch = Patch {
    partials: &[1.0, 0.8, 0.5, 0.4],
    transpose: 12.0,
    ..SAW
};

/// The loop, closed block by block: what the engine sends in one block, the microphone hears from
/// the next on. Each of the synth's notes has this amplitude.
fn through_a_loudspeaker(piano: &[f32], patch: Patch, amplitude: f32, mode: Mode) -> Vec<Note> {
    let mut engine = Engine::new(&Profile::factory(), &settings(mode));
    let (mut framer, mut sent) = (Framer::new(RATE).unwrap(), Recorder::default());
    // Each key's level and phase.
    let (mut voices, mut seconds) = ([(0.0f32, 0.0f32); 128], 0.0);
    for block in piano.chunks(BLOCK) {
        let (mut block, held) = (block.to_vec(), Vec::from_iter(sent.held_keys()));
        for (pitch, (level, phase)) in (0..).zip(&mut voices) {
            let (aim, lag) = match held.contains(&pitch) {
                true => (amplitude, patch.attack_seconds),
                false if *level < 1e-6 => continue,
                false => (0.0, 0.05),
            };
            let hz = 440.0 * ((f32::from(pitch) + patch.transpose - 69.0) / 12.0).exp2();
            let hz = hz * (1.0 + patch.vibrato * (TAU * 5.3 * seconds).sin());
            for sample in &mut block {
                *level += (aim - *level) / (lag * RATE as f32);
                *phase = (*phase + hz / RATE as f32).fract();
                let partials = (1u8..).zip(patch.partials);
                let wave = partials.map(|(n, gain)| gain * (TAU * f32::from(n) * *phase).sin());
                *sample += *level * wave.sum::<f32>();
            }
        }
        for sample in block {
            if let Some(frame) = framer.push(sample) {
                engine.process(frame, |event| sent.add(event, ()));
            }
        }
        seconds += BLOCK as f32 / RATE as f32;
    }
    sent.transcription(0, seconds.into()).notes
}

#[test]
fn a_loudspeaker_loop_adds_few_notes_and_dies_within_a_second_of_the_last_key() {
    let (mut minuet, played) = demo();
    let last_key = played.iter().map(|note| note.offset).fold(0.0, f64::max);
    // Two or three notes at once are about 6 dB under the piano.
    let amplitude = 0.35 * rms(&minuet);
    minuet.resize(((last_key + 3.0) * f64::from(RATE)) as usize, 0.0);
    for (patch, mode) in [
        (SAW, Mode::Balanced),
        (STRINGS, Mode::Balanced),
        (ORGAN, Mode::Balanced),
        (STRINGS, Mode::Fast),
        (SAW, Mode::Accurate),
    ] {
        let found = through_a_loudspeaker(&minuet, patch, amplitude, mode);
        let late = Vec::from_iter(found.iter().filter(|note| note.offset > last_key + 1.0));
        assert!(late.is_empty(), "{patch:?} in {mode}: {late:?}");
        assert_heard(Way::Live(mode), &played, &found, 0.85);
    }
}

#[test]
fn a_knock_on_the_microphone_hides_no_note_after_it() {
    let (mut sound, played) = demo();
    let peak = sound.iter().fold(0.0f32, |peak, it| peak.max(it.abs()));
    let (mut random, mut rumble) = (fastrand::Rng::with_seed(5), 0.0);
    for (n, sample) in sound.iter_mut().take(RATE as usize / 3).enumerate() {
        rumble += 0.03 * (random.f32() - 0.5 - rumble);
        *sample += 400.0 * peak * rumble * (-(n as f32) / (0.04 * RATE as f32)).exp();
    }
    let early = |notes: &[Note]| {
        let is_early = |note: &&Note| (0.4..4.0).contains(&note.onset);
        Vec::from_iter(notes.iter().filter(is_early).copied())
    };
    for way in PATIENT {
        assert_heard(way, &early(&played), &early(&way.notes(&sound)), 0.92);
    }
}

#[test]
fn the_piano_is_heard_under_a_voice_that_sings_its_tune() {
    let (mut sound, played) = demo();
    let (loudness, mut hz, mut phase) = (rms(&sound), 440.0, 0.0f32);
    let tune = Vec::from_iter(played.iter().filter(|note| note.pitch > 64));
    for (n, sample) in sound.iter_mut().enumerate() {
        let seconds = n as f64 / f64::from(RATE);
        if let Some(note) = tune.iter().rfind(|note| note.onset < seconds) {
            // An octave down, sliding from note to note, with a vibrato.
            hz += 0.0008 * (220.0 * ((f32::from(note.pitch) - 69.0) / 12.0).exp2() - hz);
            let vibrato = 1.0 + 0.015 * (TAU * 5.5 * seconds as f32).sin();
            phase = (phase + hz * vibrato / RATE as f32).fract();
            let vowel = (1u8..).zip([0.8, 1.0, 0.5, 0.3, 0.1, 0.05, 0.05, 0.1]);
            let wave = vowel.map(|(n, gain)| gain * (TAU * f32::from(n) * phase).sin());
            *sample += loudness * wave.sum::<f32>();
        }
    }
    for way in PATIENT {
        assert_heard(way, &played, &way.notes(&sound), 0.85);
    }
}
