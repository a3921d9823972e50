//! Which keys the detector runs, by the rule of `pacing.py`. A key that may have been struck runs
//! in every frame, one that may be sounding in every third, and the rest sleep and forget.

use super::gate::Verdict;

const BUSY_FRAMES: u8 = 4;
const AWAKE_FRAMES: u8 = 12;
pub(crate) const SLOW_STEP: u8 = 3;
/// The detector's own belief keeps a key awake for this long after the gate last heard it.
const MOST_UNHEARD_FRAMES: u16 = 400;

/// One run of one key.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) key: usize,
    /// The frames since its last run, or zero if it has just woken.
    pub(super) elapsed: u8,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Pace {
    busy: u8,
    awake: u8,
    unheard: u16,
    /// The frames since the last run. `None` while asleep.
    pub(super) waited: Option<u8>,
}

impl Pace {
    /// Goes on to the next frame. If the key runs in it, gives [`Cell::elapsed`].
    pub(super) fn advance(&mut self, verdict: Verdict, is_believed: bool) -> Option<u8> {
        self.busy = match verdict.struck {
            true => BUSY_FRAMES,
            false => self.busy.saturating_sub(1),
        };
        if verdict.struck || verdict.sounding {
            (self.awake, self.unheard) = (AWAKE_FRAMES, 0);
        } else if is_believed && self.unheard < MOST_UNHEARD_FRAMES {
            (self.awake, self.unheard) = (AWAKE_FRAMES - 1, self.unheard + 1);
        } else {
            self.awake = self.awake.saturating_sub(1);
        }
        if self.awake == 0 {
            self.waited = None;
            return None;
        }
        let elapsed = self.waited.map_or(0, |waited| waited + 1);
        let runs = self.busy > 0 || elapsed == 0 || elapsed >= SLOW_STEP;
        self.waited = Some(if runs { 0 } else { elapsed });
        runs.then_some(elapsed)
    }
}
