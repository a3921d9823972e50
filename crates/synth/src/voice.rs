//! One sounding note: a source, through a low-pass, under an envelope.

use crate::block::{BLOCK, Stereo, gain_of, phase_of, ramp, sine};
use crate::ensemble::Ensemble;
use crate::envelope::{Envelope, Shape};
use crate::filter::LowPass;
use crate::partials::Partials;
use crate::sampler::Sampler;
use crate::wavetable::Wavetables;

/// A voice ends when its envelope has fallen by 80 dB.
const INAUDIBLE: f32 = 1e-4;
const VOLUME_SECONDS: f32 = 0.015;

pub enum Source {
    Ensemble(Ensemble),
    Partials(Partials),
    Sampler(Sampler),
}

/// How far an envelope or a slow sine moves the sound, at its top.
#[derive(Clone, Copy, Default)]
pub struct Depth {
    pub pitch_cents: f32,
    pub cutoff_cents: f32,
    /// Left and right.
    pub db: [f32; 2],
}

#[derive(Clone, Copy, Default)]
pub struct Lfo {
    pub hz: f32,
    pub delay: f32,
    pub phase: u32,
    pub depth: Depth,
}

/// How one note is to sound.
pub struct Patch {
    pub source: Source,
    /// Left and right.
    pub gains: [f32; 2],
    pub envelope: Shape,
    /// The cutoff in hertz, and the Q.
    pub low_pass: Option<(f32, f32)>,
    pub sweep: (Shape, Depth),
    pub lfos: [Lfo; 2],
    /// The share that goes to the reverb.
    pub reverb: f32,
}

impl Patch {
    pub fn new(source: Source, gain: f32, envelope: Shape, reverb: f32) -> Self {
        Self {
            source,
            gains: [gain; 2],
            envelope,
            low_pass: None,
            sweep: Default::default(),
            lfos: Default::default(),
            reverb,
        }
    }
}

pub struct Voice {
    patch: Patch,
    envelope: Envelope,
    sweep: Envelope,
    filter: LowPass,
    /// What the part's volume is, and what this voice has reached on its way there.
    pub volume: f32,
    smoothed_volume: f32,
    /// At the end of the last block.
    gains: [f32; 2],
}

impl Voice {
    pub fn new(patch: Patch, volume: f32) -> Self {
        Self {
            envelope: Envelope::new(patch.envelope),
            sweep: Envelope::new(patch.sweep.0),
            filter: LowPass::default(),
            volume,
            smoothed_volume: volume,
            gains: [0.0; 2],
            patch,
        }
    }

    /// Lets it die away, in no more than `longest` seconds.
    pub fn release(&mut self, longest: f32) {
        self.envelope.release(longest);
        self.sweep.release(f32::INFINITY);
        if let Source::Sampler(sampler) = &mut self.patch.source {
            sampler.release();
        }
    }

    /// How much it would be missed.
    pub fn loudness(&self) -> f32 {
        self.envelope.ceiling() * self.volume * (self.patch.gains[0] + self.patch.gains[1])
    }

    /// Adds a block to `dry` and `wet`. Returns `false` once it has ended.
    pub fn add_to(
        &mut self,
        (dry, wet): (&mut Stereo, &mut Stereo),
        tables: &Wavetables,
        rate: f32,
        tuning_cents: f32,
    ) -> bool {
        let seconds = BLOCK as f32 / rate;
        self.envelope.advance(seconds);
        let moved = self.modulate(seconds);
        let ratio = ((tuning_cents + moved.pitch_cents) / 1200.0).exp2();
        let block = match &mut self.patch.source {
            Source::Ensemble(ensemble) => Some(ensemble.render(tables, rate, ratio)),
            Source::Partials(partials) => partials.render(rate, ratio),
            Source::Sampler(sampler) => sampler.render(rate, ratio),
        };
        let Some(mut block) = block else { return false };
        if let Some((hz, q)) = self.patch.low_pass {
            let cutoff = hz * (moved.cutoff_cents / 1200.0).exp2() / rate;
            self.filter.process(&mut block, cutoff, q);
        }

        let share = (seconds / VOLUME_SECONDS).min(1.0);
        let gap = self.smoothed_volume - self.volume;
        self.smoothed_volume = self.volume
            + if gap.abs() > 1e-6 {
                gap * (1.0 - share)
            } else {
                0.0
            };
        let goes_on = self.envelope.ceiling() > INAUDIBLE;
        let level = self.envelope.gain() * self.smoothed_volume * f32::from(goes_on);
        for side in 0..2 {
            let gain = level * self.patch.gains[side] * gain_of(moved.db[side]);
            let gains = ramp(std::mem::replace(&mut self.gains[side], gain), gain);
            for index in 0..BLOCK {
                let sample = block[side][index] * gains[index];
                dry[side][index] += sample;
                wet[side][index] += sample * self.patch.reverb;
            }
        }
        goes_on
    }

    fn modulate(&mut self, seconds: f32) -> Depth {
        let mut sum = Depth::default();
        let mut add = |depth: Depth, value: f32| {
            sum.pitch_cents += depth.pitch_cents * value;
            sum.cutoff_cents += depth.cutoff_cents * value;
            sum.db = [0, 1].map(|side| sum.db[side] + depth.db[side] * value);
        };
        self.sweep.advance(seconds);
        add(self.patch.sweep.1, self.sweep.value());
        for lfo in &mut self.patch.lfos {
            if lfo.delay > 0.0 {
                lfo.delay -= seconds;
            } else {
                lfo.phase = lfo.phase.wrapping_add(phase_of(lfo.hz * seconds));
                add(lfo.depth, sine(lfo.phase));
            }
        }
        sum
    }
}
