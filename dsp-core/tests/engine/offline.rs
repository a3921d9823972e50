//! The analysis of whole recordings.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use tasto_dsp::{Detector, Error, Profile, Settings};
use tasto_music::{Note, PedalSpan, Transcription};

use crate::studio::*;

fn transcribe(sound: &[f32]) -> Transcription {
    analyse(sound, &Profile::factory(), &Settings::default()).transcription(&Settings::default())
}

#[test]
fn no_note_is_lost_doubled_or_late_where_pieces_and_sections_meet() {
    // Pieces meet at 105 s, and sections at 120 s. There is a note just before each, and one just after.
    let tune = melody((0..180).map(|index| 50 + (index * 7 % 30) as u8), 0.1, 0.3);
    let (start, sound) = (102.98, play(&tune));
    let silence = vec![0.0; (start * f64::from(RATE)).round() as usize];
    let found = transcribe(&[silence, sound].concat()).notes;
    assert_eq!(found.len(), tune.len(), "{found:?}");
    for (found, played) in found.iter().zip(&tune) {
        let played = played.later_by(start);
        let is_timely = (found.onset - played.onset).abs() < 0.02;
        assert!(
            found.pitch == played.pitch && is_timely,
            "{found:?} for {played:?}"
        );
    }
}

#[test]
fn the_number_of_cores_changes_nothing() {
    // Three pieces, one for each thread.
    let sound = Vec::from_iter(demo().0.into_iter().cycle().take(40 * RATE as usize));
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| transcribe(&sound))
    });
    assert!(!one.notes.is_empty() && one == three);
}

#[test]
fn a_note_just_before_the_end_is_kept_and_ends_with_the_sound() {
    let played = melody([60, 67], 0.5, 2.0);
    let found = transcribe(&play(&played)[..(1.1 * f64::from(RATE)) as usize]).notes;
    assert_heard(Way::Offline, &played, &found, 1.0);
    assert!(found.iter().all(|note| note.offset <= 1.1));
}

fn arpeggios() -> Vec<Note> {
    melody(
        [0, 5, 2, 7]
            .into_iter()
            .flat_map(|up| [41, 48, 57, 60, 64, 67, 71, 74].map(|pitch| pitch + up)),
        0.25,
        0.2,
    )
}

#[test]
fn the_pedal_is_found_and_holds_the_notes_on() {
    let pedal = (0..4).map(|bar| PedalSpan {
        down: 0.62 + 2.0 * f64::from(bar),
        up: 2.48 + 2.0 * f64::from(bar),
    });
    let played = Transcription::new(arpeggios(), pedal.collect());
    let found = transcribe(&perform(&played));
    let down: f64 = found.pedal.iter().map(|span| span.up - span.down).sum();
    assert!(
        (5.0..8.2).contains(&down) && found.pedal.len() >= 4,
        "{:?}",
        found.pedal
    );

    let sounding = found.sounding_notes();
    let ends_right = |note: &&Note| {
        counterpart(note, &sounding).is_some_and(|found| (found.offset - note.offset).abs() < 0.2)
    };
    assert!(
        played.sounding_notes().iter().filter(ends_right).count() >= 28,
        "{sounding:?}"
    );
    let length = |notes: &[Note]| {
        notes
            .iter()
            .map(|note| note.offset - note.onset)
            .sum::<f64>()
    };
    assert!(
        length(&found.notes) < 0.7 * length(&sounding),
        "keys should come up before the pedal does"
    );
}

#[test]
fn detached_playing_has_no_pedal() {
    let found = transcribe(&play(&arpeggios()));
    assert_heard(Way::Offline, &arpeggios(), &found.notes, 0.97);
    assert_eq!(found.pedal, []);
}

#[test]
fn it_can_be_cancelled() {
    let (flag, mut detector) = (
        Arc::new(AtomicBool::new(false)),
        Detector::new(RATE, &Profile::factory(), &Settings::default()).unwrap(),
    );
    detector.watch(tasto_dsp::Monitor::new(flag.clone(), |_| {}), None);
    detector.push(&demo().0).unwrap();
    flag.store(true, Ordering::Relaxed);
    assert_eq!(detector.push(&[0.0]), Err(Error::Cancelled));
    assert_eq!(detector.finish().err(), Some(Error::Cancelled));
}
