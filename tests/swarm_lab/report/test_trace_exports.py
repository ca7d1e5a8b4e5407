"""messages.csv, beliefs.csv and scene.mcap."""

import csv
from collections import Counter

import pytest
import shapely
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from mcap.reader import make_reader
from recorded_runs import record, weavers, write_weaver
from viewing import shore

from swarm_lab.report.data import write_beliefs, write_messages
from swarm_lab.report.foxglove import write_scene
from swarm_lab.running.playback import Recorded
from world_server.scenario.load import from_values
from world_server.scenario.placement import land_of


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("radio", [{}, {"bitrate": 2000.0, "carrier_sense": False}])
def test_every_copy_of_a_broadcast_has_a_row_that_agrees_with_the_summary_even_with_no_code(tmp_path, radio):
    faults = [{"kind": kind} for kind in ("loss", "duplicate", "corrupt")] + [{"kind": "delay", "seconds": 0.4}]
    summary = record(weavers(tmp_path, faults=faults, radio=radio), tmp_path / "run").finish()
    (tmp_path / "weaver.py").unlink()
    columns, *rows = table(write_messages(Recorded(tmp_path / "run")))
    assert columns == ["tick", "sender", "receiver", "fate", "fault", "arrives", "payload"]
    fates, counts = Counter(row[3] for row in rows), summary["messages"]["radio"]
    assert len(rows) == counts["sent"] + counts["duplicated"] and len(fates) == 5 + bool(radio)
    assert all(fates[fate] == counts[fate] for fate in ("dropped", "collided", "in_flight"))
    for tick, _, _, fate, fault, arrives, payload in rows:
        if fate == "delivered":
            assert (fault, bytes.fromhex(payload)) == ("3", b"hello") and int(arrives) >= int(tick) + 3
        assert fate != "dropped" or (fault, arrives) == ("0", "")
        assert fate != "corrupted" or bytes.fromhex(payload) != b"hello"


def test_each_change_of_a_belief_has_a_row_and_text_stays_text(tmp_path):
    write_weaver(tmp_path, heard='["idle", "=1+1", "3", 3, None, "a,\\n<b>", [1, {"k": True}], ""][min(steps - 1, 7)]')
    faults = [{"kind": "crash", "robots": [1], "start": 2.0}]
    record(weavers(tmp_path, faults=faults), tmp_path / "run").finish()
    columns, *rows = table(write_beliefs(tmp_path / "run"))
    assert columns == ["tick", "robot", "name", "value"]
    assert [(int(tick), value) for tick, robot, name, value in rows if (robot, name) == ("1", "heard")] == [
        *enumerate(["idle", '"=1+1"', '"3"', "3", "null", '"a,\\n<b>"', '[1, {"k": true}]', '""'], 1),
        (10, ""),
    ]
    assert [row[3] for row in rows if row[1:3] == ["0", "leader"]] == ["0", "1", "2", "3", "4"]


def area_of(entity):
    corners = [(point.x, point.y) for point in entity.triangles[0].points]
    return sum(shapely.Polygon(corners[i : i + 3]).area for i in range(0, len(corners), 3))


def scene_of(folder):
    found, classes = {}, {}
    with write_scene(Recorded(folder)).open("rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("protobuf", "protobuf")
            if schema.name not in classes:  # from the file alone, as a viewer does
                pool = descriptor_pool.DescriptorPool()
                for part in descriptor_pb2.FileDescriptorSet.FromString(schema.data).file:
                    pool.Add(part)
                classes[schema.name] = message_factory.GetMessageClass(pool.FindMessageTypeByName(schema.name))
            decoded = classes[schema.name].FromString(message.data)
            found.setdefault(channel.topic, []).append(decoded.entities[0] if "Scene" in schema.name else decoded)
    assert set(classes) <= {"foxglove.SceneUpdate", "foxglove.Log", "foxglove.FrameTransform"}
    return found


def test_the_scene_decodes_by_foxgloves_schemas_and_shows_the_run(tmp_path):
    faults = [{"kind": "cut", "robots": [0, 1], "start": 2.0}, {"kind": "crash", "robots": [2], "start": 4.0}]
    run = record(weavers(tmp_path, faults=faults), tmp_path / "run")
    summary = run.finish()
    found = scene_of(tmp_path / "run")
    last = found["/hulls"][32]
    assert [[hull.pose.position.x, hull.pose.position.y] for hull in last.cylinders] == run.world.poses[:, :2].tolist()
    assert (last.timestamp.seconds, last.timestamp.nanos, last.frame_id) == (6, 400_000_000, "arena")
    links = [len(found["/links"][tick].lines[0].points) // 2 for tick in (9, 10, 20)]
    assert links[0] - 1 == links[1] > links[2] == 0
    assert area_of(found["/oil"][-1]) == pytest.approx(summary["spills"][0]["residual_area"], rel=1e-3)
    assert [log.name for log in found["/events"]] == ["fault_began", "fault_began", "check_failed"]
    assert "too old" in found["/events"][-1].message


def test_the_scene_has_land_the_current_and_beached_oil(tmp_path):
    run = record(from_values(shore(), "test"), tmp_path)
    run.finish()
    found = scene_of(tmp_path)
    assert area_of(found["/arena"][0]) == pytest.approx(land_of(run.world.scenario).area, rel=0.01)
    assert len(found["/oil"][-1].spheres) == len(run.world.spills.beached_places()) > 0
    assert any(arrow.shaft_length > 0.0 for arrow in found["/current"][0].arrows)
