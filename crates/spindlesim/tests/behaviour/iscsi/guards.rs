//! What `serve` refuses to do.

use super::initiator::{Initiator, pattern};
use super::server::Server;
use crate::support::Desk;

/// The message with which it refuses to start.
#[track_caller]
pub(super) fn refusal(desk: &Desk, options: &[&str]) -> String {
    Server::try_start(desk, options).err().expect("it started").exits(2).err
}

#[test]
fn a_second_server_on_an_image_is_refused() {
    let desk = Desk::new();
    let server = Server::start(&desk, &["--image", "disk.img"]);
    std::fs::hard_link(desk.path("disk.img"), desk.path("alias.img")).unwrap();
    for name in ["disk.img", "alias.img"] {
        assert!(refusal(&desk, &["--image", name]).contains("is in use by another server"));
    }
    Initiator::new(&server).write(0, &pattern(1, 1)).good();
}

#[test]
fn an_image_of_the_wrong_size_is_left_untouched() {
    for content in ["", "precious"] {
        let desk = Desk::new();
        let said = refusal(desk.write("disk.img", content), &["--image", "disk.img"]);
        assert!(said.contains(&format!("disk.img has {} bytes", content.len())), "{said}");
        assert_eq!(desk.read("disk.img"), content);
        assert_eq!(desk.path("").read_dir().unwrap().count(), 1);
    }
}

#[test]
#[cfg(unix)]
fn a_missing_image_is_created_sparse() {
    use std::os::unix::fs::MetadataExt;
    let desk = Desk::new();
    let server = Server::start(&desk, &["--image", "disk.img"]);
    Initiator::new(&server).write(0, &vec![0; 2 << 20]).good();
    let image = desk.path("disk.img").metadata().unwrap();
    assert!(image.len() > 2_000_000_000 && image.blocks() < 1024, "{image:?}");
}

#[test]
fn an_address_beyond_loopback_needs_chap_or_open() {
    let desk = Desk::new();
    desk.write("secret.txt", "correct horse battery");
    // The scenario is read after the guard and before the socket is made, so nothing ever listens.
    let said = |address: &str, more: &[&str]| {
        let options = ["serve", "--scenario", "missing.toml", "--listen", address];
        desk.run(&[&options, more].concat()).exits(2).err
    };
    for address in ["0.0.0.0:0", "[::]:0"] {
        assert!(said(address, &[]).contains("anyone on the network could read and write"));
        for leave in [&["--open"][..], &["--chap-user", "me", "--chap-secret-file", "secret.txt"]] {
            assert!(said(address, leave).contains("missing.toml"));
        }
    }
    assert!(said("[::1]:0", &[]).contains("missing.toml"));
    assert!(said("127.0.0.1", &[]).contains("is not an address with a port"));
    assert!(desk.run(&["serve", "--help"]).out.contains("127.0.0.1:3260]"), "the default");
}

#[test]
fn a_port_in_use_is_named_and_no_image_is_made() {
    let desk = Desk::new();
    let server = Server::start(&desk, &[]);
    let ran = desk.run(&["serve", "--listen", server.address(), "--image", "disk.img"]).exits(2);
    assert!(ran.err.contains(&format!("cannot listen on {}", server.address())), "{}", ran.err);
    assert!(!desk.path("disk.img").exists());
}

#[test]
fn a_recording_never_replaces_a_file() {
    let desk = Desk::new();
    assert!(
        refusal(desk.write("old.toml", "mine"), &["--record", "old.toml"])
            .contains("exists already")
    );
    assert_eq!(desk.read("old.toml"), "mine");
    // Nor does the model that goes beside it.
    let options = ["--record", "new.toml", "--firmware", "early"];
    assert!(refusal(desk.write("new.model.toml", "mine"), &options).contains("exists already"));
    assert_eq!(
        (desk.read("new.model.toml").as_str(), desk.path("new.toml").exists()),
        ("mine", false)
    );
}

#[test]
fn a_defect_list_that_is_cut_short_erases_nothing() {
    let server = Server::start(&Desk::new(), &[]);
    let mut host = Initiator::new(&server);
    host.write(0, &pattern(1, 4)).good();
    for cdb in ["FD 1D 00 00 00 00 00 00 00 00", "04 1D 00 00 00 00", "07 00 00 00 00 00"] {
        for list in [&[0, 0, 0, 8][..], &[0, 0], &[]] {
            assert_eq!(host.give(cdb, list).check(), [0x05, 0x24], "{cdb}: {list:?}");
        }
    }
    assert_eq!(host.read(0, 4).good(), pattern(1, 4));
}

#[test]
fn an_image_that_is_marked_read_only_is_write_protected() {
    let desk = Desk::new();
    let server = Server::start(&desk, &["--image", "disk.img"]);
    Initiator::new(&server).write(0, &pattern(1, 1)).good();
    server.stop();
    let (image, state) = (desk.path("disk.img"), std::fs::read(desk.path("disk.img.state")).ok());
    let mut permissions = image.metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(&image, permissions).unwrap();

    let server = Server::start(&desk, &["--image", "disk.img"]);
    let mut host = Initiator::new(&server);
    assert_eq!(host.get("1A 08 01 00 FF 00", 255).good()[2] & 0x80, 0x80, "WP");
    assert_eq!(host.write(0, &pattern(2, 1)).check(), [0x07, 0x27]);
    assert_eq!(host.get("04 00 00 00 00 00", 0).check(), [0x07, 0x27]);
    assert_eq!(host.read(0, 1).good(), pattern(1, 1));
    server.stop();
    assert!(std::fs::read(desk.path("disk.img.state")).ok() == state);
}
