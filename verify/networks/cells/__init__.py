"""A network that rounds or quantises its inputs cannot tell many of them apart. Each run of such values is a cell."""
