//! MIDI files that bring their own bars and chords.

use tasto_media::piece_to_midi;
use tasto_music::{Chord, Piece, TempoMap, Transcription};

use crate::midi::{assert_notes, note, parse};
use crate::peers::Peers;

/// Beats that swell and ebb between 80 and 133 a minute, with a note on each.
fn rubato(lead_in: f64, count: u16, metre: (u8, u8), pickup: usize) -> Piece {
    let time = |beat: f64| lead_in + 0.6 * beat + 0.5 * (0.3 * beat).sin();
    let beats: Vec<_> = (0..count).map(|beat| time(beat.into())).collect();
    let notes = beats.iter().map(|&beat| note(60, beat, beat + 0.2));
    let mut piece = Piece::new("", Transcription::new(notes.collect(), Vec::new()));
    piece.tempo_map = Some(TempoMap::new(beats, metre, pickup).unwrap());
    piece
}

#[test]
fn steady_beats_have_one_tempo_and_a_new_kind_of_beat_keeps_its_bar_lines() {
    let beats = Vec::from_iter((0..24).map(|beat| 0.6 * f64::from(beat)));
    let notes = Vec::from_iter(beats.iter().map(|&beat| note(60, beat, beat + 0.2)));
    let files = [vec![(0, (3, 4))], vec![(0, (3, 4)), (12, (6, 8))]].map(|sections| {
        let mut piece = Piece::new("", Transcription::new(notes.clone(), Vec::new()));
        piece.tempo_map = TempoMap::of_sections(beats.clone(), sections);
        piece_to_midi(&piece)
    });
    let peers = Peers::read(&files);
    for (file, (tempos, last_bar)) in [(1, 21), (2, 22)].into_iter().enumerate() {
        assert_notes(&peers.notes(file, "mido"), &notes, 0.001);
        assert_eq!(peers.rows(file, "mido.tempo").len(), tempos);
        let lines = peers.rows(file, "pretty_midi.downbeat");
        assert!(
            lines
                .iter()
                .any(|line| (line.0 - beats[last_bar]).abs() < 0.001)
        );
    }
}

#[test]
fn rubato_sits_on_the_bar_lines_and_plays_in_time_from_second_zero() {
    let mut cases = Vec::new();
    for lead_in in [0.0, 0.04, 0.21, 0.45, 0.6, 1.1, 7.3] {
        for (metre, pickup) in [
            ((4, 4), 0),
            ((4, 4), 3),
            ((3, 4), 1),
            ((6, 8), 1),
            ((2, 2), 0),
        ] {
            cases.push(rubato(lead_in, 40, metre, pickup));
        }
    }
    let files: Vec<_> = cases.iter().map(piece_to_midi).collect();
    for (file, Piece { music, .. }) in files.iter().zip(&cases) {
        assert_notes(&parse(file).unwrap().notes, &music.notes, 0.001);
    }
    let peers = Peers::read(&files);
    for (file, piece) in cases.iter().enumerate() {
        let (music, map) = (&piece.music, piece.beats());
        for peer in ["mido", "pretty_midi"] {
            assert_notes(&peers.notes(file, peer), &music.notes, 0.001);
        }
        // No DAW takes a bar as short as this lead-in, so it is part of the first beat.
        let mut beats = map.beats().to_vec();
        if beats[0] < 0.05 {
            beats[0] = 0.0;
        }
        let downbeats = beats[map.first_downbeat()..]
            .iter()
            .step_by(map.beats_per_bar());
        // pretty_midi counts three beats in a pickup of 3/8.
        let counted_from = if map.metre() == (6, 8) {
            map.first_downbeat()
        } else {
            0
        };
        for (kind, wanted) in [
            ("pretty_midi.beat", beats[counted_from..].to_vec()),
            ("pretty_midi.downbeat", downbeats.copied().collect()),
        ] {
            let mut read: Vec<_> = peers.rows(file, kind).iter().map(|row| row.0).collect();
            read.retain(|time| (wanted[0] - 0.001..map.beats()[39] + 0.001).contains(time));
            let agrees = read.iter().zip(&wanted).all(|(a, b)| (a - b).abs() < 0.001);
            assert!(
                agrees && read.len() == wanted.len(),
                "{kind} {read:?} for {map:?}"
            );
        }
        for (at, fields) in peers.rows(file, "mido.tempo") {
            let bpm = fields[0].parse::<f64>().unwrap() / map.quarters_per_beat();
            // A lead-in is stretched by less than half.
            assert!(
                (80.0 / 1.5..135.0).contains(&bpm),
                "{bpm} at {at} for {map:?}"
            );
        }
    }
}

#[test]
fn an_hour_of_rubato_does_not_drift_and_may_start_anywhere() {
    let mut piece = rubato(0.3, 6000, (3, 4), 2);
    piece.music.notes.push(note(72, 3700.0, 3701.0));
    for start in [0.0, 2.5, -1000.4, -3650.0] {
        piece.from_seconds = -start;
        let mut wanted = piece.music.notes.clone();
        wanted.retain_mut(|note| {
            (note.onset, note.offset) = ((note.onset + start).max(0.0), note.offset + start);
            note.offset >= 0.0
        });
        assert_notes(
            &parse(&piece_to_midi(&piece)).unwrap().notes,
            &wanted,
            0.001,
        );
    }
    piece.music = Transcription::default();
    let empty = piece_to_midi(&piece);
    assert_eq!(parse(&empty).unwrap().notes, []);
}

#[test]
fn chords_are_markers_and_so_is_a_rest_between_them() {
    let mut piece = rubato(0.5, 16, (4, 4), 0);
    for (name, start, end) in [("G", 0.5, 2.0), ("C", 2.1, 4.0), ("D", 6.0, 8.0)] {
        piece.chords.extend(Chord::parse(start, end, name));
    }
    let peers = Peers::read(&[piece_to_midi(&piece)]);
    let rows = peers.rows(0, "mido.marker");
    let markers: Vec<_> = rows
        .iter()
        .map(|(at, text)| format!("{at:.2} {}", text[0]))
        .collect();
    assert_eq!(markers, ["0.50 G", "2.10 C", "4.00 N.C.", "6.00 D"]);
}
