"""A small sound file of each kind that we parse, and the step that reads it."""

import io
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seisproj.data import Axis, DataError, Frame, Grid, Traces
from seisproj.formats.inspection import inspect_file
from seisproj.formats.netcdf import write_netcdf
from seisproj.methods import PlainContext
from seisproj.methods.geometry.p190 import P190
from seisproj.methods.geometry.sps import Sps
from seisproj.methods.geometry.stations import Stations
from seisproj.methods.gravity.reduce_gravity import ReduceGravity
from seisproj.methods.grids.read_grid import ReadGrid
from seisproj.methods.horizons.file import File as HorizonFile
from seisproj.methods.interpretation.read_geojson import ReadGeojson
from seisproj.methods.magnetotellurics.read_edi import ReadEdi
from seisproj.methods.magnetotellurics.read_occam import ReadOccam
from seisproj.methods.picking._edits import read_edits
from seisproj.methods.reading.read_picks import ReadPicks
from seisproj.methods.reading.read_table import ReadTable
from seisproj.methods.reading.read_traces import ReadTraces
from seisproj.methods.velocity.file import File as VelocityFile
from seisproj.methods.velocity.stacking import Stacking
from seisproj.store.codec import write_table
from tests.formats.files import run, save, seg2, segy
from tests.methods.geometry.test_surveys import sps_text
from tests.methods.interpretation.test_horizons import BINS, EXPORTS
from tests.methods.magnetotellurics.test_edi import HEAD, block, impedance_file

FRAME = Frame("EPSG:32636")
OCCAM = {
    "file": "Format: OCCAMITER_FLEX\nParam Count: 3\n 1.0 2.0\n 3.0\n",
    "model": "Format: OCCAM2MTMOD_1.0\nBinding Offset: 50.0\nNum Layers: 2\n1 2\n1 2\n1 1\n3\n",
    "mesh": "MESH FILE\n 0 4 3 0 0 2\n 400.0 100.0 300.0\n\n 10.0 30.0\n 0\n??????\n",
}


class Sample(NamedTuple):
    content: bytes | str
    load: Callable

    @property
    def is_text(self):
        return isinstance(self.content, str)

    @property
    def bytes(self):
        return self.content.encode() if self.is_text else self.content


def step(method, key="file", **settings):
    return lambda path: run(method, FRAME, **{key: path}, **settings)[0]


def occam(part):
    def load(path):
        others = {name: save(path.parent, f"sound.{name}", OCCAM[name]) for name in OCCAM}
        return run(ReadOccam, **others | {part: path})[0]

    return Sample(OCCAM[part], load)


def edits(path):
    traces = Traces(np.ones((3, 100)), Axis(0, 0.001, 100), {"shot": 1, "channel": [1, 2, 3]})
    return read_edits(path, traces, PlainContext())


def gravity(path):
    return run(ReduceGravity, FRAME, stations=step(ReadTable)(path))[0]


def netcdf():
    stream = io.BytesIO()
    axes = {"x": [0.0, 10, 20], "z": [0.0, 5]}
    write_netcdf(Grid(axes, {"velocity": 900 + np.eye(3, 2)}, surface=np.zeros(3)), stream)
    return stream.getvalue()


def surfer_7(values, blank=1.70141e38):
    rows, columns = values.shape
    head = (b"GRID", 72, rows, columns, 0, 5, 10, 1, 1, 5, 0, blank, b"DATA", values.nbytes)
    return b"DSRB" + struct.pack("<2i4si2i8d4si", 4, 1, *head) + values.tobytes()


def spectra():
    kinds = enumerate(["HX", "HY", "EX", "EY"])
    power = np.eye(4) + np.eye(4, k=-1) / 2 + np.eye(4, k=-3) / 3 + np.eye(4, k=3) / 4
    return (
        HEAD
        + "".join(f">{kind[0]}MEAS ID={i}.1 CHTYPE={kind}\n" for i, kind in kinds)
        + block("=SPECTRASECT", np.arange(4) + 0.1)
        + block("SPECTRA", power.ravel(), "FREQ=1.5 AVGT=40 ROTSPEC=10")
        + ">END\n"
    )


def navigation(place, groups=""):
    cards = (f"S{'A-1':12}   11 {shot:6}{place(shot)}\n{groups}" for shot in (11, 13))
    return f"{'H1500 Datum':32}WGS 84\n" + "".join(cards)


