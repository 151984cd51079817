//! The mode pages: their defaults, what may be changed, and what the firmware reads from them.

use spindlesim_media::Geometry;
use spindlesim_scsi::mode::{self, ModeField};
use spindlesim_supervisor::{AlignmentMode, Firmware};

use super::Tables;
use crate::ControllerParams;
use crate::stop::{BAD_LENGTH, BAD_PARAMETER, Fallible, ensure};

/// The correction span, in bits, beyond which the ECC can do no more.
const FULL_SPAN: u8 = 72;
/// The PS bit of a page's first byte.
const SAVEABLE: u8 = 0x80;

/// Each page's code and where it starts; the last entry is the end.
const DIRECTORY: [(u8, usize); 8] =
    [(0x01, 0), (0x02, 12), (0x03, 28), (0x04, 52), (0x08, 76), (0x09, 88), (0x0A, 100), (0, 108)];
const RECOVERY: usize = DIRECTORY[0].1;
const DISCONNECT: usize = DIRECTORY[1].1;
const FORMAT: usize = DIRECTORY[2].1;
const GEOMETRY: usize = DIRECTORY[3].1;
const CACHING: usize = DIRECTORY[4].1;
const VENDOR: usize = DIRECTORY[5].1;
const CONTROL: usize = DIRECTORY[6].1;

/// All the pages, one after another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pages([u8; DIRECTORY[7].1]);

impl Pages {
    /// Pages with only their headers.
    fn blank() -> Self {
        let mut pages = Self([0; DIRECTORY[7].1]);
        for pair in DIRECTORY.windows(2) {
            let ((code, start), (_, end)) = (pair[0], pair[1]);
            pages.put(start, &[code | SAVEABLE, (end - start - 2) as u8]);
        }
        pages
    }

    pub(crate) fn defaults(params: &ControllerParams, geometry: &Geometry) -> Self {
        let (recovery, cache, zone) = (&params.recovery, &params.cache, &geometry.zones[0]);
        let words = |values: &[u32]| -> Vec<u8> {
            values.iter().flat_map(|&value| (value.min(0xFFFF) as u16).to_be_bytes()).collect()
        };
        let mut pages = Self::blank();
        let reallocates = if recovery.auto_reallocation { 0xC0 } else { 0 };
        pages.put(
            RECOVERY + 2,
            &[reallocates, recovery.read_retries, FULL_SPAN, 0, 0, 0, recovery.write_retries],
        );
        pages.put(DISCONNECT + 2, &[(cache.reconnect_share * 256.0) as u8]);
        // Like other zoned drives, it describes its outermost zone.
        let spares = geometry.zones.iter().map(|zone| zone.spare_tracks).sum();
        let format = [
            zone.tracks(geometry.heads),
            0,
            zone.spare_tracks,
            spares,
            zone.sectors,
            512,
            1,
            zone.track_skew,
            zone.cylinder_skew,
        ];
        pages.put(FORMAT + 2, &words(&format));
        pages.put(FORMAT + 20, &[0x40]);
        pages.put(
            GEOMETRY + 2,
            &(geometry.cylinders() << 8 | u32::from(geometry.heads)).to_be_bytes(),
        );
        pages.put(GEOMETRY + 20, &words(&[(params.rpm + 0.5) as u32]));
        pages.put(
            CACHING + 2,
            &[u8::from(cache.write_cache && params.firmware == Firmware::Late) << 2],
        );
        pages.put(CACHING + 4, &words(&[0xFFFF, 0, cache.read_ahead_sectors, 0xFFFF]));
        pages.put(VENDOR + 2, &[0x80, 0x00, 0, 0, 0, 0, params.bus.negotiates.into()]);
        pages.put(CONTROL + 3, &[params.queue.algorithm << 4]);
        pages
    }

