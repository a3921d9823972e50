use crate::batch::{self, Request, SoundBuilder};
use crate::offline::Detector;
use crate::{Analysis, Model, ModelOptions, Monitor, Profile, Result, Settings};

/// Analyses a whole recording with one [`Model`], on all cores. The result does not depend on the
/// block sizes or on the number of cores.
///
/// The detector works a section at a time, so its memory does not grow with the length, and
/// [`Analyser::push`] now and then takes seconds. Beats and chords are found in its notes. A paper's
/// model keeps the sound, and does all its work in [`Analyser::finish`].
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
    request: Request,
    monitor: Monitor,
}

enum Work {
    Detector(Box<Detector>),
    Batch(Box<SoundBuilder>),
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
        let request = Request::new(model, options, profile, settings);
        let work = match request.needs_whole_sound() {
            true => Work::Batch(Box::new(SoundBuilder::new(sample_rate)?)),
            false => Work::Detector(Box::new(Detector::new(sample_rate, profile, settings)?)),
        };
        Ok(Self {
            work,
            request,
            monitor: Monitor::default(),
        })
    }

    /// Lets `monitor` cancel the work. Models other than the detector report how far
    /// [`Analyser::finish`] has come.
    pub fn watch(&mut self, monitor: Monitor) {
        self.monitor = monitor;
    }

    /// Whether the work is left to [`Analyser::finish`], which then reports how far it has come.
    #[doc(hidden)]
    pub fn keeps_the_sound(&self) -> bool {
        self.request.needs_whole_sound()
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
        let analysis = match self.work {
            Work::Detector(detector) => {
                let notes = detector.finish(&self.monitor)?.analysis;
                self.monitor.reach(4, 5)?;
                batch::add_findings(notes, &self.request, None)
            }
            Work::Batch(sound) => batch::analyse(*sound, &self.request, &self.monitor)?,
        };
        self.monitor.reach(1, 1)?;
        Ok(analysis)
    }
}
