//! How likely each key is to have been struck, and to be sounding.

mod classic;

pub(crate) use classic::Classic;

/// What one frame says about one key.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Evidence {
    /// Log-odds that the key was struck lately.
    pub(crate) strike: f32,
    /// How many frames ago that was.
    pub(crate) age: f32,
    /// Log-odds that the key sounds. It is already lenient, which gives the hysteresis.
    pub(crate) sounding: f32,
    /// The stroke's MIDI velocity.
    pub(crate) velocity: f32,
}

impl Evidence {
    pub(crate) const SILENT: Self = Self {
        strike: -20.0,
        age: 0.0,
        sounding: -20.0,
        velocity: 0.0,
    };
}

pub(crate) fn midi_velocity(velocity: f32) -> u8 {
    (velocity.round() as u8).clamp(1, 127)
}
