//! The audio thread's work, whatever drives it. Nothing here allocates, locks or does I/O.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use anyhow::Result;
use tasto_ports::{MidiQueue, MidiThread};
use tasto_session::{MidiEvent, Processor, Transport};

use super::stream::StreamSetup;

/// JACK's largest buffer. Longer blocks are cut up.
pub const MAX_BLOCK: usize = 8192;

/// Owned by the audio thread.
pub struct AudioCallback {
    processor: Processor,
    left: Vec<f32>,
    right: Vec<f32>,
    queue: MidiQueue,
    clock: SampleClock,
}

/// How much a stream has processed. Any thread may read it.
#[derive(Clone)]
pub struct SampleClock {
    samples: Arc<AtomicU64>,
    rate: f64,
}

impl SampleClock {
    pub fn seconds(&self) -> f64 {
        self.samples.load(Relaxed) as f64 / self.rate
    }
}

impl AudioCallback {
    /// Drop the MIDI thread after the thread that has the callback has stopped.
    pub fn new(setup: &StreamSetup, sample_rate: u32) -> Result<(Self, MidiThread)> {
        // A session has one processor at a time.
        setup.placeholder.set(None);
        let processor = Processor::new(setup.session, sample_rate, MAX_BLOCK)?;
        let clock = SampleClock {
            samples: Arc::default(),
            rate: sample_rate.into(),
        };
        let (midi_thread, queue) = MidiThread::start(setup.sink)?;
        let callback = Self {
            processor,
            left: vec![0.0; MAX_BLOCK],
            right: vec![0.0; MAX_BLOCK],
            queue,
            clock,
        };
        Ok((callback, midi_thread))
    }

    pub fn clock(&self) -> SampleClock {
        self.clock.clone()
    }

    pub fn receive_midi(&self, message: &[u8]) {
        self.processor.receive_midi(message);
    }

    /// Takes up to `MAX_BLOCK` stereo frames, and returns those for the speakers. Each event goes
    /// to the MIDI thread and to `also_send`, which returns whether it had room.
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
        let (queue, start) = (&mut self.queue, (Instant::now(), self.clock.rate));
        self.processor
            .process(&mut [left, right], &Transport::default(), |event| {
                queue.send(&event, start, &mut also_send)
            });
        self.clock.samples.fetch_add(length as u64, Relaxed);
        left.iter()
            .zip(&*right)
            .map(|(&left, &right)| [left, right])
    }

    pub fn end_notes(&mut self, mut also_send: impl FnMut(&MidiEvent) -> bool) {
        let start = (Instant::now(), self.clock.rate);
        self.processor
            .end_notes(|event| self.queue.send(&event, start, &mut also_send));
    }
}
