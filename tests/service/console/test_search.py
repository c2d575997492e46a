"""A search among candidates, and the truth after it, as an examiner meets them."""

from service.protocols import example_file
from service.vault import Vault
from tests.service.console.appliance import Examiner, running, said
from tests.service.console.test_pages import place_of
from tests.sessions import Bench
from tests.vaults import PASSPHRASE

SETTINGS = """
[headset]
profile = "simulated"
[protocols.complex-trial]
repeats = 5
practice_trials = 0
recall_checks = 0
[analysis]
draws = 500
min_trials = 2
"""
CITIES = b"\n".join(example_file("search").read_bytes().splitlines()[:2])


def test_a_search_is_planned_run_ranked_and_given_its_truth(folder):
    with running(folder, SETTINGS) as appliance, Examiner(appliance.url) as examiner:
        examiner.sign_in()
        refused = examiner.plan(CITIES, protocol="three-stimulus")
        assert "these stimuli suit Complex trial" in said(refused)
        review = said(examiner.plan(CITIES, protocol="complex-trial"))
        assert "Candidates Unknown Where the painting is to be sold Leeds Derby" in review
        path = examiner.consented(CITIES, protocol="complex-trial")
        assert "has not finished" in said(examiner.get(f"{path}/truth"))
        # The first cell is a candidate like any other, so the row outlives it.
        ticked = place_of("Leeds", examiner.get(path).text)
        examiner.submit(f"{path}/interview", **ticked, **{"reason-0": "Born there"})

    # On the virtual clock, since a busy machine cannot keep up with a fast real one.
    with Vault.open(folder, PASSPHRASE) as vault:
        Bench.resumed(vault, folder, path.rpartition("/")[2]).finish()

    with running(folder, SETTINGS) as appliance, Examiner(appliance.url) as examiner:
        examiner.sign_in()
        result = said(examiner.get(path))
        assert "Where the painting is to be sold" in result
        assert all(city in result for city in ("Derby", "Dover", "Luton", "Truro", "Wigan"))
        assert "all 5 items together" in result
        assert "Do the probes" not in result

        assert "Say which" in said(examiner.submit(f"{path}/truth", truth="present"))
        page = examiner.submit(f"{path}/truth", truth="present", known="Derby", basis="<b>List")
        assert "Knew the details : Derby" in said(page)
        assert "&lt;b&gt;List" in page.text
        assert "Corrected" in said(examiner.submit(f"{path}/truth", truth="absent"))
