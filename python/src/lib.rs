//! `tasto._native`: `tasto_job` for Python. `tasto/__init__.py` gives it its public form.
//!
//! Results cross as the JSON of the command line's reports, so the two cannot differ.

#![cfg(feature = "extension")]

mod convert;
mod interruptible;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::sync::{Mutex, MutexGuard, PoisonError};

    use pyo3::exceptions::{PyOSError, PyValueError};
    use pyo3::prelude::*;
    use pyo3::types::PyDict;
    use tasto_job::{Options, Recording, Transcriber, report};
    use tasto_media::{ReadOptions, SampleArray};
    use tasto_music::Event;

    use crate::convert::{self, Array, Rate};
    use crate::interruptible;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn transcribe_file(path: PathBuf, options: &Bound<PyDict>) -> PyResult<Transcribed> {
        transcribe(options, move |reading| Recording::open(&path, reading))
    }

    #[pyfunction]
    fn transcribe_array(
        array: Array,
        rate: Rate,
        options: &Bound<PyDict>,
    ) -> PyResult<Transcribed> {
        transcribe(options, move |reading| {
            let (bytes, type_code, shape) = array;
            Recording::of_array(
                SampleArray::new(bytes, &type_code, &shape, rate.0, None)?,
                reading,
            )
        })
    }

    fn transcribe(
        keywords: &Bound<PyDict>,
        open: impl FnOnce(&ReadOptions) -> anyhow::Result<Recording> + Send + 'static,
    ) -> PyResult<Transcribed> {
        let (options, words) = convert::options::<Options>(keywords)?;
        let outcome = interruptible::run(keywords.py(), move |monitor| {
            let transcriber = Transcriber::new(options)?;
            let recording = open(&ReadOptions {
                cancelled: monitor.cancel_flag(),
                ..transcriber.options().reading.options()
            })?;
            let mut transcribed = transcriber.run(recording, monitor)?;
            (transcribed.warnings).extend_from_slice(transcriber.warnings());
            Ok(transcribed)
        })?;
        outcome
            .map(|transcribed| Transcribed(transcribed, words))
            .map_err(convert::exception::<PyValueError>)
    }

    #[pyfunction]
    fn save_stored(py: Python, stored: &str, path: PathBuf) -> PyResult<Saved> {
        py.detach(|| tasto_job::Transcribed::from_stored(stored)?.save(&path))
            .map_err(convert::exception::<PyOSError>)
    }

    /// The paths, and the warnings.
    type Saved = (Vec<PathBuf>, Vec<String>);

    /// With the words of its options.
    #[pyclass(frozen)]
    struct Transcribed(tasto_job::Transcribed, Vec<OsString>);

    #[pymethods]
    impl Transcribed {
        fn report(&self, py: Python) -> String {
            py.detach(|| report::of(&self.0).to_string())
        }

        fn summary(&self) -> String {
            self.0.summary()
        }

        fn stored(&self, py: Python) -> String {
            py.detach(|| self.0.to_stored(&self.1))
        }

        fn save(&self, py: Python, path: PathBuf) -> PyResult<Saved> {
            py.detach(|| self.0.save(&path))
                .map_err(convert::exception::<PyOSError>)
        }
    }

    #[pyclass(frozen)]
    struct Live(Mutex<tasto_job::Live>);

    #[pymethods]
    impl Live {
        #[new]
        fn new(rate: Rate, channels: usize, options: &Bound<PyDict>) -> PyResult<Self> {
            let live = tasto_job::Live::new(rate.0, channels, &convert::options(options)?.0);
            Ok(Self(Mutex::new(
                live.map_err(convert::exception::<PyValueError>)?,
            )))
        }

        fn push(&self, py: Python, block: Array) -> PyResult<Vec<String>> {
            let (bytes, type_code, shape) = block;
            let go_on = || Ok(Python::attach(|py| py.check_signals())?);
            let events = py.detach(|| self.engine().push(bytes, &type_code, &shape, go_on));
            events
                .map(as_json)
                .map_err(convert::exception::<PyValueError>)
        }

        fn release_all(&self, py: Python) -> Vec<String> {
            as_json(py.detach(|| self.engine().release_all()))
        }
    }

    impl Live {
        /// Never with the GIL, which the thread that holds the engine may be waiting for.
        fn engine(&self) -> MutexGuard<'_, tasto_job::Live> {
            self.0.lock().unwrap_or_else(PoisonError::into_inner)
        }
    }

    fn as_json(events: Vec<Event>) -> Vec<String> {
        Vec::from_iter(
            events
                .into_iter()
                .map(|event| report::of_event(event).to_string()),
        )
    }
}
