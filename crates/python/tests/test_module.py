import json
import multiprocessing
import os
import pathlib
import re
import signal
import subprocess
import sys
import threading
import time

import control
import jsonschema
import numpy as np
import pandas as pd
import pytest
import spindlesim

ROOT = pathlib.Path(__file__).parents[3]
DEMO, DROPOUT = ROOT / "scenarios/demo.toml", ROOT / "scenarios/campaigns/dropout.toml"


def command(*words, program=ROOT / "target/debug/spindlesim"):
    return subprocess.run([program, *map(str, words)], capture_output=True, text=True, check=False)


def test_results_are_the_commands_and_fit_its_schemas(tmp_path):
    command("campaign", DROPOUT, "--trials=50", "--out", tmp_path)
    trace, budget = tmp_path / "t.csv", tmp_path / "b.toml"
    trace.write_text("op,block,count\nR,5000,8\nW,90000,16\n")
    budget.write_text("limit = [{ measure = 'seek', distance = 9, max = '9 ms' }]")
    for result, words in [
        (spindlesim.run(DEMO, seed=3), ["run", DEMO, "--seed=3"]),
        (spindlesim.seek(100, 2400), ["seek", "--from=100", "--to=2400"]),
        (
            spindlesim.campaign(DROPOUT, trials=500),
            ["campaign", DROPOUT, "--trials=500", "--out", tmp_path / "o"],
        ),
        (spindlesim.budget(budget), ["budget", budget]),
        (spindlesim.replay(trace, firmware="early"), ["replay", trace, "--firmware=early"]),
        (
            spindlesim.threshold(DEMO, "fault.1.duration", "1 us", "1 ms", seeds=10),
            [
                "threshold",
                DEMO,
                "--vary=fault.1.duration",
                "--from=1 us",
                "--to=1 ms",
                "--seeds=10",
            ],
        ),
        (spindlesim.compare(tmp_path, tmp_path), ["compare", tmp_path, tmp_path]),
        (spindlesim.seek_curve([1, 50]), ["seek-curve", "--distances=1,50"]),
        (spindlesim.causes("D2", "C2"), ["causes", "D2", "C2"]),
        (spindlesim.loop(set={"unit.mass": "5 %"}), ["loop", "--set=unit.mass=5 %"]),
    ]:
        assert result == json.loads(command(*words, "--json").stdout), words
        jsonschema.validate(
            dict(result), json.loads(command("schema", "--output", words[0]).stdout)
        )


def test_codes_are_reproduced_and_explained_as_by_the_command():
    sense = bytes.fromhex("f00003000012340a00000000110000000000")
    for result, words in [
        (spindlesim.reproduce("D1"), ["reproduce", "D1"]),
        (spindlesim.reproduce("D1", retries=2), ["reproduce", "D1", "--retries=2"]),
        (spindlesim.explain(sense), ["explain", sense.hex(" ")]),
        (spindlesim.explain("D9", firmware="early"), ["explain", "D9", "--firmware=early"]),
    ]:
        assert result == json.loads(command(*words, "--json").stdout), words
    both = spindlesim.reproduce("D1")
    assert len(both.cases) == 2 and both.outcome == "recovered"
    assert both.texts[0] == command("reproduce", "D1", "--print").stdout


def test_a_fit_writes_the_commands_model(tmp_path):
    curve, ours, theirs = tmp_path / "c.seek", tmp_path / "a.toml", tmp_path / "b.toml"
    curve.write_text("Seek distances measured: 3\n1, 2.2\n100, 5.0\n2000, 15.0\n")
    printed = command("fit", "--seek-curve", curve, "--out", theirs, "--name=mine", "--json")
    assert spindlesim.fit(ours, seek_curve=curve, name="mine") == json.loads(printed.stdout)
    assert ours.read_text() == theirs.read_text()


