//! What the tests need of a host, and a small DAW built on that.

use std::collections::BTreeSet;
use std::f64::consts::PI;
use std::time::{Duration, Instant};

pub const TEMPO: f64 = 120.0;

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub rate: u32,
    pub block: usize,
    /// In real time, or else as a bounce.
    pub paced: bool,
}

pub const BOUNCE: Setup = Setup {
    rate: 44_100,
    block: 256,
    paced: false,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Message {
    On { channel: u8, key: u8, velocity: u8 },
    Off { channel: u8, key: u8 },
    Pedal { down: bool },
}

pub fn midi_velocity(fraction: f64) -> u8 {
    (fraction * 127.0).round() as u8
}

pub trait Host {
    fn load(setup: Setup) -> Self;
    /// Takes effect with the next block.
    fn set(&mut self, parameter: u32, normalized: f64);
    /// Works in place. `position` is the rolling transport's sample. Events come with their offset.
    fn process(
        &mut self,
        audio: &mut [Vec<f32>; 2],
        position: Option<i64>,
    ) -> Vec<(usize, Message)>;
    fn reset(&mut self);
    /// Deactivates and activates.
    fn restart(&mut self, setup: Setup);
    fn latency(&mut self) -> usize;
    fn save(&mut self) -> Vec<u8>;
    /// The plugin's JSON, as this format stores it.
    fn wrap(json: &[u8]) -> Vec<u8>;
    /// Returns whether the plugin took it.
    fn try_restore(&mut self, state: &[u8]) -> bool;

    #[track_caller]
    fn restore(&mut self, state: &[u8]) {
        assert!(self.try_restore(state), "the state was refused");
    }
}

/// Saved by the first release, with a profile and a clip.
pub const STATE_V1: &[u8] = include_bytes!("../state-v1.json");

/// The ID of each, and its default as it is shown.
pub const PARAMETERS: [(&str, &str); 24] = [
    ("mode", "Balanced"),
    ("timing", "Immediate"),
    ("sensitivity", "50 %"),
    ("gate", "-90 dB"),
    ("min_duration", "0 ms"),
    ("lowest_key", "A0"),
    ("highest_key", "C8"),
    ("transpose", "0 st"),
    ("reference", "440.0 Hz"),
    ("follow_tuning", "On"),
    ("velocity_curve", "0 %"),
    ("midi_channel", "1"),
    ("input_channel", "Both"),
    ("beta", "0.50"),
    ("mute", "Off"),
    ("bypass", "Off"),
    ("capture", "Off"),
    ("play_clip", "Off"),
    ("pedal", "Off"),
    ("setup", "1"),
    ("next_setup", "Off"),
    ("previous_setup", "Off"),
    ("mute_zones", "Off"),
    ("midi_control", "On"),
];

/// The normalized value of `setup` for this place in the set list. The factory's has six.
pub fn setup_at(index: usize) -> f64 {
    index as f64 / 127.0
}

/// The number by which both formats know a parameter. Projects store it.
pub fn parameter_number(id: &str) -> u32 {
    id.bytes().fold(0u32, |hash, byte| {
        hash.wrapping_mul(31).wrapping_add(byte.into())
    }) & !(1 << 31)
}

pub struct Daw<H> {
    pub host: H,
    pub setup: Setup,
    pub position: Option<i64>,
    /// Samples played so far.
    pub clock: usize,
    pub midi: Vec<(usize, Message)>,
}

impl<H: Host> Daw<H> {
    pub fn new(setup: Setup) -> Self {
        Self::around(H::load(setup), setup)
    }

    pub fn around(host: H, setup: Setup) -> Self {
        Self {
            host,
            setup,
            position: None,
            clock: 0,
            midi: Vec::new(),
        }
    }

    pub fn set(&mut self, id: &str, normalized: f64) {
        self.host.set(parameter_number(id), normalized);
    }

    pub fn play(&mut self, mono: &[f32]) {
        self.play_stereo([mono, mono]);
    }

    pub fn rest(&mut self, seconds: f64) {
        self.play(&vec![0.0; self.samples(seconds)]);
    }

    pub fn samples(&self, seconds: f64) -> usize {
        (seconds * f64::from(self.setup.rate)).round() as usize
    }

    /// Returns the audio that comes out.
    pub fn play_stereo(&mut self, [left, right]: [&[f32]; 2]) -> [Vec<f32>; 2] {
        let (began, mut heard) = (Instant::now(), [Vec::new(), Vec::new()]);
        for (left, right) in left
            .chunks(self.setup.block)
            .zip(right.chunks(self.setup.block))
        {
            if self.setup.paced {
                let due =
                    Duration::from_secs_f64(heard[0].len() as f64 / f64::from(self.setup.rate));
                std::thread::sleep(due.saturating_sub(began.elapsed()));
            }
            let mut block = [left.to_vec(), right.to_vec()];
            let events = self.host.process(&mut block, self.position);
            assert!(
                events.is_sorted_by_key(|event| event.0),
                "out of order: {events:?}"
            );
            assert!(events.iter().all(|event| event.0 < left.len()));
            self.midi.extend(
                events
                    .into_iter()
                    .map(|(offset, message)| (self.clock + offset, message)),
            );
            self.clock += left.len();
            self.position = self.position.map(|sample| sample + left.len() as i64);
            heard
                .iter_mut()
                .zip(block)
                .for_each(|(all, block)| all.extend(block));
        }
        heard
    }

    /// The sample, key and velocity of each note-on.
    pub fn struck(&self) -> Vec<(usize, u8, u8)> {
        let on = |&(sample, message): &_| match message {
            Message::On { key, velocity, .. } => Some((sample, key, velocity)),
            _ => None,
        };
        self.midi.iter().filter_map(on).collect()
    }

    /// Channels and keys that are down. Also checks that note-ons and note-offs take turns.
    pub fn is_pedal_down(&self) -> bool {
        let mut events = self.midi.iter().rev().map(|event| event.1);
        events.find(|it| matches!(it, Message::Pedal { .. })) == Some(Message::Pedal { down: true })
    }

    pub fn sounding(&self) -> BTreeSet<(u8, u8)> {
        let mut down = BTreeSet::new();
        for &(sample, message) in &self.midi {
            let is_in_turn = match message {
                Message::On { channel, key, .. } => down.insert((channel, key)),
                Message::Off { channel, key } => down.remove(&(channel, key)),
                Message::Pedal { .. } => true,
            };
            assert!(is_in_turn, "{message:?} at sample {sample} is out of turn");
        }
        down
    }
}

/// The first seconds of the demo at any rate, by windowed-sinc interpolation.
pub fn piano(rate: u32, seconds: f64) -> Vec<f32> {
    static DEMO: std::sync::LazyLock<tasto_media::Audio> =
        std::sync::LazyLock::new(tasto_media::demo::audio);
    let length = (seconds * f64::from(rate)) as usize;
    if rate == DEMO.sample_rate {
        return DEMO.samples[..length].to_vec();
    }
    let step = f64::from(DEMO.sample_rate) / f64::from(rate);
    let (cutoff, reach) = (step.recip().min(1.0), 6.0 * step.max(1.0));
    let sample = |index: usize| {
        let place = index as f64 * step;
        let tap = |source: usize| {
            let distance = source as f64 - place + 1e-9;
            let window = (PI * distance / reach / 2.0).cos().powi(2);
            f64::from(DEMO.samples[source]) * window * (PI * cutoff * distance).sin()
                / (PI * distance)
        };
        ((place - reach).ceil() as usize..=(place + reach) as usize)
            .map(tap)
            .sum::<f64>() as f32
    };
    (0..length).map(sample).collect()
}

/// The notes of the demo that begin well within its first seconds.
pub fn score(seconds: f64) -> Vec<tasto_music::Note> {
    let notes = tasto_media::demo::notes().into_iter();
    notes.filter(|note| note.onset < seconds - 0.15).collect()
}

/// Asserts that nine in ten of the score's notes, rounded down, were found between `early` and
/// `late` seconds from their place, and that few others were.
#[track_caller]
pub fn assert_finds(score: &[tasto_music::Note], found: &[(f64, u8)], early: f64, late: f64) {
    let is_found = |note: &&tasto_music::Note| {
        found.iter().any(|&(seconds, key)| {
            key == note.pitch && (-early..=late).contains(&(seconds - note.onset))
        })
    };
    let hits = score.iter().filter(is_found).count();
    let is_good = hits >= score.len() * 9 / 10 && found.len() <= score.len() + 2 + score.len() / 5;
    assert!(
        is_good && hits > 0,
        "{hits} of {} found in {found:.3?}\nagainst {score:.3?}",
        score.len()
    );
}
