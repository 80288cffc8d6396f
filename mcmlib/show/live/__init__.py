"""What every explorer is built from: controls, scenes, Jupyter's widgets and the browser's map.

docs/explorers.md shows how to make an explorer from these.
"""
