//! Sheet music: the schema, the arithmetic, what MuseScore makes of it, and the minuet as it is printed.

use std::process::Command;

use fastrand::Rng;
use tasto_media::demo;
use tasto_music::{Division, Grid, HostBars, Note, PedalSpan, Quantise, Transcription};
use tasto_transcript::{BeatHints, ExportFormat, SheetOptions, Transcript};

use crate::support::{Desk, Outcome, demo_between, wav};

const SCRIPT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/tasto/read_sheets.py");

/// A line for each voice. It fails unless every file is valid, and its bars add up.
fn read(desk: &Desk, names: &[impl AsRef<str>]) -> String {
    let mut python = Command::new(tasto_testkit::python());
    let paths = names.iter().map(|name| desk.path(name.as_ref()));
    let outcome = Outcome::from(python.arg(SCRIPT).args(paths).output().unwrap());
    assert_eq!(outcome.code, Some(0), "{}", outcome.err);
    outcome.out
}

fn write(desk: &Desk, name: &str, transcript: &Transcript, sheet: SheetOptions) {
    let format = ExportFormat {
        is_sheet: true,
        sheet,
        ..ExportFormat::default()
    };
    desk.write(name, &tasto_media::encode(&transcript.export(&format)));
}

/// In a host, at 120 in 4/4.
fn to_a_click(name: &str, music: Transcription) -> Transcript {
    Transcript::from_notes(name, music, Some(Grid::steady(120.0, (4, 4))))
}

fn note(pitch: u8, onset: f64, seconds: f64) -> Note {
    Note {
        pitch,
        velocity: 70,
        onset,
        offset: onset + seconds,
    }
}

/// Anything from a steady pulse to no pulse at all, with chords, held notes, rests and the pedal.
fn random_playing(seed: u64, onsets: usize) -> Transcript {
    let (mut dice, mut music) = (Rng::with_seed(seed), Transcription::default());
    let (pulse, looseness) = (0.07 + 0.3 * dice.f64(), dice.f64().powi(3));
    let (mut now, mut free_from) = (3.0 * dice.f64(), [0.0; 128]);
    for _ in 0..onsets {
        for _ in 0..dice.choice([1, 1, 1, 2, 3, 6]).unwrap() {
            let seconds = pulse * dice.choice([0.3, 0.9, 0.9, 2.0, 9.0]).unwrap();
            let mut note = note(dice.u8(21..=108), now + 0.04 * dice.f64(), seconds);
            note.velocity = dice.u8(1..=127);
            let free_from = &mut free_from[usize::from(note.pitch)];
            if note.onset > *free_from {
                *free_from = note.offset + 2.0;
                music.notes.push(note);
            }
        }
        if dice.u8(..8) == 0 && music.pedal.last().is_none_or(|span| span.up < now) {
            music.pedal.push(PedalSpan {
                down: now,
                up: now + 0.1 + 2.0 * dice.f64(),
            });
        }
        let steps = dice.choice([1.0, 1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 4.0 / 3.0, 0.5, 14.0]);
        now += pulse * (steps.unwrap() + looseness * dice.f64());
    }
    tasto_music::sort_by_onset(&mut music.notes);
    let mut playing = Transcript::from_notes(&format!("Take {seed}"), music, None);
    playing.render();
    playing
}

#[test]
fn the_minuet_comes_out_as_it_is_printed() {
    let desk = Desk::new();
    desk.write("Minuet.ogg", demo::OGG);
    desk.succeed("transcribe Minuet.ogg --format musicxml");
    let right = "D5/4 G4/8 A4/8 B4/8 C5/8 | D5/4 G4/4 G4/4 | E5/4 C5/8 D5/8 E5/8 F#5/8 | G5/4 G4/4 G4/4 | \
                 C5/4 D5/8 C5/8 B4/8 A4/8 | B4/4 C5/8 B4/8 A4/8 G4/8 | A4/4 B4/8 A4/8 G4/8 F#4/8 | G4/2. |";
    let left = "G3+B3+D4/2 A3/4 | B3/2. | C4/2. | B3/2. | A3/2 F#3/4 | G3/2 B3/4 | C4/4 D4/4 D3/4 | G3/2 G2/4 |";
    assert_eq!(
        read(&desk, &["Minuet.musicxml"]),
        format!("1: {right}\n5: {left}\n")
    );
    let sheet = desk.text("Minuet.musicxml");
    for part in ["<fifths>1<", "<beats>3<", "<beat-type>4<", "title>Minuet<"] {
        assert!(sheet.contains(part), "{part}");
    }
}

