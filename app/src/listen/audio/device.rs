//! A microphone, through the platform's own audio system.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, SizedSample, StreamConfig, SupportedStreamConfig,
};
use tasto_ports::MidiThread;

use super::backend::{described, host, identified, is_transient, name_of, with_sample_type};
use super::callback::{AudioCallback, SampleClock};
use super::input_feed::{InputFeed, InputReports};
use super::speakers::Speakers;
use super::stream::{Description, Health, Stream, StreamSetup, channel_pair, has_buffer_size};

/// Not every driver reports that its device has gone.
const STALL: Duration = Duration::from_secs(3);
/// A working microphone never gives exact zeros for this long. macOS does when it refuses one.
const SUSPECT_SILENCE: Duration = Duration::from_secs(3);
/// In WASAPI the buffer's size is that of its ring, and adds no delay.
const WASAPI_RING: Duration = Duration::from_millis(100);
const HOW_TO_ALLOW: &str = if cfg!(target_os = "macos") {
    "allow Tasto, or its terminal, in System Settings > Privacy & Security > Microphone"
} else if cfg!(windows) {
    "let desktop apps use it in Settings > Privacy & security > Microphone"
} else {
    "unmute it in the system's sound settings"
};
/// ALSA's software devices claim thousands.
const MAX_CHANNELS: u16 = 32;

/// The ID and the name of each input.
pub fn inputs(system: &str) -> Vec<(String, String)> {
    host(system).map_or(Vec::new(), |host| described(host.input_devices()))
}

pub struct DeviceStream {
    // Fields are dropped in this order, and the MIDI thread must outlive the input.
    _input: Box<dyn Send>,
    speakers: Option<Speakers>,
    _midi_thread: MidiThread,
    reports: Arc<InputReports>,
    opened: Instant,
    clock: SampleClock,
    /// The clock's latest reading, and when it was first seen.
    progress: (f64, Instant),
    description: Description,
}

/// What keeps an input running, and its buffer's size.
type RunningInput = (Box<dyn Send>, Option<u32>);

impl DeviceStream {
    pub fn open(system: &str, setup: &StreamSetup) -> Result<Self> {
        let host = host(system)?;
        let device = match &setup.choices.device {
            Some(wanted) => identified(host.input_devices())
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
                _ => anyhow!(describe(&error)),
            })?;
        let pair = channel_pair(setup.choices.channel, format.channels().into())?;
        let sample_rate = format.sample_rate();
        let (callback, midi_thread) = AudioCallback::new(setup, sample_rate)?;
        let (speakers, speaker_feed) = Speakers::open(system, sample_rate, setup);
        let clock = callback.clock();
        let feed = InputFeed::new(format.channels().into(), pair, callback, speaker_feed);
        let reports = feed.reports();
        let (input, buffer) = start(system, &device, format, feed, setup)?;
        Ok(Self {
            description: Description {
                system: system.to_owned(),
                source: name_of(&device).unwrap_or("the microphone".into()),
                channels: channels.into(),
                sample_rate,
                buffer,
            },
            _input: input,
            speakers,
            _midi_thread: midi_thread,
            reports,
            opened: Instant::now(),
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

fn start(
    system: &str,
    device: &Device,
    format: SupportedStreamConfig,
    feed: InputFeed,
    setup: &StreamSetup,
) -> Result<RunningInput> {
    let mut config = format.config();
    let buffer = match has_buffer_size(system) {
        true => setup.choices.buffer.map(|size| size.get()),
        false => Some((WASAPI_RING * config.sample_rate).as_secs() as u32),
    };
    config.buffer_size = buffer.map_or(BufferSize::Default, BufferSize::Fixed);
    #[cfg(windows)]
    {
        let request = super::raw_input::Request {
            device_id: device.id()?.id().to_owned(),
            is_default: setup.choices.device.is_none(),
            sample_rate: config.sample_rate,
            channels: config.channels.into(),
            ring: WASAPI_RING,
        };
        if let Ok(raw) = super::raw_input::RawInput::open(request, feed.reports()) {
            let period = raw.start(feed);
            return Ok((Box::new(raw), period));
        }
    }
    let stream = with_sample_type!(format.sample_format(), start_in_cpal(device, config, feed))?;
    if cfg!(windows) {
        let advice = "This microphone cannot be opened without Windows' processing. If notes fade or go missing, turn off Audio enhancements in its properties, under Settings > System > Sound.";
        crate::console::inform(advice);
        setup.session.send(tasto_session::Notice::info(advice));
    }
    let buffer = stream.buffer_size().ok();
    Ok((Box::new(stream), buffer))
}

fn start_in_cpal<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    mut feed: InputFeed,
) -> Result<cpal::Stream>
where
    f32: FromSample<T>,
{
    // The other systems see to it themselves. A software device may never sleep, and would take a core.
    let is_alsa_hardware = device
        .id()
        .is_ok_and(|id| id.id().trim_start_matches("plug").starts_with("hw:"));
    let reports = feed.reports();
    let on_audio = move |samples: &[T], _: &_| {
        feed.priority.set_raised(is_alsa_hardware);
        feed.push(samples, |&sample| sample.to_sample());
    };
    let on_error = move |error: cpal::Error| {
        if error.kind() == ErrorKind::Xrun {
            reports.losses.fetch_add(1, Relaxed);
        } else if !is_transient(&error) {
            reports.failure.get_or_init(|| describe(&error));
        }
    };
    let stream = device.build_input_stream(config, on_audio, on_error, None);
    let stream = stream.and_then(|stream| stream.play().map(|()| stream));
    stream.map_err(|error| anyhow!(describe(&error)))
}

fn describe(error: &cpal::Error) -> String {
    // Windows' E_ACCESSDENIED, which cpal gives only as text.
    const ACCESS_DENIED: &str = "os error -2147024891";
    let text = error.to_string();
    let is_refused = text.contains(ACCESS_DENIED)
        || (error.kind() == ErrorKind::PermissionDenied && cfg!(not(target_os = "linux")));
    match is_refused {
        true => format!("the system refuses the microphone, so {HOW_TO_ALLOW}"),
        false => text.trim_end_matches('.').to_owned(),
    }
}

impl Stream for DeviceStream {
    fn description(&self) -> &Description {
        &self.description
    }

    fn take_losses(&mut self) -> u64 {
        self.reports.losses.swap(0, Relaxed)
    }

    fn has_speakers(&self) -> bool {
        self.speakers.as_ref().is_some_and(Speakers::is_open)
    }

    fn health(&mut self) -> Health {
        self.speakers.iter_mut().for_each(Speakers::poll);
        if self.clock.seconds() > self.progress.0 {
            self.progress = (self.clock.seconds(), Instant::now());
        }
        let flowed_for = self.progress.1.duration_since(self.opened);
        if let Some(cause) = self.reports.failure.get() {
            Health::Lost(cause.clone())
        } else if self.progress.1.elapsed() > STALL {
            Health::Lost("the device stopped".into())
        } else if flowed_for > SUSPECT_SILENCE && !self.reports.has_had_sound.load(Relaxed) {
            Health::Silent(format!(
                "The microphone gives only silence. The system may be blocking it: {HOW_TO_ALLOW}."
            ))
        } else {
            Health::Running
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_refusal_says_where_to_allow_the_microphone() {
        let denied = std::io::Error::from_raw_os_error(0x8007_0005_u32 as i32);
        let error = cpal::Error::with_message(ErrorKind::BackendError, denied.to_string());
        assert!(describe(&error).ends_with(HOW_TO_ALLOW));
    }
}
