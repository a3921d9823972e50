//! Single cycles, one for each few keys, with no harmonic that could alias.

use realfft::RealFftPlanner;
use realfft::num_complex::Complex;

use crate::block::{highest_hz, hz_of};

const BITS: u32 = 11;
const LENGTH: usize = 1 << BITS;
/// With no more than these, interpolating in straight lines errs by under -80 dB.
const MOST_HARMONICS: usize = LENGTH / 8;
const KEYS_PER_TABLE: usize = 3;
const TABLES: usize = 128_usize.div_ceil(KEYS_PER_TABLE);

#[derive(Clone, Copy)]
pub enum Wave {
    Saw,
    /// A saw, through the resonances of a violin's body and bridge.
    Bowed,
    Square,
}

impl Wave {
    const ALL: [Self; 3] = [Self::Saw, Self::Bowed, Self::Square];

    fn amplitude(self, harmonic: usize, hz: f32) -> f32 {
        let bump = |centre: f32, octaves: f32| (-((hz / centre).log2() / octaves).powi(2)).exp();
        let colour = match self {
            Self::Saw => 1.0,
            Self::Bowed => {
                1.0 + 0.5 * bump(290.0, 0.3) + 0.7 * bump(500.0, 0.35) - 0.45 * bump(1400.0, 0.4)
                    + 0.8 * bump(2700.0, 0.5)
            }
            Self::Square => (harmonic % 2) as f32,
        };
        colour / harmonic as f32
    }
}

/// Each sample, and the step from it to the next.
pub struct Table([[f32; 2]; LENGTH]);

impl Table {
    #[inline(always)]
    pub fn at(&self, phase: u32) -> f32 {
        const FRACTION: u32 = 1 << (32 - BITS);
        let [sample, step] = self.0[(phase / FRACTION) as usize];
        sample + step * ((phase % FRACTION) as f32 / FRACTION as f32)
    }
}

pub struct Wavetables(Vec<Table>);

impl Wavetables {
    /// All have an RMS of 1, but those that are too high to have any harmonic.
    pub fn new(rate: f32) -> Self {
        let fft = RealFftPlanner::<f32>::new().plan_fft_inverse(LENGTH);
        let table = |wave: Wave, index: usize| {
            let top_hz = hz_of(((index + 1) * KEYS_PER_TABLE) as f32);
            let middle_hz = hz_of((index as f32 + 0.5) * KEYS_PER_TABLE as f32);
            let harmonics = ((highest_hz(rate) / top_hz) as usize).min(MOST_HARMONICS);
            let mut spectrum = fft.make_input_vec();
            for (harmonic, bin) in spectrum.iter_mut().enumerate().skip(1).take(harmonics) {
                *bin = Complex::new(0.0, wave.amplitude(harmonic, harmonic as f32 * middle_hz));
            }
            let power = 2.0 * spectrum.iter().map(Complex::norm_sqr).sum::<f32>();
            let scale = power.max(1e-9).sqrt().recip();
            let mut cycle = fft.make_output_vec();
            fft.process(&mut spectrum, &mut cycle)
                .expect("the plan made both buffers");
            Table(std::array::from_fn(|at| {
                [cycle[at], cycle[(at + 1) % LENGTH] - cycle[at]].map(|value| value * scale)
            }))
        };
        let all = Wave::ALL.into_iter();
        Self(
            all.flat_map(|wave| (0..TABLES).map(move |index| table(wave, index)))
                .collect(),
        )
    }

    pub fn get(&self, wave: Wave, pitch: f32) -> &Table {
        let index = (pitch as usize / KEYS_PER_TABLE).min(TABLES - 1);
        &self.0[wave as usize * TABLES + index]
    }
}
