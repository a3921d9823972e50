//! What the harmony's network hears of each onset. It runs once for each of the twelve roots, and
//! hears every pitch as an interval above that root, so all keys are alike to it.

use tasto_music::TempoMap;
use tasto_nn::Rows;

use crate::playing::{Playing, Stroke, chroma};
use crate::position::Position;

/// So many sets of twelve pitch classes begin a row.
pub const CHROMAS: usize = 9;

/// For the root C.
pub fn features(playing: &Playing, beats: Option<&TempoMap>) -> Rows {
    Rows::build(playing.onsets.len(), |onset, row| {
        let (now, struck, [lowest, highest]) = (
            playing.seconds(onset),
            playing.struck(onset),
            playing.outer(onset),
        );
        let ringing = Vec::from_iter(playing.ringing(onset).copied());
        let bass = ringing
            .iter()
            .min_by_key(|stroke| stroke.pitch)
            .unwrap_or(&lowest);
        let depth = |stroke: &Stroke| ((72.0 - f32::from(stroke.pitch)) / 24.0).clamp(0.1, 1.5);
        let alone = |stroke: &Stroke, weight: f32| chroma([stroke], |_| 1.0).map(|it| it * weight);
        let length = |stroke: &Stroke| stroke.held.clamp(0.08, 1.0);
        let chromas: [[f32; 12]; CHROMAS] = [
            chroma(struck, |_| 1.0).map(|class| f32::from(class > 0.0)),
            std::array::from_fn(|class| {
                let own = struck
                    .iter()
                    .filter(|it| usize::from(it.pitch % 12) == class);
                own.map(|it| it.sounding.clamp(0.0, 2.0).sqrt() as f32)
                    .fold(0.0, f32::max)
            }),
            chroma(&ringing, |stroke| (stroke.start - now).exp()),
            chroma(&ringing, |stroke| {
                f64::from(stroke.start + stroke.held > now + 0.08)
            }),
            alone(bass, depth(bass)),
            alone(&lowest, depth(&lowest)),
            alone(&highest, (1.6 - depth(&highest)) / 1.5),
            chroma(playing.struck_within(now - 4.0..now + 4.0), length),
            chroma(playing.struck_within(now - 30.0..now + 30.0), length),
        ];
        row.extend(chromas.into_iter().flatten());

        let [_, gap] = playing.gaps(onset);
        row.log_bins(6, 0.05..=2.0, gap);
        row.extend(playing.pedal(onset).map(f32::from));
        row.put((struck.len() as f64).ln());
        row.put(2.0 * (lowest.force - playing.usual_force(onset)));
        let position = beats.map(|map| Position::of(map, now));
        row.one_of(5, position.map(|position| position.strength()));
        row.bins(
            6,
            -2.5..=1.5,
            position.map(|it| (gap / it.beat_seconds).ln()),
        );
    })
}

/// For the root that is this many semitones above C.
pub fn for_root(features: &Rows, root: usize) -> Rows {
    Rows::build(features.iter().len(), |onset, row| {
        let (chromas, rest) = features[onset].split_at(12 * CHROMAS);
        for chroma in chromas.chunks(12) {
            row.extend(chroma[root..].iter().chain(&chroma[..root]).copied());
        }
        row.extend(rest.iter().copied());
    })
}