_TRACES, _HORIZON = step(ReadTraces, "files"), step(HorizonFile, bin_grid=BINS, unit="ms")
SAMPLES = {
    "a.sgy": Sample(segy(headers={73: 5, 81: [1, 2, 3]}, binary={3501: 0x0200}, code=1), _TRACES),
    "a.su": Sample(segy(su=True, order="<"), _TRACES),
    "a.sg2": Sample(seg2(code=3, DELAY=-0.01, SOURCE_LOCATION=0, RECEIVER_LOCATION=[1, 2, 3]), _TRACES),
    "a.sgt": Sample("3\n#x y z\n0 1 0\n5 2 0\n9 2 0\n2\n#s g t err valid\n1 2 .01 .001 1\n1 3 .02 .001 1\n", step(ReadPicks)),
    "tx.in": Sample(" 1.0 1.000 0.000 0\n 2.0 0.5 0.02 1\n 3.0 0.9 0.02 1\n 0.0 0.0 0.0 -1\n", step(ReadPicks)),
    "a.fast": Sample("0.0 0.0 -0.1 0.0 0.0 -1\n1.0 0.5 -0.1 0.5 0.02 1\n2.0 0.5 0.0 0.9 0.02 1\n", step(ReadPicks)),
    "picks.csv": Sample("sx,gx,time (ms),phase,quality\n0,10,12.5,P,1\n0,20,22,S,0.5\n", step(ReadPicks)),
    "table.csv": Sample('Title\nname;x (km);ok\n"a;b";1,5;true\nc;-2e3;false\n', step(ReadTable)),
    "stations.csv": Sample("channel,lat,lon,elevation\n1,30.5,33.25,10.5\n2,30.6,33.25,12\n", step(Stations, "receivers", sources=[0])),
    "edits.csv": Sample("shot,channel,time (ms),error (ms)\n1,1,11.5,0.5\n1,2,,\n1,3,30.25,2\n", edits),
    "velocity.csv": Sample("x,depth,velocity\n0,0,800.5\n0,12.5,1500\n1250,0,900\n1250,12.5,1650.5\n", step(VelocityFile)),
    "stacking.csv": Sample("cmp,time,velocity\n1,0.25,1500\n1,1.5,2400.5\n1200,0.25,1550\n1200,1.25,2500\n", step(Stacking)),
    "gravity.csv": Sample("name,lat,lon,elevation,gravity (mGal)\nCôte,30.5,33.25,1210.5,979100.25\nB,30.625,33.5,12,979400.5\n", gravity),
    "a.sps": Sample(sps_text(0), step(Sps, "files")),
    "b.sps": Sample(sps_text(2), step(Sps, "files")),
    "a.p190": Sample(navigation(lambda n: f"{'':21}{5e5 + 25 * n:9.1f}{4e6:9.1f}", f"R{1:4}{5e5:9.1f}{4e6:9.1f} 7.5\n"), step(P190)),
    "b.p190": Sample(navigation(lambda n: f"3015{n:5.2f}N033{30:2}10.25E"), step(P190, channels=2, channel_spacing=25, near_offset=100)),
    "a.edi": Sample(impedance_file(), step(ReadEdi, "files")),
    "spectra.edi": Sample(spectra(), step(ReadEdi, "files")),
    **{f"occam.{part}": occam(part) for part in OCCAM},
    "horizon.csv": Sample("easting,northing,twt (ms)\n500100.5,4000700,812.5\n500125,4000700.25,1815\n", _HORIZON),
    **{f"horizon.{name}": Sample(EXPORTS[name][0], _HORIZON) for name in ("opendtect", "petrel", "iesx")},
    "horizon.pck": Sample("dTect V6.4\n!\nZ-Unit: Seconds\n!\n500 700 0.8125 1\n525 700 0.815 1\n", step(HorizonFile)),
    "a.geojson": Sample('{"type": "FeatureCollection", "features": [\n{"type": "Feature", "properties": {"name": "Côte", "dip": 60}, "geometry": {"type": "LineString", "coordinates": [[33.25, 30.5, 1], [33.5, 30.75, 2]]}},\n{"type": "Feature", "properties": {"dip": 1.5}, "geometry": {"type": "Point", "coordinates": [33, 30]}}]}\n', step(ReadGeojson)),
    "a.xyz": Sample("# x y value\n0 5 1.5\n10 5 2.5\n0 6 -3.25\n10 6 NaN\n", step(ReadGrid)),
    "text.grd": Sample("DSAA\n3 2\n0 20.5\n5 6\n1 5\n1.5 2 3\n4 5 1.70141e38\n", step(ReadGrid)),
    "six.grd": Sample(b"DSBB" + struct.pack("<2h6d6f", 3, 2, 0, 20, 5, 6, 1, 6, *range(1, 7)), step(ReadGrid)),
    "seven.grd": Sample(surfer_7(np.arange(6.0).reshape(2, 3)), step(ReadGrid)),
    "a.nc": Sample(netcdf(), step(ReadGrid)),
}  # fmt: skip


def values_of(result):
    """All that a result holds, in a form that can be compared."""
    if isinstance(result, tuple):
        return repr([part.tolist() for part in result])
    rows = result.rows() if isinstance(result, Grid) else getattr(result, "headers", result)
    return repr((rows.arrow.to_pydict(), rows.units))


def read_or_refuse(name, path):
    """The file gives a result that can be stored, or a DataError. Returns the refusals."""

    def load(path):
        result = SAMPLES[name].load(path)
        if isinstance(result, Traces):
            assert np.isfinite(result.read()).all()
        if not isinstance(result, tuple):
            write_table(result, path.with_name("result.parquet"))

    refusals = []
    for attempt in (inspect_file, load):
        try:
            attempt(path)
        except DataError as error:
            refusals.append(str(error))
    return refusals
