//! The clip view's switches and its other models. The demo is at 125 bpm in 3/4, from half a second on.

use egui::{Key, Modifiers};
use tasto_media::demo;
use tasto_music::{Hand, TempoMap, Transcription};
use tasto_testkit::playing::save_midi;
use tasto_transcript::Model;

use super::clip::{capture, click_at, notes, place_of};
use super::rig::{RATE, piano};
use super::*;

impl Bench {
    /// Captured at bar 5 and analysed, and then these are clicked.
    pub fn analysed(audio: &[f32], clicks: &[&str]) -> Self {
        let mut bench = Self::new();
        capture(&mut bench, &[(8.0, audio)]);
        bench.click("Analyse");
        bench.rig.wait_for_analysis();
        for label in clicks {
            bench.click(label);
            bench.rig.wait_for_analysis();
        }
        bench
    }

    pub fn pick(&mut self, menu: &str, entry: &str) {
        self.click(menu);
        self.click(entry);
    }

    pub fn hint(&mut self, field: &str, text: &str) {
        self.click(field);
        self.ui.key_press_modifiers(Modifiers::COMMAND, Key::A);
        self.ui.event(egui::Event::Text(text.into()));
        self.ui.key_press(Key::Enter);
        self.ui.run_steps(2);
        self.rig.wait_for_analysis();
    }

    pub fn tempo_map(&self) -> TempoMap {
        self.clip().transcript.tempo_map().unwrap().clone()
    }

    fn is_busy(&self) -> bool {
        self.snapshot().clips.activity.is_some()
    }

    pub fn saved_bytes(&mut self) -> Vec<u8> {
        self.saved_midi();
        std::fs::read(self.folder.path().join("notes.mid")).unwrap()
    }

    pub fn reopened(&self) -> Self {
        Self::from_state(&self.rig.session.save_state())
    }

    fn from_state(state: &str) -> Self {
        let rig = Rig::default();
        rig.session.load_state(state).unwrap();
        let mut bench = Self::open(rig, None);
        bench.click("Clip");
        bench
    }
}

pub fn count(file: &[u8], bytes: &[u8]) -> usize {
    file.windows(bytes.len())
        .filter(|window| *window == bytes)
        .count()
}

/// The text of the first marker.
fn first_chord(file: &[u8]) -> Option<String> {
    let at = file.windows(2).position(|bytes| bytes == b"\xff\x06")?;
    let text = &file[at + 3..][..file[at + 2].into()];
    Some(String::from_utf8_lossy(text).into())
}

#[test]
fn beats_are_found_counted_quantised_to_exported_and_reopened() {
    let mut bench = Bench::analysed(piano(8.0), &["Tempo"]);
    let is_near = |bench: &Bench, bpm: f64| (bench.tempo_map().bpm() / bpm - 1.0).abs() < 0.03;
    bench.hint("Tempo hint", "9000");
    assert!(bench.shows("from 30 to 300"));
    bench.click("Dismiss");
    bench.hint("Tempo hint", "60");
    assert!(is_near(&bench, 62.5));
    bench.click("Double");
    assert!(is_near(&bench, 125.0));
    bench.hint("Tempo hint", "120 bpm");
    assert!(is_near(&bench, 125.0));
    bench.click("Half");
    assert!(is_near(&bench, 62.5) && !bench.is_busy());
    bench.click("Double");
    bench.click("Metre");
    bench.hint("Other time signature", "5/5");
    assert!(bench.shows("\"5/5\" is no time signature"));
    bench.pick("Dismiss", "Metre");
    bench.hint("Other time signature", "11/8");
    assert_eq!(bench.tempo_map().sections()[0].1, (11, 8));
    bench.pick("Metre", "5/4");
    bench.rig.wait_for_analysis();
    let before = bench.tempo_map().first_downbeat();
    bench.click("Later");
    assert_eq!(bench.tempo_map().first_downbeat(), (before + 1) % 5);
    bench.click("Earlier");
    bench.click("Earlier");
    assert_eq!(bench.tempo_map().first_downbeat(), (before + 4) % 5);

    bench.pick("Quantise to", "1/4");
    let (map, all) = (bench.tempo_map(), notes(&bench));
    assert!(bench.shows(&format!("{:.0} bpm", map.bpm())) && bench.shows("with a tempo map"));
    let beats = all.iter().map(|note| map.beat_at(note.onset));
    assert!(
        all.len() > 20
            && beats
                .into_iter()
                .all(|beat| (beat - beat.round()).abs() < 1e-6)
    );
    let saved = bench.saved_midi().notes;
    assert_eq!(saved.len(), all.len());
    assert!(
        saved
            .iter()
            .zip(&all)
            .all(|(a, b)| (a.onset - b.onset).abs() < 0.001)
    );
    let file = bench.saved_bytes();
    assert!(count(&file, b"\xff\x51\x03") == 2 && count(&file, b"\xff\x58\x04\x05\x02") == 1);

    let mut reopened = bench.reopened();
    assert!(reopened.tempo_map() == map && reopened.saved_bytes() == file);
    reopened.click("Double");
    assert!(is_near(&reopened, 250.0));

    // A selection begins at its own bar line.
    let late = *all.iter().find(|note| note.onset > 5.0).unwrap();
    let place = place_of(&mut bench, &late);
    click_at(&mut bench, place.center());
    let beat = map.beat_at(late.onset).round();
    let bar_line = map.seconds_at(beat - (beat - map.first_downbeat() as f64) % 5.0);
    assert!(
        (bench.dragged_midi("Drag these").notes[0].onset - (late.onset - bar_line)).abs() < 0.001
    );
}

