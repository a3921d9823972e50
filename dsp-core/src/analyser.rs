use crate::{
    Analysis, Model, ModelOptions, Monitor, Profile, Result, Settings, batch::Batch,
    offline::Detector,
};

/// Analyses a whole recording with one [`Model`], on all cores. The result does not depend on the
/// block sizes or on the number of cores.
///
/// The detector works a section at a time, so its memory does not grow with the length, and
/// [`Analyser::push`] now and then takes seconds. The other models keep the sound, and do all their
/// work in [`Analyser::finish`].
///
/// ```
/// use tasto_dsp::{Analyser, Profile, Settings};
///
/// let settings = Settings::default();
/// let mut analyser = Analyser::new(44_100, &Profile::factory(), &settings)?;
/// analyser.push(&[0.0; 4410])?;
/// assert!(analyser.finish()?.transcription(&settings).notes.is_empty());
/// # Ok::<(), tasto_dsp::Error>(())
/// ```
pub struct Analyser {
    work: Work,
    monitor: Monitor,
}

enum Work {
    Detector(Box<Detector>),
    Batch(Box<Batch>),
}

impl Analyser {
    /// The detector, for mono sound at this rate. Of the settings it uses the gate and the tuning.
    pub fn new(sample_rate: u32, profile: &Profile, settings: &Settings) -> Result<Self> {
        let options = ModelOptions::default();
        Self::with_model(Model::Detector, &options, sample_rate, profile, settings)
    }

    /// Like [`Analyser::new`], for any model.
    pub fn with_model(
        model: Model,
        options: &ModelOptions,
        sample_rate: u32,
        profile: &Profile,
        settings: &Settings,
    ) -> Result<Self> {
        let work = match Batch::new(model, options, sample_rate, profile, settings)? {
            Some(batch) => Work::Batch(Box::new(batch)),
            None => Work::Detector(Box::new(Detector::new(sample_rate, profile, settings)?)),
        };
        Ok(Self {
            work,
            monitor: Monitor::default(),
        })
    }

    /// Lets `monitor` cancel the work. Models other than the detector report how far
    /// [`Analyser::finish`] has come.
    pub fn watch(&mut self, monitor: Monitor) {
        self.monitor = monitor;
    }

    /// Takes the next samples, in a block of any size.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        self.monitor.check()?;
        match &mut self.work {
            Work::Detector(detector) => detector.push(samples, &self.monitor),
            Work::Batch(batch) => batch.push(samples),
        }
    }

    /// Analyses what is left.
    pub fn finish(self) -> Result<Analysis> {
        self.monitor.check()?;
        match self.work {
            Work::Detector(detector) => Ok(detector.finish(&self.monitor)?.analysis),
            Work::Batch(batch) => batch.finish(&self.monitor),
        }
    }
}
