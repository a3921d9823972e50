//! Takes Tasto's own sound out of what the microphone hears, so that loudspeakers add no notes.
//!
//! `learner` gathers evidence about the way from the loudspeakers to the microphone, `solver` turns
//! it into impulse responses, and `convolver` applies them. `estimator` paces the three.

mod convolver;
mod estimator;
pub(crate) mod fft;
mod learner;
mod solver;

pub use convolver::Convolver;

use crate::front::{FFT_SIZE, Frame, HOP_SAMPLES, Windows, dot};
use estimator::Estimator;
use fft::shift_in;

/// An echo stays under the long window for this many frames.
const WINDOW_HOPS: usize = FFT_SIZE.div_ceil(HOP_SAMPLES);
/// With under this share of the echo's power left, for this many frames, it may be all that is left.
const ECHO_ONLY_SHARE: f32 = 0.25;
const ECHO_ONLY_FRAMES: usize = 10;

/// It adds no delay. While Tasto is silent, and until it has found an echo, it changes no frame.
pub(crate) struct EchoCanceller {
    estimator: Estimator,
    windows: Windows,
    /// Under the long window, oldest first.
    echo: Vec<f32>,
    cleaned: Vec<f32>,
    hops_with_echo: usize,
    echo_only_frames: usize,
    frame: Box<Frame>,
}

impl EchoCanceller {
    pub(crate) fn new() -> Self {
        Self {
            estimator: Estimator::new(),
            windows: Windows::new(),
            echo: vec![0.0; FFT_SIZE],
            cleaned: vec![0.0; FFT_SIZE],
            hops_with_echo: 0,
            echo_only_frames: 0,
            frame: Box::default(),
        }
    }

    pub(crate) fn reset(&mut self) {
        self.estimator.reset();
        self.echo.fill(0.0);
        (self.hops_with_echo, self.echo_only_frames) = (0, 0);
    }

    /// Whether the last frames may hold nothing but what was missed of the echo. That dies away as
    /// the canceller learns, just like a string, and so would keep its own note going.
    pub(crate) fn is_echo_only(&self) -> bool {
        self.echo_only_frames >= ECHO_ONLY_FRAMES
    }

    pub(crate) fn clean<'a>(&'a mut self, frame: &'a Frame) -> &'a Frame {
        let echo = self.estimator.estimate(frame.hop(), frame.own_sound());
        self.hops_with_echo =
            echo.map_or(self.hops_with_echo.saturating_sub(1), |_| WINDOW_HOPS + 1);
        if self.hops_with_echo == 0 {
            self.echo_only_frames = 0;
            return frame;
        }
        shift_in(&mut self.echo, &echo.unwrap_or([0.0; _]));
        let latest = self
            .estimator
            .heard()
            .iter()
            .rev()
            .zip(self.echo.iter().rev());
        for (cleaned, (heard, echo)) in self.cleaned.iter_mut().rev().zip(latest) {
            *cleaned = heard - echo;
        }
        let is_echo_only =
            dot(&self.cleaned, &self.cleaned) < ECHO_ONLY_SHARE * dot(&self.echo, &self.echo);
        self.echo_only_frames = if is_echo_only {
            self.echo_only_frames + 1
        } else {
            0
        };
        self.windows
            .cut(&self.cleaned, frame.index(), &mut self.frame);
        &self.frame
    }
}
