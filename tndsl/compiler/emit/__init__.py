"""From a schedule to a program, in three stages that each serve as many calls as they can.

| stage | fixes | serves |
| --- | --- | --- |
| `outline` | the order, the layouts, and what each Γ map is to do | any charges, at similar sizes |
| `template` | coefficients, and offsets as formulas | any degeneracies of the charges that it covers |
| program | offsets and memory | one set of spaces |

Start with `reuse`, which takes a call through them. `emission` and `offsets` write a template's
`recipes`, which the kernel of `filling` follows, through `sizing` and `step_filling`.
`lookahead` chooses the charges of a template, and `arrows` lets mirror images share their outlines.
"""
