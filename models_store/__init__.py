"""Tables and repositories for everything that Lifecast stores."""