def test_campaigns_compare_alike_in_memory_and_in_folders(tmp_path):
    change = {"settle.read_dwell": "2 ms"}
    command("campaign", DROPOUT, "--trials=200", "--out", tmp_path)
    before = spindlesim.campaign(DROPOUT, trials=200)
    after = spindlesim.campaign(DROPOUT, trials=200, set=change)
    found = spindlesim.compare(before, after)
    assert found["paired"] and found["differs"] and found == spindlesim.compare(tmp_path, after)


def test_the_shipped_requirements_have_the_commands_figures(tmp_path):
    runs = {}
    for side, name, change in [
        ("a", "video-stream", {}),
        ("b", "video-stream", {"recovery.time_bound": "20 ms"}),
        ("c", "lock-detector", {}),
    ]:
        runs[side] = spindlesim.campaign(f"built-in:{name}", trials=40, set=change, jobs=1)
        flags = [f"--set={key}={value}" for key, value in change.items()]
        words = ["campaign", f"built-in:{name}", "--trials=40", "--out", tmp_path / side, *flags]
        printed = command(*words, "--json")
        assert runs[side] == json.loads(printed.stdout)
        assert runs[side].passed == (printed.returncode == 0)
    found = spindlesim.compare(runs["a"], runs["b"])
    command("compare", tmp_path / "a", tmp_path / "b", "--markdown", tmp_path / "c.md")
    assert found["verdict"] != "same" and found.markdown() == (tmp_path / "c.md").read_text()
    units = spindlesim.budget("built-in:seek-yield", trials=9)
    words = ["budget", "built-in:seek-yield", "--trials=9", "--bencher", tmp_path / "b.json"]
    assert units == json.loads(command(*words, "--json").stdout)
    assert units.bencher() == (tmp_path / "b.json").read_text()
    command(*words, "--out", tmp_path / "units")
    assert units.page().html == (tmp_path / "units/budget.html").read_text()
    envelope = spindlesim.campaign("built-in:seek-yield", trials=9).envelope()
    assert "9 seeks of 500" in envelope.svg


def outcomes_with(seed):
    spindlesim.loop()
    return spindlesim.campaign(DROPOUT, trials=100, seed=seed)["outcomes"]


def test_a_forked_child_runs_a_campaign_after_its_parent_has():
    ours = [outcomes_with(seed) for seed in (1, 2)]
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(outcomes_with, (1, 2)).get(timeout=120) == ours


def test_a_program_of_release_0_2_runs(tmp_path):
    program = ROOT / "crates/spindlesim/tests/fixtures/program-0.2.0/manual.py"
    subprocess.run([sys.executable, program], cwd=tmp_path, check=True)


def test_columns_are_those_of_the_csv_files(tmp_path):
    command("run", DEMO, "--trace", tmp_path / "t.csv")
    ours, theirs = pd.DataFrame(spindlesim.run(DEMO).trace), pd.read_csv(tmp_path / "t.csv")
    assert list(ours) == list(theirs) and (ours.phase == theirs.phase).all()
    assert np.allclose(ours.position_tracks, theirs.position_tracks, atol=1e-4)
    command("campaign", DROPOUT, "--trials=300", "--out", tmp_path / "o", "--csv")
    found = spindlesim.campaign(DROPOUT, trials=300)
    ours, theirs = pd.DataFrame(found.trials), pd.read_csv(tmp_path / "o/trials.csv")
    assert list(ours) == list(theirs) and (ours.outcome == theirs.outcome).all()
    assert "trial 7" in found.trial(7).story and "<svg" in found.plot()._repr_svg_()


def test_python_control_agrees_with_the_margins():
    found = spindlesim.loop()
    system = control.ss(*(found["open_loop"][key] for key in ["a", "b", "c", "d", "dt"]))
    gain, phase, nearest, _, crossover, _ = control.stability_margins(system)
    assert found["gain_margin_db"] == pytest.approx(20 * np.log10(gain), abs=0.01)
    assert found["phase_margin_deg"] == pytest.approx(phase, abs=0.1)
    assert found["sensitivity_peak_db"] == pytest.approx(-20 * np.log10(nearest), abs=0.01)
    assert found["crossover_hz"] == pytest.approx(crossover / 2 / np.pi, abs=0.5)
    assert found["stable"] and max(abs(control.feedback(system).poles())) < 1


