//! The audio thread's work, whatever drives it. Nothing here allocates, locks or does I/O.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use anyhow::Result;
use rtrb::Producer;
use tasto_plugin::{MidiEvent, Processor, Transport};

use super::Wiring;
use crate::listen::midi::{Message, Relay};

/// JACK's largest buffer. Longer blocks are cut up.
pub const MAX_BLOCK: usize = 8192;

/// Owned by the audio thread.
pub struct Feed {
    processor: Processor,
    left: Vec<f32>,
    right: Vec<f32>,
    post: Post,
}

/// The audio thread's end of the relay.
struct Post {
    ring: Producer<Message>,
    clock: Clock,
}

/// How much a stream has processed. Any thread may read it.
#[derive(Clone)]
pub struct Clock {
    samples: Arc<AtomicU64>,
    rate: f64,
    start_seconds: f64,
}

impl Clock {
    pub fn seconds(&self) -> f64 {
        self.start_seconds + self.samples.load(Relaxed) as f64 / self.rate
    }
}

impl Feed {
    /// Drop the relay after the thread that has the feed has stopped.
    pub fn new(wiring: &Wiring, sample_rate: u32) -> Result<(Self, Relay)> {
        // A session has one processor at a time.
        wiring.placeholder.set(None);
        let processor = Processor::new(wiring.session, sample_rate, MAX_BLOCK)?;
        let clock = Clock {
            samples: Arc::default(),
            rate: sample_rate.into(),
            start_seconds: wiring.start_seconds,
        };
        let now = clock.clone();
        let (relay, ring) = Relay::start(wiring.outlet, move || now.seconds());
        let feed = Self {
            processor,
            left: vec![0.0; MAX_BLOCK],
            right: vec![0.0; MAX_BLOCK],
            post: Post { ring, clock },
        };
        Ok((feed, relay))
    }

    pub fn clock(&self) -> Clock {
        self.post.clock.clone()
    }

    /// Takes up to `MAX_BLOCK` stereo frames, and returns those for the speakers. Each event goes
    /// to the relay and to `also_send`, which returns whether it had room.
    pub fn process(
        &mut self,
        input: impl Iterator<Item = [f32; 2]>,
        mut also_send: impl FnMut(&MidiEvent) -> bool,
    ) -> impl Iterator<Item = [f32; 2]> {
        let mut length = 0;
        for ((left, right), frame) in self.left.iter_mut().zip(&mut self.right).zip(input) {
            [*left, *right] = frame;
            length += 1;
        }
        let (left, right) = (&mut self.left[..length], &mut self.right[..length]);
        let (post, start) = (&mut self.post, Instant::now());
        self.processor
            .process(&mut [left, right], &Transport::default(), |event| {
                post.send(&event, start, &mut also_send)
            });
        post.clock.samples.fetch_add(length as u64, Relaxed);
        left.iter()
            .zip(&*right)
            .map(|(&left, &right)| [left, right])
    }

    pub fn end_notes(&mut self, mut also_send: impl FnMut(&MidiEvent) -> bool) {
        let start = Instant::now();
        self.processor
            .end_notes(|event| self.post.send(&event, start, &mut also_send));
    }
}

impl Post {
    fn send(
        &mut self,
        event: &MidiEvent,
        block_start: Instant,
        also_send: impl FnOnce(&MidiEvent) -> bool,
    ) -> bool {
        let offset_seconds = event.offset as f64 / self.clock.rate;
        let message = Message {
            bytes: event.bytes(),
            due: block_start + Duration::from_secs_f64(offset_seconds),
            seconds: self.clock.seconds() + offset_seconds - event.late as f64 / self.clock.rate,
        };
        !self.ring.is_full() && also_send(event) && self.ring.push(message).is_ok()
    }
}
