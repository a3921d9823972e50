//! From the notes to a finished part or page, mostly of a MIDI file, which needs no analysis.

use egui::{Key, Modifiers};
use tasto_media::demo;
use tasto_music::{Note, PedalSpan, Piece, TempoMap, Transcription};

use super::clip::{click_at, notes, place_of};
use super::models::count;
use super::rig::{piano, silence};
use super::*;

/// The minuet, slowing from 125 bpm, in a file that has those beats. The pedal is down in bar 1.
fn with_midi() -> Bench {
    let pedal = vec![PedalSpan { down: 0.6, up: 1.4 }];
    let mut piece = Piece::new("", Transcription::new(demo::notes(), pedal));
    let slowed = |seconds: f64| seconds + 0.01 * seconds * seconds;
    piece.retime(slowed);
    let beats = (0..25).map(|beat| slowed(0.5 + 0.48 * f64::from(beat)));
    piece.tempo_map = TempoMap::new(beats.collect(), (3, 4), 0);
    let mut bench = Bench::new();
    let path = bench.folder.path().join("Minuet.mid");
    std::fs::write(&path, tasto_media::piece_to_midi(&piece)).unwrap();
    bench.drop_file(&path);
    bench.wait_until_it_shows("48 notes");
    bench
}

/// Each note's pitch, and its place in eighth notes from the first bar line.
fn places(bench: &Bench) -> Vec<(i64, u8)> {
    let grid = bench.clip().transcript.grid().clone();
    let eighths = |note: &Note| 2.0 * grid.curve.quarters_at(note.onset);
    let place = |note: &Note| {
        assert!((eighths(note) - eighths(note).round()).abs() < 0.02);
        (eighths(note).round() as i64, note.pitch)
    };
    let mut places = Vec::from_iter(notes(bench).iter().map(place));
    places.sort();
    places
}

#[test]
fn a_midi_file_is_a_take_that_is_heard_kept_and_never_replaced() {
    let mut bench = with_midi();
    let path = bench.folder.path().join("Minuet.mid");
    let file = std::fs::read(&path).unwrap();
    assert_eq!(bench.tempo_map().sections(), [(1, (3, 4))]);
    assert!(!bench.shows("Locate") && !bench.shows("Sensitivity"));
    bench.click("Chords");
    assert!(bench.shows("Chord G"));
    bench.click("Listen");
    assert!(bench.rig.play(&silence(1.0)).iter().any(|it| *it > 0.01));

    bench.choose("Save…", "Minuet.mid");
    bench.wait_until_it_shows("never replaced");
    assert!(std::fs::read(&path).unwrap() == file);
    std::fs::write(&path, &file[..file.len() / 2]).unwrap();
    bench.drop_file(&path);
    bench.wait_until_it_shows("Minuet.mid: the MIDI file is cut short");
    std::fs::remove_file(&path).unwrap();
    bench.press(Modifiers::COMMAND, Key::A);
    bench.press(Modifiers::NONE, Key::ArrowUp);
    let mut reopened = bench.reopened();
    reopened.rig.wait_for_analysis();
    assert!(reopened.snapshot().notice.is_none() && notes(&reopened) == notes(&bench));
    assert!(reopened.saved_bytes() == bench.saved_bytes());
    // Its own beats are kept too, under another time signature.
    reopened.pick("Metre", "4/4");
    reopened.rig.wait_for_analysis();
    assert_eq!(reopened.tempo_map().beats(), bench.tempo_map().beats());
}

#[test]
fn a_midi_file_that_is_dropped_on_a_recording_is_asked_about() {
    let (midi, mut bench) = (with_midi(), Bench::analysed(piano(2.0), &[]));
    let (path, recording) = (midi.folder.path().join("Minuet.mid"), bench.clip().id());
    bench.drop_file(&path);
    bench.click("Cancel");
    assert!(bench.clip().id() == recording && !bench.shows("Open it"));
    bench.drop_file(&path);
    bench.click("Open it");
    bench.wait_until_it_shows("48 notes");
    assert_eq!(bench.snapshot().clips.takes.len(), 2);
}

