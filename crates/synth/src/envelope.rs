//! An envelope as the SoundFont standard has it, which the built-in sounds use too.

use crate::block::gain_of;

/// A fall from the top to the bottom is this much, for a gain.
pub const RANGE_DB: f32 = 100.0;

/// Times are in seconds. `decay` and `release` are those of a fall over the whole range.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub delay: f32,
    pub attack: f32,
    pub hold: f32,
    pub decay: f32,
    /// Where the decay stops, from 0 at the bottom to 1 at the top.
    pub sustain: f32,
    pub release: f32,
}

impl Shape {
    /// Rises, and stays until the key comes up.
    pub fn held(attack: f32, release: f32) -> Self {
        Self {
            attack,
            sustain: 1.0,
            release,
            ..Self::default()
        }
    }
}

#[derive(Clone, Copy)]
pub struct Envelope {
    shape: Shape,
    /// Stops at the release, and the attack with it.
    age: f32,
    height: f32,
    is_released: bool,
}

impl Envelope {
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            age: 0.0,
            height: 1.0,
            is_released: false,
        }
    }

    pub fn advance(&mut self, seconds: f32) {
        let shape = &self.shape;
        if self.is_released {
            self.height = (self.height - seconds / shape.release).max(0.0);
        } else {
            self.age += seconds;
            if self.age > shape.delay + shape.attack + shape.hold {
                self.height = (self.height - seconds / shape.decay).max(shape.sustain);
            }
        }
    }

    /// Begins the release, and makes it last no more than `longest` seconds.
    pub fn release(&mut self, longest: f32) {
        self.is_released = true;
        self.shape.release = self.shape.release.min(longest);
    }

    /// From 0 to 1, in straight lines.
    pub fn value(&self) -> f32 {
        self.risen() * self.height
    }

    /// Rises quickly at first, so that a slow sound still speaks, and falls evenly in decibels.
    pub fn gain(&self) -> f32 {
        let risen = self.risen();
        risen * (2.0 - risen) * self.ceiling()
    }

    /// The most that the gain can still be.
    pub fn ceiling(&self) -> f32 {
        gain_of(RANGE_DB * (self.height - 1.0))
    }

    fn risen(&self) -> f32 {
        ((self.age - self.shape.delay) / self.shape.attack.max(1e-4)).clamp(0.0, 1.0)
    }
}
