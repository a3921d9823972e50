//! The right notes at the right samples, and the audio left alone.

use std::thread::sleep;
use std::time::Duration;

use tasto_dsp::{Downmix, LiveTranscriber, Mode, Profile, SentNote, Settings};
use vst3_host::{AudioBuffers, SpeakerArrangement};

use crate::clap::Clap;
use crate::host::*;
use crate::vst3::Vst3;

crate::in_both_formats!(
    a_bounce_gives_the_live_engines_notes_at_a_constant_delay,
    every_mode_gives_the_live_engines_notes,
    paced_play_gives_the_notes_of_a_bounce_at_the_same_samples,
    aligned_notes_sit_on_the_audio_which_is_delayed_by_the_reported_latency,
    audio_passes_bit_for_bit_unless_muted,
    the_input_channel_is_obeyed,
    one_side_antiphase_and_an_offset_give_the_notes_of_a_clean_signal,
    clipping_by_6_db_loses_no_note,
    transpose_channel_and_velocity_curve_shape_the_notes,
    a_rate_out_of_range_passes_the_audio_and_sends_nothing,
);

const LEAD_IN: f64 = 1.0;
const SECONDS: f64 = 3.0;

fn take(rate: u32) -> Vec<f32> {
    let rest = vec![0.0; (LEAD_IN * f64::from(rate)) as usize];
    [&rest[..], &piano(rate, SECONDS), &rest].concat()
}

/// What `tasto transcribe --live` gives, in the order of sending.
fn reference(audio: &[f32], rate: u32, mode: Mode) -> Vec<SentNote> {
    let settings = Settings {
        mode,
        ..Settings::default()
    };
    let mut transcriber = LiveTranscriber::new(rate, &Profile::factory(), &settings).unwrap();
    let mut downmix = Downmix::new(2, rate);
    transcriber.push(
        &audio
            .iter()
            .map(|&sample| downmix.mix(&[sample, sample]))
            .collect::<Vec<_>>(),
    );
    let mut notes = transcriber.finish().0;
    notes.sort_by(|a, b| {
        a.sent
            .total_cmp(&b.sent)
            .then(a.note.pitch.cmp(&b.note.pitch))
    });
    notes
}

fn bounce<H: Host>(setup: Setup, audio: &[f32], changes: &[(&str, f64)]) -> Daw<H> {
    let mut daw = Daw::<H>::new(setup);
    changes.iter().for_each(|&(id, value)| daw.set(id, value));
    daw.play(audio);
    assert!(daw.sounding().is_empty());
    daw
}

fn assert_finds_the_score<H: Host>(daw: &Daw<H>, latest: f64) {
    let seconds = |sample| sample as f64 / f64::from(daw.setup.rate) - LEAD_IN;
    let found: Vec<_> = daw
        .struck()
        .into_iter()
        .map(|(sample, key, _)| (seconds(sample), key))
        .collect();
    assert_finds(&score(SECONDS), &found, 0.0, latest);
}

fn assert_same_as_the_engine<H: Host>(daw: &Daw<H>, audio: &[f32], mode: Mode) {
    let (mut struck, expected) = (daw.struck(), reference(audio, daw.setup.rate, mode));
    struck.sort();
    let keys: Vec<_> = expected
        .iter()
        .map(|sent| (sent.note.pitch, sent.note.velocity))
        .collect();
    assert!(keys.len() > 5);
    assert_eq!(
        struck
            .iter()
            .map(|note| (note.1, note.2))
            .collect::<Vec<_>>(),
        keys,
        "{mode} at {:?}",
        daw.setup
    );
    // Whole blocks, covering 2.5 ms.
    let delay = (daw.setup.rate as usize)
        .div_ceil(400)
        .next_multiple_of(daw.setup.block);
    for (note, sent) in struck.iter().zip(&expected) {
        assert!(
            note.0.abs_diff(daw.samples(sent.sent) + delay) <= 1,
            "{note:?} for {sent:?} at {:?}",
            daw.setup
        );
    }
}

