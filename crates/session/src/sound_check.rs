//! The sound check as the user sees it, and what is remembered of the piano from one start to the next.

use tasto_dsp::{CheckResult, CheckStep, TouchRange};

use crate::link::calibration::{Calibration, Order};
use crate::link::display::Display;

/// A piano that is nearer the reference than this is heard well from its first note: 15 cents.
const NEAR_RATIO: f32 = 1.0087;

pub enum SoundCheckCommand {
    /// Shows the first page.
    Offer,
    /// The same, to someone who has just unpacked Tasto.
    Welcome,
    Start,
    /// Takes what was found. The gate and the reference pitch are parameters, so the editor sets those.
    Keep(CheckResult),
    /// Stops at any point. What was kept stays.
    Close,
    /// Velocity is judged against the notes around again.
    ForgetTouch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SoundCheckPage {
    Offer,
    /// With how much of the step is done, from 0 to 1. No note is sent meanwhile.
    Listening(CheckStep, f32),
    Result(CheckResult),
}

#[derive(Clone, Copy, Default)]
pub struct SoundCheckSnapshot {
    /// `None` while it is closed.
    pub page: Option<SoundCheckPage>,
    /// It was offered at the first start.
    pub is_welcome: bool,
    pub has_touch_range: bool,
}

#[derive(Default)]
pub(crate) struct SoundCheckManager {
    page: Option<SoundCheckPage>,
    is_welcome: bool,
    /// Tells the worker's news of one run from that of the last.
    runs: u32,
    pub calibration: Calibration,
}

impl SoundCheckManager {
    pub fn apply(&mut self, command: SoundCheckCommand) {
        match command {
            SoundCheckCommand::Offer => self.page = Some(SoundCheckPage::Offer),
            SoundCheckCommand::Welcome => {
                (self.page, self.is_welcome) = (Some(SoundCheckPage::Offer), true)
            }
            SoundCheckCommand::Start => {
                self.runs += 1;
                self.page = Some(SoundCheckPage::Listening(CheckStep::Quiet, 0.0));
            }
            SoundCheckCommand::Keep(result) => {
                self.page = Some(SoundCheckPage::Result(result));
                self.calibration = Calibration {
                    tuning_hz: None,
                    gain: None,
                    touch: result
                        .touch
                        .map(|TouchRange { softest, hardest }| [softest, hardest]),
                };
            }
            SoundCheckCommand::Close => (self.page, self.is_welcome) = (None, false),
            SoundCheckCommand::ForgetTouch => self.calibration.touch = None,
        }
    }

    pub fn order(&self) -> Order {
        Order {
            calibration: self.calibration,
            check: matches!(self.page, Some(SoundCheckPage::Listening(..))).then_some(self.runs),
        }
    }

    pub fn snapshot(&self, display: &Display) -> SoundCheckSnapshot {
        let news = display
            .sound_check
            .filter(|it| Some(it.run) == self.order().check);
        SoundCheckSnapshot {
            page: news
                .map(|it| SoundCheckPage::Listening(it.step, it.progress))
                .or(self.page),
            is_welcome: self.is_welcome,
            has_touch_range: self.calibration.touch.is_some(),
        }
    }

    /// With the tuning and the gain that have been heard since. They wait for the next start, so that
    /// a second bounce gives what the first did.
    pub fn to_save(&self, display: &Display, reference_hz: f32) -> Calibration {
        let is_far = |hz: &f32| (hz / reference_hz).max(reference_hz / hz) > NEAR_RATIO;
        let heard = display.settled_tuning_hz.map(f32::round);
        Calibration {
            tuning_hz: heard.map_or(self.calibration.tuning_hz, |hz| Some(hz).filter(is_far)),
            gain: display.settled_gain.or(self.calibration.gain),
            ..self.calibration
        }
    }
}
