//! DiskSim's zoned layout, as our zones.

use spindlesim_input::Result;
use spindlesim_media::{Mended, Zone};

use super::syntax::{Block, Item};

pub(super) fn read_zones(disk: &Block, heads: u8, left_out: &mut Vec<String>) -> Result<Vec<Zone>> {
    let layout = disk.block("Layout Model")?;
    if layout.kind != "dm_layout_g1" {
        return Err(layout
            .error(format!("spindlesim cannot represent a layout of the kind {}", layout.kind))
            .help("use a model with a zoned dm_layout_g1"));
    }
    if layout.optional_number("LBN-to-PBN mapping scheme")?.is_some_and(|scheme| scheme != 0.0) {
        left_out.push("blocks that do not run through the heads in order".to_owned());
    }
    let in_turns =
        matches!(layout.get("Skew units"), Some(Item::Word(unit)) if unit == "revolutions");
    let (scheme, range) = (
        layout.whole("Sparing scheme used", 0..=10)?,
        layout.optional_number("Rangesize for sparing")?.unwrap_or(1.0).max(1.0),
    );
    let mut zones = Vec::new();
    let (mut listed, mut fractional) = (0, false);
    for block in layout.blocks("Zones")? {
        let mut zone = read_zone(block, in_turns, &mut fractional)?;
        let mut slips = Vec::new();
        if scheme != 1 {
            slips = std::mem::take(&mut zone.slipped_tracks);
            spare_by_sector(&mut zone, scheme, range as u32, heads);
        }
        listed += mend(&mut zone, heads, slips, &block.numbers("defects")?, scheme == 1);
        zones.push(zone);
    }
    left_out
        .extend(matches!(scheme, 5 | 6).then(|| {
            "spare sectors at the front of each cylinder, which go at its end".to_owned()
        }));
    left_out.extend(
        (listed > 0)
            .then(|| format!("{listed} slipped or remapped defects that lie beyond their spares")),
    );
    left_out.extend(
        fractional.then(|| "skews with fractions of a sector, which are rounded".to_owned()),
    );
    Ok(zones)
}

/// Gives `zone` each of the slipped sectors and the pairs of `defects` that fits. Counts the others.
fn mend(zone: &mut Zone, heads: u8, mut slips: Vec<u32>, defects: &[f64], by_track: bool) -> usize {
    let places = zone.tracks(heads) * if by_track { 1 } else { zone.sectors };
    let has_room = zone.spare_tracks < zone.tracks(heads)
        && zone.spare_sectors < zone.group_tracks * zone.sectors;
    let mut tried = |add: &dyn Fn(&mut Mended), highest: u32| {
        let before = zone.mended.clone();
        add(&mut zone.mended);
        let fits = has_room && highest < places && zone.misfit(heads).is_none();
        if !fits {
            zone.mended = before;
        }
        usize::from(!fits)
    };
    slips.sort_unstable();
    slips.dedup();
    let unslipped: usize =
        slips.into_iter().map(|bad| tried(&|it| it.slipped_sectors.push(bad), bad)).sum();
    let pairs = defects.chunks_exact(2).map(|pair| [pair[0] as u32, pair[1] as u32]);
    let add = |it: &mut Mended, pair| {
        if by_track { it.remapped_tracks.push(pair) } else { it.remapped_sectors.push(pair) }
    };
    unslipped + pairs.map(|pair| tried(&|it| add(it, pair), pair[0].max(pair[1]))).sum::<usize>()
}

/// Sets `fractional` if a skew has to be rounded.
fn read_zone(block: &Block, in_turns: bool, fractional: &mut bool) -> Result<Zone> {
    let first_cylinder = block.whole("First cylinder number", 0..=32_000)?;
    let last_cylinder = block.whole("Last cylinder number", first_cylinder..=32_000)?;
    let sectors = block.whole("Blocks per track", 16..=2048)?;
    let number = |key: &str| block.optional_number(key).map(|value| value.unwrap_or(0.0));
    let mut angle = |key: &str| {
        let value = number(key)? * if in_turns { sectors.into() } else { 1.0 };
        *fractional |= (value - value.round()).abs() > 0.01;
        Ok(value.round().rem_euclid(sectors.into()) as u32)
    };
    Ok(Zone {
        first_cylinder,
        last_cylinder,
        sectors,
        offset: angle("Offset of first block")?,
        track_skew: angle("Skew for track switch")?,
        cylinder_skew: angle("Skew for cylinder switch")?,
        reserved_sectors: number("Empty space at zone front")? as u32,
        spare_tracks: block.whole("Number of spares", 0..=1_000_000)?,
        spare_sectors: 0,
        group_tracks: 1,
        mended: Default::default(),
        slipped_tracks: block.numbers("slips")?.iter().map(|&track| track as u32).collect(),
    })
}

/// Converts a zone's spares to spare sectors, grouped as DiskSim's sparing `scheme` says.
fn spare_by_sector(zone: &mut Zone, scheme: u32, range: u32, heads: u8) {
    let spares = std::mem::take(&mut zone.spare_tracks);
    let group_tracks = match scheme {
        0 => return,
        3 => 1,
        2 | 4..=6 => heads.into(),
        8 => range.saturating_mul(heads.into()),
        _ => u32::MAX,
    };
    (zone.spare_sectors, zone.group_tracks) = (spares, group_tracks.min(zone.tracks(heads)));
}