#[test]
fn after_half_in_three_four_the_bar_lines_move_and_the_beats_stay() {
    let mut bench = Bench::from_state(include_str!("../../../../plugin/tests/state-v1-tempo.json"));
    bench.pick("Metre", "3/4");
    bench.rig.wait_for_analysis();
    let whole = bench.tempo_map();
    bench.click("Half");
    let half = bench.tempo_map();
    for (beats, places) in [(half.beats(), 2.0), (&bar_lines(&half), 6.0)] {
        let apart = |pair: &[f64]| whole.beat_at(pair[1]) - whole.beat_at(pair[0]);
        assert!(
            beats
                .windows(2)
                .all(|pair| (apart(pair) - places).abs() < 1e-6)
        );
    }
    assert!(bar_lines(&whole).contains(&bar_lines(&half)[0]));
    for moves in 1..=3 {
        bench.click("Earlier");
        let moved = bench.tempo_map();
        assert_eq!(moved.beats(), half.beats());
        assert_eq!(
            moved.first_downbeat(),
            (half.first_downbeat() + 3 - moves) % 3
        );
    }
}

fn bar_lines(map: &TempoMap) -> Vec<f64> {
    map.numbered_beats()
        .filter_map(|(seconds, bar)| bar.map(|_| seconds))
        .collect()
}

#[test]
fn chords_are_shown_guided_exported_and_reopened() {
    let mut bench = Bench::analysed(piano(4.8), &["Chords", "Piano alone"]);
    assert!(
        bench.clip().transcript.chords()[0].to_string() == "G"
            && bench.shows("Chord G")
            && bench.shows("from bar 5")
    );
    let path = bench.folder.path().join("Menuett.mid");
    let write = |notes| {
        let guide = Transcription::new(notes, Vec::new());
        save_midi(&path, &guide);
    };
    write(Vec::new());
    bench.choose("Guide…", "Menuett.mid");
    bench.wait_until_it_shows("Menuett.mid: there are no notes");
    write(demo::notes());
    bench.choose("Guide…", "Menuett.mid");
    bench.wait_until_it_shows("Guided by Menuett.mid");
    bench.rig.wait_for_analysis();

    let mut reopened = bench.reopened();
    reopened.click("Piano alone");
    assert!(reopened.shows("Chord G") && reopened.shows("Guided by Menuett.mid"));
    assert_eq!(first_chord(&reopened.saved_bytes()), Some("G".into()));
    let up = tasto_transcript::Edit::SetTransform(tasto_music::Transform::new(2, 0.0));
    let edit = tasto_session::clip::ClipCommand::Edit(reopened.clip().id(), up);
    reopened.rig.session.send(edit);
    assert_eq!(first_chord(&reopened.saved_bytes()), Some("A".into()));

    bench.click("Remove guide");
    bench.rig.wait_for_analysis();
    assert!(!bench.shows("Guided by"));
    bench.pick("Piano alone", "Chords");
    assert!(!bench.shows("Chord G") && first_chord(&bench.saved_bytes()).is_none());
    bench.drop_file(&path);
    bench.click("Use as guide");
    bench.click("Piano alone");
    bench.wait_until_it_shows("Guided by Menuett.mid");
}

