//! What reaches an export, and in which bars.

use std::collections::BTreeSet;

use tasto_media::{demo, encode};
use tasto_music::{
    Chord, Counting, Division, Grid, Hand, HostBars, Key, Note, PedalSpan, Quantise, Transcription,
    Transform,
};
use tasto_testkit::studio::note;
use tasto_transcript::{Edit, ExportFormat, Switches, Transcript};

fn sheet() -> ExportFormat {
    ExportFormat {
        is_sheet: true,
        ..ExportFormat::default()
    }
}

/// The minuet, at 125 in 3/4 from half a second in, with all its findings.
fn minuet(host: Option<Grid>) -> Transcript {
    let music = Transcription::new(demo::notes(), Vec::new());
    let mut transcript = Transcript::from_notes("Minuet", music, host);
    let analysis = std::sync::Arc::make_mut(transcript.analysis.as_mut().unwrap());
    (analysis.complete(&Default::default(), &Default::default())).unwrap();
    transcript.render();
    transcript
}

fn edited(mut transcript: Transcript, edits: impl IntoIterator<Item = Edit>) -> Transcript {
    for edit in edits {
        assert!(transcript.edit(edit));
        transcript.render();
    }
    transcript
}

fn page(transcript: &Transcript) -> String {
    String::from_utf8(encode(&transcript.export(&sheet()))).unwrap()
}

#[track_caller]
fn assert_has(page: &str, parts: &[&str]) {
    for part in parts {
        assert!(page.contains(part), "no {part} in {page}");
    }
}

#[test]
fn chords_that_were_deleted_or_renamed_stay_so_whichever_switch_is_on() {
    assert_has(&page(&minuet(None)), &["<harmony"]);
    for chords in [false, true] {
        let mut shown = minuet(None);
        shown.amend(|corrections| corrections.switches.chords = chords);
        let none = edited(shown, [Edit::NameChord(0.0..99.0, None)]);
        assert!(!page(&none).contains("<harmony"));
        let odd = Chord::parse(0.0, 0.0, "Ebaug");
        let one = edited(none, [Edit::NameChord(0.5..1.9, odd)]);
        assert_eq!(page(&one).matches("<harmony").count(), 1);
        assert_has(&page(&one), &[">augmented<"]);
        let markers = one.export(&ExportFormat::default()).piece.chords;
        assert_eq!(markers.len(), usize::from(chords));
    }
}

#[test]
fn the_users_counting_and_hands_reach_the_page_with_their_switches_off() {
    let counting = Counting {
        metre: Some((2, 4)),
        ..Counting::default()
    };
    let transcript = minuet(Some(Grid::steady(77.0, (4, 4))));
    let all = BTreeSet::from_iter(transcript.notes().map(|(id, _)| id));
    assert_has(&page(&transcript), &["<beats>3<"]);
    let edits = [
        Edit::SetCounting(counting),
        Edit::GiveToHand(all, Hand::Left),
    ];
    let transcript = edited(transcript, edits);
    assert_has(&page(&transcript), &["<beats>2<"]);
    let hands = transcript.export(&sheet()).piece.hands;
    assert_eq!(hands, vec![Hand::Left; demo::notes().len()]);
}

#[test]
fn a_given_tempo_and_metre_bind_and_playing_that_does_not_fit_is_named() {
    for (tempo, metre, warning) in [
        // It keeps to that tempo, so only its first bar line had to be found.
        (125.0, (3, 4), ""),
        (120.0, (3, 4), "the bar lines follow the playing"),
        (96.0, (2, 4), "does not fit 96 bpm in 2/4"),
        (40.0, (5, 4), "40 bpm"),
    ] {
        let edits = [Edit::SetTempo(tempo), Edit::SetMetre(metre)];
        let mut transcript = edited(minuet(None), edits);
        // Off the click, by an eighth of a beat.
        transcript.placement.start = 0.04;
        let (mark, beats) = (
            format!("<per-minute>{tempo}<"),
            format!("<beats>{}<", metre.0),
        );
        assert_has(&page(&transcript), &[&mark, &beats]);
        assert_eq!(page(&transcript).matches("<beats>").count(), 1);
        let said = transcript.export(&sheet()).warning.unwrap_or_default();
        let is_as_due = said.contains(warning) && said.is_empty() == warning.is_empty();
        assert!(is_as_due, "{tempo}: {said}");
    }
    let mut on_the_click = edited(
        minuet(None),
        [Edit::SetTempo(125.0), Edit::SetMetre((3, 4))],
    );
    on_the_click.placement.start = 3.0 * 0.48 - 0.5;
    assert_eq!(on_the_click.export(&sheet()).warning, None);
}

#[test]
fn a_transposed_transcript_is_edited_as_it_is_shown() {
    let chords = Switches {
        chords: true,
        ..Switches::default()
    };
    let edits = [
        Edit::SetSwitches(chords),
        Edit::SetKey(Key::parse("Eb")),
        Edit::SetTransform(Transform::new(2, 0.0)),
        Edit::Add(note(100, 0.1, 0.2)),
        Edit::NameChord(0.0..0.4, Chord::parse(0.0, 0.0, "Bb7")),
    ];
    let transcript = edited(minuet(None), edits);
    let piece = transcript.export(&ExportFormat::default()).piece;
    assert_eq!(piece.keys[0].key.to_string(), "F major");
    assert_eq!(piece.chords[0].to_string(), "Bb7");
    assert_eq!(piece.chords[1].to_string(), "A");
    let pitches = |music: &Transcription| Vec::from_iter(music.notes.iter().map(|it| it.pitch));
    assert_eq!(pitches(&piece.music)[..3], [100, 57, 61]);
    assert_eq!(pitches(&piece.music), pitches(transcript.music()));
}