    /// The bits that MODE SELECT may change.
    pub(crate) fn changeable(params: &ControllerParams) -> Self {
        let late = params.firmware == Firmware::Late;
        let mut pages = Self::blank();
        let flags = if params.recovery.auto_reallocation { 0xE7 } else { 0x27 };
        pages.put(RECOVERY + 2, &[flags, 0xFF, 0xFF, 0, 0, 0, 0xFF, 0, 0xFF, 0xFF]);
        pages.put(DISCONNECT + 2, &[0xFF]);
        pages.put(
            CACHING + 2,
            &[if late { 0x05 } else { 0x01 }, 0, 0xFF, 0xFF, 0, 0, 0xFF, 0xFF, 0xFF, 0xFF],
        );
        pages.put(VENDOR + 8, &[if late { 0xF1 } else { 0xE1 }]);
        pages.put(CONTROL + 3, &[0x13, 0x80]);
        pages
    }

    fn put(&mut self, at: usize, bytes: &[u8]) {
        self.0[at..at + bytes.len()].copy_from_slice(bytes);
    }

    fn span(code: u8) -> Option<std::ops::Range<usize>> {
        DIRECTORY.windows(2).find(|pair| pair[0].0 == code).map(|pair| pair[0].1..pair[1].1)
    }

    /// The page with `code`, or all of them for 3Fh.
    pub(crate) fn page(&self, code: u8) -> Option<&[u8]> {
        if code == 0x3F { Some(&self.0) } else { Self::span(code).map(|span| &self.0[span]) }
    }

    /// These pages, updated by the MODE SELECT pages in `list`. A change to a bit that is not
    /// `changeable` is an error if `strict`, and is otherwise ignored.
    pub(crate) fn updated(
        mut self,
        mut list: &[u8],
        changeable: &Self,
        strict: bool,
    ) -> Fallible<Self> {
        while let [code, rest @ ..] = list {
            let span = Self::span(code & !SAVEABLE).ok_or(BAD_PARAMETER)?;
            ensure(usize::from(*rest.first().ok_or(BAD_LENGTH)?) == span.len() - 2, BAD_PARAMETER)?;
            let (page, later) = list.split_at_checked(span.len()).ok_or(BAD_LENGTH)?;
            for (at, &byte) in span.zip(page).skip(2) {
                let change = byte ^ self.0[at];
                ensure(!strict || change & !changeable.0[at] == 0, BAD_PARAMETER)?;
                self.0[at] ^= change & changeable.0[at];
            }
            list = later;
        }
        ensure(self.posts_errors() || !self.stops_on_error(), BAD_PARAMETER)?;
        Ok(self)
    }

    /// Where the page of `field` starts.
    #[inline(always)]
    fn start(field: ModeField) -> usize {
        DIRECTORY.iter().find(|(code, _)| *code == field.page).map_or(0, |(_, start)| *start)
    }

    #[inline(always)]
    fn get(&self, field: ModeField) -> u32 {
        field.get(&self.0[Self::start(field)..]).into()
    }

    #[inline(always)]
    fn has(&self, flag: ModeField) -> bool {
        self.get(flag) == 1
    }

    /// Whether automatic write reallocation is enabled (AWRE).
    pub(crate) fn reallocates_writes(&self) -> bool {
        self.has(mode::AWRE)
    }

    /// Whether automatic read reallocation is enabled (ARRE).
    pub(crate) fn reallocates_reads(&self) -> bool {
        self.has(mode::ARRE)
    }

    /// Whether an unrecovered block is still sent to the host (TB).
    pub(crate) fn transfers_bad_block(&self) -> bool {
        self.has(mode::TB)
    }

    /// Whether recovered errors are reported (PER).
    pub(crate) fn posts_errors(&self) -> bool {
        self.has(mode::PER)
    }

    /// Whether a recovered error ends the transfer (DTE).
    pub(crate) fn stops_on_error(&self) -> bool {
        self.has(mode::DTE)
    }

    /// Whether the ECC may be used: DCR is off and there is a span.
    pub(crate) fn corrects(&self) -> bool {
        !self.has(mode::DCR) && self.correction_span() > 0
    }

