//! The clip editor, worked as a user would.

use egui::{Key, Modifiers};
use tasto_music::{Note, PedalSpan};

use super::clip::{click_at, notes, place_of, with_clip};
use super::*;

impl Bench {
    fn double_click_at(&mut self, place: Pos2) {
        self.ui.hover_at(place);
        self.ui.run_steps(8);
        for pressed in [true, false, true, false] {
            let (button, modifiers) = (egui::PointerButton::Primary, Modifiers::NONE);
            let event = egui::Event::PointerButton {
                pos: place,
                button,
                pressed,
                modifiers,
            };
            self.ui.input_mut().events.push(event);
            if !pressed {
                self.ui.step();
            }
        }
        self.ui.run_steps(8);
    }

    pub fn press(&mut self, modifiers: Modifiers, key: Key) {
        self.ui.key_press_modifiers(modifiers, key);
        self.ui.run_steps(2);
    }

    /// Adds a note where there is none, and returns it.
    pub fn add(&mut self, pitch: u8, onset: f64) -> Note {
        let before = notes(self);
        let place = place_of(
            self,
            &Note {
                pitch,
                velocity: 1,
                onset,
                offset: onset,
            },
        );
        self.double_click_at(place.left_center());
        let new = Vec::from_iter(
            notes(self)
                .into_iter()
                .filter(|note| !before.contains(note)),
        );
        assert!(new.len() == 1 && new[0].pitch == pitch, "{new:?}");
        new[0]
    }

    pub fn on_key(&self, pitch: u8) -> Vec<Note> {
        notes(self)
            .into_iter()
            .filter(|note| note.pitch == pitch)
            .collect()
    }
}

#[test]
fn a_note_is_added_lengthened_and_made_louder_and_the_host_is_told_each_time() {
    let mut bench = with_clip();
    let reported = bench.changes_reported();
    let added = bench.add(65, 1.0);
    assert!((added.onset - 1.0).abs() < 0.01 && bench.changes_reported() == reported + 1);

    let place = place_of(&mut bench, &added);
    bench.drag(
        place.right_center() - vec2(1.0, 0.0),
        vec2(place.width(), 0.0),
    );
    let length = |note: Note| note.offset - note.onset;
    let longer = bench.on_key(65)[0];
    assert!(longer.onset == added.onset && (length(longer) / length(added) - 2.0).abs() < 0.05);
    bench.press(Modifiers::SHIFT, Key::ArrowLeft);
    assert!((length(longer) - length(bench.on_key(65)[0]) - 0.05).abs() < 1e-9);

    let field = bench.centre_of(Role::SpinButton, "Velocity");
    click_at(&mut bench, field);
    bench.ui.event(egui::Event::Text("111".into()));
    bench.press(Modifiers::NONE, Key::Enter);
    assert!(
        bench
            .saved_midi()
            .notes
            .iter()
            .any(|note| (note.pitch, note.velocity) == (65, 111))
    );
    assert_eq!(bench.changes_reported(), reported + 4);

    // Looking, and loading, change nothing.
    bench.click("Listen");
    bench
        .rig
        .session
        .load_state(&bench.rig.session.save_state())
        .unwrap();
    assert_eq!(bench.changes_reported(), reported + 4);
}

#[test]
fn one_click_takes_in_a_note_that_the_sensitivity_left_out() {
    let mut bench = Bench::new();
    let fading = |(at, sample): (usize, &f32)| {
        sample * 0.5f32.powf(at as f32 / 15_000.0) + 0.01 * (at as f32).powi(2).sin()
    };
    bench.rig.capture(&Vec::from_iter(
        rig::piano(5.0).iter().enumerate().map(fading),
    ));
    bench.rig.wait_for_analysis();
    bench.rig.set("sensitivity", "0");
    bench.click("Clip");
    let (before, clip) = (notes(&bench), bench.clip());
    let is_in_the_open = |note: &&Note| {
        before.iter().any(|it| it.pitch == note.pitch)
            && before.iter().all(|it| {
                it.pitch != note.pitch || it.offset < note.onset || it.onset > note.offset
            })
    };
    let faint = *clip
        .transcript
        .doubtful_notes()
        .map(|(_, note)| note)
        .find(is_in_the_open)
        .unwrap();
    let place = place_of(&mut bench, &faint);
    click_at(&mut bench, place.center());
    assert!(notes(&bench).contains(&faint) && notes(&bench).len() == before.len() + 1);
    assert_eq!(
        bench.clip().transcript.doubtful_notes().count(),
        clip.transcript.doubtful_notes().count() - 1
    );
}

#[test]
fn a_note_is_moved_through_a_chord_with_the_keys() {
    let mut bench = with_clip();
    let before = notes(&bench);
    let [lowest, above] = [55, 59].map(|pitch| bench.on_key(pitch)[0]);
    bench.click("Quantise to");
    bench.click("1/4");
    let drawn = bench.on_key(55)[0];
    let place = place_of(&mut bench, &drawn);
    click_at(&mut bench, place.center());
    (0..5).for_each(|_| bench.press(Modifiers::NONE, Key::ArrowUp));
    bench.click("Quantise to");
    bench.click("Off");
    assert!(notes(&bench).contains(&above) && notes(&bench).len() == before.len());
    assert_eq!(bench.on_key(60)[0].onset, lowest.onset);
}

#[test]
fn deleting_a_note_that_quantising_merged_leaves_no_twin() {
    let mut bench = with_clip();
    bench.add(65, 1.05);
    bench.press(Modifiers::NONE, Key::Escape);
    bench.add(66, 0.9);
    bench.press(Modifiers::NONE, Key::ArrowDown);
    bench.press(Modifiers::NONE, Key::Escape);
    bench.click("Quantise to");
    bench.click("1/4");
    let [merged] = bench.on_key(65)[..] else {
        panic!("they were not merged")
    };
    let place = place_of(&mut bench, &merged);
    click_at(&mut bench, place.left_center() + vec2(3.0, 0.0));
    bench.click("Delete");
    assert!(bench.on_key(65).is_empty());
}

#[test]
fn the_pedal_is_drawn_shortened_and_removed() {
    let mut bench = with_clip();
    let y = bench.centre_of(Role::Canvas, "Pedal lane").y;
    let at = |bench: &Bench, seconds| Pos2::new(bench.timeline().x(seconds), y);
    let pedal = |bench: &Bench| bench.clip().transcript.music().pedal.clone();
    while let Some(heard) = pedal(&bench).pop() {
        bench.double_click_at(at(&bench, heard.down.midpoint(heard.up)));
        assert!(!pedal(&bench).contains(&heard));
    }
    let is = |spans: Vec<PedalSpan>, down: f64, up: f64| {
        spans.len() == 1 && (spans[0].down - down).abs().max((spans[0].up - up).abs()) < 0.01
    };
    bench.drag(at(&bench, 1.0), at(&bench, 3.0) - at(&bench, 1.0));
    assert!(is(pedal(&bench), 1.0, 3.0));
    bench.drag(at(&bench, 3.0), at(&bench, 2.0) - at(&bench, 3.0));
    bench.drag(at(&bench, 1.5), at(&bench, 2.0) - at(&bench, 1.5));
    assert!(is(bench.saved_midi().pedal, 1.5, 2.5));
    bench.double_click_at(at(&bench, 2.0));
    assert!(pedal(&bench).is_empty());
}
