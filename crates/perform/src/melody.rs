//! The top line. Under the pedal the last note rings on above the next, so what sounds highest is
//! not enough to go by: a lower note takes over if it is near enough, and not much softer.

use crate::strokes::{KeySet, Stroke, Strokes, Voicing};

/// How many semitones the melody may fall at once, and how many more for each second that passes.
const FALL: f64 = 6.0;
const FALL_PER_SECOND: f64 = 4.0;
/// And how many more once its last note has ended.
const FALL_AFTER_END: f64 = 5.0;
/// A note that is softer by one velocity counts as this many semitones further away.
const SEMITONES_PER_VELOCITY: f64 = 0.25;

#[derive(Default)]
pub(crate) struct Melody {
    last: Option<Stroke>,
    is_playing: bool,
}

impl Melody {
    pub fn follow(&mut self, strokes: &Strokes, group: KeySet) -> Option<Voicing> {
        let last = self.last.map(|old| Stroke {
            end: strokes.get(old.pitch).end,
            ..old
        });
        if let Some(new) = group.highest().map(|pitch| strokes.get(pitch))
            && last.is_none_or(|old| takes_over(new, old))
        {
            (self.last, self.is_playing) = (Some(new), true);
            return Some(Voicing::alone(new));
        }
        let has_ended = last.is_some_and(|old| !old.sounds()) && !strokes.is_gathering();
        let ends = self.is_playing && has_ended;
        self.is_playing &= !ends;
        ends.then(Voicing::default)
    }
}

fn takes_over(new: Stroke, old: Stroke) -> bool {
    let fall = f64::from(old.pitch) - f64::from(new.pitch);
    let softer = f64::from(old.velocity) - f64::from(new.velocity);
    let after_end = if old.sounds() { 0.0 } else { FALL_AFTER_END };
    let reach = FALL + FALL_PER_SECOND * (new.onset - old.onset) + after_end;
    fall <= 2.0 || fall + SEMITONES_PER_VELOCITY * softer <= reach
}
