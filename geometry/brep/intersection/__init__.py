"""Where faces meet. Vertices are found first, and each curve is then traced once between them.

Start reading at `imprinting`, which calls the other modules in turn.
"""
