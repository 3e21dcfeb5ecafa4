"""A comparison like Frey's. The available text ends before his figures, so there is nothing to print beside it."""

import exactdist as ed

SIZES = [(10, 10), (10, 11), (10, 20), (20, 20), (20, 21), (20, 40)]


def tables():
    records = [{"m": m, "n": n} for m, n in SIZES]
    for population in (50, 100, 1000):
        for record, row in zip(records, ed.compare(ed.KS(population_size=population), SIZES, 0.05), strict=True):
            record[f"from {population}"] = f"{row['size']:.4f}/{row['asymptotic_size']:.4f}"
    yield ed.Table("Finite populations: the size of the exact/asymptotic 5% test", records)
