//! Results are never overwritten unasked, and only a whole set of shards is merged.

use super::{DROPOUTS, bytes, desk_with, run};

#[test]
fn other_results_are_kept_unless_forced() {
    let desk = desk_with(DROPOUTS);
    desk.write("edited.toml", DROPOUTS.replace("12 ms", "13 ms"));
    run(&desk, "campaign c.toml --out out").exits(0);
    run(&desk, "campaign c.toml --out other --seed 2").exits(0);
    let contents = || ["out/trials.bin", "out/summary.json"].map(|file| bytes(&desk, file));
    let before = contents();

    run(&desk, "campaign c.toml --out out").refuses(&["exists already", "--force"]);
    run(&desk, "merge other --out out").refuses(&["exists already", "--force"]);
    run(&desk, "merge out --out out --force").refuses(&["one of the shards"]);
    run(&desk, "slurm c.toml --out out --shards 2").refuses(&["exists already"]);
    run(&desk, "demo --out out").refuses(&["holds a campaign's results"]);
    for change in [
        "edited.toml",
        "c.toml --seed 2",
        "c.toml --rare D1",
        "c.toml --shard 0/2",
        "c.toml --firmware early",
        "c.toml --set pll.damping=0.6",
    ] {
        run(&desk, &format!("campaign {change} --out out --resume")).refuses(&["holds", "--force"]);
    }
    run(&desk, "campaign c.toml --trials 199 --out out --resume").refuses(&["made shorter"]);
    assert!(contents() == before);

    desk.write("out/notes.txt", "mine");
    run(&desk, "campaign c.toml --out out --seed 2 --force").exits(0);
    assert_eq!(desk.read("out/summary.json"), desk.read("other/summary.json"));
    assert!(bytes(&desk, "out/trials.bin") == bytes(&desk, "other/trials.bin"));
    assert_eq!(desk.read("out/notes.txt"), "mine");
}

#[test]
fn a_file_that_only_has_the_name_of_a_result_is_kept() {
    for name in ["summary.json", "report.html", "trials.csv", "trials.bin"] {
        let desk = desk_with(DROPOUTS);
        desk.write(name, "mine");
        run(&desk, "campaign c.toml --out . --resume").refuses(&[name]);
        assert_eq!(desk.read(name), "mine");
    }
}

#[test]
fn a_run_does_not_resume_over_a_changed_model_file() {
    let desk = desk_with(&format!("model = {{ sweep = ['hp-c2490a', 'm.toml'] }}\n{DROPOUTS}"));
    let model = "format = 1\nname = 'm'\nbase = 'hp-c2490a'\n[pll]\ndamping = { assumed = 0.6 }";
    run(desk.write("m.toml", model), "campaign c.toml --out out").exits(0);
    desk.write("m.toml", model.replace("0.6", "0.8"));
    run(&desk, "campaign c.toml --out out --resume").refuses(&["other results"]);
}

#[test]
fn the_text_of_a_shard_says_that_it_is_one() {
    let desk = desk_with(DROPOUTS);
    let title = |line: &str| run(&desk, line).exits(0).out.lines().next().unwrap().to_owned();
    let whole = title("campaign c.toml --out whole");
    assert_eq!(title("campaign c.toml --out part --shard 1/3"), whole + " (shard 1/3)");
}

#[test]
fn merge_names_missing_doubled_and_foreign_shards() {
    let desk = desk_with(DROPOUTS);
    for shard in [
        "a --shard 0/3",
        "b --shard 1/3",
        "c --shard 2/3",
        "twin --shard 1/3",
        "seeded --shard 2/3 --seed 9",
        "quarter --shard 2/4",
    ] {
        run(&desk, &format!("campaign c.toml --out {shard}")).exits(0);
    }
    for (shards, words) in [
        ("b", "missing shards: 0/3, 2/3"),
        ("a b c twin", "shard 1/3 is doubled: b and twin"),
        ("seeded a b", "seeded is a foreign shard"),
        ("a b quarter", "quarter is a foreign shard"),
        ("a b nowhere", "cannot read nowhere"),
    ] {
        run(&desk, &format!("merge {shards} --out merged")).refuses(&[words]);
        assert!(!desk.path("merged/trials.bin").exists());
    }
}
