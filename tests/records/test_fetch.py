"""The archive client, against a mock on loopback only."""

import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest
from conftest import CASES, rows, value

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
                body = state.waveforms.get((query["eventid"], query["station"], query["processing-type"]), b"")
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


def test_a_window_that_is_too_large_is_halved(warehouse, mock):
    mock.script = [(413, b"Too many records", {})]
    warehouse.fetch(url=mock.url, refresh=False, **ONE_WINDOW)
    whole, first, second = ((query["starttime"], query["endtime"]) for query in mock.asked)
    assert (first[0], first[1], second[1]) == (whole[0], second[0], whole[1])
    assert value(warehouse, "select count(*) from records") == 60


def test_a_window_whose_only_row_is_bad_does_not_stop_the_others(warehouse, mock):
    mock.script = [(200, (CASES / "refresh/window_one_bad_row.csv").read_bytes(), {})]
    outcome = warehouse.fetch(url=mock.url, since="1972-01-01", window_months=1200, refresh=False)
    assert [(load.rows_added, load.rows_rejected) for load in outcome.loads] == [(0, 1), (60, 0)]
    assert "1972" in value(warehouse, "select file from data_quality where outcome = 'rejected'")


def test_a_complete_fetch_withdraws_what_the_archive_no_longer_lists(warehouse, mock):
    warehouse.fetch(url=mock.url, refresh=False, **ONE_WINDOW)
    mock.table = pd.concat([mock.table[:10], mock.table[11:]])
    assert "Withdrew 1 record" in str(warehouse.fetch(url=mock.url, complete=True, refresh=False, **ONE_WINDOW))
    assert value(warehouse, "select count(*) from records") == 59


def zipped(event, *stations):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for code in stations:
            for channel, motion in accelerograms(np.random.default_rng(0), 5, 20, 0.03).items():
                archive.writestr(f"{code}.{channel}.ASC", esm_ascii(event, code, channel, motion))
    return buffer.getvalue()


def test_waveforms_are_asked_for_by_their_whole_key_and_one_refusal_spares_the_rest(warehouse, mock, flatfile, save):
    warehouse.load(save(flatfile), refresh=False)
    wanted = rows(warehouse, "select record_id, event_id, station from records order by 1 limit 4")
    refused, manual, automatic, missing = wanted
    mock.script = [(403, b"Restricted", {})] * 2
    mock.waveforms[*manual[1:], "MP"] = zipped(manual[1], manual[2], f"{manual[2]}B")  # the service matches substrings
    mock.waveforms[*automatic[1:], "AP"] = zipped(*automatic[1:])
    said = str(warehouse.fetch(url=mock.url, records=[row[0] for row in wanted], refresh=False))
    assert f"none for {missing[0]}" in said
    assert f"failed to give {refused[0]}" in said
    assert rows(warehouse, "select record_id from records where has_waveform order by 1") == [manual[:1], automatic[:1]]
    assert value(warehouse, "select count(*) from records") == 60
    assert (mock.asked[0]["network"], mock.asked[0]["channel"]) == ("XX", "HN*")
