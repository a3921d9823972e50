//! What the instruments' network hears of one key in each frame. All keys share its weights.

use tasto_nn::Rows;

use super::overtones::PITCHES;
use crate::{constant_q::bin_of, nmf::Matrix, spectrogram::Spectrogram};

/// Multiples of the fundamental. The fractions are those of the keys whose overtone it may be.
const PARTIALS: [f32; 16] = [
    1.0,
    2.0,
    3.0,
    4.0,
    5.0,
    6.0,
    7.0,
    8.0,
    10.0,
    0.5,
    1.5,
    2.5,
    1.0 / 3.0,
    2.0 / 3.0,
    4.0 / 3.0,
    0.25,
];
const ONSET_PARTIALS: [f32; 7] = [1.0, 2.0, 3.0, 4.0, 6.0, 0.5, 1.5];
/// In bins: a key that is out of tune, and its neighbour.
const BESIDE: [isize; 4] = [-5, -2, 2, 5];
/// Keys that are mistaken for one another, in semitones.
const RIVALS: [isize; 9] = [0, -1, 1, -12, 12, -19, 19, -24, -7];

/// A section of the sound.
pub(super) struct Heard {
    pub(super) narrow: Spectrogram,
    /// These three are on a scale like that of loudness.
    peaks: Matrix,
    wide: Matrix,
    volumes: Option<Matrix>,
    /// For each frame: the mean of `wide`, and of how much it rose.
    overall: Vec<[f32; 2]>,
}

impl Heard {
    pub(super) fn new(narrow: Spectrogram, wide: Matrix, volumes: Option<Matrix>) -> Self {
        let scaled = |gain: f32| move |level: f32| 0.4 * (gain * level).ln_1p();
        let wide = wide.mapv_into(scaled(4000.0));
        let overall = (0..wide.nrows()).map(|frame| {
            let rise = (&wide.row(frame) - &wide.row(frame.saturating_sub(1)))
                .mapv(|change| change.max(0.0));
            [
                wide.row(frame).mean().unwrap_or(0.0),
                8.0 * rise.mean().unwrap_or(0.0),
            ]
        });
        Self {
            overall: overall.collect(),
            peaks: narrow.magnitudes.mapv(scaled(2500.0)),
            volumes: volumes.map(|volumes| volumes.mapv_into(scaled(150.0))),
            wide,
            narrow,
        }
    }

    pub(super) fn features(&self, voice: usize) -> Rows {
        let [partials, onset_partials] =
            [&PARTIALS[..], &ONSET_PARTIALS].map(|multiples| bins_of(voice, multiples));
        Rows::build(self.peaks.nrows(), |frame, row| {
            for &bin in &partials {
                row.put(
                    (bin - 1..=bin + 1)
                        .map(|bin| at(&self.peaks, frame, bin))
                        .fold(0.0, f32::max),
                );
            }
            for &bin in &partials[..3] {
                row.extend(BESIDE.map(|side| at(&self.peaks, frame, bin + side)));
            }
            // A true partial stands out from what lies beside it.
            for &bin in &partials[3..6] {
                row.put(at(&self.peaks, frame, bin - 4).midpoint(at(&self.peaks, frame, bin + 4)));
            }
            for &bin in &onset_partials {
                let now = at(&self.wide, frame, bin);
                row.extend([
                    now,
                    4.0 * (now - at(&self.wide, frame.wrapping_sub(1), bin)),
                ]);
            }
            row.extend(self.overall[frame]);
            let volume = |rival| {
                self.volumes
                    .as_ref()
                    .map_or(0.0, |it| at(it, frame, voice as isize + rival))
            };
            row.extend(RIVALS.map(volume));
            row.put(self.volumes.is_some());
            row.bins(5, 0.0..=72.0, [voice as f64]);
        })
    }

    /// The key's share of the section's loudest frame.
    pub(super) fn level(&self, voice: usize, frame: usize) -> f32 {
        let bins = bins_of(voice, &PARTIALS[..4])
            .into_iter()
            .flat_map(|bin| bin - 1..=bin + 1);
        bins.map(|bin| at(&self.narrow.magnitudes, frame, bin))
            .sum::<f32>()
            * self.narrow.loudness[frame]
    }
}

fn bins_of(voice: usize, multiples: &[f32]) -> Vec<isize> {
    let cents = 100.0 * (f32::from(*PITCHES.start()) + voice as f32);
    multiples
        .iter()
        .map(|multiple| bin_of(cents + 1200.0 * multiple.log2()))
        .collect()
}

/// Zero off the edge.
fn at(matrix: &Matrix, frame: usize, column: isize) -> f32 {
    matrix.get((frame, column as usize)).copied().unwrap_or(0.0)
}
