//! A socket with deadlines and sequence numbers.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use crate::pdu::{Digests, Pdu};

/// The longest data segment that a peer may send.
pub(crate) const MOST_SEGMENT_BYTES: usize = 256 * 1024;
/// How many commands a session may have outstanding.
pub(crate) const WINDOW: u32 = 32;

/// Where StatSN, ExpCmdSN and MaxCmdSN are in every PDU that the target sends.
const STATUS_NUMBER: usize = 24;
const EXPECTED_COMMAND: usize = 28;
const LAST_COMMAND: usize = 32;

/// Reads and writes fail after the deadline, however the peer spaces its bytes.
struct Timed {
    stream: TcpStream,
    deadline: Instant,
}

impl Timed {
    fn time_left(&self) -> io::Result<Duration> {
        let left = self.deadline.checked_duration_since(Instant::now());
        Ok(left.filter(|left| !left.is_zero()).ok_or(io::ErrorKind::TimedOut)?)
    }
}

/// Unix reports a socket's time-out under another name.
fn timed_out(cause: io::Error) -> io::Error {
    if cause.kind() == io::ErrorKind::WouldBlock { io::ErrorKind::TimedOut.into() } else { cause }
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(Some(self.time_left()?))?;
        self.stream.read(buffer).map_err(timed_out)
    }
}

impl Write for Timed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.set_write_timeout(Some(self.time_left()?))?;
        self.stream.write(bytes).map_err(timed_out)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The side of a connection that PDUs come in by.
pub(crate) struct Inlet(BufReader<Timed>);

impl Inlet {
    fn new(stream: &TcpStream) -> io::Result<Self> {
        let timed = Timed { stream: stream.try_clone()?, deadline: Instant::now() };
        Ok(Self(BufReader::with_capacity(1 << 16, timed)))
    }

    /// Says whether anything arrives within `patience`.
    pub(crate) fn stirs_within(&mut self, patience: Duration) -> io::Result<bool> {
        self.0.get_mut().deadline = Instant::now() + patience;
        match self.0.fill_buf() {
            Err(cause) if cause.kind() == io::ErrorKind::TimedOut => Ok(false),
            // Ctrl-Z and `fg` cut the wait short, which is not the peer's doing.
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => self.stirs_within(patience),
            other => other.map(|_| true),
        }
    }

    pub(crate) fn receive(&mut self, digests: Digests, deadline: Instant) -> io::Result<Pdu> {
        self.0.get_mut().deadline = deadline;
        Pdu::read(&mut self.0, digests, MOST_SEGMENT_BYTES)
    }
}

pub(crate) struct Connection {
    /// `None` once another thread reads it.
    pub inlet: Option<Inlet>,
    output: Timed,
    /// How long the peer may take over one PDU, in either direction.
    pub timeout: Duration,
    pub digests: Digests,
    /// StatSN and ExpCmdSN.
    status_number: u32,
    pub expected_command: u32,
    /// Commands that are waiting, each of which narrows the window.
    pub waiting: u32,
}

impl Connection {
    pub(crate) fn new(stream: TcpStream, timeout: Duration) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        Ok(Self {
            inlet: Some(Inlet::new(&stream)?),
            output: Timed { stream, deadline: Instant::now() },
            timeout,
            digests: Digests::default(),
            status_number: 0,
            expected_command: 0,
            waiting: 0,
        })
    }

    pub(crate) fn stream(&self) -> &TcpStream {
        &self.output.stream
    }

    /// When a PDU that starts now must have ended.
    pub(crate) fn deadline(&self) -> Instant {
        Instant::now() + self.timeout
    }

    pub(crate) fn receive(&mut self, deadline: Instant) -> io::Result<Pdu> {
        self.inlet.as_mut().ok_or(io::ErrorKind::NotConnected)?.receive(self.digests, deadline)
    }

    /// Sends a PDU that carries no status.
    pub(crate) fn send(&mut self, pdu: Pdu) -> io::Result<()> {
        let most =
            self.expected_command.wrapping_add(WINDOW.saturating_sub(self.waiting)).wrapping_sub(1);
        let numbered = pdu
            .with(STATUS_NUMBER, self.status_number)
            .with(EXPECTED_COMMAND, self.expected_command)
            .with(LAST_COMMAND, most);
        self.output.deadline = self.deadline();
        numbered.write(&mut self.output, self.digests)
    }

    /// Sends a PDU that carries status, and advances StatSN.
    pub(crate) fn respond(&mut self, pdu: Pdu) -> io::Result<()> {
        self.send(pdu)?;
        self.status_number = self.status_number.wrapping_add(1);
        Ok(())
    }
}
