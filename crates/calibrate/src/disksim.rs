//! Taking a drive's layout, cache and overheads from DiskSim's `.diskspecs` and `.model` files.

mod seeks;
mod syntax;
mod zones;

use std::path::Path;

use spindlesim_drive::{Mark, ModelFile};
use spindlesim_input::{Error, Result, quoted, suggest};

use self::seeks::read_seeks;
use self::syntax::Block;
use self::zones::read_zones;
use crate::edit::{set_number, set_zones};

/// DiskSim's overheads in milliseconds, and the parameter that each becomes.
const OVERHEADS: [(&str, &str); 10] = [
    ("Read hit over. after read", "overhead.read_hit_after_read"),
    ("Read hit over. after write", "overhead.read_hit_after_write"),
    ("Read miss over. after read", "overhead.read_miss_after_read"),
    ("Read miss over. after write", "overhead.read_miss_after_write"),
    ("Write miss over. after read", "overhead.write_after_read"),
    ("Write miss over. after write", "overhead.write_after_write"),
    ("Read completion overhead", "overhead.read_completion"),
    ("Write completion overhead", "overhead.write_completion"),
    ("First reselect overhead", "overhead.reselect"),
    ("Extradisc inter-disconnect delay", "overhead.write_pause"),
];

/// What spindlesim's controller cannot do, if the file turns it on.
const UNREPRESENTED: [(&str, &str); 10] = [
    ("Immediate buffer read", "reading a track's sectors out of order (zero-latency reads)"),
    ("Immediate buffer write", "writing a track's sectors out of order (zero-latency writes)"),
    ("Read any free blocks", "reading the sectors that pass before the wanted one"),
    ("Preseeking level", "starting the next seek before a command has ended"),
    ("Allow write prebuffering", "taking a queued write's data early"),
    ("Allow sneaky full read hits", "serving cache hits during another command"),
    ("Never disconnect", "a drive that never disconnects"),
    ("Minimum read-ahead (blks)", "a read-ahead that cannot be cut short"),
    ("Minimum seek delay", "a least delay before each seek; a trace lets the overheads absorb it"),
    ("Percent error in rpms", "a speed that differs from drive to drive"),
];

/// What a DiskSim description gave besides the model's parameters.
pub struct Imported {
    /// Its seek times in milliseconds, by distance in cylinders.
    pub seek_curve: Vec<(u32, f64)>,
    /// Each thing in it that spindlesim cannot represent.
    pub left_out: Vec<String>,
    /// Which other drives the file has.
    pub warning: Option<String>,
}

/// Reads the `.diskspecs` or `.model` file at `path` into `file`.
pub fn import(path: &Path, file: &mut ModelFile) -> Result<Imported> {
    import_named(path, None, file)
}

/// The drive called `name`, or else the first with a warning of any others.
fn choose(mut drives: Vec<Block>, name: Option<&str>) -> Result<(Block, Option<String>)> {
    let names: Vec<String> = drives.iter().map(|drive| drive.name.clone()).collect();
    let place = name
        .map_or(Some(0), |name| names.iter().position(|other| other.eq_ignore_ascii_case(name)));
    let unknown = || {
        Error::new(format!("the file has no drive `{}`", name.unwrap_or_default()))
            .help(suggest(name.unwrap_or_default(), &names))
    };
    let others = (name.is_none() && names.len() > 1).then(|| {
        format!(
            "took the drive {}, and not {}; choose with --disk",
            names[0],
            names[1..].join(", ")
        )
    });
    Ok((drives.swap_remove(place.ok_or_else(unknown)?), others))
}

/// Reads the drive called `name`, or else the first, from the file at `path` into `file`.
pub(crate) fn import_named(
    path: &Path,
    name: Option<&str>,
    file: &mut ModelFile,
) -> Result<Imported> {
    let (top, warning) = choose(syntax::read(path)?, name)?;
    let (specs, disk) =
        if top.kind == "dm_disk" { (None, &top) } else { (Some(&top), top.block("Model")?) };
    let mut left_out = Vec::new();
    take_name(&top, file)?;
    let cylinders = take_layout(disk, file, &mut left_out)?;
    let mechanics = disk.block("Mechanical Model")?;
    take_mechanics(mechanics, file, &mut left_out)?;
    specs.map_or(Ok(()), |specs| take_controller(specs, file))?;
    for (key, what) in UNREPRESENTED {
        let turned_on = |block: &Block| {
            block.optional_number(key).is_ok_and(|value| value.is_some_and(|value| value != 0.0))
        };
        if turned_on(mechanics) || specs.is_some_and(turned_on) {
            left_out.push(what.to_owned());
        }
    }
    Ok(Imported { seek_curve: read_seeks(mechanics, cylinders)?, left_out, warning })
}

