"""``palt app`` as a user starts it: its guards, and whole pieces of work in a real browser."""

import contextlib
import http.client
import multiprocessing
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from support import ROOT

import palt
from palt.app.jobs import Job, Workers
from palt.app.running import Order
from palt.app.views import create_app
from palt.files.text import MOST_BYTES
from palt.plots.draw.labels import figure

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
SHEETS = ROOT / "tests" / "reference" / "sheets"
PATIENCE = 120_000  # milliseconds before a hung page fails its test
HOME = "http://127.0.0.1:5000"


def client(port=5000):
    app = create_app(port, f"secret{port}", None)
    app.config["SERVER_NAME"] = f"127.0.0.1:{port}"
    return app.test_client()


def test_every_address_needs_the_token():
    own = client()
    for rule in own.application.url_map.iter_rules():
        path = re.sub("<[^>]*>", "x", re.sub(r"<any\((\w+)[^>]*>", r"\1", rule.rule))
        for query in ("", "?token=", "?token=secret", "?token=é"):
            response = own.open(path + query, method="POST" if "POST" in rule.methods else "GET")
            assert response.status_code == 403 and "Set-Cookie" not in response.headers, path


def test_the_token_sets_a_cookie_that_scripts_cannot_read_and_that_is_the_ports_own():
    first, second = client(5000), client(5001)
    cookies = [first.get("/?token=secret5000"), second.get("/?token=secret5001")]
    assert all("HttpOnly; Path=/; SameSite=Strict" in each.headers["Set-Cookie"] for each in cookies)
    first.set_cookie("palt-5001", "secret5001", domain="127.0.0.1")  # as a browser would, for the second
    assert first.get("/").status_code == second.get("/").status_code == 200
    first.set_cookie("palt-5000", "secret5001", domain="127.0.0.1")
    assert first.get("/").status_code == 403


@pytest.mark.parametrize(
    "headers",
    [
        *({"Host": host} for host in ("elsewhere.test:5000", "127.0.0.1:5001", "127.0.0.1", "localhost:5000")),
        *({"Origin": origin} for origin in ("http://elsewhere.test", "http://127.0.0.1:5001", "null", f"{HOME}0")),
    ],
    ids=str,
)
def test_another_host_or_origin_is_refused_even_with_the_token(headers):
    assert client().post("/new/plan?token=secret5000", headers=headers).status_code == 403


def test_the_cookie_does_not_serve_a_page_on_another_port():
    (own := client()).get("/?token=secret5000")
    assert own.post("/new/plan", headers={"Origin": HOME, "Sec-Fetch-Site": "same-origin"}).status_code == 200
    assert own.get("/", headers={"Sec-Fetch-Site": "same-site"}).status_code == 403


def test_a_page_may_fetch_nothing_else_and_is_not_kept():
    headers = client().get("/?token=secret5000").headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self'; style-src 'self';")
    assert (headers["Referrer-Policy"], headers["Cache-Control"]) == ("no-referrer", "no-store")


def test_no_address_leads_to_a_file_on_the_disk():
    (own := client()).get("/?token=secret5000")
    work = own.post("/new/example/insulating_fluid").json["address"]
    for path in (f"{work}/files/pyproject.toml", f"{work}/files/..%2Fviews.py", "/static/..%2Fviews.py", "/work/x"):
        assert own.get(path).status_code == 404
    assert own.post("/new/example/catalogue").status_code == 404


def test_a_pickle_is_not_run(tmp_path):
    (own := client()).get("/?token=secret5000")
    pickled = b"cos\nmkdir\n(V" + str(tmp_path / "ran").encode("raw_unicode_escape") + b"\ntR."
    assert own.get(own.post("/new/sheet?name=fit.pickle", data=pickled).json["address"]).status_code == 200
    assert not (tmp_path / "ran").exists()


def test_a_form_is_text_by_field_and_of_bounded_size():
    (own := client()).get("/?token=secret5000")
    work = own.post("/new/plan").json["address"]
    assert [own.post(f"{work}/fill", json=sent).status_code for sent in ([], {"n-0": {}})] == [400, 400]
    assert own.post(f"{work}/fill", json={"n": "1" * 6_000_000}).status_code == 413
    assert own.post(f"{work}/fill", data={"n": "1"}).status_code == 415


def test_only_the_latest_uploads_are_kept():
    (own := client()).get("/?token=secret5000")
    works = [own.post("/new/sheet", data=b"").json["address"] for _ in range(13)]
    assert [own.get(work).status_code for work in works[:2]] == [404, 200]


def test_cancelling_kills_the_worker_and_another_takes_its_place():
    before, workers = set(multiprocessing.active_children()), Workers()
    job = Job(Order(["demonstration"], {}), workers)
    (first,) = set(multiprocessing.active_children()) - before
    job.cancel()
    job.wait(60)
    first.join(60)
    (second,) = set(multiprocessing.active_children()) - before
    workers.close()
    second.join(60)
    assert job.is_cancelled and first is not second and not second.is_alive()


