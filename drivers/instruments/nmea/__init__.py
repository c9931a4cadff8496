"""NMEA 0183.

The `decoder` tests `checksums`, and reads the fields by `sentences`, `xdr` and `rpm_shafts`.
"""
