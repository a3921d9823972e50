//! Each thread's ends of the links. They are made together, for one processor.

use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use rtrb::{Consumer, Producer, RingBuffer};
use tasto_dsp::Profile;
use tasto_music::Event;
use tasto_perform::PreparedSetup;
use triple_buffer::{Input, Output, triple_buffer};

use super::calibration::{Calibrator, Order};
use super::display::{Display, DisplayWriter};
use super::playback::Playback;
use super::signals::Signals;
use super::tap::{self, TapChunk};
use crate::params::Parameters;
use crate::transport::Transport;

/// What the worker has heard. Seconds are on the display's clock.
pub(crate) enum LiveEvent {
    /// With the host's position at that moment.
    Heard(Event, Transport),
    AllOff {
        seconds: f64,
    },
}

/// All that the audio thread knows of its session.
pub(crate) struct AudioPorts {
    pub params: Arc<Parameters>,
    pub signals: Arc<Signals>,
    pub tap: Producer<TapChunk>,
    pub playback: Output<Playback>,
    pub setups: Output<Arc<[PreparedSetup]>>,
}

/// All that the worker knows of its session.
pub(crate) struct WorkerPorts {
    pub signals: Arc<Signals>,
    pub profile: Output<Profile>,
    pub calibrator: Calibrator,
    pub display: DisplayWriter,
    pub live: Sender<LiveEvent>,
}

/// The other ends, which the session keeps.
pub(crate) struct SessionPorts {
    pub tap: Consumer<TapChunk>,
    pub playback: Input<Playback>,
    pub setups: Input<Arc<[PreparedSetup]>>,
    pub profile: Input<Profile>,
    pub orders: Input<Order>,
    pub display: Output<Display>,
    pub live: Receiver<LiveEvent>,
}

impl SessionPorts {
    /// The buffers begin with these values.
    pub fn open(
        params: &Arc<Parameters>,
        signals: &Arc<Signals>,
        (playback, profile, display): (&Playback, &Profile, Display),
        setups: &Arc<[PreparedSetup]>,
        sample_rate: u32,
        max_block: usize,
    ) -> (Self, AudioPorts, WorkerPorts) {
        let (tap_in, tap_out) = RingBuffer::new(tap::ring_capacity(sample_rate, max_block));
        let (playback_in, playback_out) = triple_buffer(playback);
        let (setups_in, setups_out) = triple_buffer(setups);
        let (profile_in, profile_out) = triple_buffer(profile);
        let (orders_in, orders_out) = triple_buffer(&Order::default());
        let (display_in, display_out) = DisplayWriter::new(display);
        let (live_in, live_out) = crossbeam_channel::unbounded();
        let session = Self {
            tap: tap_out,
            playback: playback_in,
            setups: setups_in,
            profile: profile_in,
            orders: orders_in,
            display: display_out,
            live: live_out,
        };
        let audio = AudioPorts {
            params: Arc::clone(params),
            signals: Arc::clone(signals),
            tap: tap_in,
            playback: playback_out,
            setups: setups_out,
        };
        let worker = WorkerPorts {
            signals: Arc::clone(signals),
            profile: profile_out,
            calibrator: Calibrator::new(orders_out),
            display: display_in,
            live: live_in,
        };
        (session, audio, worker)
    }
}
