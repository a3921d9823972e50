//! One recording, from its file to its outputs.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tasto_dsp::{Analyser, LiveTranscriber, Model, ModelOptions, Profile, SentNote, Settings};
use tasto_media::AudioReader;
use tasto_music::{KeyChange, Piece, Transcription, Transform, spell_chords};

use super::arguments::Arguments;
use super::plan::Job;
use super::plot;
use super::transcribed::Transcribed;
use crate::console::FileProgress;
use crate::inputs::InputFiles;
use crate::{outputs, pipes};

pub struct Transcriber<'a> {
    pub arguments: &'a Arguments,
    pub options: ModelOptions,
    pub settings: Settings,
    pub profile: Profile,
    pub protected: InputFiles,
}

impl Transcriber<'_> {
    pub fn run(&self, job: &Job, progress: FileProgress) -> Result<Transcribed> {
        let recording = pipes::open(&job.input, &self.arguments.reading.options())?;
        let beside = |wanted: bool, ending| wanted.then(|| job.output.with_extension(ending));
        let sent_path = beside(self.arguments.sent, "sent.tsv");
        let plot_path = beside(self.arguments.plot, "svg");
        self.prepare(job, sent_path.iter().chain(&plot_path))?;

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

        let table = sent_table(&transcribed.sent, self.arguments.notes_out.transform());
        // A table has no room for a checksum, so its MIDI file holds that too.
        let vouch_for = |table: &[u8]| format!("table {}, ", outputs::checksum(table));
        let mut text = outputs::BLANK_SEAL.to_owned();
        if let Some(path) = sent_path {
            text.insert_str(0, &vouch_for(table.as_bytes()));
            let is_vouched_for = |old: &[u8]| {
                let midi = outputs::read(&job.output).unwrap_or_default();
                String::from_utf8_lossy(&midi).contains(&vouch_for(old))
            };
            let warning = outputs::replace(&path, table.as_bytes(), is_vouched_for)?;
            transcribed.warnings.extend(warning);
        }
        let notes = self
            .arguments
            .format()
            .encode(transcribed.piece.clone(), Some(&text));
        let picture = plot_path.map(|path| {
            let svg = plot::piano_roll(&transcribed);
            (
                path,
                format!("{svg}<!-- {} -->\n", outputs::BLANK_SEAL).into(),
            )
        });
        for (path, bytes) in [(job.output.clone(), notes)].into_iter().chain(picture) {
            let warning = outputs::replace(&path, &outputs::seal(bytes), outputs::is_sealed)?;
            transcribed.warnings.extend(warning);
        }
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

    /// Finds out before the work whether its results have a place.
    fn prepare<'a>(&self, job: &'a Job, extras: impl Iterator<Item = &'a PathBuf>) -> Result<()> {
        if pipes::is_dash(&job.output) {
            return Ok(());
        }
        // First, because only a folder that exists shows where a path through it leads.
        let folder = job.output.parent().unwrap_or(&job.output);
        fs::create_dir_all(folder)
            .with_context(|| format!("{}: cannot make this folder", folder.display()))?;
        for output in extras.chain([&job.output]) {
            self.protected.check(output)?;
        }
        // A MIDI file that lies beside a recording is often the keyboard's own take.
        ensure!(
            self.arguments.output.is_some()
                || self.arguments.format().is_sheet
                || !job.output.exists()
                || tasto_media::is_midi_by_tasto(&job.output),
            "{}: this file exists and is not Tasto's; choose the output with -o",
            job.output.display()
        );
        Ok(())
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
