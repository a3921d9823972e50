//! Every note-on gets its note-off and the pedal comes up, whatever happens meanwhile.

use std::sync::LazyLock;

use tasto_testkit::playing::{pedalled_arpeggios, sound_of};

use crate::clap::Clap;
use crate::host::*;

crate::in_both_formats!(
    bypass,
    reset,
    restart_at_another_rate,
    restart_at_a_rate_out_of_range,
    transport_jump_and_stop,
    change_of_mode,
    change_of_range,
    change_of_transpose,
    change_of_channel,
    the_pedal_comes_back_after_a_change_of_transpose,
    change_of_setup,
    the_mute,
    change_of_timing,
    state_load,
    damaged_state,
    nan_and_infinity,
);

/// Seconds into the demo at which its first chord sounds.
const MID_CHORD: f64 = 0.9;

/// Interrupts a chord and plays on. If `at_once`, the chord must end within a few frames.
/// Then checks that nothing is stuck, and that later notes come.
fn interrupt<H: Host>(
    at_once: bool,
    disturb: impl Fn(&mut Daw<H>),
    mend: impl FnOnce(&mut Daw<H>),
) {
    interrupt_the_pedal(at_once, &disturb);
    let mut daw = Daw::<H>::new(BOUNCE);
    let audio = piano(BOUNCE.rate, 2.0);
    let (before, after) = audio.split_at(daw.samples(MID_CHORD));
    daw.position = Some(0);
    daw.rest(1.0);
    daw.play(before);
    let (chord, disturbed_at) = (daw.sounding(), daw.clock);
    assert!(!chord.is_empty());

    disturb(&mut daw);
    daw.play(after);
    for &(channel, key) in chord.iter().filter(|_| at_once) {
        let soon = disturbed_at..disturbed_at + daw.samples(0.04);
        let is_its_end = |event: &(usize, Message)| {
            soon.contains(&event.0) && event.1 == Message::Off { channel, key }
        };
        assert!(
            daw.midi.iter().any(is_its_end),
            "{key} went on sounding: {:?}",
            daw.midi
        );
    }
    daw.rest(1.0);
    assert!(daw.sounding().is_empty(), "stuck: {:?}", daw.sounding());

    mend(&mut daw);
    let struck = daw.struck().len();
    daw.play(&audio);
    daw.rest(1.0);
    assert!(daw.struck().len() >= struck + 4 && daw.sounding().is_empty());
}

/// And the sound that follows.
fn with_the_pedal_down<H: Host>() -> (Daw<H>, &'static [f32]) {
    static SOUND: LazyLock<Vec<f32>> =
        LazyLock::new(|| sound_of(&pedalled_arpeggios(), BOUNCE.rate));
    let mut daw = Daw::<H>::new(BOUNCE);
    daw.set("pedal", 1.0);
    daw.position = Some(0);
    let (before, after) = SOUND.split_at(daw.samples(1.9));
    daw.play(before);
    assert!(daw.is_pedal_down());
    (daw, after)
}

fn interrupt_the_pedal<H: Host>(at_once: bool, disturb: impl Fn(&mut Daw<H>)) {
    let (mut daw, after) = with_the_pedal_down();
    disturb(&mut daw);
    daw.play(&after[..daw.samples(0.04)]);
    assert!(!(at_once && daw.is_pedal_down()), "{:?}", daw.midi);
    daw.rest(1.0);
    assert!(!daw.is_pedal_down() && daw.sounding().is_empty());
}

fn bypass<H: Host>() {
    interrupt::<H>(
        true,
        |daw| daw.set("bypass", 1.0),
        |daw| {
            let (audio, events) = (piano(BOUNCE.rate, 1.0), daw.midi.len());
            daw.set("mute", 1.0);
            assert!(daw.play_stereo([&audio, &audio])[0] == audio && daw.midi.len() == events);
            daw.set("bypass", 0.0);
        },
    );
}

fn reset<H: Host>() {
    interrupt::<H>(true, |daw| daw.host.reset(), |_| ());
}