#[test]
fn the_view_goes_to_notes_that_are_pasted_out_of_sight() {
    let mut bench = with_midi();
    let (before, roll) = (notes(&bench), bench.timeline().roll);
    let last = place_of(&mut bench, before.last().unwrap());
    click_at(&mut bench, last.center());
    bench.press(Modifiers::COMMAND, Key::C);
    bench.ui.hover_at(last.center());
    bench.ui.run_steps(2);
    bench.ui.event(egui::Event::Zoom(4.0));
    bench.ui.run_steps(2);
    assert!(bench.timeline().x(0.0) < roll.left() - roll.width());
    // The cursor is still at the start.
    bench.press(Modifiers::COMMAND, Key::V);
    let pasted = notes(&bench).into_iter().find(|it| !before.contains(it));
    assert!(roll.intersects(place_of(&mut bench, &pasted.unwrap())));
}

#[test]
fn a_bar_is_pasted_in_the_tempo_of_its_new_place_and_duplicated_past_the_end() {
    let mut bench = with_midi();
    let (before, roll) = (places(&bench), bench.timeline().roll.shrink(2.0));
    let second_bar = bench.tempo_map().seconds_at(4.0);
    let x = |bench: &Bench, seconds| bench.timeline().x(seconds);
    bench.drag(
        roll.min,
        vec2(x(&bench, second_bar - 0.1) - roll.left(), roll.height()),
    );
    bench.press(Modifiers::COMMAND, Key::C);
    let first_bar = Vec::from_iter(before.iter().copied().filter(|it| it.0 < 6));

    // A little after the line of bar 8.
    let last_bar = bench.tempo_map().seconds_at(22.0);
    let place = Pos2::new(x(&bench, last_bar + 0.1), roll.top());
    bench.ui.hover_at(place);
    for pressed in [true, false] {
        bench.ui.event(egui::Event::PointerButton {
            pos: place,
            button: egui::PointerButton::Secondary,
            pressed,
            modifiers: Modifiers::NONE,
        });
    }
    bench.ui.run_steps(4);
    bench.ui.get_by_label_contains("Paste here").click();
    bench.ui.run_steps(4);
    bench.press(Modifiers::COMMAND, Key::D);
    bench.press(Modifiers::COMMAND, Key::D);
    let mut expected = before.clone();
    for bars in [7, 8, 9] {
        expected.extend(first_bar.iter().map(|it| (it.0 + 6 * bars, it.1)));
    }
    expected.sort();
    expected.dedup();
    assert_eq!(places(&bench), expected);
    assert_eq!(places(&bench.reopened()), expected);
    // It was duplicated from among other notes, and so without its pedal.
    assert_eq!(bench.saved_midi().pedal.len(), 2);
    let last = *notes(&bench).last().unwrap();
    assert!(roll.expand(3.0).contains_rect(place_of(&mut bench, &last)));
    (0..3).for_each(|_| bench.click("Undo"));
    assert_eq!(places(&bench), before);
}

#[test]
fn duplicated_bars_have_their_chords() {
    let mut bench = with_midi();
    bench.click("Chords");
    let names = |bench: &Bench| {
        Vec::from_iter(
            bench
                .clip()
                .transcript
                .chords()
                .iter()
                .map(ToString::to_string),
        )
    };
    let once = names(&bench);
    bench.press(Modifiers::COMMAND, Key::A);
    bench.press(Modifiers::COMMAND, Key::D);
    assert!(once.len() > 3);
    assert_eq!(names(&bench), [&once[..], &once].concat());
}

#[test]
fn straightened_playing_is_shown_saved_heard_and_sent_at_one_tempo() {
    let mut bench = with_midi();
    bench.rig.transport = test_hooks::rolling(0.0, 0.0, 90.0);
    bench.rig.play(&silence(0.1));
    let expected = places(&bench);
    bench.click("Straighten");
    assert!(bench.shows("straightened, from bar 1"));
    let is_at = |onsets: Vec<f64>, eighth: f64| {
        let is_in_place =
            |(onset, place): (&f64, &(i64, u8))| (onset - eighth * place.0 as f64).abs() < 0.006;
        assert!(
            onsets.len() == 48 && onsets.iter().zip(&expected).all(is_in_place),
            "{onsets:?}"
        );
    };
    let onsets = |notes: Vec<Note>| Vec::from_iter(notes.iter().map(|it| it.onset));
    is_at(onsets(bench.saved_midi().notes), 1.0 / 3.0);
    let file = bench.saved_bytes();
    assert_eq!(
        [b"\xff\x51\x03", b"\xff\x58\x04"].map(|it| count(&file, it)),
        [1, 1]
    );
    assert!(bench.reopened().saved_bytes() == file);
    let x = |beat| bench.timeline().x(bench.tempo_map().seconds_at(beat));
    assert!(((x(4.0) - x(1.0)) - (x(22.0) - x(19.0))).abs() < 0.1);

    bench.hint("Straight tempo", "240");
    bench.click("Play in sync");
    bench.rig.transport = test_hooks::rolling(0.0, 0.0, 240.0);
    let began = bench.rig.seconds();
    bench.rig.play(&silence(6.5));
    is_at(
        Vec::from_iter(bench.rig.struck().iter().map(|it| it.0 - began)),
        0.125,
    );
    assert!(bench.rig.sounding().is_empty());
    bench.click("Listen");
    bench.rig.play(&silence(3.0));
    let beats = bench.tempo_map().beat_at(bench.snapshot().audition_seconds);
    assert!((beats - 12.0).abs() < 0.05, "{beats}");
    (0..2).for_each(|_| bench.click("Undo"));
    assert!(bench.shows("with a tempo map"));
}

