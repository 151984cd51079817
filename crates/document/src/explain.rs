//! Sense bytes in words.

use spindlesim_controller::device_code;
use spindlesim_input::{parse_dump, parse_hex};
use spindlesim_scsi::{Sense, SenseKey, asc};
use spindlesim_supervisor::{Code, Firmware};

/// The bits of the ESDI status's low byte, from bit 0.
const ESDI_BITS: [&str; 8] = [
    "medium changed",
    "write fault",
    "vendor status available",
    "write with an offset",
    "seek fault",
    "invalid command",
    "interface fault",
    "command parity fault",
];

/// The length of the drives' sense data, and of the late firmware's in CCS mode.
const LENGTHS: [usize; 2] = [28, 22];

/// The bytes of sense data in `text`: plain hex, or a dump with labels and offsets.
pub fn sense_bytes(text: &str) -> Result<Vec<u8>, String> {
    let is_start = |byte: u8| matches!(byte & 0x7F, 0x70..=0x73);
    let plain = parse_hex(text);
    if plain.as_ref().is_ok_and(|bytes| bytes.first().copied().is_some_and(is_start)) {
        return plain;
    }
    Some(parse_dump(text, is_start)).filter(|bytes| bytes.len() >= 8).map_or(plain, Ok)
}

/// The length that `bytes` say they have, and those of them that are within it.
fn stated(bytes: &[u8]) -> (Option<usize>, &[u8]) {
    let length = bytes.get(7).map(|more| 8 + usize::from(*more));
    (length, &bytes[..bytes.len().min(length.unwrap_or(8))])
}

/// The firmwares that could have sent `bytes`. Neither fills bytes 14 to 17, and the late one leaves
/// the ASCQ and bytes 18 to 23 of its SCSI-2 layout zero.
fn senders(bytes: &[u8]) -> &'static [Firmware] {
    let (length, bytes) = stated(bytes);
    let byte = |index: usize| bytes.get(index).copied().unwrap_or(0);
    let any = |places: std::ops::Range<usize>| places.into_iter().any(|index| byte(index) != 0);
    match length {
        _ if byte(0) & 0x7E != 0x70 || any(14..18) || any(26..28) => &[],
        Some(22) if any(13..14) || any(20..22) => &[],
        Some(22) => &[Firmware::Late],
        Some(28) if any(13..14) || any(18..24) => &[Firmware::Early],
        // Byte 24 is a DERROR only with the vendor status bit. Without, it is the early ESDI status.
        Some(28) if byte(24) != 0 => {
            if byte(25) & 0b100 == 0 {
                &[Firmware::Early]
            } else {
                &[Firmware::Late]
            }
        }
        Some(28) | None => &Firmware::ALL,
        Some(_) => &[],
    }
}

/// Sense data in descriptor format, which later standards added.
fn decode_descriptors(bytes: &[u8]) -> Option<Sense> {
    let &[first @ (0x72 | 0x73), key, asc, ascq, ..] = bytes else { return None };
    let mut sense = Sense::new(SenseKey(key & 0xF), asc);
    (sense.ascq, sense.deferred) = (ascq, first == 0x73);
    let mut rest = bytes.get(8..).unwrap_or_default();
    while let [kind, length, body @ ..] = rest {
        if let (0, [0x80, _, 0, 0, 0, 0, a, b, c, d, ..]) = (kind, body) {
            sense.information = Some(u32::from_be_bytes([*a, *b, *c, *d]));
        }
        rest = body.get(usize::from(*length)..).unwrap_or_default();
    }
    Some(sense)
}

/// The standard part of sense data, its code, and its firmware if that is given or shows.
pub fn read_sense(
    bytes: &[u8],
    firmware: Option<Firmware>,
) -> Option<(Sense, Option<Code>, Option<Firmware>)> {
    let (senders, (_, bytes)) = (senders(bytes), stated(bytes));
    let Some(sense) = Sense::decode(bytes) else {
        return Some((decode_descriptors(bytes)?, None, None));
    };
    let known = firmware.or(if let [only] = senders { Some(*only) } else { None });
    Some((sense, known.or(senders.last().copied()).and_then(|it| device_code(it, bytes)), known))
}

