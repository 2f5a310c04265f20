"""The archive client, against a mock on loopback only."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from conftest import rows, value

from quakehouse import QuakehouseError
from quakehouse.analytics.demo.waveforms import accelerograms, esm_ascii
from quakehouse.etl.remote import client as archive_client


@pytest.fixture
def mock(flatfile, monkeypatch):
    """Serves `table` by origin time, after first playing the replies in `script`."""
    state = SimpleNamespace(table=flatfile, script=[], asked=[], waits=[], waveforms={})

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            query = dict(parse_qsl(urlsplit(self.path).query))
            state.asked.append(query)
            if "eventdata" in self.path:
                body = state.waveforms.get((query["eventid"], query["station"]), b"")
            else:
                times = state.table.event_time.str.replace(" ", "T")
                body = (
                    state.table[times.between(query["starttime"], query["endtime"])]
                    .to_csv(index=False)
                    .encode("utf-8-sig")
                )
            step = state.script.pop(0) if state.script else (200, body, {})
            if step == "silent":
                threading.Event().wait(0.6)
                return
            status, sent, headers = step if isinstance(step, tuple) else (200, body[:-30], {})
            self.send_response(status)
            if step != "cut without length":
                self.send_header("Content-Length", len(body if step == "cut" else sent))
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(sent)

        def log_message(self, *_):
            pass

    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(
        archive_client, "time", SimpleNamespace(sleep=state.waits.append, monotonic=archive_client.time.monotonic)
    )
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://user:secret@127.0.0.1:{server.server_port}/flatfile/1/query"
        yield state
        server.shutdown()


ONE_WINDOW = {"since": "2000-01-01", "window_months": 1200}


def test_fetches_in_windows_and_looks_back_for_revisions(warehouse, mock):
    warehouse.fetch(url=mock.url, since="2000-06-15", until="2021-12-31", window_months=24)
    assert value(warehouse, "select count(*) from records") == 60
    spans = [(query["starttime"][:10], query["endtime"][:10]) for query in mock.asked]
    assert (spans[0], spans[-1]) == (("2000-06-15", "2002-01-01"), ("2020-01-01", "2022-01-01"))
    assert [end for _, end in spans[:-1]] == [start for start, _ in spans[1:]]
    newest = mock.table.event_time == mock.table.event_time.max()
    mock.table.loc[newest, "Mw"] += 0.3
    mock.asked.clear()
    outcome = warehouse.fetch(url=mock.url, look_back_days=7000, window_months=24)
    assert mock.asked[0]["starttime"] == "2002-01-01T00:00:00"
    assert [load.rows_changed for load in outcome.loads if load.load_id] == [newest.sum()]
    assert rows(warehouse, "select entity, field from revisions") == [("event", "mw")]
    assert b"secret" not in warehouse.path.read_bytes()


@pytest.mark.parametrize("reply", [(204, b""), (404, b"no"), (200, b""), (200, b"\xef\xbb\xbfesm_event_id;mw\n")])
def test_empty_replies_are_no_data(warehouse, mock, reply):
    mock.script = [(*reply, {})]
    assert "0 of 1 windows" in str(warehouse.fetch(url=mock.url, **ONE_WINDOW))


def test_passing_failures_are_retried_with_back_off(warehouse, mock):
    page = (200, b"<!DOCTYPE html><html>Maintenance\n</html>", {})
    mock.script = [(500, b"", {}), (429, b"", {"Retry-After": "17"}), page, "cut", "cut without length", "silent"]
    warehouse.fetch(url=mock.url, retries=6, timeout=0.4, **ONE_WINDOW)
    assert mock.waits[:6] == [1, 17, 4, 8, 16, 32]
    assert rows(warehouse, "select rows_added, rows_rejected from loads") == [(60, 0)]


@pytest.mark.parametrize(
    ("script", "message", "requests"),
    [
        ([(400, b"Unknown field: x", {})], "status 400.*Unknown field: x", 1),
        ([(500, b"", {})] * 9, "try 3.*status 500", 3),
        ([(200, b"<html>Oops</html>", {})] * 9, "a web page", 3),
        ([(429, b"", {"Retry-After": "Fri, 01 Jan 2100 00:00:00 GMT"})], "as it asks", 1),
        ([(200, b'{"error": "down"}', {})], "no format", 1),
    ],
)
def test_lasting_failures_stop_and_change_nothing(warehouse, mock, script, message, requests):
    before = warehouse.path.read_bytes()
    mock.script = list(script)
    with pytest.raises(QuakehouseError, match=message) as error:
        warehouse.fetch(url=mock.url, retries=2, **ONE_WINDOW)
    assert "secret" not in str(error.value)
    assert len(mock.asked) == requests
    assert warehouse.path.read_bytes() == before


def test_waveforms_of_chosen_records(warehouse, mock, flatfile, save):
    warehouse.load(save(flatfile))
    wanted = rows(warehouse, "select record_id, event_id, station from records order by 1 limit 2")
    record_id, event, station = wanted[0]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for code in (station, f"{station}B"):  # the service matches substrings
            for channel, motion in accelerograms(np.random.default_rng(0), 5, 20, 0.03).items():
                archive.writestr(f"{code}.{channel}.ASC", esm_ascii(event, code, channel, motion))
    mock.waveforms[event, station] = buffer.getvalue()
    outcome = warehouse.fetch(url=mock.url, records=[row[0] for row in wanted])
    assert f"none for {wanted[1][0]}" in str(outcome)
    assert rows(warehouse, "select record_id from records where has_waveform") == [(record_id,)]
    assert value(warehouse, "select count(*) from records") == 60
