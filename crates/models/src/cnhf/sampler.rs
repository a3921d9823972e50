//! The Gibbs sampler of section 4.1. Each block of frames has a random stream of its own, so the
//! result depends on the seed and not on the number of cores.

use std::f32::consts::TAU;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, s};
use rand::{RngExt, SeedableRng};
use rand_distr::Gamma;
use rayon::prelude::*;

use super::{
    hull::HULLS,
    overtones::{OVERTONES, PITCHES, VOICES, overtone_cents},
    voice::{Evidence, Voice},
};
use crate::{
    constant_q::{BINS, CENTS_PER_BIN, bins_around, cents_of},
    fitting::Random,
    nmf::Matrix,
};

const BLOCK_FRAMES: usize = 200;
/// Standard deviations, beyond which an overtone takes no quanta.
const REACH: f32 = 3.0;
/// The shape of the gamma prior on a volume. Under 1, it favours silence.
const VOLUME_SHAPE: f32 = 0.05;
/// The quanta in each cell that belong to no voice, on average.
const STRAY_QUANTA: f32 = 0.05;
const SAME_NOTE_CENTS: f64 = 45.0;
const WIDEST_PARTIAL_CENTS: f64 = 45.0;

pub(super) struct Sampler<'a> {
    quanta: &'a Array2<u16>,
    /// A column for each voice.
    pub(super) volumes: Matrix,
    voices: Vec<Voice>,
    random: Random,
}

/// One overtone of one voice, in one bin.
struct Contribution {
    voice: usize,
    overtone: usize,
    /// How far the bin is from where the overtone would be in tune.
    offset_cents: f32,
    /// The share of the voice's quanta that land here.
    share: f32,
}

impl<'a> Sampler<'a> {
    /// From a random start.
    pub(super) fn new(quanta: &'a Array2<u16>, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let shape = (quanta.nrows(), VOICES);
        Self {
            quanta,
            volumes: Matrix::from_shape_simple_fn(shape, || random.random_range(0.5..1.5)),
            voices: (HULLS.iter().map(|hull| Voice::random(hull, &mut random))).collect(),
            random,
        }
    }

    pub(super) fn sweep(&mut self) {
        let contributions = self.contributions();
        let blocks = (self.quanta.axis_chunks_iter(Axis(0), BLOCK_FRAMES))
            .zip(self.volumes.axis_chunks_iter_mut(Axis(0), BLOCK_FRAMES))
            .map(|(quanta, volumes)| (quanta, volumes, Random::from_rng(&mut self.random)));
        let tally = (blocks.collect::<Vec<_>>().into_par_iter())
            .map(|(quanta, volumes, mut random)| {
                share_out(quanta, volumes, &contributions, &mut random)
            })
            .reduce_with(|a, b| a.iter().zip(b).map(|(a, b)| a + b).collect())
            .unwrap_or_default();

        let mut evidence = [(); VOICES].map(|()| Evidence::default());
        for (contribution, count) in contributions.iter().flatten().zip(tally) {
            let (evidence, count) = (&mut evidence[contribution.voice], f64::from(count));
            let offset = f64::from(contribution.offset_cents);
            evidence.counts[contribution.overtone] += count;
            evidence.offsets += count * offset;
            evidence.squares += count * offset * offset;
        }
        let randoms = [(); VOICES].map(|()| Random::from_rng(&mut self.random));
        let voices = self.voices.par_iter_mut().zip(randoms).enumerate();
        voices.for_each(|(index, (voice, mut random))| {
            voice.draw(&evidence[index], &HULLS[index], &mut random);
        });
    }