    pub(crate) fn correction_span(&self) -> u8 {
        self.get(mode::CORRECTION_SPAN) as u8
    }

    /// The retries allowed. A recovery time limit becomes a count, at one revolution each.
    pub(crate) fn retries(&self, writing: bool, rpm: f64) -> u8 {
        let count = self.get(if writing { mode::WRITE_RETRIES } else { mode::READ_RETRIES }) as u8;
        match self.get(mode::RECOVERY_TIME) {
            0 => count,
            limit_ms => count.min((f64::from(limit_ms) * rpm / 60_000.0) as u8),
        }
    }

    /// How many of `sectors` must be in the buffer before the drive reconnects.
    pub(crate) fn reconnect_sectors(&self, sectors: u32) -> u32 {
        match self.get(mode::BUFFER_FULL_RATIO) {
            255 => sectors,
            ratio => sectors * ratio / 256,
        }
    }

    /// Whether the write cache is enabled (WCE).
    pub(crate) fn caches_writes(&self) -> bool {
        self.has(mode::WCE)
    }

    /// Whether the read cache is enabled (RCD is clear).
    pub(crate) fn caches_reads(&self) -> bool {
        !self.has(mode::RCD)
    }

    /// How many blocks to read ahead after a read of `blocks`.
    pub(crate) fn read_ahead_blocks(&self, blocks: u32) -> u32 {
        let wanted = self.caches_reads() && blocks <= self.get(mode::DISABLE_PREFETCH_LENGTH);
        if wanted {
            self.get(mode::MAXIMUM_PREFETCH).min(self.get(mode::PREFETCH_CEILING))
        } else {
            0
        }
    }

    /// Whether the drive starts negotiations itself.
    pub(crate) fn negotiates(&self) -> bool {
        self.has(mode::NEGOTIATE)
    }

    pub(crate) fn is_ccs(&self) -> bool {
        self.has(mode::CCS)
    }

    pub(crate) fn with_ccs(mut self, ccs: bool) -> Self {
        mode::CCS.set(&mut self.0[Self::start(mode::CCS)..], ccs.into());
        self
    }

    pub(crate) fn log_in_ram_only(&self) -> bool {
        self.has(mode::LOG_IN_RAM)
    }

    pub(crate) fn alignment_mode(&self) -> AlignmentMode {
        let [by_host, rezero_aligns_all] =
            [mode::HOST_ALIGNMENT, mode::REZERO_ALIGNS_ALL].map(|flag| self.has(flag));
        AlignmentMode { by_host, rezero_aligns_all }
    }

    /// Whether tagged queuing is enabled: DQue is clear and the drive is not in CCS mode.
    pub(crate) fn takes_tags(&self) -> bool {
        !self.has(mode::DQUE) && !self.is_ccs()
    }

    /// Whether queued commands are aborted after a CHECK CONDITION (QErr).
    pub(crate) fn aborts_queue_on_error(&self) -> bool {
        self.has(mode::QERR)
    }

    /// Whether extended contingent allegiance is enabled (EECA).
    pub(crate) fn extended_allegiance(&self) -> bool {
        self.has(mode::EECA)
    }
}

impl Tables {
    pub(crate) fn default_pages(&self) -> Pages {
        Pages::defaults(&self.params, self.saved.layout.geometry())
    }

    pub(crate) fn saved_pages(&self) -> Pages {
        let defaults = self.default_pages();
        defaults
            .updated(&self.saved.pages, &Pages::changeable(&self.params), false)
            .unwrap_or(defaults)
    }

    /// Makes `pages` and the block size current.
    pub(crate) fn adopt_pages(&mut self, pages: Pages, block_sectors: u32) {
        if pages.log_in_ram_only() && !self.pages.log_in_ram_only() {
            self.saving().logs = self.logs.clone();
        }
        (self.pages, self.block_sectors) = (pages, block_sectors);
    }

    pub(crate) fn save_pages(&mut self) {
        (self.saving().pages, self.saving().block_sectors) =
            (self.pages.0.to_vec(), self.block_sectors);
    }
}
