"""TLS settings from the files that the config names."""

import ssl
from pathlib import Path

from drivers.errors import InputError


def tls_context(
    section: str, ca: Path | None, certificate: Path | None = None, key: Path | None = None
) -> ssl.SSLContext:
    """A client's TLS context from these files. Raises InputError, naming the config's `section`, for a bad one."""
    place = f"{section}.ca_file: {ca}"
    try:
        context = ssl.create_default_context(cafile=ca)
        if certificate:
            place = f"{section}.cert_file and key_file: {certificate}"
            context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        raise InputError(f"{place} cannot be used: {error.strerror or error}.") from None
    return context
