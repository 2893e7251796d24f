"""Time the test of isotropy on an image."""

from benchmarks.measuring import default_call
from xspatialreg import simulate


def tables():
    image = simulate.autonormal((200, 200), seed=0)
    return default_call("isotropy_test, 200 x 200", image.spreg.isotropy_test)


if __name__ == "__main__":
    print(tables())
