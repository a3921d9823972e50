//! Eight instances in one long bounce, with all that a host may do to them.
//!
//! It counts the threads and the memory of the whole process, so it must run alone:
//! `cargo xtask soak` sees to that.

use std::time::{Duration, Instant};
use std::{env, fs, thread};

use crate::clap::Clap;
use crate::host::*;
use crate::vst3::Vst3;

const INSTANCES_OF_EACH_FORMAT: u64 = 4;
const RATES: [u32; 6] = [8_000, 22_050, 44_100, 48_000, 96_000, 192_000];
const LARGEST_BLOCKS: [usize; 4] = [64, 256, 1024, 4096];
const MUSIC_SECONDS: f64 = 12.0;
/// After each lap the instances are brought to rest, and examined.
const LAP_SECONDS: f64 = 20.0;
/// The instances take turns of this length, so that all their workers run at once.
const TURN_SECONDS: f64 = 0.05;
/// One lap in so many has captures, and so has the first, after which the heap's baseline is taken.
const LAPS_PER_CAPTURING_LAP: usize = 10;
const FIRST_CAPTURING_LAP: usize = 3;
/// Each capture stays as a take. Besides its samples, each unbroken stretch of one may keep this
/// much: its analysis, and the unused ends of two pages of audio.
const BYTES_PER_CAPTURED_STRETCH: usize = 384 << 10;
const DISTURBANCES_PER_SECOND: f64 = 2.0;
/// The live view remembers what was played, up to a limit, in a list that grows by doubling.
const BYTES_PER_REMEMBERED_NOTE: usize = 256;
const SPARE_BYTES: usize = 256 << 10;

#[test]
#[ignore = "runs alone, in `cargo xtask soak`"]
fn no_crash_stuck_note_leaked_thread_or_growing_memory() {
    let minutes = env::var("TASTO_SOAK_MINUTES").map_or(1.0, |text| text.parse().unwrap());
    let laps = (minutes * 60.0 / LAP_SECONDS).ceil().max(3.0) as usize;
    let music = RATES.map(|rate| piano(rate, MUSIC_SECONDS));
    let threads_of_the_host = threads();
    let mut tracks: Vec<Box<dyn Soaking>> = Vec::new();
    for seed in 0..INSTANCES_OF_EACH_FORMAT {
        tracks.push(Box::new(Track::<Clap>::new(2 * seed, &music)));
        tracks.push(Box::new(Track::<Vst3>::new(2 * seed + 1, &music)));
    }
    let threads_at_rest = threads();

    let (mut notes, mut budget, mut baseline) = (0, SPARE_BYTES, None);
    for lap in 1..=laps {
        let may_capture = lap == 1 || lap % LAPS_PER_CAPTURING_LAP == FIRST_CAPTURING_LAP;
        for _ in 0..(LAP_SECONDS / TURN_SECONDS) as usize {
            tracks
                .iter_mut()
                .for_each(|track| track.take_turn(may_capture));
        }
        for track in &mut tracks {
            let (new_notes, captured_bytes) = track.examine();
            notes += new_notes;
            budget += new_notes * BYTES_PER_REMEMBERED_NOTE;
            // The first lap's captures are part of the baseline.
            budget += baseline.map_or(0, |_| captured_bytes);
        }
        expect_threads(threads_at_rest);
        let baseline = *baseline.get_or_insert_with(settled_heap_bytes);
        // The housekeeping threads tidy up in their own time.
        assert!(
            soon(|| heap_bytes() <= baseline + budget),
            "in {lap} laps the heap grew from {baseline} to {} bytes, and may grow by {budget}",
            heap_bytes()
        );
        if lap <= FIRST_CAPTURING_LAP || lap == laps || lap.is_multiple_of(30) {
            println!(
                "{:5.1} min: {notes} notes, {} threads, {:.1} MB on the heap of {:.1} allowed, {:.0} MB resident",
                lap as f64 * LAP_SECONDS / 60.0,
                threads(),
                heap_bytes() as f64 / 1e6,
                (baseline + budget) as f64 / 1e6,
                status("VmRSS:") as f64 * 1024.0 / 1e6
            );
        }
    }
    drop(tracks);
    expect_threads(threads_of_the_host);
}

/// A track of either format.
trait Soaking {
    fn take_turn(&mut self, may_capture: bool);
    /// Checks that no note is stuck and that new ones are found. Returns how many the lap had, and
    /// the bytes that its captures may keep.
    fn examine(&mut self) -> (usize, usize);
}

struct Track<'a, H> {
    daw: Daw<H>,
    dice: fastrand::Rng,
    /// At each of `RATES`.
    music: &'a [Vec<f32>],
    /// Seconds into the music, and how many this track has yet to play to catch up.
    place: f64,
    owed: f64,
    factory_state: Vec<u8>,
    saved_state: Vec<u8>,
    is_capturing: bool,
    /// Where the next block continues what has been captured.
    captured_until: Option<i64>,
    captured_bytes: usize,
}

impl<'a, H: Host> Track<'a, H> {
    fn new(seed: u64, music: &'a [Vec<f32>]) -> Self {
        let mut daw = Daw::<H>::new(BOUNCE);
        let factory_state = daw.host.save();
        Self {
            daw,
            dice: fastrand::Rng::with_seed(seed),
            music,
            place: 0.0,
            owed: 0.0,
            saved_state: factory_state.clone(),
            factory_state,
            is_capturing: false,
            captured_until: None,
            captured_bytes: 0,
        }
    }

