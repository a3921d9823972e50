//! From a recording to its notes, as the options say.

use anyhow::{Context, Result, bail, ensure};
use tasto_dsp::{LiveTranscriber, Monitor, Profile, SentNote, Settings};
use tasto_media::{AudioReader, Fingerprint, MidiInput, Seal, SoundTrack};
use tasto_music::Transcription;
use tasto_transcript::{
    Analysis, AnalysisInputs, AnalysisOptions, Source, Transcript, read_blocks,
};

use crate::options::Options;
use crate::part::{self, Part};
use crate::performance::{ChosenSetup, Performance, Performing};
use crate::places::InputFiles;
use crate::recording::{Contents, Recording};
use crate::transcribed::Transcribed;

const NO_PIANO: &str =
    "This does not sound like a piano. For other instruments, add --model instruments.";

/// Of an analysis that was made with these options, and has no lead-in any more.
pub(crate) fn transcript(
    options: &Options,
    name: &str,
    mut analysis: Analysis,
    seconds: f64,
) -> Result<Transcript> {
    let mut corrections = part::corrections_from(options, options.start.unwrap_or(0.0));
    corrections.switches.tempo |= analysis.has_own_bars() && options.tempo.is_none();
    // They were on the lead-in's clock, and beats that have other hints would be found again.
    analysis.findings.hints = (*corrections.beat_hints).clone();
    let mut transcript = Transcript::from_analysis(name, analysis, seconds, corrections);
    transcript.filter_by(&options.engine.settings()?);
    Ok(transcript)
}

/// Options that go together, with the files that they name read. It serves any number of recordings.
pub struct Transcriber {
    options: Options,
    fingerprint: Fingerprint,
    analysis: AnalysisOptions,
    settings: Settings,
    profile: Profile,
    inputs: AnalysisInputs,
    setup: Option<ChosenSetup>,
    warnings: Vec<String>,
}

/// What was made of one recording.
struct Heard {
    analysis: Analysis,
    seconds: f64,
    tuning_hz: f32,
    /// Empty for the offline analysis.
    sent: Vec<SentNote>,
    performance: Option<Performance>,
    warnings: Vec<String>,
    track: Option<SoundTrack>,
}

impl Heard {
    fn new(analysis: Analysis, seconds: f64, tuning_hz: f32) -> Self {
        Self {
            analysis,
            seconds,
            tuning_hz,
            sent: Vec::new(),
            performance: None,
            warnings: Vec::new(),
            track: None,
        }
    }
}

impl Transcriber {
    /// Options that do not go together give a [`UsageError`](crate::UsageError).
    pub fn new(options: Options) -> Result<Self> {
        options.check()?;
        let (mut settings, mut warnings) = (options.engine.settings()?, options.warnings());
        (settings.mode, settings.pedal) = (options.live.unwrap_or_default(), options.pedal);
        let profile = options.engine.load_profile()?;
        let profile = profile.unwrap_or_else(Profile::factory);
        let choose = |wanted| ChosenSetup::new(wanted, &options, &mut warnings);
        Ok(Self {
            setup: options.setup.as_deref().map(choose).transpose()?,
            analysis: options.analysis_options(&mut warnings)?,
            fingerprint: options.fingerprint()?,
            inputs: AnalysisInputs::new(profile.clone(), &settings),
            options,
            settings,
            profile,
            warnings,
        })
    }

    /// As they were given.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Of the options and their files, for the user.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What the results of this recording bear.
    pub fn seal(&self, recording: Fingerprint) -> Seal {
        Seal {
            options: Some(self.fingerprint),
            ..Seal::new(recording)
        }
    }

