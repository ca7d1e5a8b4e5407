"""What robot containers get of the user's files."""

import pytest

robot_files = pytest.importorskip("swarm_lab.running.robot_files", reason="containers are Linux")

SHARED = ["code/data/weights.json", "code/mine.py", "maps/bay.py", "settings.toml"]
HIDDEN = [".git/config", "env/pyvenv.cfg", "env/lib.py", "old/run.mcap", "old/poses.csv", "out/notes.txt", "secret.key"]
OUTLINES = ["maps/bay.shp", "maps/bay.dbf", "maps/isle.json"]


def test_the_copy_has_code_and_data_but_no_truth_and_is_complete_only_while_its_world_lives(tmp_path):
    files, copy = tmp_path / "files", tmp_path / "copy"
    for name in (*SHARED, *HIDDEN, *OUTLINES):
        (files / name).parent.mkdir(parents=True, exist_ok=True)
        (files / name).write_text("gain = 2")
    (files / "code/main.toml").write_text('[[spills]]\npath = "../maps/bay.shp"')
    (files / "another.toml").write_text("[robots]\ncount = 3")
    for path in files.rglob("*"):
        path.chmod(0o600 if path.name == "secret.key" else 0o755)
    (copy / "stale").mkdir(parents=True)

    assert not robot_files.wait_for(copy, 0.0)
    with robot_files.share(files, copy, files / "out", "code/main.toml", {"islands.0.path": "maps/isle.json"}):
        assert robot_files.wait_for(copy, 0.0)
    assert not robot_files.wait_for(copy, 0.0)
    assert sorted(str(path.relative_to(copy)) for path in copy.rglob("[!.]*.*")) == SHARED
    assert not (copy / "stale").exists()
