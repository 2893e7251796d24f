"""Time the partially linear model against the size of the data."""

from benchmarks.speed.curves import TERMS, by_size


def partially_linear(data):
    return data.spreg.partially_linear(nonlinear=TERMS[:2], linear=TERMS[2])


def tables():
    return by_size(partially_linear, (25_000, 250_000))


if __name__ == "__main__":
    print(tables())
