"""hullwatch export"""

from pathlib import Path

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, OutFolder


def export(config: ConfigPath = DEFAULT_CONFIG, out: OutFolder = Path("out")) -> None:
    """Write the store's samples and periods, live and imported, as CSV. The daemon may keep running."""
    from monitor.analysis.stored.imported_samples import all_samples
    from monitor.config import load_config
    from monitor.outputs.files import passing_to_csv, write_json, write_periods
    from monitor.store import Store

    with Store.of(load_config(config), read_only=True) as store:
        samples = sum(map(len, passing_to_csv(out / "samples.csv", all_samples(store, thinned=True))))
        results = store.periods.results()
        write_json(out / "settings.json", store.periods.settings())
    write_periods(out / "periods.csv", results)
    print(f"Wrote {samples:,} samples to {out / 'samples.csv'} and {len(results):,} periods to {out / 'periods.csv'}.")
