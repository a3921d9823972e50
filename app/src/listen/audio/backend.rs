//! What the microphone and the speakers both need of cpal.

use anyhow::{Context, Result};
use cpal::traits::DeviceTrait;
use cpal::{Device, ErrorKind, Host};

/// Calls a function that is generic over the sample type with the type of a `cpal::SampleFormat`.
macro_rules! with_sample_type {
    ($format:expr, $function:ident $arguments:tt) => {
        with_sample_type!($format, $function $arguments, F32 f32, F64 f64, I8 i8, I16 i16, I24 cpal::I24, I32 i32, I64 i64,
            U8 u8, U16 u16, U24 cpal::U24, U32 u32, U64 u64)
    };
    ($format:expr, $function:ident $arguments:tt, $($name:ident $sample:ty),*) => {
        match $format {
            $(cpal::SampleFormat::$name => $function::<$sample> $arguments,)*
            other => Err(anyhow::anyhow!("its sample format, {other}, is not supported")),
        }
    };
}
pub(super) use with_sample_type;

pub fn host(system: &str) -> Result<Host> {
    let id = cpal::available_hosts()
        .into_iter()
        .find(|id| id.name() == system);
    Ok(cpal::host_from_id(id.with_context(|| {
        format!("there is no audio system {system}")
    })?)?)
}

/// Each with its ID.
pub fn identified<E>(
    devices: Result<impl Iterator<Item = Device>, E>,
) -> impl Iterator<Item = (String, Device)> {
    let devices = devices.into_iter().flatten();
    devices.filter_map(|device| Some((device.id().ok()?.id().to_owned(), device)))
}

pub fn name_of(device: &Device) -> Option<String> {
    Some(device.description().ok()?.name().to_owned())
}

/// The ID and the name of each.
pub fn described<E>(devices: Result<impl Iterator<Item = Device>, E>) -> Vec<(String, String)> {
    let named = |(id, device): (String, Device)| (id.clone(), name_of(&device).unwrap_or(id));
    identified(devices).map(named).collect()
}

/// Whether the stream goes on by itself after this error.
pub fn is_transient(error: &cpal::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Xrun | ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied
    )
}
