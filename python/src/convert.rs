//! Python's values to ours, and our errors to Python's.

use std::ffi::OsString;
use std::io;
use std::path::PathBuf;

use pyo3::PyTypeInfo;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PyString};
use tasto_job::UsageError;
use tasto_job::keywords::{self, Value, WrongKeyword};

/// Its bytes, its type code and its shape.
pub type Array = (PyBackedBytes, String, Vec<usize>);

/// A sample rate, which may come as `44100.0`.
pub struct Rate(pub u32);

impl FromPyObject<'_, '_> for Rate {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        // SciPy gives the two the other way round.
        let wanted = "the rate must be a number, as in transcribe(samples, 44100)";
        let rate: f64 = object.extract().map_err(|_| PyTypeError::new_err(wanted))?;
        match f64::from(rate as u32) == rate {
            true => Ok(Self(rate as u32)),
            false => Err(PyValueError::new_err(format!(
                "the rate is {rate}: give a whole number of hertz, such as 44100"
            ))),
        }
    }
}

/// With the words that they were parsed from. A keyword that is `None` counts as not given.
pub fn options<T: clap::Args>(keywords: &Bound<PyDict>) -> PyResult<(T, Vec<OsString>)> {
    let given = keywords
        .iter()
        .map(|(name, object)| Ok((name.extract()?, value(&object)?)));
    let words = keywords::words::<T>(given.collect::<PyResult<_>>()?);
    let parsed = words.and_then(|words| Ok((keywords::parse(&words)?, words)));
    parsed.map_err(exception::<PyValueError>)
}

fn value(object: &Bound<PyAny>) -> PyResult<Value> {
    Ok(if object.is_none() {
        Value::Unset
    } else if let Ok(is_on) = object.extract() {
        Value::Switch(is_on)
    } else if !object.is_instance_of::<PyString>()
        && let Ok(items) = object.try_iter()
    {
        Value::Several(items.map(|item| word(&item?)).collect::<PyResult<_>>()?)
    } else {
        Value::One(word(object)?)
    })
}

fn word(object: &Bound<PyAny>) -> PyResult<OsString> {
    if let Ok(path_or_text) = object.extract::<PathBuf>() {
        return Ok(path_or_text.into());
    }
    // 60.0 is a whole number too.
    let number = object.str()?.extract::<String>()?;
    Ok(number.strip_suffix(".0").unwrap_or(&number).into())
}

/// With the command line's words. It is of the type `Other` unless its cause has one of its own.
pub fn exception<Other: PyTypeInfo>(error: anyhow::Error) -> PyErr {
    let error = match error.downcast::<PyErr>() {
        Ok(raised) => return raised,
        Err(error) => error,
    };
    let words = format!("{error:#}");
    let of_file = error.downcast_ref().and_then(tasto_media::Error::io_kind);
    if let Some(kind) = of_file.or(error.downcast_ref().map(io::Error::kind)) {
        io::Error::new(kind, words).into()
    } else if error.is::<WrongKeyword>() {
        PyTypeError::new_err(words)
    } else if error.is::<UsageError>() {
        PyValueError::new_err(words)
    } else {
        PyErr::new::<Other, _>(words)
    }
}
