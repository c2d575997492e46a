"""What the tested person reads, and the gettext catalogs that translate it."""
