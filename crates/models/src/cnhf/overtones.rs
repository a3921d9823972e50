//! The size of the model: its keys, and the overtones of each.

/// Six octaves, from the low E of a bass.
pub(super) const PITCHES: std::ops::RangeInclusive<u8> = 28..=100;
pub(super) const VOICES: usize = 73;
pub(super) const OVERTONES: usize = 6;

/// The share of each overtone in a sound, the fundamental first.
pub(super) type Overtones = [f64; OVERTONES];

/// How far an overtone lies above the fundamental, which is number 0.
pub(super) fn overtone_cents(overtone: usize) -> f32 {
    1200.0 * (overtone as f32 + 1.0).log2()
}
