//! An hour of audio against six minutes: the time, the memory, and whether the last notes are on time.
//!
//! `cargo xtask bench hour [OPTION...]` passes the options to `tasto transcribe`, or to `tasto separate`
//! if the first is `separate`. It fails past any of the limits below. It needs Linux and ffmpeg.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tasto_media::{AudioReader, demo};
use tasto_music::Note;

const MOST_MEGABYTES: f64 = 500.0;
const MOST_TIME_RATIO: f64 = 12.0;
const MOST_DRIFT_MS: f64 = 5.0;
const MOST_CHANGE_DB: f32 = 3.0;
/// The demo is padded to this, and repeated. It is no whole number of the engine's frames, and too
/// long to be taken for a backing.
const LOOP_SECONDS: f64 = 17.999;
const LOOP_SAMPLES: usize = (LOOP_SECONDS * RATE).round() as usize;
const LOOPS_IN_SIX_MINUTES: usize = 20;
const LOOPS_IN_AN_HOUR: usize = 10 * LOOPS_IN_SIX_MINUTES;
/// A hi-hat, so that `separate` and `--model backing` have work to do.
const BACKING: &str =
    "anoisesrc=r=48000:n=240:a=0.02:seed=1,volume='exp(-30*mod(t,0.5))':eval=frame";
const RATE: f64 = 48_000.0;

struct Run {
    seconds: f64,
    /// On a busy machine this is the steadier figure.
    processor_seconds: f64,
    megabytes: f64,
}

fn main() -> Result<()> {
    let mut options = Vec::from_iter(std::env::args().skip(1).filter(|word| word != "--bench"));
    let separates = options.first().is_some_and(|word| word == "separate");
    match separates {
        true => options.extend(["-o".into(), ".".into()]),
        false => options.insert(0, "transcribe".into()),
    }
    options.insert(1, "take.flac".into());
    let folder = tempfile::tempdir()?;
    let folder = folder.path();
    fs::write(folder.join("demo.ogg"), demo::OGG)?;
    let measure = |name: &str, loops| -> Result<Run> {
        record(folder, loops)?;
        let run = run_tasto(folder, &options)?;
        println!(
            "{name}: {:.1} s ({:.1} s of processor time), {:.0} MB",
            run.seconds, run.processor_seconds, run.megabytes
        );
        Ok(run)
    };
    let short = measure("Six minutes", LOOPS_IN_SIX_MINUTES)?;
    let long = measure("An hour", LOOPS_IN_AN_HOUR)?;
    let ratio = long.seconds / short.seconds;
    println!("The hour takes {ratio:.1} times as long.");
    match separates {
        true => check_stems(folder)?,
        false => check_notes(folder)?,
    }
    ensure!(long.megabytes < MOST_MEGABYTES, "it takes too much memory");
    ensure!(ratio <= MOST_TIME_RATIO, "it takes too long");
    Ok(())
}

fn check_notes(folder: &Path) -> Result<()> {
    let notes = tasto_media::load_midi(folder.join("take.mid"))?.notes;
    let first = lateness_ms(&notes, 0)?;
    let last = lateness_ms(&notes, LOOPS_IN_AN_HOUR - 1)?;
    println!(
        "It has {} notes. Their median onset error is {first:+.1} ms in the first loop, and {last:+.1} ms in the last.",
        notes.len()
    );
    ensure!((last - first).abs() < MOST_DRIFT_MS, "its times drift");
    Ok(())
}

/// The hi-hat is the same throughout, so the backing must be as loud at the end as at the start.
fn check_stems(folder: &Path) -> Result<()> {
    let mut backing = AudioReader::open(folder.join("take.repeating.wav"))?;
    let (mut energies, mut samples) = (vec![0.0; LOOPS_IN_AN_HOUR], 0);
    while let Some(block) = backing.next_block()? {
        let energy = energies.get_mut(samples / LOOP_SAMPLES);
        *energy.context("the stem is too long")? += block.iter().map(|it| it * it).sum::<f32>();
        samples += block.len();
    }
    ensure!(
        samples == LOOPS_IN_AN_HOUR * LOOP_SAMPLES,
        "the stem is short"
    );
    let change_db = 10.0 * (energies[LOOPS_IN_AN_HOUR - 1] / energies[0]).log10();
    println!("Its backing is {change_db:+.1} dB louder in the last loop than in the first.");
    ensure!(change_db.abs() < MOST_CHANGE_DB, "its backing changes");
    Ok(())
}

fn record(folder: &Path, loops: usize) -> Result<()> {
    let make = format!(
        "-nostdin -v error -y -i demo.ogg -ac 2 -sample_fmt s16 \
         -filter_complex {BACKING}[hat];[0]aresample={RATE},apad=whole_len={LOOP_SAMPLES},aloop={}:{LOOP_SAMPLES},\
         asetpts=N/SR/TB[piano];[piano][hat]amix=duration=first:normalize=0 take.flac",
        loops - 1
    );
    let made = Command::new("ffmpeg")
        .args(make.split_whitespace())
        .current_dir(folder)
        .status();
    ensure!(
        made.context("this needs ffmpeg")?.success(),
        "ffmpeg failed"
    );
    Ok(())
}

fn run_tasto(folder: &Path, arguments: &[String]) -> Result<Run> {
    let (began, spent_before) = (Instant::now(), seconds_of_children()?);
    let program = std::env::var_os("TASTO_PROGRAM").context("run `cargo xtask bench hour`")?;
    let mut tasto = Command::new(program)
        .args(arguments)
        .current_dir(folder)
        .spawn()?;
    let mut megabytes = None;
    while tasto.try_wait()?.is_none() {
        megabytes = peak_megabytes(tasto.id()).or(megabytes);
        std::thread::sleep(Duration::from_millis(5));
    }
    ensure!(tasto.wait()?.success(), "tasto failed");
    Ok(Run {
        seconds: began.elapsed().as_secs_f64(),
        processor_seconds: seconds_of_children()? - spent_before,
        megabytes: megabytes.context("tasto ended before it could be measured")?,
    })
}

/// The processor time of all the programs that this one has waited for.
fn seconds_of_children() -> Result<f64> {
    const TICKS_PER_SECOND: f64 = 100.0;
    let stat = fs::read_to_string("/proc/self/stat").context("this needs Linux's /proc")?;
    let user_and_system = stat.split(' ').skip(15).take(2).map(str::parse::<f64>);
    Ok(user_and_system.sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
}

/// The most that a process has had resident so far.
fn peak_megabytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let mut words = status
        .split_whitespace()
        .skip_while(|&word| word != "VmHWM:");
    Some(words.nth(1)?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// The median by which the notes of one loop are later than the score.
fn lateness_ms(found: &[Note], index: usize) -> Result<f64> {
    let score = demo::notes();
    let lateness = |played: &Note| {
        let onset = played.onset + index as f64 * LOOP_SECONDS;
        let same_key = found.iter().filter(|note| note.pitch == played.pitch);
        same_key
            .map(|note| 1000.0 * (note.onset - onset))
            .find(|ms| ms.abs() < 50.0)
    };
    let mut errors: Vec<_> = score.iter().filter_map(lateness).collect();
    ensure!(
        10 * errors.len() >= 9 * score.len(),
        "loop {index} has only {} of its {} notes within 50 ms",
        errors.len(),
        score.len()
    );
    errors.sort_by(f64::total_cmp);
    Ok(errors[errors.len() / 2])
}