fn a_bounce_gives_the_live_engines_notes_at_a_constant_delay<H: Host>() {
    for (rate, block) in [
        (8_000, 16),
        (22_050, 4096),
        (44_100, 441),
        (48_000, 64),
        (96_000, 1000),
        (192_000, 512),
    ] {
        let audio = take(rate);
        let daw = bounce::<H>(
            Setup {
                rate,
                block,
                paced: false,
            },
            &audio,
            &[],
        );
        assert_same_as_the_engine(&daw, &audio, Mode::Balanced);
        assert_finds_the_score(&daw, 0.11 + block as f64 / f64::from(rate));
    }
}

fn every_mode_gives_the_live_engines_notes<H: Host>() {
    let audio = take(BOUNCE.rate);
    for (index, mode) in Mode::ALL.into_iter().enumerate() {
        let daw = bounce::<H>(BOUNCE, &audio, &[("mode", index as f64 / 3.0)]);
        assert_same_as_the_engine(&daw, &audio, mode);
    }
}

/// Never ahead of the wall clock, so the plugin never waits for its worker. The host pauses before
/// each block in which an event is due: a busy machine then makes nothing late in samples.
fn play_paced<H: Host>(daw: &mut Daw<H>, audio: &[f32], due: &[(usize, Message)], pause: Duration) {
    (daw.setup.paced, daw.clock, daw.midi) = (true, 0, Vec::new());
    daw.host.restart(daw.setup);
    for block in audio.chunks(daw.setup.block) {
        let samples = daw.clock..daw.clock + block.len();
        if due.iter().any(|(sample, _)| samples.contains(sample)) {
            sleep(pause);
        }
        sleep(Duration::from_secs(block.len() as u64) / daw.setup.rate);
        daw.play(block);
    }
}

fn paced_play_gives_the_notes_of_a_bounce_at_the_same_samples<H: Host>() {
    for (rate, block) in [(48_000, 128), (44_100, 1024)] {
        let audio = take(rate);
        let setup = Setup {
            rate,
            block,
            paced: false,
        };
        let mut daw = bounce::<H>(setup, &audio, &[]);
        assert_same_as_the_engine(&daw, &audio, Mode::Balanced);
        let bounced = daw.midi.clone();
        // A longer pause cures the machine's load, but no delay that the plugin counts in samples.
        let is_on_time = [50, 300, 1500].into_iter().any(|ms| {
            play_paced(&mut daw, &audio, &bounced, Duration::from_millis(ms));
            daw.midi == bounced
        });
        assert!(is_on_time, "{:?} against {bounced:?}", daw.midi);
    }
}

fn aligned_notes_sit_on_the_audio_which_is_delayed_by_the_reported_latency<H: Host>() {
    let audio = take(BOUNCE.rate);
    let mut daw = Daw::<H>::new(BOUNCE);
    assert_eq!(daw.host.latency(), 0);
    daw.set("timing", 1.0);
    daw.rest(0.01);
    daw.host.restart(BOUNCE);
    daw.clock = 0;
    let latency = daw.host.latency();
    let [heard, _] = daw.play_stereo([&audio, &audio]);
    assert!(latency > 0 && heard[latency..] == audio[..audio.len() - latency]);

    let (struck, expected) = (daw.struck(), reference(&audio, BOUNCE.rate, Mode::Balanced));
    assert_eq!(struck.len(), expected.len());
    for SentNote { note, .. } in expected {
        let is_it = |found: &(usize, u8, u8)| {
            found.1 == note.pitch && (found.0 - latency).abs_diff(daw.samples(note.onset)) <= 2
        };
        assert!(
            struck.iter().any(is_it),
            "{note:?} is not in {struck:?}, less {latency}"
        );
        let is_its_end = |&(sample, message): &(usize, Message)| {
            message
                == Message::Off {
                    channel: 0,
                    key: note.pitch,
                }
                && (sample - latency).abs_diff(daw.samples(note.offset)) <= 2
        };
        assert!(
            daw.midi.iter().any(is_its_end),
            "{note:?} does not end on time in {:?}",
            daw.midi
        );
    }
    assert!(daw.sounding().is_empty());
}

