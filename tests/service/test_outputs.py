import io

import numpy as np
import scipy.io

from service.api.schemas import IterateDocument, ResultDocument
from tests.support.deployment import refusal
from tests.support.uploads import short_job


def test_the_result_is_what_the_schema_says(api, solved):
    result = api.get(solved, "/result")
    assert ResultDocument.model_validate(result).model_dump() == result
    assert api.get(solved)["warnings"] == result["warnings"]


def test_the_iterates_are_the_history(api, solved):
    history = api.get(solved, "/result")["history"]
    assert api.iterates(solved) == history
    last = api.get(solved, f"/iterates/{len(history) - 1}")
    assert IterateDocument.model_validate(last).model_dump() == last
    assert last["misfit"] == history[-1]["misfit"]
    refusal(api.http.get(f"/v1/jobs/{solved}/iterates/{len(history)}"), 404)


def test_every_format_holds_the_same_potential(api, solved):
    def download(format):
        reply = api.http.get(f"/v1/jobs/{solved}/result", params={"format": format})
        assert reply.headers["content-disposition"] == f'attachment; filename="{solved}.{format}"'
        return io.BytesIO(reply.content)

    potential = api.get(solved, "/result")["potential"]
    table = np.genfromtxt(download("csv"), delimiter=",", names=True)
    assert table["potential"].tolist() == potential
    assert np.load(download("npz"))["potential"].tolist() == potential
    assert scipy.io.loadmat(download("mat"))["potential"].ravel().tolist() == potential
    refusal(api.http.get(f"/v1/jobs/{solved}/result?format=xml"), 422)


def test_the_plot_is_a_png(api, solved):
    reply = api.http.get(f"/v1/jobs/{solved}/plot.png")
    assert reply.headers["content-type"] == "image/png"
    assert reply.content.startswith(b"\x89PNG")


def test_the_input_comes_back_byte_for_byte(api):
    files = {
        part: (name, content.decode().replace("\n", "\r\n").encode("utf-16"))
        for part, (name, content) in short_job().items()
    }
    job = api.ended(api.submit(files))
    for part, (name, content) in files.items():
        reply = api.http.get(job["links"][part])
        assert reply.content == content
        assert reply.headers["content-disposition"] == f'attachment; filename="{name}"'


def test_the_report_is_a_page_with_the_files_name(api, solved):
    reply = api.http.get(api.get(solved)["links"]["report"])
    assert reply.headers["content-type"] == "text/html; charset=utf-8"
    assert "<h1>flux.csv</h1>" in reply.text and "data:image/png" in reply.text
