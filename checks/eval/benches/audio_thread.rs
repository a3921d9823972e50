//! The audio thread's share of a 64-sample block, with the worker running beside it.
//!
//! Blocks come in real time, as from a sound card. Faster, the processor would take it for a
//! bounce and wait for the worker.

use std::time::{Duration, Instant};

use tasto_session::{Processor, Session, Transport};

const RATE: u32 = 48_000;
const BLOCK: usize = 64;
const SECONDS: usize = 20;

fn main() -> Result<(), tasto_session::Error> {
    let session = Session::new();
    let mut processor = Processor::new(&session, RATE, BLOCK)?;
    // Played a little sharp, which costs the same.
    let demo = tasto_media::demo::audio().samples;
    let period = Duration::from_secs_f64(BLOCK as f64 / f64::from(RATE));
    let blocks = SECONDS * RATE as usize / BLOCK;
    let (mut shares, mut events) = (Vec::with_capacity(blocks), 0);

    let mut due = Instant::now();
    for block in demo.as_chunks::<BLOCK>().0.iter().cycle().take(blocks) {
        let (mut left, mut right) = (*block, *block);
        // A sound card does not make up for lost time with a burst of blocks.
        due = (due + period).max(Instant::now());
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
        let began = Instant::now();
        processor.process(&mut [&mut left, &mut right], &Transport::default(), |_| {
            events += 1;
            true
        });
        shares.push(100.0 * began.elapsed().div_duration_f64(period));
    }

    shares.sort_by(f64::total_cmp);
    let mean = shares.iter().sum::<f64>() / blocks as f64;
    let (median, tail) = (shares[blocks / 2], shares[blocks * 999 / 1000]);
    println!(
        "The audio thread's share of a {BLOCK}-sample stereo block at {RATE} Hz, over {blocks} blocks:"
    );
    println!("  mean {mean:.2} %, median {median:.2} %, 99.9th percentile {tail:.2} %");
    println!("  {events} MIDI events, {} overruns", session.overruns());
    Ok(())
}
