//! What the networks read of a frame, and each key's share of it. The layout is `wiring.py`'s.

use crate::{
    KEYS,
    features::{FEATURES, Features},
    front::{BANDS, CENTS_PER_BAND, LEAST_LEVEL},
    profile::Detuning,
};

/// Changes are taken over this many frames.
const LAGS: [usize; 3] = [2, 8, 24];
const HISTORY: usize = LAGS[2] + 1;
const LEVEL_CHANGES: usize = 3 * FEATURES + BANDS;
/// A power of two, so that a mask keeps an index in bounds.
const INPUTS: usize = (LEVEL_CHANGES + LAGS.len() + 1).next_power_of_two();
const POOLED_BANDS: usize = 12;
pub(super) const BROAD_BANDS: usize = 4 * BANDS / POOLED_BANDS;

pub(super) struct Inputs {
    /// Rings of the latest frame and those before it.
    features: Box<[Features; HISTORY]>,
    log_levels: [f32; HISTORY],
    latest: usize,
    values: Box<[f32; INPUTS]>,
}

impl Inputs {
    pub(super) fn new() -> Self {
        Self {
            features: Box::new([[0; FEATURES]; HISTORY]),
            log_levels: [LEAST_LEVEL.ln(); HISTORY],
            latest: 0,
            values: Box::new([0.0; INPUTS]),
        }
    }

    pub(super) fn reset(&mut self) {
        self.features.fill([0; FEATURES]);
        self.log_levels.fill(LEAST_LEVEL.ln());
    }

    pub(super) fn push(&mut self, features: &Features, level: f32) {
        self.latest = (self.latest + 1) % HISTORY;
        self.features[self.latest] = *features;
        self.log_levels[self.latest] = level.ln();
    }

    /// Brings the values up to the frame last pushed.
    #[inline(always)]
    pub(super) fn scale(&mut self) {
        let ago = LAGS.map(|frames| (self.latest + HISTORY - frames) % HISTORY);
        let (planes, level_changes) = self.values.split_at_mut(LEVEL_CHANGES);
        let [soon, later, longest] = ago.map(|at| &self.features[at]);
        let befores = [
            (&[80; FEATURES], 1.0 / 32.0),
            (soon, 1.0 / 16.0),
            (later, 1.0 / 32.0),
            (longest, 1.0 / 32.0),
        ];
        for (plane, (before, scale)) in planes.chunks_mut(FEATURES).zip(befores) {
            for ((value, &now), &before) in plane
                .iter_mut()
                .zip(&self.features[self.latest])
                .zip(before)
            {
                *value = (f32::from(now) - f32::from(before)) * scale;
            }
        }
        for (change, at) in level_changes.iter_mut().zip(ago) {
            *change = (2.0 * (self.log_levels[self.latest] - self.log_levels[at])).min(3.0);
        }
    }

    /// The four spectra in a few wide bands.
    #[inline(always)]
    pub(super) fn broad(&self) -> [f32; BROAD_BANDS] {
        let bands = self.values.as_chunks::<POOLED_BANDS>().0;
        std::array::from_fn(|band| bands[band].iter().sum::<f32>() / POOLED_BANDS as f32)
    }
}

/// Where each key finds its inputs. One that is out of tune reads between two bands, to the side of
/// its usual ones, so that it looks in tune.
pub(super) struct Wiring {
    in_tune: &'static [u16],
    below: Vec<u16>,
    above: Vec<u16>,
    shares_above: [f32; KEYS],
}

impl Wiring {
    pub(super) fn new(in_tune: &'static [u16]) -> Self {
        Self {
            in_tune,
            below: in_tune.to_vec(),
            above: in_tune.to_vec(),
            shares_above: [0.0; KEYS],
        }
    }

    pub(super) fn retune(&mut self, detuning: &Detuning) {
        let width = self.width();
        for (key, cents) in detuning.iter().enumerate() {
            let bands = cents / CENTS_PER_BAND;
            self.shares_above[key] = bands - bands.floor();
            for at in key * width..(key + 1) * width {
                self.below[at] = moved(self.in_tune[at], bands.floor() as i16);
                self.above[at] = moved(self.in_tune[at], bands.floor() as i16 + 1);
            }
        }
    }

    /// How many inputs each key has.
    pub(super) fn width(&self) -> usize {
        self.in_tune.len() / KEYS
    }

    /// Fills the start of `row`. Not inlined: plain loads beat the gather instructions that the
    /// compiler would choose.
    #[inline(never)]
    pub(super) fn gather(&self, inputs: &Inputs, key: usize, row: &mut [f32]) {
        let (width, share) = (self.width(), self.shares_above[key]);
        let read = |&index: &u16| inputs.values[usize::from(index) % INPUTS];
        for (value, index) in row.iter_mut().zip(&self.below[key * width..][..width]) {
            *value = read(index);
        }
        if share > 0.0 {
            for (value, index) in row.iter_mut().zip(&self.above[key * width..][..width]) {
                *value += share * (read(index) - *value);
            }
        }
    }
}

/// The input this many bands higher. One that is no band stays.
fn moved(index: u16, bands: i16) -> u16 {
    let feature = usize::from(index) % FEATURES;
    if usize::from(index) >= LEVEL_CHANGES || feature >= 4 * BANDS {
        return index;
    }
    let band = (feature % BANDS) as i16;
    index.saturating_add_signed(bands.clamp(-band, BANDS as i16 - 1 - band))
}
