//! The delay that the hand-off adds to a note while every core is busy, with the worker at its
//! raised priority and at the normal one. It needs Linux, and the right to real-time scheduling.

use std::fs;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tasto_dsp::{LiveTranscriber, Profile, Settings};
use tasto_session::{Processor, Session, Transport};

const RATE: u32 = 48_000;
const BLOCK: usize = 64;
const SECONDS: usize = 90;
const THREADS_PER_CORE: usize = 2;

fn main() -> Result<()> {
    let demo = tasto_media::demo::audio().samples;
    let audio = Vec::from_iter(demo.into_iter().cycle().take(SECONDS * RATE as usize));
    let mut engine = LiveTranscriber::new(RATE, &Profile::factory(), &Settings::default())?;
    engine.push(&audio);
    let decided = Vec::from_iter(engine.finish().0.iter().map(|it| (it.note.pitch, it.sent)));
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..THREADS_PER_CORE * thread::available_parallelism()?.get() {
            scope.spawn(|| {
                while !is_over.load(Relaxed) {
                    std::hint::spin_loop()
                }
            });
        }
        let outcome = compare(&audio, &decided);
        is_over.store(true, Relaxed);
        outcome
    })
}

fn compare(audio: &[f32], decided: &[(u8, f64)]) -> Result<()> {
    println!("Added delay in ms, in blocks of {BLOCK} samples at {RATE} Hz:");
    for (name, is_raised) in [("normal", false), ("raised", true)] {
        let added = |&(pitch, sent): &(u8, f64)| {
            let before = decided.iter().filter(|it| it.0 == pitch && it.1 <= sent);
            Some(1000.0 * before.map(|it| sent - it.1).reduce(f64::min)?)
        };
        let mut delays = Vec::from_iter(play(audio, is_raised)?.iter().filter_map(added));
        ensure!(delays.len() > 100, "only {} notes came", delays.len());
        delays.sort_by(f64::total_cmp);
        let [median, tail, most] =
            [50, 99, 100].map(|percent| delays[(delays.len() - 1) * percent / 100]);
        println!(
            "  {name} priority: median {median:.1}, 99th percentile {tail:.1}, most {most:.1}, of {} notes",
            delays.len()
        );
    }
    Ok(())
}

/// The pitch and the time of each note-on.
fn play(audio: &[f32], is_raised: bool) -> Result<Vec<(u8, f64)>> {
    let session = Session::new();
    let mut processor = Processor::new(&session, RATE, BLOCK)?;
    thread::sleep(Duration::from_secs(1));
    if !is_raised {
        schedule(&thread_named("tasto-worker")?, "--other", "0")?;
    }
    // As a host's audio thread.
    schedule(&std::process::id().to_string(), "--fifo", "70")?;
    let (mut sent, start) = (Vec::new(), Instant::now());
    for (index, block) in audio.as_chunks::<BLOCK>().0.iter().enumerate() {
        let due = start + Duration::from_secs((index * BLOCK) as u64) / RATE;
        thread::sleep(due.saturating_duration_since(Instant::now()));
        processor.process(&mut [&mut { *block }], &Transport::default(), |event| {
            if let [0x90, pitch, _] = event.bytes() {
                sent.push((
                    pitch,
                    (index * BLOCK + event.offset) as f64 / f64::from(RATE),
                ));
            }
            true
        });
    }
    schedule(&std::process::id().to_string(), "--other", "0")?;
    Ok(sent)
}

fn thread_named(name: &str) -> Result<String> {
    let mut threads = fs::read_dir("/proc/self/task")?.flatten();
    let is_it = |it: &fs::DirEntry| {
        fs::read_to_string(it.path().join("comm")).is_ok_and(|own| own.trim() == name)
    };
    let thread = threads
        .find(is_it)
        .with_context(|| format!("there is no thread {name}"))?;
    Ok(thread.file_name().display().to_string())
}

fn schedule(thread: &str, policy: &str, priority: &str) -> Result<()> {
    let status = Command::new("chrt")
        .args([policy, "--pid", priority, thread])
        .status();
    ensure!(
        status.context("this needs chrt")?.success(),
        "this user may not schedule in real time"
    );
    Ok(())
}
