import hashlib
import re
import ssl
import tempfile
from html.parser import HTMLParser

import httpx
import pytest

from service.console.app import PAGES
from service.console.forms import FORM_LIMIT_MB
from service.console.throttle import Throttle, TooSoonError
from service.console.tls import load_certificate
from service.ground.errors import InputError
from service.settings.console import ConsoleSettings
from service.vault import Vault
from tests.servers import wait_until
from tests.service.console.appliance import EXAMPLE, SHORT_TEST, Examiner, running, said
from tests.vaults import EXAMINER, PASSPHRASE


def routes(appliance, session="/sessions/bcd"):
    """Every method and path that the running application serves."""
    for route in appliance.server.config.app.app.routes:
        path = route.path.replace("/sessions/{id}", session)
        if hasattr(route, "methods"):
            yield from ((method, path) for method in route.methods)
        else:
            yield from (("GET", f"{path}/{file.name}") for file in route.app.directory.iterdir())


def test_every_route_but_the_sign_in_page_refuses_a_visitor(appliance, examiner, visitor):
    session = examiner.consented()
    before = appliance.station.vault.read_log()
    answered = set()
    for method, path in [*routes(appliance, session), ("GET", "/no-such-page")]:
        for cookies in ({}, {"Cookie": f"cit-{appliance.port}=guessed"}):
            form = {"token": examiner.token} if method == "POST" else None
            reply = visitor.request(
                method, path, data=form, headers=cookies, follow_redirects=False
            )
            if (reply.status_code, reply.headers.get("location")) != (303, "/sign-in"):
                answered.add(path)
            assert "2026/17" not in reply.text
            assert EXAMINER not in reply.text
    assert answered == {"/sign-in", "/restore", "/static/console.css", "/static/icon.svg"}
    assert appliance.station.vault.read_log() == before


def test_no_form_is_taken_without_its_token_or_from_another_site(appliance, examiner):
    session = examiner.consented()
    before = appliance.station.vault.read_log()
    for method, path in routes(appliance, session):
        if method != "POST":
            continue
        for headers in (
            {"Origin": "http://elsewhere.example"},
            {"Origin": "http://127.0.0.1:1"},
            {"Origin": "null"},
            {"Sec-Fetch-Site": "same-site"},
        ):
            reply = examiner.post(path, data={"token": examiner.token}, headers=headers)
            assert reply.status_code == 403, (path, headers)
        # Nobody is signed in on these two, so they have no token.
        if path not in ("/sign-in", "/restore"):
            assert examiner.post(path, data={"token": "é"}).status_code == 403, path
    assert appliance.station.vault.read_log() == before


def test_a_link_from_elsewhere_reaches_only_the_front_door(examiner):
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}
    assert examiner.get("/", headers=link).status_code == 200
    assert examiner.get("/log", headers=link).status_code == 403


def test_only_the_stations_own_names_are_served(folder):
    with (
        running(folder, '[console]\nnames = ["Bench.Example"]') as appliance,
        Examiner(appliance.url) as visitor,
    ):
        for host in ("rebound.example", "127.0.0.1.rebound.example", "192.0.2.1", "[", ""):
            assert visitor.get("/sign-in", headers={"Host": host}).status_code == 400, host
        for host in ("localhost:8300", "[::1]:8300", "bench.example"):
            assert visitor.get("/sign-in", headers={"Host": host}).status_code == 200, host


def test_every_answer_carries_the_policy_and_is_never_cached(appliance, examiner, visitor):
    replies = [examiner.get(path) for path in ("/", "/nothing", "/static/console.js")]
    replies.append(visitor.get("/", follow_redirects=False))
    for reply in replies:
        policy = reply.headers["content-security-policy"]
        assert policy.startswith("default-src 'none'")
        assert "unsafe" not in policy
        assert reply.headers["cache-control"] == "no-store"
    cookie = visitor.sign_in().history[0].headers["set-cookie"].lower()
    assert "httponly" in cookie
    assert "samesite=strict" in cookie


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.names = set()
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.names |= {tag, *(name for name, _ in attributes)}


