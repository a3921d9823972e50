//! Real-time scheduling for the threads between a key and its note.
//!
//! Linux kills a process when one of its real-time threads runs for `RLIMIT_RTTIME` without
//! sleeping, and desktops set that to 200 ms. So a raised thread must call [`Priority::rest_if_due`].

use std::time::{Duration, Instant};

/// A raised thread runs for at most twice this long without sleeping, plus one piece of work.
const CHECK_INTERVAL: Duration = Duration::from_millis(20);
/// Yielding does not count as sleeping.
const REST: Duration = Duration::from_micros(200);

/// The priority of one thread. Call its methods on that thread alone.
#[derive(Default)]
pub struct Priority {
    is_raised: bool,
    /// When the thread's sleeps were last counted, and how many there had been.
    last_check: Option<(Instant, u64)>,
}

impl Priority {
    /// Where the system refuses, as Linux does without `rtprio` in the user's limits, the thread
    /// runs as any other does.
    pub fn set_raised(&mut self, is_raised: bool) {
        if std::mem::replace(&mut self.is_raised, is_raised) != is_raised {
            system::set_raised(is_raised);
        }
    }

    /// Call it between pieces of work. It sleeps only if the thread has not slept by itself of late,
    /// which never happens to one that keeps up with live audio.
    pub fn rest_if_due(&mut self) {
        let is_due = |(at, _): (Instant, u64)| at.elapsed() >= CHECK_INTERVAL;
        if self.is_raised
            && self.last_check.is_none_or(is_due)
            && let Some(mut sleeps) = system::count_sleeps()
        {
            if self.last_check.is_some_and(|(_, before)| before == sleeps) {
                std::thread::sleep(REST);
                sleeps += 1;
            }
            self.last_check = Some((Instant::now(), sleeps));
        }
    }
}

#[cfg(target_os = "linux")]
mod system {
    pub fn set_raised(is_raised: bool) {
        let (policy, sched_priority) = match is_raised {
            // Under the audio threads of JACK and of hosts.
            true => (libc::SCHED_FIFO, 10),
            false => (libc::SCHED_OTHER, 0),
        };
        // Only root may clear this flag, so it stays on the way down too.
        let policy = policy | libc::SCHED_RESET_ON_FORK;
        // SAFETY: the parameter outlives the call, and 0 names this thread.
        unsafe { libc::sched_setscheduler(0, policy, &libc::sched_param { sched_priority }) };
    }

    pub fn count_sleeps() -> Option<u64> {
        // SAFETY: `rusage` is all numbers, and the call writes only to it.
        unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::getrusage(libc::RUSAGE_THREAD, &mut usage) == 0).then_some(usage.ru_nvcsw as u64)
        }
    }
}

/// Windows and macOS lower a thread that takes too much time by themselves, and kill nothing.
#[cfg(not(target_os = "linux"))]
mod system {
    pub fn set_raised(is_raised: bool) {
        if is_raised {
            // macOS is told of a deadline: the hand-off's 2.5 ms.
            let _ = audio_thread_priority::promote_current_thread_to_real_time(120, 48_000);
        }
    }

    pub fn count_sleeps() -> Option<u64> {
        None
    }
}