fn audio_passes_bit_for_bit_unless_muted<H: Host>() {
    // The offset keeps vst3-host from taking a block of negative zeros for silence.
    let music = piano(BOUNCE.rate, 1.0)
        .into_iter()
        .map(|sample| sample + 1e-7);
    let left: Vec<f32> = [1e-40, -0.0, f32::NAN, f32::INFINITY, 7.0]
        .into_iter()
        .chain(music)
        .collect();
    let right: Vec<f32> = left.iter().rev().copied().collect();

    let mut daw = Daw::<H>::new(BOUNCE);
    let heard = daw.play_stereo([&left, &right]);
    for (heard, played) in heard.iter().zip([&left, &right]) {
        let changed = heard
            .iter()
            .zip(played)
            .enumerate()
            .find(|(_, (a, b))| a.to_bits() != b.to_bits());
        assert_eq!((changed, heard.len()), (None, played.len()));
    }

    daw.set("mute", 1.0);
    daw.rest(0.5);
    daw.midi.clear();
    assert!(
        daw.play_stereo([&left, &left])
            .concat()
            .iter()
            .all(|&sample| sample == 0.0)
    );
    assert!(!daw.struck().is_empty());
}

fn the_input_channel_is_obeyed<H: Host>() {
    let audio = take(BOUNCE.rate);
    let quiet = vec![0.0; audio.len()];
    for (choice, is_heard) in [(0.5, false), (1.0, true)] {
        let mut daw = Daw::<H>::new(BOUNCE);
        daw.set("input_channel", choice);
        daw.play_stereo([&quiet, &audio]);
        if is_heard {
            assert_finds_the_score(&daw, 0.12);
        } else {
            assert_eq!(daw.midi, []);
        }
    }
}

/// Every note of the clean signal must be sent, within `seconds`. Returns how many others are.
fn extra_notes<H: Host>(seconds: f64, fault: impl Fn(f32) -> (f32, f32)) -> usize {
    let audio = take(BOUNCE.rate);
    let clean = bounce::<H>(BOUNCE, &audio, &[]).struck();
    let (left, right): (Vec<_>, Vec<_>) = audio.into_iter().map(fault).unzip();
    let mut daw = Daw::<H>::new(BOUNCE);
    daw.play_stereo([&left, &right]);
    let found = daw.struck();
    for &(sample, key, _) in &clean {
        let is_it = |other: &(usize, u8, u8)| {
            other.1 == key && other.0.abs_diff(sample) <= daw.samples(seconds)
        };
        assert!(found.iter().any(is_it), "{found:?} against {clean:?}");
    }
    assert!(daw.sounding().is_empty());
    found.len() - clean.len()
}

fn one_side_antiphase_and_an_offset_give_the_notes_of_a_clean_signal<H: Host>() {
    assert_eq!(extra_notes::<H>(0.01, |sample| (sample, 0.0)), 0);
    assert_eq!(extra_notes::<H>(0.01, |sample| (0.0, sample)), 0);
    assert_eq!(extra_notes::<H>(0.01, |sample| (sample, -sample)), 0);
    assert_eq!(
        extra_notes::<H>(0.01, |sample| (sample + 0.2, sample + 0.1)),
        0
    );
}

/// A clipped chord has difference tones that are really there, so one may be taken for a note.
fn clipping_by_6_db_loses_no_note<H: Host>() {
    let peak = take(BOUNCE.rate)
        .into_iter()
        .map(f32::abs)
        .fold(0.0, f32::max);
    let clip = |sample: f32| (2.0 * sample / peak).clamp(-1.0, 1.0);
    assert!(extra_notes::<H>(0.03, |sample| (clip(sample), clip(sample))) <= 1);
}

fn transpose_channel_and_velocity_curve_shape_the_notes<H: Host>() {
    let audio = take(BOUNCE.rate);
    let plain = bounce::<H>(BOUNCE, &audio, &[]).struck();
    let shaped = bounce::<H>(
        BOUNCE,
        &audio,
        &[
            ("transpose", 0.75),
            ("midi_channel", 1.0),
            ("velocity_curve", 1.0),
        ],
    );
    assert_eq!(shaped.struck().len(), plain.len());
    for (shaped, plain) in shaped.struck().iter().zip(&plain) {
        assert!(
            shaped.1 == plain.1 + 12 && shaped.2 > plain.2,
            "{shaped:?} against {plain:?}"
        );
    }
    assert!(matches!(shaped.midi[0].1, Message::On { channel: 15, .. }));
}

