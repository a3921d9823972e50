//! MIDI files that bring their own bars and chords.

use tasto_dsp::{Analyser, Model, ModelOptions, Profile, Settings, TempoMap, Transcription};
use tasto_media::{MidiLayout, demo, midi_bytes};

use crate::midi::{assert_notes, note, parse};
use crate::peers::Peers;

/// Beats that swell and ebb between 80 and 133 a minute, with a note on each.
fn rubato(lead_in: f64, count: u16, metre: (u8, u8), pickup: usize) -> (Transcription, MidiLayout) {
    let time = |beat: f64| lead_in + 0.6 * beat + 0.5 * (0.3 * beat).sin();
    let beats: Vec<_> = (0..count).map(|beat| time(beat.into())).collect();
    let notes = beats.iter().map(|&beat| note(60, beat, beat + 0.2));
    let music = Transcription::new(notes.collect(), Vec::new());
    let mut layout = MidiLayout::default();
    layout.tempo_map = Some(TempoMap::new(beats, metre, pickup).unwrap());
    (music, layout)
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
    let files: Vec<_> = cases
        .iter()
        .map(|(music, layout)| midi_bytes(music, layout))
        .collect();
    for (file, (music, _)) in files.iter().zip(&cases) {
        assert_notes(&parse(file).unwrap().notes, &music.notes, 0.001);
    }
    let peers = Peers::read(&files);
    for (file, (music, layout)) in cases.iter().enumerate() {
        let map = layout.tempo_map.as_ref().unwrap();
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
    let (mut music, mut layout) = rubato(0.3, 6000, (3, 4), 2);
    music.notes.push(note(72, 3700.0, 3701.0));
    for start in [0.0, 2.5, -1000.4, -3650.0] {
        layout.start_seconds = start;
        let mut wanted = music.notes.clone();
        wanted.retain_mut(|note| {
            (note.onset, note.offset) = ((note.onset + start).max(0.0), note.offset + start);
            note.offset >= 0.0
        });
        assert_notes(
            &parse(&midi_bytes(&music, &layout)).unwrap().notes,
            &wanted,
            0.001,
        );
    }
    let empty = midi_bytes(&Transcription::default(), &layout);
    assert_eq!(parse(&empty).unwrap().notes, []);
}

#[test]
fn chords_are_markers_and_so_is_a_rest_between_them() {
    let (audio, settings) = (demo::audio(), Settings::default());
    let (options, profile) = (ModelOptions::default(), Profile::factory());
    let mut analyser = Analyser::with_model(
        Model::Hnds,
        &options,
        audio.sample_rate,
        &profile,
        &settings,
    )
    .unwrap();
    analyser
        .push(&audio.samples[..2 * audio.sample_rate as usize])
        .unwrap();
    let g_major = analyser.finish().unwrap().chords()[0];

    let (music, mut layout) = rubato(0.5, 16, (4, 4), 0);
    for (semitones, start, end) in [(0, 0.5, 2.0), (5, 2.1, 4.0), (7, 6.0, 8.0)] {
        let mut chord = g_major.transposed(semitones);
        (chord.start, chord.end) = (start, end);
        layout.chords.push(chord);
    }
    let peers = Peers::read(&[midi_bytes(&music, &layout)]);
    let rows = peers.rows(0, "mido.marker");
    let markers: Vec<_> = rows
        .iter()
        .map(|(at, text)| format!("{at:.2} {}", text[0]))
        .collect();
    assert_eq!(markers, ["0.50 G", "2.10 C", "4.00 N.C.", "6.00 D"]);
}
