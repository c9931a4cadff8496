"""NMEA 0183.

The `decoder` tests `checksums`, and reads the fields by `sentences`, `xdr` and `rpm_shafts`. Where many lines
come at once, `usual_lines` cuts them into `field_arrays`, reads the usual ones by `sentence_arrays`, and leaves the
rest to the decoder.
"""
