import pytest
from support import EXAMPLES, cli, cli_json

import rescot_bdd as rb
from rescot_bdd.symbolic import tables


@pytest.mark.slow
def test_a_finer_grid_of_a_coupled_plant_is_estimated_to_need_more_memory(write):
    def estimate(cells):
        spec = f"""
        sampling_time: 0.1
        states: {{x: {{range: [-4, 4], cells: {cells}}}, v: {{range: [-9, 9], cells: {cells}}}}}
        inputs: {{u: {{range: [-2, 2], step: 0.5}}}}
        dynamics: {{x: v, v: 20 * sin(x) + 4 * u}}
        objective: {{}}"""
        return cli_json("check", write(spec))["estimate"]

    coarse, fine = estimate(30), estimate(3000)
    assert coarse["bytes"] < 2e8 < 1e9 < fine["bytes"] and coarse["seconds"] > 0
    assert "Abstraction: roughly" in cli("check", "spec.yaml").stdout


@pytest.mark.slow
def test_progress_gives_the_share_of_the_tables_that_is_done(monkeypatch):
    monkeypatch.setattr(tables, "CHUNK_BITS", 5)
    reports = []
    rb.synthesize(rb.load_problem(EXAMPLES / "robot.yaml"), progress=reports.append, max_resilience=1)
    shares = [report.tables for report in reports if report.tables is not None]
    assert len(shares) > 10 and shares == sorted(shares) and shares[0] < 0.1 and shares[-1] > 0.999
    assert reports[-1].tables is None
