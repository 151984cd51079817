//! The recording surfaces: pristine data, with damage and flaws over it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use rand_chacha::rand_core::RngCore;
use spindlesim_timeline::{LazyStream, Purpose, stream};

use crate::channel::garble;
use crate::flaw::Flaws;
use crate::sector::{HEADER_BITS, SECTOR_BITS};
use crate::store::Sparse;
use crate::{
    Blocks, Channel, Data, Flaw, Footprint, Footprints, Header, Image, Layout, Lba, Pass, Place,
    RAW_BYTES, RawSector, Run, Track,
};

/// What a head makes of a passing sector.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Readout {
    /// Every bit is as a normal write leaves it.
    Clean(Header, Data),
    /// These bytes, which may be wrong.
    Raw(RawSector),
    /// Not even the address mark.
    Nothing,
}

/// Why a header could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderMiss {
    /// Its address mark was not found.
    NoMark,
    /// It had wrong bits.
    Garbled,
}

/// All the data surfaces.
#[derive(Clone, Debug)]
pub struct Platters {
    layout: Arc<Layout>,
    /// User data by sector number, unless there is an image.
    user: Sparse,
    image: Option<Arc<dyn Image>>,
    /// What is on reserved and spare tracks, by position.
    elsewhere: Sparse,
    /// Sectors whose bytes are not what a normal write leaves.
    damaged: Arc<BTreeMap<Place, RawSector>>,
    /// Tracks that were formatted with a header of the host's choosing.
    odd_headers: BTreeMap<Track, Header>,
    footprints: Footprints,
    channel: Channel,
    flaws: Flaws,
    noise: LazyStream,
    /// The run of user sectors last read, its first address, and whether all of it is blank.
    passing: Option<(Run, Lba, bool)>,
}

impl Platters {
    /// Blank platters, formatted to `layout`.
    pub fn new(layout: Arc<Layout>, channel: Channel) -> Self {
        Self {
            layout,
            user: Sparse::default(),
            image: None,
            elsewhere: Sparse::default(),
            damaged: Arc::default(),
            odd_headers: BTreeMap::new(),
            footprints: Footprints::default(),
            channel,
            flaws: Flaws::default(),
            noise: LazyStream::new(0, Purpose::ReadChannel),
            passing: None,
        }
    }

    /// Restarts the noise from `seed`.
    pub fn reseed(&mut self, seed: u64) {
        self.noise = LazyStream::new(seed, Purpose::ReadChannel);
    }

    /// Whether user data is kept in an image.
    pub fn has_image(&self) -> bool {
        self.image.is_some()
    }

    /// Keeps user data in `image` from now on.
    pub fn attach(&mut self, image: Arc<dyn Image>) {
        (self.image, self.passing) = (Some(image), None);
    }

    /// The map that the platters are formatted to.
    #[inline]
    pub fn layout(&self) -> &Arc<Layout> {
        &self.layout
    }

    /// The figures of the channel that reads and writes them.
    #[inline]
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// Takes a new map. A track that it moves to a spare holds whatever has been written there.
    pub fn remap(&mut self, layout: Arc<Layout>) {
        let old = self.layout.clone();
        let relocated = layout.defects().relocated.iter();
        let moves =
            relocated.filter(|(home, spare)| old.defects().relocated.get(home) != Some(spare));
        let lbas = moves.flat_map(|(_, spare)| layout.lbas_on(*spare));
        let runs = lbas.flat_map(|lba| [&old, &layout].map(|map| map.locate(Lba(lba)))).flatten();
        // User data is kept by its number, so both tracks are filed afresh.
        let contents: Vec<_> = runs.map(|run| (run.start, self.data_at(run.start))).collect();
        (self.layout, self.passing) = (layout, None);
        contents.iter().for_each(|(place, data)| self.store(*place, data));
    }

    /// Returns every sector to zeros under its normal header. Flaws stay.
    pub fn erase(&mut self) {
        (self.user, self.elsewhere, self.damaged, self.odd_headers) = Default::default();
        self.footprints = Footprints::default();
        self.flaws.mend_all();
        self.image.iter().for_each(|image| image.erase(0..self.layout.capacity()));
    }

