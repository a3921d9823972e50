//! Makes sound with known notes, and compares what comes back.

use std::{path::Path, process::Command};

use tasto_dsp::{
    Analyser, Analysis, LiveTranscriber, Mode, Note, Profile, SentNote, Settings, Transcription,
};
use tasto_media::AudioReader;

pub const RATE: u32 = 44_100;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Way {
    Live(Mode),
    Offline,
}

pub const CLASSIC: Way = Way::Live(Mode::Classic);
pub const LEARNED: [Way; 4] = [
    Way::Live(Mode::Fast),
    Way::Live(Mode::Balanced),
    Way::Live(Mode::Accurate),
    Way::Offline,
];

pub const FAST: Way = LEARNED[0];
pub const PATIENT: [Way; 3] = [LEARNED[1], LEARNED[2], LEARNED[3]];

impl Way {
    pub fn all() -> impl Iterator<Item = Way> {
        LEARNED.into_iter().chain([CLASSIC])
    }

    pub fn notes(self, sound: &[f32]) -> Vec<Note> {
        self.notes_with(sound, &Profile::factory(), Settings::default())
    }

    pub fn notes_with(self, sound: &[f32], profile: &Profile, mut settings: Settings) -> Vec<Note> {
        match self {
            Way::Live(mode) => {
                settings.mode = mode;
                live(sound, RATE, profile, &settings)
                    .iter()
                    .map(|sent| sent.note)
                    .collect()
            }
            Way::Offline => analyse(sound, profile, &settings)
                .transcription(&settings)
                .sounding_notes(),
        }
    }
}

pub fn settings(mode: Mode) -> Settings {
    let mut settings = Settings::default();
    settings.mode = mode;
    settings
}

pub fn live(sound: &[f32], rate: u32, profile: &Profile, settings: &Settings) -> Vec<SentNote> {
    let mut live = LiveTranscriber::new(rate, profile, settings).unwrap();
    live.push(sound);
    live.finish()
}

pub fn analyse(sound: &[f32], profile: &Profile, settings: &Settings) -> Analysis {
    let mut analyser = Analyser::new(RATE, profile, settings).unwrap();
    analyser.push(sound).unwrap();
    analyser.finish().unwrap()
}

pub fn note(pitch: u8, onset: f64, seconds: f64) -> Note {
    Note {
        pitch,
        velocity: 80,
        onset,
        offset: onset + seconds,
    }
}

/// One after another, from half a second in.
pub fn melody(pitches: impl IntoIterator<Item = u8>, step: f64, seconds: f64) -> Vec<Note> {
    (0..)
        .zip(pitches)
        .map(|(index, pitch)| note(pitch, 0.5 + f64::from(index) * step, seconds))
        .collect()
}

pub fn play(notes: &[Note]) -> Vec<f32> {
    perform(&Transcription::new(notes.to_vec(), Vec::new()))
}

/// On the General MIDI piano.
pub fn perform(music: &Transcription) -> Vec<f32> {
    tasto_testkit::playing::sound_of(music, RATE)
}

/// What a program writes to `audio`, at [`RATE`].
pub fn recorded(program: &mut Command, audio: &Path) -> Vec<f32> {
    let status = program
        .status()
        .unwrap_or_else(|error| panic!("{program:?} is needed: {error}"));
    assert!(status.success(), "{program:?} failed");
    let audio = AudioReader::open(audio).unwrap().read_all(600.0).unwrap();
    faster(
        &audio.samples,
        f64::from(audio.sample_rate) / f64::from(RATE),
    )
}

pub fn demo() -> (Vec<f32>, Vec<Note>) {
    let audio = tasto_media::demo::audio();
    assert_eq!(audio.sample_rate, RATE);
    (audio.samples, tasto_media::demo::notes())
}

/// Played at this multiple of its speed. Linear interpolation will do for a piano's few highs.
pub fn faster(sound: &[f32], speed: f64) -> Vec<f32> {
    let positions = (0..)
        .map(|n| f64::from(n) * speed)
        .take_while(|&at| at + 1.0 < sound.len() as f64);
    positions
        .map(|at| {
            sound[at as usize] + (sound[at as usize + 1] - sound[at as usize]) * at.fract() as f32
        })
        .collect()
}

/// The note found with this pitch and an onset within 50 ms.
pub fn counterpart<'a>(played: &Note, found: &'a [Note]) -> Option<&'a Note> {
    found
        .iter()
        .find(|note| note.pitch == played.pitch && (note.onset - played.onset).abs() <= 0.05)
}

/// From 0 to 1.
pub fn onset_f1(played: &[Note], found: &[Note]) -> f64 {
    let hits = played
        .iter()
        .filter(|played| counterpart(played, found).is_some())
        .count();
    2.0 * hits as f64 / (played.len() + found.len()) as f64
}

#[track_caller]
pub fn assert_heard(way: Way, played: &[Note], found: &[Note], least_f1: f64) {
    let (f1, brief): (_, Vec<_>) = (
        onset_f1(played, found),
        found
            .iter()
            .map(|note| (note.pitch, note.onset as f32))
            .collect(),
    );
    assert!(f1 >= least_f1, "{way:?}: F1 is {f1:.3}, from {brief:?}");
}
