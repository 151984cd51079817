import json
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
        (spindlesim.causes("D2", "C2"), ["causes", "D2", "C2"]),
        (spindlesim.loop(set={"unit.mass": "5 %"}), ["loop", "--set=unit.mass=5 %"]),
    ]:
        assert result == json.loads(command(*words, "--json").stdout), words
        jsonschema.validate(
            dict(result), json.loads(command("schema", "--output", words[0]).stdout)
        )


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
