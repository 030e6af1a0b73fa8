"""Saved files, opened and rewritten from outside as the manual describes them."""

import json
import zipfile

import safetensors.numpy


def read(path):
    with zipfile.ZipFile(path) as archive:
        arrays = safetensors.numpy.load(archive.read("arrays.safetensors"))
        return json.loads(archive.read("model.json")), arrays


def write(path, document, arrays, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        archive.writestr("model.json", json.dumps(document))
        archive.writestr("arrays.safetensors", safetensors.numpy.save(arrays))


def fields_of(document, kind):
    """The fields of each object of a kind."""
    return [entry["fields"] for entry in document["objects"] if entry["kind"] == kind]
