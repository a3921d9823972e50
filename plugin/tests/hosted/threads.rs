//! CLAP's threading rules, with the audio on a thread of its own as in a DAW.

use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use clack_extensions::state::PluginState;

use crate::clap::{AudioSide, Clap};
use crate::host::*;

/// Returns the events, as if all were in one block.
fn play(side: &mut AudioSide, audio: &[f32]) -> Vec<(usize, Message)> {
    let blocks = audio.chunks(BOUNCE.block);
    blocks
        .flat_map(|block| side.process(&mut [block.to_vec(), block.to_vec()], None))
        .collect()
}

#[test]
fn state_is_loaded_and_saved_while_the_audio_thread_runs() {
    let mut daw = Daw::around(Clap::linked_in(BOUNCE), BOUNCE);
    // The mode of the other state, since each change of mode leaves the engine deaf for a moment.
    daw.set("mode", 1.0);
    daw.rest(0.01);
    let states = [Clap::wrap(STATE_V1), daw.host.save()];
    let Clap { audio, instance } = &mut daw.host;
    let plugin = instance.plugin_handle();
    let state: PluginState = plugin.get_extension().unwrap();
    daw.midi = thread::scope(|scope| {
        let audio_thread = scope.spawn(|| play(audio, &piano(BOUNCE.rate, 10.0)));
        while !audio_thread.is_finished() {
            for saved in &states {
                state.load(&plugin, &mut &saved[..]).unwrap();
                state.save(&plugin, &mut Vec::new()).unwrap();
                thread::sleep(std::time::Duration::from_millis(5));
            }
        }
        audio_thread.join().unwrap()
    });
    daw.rest(1.0);
    assert!(daw.struck().len() > 20);
    assert!(daw.sounding().is_empty());
    assert_eq!(daw.host.audio.allocations, 0);
}

/// A latency may change only while the plugin is inactive, and is announced on the main thread.
#[test]
fn only_a_change_of_timing_asks_for_a_restart_which_announces_the_latency() {
    let mut host = Clap::load(BOUNCE);
    let wants_restart_after = |host: &mut Clap, id| {
        host.set(parameter_number(id), 1.0);
        thread::scope(|scope| drop(scope.spawn(|| play(&mut host.audio, &[0.0; 64]))));
        host.instance.call_on_main_thread_callback();
        host.instance
            .access_shared_handler(|shared| shared.wants_restart.swap(false, Relaxed))
    };
    let was_told = |host: &Clap| {
        host.instance
            .access_handler(|main| main.latency_changed.get())
    };

    assert!(wants_restart_after(&mut host, "timing") && !was_told(&host));
    host.restart(BOUNCE);
    assert!(was_told(&host) && host.latency() > 0);
    for (id, _) in PARAMETERS {
        assert!(!wants_restart_after(&mut host, id), "{id}");
    }
}
