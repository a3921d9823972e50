//! The loop, closed: the live engine plays a built-in sound, and its microphone hears that too.
//! All sound here is at the analysis rate.

use std::f32::consts::PI;

use tasto_dsp::front::{ANALYSIS_RATE, HOP_SAMPLES, Hop, Resampler};
use tasto_dsp::{Convolver, Engine, FRAME_SECONDS, Framer, Profile, Settings};
use tasto_music::{Event, Note, Recorder};
use tasto_synth::{BuiltIn, Synth};

/// The player lifts all keys and the pedal: the sound falls by 60 dB in this time.
const DAMPING_SECONDS: f32 = 0.2;
/// What follows is the room's noise, this far under the piano.
const SILENCE_SECONDS: usize = 3;
const NOISE: f32 = 0.003;
/// Of the sinc that makes a drifting clock's samples. The echo is later by half of it.
const TAPS: usize = 16;
/// Longer than any take here, and still a time that a MIDI file can hold.
const NEVER_SECONDS: f64 = 1000.0;

/// A piano that stops.
pub struct Piano {
    sound: Vec<f32>,
    /// When its dampers begin to fall.
    pub stop_seconds: f64,
}

impl Piano {
    /// The first `seconds` of this sound.
    pub fn new(samples: &[f32], sample_rate: u32, seconds: f64) -> Self {
        let mut sound = at_analysis_rate(samples, sample_rate);
        sound.truncate((seconds * f64::from(ANALYSIS_RATE)) as usize);
        let damping = DAMPING_SECONDS * ANALYSIS_RATE as f32;
        let stop = sound.len() - damping as usize;
        for (at, sample) in sound[stop..].iter_mut().enumerate() {
            *sample *= 0.001_f32.powf(at as f32 / damping);
        }
        let noise = NOISE * (energy(&sound) / sound.len() as f32).sqrt();
        sound.resize(sound.len() + SILENCE_SECONDS * ANALYSIS_RATE as usize, 0.0);
        let mut random = fastrand::Rng::with_seed(1);
        sound
            .iter_mut()
            .for_each(|it| *it += noise * (2.0 * random.f32() - 1.0));
        Self {
            sound,
            stop_seconds: stop as f64 / f64::from(ANALYSIS_RATE),
        }
    }
}

/// The way from the two loudspeakers to the microphone.
#[derive(Clone, Default)]
pub struct Room {
    /// Left and right, with the devices' delay. The default is headphones.
    pub responses: [Vec<f32>; 2],
    /// By how many parts in a million the microphone's clock runs faster than the loudspeakers'.
    pub drift_ppm: f64,
}

/// What the engine sent, each with the time at which it did.
pub struct Sent(Vec<(f64, Event)>);

impl Sent {
    /// One that was never ended lasts far longer than the sound.
    pub fn notes(&self) -> Vec<Note> {
        let mut recorder = Recorder::default();
        self.0.iter().for_each(|it| recorder.add(it.1, ()));
        recorder.transcription(0, NEVER_SECONDS).notes
    }

    /// When the last note-off was sent. Infinite if one is owed.
    pub fn end_seconds(&self) -> f64 {
        match self.notes().iter().any(|note| note.offset >= NEVER_SECONDS) {
            true => f64::INFINITY,
            false => self.0.last().map_or(0.0, |it| it.0),
        }
    }
}

impl Room {
    /// Scaled so that the echo of these notes is as loud as the piano, over the whole take.
    pub fn as_loud_as(mut self, piano: &Piano, sound: BuiltIn, notes: &Sent) -> Self {
        let (mut speakers, mut events) =
            (Loudspeakers::new(&self, sound), notes.0.iter().peekable());
        let mut echo = 0.0;
        for hop in 1..=piano.sound.len() / HOP_SAMPLES {
            echo += energy(&speakers.next_hop().1);
            while let Some(it) = events.next_if(|it| it.0 <= hop as f64 * FRAME_SECONDS) {
                speakers.play(it.1);
            }
        }
        let gain = (energy(&piano.sound) / echo).sqrt();
        self.responses
            .iter_mut()
            .flatten()
            .for_each(|tap| *tap *= gain);
        self
    }

    /// A note sounds as soon as it is sent. Unless `is_told`, the engine is not given its own sound.
    pub fn perform(&self, piano: &Piano, sound: BuiltIn, is_told: bool) -> Sent {
        let mut engine = Engine::new(&Profile::factory(), &Settings::default());
        let mut framer = Framer::new(ANALYSIS_RATE).expect("it takes its own rate");
        let (mut speakers, mut sent) = (Loudspeakers::new(self, sound), Vec::new());
        for (hop, piano) in (1..).zip(piano.sound.chunks_exact(HOP_SAMPLES)) {
            let (played, echo) = speakers.next_hop();
            for at in 0..HOP_SAMPLES {
                let played = [0, 1].map(|side| played[side][at] * f32::from(is_told));
                if let Some(frame) = framer.push_while_playing(piano[at] + echo[at], played) {
                    engine.process(frame, |event| {
                        speakers.play(event);
                        sent.push((f64::from(hop) * FRAME_SECONDS, event));
                    });
                }
            }
            (speakers.synth).set_tuning(1200.0 * (engine.tuning_hz() / 440.0).log2());
        }
        Sent(sent)
    }
}

struct Loudspeakers {
    synth: Synth,
    room: Convolver,
    drift: f64,
    /// All of the echo so far, by the loudspeakers' clock.
    echo: Vec<f32>,
}

impl Loudspeakers {
    fn new(room: &Room, sound: BuiltIn) -> Self {
        let [left, right] = &room.responses;
        let mut speakers = Self {
            synth: Synth::new(ANALYSIS_RATE),
            room: Convolver::new(left.len().max(right.len())),
            drift: room.drift_ppm * 1e-6,
            echo: vec![0.0; TAPS],
        };
        speakers.synth.set_sound(0, &sound.into());
        speakers.room.set_responses([left, right], 1.0);
        speakers
    }

    fn play(&mut self, event: Event) {
        if let Event::Key(key) = event {
            self.synth.note_on(0, key.pitch, key.velocity.unwrap_or(0));
        }
    }

    /// What is played, and what the microphone hears of all that has been.
    fn next_hop(&mut self) -> ([Hop; 2], Hop) {
        let mut played = [[0.0; HOP_SAMPLES]; 2];
        let [left, right] = &mut played;
        self.synth.add_to(left, right);
        self.room.push(&played);
        let (echo, start) = (self.room.output(), self.echo.len() - TAPS);
        self.echo.extend(echo);
        if self.drift == 0.0 {
            return (played, echo);
        }
        let drifted = |at: usize| {
            let place = (start + at) as f64 * (1.0 - self.drift);
            let weight = |tap: usize| {
                let x = PI * (tap as f32 - (TAPS / 2) as f32 - place.fract() as f32) + 1e-6;
                x.sin() / x * (x / TAPS as f32).cos().powi(2)
            };
            (1..=TAPS)
                .map(|tap| self.echo[place as usize + tap] * weight(tap))
                .sum()
        };
        (played, std::array::from_fn(drifted))
    }
}

/// Resampled as the engine does it.
pub fn at_analysis_rate(samples: &[f32], sample_rate: u32) -> Vec<f32> {
    let (mut resampler, mut sound) = (Resampler::new(sample_rate), Vec::new());
    for &sample in samples {
        resampler.push(sample, |sample| sound.push(sample));
    }
    sound
}

fn energy(sound: &[f32]) -> f32 {
    sound.iter().map(|sample| sample * sample).sum()
}
