use egui::{Key, Modifiers};
use tasto_music::{Note, Transcription};
use tasto_testkit::playing::pedalled_arpeggios;

use super::rig::{RATE, clip_notes, piano, silence};
use super::*;

pub fn notes(bench: &Bench) -> Vec<Note> {
    clip_notes(&bench.rig.session)
}

pub fn capture(bench: &mut Bench, parts: &[(f64, &[f32])]) {
    bench.click("Clip");
    bench.click("Capture");
    assert!(bench.shows("Armed"));
    for &(seconds, audio) in parts {
        bench.rig.transport = test_hooks::rolling(seconds, 2.0 * seconds, 120.0);
        bench.rig.play(audio);
    }
    test_hooks::stop(&mut bench.rig.transport);
    test_hooks::poll(&bench.rig.session);
}

/// Four seconds of the demo, captured at bar 5.
pub fn with_clip() -> Bench {
    let mut bench = Bench::new();
    capture(&mut bench, &[(8.0, piano(4.0))]);
    assert!(bench.shows("Captured 0:04"));
    bench.click("Analyse");
    bench.wait_until_it_shows("from bar 5");
    bench.rig.play(&silence(1.0));
    bench.rig.midi.clear();
    bench
}

pub fn place_of(bench: &mut Bench, note: &Note) -> Rect {
    bench.ui.run_steps(2);
    bench.timeline().place(note)
}

pub fn click_at(bench: &mut Bench, place: Pos2) {
    bench.drag(place, Vec2::ZERO);
}

#[test]
fn notes_are_selected_moved_and_deleted_with_undo() {
    let mut bench = with_clip();
    let original = notes(&bench);
    let top = *original.iter().max_by_key(|note| note.pitch).unwrap();
    let place = place_of(&mut bench, &top);
    bench.drag(place.center(), vec2(30.0, -2.0 * (place.height() + 1.0)));
    let moved = *notes(&bench).iter().max_by_key(|note| note.pitch).unwrap();
    assert!(
        moved.pitch == top.pitch + 2 && moved.onset > top.onset + 0.1,
        "{moved:?} from {top:?}"
    );
    bench.ui.key_press(Key::ArrowDown);
    bench.ui.run_steps(2);
    assert!(notes(&bench).iter().any(|note| note.pitch == top.pitch + 1));

    bench.click("Delete");
    assert_eq!(notes(&bench).len(), original.len() - 1);
    // Edits outlast a change of what is detected.
    bench.rig.set("sensitivity", "55");
    bench.ui.run_steps(2);
    assert!(
        !notes(&bench)
            .iter()
            .any(|note| note.pitch >= top.pitch && (note.onset - top.onset).abs() < 0.02)
    );
    bench.rig.set("sensitivity", "50");
    bench.click("Undo");
    bench.click("Undo");
    bench.ui.key_press_modifiers(Modifiers::COMMAND, Key::Z);
    bench.ui.run_steps(2);
    assert_eq!(notes(&bench), original);
    bench.click("Redo");
    assert!(notes(&bench).contains(&moved));

    let reopened = Session::new();
    reopened
        .load_state(&bench.rig.session.save_state())
        .unwrap();
    let restored = clip_notes(&reopened);
    assert!(
        restored
            .iter()
            .zip(notes(&bench))
            .all(|(a, b)| a.pitch == b.pitch && (a.onset - b.onset).abs() < 1e-4)
    );
    assert_eq!(restored.len(), original.len());
}

#[test]
fn the_whole_clip_or_a_selection_is_exported_from_its_bar_line() {
    let mut bench = with_clip();
    let all = notes(&bench);
    let saved = bench.saved_midi().notes;
    assert_eq!(saved.len(), all.len());
    assert!((saved[0].onset - all[0].onset).abs() < 0.002);

    let late = *all.iter().find(|note| note.onset > 2.5).unwrap();
    let place = place_of(&mut bench, &late);
    click_at(&mut bench, place.center());
    assert!(bench.shows(&format!("{} notes, from bar 5", all.len())));
    assert_eq!(bench.saved_midi().notes.len(), all.len());
    assert_eq!(bench.dragged_midi("Drag MIDI").notes.len(), all.len());
    let dragged = bench.dragged_midi("Drag these").notes;
    assert!(
        dragged.len() == 1 && (dragged[0].onset - (late.onset - 2.0)).abs() < 0.002,
        "{dragged:?}"
    );

    let roll = bench.ui.get_by_label("Piano roll").rect().shrink(2.0);
    bench.drag(roll.min, roll.size());
    assert_eq!(bench.dragged_midi("Drag these").notes.len(), all.len());
}

