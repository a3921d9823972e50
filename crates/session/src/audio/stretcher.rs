//! Plays a recording at another speed and the same pitch: a phase vocoder, in which the bins of each
//! spectral peak turn together (identity phase locking, after Laroche and Dolson).

use std::f32::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::clip_audio::ClipAudio;

/// At least. A shorter frame would not tell the partials of a bass note apart.
const FRAME_SECONDS: f64 = 0.06;
const OVERLAP: usize = 4;

/// Only [`Stretcher::new`] allocates.
pub(super) struct Stretcher {
    rate: f64,
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    window: Vec<f32>,
    /// Of the recording: a frame, and a hop before it.
    samples: Vec<f32>,
    frame: Vec<f32>,
    scratch: Vec<Complex32>,
    /// Of its later frame and its earlier.
    spectra: [Vec<Complex32>; 2],
    /// Of the last frame that was played.
    played: Vec<Complex32>,
    /// The sum of the frames so far, from the start of this hop.
    pending: Vec<f32>,
    /// How much of this hop has been given. `None` before the first.
    given: Option<usize>,
}

impl Stretcher {
    pub fn new(rate: f64) -> Self {
        let size = ((FRAME_SECONDS * rate) as usize).next_power_of_two();
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(size),
            planner.plan_fft_inverse(size),
        );
        let hann = |at: usize| (PI * at as f32 / size as f32).sin().powi(2);
        let scratch = forward.get_scratch_len().max(inverse.get_scratch_len());
        Self {
            rate,
            window: (0..size).map(hann).collect(),
            samples: vec![0.0; size + size / OVERLAP],
            frame: vec![0.0; size],
            scratch: vec![Complex32::ZERO; scratch],
            spectra: [forward.make_output_vec(), forward.make_output_vec()],
            played: forward.make_output_vec(),
            pending: vec![0.0; size],
            given: None,
            forward,
            inverse,
        }
    }

    /// What comes next does not follow on.
    pub fn restart(&mut self) {
        self.given = None;
    }

    /// The next sample. `place` gives the recording's time so many seconds of listening from now.
    pub fn next(&mut self, audio: &ClipAudio, place: impl Fn(f64) -> f64) -> f32 {
        let hop = self.window.len() / OVERLAP;
        let frames_due = match self.given {
            Some(given) => usize::from(given == hop),
            None => {
                self.pending.fill(0.0);
                self.played.fill(Complex32::ZERO);
                OVERLAP
            }
        };
        for hops_ago in (0..frames_due).rev() {
            let ahead = (OVERLAP / 2) as f64 - hops_ago as f64;
            self.add_frame(audio, place(ahead * hop as f64 / self.rate));
            self.given = Some(0);
        }
        let given = self.given.unwrap_or(0);
        self.given = Some(given + 1);
        self.pending[given]
    }

    fn add_frame(&mut self, audio: &ClipAudio, centre: f64) {
        let (size, hop) = (self.window.len(), self.window.len() / OVERLAP);
        for (at, sample) in self.samples.iter_mut().enumerate() {
            *sample = audio.at(centre + (at as f64 - (size / 2 + hop) as f64) / self.rate);
        }
        for (spectrum, first) in self.spectra.iter_mut().zip([hop, 0]) {
            let weighted = self.samples[first..].iter().zip(&self.window);
            (self.frame.iter_mut().zip(weighted)).for_each(|(out, (a, b))| *out = a * b);
            // It fails only on buffers that are not its own.
            let _ =
                (self.forward).process_with_scratch(&mut self.frame, spectrum, &mut self.scratch);
        }
        self.turn_peaks();
        let spectrum = &mut self.spectra[0];
        spectrum.copy_from_slice(&self.played);
        (spectrum[0].im, spectrum[size / 2].im) = (0.0, 0.0);
        let _ = (self.inverse).process_with_scratch(spectrum, &mut self.frame, &mut self.scratch);

        // The squares of the windows add up to 3/8 of their number.
        let gain = 8.0 / (3 * OVERLAP * size) as f32;
        self.pending.copy_within(hop.., 0);
        self.pending[size - hop..].fill(0.0);
        for ((sum, sample), weight) in self.pending.iter_mut().zip(&self.frame).zip(&self.window) {
            *sum += gain * weight * sample;
        }
    }

    /// Each peak goes on from the phase that was played, by as much as it turns in a hop.
    fn turn_peaks(&mut self) {
        let [now, before] = &self.spectra;
        let (power, mut start) = (|bin: usize| now[bin].norm_sqr(), 0);
        while start < now.len() {
            let last = now.len() - 1;
            let peak = (start..last).find(|&bin| power(bin + 1) <= power(bin));
            let peak = peak.unwrap_or(last);
            let trough = (peak..last).find(|&bin| power(bin + 1) > power(bin));
            let end = trough.unwrap_or(last) + 1;
            let turn = self.played[peak] * before[peak].conj();
            let turn = match turn.norm() {
                length @ 1e-12.. => turn / length,
                _ => Complex32::ONE,
            };
            (start..end).for_each(|bin| self.played[bin] = now[bin] * turn);
            start = end;
        }
    }
}
