"""`pg.methods`."""

import os
from typing import Any

from propagule.analysis.methods.papers import cited_in
from propagule.analysis.methods.provenance import Provenance
from propagule.analysis.methods.sentences import SENTENCES
from propagule.errors import ScenarioError
from propagule.runs.graph_files import is_graph
from propagule.runs.storage import load_result


def methods(result: Any) -> str:
    """A paragraph for a paper: the choices made, run lengths, seed, version and papers to cite.

    Args:
        result: That of any analysis, sweep or run, or the .nc file in which it was saved.
    """
    if isinstance(result, str | os.PathLike):
        result = load_result(result)
    about = result.graph if is_graph(result) else getattr(result, "attrs", {})
    if about.get("content") not in SENTENCES:
        raise ScenarioError("methods() takes the whole result of an analysis, a sweep or a run.")
    record = Provenance(about, getattr(result, "variables", {}))
    seed = f", with the random seed {about['seed']}" if "seed" in about else ""
    made_by = f"We used Propagule {about['propagule_version']}{seed}."
    if earlier := about.get("begun_with_version"):
        made_by += f" Some points were measured with version {earlier}."
    text = " ".join([made_by, *SENTENCES[about["content"]](record)])
    papers = cited_in(text)
    return f"{text} References: {'; '.join(papers)}." if papers else text
