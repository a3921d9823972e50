//! Transposing and the velocity curve.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::note::Note;

/// How a note that was heard becomes one that is sent or saved. The default changes nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Transform {
    /// In semitones.
    pub transpose: i8,
    /// Below 0 is softer, and above it louder.
    pub velocity_curve: f32,
}

impl Transform {
    /// What users may choose for `transpose`.
    pub const TRANSPOSE: RangeInclusive<i8> = -24..=24;
    /// What users may choose for `velocity_curve`.
    pub const VELOCITY_CURVE: RangeInclusive<f32> = -1.0..=1.0;

    /// From its parts.
    pub fn new(transpose: i8, velocity_curve: f32) -> Self {
        Self {
            transpose,
            velocity_curve,
        }
    }

    /// `None` where transposing leaves the MIDI range.
    pub fn pitch(&self, pitch: u8) -> Option<u8> {
        pitch
            .checked_add_signed(self.transpose)
            .filter(|&pitch| pitch <= 127)
    }

    /// From 1 to 127.
    pub fn velocity(&self, velocity: u8) -> u8 {
        let exponent = 3f32.powf(-self.velocity_curve);
        let curved = (f32::from(velocity) / 127.0).powf(exponent) * 127.0;
        (curved.round() as u8).clamp(1, 127)
    }

    /// Both at once.
    pub fn note(&self, note: Note) -> Option<Note> {
        Some(Note {
            pitch: self.pitch(note.pitch)?,
            velocity: self.velocity(note.velocity),
            ..note
        })
    }
}
