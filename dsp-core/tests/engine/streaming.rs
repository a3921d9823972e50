//! The promises that the plugin builds on.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use tasto_dsp::{
    Downmix, Engine, Error, Framer, LiveTranscriber, Mode, Profile, SentNote, Settings,
};
use tasto_music::{Event, Note};

use crate::studio::*;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn every_rate_gives_the_same_notes() {
    let (sound, played) = demo();
    for rate in [8_000, 11_025, 16_000, 47_999, 96_000, 192_000] {
        let sound = faster(&sound, f64::from(RATE) / f64::from(rate));
        for (mode, least_f1) in [(Mode::Classic, 0.85), (Mode::Balanced, 0.95)] {
            let found: Vec<_> = live(&sound, rate, &Profile::factory(), &settings(mode))
                .iter()
                .map(|sent| sent.note)
                .collect();
            assert_heard(Way::Live(mode), &played, &found, least_f1);
        }
    }
    for rate in [0, 7_999, 192_001] {
        assert_eq!(Framer::new(rate).err(), Some(Error::UnsupportedRate(rate)));
    }
}

#[test]
fn the_block_size_changes_nothing() {
    let (sound, mut random) = (demo().0, fastrand::Rng::with_seed(3));
    let mut blocks = LiveTranscriber::new(RATE, &Profile::factory(), &Settings::default()).unwrap();
    let mut rest = sound.as_slice();
    while let Some(block) = rest
        .split_off(..random.usize(0..2000).min(rest.len()))
        .filter(|block| block.len() + rest.len() > 0)
    {
        blocks.push(block);
    }
    assert_eq!(
        blocks.finish().0,
        live(&sound, RATE, &Profile::factory(), &Settings::default())
    );
}

#[test]
fn cutting_the_audio_short_changes_no_note_already_sent() {
    let sound = demo().0;
    let start = |sent: &SentNote| {
        (
            sent.note.pitch,
            sent.note.velocity,
            sent.note.onset,
            sent.sent,
        )
    };
    for mode in Mode::ALL {
        let whole = live(&sound, RATE, &Profile::factory(), &settings(mode));
        for last in [0, 7, 20] {
            // `sent` is exact: that sample brings the note, and the one before does not.
            let needed = (whole[last].sent * f64::from(RATE)).round() as usize + 1;
            for samples in [needed - 1, needed] {
                let cut = live(
                    &sound[..samples],
                    RATE,
                    &Profile::factory(),
                    &settings(mode),
                );
                let already = whole.iter().filter(|sent| {
                    sent.sent < whole[last].sent
                        || (samples == needed && sent.sent == whole[last].sent)
                });
                assert!(
                    cut.iter().map(start).eq(already.map(start)),
                    "{mode}, cut at {samples}"
                );
            }
        }
    }
}

#[test]
fn nan_infinity_and_absurd_values_leave_later_notes_alone() {
    let (mut sound, played) = demo();
    for (index, sample) in sound[2 * RATE as usize..][..4000].iter_mut().enumerate() {
        *sample = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, -1e20][index % 5];
    }
    let later = |notes: &[Note]| {
        notes
            .iter()
            .filter(|note| note.onset > 2.6)
            .copied()
            .collect::<Vec<_>>()
    };
    for way in Way::all() {
        assert_heard(way, &later(&played), &later(&way.notes(&sound)), 0.85);
    }
}

fn random_settings(random: &mut fastrand::Rng) -> Settings {
    let mut settings = settings(Mode::ALL[random.usize(..4)]);
    let mut wild =
        |usual: f32| [usual, usual, usual, f32::NAN, f32::INFINITY, -1e9][random.usize(..6)];
    (settings.sensitivity, settings.beta, settings.reference_hz) =
        (wild(0.8), wild(1.3), wild(442.0));
    settings.min_duration_ms = wild(90.0);
    settings.pedal = random.bool();
    (settings.lowest_pitch, settings.highest_pitch) = (random.u8(..65), random.u8(60..));
    settings
}

