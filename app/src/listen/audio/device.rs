//! A microphone, through the platform's own audio system.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, Host, SizedSample, StreamConfig,
    SupportedStreamConfig,
};

use super::backend::{host, is_transient, with_sample_type};
use super::callback::{AudioCallback, MAX_BLOCK, SampleClock};
use super::speakers::{SpeakerFeed, Speakers};
use super::stream::{Description, Health, Stream, StreamSetup, channel_pair, has_buffer_size};
use crate::listen::midi::MidiThread;

/// Not every driver reports that its device has gone.
const STALL: Duration = Duration::from_secs(3);
/// ALSA's software devices claim thousands.
const MAX_CHANNELS: u16 = 32;

fn identified_inputs(host: &Host) -> impl Iterator<Item = (String, Device)> {
    let devices = host.input_devices().into_iter().flatten();
    devices.filter_map(|device| Some((device.id().ok()?.id().to_owned(), device)))
}

fn name_of(device: &Device) -> Option<String> {
    Some(device.description().ok()?.name().to_owned())
}

/// The ID and the name of each input.
pub fn inputs(system: &str) -> Vec<(String, String)> {
    let named = |(id, device): (String, Device)| (id.clone(), name_of(&device).unwrap_or(id));
    host(system).map_or(Vec::new(), |host| {
        identified_inputs(&host).map(named).collect()
    })
}

pub struct DeviceStream {
    // Fields are dropped in this order, and the MIDI thread must outlive the input.
    _input: cpal::Stream,
    speakers: Option<Speakers>,
    _midi_thread: MidiThread,
    errors: Receiver<cpal::Error>,
    losses: Arc<AtomicU64>,
    clock: SampleClock,
    /// The clock's latest reading, and when it was first seen.
    progress: (f64, Instant),
    description: Description,
}

impl DeviceStream {
    pub fn open(system: &str, setup: &StreamSetup) -> Result<Self> {
        let host = host(system)?;
        let device = match &setup.choices.device {
            Some(wanted) => identified_inputs(&host)
                .find_map(|(id, device)| (id == *wanted).then_some(device))
                .with_context(|| format!("the device \"{wanted}\" is not there"))?,
            None => host
                .default_input_device()
                .context("no microphone was found")?,
        };
        let needed_channels = setup.choices.channel.map_or(1, |channel| channel.get());
        let (format, channels) =
            choose_format(&device, needed_channels).map_err(|error| match error.kind() {
                ErrorKind::DeviceNotAvailable => anyhow!("no microphone was found"),
                _ => anyhow!(sentence(&error)),
            })?;
        let pair = channel_pair(setup.choices.channel, format.channels().into())?;
        let mut config = format.config();
        config.buffer_size = setup
            .choices
            .buffer
            .filter(|_| has_buffer_size(system))
            .map_or(BufferSize::Default, |size| BufferSize::Fixed(size.get()));

        let sample_rate = config.sample_rate;
        let (callback, midi_thread) = AudioCallback::new(setup, sample_rate)?;
        let (speakers, speaker_feed) = Speakers::open(system, sample_rate, setup);
        let clock = callback.clock();
        let losses = Arc::default();
        let (input, errors) = with_sample_type!(
            format.sample_format(),
            start(
                &device,
                config,
                pair,
                callback,
                speaker_feed,
                Arc::clone(&losses)
            )
        )?;
        Ok(Self {
            description: Description {
                system: system.to_owned(),
                source: name_of(&device).unwrap_or("the microphone".into()),
                channels: channels.into(),
                sample_rate,
                buffer: input.buffer_size().ok(),
            },
            _input: input,
            speakers,
            _midi_thread: midi_thread,
            errors,
            losses,
            progress: (clock.seconds(), Instant::now()),
            clock,
        })
    }
}

/// The device's own format, widened if it lacks the chosen channel; and the most channels it has.
fn choose_format(
    device: &Device,
    needed_channels: u16,
) -> Result<(SupportedStreamConfig, u16), cpal::Error> {
    let default = device.default_input_config()?;
    // A backend may be unable to list the formats of a device that works.
    let formats: Vec<_> = device
        .supported_input_configs()
        .into_iter()
        .flatten()
        .collect();
    let most = formats
        .iter()
        .map(|format| format.channels().min(MAX_CHANNELS));
    let wider = formats
        .iter()
        .filter(|format| {
            default.channels() < needed_channels && needed_channels <= format.channels()
        })
        .filter_map(|format| format.try_with_sample_rate(default.sample_rate()))
        .min_by_key(|format| {
            (
                format.sample_format() != default.sample_format(),
                format.channels(),
            )
        });
    Ok((
        wider.unwrap_or(default),
        most.fold(default.channels(), u16::max),
    ))
}

fn start<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    pair: [usize; 2],
    mut callback: AudioCallback,
    mut speakers: SpeakerFeed,
    losses: Arc<AtomicU64>,
) -> Result<(cpal::Stream, Receiver<cpal::Error>)>
where
    f32: FromSample<T>,
{
    let channels = usize::from(config.channels);
    // The other systems see to it themselves. A software device may never sleep, and would take a core.
    let mut is_to_be_raised = device
        .id()
        .is_ok_and(|id| id.id().trim_start_matches("plug").starts_with("hw:"));
    let on_audio = move |samples: &[T], _: &_| {
        if std::mem::take(&mut is_to_be_raised) {
            tasto_session::priority::raise_this_thread();
        }
        for block in samples.chunks(MAX_BLOCK * channels) {
            let input = block
                .chunks_exact(channels)
                .map(|frame| pair.map(|side| frame[side].to_sample()));
            speakers.write(callback.process(input, |_| true));
        }
    };
    let (report, errors) = mpsc::sync_channel(1);
    let on_error = move |error: cpal::Error| {
        if error.kind() == ErrorKind::Xrun {
            losses.fetch_add(1, Relaxed);
        } else if !is_transient(&error) {
            let _ = report.try_send(error);
        }
    };
    let stream = device.build_input_stream(config, on_audio, on_error, None);
    let stream = stream.and_then(|stream| stream.play().map(|()| stream));
    Ok((stream.map_err(|error| anyhow!(sentence(&error)))?, errors))
}

fn sentence(error: &cpal::Error) -> String {
    error.to_string().trim_end_matches('.').to_owned()
}

impl Stream for DeviceStream {
    fn description(&self) -> &Description {
        &self.description
    }

    fn take_losses(&mut self) -> u64 {
        self.losses.swap(0, Relaxed)
    }

    fn health(&mut self) -> Health {
        self.speakers.iter_mut().for_each(Speakers::poll);
        if self.clock.seconds() > self.progress.0 {
            self.progress = (self.clock.seconds(), Instant::now());
        }
        match self.errors.try_recv() {
            Ok(error) => Health::Lost(sentence(&error)),
            Err(_) if self.progress.1.elapsed() > STALL => {
                Health::Lost("the device stopped".into())
            }
            Err(_) => Health::Running,
        }
    }
}
