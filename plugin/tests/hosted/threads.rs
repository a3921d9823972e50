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

fn play_on_the_audio_thread(host: &mut Clap) {
    thread::scope(|scope| drop(scope.spawn(|| play(&mut host.audio, &[0.0; 64]))));
}

fn takes_restart_request(host: &Clap) -> bool {
    host.instance
        .access_shared_handler(|shared| shared.wants_restart.swap(false, Relaxed))
}

/// A latency may be announced only during activation, however late the host serves the plugin.
#[test]
fn only_a_change_of_timing_asks_for_a_restart_which_announces_the_latency() {
    for is_served_late in [false, true] {
        let mut host = Clap::load(BOUNCE);
        host.set(parameter_number("timing"), 1.0);
        play_on_the_audio_thread(&mut host);
        if is_served_late {
            host.deactivate();
        }
        host.instance.call_on_main_thread_callback();
        for _ in 0..2 {
            if takes_restart_request(&host) {
                host.restart(BOUNCE);
            }
        }
        let changes = host
            .instance
            .access_handler(|main| main.latency_changes.take());
        assert_eq!(changes, [true], "served late: {is_served_late}");
        assert!(host.latency() > 0);
        for (id, _) in PARAMETERS {
            host.set(parameter_number(id), 1.0);
            play_on_the_audio_thread(&mut host);
            host.instance.call_on_main_thread_callback();
            assert!(!takes_restart_request(&host), "{id}");
        }
    }
}
