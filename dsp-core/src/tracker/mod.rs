//! From evidence to notes, by a threshold and a minimum duration. Every live mode ends here.

mod key;
mod pedal;

use tasto_music::{Event, GAP_SECONDS, NoteEvent};

use crate::{
    KEYS, Mode, Settings,
    evidence::Evidence,
    network::PedalHeads,
    pitch_of,
    touch::{Calibration, KnownGain, Phrase, phrased},
};
use key::{Key, State, Stroke, release_lag_seconds};
use pedal::{Pedal, Strings};

/// After a change of gain, velocities settle again within about this many notes.
const CALIBRATION_STROKES: f32 = 200.0;
/// Keeps note-offs on their side of a move of the pedal when a MIDI file rounds their times.
const MARGIN_SECONDS: f64 = 0.003;

/// The pedal is followed whether or not it is sent, so that notes sound as long either way. If it is
/// sent, a note-off comes when the key rises. If not, it waits for the pedal too.
#[derive(Clone)]
pub(crate) struct Tracker {
    keys: [Key; KEYS],
    pedal: Pedal,
    sends_pedal: bool,
    /// The latest time at which a key came up.
    last_release: f64,
    pub(crate) calibration: Calibration,
    pub(crate) known_gain: Option<KnownGain>,
    phrase: Phrase,
    /// The loudness of the loudest stroke that the last frame confirmed.
    pub(crate) loudest_stroke: Option<f32>,
}

impl Tracker {
    pub(crate) fn new() -> Self {
        Self {
            keys: [Key::IDLE; KEYS],
            pedal: Pedal::UP,
            sends_pedal: false,
            last_release: 0.0,
            calibration: Calibration::new(CALIBRATION_STROKES),
            known_gain: None,
            phrase: Phrase::SILENT,
            loudest_stroke: None,
        }
    }

    /// Takes the evidence of the frame that ends at `now`.
    pub(crate) fn track(
        &mut self,
        (evidence, pedal): (&[Evidence; KEYS], PedalHeads),
        now: f64,
        settings: &Settings,
        emit: &mut impl FnMut(Event),
    ) {
        if settings.pedal != self.sends_pedal {
            self.lift_pedal(now, emit);
            self.sends_pedal = settings.pedal;
        }
        let (earliest, lag) = (
            now - settings.longest_delay_seconds(),
            release_lag_seconds(settings.mode),
        );
        let mut strings = Strings::default();
        for (index, evidence) in evidence.iter().enumerate() {
            let key = &mut self.keys[index];
            if !settings.reports(pitch_of(index)) {
                key.candidate = None;
                self.silence(index, now, emit);
            } else if let Some(stroke) = key.confirm(evidence, now, settings) {
                self.strike(index, stroke, settings.mode, earliest, emit);
            } else if matches!(key.state, State::Down | State::Ringing) {
                let ended = key.end_of_sound(evidence, now, settings.mode);
                let has_risen = self.pedal.is_down && key.has_risen(evidence, now - lag);
                if key.state == State::Down && (ended.is_some() || has_risen) {
                    let seconds = ended.unwrap_or(now - lag).max(key.earliest_end(settings));
                    self.release(index, seconds.clamp(earliest, now), emit);
                }
                if ended.is_some() && self.keys[index].state == State::Ringing {
                    self.keys[index].state = State::Faded;
                    strings.just_faded += 1;
                }
            }
            strings.down += usize::from(self.keys[index].state == State::Down);
            strings.ringing += usize::from(self.keys[index].state == State::Ringing);
        }
        if let Some(seconds) = self.pedal.moves(pedal, &strings, now) {
            let seconds = seconds.max(earliest);
            match self.pedal.is_down {
                true => self.lift_pedal(seconds, emit),
                false => self.move_pedal(true, seconds, emit),
            }
        }
    }

    /// Forgets the gain, which `classic` measures in its own way.
    pub(crate) fn recalibrate(&mut self) {
        self.calibration = Calibration::new(CALIBRATION_STROKES);
        self.phrase = Phrase::SILENT;
    }

    pub(crate) fn release_all(&mut self, now: f64, emit: &mut impl FnMut(Event)) {
        for index in 0..KEYS {
            self.keys[index].candidate = None;
            self.silence(index, now, emit);
        }
        self.lift_pedal(now, emit);
    }

    fn strike(
        &mut self,
        index: usize,
        stroke: Stroke,
        mode: Mode,
        earliest: f64,
        emit: &mut impl FnMut(Event),
    ) {
        self.calibration.observe(index, stroke.touch);
        let loudest = self.loudest_stroke.unwrap_or(f32::MIN);
        self.loudest_stroke = Some(loudest.max(stroke.touch.loudness));
        let velocity = match mode {
            // Its wrong notes are too many to be good company.
            Mode::Classic => {
                let own = self.calibration.log_velocity(index, stroke.touch);
                phrased((index, stroke.onset, own), std::iter::empty())
            }
            _ => {
                let own = match &mut self.known_gain {
                    Some(gain) => {
                        gain.log_velocity(stroke.onset, stroke.touch)
                            - self.calibration.unevenness(index)
                    }
                    None => self.calibration.cautious_log_velocity(index, stroke.touch),
                };
                self.phrase.add(index, stroke.onset, own)
            }
        };
        self.silence(index, (stroke.onset - GAP_SECONDS).max(earliest), emit);
        let seconds = stroke.onset.max(self.keys[index].last_event).max(earliest);
        self.keys[index].strike(stroke.onset, seconds);
        emit(Event::Key(NoteEvent {
            pitch: pitch_of(index),
            velocity: Some(velocity),
            seconds,
        }));
    }

    /// The key comes up, and the pedal takes its string if it is down.
    fn release(&mut self, index: usize, seconds: f64, emit: &mut impl FnMut(Event)) {
        let seconds = seconds.max(self.pedal.last_move + MARGIN_SECONDS);
        self.last_release = self.last_release.max(seconds);
        if self.sends_pedal || !self.pedal.is_down {
            self.silence(index, seconds, emit);
        }
        if self.pedal.is_down {
            self.keys[index].state = State::Ringing;
        }
    }

    /// Sends the key's note-off, if that is still owed.
    fn silence(&mut self, index: usize, seconds: f64, emit: &mut impl FnMut(Event)) {
        let key = &mut self.keys[index];
        let state = std::mem::replace(&mut key.state, State::Up);
        if state == State::Down || (state != State::Up && !self.sends_pedal) {
            key.last_event = seconds.max(key.last_event);
            emit(Event::Key(NoteEvent {
                pitch: pitch_of(index),
                velocity: None,
                seconds: key.last_event,
            }));
        }
    }

    fn lift_pedal(&mut self, seconds: f64, emit: &mut impl FnMut(Event)) {
        if self.pedal.is_down {
            self.move_pedal(false, seconds, emit);
            for index in 0..KEYS {
                if self.keys[index].state != State::Down {
                    self.silence(index, self.pedal.last_move, emit);
                }
            }
        }
    }

    fn move_pedal(&mut self, is_down: bool, seconds: f64, emit: &mut impl FnMut(Event)) {
        let seconds = seconds.max(self.last_release.max(self.pedal.last_move) + MARGIN_SECONDS);
        (self.pedal.is_down, self.pedal.last_move) = (is_down, seconds);
        if self.sends_pedal {
            emit(Event::Pedal { is_down, seconds });
        }
    }
}
