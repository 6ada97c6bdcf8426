"""The second process that draws a run's map. This imports little, so that it can start early."""

from trafficeq.running.second_process import SecondProcess


def drawing_process(threads: int | None, *, report: bool) -> SecondProcess:
    process = SecondProcess(threads if report else 1)
    process.preload(
        "trafficeq.reporting.maps.figure",
        "trafficeq.reporting.maps.flows",
        "trafficeq.workflows.pictures",
    )
    return process
