"""Where the ships' jobs run. A `pool` hands them out, to `local` processes or to a Dask `cluster`."""