    /// Turns the voices' levels into the keys'. Two voices that have met between their keys are one
    /// note, and a voice that is wider than any partial is noise.
    pub(super) fn credit_keys(&self, levels: &mut Matrix) {
        let totals = levels.sum_axis(Axis(0));
        for (lower, pair) in self.voices.windows(2).enumerate() {
            if 100.0 + pair[1].detuning - pair[0].detuning < SAME_NOTE_CENTS {
                let (mut weak, mut strong) =
                    levels.multi_slice_mut((s![.., lower], s![.., lower + 1]));
                if totals[lower] > totals[lower + 1] {
                    (weak, strong) = (strong, weak);
                }
                strong += &weak;
                weak.fill(0.0);
            }
        }
        for (mut levels, voice) in levels.columns_mut().into_iter().zip(&self.voices) {
            levels *= (WIDEST_PARTIAL_CENTS / voice.width).min(1.0).powi(2) as f32;
        }
    }

    /// How far the instrument is from the reference pitch, by its loudest keys. The mean is circular,
    /// since a sharp key also feeds the voice above it, which is then flat.
    pub(super) fn detuning_cents(&self) -> f32 {
        let weights = self.volumes.sum_axis(Axis(0)).pow2();
        // As if one more key were in tune, with ten quanta in every frame. Silence has less.
        let (mut cosines, mut sines) = (100.0 * (self.volumes.nrows() as f32).powi(2), 0.0);
        for (voice, weight) in self.voices.iter().zip(&weights) {
            let (sine, cosine) = (TAU * voice.detuning as f32 / 100.0).sin_cos();
            (cosines, sines) = (cosines + weight * cosine, sines + weight * sine);
        }
        100.0 * sines.atan2(cosines) / TAU
    }

    /// For each bin, what may put quanta in it.
    fn contributions(&self) -> Vec<Vec<Contribution>> {
        let mut contributions: Vec<_> = (0..BINS).map(|_| Vec::new()).collect();
        for (index, (voice, pitch)) in self.voices.iter().zip(PITCHES).enumerate() {
            let (detuning, width) = (voice.detuning as f32, voice.width as f32);
            let peak = CENTS_PER_BIN / (TAU.sqrt() * width);
            for overtone in 0..OVERTONES {
                let in_tune = 100.0 * f32::from(pitch) + overtone_cents(overtone);
                for bin in bins_around(in_tune + detuning, REACH * width) {
                    let offset_cents = cents_of(bin) - in_tune;
                    let density = peak * (-0.5 * ((offset_cents - detuning) / width).powi(2)).exp();
                    contributions[bin].push(Contribution {
                        voice: index,
                        overtone,
                        offset_cents,
                        share: voice.overtones[overtone] as f32 * density,
                    });
                }
            }
        }
        contributions
    }
}

/// Gives each quantum to a contribution (eqs. 19 to 21), and draws the volumes anew (eq. 22). Returns how
/// many each contribution got.
fn share_out(
    quanta: ArrayView2<u16>,
    mut volumes: ArrayViewMut2<f32>,
    contributions: &[Vec<Contribution>],
    random: &mut Random,
) -> Vec<u32> {
    let mut tally = vec![0; contributions.iter().map(Vec::len).sum()];
    let mut bounds = Vec::new();
    for (quanta, mut volumes) in quanta.rows().into_iter().zip(volumes.rows_mut()) {
        let volumes = volumes.as_slice_mut().expect("rows are contiguous");
        let (mut counts, mut first) = ([0u32; VOICES], 0);
        for (&quanta, contributions) in quanta.iter().zip(contributions) {
            if quanta > 0 {
                let mut total = 0.0;
                bounds.clear();
                bounds.extend(contributions.iter().map(|contribution| {
                    total += volumes[contribution.voice] * contribution.share;
                    total
                }));
                for _ in 0..quanta {
                    let lot = random.random::<f32>() * (total + STRAY_QUANTA);
                    let winner = bounds.partition_point(|&bound| bound <= lot);
                    if let Some(contribution) = contributions.get(winner) {
                        counts[contribution.voice] += 1;
                        tally[first + winner] += 1;
                    }
                }
            }
            first += contributions.len();
        }
        for (volume, count) in volumes.iter_mut().zip(counts) {
            let posterior =
                Gamma::new(VOLUME_SHAPE + count as f32, 1.0).expect("the shape is positive");
            *volume = random.sample(posterior).max(1e-12);
        }
    }
    tally
}

