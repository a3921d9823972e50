//! Notes to sound through FluidSynth, and sound to an analysis.

use std::fs;

use anyhow::Result;
use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use tasto_dsp::{Monitor, Profile, Settings};
use tasto_media::AudioReader;
use tasto_music::Note;
use tasto_transcript::{Analysis, AnalysisInputs, AnalysisOptions, BeatHints, Model, Samples};

use crate::arguments::Arguments;

const DRUM_CHANNEL: u8 = 9;
/// At the default tempo, this makes a tick half a millisecond.
const TICKS_PER_BEAT: u16 = 1000;

/// Sound with known notes.
#[derive(Clone)]
pub struct Clip {
    /// As `set/name`. The scorer gives each set the same weight.
    pub name: String,
    pub samples: Vec<f32>,
    pub sample_rate: u32,
    /// With their sounding lengths.
    pub notes: Vec<Note>,
}

#[derive(Clone)]
pub struct Part {
    /// A General MIDI program counted from 0, or `None` for drums.
    pub program: Option<u8>,
    pub notes: Vec<Note>,
}

impl Part {
    pub fn piano(notes: Vec<Note>) -> Self {
        Self {
            program: Some(0),
            notes,
        }
    }
}

pub fn note(pitch: u8, velocity: u8, onset: f64, seconds: f64) -> Note {
    Note {
        pitch,
        velocity,
        onset,
        offset: onset + seconds,
    }
}

/// The first `seconds` of these parts, with the synthesiser's own reverb.
pub fn render(
    arguments: &Arguments,
    name: &str,
    parts: &[Part],
    seconds: f64,
    sample_rate: u32,
) -> Result<Clip> {
    let mut parts = parts.to_vec();
    for part in &mut parts {
        part.notes.retain(|note| note.onset < seconds - 0.1);
        (part.notes.iter_mut()).for_each(|note| note.offset = note.offset.min(seconds));
    }
    let stem = arguments
        .work
        .join(format!("{}-{sample_rate}", name.replace('/', "-")));
    let (midi, audio) = (
        stem.with_added_extension("mid"),
        stem.with_added_extension("wav"),
    );
    let bytes = midi_bytes(&parts)?;
    if !audio.exists() || fs::read(&midi).ok().as_ref() != Some(&bytes) {
        let unfinished = stem.with_added_extension("new.mid");
        fs::write(&unfinished, bytes)?;
        tasto_testkit::fluidsynth::render(&unfinished, &audio, sample_rate, 0.5)?;
        fs::rename(unfinished, midi)?;
    }
    let mut samples = AudioReader::open(audio)?.read_all(3600.0)?.samples;
    samples.resize((seconds * f64::from(sample_rate)) as usize, 0.0);
    Ok(Clip {
        name: name.to_owned(),
        samples,
        sample_rate,
        notes: parts.into_iter().flat_map(|part| part.notes).collect(),
    })
}

fn midi_bytes(parts: &[Part]) -> Result<Vec<u8>> {
    let tick = |seconds: f64| (seconds * 2.0 * f64::from(TICKS_PER_BEAT)).round() as u32;
    let mut events = Vec::new();
    for (channel, part) in (0..).zip(parts) {
        let channel = part.program.map_or(DRUM_CHANNEL, |_| channel);
        let program = part.program.unwrap_or(0).into();
        events.push((0, channel, MidiMessage::ProgramChange { program }));
        for note in &part.notes {
            let (key, vel) = (note.pitch.into(), note.velocity.into());
            events.push((tick(note.onset), channel, MidiMessage::NoteOn { key, vel }));
            events.push((
                tick(note.offset),
                channel,
                MidiMessage::NoteOff { key, vel },
            ));
        }
    }
    events.sort_by_key(|(tick, _, message)| (*tick, matches!(message, MidiMessage::NoteOn { .. })));
    let mut now = 0;
    let mut track: Vec<_> = (events.into_iter())
        .map(|(tick, channel, message)| TrackEvent {
            delta: (tick - std::mem::replace(&mut now, tick)).into(),
            kind: TrackEventKind::Midi {
                channel: channel.into(),
                message,
            },
        })
        .collect();
    track.push(TrackEvent {
        delta: u32::from(TICKS_PER_BEAT).into(),
        kind: TrackEventKind::Meta(MetaMessage::EndOfTrack),
    });
    let header = Header::new(Format::SingleTrack, Timing::Metrical(TICKS_PER_BEAT.into()));
    let (file, mut bytes) = (
        Smf {
            header,
            tracks: vec![track],
        },
        Vec::new(),
    );
    file.write_std(&mut bytes)?;
    Ok(bytes)
}

/// One row of a table: a model and what it is told.
#[derive(Clone)]
pub struct Setup {
    pub name: String,
    pub model: Model,
    pub options: AnalysisOptions,
    pub profile: Profile,
}

impl Setup {
    pub fn new(name: &str, model: Model, choose: impl FnOnce(&mut AnalysisOptions)) -> Self {
        let mut options = AnalysisOptions::of([model]);
        choose(&mut options);
        Self {
            name: name.to_owned(),
            model,
            options,
            profile: Profile::factory(),
        }
    }

    pub fn detector() -> Self {
        Self::new("detector", Model::Detector, |_| {})
    }

    /// As its name alone gives it.
    pub fn updated(model: Model) -> Self {
        Self::new(model.name(), model, |_| {})
    }

    pub fn cold(model: Model) -> Self {
        Self::new(&format!("{model}, cold start"), model, |options| {
            options.fitting.cold_start = true
        })
    }

    pub fn analyse(&self, clip: &Clip) -> Result<Analysis> {
        let inputs = AnalysisInputs::new(self.profile.clone(), &Settings::default());
        let mut sound = Samples::new(&clip.samples, clip.sample_rate);
        let (hints, monitor) = (BeatHints::default(), Monitor::default());
        let (mut analysis, _) = Analysis::of(&mut sound, &inputs, &self.options, &hints, &monitor)?;
        if matches!(self.model, Model::Tempo | Model::Beat | Model::Hnds) {
            analysis.complete(&hints, &monitor)?;
        }
        Ok(analysis)
    }

    pub fn analyse_all(&self, clips: &[Clip]) -> Result<Vec<Analysis>> {
        clips.iter().map(|clip| self.analyse(clip)).collect()
    }
}
