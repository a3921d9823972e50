//! The live sustain pedal.

use tasto_dsp::{LiveTranscriber, Mode, Profile};
use tasto_music::Transcription;
use tasto_testkit::playing::pedalled_arpeggios;

use crate::studio::*;

fn heard(sound: &[f32], mode: Mode, pedal: bool) -> Transcription {
    let mut settings = settings(mode);
    settings.pedal = pedal;
    let mut live = LiveTranscriber::new(RATE, &Profile::factory(), &settings).unwrap();
    live.push(sound);
    let (sent, pedal) = live.finish();
    Transcription::new(sent.iter().map(|sent| sent.note).collect(), pedal)
}

#[test]
fn the_pedal_is_sent_when_asked_for_and_notes_sound_as_long_either_way() {
    let sound = perform(&pedalled_arpeggios());
    for mode in [Mode::Fast, Mode::Balanced, Mode::Accurate] {
        let [with, without] = [true, false].map(|pedal| heard(&sound, mode, pedal));
        assert_eq!(without.pedal, []);
        let down: f64 = with.pedal.iter().map(|span| span.up - span.down).sum();
        assert!((2.0..4.0).contains(&down), "{mode}: {:?}", with.pedal);
        for lift in [2.48, 4.48] {
            let is_found = with.pedal.iter().any(|span| (span.up - lift).abs() < 0.15);
            assert!(is_found, "{mode}: {:?}", with.pedal);
        }

        let length = |music: &Transcription| -> f64 {
            (music.notes.iter().map(|note| note.offset - note.onset)).sum()
        };
        assert!(length(&with) < 0.8 * length(&without), "{mode}: {with:?}");
        let (with, without) = (with.sounding_notes(), without.sounding_notes());
        assert_eq!(with.len(), without.len());
        for (with, without) in with.iter().zip(&without) {
            let is_as_long = (with.offset - without.offset).abs() < 0.01;
            assert!(is_as_long, "{mode}: {with:?} for {without:?}");
        }
    }
}

#[test]
fn detached_playing_has_none_and_classic_hears_none() {
    let mut played = pedalled_arpeggios();
    assert_eq!(heard(&perform(&played), Mode::Classic, true).pedal, []);
    played.pedal.clear();
    assert_eq!(heard(&perform(&played), Mode::Balanced, true).pedal, []);
}

#[test]
fn it_comes_up_when_the_sound_is_cut_off() {
    let sound = &perform(&pedalled_arpeggios())[..2 * RATE as usize];
    for silence in [0, RATE as usize] {
        let sound = [sound, &vec![0.0; silence]].concat();
        let pedal = heard(&sound, Mode::Balanced, true).pedal;
        let is_lifted = pedal.last().is_some_and(|it| (1.8..2.4).contains(&it.up));
        assert!(is_lifted, "{pedal:?}");
    }
}
