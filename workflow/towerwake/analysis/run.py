"""The result of an entry of the `analyses` section."""

from collections.abc import Callable, Sequence

from towerwake.analysis.methods.dmd import dmd
from towerwake.analysis.methods.entrainment import entrainment
from towerwake.analysis.methods.hodmd import hodmd
from towerwake.analysis.methods.permuted_pod import permuted_pod
from towerwake.analysis.methods.phase_average import phase_average
from towerwake.analysis.methods.pod import pod
from towerwake.analysis.methods.sparse_dmd import sparse_dmd
from towerwake.analysis.methods.spatial_growth import spatial_growth
from towerwake.analysis.methods.spod import spod
from towerwake.analysis.result import Result
from towerwake.analysis.views import select
from towerwake.base.progress import log
from towerwake.config import Case, Conditions, label
from towerwake.config.analyses import EntrainmentAnalysis, Entry, FieldEntry
from towerwake.errors import ConfigError, DataError
from towerwake.pod.blocks import Workers
from towerwake.snapshots.frame import misalignment
from towerwake.snapshots.matrix import Snapshots

FUNCTIONS: dict[str, Callable[..., Result]] = {
    "pod": pod,
    "permuted_pod": permuted_pod,
    "spod": spod,
    "dmd": dmd,
    "sparse_dmd": sparse_dmd,
    "hodmd": hodmd,
    "phase_average": phase_average,
    "entrainment": entrainment,
    "spatial_growth": spatial_growth,
}
ALONG_THE_WIND = ("permuted_pod", "phase_average", "entrainment", "spatial_growth")


def analyse(
    entry: Entry, case: Conditions, slices: Sequence[Snapshots], workers: Workers | None = None
) -> Result:
    """Run one entry of a config's `analyses`, as the workflow does.

    Parameters
    ----------
    entry : an item of `Config.analyses`
        The method and its settings.
    case : Conditions
        The case that it names. Its diameter gives the default radius of `entrainment`. A method
        that follows the stream refuses a `Case` whose mean flow is not along its `downwind` axis.
    slices : sequence of Snapshots
        The case's slices or its volume, as `ingest_case` returns them.
    workers : Workers, optional
        The threads or Dask workers that make the POD. Default: one thread.

    Returns
    -------
    Result
        An instance of the class that the method returns.

    Examples
    --------
    >>> import towerwake as tw
    >>> from towerwake.analysis import analyse
    >>> case = {"name": "a", "wind_speed": 19, "diameter": 5, "slices": [{"z": 0, "path": "a.nc"}]}
    >>> entry = {"name": "modes", "case": "a", "method": "pod", "rank": 4}
    >>> study = tw.load_config({"cases": [case], "analyses": [entry]})
    >>> slices = [tw.ingest(tw.SyntheticWake().record(0), study.cases[0].reading)]
    >>> analyse(study.analyses[0], study.cases[0], slices).partner
    array([2, 1, 0, 0])
    """
    arguments = entry.arguments
    if isinstance(entry, EntrainmentAnalysis):
        arguments["radius"] = entry.radius or case.diameter / 2
    chosen = isinstance(entry, FieldEntry) and (entry.components, entry.vorticity)
    components, vorticity = chosen or ((), False)
    try:
        if entry.z is not None:
            slices = [s for s in slices if s.z is not None and label(s.z) == label(entry.z)]
            if not slices:
                raise ConfigError(f"z: there is no slice at {entry.z:g} m")
        if (
            entry.method in ALONG_THE_WIND
            and isinstance(case, Case)
            and isinstance(case.downwind, str)
        ):
            for each in slices:
                if off := misalignment(each.points, each.mean, case):
                    raise DataError(f"{each.source}: {off[0]}")
        data = select(slices, region=entry.region, components=components, vorticity=vorticity)
        result = FUNCTIONS[entry.method](data, **arguments, workers=workers)
    except (ConfigError, DataError) as error:
        raise type(error)(f"analyses: {entry.name}: {error}") from None
    log.info("%s: the reduction left out %.3g of the variance", entry.name, result.left_out)
    return result
