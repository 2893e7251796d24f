"""Time the mean and variance functions against the size of the data."""

from benchmarks.speed.surfaces import by_size, ours


def tables():
    return by_size("mean_variance", {"`mean_variance`": ours("mean_variance")})


if __name__ == "__main__":
    print(tables())
