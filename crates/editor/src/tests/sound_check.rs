//! The first minute, and what is remembered of it.

use std::collections::VecDeque;

use tasto_music::Note;
use tasto_session::{SetListCommand, SoundCheckCommand};
use tasto_testkit::playing::sound_check_notes;
use tasto_testkit::studio::{faster, melody, play, tune_on};

use super::Bench;
use super::rig::{RATE, Rig, clip_notes, piano, silence};

const BAROQUE: f64 = 415.0 / 440.0;

/// Each note-on's pitch and velocity.
fn sent(rig: &Rig) -> Vec<(u8, u8)> {
    let ons = rig.midi.iter().filter(|it| it.1[0] & 0xf0 == 0x90);
    ons.map(|it| (it.1[1], it.1[2])).collect()
}

#[test]
fn a_newcomer_with_a_piano_at_415_ends_up_playing_strings_and_that_is_remembered() {
    let mut bench = Bench::new();
    bench.rig.session.send(SoundCheckCommand::Welcome);
    bench.click("Start");
    let (sound, mut from) = (faster(&play(&sound_check_notes()), BAROQUE), 0);
    for (request, until) in [
        ("Be quiet", 4),
        ("middle C", 7),
        ("softly", 11),
        ("hard", 15),
    ] {
        assert!(
            bench.shows(request) && !bench.shows("in doubt"),
            "{request}"
        );
        bench
            .rig
            .play(&sound[from..(until * RATE).min(sound.len())]);
        from = until * RATE;
    }
    assert_eq!(sent(&bench.rig), []);
    bench.wait_until_it_shows("A is 415 Hz");
    // Between its notes this piano is digital silence.
    assert!(bench.shows("Strings is playing") && bench.shows("processing"));
    bench.click("Done");

    let mut next = bench.rig.reopened();
    next.set("mute", "on");
    assert_eq!(next.session.snapshot().set_list.current().name, "Strings");
    for velocity in [25, 115] {
        let notes = melody([60, 64, 67], 0.4, 0.3).into_iter();
        let notes = Vec::from_iter(notes.map(|note| Note { velocity, ..note }));
        next.midi.clear();
        let heard = next.play(&faster(&play(&notes), BAROQUE));
        assert!(heard.iter().any(|sample| sample.abs() > 0.005));
        let (pitches, velocities): (Vec<_>, Vec<_>) = sent(&next).into_iter().unzip();
        assert_eq!(pitches, [60, 64, 67]);
        assert!(
            velocities.iter().all(|it| it.abs_diff(velocity) < 25),
            "{velocities:?}"
        );
    }
}

#[test]
fn a_check_that_is_cancelled_or_whose_window_closes_changes_nothing_and_notes_flow_again() {
    let mut bench = Bench::new();
    bench.click("Settings");
    let before = bench.rig.session.save_state();
    bench.click("Sound check…");
    bench.click("Start");
    bench.rig.play(&silence(0.5));
    assert!(bench.shows("No sound is coming in"));
    bench.click("Cancel");
    assert!(!bench.shows("Be quiet") && bench.rig.session.save_state() == before);

    bench.click("Sound check…");
    bench.click("Start");
    let Bench { ui, mut rig, .. } = bench;
    drop(ui);
    rig.play(piano(2.0));
    assert!(!sent(&rig).is_empty());
}

#[test]
fn a_key_in_doubt_is_put_right_in_one_click() {
    let mut bench = Bench::new();
    bench.rig.play(&faster(piano(5.0), 451.0 / 440.0));
    bench.click("Use A = 451 Hz");
    bench.rig.midi.clear();
    bench
        .rig
        .play(&faster(&play(&melody([60], 1.0, 0.5)), 451.0 / 440.0));
    assert_eq!(sent(&bench.rig).last().map(|it| it.0), Some(60));
    assert!(!bench.shows("in doubt"));
}