def test_markup_stays_text_on_every_page(appliance, examiner):
    markup = """"'><marquee onstart=x>{{7*7}}"""
    table = EXAMPLE.read_text().replace("Cellar door", "<marquee>").replace("Motorbike", "<u>x</u>")
    table = table.replace("What lay on the stairs", markup[1:]).encode()
    review = examiner.plan(table, case=markup, subject=markup)
    pages = [review, examiner.get("/new")]
    path = examiner.confirm(review, name=markup).url.path
    pages.append(examiner.submit(f"{path}/consent", agreed="yes"))
    pages.append(examiner.submit(f"{path}/interview", **{"remove-4": "row", "reason-4": markup}))
    pages.append(examiner.submit(f"{path}/targets"))
    pages.append(examiner.get(f"{path}/interview"))
    examiner.start(path)
    pages.append(examiner.submit(f"{path}/note", note=markup))
    wait_until(lambda: appliance.station.view.progress.trials > 2)
    examiner.submit(f"{path}/control", action="end")
    appliance.reaches("finished")
    pages.append(examiner.get(f"/export?session={path.rpartition('/')[2]}"))
    pages.append(examiner.submit("/sessions", find=markup))
    assert all(markup in said(page) for page in pages[:1] + pages[-3:])
    assert "<marquee>" in said(pages[2])
    addresses = {page.path.replace("/sessions/{id}", path) for page in PAGES}
    pages += [examiner.get(each) for each in addresses if not each.endswith((".pdf", "/note"))]
    pages.append(examiner.submit(f"{path}/erase", reason=markup, certain="yes"))
    assert markup in said(pages[-1])
    for page in pages:
        assert not Tags(page.text).names & {"marquee", "onstart", "u"}, page.url


def test_a_large_upload_never_touches_the_disk(examiner, monkeypatch):
    spilled = []
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: spilled.append("to disk"))
    page = examiner.plan(pictures=[("unused.png", bytes(3 * 2**20))])
    assert page.url.path == "/new/review"
    assert spilled == []


def test_an_oversized_or_broken_form_is_refused_with_a_reason(visitor):
    page = visitor.sign_in(secret="x" * (FORM_LIMIT_MB * 2**20 + 1))
    assert page.status_code == 413
    assert "over the limit" in said(page)
    assert visitor.post("/sign-in", content=iter([b"endless"])).status_code == 411
    broken = {"Content-Type": "multipart/form-data; boundary=x"}
    assert visitor.post("/sign-in", content=b"nonsense", headers=broken).status_code == 400


def test_first_use_needs_the_code_on_the_screen(tmp_path):
    with running(tmp_path) as appliance, Examiner(appliance.url) as visitor:
        code = appliance.code_on_screen()
        assert code[:4] not in visitor.get("/").text
        fields = {"examiner": EXAMINER, "passphrase": PASSPHRASE, "again": PASSPHRASE}
        assert "not the code" in said(visitor.submit("/sign-in", code="", **fields))
        mistyped = visitor.submit("/sign-in", code=code, **fields | {"again": "another one"})
        assert "differ" in said(mistyped)
        assert PASSPHRASE not in mistyped.text
        assert not Vault.exists(tmp_path)
        assert "AGE-SECRET-KEY-1" in visitor.submit("/sign-in", code=code, **fields).text
        # A browser that is lost just then must not take the only sight of the key with it.
        visitor.cookies.clear()
        assert "AGE-SECRET-KEY-1" in visitor.sign_in().text
        visitor.submit("/recovery-key", stored="yes")
        assert "AGE-SECRET-KEY" not in visitor.get("/recovery-key").text
        wait_until(lambda: code not in appliance.screen.text)


def test_after_a_few_wrong_passphrases_even_the_right_one_must_wait(appliance, visitor):
    statuses = [visitor.sign_in(secret="wrong").status_code for _ in range(3)]
    page = visitor.sign_in()
    assert [*statuses, page.status_code] == [400, 400, 400, 429]
    assert appliance.station.vault is None


