//! Four parts, as in a hymnal: two on each staff, whichever hand could reach the tenor.

use tasto_music::Hand;

use crate::playing::{Playing, Stroke};

/// The texture is what so many onsets on each side have in common.
const REACH: usize = 14;
/// Of those, at least these shares are chords of three notes or more, and of four. Hardly any has more.
const CHORDS: f32 = 0.55;
const FULL_CHORDS: f32 = 0.4;
const THICKER_CHORDS: f32 = 0.08;
/// Of the full chords, at least these shares can be sung, and are too wide for a triad over a bass.
const SINGABLE: f32 = 0.8;
const OPEN: f32 = 0.12;

/// Gives the hands anew wherever the playing is a hymn's.
pub fn keep_to_staves(playing: &Playing, hands: &mut [Hand]) {
    let count = playing.onsets.len();
    for onset in 0..count {
        let first = onset
            .saturating_sub(REACH)
            .min(count.saturating_sub(2 * REACH + 1));
        let around = first..count.min(first + 2 * REACH + 1);
        if !is_hymn(&Vec::from_iter(around.clone().map(|it| playing.struck(it)))) {
            continue;
        }
        let border = |other: usize| {
            parts(playing.struck(other)).map(|[_, tenor, alto, _]| f32::from(tenor + alto) / 2.0)
        };
        let nearest = [
            (around.start..=onset).rev().find_map(border),
            (onset..around.end).find_map(border),
        ];
        let border = nearest
            .into_iter()
            .flatten()
            .reduce(f32::midpoint)
            .unwrap_or_default();
        let (strokes, struck) = (playing.onsets[onset].strokes.clone(), playing.struck(onset));
        let below = struck.partition_point(|it| f32::from(it.pitch) < border);
        // No staff has more than two parts.
        let below = below.max(struck.len().saturating_sub(2)).min(2);
        let (left, right) = hands[strokes].split_at_mut(below);
        left.fill(Hand::Left);
        right.fill(Hand::Right);
    }
}

fn is_hymn(onsets: &[&[Stroke]]) -> bool {
    let with_at_least =
        |notes| onsets.iter().filter(|it| it.len() >= notes).count() as f32 / onsets.len() as f32;
    let full = Vec::from_iter(onsets.iter().copied().filter_map(parts));
    let share =
        |has: fn(&&[u8; 4]) -> bool| full.iter().filter(has).count() as f32 / full.len() as f32;
    with_at_least(3) >= CHORDS
        && with_at_least(4) >= FULL_CHORDS
        && with_at_least(5) <= THICKER_CHORDS
        && share(is_singable) >= SINGABLE
        && share(|&&[_, tenor, _, soprano]| soprano > tenor + 12) >= OPEN
}

/// From the bass up.
fn parts(struck: &[Stroke]) -> Option<[u8; 4]> {
    Some(struck.as_array()?.map(|it| it.pitch))
}

/// Each part is in its range, and the lower three are no close triad under a tune.
fn is_singable(&&[bass, tenor, alto, soprano]: &&[u8; 4]) -> bool {
    bass >= 36
        && (45..=69).contains(&tenor)
        && soprano <= 82
        && soprano - alto <= 12
        && alto - bass > 7
}
