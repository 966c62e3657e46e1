"""The configuration: its keys, where values come from, and the pools that it describes.

`loading` reads it into `Settings`, whose tables are in the modules named `*_settings`.
`pool_builder` and `space_builder` make from those what the engine runs, and `description` puts them
into words for `check`.
"""
