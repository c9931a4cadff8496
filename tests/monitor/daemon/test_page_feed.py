from types import SimpleNamespace

from monitor.daemon import page_feed
from tests.support.build import T0


def test_the_present_running_is_judged_on_the_last_bin_and_anew_after_a_gap_or_a_new_verdict(monkeypatch):
    judged, now = [], T0
    monkeypatch.setattr(page_feed, "judge_current_running", lambda block, *_: judged.append(block) or {})
    updater = SimpleNamespace(ship=SimpleNamespace(bin_length=150), verdict="first", context=())
    feed = page_feed.PageFeed(None, updater, lambda: now, None, None)
    for now in range(int(T0), int(T0) + 330):
        feed.hear([(now, {"stw_knots": 12.0} | ({"depth_m": 50.0} if now < T0 + 20 else {}))])
    assert feed.now()["moment"] == feed.now()["moment"] == {"samples": 150}
    assert feed.now()["values"]["depth_m"] == {"value": 50, "age_s": 310, "stale": True}
    assert [block.samples() for block in judged] == [[(T0 + n, {"stw_knots": 12}) for n in range(180, 330)]]
    updater.verdict = "second"
    feed.now()
    feed.hear([(now := now + 6, {"stw_knots": 3.0})])
    assert feed.now()["moment"] == {"samples": 1}
    assert [len(block) for block in judged] == [150, 150, 1]
