//! Keeping two processes from writing the same results at once.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// A lock that this process holds. The system releases it if the process is killed.
#[derive(Debug)]
pub struct Lock {
    _file: File,
    path: PathBuf,
}

impl Lock {
    /// Takes the lock that goes with `path`, or gives `None` if another process has it.
    pub fn take(path: &Path) -> Result<Option<Self>> {
        Self::acquire(path, false)
    }

    /// Waits for the lock that goes with `path`.
    pub fn wait_for(path: &Path) -> Result<Option<Self>> {
        Self::acquire(path, true)
    }

    fn acquire(path: &Path, waits: bool) -> Result<Option<Self>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let own = path.with_file_name(format!(".{name}.lock"));
        let attempt = || -> io::Result<Option<File>> {
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            loop {
                let file = File::options().create(true).append(true).open(&own)?;
                match file.try_lock() {
                    Err(TryLockError::WouldBlock) if waits => file.lock()?,
                    Err(TryLockError::WouldBlock) => return Ok(None),
                    // Some network file systems have no locks.
                    _ => {}
                }
                if is_still_at(&file, &own)? {
                    return Ok(Some(file));
                }
            }
        };
        let file = attempt().map_err(|cause| Error::io("write", path, &cause))?;
        Ok(file.map(|_file| Self { _file, path: own }))
    }
}

/// Whether `file` is still at `path`. A holder deletes its lock file, so ours may be stale.
#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let opened = file.metadata()?.ino();
    Ok(path.metadata().is_ok_and(|named| named.ino() == opened))
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> io::Result<bool> {
    Ok(path.exists())
}

impl Drop for Lock {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}
