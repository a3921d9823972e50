//! How likely each key is to have been struck, and to be sounding.

mod classic;
mod feedback;
mod learned;

pub(crate) use classic::Classic;
pub(crate) use learned::Learned;

use crate::{network::NEVER, touch::Touch};

/// What one frame says about one key.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Evidence {
    /// Log-odds that the key was struck lately.
    pub(crate) strike: f32,
    /// How many frames ago that was.
    pub(crate) age: f32,
    /// Log-odds that it still sounds. Far less evidence is needed than for a strike: the hysteresis.
    pub(crate) sounding: f32,
    /// Log-odds that, if it sounds, the key is still down.
    pub(crate) held: f32,
    pub(crate) touch: Touch,
}

impl Evidence {
    pub(crate) const SILENT: Self = Self {
        strike: NEVER,
        age: 0.0,
        sounding: NEVER,
        held: f32::INFINITY,
        touch: Touch::NONE,
    };
}
