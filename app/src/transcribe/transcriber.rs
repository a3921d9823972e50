//! One recording, from its file to its outputs.

use std::fmt::Write;
use std::path::Path;

use anyhow::{Context, Result};
use tasto_dsp::{Analyser, LiveTranscriber, Model, ModelOptions, Profile, SentNote, Settings};
use tasto_media::AudioReader;
use tasto_music::{KeyChange, Piece, Transcription, Transform, spell_chords};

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
    pub options: ModelOptions,
    pub settings: Settings,
    pub profile: Profile,
    pub protected: InputFiles,
}

impl Transcriber<'_> {
    pub fn run(&self, job: &Job, progress: FileProgress) -> Result<Transcribed> {
        let (recording, fingerprint) =
            pipes::open_with_fingerprint(&job.input, &self.arguments.reading.options())?;
        let destination = Destination::prepare(&job.output, self.arguments, &self.protected)?;

        let mut transcribed = match self.arguments.live {
            Some(_) => self.run_live(recording, progress)?,
            None => self.run_offline(&job.input, recording, progress)?,
        };
        if !transcribed.piece.music.notes.is_empty() {
            let warning = tasto_dsp::tuning_warning(transcribed.tuning_hz, &self.settings);
            transcribed.warnings.extend(warning);
        }
        let name = match pipes::is_piped(&job.input) {
            true => pipes::STEM.as_ref(),
            false => job.input.file_stem().unwrap_or_default(),
        };
        transcribed.piece.name = name.to_string_lossy().into();
        self.arrange(&mut transcribed.piece);

        let warnings = destination.write(
            fingerprint,
            &self
                .arguments
                .format()
                .encode(transcribed.piece.clone(), None),
            || plot::piano_roll(&transcribed),
            || sent_table(&transcribed.sent, self.arguments.notes_out.transform()),
        )?;
        transcribed.warnings.extend(warnings);
        Ok(transcribed)
    }

    /// Does to the notes what the options ask.
    fn arrange(&self, piece: &mut Piece) {
        let arguments = self.arguments;
        piece.tempo = arguments.tempo.map_or(piece.tempo, f64::from);
        piece.metre = arguments.metre.unwrap_or(piece.metre);
        piece.tempo_map = piece
            .tempo_map
            .take()
            .map(|found| arguments.counting().apply(&found));
        if arguments.live.is_some() && arguments.format().is_sheet && arguments.tempo.is_none() {
            piece.tempo_map = tasto_theory::find_beats(&piece.music, &self.options.beat_hints);
        }
        tasto_theory::add_keys(piece);
        piece.quantise(arguments.quantise());
        if arguments.no_pedal {
            piece.music = Transcription::new(piece.music.sounding_notes(), Vec::new());
        }
        piece.transform(arguments.notes_out.transform());
        if let Some(key) = arguments.key {
            piece.keys = vec![KeyChange::new(0.0, key)];
            spell_chords(&mut piece.chords, &piece.keys);
        }
    }

    fn run_live(
        &self,
        mut recording: AudioReader,
        mut progress: FileProgress,
    ) -> Result<Transcribed> {
        let mut settings = self.settings;
        settings.pedal = self.arguments.pedal;
        let mut engine = LiveTranscriber::new(recording.sample_rate(), &self.profile, &settings)?;
        let seconds = progress.read(&mut recording, |block| {
            engine.push(block);
            Ok(())
        })?;
        let tuning_hz = engine.tuning_hz();
        let (sent, pedal) = engine.finish_with_pedal();
        let mut notes: Vec<_> = sent.iter().map(|sent| sent.note).collect();
        notes.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        Ok(Transcribed {
            models: Vec::new(),
            piece: Piece::new("", Transcription::new(notes, pedal)),
            periods: Vec::new(),
            seconds,
            tuning_hz,
            track: recording.track(),
            warnings: recording.warnings(),
            sent,
        })
    }

    fn run_offline(
        &self,
        path: &Path,
        mut recording: AudioReader,
        mut progress: FileProgress,
    ) -> Result<Transcribed> {
        let name = || pipes::input_name(path);
        let rate = recording.sample_rate();
        let mut analyser = Analyser::with_model(
            Model::Detector,
            &self.options,
            rate,
            &self.profile,
            &self.settings,
        )
        .with_context(name)?;
        if analyser.keeps_the_sound() {
            analyser.watch(progress.monitor());
        }
        let seconds = progress.read(&mut recording, |block| {
            analyser.push(block).with_context(name)
        })?;
        let analysis = analyser.finish().with_context(name)?;

        let mut piece = Piece::new("", analysis.transcription(&self.settings));
        piece.tempo_map = analysis.tempo_map().cloned();
        piece.keys = analysis.keys().to_vec();
        piece.chords = analysis.chords().to_vec();
        Ok(Transcribed {
            models: match &self.arguments.model[..] {
                [] => vec![Model::Detector],
                given => given.to_vec(),
            },
            piece,
            periods: analysis.periods().to_vec(),
            seconds,
            tuning_hz: analysis.tuning_hz(),
            track: recording.track(),
            warnings: recording.warnings(),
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
