//! What no host can bring about from outside: a worker that panics or stalls, and the like.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use super::rig::*;
use crate::clip::CaptureFault;
use crate::piano::PianoCommand;
use crate::test_hooks::rolling;
use crate::{ExportScope, Transport};

fn pitches_since(rig: &Rig, seconds: f64) -> BTreeSet<u8> {
    rig.struck()
        .into_iter()
        .filter(|note| note.0 >= seconds)
        .map(|note| note.1)
        .collect()
}

/// Plays the demo's opening, and expects its notes and their ends.
fn assert_recovers(rig: &mut Rig) {
    rig.play(&silence(1.0));
    assert!(rig.sounding().is_empty());
    let from = rig.seconds();
    rig.play(piano(2.0));
    rig.play(&silence(1.0));
    let notes = tasto_media::demo::notes()
        .into_iter()
        .filter(|note| note.onset < 1.8);
    let played: BTreeSet<u8> = notes.map(|note| note.pitch).collect();
    let found = played.intersection(&pitches_since(rig, from)).count();
    assert!(found + 1 >= played.len(), "{found} of {played:?}");
    assert!(rig.sounding().is_empty());
}

#[test]
fn a_panic_in_the_worker_ends_its_notes_and_spares_later_ones() {
    let mut rig = Rig::default();
    rig.play(piano(1.0));
    assert!(!rig.sounding().is_empty());
    let faults = &rig.session.signals().clone().faults;
    faults.panic.store(true, Relaxed);
    rig.play(&silence(0.03));
    assert!(!faults.panic.load(Relaxed), "the worker met the fault");
    assert_recovers(&mut rig);
}

#[test]
fn a_stalled_worker_is_counted_while_the_audio_goes_on() {
    let mut rig = Rig::default();
    rig.play(piano(1.0));
    assert_eq!(rig.session.overruns(), 0);
    let faults = &rig.session.signals().clone().faults;
    faults.stall.store(true, Relaxed);
    rig.processor.set_offline(false);
    // More than the ring holds. The wait is bounded by the audio's lead, so this returns.
    assert_eq!(rig.play(piano(2.5)), piano(2.5));
    assert_eq!(rig.session.overruns(), 1);
    faults.stall.store(false, Relaxed);
    rig.processor.set_offline(true);
    assert_recovers(&mut rig);
}

#[test]
fn a_capture_follows_stops_loops_and_jumps() {
    let mut rig = Rig::default();
    let (audio, second) = (piano(4.0), RATE);
    rig.set("capture", "on");
    // The end first, then noise while stopped, then the beginning twice as in a loop.
    rig.transport = rolling(10.0, 20.0, 120.0);
    rig.play(&audio[2 * second..]);
    rig.transport.playing = false;
    rig.play(&[0.5; 5000]);
    for _ in 0..2 {
        rig.transport = rolling(8.0, 16.0, 120.0);
        rig.play(&audio[..2 * second]);
    }
    rig.set("capture", "off");
    rig.wait_for_analysis();
    let clip = clip(&rig.session);
    assert_eq!((clip.start(), clip.seconds()), (8.0, 4.0));
    let source = clip.audio.as_ref().unwrap();
    let error = |index: usize| (source.at(index as f64 / RATE as f64) - audio[index]).abs();
    assert!((0..audio.len()).step_by(7).map(error).fold(0.0, f32::max) < 1e-4);
}

#[test]
fn a_capture_reaches_past_half_an_hour_and_says_when_it_is_full() {
    let mut rig = Rig::default();
    rig.set("capture", "on");
    for (minutes, fault) in [(0.0, None), (39.0, None), (41.0, Some(CaptureFault::Full))] {
        rig.transport = rolling(minutes * 60.0, minutes * 120.0, 120.0);
        rig.play(piano(0.1));
        rig.session.poll();
        let capture = rig.session.snapshot().clips.capture.unwrap();
        assert_eq!(capture.fault, fault);
        assert!(capture.seconds > f64::min(minutes, 39.0) * 60.0);
    }
}

