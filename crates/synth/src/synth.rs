//! Parts, their keys and pedals, and the mix.

use fastrand::Rng;

use crate::block::{BLOCK, SILENCE, Stereo, peak, ramp};
use crate::built_in::{BuiltIn, Note};
use crate::limiter::Limiter;
use crate::reverb::{LONGEST_GAP_SECONDS, Reverb};
use crate::sound_font::Preset;
use crate::voice::{Patch, Voice};
use crate::wavetable::Wavetables;

/// Each part has its own sound, volume and pedal. One that is out of range is ignored.
pub const PARTS: usize = 16;
/// Beyond this many voices, the one that would be missed least fades out.
const POLYPHONY: usize = 96;
/// With room for those that are fading.
const MOST_VOICES: usize = POLYPHONY + 64;
const FADE_SECONDS: f32 = 0.03;
/// A key that is struck again takes over from its last note in this time.
const RESTRIKE_SECONDS: f32 = 0.6;
const GLIDE_CENTS_PER_SECOND: f32 = 400.0;
const MOST_TUNING_CENTS: f32 = 200.0;
const MOST_VOLUME: f32 = 8.0;
/// A tail under this is over: -90 dB.
const INAUDIBLE: f32 = 3e-5;
const SEED: u64 = 1;

/// What a part plays.
#[derive(Clone, Debug, PartialEq)]
pub enum Sound {
    /// One of Tasto's own.
    BuiltIn(BuiltIn),
    /// One from a SoundFont.
    Preset(Preset),
}

impl From<BuiltIn> for Sound {
    fn from(sound: BuiltIn) -> Self {
        Self::BuiltIn(sound)
    }
}

impl From<Preset> for Sound {
    fn from(preset: Preset) -> Self {
        Self::Preset(preset)
    }
}

struct Part {
    sound: Sound,
    volume: f32,
    is_sustained: bool,
}

/// Each can only give way to a later one.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    KeyDown,
    Sustained,
    Released,
    Fading,
}

struct Playing {
    part: usize,
    pitch: u8,
    stage: Stage,
    /// Its part has gone on to another sound, whose volume is not this note's.
    is_left_over: bool,
    voice: Voice,
}

impl Playing {
    fn release(&mut self, longest: f32) {
        self.stage = self.stage.max(Stage::Released);
        self.voice.release(longest);
    }

    fn fade(&mut self) {
        self.stage = Stage::Fading;
        self.voice.release(FADE_SECONDS);
    }
}

/// Plays [`PARTS`] parts at once, in stereo. The same calls at the same samples give the same sound,
/// whatever the sizes of the blocks.
pub struct Synth {
    rate: f32,
    parts: [Part; PARTS],
    /// Never grows past its capacity.
    playing: Vec<Playing>,
    tuning_cents: f32,
    wanted_cents: f32,
    tables: Wavetables,
    reverb: Reverb,
    limiter: Limiter,
    random: Rng,
    /// The latest block, and how much of it has been given out.
    block: Stereo,
    given: usize,
    /// Blocks since it was last silent. `None` while it is.
    age: Option<u64>,
    quiet_seconds: f32,
    /// The gain of the reverb, while it is being silenced.
    silencing: Option<f32>,
}

impl Synth {
    /// Every part begins with strings, at a volume of 1.
    pub fn new(sample_rate: u32) -> Self {
        let rate = sample_rate.max(1) as f32;
        Self {
            rate,
            parts: std::array::from_fn(|_| Part {
                sound: BuiltIn::default().into(),
                volume: 1.0,
                is_sustained: false,
            }),
            playing: Vec::with_capacity(MOST_VOICES),
            tuning_cents: 0.0,
            wanted_cents: 0.0,
            tables: Wavetables::new(rate),
            reverb: Reverb::new(rate),
            limiter: Limiter::new(),
            random: Rng::with_seed(SEED),
            block: SILENCE,
            given: BLOCK,
            age: None,
            quiet_seconds: 0.0,
            silencing: None,
        }
    }

