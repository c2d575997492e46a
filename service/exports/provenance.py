"""Who did what, with which tools, giving which files: CASE/UCO JSON-LD for case systems."""

import uuid
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from service.session.record import Record
from service.session.result import NOT_VALIDATED, PLAIN_WORDS, SIMULATED, Result
from service.vault.chain import Seal

Node = dict[str, Any]

_UCO = "https://ontology.unifiedcyberontology.org/uco"
# Inline, so that the document can be read with no network. The ontology has no terms for EEG.
_CONTEXT = {
    "kb": "urn:cit-station:record:",
    "cit": "urn:cit-station:term:",
    "case-investigation": "https://ontology.caseontology.org/case/investigation/",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    **{
        f"uco-{name}": f"{_UCO}/{name}/"
        for name in ("action", "core", "identity", "observable", "tool", "types")
    },
}


class _Graph:
    """Identifiers come from the session's seal, so every export of it gives the same ones."""

    def __init__(self, head: str) -> None:
        self.nodes: list[Node] = []
        self._namespace = uuid.UUID(head[:32])

    def add(self, kind: str, key: str, properties: Node) -> Node:
        """Add a node, and return a reference to it."""
        label = kind.partition(":")[2]
        reference = {"@id": f"kb:{label}-{uuid.uuid5(self._namespace, f'{label} {key}')}"}
        if not any(node["@id"] == reference["@id"] for node in self.nodes):
            self.nodes.append(reference | {"@type": kind} | properties)
        return reference

    def role(self, kind: str, name: str) -> Node:
        return self.add(f"case-investigation:{kind}", name, {"uco-core:name": name})

    def file(self, name: str, size: int, digest: str) -> Node:
        hashed = {
            "uco-types:hashMethod": "SHA256",
            "uco-types:hashValue": {"@type": "xsd:hexBinary", "@value": digest},
        }
        place = {
            "uco-observable:fileName": name.rpartition("/")[2],
            "uco-observable:filePath": name,
        }
        content = {
            "uco-observable:sizeInBytes": size,
            "uco-observable:hash": self.add("uco-types:Hash", digest, hashed),
        }
        facets = [
            self.add("uco-observable:FileFacet", name, place),
            self.add("uco-observable:ContentDataFacet", name + digest, content),
        ]
        return self.add("uco-observable:File", name + digest, {"uco-core:hasFacet": facets})

    def action(self, name: str, key: str, examiner: str, wall: datetime, more: Node) -> Node:
        properties = {
            "uco-core:name": name,
            "uco-action:performer": self.role("Examiner", examiner),
            "uco-action:startTime": _time(wall),
        }
        return self.add("case-investigation:InvestigativeAction", key, properties | more)

    def custody(self, key: str, exhibit: str, files: list[Node]) -> Node:
        properties = {"case-investigation:exhibitNumber": exhibit, "uco-core:object": files}
        return self.add("case-investigation:ProvenanceRecord", key, properties)


def provenance(
    record: Record, result: Result, seal: Seal, exporter: str, files: Mapping[str, tuple[int, str]]
) -> Node:
    """`files` gives the size and SHA-256 of each file by its path in the session's folder."""
    graph, now = _Graph(seal.head), datetime.now(UTC)
    subject = graph.role("Subject", record.plan.subject or seal.session)
    software = {"uco-core:name": "cit-station", "uco-tool:version": result.version}
    tool = graph.add("uco-tool:Tool", "station", software)
    headset = graph.add("uco-observable:Device", "", {"uco-core:name": record.links[0].info.name})
    journal = [graph.file(n, *files[n]) for n in files if n.startswith("journal/")]
    derived = [graph.file(n, *files[n]) for n in files if not n.startswith("journal/")]
    finding = graph.add("uco-core:Assertion", "result", _finding(result, seal))
    sealed = graph.custody("journal", seal.session, journal)
    test = {
        "uco-action:endTime": _time(record.timeline[-1].wall),
        "uco-action:instrument": [tool, headset],
        "uco-action:object": subject,
        "uco-action:result": [sealed, finding, *journal],
    }
    start = next(happening for happening in record.timeline if happening.what == "start")
    actions = [
        graph.action(
            step.what, str(number), step.examiner, step.wall, {"uco-action:object": subject}
        )
        for number, step in enumerate(record.timeline)
        if step.examiner and step is not start
    ]
    name = f"concealed information test ({record.plan.protocol})"
    tested = graph.action(name, "test", record.runs[0].examiner, start.wall, test)
    export = {
        "case-investigation:wasInformedBy": tested,
        "uco-action:instrument": tool,
        "uco-action:object": sealed,
        "uco-action:result": [graph.custody(str(now), seal.session, derived), *derived],
    }
    actions += [tested, graph.action("export", str(now), exporter, now, export)]
    case = {
        "uco-core:name": record.plan.case or seal.session,
        "uco-core:object": [subject, *actions],
    }
    graph.add("case-investigation:Investigation", "", case)
    return {"@context": _CONTEXT, "@graph": graph.nodes}


def _finding(result: Result, seal: Seal) -> Node:
    headline, meaning = PLAIN_WORDS[result.determination]
    cautions = [SIMULATED, NOT_VALIDATED] if result.simulated else [NOT_VALIDATED]
    return {
        "uco-core:name": headline,
        "uco-core:statement": " ".join([meaning, *cautions]),
        "cit:determination": result.determination,
        "cit:method": result.primary,
        "cit:simulated": result.simulated,
        "cit:journalSha256": seal.head,
    }


def _time(wall: datetime) -> Node:
    return {"@type": "xsd:dateTime", "@value": wall.isoformat()}
