"""Whether several bundles tell one history."""

from collections.abc import Sequence
from itertools import combinations, product

from service.exports.bag import BundleError
from service.exports.verify import Verified, VerifiedSession


def check_together(bundles: Sequence[tuple[str, Verified]]) -> None:
    """Each comes with its name. Raises BundleError for the first two that disagree."""
    for (name, one), (other_name, other) in combinations(bundles, 2):
        if problem := _disagreement(one, other):
            raise BundleError(f"{name} and {other_name} do not tell one history. {problem}")


def _disagreement(one: Verified, other: Verified) -> str | None:
    if one.signed.public_key != other.signed.public_key:
        return "Two different stations signed them."
    pairs = list(product(one.sessions, other.sessions))
    for first, second in pairs:
        same = first.result.session == second.result.session
        if same and first.journal_sha256 != second.journal_sha256:
            return f"They hold different journals of session {first.result.session}."
    for seq, (link, other_link) in enumerate(zip(one.links, other.links, strict=False), 1):
        if link != other_link:
            return (
                f"Their logs part at line {seq}: the log was rewritten, or the station went on "
                "from a backup or a copy."
            )
    for first, second in pairs:
        if problem := _passed_over(first, second) or _passed_over(second, first):
            return problem
    return None


def _passed_over(telling: VerifiedSession, other: VerifiedSession) -> str | None:
    """`telling` must disclose `other`, if that is the same person's and came before its export."""
    custody, session = telling.custody, other.result.session
    if custody is None or session == telling.result.session or not telling.person[1]:
        return None
    # A bundle of format 1 is older than any log, but its session may have been erased unnamed.
    earlier = other.custody.number < custody.number if other.custody else not custody.unattributed
    listed = any(each.session == session for each in custody.others)
    if telling.person == other.person and earlier and not listed:
        return f"Session {telling.result.session} does not disclose {session}, of the same person."
    return None