fn restart_at<H: Host>(rate: u32) {
    interrupt::<H>(
        true,
        |daw| daw.host.restart(Setup { rate, ..BOUNCE }),
        |daw| daw.host.restart(BOUNCE),
    );
}

fn restart_at_another_rate<H: Host>() {
    restart_at::<H>(48_000);
}

fn restart_at_a_rate_out_of_range<H: Host>() {
    restart_at::<H>(384_000);
}

fn transport_jump_and_stop<H: Host>() {
    for position in [Some(1_000_000), Some(0), None] {
        let jump_into_silence = |daw: &mut Daw<H>| {
            daw.position = position;
            daw.rest(0.5);
            assert!(daw.sounding().is_empty());
        };
        interrupt::<H>(false, jump_into_silence, |_| ());
    }
}

fn change_of_mode<H: Host>() {
    interrupt::<H>(true, |daw| daw.set("mode", 0.0), |daw| daw.set("mode", 1.0));
}

fn change_of_range<H: Host>() {
    interrupt::<H>(
        true,
        |daw| daw.set("lowest_key", 0.9),
        |daw| daw.set("lowest_key", 0.0),
    );
}

fn change_of_transpose<H: Host>() {
    interrupt::<H>(true, |daw| daw.set("transpose", 0.6), |_| ());
}

fn the_pedal_comes_back_after_a_change_of_transpose<H: Host>() {
    let (mut daw, after) = with_the_pedal_down::<H>();
    daw.set("transpose", 0.75);
    daw.play(&after[..daw.samples(0.3)]);
    assert!(daw.is_pedal_down(), "{:?}", daw.midi);
    daw.rest(1.0);
    assert!(!daw.is_pedal_down());
}

fn change_of_channel<H: Host>() {
    interrupt::<H>(true, |daw| daw.set("midi_channel", 0.6), |_| ());
}

fn change_of_setup<H: Host>() {
    interrupt::<H>(false, |daw| daw.set("setup", setup_at(2)), |_| ());
}

fn the_mute<H: Host>() {
    let mute = |is_on: f64| move |daw: &mut Daw<H>| daw.set("mute_zones", is_on);
    interrupt::<H>(true, mute(1.0), mute(0.0));
}

fn change_of_timing<H: Host>() {
    interrupt::<H>(
        true,
        |daw| daw.set("timing", 1.0),
        |daw| daw.set("timing", 0.0),
    );
}

fn state_load<H: Host>() {
    let mut other = Daw::<H>::new(BOUNCE);
    other.set("transpose", 0.25);
    other.rest(0.01);
    let state = other.host.save();
    interrupt::<H>(true, |daw| daw.host.restore(&state), |_| ());
}

fn damaged_state<H: Host>() {
    let load_wreckage = |daw: &mut Daw<H>| {
        let whole = H::wrap(STATE_V1);
        for state in [&whole[..whole.len() / 2], &[0xff; 64], b"{}"] {
            assert!(!daw.host.try_restore(state));
        }
        // Sound on the outside, so it reaches Tasto's own code.
        let hollow = br#"{"params": {"midi_channel": {"i32": 900}}, "fields": {"project": "[["}}"#;
        daw.host.restore(&H::wrap(hollow));
    };
    interrupt::<H>(true, load_wreckage, |_| ());
}

fn nan_and_infinity<H: Host>() {
    let poison = [
        f32::NAN,
        f32::INFINITY,
        f32::NEG_INFINITY,
        f32::MAX,
        f32::MIN,
    ]
    .repeat(2000);
    interrupt::<H>(false, |daw| daw.play(&poison), |_| ());
}

/// Only clack-host lets a test say how much room there is. The code that retries is shared.
#[test]
fn a_full_event_buffer() {
    for room in [0, 1] {
        let fill_up = |daw: &mut Daw<Clap>| {
            daw.host.audio.room = room;
            daw.set("transpose", 0.6);
            daw.rest(0.5);
            assert_eq!(daw.sounding().is_empty() && !daw.is_pedal_down(), room > 0);
            daw.host.audio.room = 1;
        };
        interrupt(false, fill_up, |_| ());
    }
}
