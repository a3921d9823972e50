//! Tasto's own sound, coming back through loudspeakers.

use tasto_dsp::{Engine, Framer, Profile, Settings};
use tasto_synth::BuiltIn;
use tasto_testkit::loudspeaker::{Piano, Room};

use crate::studio::*;

/// A direct sound after `delay_ms`, and as much again of a tail that falls by 60 dB in 0.4 s.
fn room(delay_ms: usize, drift_ppm: f64) -> Room {
    let mut random = fastrand::Rng::with_seed(delay_ms as u64);
    let responses = [0, 9].map(|further| {
        let mut response = vec![0.0; 16 * delay_ms + further];
        response.push(1.0);
        response
            .extend((0..4000).map(|at| 0.16 * (random.f32() - 0.5) * (-at as f32 / 926.0).exp()));
        response
    });
    Room {
        responses,
        drift_ppm,
    }
}

#[test]
fn loudspeakers_as_loud_as_the_piano_cost_few_notes_and_the_loop_dies() {
    let (sound, played) = demo();
    let piano = Piano::new(&sound, RATE, 20.0);
    let alone = Room::default().perform(&piano, BuiltIn::Strings, false);
    let best = onset_f1(&played, &alone.notes());
    let mut harmed = 0;
    for (sound, delay_ms, drift_ppm, from_seconds) in [
        (BuiltIn::Pad, 60, 0.0, 0.0),
        (BuiltIn::Organ, 5, 80.0, 0.0),
        (BuiltIn::ElectricPiano, 60, 80.0, 0.0),
        // So late an echo of a piano is a stroke like any other, until the canceller has learned.
        (BuiltIn::ElectricPiano, 150, 80.0, 2.1),
    ] {
        let room = room(delay_ms, drift_ppm).as_loud_as(&piano, sound, &alone);
        let [untold, told] = [false, true].map(|is_told| {
            let sent = room.perform(&piano, sound, is_told);
            let [mut played, mut notes] = [played.clone(), sent.notes()];
            played.retain(|note| note.onset > from_seconds);
            notes.retain(|note| note.onset > from_seconds);
            (
                onset_f1(&played, &notes),
                sent.end_seconds() - piano.stop_seconds,
            )
        });
        let passes = |(f1, ringing_seconds)| f1 > best - 0.03 && ringing_seconds < 1.0;
        assert!(passes(told), "{sound:?}: {told:?}, and {untold:?} untold");
        harmed += usize::from(!passes(untold));
    }
    assert!(harmed > 0, "these rooms are no test");
}

#[test]
fn on_headphones_the_notes_are_those_without_any_sound() {
    let piano = Piano::new(&demo().0, RATE, 10.0);
    let [silent, sounding] = [false, true].map(|is_told| {
        Room::default()
            .perform(&piano, BuiltIn::Organ, is_told)
            .notes()
    });
    assert_eq!(onset_f1(&silent, &sounding), 1.0);
}

#[test]
fn own_sound_alone_is_taken_out_at_any_rate_and_after_rubbish() {
    // The demo is what Tasto plays here, so every note of it is an echo.
    let minuet = &demo().0[..6 * RATE as usize];
    // The detector hears at any level, so what is left may still give notes, but softer ones.
    let loudest_late_stroke = |rate: u32, told: f32| {
        let mut played = faster(minuet, f64::from(RATE) / f64::from(rate));
        played[100..104].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e30, 1e-40]);
        let (mut framer, delay) = (Framer::new(rate).unwrap(), rate as usize / 30);
        let mut engine = Engine::new(&Profile::factory(), &Settings::default());
        let mut loudest = f32::MIN;
        for at in 0..played.len() {
            let heard = at.checked_sub(delay).map_or(0.0, |at| 0.5 * played[at]);
            if let Some(frame) = framer.push_while_playing(heard, [told * played[at], 0.0]) {
                engine.process(frame, |_| {});
                let stroke = engine
                    .loudest_stroke()
                    .filter(|_| frame.end_seconds() > 4.0);
                loudest = loudest.max(stroke.unwrap_or(f32::MIN));
            }
        }
        loudest * 20.0 / std::f32::consts::LN_10
    };
    let untold_db = loudest_late_stroke(RATE, 0.0);
    for rate in [11_025, 48_000] {
        let db = loudest_late_stroke(rate, 1.0);
        assert!(db < untold_db - 10.0, "{rate}: {db} of {untold_db}");
    }
}
