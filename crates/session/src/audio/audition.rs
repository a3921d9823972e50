//! Lets the user hear the clip's notes through a simple tone, against the recording.

use std::f32::consts::TAU;
use std::sync::atomic::Ordering::Relaxed;

use tasto_dsp::Settings;
use tasto_perform::Action;

use super::sequencer::Sequencer;
use crate::link::{Cue, Playback, Signals};

const LOUDEST_VOICE: f32 = 0.12;
const ATTACK_SECONDS: f32 = 0.002;
const DECAY_SECONDS: f32 = 1.2;
const RELEASE_SECONDS: f32 = 0.04;
const INAUDIBLE: f32 = 1e-5;

/// A sine made by rotation, with two overtones that fade sooner than it does.
#[derive(Clone, Copy, Default)]
struct Voice {
    phase: (f32, f32),
    turn: (f32, f32),
    envelope: f32,
    /// Follows the envelope, which rounds off the attack.
    level: f32,
    overtones: f32,
    key_down: bool,
}

pub(super) struct Audition {
    cue: Option<Cue>,
    seconds: f64,
    sequencer: Sequencer,
    tone: Tone,
}

struct Tone {
    rate: f64,
    pedal_down: bool,
    voices: [Voice; 128],
}

impl Audition {
    pub fn new(rate: f64) -> Self {
        Self {
            cue: None,
            seconds: 0.0,
            sequencer: Sequencer::default(),
            tone: Tone {
                rate,
                pedal_down: false,
                voices: [Voice::default(); 128],
            },
        }
    }

    pub fn add_to(
        &mut self,
        channels: &mut [&mut [f32]],
        clip: &Playback,
        settings: &Settings,
        signals: &Signals,
    ) {
        let Some(cue) = clip.cue else { return };
        let rate = self.tone.rate;
        if self.cue != Some(cue) {
            *self = Self::new(rate);
            (self.cue, self.seconds) = (Some(cue), cue.from_seconds);
        }
        let mix = if clip.audio.is_some() {
            signals.audition_mix.load(Relaxed)
        } else {
            1.0
        };
        let (tone_gain, recording_gain) = (mix * TAU / 4.0).sin_cos();
        let length = channels.iter().map(|c| c.len()).min().unwrap_or(0);

        // Short runs keep the notes within a millisecond of their time.
        const RUN: usize = 32;
        for start in (0..length).step_by(RUN) {
            let run = &mut [0.0; RUN][..RUN.min(length - start)];
            let now = self.seconds..self.seconds + run.len() as f64 / rate;
            self.seconds = now.end;
            self.sequencer
                .play(clip, settings, now.clone(), |_, action| {
                    self.tone.act(action, clip.transpose)
                });
            self.tone.render(run);
            for (offset, tone) in run.iter().enumerate() {
                let seconds = now.start + offset as f64 / rate;
                let recording = clip.audio.as_ref().map_or(0.0, |audio| audio.at(seconds));
                let sample = tone * tone_gain + recording * recording_gain;
                channels
                    .iter_mut()
                    .for_each(|channel| channel[start + offset] += sample);
            }
        }
        signals.audition_seconds.store(self.seconds as f32, Relaxed);
        signals.changed();
    }
}

impl Tone {
    /// At the recording's pitch, since it is heard with that.
    fn act(&mut self, action: Action, transpose: i8) {
        let heard = |pitch: u8| pitch.saturating_add_signed(-transpose) & 127;
        match action {
            Action::On { pitch, velocity } => self.strike(heard(pitch), velocity),
            Action::Off { pitch } => self.voices[usize::from(heard(pitch))].key_down = false,
            Action::Pedal { down } => self.pedal_down = down,
            _ => {}
        }
    }

    fn strike(&mut self, pitch: u8, velocity: u8) {
        let hz = 440.0 * ((f32::from(pitch) - 69.0) / 12.0).exp2();
        let nyquist = self.rate as f32 / 2.0;
        let voice = &mut self.voices[usize::from(pitch & 127)];
        if voice.level < INAUDIBLE {
            voice.phase = (0.0, 1.0);
        }
        voice.turn = (TAU * hz / self.rate as f32).sin_cos();
        let loudness = (f32::from(velocity) / 127.0).powf(1.5);
        voice.envelope = if hz < nyquist {
            LOUDEST_VOICE * loudness
        } else {
            0.0
        };
        voice.overtones = if 3.0 * hz < nyquist { 1.0 } else { 0.0 };
        voice.key_down = true;
    }

    fn render(&mut self, run: &mut [f32]) {
        let step = |seconds: f32| 1.0 / (seconds * self.rate as f32);
        let (attack, decay, release) = (
            step(ATTACK_SECONDS),
            step(DECAY_SECONDS),
            step(RELEASE_SECONDS),
        );
        for voice in self
            .voices
            .iter_mut()
            .filter(|voice| voice.envelope > INAUDIBLE)
        {
            let fade = if voice.key_down || self.pedal_down {
                decay
            } else {
                release
            };
            for sample in run.iter_mut() {
                let ((sin, cos), (turn_sin, turn_cos)) = (voice.phase, voice.turn);
                voice.phase = (
                    sin * turn_cos + cos * turn_sin,
                    cos * turn_cos - sin * turn_sin,
                );
                voice.envelope *= 1.0 - fade;
                voice.overtones *= 1.0 - decay;
                voice.level += (voice.envelope - voice.level) * attack;
                let (second, third) = (2.0 * sin * cos, sin * (3.0 - 4.0 * sin * sin));
                *sample += voice.level * (sin + voice.overtones * (0.5 * second + 0.3 * third));
            }
        }
    }
}