    /// Formats `count` sectors from `start` with zeros, under `header` if given.
    /// The sector number is always the true one.
    pub fn format_track(&mut self, start: Place, count: u16, header: Option<Header>) {
        let (track, sectors) =
            (start.track, self.layout.geometry().sectors_on(start.track.cylinder));
        // An image is much quicker to erase by the track.
        let image = self.image.clone().filter(|_| count == sectors);
        image.iter().for_each(|image| image.erase(self.layout.lbas_on(track)));
        for place in (0..count).map(|index| track.at((start.sector + index) % sectors)) {
            self.footprints.set(place, Footprint::default());
            self.flaws.mend(place);
            if image.is_none()
                || self.damaged.contains_key(&place)
                || self.layout.lba_at(place).is_none()
            {
                self.put(place, &Data::default());
            }
        }
        match header {
            _ if count == 0 => None,
            Some(header) => self.odd_headers.insert(track, header),
            None => self.odd_headers.remove(&track),
        };
    }

    /// The number of stored pieces, which measures the copy-on-write cost after a clone.
    pub fn stored_pieces(&self) -> usize {
        self.user.runs()
            + self.elsewhere.runs()
            + self.damaged.len()
            + self.footprints.tracks().len()
    }

    /// Adds a `flaw` where each of `blocks` now lies, under the name `id`.
    pub fn add_flaws(&mut self, id: usize, flaw: Flaw, blocks: Blocks) {
        self.flaws.add(id, flaw, blocks, self.layout.clone());
    }

    /// Takes away the flaws named `id`.
    pub fn remove_flaws(&mut self, id: usize) {
        self.flaws.remove(id);
    }

    /// Reads the sector of `pass`. `struck` is told the name of each flaw that spoils it.
    #[inline]
    pub fn read(&mut self, pass: &Pass, struck: impl FnMut(usize)) -> Readout {
        if self.is_flawless(pass) {
            return Readout::Clean(
                Header::of(pass.place, self.layout.geometry().heads),
                self.passing_data(pass.place),
            );
        }
        self.read_closely(pass, false, struck)
    }

    /// The header that the controller sees before it writes the sector of `pass`. A write lays
    /// the header down afresh, so what an earlier one did to it does not count.
    #[inline]
    pub fn read_header(
        &mut self,
        pass: &Pass,
        struck: impl FnMut(usize),
    ) -> Result<Header, HeaderMiss> {
        if self.is_flawless(pass) {
            return Ok(Header::of(pass.place, self.layout.geometry().heads));
        }
        match self.read_closely(pass, true, struck) {
            Readout::Clean(header, _) => Ok(header),
            Readout::Raw(raw) => Some(raw.header())
                .filter(|header| *header == self.header_at(pass.place))
                .ok_or(HeaderMiss::Garbled),
            Readout::Nothing => Err(HeaderMiss::NoMark),
        }
    }

    /// Whether nothing at all can spoil `pass`, which is the case to be quick at.
    #[inline]
    fn is_flawless(&mut self, pass: &Pass) -> bool {
        self.channel.reception(pass, Footprint::default().walls(self.channel.width)).is_error_free()
            && self.is_pristine(pass.place, 1)
            && self.layout.geometry().has_track(pass.place.track)
    }

    /// Whether the run of `sectors` from `start` is surely as a normal write leaves it, with no flaw
    /// over it and no data beside it that such a write could squeeze.
    #[inline]
    pub fn is_pristine(&mut self, start: Place, sectors: usize) -> bool {
        let track = start.track;
        let is_whole = || self.damaged.range(track.at(0)..=track.at(u16::MAX)).next().is_none();
        self.flaws.avoid(track)
            && (self.damaged.is_empty() || is_whole())
            && self.odd_headers.is_empty()
            && self.footprints.is_plain_along(start, sectors, self.layout.geometry())
    }

