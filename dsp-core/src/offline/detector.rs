use super::{
    Detection,
    decoder::Decoder,
    passes::{self, Effort},
};
use crate::{
    FRAME_SECONDS, Frame, Framer, Monitor, Profile, Result, Settings,
    features::StoredFrame,
    front::{OPENING_FRAMES, SpectrumAnalyser},
    network::Beliefs,
    nmf::Dictionary,
    piano::PianoModel,
};

/// Two minutes: enough to adapt the templates to, and to keep many cores busy.
const SECTION_FRAMES: usize = 12_000;
/// The network knows a stroke only some frames after it, so the sound is followed by silence.
const TAIL_SECONDS: f64 = 0.1;
/// The share of the time that the spectra take. The two passes take the rest.
const SPECTRA_SHARE: f64 = 0.15;

/// Finds the notes and the pedal of a whole recording, on all cores. The result does not depend on
/// the block sizes or on the number of cores.
///
/// It works a section at a time, so its memory does not grow with the length, and
/// [`Detector::push`] now and then takes seconds.
pub struct Detector {
    monitor: Monitor,
    expected_seconds: f64,
    /// Summed over all passes.
    frames_passed: usize,
    sample_rate: u32,
    samples: u64,
    last_sample: f32,
    framer: Framer,
    spectra: SpectrumAnalyser,
    /// The first frames, until there are enough to tune to.
    opening: Option<Vec<Frame>>,
    /// The frames not yet decoded, after `decoded` that are kept as their past.
    frames: Vec<StoredFrame>,
    decoded: usize,
    piano: PianoModel,
    decoder: Decoder,
}

impl Detector {
    /// For mono sound at this rate. Of the settings it uses the gate and the tuning.
    pub fn new(sample_rate: u32, profile: &Profile, settings: &Settings) -> Result<Self> {
        Ok(Self {
            monitor: Monitor::default(),
            expected_seconds: f64::INFINITY,
            frames_passed: 0,
            sample_rate,
            samples: 0,
            last_sample: 0.0,
            framer: Framer::new(sample_rate)?,
            spectra: SpectrumAnalyser::expecting(settings, profile.known_tuning()),
            opening: Some(Vec::new()),
            frames: Vec::new(),
            decoded: 0,
            piano: PianoModel::new(profile),
            decoder: Decoder::new(),
        })
    }

    /// Lets `monitor` cancel the work, and follow it if the length of the sound is known.
    pub fn watch(&mut self, monitor: Monitor, seconds: Option<f64>) {
        (self.monitor, self.expected_seconds) = (monitor, seconds.unwrap_or(f64::INFINITY));
    }

    /// Takes the next samples, in a block of any size.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        self.samples += samples.len() as u64;
        for &sample in samples {
            self.take(sample)?;
        }
        self.report()
    }

    /// Analyses what is left. Also gives the templates, as they were adapted to the recording.
    pub fn finish(mut self) -> Result<(Detection, Dictionary)> {
        // Held at the last value, since a step to zero would be a click.
        for _ in 0..(TAIL_SECONDS * f64::from(self.sample_rate)) as usize {
            self.take(self.last_sample)?;
        }
        self.end_opening();
        self.decode_until(self.frames.len())?;
        let (seconds, tuning_hz) = (self.seconds(), self.spectra.tuning_hz());
        let mut detection = self.decoder.finish(seconds, tuning_hz);
        if detection.lacks_piano {
            self.spectra.reset();
            detection.tuning_hz = self.spectra.tuning_hz();
        }
        Ok((detection, self.piano.expected().dictionary))
    }

    fn seconds(&self) -> f64 {
        self.samples as f64 / f64::from(self.sample_rate)
    }

    fn report(&self) -> Result<()> {
        let passed = self.frames_passed as f64 * FRAME_SECONDS / 2.0;
        let done = SPECTRA_SHARE * self.seconds() + (1.0 - SPECTRA_SHARE) * passed;
        let share = done / self.expected_seconds.max(FRAME_SECONDS);
        self.monitor.report(share as f32)
    }

    fn take(&mut self, sample: f32) -> Result<()> {
        self.last_sample = sample;
        let Some(frame) = self.framer.push(sample) else {
            return Ok(());
        };
        match &mut self.opening {
            Some(opening) => opening.push(*frame),
            None => (self.frames).push(StoredFrame::new(self.spectra.analyse(frame))),
        }
        if self.opening.as_ref().map(Vec::len) == Some(OPENING_FRAMES) {
            self.end_opening();
        }
        if self.frames.len() == self.decoded + SECTION_FRAMES + Effort::FULL.look_ahead {
            self.decode_until(self.decoded + SECTION_FRAMES)?;
            self.frames
                .drain(..self.decoded + SECTION_FRAMES - Effort::FULL.look_back);
            self.decoded = Effort::FULL.look_back;
        }
        Ok(())
    }

    fn end_opening(&mut self) {
        if let Some(opening) = self.opening.take() {
            self.spectra.tune_to(opening.iter().copied());
            let stored = |frame| StoredFrame::new(self.spectra.analyse(frame));
            self.frames = opening.iter().map(stored).collect();
        }
    }

    /// A first pass finds notes, the templates and the keys' tuning adapt to those, and a second
    /// pass decides.
    fn decode_until(&mut self, end: usize) -> Result<()> {
        let first = self.pass(end, &Effort::DRAFT)?;
        let (section, mut draft) = (&self.frames[self.decoded..end], Decoder::notes_of(&first));
        self.piano.survey(section, &draft, false);
        // Templates would learn the sound of the piano's company too.
        draft.retain(|note| {
            let frame = (note.onset.midpoint(note.offset) / FRAME_SECONDS) as usize;
            first.get(frame).is_none_or(|it| !it.has_company)
        });
        drop(first);
        self.piano.adapt(section, &draft);
        for beliefs in self.pass(end, &Effort::FULL)? {
            self.decoder.push(beliefs);
        }
        Ok(())
    }

    fn pass(&mut self, end: usize, effort: &Effort) -> Result<Vec<Beliefs>> {
        let piano = self.piano.expected();
        let beliefs = passes::run(
            &self.frames,
            self.decoded..end,
            (&piano, effort),
            &self.monitor,
        )?;
        self.frames_passed += beliefs.len();
        self.report().map(|()| beliefs)
    }
}
