//! What a host expects of a saved state.

use serde_json::Value;

use crate::host::*;

crate::in_both_formats!(
    every_parameter_comes_back_as_it_was_saved,
    a_project_saved_in_mid_capture_does_not_begin_capturing,
    a_hosts_undo_does_not_end_a_capture,
);

/// The plugin's JSON, out of whatever the format and the host have put around it.
fn saved<H: Host>(daw: &mut Daw<H>) -> Value {
    let state = daw.host.save();
    let start = state
        .windows(10)
        .position(|bytes| bytes == br#"{"version""#);
    let mut values = serde_json::Deserializer::from_slice(&state[start.unwrap()..]).into_iter();
    values.next().unwrap().unwrap()
}

/// Of the open take, which a running capture is.
fn captured_seconds<H: Host>(daw: &mut Daw<H>) -> Option<f64> {
    let project = saved(daw)["fields"]["project"].as_str()?.to_owned();
    serde_json::from_str::<Value>(&project).unwrap()["clip"]["seconds"].as_f64()
}

fn every_parameter_comes_back_as_it_was_saved<H: Host>() {
    let (mut first, mut second) = (Daw::<H>::new(BOUNCE), Daw::<H>::new(BOUNCE));
    for normalized in [1.0, 0.0, 0.6] {
        PARAMETERS
            .iter()
            .for_each(|(id, _)| first.set(id, normalized));
        first.rest(0.01);
        second.host.restore(&first.host.save());
        assert_eq!(saved(&mut second), saved(&mut first));
    }
}

fn a_project_saved_in_mid_capture_does_not_begin_capturing<H: Host>() {
    let (mut first, mut daw) = (Daw::<H>::new(BOUNCE), Daw::<H>::new(BOUNCE));
    first.set("capture", 1.0);
    first.rest(0.01);
    daw.host.restore(&first.host.save());
    // Some hosts send each value again after a load.
    daw.set("capture", 1.0);
    daw.position = Some(0);
    daw.rest(1.0);
    assert_eq!(captured_seconds(&mut daw), None);

    for switch in [0.0, 1.0] {
        daw.set("capture", switch);
        daw.rest(0.5);
    }
    assert_eq!(captured_seconds(&mut daw), Some(0.5));
}

fn a_hosts_undo_does_not_end_a_capture<H: Host>() {
    let mut daw = Daw::<H>::new(BOUNCE);
    let before = daw.host.save();
    daw.set("capture", 1.0);
    daw.position = Some(0);
    daw.rest(0.5);
    daw.host.restore(&before);
    daw.rest(0.5);
    assert_eq!(captured_seconds(&mut daw), Some(1.0));
}