    /// Works on all of rayon's threads.
    pub fn run(&self, recording: Recording, monitor: &Monitor) -> Result<Transcribed> {
        let (options, is_of_midi) = (
            &self.options,
            matches!(recording.contents, Contents::Midi(_)),
        );
        let Heard {
            analysis,
            seconds,
            tuning_hz,
            sent,
            performance,
            mut warnings,
            track,
        } = match recording.contents {
            Contents::Sound(mut reader) => self.hear(&mut reader, monitor)?,
            Contents::Midi(midi) => {
                let path = recording.path.clone().unwrap_or_default();
                self.read(midi).context(path.display().to_string())?
            }
        };
        let (periods, lacks_piano) = (analysis.periods.clone(), analysis.lacks_piano());
        let transcript = transcript(options, &recording.name, analysis, seconds)?;
        let export = transcript.export(&options.format());
        if lacks_piano {
            warnings.push(NO_PIANO.into());
        } else if !export.piece.music.notes.is_empty() {
            warnings.extend(self.inputs.tuning_warning(tuning_hz));
        }
        warnings.extend(export.warning.clone());
        Ok(Transcribed {
            warnings,
            track,
            options: options.clone(),
            protected: InputFiles::new(recording.path.iter().chain(options.inputs())),
            input: recording.path,
            is_of_midi,
            seal: self.seal(recording.fingerprint),
            transcript,
            export,
            sent,
            performance,
            periods,
            seconds,
            tuning_hz,
        })
    }

    fn read(&self, mut midi: MidiInput) -> Result<Heard> {
        let (options, settings, length) = (&self.options, &self.settings, midi.music.end());
        if let Some(option) = options.needing_sound() {
            bail!("{option} needs a recording, and this is a MIDI file");
        }
        let start = options.start.unwrap_or(0.0);
        let end = options.end.unwrap_or(f64::INFINITY);
        ensure!(
            start < length,
            "--start {start} is past the end of the MIDI file, which lasts {length:.1} s"
        );
        options.corrections().check_times(length)?;
        let (keys, shortest) = (
            settings.lowest_pitch..=settings.highest_pitch,
            f64::from(settings.min_duration_ms) / 1000.0,
        );
        (midi.music.notes).retain(|it| keys.contains(&it.pitch) && it.offset - it.onset > shortest);
        midi.keep(start..end);
        Ok(Heard {
            warnings: std::mem::take(&mut midi.warnings),
            ..Heard::new(
                midi.into_analysis(),
                end.min(length) - start,
                settings.reference_hz,
            )
        })
    }

    fn hear(&self, reader: &mut AudioReader, monitor: &Monitor) -> Result<Heard> {
        let options = &self.options;
        let mut part = Part::new(reader, options);
        let mut heard = match options.live {
            Some(_) => self.hear_live(&mut part, monitor)?,
            None => self.hear_offline(&mut part, monitor)?,
        };
        heard.seconds = part.drop_lead_in(&mut heard.analysis, &mut heard.sent, heard.seconds)?;
        let end = options.start.unwrap_or(0.0) + heard.seconds;
        (options.corrections().check_times(end)).map_err(|error| part.blame(error))?;
        (heard.warnings, heard.track) = (reader.warnings(), reader.track());
        Ok(heard)
    }

    fn hear_live(&self, part: &mut Part, monitor: &Monitor) -> Result<Heard> {
        let mut engine = LiveTranscriber::new(part.sample_rate(), &self.profile, &self.settings)?;
        let length = part.seconds().unwrap_or(f64::INFINITY);
        let listening = (&self.profile, &self.settings);
        let perform = |setup| Performing::new(setup, listening, part.sample_rate(), part.lead_in);
        let mut performing = self.setup.as_ref().map(perform).transpose()?;
        let seconds = read_blocks(part, |block, seconds| {
            engine.push(block);
            performing.iter_mut().for_each(|it| it.push(block));
            Ok(monitor.report((seconds / length) as f32)?)
        })?;
        let tuning_hz = engine.tuning_hz();
        let (sent, pedal) = engine.finish();
        let notes = sent.iter().map(|sent| sent.note).collect();
        let analysis = Analysis::of_notes(Transcription::new(notes, pedal));
        Ok(Heard {
            sent,
            performance: performing.map(Performing::finish).transpose()?,
            ..Heard::new(analysis, seconds, tuning_hz)
        })
    }

    fn hear_offline(&self, part: &mut Part, monitor: &Monitor) -> Result<Heard> {
        let zero = self.options.start.unwrap_or(0.0) - part.lead_in;
        let hints = &part::corrections_from(&self.options, zero).beat_hints;
        let (analysis, seconds) = Analysis::of(part, &self.inputs, &self.analysis, hints, monitor)?;
        let tuning_hz = analysis.tuning_hz().unwrap_or(self.settings.reference_hz);
        Ok(Heard::new(analysis, seconds, tuning_hz))
    }
}
