"""How one basis differs from another, and what that does to rates and premiums."""