#[test]
fn swing_ends_and_a_typed_chord_are_saved_and_reach_the_file() {
    let mut bench = with_midi();
    bench.click("Quantise to");
    for entry in ["Swing", "Ends too", "1/8", "Chords"] {
        bench.click(entry);
    }
    let map = bench.tempo_map();
    let thirds = |seconds| 3.0 * map.beat_at(seconds);
    for note in notes(&bench) {
        for place in [thirds(note.onset), thirds(note.offset)] {
            assert!(
                (place - place.round()).abs() < 0.02 && place.round() % 3.0 != 1.0,
                "{place}"
            );
        }
    }
    let first = bench.on_key(74)[0];
    let place = place_of(&mut bench, &first);
    click_at(&mut bench, place.center());
    bench.press(Modifiers::SHIFT, Key::ArrowRight);
    assert!((thirds(bench.on_key(74)[0].offset) - thirds(first.offset) - 2.0).abs() < 0.02);

    let chord = bench.centre_of(Role::Canvas, "Chord lane").y;
    click_at(&mut bench, Pos2::new(place.center().x, chord));
    bench.ui.event(egui::Event::Text("g 13 (b9)".into()));
    bench.press(Modifiers::NONE, Key::Enter);
    bench.pick("Format", "Chord track");
    bench.press(Modifiers::NONE, Key::Escape);
    let mut reopened = bench.reopened();
    assert!(reopened.shows("Chord G13b9") && notes(&reopened) == notes(&bench));
    let file = reopened.saved_bytes();
    // On channel 3: G2, and Ab3 over it.
    assert!(count(&file, b"MTrk") == 2 && count(&file, b"\x92\x2b\x48\0\x38") == 1);
    assert_eq!(reopened.saved_midi().notes.len(), 48);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs Debian's MuseScore 3")]
fn the_page_follows_each_correction_while_it_is_shown_and_is_printed() {
    let mut bench = with_midi();
    let is_drawing = |bench: &Bench| bench.ui.state().previews.page.is_busy();
    let ink = |bench: &mut Bench| {
        wait_for("the page", || {
            bench.shows("Page 1 of") && !is_drawing(bench)
        });
        let pages = bench.ui.state().previews.page.result.clone();
        let image = pages.unwrap().unwrap().images[0].in_colour();
        image.pixels.iter().filter(|it| it.r() < 128).count()
    };
    assert!(!is_drawing(&bench));
    bench.click("Page");
    let plain = ink(&mut bench);
    bench.hint("Composer", "Christian Petzold & <sons>");
    assert!(plain > 10_000 && ink(&mut bench) > plain + 200);

    let pdf = bench.choose("Save PDF…", "page.pdf");
    bench.wait_until_it_shows("Saved ");
    assert!(std::fs::read(pdf).unwrap().starts_with(b"%PDF"));
    let mxl = bench.choose("Save…", "page.mxl");
    bench.wait_until_it_shows("Saved ");
    assert!(std::fs::read(mxl).unwrap().starts_with(b"PK"));
    bench.hint("Title", "Menuett");
    assert!(is_drawing(&bench) && bench.reopened().clip().name() == "Menuett");
    bench.click("Page");
    bench.click("Undo");
    assert!(!is_drawing(&bench) && bench.clip().name() == "Minuet");
}
