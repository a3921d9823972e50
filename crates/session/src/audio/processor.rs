//! The signal path, block by block.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use tasto_dsp::{Downmix, FRAME_SECONDS, Framer, Mode, Settings, ranges};
use tasto_perform::Action;

use super::audition::Audition;
use super::bursts::Bursts;
use super::clip_player::ClipPlayer;
use super::handoff::{Detected, Handoff};
use super::midi_out::{MidiOut, Outgoing, PendingNoteOffs};
use super::pace::Pace;
use super::passthrough::Passthrough;
use super::tap::Tap;
use super::zones::Zones;
use crate::error::Error;
use crate::link::{AudioPorts, Playback, Signals};
use crate::midi::MidiEvent;
use crate::params::{InputChannel, Parameters, Timing};
use crate::session::Session;
use crate::transport::{Playhead, Position, Transport};
use crate::worker::FrameRequest;

/// The least time that the worker gets for a frame before its notes are due.
const WORKER_SECONDS: f64 = 0.0025;
/// Input below this is digital silence.
const SILENCE: f32 = 1e-6;
/// After this much silence the engine has nothing left to decide.
const SETTLED_SECONDS: f64 = 0.3;

/// Turns blocks of audio into MIDI, with the help of a worker thread that it owns.
///
/// A [`Session`] has one at a time. Create and drop it off the audio thread.
pub struct Processor {
    params: Arc<Parameters>,
    signals: Arc<Signals>,
    rate: f64,
    /// Samples since this processor was made: the time of every scheduled event.
    clock: u64,
    bursts: Bursts,
    /// Of the latest live event. When the hand-off shrinks, none may overtake it.
    last_due: u64,
    silent_samples: u64,
    was_bypassed: bool,
    timing: Timing,
    /// The most by which a decision trails its note, in any mode.
    look_back: u64,
    /// What Aligned reports. It holds for all settings, so that automating one restarts nothing.
    aligned_latency: u64,
    pace: Pace,
    playhead: Playhead,
    downmix: Downmix,
    /// The block in mono, while it waits for the sound that is played during it. Never grows.
    input: Vec<f32>,
    framer: Framer,
    handoff: Handoff,
    tap: Tap,
    playback: triple_buffer::Output<Playback>,
    clip_player: ClipPlayer,
    audition: Audition,
    zones: Zones,
    midi_out: MidiOut,
    passthrough: Passthrough,
}

impl Processor {
    /// Starts a worker for audio at `sample_rate`, in blocks of at most `max_block` samples.
    pub fn new(session: &Session, sample_rate: u32, max_block: usize) -> Result<Self, Error> {
        let framer = Framer::new(sample_rate)?;
        let rate = f64::from(sample_rate);
        let look_back = (longest_decision_seconds() * rate).ceil() as u64;
        let aligned_latency = look_back + handoff_delay(max_block, rate);
        let (ports, worker_ports) = session.connect(sample_rate, max_block);
        let AudioPorts {
            params,
            signals,
            tap,
            playback,
            setups,
        } = ports;
        Ok(Self {
            rate,
            clock: 0,
            bursts: Bursts::new(rate),
            last_due: 0,
            silent_samples: 0,
            was_bypassed: false,
            timing: params.timing.value(),
            look_back,
            aligned_latency,
            pace: Pace::new(rate),
            playhead: Playhead::default(),
            downmix: Downmix::new(2, sample_rate),
            input: Vec::with_capacity(max_block),
            framer,
            handoff: Handoff::new(worker_ports, &params.settings(), rate, max_block)?,
            tap: Tap::new(tap, sample_rate, &signals),
            playback,
            clip_player: ClipPlayer::default(),
            audition: Audition::new(sample_rate),
            zones: Zones::new(setups, sample_rate, max_block),
            midi_out: MidiOut::new(rate),
            passthrough: Passthrough::new(aligned_latency as usize, rate),
            params,
            signals,
        })
    }

    /// Takes one or two channels of equal length, and leaves in them what should be heard.
    ///
    /// `send` gets the MIDI in time order. It returns `false` for an event that it has no room
    /// for, which is offered again in the next block. Called faster than real time, this waits
    /// for the worker; called in real time, it never does.
    pub fn process(
        &mut self,
        channels: &mut [&mut [f32]],
        transport: &Transport,
        send: impl FnMut(MidiEvent) -> bool,
    ) {
        let length = channels.iter().map(|c| c.len()).min().unwrap_or(0);
        if length == 0 {
            return;
        }
        let position = self.playhead.follow(transport, self.rate, length);
        let bypassed = self.params.bypass.value();
        self.begin_block(length, position, bypassed);

        self.play_clip(position.filter(|_| !bypassed), length);
        if !bypassed {
            self.hand_over(channels, length, transport, position);
        }
        self.collect_notes(length);

        let muted = self.params.mute.value() && !bypassed;
        let delayed = self.timing == Timing::Aligned;
        self.passthrough.process(channels, delayed, muted);
        (self.zones).play(
            channels,
            (self.clock, length),
            &self.params,
            &mut self.midi_out,
        );
        self.hand_over_with_own_sound(transport);
        (self.midi_out).send_due(self.clock, length, self.params.channel(), send);
        if !bypassed {
            let (playback, settings) = (self.playback.read(), self.params.settings());
            self.audition
                .add_to(channels, playback, &settings, &self.signals);
        }
        self.clock += length as u64;
    }

