"""Runs the revisions on the connection that the lab hands over, inside the lab's transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
context.run_migrations()
