//! Triangular bands, three to a semitone and never narrower than one bin.

use super::{BIN_HZ, BINS};

/// The number of bands in a spectrum.
pub const BANDS: usize = 300;
const BANDS_PER_SEMITONE: usize = 3;
pub(crate) const CENTS_PER_BAND: f32 = 100.0 / BANDS_PER_SEMITONE as f32;
const LOWEST_BAND_PITCH: u8 = 20;
/// A generous bound: a bin lies under two bands, and a low band covers two bins.
const MOST_WEIGHTS: usize = 3 * (BINS + BANDS);

#[derive(Clone)]
pub(super) struct Filterbank {
    reference_hz: f32,
    /// Each band's first bin and number of bins.
    spans: [(usize, usize); BANDS],
    weights: Vec<f32>,
}

impl Filterbank {
    pub(super) fn new() -> Self {
        Self {
            reference_hz: 0.0,
            spans: [(0, 0); BANDS],
            weights: vec![0.0; MOST_WEIGHTS],
        }
    }

    /// Moves the bands so that A4 is at this frequency. It does not allocate.
    pub(super) fn tune(&mut self, reference_hz: f32) {
        if reference_hz == self.reference_hz {
            return;
        }
        self.reference_hz = reference_hz;
        let ratio = (1.0 / (12 * BANDS_PER_SEMITONE) as f32).exp2();
        let mut centre =
            reference_hz / BIN_HZ * ((f32::from(LOWEST_BAND_PITCH) - 69.0) / 12.0).exp2();
        let mut weights = self.weights.iter_mut();
        for span in &mut self.spans {
            let width = (centre * (ratio - 1.0)).max(1.0);
            let bin_after = |position: f32| (position as usize + 1).min(BINS);
            let bins = bin_after(centre - width)..bin_after(centre + width);
            *span = (bins.start, bins.len());
            for (bin, weight) in bins.zip(&mut weights) {
                *weight = (1.0 - (bin as f32 - centre).abs() / width).max(0.0);
            }
            centre *= ratio;
        }
    }

    /// Filters four spectra at once, since one band is too few bins to fill a vector.
    #[inline(always)]
    pub(super) fn apply(&self, bins: &[[f32; 4]; BINS], bands: [&mut [f32; BANDS]; 4]) {
        let mut weights = self.weights.as_slice();
        for (band, &(first, count)) in self.spans.iter().enumerate() {
            let mut sums = [0.0; 4];
            for (bin, weight) in bins[first..][..count].iter().zip(weights) {
                sums = std::array::from_fn(|plane| sums[plane] + weight * bin[plane]);
            }
            weights = &weights[count..];
            [
                bands[0][band],
                bands[1][band],
                bands[2][band],
                bands[3][band],
            ] = sums;
        }
    }
}