    fn read_closely(
        &mut self,
        pass: &Pass,
        header_only: bool,
        struck: impl FnMut(usize),
    ) -> Readout {
        let place = pass.place;
        // A write finds its place by the header, which lies where the format has put it.
        let footprint = if header_only { Footprint::default() } else { self.footprints.of(place) };
        let reception = self.channel.reception(pass, footprint.walls(self.channel.width));
        if !reception.finds_mark() || !self.layout.geometry().has_place(place) {
            return Readout::Nothing;
        }
        let sectors = self.layout.geometry().sectors_on(place.track.cylinder);
        let reach_bits = if header_only { HEADER_BITS } else { SECTOR_BITS };
        let spoilt = self.flaws.strike(pass, (sectors, reach_bits), struck);
        if spoilt.iter().any(|bits| bits.start == 0 && bits.end >= HEADER_BITS) {
            return Readout::Nothing;
        }
        let wrong_bits = reception.wrong_bits(self.noise.get());
        let damaged = self.damaged.get(&place).filter(|_| !header_only).cloned();
        if spoilt.is_empty() && wrong_bits.is_empty() && damaged.is_none() {
            return Readout::Clean(self.header_at(place), self.data_at(place));
        }
        let mut raw = damaged.unwrap_or_else(|| self.sound_sector(place));
        for bits in spoilt {
            garble(&mut raw, bits, position(place));
        }
        wrong_bits.into_iter().for_each(|bit| raw.flip(bit));
        Readout::Raw(raw)
    }

    /// Writes `data` at `place`. If the write current stops early, `share` is below 1 and the sector
    /// is torn.
    #[inline]
    pub fn write(&mut self, place: Place, data: &Data, share: f64) {
        if share >= 1.0 {
            self.put(place, data);
        } else {
            let (mut torn, new) =
                (self.recorded(place), RawSector::encode(self.header_at(place), data));
            let written = (share * RAW_BYTES as f64) as usize;
            torn.0[..written].copy_from_slice(&new.0[..written]);
            self.write_raw(place, torn);
        }
    }

    /// Records where `share` of a sector has just been written: `pass` has the head's worst distance
    /// from the centre. Faded data under a whole sector is gone. Returns the sectors that the write has
    /// destroyed, which may include its own.
    #[inline]
    pub fn leave_footprint(&mut self, pass: &Pass, share: f64) -> Vec<Place> {
        if share >= 1.0 {
            self.flaws.mend(pass.place);
        }
        let is_centred = pass.off_track.abs() <= self.channel.centred;
        if share == 0.0
            || is_centred && self.footprints.is_plain_along(pass.place, 1, self.layout.geometry())
        {
            return Vec::new();
        }
        let destroyed = self.footprints.record(pass, &self.channel, self.layout.geometry());
        destroyed.iter().for_each(|&place| self.spoil(place, 1.0));
        destroyed
    }

    /// Writes the user `sectors` that follow each other from `start`, whole and on centre, over
    /// sectors that have no damage.
    pub fn write_run(&mut self, start: Place, sectors: &[Data]) {
        if self.is_surely_blank(start) && sectors.iter().all(Data::is_blank) {
            return;
        }
        self.passing = None;
        match (self.layout.lba_at(start), &self.image) {
            (Some(Lba(first)), Some(image)) => {
                (first..).zip(sectors).for_each(|(lba, data)| image.write(Lba(lba), data))
            }
            (Some(Lba(first)), None) => self.user.set(first.into(), sectors),
            (None, _) => {
                let count = self.layout.geometry().sectors_on(start.track.cylinder);
                let places = (start.sector..).map(|sector| start.track.at(sector % count));
                places.zip(sectors).for_each(|(place, data)| self.store(place, data));
            }
        }
    }

    /// Writes exactly these 538 bytes at `place`.
    pub fn write_raw(&mut self, place: Place, raw: RawSector) {
        if raw.has_its_checksum() && raw == RawSector::encode(self.header_at(place), &raw.data()) {
            self.put(place, &raw.data());
        } else {
            Arc::make_mut(&mut self.damaged).insert(place, raw);
        }
    }

