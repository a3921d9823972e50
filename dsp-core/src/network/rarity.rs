//! The keys at the ends of the keyboard, which get the benefit of the doubt.

use crate::KEYS;

const RARITY: f32 = 1.0;

/// Log-odds to add for a key at an end of the keyboard. Music so seldom goes there that the
/// detector has learned to doubt it, and a key that is played must work.
pub(crate) fn rarity(key: usize) -> f32 {
    RARITY * seldom_played(key)
}

/// From 0 to 1 for the last few keys at each end.
pub(super) fn seldom_played(key: usize) -> f32 {
    let from_end = key.min(2 * (KEYS - 1 - key));
    (1.0 - from_end as f32 / 7.0).max(0.0)
}
