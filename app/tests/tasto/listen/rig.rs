//! A private JACK server on the dummy driver, with a piano to play in and a synth to listen.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use jack::contrib::ClosureProcessHandler;
use jack::{AudioIn, AudioOut, Client, ClientOptions, Control, MidiIn, ProcessScope};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(120);

pub static SERVER_NAME: LazyLock<String> = LazyLock::new(|| {
    let name = format!("tasto-test-{}", std::process::id());
    // SAFETY: the only C code here that reads the environment is JACK's, which has not started.
    unsafe { std::env::set_var("JACK_DEFAULT_SERVER", &name) };
    name
});

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// A program that runs beside the test, and ends with it.
pub struct Running {
    child: Child,
    printed: Arc<Mutex<String>>,
    readers: Vec<JoinHandle<()>>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        let mut child = child
            .unwrap_or_else(|error| panic!("this test needs {:?}: {error}", command.get_program()));
        let printed = Arc::<Mutex<String>>::default();
        let pipes: [Box<dyn Read + Send>; 2] = [
            Box::new(child.stdout.take().unwrap()),
            Box::new(child.stderr.take().unwrap()),
        ];
        let readers = pipes.map(|pipe| {
            let printed = Arc::clone(&printed);
            thread::spawn(move || {
                for line in BufReader::new(pipe).lines().map_while(Result::ok) {
                    *printed.lock().unwrap() += &(line + "\n");
                }
            })
        });
        Self {
            child,
            printed,
            readers: readers.into(),
        }
    }

    pub fn printed(&self) -> String {
        self.printed.lock().unwrap().clone()
    }

    #[track_caller]
    pub fn wait_for(&self, words: &str) {
        let ended = || self.readers.iter().all(JoinHandle::is_finished);
        wait_until(&format!("\"{words}\" is printed"), || {
            ended() || self.printed().contains(words)
        });
        assert!(
            self.printed().contains(words),
            "it ended without \"{words}\": {}",
            self.printed()
        );
    }

    /// As a crash ends it.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.finish();
    }

    /// Ctrl-C. Returns whether the program ended well.
    pub fn interrupt(&mut self) -> bool {
        if self.child.try_wait().unwrap().is_none() {
            Command::new("sh")
                .arg("-c")
                .arg(format!("kill -INT {}", self.child.id()))
                .status()
                .unwrap();
        }
        self.finish()
    }

    /// Returns whether the program ended well.
    pub fn finish(&mut self) -> bool {
        let start = Instant::now();
        while self.child.try_wait().unwrap().is_none() {
            if start.elapsed() > PATIENCE {
                let _ = self.child.kill();
            }
            thread::sleep(Duration::from_millis(10));
        }
        self.readers
            .drain(..)
            .for_each(|reader| reader.join().unwrap());
        self.child.wait().unwrap().success()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.interrupt();
        if thread::panicking() {
            eprintln!("A program printed:\n{}", self.printed());
        }
    }
}

/// One process can reach one server, so tests take turns.
pub fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The server waits for slow clients (`--sync`), so no audio is lost on a busy machine.
pub fn start_server(rate: u32, block: u32) -> Running {
    let options = format!(
        "-n {} --no-realtime --sync -t 5000 -d dummy -r {rate} -p {block}",
        *SERVER_NAME
    );
    Running::start(
        Command::new("jackd")
            .args(options.split(' '))
            .env("JACK_NO_AUDIO_RESERVATION", "1"),
    )
}

fn client(name: &str) -> Client {
    let mut client = None;
    wait_until("JACK answers", || {
        client = Client::new(name, ClientOptions::NO_START_SERVER).ok();
        client.is_some()
    });
    client.unwrap().0
}

#[derive(Default)]
struct Shared {
    playing: AtomicBool,
    /// Where in the music the current cycle began, and where the next one will.
    cycle_start: AtomicUsize,
    position: AtomicUsize,
    heard_sound: AtomicBool,
    /// What the piano's footswitch sends in the next cycle.
    footswitch: Mutex<Option<Vec<u8>>>,
    /// Each message, with the sample of the music at which it came.
    midi: Mutex<Vec<(usize, [u8; 3])>>,
}

