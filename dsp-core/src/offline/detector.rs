use super::{
    Analysis,
    decoder::Decoder,
    passes::{self, LOOK_AHEAD_FRAMES, LOOK_BACK_FRAMES, StoredFrame},
};
use crate::{
    FRAME_SECONDS, Framer, Monitor, Profile, Result, Settings,
    front::SpectrumAnalyser,
    learn::{Adaptation, FRAME_STEP},
    nmf::Dictionary,
};

/// Two minutes: enough to adapt the templates to, and to keep many cores busy.
const SECTION_FRAMES: usize = 12_000;
/// The network knows a stroke only some frames after it, so the sound is followed by silence.
const TAIL_SECONDS: f64 = 0.06;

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
    /// The frames not yet decoded, after `decoded` that are kept as their past.
    frames: Vec<StoredFrame>,
    decoded: usize,
    adaptation: Adaptation,
    decoder: Decoder,
}

impl Detector {
    pub(crate) fn new(sample_rate: u32, profile: &Profile, settings: &Settings) -> Result<Self> {
        Ok(Self {
            sample_rate,
            samples: 0,
            last_sample: 0.0,
            framer: Framer::new(sample_rate)?,
            spectra: SpectrumAnalyser::new(settings),
            frames: Vec::new(),
            decoded: 0,
            adaptation: Adaptation::new(profile.dictionary()),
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
        self.decode_until(self.frames.len(), monitor)?;
        let seconds = self.samples as f64 / f64::from(self.sample_rate);
        Ok(Detection {
            analysis: self.decoder.finish(seconds, self.spectra.tuning_hz()),
            dictionary: self.adaptation.dictionary(),
        })
    }

    fn take(&mut self, sample: f32, monitor: &Monitor) -> Result<()> {
        self.last_sample = sample;
        if let Some(frame) = self.framer.push(sample) {
            self.frames
                .push(StoredFrame::new(self.spectra.analyse(frame)));
            if self.frames.len() == self.decoded + SECTION_FRAMES + LOOK_AHEAD_FRAMES {
                self.decode_until(self.decoded + SECTION_FRAMES, monitor)?;
                self.frames
                    .drain(..self.decoded + SECTION_FRAMES - LOOK_BACK_FRAMES);
                self.decoded = LOOK_BACK_FRAMES;
            }
        }
        Ok(())
    }

    /// A first pass finds notes, the templates adapt to those, and a second pass decides.
    fn decode_until(&mut self, end: usize, monitor: &Monitor) -> Result<()> {
        let section = &self.frames[self.decoded..end];
        let listen = |adaptation: &Adaptation| {
            passes::listen(
                &self.frames,
                self.decoded..end,
                &adaptation.dictionary(),
                monitor,
            )
        };

        let first = listen(&self.adaptation)?;
        let mut draft = Decoder::new();
        first.iter().for_each(|beliefs| draft.push(*beliefs));
        let draft = draft
            .finish(section.len() as f64 * FRAME_SECONDS, 0.0)
            .transcription(&Settings::default());
        let spectra: Vec<_> = section
            .iter()
            .step_by(FRAME_STEP)
            .map(|frame| frame.long)
            .collect();
        self.adaptation.add_take(&spectra, &draft.sounding_notes());

        for (first, second) in first.iter().zip(listen(&self.adaptation)?) {
            self.decoder.push(passes::blend(first, &second));
        }
        Ok(())
    }
}
