use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use crate::{Error, Result};

/// Follows long work, and can stop it. The default does neither.
#[derive(Clone)]
pub struct Monitor {
    cancelled: Arc<AtomicBool>,
    report: Arc<dyn Fn(f32) + Send + Sync>,
    /// The part of the whole work that this monitor stands for.
    span: Range<f32>,
}

impl Monitor {
    /// Once `cancelled` is set, from any thread, the work soon stops with [`Error::Cancelled`].
    /// `report` is told the share that is done, which rises from 0 to 1.
    pub fn new(cancelled: Arc<AtomicBool>, report: impl Fn(f32) + Send + Sync + 'static) -> Self {
        Self {
            cancelled,
            report: Arc::new(report),
            span: 0.0..1.0,
        }
    }

    /// A monitor for the stage that takes this work from one share to another.
    pub fn stage(&self, from: f32, to: f32) -> Self {
        Self {
            span: self.overall(from)..self.overall(to),
            ..self.clone()
        }
    }

    /// A monitor for one of `count` stages of equal length.
    pub fn part(&self, index: usize, count: usize) -> Self {
        self.stage(
            index as f32 / count as f32,
            (index + 1) as f32 / count as f32,
        )
    }

    /// For work that watches the flag itself.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(&self.cancelled)
    }

    /// Reports the share that is done. Fails once the work is cancelled.
    pub fn report(&self, share: f32) -> Result<()> {
        (self.report)(self.overall(share.clamp(0.0, 1.0)));
        self.check()
    }

    /// Reports that so many of `all` steps are done.
    pub fn reach(&self, done: usize, all: usize) -> Result<()> {
        self.report(done as f32 / all.max(1) as f32)
    }

    /// Fails once the work is cancelled.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.load(Ordering::Relaxed) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }

    fn overall(&self, share: f32) -> f32 {
        (self.span.start + share * (self.span.end - self.span.start)).min(self.span.end)
    }
}

impl Default for Monitor {
    fn default() -> Self {
        Self::new(Arc::default(), |_| {})
    }
}
