"""The result of a search: each category's candidates, in order."""

from service.report.blocks import Block, Column, Heading, Note, Paragraph, Section, Table
from service.session.ranking import HEADINGS, caution, ranked_categories, ranked_rows, title
from service.session.result import Result

_SHARES = (7, 33, 14, 15, 17, 14)


def ranking(result: Result) -> Section | None:
    if not (categories := ranked_categories(result)):
        return None
    columns = [
        Column(heading, share, numeric=place > 2)
        for place, (heading, share) in enumerate(zip(HEADINGS, _SHARES, strict=True))
    ]
    blocks: list[Block] = []
    for category in categories:
        blocks += [Heading(title(category)), Paragraph(category.reason)]
        blocks.append(Table(columns, ranked_rows(result, category)))
    return Section("Each item against the rest", [*blocks, Note(caution(result))])
