//! A few oscillators on one note, each with its own tuning, vibrato and place, like a section of players.

use crate::block::{BLOCK, Mono, SILENCE, Stereo, phase_of, sine};
use crate::wavetable::{Wave, Wavetables};

const MOST_OSCILLATORS: usize = 4;
/// A cent, as a share of a frequency. For a few of them, adding is as good as multiplying.
const CENT: f32 = 0.000_577_8;
/// Players begin a note straight, and warm it in this time.
const VIBRATO_RISE_SECONDS: f32 = 0.5;

#[derive(Clone, Copy)]
pub struct Oscillator {
    pub wave: Wave,
    pub cents: f32,
    /// Left and right.
    pub gains: [f32; 2],
    pub phase: u32,
    pub vibrato_hz: f32,
    pub vibrato_cents: f32,
    pub vibrato_phase: u32,
}

pub struct Ensemble {
    /// As tuned when the note began. It chooses the tables.
    pitch: f32,
    hz: f32,
    vibrato_depth: f32,
    oscillators: [Option<Oscillator>; MOST_OSCILLATORS],
}

impl Ensemble {
    pub fn new(pitch: f32, hz: f32, oscillators: impl IntoIterator<Item = Oscillator>) -> Self {
        let mut oscillators = oscillators.into_iter().fuse();
        Self {
            pitch,
            hz,
            vibrato_depth: 0.0,
            oscillators: std::array::from_fn(|_| oscillators.next()),
        }
    }

    /// `ratio` multiplies every frequency.
    pub fn render(&mut self, tables: &Wavetables, rate: f32, ratio: f32) -> Stereo {
        let seconds = BLOCK as f32 / rate;
        self.vibrato_depth = (self.vibrato_depth + seconds / VIBRATO_RISE_SECONDS).min(1.0);
        let mut block = SILENCE;
        for it in self.oscillators.iter_mut().flatten() {
            it.vibrato_phase = it
                .vibrato_phase
                .wrapping_add(phase_of(it.vibrato_hz * seconds));
            let cents = it.cents + it.vibrato_cents * self.vibrato_depth * sine(it.vibrato_phase);
            let step = phase_of(self.hz * ratio * (1.0 + CENT * cents) / rate);
            let table = tables.get(it.wave, self.pitch);
            let wave: Mono = std::array::from_fn(|index| {
                table.at(it.phase.wrapping_add(step.wrapping_mul(index as u32)))
            });
            it.phase = it.phase.wrapping_add(step.wrapping_mul(BLOCK as u32));
            for (side, gain) in block.iter_mut().zip(it.gains) {
                for (sum, sample) in side.iter_mut().zip(wave) {
                    *sum += gain * sample;
                }
            }
        }
        block
    }
}
