"""The forms that a page takes. Each escapes text in its own way, and nothing before it does."""
