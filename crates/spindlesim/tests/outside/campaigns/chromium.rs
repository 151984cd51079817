//! The report in a real browser. A script is added to a copy of the page to act as its reader.

use std::os::unix::fs::MetadataExt;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::Desk;

/// Goes before everything else, so that it sees every error and every attempt to fetch.
const WATCH: &str = r#"<script>
const seen = { errors: [], fetches: [] };
addEventListener("error", (event) => event.message && seen.errors.push(event.message));
addEventListener("securitypolicyviolation", (event) => seen.fetches.push(event.blockedURI));
</script>"#;

const READER: &str = r#"<script>
addEventListener("load", () => setTimeout(() => {
  const sheet = document.querySelector(".sheet");
  const rows = () => [...sheet.querySelectorAll("tbody tr")].filter((row) => row.offsetHeight > 0);
  const column = (index) => rows().map((row) => row.cells[index].textContent);
  const sort = (index) => (sheet.querySelectorAll("th button")[index].click(), column(index));
  const filter = (words) => {
    const input = sheet.querySelector("input");
    input.value = words;
    input.dispatchEvent(new Event("input"));
    return column(0);
  };
  seen.title = document.querySelector("h1").textContent;
  seen.plots = [...document.querySelectorAll("svg")].filter((svg) => svg.clientHeight > 100).length;
  seen.overflows = document.documentElement.scrollWidth > innerWidth;
  seen.trials = [sort(1), sort(1)];
  seen.codes = sort(0);
  seen.filtered = [filter("DECEL"), filter("decel slow"), filter("no such thing"), filter("")];
  seen.fetches.push(...performance.getEntriesByType("resource").map((entry) => entry.name));
  document.body.textContent = `[[${JSON.stringify(seen)}]]`
    .replaceAll("<", "\\u003c").replaceAll(">", "\\u003e");
}, 200));
</script>"#;

fn read_in_browser(desk: &Desk, page: &str) -> Value {
    desk.write("copy.html", page.replacen("<head>", &format!("<head>{WATCH}{READER}"), 1));
    // Chromium cannot start its sandbox as root. Everyone else keeps it.
    let is_root = desk.path("copy.html").metadata().unwrap().uid() == 0;
    let output = Command::new("chromium")
        .args(["--headless", "--disable-gpu", "--no-first-run", "--window-size=1100,900"])
        .args(is_root.then_some("--no-sandbox"))
        // The browser itself must stay off the network, whatever the page does.
        .args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"])
        .args(["--disable-component-update", "--disable-sync", "--disable-quic"])
        .args(["--virtual-time-budget=5000", "--dump-dom"])
        .arg(format!("--user-data-dir={}", desk.path("profile").display()))
        .arg(format!("file://{}", desk.path("copy.html").display()))
        .output()
        .expect("Chromium should be installed");
    let dom = String::from_utf8(output.stdout).unwrap();
    let found = dom.split_once("<body>[[").and_then(|(_, rest)| rest.rsplit_once("]]"));
    let messages = String::from_utf8_lossy(&output.stderr);
    serde_json::from_str(found.unwrap_or_else(|| panic!("the reader failed: {messages}")).0)
        .unwrap()
}

#[test]
fn the_page_sorts_filters_and_fetches_nothing() {
    let (desk, name) = (Desk::new(), "<script>seen.errors.push('ran')</script>");
    desk.write("c.toml", super::dropouts().replace("Servo dropouts during a long seek", name));
    let summary =
        desk.run(&["campaign", "c.toml", "--out=out", "--trials=7695", "--json"]).exits(0).json();
    let page = desk.read("out/report.html");
    let seen = read_in_browser(&desk, &page);
    assert_eq!([&seen["errors"], &seen["fetches"]], [&json!([]); 2]);
    assert_eq!(seen["title"], name);
    assert_eq!(seen["overflows"], false);
    assert!(seen["plots"].as_u64().unwrap() >= 4, "{seen}");

    let counts = summary["codes"].as_object().unwrap().values();
    let mut counts: Vec<u64> = counts.map(|count| count.as_u64().unwrap()).collect();
    counts.sort_unstable();
    let mut counts: Vec<String> = counts.iter().map(u64::to_string).collect();
    assert!(!counts.is_sorted(), "sorting these as text would pass too");
    assert_eq!(seen["trials"][0], json!(counts));
    counts.reverse();
    assert_eq!(seen["trials"][1], json!(counts));
    let codes = json!(["89", "C1", "C9", "D1", "D9", "E1", "E9", "F1", "F9"]);
    assert_eq!(seen["codes"], codes);
    assert_eq!(seen["filtered"], json!([["D9", "E1"], ["E1"], [], codes]));

    // The watch does see a fetch when there is one.
    let seen = read_in_browser(&desk, &page.replacen("<main>", "<main><img src='own.png'>", 1));
    assert_ne!(seen["fetches"], json!([]));
}