def test_the_wait_doubles_for_one_address_and_ends_with_a_right_guess():
    now = [0.0]
    throttle = Throttle(lambda: now[0])

    def wrong_guess_after_s():
        start = now[0]
        while True:
            try:
                with throttle.guess("stranger"):
                    raise InputError("wrong")
            except TooSoonError:
                now[0] += 1
            except InputError:
                return now[0] - start

    waits = [wrong_guess_after_s() for _ in range(13)]
    assert waits == [0, 0, 0, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]
    with throttle.guess("examiner"), pytest.raises(TooSoonError), throttle.guess("another"):
        pass
    now[0] += 300
    with throttle.guess("stranger"):
        pass
    assert [wrong_guess_after_s() for _ in range(4)] == [0, 0, 0, 2]


def test_locking_signs_every_browser_out_and_forgets_the_key(appliance, examiner, visitor):
    visitor.sign_in()
    assert examiner.submit("/lock").url.path == "/sign-in"
    assert appliance.station.vault is None
    assert visitor.get("/heartbeat", headers={"X-Refresh": "idle"}).status_code == 401
    examiner.sign_in()
    assert visitor.get("/").url.path == "/sign-in"


@pytest.mark.realtime
def test_it_locks_when_idle_though_a_page_is_open_but_not_during_a_test(folder):
    settings = f"{SHORT_TEST}[console]\nidle_lock_min = 0.05"
    with running(folder, settings, speed=1) as appliance, Examiner(appliance.url) as examiner:
        examiner.sign_in()
        path = examiner.consented()
        examiner.submit(f"{path}/interview")
        examiner.submit(f"{path}/control", action="fit")
        wait_until(
            lambda: (
                (traces := appliance.station.view.traces_uv) is not None and traces.shape[1] > 1100
            )
        )
        assert appliance.station.vault
        examiner.submit(f"{path}/control", action="stop")
        idle = {"X-Refresh": "idle"}
        wait_until(lambda: examiner.get("/heartbeat", headers=idle).status_code == 401)
        wait_until(lambda: appliance.station.vault is None)


def test_off_loopback_it_speaks_only_tls_and_the_screen_shows_the_fingerprint(folder):
    with running(folder, host="0.0.0.0") as appliance:
        with (
            Examiner(appliance.url.replace("https", "http")) as plain,
            pytest.raises(httpx.TransportError),
        ):
            plain.get("/sign-in")
        trust = ssl.create_default_context(cafile=folder / "console.pem")
        trust.check_hostname = False
        with Examiner(appliance.url, verify=trust) as examiner:
            wait_until(lambda: "fingerprint" in appliance.screen.text)
            shown = "".join(re.findall(r"\b[0-9A-F]{2}\b", appliance.screen.text.split("256)")[1]))
            reply = examiner.sign_in()
            served = reply.extensions["network_stream"].get_extra_info("ssl_object")
            assert hashlib.sha256(served.getpeercert(True)).hexdigest().upper() == shown
            assert "secure" in reply.history[0].headers["set-cookie"].lower()
    assert (folder / "console.pem").stat().st_mode & 0o077 == 0


def test_its_certificate_is_kept_unless_damaged_and_the_owners_is_checked(tmp_path):
    own = ConsoleSettings()
    first = load_certificate(own, tmp_path)
    assert load_certificate(own, tmp_path) == first
    (tmp_path / "owner.pem").write_bytes(first.path.read_bytes())
    first.path.write_bytes(first.path.read_bytes()[:-80])
    assert load_certificate(own, tmp_path).fingerprint != first.fingerprint
    owners = ConsoleSettings(certificate="owner.pem", key="owner.pem")
    assert load_certificate(owners, tmp_path).fingerprint == first.fingerprint
    for key in ("console.pem", "missing.pem"):
        with pytest.raises(InputError, match="matching pair"):
            load_certificate(ConsoleSettings(certificate="owner.pem", key=key), tmp_path)


def test_a_page_held_for_back_is_its_readers_alone_and_goes_with_an_erasure(examiner, visitor):
    path = examiner.consented(case="Case-of-note")
    visitor.sign_in()
    examiner.headers["Accept"] = "text/html"
    found = examiner.submit("/sessions", find="case-of")
    assert [reply.status_code for reply in found.history] == [303]
    assert "case-of" not in str(found.url)
    assert examiner.get(found.url).text == found.text
    assert 'value="case-of"' not in visitor.get(found.url).text
    examiner.submit(f"{path}/erase", reason="Asked to", certain="yes")
    assert "Case-of-note" not in examiner.get(found.url).text
