//! Opens a VST3 bundle's editor in a bare host and loops a recording through it, unheard.
//!
//! `cargo run --release -p tasto-plugin --example preview -- target/bundled/Tasto.vst3 [AUDIO]`

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use vst3_host::{AudioBuffers, PluginWindow, Vst3Host};

const BLOCK: usize = 256;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths = std::env::args_os().skip(1);
    let bundle = paths
        .next()
        .ok_or("name a VST3 bundle, and a recording if not the demo")?;
    let audio = match paths.next() {
        Some(path) => tasto_media::AudioReader::open(path)?.read_all(3600.0)?,
        None => tasto_media::demo::audio(),
    };
    let rate = f64::from(audio.sample_rate);
    let mut host = Vst3Host::builder()
        .sample_rate(rate)
        .block_size(BLOCK)
        .input_channels(2)
        .build()?;
    let mut plugin = host.load_plugin(bundle)?;
    plugin.start_processing()?;
    let plugin = Arc::new(Mutex::new(plugin));
    let mut window = PluginWindow::new(Arc::clone(&plugin));
    window.open()?;

    let mut due = Instant::now();
    for block in audio.samples.chunks(BLOCK).cycle() {
        window.service_platform_events()?;
        if window.closed_by_user() {
            break;
        }
        let mut buffers = AudioBuffers::new(2, 2, block.len(), rate);
        buffers.inputs.fill(block.to_vec());
        let mut plugin = plugin.lock().map_err(|_| "the host's window failed")?;
        plugin.service_run_loop();
        plugin.process_audio(&mut buffers)?;
        plugin.take_output_events();
        drop(plugin);
        due += Duration::from_secs_f64(block.len() as f64 / rate);
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
    Ok(())
}
