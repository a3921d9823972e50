//! Linux desktops kill a process whose real-time thread works too long without sleeping.

use std::fs;
use std::process::Command;
use std::sync::atomic::Ordering::Relaxed;

use super::rig::*;
use crate::{Processor, Session, Transport};

/// Half of what desktops allow, and several times less than the backlog takes.
const LIMIT_MICROSECONDS: libc::rlim_t = 100_000;
/// Its replies must fit in their ring, since nothing reads them meanwhile.
const BACKLOG_SECONDS: usize = 30;

#[test]
fn neither_a_backlog_nor_a_bounce_gets_the_process_killed() {
    if !Command::new("chrt")
        .args(["--fifo", "10", "true"])
        .output()
        .unwrap()
        .status
        .success()
    {
        return eprintln!("skipped: this user may not schedule in real time");
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.args(["--ignored", "real_time::under_a_desktops_limit"]);
    let output = output.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("1 passed"), "{}: {printed}", output.status);
}

#[test]
#[ignore = "the test above runs it, in a process of its own"]
fn under_a_desktops_limit() {
    let limit = libc::rlimit {
        rlim_cur: LIMIT_MICROSECONDS,
        rlim_max: LIMIT_MICROSECONDS,
    };
    // SAFETY: `limit` outlives the call.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_RTTIME, &limit) }, 0);
    let folder = tempfile::tempdir().unwrap();
    let session = Session::with_takes_folder(folder.path().to_owned());
    let mut audio = piano(10.0).repeat(BACKLOG_SECONDS / 10);
    let mut processor = Processor::new(&session, RATE as u32, audio.len()).unwrap();
    let play = |processor: &mut Processor, audio: &mut [f32]| {
        processor.process(&mut [audio], &Transport::default(), |_| true);
    };

    let stall = &session.signals().faults.stall;
    stall.store(true, Relaxed);
    play(&mut processor, &mut audio);
    stall.store(false, Relaxed);
    wait_for("the backlog", || {
        session.snapshot().display.seconds() > BACKLOG_SECONDS as f64 - 1.0
    });
    assert_eq!(workers_policy(), libc::SCHED_FIFO);

    for (is_bounce, policy) in [(true, libc::SCHED_OTHER), (false, libc::SCHED_FIFO)] {
        processor.reset();
        processor.set_offline(is_bounce);
        play(&mut processor, &mut audio[..RATE / 10]);
        wait_for("the priority to follow", || workers_policy() == policy);
    }
}

fn workers_policy() -> i32 {
    let mut threads = fs::read_dir("/proc/self/task").unwrap().flatten();
    let worker = threads.find(|thread| {
        fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name == "tasto-worker\n")
    });
    let id = worker
        .unwrap()
        .file_name()
        .to_string_lossy()
        .parse()
        .unwrap();
    // SAFETY: it only reads.
    let policy = unsafe { libc::sched_getscheduler(id) };
    policy & !libc::SCHED_RESET_ON_FORK
}