#[test]
fn saving_never_replaces_a_recording_and_writes_what_the_name_asks_for() {
    let mut bench = Bench::new();
    let music = Transcription::new(tasto_media::demo::notes()[..12].to_vec(), Vec::new());
    let recording = bench.render("take.wav", &music);
    let (sound, beside) = (
        std::fs::read(&recording).unwrap(),
        recording.with_extension("mid"),
    );
    let keyboards_own = std::fs::read(&beside).unwrap();
    bench.drop_file(&recording);
    bench.wait_until_it_shows("from bar 1");

    bench.choose("Save…", "take.wav");
    bench.wait_until_it_shows("end the name in .mid");
    bench.click("Dismiss");
    bench.click("Takes");
    bench.choose("Save its audio…", "take.wav");
    bench.wait_until_it_shows("never replaced");
    bench.choose("Save…", "take");
    bench.wait_until_it_shows("take 2.mid");
    assert!(std::fs::read(&recording).unwrap() == sound);
    assert!(std::fs::read(&beside).unwrap() == keyboards_own);

    // A tempo that is typed is the page's, though this is played at 125.
    bench.click("Beats a minute");
    bench.ui.event(egui::Event::Text("70".into()));
    bench.ui.key_press(Key::Enter);
    bench.click("Time signature");
    bench.click("5/4");
    let sheet = bench.choose("Save…", "take.musicxml");
    bench.wait_until_it_shows("70 bpm");
    bench.wait_until_it_shows("Saved ");
    let sheet = std::fs::read_to_string(sheet).unwrap();
    assert!(sheet.contains("<per-minute>70<") && sheet.contains("<beats>5<"));
}

#[test]
fn a_clip_is_transposed_in_its_own_view() {
    let mut bench = with_clip();
    let original = notes(&bench);
    bench.click("Transpose");
    bench.click("Semitones");
    bench.ui.event(egui::Event::Text("-2".into()));
    bench.ui.key_press(Key::Enter);
    assert!(bench.shows("Transposed -2"));
    bench.ui.key_press(Key::Escape);
    assert_eq!(notes(&bench)[0].pitch, original[0].pitch - 2);
    let sum = |notes: &[Note]| notes.iter().map(|it| usize::from(it.pitch)).sum::<usize>();
    let saved = bench.saved_midi().notes;
    assert_eq!(sum(&saved) + 2 * saved.len(), sum(&original));
}

#[test]
fn filters_and_quantising_apply_at_once() {
    let mut bench = with_clip();
    let original = notes(&bench);
    let knob = bench.centre_of(Role::Slider, "Lowest key");
    bench.drag(knob, vec2(0.0, -90.0));
    let high = notes(&bench);
    assert!(
        !high.is_empty() && high.len() < original.len() && high.iter().all(|note| note.pitch >= 64)
    );
    bench.rig.set("lowest_key", "A0");

    bench.click("Quantise to");
    bench.click("1/8");
    let off_grid = |note: &Note| (note.onset - (note.onset * 4.0).round() / 4.0).abs();
    let distance = |notes: &[Note]| notes.iter().map(off_grid).sum::<f64>();
    assert!(distance(&original) > 0.1 && distance(&notes(&bench)) < 1e-6);
    bench.click("Strength");
    bench.ui.event(egui::Event::Text("50".into()));
    bench.ui.key_press(Key::Enter);
    bench.ui.run_steps(2);
    assert!((distance(&notes(&bench)) / distance(&original) - 0.5).abs() < 0.01);
}

#[test]
fn notes_as_they_ring_take_the_place_of_the_pedal() {
    let mut bench = Bench::new();
    let path = bench.render("pedal.wav", &pedalled_arpeggios());
    bench.drop_file(&path);
    bench.rig.wait_for_analysis();
    let keys = bench.clip().transcript.music().clone();
    assert!(
        !keys.pedal.is_empty() && keys.sounding_notes() != keys.notes,
        "no pedal held a note on: {keys:?}"
    );

    bench.click("Pedal");
    assert!(bench.snapshot().clips.activity.is_none());
    let ringing = bench.clip().transcript.music().clone();
    assert!(ringing.pedal.is_empty() && ringing.notes.len() == keys.notes.len());
    for (note, held) in ringing.notes.iter().zip(keys.sounding_notes()) {
        assert!(
            (note.offset - held.offset).abs() < 0.003,
            "{note:?} for {held:?}"
        );
    }
}

