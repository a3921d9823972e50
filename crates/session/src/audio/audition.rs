//! Lets the user hear the clip's notes on the built-in electric piano, against the recording.

use std::f32::consts::TAU;
use std::sync::atomic::Ordering::Relaxed;

use tasto_dsp::Settings;
use tasto_music::Note;
use tasto_perform::Action;
use tasto_synth::{BuiltIn, Synth};

use super::sequencer::Sequencer;
use super::stretcher::Stretcher;
use crate::link::{Cue, Playback, Signals};

const PART: usize = 0;
/// Short runs keep the notes within a millisecond of their time.
const RUN: usize = 32;
/// The recording fades over this where it is cut.
const FADE_SECONDS: f64 = 0.005;
/// A note that is heard alone is held this long, and the clip follows after this long.
const ALONE_SECONDS: [f64; 2] = [0.35, 0.55];
/// The clip then plays until this long after its onset.
const AFTER_NOTE_SECONDS: f64 = 0.7;

pub(super) struct Audition {
    rate: f64,
    cue: Option<Cue>,
    /// Since the cue came.
    elapsed: f64,
    /// In the clip: where it last jumped to, and where it is.
    began: f64,
    seconds: f64,
    sequencer: Sequencer,
    synth: Synth,
    stretcher: Stretcher,
}

impl Audition {
    pub fn new(sample_rate: u32) -> Self {
        let mut synth = Synth::new(sample_rate);
        synth.set_sound(PART, &BuiltIn::ElectricPiano.into());
        Self {
            rate: sample_rate.into(),
            cue: None,
            elapsed: 0.0,
            began: 0.0,
            seconds: 0.0,
            sequencer: Sequencer::default(),
            synth,
            stretcher: Stretcher::new(sample_rate.into()),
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
            (self.cue, self.elapsed) = (Some(cue), 0.0);
            self.synth.reset();
            self.jump_to(cue.from_seconds);
            if let Some(Note {
                pitch, velocity, ..
            }) = cue.note
            {
                // One that was hard to hear must not be so again.
                let velocity = velocity.max(64);
                act(
                    &mut self.synth,
                    Action::On { pitch, velocity },
                    clip.transpose,
                );
            }
        }
        let mix = match clip.audio {
            Some(_) => signals.audition_mix.load(Relaxed),
            None => 1.0,
        };
        let length = channels.iter().map(|c| c.len()).min().unwrap_or(0);
        for start in (0..length).step_by(RUN) {
            let mut sides = [[0.0; RUN]; 3];
            let [left, right, recording] = sides
                .each_mut()
                .map(|side| &mut side[..RUN.min(length - start)]);
            let is_alone = cue.note.is_some() && self.elapsed < ALONE_SECONDS[1];
            if !is_alone {
                self.play(clip, settings, cue, recording);
            } else if self.elapsed > ALONE_SECONDS[0] {
                self.synth.release_all();
            }
            self.elapsed += left.len() as f64 / self.rate;
            self.synth.add_to(left, right);
            let mix = if is_alone { 1.0 } else { mix };
            let (notes_gain, recording_gain) = (mix * TAU / 4.0).sin_cos();
            for (offset, recording) in recording.iter().enumerate() {
                let notes = 0.5 * (left[offset] + right[offset]);
                let sample = notes * notes_gain + recording * recording_gain;
                channels
                    .iter_mut()
                    .for_each(|channel| channel[start + offset] += sample);
            }
        }
        if cue.note.is_none() {
            signals.audition_seconds.store(self.seconds as f32, Relaxed);
            signals.changed();
        }
    }

    /// Moves on by one run: strikes its notes, and fills in its recording.
    fn play(&mut self, clip: &Playback, settings: &Settings, cue: Cue, recording: &mut [f32]) {
        let (from, speed) = (self.seconds, if clip.is_slow { 0.5 } else { 1.0 });
        let looped = (clip.looped.as_ref()).filter(|it| from < it.end && cue.note.is_none());
        let last = cue.note.map(|note| note.onset + AFTER_NOTE_SECONDS);
        let end = last.or(looped.map(|it| it.end)).unwrap_or(f64::INFINITY);
        if from >= end {
            return;
        }
        let place = |later: f64| clip.clip_seconds(clip.elapsed(from) + speed * later);
        self.seconds = place(recording.len() as f64 / self.rate).min(end);
        self.sequencer
            .play(clip, settings, from..self.seconds, |_, action| {
                act(&mut self.synth, action, clip.transpose)
            });
        let is_stretched = clip.is_slow || clip.straightening.is_some();
        if !is_stretched {
            self.stretcher.restart();
        }
        for (offset, sample) in recording.iter_mut().enumerate() {
            let (Some(audio), later) = (&clip.audio, offset as f64 / self.rate) else {
                break;
            };
            let seconds = from + speed * later;
            let is_cut = self.began > 0.0;
            let from_edge = (end - seconds).min(if is_cut { seconds - self.began } else { end });
            *sample = match is_stretched {
                true => self.stretcher.next(audio, |more| place(later + more)),
                false => audio.at(seconds),
            } * (from_edge / FADE_SECONDS).clamp(0.0, 1.0) as f32;
        }
        if self.seconds == end {
            self.jump_to(looped.map_or(end, |it| it.start));
        }
    }

    fn jump_to(&mut self, seconds: f64) {
        (self.began, self.seconds, self.sequencer) = (seconds, seconds, Sequencer::default());
        self.synth.release_all();
        self.stretcher.restart();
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
