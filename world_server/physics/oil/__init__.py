"""The oil: outlines as rings of vertices, and how skimmers erode them."""