#[test]
fn the_view_zooms_at_the_pointer_and_pans() {
    let mut bench = with_clip();
    let note = *notes(&bench).iter().find(|note| note.onset > 1.5).unwrap();
    let before = place_of(&mut bench, &note);
    bench.ui.hover_at(before.left_center());
    bench.ui.event(egui::Event::Zoom(2.0));
    let zoomed = place_of(&mut bench, &note);
    assert!(
        (zoomed.width() - 2.0 * before.width()).abs() < 2.0
            && (zoomed.left() - before.left()).abs() < 1.0
    );
    let waveform = bench.centre_of(Role::Image, "Waveform");
    bench.drag(waveform, vec2(-100.0, 0.0));
    assert!((place_of(&mut bench, &note).left() - (zoomed.left() - 100.0)).abs() < 1.0);

    let keys = bench.centre_of(Role::Image, "Keys");
    bench.ui.hover_at(keys);
    bench.ui.run_steps(1);
    bench.ui.event(egui::Event::Zoom(2.0));
    assert!(place_of(&mut bench, &note).height() > 1.9 * before.height());
}

#[test]
fn listening_plays_the_source_or_the_notes_and_syncing_sends_them() {
    let mut bench = with_clip();
    let mut listen = |mix: f32| {
        bench.rig.session.send(Command::SetAuditionMix(mix));
        bench.click("Listen");
        let heard = bench.rig.play(&silence(1.0));
        bench.click("Stop");
        assert_eq!(bench.rig.play(&silence(0.1)), silence(0.1));
        heard
    };
    assert!(
        listen(0.0)
            .iter()
            .zip(piano(1.0))
            .all(|(heard, source)| (heard - source).abs() < 1e-4)
    );
    let tone = listen(1.0);
    let amplitude_at = |pitch: u8| {
        let turn =
            std::f64::consts::TAU * 440.0 * ((f64::from(pitch) - 69.0) / 12.0).exp2() / RATE as f64;
        let along = |phase: f64| {
            tone.iter()
                .zip(0..)
                .map(|(&x, n)| f64::from(x) * (turn * f64::from(n) + phase).cos())
                .sum::<f64>()
        };
        along(0.0).hypot(along(std::f64::consts::FRAC_PI_2))
    };
    let lowest = notes(&bench)
        .iter()
        .take(3)
        .map(|note| note.pitch)
        .min()
        .unwrap();
    assert!(amplitude_at(lowest) > 5.0 * amplitude_at(lowest - 2));

    assert!(bench.rig.midi.is_empty());
    bench.click("Play in sync");
    bench.rig.transport = test_hooks::rolling(7.5, 15.0, 120.0);
    bench.rig.play(&silence(5.0));
    assert!(bench.rig.struck().len() == notes(&bench).len() && bench.rig.sounding().is_empty());
}

#[test]
fn an_analysis_is_cancelled_while_live_notes_go_on() {
    let mut bench = Bench::new();
    capture(&mut bench, &[(0.0, piano(0.3)), (2000.0, piano(0.3))]);
    bench.click("Analyse");
    bench.wait_until_it_shows("Finding the notes");
    bench.rig.play(piano(1.0));
    assert!(!bench.rig.struck().is_empty());
    bench.click("Cancel");
    bench.wait_until_it_shows("Not analysed yet");
    bench.click("Analyse");
    assert!(bench.shows("Finding the notes"));
    // The window closes, and the plugin goes, with that under way.
}

#[test]
fn files_are_opened_or_dropped_and_mishaps_leave_the_clip() {
    let mut bench = with_clip();
    let captured = notes(&bench);
    capture(&mut bench, &[(0.0, piano(1.0))]);
    bench.click("Cancel");
    std::fs::write(
        bench.folder.path().join("letter.wav"),
        "Dear Sir, this is not audio.",
    )
    .unwrap();
    bench.choose("Open…", "letter.wav");
    bench.wait_until_it_shows("letter.wav");
    assert_eq!(notes(&bench), captured);

    let path = bench.folder.path().join("Menuett für Klavier.ogg");
    std::fs::write(&path, tasto_media::demo::OGG).unwrap();
    bench.click("Live");
    bench.drop_file(&path);
    bench.wait_until_it_shows("from bar 1");
    assert!(
        notes(&bench)
            .len()
            .abs_diff(tasto_media::demo::notes().len())
            <= 5
    );
    assert_eq!(bench.clip().name(), "Menuett für Klavier");
}
