//! Writing a file so that a crash or a full disk leaves the old one whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Output, Result, check_writable, folder_of};

/// A new version of a file, which takes the old one's place only on [`Replacement::commit`].
#[derive(Debug)]
pub struct Replacement {
    file: File,
    path: PathBuf,
    /// Where it is written meanwhile. A device or a pipe is written to directly.
    draft: Option<PathBuf>,
}

impl Replacement {
    /// Starts a new version of the file at `path`, and makes any folders that it needs.
    pub fn of(path: &Path) -> Result<Self> {
        check_writable(path)?;
        let start = || {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            if path.metadata().is_ok_and(|found| !found.is_file()) {
                return Ok(Self { file: File::create(path)?, path: path.to_owned(), draft: None });
            }
            // Through a link, the file that it leads to is the one to replace.
            let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
            let draft = draft_of(&path);
            let file = File::create(&draft)?;
            // Not every file system has permissions.
            _ = path.metadata().and_then(|old| file.set_permissions(old.permissions()));
            Ok(Self { file, path, draft: Some(draft) })
        };
        start().map_err(|cause| Error::io("write", path, &cause))
    }

    /// Puts the new version in place, once it would outlive a power cut. Some file systems report a
    /// full disk only then.
    pub fn commit(mut self) -> Result<()> {
        let Some(draft) = &self.draft else { return Ok(()) };
        let placed = self.file.sync_all().and_then(|()| fs::rename(draft, &self.path));
        placed.map_err(|cause| Error::io("write", &self.path, &cause))?;
        self.draft = None;
        // Not every system can sync a folder.
        _ = File::open(Path::new(".").join(folder_of(&self.path))).and_then(|it| it.sync_all());
        Ok(())
    }

    /// A new version that holds `bytes`.
    pub fn holding(path: &Path, bytes: &[u8]) -> Result<Self> {
        let mut replacement = Self::of(path)?;
        replacement.write_all(bytes).map_err(|cause| Error::io("write", path, &cause))?;
        Ok(replacement)
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        _ = self.draft.take().map(fs::remove_file);
    }
}

/// The hidden name under which this process writes `path` until it is whole.
pub fn draft_of(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(format!(".{name}.{}.part", std::process::id()))
}

/// Starts the file at `path` with `bytes`, unless there is one.
pub fn create_new(path: &Path, bytes: impl AsRef<[u8]>) -> Result<File> {
    let mut file = File::create_new(path).map_err(|cause| match cause.kind() {
        io::ErrorKind::AlreadyExists => {
            Error::new(format!("{} exists already", path.display())).help("choose another name")
        }
        _ => Error::io("write", path, &cause),
    })?;
    let written = file.write_all(bytes.as_ref()).inspect_err(|_| _ = fs::remove_file(path));
    written.map_err(|cause| Error::io("write", path, &cause))?;
    Ok(file)
}

/// Writes an [`Output`] whole or not at all, and only where that loses nothing.
pub fn write_file(path: &Path, bytes: impl AsRef<[u8]>) -> Result<()> {
    let unknown = || Error::new(format!("{} is not a kind of output that we know", path.display()));
    Output::of(bytes.as_ref()).ok_or_else(unknown)?.check(path)?;
    Replacement::holding(path, bytes.as_ref())?.commit()
}
