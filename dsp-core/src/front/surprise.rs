//! What is new in the sound. A ringing string advances its phase steadily, so each bin can be
//! foretold; what the forecast misses is a fresh stroke. Unlike a rise in magnitude, this shows a
//! key struck again while it rings, and a soft note on a loud one's partials.

use realfft::num_complex::Complex32;

use super::BINS;

/// How many frames ahead the two forecasts look: one for speed, one for resolution.
const SOON: usize = 2;
const LATER: usize = 5;

/// Real and imaginary parts apart, which vectorises better than pairs.
#[derive(Clone, Copy)]
struct Bins {
    re: [f32; BINS],
    im: [f32; BINS],
}

impl Bins {
    const ZERO: Self = Self {
        re: [0.0; BINS],
        im: [0.0; BINS],
    };

    #[inline(always)]
    fn get(&self, bin: usize) -> Complex32 {
        Complex32::new(self.re[bin], self.im[bin])
    }

    #[inline(always)]
    fn replace(&mut self, bin: usize, value: Complex32) -> Complex32 {
        let old = self.get(bin);
        (self.re[bin], self.im[bin]) = (value.re, value.im);
        old
    }
}

#[derive(Clone)]
pub(super) struct Forecaster {
    previous: Bins,
    /// Its angle is each bin's phase advance in one hop, averaged over the last few.
    advance: Bins,
    soon: [Bins; SOON],
    later: [Bins; LATER],
    frames: usize,
}

impl Forecaster {
    pub(super) fn new() -> Self {
        Self {
            previous: Bins::ZERO,
            advance: Bins::ZERO,
            soon: [Bins::ZERO; SOON],
            later: [Bins::ZERO; LATER],
            frames: 0,
        }
    }

    pub(super) fn reset(&mut self) {
        *self = Self::new();
    }

    /// Writes, for each bin: its magnitude in `long` and in `short`, and the two forecasts' misses.
    #[inline(always)]
    pub(super) fn measure(
        &mut self,
        long: &[Complex32],
        short: &[Complex32],
        bins: &mut [[f32; 4]; BINS],
    ) {
        let (long, short) = (&long[..BINS], &short[..BINS]);
        let (soon, later) = (
            &mut self.soon[self.frames % SOON],
            &mut self.later[self.frames % LATER],
        );
        // Apart first: written straight into `bins`, the loop would vectorise only four wide.
        let mut planes = [[0.0; BINS]; 4];
        self.frames = (self.frames + 1) % (SOON * LATER);
        for bin in 0..BINS {
            let now = long[bin];
            // The tiny constant keeps silence from decaying into denormals or dividing by zero.
            let advance =
                self.advance.get(bin) * 0.5 + now * self.previous.replace(bin, now).conj() + 1e-18;
            self.advance.replace(bin, advance);
            let hop = advance * (1.0 / (advance.norm_sqr() + 1e-37).sqrt());
            let two_hops = hop * hop;
            let soon_miss = now - soon.replace(bin, now * two_hops);
            let later_miss = now - later.replace(bin, now * two_hops * two_hops * hop);
            planes[0][bin] = magnitude(now);
            planes[1][bin] = magnitude(short[bin]);
            planes[2][bin] = magnitude(soon_miss);
            planes[3][bin] = magnitude(later_miss);
        }
        for (bin, values) in bins.iter_mut().enumerate() {
            *values = [
                planes[0][bin],
                planes[1][bin],
                planes[2][bin],
                planes[3][bin],
            ];
        }
    }

    /// A bin's phase advance in one hop, in turns.
    pub(super) fn turns_per_hop(&self, bin: usize) -> f32 {
        self.advance.get(bin).arg() / std::f32::consts::TAU
    }
}

/// `Complex::norm` guards against overflow, at the price of a library call.
#[inline(always)]
fn magnitude(value: Complex32) -> f32 {
    value.norm_sqr().sqrt()
}
