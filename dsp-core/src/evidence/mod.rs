//! How likely each key is to have been struck, and to be sounding.

mod classic;
mod learned;
mod wariness;

pub(crate) use classic::Classic;
pub(crate) use learned::Learned;

use crate::touch::Touch;

/// What one frame says about one key.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Evidence {
    /// Log-odds that the key was struck lately.
    pub(crate) strike: f32,
    /// How many frames ago that was.
    pub(crate) age: f32,
    /// Whether the key still sounds. Far less evidence is needed than for a strike: the hysteresis.
    pub(crate) sounding: bool,
    pub(crate) touch: Touch,
}

impl Evidence {
    pub(crate) const SILENT: Self = Self {
        strike: -20.0,
        age: 0.0,
        sounding: false,
        touch: Touch {
            loudness: 0.0,
            hardness: 0.0,
        },
    };
}