#[test]
fn a_clip_s_key_in_doubt_is_put_right_in_one_click() {
    let mut bench = Bench::new();
    let played = melody([60, 64, 67, 72, 67, 64, 62, 60], 0.5, 0.45);
    bench.rig.capture(&faster(&play(&played), 451.0 / 440.0));
    bench.rig.wait_for_analysis();
    bench.click("Clip");
    let first_pitch = |bench: &Bench| clip_notes(&bench.rig.session)[0].pitch;
    assert_eq!(first_pitch(&bench), 61);
    let offered = bench.snapshot().clips.other_tuning_hz.unwrap();
    assert!((450.0..=453.0).contains(&offered), "{offered}");
    bench.click(&format!("Analyse at A = {offered} Hz"));
    bench.rig.wait_for_analysis();
    assert_eq!(first_pitch(&bench), 60);
    let clips = bench.snapshot().clips;
    assert!(clips.other_tuning_hz.is_none() && !clips.is_outdated);
    assert_eq!(bench.rig.session.params().reference.value(), 440.0);
    let reopened = bench.rig.reopened().session.snapshot();
    assert_eq!(reopened.clips.options.reference_hz, Some(offered));
    bench.click("Go back");
    bench.rig.wait_for_analysis();
    assert_eq!(first_pitch(&bench), 61);
}

#[test]
fn a_clip_of_another_instrument_is_pointed_to_its_model() {
    let mut bench = Bench::new();
    bench.rig.capture(&tune_on(40, 64));
    bench.rig.wait_for_analysis();
    bench.wait_until_it_shows("does not sound like a piano");
}

#[test]
fn the_scale_of_touch_is_remembered_for_the_next_start() {
    let scale = |velocity, notes: u8| {
        let played = melody((0..notes).map(|index| 55 + index * 5 % 17), 0.2, 0.15);
        play(&Vec::from_iter(
            played.into_iter().map(|it| Note { velocity, ..it }),
        ))
    };
    let mut first = Rig::default();
    for velocity in [70, 40, 100] {
        first.play(&scale(velocity, 24));
    }
    for (velocity, expected) in [(25, 10..45), (115, 90..128)] {
        let mut next = first.reopened();
        next.play(&scale(velocity, 4));
        let sent = sent(&next);
        assert!(
            sent.len() == 4 && sent.iter().all(|it| expected.contains(&it.1)),
            "{sent:?}"
        );
    }
}

#[test]
fn a_flat_piano_is_in_tune_from_its_first_note_at_the_next_start() {
    let (mut first, sound) = (Rig::default(), faster(piano(10.0), 425.0 / 440.0));
    first.play(&sound);
    let mut next = first.reopened();
    next.play(&silence(0.1));
    let hz = next.session.snapshot().display.tuning_hz.unwrap();
    assert!((hz - 425.0).abs() <= 1.0, "{hz}");
}

#[test]
fn a_sound_that_comes_back_through_a_loudspeaker_is_taken_out() {
    let mut rig = Rig::default();
    rig.session
        .send(SetListCommand::Choose("Electric piano".into()));
    rig.set("mute", "on");
    rig.processor.set_offline(false);
    let (mut on_the_way, mut microphone) = (VecDeque::from(vec![silence(0.01); 15]), Vec::new());
    for block in [piano(10.0), &silence(1.0)]
        .concat()
        .chunks_exact(RATE / 100)
    {
        let echo = on_the_way.pop_front().unwrap();
        let heard = Vec::from_iter(block.iter().zip(echo).map(|(piano, echo)| piano + echo));
        on_the_way.push_back(rig.play(&heard));
        microphone.extend(heard);
    }
    assert!(rig.sounding().is_empty());

    // Another Tasto, which plays nothing, is not told what is in that sound.
    let mut bystander = Rig::default();
    bystander.play(&microphone);
    let notes = tasto_media::demo::notes();
    let played = notes
        .iter()
        .filter(|it| (4.0..10.0).contains(&it.onset))
        .count();
    let [told, untold] =
        [rig, bystander].map(|it| it.struck().iter().filter(|it| it.0 > 4.04).count());
    assert!(
        told.abs_diff(played) <= 2 && untold > played + 2,
        "{told} and {untold} of {played}"
    );
}