/// The clients `piano` and `synth`. They are two, as one would close a loop and cost a cycle.
pub struct Rig {
    shared: Arc<Shared>,
    length: usize,
    piano: Option<Box<dyn Send>>,
    _synth: Box<dyn Send>,
    pub patchbay: Client,
}

impl Rig {
    pub fn new(music: Vec<f32>) -> Self {
        let (shared, length) = (Arc::<Shared>::default(), music.len());
        let (piano, state) = (client("piano"), Arc::clone(&shared));
        let mut out = piano.register_port("out", AudioOut::default()).unwrap();
        let mut foot = piano
            .register_port("foot", jack::MidiOut::default())
            .unwrap();
        let play = move |_: &Client, scope: &ProcessScope| {
            let mut foot = foot.writer(scope);
            if let Some(bytes) = &state.footswitch.lock().unwrap().take() {
                foot.write(&jack::RawMidi { time: 0, bytes }).unwrap();
            }
            let out = out.as_mut_slice(scope);
            out.fill(0.0);
            if state.playing.load(SeqCst) {
                let start = state.position.fetch_add(out.len(), SeqCst);
                state.cycle_start.store(start, SeqCst);
                out.iter_mut()
                    .zip(music.iter().skip(start))
                    .for_each(|(out, sample)| *out = *sample);
            }
            Control::Continue
        };
        let (synth, state) = (client("synth"), Arc::clone(&shared));
        let midi = synth.register_port("midi", MidiIn::default()).unwrap();
        let speaker = synth.register_port("speaker", AudioIn::default()).unwrap();
        let listen = move |_: &Client, scope: &ProcessScope| {
            let start = state.cycle_start.load(SeqCst);
            let messages = midi.iter(scope).map(|message| {
                (
                    start + message.time as usize,
                    message.bytes.try_into().unwrap(),
                )
            });
            state.midi.lock().unwrap().extend(messages);
            state.heard_sound.fetch_or(
                speaker.as_slice(scope).iter().any(|&sample| sample != 0.0),
                SeqCst,
            );
            Control::Continue
        };
        Self {
            shared,
            length,
            piano: Some(Box::new(
                piano
                    .activate_async((), ClosureProcessHandler::new(play))
                    .unwrap(),
            )),
            _synth: Box::new(
                synth
                    .activate_async((), ClosureProcessHandler::new(listen))
                    .unwrap(),
            ),
            patchbay: client("patchbay"),
        }
    }

    /// Options that put the standalone between the piano and the synth.
    pub const WIRING: &str = "listen --headless --device piano --midi-port synth:midi";

    pub fn play(&self) {
        self.shared.playing.store(true, SeqCst);
    }

    pub fn play_to_the_end(&self) {
        self.play();
        wait_until("the music is over", || {
            self.shared.position.load(SeqCst) > self.length
        });
    }

    pub fn press_footswitch(&self, message: &[u8]) {
        *self.shared.footswitch.lock().unwrap() = Some(message.to_vec());
    }

    pub fn unplug_piano(&mut self) {
        self.piano = None;
    }

    pub fn heard_sound(&self) -> bool {
        self.shared.heard_sound.load(SeqCst)
    }

    /// The sample and the pitch of each note-on.
    pub fn note_ons(&self) -> Vec<(usize, u8)> {
        let midi = self.shared.midi.lock().unwrap();
        midi.iter()
            .filter(|(_, bytes)| bytes[0] == 0x90)
            .map(|&(sample, bytes)| (sample, bytes[1]))
            .collect()
    }

    /// The pitches that have had a note-on and no note-off since.
    pub fn sounding(&self) -> Vec<u8> {
        let mut sounding = Vec::new();
        for &(_, [status, pitch, _]) in self.shared.midi.lock().unwrap().iter() {
            sounding.retain(|&other| other != pitch);
            sounding.extend((status == 0x90).then_some(pitch));
        }
        sounding
    }
}