fn take_name(top: &Block, file: &mut ModelFile) -> Result<()> {
    file.name = top
        .name
        .trim_end_matches("_model")
        .trim_end_matches("_validate")
        .to_lowercase()
        .replace('_', "-");
    file.description = format!("Fitted from DiskSim's {}", top.name);
    let product: String = file
        .name
        .trim_start_matches("hp-")
        .chars()
        .filter(char::is_ascii_graphic)
        .take(16)
        .collect();
    file.set_marked(&format!("identity.product={}", quoted(&product.to_uppercase())), Mark::Assumed)
}

/// Returns the number of cylinders.
fn take_layout(disk: &Block, file: &mut ModelFile, left_out: &mut Vec<String>) -> Result<u32> {
    let heads = disk.whole("Number of data surfaces", 1..=32)? as u8;
    set_number(file, "geometry.heads", heads.into(), Mark::Measured)?;
    let mut zones = read_zones(disk, heads, left_out)?;
    let stated = disk.optional_number("Block count")?.unwrap_or(0.0) as u32;
    set_zones(file, &zones, Mark::Measured)?;
    let capacity = file
        .build()
        .map_err(|error| disk.error(error.message()).help("check the zones of this model"))?
        .sectors();
    if stated != 0 && stated != capacity {
        // Whatever the zones leave unexplained, every block of the drive's traces must exist.
        let mut short = stated.saturating_sub(capacity);
        for zone in zones.iter_mut().rev() {
            let before = zone.capacity(heads);
            if short > 0 {
                zone.spare_sectors = 0;
            }
            short = short.saturating_sub(zone.capacity(heads) - before);
        }
        left_out.push(format!("a block count of {stated}, where the zones hold {capacity}"));
    }
    set_zones(file, &zones, Mark::Measured)?;
    Ok(zones.last().map_or(0, |zone| zone.last_cylinder + 1))
}

/// Sets the parameter `to` to `scale` times the value of `from`, if `block` has that.
fn take(file: &mut ModelFile, block: &Block, from: &str, to: &str, scale: f64) -> Result<()> {
    let Some(value) = block.optional_number(from)? else { return Ok(()) };
    set_number(file, to, value * scale, Mark::Measured)
        .map_err(|error| block.error_at(from, error.message()).help(format!("it becomes `{to}`")))
}

fn take_mechanics(
    mechanics: &Block,
    file: &mut ModelFile,
    left_out: &mut Vec<String>,
) -> Result<()> {
    mechanics.number("Rotation speed (in rpms)")?;
    take(file, mechanics, "Rotation speed (in rpms)", "spindle.speed", 1.0)?;
    take(file, mechanics, "Head switch time", "settle.head_switch", 1e-3)?;
    match mechanics.optional_number("Add. write settling delay")? {
        Some(..0.0) => left_out.push(
            "a negative write settling delay; a trace lets the write overheads absorb it"
                .to_owned(),
        ),
        _ => take(file, mechanics, "Add. write settling delay", "settle.write_extra_dwell", 1e-3)?,
    }
    Ok(())
}

fn take_controller(specs: &Block, file: &mut ModelFile) -> Result<()> {
    let scale = specs.optional_number("Time scale for overheads")?.unwrap_or(1.0) * 1e-3;
    OVERHEADS.iter().try_for_each(|(from, to)| take(file, specs, from, to, scale))?;
    take(file, specs, "High (read) water mark", "cache.reconnect_share", 1.0)?;
    take_cache(specs, file)?;
    if specs.optional_number("Bulk sector transfer time")?.is_some_and(|ms| ms > 0.0) {
        ["host.read_sector_time", "host.write_sector_time"]
            .iter()
            .try_for_each(|to| take(file, specs, "Bulk sector transfer time", to, 1e-3))?;
    }
    Ok(())
}

fn take_cache(specs: &Block, file: &mut ModelFile) -> Result<()> {
    let number = |key: &str| specs.optional_number(key).map(|value| value.unwrap_or(0.0));
    let (segments, sectors) = (
        number("Number of buffer segments")?.clamp(1.0, 256.0),
        number("Segment size (in blks)")?.clamp(32.0, 32_768.0),
    );
    let reads_ahead =
        number("Enable caching in buffer")? != 0.0 && number("Buffer continuous read")? != 0.0;
    let values = [
        ("cache.segments", segments),
        ("cache.segment_sectors", sectors),
        ("cache.write_segment", number("Use separate write segment")?),
        (
            "cache.read_ahead",
            if reads_ahead {
                number("Maximum read-ahead (blks)")?.clamp(0.0, 65_535.0)
            } else {
                0.0
            },
        ),
        ("cache.write_cache", number("Fast write level")?),
    ];
    values.into_iter().try_for_each(|(key, value)| set_number(file, key, value, Mark::Measured))?;
    set_number(
        file,
        "cache.buffer",
        (segments * sectors * 512.0).clamp(262_144.0, 16_777_216.0),
        Mark::Assumed,
    )
}
