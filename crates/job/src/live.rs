//! Blocks of sound in, and the events that the plugin would send out.

use anyhow::{Result, ensure};
use clap::Args;
use tasto_dsp::{Downmix, LiveTranscriber, Mode, Profile};
use tasto_media::{MAX_CHANNELS, SampleArray};
use tasto_music::{Event, NoteEvent, Transform};

use crate::options::{self, Engine, Output};
use crate::usage_error::UsageError;

const UNBROKEN_SECONDS: usize = 10;

/// Those of `tasto listen` that need no device.
#[derive(Args)]
pub struct LiveOptions {
    /// How the engine weighs delay against accuracy [default: balanced]
    #[arg(long, value_parser = options::mode(), ignore_case = true)]
    mode: Option<Mode>,
    /// Send the sustain pedal, and end each note when its key comes up
    #[arg(long)]
    pedal: bool,
    #[command(flatten)]
    engine: Engine,
    #[command(flatten)]
    notes_out: Output,
}

/// The live engine, for arrays of any type and shape.
pub struct Live {
    engine: LiveTranscriber,
    downmix: Downmix,
    transform: Transform,
    sample_rate: u32,
    channels: usize,
}

impl Live {
    /// Reads the profile, if the options name one.
    pub fn new(sample_rate: u32, channels: usize, options: &LiveOptions) -> Result<Self> {
        let mut settings = options.engine.settings()?;
        (settings.mode, settings.pedal) = (options.mode.unwrap_or_default(), options.pedal);
        options::check_pedal(options.pedal, options.mode)?;
        ensure!(
            (1..=MAX_CHANNELS).contains(&channels),
            UsageError(format!("give 1 to {MAX_CHANNELS} channels"))
        );
        let profile = options.engine.load_profile()?;
        let profile = profile.unwrap_or_else(Profile::factory);
        Ok(Self {
            engine: LiveTranscriber::new(sample_rate, &profile, &settings)?,
            downmix: Downmix::new(channels, sample_rate),
            transform: options.notes_out.transform(),
            sample_rate,
            channels,
        })
    }

    /// Takes the next block, given as for [`SampleArray::new`]. Returns the events that it settles.
    /// A long block is given up if `go_on` fails, which is asked after every few seconds of it.
    pub fn push(
        &mut self,
        bytes: impl AsRef<[u8]> + Send + 'static,
        type_code: &str,
        shape: &[usize],
        go_on: impl Fn() -> Result<()>,
    ) -> Result<Vec<Event>> {
        let block = SampleArray::new(
            bytes,
            type_code,
            shape,
            self.sample_rate,
            Some(self.channels),
        )?;
        let samples = block.interleaved();
        let frames = samples.chunks_exact(self.channels);
        let mono = Vec::from_iter(frames.map(|frame| self.downmix.mix(frame)));
        let mut events = Vec::new();
        for (index, stretch) in mono
            .chunks(UNBROKEN_SECONDS * self.sample_rate as usize)
            .enumerate()
        {
            if index > 0 {
                go_on()?;
            }
            events.extend(transformed(self.engine.push(stretch), self.transform));
        }
        Ok(events)
    }

    /// Ends the notes that still sound, and lifts the pedal.
    pub fn release_all(&mut self) -> Vec<Event> {
        transformed(self.engine.release_all(), self.transform)
    }
}

fn transformed(events: &[Event], transform: Transform) -> Vec<Event> {
    let moved = |&event: &Event| match event {
        Event::Key(key) => Some(Event::Key(NoteEvent {
            pitch: transform.pitch(key.pitch)?,
            velocity: key.velocity.map(|velocity| transform.velocity(velocity)),
            ..key
        })),
        Event::Pedal { .. } => Some(event),
    };
    events.iter().filter_map(moved).collect()
}