def test_bad_input_has_the_commands_message():
    with pytest.raises(spindlesim.Error, match="did you mean `shock`"):
        spindlesim.run({"fault": [{"kind": "shok"}], "step": [{"wait": "1 ms"}]})
    with pytest.raises(TypeError, match="sead"):
        spindlesim.seek(0, 1, sead=2)


def test_a_law_that_repeats_the_built_in_one_changes_nothing():
    steps = spindlesim.run(DEMO, law=lambda it: it.built_in_a)["scenarios"][0]["steps"]
    assert steps == spindlesim.run(DEMO)["scenarios"][0]["steps"]


@pytest.mark.parametrize(
    "call",
    [
        lambda law: spindlesim.campaign(DROPOUT, law=law),
        lambda law: spindlesim.Drive(law=law),
        lambda law: spindlesim.loop(law=law),
    ],
)
def test_an_exception_in_a_law_comes_back_as_itself(call):
    with pytest.raises(ZeroDivisionError):
        call(lambda _: 1 / 0)


def test_ctrl_c_stops_a_campaign_that_tells_of_its_progress():
    counts = []
    # A job in the background of a shell starts with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        spindlesim.campaign(DROPOUT, trials=10**9, progress=lambda done, _: counts.append(done))
    assert counts[-1] > 0
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.1


def test_a_clone_is_independent():
    drive = spindlesim.Drive("hp-c2490a")
    twin, write = drive.clone(), bytes([0x0A, 0, 0, 9, 1, 0])
    assert drive.execute(write, b"\xa5" * 512).status == "good"
    read = bytes([0x08, 0, 0, 9, 1, 0])
    assert [one.execute(read).data[0] for one in (drive, twin)] == [0xA5, 0]


def test_the_bare_arm_obeys_newton():
    changes = {
        "actuator.mass": "10 g",
        "actuator.force_constant": "3 N/A",
        "geometry.track_pitch": "10 um",
    }
    arm = spindlesim.Mechanism(100, set=changes)
    for _ in range(20):
        arm.step(0.5)
    # 150 m/s^2 for 2 ms, less the half sample that the current takes to rise.
    assert arm.velocity_tracks_s == pytest.approx(29_250, rel=0.04)


def test_the_wheel_has_the_command():
    program = pathlib.Path(sys.executable).with_name("spindlesim")
    assert "retry 1" in command("reproduce", "D1", program=program).stdout
    assert command("run", "absent.toml", program=program).returncode == 2


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) >= 3
    pathlib.Path("manual.py").write_text("\n".join(blocks))
    subprocess.run([sys.executable, "manual.py"], check=True)


def test_logs_replies_and_words_for_operations(tmp_path):
    log = tmp_path / "log"
    log.write_text("MEDIUM ERROR info:7 asc:11,0\nHARDWARE ERROR asc:15,0\n")
    assert spindlesim.explain(log) == json.loads(command("explain", log, "--json").stdout)
    assert spindlesim.causes(log=log)["log"]["symptoms"] == {"03/11": 1, "04/15": 1}
    assert spindlesim.explain(bytes([0, 0x0D, 0, 0]), reply="defect-data")["lists"] == "grown"
    log.write_text("5,2,0\n6,3,1\n")
    assert spindlesim.replay(log, columns="block,count,op", ops="read=0,write=1")["requests"] == 2


