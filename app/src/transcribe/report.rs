//! What became of each file: a line of text or JSON as soon as it is done, or one document at the end.

use std::collections::BTreeMap;
use std::process::ExitCode;

use anyhow::Result;
use serde_json::{Value, json};
use tasto_job::Transcribed;
use tasto_job::report::{self, VERSION};

use super::arguments::Arguments;
use super::plan::{Job, Output};
use crate::{console, pipes};

pub struct Report<'a> {
    arguments: &'a Arguments,
    /// With `--json`, the entry of each job, by its number.
    entries: BTreeMap<usize, Value>,
    /// The input of each job that `--resume` passed over, by its number.
    skipped: BTreeMap<usize, String>,
    search_errors: Vec<String>,
    files: usize,
    failures: usize,
}

impl<'a> Report<'a> {
    pub fn new(arguments: &'a Arguments, search_errors: &[anyhow::Error]) -> Self {
        let search_errors = Vec::from_iter(search_errors.iter().map(ToString::to_string));
        for error in search_errors.iter().filter(|_| arguments.json_lines) {
            console::say_json(&json!({ "version": VERSION, "input": null, "error": error }));
        }
        Self {
            arguments,
            entries: BTreeMap::new(),
            skipped: BTreeMap::new(),
            search_errors,
            files: 0,
            failures: 0,
        }
    }

    pub fn add(&mut self, index: usize, job: &Job, outcome: &Result<Option<Transcribed>>) {
        self.files += 1;
        let outcome = match outcome {
            Ok(None) => {
                let input = job.input.to_string_lossy();
                self.skipped.insert(index, input.into());
                return;
            }
            Ok(Some(transcribed)) => {
                console::warn_of(&job.input, &transcribed.warnings);
                Ok(transcribed)
            }
            Err(error) => {
                self.failures += 1;
                console::error(error);
                Err(error)
            }
        };
        if self.arguments.json {
            self.entries.insert(index, entry(job, outcome));
        } else if self.arguments.json_lines {
            console::say_json(&entry(job, outcome));
        } else if let Ok(transcribed) = outcome {
            match job.output {
                Output::Files(_) => console::say(console::one_line(summary(job, transcribed))),
                Output::Printed(_) => console::inform(summary(job, transcribed)),
            }
        }
    }

    pub fn finish(self) -> ExitCode {
        let (files, failures, skipped) = (self.files, self.failures, self.skipped.len());
        if self.arguments.json {
            console::say_json(&json!({
                "version": VERSION,
                "files": Vec::from_iter(self.entries.into_values()),
                "skipped": Vec::from_iter(self.skipped.into_values()),
                "errors": self.search_errors,
            }));
        }
        if skipped > 0 {
            let all = console::count(files, "recording");
            let more = match self.arguments.json || self.arguments.json_lines {
                true => ", and left out of this report",
                false => "",
            };
            console::inform(format!(
                "Passed over {skipped} of {all}: done already{more}"
            ));
        }
        if failures > 0 && files > 1 {
            console::error(&anyhow::anyhow!("{failures} of {files} files failed"));
        }
        match failures == 0 && self.search_errors.is_empty() {
            true => ExitCode::SUCCESS,
            false => ExitCode::FAILURE,
        }
    }
}

fn summary(job: &Job, transcribed: &Transcribed) -> String {
    let outputs = Vec::from_iter(job.output.paths().into_iter().map(pipes::output_name));
    let (source, found) = (
        console::source(&job.input, transcribed.track),
        transcribed.summary(),
    );
    match (outputs.join(", "), transcribed.is_empty()) {
        (outputs, _) if outputs.is_empty() => format!("{source}: {found}"),
        (outputs, true) => format!("{source} -> {outputs}: {found}; the file is empty"),
        (outputs, false) => format!("{source} -> {outputs}: {found}"),
    }
}

fn entry(job: &Job, outcome: Result<&Transcribed, &anyhow::Error>) -> Value {
    match outcome {
        Ok(transcribed) => {
            let outputs = job.output.paths().into_iter();
            let outputs = Vec::from_iter(outputs.map(|path| path.to_string_lossy()));
            let mut entry = report::of(transcribed);
            (entry["output"], entry["outputs"]) = (json!(outputs.first()), json!(outputs));
            entry
        }
        Err(error) => {
            let (input, error) = (job.input.to_string_lossy(), format!("{error:#}"));
            json!({ "version": VERSION, "input": input, "error": error })
        }
    }
}
