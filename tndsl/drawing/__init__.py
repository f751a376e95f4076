"""Pictures of networks.

A network is inlined with stand-ins for its arguments (`sketch`, `ranks`), and each of its terms becomes a
plane graph (`factors`, `crossings`). The fewest cups and caps that let every tensor stand upright are put in
(`bends`). What is left runs upwards, and is given heights and straight wires (`layout`), then curves
(`strokes`) and a page (`svg`). Start with `render` in `svg.py`.
"""
