//! The bass line. A lower note is always the new bass. A higher one is, unless the old bass goes
//! on sounding under it, or it belongs to a broken chord or to the chords of a stride.

use crate::strokes::{KeySet, Stroke, Strokes, Voicing};

/// How long the old bass may overlap the new, as it does in legato and at a change of pedal.
const OVERLAP_SECONDS: f64 = 0.35;
/// A bass that lasts this long was held, so its end is the end of its harmony.
const HELD_SECONDS: f64 = 0.7;
/// The notes of a broken chord follow one another within this.
const FIGURE_STEP_SECONDS: f64 = 0.38;
/// So soon after the bass, any leap belongs to its chord.
const FIGURE_START_SECONDS: f64 = 0.42;
/// A broken chord comes back to its bass within this.
const FIGURE_SECONDS: f64 = 2.0;
/// Thirds, the fifth and sixths.
const CHORD_TONES: [u8; 6] = [0, 3, 4, 7, 8, 9];
/// A fall of this many semitones to a new low leaves the chord for another bass.
const FALL_TO_BASS: u8 = 6;
/// Further above the bass lie the chords, until it has been silent for `FORGET_SECONDS`.
const WIDEST_LEAP: u8 = 11;
const FORGET_SECONDS: f64 = 1.2;
/// The bass bridges gaps this short between the notes of a broken chord.
const GAP_SECONDS: f64 = 0.12;

#[derive(Default)]
pub(crate) struct Bass {
    /// The latest bass, whether or not it is still played.
    last: Option<Stroke>,
    is_playing: bool,
    /// The lowest note of the latest group, and of each that came after the bass.
    previous: Option<Stroke>,
    passed: KeySet,
    /// A higher note that waits for the bass to end, and whether it may be part of a broken chord.
    candidate: Option<(Stroke, bool)>,
}

impl Bass {
    pub fn follow(&mut self, strokes: &Strokes, group: KeySet, now: f64) -> Option<Voicing> {
        let last = self.last.map(|bass| strokes.get(bass.pitch));
        if let Some(new) = group.lowest().map(|pitch| strokes.get(pitch)) {
            let Some(bass) =
                last.filter(|it| it.pitch < new.pitch && now - it.end < FORGET_SECONDS)
            else {
                return Some(self.play(new));
            };
            self.consider(new, bass);
        }
        let bass = last.filter(|bass| !bass.sounds() && !strokes.is_gathering())?;
        let was_held = bass.end - bass.onset >= HELD_SECONDS;
        if let Some((new, is_in_figure)) = self.candidate.take()
            && bass.end - new.onset <= OVERLAP_SECONDS
            && (was_held || !is_in_figure)
            && strokes.sounding.lowest() == Some(new.pitch)
        {
            return Some(self.play(new));
        }
        let previous = self.previous.unwrap_or(bass);
        let figure_goes_on = !was_held
            && now - bass.onset < FIGURE_SECONDS
            && now - previous.onset < 2.0 * FIGURE_STEP_SECONDS
            && !strokes.has_been_silent_for(GAP_SECONDS, now);
        let ends = self.is_playing && !figure_goes_on;
        self.is_playing &= !ends;
        ends.then(Voicing::default)
    }

    fn consider(&mut self, new: Stroke, bass: Stroke) {
        let previous = self.previous.replace(new).unwrap_or(bass);
        let (leap, age) = (new.pitch - bass.pitch, new.onset - bass.onset);
        let has_fallen = self.passed.lowest().is_some_and(|it| new.pitch < it)
            && new.pitch + FALL_TO_BASS <= previous.pitch;
        let belongs = CHORD_TONES.contains(&(leap % 12)) || self.passed.contains(new.pitch);
        self.passed.insert(new.pitch);
        let is_in_figure = leap > 2
            && new.onset - previous.onset < FIGURE_STEP_SECONDS
            && age < FIGURE_SECONDS
            && (belongs || age < FIGURE_START_SECONDS)
            && !has_fallen;
        // The next note of an arpeggio does not displace its first.
        let is_over_candidate = (self.candidate)
            .is_some_and(|(it, _)| it.pitch < new.pitch && new.onset - it.onset < OVERLAP_SECONDS);
        if leap <= WIDEST_LEAP && !is_over_candidate {
            self.candidate = Some((new, is_in_figure));
        }
    }

    fn play(&mut self, bass: Stroke) -> Voicing {
        *self = Self {
            last: Some(bass),
            is_playing: true,
            ..Self::default()
        };
        Voicing::alone(bass)
    }
}
