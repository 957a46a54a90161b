"""Naming the kinds of file that hold no table, so that they are not taken for garbled text."""

import re

from iborf.errors import InputError

_SIGNATURES = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*": "an image",
    rb"SQLite format 3": "an SQLite database",
    rb"MATLAB \d": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array, which Dataset.from_arrays takes",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "an R data file",
    rb"\x80[\2-\5]": "a Python pickle",
    rb"CDF[\1\2\5]": "NetCDF",
    rb"0 {7}(?s:.{160})\d\d\.\d\d\.\d{4}\.": "an EDF recording",
    rb"RIFF(?s:.{4})WAVE|fLaC\0|OggS\0|ID3[\2-\4]": "a sound file",
    rb"SIMPLE  = ": "FITS",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": "an archive of a kind other than ZIP or TAR",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_HEAD = 4096


def refuse_foreign(name: str, content: bytes) -> None:
    head = content[:_HEAD]
    start = head.removeprefix(b"\xef\xbb\xbf").lstrip()[:20].lower()
    kind = next((kind for sign, kind in _SIGNATURES.items() if re.match(sign, head)), None)
    if start.startswith((b"<?xml", b"<!doctype", b"<html")):
        found = "a web page or XML"
    elif start.startswith(b"version https://git-"):
        found = "a Git LFS pointer"
    elif kind:
        found = f"a binary file ({kind})"
    elif _is_binary(head):
        found = "a binary file of an unknown kind"
    else:
        return
    raise InputError(f"{name!r} is {found}, not a table. Save the data as CSV, XLSX or Parquet.")


def _is_binary(head: bytes) -> bool:
    if head.startswith((b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff")):
        return False
    head = head.rstrip(b"\0")  # Loggers pad their files.
    zeros = sorted(head[start::2].count(b"\0") for start in (0, 1))
    # In UTF-16, every other byte is zero, and hardly any of the rest.
    if zeros[1] > len(head) / 4 and zeros[0] <= zeros[1] / 10:
        return len(_CONTROL.findall(head)) > len(head) / 4
    return len(_CONTROL.findall(head)) > len(head) / 50 or sum(zeros) > len(head) / 4
