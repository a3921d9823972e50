//! A short built-in recording and the notes that are in it.
//!
//! `cargo run --release -p tasto-media --example render_demo` renders it again from [`notes`].

use tasto_music::Note;

use crate::{Audio, AudioReader};

/// What the clip is.
pub const TITLE: &str = "Minuet in G";

/// Whose work it is.
pub const CREDIT: &str = "Eight bars of Christian Petzold's Minuet in G (public domain), rendered \
                          with the FluidR3 GM soundfont by Frank Wen (MIT licence)";

/// The clip as an Ogg Vorbis file: mono, 44.1 kHz.
pub const OGG: &[u8] = include_bytes!("../demo/minuet.ogg");

const LEAD_IN_SECONDS: f64 = 0.5;
const QUAVER_SECONDS: f64 = 0.24;
/// Each key comes up this long before its written end.
const ARTICULATION_SECONDS: f64 = 0.05;

/// A voice is a row of pitches, each with its length in quavers. A line is a bar.
type Voice = &'static [(u8, u8)];

#[rustfmt::skip]
const MELODY: Voice = &[
    (74, 2), (67, 1), (69, 1), (71, 1), (72, 1),
    (74, 2), (67, 2), (67, 2),
    (76, 2), (72, 1), (74, 1), (76, 1), (78, 1),
    (79, 2), (67, 2), (67, 2),
    (72, 2), (74, 1), (72, 1), (71, 1), (69, 1),
    (71, 2), (72, 1), (71, 1), (69, 1), (67, 1),
    (69, 2), (71, 1), (69, 1), (67, 1), (66, 1),
    (67, 6),
];
#[rustfmt::skip]
const BASS: Voice = &[
    (55, 4), (57, 2),
    (59, 6),
    (60, 6),
    (59, 6),
    (57, 4), (54, 2),
    (55, 4), (59, 2),
    (60, 2), (62, 2), (50, 2),
    (55, 4), (43, 2),
];
/// With the velocity of each. The two short voices fill the opening chord.
const VOICES: [(Voice, u8); 4] = [(MELODY, 84), (BASS, 72), (&[(59, 4)], 70), (&[(62, 4)], 70)];

/// The notes that are played, in the order of their onsets. There is no pedal.
pub fn notes() -> Vec<Note> {
    let seconds = |quavers: u8| LEAD_IN_SECONDS + f64::from(quavers) * QUAVER_SECONDS;
    let mut notes = Vec::new();
    for (voice, velocity) in VOICES {
        let mut start = 0;
        for &(pitch, length) in voice {
            let accent = if start % 6 == 0 { 10 } else { 0 };
            notes.push(Note {
                pitch,
                velocity: velocity + accent,
                onset: seconds(start),
                offset: seconds(start + length) - ARTICULATION_SECONDS,
            });
            start += length;
        }
    }
    tasto_music::sort_by_onset(&mut notes);
    notes
}

/// The clip, to be read block by block.
pub fn reader() -> AudioReader {
    AudioReader::from_bytes(TITLE, OGG).expect("the built-in clip opens")
}

/// The whole clip.
pub fn audio() -> Audio {
    let audio = reader().read_all(crate::MAX_SECONDS);
    audio.expect("the built-in clip decodes")
}
