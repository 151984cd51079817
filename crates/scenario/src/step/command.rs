//! The command block of a step: from its keys, and in words.

use spindlesim_drive::Model;
use spindlesim_input::{Node, Result};
use spindlesim_scsi::{Cdb, opcode};

/// A command in words, such as `read 8 blocks from 4656`.
pub fn describe_command(cdb: &Cdb) -> String {
    let blocks = |verb: &str| match cdb.blocks() {
        1 => format!("{verb} block {}", cdb.address()),
        count => format!("{verb} {count} blocks from {}", cdb.address()),
    };
    match cdb.opcode() {
        opcode::SPECIAL_SEEK if cdb.byte(4) == 0 => format!("seek to cylinder {}", cdb.field(2, 3)),
        opcode::SPECIAL_SEEK => {
            format!("seek to cylinder {}, head {}", cdb.field(2, 3), cdb.byte(4))
        }
        opcode::SEEK_6 | opcode::SEEK_10 => format!("seek to block {}", cdb.address()),
        opcode::READ_6 | opcode::READ_10 => blocks("read"),
        opcode::WRITE_6 | opcode::WRITE_10 => blocks("write"),
        opcode::VERIFY => blocks("verify"),
        opcode::INTERFACE_CONTROL => format!("INTERFACE CONTROL {:04X}h", cdb.field(2, 3)),
        other => opcode::name(other).map_or_else(|| format!("command {other:02X}h"), str::to_owned),
    }
}

pub(super) fn read_cdb(node: &Node) -> Result<Cdb> {
    let bytes = node.hex()?;
    let cdb = Cdb::new(&bytes);
    // A command that the drive does not know is refused whatever its length.
    let known = opcode::name(cdb.opcode()).is_some();
    let padded =
        bytes.len() > cdb.bytes().len() && bytes[cdb.bytes().len()..].iter().all(|&byte| byte == 0);
    if bytes.is_empty()
        || bytes.len() > Cdb::LONGEST
        || known && bytes.len() != cdb.bytes().len() && !padded
    {
        let message = format!(
            "command {:02X}h has {} bytes, not {}",
            cdb.opcode(),
            cdb.bytes().len(),
            bytes.len()
        );
        return Err(node.error(message).help("give every byte, down to the control byte"));
    }
    Ok(cdb)
}

pub(super) fn read_seek(node: &Node, model: &Model) -> Result<Cdb> {
    let table = node.table(&["cylinder", "head", "block"])?;
    let (key, value) = table.one_of(["cylinder", "block"])?;
    if key == "block" {
        table.one_of(["block", "head"])?;
        let block = value.integer("block", 0..=model.sectors() - 1)?;
        return Ok(Cdb::ten(opcode::SEEK_10, 0, block, 0));
    }
    let head = table.read("head", |node| node.integer("head", 0..=model.heads() - 1))?.unwrap_or(0);
    Ok(Cdb::special_seek(value.integer("cylinder", 0..=model.cylinders() - 1)?, head))
}

pub(super) fn read_transfer(node: &Node, action: &str, model: &Model) -> Result<Cdb> {
    let (opcode, keys): (u8, &[&str]) = match action {
        "read" => (opcode::READ_10, &["block", "count", "fua"]),
        "write" => (opcode::WRITE_10, &["block", "count", "fua", "fill"]),
        _ => (opcode::VERIFY, &["block", "count"]),
    };
    let table = node.table(keys)?;
    let block = table.need("block")?.integer("block", 0..=model.sectors() - 1)?;
    let count = table.read("count", |node| {
        node.integer("count", 0..=(model.sectors() - block).min(0xFFFF) as u16)
    })?;
    let fua = table.read("fua", Node::flag)?.unwrap_or(false);
    Ok(Cdb::ten(opcode, u8::from(fua) << 3, block, count.unwrap_or(1)))
}
