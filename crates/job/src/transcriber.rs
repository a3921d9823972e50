//! One recording, from its file to its outputs.

use std::fmt::Write;

use anyhow::{Context, Result};
use tasto_dsp::{LiveTranscriber, Monitor, Profile, SentNote, Settings};
use tasto_media::AudioReader;
use tasto_music::{Transcription, Transform};
use tasto_transcript::{Analysis, AnalysisInputs, AnalysisOptions, Model, Transcript};

use super::arguments::Arguments;
use super::destination::Destination;
use super::plan::Job;
use super::plot;
use super::transcribed::Transcribed;
use crate::console::FileProgress;
use crate::inputs::InputFiles;
use crate::pipes;

pub struct Transcriber<'a> {
    pub arguments: &'a Arguments,
    pub options: AnalysisOptions,
    pub settings: Settings,
    pub profile: Profile,
    pub protected: InputFiles,
}

/// What the engine made of one recording.
struct Heard {
    analysis: Analysis,
    seconds: f64,
    tuning_hz: f32,
    /// Empty for the offline analysis.
    sent: Vec<SentNote>,
}

impl Transcriber<'_> {
    pub fn run(&self, job: &Job, progress: FileProgress) -> Result<Transcribed> {
        let arguments = self.arguments;
        let (mut recording, fingerprint) =
            pipes::open_with_fingerprint(&job.input, &arguments.reading.options())?;
        let destination = Destination::prepare(&job.output, arguments, &self.protected)?;
        let inputs = AnalysisInputs::new(self.profile.clone(), &self.settings);
        let heard = match arguments.live {
            Some(_) => self.run_live(&mut recording, &progress.monitor())?,
            None => self.run_offline(&mut recording, &inputs, &progress.monitor())?,
        };

        let corrections = arguments.corrections();
        (corrections.check_times(heard.seconds)).with_context(|| pipes::input_name(&job.input))?;
        let name = match pipes::is_piped(&job.input) {
            true => pipes::STEM.into(),
            false => job.input.file_stem().unwrap_or_default().to_string_lossy(),
        };
        let periods = heard.analysis.periods.clone();
        let mut transcript =
            Transcript::from_analysis(&name, heard.analysis, heard.seconds, corrections);
        transcript.filter_by(&self.settings);
        let export = transcript.export(&arguments.format());
        let bytes = tasto_media::encode(&export);

        let mut warnings = recording.warnings();
        if !export.piece.music.notes.is_empty() {
            warnings.extend(inputs.tuning_warning(heard.tuning_hz));
        }
        warnings.extend(export.warning);
        let mut transcribed = Transcribed {
            models: match &arguments.model[..] {
                [] if arguments.live.is_none() => vec![Model::Detector],
                given => given.to_vec(),
            },
            piece: export.piece,
            periods,
            seconds: heard.seconds,
            tuning_hz: heard.tuning_hz,
            track: recording.track(),
            warnings,
        };
        let kept = destination.write(
            fingerprint,
            &bytes,
            || plot::piano_roll(&transcribed),
            || sent_table(&heard.sent, arguments.notes_out.transform()),
        )?;
        transcribed.warnings.extend(kept);
        Ok(transcribed)
    }

    fn run_live(&self, recording: &mut AudioReader, monitor: &Monitor) -> Result<Heard> {
        let mut settings = self.settings;
        settings.pedal = self.arguments.pedal;
        let (rate, length) = (recording.sample_rate(), recording.seconds());
        let mut engine = LiveTranscriber::new(rate, &self.profile, &settings)?;
        let (mut samples, mut seconds) = (0, 0.0);
        while let Some(block) = recording.next_block()? {
            engine.push(block);
            samples += block.len() as u64;
            seconds = samples as f64 / f64::from(rate);
            monitor.report(length.map_or(0.0, |length| seconds / length) as f32)?;
        }
        let tuning_hz = engine.tuning_hz();
        let (sent, pedal) = engine.finish();
        let notes = sent.iter().map(|sent| sent.note).collect();
        Ok(Heard {
            analysis: Analysis::of_notes(Transcription::new(notes, pedal)),
            seconds,
            tuning_hz,
            sent,
        })
    }

    fn run_offline(
        &self,
        recording: &mut AudioReader,
        inputs: &AnalysisInputs,
        monitor: &Monitor,
    ) -> Result<Heard> {
        let hints = self.arguments.corrections().beat_hints;
        let (analysis, seconds) = Analysis::of(recording, inputs, &self.options, &hints, monitor)?;
        Ok(Heard {
            tuning_hz: analysis.tuning_hz().unwrap_or(self.settings.reference_hz),
            analysis,
            seconds,
            sent: Vec::new(),
        })
    }
}

fn sent_table(notes: &[SentNote], transform: Transform) -> String {
    let mut table = "onset\tpitch\tsent\n".to_owned();
    for SentNote { note, sent } in notes {
        if let Some(pitch) = transform.pitch(note.pitch) {
            let _ = writeln!(table, "{:.6}\t{pitch}\t{sent:.6}", note.onset);
        }
    }
    table
}
