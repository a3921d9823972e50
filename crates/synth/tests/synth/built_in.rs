//! Each built-in sound, by spectrum and envelope.

use tasto_synth::BuiltIn::{self, *};

use crate::measure::*;

#[test]
fn every_sound_is_in_tune_with_the_piano_at_any_rate() {
    for (rate, cents) in [(8_000, 0.0), (44_100, -101.3), (192_000, 35.0)] {
        for sound in BuiltIn::ALL {
            let mut synth = synth_with(sound, rate);
            synth.set_tuning(cents);
            synth.note_on(0, 57, 90);
            let heard = play_at(&mut synth, 2.0, rate);
            let (off, share) = cents_from(57.0 + cents / 100.0, &heard, rate);
            assert!(off.abs() < 4.0, "{sound:?} at {rate}: {off} cents");
            assert!(share > -9.0, "{sound:?} at {rate}: {share} dB is the note");
        }
    }
}

/// An attack has a wide spectrum too, so each note is compared with itself at a rate where nothing folds.
#[test]
fn high_notes_do_not_alias() {
    const HIGH_RATE: u32 = 176_400;
    for sound in BuiltIn::ALL {
        let mut synths = [HIGH_RATE, 16_000, 44_100].map(|it| (synth_with(sound, it), it));
        for pitch in [88, 95, 101, 107] {
            let [clean, narrow, usual] = synths.each_mut().map(|(synth, rate)| {
                synth.reset();
                let before = play_at(synth, 0.1, *rate);
                synth.note_on(0, pitch, 127);
                [before, play_at(synth, 0.3, *rate)].concat()
            });
            let expected = spectrum(&clean, HIGH_RATE);
            for (heard, rate) in [(narrow, 16_000), (usual, 44_100)] {
                let stray = stray_db(&spectrum(&heard, rate), &expected);
                assert!(stray < -60.0, "{sound:?} {pitch} at {rate}: {stray} dB");
            }
            // The measure hears partials that have been folded down.
            let folded = Vec::from_iter(clean.into_iter().step_by(18));
            let stray = stray_db(&spectrum(&folded, HIGH_RATE / 18), &expected);
            assert!(stray > -40.0, "{sound:?} {pitch}: {stray} dB");
        }
    }
}

#[test]
fn nothing_clicks() {
    for sound in BuiltIn::ALL {
        let mut synth = synth_with(sound, RATE);
        let mut heard = play(&mut synth, 0.01);
        let steps: [&dyn Fn(&mut tasto_synth::Synth); 9] = [
            &|synth| synth.note_on(0, 45, 127),
            &|synth| synth.note_on(0, 45, 100),
            &|synth| synth.set_volume(0, 0.1),
            &|synth| synth.set_volume(0, 1.0),
            &|synth| synth.set_tuning(-100.0),
            &|synth| synth.note_off(0, 45),
            &|synth| synth.note_on(0, 52, 127),
            &|synth| synth.set_sound(0, &Bell.into()),
            &|synth| synth.silence(),
        ];
        for step in steps {
            step(&mut synth);
            heard.extend(play(&mut synth, 0.213));
        }
        assert!(click_db(&heard) < -80.0, "{sound:?}: {}", click_db(&heard));
        // The measure hears a note that is cut off.
        let mut cut = heard[..RATE as usize / 8].to_vec();
        cut.truncate(cut.iter().rposition(|it| it.abs() > 0.03).unwrap());
        cut.extend([0.0; 64]);
        assert!(click_db(&cut) > -60.0, "{sound:?}: {}", click_db(&cut));
    }
}

#[test]
fn attacks_are_soft_but_not_late_and_releases_end_in_exact_silence() {
    let expected = [
        (Pad, 40.0..250.0),
        (Strings, 20.0..130.0),
        (Organ, 2.0..20.0),
        (ElectricPiano, 1.0..12.0),
        (Bell, 1.0..12.0),
        (FingerBass, 2.0..15.0),
        (SynthBass, 2.0..15.0),
    ];
    for (sound, half_way_ms) in expected {
        let mut synth = synth_with(sound, RATE);
        synth.note_on(0, 69, 100);
        let heard = play(&mut synth, 0.6);
        let half = 0.5 * peak(&heard);
        let ms = heard.iter().position(|it| it.abs() > half).unwrap() as f32 / 48.0;
        assert!(half_way_ms.contains(&ms), "{sound:?}: {ms} ms");

        synth.note_off(0, 69);
        play(&mut synth, 0.3);
        let tail = level_db(&play(&mut synth, 0.1)) - level_db(&heard);
        assert!((-65.0..-3.0).contains(&tail), "{sound:?}: {tail} dB");
        play(&mut synth, 4.0);
        assert!(synth.is_silent(), "{sound:?}");
        assert_eq!(peak(&play(&mut synth, 0.1)), 0.0);
    }
}

#[test]
fn the_sounds_are_alike_in_level_and_follow_the_touch() {
    for sound in BuiltIn::ALL {
        let mut synth = synth_with(sound, RATE);
        for pitch in [28, 48, 72, 96] {
            let [soft, hard] = [30, 110].map(|velocity| {
                synth.note_on(0, pitch, velocity);
                let level = level_db(&play(&mut synth, 0.6));
                synth.silence();
                play(&mut synth, 0.2);
                level
            });
            assert!((-35.0..-13.0).contains(&hard), "{sound:?} {pitch}: {hard}");
            assert!(hard > soft + 3.0, "{sound:?} {pitch}: {soft} {hard}");
        }
    }
}

#[test]
fn a_loud_chord_is_turned_down_and_not_clipped() {
    let mut synth = synth_with(Organ, RATE);
    synth.set_volume(0, 8.0);
    for pitch in [69, 73, 76, 81] {
        synth.note_on(0, pitch, 127);
    }
    let heard = play(&mut synth, 1.0);
    assert!((0.5..0.98).contains(&peak(&heard)), "{}", peak(&heard));
    // Clipping would make difference tones, under the lowest note.
    let distortion = share_db(&spectrum(&heard[24_000..], RATE), |hz| hz < 350.0);
    assert!(distortion < -55.0, "{distortion}");
}