    /// For new notes. Those that ring keep their sound and volume, and still obey their keys and the pedal.
    pub fn set_sound(&mut self, part: usize, sound: &Sound) {
        if let Some(it) = self.parts.get_mut(part).filter(|it| it.sound != *sound) {
            it.sound = sound.clone();
            self.notes_of(part).for_each(|it| it.is_left_over = true);
        }
    }

    /// A linear gain, at most 8. Ringing notes follow it smoothly.
    pub fn set_volume(&mut self, part: usize, gain: f32) {
        if let Some(it) = self.parts.get_mut(part).filter(|_| !gain.is_nan()) {
            let volume = gain.clamp(0.0, MOST_VOLUME);
            it.volume = volume;
            let notes = self.notes_of(part).filter(|it| !it.is_left_over);
            notes.for_each(|it| it.voice.volume = volume);
        }
    }

    /// From A = 440 Hz, by at most a tone. Ringing notes glide there.
    pub fn set_tuning(&mut self, cents: f32) {
        if !cents.is_nan() {
            self.wanted_cents = cents.clamp(-MOST_TUNING_CENTS, MOST_TUNING_CENTS);
        }
    }

    /// As in MIDI, a velocity of 0 lifts the key.
    pub fn note_on(&mut self, part: usize, pitch: u8, velocity: u8) {
        if velocity == 0 {
            return self.note_off(part, pitch);
        }
        let Some(sound) = self.parts.get(part).filter(|_| pitch < 128) else {
            return;
        };
        let (sound, velocity) = (sound.sound.clone(), velocity.min(127));
        for earlier in self.notes_of(part).filter(|it| it.pitch == pitch) {
            earlier.release(RESTRIKE_SECONDS);
        }
        if self.playing.is_empty() {
            self.tuning_cents = self.wanted_cents;
        }
        match sound {
            Sound::BuiltIn(sound) => {
                let note = Note {
                    pitch: pitch.into(),
                    velocity: f32::from(velocity) / 127.0,
                    tuning_cents: self.tuning_cents.max(self.wanted_cents),
                    rate: self.rate,
                    seconds: self.age.unwrap_or(0) as f64 * BLOCK as f64 / f64::from(self.rate),
                };
                let patch = sound.patch(&note, &mut self.random);
                self.start(part, pitch, patch);
            }
            Sound::Preset(preset) => {
                for patch in preset.patches(pitch, velocity) {
                    self.start(part, pitch, patch);
                }
            }
        }
    }

    /// The note rings on while its part's pedal is down.
    pub fn note_off(&mut self, part: usize, pitch: u8) {
        let is_sustained = self.parts.get(part).is_some_and(|it| it.is_sustained);
        for note in self.notes_of(part).filter(|it| it.pitch == pitch) {
            if is_sustained {
                note.stage = note.stage.max(Stage::Sustained);
            } else {
                note.release(f32::INFINITY);
            }
        }
    }

    /// The sustain pedal of one part.
    pub fn set_sustain(&mut self, part: usize, is_down: bool) {
        if let Some(it) = self.parts.get_mut(part) {
            it.is_sustained = is_down;
        }
        let held = self
            .notes_of(part)
            .filter(|it| it.stage == Stage::Sustained);
        held.filter(|_| !is_down)
            .for_each(|it| it.release(f32::INFINITY));
    }

    /// Lifts every key and pedal. The notes die away as they always do.
    pub fn release_all(&mut self) {
        self.parts.iter_mut().for_each(|it| it.is_sustained = false);
        for note in &mut self.playing {
            note.release(f32::INFINITY);
        }
    }

    /// Lifts every key and pedal, and fades all sound out in about 30 ms, the reverb too.
    pub fn silence(&mut self) {
        self.release_all();
        self.playing.iter_mut().for_each(Playing::fade);
        if self.age.is_some() {
            self.silencing.get_or_insert(1.0);
        }
    }

    /// Cuts all sound off at once, for an output that has been stopped. The parts keep their sounds and volumes.
    pub fn reset(&mut self) {
        self.release_all();
        self.playing.clear();
        self.given = BLOCK;
        self.fall_silent();
    }

    /// True when [`add_to`](Self::add_to) would do nothing.
    pub fn is_silent(&self) -> bool {
        self.age.is_none() && self.given == BLOCK
    }

