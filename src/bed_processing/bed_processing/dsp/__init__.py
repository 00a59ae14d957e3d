"""Signal processing that the stages share: resampling, gaps, artefacts and peaks."""
