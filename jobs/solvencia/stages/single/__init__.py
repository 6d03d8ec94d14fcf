"""Work on files of triangles or payments, with no workspace and no lake."""
