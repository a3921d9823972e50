//! The live sustain pedal. The detector says where it is, and the strings that it holds check that:
//! when they fall silent, it has come up.

use crate::{
    FRAME_SECONDS,
    network::{LIVE_PEDAL_LAG, PedalHeads},
};

/// The log-odds at which it goes down, at which it comes up, and at which a quick change is one.
const PRESSED: f32 = 0.0;
const RAISED: f32 = -0.6;
const CHANGED: f32 = 0.2;
/// No foot is quicker than this.
const SHORTEST_MOVE_SECONDS: f64 = 0.09;
/// It has come up when this many strings have just faded for each that still rings.
const FADED_FOR_EACH: f32 = 1.0;
/// What is kept of that count from frame to frame.
const FADING_MEMORY: f32 = 0.93;

#[derive(Clone, Copy)]
pub(super) struct Pedal {
    pub(super) is_down: bool,
    pub(super) last_move: f64,
    lately_faded: f32,
}

/// How many keys are in each state.
#[derive(Default)]
pub(super) struct Strings {
    pub(super) down: usize,
    pub(super) ringing: usize,
    pub(super) just_faded: usize,
}

impl Pedal {
    pub(super) const UP: Self = Self {
        is_down: false,
        last_move: f64::NEG_INFINITY,
        lately_faded: 0.0,
    };

    /// When it moved, if this frame settles that it has.
    pub(super) fn moves(&mut self, heads: PedalHeads, strings: &Strings, now: f64) -> Option<f64> {
        let seconds = now - LIVE_PEDAL_LAG as f64 * FRAME_SECONDS;
        let has_rested = seconds - self.last_move >= SHORTEST_MOVE_SECONDS;
        if !self.is_down {
            self.lately_faded = 0.0;
            let is_pressed = heads.down > PRESSED && heads.lift < CHANGED;
            return (is_pressed && has_rested && strings.down > 0).then_some(seconds);
        }
        self.lately_faded = FADING_MEMORY * self.lately_faded + strings.just_faded as f32;
        let holds_nothing = strings.down + strings.ringing == 0;
        let have_faded =
            strings.just_faded > 0 && self.lately_faded >= FADED_FOR_EACH * strings.ringing as f32;
        let is_raised = has_rested && (heads.down < RAISED || heads.lift > CHANGED);
        (holds_nothing || have_faded || is_raised).then_some(seconds)
    }
}