    /// Sends a note-off now for every note that sounds, and forgets the audio so far.
    pub fn end_notes(&mut self, send: impl FnMut(MidiEvent) -> bool) {
        self.reset();
        (self.midi_out).send_due(self.clock, 1, self.params.channel(), send);
    }

    /// Takes a message from the MIDI input, which may change the set-up or the mute.
    pub fn receive_midi(&self, message: &[u8]) {
        self.params.receive_midi(message);
    }

    /// Whether the audio comes faster than anyone could listen.
    pub fn is_bouncing(&self) -> bool {
        self.pace.is_bounce()
    }

    /// Forgets the audio so far. The next block begins with the note-offs that are owed.
    pub fn reset(&mut self) {
        self.restart();
        self.passthrough.reset();
        self.playhead = Playhead::default();
        self.pace.reset();
        self.bursts = Bursts::new(self.rate);
    }

    /// What the host should be told.
    pub fn latency_samples(&self) -> u32 {
        match self.timing {
            Timing::Immediate => 0,
            Timing::Aligned => self.aligned_latency as u32,
        }
    }

    /// For a host that reliably says so: nobody is listening, so waiting does no harm.
    pub fn set_offline(&mut self, offline: bool) {
        self.pace.offline = offline;
    }

    /// Ends the worker, and keeps only the knowledge of which notes still sound.
    pub fn stop(self) -> PendingNoteOffs {
        PendingNoteOffs(self.midi_out, self.zones.instrument.volumes())
    }

    /// Takes over the notes that an earlier processor left sounding, and ends them.
    pub fn inherit(&mut self, pending: PendingNoteOffs) {
        self.midi_out.inherit(&pending.0);
        self.zones.instrument.set_volumes(pending.1);
    }

    /// In the last block.
    #[cfg(test)]
    pub(crate) fn has_waited(&self) -> bool {
        self.pace.has_waited()
    }

    fn restart(&mut self) {
        self.restart_analysis();
        self.zones.reset();
        self.midi_out.release_all();
        self.clip_player = ClipPlayer::default();
    }

    fn restart_analysis(&mut self) {
        self.downmix.reset();
        self.framer.reset();
        self.handoff.restart(self.clock);
        self.last_due = 0;
    }

    fn begin_block(&mut self, length: usize, position: Option<Position>, bypassed: bool) {
        let (now, has_jumped) = (Instant::now(), position.is_some_and(|it| it.jumped));
        self.pace.begin_block(now, length);
        if has_jumped {
            self.pace.forget_stall();
        }
        let timing = self.params.timing.value();
        let panic = self.signals.panic.swap(false, Relaxed);
        if timing != self.timing {
            self.timing = timing;
            self.passthrough.reset();
            self.restart();
        } else if panic || bypassed != self.was_bypassed {
            self.restart();
        }
        self.was_bypassed = bypassed;

        // Starting from silence, every play and bounce cuts the same frames and so finds the same
        // notes. Amid sound the engine carries on, and ends the old notes as it hears them stop.
        let settled = self.silent_samples as f64 > SETTLED_SECONDS * self.rate;
        if settled && has_jumped {
            self.restart_analysis();
            self.zones
                .actions
                .schedule(self.due_for(0), Action::Release);
            self.bursts = Bursts::new(self.rate);
        }
        self.bursts.add_block(now, length, self.pace.is_bounce());
    }

    /// When the host hears what comes in at `offset` of this block.
    fn due_for(&self, offset: u64) -> u64 {
        self.clock + offset + u64::from(self.latency_samples())
    }

    fn play_clip(&mut self, position: Option<Position>, length: usize) {
        let start = self.due_for(0);
        let position = position.filter(|_| self.params.play_clip.value());
        let (playback, settings) = (self.playback.read(), self.params.settings());
        self.clip_player.play(
            playback,
            &settings,
            position,
            length,
            self.rate,
            |offset, action| {
                self.midi_out
                    .schedule(start + offset, Outgoing::Clip(action));
            },
        );
    }

