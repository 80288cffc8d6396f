"""Delimited text. It reads whatever no other format claims."""

from mcmlib.survey.read.records import Drawing
from mcmlib.survey.read.source import Format, Source
from mcmlib.survey.read.table.cells import read_table
from mcmlib.survey.read.table.features import table_of_corners, table_of_fixes


def read_csv(source: Source) -> Drawing:
    table = read_table(source.text)
    return table_of_fixes(table, source.geographic) if source.as_track else table_of_corners(table)


FORMATS = [Format("CSV", (".csv", ""), read_csv)]