/// Whose layout `all` the bytes have, and what is missing from them or beyond them.
fn layout(all: &[u8], known: Option<Firmware>) -> Vec<(&'static str, String)> {
    let (length, is_ours) = (stated(all).0, known.is_some() || !senders(all).is_empty());
    let whose = match known {
        Some(Firmware::Late) if length == Some(22) => "late firmware, CCS mode".to_owned(),
        Some(known) => format!("{} firmware", known.name()),
        None if is_ours => "either firmware".to_owned(),
        None if all[0] & 0x7E == 0x72 => {
            "descriptor format, which these drives do not send".to_owned()
        }
        None if length.is_some_and(|it| LENGTHS.contains(&it)) => {
            "another drive's: these leave some of its bytes zero".to_owned()
        }
        None => format!(
            "another drive's: it is {} bytes long, and these send 28 or 22",
            length.unwrap_or(0)
        ),
    };
    let length = length.unwrap_or(LENGTHS[0]);
    let rest =
        if is_ours && all.len() < length - 2 { "; any failure code is in the rest" } else { "" };
    let cut = (all.len() < length)
        .then(|| ("cut off", format!("{} of {length} bytes came{rest}", all.len())));
    let extra = (all.len() > length)
        .then(|| ("ignored", format!("{} bytes beyond its stated {length}", all.len() - length)));
    [("layout", whose)].into_iter().chain(cut).chain(extra).collect()
}

/// The field-replaceable unit and the bytes that depend on the sense key, as SCSI-2 has them.
fn standard_extras(bytes: &[u8], key: SenseKey) -> Vec<(&'static str, String)> {
    let unit = bytes.get(14).filter(|unit| **unit != 0).map(|unit| ("FRU", unit.to_string()));
    let specific = bytes.get(15..18).filter(|three| three[0] & 0x80 != 0).map(|three| {
        let value = u16::from_be_bytes([three[1], three[2]]);
        match key.0 {
            1 | 3 | 4 => ("retries", format!("{value} retries")),
            5 => (
                "invalid field",
                format!(
                    "byte {value} of the {}",
                    if three[0] & 0x40 == 0 { "data" } else { "command" }
                ),
            ),
            _ => ("progress", format!("{:.1} %", f64::from(value) / 655.36)),
        }
    });
    unit.into_iter().chain(specific).collect()
}

/// What `firmware` means by `code`, and the commands that tell more, as names and values.
pub fn explain_code(code: Code, firmware: Firmware) -> Vec<(&'static str, String)> {
    let Some(entry) = firmware.look_up(code) else {
        let meaning = code.all_clear().unwrap_or("reserved in this firmware");
        return vec![("code", format!("{code} {meaning}"))];
    };
    let mut lines = vec![("code", format!("{code} {}", entry.meaning))];
    if let (Code::SelfTest(_, detail), Code::AnyWriteRead) = (code, code.catalogued()) {
        lines.extend(asc::meaning(detail).map(|meaning| ("failed transfer", meaning.to_owned())));
    }
    let commands = ["reproduce", "causes"];
    lines
        .extend(commands.map(|name| {
            (name, format!("spindlesim {name} {code} --firmware {}", firmware.name()))
        }));
    lines
}

/// What sense data says, as names and values. The firmware is told from the layout if not given.
/// `None` if it is not extended sense data.
pub fn explain(bytes: &[u8], firmware: Option<Firmware>) -> Option<Vec<(&'static str, String)>> {
    let (sense, code, known) = read_sense(bytes, firmware)?;
    let (mut lines, is_fixed) = (layout(bytes, known), bytes[0] & 0x7E == 0x70);
    let (is_ours, (length, bytes)) = (known.is_some() || !senders(bytes).is_empty(), stated(bytes));
    let firmware = known.unwrap_or(Firmware::Late);
    let ccs = firmware == Firmware::Late && length == Some(22);
    lines.extend([
        (
            "error",
            if sense.deferred { "deferred, from an earlier command" } else { "current" }.to_owned(),
        ),
        ("sense key", format!("{:02X} {}", sense.key.0, sense.key.name())),
    ]);
    if bytes.len() > 12 || !is_fixed {
        lines.push((
            "ASC",
            format!(
                "{:02X} {}",
                sense.asc,
                asc::meaning(sense.asc).unwrap_or("(not one that these drives use)")
            ),
        ));
    }
    lines.extend((sense.ascq != 0).then(|| ("ASCQ", format!("{:02X}", sense.ascq))));
    lines.extend(sense.information.map(|value| match sense.wrong_length {
        true => ("information", format!("the length asked for is off by {}", value as i32)),
        false => ("information", format!("block {value} ({value:X}h)")),
    }));
    lines.extend(standard_extras(bytes, sense.key).into_iter().filter(|_| is_fixed));
    lines.extend(code.into_iter().flat_map(|code| explain_code(code, firmware)));
    let status =
        bytes.get(if ccs { 19 } else { 25 }).copied().filter(|&status| status != 0 && is_ours);
    lines.extend(status.map(|status| {
        let set: Vec<&str> =
            (0..8).filter(|bit| status >> bit & 1 == 1).map(|bit| ESDI_BITS[bit]).collect();
        ("ESDI status", format!("{status:02X} {}", set.join(", ")))
    }));
    Some(lines)
}
