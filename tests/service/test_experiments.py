"""Jobs with several measurements, and what a job says of its input."""

import hashlib
import json

import numpy as np
import pytest

from service.cli import main
from tests.support.deployment import refusal
from tests.support.uploads import short_job, without_times

T = np.linspace(0, 2, 201)
# For Q = 1, each mode swings at a frequency of its own.
PROBLEM = {
    "domain": [[0, 1]],
    "experiments": [{"initial_displacement": f"sin({k}*pi*x)"} for k in (1, 2)],
}
RECORDS = [
    {"t": T.tolist(), "flux": (k * np.pi * (-1) ** k * np.cos(np.hypot(k * np.pi, 1) * T)).tolist()}
    for k in (1, 2)
]
FILES = [(f"mode-{k}.json", json.dumps(record).encode()) for k, record in enumerate(RECORDS, 1)]


def parts(problem=PROBLEM, files=FILES):
    return [
        ("problem", ("problem.json", json.dumps(problem))),
        *(("measurement", f) for f in files),
    ]


def test_a_fault_points_at_its_experiment(api):
    broken = refusal(api.post(parts(files=[FILES[0], ("b.csv", b"no numbers")])), 422)
    assert [fault["pointer"] for fault in broken["errors"]] == ["/measurement/1"]
    assert "2 experiments" in refusal(api.post(parts(files=FILES[:1])), 422)["detail"]
    assert "`experiments`" in refusal(api.post(parts({"domain": [[0, 1]]})), 422)["detail"]


def test_a_job_takes_its_files_name_and_its_result_says_what_went_in(api):
    files = short_job()
    job = api.ended(api.submit(files))
    name, content = files["measurement"]
    assert job["name"] == name
    assert api.get(job["id"], "/result")["inputs"] == {
        "problem": json.loads(files["problem"][1]),
        "files": [{"name": name, "sha256": hashlib.sha256(content).hexdigest()}],
    }
    (listed,) = api.get(job["id"], "/measurements")["measurements"]
    assert (listed["name"], listed["bytes"]) == (name, len(content))
    assert api.http.get(listed["link"]).content == content
    refusal(api.http.get(job["links"]["measurement"], params={"experiment": 1}), 404)


def test_a_preview_shows_a_file_that_needs_a_key_and_then_applies_it(api):
    table = ("scope.csv", "CH1,CH2\n" + "".join(f"{np.sin(k)},{np.cos(k)}\n" for k in range(50)))
    bare = api.http.post("/v1/previews", files={"measurement": table}).json()
    assert bare["t"] == [] and "sample_interval" in bare["file"]["faults"][0]["detail"]
    assert [len(column["values"]) for column in bare["file"]["columns"]] == [50, 50]
    problem = {"domain": [[0, 1]], "sample_interval": 0.1, "columns": ["CH2"]}
    keyed = api.http.post("/v1/previews", files=parts(problem, [table])).json()
    assert keyed["t"][-1] == pytest.approx(4.9) and keyed["measured"][0] == [1]


def test_repeated_parts_a_list_and_the_commands_give_one_result(api, shared):
    posted = api.ended(api.submit(parts()))
    assert posted["name"] == "mode-1.json and 1 more"
    result = api.get(posted["id"], "/result")
    assert len(result["further_fits"]) == 1
    # The second mode is still at x = 0.5, where the first one sees.
    np.testing.assert_allclose(np.array(result["potential"])[result["resolved"]], 1, atol=0.05)
    listed = api.get(posted["id"], "/measurements")["measurements"]
    assert [(file["name"], api.http.get(file["link"]).content) for file in listed] == FILES

    reply = api.http.post("/v1/jobs", json={"problem": PROBLEM, "measurement": RECORDS})
    from_list = api.get(api.ended(reply.json()["id"])["id"], "/result")
    assert from_list["potential"] == result["potential"]

    paths = [shared.folder / name for name in ("problem.json", *dict(FILES))]
    for path, content in zip(
        paths, (json.dumps(PROBLEM).encode(), *dict(FILES).values()), strict=True
    ):
        path.write_bytes(content)
    for command in (["solve"], ["submit", "--url", api.url]):
        out = shared.folder / f"{command[0]}.json"
        assert main([*command, *map(str, paths), "--out", str(out)]) == 0
        assert without_times(json.loads(out.read_text())) == without_times(result)
