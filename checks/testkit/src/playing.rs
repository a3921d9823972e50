//! Playing that several crates' tests need, and its sound.

use std::path::Path;

use midly::{MidiMessage, Smf, TrackEvent, TrackEventKind};
use tasto_media::AudioReader;
use tasto_music::{Note, PedalSpan, Piece, Transcription};

use crate::fluidsynth;

/// Short strokes, which only the pedal holds on. It is down from 0.62 to 2.48 s, and 2 s later again.
pub fn pedalled_arpeggios() -> Transcription {
    let arpeggio = |step: u8| {
        let onset = 0.5 + 0.25 * f64::from(step);
        let pitch = [48, 55, 60, 64, 67, 72, 76, 79][usize::from(step % 8)] + step / 8 * 2;
        Note {
            pitch,
            velocity: 80,
            onset,
            offset: onset + 0.15,
        }
    };
    let pedal = [0.0, 2.0].map(|bar| PedalSpan {
        down: bar + 0.62,
        up: bar + 2.48,
    });
    Transcription::new((0..16).map(arpeggio).collect(), pedal.into())
}

/// What the sound check asks for: quiet, middle C, five soft notes and five hard ones.
pub fn sound_check_notes() -> Vec<Note> {
    let note = |pitch, velocity, onset: f64, seconds: f64| Note {
        pitch,
        velocity,
        onset,
        offset: onset + seconds,
    };
    let five = |velocity, from: f64| {
        let keys = (0..).zip([60, 62, 64, 65, 67]);
        keys.map(move |(index, pitch)| note(pitch, velocity, from + 0.6 * f64::from(index), 0.4))
    };
    let touch = five(22, 7.0).chain(five(115, 11.0));
    [note(60, 80, 4.2, 1.6)].into_iter().chain(touch).collect()
}

/// At 120 in 4/4.
pub fn save_midi(path: impl AsRef<Path>, music: &Transcription) {
    let bytes = tasto_media::piece_to_midi(&Piece::new("", music.clone()));
    std::fs::write(path, bytes).unwrap();
}

/// In mono, on the General MIDI piano.
pub fn sound_of(music: &Transcription, sample_rate: u32) -> Vec<f32> {
    sound_on(0, music, sample_rate)
}

/// The same, on this General MIDI program, counted from 0.
pub fn sound_on(program: u8, music: &Transcription, sample_rate: u32) -> Vec<f32> {
    let folder = tempfile::tempdir().unwrap();
    let (midi, wav) = (folder.path().join("in.mid"), folder.path().join("out.wav"));
    let bytes = tasto_media::piece_to_midi(&Piece::new("", music.clone()));
    let mut file = Smf::parse(&bytes).unwrap();
    let (channel, program) = (0.into(), program.into());
    let message = MidiMessage::ProgramChange { program };
    let (delta, kind) = (0.into(), TrackEventKind::Midi { channel, message });
    file.tracks[0].insert(0, TrackEvent { delta, kind });
    file.save(&midi).unwrap();
    fluidsynth::render(&midi, &wav, sample_rate, 1.0).unwrap();
    let recording = AudioReader::open(&wav).unwrap();
    recording.read_all(600.0).unwrap().samples
}