#[test]
fn random_playing_gives_valid_files_whose_bars_add_up() {
    let (desk, mut names) = (Desk::new(), Vec::new());
    for seed in 0..120 {
        let (mut dice, name) = (Rng::with_seed(seed), format!("{seed}.musicxml"));
        let mut playing = random_playing(seed, dice.usize(..70));
        if dice.bool() {
            let metre = dice.choice([
                (2, 2),
                (3, 8),
                (5, 4),
                (7, 8),
                (6, 4),
                (9, 16),
                (12, 8),
                (1, 4),
            ]);
            let bar_lines = (1..dice.u8(..5))
                .map(|bar| 2.5 * f64::from(bar) + dice.f64())
                .collect();
            let hints = BeatHints {
                metre,
                bar_lines,
                ..BeatHints::default()
            };
            playing.amend(|corrections| corrections.beat_hints = hints.into());
        } else if dice.bool() {
            // A host that changes its time signature from bar to bar.
            let (mut bars, mut line) = (HostBars::default(), 0.0);
            for _ in 0..6 {
                let metres = [(4, 4), (3, 4), (2, 2), (6, 8), (7, 8), (5, 16)];
                let metre = dice.choice(metres).unwrap();
                bars.add(line, metre);
                line += tasto_music::metre::bar_quarters(metre);
            }
            playing.amend(|corrections| {
                corrections.click = Grid::steady(100.0, (4, 4)).with_bars(&bars).into();
                corrections.give_tempo(100.0);
            });
        }
        let shortest = dice.choice(Division::NOTE_VALUES).filter(|_| dice.bool());
        let sheet = SheetOptions {
            shortest: shortest.unwrap_or(Division::OFF),
            is_lead_sheet: seed % 8 == 7,
            ..SheetOptions::default()
        };
        if let Some(grid) = dice.choice(Division::NOTE_VALUES).filter(|_| seed % 3 == 0) {
            playing.amend(|corrections| corrections.quantise = Quantise::new(grid, 1.0));
        }
        write(&desk, &name, &playing, sheet);
        names.push(name);
    }
    let text = read(&desk, &names);
    for sign in ["t ", "~ ", "+", ". ", "r/", "\n2: ", "\n6: "] {
        assert!(text.contains(sign), "no sheet has {sign:?}");
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs Debian's MuseScore 3")]
fn musescore_opens_them_without_a_warning_and_plays_the_same_notes() {
    let (desk, mut jobs, mut played) = (Desk::new(), Vec::new(), Vec::new());
    for seed in 0..12 {
        let (playing, name) = (random_playing(seed, 50), format!("{seed}.musicxml"));
        played.push(playing.music().notes.clone());
        // It would play the chord symbols too.
        let sheet = SheetOptions {
            chords: false,
            ..SheetOptions::default()
        };
        write(&desk, &name, &playing, sheet);
        jobs.push(serde_json::json!({ "in": name, "out": format!("{seed}.mid") }));
    }
    desk.write("jobs.json", &serde_json::to_vec(&jobs).unwrap());
    let mut musescore = Command::new("mscore3");
    musescore
        .args(["--job", "jobs.json"])
        .current_dir(desk.path(""));
    musescore.env("QT_QPA_PLATFORM", "offscreen");
    musescore
        .env("HOME", desk.path(""))
        .env("XDG_RUNTIME_DIR", desk.path(""));
    let outcome = Outcome::from(musescore.output().expect("this test needs MuseScore 3"));
    let complaints = outcome.err.to_lowercase();
    let complains = ["error", "warning", "invalid", "corrupt"]
        .iter()
        .any(|word| complaints.contains(word));
    assert!(outcome.code == Some(0) && !complains, "{}", outcome.err);
    let pitches = |notes: &[Note]| {
        let mut pitches = Vec::from_iter(notes.iter().map(|note| note.pitch));
        pitches.sort_unstable();
        pitches
    };
    for (seed, notes) in played.iter().enumerate() {
        assert_eq!(
            pitches(&desk.notes(&format!("{seed}.mid"))),
            pitches(notes),
            "{seed}"
        );
    }
}

#[test]
fn no_notes_one_note_and_an_hour_are_valid_and_a_title_stays_text() {
    let desk = Desk::new();
    desk.write("quiet.wav", &wav(&[0.0; 30_000]));
    assert!(
        desk.succeed("transcribe quiet.wav -o none.musicxml")
            .out
            .contains("no notes")
    );
    let one = Transcription::new(vec![note(61, 7.3, 0.5)], Vec::new());
    write(
        &desk,
        "one.musicxml",
        &to_a_click("<b>R&B \u{1}]]> Étude", one),
        SheetOptions::default(),
    );
    assert!(desk.text("one.musicxml").contains("&lt;b&gt;R&amp;B "));
    assert_eq!(read(&desk, &["one.musicxml"]).matches("4/").count(), 1);
    let hour = random_playing(1, 7000);
    assert!(hour.music().notes.last().unwrap().onset > 3600.0);
    write(&desk, "hour.musicxml", &hour, SheetOptions::default());
    read(&desk, &["none.musicxml", "hour.musicxml"]);
}

#[test]
fn playing_to_a_click_keeps_its_bars_and_is_read_simply() {
    // In 4/4 at 120: a pickup, a rolled chord, triplets, and notes that are a little short.
    let tune = [
        (67, 1.5, 0.42),
        (72, 2.0, 0.85),
        (74, 3.0, 0.15),
        (76, 3.167, 0.15),
        (77, 3.333, 0.15),
        (79, 3.5, 0.41),
        (77, 4.0, 0.7),
        (76, 4.75, 0.2),
        (74, 5.0, 0.43),
        (71, 5.5, 0.42),
        (72, 6.0, 1.8),
    ];
    let bass = [
        (48, 1.95, 1.9),
        (52, 1.99, 1.85),
        (55, 2.03, 1.8),
        (43, 4.0, 1.85),
        (48, 6.0, 1.8),
    ];
    let notes = tune
        .into_iter()
        .chain(bass)
        .map(|(pitch, onset, seconds)| note(pitch, onset, seconds));
    let mut music = Transcription::new(notes.collect(), Vec::new());
    tasto_music::sort_by_onset(&mut music.notes);
    let desk = Desk::new();
    write(
        &desk,
        "a.musicxml",
        &to_a_click("Click", music.clone()),
        SheetOptions::default(),
    );
    assert_eq!(
        read(&desk, &["a.musicxml"]),
        "1: G4/4 | C5/2 D5/8t E5/8t F5/8t G5/4 | F5/4. E5/8 D5/4 B4/4 | C5/1 |\n5: r/4 | C3+E3+G3/1 | G2/1 | C3/1 |\n"
    );
    write(
        &desk,
        "a.musicxml",
        &to_a_click("Click", music),
        SheetOptions {
            shortest: Division::OfWholeNote(4),
            ..SheetOptions::default()
        },
    );
    let coarse = read(&desk, &["a.musicxml"]);
    assert!(
        !coarse.replace("/8g", "").contains("/8"),
        "only grace notes are shorter: {coarse}"
    );
}

#[test]
fn a_passage_in_f_flat_major_is_written_in_e_major() {
    // Cadences in A flat, with one a major third lower in their midst.
    let cadence = [
        [44, 60, 63, 68],
        [49, 61, 65, 68],
        [51, 58, 63, 67],
        [44, 60, 63, 68],
    ];
    let chords = [0, 0, 4, 4, 0, 0]
        .into_iter()
        .flat_map(|lower| cadence.map(|chord| chord.map(|pitch| pitch - lower)));
    let notes = chords
        .zip(0..)
        .flat_map(|(chord, beat)| chord.map(|pitch| note(pitch, 0.5 * f64::from(beat), 0.45)));
    let (desk, music) = (Desk::new(), Transcription::new(notes.collect(), Vec::new()));
    write(
        &desk,
        "a.musicxml",
        &to_a_click("Cadences", music),
        SheetOptions::default(),
    );
    let page = read(&desk, &["a.musicxml"]);
    let sheet = desk.text("a.musicxml");
    assert!(sheet.contains("<fifths>-4<") && sheet.contains("<root-step>E<"));
    assert!(
        !sheet.contains("<root-step>F<"),
        "a symbol is not E major's"
    );
    assert!(
        page.contains("Ab4") && page.contains("G#") && !page.contains("bb") && !page.contains("Fb"),
        "{page}"
    );
}

#[test]
fn marks_are_left_out_and_hands_become_tracks() {
    let desk = Desk::new();
    desk.render("a.wav", &crate::support::pedalled_arpeggios());
    let marks = [
        ("tempo", "<metronome"),
        ("dynamics", "<dynamics"),
        ("pedal", "<pedal"),
        ("chords", "<harmony"),
    ];
    for (left_out, _) in marks {
        desk.succeed(&format!(
            "transcribe a.wav -o a.musicxml --without {left_out}"
        ));
        assert!(
            desk.text("a.musicxml").contains("<sound tempo="),
            "without {left_out}"
        );
        for (name, tag) in marks {
            assert_eq!(
                desk.text("a.musicxml").contains(tag),
                name != left_out,
                "{name}, without {left_out}"
            );
        }
    }

    desk.write("b.wav", &wav(&demo_between(0.0, 6.2)));
    desk.succeed("transcribe b.wav --hands");
    let bytes = std::fs::read(desk.path("b.mid")).unwrap();
    let pitches = |track: &midly::Track| {
        Vec::from_iter(track.iter().filter_map(|event| match event.kind {
            midly::TrackEventKind::Midi {
                message: midly::MidiMessage::NoteOn { key, .. },
                ..
            } => Some(key.as_int()),
            _ => None,
        }))
    };
    let tracks = midly::Smf::parse(&bytes).unwrap().tracks;
    let hands = Vec::from_iter(tracks.iter().map(pitches).filter(|keys| !keys.is_empty()));
    assert!(
        hands.len() == 2 && hands[0].iter().min() > hands[1].iter().max(),
        "{hands:?}"
    );
}
