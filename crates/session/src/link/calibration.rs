//! What the worker is told of the piano, and its side of the sound check.

use serde::{Deserialize, Serialize};
use tasto_dsp::{CheckStep, Engine, Frame, Settings, SoundCheck, TouchRange};
use triple_buffer::Output;

/// What is saved of the piano, besides a profile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Calibration {
    /// The pitch of A that was last heard, if that was far from the reference.
    pub tuning_hz: Option<f32>,
    /// The loudness of the softest strokes and of the hardest.
    pub touch: Option<[f32; 2]>,
    /// How loud the input was for a given touch, when it was last played.
    pub gain: Option<f32>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Order {
    pub calibration: Calibration,
    /// The number of the sound check that is to run.
    pub check: Option<u32>,
}

/// How far a sound check has come.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct CheckProgress {
    pub run: u32,
    pub step: CheckStep,
    pub progress: f32,
}

/// The worker's end. The newest order wins.
pub(crate) struct Calibrator {
    orders: Output<Order>,
    /// What the engine was last told.
    told: Calibration,
    check: Option<(u32, SoundCheck)>,
}

impl Calibrator {
    pub fn new(orders: Output<Order>) -> Self {
        Self {
            orders,
            told: Calibration::default(),
            check: None,
        }
    }

    /// For an engine that has replaced the last.
    pub fn tell_again(&mut self) {
        self.told = Calibration::default();
    }

    /// Begins a frame. Returns the settings to hear it with.
    pub fn settings(&mut self, usual: Settings) -> Settings {
        let run = self.orders.read().check;
        if run != self.check.as_ref().map(|it| it.0) {
            self.check = run.map(|run| (run, SoundCheck::default()));
        }
        self.check
            .as_ref()
            .map_or(usual, |it| it.1.settings(&usual))
    }

    pub fn calibrate(&mut self, engine: &mut Engine) {
        let wanted = self.orders.read().calibration;
        if std::mem::replace(&mut self.told, wanted) != wanted {
            engine.remember_tuning(wanted.tuning_hz);
            engine.remember_gain(wanted.gain);
            engine.set_touch_range(
                wanted
                    .touch
                    .map(|[softest, hardest]| TouchRange { softest, hardest }),
            );
        }
    }

    /// Once the engine has had the frame.
    pub fn hear(&mut self, frame: &Frame, peak: f32, engine: &Engine) -> Option<CheckProgress> {
        let (run, check) = self.check.as_mut()?;
        check.hear(frame, peak, engine.loudest_stroke());
        Some(CheckProgress {
            run: *run,
            step: check.step(),
            progress: check.progress(),
        })
    }
}