fn a_rate_out_of_range_passes_the_audio_and_sends_nothing<H: Host>() {
    let audio = piano(BOUNCE.rate, 1.0);
    let mut daw = Daw::<H>::new(Setup {
        rate: 384_000,
        ..BOUNCE
    });
    assert!(daw.play_stereo([&audio, &audio])[0] == audio && daw.midi.is_empty());
}

#[test]
fn a_mono_track_works() {
    let mut plugin = Vst3::load(BOUNCE).plugin;
    plugin.stop_processing().unwrap();
    plugin
        .set_bus_arrangements(&[SpeakerArrangement::MONO], &[SpeakerArrangement::MONO])
        .unwrap();
    plugin.start_processing().unwrap();
    assert_eq!(plugin.output_channel_count(), 1);
    let (audio, mut events) = (take(BOUNCE.rate), 0);
    for block in audio.chunks(BOUNCE.block) {
        let mut buffers = AudioBuffers::new(1, 1, block.len(), BOUNCE.rate.into());
        buffers.inputs[0] = block.to_vec();
        plugin.process_audio(&mut buffers).unwrap();
        assert_eq!(buffers.outputs[0], block);
        events += plugin.take_output_events().len();
    }
    assert_eq!(
        events,
        2 * reference(&audio, BOUNCE.rate, Mode::Balanced).len()
    );
}

#[test]
fn parameters_keep_their_ids_units_and_defaults() {
    let found = Clap::load(BOUNCE).parameters();
    for (id, default_text) in PARAMETERS {
        let parameter = found
            .iter()
            .find(|parameter| parameter.number == parameter_number(id))
            .expect(id);
        assert!(parameter.is_automatable);
        assert_eq!(parameter.default_text, default_text);
    }
}

/// Random blocks, automation, jumps and resets, through the framework's own wrapper.
#[test]
fn the_audio_thread_never_allocates() {
    let setup = Setup {
        block: 2048,
        ..BOUNCE
    };
    let mut daw = Daw::around(Clap::linked_in(setup), setup);
    let mut dice = fastrand::Rng::with_seed(7);
    let mut random = |below: usize| dice.usize(..below);
    for piece in piano(setup.rate, 10.0).chunks(4000) {
        daw.setup.block = 1 + random(2048);
        let (id, _) = PARAMETERS[random(PARAMETERS.len())];
        daw.set(id, random(5) as f64 / 4.0);
        match random(12) {
            0 => daw.host.reset(),
            1 => daw.position = Some(random(200_000) as i64),
            2 => daw.position = None,
            5..8 => daw.set("setup", setup_at(random(6))),
            3 | 4 => [
                ("bypass", 0.0),
                ("mute_zones", 0.0),
                ("gate", 0.3),
                ("lowest_key", 0.0),
                ("highest_key", 1.0),
            ]
            .into_iter()
            .for_each(|(id, value)| daw.set(id, value)),
            _ => {}
        }
        daw.play(piece);
    }
    daw.rest(1.0);
    assert!(daw.struck().len() > 10 && daw.sounding().is_empty());
    assert_eq!(daw.host.audio.allocations, 0);
}

#[test]
fn a_program_change_and_a_footswitch_from_the_host_change_the_set_up() {
    let mut daw = Daw::<Clap>::new(BOUNCE);
    let audio = piano(BOUNCE.rate, 1.0);
    let mut has_sound_after = |message| {
        daw.host.audio.receive_midi(message);
        daw.host.reset();
        daw.rest(1.0);
        daw.play_stereo([&audio, &audio])[0] != audio
    };
    assert!(has_sound_after([0xc0, 1, 0]));
    assert!(!has_sound_after([0xb0, 81, 127]));
}
