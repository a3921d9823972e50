use tasto_media::{Result, load_midi, piece_to_midi};
use tasto_music::{Note, PedalSpan, Piece, Transcription};

use crate::peers::Peers;

pub fn note(pitch: u8, onset: f64, offset: f64) -> Note {
    Note {
        pitch,
        velocity: 80,
        onset,
        offset,
    }
}

pub fn parse(bytes: &[u8]) -> Result<Transcription> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    load_midi(&file)
}

fn file(format: u8, division: [u8; 2], tracks: &[&[u8]]) -> Vec<u8> {
    let mut bytes = b"MThd\0\0\0\x06".to_vec();
    bytes.extend([0, format, 0, tracks.len() as u8, division[0], division[1]]);
    for track in tracks {
        let length = (track.len() as u32 + 4).to_be_bytes();
        bytes.extend([b"MTrk", &length, *track, &[0, 0xff, 0x2f, 0]].concat());
    }
    bytes
}

#[track_caller]
pub fn assert_notes(found: &[Note], expected: &[Note], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (a, b) in found.iter().zip(expected) {
        let error = (a.onset - b.onset).abs().max((a.offset - b.offset).abs());
        assert!(
            (a.pitch, a.velocity) == (b.pitch, b.velocity) && error <= tolerance,
            "{a:?} for {b:?}"
        );
    }
}

#[test]
fn reads_tempo_changes_running_status_and_zero_velocity_note_offs() {
    // A beat is 100 ticks: half a second at first, and a whole one from the second beat on.
    let tempo: &[u8] = &[100, 0xff, 0x51, 3, 0x0f, 0x42, 0x40];
    let piano: &[u8] = &[
        0, 0x90, 60, 80, 100, 60, 0, 0, 64, 80, 0, 0xb0, 64, 90, 100, 64, 10, 0, 0x80, 64, 0,
    ];
    let drums: &[u8] = &[0, 0x99, 36, 80, 10, 36, 0];
    let music = parse(&file(1, [0, 100], &[tempo, piano, drums])).unwrap();
    assert_notes(
        &music.notes,
        &[note(60, 0.0, 0.5), note(64, 0.5, 1.5)],
        1e-9,
    );
    let pedal: Vec<_> = music
        .pedal
        .iter()
        .map(|span| (span.down, span.up))
        .collect();
    assert_eq!(pedal, [(0.5, 1.5)]);
}

#[test]
fn reads_timecode_late_note_offs_and_notes_that_never_end() {
    // 25 frames of 4 ticks.
    let track: &[u8] = &[
        0, 0x90, 60, 80, 50, 60, 80, 0, 60, 0, 50, 60, 0, 0, 62, 80, 25, 0xc0, 0,
    ];
    let music = parse(&file(0, [-25i8 as u8, 4], &[track])).unwrap();
    assert_notes(
        &music.notes,
        &[note(60, 0.0, 0.5), note(60, 0.5, 1.0), note(62, 1.0, 1.25)],
        1e-9,
    );
}

#[test]
fn what_follows_a_second_header_is_left_out() {
    let first = file(0, [0, 96], &[&[0, 0x90, 60, 80, 96, 0x80, 60, 0]]);
    let second = file(0, [0x80, 96], &[&[0, 0x90, 62, 80, 96, 0x80, 62, 0]]);
    let music = parse(&[first, second].concat()).unwrap();
    assert_eq!(music.notes, [note(60, 0.0, 0.5)]);
}

#[test]
fn refuses_what_it_cannot_read_whole() {
    let track: &[u8] = &[0, 0x90, 60, 80, 50, 60, 0];
    let whole = file(1, [0, 96], &[track, track]);
    let cases = [
        (b"RIFF....WAVEfmt ".to_vec(), "not a MIDI file"),
        (whole[..whole.len() - 6].to_vec(), "cut short"),
        (file(2, [0, 96], &[track, track]), "type 2"),
        (file(0, [0, 0], &[track]), "damaged"),
        (vec![0; 17 << 20], "too large"),
    ];
    for (bytes, cause) in cases {
        let error = parse(&bytes).unwrap_err();
        assert!(error.cause().contains(cause), "{error}");
    }
}

#[test]
fn tempo_and_metre_move_no_note_and_the_start_moves_all() {
    let music = Transcription::new(
        vec![
            note(60, 0.1, 0.2),
            note(62, 1.0, 2.0),
            note(64, 3600.0, 3601.0),
        ],
        Vec::new(),
    );
    let mut piece = Piece::new("", music);
    (piece.tempo, piece.metre, piece.from_seconds) = (73.3, (6, 8), 0.5);
    let read = parse(&piece_to_midi(&piece)).unwrap();
    assert_notes(
        &read.notes,
        &[note(62, 0.5, 1.5), note(64, 3599.5, 3600.5)],
        0.0005,
    );
}

fn random_music(random: &mut fastrand::Rng) -> Transcription {
    // Few keys and a coarse grid, so that notes often overlap, touch and coincide.
    let mut span = || {
        let start = f64::from(random.u8(..40)) * 0.05;
        (
            start,
            start + f64::from(random.u8(..8)) * 0.05,
            random.u8(60..63),
        )
    };
    let notes = (0..30)
        .map(|_| span())
        .map(|(onset, offset, pitch)| note(pitch, onset, offset))
        .collect();
    let pedal = (0..5)
        .map(|_| span())
        .map(|(down, up, _)| PedalSpan { down, up })
        .collect();
    Transcription::new(notes, pedal)
}

#[test]
fn every_strike_is_written_and_no_key_touches_itself() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..200 {
        let music = random_music(&mut random);
        let read = parse(&piece_to_midi(&Piece::new("", music.clone()))).unwrap();
        for wanted in &music.notes {
            let same =
                |n: &&Note| n.pitch == wanted.pitch && (n.onset - wanted.onset).abs() < 0.001;
            assert_eq!(read.notes.iter().filter(same).count(), 1);
        }
        for (index, first) in read.notes.iter().enumerate() {
            let next = read.notes[index + 1..]
                .iter()
                .find(|n| n.pitch == first.pitch);
            assert!(
                first.onset < first.offset && next.is_none_or(|next| first.offset < next.onset)
            );
        }
        for wanted in &music.pedal {
            let covers =
                |span: &PedalSpan| span.down < wanted.down + 0.001 && span.up > wanted.up - 0.001;
            assert!(read.pedal.iter().any(covers));
        }
    }
}

#[test]
fn a_mutated_file_gives_an_error_or_sound_notes() {
    let mut random = fastrand::Rng::with_seed(5);
    let original = piece_to_midi(&Piece::new("", random_music(&mut random)));
    for _ in 0..2000 {
        let mut bytes = original.clone();
        for _ in 0..random.usize(1..4) {
            bytes[random.usize(..original.len())] = random.u8(..);
        }
        for note in parse(&bytes).map(|music| music.notes).unwrap_or_default() {
            assert!(0.0 <= note.onset && note.onset <= note.offset && note.offset.is_finite());
        }
    }
}

#[test]
fn mido_and_pretty_midi_read_the_same_times() {
    let mut notes = tasto_media::demo::notes();
    notes.push(note(21, 3.0 * 3600.0, 3.0 * 3600.0 + 1.0));
    let mut piece = Piece::new("Étude 練習", Transcription::new(notes.clone(), Vec::new()));
    piece.tempo = 97.0;
    let peers = Peers::read(&[piece_to_midi(&piece)]);
    for peer in ["mido", "pretty_midi"] {
        assert_notes(&peers.notes(0, peer), &notes, 0.001);
    }
}
