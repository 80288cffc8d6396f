"""From a user's files to a scenario or a track.

source.py            bytes, decoded and within `limits`
formats/             one module a format; each gives `records`, in the file's own coordinates
  table/, notation/  what several formats share: columns, and numbers as people write them
lines.py             which of a file's lines were flown
cleaning/            outliers, gaps, duplicates, clocks and outlines
areas.py, tracks.py  the stages in order; `scenario` adds the options and the `config` file
"""
