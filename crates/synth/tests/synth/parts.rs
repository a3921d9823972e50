//! Keys, pedals, parts, and the audio thread's rules.

use tasto_synth::{BuiltIn, PARTS, Synth};
use tasto_testkit::allocator::count_calls;

use crate::measure::*;

fn sounds(synth: &mut Synth, pitch: f32) -> bool {
    play(synth, 2.0);
    let heard = play(synth, 0.5);
    level_db(&heard) > -50.0 && cents_from(pitch, &heard, RATE).1 > -15.0
}

#[test]
fn each_part_has_its_own_pedal() {
    let mut synth = Synth::new(RATE);
    synth.set_sustain(1, true);
    for (part, pitch) in [(0, 60), (1, 66)] {
        synth.note_on(part, pitch, 100);
        play(&mut synth, 0.3);
        synth.note_off(part, pitch);
    }
    assert!(sounds(&mut synth, 66.0) && !sounds(&mut synth, 60.0));
    synth.set_sustain(0, false);
    assert!(sounds(&mut synth, 66.0));
    synth.set_sustain(1, false);
    assert!(!sounds(&mut synth, 66.0));
}

#[test]
fn a_note_rings_on_unchanged_across_a_change_of_sound_until_its_key_comes_up() {
    let [same, changed] = [false, true].map(|changes| {
        let mut synth = Synth::new(RATE);
        synth.note_on(0, 60, 100);
        play(&mut synth, 0.3);
        if changes {
            synth.set_sound(0, &BuiltIn::Bell.into());
            synth.set_volume(0, 0.1);
        }
        let heard = play(&mut synth, 0.5);
        synth.note_off(0, 60);
        assert!(!sounds(&mut synth, 60.0));
        heard
    });
    assert!(same == changed);
}

#[test]
fn ringing_notes_follow_the_volume_and_the_tuning() {
    let mut synth = synth_with(BuiltIn::SynthBass, RATE);
    synth.note_on(0, 57, 100);
    play(&mut synth, 1.0);
    let before = level_db(&play(&mut synth, 1.0));
    synth.set_volume(0, 0.25);
    synth.set_tuning(-60.0);
    play(&mut synth, 0.5);
    let after = play(&mut synth, 1.0);
    assert!((before - level_db(&after) - 12.0).abs() < 1.5);
    assert!(cents_from(56.4, &after, RATE).0.abs() < 3.0);
}

#[test]
fn silencing_takes_the_reverb_too() {
    let mut synth = Synth::new(RATE);
    synth.note_on(0, 60, 127);
    play(&mut synth, 0.5);
    synth.silence();
    play(&mut synth, 0.035);
    assert!(peak(&play(&mut synth, 0.2)) < 1e-9);
    assert!(synth.is_silent());
}

#[test]
fn any_playing_allocates_nothing_stays_in_range_ends_and_ignores_the_block_size() {
    let [small, large] = [7, 4096].map(|block| {
        let (mut synth, mut random) = (Synth::new(16_000), fastrand::Rng::with_seed(3));
        let [mut left, mut right] = [(); 2].map(|()| vec![0.0; 120_000]);
        let mut done = 0;
        let calls = count_calls(|| {
            while done < 40_000 {
                let (part, pitch) = (random.usize(..=PARTS), random.u8(..140));
                let number = [0.3, 1.0, 1e9, -1e9, f32::NAN, f32::INFINITY][random.usize(..6)];
                match random.u16(..1000) {
                    0 => synth.silence(),
                    1..40 => synth.set_sound(part, &BuiltIn::ALL[random.usize(..7)].into()),
                    40..70 => synth.set_volume(part, number),
                    70..80 => synth.set_tuning(number),
                    80..120 => synth.set_sustain(part, random.bool()),
                    120..400 => synth.note_off(part, pitch),
                    _ => synth.note_on(part, pitch, random.u8(..)),
                }
                // Some notes come in floods.
                let is_flood = (10_000..10_200).contains(&done);
                let end = done + random.usize(..if is_flood { 2 } else { 30 });
                let blocks = left[done..end].chunks_mut(block);
                for (left, right) in blocks.zip(right[done..end].chunks_mut(block)) {
                    synth.add_to(left, right);
                }
                done = end;
            }
            synth.release_all();
            synth.add_to(&mut left[done..], &mut right[done..]);
        });
        assert_eq!(calls, 0);
        assert!(synth.is_silent());
        assert!((0.5..1.0).contains(&peak(&left)) && peak(&right) < 1.0);
        left
    });
    assert!(small == large);
}
