"""What each site is: `evidence` gathers all that the input says, and `identify` decides.

The chemical facts are two tables, `elements` and `force_fields`. The witnesses are `masses`, `names`,
`distances`, `shells` and `ions`, and the user's word is `species_map`.
"""