#[test]
fn an_export_keeps_each_note_on_its_beat_through_a_change_of_tempo() {
    let mut rig = Rig::default();
    rig.set("capture", "on");
    rig.transport = rolling(8.5, 17.0, 120.0);
    rig.play(&piano(4.0)[..2 * RATE]);
    rig.transport = rolling(10.5, 21.0, 60.0);
    rig.play(&piano(4.0)[2 * RATE..]);
    rig.set("capture", "off");
    rig.wait_for_analysis();

    let clip = clip(&rig.session);
    let file = tempfile::NamedTempFile::new().unwrap();
    let piece = rig.export(ExportScope::Clip(BTreeSet::new()));
    std::fs::write(&file, tasto_media::piece_to_midi(&piece)).unwrap();
    let exported = tasto_media::load_midi(&file).unwrap().notes;
    assert_eq!(clip.transcript.first_bar(&BTreeSet::new()), 5);
    assert_eq!(exported.len(), clip.transcript.music().notes.len());
    assert!(
        clip.transcript
            .music()
            .notes
            .iter()
            .any(|note| note.onset > 3.0)
    );
    for note in &clip.transcript.music().notes {
        let beats_into_bar_five = 1.0 + 2.0 * note.onset.min(2.0) + (note.onset - 2.0).max(0.0);
        let is_it = |other: &tasto_music::Note| {
            other.pitch == note.pitch && (other.onset * 2.0 - beats_into_bar_five).abs() < 0.005
        };
        assert!(exported.iter().any(is_it), "{note:?}");
    }
}

#[test]
fn removing_the_plugin_in_mid_analysis_or_mid_learning_ends_their_threads() {
    let mut rig = Rig::default();
    rig.session.send(PianoCommand::StartListening);
    rig.set("capture", "on");
    for minutes in [0.0, 30.0] {
        rig.transport = rolling(minutes * 60.0, minutes * 120.0, 120.0);
        rig.play(piano(0.5));
    }
    rig.set("capture", "off");
    wait_for("the analysis to begin", || {
        rig.session.snapshot().clips.activity.is_some()
    });
    let audio = clip(&rig.session).audio.clone().unwrap();
    drop(rig);
    assert_eq!(
        std::sync::Arc::strong_count(&audio),
        1,
        "a thread still holds the audio"
    );
}

/// With a stalled worker, any block that may wait does.
#[test]
fn the_audio_thread_waits_in_a_bounce_but_not_for_a_cut_buffer_or_a_driver_that_catches_up() {
    let mut rig = Rig::default();
    let faults = &rig.session.signals().clone().faults;
    faults.stall.store(true, Relaxed);
    rig.processor.set_offline(false);
    let mut waits = |pause: usize, samples: usize| {
        std::thread::sleep(std::time::Duration::from_secs(pause as u64) / RATE as u32);
        let blocks = (0..samples / 128).filter(|_| {
            rig.processor
                .process(&mut [&mut [0.1; 128]], &Transport::default(), |_| true);
            rig.processor.has_waited()
        });
        blocks.count()
    };
    let live = [1024, 1024, 1024, 4096, 4096, 4096].map(|buffer| waits(4096, buffer));
    let (catching_up, bouncing) = (waits(16_384, 16_384), waits(0, 2 * RATE));
    faults.stall.store(false, Relaxed);
    assert!(
        live == [0; 6] && catching_up == 0 && bouncing > 0,
        "{live:?}, {catching_up}, {bouncing}"
    );
}

#[test]
fn one_large_block_leaves_the_notes_where_they_were() {
    let [plain, disturbed] = [128, 4096].map(|large| {
        let session = Rig::default();
        let mut processor = crate::Processor::new(&session.session, RATE as u32, 4096).unwrap();
        processor.set_offline(true);
        let (mut audio, mut clock, mut sent) = (piano(2.0).to_vec(), 0, Vec::new());
        while clock + 4096 < audio.len() {
            let length = if clock == 1280 { large } else { 128 };
            processor.process(
                &mut [&mut audio[clock..][..length]],
                &Transport::default(),
                |event| {
                    sent.push((clock + event.offset, event.bytes()));
                    true
                },
            );
            clock += length;
        }
        sent
    });
    assert!(
        plain.len() > 10 && plain == disturbed,
        "{plain:?} {disturbed:?}"
    );
}

#[test]
fn the_capture_ring_holds_four_seconds_of_the_smallest_blocks_at_the_highest_rate() {
    let (rate, block) = (192_000, 32);
    let rig = Rig::default();
    let (mut ports, _) = rig.session.connect(rate, block);
    // Each block takes a slot of its own.
    assert!(
        ports
            .tap
            .write_chunk_uninit(4 * rate as usize / block)
            .is_ok()
    );
}