def test_a_port_that_is_taken_is_explained(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port 0 takes a free one" in run(f"app --no-browser --port {taken.getsockname()[1]}", 2).err


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Its working folder is also that for its temporary files. Last of all, it is terminated."""
    folder = tmp_path_factory.mktemp("app")
    environment = os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder)) | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-m", "palt", "app", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            yield SimpleNamespace(address=address, parts=urlsplit(address), folder=folder, pid=process.pid)
        finally:
            process.terminate()
        assert process.communicate(timeout=60)[0] == ""  # the pipe closes only when every worker has ended too
    assert process.returncode == 0 or sys.platform == "win32"
    assert not list(folder.iterdir())


def connect(server):
    return contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.parts.port, timeout=60))


def test_the_first_line_is_the_address_on_this_computer_alone(server):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", server.address)
    for query, status in (("", 403), (server.parts.query, 200)):
        with connect(server) as connection:
            connection.request("GET", f"/?{query}")
            assert connection.getresponse().status == status
    if sys.platform == "linux":  # where the rest of the loopback net is free only if the server took the one address
        socket.create_server(("127.0.0.2", server.parts.port)).close()


def test_too_large_an_upload_is_refused_before_it_is_sent(server):
    with connect(server) as connection:
        connection.request("POST", f"/new/sheet?{server.parts.query}", b"time\n", {"Content-Length": MOST_BYTES + 1})
        assert connection.getresponse().status == 413


def test_an_upload_is_never_in_a_file(server):
    with connect(server) as connection:
        half = b" " * 30_000_000  # more than the sockets hold, so the server has taken most of it in
        connection.request("POST", f"/new/sheet?{server.parts.query}", half, {"Content-Length": 2 * len(half)})
        opened = [os.path.realpath(link) for link in Path(f"/proc/{server.pid}/fd").glob("*")]  # also those unnamed
        assert not list(server.folder.iterdir()) and not [path for path in opened if str(server.folder) in path]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if CHROMIUM is None:
        pytest.skip("Chromium is not on the PATH")
    playwright.expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver, driver.chromium.launch(executable_path=CHROMIUM) as chromium:
        yield chromium.new_page(viewport={"width": 1280, "height": 720}, reduced_motion="reduce")


@pytest.fixture
def page(browser, server):
    """The first page. No script may fail, break the page's policy, or ask another address for anything."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: faults.append(message.text),
        "request": lambda sent: urlsplit(sent.url).netloc in ("", server.parts.netloc) or faults.append(sent.url),
    }
    for event, listener in listeners.items():
        browser.on(event, listener)
    browser.set_default_timeout(PATIENCE)
    browser.goto(server.address)
    yield browser
    for event, listener in listeners.items():
        browser.remove_listener(event, listener)
    assert not faults


def fill(page, values):
    for label, value in values.items():
        field = page.get_by_label(label, exact=True)
        (field.select_option if field.evaluate("field => field.matches('select')") else field.fill)(value)


def paste(page, text):
    page.get_by_label("paste cells").fill(text)
    page.get_by_role("button", name="Read these cells").click()


def wait_for(page, state):
    page.locator("#state", has_text=state).wait_for()


def downloaded(page, link):
    with page.expect_download() as download:
        page.get_by_role("link", name=link).click()
    download.value.save_as(download.value.suggested_filename)
    return download.value.suggested_filename


def b10_of(run, line):
    """The B10 life and its lower limit, as a page rounds them."""
    row = run(f"{line} --json").json["quantiles"][0]
    return row["estimate"] and figure(row["estimate"]), figure(row["calibrated"]["lower"])


def test_from_read_outs_to_the_figures_of_the_command_line(page, run):
    page.get_by_label("Drop a file").set_input_files(SHEETS / "readouts_new.csv")
    assert "231, of which 106 failed" in page.locator("#account").inner_text()
    fill(page, {"Temp in use": "-300", "Confidence": "90%", "Limits": "lower", "Lives": "B10"})
    page.click("#run")
    assert "absolute zero" in page.locator(".field:has([aria-invalid]:focus)", has_text="Temp in use").inner_text()
    page.reload()
    assert page.get_by_label("Confidence").input_value() == "90%"

    fill(page, {"Temp in use": "55", "Distribution": "exponential"})
    page.click("#run")
    wait_for(page, "Done")
    options = "--time Readout --tested 'Sample size' --failures Fails --stress Temp:arrhenius:C --use 55"
    options += " --dist exponential"
    line = f"fit {downloaded(page, 'readouts_new.csv')} {options} --confidence 90% --side lower --quantile B10"
    life, lower = b10_of(run, line)
    conclusion = page.locator("#conclusion p").first.inner_text()
    assert f"by time {life}: the B10 life. With 90% confidence it is at least {lower}." in conclusion
    assert conclusion in Path(downloaded(page, "the report")).read_text("utf-8")
    assert figure(palt.load_fit(downloaded(page, "the saved fit")).quantile(0.1)["estimate"].item()) == life
    assert page.locator("#plots img").evaluate_all("all => all.length > 3 && all.every(one => one.naturalWidth)")

    fill(page, {"Confidence": "80%"})
    wait_for(page, "The settings have changed")
    assert page.get_by_text("for earlier settings").is_visible() and not page.locator("#command").is_visible()
    fill(page, {"Confidence": "90%"})
    page.get_by_role("button", name="Plan the next test").click()
    assert page.get_by_label("Levels of Temp").input_value() == "125, 150, 175"


