"""tndsl beside the other libraries and the GEMM floor. No peer is timed until its result equals ours."""

from collections.abc import Sequence

from benchmarks.measure import Job, figure, hot, one_core, race, table
from benchmarks.peers import PEERS, JittedSymtenet, Peer
from benchmarks.rivals import Jobs, Rival, layer_jobs, left_jobs
from benchmarks.workloads import ROWS, Row, u1

Times = dict[str, float]


def compare(
    row: Row, ours: dict[str, Job], theirs: Jobs, patience: float, peers: Sequence[type[Peer]]
) -> Times:
    rivals = {kind.name: Rival(kind, row, theirs, patience) for kind in peers if kind.serves(row)}
    times = race(ours, timers={name: rival.turn for name, rival in rivals.items() if rival.ready})
    for rival in rivals.values():
        rival.close()
    return times


def report(results: dict[str, Times]) -> None:
    names = [
        name
        for name in (*(kind.name for kind in PEERS), "floor", "tndsl")
        if any(name in x for x in results.values())
    ]
    rows = []
    for label, times in results.items():
        rivals = [times[kind.name] for kind in PEERS if kind.name in times]
        ratios = (
            min(rivals) / times["tndsl"] if rivals else None,
            times["tndsl"] / times["floor"] if "floor" in times else None,
        )
        rows.append([label, *(figure(times.get(name), 1e3) for name in names), *map(figure, ratios)])
    table(["space (ms)", *names, "fastest peer / tndsl", "tndsl / floor"], rows)


def plot(results: dict[str, Times], path: str) -> None:
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(8, 4), layout="constrained")
    axes = drawing.subplots()
    for name, marker in zip([*(kind.name for kind in PEERS), "floor"], "osD^v<|", strict=True):
        points = [(times[name] / times["tndsl"], label) for label, times in results.items() if name in times]
        if points:
            rows = [list(results).index(label) for _, label in points]
            axes.scatter([ratio for ratio, _ in points], rows, label=name, marker=marker, s=45, zorder=2)
    axes.axvline(1, color="black", linewidth=1, label="tndsl")
    axes.set(
        xscale="log", xlabel="time, relative to tndsl", yticks=range(len(results)), yticklabels=list(results)
    )
    axes.invert_yaxis()
    axes.grid(axis="y", alpha=0.3)
    drawing.legend(loc="outside right upper")
    drawing.savefig(path, metadata={"Date": None} if path.endswith(".svg") else None)


def left(patience: float, picture: str | None = None, rows: Sequence[Row] = ROWS) -> None:
    with one_core():
        results = {
            str(row): compare(
                row, {"tndsl": hot(row.left()), "floor": row.floor()}, left_jobs, patience, PEERS
            )
            for row in rows
        }
    report(results)
    if picture:
        plot(results, picture)


def layer(patience: float) -> None:
    row = u1(1, 3, 5, 3, 1)
    # Jitted symtenet takes minutes to compile one diagram of this size, and the layer has fifteen.
    peers = [kind for kind in PEERS if kind is not JittedSymtenet]
    with one_core():
        report({f"layer, {row}": compare(row, {"tndsl": hot(row.layer())}, layer_jobs, patience, peers)})
