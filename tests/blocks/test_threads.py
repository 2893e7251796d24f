from threadpoolctl import threadpool_info, threadpool_limits

from xspatialreg.blocks.threads import serial_blas


def numpy_threads():
    pools = [each for each in threadpool_info() if each["user_api"] == "blas"]
    return min((each["num_threads"] for each in pools), default=None)


def test_overlapping_tasks_leave_blas_as_they_found_it():
    with threadpool_limits(2, "blas"):
        before = numpy_threads()
        first, second = serial_blas(), serial_blas()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert numpy_threads() == (before and 1)
        second.__exit__(None, None, None)
        assert numpy_threads() == before