def test_from_a_dropped_column_per_level_to_the_figures_of_the_command_line(page, run):
    drop = """(bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "ovens.xlsx"));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
    }"""
    page.evaluate(drop, list((SHEETS / "column_per_level.xlsx").read_bytes()))
    fill(page, {"temperature in use": "55", "Distribution": "exponential", "Lives": "B10"})
    page.click("#run")
    wait_for(page, "Done")
    options = "--stack T --stress T:arrhenius:C --use 55 --dist exponential --quantile B10"
    life, lower = b10_of(run, f"fit {shlex.quote(str(SHEETS / 'column_per_level.xlsx'))} {options}")
    assert f"{life}\n{lower} to " in page.locator(".figures").inner_text()


def test_from_pasted_cells_without_failures_to_the_bound_and_text_stays_text(page, run):
    markup = "<img src=x onerror=alert(1)></textarea></option><b id=mine>{{7*7}}"
    paste(page, f"hours\tfailed\tn\t{markup}\n1000\t0\t231\t125\n")
    fill(page, {"Kind of test": "ConstantStressALT", "Stress 1": markup, f"Relation for {markup}": "arrhenius:C"})
    fill(page, {f"{markup} in use": "55", "Distribution": "exponential", "Confidence": "60%"})
    fill(page, {f"Activation energy of {markup}": "0.7"})
    page.click("#run")
    wait_for(page, "Done")
    assert "≤ 51.1 FIT" in page.locator(".figures").inner_text()
    assert markup in page.locator("#python").inner_text() and not page.locator("#mine, [onerror]").count()
    downloaded(page, "pasted.txt")
    command = page.locator("#command").inner_text().removeprefix("palt ").partition(" --report")[0]
    assert f"≥ {b10_of(run, command)[1]} hours" in page.locator(".figures").inner_text()
    page.get_by_role("link", name="Analyse a test").click()
    assert markup in page.get_by_label("paste cells").input_value()


def test_from_guesses_to_a_plan_file_by_keyboard_alone_and_on_to_a_cancelled_run(page, run):
    def tab_to(name, key="Tab"):
        has_focus = (
            "name => [document.activeElement, ...document.activeElement.labels ?? []].some(e => e.innerText == name)"
        )
        for _ in range(40):
            if page.evaluate(has_focus, name):
                return
            page.keyboard.press(key)
        pytest.fail(f"{name} cannot be reached")

    tab_to("Plan a test")
    page.keyboard.press("Enter")
    page.wait_for_url("**/work/*")
    guesses = {"Shape β": "1.5", "By the time": "1000", "Share that fails": "90%", "At this temperature": "120"}
    guesses |= {"Share that fails by then": "0.1%", "At this other temperature": "50", "temperature in use": "50"}
    guesses |= {"Levels of temperature": "100, 120", "Units on test": "600", "Time on test": "1000"}
    for label, text in guesses.items():
        tab_to(label)
        page.keyboard.insert_text(text)
    page.keyboard.press("Enter")
    wait_for(page, "Done")
    tab_to("Download the plan file")
    with page.expect_download() as download:
        page.keyboard.press("Enter")
    download.value.save_as("found.toml")
    cool, hot = run("plan found.toml --json").json["units"]
    assert f"Run 600 units: {cool} at 100 °C and {hot} at 120 °C." in page.locator("#conclusion").inner_text()
    assert palt.load_plan("found.toml").status == "optimal"
    assert page.evaluate("[document.documentElement, shown].every(each => each.scrollWidth <= each.clientWidth)")

    tab_to("Life required", "Shift+Tab")
    page.keyboard.insert_text("5000")
    page.keyboard.press("Enter")
    page.locator("#progress").wait_for()
    tab_to("Cancel")
    page.keyboard.press("Enter")
    wait_for(page, "Cancelled")
    assert page.get_by_label("Life required").input_value() == "5000" and not page.locator("#conclusion").count()
