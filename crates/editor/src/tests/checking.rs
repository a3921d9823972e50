//! Hearing and seeing whether the notes are right.

use egui::{Key, Modifiers};
use tasto_session::clip::Spectrogram;

use super::clip::{click_at, notes, place_of, with_clip};
use super::rig::{RATE, piano, silence};
use super::*;

/// How strongly this pitch sounds.
fn amplitude(sound: &[f32], pitch: u8) -> f64 {
    let hz = 440.0 * ((f64::from(pitch) - 69.0) / 12.0).exp2();
    let phase = |at: usize| std::f64::consts::TAU * hz * at as f64 / RATE as f64;
    let along = |wave: fn(f64) -> f64| -> f64 {
        let samples = sound.iter().enumerate();
        samples
            .map(|(at, &it)| f64::from(it) * wave(phase(at)))
            .sum()
    };
    along(f64::cos).hypot(along(f64::sin)) / sound.len() as f64
}

fn between(sound: &[f32], from: f64, until: f64) -> &[f32] {
    &sound[(from * RATE as f64) as usize..(until * RATE as f64) as usize]
}

#[test]
fn space_is_the_hosts_and_listens_in_the_standalone() {
    struct NoDevices;
    impl Panel for NoDevices {
        fn ui(&mut self, _: &mut Ui) {}
        fn problem(&mut self) -> Option<String> {
            None
        }
        fn should_close(&mut self) -> bool {
            false
        }
    }
    let mut plugin = with_clip();
    plugin.press(Modifiers::NONE, Key::Space);
    assert!(!plugin.shows("Stop"));
    let mut standalone = Bench::open(plugin.rig.reopened(), Some(Box::new(NoDevices)));
    standalone.click("Clip");
    for is_listening in [true, false] {
        standalone.press(Modifiers::NONE, Key::Space);
        assert_eq!(standalone.snapshot().clips.is_auditioning, is_listening);
    }
}

#[test]
fn a_stretch_goes_round_and_at_half_speed_keeps_its_pitch_and_its_level() {
    let mut bench = with_clip();
    bench.rig.session.send(Command::SetAuditionMix(0.0));
    // D5, from 1.94 s.
    let note = bench.on_key(74)[1];
    let place = place_of(&mut bench, &note);
    click_at(&mut bench, place.center());
    bench.click("Loop");
    let end = bench.centre_of(Role::Splitter, "Loop's end");
    bench.drag(end, vec2(bench.timeline().x(2.9) - end.x, 0.0));
    let looped = bench.snapshot().clips.looped.unwrap();
    assert!((looped.start - 1.9).abs() < 0.02 && (looped.end - 2.9).abs() < 0.01);
    let length = looped.end - looped.start;

    bench.click("Listen");
    let heard = bench.rig.play(&silence(3.0 * length));
    let source = amplitude(between(piano(4.0), 2.0, 2.3), 74);
    for lap in [0.0, length, 2.0 * length] {
        let again = amplitude(between(&heard, lap + 0.1, lap + 0.4), 74);
        assert!((again / source - 1.0).abs() < 0.1, "{again} for {source}");
    }
    bench.click("Stop");
    bench.click("Slow");
    bench.click("Listen");
    let slow = bench.rig.play(&silence(1.5));
    assert!((bench.snapshot().audition_seconds - looped.start - 0.75).abs() < 0.01);
    let held = between(&slow, 0.2, 0.8);
    let ratio = amplitude(held, 74) / source;
    assert!((0.7..1.2).contains(&ratio), "{ratio}");
    assert!(amplitude(held, 62) < 0.1 * source && amplitude(held, 73) < 0.1 * source);
    // G4 comes half a second into the loop, and so now after one.
    assert!(amplitude(between(&slow, 1.1, 1.4), 67) > 5.0 * amplitude(held, 67));
}

#[test]
fn doubtful_notes_are_heard_in_turn_and_kept_or_deleted() {
    let mut bench = Bench::new();
    // Distortion makes tones that nobody played.
    let sound = Vec::from_iter(piano(6.0).iter().map(|it| it + 8.0 * it * it));
    bench.rig.capture(&sound);
    bench.rig.wait_for_analysis();
    bench.click("Clip");
    let before = bench.clip();
    let (unsure, possible) = (
        before.transcript.unsure_notes(),
        before.transcript.possible_notes().0,
    );
    let doubts = unsure
        .iter()
        .map(|id| possible.iter().find(|it| it.id == *id));
    let doubts = Vec::from_iter(doubts.flatten());
    assert!(doubts.len() >= 3, "{}", doubts.len());

    bench.press(Modifiers::NONE, Key::N);
    assert!(bench.shows(&format!("1 of {}", doubts.len())));
    let (pitch, heard) = (doubts[0].note.pitch, bench.rig.play(&silence(4.0)));
    let alone = between(&heard, 0.0, 0.3);
    assert!(amplitude(alone, pitch) > 5.0 * amplitude(alone, pitch + 2));
    let peak = |sound: &[f32]| sound.iter().fold(0.0, |peak, it| it.abs().max(peak));
    assert!(peak(between(&heard, 1.0, 1.7)) > 1e-3 && peak(between(&heard, 3.5, 4.0)) < 1e-3);

    bench.press(Modifiers::NONE, Key::K);
    assert!(bench.shows("2 of "));
    bench.press(Modifiers::NONE, Key::Delete);
    assert!(bench.shows("3 of "));
    bench.press(Modifiers::SHIFT, Key::N);
    assert!(bench.shows("1 of ") && bench.shows(", found"));
    let after = bench.clip();
    let is_shown = |id| after.transcript.notes().any(|it| it.0 == id);
    assert!(is_shown(unsure[0]) && !is_shown(unsure[1]));
    assert_eq!(after.transcript.unsure_notes(), unsure[2..]);
    (2..=doubts.len()).for_each(|_| bench.press(Modifiers::NONE, Key::N));
    assert!(bench.shows("the last of the doubtful notes"));
}

#[test]
fn the_spectrogram_is_bright_in_the_lane_of_each_note_from_its_onset() {
    let bench = with_clip();
    let sound = Spectrogram::of(&bench.clip(), &Default::default(), &Default::default()).unwrap();
    let level = |pitch: u8, at: f64| sound.between(at, at)[0][3 * usize::from(pitch - 21) + 1];
    let melody = Vec::from_iter(notes(&bench).into_iter().filter(|it| it.pitch > 68));
    assert!(melody.len() >= 5);
    for note in melody.iter().filter(|it| it.onset < 3.8) {
        let now = level(note.pitch, note.onset + 0.08);
        let (beside, before) = (
            level(note.pitch + 1, note.onset + 0.08),
            level(note.pitch, note.onset - 0.05),
        );
        assert!(now > 150 && now > beside && now > before, "{note:?}");
    }
}
