//! A microphone on Windows, past the driver's noise suppression and automatic gain, which take a
//! held note for noise. That takes WASAPI's raw mode, which cpal cannot ask for.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::Result;
use wasapi::{
    AudioCaptureClient, AudioClient, AudioClientProperties, DeviceEnumerator, DeviceEventCallbacks,
    DeviceEventRegistration, Direction, Handle, Role, SampleType, StreamMode, StreamOption,
    WasapiError, WaveFormat,
};

use super::input_feed::{InputFeed, InputReports};

const SAMPLE_BYTES: usize = size_of::<f32>();
/// How long the thread may take to see that it should stop.
const WAIT_MS: u32 = 100;
/// WASAPI counts time in units of 100 ns.
const TICKS_PER_SECOND: f64 = 1e7;

pub struct Request {
    pub device_id: String,
    /// The stream then ends when Windows gets another default.
    pub is_default: bool,
    pub sample_rate: u32,
    pub channels: usize,
    pub ring: Duration,
}

/// Runs until it is dropped.
pub struct RawInput {
    /// The thread stops when this is gone.
    feed: Option<Sender<InputFeed>>,
    thread: Option<JoinHandle<()>>,
    period: Option<u32>,
}

impl RawInput {
    /// Fails if the driver has no raw mode. The feed comes later, so that the caller then still has it.
    pub fn open(request: Request, reports: Arc<InputReports>) -> Result<Self> {
        let ((feed, feeds), (opened, outcome)) = (mpsc::channel(), mpsc::channel());
        // COM's objects stay on the thread that made them.
        let thread = thread::Builder::new().spawn(move || {
            if wasapi::initialize_mta().is_err() {
                return;
            }
            if let Ok(client) = Client::open(&request, &reports) {
                let _ = opened.send(client.period);
                if let Err(error) = client.run(&feeds, &reports) {
                    reports.failure.get_or_init(|| error.to_string());
                }
            }
            wasapi::deinitialize();
        })?;
        Ok(Self {
            period: outcome.recv()?,
            feed: Some(feed),
            thread: Some(thread),
        })
    }

    /// Returns how many samples come at a time.
    pub fn start(&self, feed: InputFeed) -> Option<u32> {
        self.feed.as_ref()?.send(feed).ok()?;
        self.period
    }
}

impl Drop for RawInput {
    fn drop(&mut self) {
        self.feed = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct Client {
    capture: AudioCaptureClient,
    audio: AudioClient,
    has_packet: Handle,
    frame_bytes: usize,
    period: Option<u32>,
    _default_watch: Option<DeviceEventRegistration>,
}

impl Client {
    fn open(request: &Request, reports: &Arc<InputReports>) -> Result<Self, WasapiError> {
        let devices = DeviceEnumerator::new()?;
        let mut audio = devices.get_device(&request.device_id)?.get_iaudioclient()?;
        audio.set_properties(AudioClientProperties::new().set_option(StreamOption::Raw))?;
        // With the device's own layout, Windows does not mix an interface's inputs into each other.
        let own = audio.get_mixformat()?;
        let layout =
            (usize::from(own.get_nchannels()) == request.channels).then(|| own.get_dwchannelmask());
        let (bits, rate) = (8 * SAMPLE_BYTES, request.sample_rate as usize);
        let format = WaveFormat::new(
            bits,
            bits,
            &SampleType::Float,
            rate,
            request.channels,
            layout,
        );
        let mode = StreamMode::EventsShared {
            autoconvert: true,
            buffer_duration_hns: (request.ring.as_secs_f64() * TICKS_PER_SECOND) as i64,
        };
        audio.initialize_client(&format, &Direction::Capture, &mode)?;
        let (has_packet, capture) = (
            audio.set_get_eventhandle()?,
            audio.get_audiocaptureclient()?,
        );
        audio.start_stream()?;

        let (mut callbacks, reports) = (DeviceEventCallbacks::new(), Arc::clone(reports));
        callbacks.set_default_device_callback(move |direction, role, _| {
            if (direction, role) == (Direction::Capture, Role::Console) {
                reports
                    .failure
                    .get_or_init(|| "the default microphone changed".into());
            }
        });
        let watch = request
            .is_default
            .then(|| devices.register_notification_callback(callbacks));
        let in_samples =
            |ticks: i64| (ticks as f64 / TICKS_PER_SECOND * rate as f64).round() as u32;
        Ok(Self {
            period: audio
                .get_device_period()
                .ok()
                .map(|(default, _)| in_samples(default)),
            frame_bytes: SAMPLE_BYTES * request.channels,
            _default_watch: watch.and_then(Result::ok),
            capture,
            audio,
            has_packet,
        })
    }

    fn run(&self, feeds: &Receiver<InputFeed>, reports: &InputReports) -> Result<(), WasapiError> {
        let Ok(mut feed) = feeds.recv() else {
            return Ok(());
        };
        let mut buffer = vec![0; self.audio.get_buffer_size()? as usize * self.frame_bytes];
        // The first packet is marked as following a gap.
        let mut has_begun = false;
        feed.priority.set_raised(true);
        while matches!(feeds.try_recv(), Err(TryRecvError::Empty)) {
            if self.capture.get_next_packet_size()?.unwrap_or(0) == 0 {
                // A device that stays silent is the manager's to notice.
                let _ = self.has_packet.wait_for_event(WAIT_MS);
                continue;
            }
            let (frames, packet) = self.capture.read_from_device(&mut buffer)?;
            let bytes = &mut buffer[..frames as usize * self.frame_bytes];
            if packet.flags.silent {
                bytes.fill(0);
            }
            if std::mem::replace(&mut has_begun, true) && packet.flags.data_discontinuity {
                reports.losses.fetch_add(1, Relaxed);
            }
            feed.push(bytes.as_chunks().0, |&bytes| f32::from_le_bytes(bytes));
        }
        self.audio.stop_stream()
    }
}
