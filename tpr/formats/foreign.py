"""Formats that tpr knows of and does not read. Naming them keeps them from passing for something else."""

import re

from tpr.formats.source import Source

_PRINTABLE = bytes([*b"\t\n\r", *range(32, 127)])
_BINARY = {
    rb"\xd0\xcf\x11\xe0": "an old Office file (.xls or .mpp) or an encrypted workbook",
    rb"\x89HDF": "HDF5",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\x93NUMPY": "a NumPy array (.npy; for `tpr segment`, Graph.from_dense or Graph.from_edges)",
    rb"\x80[\x02-\x05]": "a Python pickle, which can run code",
    rb"SQLite format 3": "an SQLite database",
    rb"ARROW1\0|FEA1\0": "Arrow IPC or Feather (in Python, pass it to Graph.from_table)",
    rb"\xe2\x9b\xbe gt": "graph-tool's format",
    rb"RD[XA][23]\n|X\n\0\0\0": "R data",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard",
    rb"\x04\x22\x4d\x18": "packed with LZ4",
    rb"\0\0\x27\x0a": "a shapefile",
    rb"\0\0\0.\n\tOSMHeader": "OpenStreetMap PBF",
    rb"%PDF-\d": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture (for `tpr segment`)",
}
_TEXT = {
    rb">>(?:graph|sparse|digraph)6<<": "graph6",
    rb"LEDA\.GRAPH": "LEDA's format",
    rb"(?i:dl[\s,]+n[rmc]?\s*=)": "UCINET DL",
    rb"\(tlp\s": "Tulip's format",
    rb"(?i:nodedef>)": "GDF",
    rb"(?i:\*(?:node|tie) (?:data|properties))": "NetDraw VNA",
    rb"ERMHDR\t": "Primavera XER",
    rb"(?i:33D32945 STP)": "SteinLib STP",
    rb"NAME\s*:.*\n(?:.*\n){0,5}?TYPE\s*:": "TSPLIB",
    rb"(?:flowchart|graph) (?:TB|TD|BT|LR|RL);?\s*\n(?!\s*\{)": "Mermaid",
    rb"@start\w+\s": "PlantUML",
    rb"@prefix\s|<\w+:\S*> <\w+:\S*> .* \.\s*\n": "RDF",
    rb".*\n(?: +\d+){4,5} *\r?\n(?i:[rcpi][suhzr][ae])(?: +\d+){3,4} *\r?\n *\(": "Harwell-Boeing",
    rb"(?:\d+(?: [^\d\s].*)?\r?\n)+#\r?\n\d+ \d+": "Trivial Graph Format",
    rb"(?:# \S+\r?\n(?:[^#\s]+(?: [-\d.e]+)?\r?\n)+){3}": "LGL",
    rb"(?i:<!doctype html|<html)": "a web page, perhaps in place of a download",
    rb"version https://git-lfs": "a Git LFS pointer, in place of the file itself",
}
XML = {b"osm": "OpenStreetMap XML", b"Project": "Microsoft Project XML", b"graph": "XGMML", b"gxl": "GXL"}
ZIPPED = {"content.xml": "OpenDocument (save it as .xlsx)", "xl/workbook.bin": "an .xlsb workbook"}


def refuse_binary(source: Source) -> None:
    if source.magic[:512].translate(None, _PRINTABLE):
        _refuse_any(source, _BINARY, source.magic)


def refuse_text(source: Source, opening: bytes) -> None:
    _refuse_any(source, _TEXT, opening)


def _refuse_any(source: Source, known: dict[bytes, str], start: bytes) -> None:
    for pattern, name in known.items():
        if re.match(pattern, start):
            raise source.error(unread(name))


def unread(name: str) -> str:
    return f"this is {name}: tpr knows the format, but does not read it as a graph"