    fn music(&self) -> &'a [f32] {
        let rate = RATES.iter().position(|&rate| rate == self.daw.setup.rate);
        &self.music[rate.unwrap()]
    }

    fn restart(&mut self, setup: Setup) {
        self.daw.setup = setup;
        self.daw.host.restart(setup);
    }

    /// A loaded state may have moved the switch, so it first goes back to what is happening.
    fn set_capture(&mut self, is_on: bool) {
        for switch in [self.is_capturing, is_on] {
            self.daw.set("capture", switch.into());
            self.daw.play(&[0.0]);
        }
        (self.is_capturing, self.captured_until) = (is_on, None);
    }

    fn disturb(&mut self, may_capture: bool) {
        let (daw, dice) = (&mut self.daw, &mut self.dice);
        match dice.u8(..26) {
            0 => daw.host.reset(),
            1 => daw.position = Some(daw.samples(30.0 * dice.f64()) as i64),
            2 => daw.position = dice.bool().then_some(0),
            3 => self.saved_state = daw.host.save(),
            4 => daw.host.restore(&self.saved_state),
            5 => daw.host.restore(&H::wrap(STATE_V1)),
            // Or it would spend most of its time deaf.
            6 | 7 => daw.host.restore(&self.factory_state),
            8 => {
                let setup = Setup {
                    rate: dice.choice(RATES).unwrap(),
                    block: dice.choice(LARGEST_BLOCKS).unwrap(),
                    paced: false,
                };
                self.restart(setup);
            }
            9..14 => daw.set("setup", setup_at(dice.usize(..6))),
            _ => match dice.choice(PARAMETERS).unwrap().0 {
                "capture" => {
                    let is_on = dice.bool() && may_capture;
                    self.set_capture(is_on);
                }
                name => daw.set(name, dice.f64()),
            },
        }
    }

    /// On a busy machine the worker may be behind, so a note has some seconds in which to end.
    fn fall_silent(&mut self) {
        let daw = &mut self.daw;
        daw.position = None;
        daw.rest(1.0);
        for _ in 0..20 {
            if !daw.sounding().is_empty() {
                daw.rest(0.5);
            }
        }
        assert!(daw.sounding().is_empty(), "stuck: {:?}", daw.sounding());
        let pedal = daw
            .midi
            .iter()
            .rfind(|event| matches!(event.1, Message::Pedal { .. }));
        assert!(pedal.is_none_or(|event| event.1 == Message::Pedal { down: false }));
    }
}

impl<H: Host> Soaking for Track<'_, H> {
    fn take_turn(&mut self, may_capture: bool) {
        self.owed += TURN_SECONDS;
        while self.owed > 0.0 {
            let rest = &self.music()[self.daw.samples(self.place)..];
            let length = self.dice.usize(1..=self.daw.setup.block).min(rest.len());
            if self.is_capturing && self.daw.position.is_some() {
                let is_new = self.captured_until != self.daw.position;
                self.captured_until = self.daw.position.map(|sample| sample + length as i64);
                self.captured_bytes +=
                    size_of_val(&rest[..length]) + usize::from(is_new) * BYTES_PER_CAPTURED_STRETCH;
            }
            self.daw.play(&rest[..length]);
            let seconds = length as f64 / f64::from(self.daw.setup.rate);
            self.owed -= seconds;
            self.place += seconds;
            if length == rest.len() {
                self.place = 0.0;
            }
            if self.dice.f64() < seconds * DISTURBANCES_PER_SECOND {
                self.disturb(may_capture);
            }
        }
    }

    fn examine(&mut self) -> (usize, usize) {
        self.set_capture(false);
        self.fall_silent();
        // A clip and a profile are kept once they have been loaded, so every lap has them.
        self.daw.host.restore(&H::wrap(STATE_V1));
        self.saved_state = self.factory_state.clone();
        self.daw.host.restore(&self.factory_state);
        self.restart(BOUNCE);
        self.daw.rest(1.0);
        let before = self.daw.struck().len();
        self.daw.play(&self.music()[..self.daw.samples(0.9)]);
        self.fall_silent();
        let struck = self.daw.struck();
        let mut keys: Vec<_> = struck[before..].iter().map(|note| note.1).collect();
        keys.sort_unstable();
        assert_eq!(keys, [55, 59, 62, 74], "the demo's first chord");
        self.daw.midi = Vec::new();
        (struck.len(), std::mem::take(&mut self.captured_bytes))
    }
}

/// Whether it holds within a minute. A cancelled job takes a moment to end.
fn soon(holds: impl Fn() -> bool) -> bool {
    let began = Instant::now();
    while !holds() {
        if began.elapsed() > Duration::from_secs(60) {
            return false;
        }
        thread::sleep(Duration::from_millis(20));
    }
    true
}

#[track_caller]
fn expect_threads(most: usize) {
    assert!(
        soon(|| threads() <= most),
        "{} threads, and there were {most}",
        threads()
    );
}

fn threads() -> usize {
    status("Threads:")
}

fn status(field: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let mut words = status.split_whitespace().skip_while(|&word| word != field);
    words.nth(1).unwrap().parse().unwrap()
}

/// The least over half a second, in which the last jobs give back what they held.
fn settled_heap_bytes() -> usize {
    let read = |_| {
        thread::sleep(Duration::from_millis(20));
        heap_bytes()
    };
    (0..25).map(read).min().unwrap()
}

/// What is allocated and not yet freed. The bundles use the C library's allocator, as this does.
fn heap_bytes() -> usize {
    // SAFETY: it only reads the allocator's counters.
    let heap = unsafe { libc::mallinfo2() };
    heap.uordblks + heap.hblkhd
}
