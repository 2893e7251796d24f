"""Time the test of linearity on an image."""

from benchmarks.measuring import default_call
from xspatialreg import simulate


def tables():
    image = simulate.autonormal((200, 200), seed=0)
    return default_call("linearity_test, 200 x 200", lambda: image.spreg.linearity_test(seed=0))


if __name__ == "__main__":
    print(tables())
