"""A share of the benchmark's fault campaign, and proof that its judge can find fault."""

import pytest

from bench.measurements import campaign
from trochplot.controllers.session import Trust
from trochplot.job import job

pytestmark = pytest.mark.sampled(8)

SEEDS = range(6 * len(campaign.MACHINES))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_job_with_random_faults_ends_well(seed):
    outcome = campaign.run_job(seed)
    assert outcome.verdict in ("complete", "hidden byte", "dropped pen"), outcome


@pytest.mark.slow
def test_a_checkpoint_that_runs_ahead_is_found_out(mocker):
    honest = job.checkpoint_at
    mocker.patch.object(job, "checkpoint_at", lambda plan, time_s: honest(plan, time_s + 0.1))
    assert any(campaign.run_job(seed).verdict == "false done" for seed in SEEDS)


@pytest.mark.slow
def test_a_position_that_is_only_guessed_is_found_out(mocker):
    def guess(connection, spec, journal, operator, at_origin):
        connection.connect(take_over=True)
        connection.session.trust = Trust.FRESH

    mocker.patch("trochplot.job.recovery.recover", guess)
    assert any(campaign.run_job(seed).verdict == "stray ink" for seed in SEEDS)
