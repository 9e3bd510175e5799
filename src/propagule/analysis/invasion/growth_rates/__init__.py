"""From runs to long-run growth rates and their errors. `measuring` has the method."""
