//! Learns the way from the loudspeakers to the microphone while the piano plays.
//!
//! To this the piano is noise: always there, and on the very pitches that the synth plays. So each
//! time and frequency counts only as far as it is free of unexplained sound, and the evidence of
//! many notes is pooled. The piano's phase against the synth's is new at each stroke, and so averages out.
//!
//! | Symbol | Name |
//! |---|---|
//! | x | `played`: Tasto's own sound |
//! | y | `heard`: the microphone |
//! | h | `response` |
//! | e = y − h ∗ x | `error` |

use std::f32::consts::TAU;

use realfft::num_complex::{Complex32, Complex64};

use super::fft::{Fft, hann, product};
use super::solver::{BINS, Precision, SIZE, Solver, Spectra, TAPS, silent_spectra, smooth};
use crate::front::dot;

/// The sound that one update looks at: 256 ms, which parts a note's vibrato from the piano's string.
pub(super) const WINDOW: usize = 4096;
const WINDOW_BINS: usize = WINDOW / 2 + 1;
/// The own sound that most of that window's echo comes from.
const PLAYED_WINDOW: usize = 8192;
/// A ringing string is the same noise in update after update, so each counts for this much less.
const REPETITION: f32 = 6.0;
/// This share of what is heard always counts as noise, or a filter that cancels the piano would feel sure.
const HEARD_SHARE: f32 = 0.1;
/// So does this share of the last update's noise, and of the mean over all frequencies.
const LAST_SHARE: f32 = 0.3;
const MEAN_SHARE: f32 = 1e-3;
/// The noise is smoothed over this many bins.
const NOISE_BINS: f32 = 0.4;
/// What an update keeps of the evidence: a minute's worth, or twelve seconds' while no echo is believed in.
const MEMORY: f32 = 0.998;
const DOUBTING_MEMORY: f32 = 0.99;
const LEVEL_MEMORY: f32 = 0.98;
/// Each side's echo is expected to have up to this share of the power that is heard.
const ECHO_SHARE: f32 = 0.5;
/// The response is tested by a copy that is between one and two times this many updates old.
const TEST_UPDATES: u32 = 3;
const TEST_MEMORY: f32 = 0.95;
/// With less evidence than this, the test says nothing.
const TEST_DOUBT: f32 = 0.3;
/// Trust rises from none to full as this share of what that copy predicts is really heard.
const CONFIRMED: std::ops::Range<f32> = 0.4..0.75;
/// The loop that follows two devices' drift: the shares of a measured lag that go to place and speed.
const LAG_GAIN: f32 = 0.3;
const DRIFT_GAIN: f32 = 0.04;
const LAG_DOUBT: f32 = 1.0;
/// In samples each update: 500 parts in a million.
const MOST_DRIFT: f32 = 1.0;

pub(super) struct Learner {
    pub(super) solver: Solver,
    fft: Fft,
    window: Vec<f32>,
    played_window: Vec<f32>,
    /// Under no window, and under `played_window`.
    played: Spectra,
    recent: Spectra,
    response: Spectra,
    /// Earlier copies of the response, the older first.
    copies: [Spectra; 2],
    /// Under `window`: y, h ∗ x, and the same by the older copy.
    heard: Vec<Complex32>,
    echo: Vec<Complex32>,
    predicted: Vec<Complex32>,
    noise: Vec<f32>,
    weights: Vec<f32>,
    weighted_error: Vec<Complex32>,
    /// What a small delay does to each frequency.
    turns: Vec<Complex32>,
    updates: u32,
    heard_power: f32,
    played_power: f32,
    /// The weighted sums of predicted × heard, and of predicted².
    test: (f32, f32),
    /// In samples each update.
    drift: f32,
}

