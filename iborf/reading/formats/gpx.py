"""GPX tracks, as a row for each point."""

import re
from contextlib import suppress

import pyarrow as pa

from iborf import limits
from iborf.errors import InputError
from iborf.reading.cells.table import Table
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.files import stem
from iborf.reading.formats.typed import typed_table


def is_gpx(content: bytes) -> bool:
    return re.match(rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<gpx[\s>]", content[:4096]) is not None


def read_gpx(name: str, content: bytes, log: ReadingLog, name_file: bool) -> Table:
    """Each track is a series. Numbers in extensions, such as a heart rate, are signals too."""
    import gpxpy
    from gpxpy.gpx import GPXException

    if b"<!ENTITY" in content:
        raise InputError(
            f"{name!r} declares XML entities, which no GPX file needs. Export it again."
        )
    try:
        tracks = gpxpy.parse(content.decode()).tracks
    except (GPXException, ValueError) as error:
        raise InputError(f"{name!r} is not valid GPX ({error}). Export it again.") from error
    rows = []
    for number, track in enumerate(tracks, 1):
        about = {"track": track.name or str(number), "type": track.type}
        for point in (point for segment in track.segments for point in segment.points):
            row = about | {"time": point.time and point.time.isoformat()}
            row |= {"latitude": repr(point.latitude), "longitude": repr(point.longitude)}
            row["elevation"] = None if point.elevation is None else repr(point.elevation)
            for element in (inner for outer in point.extensions for inner in outer.iter()):
                with suppress(ValueError):
                    row.setdefault(element.tag.rpartition("}")[2], repr(float(element.text or "")))
            rows.append(row)
    if not any(row["time"] for row in rows):
        raise InputError(
            f"{name!r} has no track points with a time. Export a recorded track, not a route."
        )
    titles = list(dict.fromkeys(title for row in rows for title, cell in row.items() if cell))
    limits.check_shape(name, len(rows), len(titles))
    cells = {t: [row.get(t) for row in rows] for t in titles}
    # Devices give many tracks one name, so the file's name comes first.
    lead = name.removesuffix(name.rpartition("/")[2]) + stem(name)
    cells["track"] = [f"{lead}_{own}" if len(tracks) > 1 else lead for own in cells["track"]]
    columns = [pa.chunked_array([pa.array(own, pa.string())]) for own in cells.values()]
    table = typed_table(name, [titles], columns, log, name_file)
    table.known = {"id": ("track",), "time": ("time",), "signal": ()}
    log.note("Read as GPX tracks.")
    return table
