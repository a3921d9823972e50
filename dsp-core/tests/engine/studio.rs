//! Makes sound with known notes, and compares what comes back.

use std::{path::Path, process::Command};

use tasto_dsp::{Detection, Detector, LiveTranscriber, Mode, Profile, SentNote, Settings};
use tasto_media::AudioReader;
use tasto_music::Note;
pub use tasto_testkit::studio::*;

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
    Settings {
        mode,
        ..Settings::default()
    }
}

pub fn live(sound: &[f32], rate: u32, profile: &Profile, settings: &Settings) -> Vec<SentNote> {
    let mut live = LiveTranscriber::new(rate, profile, settings).unwrap();
    live.push(sound);
    live.finish().0
}

pub fn analyse(sound: &[f32], profile: &Profile, settings: &Settings) -> Detection {
    let mut detector = Detector::new(RATE, profile, settings).unwrap();
    detector.push(sound).unwrap();
    detector.finish().unwrap().0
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
