use super::{
    Analysis,
    decoder::Decoder,
    passes::{self, LOOK_AHEAD_FRAMES, LOOK_BACK_FRAMES, StoredFrame},
};
use crate::{
    Frame, Framer, Monitor, Profile, Result, Settings,
    front::{OPENING_FRAMES, SpectrumAnalyser},
    learn::PianoModel,
    nmf::Dictionary,
};

/// Two minutes: enough to adapt the templates to, and to keep many cores busy.
const SECTION_FRAMES: usize = 12_000;
/// The network knows a stroke only some frames after it, so the sound is followed by silence.
const TAIL_SECONDS: f64 = 0.1;

pub(crate) struct Detection {
    pub(crate) analysis: Analysis,
    /// The templates, as adapted to the recording.
    pub(crate) dictionary: Dictionary,
}

pub(crate) struct Detector {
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
    pub(crate) fn new(sample_rate: u32, profile: &Profile, settings: &Settings) -> Result<Self> {
        Ok(Self {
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

    pub(crate) fn push(&mut self, samples: &[f32], monitor: &Monitor) -> Result<()> {
        self.samples += samples.len() as u64;
        for &sample in samples {
            self.take(sample, monitor)?;
        }
        Ok(())
    }

    pub(crate) fn finish(mut self, monitor: &Monitor) -> Result<Detection> {
        // Held at the last value, since a step to zero would be a click.
        for _ in 0..(TAIL_SECONDS * f64::from(self.sample_rate)) as usize {
            self.take(self.last_sample, monitor)?;
        }
        self.end_opening();
        self.decode_until(self.frames.len(), monitor)?;
        let seconds = self.samples as f64 / f64::from(self.sample_rate);
        Ok(Detection {
            analysis: self.decoder.finish(seconds, self.spectra.tuning_hz()),
            dictionary: self.piano.expected().dictionary,
        })
    }

    fn take(&mut self, sample: f32, monitor: &Monitor) -> Result<()> {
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
        if self.frames.len() == self.decoded + SECTION_FRAMES + LOOK_AHEAD_FRAMES {
            self.decode_until(self.decoded + SECTION_FRAMES, monitor)?;
            self.frames
                .drain(..self.decoded + SECTION_FRAMES - LOOK_BACK_FRAMES);
            self.decoded = LOOK_BACK_FRAMES;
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
    fn decode_until(&mut self, end: usize, monitor: &Monitor) -> Result<()> {
        let listen = |piano: &PianoModel| {
            passes::listen(&self.frames, self.decoded..end, &piano.expected(), monitor)
        };
        let draft = Decoder::notes_of(&listen(&self.piano)?);
        let section = &self.frames[self.decoded..end];
        self.piano.survey(section, &draft, false);
        self.piano.adapt(section, &draft);
        for beliefs in listen(&self.piano)? {
            self.decoder.push(beliefs);
        }
        Ok(())
    }
}
