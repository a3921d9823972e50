//! MIDI velocity. Loudness ranks notes well but depends on the gain; tone is a vague guide, but
//! the same at any gain. So velocity follows loudness, centred by the tone of many notes.

/// A piano's amplitude grows with about this power of the velocity.
const DYNAMICS: f32 = 1.75;
const MIDDLE_VELOCITY: f32 = 80.0;

/// How one stroke sounded.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Touch {
    /// The natural logarithm of its amplitude.
    pub(crate) loudness: f32,
    /// ln(velocity / 80), going by its tone.
    pub(crate) hardness: f32,
}

impl Touch {
    /// Undoes the front end's division by `level`.
    pub(crate) fn at_level(self, level: f32) -> Self {
        Self {
            loudness: self.loudness + level.ln(),
            ..self
        }
    }

    /// The loudness that velocity 80 would have, going by this stroke alone.
    fn implied_gain(self) -> f32 {
        self.loudness - DYNAMICS * self.hardness
    }
}

/// The gain between the piano and the input, as a running mean.
#[derive(Debug, Clone, Default)]
pub(crate) struct Calibration {
    gain: f32,
    strokes: f32,
}

impl Calibration {
    /// Takes a stroke in, remembering about the last `memory` of them.
    pub(crate) fn observe(&mut self, touch: Touch, memory: f32) {
        self.strokes = (self.strokes + 1.0).min(memory);
        self.gain += (touch.implied_gain() - self.gain) / self.strokes;
    }

    pub(crate) fn velocity(&self, touch: Touch) -> u8 {
        let by_loudness = (touch.loudness - self.gain) / DYNAMICS;
        let tone = crate::knob!("TONE", 0.2);
        let velocity = MIDDLE_VELOCITY * ((1.0 - tone) * by_loudness + tone * touch.hardness).exp();
        (velocity.round() as u8).clamp(1, 127)
    }
}
