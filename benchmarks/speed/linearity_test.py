"""Time the test of linearity on an image, beside the release."""

from benchmarks import released
from benchmarks.measuring import table
from xspatialreg import simulate


def tables():
    image = simulate.autonormal((200, 200), seed=0)
    before, now, ratio = released.speed_up(lambda: image.spreg.linearity_test(seed=0), repeats=2)
    return table(
        "linearity_test, 200 x 200, with its defaults",
        ["CPU s", f"at commit {released.COMMIT}", "times as fast"],
        [[f"{now:.2f}", f"{before:.2f}", f"{ratio:.0f}"]],
    )


if __name__ == "__main__":
    print(tables())
