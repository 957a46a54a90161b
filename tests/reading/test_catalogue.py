"""The real loading and downloading code, on files by pyrregular's writer and a loopback server."""

import hashlib
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import h5py
import numpy as np
import pooch
import pytest
from pyrregular import io_utils, repository

import iborf
from iborf.reading.catalogue import PAPER_DATASETS, DownloadError, entries, load_catalogue_dataset
from iborf.ui.state.sources import catalogue_sources

pytestmark = pytest.mark.filterwarnings("ignore:The .float_precision. argument")

TASK = {"task": "classification", "target": "target", "split": "part"}


def write_h5(folder, times, task=TASK, dates=True):
    lines = ["ts_id,signal_id,time_id,value_id,target,class_name,part,age"]
    for n, (target, name, part) in enumerate(
        [(1, "high", "train"), (0, "low", "train"), (1, "high", "test")]
    ):
        for signal in ("x", "y"):
            lines += [
                f"s{n},{signal},{t},{n + k},{target},{name},{part},{n % 2}"
                for k, t in enumerate(times[n:])
            ]
    (folder / "long.csv").write_text("\n".join(lines))
    array = io_utils.read_csv(
        folder / "long.csv",
        dims={"ts_id": ["target", "class_name", "part", "age"], "signal_id": [], "time_id": []},
        time_index_as_datetime=dates,
        attrs={"configs": {"default": task}},
    )
    io_utils.save_to_file(array, folder / "Toy.h5")
    return folder / "Toy.h5"


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    return write_h5(tmp_path_factory.mktemp("h5"), ["2020-01-01", "2020-01-02", "2020-01-05"])


def test_a_file_brings_its_target_class_names_split_and_dates(toy):
    data = iborf.load(toy)
    assert (data.ids.tolist(), data.signals) == (["s0", "s1", "s2"], ["x", "y"])
    assert data.labels.tolist() == ["high", "low", "high"]
    assert data.splits.tolist() == ["train", "train", "test"]
    assert data.time_origin == np.datetime64("2020-01-01")
    assert [part.tolist() for part in data.observations(1, 1)] == [[86_400, 345_600], [1, 2]]
    assert data.notes == ()
    assert iborf.load(toy, label="age").labels.tolist() == ["0", "1", "0"]


def test_float32_is_read_as_it_was_typed(tmp_path):
    array = io_utils.load_from_file(write_h5(tmp_path, [0, 4, 9], dates=False))
    array = array.copy(data=(array.data * 0.1).astype(np.float32)).assign_coords(
        time_id=np.float32([0.1, 0.4, 0.9]), age=("ts_id", np.float32([0.3, 7.1, 0.3]))
    )
    io_utils.save_to_file(array, tmp_path / "single.h5")
    data = iborf.load(tmp_path / "single.h5", covariate="age")
    assert [part.tolist() for part in data.observations(1, 1)] == [[0.4, 0.9], [0.1, 0.2]]
    assert data.constants["age"].tolist() == [0.3, 7.1, 0.3]


@pytest.mark.parametrize(("times", "dates"), [([0, 4, 9], True), ([1e9, 2e9, 3e9], False)])
def test_elapsed_time_is_not_shown_as_dates(tmp_path, times, dates):
    data = iborf.load(write_h5(tmp_path, times, dates=dates))
    assert (data.times[:3].tolist(), data.time_origin) == (times, None)


@pytest.mark.parametrize("times", [[0, 82, 90], [90_000, 90_082, 90_090]])
def test_counted_times_have_no_unit_until_one_is_given(tmp_path, times):
    path = write_h5(tmp_path, times)
    assert (iborf.load(path).time_unit, iborf.load(path).time_origin) == (None, None)
    data = iborf.load(path, time_unit="h")
    assert (data.time_unit, data.times[:3].tolist()) == ("h", times)


def test_a_unit_for_dates_is_not_passed_over_in_silence(toy, noted):
    assert noted(iborf.load(toy, time_unit="h"), "--time-unit", "not used")


def test_ids_lose_the_point_of_a_float_and_the_target_is_no_constant(toy, tmp_path):
    array = io_utils.load_from_file(toy).assign_coords(ts_id=["10.0", "11.0", "132539.0"])
    array = array.assign_coords(age=("ts_id", [5, 6, 7]))
    io_utils.save_to_file(array, tmp_path / "floats.h5")
    data = iborf.load(tmp_path / "floats.h5")
    assert (data.ids.tolist(), list(data.constants)) == (["10", "11", "132539"], ["age"])


