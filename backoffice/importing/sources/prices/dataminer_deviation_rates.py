"""Data Miner's `prelim_or_rates`: the RTO's and the regions' deviation rates for each day, in $/MWh."""

from backoffice.importing.columns.layouts import lay_out
from backoffice.importing.columns.source import Clues, Contents, Evidence, Source

_OURS = {"operating_reserve_date": "day", "rto_bal_op_res_dev_rate": "rate"}
_REGIONS = {"east_bal_op_res_dev_rate": "east", "west_bal_op_res_dev_rate": "west"}


def _recognise(clues: Clues) -> Contents | None:
    if not _OURS.keys() <= set(clues.header.names):
        return None
    header = clues.header.renamed(_OURS | _REGIONS)
    return Contents({"": [lay_out(header, "deviation_rate")]}, header=header)


SOURCE = Source("prelim_or_rates", _recognise, Evidence.FEED)
