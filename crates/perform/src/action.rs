//! What the zones are told of the piano.

use tasto_dsp::Engine;
use tasto_music::Event;
use tasto_music::pitch::{KEYS, LOWEST_PITCH};

/// The evidence, from 0 to 1, at which a note is sure. It is sent at 0.5.
const SURE: f32 = 0.85;
/// About a cent.
const TUNING_STEP_HZ: f32 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    On {
        pitch: u8,
        velocity: u8,
    },
    /// The note that has just begun is beyond doubt.
    Sure {
        pitch: u8,
    },
    Off {
        pitch: u8,
    },
    Pedal {
        down: bool,
    },
    /// The pitch of the piano's A.
    Tuning {
        hz: f32,
    },
    /// Ends all that has begun.
    Release,
}

impl From<Event> for Action {
    fn from(event: Event) -> Self {
        match event {
            Event::Key(key) => match (key.pitch, key.velocity) {
                (pitch, Some(velocity)) => Self::On { pitch, velocity },
                (pitch, None) => Self::Off { pitch },
            },
            Event::Pedal { is_down, .. } => Self::Pedal { down: is_down },
        }
    }
}

/// Turns what the engine has found in each frame into actions.
pub struct Listener {
    /// The onset of each note that is not yet sure.
    doubtful: [Option<f64>; KEYS],
    /// When each key's evidence was last sure. A note that waits for the minimum duration comes after that.
    last_sure: [f64; KEYS],
    tuning_hz: f32,
}

impl Default for Listener {
    fn default() -> Self {
        Self {
            doubtful: [None; KEYS],
            last_sure: [f64::MIN; KEYS],
            tuning_hz: 0.0,
        }
    }
}

impl Listener {
    /// For the frame that ends at `now` and gave `events`. Each action comes with its true time.
    pub fn follow(
        &mut self,
        engine: &Engine,
        events: &[Event],
        now: f64,
        mut emit: impl FnMut(Action, f64),
    ) {
        let hz = engine.tuning_hz();
        if (hz - self.tuning_hz).abs() >= TUNING_STEP_HZ {
            self.tuning_hz = hz;
            emit(Action::Tuning { hz }, now);
        }
        for &event in events {
            emit(event.into(), event.seconds());
            if let Event::Key(key) = event {
                let onset = key.velocity.map(|_| key.seconds);
                self.doubtful[usize::from(key.pitch - LOWEST_PITCH)] = onset;
            }
        }
        let keys = (LOWEST_PITCH..).zip(self.doubtful.iter_mut().zip(&mut self.last_sure));
        for ((pitch, (doubtful, last_sure)), evidence) in keys.zip(engine.evidence()) {
            if evidence >= SURE {
                *last_sure = now;
            }
            if let Some(onset) = doubtful.take_if(|onset| *last_sure > *onset) {
                emit(Action::Sure { pitch }, onset);
            }
            doubtful.take_if(|onset| now - *onset > engine.stroke_seconds());
        }
    }
}
