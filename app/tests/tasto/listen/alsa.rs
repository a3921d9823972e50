//! The cpal path, on ALSA devices that read a file. They give their samples as fast as asked.

use super::rig::{Running, wait_until};
use super::{SECONDS, endless_note, music};
use crate::support::{Desk, RATE, agreement, demo_notes_before, wav};

/// A microphone whose `channel` has the start of the demo. Asked for no format, it gives floats at 48 kHz.
fn plug_in(desk: &Desk, name: &str, channels: usize, channel: usize) {
    let spread =
        |sample| (1..=channels).map(move |other| if other == channel { sample } else { 0.0 });
    let samples = music(desk, 48_000).into_iter().flat_map(spread);
    desk.write(
        "microphone.raw",
        &samples.flat_map(f32::to_ne_bytes).collect::<Vec<_>>(),
    );
    // The null device takes any number of channels, and is opened in stereo. `multi` fixes another.
    let bindings: String = (0..channels)
        .map(|n| format!("bindings.{n} {{ slave a; channel {n} }} "))
        .collect();
    let slave = match channels {
        2 => "type null".to_owned(),
        _ => format!(
            "type multi; slaves.a {{ pcm {{ type null }}; channels {channels} }} {bindings}"
        ),
    };
    let config = format!(
        "pcm.{name} {{ type file; slave.pcm {{ {slave} }}; file \"/dev/null\"; infile \"microphone.raw\"
                      hint {{ show on; description \"Test microphone\" }} }}"
    );
    tasto_media::write_atomically(desk.path("alsa.conf"), config.as_bytes()).unwrap();
}

#[track_caller]
fn assert_hears_the_demo(desk: &Desk, tasto: &mut Running) {
    // The last note of the stretch is the only F#5.
    tasto.wait_for("F#5");
    assert!(tasto.interrupt(), "{}", tasto.printed());
    let score = agreement(&desk.notes("take.mid"), &demo_notes_before(SECONDS));
    assert!(score > 0.9, "{score}: {}", tasto.printed());
}

#[test]
fn with_no_device_it_says_so_and_takes_the_default_when_one_comes() {
    let desk = Desk::new();
    desk.write("alsa.conf", b"");
    let mut tasto = Running::start(&mut desk.command("listen --headless --record take.mid"));
    tasto.wait_for("No audio input");
    assert!(!tasto.printed().contains("ALSA lib"), "{}", tasto.printed());
    plug_in(&desk, "default", 2, 1);
    assert_hears_the_demo(&desk, &mut tasto);
}

#[test]
fn a_device_its_channel_and_its_buffer_are_chosen_and_remembered() {
    let desk = Desk::new();
    plug_in(&desk, "interface", 4, 3);
    assert!(
        desk.succeed("listen --list")
            .out
            .contains("interface  (Test microphone)")
    );
    let choose = "listen --headless --device microphone --channel 3 --buffer 128 --remember";
    let mut tasto = Running::start(&mut desk.command(choose));
    tasto.wait_for("blocks of 128 samples");
    assert!(tasto.interrupt());

    let mut tasto = Running::start(&mut desk.command("listen --headless --record take.mid"));
    assert_hears_the_demo(&desk, &mut tasto);
    assert!(tasto.printed().contains("blocks of 128 samples"));
}

#[test]
fn a_mono_microphone_is_heard() {
    let desk = Desk::new();
    plug_in(&desk, "default", 1, 1);
    let mut tasto =
        Running::start(&mut desk.command("listen --headless --buffer 512 --record take.mid"));
    assert_hears_the_demo(&desk, &mut tasto);
}

#[test]
fn speakers_that_come_later_are_taken_up() {
    let desk = Desk::new();
    desk.write("alsa.conf", b"");
    desk.write("a.wav", &wav(&endless_note(RATE, 60)));
    let mut tasto = Running::start(&mut desk.command("listen --headless --input a.wav"));
    tasto.wait_for("No speakers");
    // This device takes sound as fast as it comes, so only the first that is not silence is read.
    let listener = "| tr -d '\\\\000' | (head -c 1000 > heard; cat > /dev/null)";
    let config =
        format!("pcm.default {{ type file; slave.pcm {{ type null }}; file \"{listener}\" }}");
    tasto_media::write_atomically(desk.path("alsa.conf"), config.as_bytes()).unwrap();
    wait_until("the speakers have sound", || {
        desk.path("heard")
            .metadata()
            .is_ok_and(|heard| heard.len() == 1000)
    });
    assert!(tasto.interrupt());
}

#[test]
fn a_microphone_that_gives_only_zeros_is_reported() {
    let desk = Desk::new();
    // What macOS gives for one that it refuses.
    let device = "type file; slave.pcm { type null }; file \"/dev/null\"; infile \"/dev/zero\"";
    desk.write(
        "alsa.conf",
        format!("pcm.default {{ {device} }}").as_bytes(),
    );
    let mut tasto = Running::start(&mut desk.command("listen --headless"));
    tasto.wait_for("The system may be blocking it");
    assert!(tasto.interrupt());
}