    /// Adds as many samples as the shorter side has. What is added stays under full scale.
    pub fn add_to(&mut self, left: &mut [f32], right: &mut [f32]) {
        let (length, mut done) = (left.len().min(right.len()), 0);
        while done < length && !self.is_silent() {
            if self.given == BLOCK {
                self.render();
                self.given = 0;
            }
            let count = (BLOCK - self.given).min(length - done);
            for (output, side) in [&mut *left, &mut *right].into_iter().zip(&self.block) {
                for (sum, sample) in output[done..][..count].iter_mut().zip(&side[self.given..]) {
                    *sum += sample;
                }
            }
            self.given += count;
            done += count;
        }
    }

    fn notes_of(&mut self, part: usize) -> impl Iterator<Item = &mut Playing> {
        self.playing.iter_mut().filter(move |it| it.part == part)
    }

    fn start(&mut self, part: usize, pitch: u8, patch: Patch) {
        let is_kept = |it: &&mut Playing| it.stage != Stage::Fading;
        if self.playing.iter_mut().filter(is_kept).count() >= POLYPHONY {
            let worth = |it: &Playing| match it.stage {
                Stage::KeyDown => 100.0 * it.voice.loudness(),
                _ => it.voice.loudness(),
            };
            let kept = self.playing.iter_mut().filter(is_kept);
            kept.min_by(|a, b| worth(a).total_cmp(&worth(b)))
                .into_iter()
                .for_each(Playing::fade);
        }
        if self.playing.len() == MOST_VOICES {
            // Only a flood of notes gets here, and under it one cut is not heard.
            let fading = self.playing.iter().position(|it| it.stage == Stage::Fading);
            self.playing.remove(fading.unwrap_or(0));
        }
        self.age.get_or_insert(0);
        self.playing.push(Playing {
            part,
            pitch,
            stage: Stage::KeyDown,
            is_left_over: false,
            voice: Voice::new(patch, self.parts[part].volume),
        });
    }

    fn render(&mut self) {
        let seconds = BLOCK as f32 / self.rate;
        let glide = GLIDE_CENTS_PER_SECOND * seconds;
        self.tuning_cents += (self.wanted_cents - self.tuning_cents).clamp(-glide, glide);
        let (mut dry, mut wet) = (SILENCE, SILENCE);
        self.playing.retain_mut(|it| {
            let (tables, cents) = (&self.tables, self.tuning_cents);
            it.voice
                .add_to((&mut dry, &mut wet), tables, self.rate, cents)
        });
        self.add_reverb(&mut dry, wet, seconds);
        self.limiter.process(&mut dry, self.rate);
        self.block = dry;

        let is_quiet = self.playing.is_empty() && peak(&dry) < INAUDIBLE;
        self.quiet_seconds = if is_quiet {
            self.quiet_seconds + seconds
        } else {
            0.0
        };
        self.age = self.age.map(|age| age + 1);
        if self.quiet_seconds > LONGEST_GAP_SECONDS {
            self.fall_silent();
        }
    }

    /// What follows a silence does not depend on what came before it.
    fn fall_silent(&mut self) {
        self.reverb.clear();
        (self.limiter, self.random) = (Limiter::new(), Rng::with_seed(SEED));
        (self.age, self.quiet_seconds, self.silencing) = (None, 0.0, None);
    }

    fn add_reverb(&mut self, mix: &mut Stereo, wet: Stereo, seconds: f32) {
        let Some(before) = self.silencing else {
            return self.reverb.add_to(mix, wet);
        };
        let (mut tail, gain) = (SILENCE, (before - seconds / FADE_SECONDS).max(0.0));
        self.reverb.add_to(&mut tail, wet);
        for (side, tail) in mix.iter_mut().zip(tail) {
            for ((sum, sample), gain) in side.iter_mut().zip(tail).zip(ramp(before, gain)) {
                *sum += sample * gain;
            }
        }
        self.silencing = (gain > 0.0).then_some(gain);
        if gain == 0.0 {
            self.reverb.clear();
        }
    }
}
