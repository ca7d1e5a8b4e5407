"""The recording as the standard reader sees it, and what is left of a damaged one."""

import json
import random
import re
from pathlib import Path
from typing import get_args

import jsonschema
import pytest
from helpers import run_inline
from mcap.reader import make_reader
from pytest import approx
from recorded_runs import record, weavers, write_weaver
from shapely import Polygon

from world_server.errors import InputError
from world_server.records import recording
from world_server.records.channels import schema
from world_server.records.events import Event
from world_server.scenario.load import from_values, parse_fault


@pytest.fixture
def scenario(tmp_path):
    return weavers(tmp_path)


def channels(path):
    found = {topic: [] for topic in recording.TOPICS}
    with path.open("rb") as file:
        for _, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            found[channel.topic].append(json.loads(message.data) | {"log_time": message.log_time})
    return found


def test_the_standard_reader_opens_a_finished_recording(scenario, tmp_path):
    run = record(scenario, tmp_path / "run")
    summary = run.finish()
    found = channels(tmp_path / "run" / "run.mcap")
    assert [(row["tick"], row["log_time"]) for row in found["/tick"]] == [(k, k * 200_000_000) for k in range(33)]
    assert found["/tick"][-1]["poses"] == run.world.poses.tolist()
    assert [row["tick"] for row in found["/oil"]] == [0, 5, 10, 15, 20, 25, 30, 32]
    (rings,) = found["/oil"][-1]["spills"]
    assert sum(Polygon(ring).area for ring in rings) == approx(summary["spills"][0]["residual_area"], abs=1e-7)
    assert [(row["event"], row["tick"]) for row in found["/events"]] == [("fault_began", 5), ("check_failed", 20)]
    assert from_values(found["/scenario"][0]["scenario"], "test") == scenario
    assert found["/summary"][0]["digest"] == summary["digest"]
    with (tmp_path / "run" / "run.mcap").open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count == sum(map(len, found.values()))


def test_every_message_fits_a_schema_that_declares_all_its_fields(tmp_path):
    write_weaver(tmp_path, heard='{1: b"x", 2: float("nan")}', turn="1 / (steps + self.id != 30)")
    actions = {
        3: lambda run: run.world.inject(parse_fault("delay")),
        5: lambda run: run.world.lift(1),
        6: lambda run: run.world.disconnect(1, "quit", "name"),
        9: lambda run: run.world.connect(1),
    }
    record(weavers(tmp_path), tmp_path / "run", actions, lateness=lambda robot, tick: tick % 2).finish()
    seen = set()
    with (tmp_path / "run" / "run.mcap").open("rb") as file:
        for declared, channel, message in make_reader(file).iter_messages():
            assert (declared.encoding, channel.message_encoding) == ("jsonschema", "json")
            fields, values = json.loads(declared.data), json.loads(message.data)
            validator = jsonschema.Draft202012Validator(fields)
            if channel.topic not in seen:
                validator.check_schema(fields)
                assert not validator.is_valid({name: [[{}]] for name in values})
            validator.validate(values)
            assert values.keys() <= fields["properties"].keys()
            seen.add(channel.topic)
    assert seen == set(recording.TOPICS)


def test_recording_changes_nothing(scenario, tmp_path):
    assert run_inline(scenario, out=tmp_path / "run")["digest"] == run_inline(scenario)["digest"]


def test_a_missing_damaged_or_newer_recording_is_refused_by_name(scenario, tmp_path):
    with pytest.raises(InputError, match="not a run directory"):
        list(recording.read(tmp_path))
    run_inline(scenario, out=tmp_path / "run")
    path = tmp_path / "run" / "run.mcap"
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged"):
        list(recording.read(path.parent))
    newer = recording.Recorder(tmp_path / "run.mcap")
    newer.write("/scenario", 0.0, {"format": recording.FORMAT + 1})
    newer.close()
    with pytest.raises(InputError, match="a newer release"):
        list(recording.read(tmp_path))


@pytest.fixture(scope="module")
def chunked(tmp_path_factory):
    """A run with a chunk for every four ticks: its directory, its file's bytes and its messages."""
    folder = tmp_path_factory.mktemp("chunked")
    record(weavers(folder), folder / "run", dict.fromkeys(range(4, 32, 4), lambda run: run.flush())).finish()
    return folder / "run", (folder / "run" / "run.mcap").read_bytes(), list(recording.read(folder / "run"))


def ticks_of(messages):
    return [message["tick"] for topic, message in messages if topic == "/tick"]


def test_a_flipped_bit_costs_at_most_its_chunk_and_never_gives_wrong_data(chunked):
    folder, whole, messages = chunked
    draw, costly = random.Random(1), 0
    for position in [*range(0, 200, 7), *draw.sample(range(len(whole)), 120)]:
        damaged, losses = bytearray(whole), []
        damaged[position] ^= 1 << draw.randrange(8)
        (folder / "run.mcap").write_bytes(damaged)
        (_, header), *rest = recording.read(folder, losses=losses)
        assert from_values(header["scenario"], "") == from_values(messages[0][1]["scenario"], "")
        assert header["hash_seed"] == messages[0][1]["hash_seed"]
        assert all(message in messages for message in rest)
        missing = sorted(set(range(33)) - set(ticks_of(rest)))
        assert len(missing) <= 4 and (losses or len(rest) == len(messages) - 1)
        if missing:
            costly += 1
            assert re.search(rf"missing: (ticks?|everything from tick) {missing[0]}\b", losses[-1])
    assert costly > 40


def test_a_file_that_is_cut_short_keeps_every_whole_chunk(chunked):
    folder, whole, messages = chunked
    (folder / "run.mcap").write_bytes(whole)
    with (folder / "run.mcap").open("rb") as file:
        chunks = make_reader(file).get_summary().chunk_indexes
    ends = [chunk.chunk_start_offset + chunk.chunk_length for chunk in chunks]
    for size in {*range(ends[0], len(whole), 499), *ends, *(end - 1 for end in ends[1:]), len(whole) - 100}:
        (folder / "run.mcap").write_bytes(whole[:size])
        losses = []
        kept = list(recording.read(folder, losses=losses))
        last = max(chunk.message_end_time for chunk, end in zip(chunks, ends, strict=True) if end <= size)
        assert kept == messages[: len(kept)] and ticks_of(kept)[-1] == last // 200_000_000
        (loss,) = losses
        assert ("no tick is missing" if size >= ends[-1] else f"from tick {ticks_of(kept)[-1] + 1} on") in loss


def test_the_page_on_runs_names_every_field_of_the_summary_and_the_recording(scenario, tmp_path):
    summary = run_inline(scenario, out=tmp_path / "run")
    page = (Path(__file__).parents[3] / "docs" / "runs.md").read_text(encoding="utf-8")
    tables = [summary["spills"][0], summary["faults"][0], summary["messages"]["radio"], summary["rendezvous"]]
    tables += [message for _, message in recording.read(tmp_path / "run")]
    tables += [summary["checks"][0], *(schema(topic)["properties"] for topic in recording.TOPICS)]
    tables += [get_args(kind.__annotations__["event"]) for kind in get_args(Event)]
    assert {field for table in tables for field in table if f"`{field}`" not in page} == set()
