//! Bounce in place: capture, save, reopen, and play the notes back on the timeline.

use std::time::{Duration, Instant};

use tasto_dsp::{Detector, Profile, Settings};

use crate::host::*;

crate::in_both_formats!(a_clip_from_bar_5_comes_back_in_its_place_after_reopening);

const BAR_5: f64 = 4.0 * 4.0 * 60.0 / TEMPO;
const SECONDS: f64 = 6.0;

pub fn state_with_clip<H: Host>(audio: &[f32]) -> Vec<u8> {
    let mut daw = Daw::<H>::new(BOUNCE);
    daw.set("capture", 1.0);
    daw.rest(0.1);
    daw.position = Some(daw.samples(BAR_5) as i64);
    daw.play(audio);
    // Hosts restart a plugin after a bounce.
    daw.host.restart(BOUNCE);
    daw.position = None;
    daw.set("capture", 0.0);
    daw.set("play_clip", 1.0);
    daw.rest(0.1);
    let began = Instant::now();
    loop {
        let state = daw.host.save();
        if String::from_utf8_lossy(&state).contains(r#"analysis\":\""#) {
            return state;
        }
        assert!(
            began.elapsed() < Duration::from_secs(600),
            "the analysis never ended"
        );
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn a_clip_from_bar_5_comes_back_in_its_place_after_reopening<H: Host>() {
    let audio = piano(BOUNCE.rate, SECONDS);
    let state = state_with_clip::<H>(&audio);
    let mut detector =
        Detector::new(BOUNCE.rate, &Profile::factory(), &Settings::default()).unwrap();
    detector.push(&audio).unwrap();
    let analysed = detector
        .finish()
        .unwrap()
        .0
        .transcription(&Settings::default())
        .notes;

    // Another rate and block size, in both timings, with the track's audio playing too.
    for timing in [0.0, 1.0] {
        let setup = Setup {
            rate: 48_000,
            block: 1000,
            paced: false,
        };
        let mut daw = Daw::<H>::new(setup);
        daw.host.restore(&state);
        daw.set("timing", timing);
        daw.rest(0.01);
        daw.host.restart(setup);
        (daw.position, daw.clock) = (Some(daw.samples(BAR_5 - 1.0) as i64), 0);
        daw.rest(1.0);
        daw.play(&piano(setup.rate, SECONDS - 0.2));
        daw.rest(1.0);
        assert!(daw.sounding().is_empty());

        let latency = daw.host.latency();
        let after_bar_5 = |sample: usize| (sample - latency) as f64 / f64::from(setup.rate) - 1.0;
        let found: Vec<_> = daw
            .struck()
            .into_iter()
            .map(|(sample, key, _)| (after_bar_5(sample), key))
            .collect();
        assert_eq!(
            found.len(),
            analysed.len(),
            "live notes must not double the clip's"
        );
        for note in &analysed {
            assert!(
                found
                    .iter()
                    .any(|&(at, key)| key == note.pitch && (at - note.onset).abs() < 0.001),
                "{note:?}"
            );
        }
        assert_finds(&score(SECONDS), &found, 0.010, 0.010);

        // A jump and a stop in mid-note both end the clip's notes.
        for position in [Some(0), None] {
            daw.position = Some(daw.samples(BAR_5) as i64);
            daw.rest(1.2);
            assert!(!daw.sounding().is_empty());
            daw.position = position;
            daw.rest(0.3);
            assert!(daw.sounding().is_empty());
        }
    }
}
