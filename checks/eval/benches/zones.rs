//! What four zones with 48 voices cost, as a share of one core, beside one zone that only sends MIDI.

use std::time::Instant;

use tasto_perform::{Action, BuiltIn, Fonts, Instrument, Master, Plays, Setup, SoundChoice, Zone};

const RATE: usize = 48_000;
const BLOCK: usize = 64;
const SECONDS: usize = 20;
const ROUNDS: usize = 5;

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

/// The keys are held all the time, and one after another is struck again, ten each second. The
/// best round counts for each tenth of a second, so that a busy machine does not.
fn report(name: &str, setup: &Setup, keys: usize) {
    let setup = Fonts::default().prepare(setup);
    let pitch = |key: usize| 24 + 12 * (key / 4) as u8 + [0, 4, 7, 10][key % 4];
    let strike = |key| {
        let (pitch, velocity) = (pitch(key % keys) + 12, 90);
        [Action::Off { pitch }, Action::On { pitch, velocity }].map(|action| (0, action))
    };
    let mut best = [f64::INFINITY; SECONDS * 10];
    for _ in 0..ROUNDS {
        let mut instrument = Instrument::new(RATE as u32);
        for (tenth, best) in best.iter_mut().enumerate() {
            let struck = if tenth == 0 {
                0..keys
            } else {
                tenth..tenth + 1
            };
            let (mut actions, began) = (struck.flat_map(strike), Instant::now());
            for _ in 0..RATE / 10 / BLOCK {
                let (mut left, mut right) = ([0.0; BLOCK], [0.0; BLOCK]);
                let sound = [&mut left[..], &mut right[..]];
                instrument.play((&setup, Master::default()), &mut actions, sound, |_, _| {});
                std::hint::black_box((left, right));
            }
            *best = best.min(began.elapsed().as_secs_f64());
        }
    }
    let share = 100.0 * best.iter().sum::<f64>() / SECONDS as f64;
    println!("  {name}: {share:.2} %");
}