    /// Erases the part of the sector at `place` that lies between two shares of its length. What
    /// is left there reads as nonsense, and always as the same. Says whether that changed anything.
    pub fn wipe(&mut self, place: Place, shares: Range<f64>) -> bool {
        let [first, end] = [shares.start, shares.end]
            .map(|share| (share.clamp(0.0, 1.0) * RAW_BYTES as f64) as usize);
        let (mut raw, mut nonsense) = (self.recorded(place), [0; RAW_BYTES]);
        stream(position(place), Purpose::Flaw).fill_bytes(&mut nonsense);
        let changes = raw.0[first..end] != nonsense[first..end];
        if changes {
            raw.0[first..end].copy_from_slice(&nonsense[first..end]);
            Arc::make_mut(&mut self.damaged).insert(place, raw);
        }
        changes
    }

    /// Makes nonsense of `share` of the data field at `place`, as a write that goes wrong does.
    pub fn spoil(&mut self, place: Place, share: f64) {
        if self.layout.geometry().has_place(place) {
            let mut raw = self.recorded(place);
            let bits = (share.min(1.0) * (SECTOR_BITS - HEADER_BITS) as f64) as usize;
            garble(&mut raw, HEADER_BITS..HEADER_BITS + bits, self.noise.get().next_u64());
            self.write_raw(place, raw);
        }
    }

    /// The bytes recorded at `place`, with no head, flaw or noise in the way.
    pub fn recorded(&self, place: Place) -> RawSector {
        self.damaged.get(&place).cloned().unwrap_or_else(|| self.sound_sector(place))
    }

