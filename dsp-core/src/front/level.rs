//! The level that every spectrum is divided by.
//!
//! It must remember how loud the piano has been, so that a creak in a rest stays faint, and yet
//! forget a knock on the microphone at once. So only steady sound is remembered for long.

pub(crate) const LEAST_LEVEL: f32 = 1e-6;
/// What is kept from frame to frame: any peak falls 45 dB a second, and steady sound 0.9 dB.
const PEAK_RELEASE: f32 = 0.95;
const STEADY_RELEASE: f32 = 0.999;
/// Steady sound counts once it has filled this many frames, in one note or in several.
const STEADY_FRAMES: usize = 30;
/// The forecast misses noise by 1.4 times the noise itself, so noise is left with nothing steady.
const SURPRISE_WEIGHT: f32 = 0.7;
/// A piano's strokes stand about this far above what is steady in them.
const HEADROOM: f32 = 1.8;

#[derive(Clone, Default)]
pub(super) struct Level {
    peak: f32,
    /// The loudest frames of steady sound, in no order.
    steady: [f32; STEADY_FRAMES],
}

impl Level {
    /// Takes the sums of a frame's long spectrum and of what the forecast missed of it.
    pub(super) fn follow(&mut self, sound: f32, surprise: f32) -> f32 {
        self.peak = (self.peak * PEAK_RELEASE).max(sound).max(LEAST_LEVEL);
        for steady in &mut self.steady {
            *steady = super::flushed(*steady * STEADY_RELEASE);
        }
        let least = self.steady.iter_mut().min_by(|a, b| a.total_cmp(b));
        let lasting = least.map_or(0.0, |least| {
            std::mem::replace(least, least.max(sound - SURPRISE_WEIGHT * surprise))
        });
        self.peak.max(HEADROOM * lasting)
    }
}