def test_a_chain_has_each_drives_data_faults_and_codes():
    early = spindlesim.Drive(firmware="early")
    chain = spindlesim.Chain({0: spindlesim.Drive(), 4: early}, seed=5)
    chain.add_fault(kind="servo-dropout", drive=4, duration="1 ms", when={"phase": "coast"})
    read = bytes([0x28, 0, 0, 0x3D, 0x09, 0, 0, 0, 1, 0])
    requests = [chain.submit(read, target=target) for target in (0, 4)]
    assert [chain.clone().wait_for(request).status for request in requests] == ["good", "good"]
    chain.wait(1)
    codes = [[it.name for it in chain.take_events(id) if it.kind == "code"] for id in (0, 4)]
    assert codes == [[], ["D1"]]
    chain.set_power(False, target=4)
    assert [chain.execute(read, target=id).status for id in (0, 4)] == ["good", "no-response"]
    with pytest.raises(spindlesim.Error, match="host adapter"):
        spindlesim.Chain({7: early})


def test_a_run_on_a_mirror_has_a_trace_and_a_plot_for_each_drive():
    step = {"mirror": [0, 1], "write": {"block": 900_000}}
    run = spindlesim.run({"drive": [{"id": 0}, {"id": 1}], "step": [step]})
    assert [drive["commands"]["count"] for drive in run["scenarios"][0]["drives"]] == [1, 1]
    assert set(run.trace["drive"]) == {0, 1}
    assert "the bus is held" in run.plot().svg
    assert "drive 1: hp-c2490a" in run.plot(drive=1).svg


def test_an_initiator_of_ones_own_selects_at_the_pins_under_the_monitor():
    pins, drive = spindlesim.Pins, spindlesim.Drive()
    began = drive.now
    drive.drive_pins(pins.SEL | pins.of_byte(0x81))
    assert drive.wait_for_pins()
    assert (round((drive.now - began) * 1e9), drive.pins & pins.BSY) == (400, pins.BSY)
    assert not drive.wait_for_pins(0.001)
    assert [violation.rule for violation in drive.take_violations()] == ["arbitration"]


def test_commands_and_scenarios_cross_the_pins():
    drive = spindlesim.Drive()
    drive.use_pins()
    assert drive.execute(bytes([0x12, 0, 0, 0, 16, 0])).data[8:10] == b"HP"
    result = spindlesim.run({"pins": True, "step": [{"read": {"block": 7}}]})
    assert result["scenarios"][0]["violations"] == []


def test_the_commands_warnings_reach_python(tmp_path):
    idle = {"fault": [{"kind": "shock", "strength": "0 g", "times": 2}]}
    steps = {**idle, "step": [{"read": {"block": 5}}]}
    with pytest.warns(UserWarning, match="times"):
        spindlesim.campaign(steps, trials=1)
    with pytest.warns(UserWarning, match="times"):
        spindlesim.budget({**steps, "limit": [{"measure": "latency", "max": "1 s"}]})
    (tmp_path / "t.csv").write_text("op,block,count\nR,5,1\n")
    (tmp_path / "s.toml").write_text("start = 'off'")
    with pytest.warns(UserWarning, match="start"):
        spindlesim.replay(tmp_path / "t.csv", scenario=tmp_path / "s.toml")


def test_arguments_that_would_defeat_a_check_are_refused():
    limit = {"limit": [{"measure": "head-switch", "max": "1 s"}]}
    with pytest.raises(spindlesim.Error, match="tolerance"):
        spindlesim.budget(limit, baseline="b.json", tolerance=float("nan"))
    with pytest.raises(spindlesim.Error, match="leave one out"):
        spindlesim.threshold(limit, "unit.mass", "0 %", "9 %", until="failure", code="D3")


def test_a_chain_raises_the_exception_of_any_drives_law():
    broken = []

    def law(it):
        if broken:
            raise ValueError("mine")
        return it.built_in_a

    chain = spindlesim.Chain({0: spindlesim.Drive(), 1: spindlesim.Drive(law=law)})
    broken.append(True)
    with pytest.raises(ValueError, match="mine"):
        chain.execute(bytes.fromhex("28 00 00 10 00 00 00 00 01 00"), target=1)
