//! The parameters and the project together, in the form that the framework gives to hosts. The
//! standalone saves the same form.

use std::collections::BTreeMap;

use nice_plug::plugin::{ParamValue, PluginState};
use nice_plug::prelude::{ParamPtr, Params};

use crate::error::Error;
use crate::params::{CAPTURE_ID, Parameters};

/// Brings stored values into range, which the framework does not. The Capture switch moves among
/// the fields, so that only [`restore_capture_switch`] sets it.
pub fn sanitise(state: &mut PluginState) {
    let params = Parameters::default();
    for (id, param, _) in params.param_map() {
        // SAFETY: `param` points into `params`.
        let (least, most) = unsafe { (param.preview_plain(0.0), param.preview_plain(1.0)) };
        match state.params.get_mut(&id) {
            Some(ParamValue::F32(value)) => *value = value.max(least).min(most),
            Some(ParamValue::I32(value)) => *value = (*value).clamp(least as i32, most as i32),
            _ => {}
        }
    }
    if let Some(ParamValue::Bool(is_on)) = state.params.remove(CAPTURE_ID) {
        state.fields.insert(CAPTURE_ID.into(), is_on.to_string());
    }
    // An older project plays as it did, whatever the instance that opens it was doing.
    for id in ["pedal", "mute_zones", "midi_control"] {
        (state.params.entry(id.into())).or_insert(ParamValue::Bool(false));
    }
    (state.params.entry("setup".into())).or_insert(ParamValue::I32(1));
}

/// For a host, which expects every parameter back as it was saved. No capture begins or ends by it.
pub fn restore_capture_switch(params: &Parameters, fields: &BTreeMap<String, String>) {
    if let Some(is_on) = fields.get(CAPTURE_ID).and_then(|text| text.parse().ok()) {
        params.restore_capture_switch(is_on);
    }
}

pub(crate) fn to_json(params: &Parameters, fields: BTreeMap<String, String>) -> String {
    let stored = |(id, param, _): (String, ParamPtr, String)| {
        // SAFETY: `param` points into `params`.
        let plain = unsafe { param.unmodulated_plain_value() };
        let value = match param {
            ParamPtr::FloatParam(_) => ParamValue::F32(plain),
            ParamPtr::IntParam(_) | ParamPtr::EnumParam(_) => ParamValue::I32(plain as i32),
            ParamPtr::BoolParam(_) => ParamValue::Bool(plain > 0.5),
        };
        (id, value)
    };
    let state = PluginState {
        version: env!("CARGO_PKG_VERSION").to_owned(),
        params: params.param_map().into_iter().map(stored).collect(),
        fields,
    };
    serde_json::to_string(&state).unwrap_or_default()
}

/// Sets the parameters but for Capture, and returns the other fields.
pub(crate) fn load_json(
    params: &Parameters,
    json: &str,
) -> Result<BTreeMap<String, String>, Error> {
    let mut state: PluginState = serde_json::from_str(json)
        .map_err(|cause| Error::new(format!("the saved state is damaged ({cause})")))?;
    sanitise(&mut state);
    for (id, param, _) in params.param_map() {
        let plain = match (state.params.get(&id), param) {
            (Some(&ParamValue::F32(value)), _) => value,
            (Some(&ParamValue::I32(value)), _) => value as f32,
            (Some(&ParamValue::Bool(value)), _) => f32::from(value),
            (Some(ParamValue::String(choice)), ParamPtr::EnumParam(choices)) => {
                // SAFETY: `choices` points into `params`.
                unsafe { (*choices).set_from_id(choice) };
                continue;
            }
            _ => continue,
        };
        // SAFETY: `param` points into `params`.
        params.set_normalized(param, unsafe { param.preview_normalized(plain) });
    }
    state.fields.remove(CAPTURE_ID);
    Ok(state.fields)
}
