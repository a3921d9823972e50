//! A polyphase resampler that takes one sample at a time. A block-based one would add its block
//! to the delay of every note.

use std::f64::consts::PI;

use super::ANALYSIS_RATE;

/// Half the filter's length, in samples at the lower of the two rates. It is also the delay.
const HALF_WIDTH: usize = 16;
/// The −6 dB point, as a share of the lower Nyquist frequency.
const CUTOFF: f64 = 0.92;
/// Every usual rate needs fewer. Other rates use the phase just before the exact one.
const MOST_PHASES: usize = 640;
const LANES: usize = 8;

/// From any rate to the analysis rate, one sample at a time.
#[derive(Clone)]
pub struct Resampler {
    input_rate: i64,
    taps: usize,
    phases: usize,
    /// `taps` weights for each phase, oldest sample first.
    filters: Vec<f32>,
    /// The last `taps` samples, written twice so that they can always be read in one piece.
    history: Vec<f32>,
    oldest: usize,
    /// How far the next output lies after the filter's middle sample, in input samples ×
    /// `ANALYSIS_RATE`. Whole numbers cannot drift.
    ahead: i64,
}

impl Resampler {
    /// From this rate.
    pub fn new(input_rate: u32) -> Self {
        let stretch = (f64::from(input_rate) / f64::from(ANALYSIS_RATE)).max(1.0);
        let taps = ((2.0 * HALF_WIDTH as f64 * stretch) as usize).next_multiple_of(LANES);
        let phases = (1..MOST_PHASES)
            .find(|phases| (phases * input_rate as usize).is_multiple_of(ANALYSIS_RATE as usize))
            .unwrap_or(MOST_PHASES);
        let filters = (0..phases)
            .flat_map(|phase| low_pass(taps, phase as f64 / phases as f64, CUTOFF / stretch))
            .collect();
        let history = vec![0.0; 2 * taps];
        let mut resampler = Self {
            input_rate: input_rate.into(),
            taps,
            phases,
            filters,
            history,
            oldest: 0,
            ahead: 0,
        };
        resampler.reset();
        resampler
    }

    pub(crate) fn reset(&mut self) {
        self.history.fill(0.0);
        self.ahead = (self.taps as i64 / 2 + 1) * i64::from(ANALYSIS_RATE);
    }

    /// From now on it emits when `other` does, which must have the same rate. It has heard only silence.
    pub(super) fn fall_in_with(&mut self, other: &Self) {
        self.history.fill(0.0);
        self.ahead = other.ahead;
    }

    /// Takes one sample and emits up to two. Output n is the signal at n / `ANALYSIS_RATE` seconds.
    #[inline]
    pub fn push(&mut self, sample: f32, mut emit: impl FnMut(f32)) {
        self.history[self.oldest] = sample;
        self.history[self.oldest + self.taps] = sample;
        self.oldest = if self.oldest + 1 == self.taps {
            0
        } else {
            self.oldest + 1
        };
        self.ahead -= i64::from(ANALYSIS_RATE);
        while self.ahead < i64::from(ANALYSIS_RATE) {
            let phase = self.ahead as usize * self.phases / ANALYSIS_RATE as usize;
            emit(dot(
                &self.filters[phase * self.taps..][..self.taps],
                &self.history[self.oldest..][..self.taps],
            ));
            self.ahead += self.input_rate;
        }
    }
}

/// A Blackman-windowed sinc with unit gain, centred `fraction` of a sample after the middle tap.
fn low_pass(taps: usize, fraction: f64, cutoff: f64) -> impl Iterator<Item = f32> {
    let half = (taps / 2) as f64;
    let shape = move |tap: usize| {
        let x = PI * (tap as f64 - (half - 1.0) - fraction);
        let sinc = if x == 0.0 {
            cutoff
        } else {
            (cutoff * x).sin() / x
        };
        sinc * (0.42 + 0.5 * (x / half).cos() + 0.08 * (2.0 * x / half).cos())
    };
    let gain: f64 = (0..taps).map(shape).sum();
    (0..taps).map(move |tap| (shape(tap) / gain) as f32)
}

/// The lengths are multiples of eight.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a
        .as_chunks::<LANES>()
        .0
        .iter()
        .zip(b.as_chunks::<LANES>().0)
    {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resampled_tone(rate: u32, hz: f64) -> Vec<f32> {
        let (mut resampler, mut output) = (Resampler::new(rate), Vec::new());
        for n in 0..rate / 4 {
            let sample = (2.0 * PI * hz * f64::from(n) / f64::from(rate)).sin();
            resampler.push(sample as f32, |sample| output.push(sample));
        }
        output
    }

    #[test]
    fn a_tone_keeps_its_level_and_its_place_in_time() {
        for rate in [8_000, 11_025, 16_000, 44_100, 47_999, 96_000, 192_000] {
            let output = resampled_tone(rate, 2000.0);
            assert!(
                (3960..=4000).contains(&output.len()),
                "{rate} Hz: at most 2.5 ms is held back"
            );
            for (n, &sample) in output.iter().enumerate().skip(100) {
                let expected = (2.0 * PI * 2000.0 * n as f64 / 16_000.0).sin();
                assert!(
                    (f64::from(sample) - expected).abs() < 2e-3,
                    "{rate} Hz, sample {n}"
                );
            }
        }
    }

    #[test]
    fn treble_does_not_fold_back() {
        assert!(
            resampled_tone(44_100, 9000.0)[100..]
                .iter()
                .all(|sample| sample.abs() < 1e-3)
        );
    }
}
