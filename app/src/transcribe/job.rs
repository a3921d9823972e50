//! One recording, from its file to its outputs.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tasto_dsp::{
    Analyser, Chord, LiveTranscriber, Model, ModelOptions, Profile, SentNote, Settings, TempoMap,
    Transcription,
};
use tasto_media::{AudioReader, MidiLayout, write_atomically};

use super::plan::Job;
use super::{Arguments, plot};
use crate::console::{self, FileProgress};
use crate::inputs::Protected;

pub struct Transcriber<'a> {
    pub arguments: &'a Arguments,
    pub model: Model,
    pub options: ModelOptions,
    pub settings: Settings,
    pub profile: Profile,
    pub protected: Protected,
}

#[derive(Default)]
pub struct Heard {
    /// `None` for the live engine.
    pub model: Option<Model>,
    pub music: Transcription,
    pub tempo_map: Option<TempoMap>,
    pub chords: Vec<Chord>,
    pub periods: Vec<f64>,
    pub seconds: f64,
    pub tuning_hz: f32,
    pub warnings: Vec<String>,
    /// Empty for the offline analysis.
    sent: Vec<SentNote>,
}

impl Transcriber<'_> {
    pub fn run(&self, job: &Job, progress: FileProgress) -> Result<Heard> {
        let recording = AudioReader::open(&job.input)?;
        let beside = |wanted: bool, ending| wanted.then(|| job.output.with_extension(ending));
        let sent_path = beside(self.arguments.sent, "sent.tsv");
        let plot_path = beside(self.arguments.plot, "svg");
        self.prepare(job, sent_path.iter().chain(&plot_path))?;

        let mut heard = match self.arguments.live {
            Some(_) => self.hear_live(recording, progress)?,
            None => self.hear_offline(&job.input, recording, progress)?,
        };
        if self.arguments.no_pedal {
            heard.music = Transcription::new(heard.music.sounding_notes(), Vec::new());
        }

        let mut layout = MidiLayout::default();
        layout.tempo_bpm = self.arguments.tempo.map_or(layout.tempo_bpm, f64::from);
        layout.metre = self.arguments.metre.unwrap_or(layout.metre);
        layout.tempo_map = heard.tempo_map.clone();
        layout.chords = heard.chords.clone();
        layout.name = job
            .input
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into();
        tasto_media::save_midi(&job.output, &heard.music, &layout)?;
        if let Some(path) = sent_path {
            write_atomically(path, sent_table(&heard.sent).as_bytes())?;
        }
        if let Some(path) = plot_path {
            let picture = plot::piano_roll(&layout.name, &heard);
            write_atomically(path, picture.as_bytes())?;
        }
        Ok(heard)
    }

    /// Finds out before the work whether its results have a place.
    fn prepare<'a>(&self, job: &'a Job, extras: impl Iterator<Item = &'a PathBuf>) -> Result<()> {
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
                || !job.output.exists()
                || tasto_media::is_midi_by_tasto(&job.output),
            "{}: this file exists and is not Tasto's; choose the output with -o",
            job.output.display()
        );
        Ok(())
    }

    fn hear_live(&self, mut recording: AudioReader, mut progress: FileProgress) -> Result<Heard> {
        let mut engine =
            LiveTranscriber::new(recording.sample_rate(), &self.profile, &self.settings)?;
        let seconds = progress.read(&mut recording, |block| {
            engine.push(block);
            Ok(())
        })?;
        let tuning_hz = engine.tuning_hz();
        let sent = engine.finish();
        let mut notes: Vec<_> = sent.iter().map(|sent| sent.note).collect();
        notes.sort_by(|a, b| a.onset.total_cmp(&b.onset));
        Ok(Heard {
            music: Transcription::new(notes, Vec::new()),
            seconds,
            tuning_hz,
            warnings: recording.warnings(),
            sent,
            ..Heard::default()
        })
    }

    fn hear_offline(
        &self,
        path: &Path,
        mut recording: AudioReader,
        mut progress: FileProgress,
    ) -> Result<Heard> {
        let name = || path.display().to_string();
        let rate = recording.sample_rate();
        let mut analyser = Analyser::with_model(
            self.model,
            &self.options,
            rate,
            &self.profile,
            &self.settings,
        )
        .with_context(name)?;
        if self.model != Model::Detector {
            analyser.watch(progress.monitor());
        }
        let seconds = progress.read(&mut recording, |block| {
            analyser.push(block).with_context(name)
        })?;
        let analysis = analyser.finish().with_context(name)?;

        let (beat, metre) = (&self.arguments.beat, self.arguments.metre);
        let tempo_map = analysis.tempo_map().map(|map| beat.corrected(map, metre));
        let mut music = analysis.transcription(&self.settings);
        if let Some(map) = &tempo_map {
            music = beat.quantised(music, map);
        }
        Ok(Heard {
            model: Some(self.model),
            music,
            tempo_map,
            chords: analysis.chords().to_vec(),
            periods: analysis.periods().to_vec(),
            seconds,
            tuning_hz: analysis.tuning_hz(),
            warnings: recording.warnings(),
            sent: Vec::new(),
        })
    }
}

impl Heard {
    /// What the model found besides the notes, in a few words.
    pub fn findings(&self) -> Option<String> {
        match (self.model?, &self.tempo_map) {
            (_, Some(map)) => {
                let (count, unit) = map.metre();
                Some(format!("{:.0} bpm in {count}/{unit}", map.bpm()))
            }
            (Model::Beat, None) => Some("too few notes to find a beat".into()),
            (Model::Hnds, _) => Some(console::count(self.chords.len(), "chord")),
            (Model::Npca, _) => Some(console::periods(&self.periods)),
            _ => None,
        }
    }

    /// The time of each beat, and the number of the bar if it begins one.
    pub fn beats(&self) -> impl Iterator<Item = (f64, Option<usize>)> {
        self.tempo_map.iter().flat_map(|map| {
            map.beats().iter().enumerate().map(|(index, &seconds)| {
                let beats_in = index.checked_sub(map.first_downbeat());
                let downbeat = beats_in.filter(|beats| beats % map.beats_per_bar() == 0);
                (
                    seconds,
                    downbeat.map(|beats| beats / map.beats_per_bar() + 1),
                )
            })
        })
    }
}

fn sent_table(notes: &[SentNote]) -> String {
    let mut table = "onset\tpitch\tsent\n".to_owned();
    for SentNote { note, sent } in notes {
        let _ = writeln!(table, "{:.6}\t{}\t{sent:.6}", note.onset, note.pitch);
    }
    table
}
