//! What the worker shows the editor, through a triple buffer: the newest value wins.

use tasto_dsp::{Engine, FRAME_SECONDS, Settings};
use tasto_music::pitch::KEYS;

use super::calibration::CheckProgress;
use crate::transport::Transport;

/// Evidence is kept for this many frames, so that a slow repaint misses none.
pub const RECENT_FRAMES: usize = 32;
/// The live view never shows further back than this.
pub const ROLL_SECONDS: f64 = 5.0;
/// Evidence below this, out of 255, is not drawn.
pub const FAINTEST_EVIDENCE: u8 = 20;
/// The floor of the level meter.
pub const QUIETEST_DB: f32 = -120.0;
const METER_FALL_DB_PER_FRAME: f32 = 0.5;
const CLIPPING: f32 = 0.999;
const HINT_FRAMES: u64 = 200;

/// The state of the live engine after its latest frame.
#[derive(Clone, Copy)]
pub struct Display {
    /// Frames since the session began: the clock of the live view.
    pub frames: u64,
    /// Frame `n` is at `n % RECENT_FRAMES`. The threshold is 128.
    pub evidence: [[u8; KEYS]; RECENT_FRAMES],
    /// As the meter shows it: it falls slowly.
    pub level_db: f32,
    /// The input has reached full scale of late.
    pub clipping: bool,
    /// Nothing has passed the gate for a while.
    pub no_signal: bool,
    /// The A that the engine follows. `None` before the first frame.
    pub tuning_hz: Option<f32>,
    /// The last that several seconds of playing agreed on.
    pub(crate) settled_tuning_hz: Option<f32>,
    pub(crate) settled_gain: Option<f32>,
    pub(crate) sound_check: Option<CheckProgress>,
    /// The worker's share of one core.
    pub load: f32,
    /// Where the host was.
    pub transport: Transport,
}

impl Default for Display {
    fn default() -> Self {
        Self {
            frames: 0,
            evidence: [[0; KEYS]; RECENT_FRAMES],
            level_db: QUIETEST_DB,
            clipping: false,
            no_signal: true,
            tuning_hz: None,
            settled_tuning_hz: None,
            settled_gain: None,
            sound_check: None,
            load: 0.0,
            transport: Transport::default(),
        }
    }
}

impl Display {
    /// Since the session began.
    pub fn seconds(&self) -> f64 {
        self.frames as f64 * FRAME_SECONDS
    }

    /// Of one of the last [`RECENT_FRAMES`].
    pub fn evidence_of(&self, frame: u64) -> &[u8; KEYS] {
        &self.evidence[frame as usize % RECENT_FRAMES]
    }
}

pub(crate) struct DisplayWriter {
    now: Display,
    /// As it was when the editor was last told to repaint.
    shown: Display,
    clipping_until: u64,
    signal_until: u64,
    scrolling_until: u64,
    buffer: triple_buffer::Input<Display>,
}

impl DisplayWriter {
    /// Carries on from an earlier worker's display.
    pub fn new(now: Display) -> (Self, triple_buffer::Output<Display>) {
        let (buffer, reader) = triple_buffer::triple_buffer(&now);
        let writer = Self {
            now,
            shown: now,
            clipping_until: 0,
            signal_until: 0,
            scrolling_until: 0,
            buffer,
        };
        (writer, reader)
    }

    pub fn seconds(&self) -> f64 {
        self.now.seconds()
    }

    pub fn add_frame(
        &mut self,
        engine: &Engine,
        level_db: f32,
        peak: f32,
        load: f32,
        transport: Transport,
    ) {
        let now = &mut self.now;
        now.frames += 1;
        let evidence = engine.evidence().map(|evidence| (evidence * 255.0) as u8);
        now.evidence[now.frames as usize % RECENT_FRAMES] = evidence;
        now.level_db = level_db
            .max(now.level_db - METER_FALL_DB_PER_FRAME)
            .max(QUIETEST_DB);
        now.tuning_hz = Some(engine.tuning_hz());
        now.settled_tuning_hz = engine.settled_tuning_hz().or(now.settled_tuning_hz);
        now.settled_gain = engine.settled_gain().or(now.settled_gain);
        now.load += (load - now.load) * 0.02;
        now.transport = transport;
        if peak >= CLIPPING {
            self.clipping_until = now.frames + HINT_FRAMES;
        }
    }

    pub fn set_sound_check(&mut self, progress: Option<CheckProgress>) {
        self.now.sound_check = progress;
    }

    /// Returns whether the editor would now look different.
    pub fn publish(&mut self, any_notes: bool, settings: &Settings) -> bool {
        let (now, shown) = (&mut self.now, &self.shown);
        if now.level_db > settings.gate_db.max(QUIETEST_DB) {
            self.signal_until = now.frames + HINT_FRAMES;
        }
        if any_notes
            || now
                .evidence_of(now.frames)
                .iter()
                .any(|&e| e >= FAINTEST_EVIDENCE)
        {
            self.scrolling_until = now.frames + (ROLL_SECONDS / FRAME_SECONDS) as u64;
        }
        now.clipping = now.frames < self.clipping_until;
        now.no_signal = now.frames >= self.signal_until;
        self.buffer.write(*now);

        let changed = now.frames <= self.scrolling_until
            || (now.level_db - shown.level_db).abs() >= 2.0
            || now.sound_check != shown.sound_check
            || (now.clipping, now.no_signal) != (shown.clipping, shown.no_signal);
        if changed {
            self.shown = *now;
        }
        changed
    }
}
