//! `spindlesim serve`.

mod faults;
mod images;
mod signals;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum};
use spindlesim_input::{Error, Node, Output, Result, Source};
use spindlesim_iscsi::{Admission, AnswerPace, Bridge, BridgeOptions, Credentials, Server};
use spindlesim_report::plain;
use spindlesim_scenario::{ModelCache, Overlay};

use self::faults::LiveFaults;
use self::images::{fitted_to, image_paths};
use self::signals::Signals;
use crate::cli::options::DriveOptions;
use crate::cli::terminal::{save, tell, warn};
use crate::{File, Options, Scenario};

#[derive(Clone, Copy, ValueEnum)]
enum PaceName {
    /// Answer each command when the simulated drive would
    Real,
    /// Answer at once
    Fast,
}

/// Offer the drive to real hosts over iSCSI
#[derive(Args)]
#[command(
    after_help = "The drive is LUN 0 of iqn.2026-12.dev.spindlesim:disk. If the scenario lists drives,
each is a target of its own, with its ID at the end of that name.
Ctrl-C empties its cache and stops it. SIGHUP reads the scenario's faults again.

Examples:
  spindlesim serve --image disk.img
  spindlesim serve --scenario faults.toml --pace fast --record session.toml
  spindlesim serve --listen 0.0.0.0:3260 --chap-user me --chap-secret-file secret.txt"
)]
pub(crate) struct ServeArgs {
    /// Where to listen. Port 0 picks a free one
    #[arg(long, value_name = "ADDRESS:PORT", default_value = "127.0.0.1:3260")]
    listen: String,
    /// A raw file for the data, of any size up to the model's. It is created sparse if missing. Give one for each drive [default: memory only]
    #[arg(long, value_name = "FILE")]
    image: Vec<PathBuf>,
    /// Write-protect the drive, and open the image only for reading
    #[arg(long)]
    read_only: bool,
    /// Arm this scenario's faults; a trigger's step counts commands
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
    /// When to answer
    #[arg(long, default_value = "real")]
    pace: PaceName,
    /// Record the session as a scenario that `run` repeats exactly
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,
    /// When it stops, draw the recorded session as a trace to zoom and read
    #[arg(long, value_name = "FILE.html", requires = "record")]
    plot: Option<PathBuf>,
    /// Demand CHAP with this user name
    #[arg(long, value_name = "NAME", requires = "chap_secret_file")]
    chap_user: Option<String>,
    /// A file that holds the CHAP secret, on one line
    #[arg(long, value_name = "FILE", requires = "chap_user")]
    chap_secret_file: Option<PathBuf>,
    /// Let anyone who can reach an address beyond loopback read and write the drive
    #[arg(long, conflicts_with = "chap_user")]
    open: bool,
    /// Drop a peer that takes longer over its login, over one PDU or to answer a ping
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=86_400))]
    peer_timeout: u64,
    #[command(flatten)]
    drive: DriveOptions,
}

/// Plays a recording again with the probes on.
fn draw(record: &Path, plot: &Path) -> Result<()> {
    if Node::parse(&Source::read(record)?)?.get("step").is_none() {
        warn([format!("no command came, so {} is not drawn", plot.display())]);
        return Ok(());
    }
    save(plot, Scenario::new(&File::read(record)?, &Options::new())?.trace()?.page()?)
}

impl ServeArgs {
    pub(crate) fn execute(self) -> Result<bool> {
        let chap = self.chap_user.as_ref().zip(self.chap_secret_file.as_ref());
        let credentials = chap.map(|(user, path)| Credentials::read(user, path)).transpose()?;
        let address = self.address(credentials.is_some())?;
        let (overrides, mut images) = (self.drive.overrides(), Vec::new());
        let model_cache = ModelCache::new(overrides.clone());
        let overlay = Overlay::load_with(self.scenario.as_deref(), &model_cache, |drives| {
            images = image_paths(&self.image, drives)?;
            fitted_to(drives, &images, self.read_only)
        })?;
        self.plot.iter().try_for_each(|path| Output::Page.check(path))?;
        warn(overlay.warnings_when_ready());
        let listener =
            TcpListener::bind(address).and_then(|listener| Ok((listener.local_addr()?, listener)));
        let (address, listener) = listener.map_err(|cause| {
            Error::new(format!("cannot listen on {address}: {cause}"))
                .help("choose another port with --listen")
        })?;

        let options = BridgeOptions {
            pace: [AnswerPace::Real, AnswerPace::Fast][self.pace as usize],
            images,
            record: self.record.clone(),
        };
        let faults = LiveFaults::new(overlay.clone(), self.scenario, overrides);
        let server = Server::new(
            listener,
            Bridge::new(&overlay, &options, Box::new(faults.narrator()))?,
            Admission { credentials, timeout: Duration::from_secs(self.peer_timeout) },
            Box::new(|line| tell(plain(line))),
        );
        let signals = Signals::catch();
        for (member, target) in overlay.drives.all().iter().zip(server.targets()) {
            let name = plain(member.built.model.name());
            tell(format_args!("serving {name} at iscsi://{address}/{target}/0"));
        }
        signals.during(|| server.run(), || server.stop(), || faults.reload(&server))?;
        faults.warn_of_idle(&server);
        self.record
            .zip(self.plot)
            .map_or(Ok(()), |(record, plot)| draw(&record, &plot))
            .map(|()| true)
    }

    fn address(&self, authenticated: bool) -> Result<SocketAddr> {
        let address = self.listen.to_socket_addrs().ok().and_then(|mut found| found.next());
        let address = address.ok_or_else(|| {
            Error::new(format!("`{}` is not an address with a port", self.listen))
                .help("write it like 127.0.0.1:3260")
        })?;
        if !address.ip().to_canonical().is_loopback() && !authenticated && !self.open {
            let help =
                "give --chap-user and --chap-secret-file, or say --open if that is what you want";
            return Err(Error::new(format!(
                "on {address}, anyone on the network could read and write the drive"
            ))
            .help(help));
        }
        Ok(address)
    }
}
