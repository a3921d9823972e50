//! Real-time scheduling for the threads between a key and its note.

/// For the rest of its life. Where the system refuses, as Linux does without `rtprio` in the user's
/// limits, the thread runs as any other does.
#[cfg(target_os = "linux")]
pub fn raise_this_thread() {
    // Under the audio threads of JACK and of hosts.
    let low = libc::sched_param { sched_priority: 10 };
    // SAFETY: `low` outlives the call, and 0 names this thread.
    unsafe { libc::sched_setscheduler(0, libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, &low) };
}

/// For the rest of its life. Where the system refuses, the thread runs as any other does.
#[cfg(not(target_os = "linux"))]
pub fn raise_this_thread() {
    // macOS is told of a deadline: the hand-off's 2.5 ms.
    let _ = audio_thread_priority::promote_current_thread_to_real_time(120, 48_000);
}