def test_the_picker_says_which_datasets_are_very_large():
    titles = {source.name: source.title for source in catalogue_sources()}
    assert "very large" in titles["pyrregular:Geolife"]
    assert "very large" not in titles["pyrregular:Garment"]


def test_a_dataset_with_no_classes_is_unlabelled(tmp_path):
    data = iborf.load(write_h5(tmp_path, [0, 1, 2], task={"task": "other"}))
    assert (data.labels, data.splits) == (None, None)


def test_a_file_that_points_at_other_files_is_refused(toy, save):
    path = save(toy.read_bytes(), "linked.h5")
    with h5py.File(path, "a") as file:
        del file["data"]
        file["data"] = h5py.ExternalLink(str(toy), "data")
    with pytest.raises(iborf.InputError, match="outside itself"):
        iborf.load(path)


def test_the_catalogue_marks_the_papers_fifteen():
    assert {entry.name for entry in entries() if entry.in_paper} == set(PAPER_DATASETS.values())
    assert len(entries()) > len(PAPER_DATASETS) == 15


@pytest.fixture
def point_at(monkeypatch, tmp_path, toy):
    def point_at(port):
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        registry = {"Toy.h5": hashlib.sha256(toy.read_bytes()).hexdigest()}
        local = pooch.create(tmp_path / "cache", f"http://127.0.0.1:{port}/", registry=registry)
        monkeypatch.setattr(repository, "REPOSITORY", local)

    return point_at


@pytest.fixture
def server(point_at, toy):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.n_requests += 1
            content = toy.read_bytes()
            self.send_response(503 if served.fault == "error" else 200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            faulty = {"cut": content[:1000], "garbled": content[::-1]}
            self.wfile.write(faulty.get(served.fault, content))

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.fault, served.n_requests = None, 0
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        point_at(served.server_port)
        yield served
        served.shutdown()


def test_a_download_reports_progress_and_is_cached(whole, server):
    assert not entries()[0].cached
    reports = []
    data = load_catalogue_dataset("toy", lambda share, stage: reports.append((share, stage)))
    shares = [share for share, _ in reports]
    assert (shares == sorted(shares), shares[-1]) == (True, 1)
    assert any("Downloading Toy" in stage for _, stage in reports)
    assert entries()[0].cached
    assert whole(iborf.load("pyrregular:Toy")) == whole(data)
    assert (data.name, server.n_requests) == ("Toy", 1)


@pytest.mark.parametrize(
    ("fault", "words"), [("error", "error 503"), ("cut", "cut off"), ("garbled", "damaged")]
)
def test_a_failed_transfer_leaves_nothing_and_can_be_retried(server, tmp_path, fault, words):
    server.fault = fault
    with pytest.raises(DownloadError, match=words):
        load_catalogue_dataset("Toy")
    assert list((tmp_path / "cache").iterdir()) == []
    server.fault = None
    assert len(load_catalogue_dataset("Toy")) == 3


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ValueError])
def test_the_progress_callback_can_cancel(server, tmp_path, stop):
    def cancel(share, stage):
        if "Downloading" in stage:
            raise stop("cancelled")

    with pytest.raises(stop, match=r"^cancelled$"):
        load_catalogue_dataset("Toy", cancel)
    assert list((tmp_path / "cache").iterdir()) == []


def test_with_no_network_the_message_is_plain(point_at):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        point_at(closed.getsockname()[1])
        with pytest.raises(DownloadError, match="no connection"):
            iborf.load("pyrregular:Toy")


def test_an_unknown_name_lists_the_catalogue(server):
    with pytest.raises(iborf.InputError, match="It has 'Toy'"):
        iborf.load("pyrregular:../Toy")
    assert server.n_requests == 0


def test_a_study_names_its_dataset_in_the_catalogue(whole, server, tmp_path):
    (tmp_path / "study.toml").write_text('format = 1\n[data]\nname = "pyrregular:Toy"\n')
    assert whole(iborf.load_study(tmp_path / "study.toml").load()) == whole(
        iborf.load("pyrregular:Toy")
    )
    assert server.n_requests == 1
