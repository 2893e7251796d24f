"""Time the auto-normal scheme on an image."""

from benchmarks.measuring import default_call
from xspatialreg import simulate


def tables():
    image = simulate.autonormal((200, 200), seed=0)
    return default_call("autonormal, 200 x 200", image.spreg.autonormal)


if __name__ == "__main__":
    print(tables())
