//! Telling what each recording is, and learning from it in the way that suits it.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tasto_dsp::{Learner, LiveTranscriber, Mode, Note, Profile, Settings};
use tasto_media::AudioReader;

use super::alignment;
use super::single_note::{self, MiddleC, Verdict};
use crate::console::{FileProgress, clock, count};
use crate::pitch;

/// A long recording is learned in pieces of this length, so that memory does not grow.
const PIECE_SECONDS: usize = 120;

/// What one recording turned out to be.
pub struct Take {
    pub description: String,
    pub warnings: Vec<String>,
}

pub struct Lesson {
    learner: Learner,
    settings: Settings,
    middle_c: MiddleC,
    verdicts: Vec<Verdict>,
}

impl Lesson {
    pub fn new(mut settings: Settings, middle_c: MiddleC) -> Self {
        settings.mode = Mode::Accurate;
        Self {
            learner: Learner::new(&settings),
            settings,
            middle_c,
            verdicts: Vec::new(),
        }
    }

    pub fn add(
        &mut self,
        path: &Path,
        labels: Option<&[Note]>,
        progress: FileProgress,
    ) -> Result<Take> {
        let name = || path.display().to_string();
        if let Some(labels) = labels {
            let (opening, rate, _) = read_opening(path)?;
            let delay = alignment::delay(labels, &self.hear(&opening, rate)?).with_context(name)?;
            let mut take = self.add_pieces(path, progress, |learner, samples, rate, start| {
                let seconds = samples.len() as f64 / f64::from(rate);
                learner.add_labelled(
                    samples,
                    rate,
                    &alignment::within(labels, start - delay, seconds),
                )
            })?;
            take.description += &format!(
                ", with {} moved by {delay:+.2} s",
                count(labels.len(), "MIDI note")
            );
            return Ok(take);
        }
        if let Some(pitch) = single_note::named_key(path, self.middle_c) {
            let (samples, rate, warnings) = read_opening(path)?;
            let verdict = single_note::judge(pitch, &self.hear(&samples, rate)?);
            if verdict != Verdict::Playing {
                self.verdicts.push(verdict);
                self.learner
                    .add_single_note(&samples, rate, pitch)
                    .with_context(name)?;
                return Ok(Take {
                    description: format!("the single note {}", pitch::name(pitch)),
                    warnings,
                });
            }
        }
        self.add_pieces(path, progress, |learner, samples, rate, _| {
            learner.add_playing(samples, rate)
        })
    }

    /// Fails if the single notes were named in another octave than they sound in.
    pub fn finish(self) -> Result<Learner> {
        single_note::check_octaves(&self.verdicts, self.middle_c)?;
        Ok(self.learner)
    }

    /// Gives `learn` each piece of a recording, with its rate and its start in seconds.
    fn add_pieces(
        &mut self,
        path: &Path,
        mut progress: FileProgress,
        learn: impl Fn(&mut Learner, &[f32], u32, f64) -> tasto_dsp::Result<()>,
    ) -> Result<Take> {
        let mut recording = AudioReader::open(path)?;
        let rate = recording.sample_rate();
        let (mut piece, mut start, mut heard) = (Vec::new(), 0.0, false);
        let mut finish_piece = |piece: &mut Vec<f32>| {
            match learn(&mut self.learner, piece, rate, start) {
                Ok(()) => heard = true,
                Err(tasto_dsp::Error::NothingHeard) => {}
                Err(error) => bail!("{}: {error}", path.display()),
            }
            start += piece.len() as f64 / f64::from(rate);
            piece.clear();
            Ok(())
        };
        let seconds = progress.read(&mut recording, |block| {
            if piece.len() >= PIECE_SECONDS * rate as usize {
                finish_piece(&mut piece)?;
            }
            piece.extend_from_slice(block);
            Ok(())
        })?;
        finish_piece(&mut piece)?;
        ensure!(
            heard,
            "{}: {}",
            path.display(),
            tasto_dsp::Error::NothingHeard
        );
        Ok(Take {
            description: format!("{} of playing", clock(seconds)),
            warnings: recording.warnings(),
        })
    }

    fn hear(&self, samples: &[f32], rate: u32) -> Result<Vec<Note>> {
        let mut engine = LiveTranscriber::new(rate, &Profile::factory(), &self.settings)?;
        engine.push(samples);
        Ok(engine.finish().into_iter().map(|sent| sent.note).collect())
    }
}

/// The first piece of a recording, its rate, and its warnings so far.
fn read_opening(path: &Path) -> Result<(Vec<f32>, u32, Vec<String>)> {
    let mut recording = AudioReader::open(path)?;
    let (rate, mut samples) = (recording.sample_rate(), Vec::new());
    while samples.len() < PIECE_SECONDS * rate as usize
        && let Some(block) = recording.next_block()?
    {
        samples.extend_from_slice(block);
    }
    Ok((samples, rate, recording.warnings()))
}
