//! Playing a recording through the processor, at real speed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::Result;
use tasto_media::AudioReader;
use tasto_ports::MidiThread;

use super::callback::AudioCallback;
use super::file_input::FileInput;
use super::speakers::Speakers;
use super::stream::{Description, Health, Stream, StreamSetup};
use crate::console;

const BLOCK: usize = 256;
const SILENCE_RATE: u32 = 48_000;
/// Silence after the recording, in which its last notes are decided.
const TAIL_SECONDS: f64 = 0.5;

/// The thread that decodes a recording. Dropping it stops it.
pub struct Player {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<tasto_media::Result<()>>>,
}

impl Player {
    /// Offers `take` one block at a time, again and again until it returns `true`. With no
    /// recording, the blocks are silent and never end.
    pub fn start(
        recording: Option<AudioReader>,
        mut take: impl FnMut(&[f32]) -> bool + Send + 'static,
    ) -> Self {
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = Arc::clone(&stop);
        let mut play = move |samples: &[f32]| {
            for block in samples.chunks(BLOCK) {
                while !stopped.load(Relaxed) && !take(block) {
                    thread::sleep(Duration::from_millis(1));
                }
            }
            !stopped.load(Relaxed)
        };
        let thread = thread::spawn(move || {
            let Some(mut recording) = recording else {
                while play(&[0.0; BLOCK]) {}
                return Ok(());
            };
            while let Some(samples) = recording.next_block()? {
                if !play(samples) {
                    return Ok(());
                }
            }
            play(&vec![
                0.0;
                (TAIL_SECONDS * f64::from(recording.sample_rate()))
                    as usize
            ]);
            recording.warnings().iter().for_each(console::warn);
            Ok(())
        });
        Self {
            stop,
            thread: Some(thread),
        }
    }

    pub fn health(&mut self) -> Health {
        match self
            .thread
            .take_if(|thread| thread.is_finished())
            .map(JoinHandle::join)
        {
            None => Health::Running,
            Some(Ok(outcome)) => Health::Ended(outcome.map_err(|error| error.to_string())),
            Some(Err(_)) => Health::Ended(Err("the player crashed".into())),
        }
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.stop.store(true, Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// A recording at real speed by the computer's clock, which needs no device at all.
pub struct TimedStream {
    // Fields are dropped in this order, and the MIDI thread must outlive the player.
    player: Player,
    speakers: Option<Speakers>,
    _midi_thread: MidiThread,
    description: Description,
}

impl TimedStream {
    pub fn open(system: &str, file_input: Option<&FileInput>, setup: &StreamSetup) -> Result<Self> {
        let recording = file_input.map(FileInput::open).transpose()?;
        let sample_rate = recording
            .as_ref()
            .map_or(SILENCE_RATE, AudioReader::sample_rate);
        let (mut callback, midi_thread) = AudioCallback::new(setup, sample_rate)?;
        let (speakers, mut speaker_feed) = Speakers::open(system, sample_rate, setup);
        let mut due = Instant::now();
        let player = Player::start(recording, move |block| {
            let length = Duration::from_secs_f64(block.len() as f64 / f64::from(sample_rate));
            // After the computer has slept, go on from here rather than race to catch up.
            if due.elapsed() > Duration::from_secs(1) {
                due = Instant::now();
            }
            due += length;
            thread::sleep(due.saturating_duration_since(Instant::now()));
            speaker_feed.write(callback.process(block.iter().map(|&sample| [sample; 2]), |_| true));
            true
        });
        let description = Description {
            system: system.to_owned(),
            source: file_input.map(FileInput::name).unwrap_or_default(),
            channels: 0,
            sample_rate,
            buffer: None,
        };
        Ok(Self {
            player,
            speakers,
            _midi_thread: midi_thread,
            description,
        })
    }
}

impl Stream for TimedStream {
    fn description(&self) -> &Description {
        &self.description
    }

    fn has_speakers(&self) -> bool {
        self.speakers.as_ref().is_some_and(Speakers::is_open)
    }

    fn health(&mut self) -> Health {
        self.speakers.iter_mut().for_each(Speakers::poll);
        self.player.health()
    }
}
