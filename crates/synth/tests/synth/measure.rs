//! Plays the synth, and measures what comes out.

use std::f32::consts::TAU;

use realfft::RealFftPlanner;
use tasto_synth::{Sound, Synth};

pub const RATE: u32 = 48_000;

pub fn synth_with(sound: impl Into<Sound>, rate: u32) -> Synth {
    let mut synth = Synth::new(rate);
    synth.set_sound(0, &sound.into());
    synth
}

/// The left side of the next `seconds`.
pub fn play_at(synth: &mut Synth, seconds: f32, rate: u32) -> Vec<f32> {
    let [mut left, mut right] = [(); 2].map(|()| vec![0.0; (seconds * rate as f32) as usize]);
    synth.add_to(&mut left, &mut right);
    left
}

pub fn play(synth: &mut Synth, seconds: f32) -> Vec<f32> {
    play_at(synth, seconds, RATE)
}

pub fn hz_of(pitch: f32) -> f32 {
    440.0 * ((pitch - 69.0) / 12.0).exp2()
}

pub fn level_db(sound: &[f32]) -> f32 {
    10.0 * (sound.iter().map(|it| it * it).sum::<f32>() / sound.len() as f32).log10()
}

pub fn peak(sound: &[f32]) -> f32 {
    assert!(sound.iter().all(|it| it.is_finite()));
    sound.iter().fold(0.0, |peak, it| it.abs().max(peak))
}

/// The frequency and power of each bin, under a window whose skirts are below -90 dB.
pub fn spectrum(sound: &[f32], rate: u32) -> Vec<(f32, f32)> {
    let window = |index: usize| {
        let x = TAU * index as f32 / sound.len() as f32;
        0.355_768 - 0.487_396 * x.cos() + 0.144_232 * (2.0 * x).cos() - 0.012_604 * (3.0 * x).cos()
    };
    let mut input: Vec<_> = (0..sound.len()).map(|at| sound[at] * window(at)).collect();
    let fft = RealFftPlanner::new().plan_fft_forward(sound.len());
    let mut bins = fft.make_output_vec();
    fft.process(&mut input, &mut bins).unwrap();
    let hz = |bin: usize| bin as f32 * rate as f32 / sound.len() as f32;
    (0..bins.len())
        .map(|at| (hz(at), bins[at].norm_sqr()))
        .collect()
}

/// The share of the power that is at the frequencies which `picks`.
pub fn share_db(spectrum: &[(f32, f32)], picks: impl Fn(f32) -> bool) -> f32 {
    let picked: f32 = spectrum
        .iter()
        .filter(|it| picks(it.0))
        .map(|it| it.1)
        .sum();
    10.0 * (picked / spectrum.iter().map(|it| it.1).sum::<f32>()).log10()
}

/// The share of the power that stands 10 dB over all that is `expected` nearby. The bins must be as wide.
pub fn stray_db(spectrum: &[(f32, f32)], expected: &[(f32, f32)]) -> f32 {
    const NEARBY_BINS: usize = 16;
    let scale = 10.0 * (spectrum.len() as f32 / expected.len() as f32).powi(2);
    let bin_of = |hz: f32| (hz / spectrum[1].0).round() as usize;
    share_db(spectrum, |hz| {
        let bin = bin_of(hz);
        let nearby = &expected[bin.saturating_sub(NEARBY_BINS)..bin + NEARBY_BINS];
        nearby.iter().all(|it| spectrum[bin].1 > scale * it.1)
    })
}

/// How far the power within two semitones of `pitch` lies from it, and its share of the whole.
pub fn cents_from(pitch: f32, sound: &[f32], rate: u32) -> (f32, f32) {
    let (spectrum, cents) = (spectrum(sound, rate), |hz: f32| {
        1200.0 * (hz / hz_of(pitch)).log2()
    });
    let near = spectrum.iter().filter(|it| cents(it.0).abs() < 200.0);
    let (sum, power) = near.fold((0.0, 0.0), |sum, it| {
        (sum.0 + cents(it.0) * it.1, sum.1 + it.1)
    });
    (
        sum / power,
        share_db(&spectrum, |hz| cents(hz).abs() < 200.0),
    )
}

/// The loudest instant over 19 kHz, where only a break in the wave reaches.
pub fn click_db(sound: &[f32]) -> f32 {
    let mut sound = sound.to_vec();
    // Each pass keeps the very top whole, and takes 6 dB from 16 kHz.
    for _ in 0..14 {
        sound = sound
            .windows(3)
            .map(|it| (2.0 * it[1] - it[0] - it[2]) / 4.0)
            .collect();
    }
    20.0 * peak(&sound).log10()
}