    /// Gives for each sector number the data that a perfect read finds at the full correction span,
    /// if any. It is quickest for sectors that follow each other.
    pub fn best_reader<'a>(&'a self) -> impl FnMut(Lba) -> Option<Cow<'a, Data>> {
        let (is_plain, mut stored) = (self.reads_as_stored(), self.user.walker());
        move |lba| {
            if is_plain && lba.0 < self.layout.capacity() {
                return Some(stored(lba.0.into()));
            }
            let place = self.layout.locate(lba)?.start;
            let damaged = |raw: &RawSector| raw.corrected(u8::MAX).map(|mended| mended.data());
            self.damaged
                .get(&place)
                .map_or_else(|| Some(self.data_at(place)), damaged)
                .map(Cow::Owned)
        }
    }

    /// The end of the sectors from `lba` that a perfect read is known to find as consecutive sectors of
    /// one stamp. It is at least `lba` + 1.
    pub fn end_of_stamp(&self, Lba(lba): Lba) -> u32 {
        let end = self.reads_as_stored().then(|| self.user.end_of_stamp(lba.into())).flatten();
        end.map_or(0, |end| self.layout.capacity().min(end as u32)).max(lba + 1)
    }

    /// Whether every user sector reads as what is stored for it in memory.
    fn reads_as_stored(&self) -> bool {
        self.damaged.is_empty() && self.image.is_none()
    }

    /// The user sectors in memory that may not be blank.
    pub fn written(&self) -> impl Iterator<Item = Range<u32>> {
        self.user.keys().map(|keys| keys.start as u32..keys.end as u32)
    }

    /// The sectors whose bytes are not what a normal write leaves.
    pub fn damaged(&self) -> &BTreeMap<Place, RawSector> {
        &self.damaged
    }

    /// The tracks that have headers of the host's choosing.
    pub fn odd_headers(&self) -> &BTreeMap<Track, Header> {
        &self.odd_headers
    }

    /// The sectors that lie off their centres or have been squeezed.
    pub fn footprints(&self) -> &Footprints {
        &self.footprints
    }

    /// Puts back what [`Platters::damaged`], [`Platters::odd_headers`] and [`Platters::footprints`] gave.
    pub fn restore(
        &mut self,
        damaged: BTreeMap<Place, RawSector>,
        odd_headers: BTreeMap<Track, Header>,
        footprints: Footprints,
    ) {
        (self.damaged, self.odd_headers, self.footprints) =
            (Arc::new(damaged), odd_headers, footprints);
    }

    fn sound_sector(&self, place: Place) -> RawSector {
        RawSector::encode(self.header_at(place), &self.data_at(place))
    }

    fn header_at(&self, place: Place) -> Header {
        let normal = Header::of(place, self.layout.geometry().heads);
        let Some(&Header(mut odd)) = self.odd_headers.get(&place.track) else { return normal };
        odd[2] = normal.0[2];
        Header(odd)
    }

    /// Whether the sector at `place` is known to be blank without working out its number.
    #[inline]
    fn is_surely_blank(&self, place: Place) -> bool {
        self.user.is_empty() && self.image.is_none() && !self.elsewhere.may_hold(position(place))
    }

    /// The data that was last written whole at `place`.
    #[inline]
    pub fn data_at(&self, place: Place) -> Data {
        if self.is_surely_blank(place) {
            return Data::default();
        }
        match (self.layout.lba_at(place), &self.image) {
            (Some(lba), Some(image)) => image.read(lba),
            (Some(lba), None) => self.user.get(lba.0.into()),
            (None, _) => self.elsewhere.get(position(place)),
        }
    }

    /// The data at `place`, as [`Platters::data_at`] gives it, but quicker for consecutive sectors.
    #[inline]
    pub fn passing_data(&mut self, place: Place) -> Data {
        if self.is_surely_blank(place) {
            return Data::default();
        }
        match self.passing_sectors(place) {
            Some((_, true)) => Data::default(),
            Some((lbas, false)) if self.image.is_none() => self.user.get(lbas.start.into()),
            _ => self.data_at(place),
        }
    }

    /// Whether the `count` sectors from `start` are known to be blank user sectors.
    #[inline]
    pub fn passes_blank(&mut self, start: Place, count: u32) -> bool {
        self.is_surely_blank(start)
            || self
                .passing_sectors(start)
                .is_some_and(|(lbas, is_blank)| is_blank && lbas.len() >= count as usize)
    }

    /// The user sectors that follow each other from `place`, and whether all are surely blank.
    #[inline]
    fn passing_sectors(&mut self, place: Place) -> Option<(Range<u32>, bool)> {
        let among = |(run, Lba(first), is_blank): (Run, Lba, bool)| {
            let wrap = if place.sector < run.start.sector { run.sectors } else { 0 };
            let offset = u32::from(place.sector + wrap - run.start.sector);
            (run.start.track == place.track && offset < run.length)
                .then_some((first + offset..first + run.length, is_blank))
        };
        self.passing.and_then(among).or_else(|| {
            let lba = self.layout.lba_at(place)?;
            let run = self.layout.locate(lba)?;
            let is_blank = self.image.is_none()
                && self.user.is_clear(lba.0.into()..(lba.0 + run.length).into());
            among(*self.passing.insert((run, lba, is_blank)))
        })
    }

    #[inline]
    fn put(&mut self, place: Place, data: &Data) {
        if self.damaged.contains_key(&place) {
            Arc::make_mut(&mut self.damaged).remove(&place);
        }
        self.store(place, data);
    }

    #[inline]
    fn store(&mut self, place: Place, data: &Data) {
        if data.is_blank() && self.is_surely_blank(place) {
            return;
        }
        self.passing = None;
        match (self.layout.lba_at(place), &self.image) {
            (Some(lba), Some(image)) => image.write(lba, data),
            (Some(lba), None) => self.user.set(lba.0.into(), std::slice::from_ref(data)),
            (None, _) => self.elsewhere.set(position(place), std::slice::from_ref(data)),
        }
    }
}

/// A number that is different for each place.
fn position(place: Place) -> u64 {
    u64::from(place.track.cylinder.0 as u32) << 24
        | u64::from(place.track.head.0) << 16
        | u64::from(place.sector)
}
