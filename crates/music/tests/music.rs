//! What a musician would notice: where the beats, the bar lines and the notes end up.

use tasto_music::*;

/// A little rubato, so that a wrong beat cannot pass for a right one.
fn beat_time(beat: usize) -> f64 {
    0.3 + 0.5 * beat as f64 + 0.04 * (beat as f64 * 0.7).sin()
}

fn found(metre: Metre, pickup: usize) -> TempoMap {
    TempoMap::new((0..48).map(beat_time).collect(), metre, pickup).unwrap()
}

fn counting(doublings: i8, metre: Option<Metre>) -> Counting {
    let mut counting = Counting::default();
    (counting.doublings, counting.metre) = (doublings, metre);
    counting
}

fn downbeats(map: &TempoMap) -> Vec<f64> {
    let bar_lines = map.numbered_beats().filter(|(_, bar)| bar.is_some());
    bar_lines.map(|(seconds, _)| seconds).collect()
}

/// `times` begin with every `step`th of the found beats, from `first` on.
#[track_caller]
fn assert_on_beats(times: &[f64], first: usize, step: usize) {
    for (index, time) in times[..3].iter().enumerate() {
        let expected = beat_time(first + index * step);
        assert!(
            (time - expected).abs() < 1e-9,
            "{times:.2?}: expected {expected:.2}"
        );
    }
}

fn note(pitch: u8, onset: f64, offset: f64) -> Note {
    Note {
        pitch,
        velocity: 80,
        onset,
        offset,
    }
}

#[test]
fn half_tempo_keeps_the_first_downbeat_whatever_the_pickup() {
    for (metre, per_bar) in [((4, 4), 4), ((3, 4), 3), ((5, 4), 5), ((6, 8), 2)] {
        for pickup in 0..per_bar {
            for (doublings, step) in [(-1, 2), (-2, 4)] {
                let half = counting(doublings, None).apply(&found(metre, pickup));
                assert_eq!(half.metre(), metre);
                assert_on_beats(half.beats(), pickup % step, step);
                assert_on_beats(&downbeats(&half), pickup, step * per_bar);
            }
        }
    }
}

#[test]
fn half_tempo_keeps_the_downbeat_that_the_user_gives() {
    for downbeat in 0..12 {
        let mut counting = counting(-1, None);
        counting.downbeat = Some(beat_time(downbeat) + 0.05);
        let half = counting.apply(&found((3, 4), 1));
        assert_on_beats(half.beats(), downbeat % 2, 2);
        assert_on_beats(&downbeats(&half), downbeat % 6, 6);
    }
}

#[test]
fn moving_the_bar_lines_never_moves_a_beat() {
    let metres = [(3, 4), (4, 4), (6, 8)];
    for (was, now) in metres
        .into_iter()
        .flat_map(|was| metres.map(|now| (was, now)))
    {
        for (doublings, step) in (-2..=2).flat_map(|doublings| [(doublings, -1), (doublings, 1)]) {
            let (found, mut counting) = (found(was, 1), counting(doublings, Some(now)));
            for _ in 0..5 {
                let before = counting.apply(&found);
                counting = counting.with_bar_lines_moved(&before, step);
                let after = counting.apply(&found);
                assert_eq!(
                    after.beats(),
                    before.beats(),
                    "{was:?} as {now:?}, {counting:?}"
                );
                let moved = before.first_downbeat() as i64 + i64::from(step);
                let expected = moved.rem_euclid(after.beats_per_bar() as i64);
                assert_eq!(after.first_downbeat() as i64, expected);
            }
        }
    }
}

#[test]
fn a_note_value_and_the_same_part_of_a_beat_quantise_alike() {
    let map = found((6, 8), 1);
    let mut dice = fastrand::Rng::with_seed(1);
    let notes = (21..108).map(|pitch| note(pitch, 0.0, 0.2).later_by(1.0 + 10.0 * dice.f64()));
    let notes: Vec<_> = notes.collect();
    let quantised = |text| {
        let quantise = Quantise::new(Division::parse(text).unwrap(), 1.0);
        Vec::from_iter(notes.iter().map(|&note| quantise.note(note, map.grid())))
    };
    assert_eq!(quantised("1/8"), quantised("3"));
    for note in quantised("1/8") {
        let eighths = 3.0 * map.beat_at(note.onset);
        assert!((eighths - eighths.round()).abs() < 1e-9);
        assert!((note.offset - note.onset - 0.2).abs() < 1e-9);
    }
    assert_eq!(Division::parse("1/8t"), Some(Division::OfWholeNote(12)));
    for text in ["", "0", "17", "1/5", "off"] {
        assert_eq!(Division::parse(text), None, "{text}");
    }
}