#[cfg(test)]
mod tests {
    use rand_distr::Poisson;

    use super::{
        super::hull::normalised,
        super::voice::{MOST_DETUNING_CENTS, WIDTHS},
        *,
    };

    const FRAMES: usize = 240;
    /// Voices, and how far out of tune they are.
    const PLAYED: [(usize, f64); 3] = [(25, -31.0), (33, 12.0), (42, 27.0)];

    fn sounds(frame: usize, player: usize) -> bool {
        frame / 20 % 3 != player
    }

    /// Quanta drawn from the model itself, and the voices that made them.
    fn planted() -> (Array2<u16>, Vec<Voice>) {
        let silence = Array2::zeros((FRAMES, BINS));
        let mut truth = Sampler::new(&silence, 9);
        truth.volumes.fill(0.0);
        for (player, (index, detuning)) in PLAYED.into_iter().enumerate() {
            let corners = &HULLS[index].corners;
            truth.voices[index] = Voice {
                detuning,
                width: 24.0,
                overtones: normalised(std::array::from_fn(|overtone| {
                    corners.iter().map(|corner| corner[overtone]).sum()
                })),
            };
            for frame in (0..FRAMES).filter(|&frame| sounds(frame, player)) {
                truth.volumes[(frame, index)] = 400.0;
            }
        }
        let contributions = truth.contributions();
        let quanta = Array2::from_shape_fn((FRAMES, BINS), |(frame, bin)| {
            let rates =
                (contributions[bin].iter()).map(|s| truth.volumes[(frame, s.voice)] * s.share);
            Poisson::new(rates.sum::<f32>()).map_or(0.0, |count| truth.random.sample(count)) as u16
        });
        (quanta, truth.voices)
    }

    #[test]
    fn every_draw_stays_inside_the_priors() {
        // Lone partials between the keys, which pull the parameters outside.
        let lone = |bin: usize| {
            if bin % 47 == 3 {
                200
            } else {
                u16::from(bin > 300)
            }
        };
        let quanta = Array2::from_shape_fn((40, BINS), |(_, bin)| lone(bin));
        let mut sampler = Sampler::new(&quanta, 1);
        for _ in 0..30 {
            sampler.sweep();
            for (voice, hull) in sampler.voices.iter().zip(HULLS.iter()) {
                assert!(voice.detuning.abs() <= MOST_DETUNING_CENTS, "{voice:?}");
                assert!(WIDTHS.contains(&voice.width), "{voice:?}");
                assert!(hull.contains(&voice.overtones), "{voice:?}");
                assert!((voice.overtones.iter().sum::<f64>() - 1.0).abs() < 1e-6);
            }
            assert!(
                sampler
                    .volumes
                    .iter()
                    .all(|volume| *volume > 0.0 && volume.is_finite())
            );
        }
    }

    #[test]
    fn planted_pitches_widths_overtones_and_volumes_are_recovered() {
        let (quanta, planted) = planted();
        let mut sampler = Sampler::new(&quanta, 1);
        (0..150).for_each(|_| sampler.sweep());
        for (player, (index, _)) in PLAYED.into_iter().enumerate() {
            let (found, planted) = (sampler.voices[index], planted[index]);
            assert!((found.detuning - planted.detuning).abs() < 5.0, "{found:?}");
            assert!((found.width - planted.width).abs() < 4.0, "{found:?}");
            let errors = found.overtones.iter().zip(planted.overtones);
            assert!(
                errors.into_iter().all(|(a, b)| (a - b).abs() < 0.08),
                "{found:?}, {planted:?}"
            );
            for (frame, &volume) in sampler.volumes.column(index).iter().enumerate() {
                assert_eq!(
                    volume > 200.0,
                    sounds(frame, player),
                    "frame {frame}: {volume}"
                );
            }
        }
    }
}
