"""From a pose to candidate postures: one module or folder for each family of arms."""
