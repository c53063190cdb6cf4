"""Alembic's entry point. `models_store.migrate` hands over a locked, open transaction."""

from alembic import context

from models_store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    render_as_batch=True,
)
context.run_migrations()
