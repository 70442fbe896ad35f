import pytest

from portal.models import Result, ResultDetail
from tests.portal.uploads.sending import API, QUICK, report_on, result_bytes, zipped


@pytest.mark.slow
def test_receiver_functions_sent_with_a_curve_reach_the_page_and_the_api(owner, shared_data):
    files = {f"snu/{path.name}": path.read_bytes() for path in (shared_data / "waveforms/snu").iterdir()}
    _, entries = report_on(owner, "waveforms", {"snu.zip": zipped(files)}, settings=QUICK)
    assert "39 waveform files" in entries["snu.zip"]["message"]
    result = Result.objects.get()
    assert (result.components, result.events_used) == ("RF", 22) and 28 < result.moho_km < 33
    report = owner.get(f"{API}results/{result.pk}/").json()["report"]
    assert "The dispersion comes from snu.zip/snu/nnall.dsp." in report["notes"]
    assert report["narrowing"]["crust_vp_vs"] > 0.5
    assert "rayleigh_group_observed" in owner.get(f"{API}results/{result.pk}/image/").json()["arrays"]


def test_a_result_stored_without_the_priors_bands_gets_them_when_it_is_shown(owner, client):
    report_on(owner, "results", {"new.nc": result_bytes()})
    result = Result.objects.get()
    fresh, density = result.detail.report, result.densities.get(quantity="vp")
    ResultDetail.objects.update(report={key: value for key, value in fresh.items() if key != "narrowing"})
    result.densities.filter(quantity="vp").update(arrays={"depth_km": density.arrays["depth_km"]})
    client.force_login(result.owner)
    page = client.get(f"/results/{result.pk}/").text
    assert fresh["vp_statement"][:14] in page and "prior_p05" in page
    assert ResultDetail.objects.get().report == fresh
