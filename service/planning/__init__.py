"""From a stimulus file to a plan that has been checked."""