#[test]
fn a_backing_is_taken_out_and_its_period_shown() {
    let beep = |(sample, piano): (usize, &f32)| {
        let since = (sample as f32 / RATE as f32) % 0.37;
        piano + 0.15 * (std::f32::consts::TAU * 932.3 * since).sin() * (-18.0 * since).exp()
    };
    let mix: Vec<_> = piano(12.0).iter().enumerate().map(beep).collect();
    let mut bench = Bench::analysed(&mix, &["Piano alone", "Remove a backing (NPCA)"]);
    let beeps = |bench: &Bench| notes(bench).iter().filter(|note| note.pitch == 82).count();
    let left_in = beeps(&bench);
    assert!(bench.shows("The backing repeats every 0.37 s"));
    bench.hint("Period hint", "0,39 s");
    let mut reopened = bench.reopened();
    reopened.click("Piano over a backing");
    assert!(bench.shows("repeats every 0.37 s") && reopened.shows("repeats every 0.37 s"));
    bench.click("Remove a backing (NPCA)");
    assert!(!bench.is_busy(), "an earlier analysis comes back at once");
    assert!(
        2 * left_in < beeps(&bench),
        "{left_in} of {}",
        beeps(&bench)
    );
}

#[test]
fn without_the_audio_the_switches_work_and_another_model_says_that_it_cannot() {
    let bench = Bench::analysed(piano(4.0), &["Piano alone", "Other instruments (CNHF)"]);
    std::fs::remove_dir_all(bench.snapshot().folder).unwrap();
    let mut reopened = bench.reopened();
    reopened.wait_until_it_shows("audio is missing");
    assert!(!notes(&bench).is_empty() && notes(&reopened) == notes(&bench));
    reopened.click("Chords");
    reopened.wait_until_it_shows("Chord G");
    reopened.click("Not a piano");
    assert!(reopened.shows("Press Locate"));
    reopened.click("Other instruments (CNHF)");
    assert!(!reopened.is_busy() && notes(&reopened) == notes(&bench));
}

#[test]
fn cancelling_a_model_leaves_the_notes_from_before() {
    let mut bench = Bench::analysed(&piano(12.0).repeat(4), &[]);
    let before = notes(&bench);
    bench.pick("Piano alone", "Other instruments (CNHF)");
    wait_for("progress", || {
        let activity = bench.snapshot().clips.activity;
        matches!(activity, Some(tasto_session::clip::Activity::Analysing(done)) if done > 0.0)
    });
    // A change of mind in mid-analysis, and then another.
    bench.click("Remove a backing (NPCA)");
    bench.click("Cancel");
    assert!(!bench.is_busy() && bench.shows("Piano alone") && notes(&bench) == before);
    assert!(notes(&bench.reopened()) == before);
}

/// The samples were saved by the first release. Never regenerate them.
#[test]
fn saved_beats_and_chords_keep_opening() {
    let mut beats = Bench::from_state(include_str!("../../../../plugin/tests/state-v1-tempo.json"));
    let map = beats.tempo_map();
    assert_eq!((map.metre(), map.first_downbeat()), ((5, 4), 4));
    assert!(beats.shows("125 bpm") && beats.shows("with a tempo map"));
    assert_eq!(
        beats.clip().transcript.corrections().beat_hints.bpm,
        Some(120.0)
    );
    let mut chords = Bench::from_state(include_str!(
        "../../../../plugin/tests/state-v1-chords.json"
    ));
    chords.click("Piano alone");
    assert!(chords.shows("Chord C") && chords.shows("Guided by Menuett.mid"));
}

#[test]
fn the_switches_combine_and_wait_for_no_analysis() {
    let mut bench = Bench::analysed(piano(8.0), &[]);
    for switch in ["Tempo", "Chords", "Hands"] {
        bench.click(switch);
        assert!(!bench.is_busy(), "{switch}");
    }
    bench.rig.wait_for_analysis();
    assert!(
        bench.shows("125 bpm")
            && bench.shows("Chord G")
            && bench.clip().transcript.corrections().switches.pedal
    );
    let file = bench.saved_bytes();
    assert_eq!(count(&file, b"\xff\x59\x02\x01\x00"), 1, "G major");
    let tempos = count(&file, b"\xff\x51\x03");
    assert_eq!(tempos, 2, "the lead-in's, and the demo's own");
    assert!(first_chord(&file).is_some());
}

