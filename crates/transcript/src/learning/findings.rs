//! What a lesson has found out about the piano, in a musician's words.

use tasto_dsp::Profile;
use tasto_music::pitch;

/// Fewer keys say too little about the piano or the room.
const FEWEST_KEYS: usize = 12;
/// A piano that sounds this unlike the factory's, as in a room that rings, gains by its profile.
const UNUSUAL: f32 = 0.27;
/// Without a profile, a key that is this far out is often missed or taken for its neighbour.
const FAR_OUT_CENTS: u8 = 34;

/// Whether the piano is heard better with this profile. `None` if it has too few keys to tell, or
/// is from a release that did not measure their tuning.
pub fn is_needed(profile: &Profile) -> Option<bool> {
    let out = profile.keys_out_of_tune()?;
    if out.iter().any(|key| key.1.unsigned_abs() >= FAR_OUT_CENTS) {
        return Some(true);
    }
    let can_tell = profile.learned_pitches().len() >= FEWEST_KEYS;
    can_tell.then(|| profile.is_neglected() || profile.unlikeness() > UNUSUAL)
}

/// As in "C#4 32 cents flat".
pub fn describe_key(key: u8, cents: i8) -> String {
    let side = if cents < 0 { "flat" } else { "sharp" };
    format!("{} {} cents {side}", pitch::name(key), cents.unsigned_abs())
}

/// Names up to `most` of the keys that are out of tune, the worst first, and gives the verdict.
pub fn describe(profile: &Profile, most: usize) -> Option<String> {
    let mut out = profile.keys_out_of_tune()?;
    out.sort_by_key(|(_, cents)| std::cmp::Reverse(cents.unsigned_abs()));
    let named = out
        .iter()
        .take(most)
        .map(|&(key, cents)| describe_key(key, cents));
    let named = Vec::from_iter(named).join(", ");
    let tuning = match out.len() {
        0 => "The keys that were heard are in tune with one another.".into(),
        1 => format!("One key is out of tune: {named}."),
        count if count <= most => format!("{count} keys are out of tune: {named}."),
        count => format!("{count} keys are out of tune. The worst: {named}."),
    };
    let verdict = match is_needed(profile) {
        None => "Too few keys were heard to say whether this piano needs a profile.",
        Some(false) => "This piano needs no profile: Tasto hears it as well without one.",
        Some(true) if out.is_empty() => {
            "But the piano or the room sounds unusual, so a profile should help."
        }
        Some(true) => "A profile should help with this piano.",
    };
    Some(format!("{tuning} {verdict}"))
}
