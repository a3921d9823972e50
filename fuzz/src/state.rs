//! Any state leaves a plugin whose own state can be saved and loaded.

#![no_main]

use std::sync::LazyLock;

use tasto_plugin::Session;

static SESSION: LazyLock<Session> = LazyLock::new(Session::new);

libfuzzer_sys::fuzz_target!(|json: &str| {
    if SESSION.load_state(json).is_ok() {
        SESSION.load_state(&SESSION.save_state()).unwrap();
    }
});
