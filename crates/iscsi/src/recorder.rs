//! Writing a session down as a scenario that `run` repeats exactly.

use std::collections::VecDeque;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use spindlesim_drive::ModelFile;
use spindlesim_input::{Error, MOST_FILE_BYTES, Result, create_new, folder_of, quoted};
use spindlesim_scenario::{Done, Drives, MOST_STEPS, Member, Overlay};
use spindlesim_scsi::{Completion, Hex, Request, Status, Tag, key_and_asc};
use spindlesim_timeline::Instant;

#[derive(Debug)]
pub(crate) struct Recorder {
    path: PathBuf,
    file: File,
    bytes: usize,
    steps: usize,
    /// The faults that are still commented out: the step that each waits for, and where its `#` is.
    dormant: Vec<(usize, u64)>,
    /// The steps that have begun and are not written yet, since an earlier one has not ended.
    pending: VecDeque<Pending>,
    /// Where the host of the scenario stands after the steps that are written.
    clock: Instant,
}

#[derive(Debug)]
struct Pending {
    start: Instant,
    /// Its end and its keys, once it is over.
    ended: Option<(Instant, String)>,
}

/// The keys of a step that sends `request`, and expects it to end as `completion` did.
fn command_keys(step: u32, request: &Request, completion: &Completion) -> String {
    let mut keys = match request.cdb {
        Some(cdb) => format!("cdb = \"{}\"\n", Hex(cdb.bytes())),
        None => format!("message = \"{}\"\n", Hex(&request.messages)),
    };
    _ = writeln!(keys, "initiator = {}\nlun = {}", request.initiator, request.lun);
    request.target.into_iter().for_each(|id| _ = writeln!(keys, "target = {id}"));
    if let Some(Tag { kind, number }) = request.tag {
        _ = writeln!(keys, "tag = \"{}\"", kind.name());
        if number != step as u8 {
            _ = writeln!(keys, "tag_number = {number}");
        }
    }
    if !request.data_out.is_empty() {
        _ = writeln!(keys, "data_out = \"{}\"", Hex(&request.data_out).joined(""));
    }
    if !request.pads_data && completion.status != Status::Good {
        keys += "pad = false\n";
    }
    let sense = completion.sense().map(|sense| key_and_asc(sense.key.0, sense.asc));
    let (status, sense) = (completion.status.name(), sense.as_deref().unwrap_or("none"));
    let time = format!("{{ min = \"{0} ns\", max = \"{0} ns\" }}", completion.latency().nanos());
    keys + &format!("expect = {{ status = \"{status}\", sense = \"{sense}\", time = {time} }}\n")
}

/// What a recording at `path` calls `model`. One that is not built in is written beside it, with `ending`.
fn keep_model(path: &Path, model: &ModelFile, ending: &str) -> Result<String> {
    let built_in = ModelFile::built_in_text(&model.name)
        .and_then(|_| ModelFile::load(&model.name, Path::new("")).ok());
    if built_in.is_some_and(|built_in| built_in.to_toml() == model.to_toml()) {
        return Ok(quoted(&model.name));
    }
    let beside = path.with_extension(ending);
    create_new(&beside, model.to_toml())?;
    Ok(quoted(&format!("./{}", beside.file_name().unwrap_or_default().to_string_lossy())))
}

/// The line that gives a recording at `path` its `drives`.
fn drive_key(path: &Path, drives: &Drives) -> Result<String> {
    if drives.listed().is_empty() {
        return Ok(format!("model = {}", keep_model(path, &drives.first().file, "model.toml")?));
    }
    let table = |Member { id, built }: &Member| {
        let model = keep_model(path, &built.file, &format!("model-{id}.toml"))?;
        Ok(format!("{{ id = {id}, model = {model} }}"))
    };
    let tables = drives.listed().iter().map(table).collect::<Result<Vec<_>>>()?;
    Ok(format!("drive = [{}]", tables.join(", ")))
}

impl Recorder {
    /// Starts a recording at `path`.
    pub(crate) fn create(path: &Path, overlay: &Overlay, now: Instant) -> Result<Self> {
        let file = create_new(path, "")?;
        let drives =
            drive_key(path, &overlay.drives).inspect_err(|_| _ = std::fs::remove_file(path))?;
        let level = if overlay.drives.has_pins { "pins = true\n" } else { "" };
        let mut head = format!(
            "name = \"A recorded iSCSI session\"\n{drives}\n{level}seed = {}\nfault = [\n",
            overlay.seed
        );
        let mut dormant = Vec::new();
        for (_, table) in &overlay.faults {
            // `run` refuses a trigger on a step that is not there, and the session may end before
            // it.
            let step = table.get("when").and_then(|when| when.get("step"));
            let step = step.map(|node| node.integer("step", 1..=u32::MAX)).transpose()?;
            dormant.extend(step.map(|step| (step as usize, head.len() as u64)));
            _ = writeln!(
                head,
                "{} {},",
                if step.is_some() { '#' } else { ' ' },
                overlay.fault_text(table, folder_of(path))
            );
        }
        let (path, pending) = (path.to_owned(), VecDeque::new());
        let mut recorder = Self { path, file, bytes: 0, steps: 0, dormant, pending, clock: now };
        recorder.append(&(head + "]\n"))?;
        Ok(recorder)
    }

    /// Begins a step: a request, or else a bus reset. Says `false` if the recording is full.
    pub(crate) fn begin(&mut self, start: Instant, is_request: bool) -> Result<bool> {
        let ended = (!is_request).then(|| (start, "reset = \"bus\"\n".to_owned()));
        self.pending.push_back(Pending { start, ended });
        self.write_ended()
    }

    /// Ends a request's step. Says `false` if the recording is full.
    pub(crate) fn end(&mut self, done: &Done) -> Result<bool> {
        let keys = command_keys(done.step, &done.request, &done.completion);
        if let Some(step) = self.pending.get_mut(done.step as usize - self.steps - 1) {
            step.ended = Some((done.completion.finished, keys));
        }
        self.write_ended()
    }

    fn write_ended(&mut self) -> Result<bool> {
        while let Some(Pending { start, ended: Some((end, keys)) }) =
            self.pending.pop_front_if(|step| step.ended.is_some())
        {
            let mut step = "\n[[step]]\n".to_owned();
            if start > self.clock {
                _ = writeln!(step, "pause = \"{} ns\"", (start - self.clock).nanos());
            }
            let overlaps = self.pending.front().is_some_and(|next| next.start < end);
            if overlaps {
                step += "background = true\n";
            }
            self.clock = if overlaps { start } else { end };
            if !self.add(&(step + &keys))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn add(&mut self, step: &str) -> Result<bool> {
        self.steps += 1;
        let fits = self.bytes + step.len() <= MOST_FILE_BYTES && self.steps <= MOST_STEPS;
        if fits {
            self.append(step)?;
            self.wake_faults().map_err(|cause| Error::io("write", &self.path, &cause))?;
        }
        Ok(fits)
    }

    fn wake_faults(&mut self) -> io::Result<()> {
        for (_, at) in self.dormant.extract_if(.., |(step, _)| *step == self.steps) {
            self.file.seek(SeekFrom::Start(at))?;
            self.file.write_all(b" ")?;
            self.file.seek(SeekFrom::End(0))?;
        }
        Ok(())
    }

    fn append(&mut self, text: &str) -> Result<()> {
        self.bytes += text.len();
        self.file.write_all(text.as_bytes()).map_err(|cause| Error::io("write", &self.path, &cause))
    }
}
