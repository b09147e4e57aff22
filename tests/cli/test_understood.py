import pytest


@pytest.mark.parametrize(
    ("flags", "status"), [("", 0), ("--set flux_scale=-1", 2), ("--set c=1", 2)]
)
def test_check_says_first_what_it_understood(carleman, flags, status):
    done = carleman(f"check problem.json flux.csv {flags}")
    assert done.status == status
    lines = [line.split() for line in done.out.splitlines()]
    assert lines[0] == ["flux.csv", "was", "read", "as:"]
    assert lines[1] == ["columns", "1", "'t':", "the", "time"]
    assert [line[0] for line in lines[3:5]] == ["clock", "noise"]