impl Learner {
    pub(super) fn new() -> Self {
        let bins = || vec![Complex32::ZERO; WINDOW_BINS];
        Self {
            solver: Solver::new(),
            fft: Fft::new(WINDOW),
            window: hann(WINDOW),
            played_window: hann(PLAYED_WINDOW),
            played: silent_spectra(),
            recent: silent_spectra(),
            response: silent_spectra(),
            copies: [silent_spectra(), silent_spectra()],
            heard: bins(),
            echo: bins(),
            predicted: bins(),
            noise: vec![0.0; WINDOW_BINS],
            weights: vec![0.0; WINDOW_BINS],
            weighted_error: vec![Complex32::ZERO; BINS],
            turns: vec![Complex32::ZERO; BINS],
            updates: 0,
            heard_power: 0.0,
            played_power: 0.0,
            test: (0.0, 0.0),
            drift: 0.0,
        }
    }

    pub(super) fn reset(&mut self) {
        self.solver.reset();
        self.copies
            .iter_mut()
            .flatten()
            .for_each(|it| it.fill(Complex32::ZERO));
        self.noise.fill(0.0);
        (self.updates, self.test, self.drift) = (0, (0.0, 0.0), 0.0);
        (self.heard_power, self.played_power) = (0.0, 0.0);
    }

    /// From 0 to 1: how much of the echo that it predicts should be taken out.
    ///
    /// On headphones there is no echo, yet a response can be fitted to the piano's last few notes.
    /// Only a true one still holds half a second later.
    pub(super) fn trust(&self) -> f32 {
        let share = self.test.0 / (self.test.1 + TEST_DOUBT);
        ((share - CONFIRMED.start) / (CONFIRMED.end - CONFIRMED.start)).clamp(0.0, 1.0)
    }

    /// Takes the last [`SIZE`] samples played and the last [`WINDOW`] heard, and sets the solver going.
    pub(super) fn begin_update(&mut self, played: &[Vec<f32>; 2], heard: &[f32]) {
        self.transform(played, heard);
        self.weigh();
        self.test();
        self.add_evidence();
        self.follow_drift();
        let power = |sound: &[f32]| dot(sound, sound);
        let latest = |side: &Vec<f32>| power(&side[SIZE - WINDOW..]);
        self.heard_power = LEVEL_MEMORY * self.heard_power + power(heard) + 1e-12;
        self.played_power =
            LEVEL_MEMORY * self.played_power + played.iter().map(latest).sum::<f32>() + 1e-6;
        self.solver
            .begin(ECHO_SHARE * self.heard_power / self.played_power);
    }

    fn transform(&mut self, played: &[Vec<f32>; 2], heard: &[f32]) {
        let Solver { fft, response, .. } = &mut self.solver;
        for (side, (played, response)) in played.iter().zip(response.chunks(TAPS)).enumerate() {
            let recent = product(&played[SIZE - PLAYED_WINDOW..], &self.played_window);
            fft.forward(played.iter().copied(), &mut self.played[side]);
            fft.forward(recent, &mut self.recent[side]);
            fft.forward(response.iter().copied(), &mut self.response[side]);
        }
        if self.updates.is_multiple_of(TEST_UPDATES) {
            self.copies.swap(0, 1);
            for (copy, response) in self.copies[1].iter_mut().zip(&self.response) {
                copy.copy_from_slice(response);
            }
        }
        self.updates = self.updates.wrapping_add(1);
        for (h, echo) in [
            (&self.response, &mut self.echo),
            (&self.copies[0], &mut self.predicted),
        ] {
            let [left, right] = [0, 1].map(|side| self.played[side].iter().zip(&h[side]));
            let sound = fft.inverse(left.zip(right).map(|(l, r)| l.0 * l.1 + r.0 * r.1));
            self.fft
                .forward(product(&sound[SIZE - WINDOW..], &self.window), echo);
        }
        self.fft
            .forward(product(heard, &self.window), &mut self.heard);
    }

    /// Each bin's weight is one over the power of its noise.
    fn weigh(&mut self) {
        // The weights hold the last noise, until they are written.
        std::mem::swap(&mut self.noise, &mut self.weights);
        for (noise, (heard, echo)) in self.noise.iter_mut().zip(self.heard.iter().zip(&self.echo)) {
            *noise = (heard - echo).norm_sqr() + HEARD_SHARE * heard.norm_sqr();
        }
        let floor = MEAN_SHARE * self.noise.iter().sum::<f32>() / WINDOW_BINS as f32 + 1e-9;
        smooth(&mut self.noise, NOISE_BINS);
        for (last_noise, noise) in self.weights.iter_mut().zip(&self.noise) {
            *last_noise = (REPETITION * (noise + LAST_SHARE * *last_noise + floor)).recip();
        }
    }

