"""Trips and pairs as people keep them."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import tpr
from tpr.formats.trips import pairs_among, trips_among

NETWORK = tpr.Graph(6, np.arange(5), np.arange(1, 6), first_id=1)


def trips(given, graph=NETWORK):
    origins, destinations, amounts, _ = trips_among(graph, given)
    named = (graph.names_of(each).tolist() for each in (origins, destinations))
    return sorted(zip(*named, amounts.tolist(), strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "trips.csv").write_text(text.replace(" / ", "\n") + "\n")
        return path

    return save


@pytest.mark.parametrize(
    "text",
    [
        "origin,destination,trips,capacity / 1,2,10,1 / 3,6,5.5,1",
        "origin,destination,trips,distance / 1,2,10,7 / 3,6,5.5,8",
        "origin,destination,hour,trips / 1,2,7,10 / 3,6,8,5.5",
        "from,to,demand,time / 1,2,10,7 / 3,6,5.5,8",
        "from,to,trip_id,tonnes / 1,2,70,10 / 3,6,80,5.5",
        "d_zone_id,o_zone_id,volume / 2,1,10 / 6,3,5.5",
        "D,O,n / 2,1,10 / 6,3,5.5",
        "attraction,production,trips / 2,1,10 / 6,3,5.5",
        "dropoff,pickup,trips / 2,1,10 / 6,3,5.5",
        "DOLocationID,PULocationID,trips / 2,1,10 / 6,3,5.5",
        ",2,6 / 1,10,0 / 3,0,5.5",
        ",1,2,3,6 / 1,-,10,0,0 / 2,0,-,0,0 / 3,0,0,-,5.5 / 6,0,0,0,-",
        "1,2,10 / 3,6,5.5",
    ],
)
def test_tables_of_trips(saved, text):
    assert trips(saved(text)) == [(1, 2, 10), (3, 6, 5.5)]


def test_a_fare_is_no_number_of_trips(saved):
    path = saved("pickup,dropoff,fare / 1,2,10 / 3,6,5.5")
    assert trips(path) == [(1, 2, 1), (3, 6, 1)]
    assert "each row is one" in trips_among(NETWORK, path)[3][0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("origin,destination,count,weight / 1,2,10,3 / 3,6,5,4", "could each hold the trips"),
        ("origin,destination,trips / 1,2,10 / 3,6,", "line 3: the number of trips is missing"),
        ("origin,destination,trips / 1,2,10 / 3,,4", "columns origin, destination and trips"),
        ("origin,destination,trips / 1,2,10 / 3,9,4", "in the trips: 9"),
    ],
)
def test_a_refusal_names_no_option_of_the_network(saved, text, cause):
    with pytest.raises(tpr.InputError, match=cause) as caught:
        trips(saved(text))
    assert not caught.value.message.options


def test_a_matrix_without_names_goes_by_position(tmp_path):
    (matrix := np.zeros((6, 6)))[[0, 2], [1, 5]] = 10, 5.5
    np.savetxt(tmp_path / "m.csv", matrix, delimiter=",")
    np.save(tmp_path / "m.npy", matrix)
    sparse.save_npz(tmp_path / "m.npz", sparse.csr_array(matrix))
    pd.DataFrame(matrix).to_csv(tmp_path / "frame.csv")
    for given in (matrix, pd.DataFrame(matrix), *tmp_path.iterdir()):
        assert trips(given) == [(1, 2, 10), (3, 6, 5.5)], given


def test_binary_tables(tmp_path):
    frame = pd.DataFrame({"o": [1, 3], "d": [2, 6], "trips": [10, 5.5]})
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    for path in tmp_path.iterdir():
        assert trips(path) == [(1, 2, 10), (3, 6, 5.5)]
        assert np.array(pairs_among(NETWORK, path)[:2]).tolist() == [[0, 2], [1, 5]]


@pytest.mark.parametrize(
    "text",
    [
        "O,D / 1,2 / 3,6",
        "d_zone_id,o_zone_id / 2,1 / 6,3",
        "Origin 1 / 1 : 4; 2 : 1; 3 : 0; / Origin 3 / 6 : 2;",
    ],
)
def test_pairs(saved, text):
    assert np.array(pairs_among(NETWORK, saved(text))[:2]).tolist() == [[0, 2], [1, 5]]


def test_padded_names_stay_text(saved):
    graph = tpr.Graph.from_edges(["01", "x"], ["x", "02"])
    assert trips(saved("origin,destination,trips / 01,02,4"), graph) == [("01", "02", 4)]
