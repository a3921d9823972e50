//! Where one piece ends and the next begins.

use std::ops::Range;

use crate::playing::Playing;

/// Between two pieces nothing is struck for this long, and nothing sounds for this long: more than the breath after a fermata.
const GAP_SECONDS: f64 = 3.5;
const SILENCE_SECONDS: f64 = 2.5;
/// After this long it does not matter what the pedal still holds.
const LONG_GAP_SECONDS: f64 = 10.0;
/// Fewer are an introduction, or a last word.
const FEWEST_ONSETS: usize = 10;

/// The onsets of each piece. There is always one.
pub fn pieces(playing: &Playing) -> Vec<Range<usize>> {
    let (count, mut starts, sound_ends) = (playing.onsets.len(), vec![0], playing.sound_ends());
    for onset in 1..count {
        let (gap, silence) = (
            playing.gaps(onset)[0],
            playing.seconds(onset) - sound_ends[onset - 1],
        );
        let is_apart = gap > LONG_GAP_SECONDS || (gap > GAP_SECONDS && silence > SILENCE_SECONDS);
        if is_apart && (onset - starts[starts.len() - 1]).min(count - onset) >= FEWEST_ONSETS {
            starts.push(onset);
        }
    }
    starts.push(count);
    starts.windows(2).map(|pair| pair[0]..pair[1]).collect()
}