    /// Mixes to mono. The frames go to the worker now, or else once the zones have played.
    fn hand_over(
        &mut self,
        channels: &[&mut [f32]],
        length: usize,
        transport: &Transport,
        position: Option<Position>,
    ) {
        let params = &self.params;
        let (left, right) = (&channels[0], &channels[1.min(channels.len() - 1)]);
        let (left, right) = match params.input_channel.value() {
            InputChannel::Both => (left, right),
            InputChannel::Left => (left, left),
            InputChannel::Right => (right, right),
        };
        let settings = params.settings();
        let learning = self.signals.learning.load(Relaxed);
        self.tap
            .begin_block(params.is_capturing(), learning, transport, position);

        // A bounce may wait for notes from a block that is longer than usual, so its frames must go at once.
        let may_wait = !self.pace.is_bounce() || length as u64 <= self.slack();
        // Offline there is no loudspeaker, and so no echo to look for.
        let waits = may_wait && !self.pace.offline && length <= self.zones.sound[0].len();
        for (offset, (&left, &right)) in left.iter().zip(right.iter()).take(length).enumerate() {
            let sample = self.downmix.mix(&[left, right]);
            self.handoff.meter(left.abs().max(right.abs()));
            self.silent_samples = if sample.abs() < SILENCE {
                self.silent_samples + 1
            } else {
                0
            };
            self.tap.push(sample, &self.pace);
            match waits {
                true => self.input.push(sample),
                false => self.cut(offset, (sample, [0.0; 2]), settings, transport),
            }
        }
        self.tap.end_block(&self.pace);
    }

    /// With what the zones have played meanwhile, the engine can take that out of what it hears.
    fn hand_over_with_own_sound(&mut self, transport: &Transport) {
        let settings = self.params.settings();
        for offset in 0..self.input.len() {
            let played = self.zones.sound.each_ref().map(|side| side[offset]);
            self.cut(offset, (self.input[offset], played), settings, transport);
        }
        self.input.clear();
    }

    #[inline]
    fn cut(
        &mut self,
        offset: usize,
        (heard, played): (f32, [f32; 2]),
        settings: Settings,
        transport: &Transport,
    ) {
        if let Some(frame) = self.framer.push_while_playing(heard, played) {
            let transport = transport.later_by(offset as f64 / self.rate);
            let mut request = FrameRequest::new(frame, settings, transport);
            request.is_bounce = self.pace.is_bounce();
            let silenced = self.clip_player.is_playing();
            self.handoff
                .send(request, self.clock + offset as u64, silenced);
        }
    }

    /// From a frame's end until its notes are due, at the least.
    fn slack(&self) -> u64 {
        match self.timing {
            Timing::Immediate => handoff_delay(self.bursts.typical_samples(), self.rate),
            Timing::Aligned => self.aligned_latency - self.look_back,
        }
    }

    /// Schedules what the worker has decided, each event at a constant delay.
    fn collect_notes(&mut self, length: usize) {
        let typical = handoff_delay(self.bursts.typical_samples(), self.rate);
        let slack = self.slack();
        let needed_before = (self.clock + length as u64).saturating_sub(slack.max(typical));
        let signals = &self.signals;
        self.handoff.receive(needed_before, &self.pace, |detected| {
            let Detected::Move {
                action,
                played,
                decided,
            } = detected
            else {
                self.zones.actions.schedule(self.clock, Action::Release);
                return;
            };
            let due = match self.timing {
                Timing::Immediate => (decided + slack).max(self.last_due),
                Timing::Aligned => (played + self.aligned_latency).max(decided + slack),
            };
            if !matches!(action, Action::Sure { .. } | Action::Tuning { .. }) {
                self.last_due = due;
            }
            self.zones.actions.schedule(due, action);
            if matches!(action, Action::On { .. }) {
                let delay_ms = (due.max(self.clock) - played) as f32 * 1000.0 / self.rate as f32;
                let before = signals.delay_ms.load(Relaxed);
                let weight = if before == 0.0 { 1.0 } else { 0.25 };
                signals
                    .delay_ms
                    .store(before + weight * (delay_ms - before), Relaxed);
            }
        });
        if self.handoff.fell_behind(needed_before) {
            signals.overruns.fetch_add(1, Relaxed);
            signals.changed();
        }
    }
}

/// A frame's notes can leave in the next burst at the earliest, so the delay is whole bursts.
fn handoff_delay(block: usize, rate: f64) -> u64 {
    let worker_samples = (WORKER_SECONDS * rate).ceil() as u64;
    worker_samples.next_multiple_of(block.max(1) as u64)
}

fn longest_decision_seconds() -> f64 {
    let slowest = |mode| {
        let settings = Settings {
            mode,
            min_duration_ms: *ranges::MIN_DURATION_MS.end(),
            ..Settings::default()
        };
        settings.longest_delay_seconds()
    };
    // One frame more covers the resampler.
    Mode::ALL.into_iter().map(slowest).fold(0.0, f64::max) + FRAME_SECONDS
}