#[test]
fn whatever_happens_notes_pair_up_in_time_order_and_nothing_allocates() {
    let (sound, profile) = (demo().0, Profile::factory());
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (mut downmix, mut framer) = (Downmix::new(2, RATE), Framer::new(RATE).unwrap());
        let mut engine = Engine::new(&profile, &Settings::default());
        let (mut keys, mut notes, mut lost) = ([(false, 0.0); 128], 0, 0);
        let mut check = |event: Event| {
            let Event::Key(event) = event else { return };
            let (on, last) = std::mem::replace(
                &mut keys[usize::from(event.pitch)],
                (event.velocity.is_some(), event.seconds),
            );
            assert!(
                on != event.velocity.is_some() && event.seconds >= last,
                "seed {seed}: {event:?}"
            );
            notes += usize::from(on);
        };
        let before = ALLOCATIONS.get();
        for &sample in &sound {
            let Some(frame) = framer.push(downmix.mix(&[sample; 2])) else {
                continue;
            };
            match random.u32(..300) {
                0..3 => engine.set_settings(&random_settings(&mut random)),
                3 => engine.set_profile(&profile),
                4 => engine.release_all(&mut check),
                5 => lost = random.u32(1..30),
                _ => {}
            }
            match lost {
                0 => engine.process(frame, &mut check),
                _ => lost -= 1,
            }
        }
        engine.release_all(&mut check);
        assert_eq!(ALLOCATIONS.get(), before);
        assert!(notes > 5 && keys.iter().all(|(on, _)| !on), "seed {seed}");
    }
}

#[test]
fn a_stroke_just_before_some_lost_frames_is_not_sent_twice() {
    let frames = Vec::from_iter(
        Framer::new(RATE)
            .unwrap()
            .frames(&play(&[note(60, 0.5, 1.0)])),
    );
    for mode in [Mode::Fast, Mode::Balanced, Mode::Accurate] {
        let settings = settings(mode);
        for gap in [60, 63, 66] {
            let (mut engine, mut strokes) = (Engine::new(&Profile::factory(), &settings), 0);
            for frame in frames[..gap].iter().chain(&frames[gap + 1..]) {
                engine.process(frame, |event| {
                    strokes +=
                        usize::from(matches!(event, Event::Key(it) if it.velocity.is_some()));
                });
            }
            assert_eq!(strokes, 1, "{mode:?}, frame {gap}");
        }
    }
}

#[test]
fn no_event_is_later_than_the_longest_delay() {
    let sound = demo().0;
    for (mode, min_duration_ms) in Mode::ALL
        .into_iter()
        .flat_map(|mode| [(mode, 0.0), (mode, 150.0)])
    {
        let mut settings = settings(mode);
        settings.min_duration_ms = min_duration_ms;
        let (mut framer, mut engine, mut events) = (
            Framer::new(RATE).unwrap(),
            Engine::new(&Profile::factory(), &settings),
            0,
        );
        for &sample in &sound {
            let Some(frame) = framer.push(sample) else {
                continue;
            };
            engine.process(frame, |event| {
                let delay = frame.end_seconds() - event.seconds();
                assert!(
                    (0.0..=settings.longest_delay_seconds() + 1e-9).contains(&delay),
                    "{mode}: {delay}"
                );
                events += 1;
            });
        }
        assert!(events > 40, "{mode}");
    }
}

#[test]
fn after_a_reset_the_engine_is_as_new() {
    let sound = &demo().0[..4 * RATE as usize];
    for mode in Mode::ALL {
        let (mut framer, mut engine) = (
            Framer::new(RATE).unwrap(),
            Engine::new(&Profile::factory(), &settings(mode)),
        );
        let [first, second] = [(); 2].map(|()| {
            let mut events = Vec::new();
            for &sample in sound {
                framer
                    .push(sample)
                    .inspect(|frame| engine.process(frame, |event| events.push(event)));
            }
            framer.reset();
            engine.reset();
            events
        });
        assert!(!first.is_empty() && first == second, "{mode}");
    }
}

#[test]
fn a_detector_that_resumes_has_forgotten_what_it_heard_before_its_pause() {
    let (sound, mut framer) = (demo().0, Framer::new(RATE).unwrap());
    let frames = Vec::from_iter(sound.iter().filter_map(|&it| framer.push(it).copied()));
    let (before, pause, after) = (&frames[..300], &frames[300..500], &frames[500..540]);
    for [resumed, other] in [[Mode::Balanced, Mode::Classic], [Mode::Classic, Mode::Fast]] {
        let [paused, unused] = [resumed, other].map(|first| {
            let mut engine = Engine::new(&Profile::factory(), &settings(first));
            before.iter().for_each(|frame| engine.process(frame, drop));
            engine.set_settings(&settings(other));
            pause.iter().for_each(|frame| engine.process(frame, drop));
            engine.set_settings(&settings(resumed));
            Vec::from_iter(after.iter().flat_map(|frame| {
                engine.process(frame, drop);
                engine.evidence()
            }))
        });
        let differences = paused.iter().zip(&unused).map(|(a, b)| (a - b).abs());
        let largest = differences.fold(0.0, f32::max);
        assert!(largest < 1e-3, "{resumed}: {largest}");
    }
}
