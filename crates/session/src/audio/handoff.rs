//! The audio thread's end of the two wait-free rings to and from the worker.
//!
//! When the ring of frames is full, the new frame is dropped and an overrun is counted. When the
//! ring of replies is full, the worker waits.

use std::collections::VecDeque;

use rtrb::{Consumer, Producer, RingBuffer};
use tasto_dsp::{FRAME_SECONDS, Settings};
use tasto_perform::Action;

use super::pace::Pace;
use crate::error::Error;
use crate::link::WorkerPorts;
use crate::worker::{FrameRequest, Reply, Worker};

/// How far the worker may fall behind before frames are dropped.
const BACKLOG_SECONDS: f64 = 1.5;
/// Notes later than this are an overrun.
const LATE_SECONDS: f64 = 0.02;
const REPLY_CAPACITY: usize = 4096;

pub(super) enum Detected {
    /// `played` and `decided` are on the processor's clock.
    Move {
        action: Action,
        played: u64,
        decided: u64,
    },
    /// The engine has lost track of its notes.
    Failure,
}

struct InFlight {
    clock: u64,
    /// The sample from which the engine counts its seconds.
    origin: u64,
    epoch: u32,
    /// The clip is playing, so this frame's notes would double it.
    silenced: bool,
}

pub(super) struct Handoff {
    requests: Producer<FrameRequest>,
    replies: Consumer<Reply>,
    /// Frames sent and not yet answered, oldest first. Never grows past its capacity.
    in_flight: VecDeque<InFlight>,
    /// Counts restarts, so that both sides can tell stale work.
    epoch: u32,
    origin: u64,
    peak: f32,
    dropped: bool,
    behind: bool,
    rate: f64,
    worker: Worker,
}

impl Handoff {
    pub fn new(
        ports: WorkerPorts,
        settings: &Settings,
        rate: f64,
        max_block: usize,
    ) -> Result<Self, Error> {
        let seconds = BACKLOG_SECONDS + 2.0 * max_block as f64 / rate;
        let capacity = (seconds / FRAME_SECONDS) as usize;
        let (requests, worker_requests) = RingBuffer::new(capacity);
        let (worker_replies, replies) = RingBuffer::new(REPLY_CAPACITY);
        Ok(Self {
            requests,
            replies,
            in_flight: VecDeque::with_capacity(capacity),
            epoch: 0,
            origin: 0,
            peak: 0.0,
            dropped: false,
            behind: false,
            rate,
            worker: Worker::start(ports, settings, worker_requests, worker_replies)?,
        })
    }

    pub fn restart(&mut self, clock: u64) {
        self.origin = clock;
        self.epoch = self.epoch.wrapping_add(1);
    }

    pub fn meter(&mut self, magnitude: f32) {
        self.peak = self.peak.max(magnitude);
    }

    pub fn send(&mut self, mut request: FrameRequest, clock: u64, silenced: bool) {
        let epoch = self.epoch;
        request.epoch = epoch;
        request.peak = std::mem::take(&mut self.peak);
        if self.in_flight.len() < self.in_flight.capacity() && self.requests.push(request).is_ok() {
            self.in_flight.push_back(InFlight {
                clock,
                origin: self.origin,
                epoch,
                silenced,
            });
        } else {
            self.dropped = true;
        }
    }

    /// Reports what the worker has found. In a bounce, that covers every frame that ended before
    /// `needed_before`.
    pub fn receive(&mut self, needed_before: u64, pace: &Pace, mut report: impl FnMut(Detected)) {
        let drain = || {
            while let Some(frame) = self.in_flight.front() {
                let Ok(reply) = self.replies.pop() else {
                    return frame.clock >= needed_before;
                };
                match reply {
                    Reply::FrameDone => drop(self.in_flight.pop_front()),
                    _ if frame.epoch != self.epoch => {}
                    Reply::Heard(action, seconds) => {
                        let since_origin = (seconds * self.rate).round() as u64;
                        // While it is silenced, the engine may end things but begin none.
                        let begins =
                            matches!(action, Action::On { .. } | Action::Pedal { down: true });
                        if !(frame.silenced && begins) {
                            report(Detected::Move {
                                action,
                                played: frame.clock.min(frame.origin + since_origin),
                                decided: frame.clock,
                            });
                        }
                    }
                    Reply::Failure => report(Detected::Failure),
                }
            }
            true
        };
        pace.wait_until(|| self.worker.wake(), drain);
    }

    /// True once each time that the worker goes from keeping up to being late.
    pub fn fell_behind(&mut self, needed_before: u64) -> bool {
        let oldest = self.in_flight.front();
        let late_by = oldest.map_or(0, |frame| needed_before.saturating_sub(frame.clock));
        let overrun =
            std::mem::take(&mut self.dropped) || late_by as f64 > LATE_SECONDS * self.rate;
        let is_new = overrun && !self.behind;
        self.behind = overrun || (self.behind && late_by > 0);
        is_new
    }
}