#[test]
fn quantising_moves_notes_part_of_the_way_and_merges_those_that_meet() {
    let loose = vec![note(60, 1.04, 0.5), note(62, 1.7, 0.05), note(62, 1.8, 0.2)];
    let loose = Transcript::from_notes("", Transcription::new(loose, Vec::new()), None);
    let onsets = |strength| {
        let edit = Edit::SetQuantise(Quantise::new(Division::OfBeat(2), strength));
        let piece = edited(loose.clone(), [edit])
            .export(&Default::default())
            .piece;
        Vec::from_iter(
            piece
                .music
                .notes
                .iter()
                .map(|it| (1000.0 * it.onset).round()),
        )
    };
    assert_eq!(onsets(1.0), [1000.0, 1750.0]);
    assert_eq!(onsets(0.5), [1020.0, 1725.0, 1775.0]);
}

#[test]
fn a_hosts_change_of_time_signature_reaches_the_midi_file_and_the_page() {
    let under = |later| {
        let mut bars = HostBars::default();
        bars.add(0.0, (4, 4));
        bars.add(8.0, later);
        let notes = (0..20).map(|beat| note(60 + beat % 5, 0.5 * f64::from(beat), 0.45));
        let music = Transcription::new(notes.collect(), Vec::new());
        Transcript::from_notes(
            "",
            music,
            Some(Grid::steady(120.0, (4, 4)).with_bars(&bars)),
        )
    };
    let waltz = under((3, 4));
    assert_has(&page(&waltz), &["<beats>4<", "<beats>3<"]);
    assert_eq!(page(&waltz).matches("<measure ").count(), 2 + 4);
    assert_eq!(waltz.export(&sheet()).warning, None);

    let jig = under((6, 8));
    let midi = encode(&jig.export(&ExportFormat::default()));
    assert!(midi.windows(5).any(|event| event == [0xff, 0x58, 4, 6, 3]));
    assert_has(&page(&jig), &["<beats>4<", "<beats>6<"]);
    assert_eq!(page(&jig).matches("<measure ").count(), 2 + 4);
    let uneven = page(&under((7, 8)));
    assert_has(&uneven, &["<beats>4<", "<beats>7<"]);
    assert_eq!(uneven.matches("<measure ").count(), 2 + 4);
}

#[test]
fn a_pedal_that_was_changed_just_after_a_chord_still_is_when_that_is_quantised() {
    let notes = vec![note(48, 0.1, 0.4), note(53, 0.9, 0.5), note(55, 2.1, 0.4)];
    let pedal = vec![
        PedalSpan {
            down: 0.2,
            up: 0.93,
        },
        PedalSpan {
            down: 1.0,
            up: 2.13,
        },
    ];
    let played = Transcript::from_notes("", Transcription::new(notes, pedal), None);
    let edit = Edit::SetQuantise(Quantise::new(Division::OfWholeNote(4), 1.0));
    let sounding = edited(played, [edit]).music().sounding_notes();
    for pair in sounding.windows(2) {
        assert!(
            (0.0..0.05).contains(&(pair[0].offset - pair[1].onset)),
            "{pair:?}"
        );
    }
}

#[test]
fn under_a_typed_tempo_the_page_has_the_metre_that_is_shown_or_the_one_that_was_counted() {
    let mut typed = edited(minuet(None), [Edit::SetTempo(120.0)]);
    typed.placement.start = 0.04;
    assert_has(&page(&typed), &["<per-minute>120<", "<beats>4<"]);
    let counting = Counting {
        metre: Some((2, 4)),
        ..Counting::default()
    };
    let counted = edited(typed, [Edit::SetCounting(counting)]);
    assert_has(&page(&counted), &["<per-minute>120<", "<beats>2<"]);
}

#[test]
fn a_velocity_is_changed_as_it_is_shown() {
    let soft = edited(minuet(None), [Edit::SetTransform(Transform::new(0, -1.0))]);
    let (id, was) = soft
        .notes()
        .map(|(id, it)| (id, it.velocity))
        .next()
        .unwrap();
    let (notes, by) = ([id].into(), 60 - was as i8);
    let louder = edited(soft, [Edit::ChangeVelocity { notes, by }]);
    let now = louder.notes().find(|it| it.0 == id).unwrap().1.velocity;
    assert!(now.abs_diff(60) <= 1, "{now}");
}

#[test]
fn quantising_keeps_a_grace_note_and_a_quick_run_and_evens_out_the_rest() {
    // At 120: a grace note, four sixteenths, and a dotted eighth with its sixteenth.
    let tune = [
        (72, 0.0, 0.45),
        (75, 0.43, 0.06),
        (76, 0.5, 0.45),
        (77, 1.0, 0.11),
        (76, 1.125, 0.11),
        (74, 1.25, 0.11),
        (71, 1.375, 0.11),
        (72, 1.5, 0.35),
        (74, 1.865, 0.12),
        (76, 2.0, 1.9),
        (48, 0.0, 1.9),
        (48, 2.0, 1.9),
    ];
    let mut notes = tune.map(|(pitch, onset, seconds)| Note {
        pitch,
        velocity: 70,
        onset,
        offset: onset + seconds,
    });
    tasto_music::sort_by_onset(&mut notes);
    let music = Transcription::new(notes.into(), Vec::new());
    let mut playing = Transcript::from_notes("Graces", music, Some(Grid::steady(120.0, (4, 4))));
    let counts = |page: String| ["<grace", "<chord", ">16th<"].map(|tag| page.matches(tag).count());
    assert_eq!(counts(page(&playing)), [1, 0, 5]);
    playing.amend(|it| it.quantise = Quantise::new(Division::OfWholeNote(8), 1.0));
    assert_eq!(counts(page(&playing)), [1, 0, 4]);
}
