"""From files to tables and fleets, and what their columns appear to be."""
