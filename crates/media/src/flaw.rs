//! A blemish in the magnetic film.

use std::ops::Range;

use crate::sector::{HEADER_BITS, SECTOR_BITS};
use crate::{Pass, Place};

/// The width of the strip that a head reads, in tracks (assumed).
const READ_WIDTH: f64 = 0.6;
/// The share of that strip which a flaw must cover to spoil the bits (assumed).
const SPOILING_COVER: f64 = 0.3;

/// A patch of a surface that holds no signal.
#[derive(Clone, Debug, PartialEq)]
pub struct Flaw {
    /// The sector in which it starts.
    pub place: Place,
    /// Its first bit, from the start of that sector's header.
    pub first_bit: u32,
    /// Its length along the track. It may run on into later sectors.
    pub bits: u32,
    /// How far inside the track's centre its own centre is.
    pub centre_tracks: f64,
    /// Its width across the tracks. A wide flaw reaches the neighbours.
    pub width_tracks: f64,
    /// How many more passes it spoils before it is swept away, if it does not last.
    pub passes: Option<u32>,
}

impl Flaw {
    /// The bits that it spoils on `pass`, on a track of `sectors` sectors. This counts as a pass.
    pub(crate) fn strike(
        &mut self,
        pass: &Pass,
        sectors: u16,
        header_only: bool,
    ) -> Option<Range<usize>> {
        let (here, there) = (pass.place, self.place);
        let head_centre =
            f64::from(here.track.cylinder.0 - there.track.cylinder.0) + pass.off_track;
        let inner =
            (head_centre + READ_WIDTH / 2.0).min(self.centre_tracks + self.width_tracks / 2.0);
        let outer =
            (head_centre - READ_WIDTH / 2.0).max(self.centre_tracks - self.width_tracks / 2.0);
        if here.track.head != there.track.head
            || inner - outer < SPOILING_COVER * READ_WIDTH
            || self.passes == Some(0)
        {
            return None;
        }
        let sectors_on =
            (i64::from(here.sector) - i64::from(there.sector)).rem_euclid(sectors.into());
        let first = i64::from(self.first_bit) - sectors_on * SECTOR_BITS as i64;
        let reach = if header_only { HEADER_BITS } else { SECTOR_BITS } as i64;
        let spoilt =
            first.clamp(0, reach) as usize..(first + i64::from(self.bits)).clamp(0, reach) as usize;
        if spoilt.is_empty() {
            return None;
        }
        self.passes = self.passes.map(|passes| passes - 1);
        Some(spoilt)
    }
}
