//! Lets the user hear the clip's notes on the built-in electric piano, against the recording.

use std::f32::consts::TAU;
use std::sync::atomic::Ordering::Relaxed;

use tasto_dsp::Settings;
use tasto_perform::Action;
use tasto_synth::{BuiltIn, Synth};

use super::sequencer::Sequencer;
use crate::link::{Cue, Playback, Signals};

const PART: usize = 0;

pub(super) struct Audition {
    rate: f64,
    cue: Option<Cue>,
    seconds: f64,
    sequencer: Sequencer,
    synth: Synth,
}

impl Audition {
    pub fn new(sample_rate: u32) -> Self {
        let mut synth = Synth::new(sample_rate);
        synth.set_sound(PART, &BuiltIn::ElectricPiano.into());
        Self {
            rate: sample_rate.into(),
            cue: None,
            seconds: 0.0,
            sequencer: Sequencer::default(),
            synth,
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
        if self.cue != Some(cue) {
            self.synth.reset();
            self.sequencer = Sequencer::default();
            (self.cue, self.seconds) = (Some(cue), cue.from_seconds);
        }
        let mix = if clip.audio.is_some() {
            signals.audition_mix.load(Relaxed)
        } else {
            1.0
        };
        let (notes_gain, recording_gain) = (mix * TAU / 4.0).sin_cos();
        let length = channels.iter().map(|c| c.len()).min().unwrap_or(0);

        // Short runs keep the notes within a millisecond of their time.
        const RUN: usize = 32;
        for start in (0..length).step_by(RUN) {
            let mut sides = [[0.0; RUN]; 2];
            let [left, right] = sides
                .each_mut()
                .map(|side| &mut side[..RUN.min(length - start)]);
            let now = self.seconds..self.seconds + left.len() as f64 / self.rate;
            self.seconds = now.end;
            self.sequencer
                .play(clip, settings, now.clone(), |_, action| {
                    act(&mut self.synth, action, clip.transpose)
                });
            self.synth.add_to(left, right);
            for (offset, (left, right)) in left.iter().zip(right).enumerate() {
                let seconds = now.start + offset as f64 / self.rate;
                let recording = clip.audio.as_ref().map_or(0.0, |audio| audio.at(seconds));
                let sample = 0.5 * (*left + *right) * notes_gain + recording * recording_gain;
                channels
                    .iter_mut()
                    .for_each(|channel| channel[start + offset] += sample);
            }
        }
        signals.audition_seconds.store(self.seconds as f32, Relaxed);
        signals.changed();
    }
}

/// At the recording's pitch, since it is heard with that.
fn act(synth: &mut Synth, action: Action, transpose: i8) {
    let heard = |pitch: u8| pitch.saturating_add_signed(-transpose);
    match action {
        Action::On { pitch, velocity } => synth.note_on(PART, heard(pitch), velocity),
        Action::Off { pitch } => synth.note_off(PART, heard(pitch)),
        Action::Pedal { down } => synth.set_sustain(PART, down),
        _ => {}
    }
}
