"""Make and cut trimmed patches: trimming, caps, walls, and the faces and shells of CAD files."""
