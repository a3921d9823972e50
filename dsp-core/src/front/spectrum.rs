use std::sync::Arc;

use realfft::{RealFftPlanner, RealToComplex, num_complex::Complex32};
use tasto_nn::simd::vectorised;

use super::{
    BANDS, BINS, FFT_SIZE, Frame,
    filterbank::Filterbank,
    level::{LEAST_LEVEL, Level},
    surprise::Forecaster,
    tuning::{FRAMES_PER_UPDATE, KnownTuning, Players, Tuning},
};
use crate::Settings;

/// How far ahead a recording is heard for its tuning.
pub const OPENING_FRAMES: usize = 1000;

/// One frame in bands that follow the tuning. All are divided by `level`, so gain does not matter.
#[derive(Clone)]
pub struct Spectra {
    /// Magnitudes under the long window.
    pub long: [f32; BANDS],
    /// Magnitudes under the short window.
    pub short: [f32; BANDS],
    /// What the sound of 20 ms ago did not foretell.
    pub sudden: [f32; BANDS],
    /// What the sound of 50 ms ago did not foretell.
    pub fresh: [f32; BANDS],
    /// How loud the sound has lately been, on the scale of the long spectrum's sum.
    pub level: f32,
    /// Whether the frame is below the gate.
    pub gated: bool,
}

impl Spectra {
    const SILENT: Self = Self {
        long: [0.0; BANDS],
        short: [0.0; BANDS],
        sudden: [0.0; BANDS],
        fresh: [0.0; BANDS],
        level: LEAST_LEVEL,
        gated: true,
    };
}

/// Turns consecutive frames into [`Spectra`]. Only `new` allocates.
#[derive(Clone)]
pub struct SpectrumAnalyser {
    settings: Settings,
    fft: Arc<dyn RealToComplex<f32>>,
    input: Vec<f32>,
    scratch: Vec<Complex32>,
    transforms: [Vec<Complex32>; 2],
    forecaster: Box<Forecaster>,
    bins: Box<[[f32; 4]; BINS]>,
    filterbank: Filterbank,
    tuning: Tuning,
    level: Level,
    spectra: Spectra,
}

impl SpectrumAnalyser {
    /// An analyser with this gate and tuning.
    pub fn new(settings: &Settings) -> Self {
        let fft = RealFftPlanner::new().plan_fft_forward(FFT_SIZE);
        let mut analyser = Self {
            settings: *settings,
            input: fft.make_input_vec(),
            scratch: fft.make_scratch_vec(),
            transforms: [fft.make_output_vec(), fft.make_output_vec()],
            fft,
            forecaster: Box::new(Forecaster::new()),
            bins: Box::new([[0.0; 4]; BINS]),
            filterbank: Filterbank::new(),
            tuning: Tuning::default(),
            level: Level::default(),
            spectra: Spectra::SILENT,
        };
        analyser.configure(settings);
        analyser
    }

    pub(crate) fn configure(&mut self, settings: &Settings) {
        self.settings = settings.sanitised();
        self.tuning.configure(&self.settings);
    }

    pub(crate) fn reset(&mut self) {
        self.tuning.reset(&self.settings);
        self.rewind();
    }

    /// It starts at this tuning after each reset, and glides to a fixed one at once.
    pub(crate) fn expect_tuning(&mut self, known: Option<KnownTuning>) {
        self.tuning.known = known;
    }

    /// The same, and it goes there now if it has heard no piano yet.
    pub(crate) fn start_at_tuning(&mut self, known: Option<KnownTuning>) {
        self.expect_tuning(known);
        self.tuning.start_at_known(&self.settings);
    }

    /// Who plays in the coming frames.
    pub(crate) fn tune_by(&mut self, players: Players) {
        self.tuning.players = players;
    }

    pub(crate) fn settled_tuning_hz(&self) -> Option<f32> {
        self.tuning.settled_hz()
    }

    pub(crate) fn expecting(settings: &Settings, known: Option<KnownTuning>) -> Self {
        let mut analyser = Self::new(settings);
        analyser.expect_tuning(known);
        analyser.reset();
        analyser
    }

    /// Listens ahead to these frames, so that even their first note is heard in tune.
    pub fn tune_to(&mut self, opening: impl Iterator<Item = Frame>) {
        if self.settings.follow_tuning && self.tuning.fixed_cents().is_none() {
            for frame in opening {
                self.analyse(&frame);
            }
            self.rewind();
        }
    }

    fn rewind(&mut self) {
        self.forecaster.reset();
        self.level = Level::default();
        self.spectra = Spectra::SILENT;
    }

    /// The pitch of the piano's A4, as far as it is known.
    pub fn tuning_hz(&self) -> f32 {
        self.tuning.piano_hz()
    }

    /// The spectra of the next frame.
    pub fn analyse(&mut self, frame: &Frame) -> &Spectra {
        for (windowed, transform) in [&frame.long[..], &frame.short]
            .into_iter()
            .zip(&mut self.transforms)
        {
            let (sound, padding) = self.input.split_at_mut(windowed.len());
            sound.copy_from_slice(windowed);
            padding.fill(0.0);
            self.fft
                .process_with_scratch(&mut self.input, transform, &mut self.scratch)
                .expect("the plan made these buffers");
        }
        self.filterbank.tune(self.tuning.hz());
        vectorised(
            #[inline(always)]
            || self.measure_bands(),
        );
        self.spectra.gated = frame.level_db() < self.settings.gate_db;
        if self.settings.follow_tuning
            && !self.spectra.gated
            && frame.index().is_multiple_of(FRAMES_PER_UPDATE)
        {
            self.tuning.update(&self.bins, &self.forecaster);
        }
        &self.spectra
    }

    #[inline(always)]
    fn measure_bands(&mut self) {
        let Spectra {
            long,
            short,
            sudden,
            fresh,
            level,
            ..
        } = &mut self.spectra;
        self.forecaster
            .measure(&self.transforms[0], &self.transforms[1], &mut self.bins);
        self.filterbank
            .apply(&self.bins, [long, short, sudden, fresh]);
        *level = self.level.follow(long.iter().sum(), fresh.iter().sum());
        let gain = level.recip();
        for spectrum in [long, short, sudden, fresh] {
            spectrum.iter_mut().for_each(|band| *band *= gain);
        }
    }
}