#[test]
fn a_chord_is_corrected_by_typing_and_stays_so() {
    let mut bench = Bench::analysed(piano(4.8), &["Chords"]);
    for name in ["Q7", "Bbm7"] {
        let place = bench
            .ui
            .query_all_by_label("Chord G")
            .next()
            .unwrap()
            .rect();
        click_at(&mut bench, place.center());
        bench.ui.event(egui::Event::Text(name.into()));
        bench.ui.key_press(Key::Enter);
        bench.ui.run_steps(4);
        if name == "Q7" {
            assert!(bench.shows("\"Q7\" is no chord's name"));
            bench.click("Dismiss");
        }
    }
    assert_eq!(
        first_chord(&bench.reopened().saved_bytes()),
        Some("Bbm7".into())
    );
    bench.click("Undo");
    assert_eq!(first_chord(&bench.saved_bytes()), Some("G".into()));
}

#[test]
fn a_dragged_bar_line_stays_where_it_is_put_and_the_rest_follow() {
    let mut bench = Bench::analysed(piano(12.0), &["Tempo"]);
    let before = bar_lines(&bench.tempo_map());
    let mut handle = |bar: u8| bench.centre_of(Role::Splitter, &format!("Bar {bar}"));
    let (third, fourth) = (handle(3), handle(4));
    bench.drag(third, (fourth - third) / 3.0);
    bench.rig.wait_for_analysis();
    let after = bar_lines(&bench.tempo_map());
    let is_line = |seconds: f64| after.iter().any(|line| (line - seconds).abs() < 0.07);
    assert!(
        before[2..7].iter().all(|line| is_line(line + 0.48)),
        "{before:?} {after:?}"
    );
    bench.click("Clear 1 bar line");
    bench.rig.wait_for_analysis();
    assert_eq!(bar_lines(&bench.tempo_map()), before);
}

#[test]
fn a_bar_line_that_is_dragged_onto_its_neighbour_is_gone_and_no_other_moves() {
    let mut bench = Bench::analysed(piano(12.0), &["Tempo"]);
    let mut lines = bar_lines(&bench.tempo_map());
    let mut handle = |bar: u8| bench.centre_of(Role::Splitter, &format!("Bar {bar}"));
    let (third, fourth) = (handle(3), handle(4));
    bench.drag(fourth, third - fourth);
    bench.rig.wait_for_analysis();
    lines.remove(3);
    let map = bench.reopened().tempo_map();
    let are_kept = bar_lines(&map).into_iter().zip(&lines);
    assert!(
        are_kept.filter(|(a, b)| (a - *b).abs() < 0.03).count() == lines.len(),
        "{map:?}"
    );
    assert_eq!(map.sections(), [(0, (3, 4))]);
}

#[test]
fn the_papers_of_beats_and_harmony_run_on_a_clip_and_are_saved_with_it() {
    let plain = Bench::analysed(piano(4.8), &[]);
    for (name, model) in [
        ("Judge notes by the beat (beat NMF)", Model::Beat),
        ("Judge notes by the harmony (HNDS)", Model::Hnds),
    ] {
        let mut bench = Bench::analysed(piano(4.8), &["Piano alone", name]).reopened();
        assert!(bench.clip().options().has(model));
        let stored = |bench: &Bench| bench.clip().transcript.analysis.clone().unwrap().to_bytes();
        assert!(stored(&bench) != stored(&plain), "{model} judged no note");
        assert!(bench.saved_midi().notes.len().abs_diff(notes(&plain).len()) <= 1);
    }
}

#[test]
fn a_note_given_to_the_other_hand_is_on_the_other_staff_of_the_sheet() {
    let mut bench = Bench::analysed(
        piano(8.0),
        &["Hands", "Format", "Sheet music (MusicXML)", "Format"],
    );
    let on_lower_staff = |bench: &mut Bench| {
        let path = bench.choose("Save…", "take.musicxml");
        bench.wait_until_it_shows("Saved ");
        bench.click("Dismiss");
        let sheet = std::fs::read_to_string(path).unwrap();
        let is_wanted = |note: &&str| {
            ["<step>G</step>", "<octave>5</octave>", "<staff>2</staff>"]
                .iter()
                .all(|part| note.contains(part))
        };
        sheet.split("</note>").filter(is_wanted).count()
    };
    assert_eq!(on_lower_staff(&mut bench), 0);
    let highest = *notes(&bench).iter().find(|note| note.pitch == 79).unwrap();
    let place = place_of(&mut bench, &highest);
    click_at(&mut bench, place.center());
    bench.click("Left hand");
    let index = notes(&bench)
        .iter()
        .position(|note| *note == highest)
        .unwrap();
    assert_eq!(bench.clip().transcript.hands().nth(index), Some(Hand::Left));
    assert_eq!(on_lower_staff(&mut bench), 1);
}