#[test]
fn a_key_never_overlaps_itself_and_no_sound_is_lost() {
    let mut dice = fastrand::Rng::with_seed(2);
    let random = |_| {
        let onset = f64::from(dice.u16(..400)) * 0.001;
        note(dice.u8(60..63), onset, onset + 0.05 * dice.f64())
    };
    let played: Vec<_> = (0..200).map(random).collect();
    let mut notes = played.clone();
    resolve_overlaps(&mut notes, |note| note, GAP_SECONDS);
    assert!(notes.is_sorted_by(|a, b| a.onset <= b.onset));
    for pitch in 60..63 {
        let key: Vec<_> = notes.iter().filter(|note| note.pitch == pitch).collect();
        assert!(
            key.iter()
                .all(|note| note.offset - note.onset > 0.99 * GAP_SECONDS)
        );
        assert!(key.is_sorted_by(|a, b| b.onset - a.offset > 0.99 * GAP_SECONDS));
    }
    for stroke in played {
        let is_it = |note: &Note| {
            note.pitch == stroke.pitch && (note.onset - stroke.onset).abs() <= 2.0 * GAP_SECONDS
        };
        assert!(notes.iter().any(is_it), "{stroke:?}");
    }
}

#[test]
fn a_recorder_pairs_events_while_its_oldest_notes_are_dropped() {
    let mut recorder = Recorder::default();
    for (pitch, velocity, seconds) in [
        (40, Some(80), 0.0),
        (60, Some(80), 1.0),
        (60, Some(80), 2.0),
        (64, Some(80), 3.0),
        (40, None, 4.0),
        (60, None, 5.0),
        (60, None, 6.0),
    ] {
        recorder.key(
            NoteEvent {
                pitch,
                velocity,
                seconds,
            },
            (),
        );
        recorder.pedal(seconds >= 2.0, seconds);
        recorder.keep_last(3);
    }
    assert_eq!(Vec::from_iter(recorder.held_keys()), [64]);
    recorder.release_all(7.0);
    let notes = vec![note(60, 1.0, 2.0), note(60, 2.0, 5.0), note(64, 3.0, 7.0)];
    let pedal = vec![PedalSpan { down: 2.0, up: 7.0 }];
    assert_eq!(
        recorder.transcription(0, 9.0),
        Transcription::new(notes, pedal)
    );
}

#[test]
fn the_pedal_is_down_wherever_the_last_edit_there_says_so() {
    let mut dice = fastrand::Rng::with_seed(2);
    let span = |down: usize, up: usize| PedalSpan {
        down: down as f64,
        up: up as f64,
    };
    for _ in 0..200 {
        let heard = vec![span(2, 5), span(5, 9), span(14, 18)];
        let (mut edits, mut expected) = (PedalEdits::default(), [false; 24]);
        expected[2..9].fill(true);
        expected[14..18].fill(true);
        for _ in 0..dice.usize(1..6) {
            let (from, is_down) = (dice.usize(..20), dice.bool());
            let until = from + dice.usize(1..5);
            edits.set(span(from, until), is_down);
            expected[from..until].fill(is_down);
        }
        let spans = edits.apply(heard);
        assert!(spans.is_sorted_by(|a, b| a.up <= b.down));
        let is_down = |second: usize| {
            spans
                .iter()
                .any(|it| (it.down..it.up).contains(&(second as f64 + 0.5)))
        };
        assert_eq!(std::array::from_fn(is_down), expected);
    }
}

#[test]
fn a_tempo_map_can_be_corrected() {
    let map = TempoMap::new(
        (1..=13).map(|beat| 0.5 * f64::from(beat)).collect(),
        (3, 4),
        1,
    )
    .unwrap();
    let bar_line = |map: &TempoMap, bar: usize| {
        map.seconds_at((map.first_downbeat() + bar * map.beats_per_bar()) as f64)
    };
    assert_eq!(
        (map.halved().bpm(), bar_line(&map.halved(), 0)),
        (60.0, 1.0)
    );
    assert_eq!(
        (map.doubled().bpm(), bar_line(&map.doubled(), 0)),
        (240.0, 1.0)
    );
    assert_eq!(bar_line(&map.with_downbeat_at(4.6), 2), 4.5);
    assert_eq!(bar_line(&map.with_metre((4, 4)), 1), 3.0);
    let jig = map.with_metre((6, 8));
    assert_eq!((jig.bpm(), bar_line(&jig, 2)), (80.0, bar_line(&map, 2)));
    assert_eq!(map.with_metre((3, 5)), map);
}

#[test]
fn swing_delays_every_other_line_and_ends_go_to_the_lines_too() {
    let grid = Grid::steady(60.0, (3, 4));
    let quantised = |step, swing, ends, (onset, offset)| {
        let quantise = Quantise {
            swing,
            ends,
            ..Quantise::new(Division::parse(step).unwrap(), 1.0)
        };
        let moved = quantise.note(note(60, onset, offset), &grid);
        [moved.onset, moved.offset].map(|it| (1000.0 * it).round())
    };
    assert_eq!(quantised("1/8", 67, false, (1.52, 1.62)), [1667.0, 1767.0]);
    assert_eq!(quantised("1/8", 60, true, (2.04, 2.5)), [2000.0, 2600.0]);
    assert_eq!(quantised("1/8T", 75, false, (0.3, 0.4))[0], 333.0);
    assert_eq!(quantised("1/8", 50, true, (0.96, 2.4)), [1000.0, 2500.0]);
    // Too short to reach the next line, and at the end of a bar.
    assert_eq!(quantised("1/4", 50, true, (2.9, 2.95)), [3000.0, 4000.0]);
    assert_eq!(quantised("1/4", 67, true, (2.1, 2.2)), [2000.0, 3000.0]);
}
