//! The names of the notes.

use std::collections::HashMap;

use tasto_music::{KeyChange, Spelling};
use tasto_nn::argmax;

use super::{Harmony, NAMES};
use crate::viterbi::viterbi;

/// Each pitch has a usual name, at least this many fifths from the signature's tonic. Its two others
/// are twelve fifths flatter and sharper.
const FLATTEST_USUAL: i8 = -3;
/// In fifths. A passage may be written as it is, or in its enharmonic key: E major for F flat major.
const SHIFTS: [i8; 3] = [0, 12, -12];
/// For each note that is shifted, and for going into such a passage or out of it.
const SHIFTED_COST: f32 = 0.1;
const PASSAGE_COST: f32 = 4.0;
/// A key that is struck again within this time keeps its name.
const REPEAT_SECONDS: f64 = 0.5;

/// For each note that was given.
pub fn spellings(harmony: &Harmony, keys: &[KeyChange]) -> Vec<Spelling> {
    let playing = &harmony.playing;
    let named = Vec::from_iter((0..playing.onsets.len()).map(|onset| {
        let key = KeyChange::key_at(keys, playing.seconds(onset) + 0.05).unwrap_or_default();
        (key.fifths, in_key(harmony, onset, key.fifths))
    }));
    let ease = named.iter().map(|(signature, names)| {
        SHIFTS.map(|shift| {
            let cost = |name: &Spelling| {
                awkwardness(Spelling(name.0 + shift), *signature)
                    + SHIFTED_COST * f32::from(shift != 0)
            };
            -names.iter().map(cost).sum::<f32>()
        })
    });
    let shifts = viterbi(ease, |_| PASSAGE_COST);
    let mut spellings = vec![Spelling(0); playing.strokes.len()];
    // When each key was last struck under a signature and a shift, and its name then.
    let mut before = HashMap::new();
    for (onset, ((signature, names), shift)) in named.iter().zip(shifts).enumerate() {
        for (stroke, name) in playing.struck(onset).iter().zip(names) {
            let own = Spelling(name.0 + SHIFTS[shift]).with_at_most(2);
            let last = before
                .entry((stroke.pitch, *signature, shift))
                .or_insert((stroke.start, own));
            let is_repeated = stroke.start - last.0 < REPEAT_SECONDS;
            *last = (stroke.start, if is_repeated { last.1 } else { own });
            spellings[stroke.note] = last.1;
        }
    }
    spellings
}

/// What the network calls an onset's strokes. All signatures are alike to it.
fn in_key(harmony: &Harmony, onset: usize, signature: i8) -> Vec<Spelling> {
    let tonic = usize::from(Spelling(signature).pitch_class());
    let names = harmony.playing.struck(onset).iter().map(|stroke| {
        let above = (usize::from(stroke.pitch) + 12 - tonic) % 12;
        let choices = &harmony.outputs[tonic][onset][NAMES + 3 * above..][..3];
        let usual = Spelling::within(stroke.pitch, signature + FLATTEST_USUAL);
        Spelling(usual.0 + 12 * (argmax(choices.iter().copied()) as i8 - 1))
    });
    names.collect()
}

/// A name that is in the signature is never awkward. Otherwise one from C flat or E sharp on is.
fn awkwardness(name: Spelling, signature: i8) -> f32 {
    let (flattest, sharpest) = ((signature - 1).min(-6), (signature + 5).max(10));
    f32::from((flattest - name.0).max(name.0 - sharpest).clamp(0, 4)) / 2.0
}
