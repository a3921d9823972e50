//! What the detector believes. Whatever is no touch and no age is in log-odds.

use tasto_nn::simd::PANEL;

use crate::touch::Touch;

/// The live heads date a stroke from 1 to this many frames back.
pub(crate) const AGES: usize = 12;
/// How many frames after the fact each kind of head answers, as `targets.py` has it.
pub(crate) const LIVE_RELEASE_LAG: usize = 6;
pub(crate) const LIVE_PEDAL_LAG: usize = 8;
pub(crate) const OFFLINE_LAG: usize = 5;
/// How many outputs [`KeyHeads`], [`LiveHeads`] and [`PedalHeads`] are made of.
pub(super) const KEY_HEADS: usize = 5;
pub(super) const LIVE_HEADS: usize = KEY_HEADS + AGES;
pub(super) const FRAME_HEADS: usize = 2;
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
}

impl LiveHeads {
    pub(super) fn of(outputs: &[f32; PANEL]) -> Self {
        Self {
            key: KeyHeads::of(outputs),
            ages: std::array::from_fn(|age| outputs[KEY_HEADS + age]),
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
