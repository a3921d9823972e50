//! What four zones with 48 voices cost, as a share of one core, beside one zone that only sends MIDI.

use std::time::Instant;

use tasto_perform::{Action, BuiltIn, Fonts, Instrument, Master, Plays, Setup, SoundChoice, Zone};

const RATE: usize = 48_000;
const BLOCK: usize = 64;
const SECONDS: usize = 2;
const ROUNDS: usize = 10;

fn main() {
    use BuiltIn::{ElectricPiano, FingerBass, Organ, Pad, Strings};
    use Plays::{Bass, Chord, EveryNote};
    let layers = [Pad, Strings, Organ, ElectricPiano].map(|sound| (sound, EveryNote));
    let band = [(Pad, Chord), (FingerBass, Bass), layers[1], layers[3]];
    println!("The share of one core, in blocks of {BLOCK} samples at {RATE} Hz:");
    report("one zone, MIDI only, 12 keys", &Setup::plain(), 12);
    report("four layers of 12 keys", &setup(&layers), 12);
    report("chord, bass and two layers of 22 keys", &setup(&band), 22);
}

fn setup(zones: &[(BuiltIn, Plays)]) -> Setup {
    let zone = |(&(sound, plays), channel)| Zone {
        sound: Some(SoundChoice::BuiltIn(sound)),
        plays,
        channel: Some(channel),
        ..Zone::default()
    };
    Setup {
        name: String::new(),
        zones: zones.iter().zip(1..).map(zone).collect(),
    }
}

/// The keys are struck together and held. Each block's best round counts, so that a busy machine
/// does not.
fn report(name: &str, setup: &Setup, keys: u8) {
    let setup = Fonts::default().prepare(setup);
    let strike = |key: u8| {
        let pitch = 36 + 12 * (key / 4) + [0, 4, 7, 10][usize::from(key % 4)];
        (
            0,
            Action::On {
                pitch,
                velocity: 90,
            },
        )
    };
    let mut best = vec![f64::INFINITY; SECONDS * RATE / BLOCK];
    for _ in 0..ROUNDS {
        let (mut instrument, mut actions) = (Instrument::new(RATE as u32), (0..keys).map(strike));
        for best in &mut best {
            let (mut left, mut right, began) = ([0.0; BLOCK], [0.0; BLOCK], Instant::now());
            let sound = [&mut left[..], &mut right[..]];
            instrument.play((&setup, Master::default()), &mut actions, sound, |_, _| {});
            std::hint::black_box((left, right));
            *best = best.min(began.elapsed().as_secs_f64());
        }
    }
    let share = 100.0 * best.iter().sum::<f64>() / SECONDS as f64;
    println!("  {name}: {share:.2} %");
}