    fn test(&mut self) {
        let (mut matched, mut power) = (1e-9, 1e-9);
        for (weight, (predicted, heard)) in self
            .weights
            .iter()
            .zip(self.predicted.iter().zip(&self.heard))
        {
            matched += weight * (heard * predicted.conj()).re;
            power += weight * predicted.norm_sqr();
        }
        self.test = (
            TEST_MEMORY * self.test.0 + matched,
            TEST_MEMORY * self.test.1 + power,
        );
    }

    /// A Newton step's worth: the weighted error's exact gradient, and a Toeplitz stand-in for its Hessian.
    fn add_evidence(&mut self) {
        let memory = DOUBTING_MEMORY + (MEMORY - DOUBTING_MEMORY) * self.trust();
        let errors = self
            .heard
            .iter()
            .zip(&self.echo)
            .map(|(heard, echo)| heard - echo);
        let error = self.fft.inverse(
            errors
                .zip(&self.weights)
                .map(|(error, weight)| error * weight),
        );
        let placed = (0..SIZE).map(|at| match at.checked_sub(SIZE - WINDOW) {
            Some(at) => WINDOW as f32 * error[at] * self.window[at],
            None => 0.0,
        });
        let solver = &mut self.solver;
        solver.fft.forward(placed, &mut self.weighted_error);
        let scale = (WINDOW * WINDOW / PLAYED_WINDOW) as f32;
        for (bin, precision) in solver.precision.iter_mut().enumerate() {
            let weight = scale * self.weights[(bin + 1) * WINDOW / SIZE];
            let recent = [0, 1].map(|side| self.recent[side][bin]);
            let new = Precision {
                sides: recent.map(|side| weight * side.norm_sqr()),
                cross: recent[0].conj() * recent[1] * weight,
            };
            let so_far = new.times([0, 1].map(|side| self.response[side][bin]));
            for (side, so_far) in so_far.into_iter().enumerate() {
                let gradient = self.weighted_error[bin] * self.played[side][bin].conj();
                let evidence = &mut solver.evidence[side][bin];
                *evidence = *evidence * memory + gradient + so_far;
                precision.sides[side] = precision.sides[side] * memory + new.sides[side];
            }
            precision.cross = precision.cross * memory + new.cross;
        }
    }

    /// Two devices' clocks differ, so the whole response slides. The error's phase tells how far.
    fn follow_drift(&mut self) {
        let (mut lag, mut weights) = (0.0, LAG_DOUBT);
        for (bin, (echo, heard)) in self.echo.iter().zip(&self.heard).enumerate() {
            let (speed, weight) = (TAU * bin as f32 / WINDOW as f32, self.weights[bin]);
            lag -= weight * speed * (heard * echo.conj()).im;
            weights += weight * speed * speed * echo.norm_sqr();
        }
        let lag = (lag / weights).clamp(-1.0, 1.0);
        self.drift = (self.drift + DRIFT_GAIN * lag).clamp(-MOST_DRIFT, MOST_DRIFT);
        let shift = f64::from(self.drift + LAG_GAIN * lag);
        let step = Complex64::cis(-std::f64::consts::TAU * shift / SIZE as f64);
        let mut turn = Complex64::ONE;
        for turns in &mut self.turns {
            *turns = Complex32::new(turn.re as f32, turn.im as f32);
            turn *= step;
        }
        let Solver {
            fft,
            evidence,
            response,
            ..
        } = &mut self.solver;
        let copies = self.copies.iter_mut().flatten();
        for spectrum in evidence.iter_mut().chain(&mut self.response).chain(copies) {
            spectrum
                .iter_mut()
                .zip(&self.turns)
                .for_each(|(bin, turn)| *bin *= turn);
        }
        for (taps, spectrum) in response.chunks_mut(TAPS).zip(&self.response) {
            taps.copy_from_slice(&fft.inverse(spectrum.iter().copied())[..TAPS]);
        }
    }
}
