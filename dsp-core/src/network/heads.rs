//! What the detector believes. Whatever is no touch and no age is in log-odds.

use tasto_nn::simd::PANEL;

use crate::touch::Touch;

/// The live heads date a stroke from 1 to this many frames back, and the late ones so many more.
pub(crate) const AGES: usize = 12;
pub(crate) const LATE_AGES: usize = 6;
/// How many frames after the fact each kind of head answers, as `targets.py` has it.
pub(crate) const LIVE_RELEASE_LAG: usize = 6;
pub(crate) const LIVE_PEDAL_LAG: usize = 8;
pub(crate) const OFFLINE_LAG: usize = 5;
/// How many outputs [`KeyHeads`], [`LiveHeads`], [`PedalHeads`] and [`FrameHeads`] are made of.
pub(super) const KEY_HEADS: usize = 5;
pub(super) const LIVE_HEADS: usize = KEY_HEADS + AGES + 3 + LATE_AGES;
pub(super) const PEDAL_HEADS: usize = 2;
pub(super) const FRAME_HEADS: usize = PEDAL_HEADS + 1;
/// As good as certainly not.
pub(crate) const NEVER: f32 = -20.0;

#[derive(Debug, Clone, Copy)]
pub(crate) struct KeyHeads {
    /// Live, that it was struck in the last [`AGES`] frames. Offline, within a frame of this one.
    pub(crate) strike: f32,
    pub(crate) sounding: f32,
    pub(crate) touch: Touch,
    /// If it sounds: that the key is down.
    pub(crate) held: f32,
}

impl KeyHeads {
    pub(crate) const SILENT: Self = Self {
        strike: NEVER,
        sounding: NEVER,
        touch: Touch::NONE,
        held: NEVER,
    };

    pub(super) fn of(outputs: &[f32; PANEL]) -> Self {
        let [strike, sounding, loudness, hardness, held, ..] = *outputs;
        Self {
            strike,
            sounding,
            touch: Touch { loudness, hardness },
            held,
        }
    }
}

impl Default for KeyHeads {
    fn default() -> Self {
        Self::SILENT
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LiveHeads {
    pub(crate) key: KeyHeads,
    /// If it was struck, the log-likelihood of each age from 1 frame up.
    pub(crate) ages: [f32; AGES],
    pub(crate) late: LateHeads,
}

/// The same of a stroke in the [`LATE_AGES`] frames before those, which has been heard for longer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LateHeads {
    pub(crate) strike: f32,
    pub(crate) touch: Touch,
    pub(crate) ages: [f32; LATE_AGES],
}

impl Default for LateHeads {
    fn default() -> Self {
        Self {
            strike: NEVER,
            touch: Touch::NONE,
            ages: [0.0; LATE_AGES],
        }
    }
}

impl LiveHeads {
    pub(super) fn of(outputs: &[f32; PANEL]) -> Self {
        let late = &outputs[KEY_HEADS + AGES..];
        Self {
            key: KeyHeads::of(outputs),
            ages: std::array::from_fn(|age| outputs[KEY_HEADS + age]),
            late: LateHeads {
                strike: late[0],
                touch: Touch {
                    loudness: late[1],
                    hardness: late[2],
                },
                ages: std::array::from_fn(|age| late[3 + age]),
            },
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct PedalHeads {
    pub(crate) down: f32,
    /// That it came up within four frames of now, however briefly.
    pub(crate) lift: f32,
}

impl PedalHeads {
    pub(crate) const UP: Self = Self {
        down: NEVER,
        lift: NEVER,
    };

    pub(super) fn of([down, lift, ..]: [f32; PANEL]) -> Self {
        Self { down, lift }
    }
}

/// Of the whole sound.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FrameHeads {
    pub(crate) pedal: PedalHeads,
    /// That something other than a piano has lately sounded.
    pub(super) company: f32,
}

impl FrameHeads {
    pub(crate) const SILENT: Self = Self {
        pedal: PedalHeads::UP,
        company: NEVER,
    };

    pub(super) fn of(outputs: [f32; PANEL]) -> Self {
        Self {
            pedal: PedalHeads::of(outputs),
            company: outputs[PEDAL_HEADS],
        }
    }

    pub(crate) fn has_company(self) -> bool {
        self.company > 0.0
    }
}
